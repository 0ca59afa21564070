"""One hop at a fixed gain, in plain floats: a decision is too small for NumPy to pay."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from scipy.optimize import brentq

from .._model.concave import Rate
from .._model.link import Link
from .._model.rates import Shannon

_LOG_TOP = math.log(1e9)  # where any search for a power [W] stops


class Hop(NamedTuple):
    """A rate g(P) [bit/s], and the ``peak`` and ``circuit`` power [W] of the node that sends."""

    rate: Callable[[float], float]
    peak: float
    circuit: float

    def burst(self, energy: float, span: float, floor: float) -> tuple[float, float]:
        """The power [W] and duration [s] that carry most with ``energy`` [J] within ``span`` [s].

        ``floor`` [W] is the `thrifty_power`, below which it pays to pause.
        """
        if not (energy > 0 and span > 0):
            return 0.0, 0.0
        power = energy / span - self.circuit
        if power >= floor:
            return min(power, self.peak), span
        return floor, energy / (floor + self.circuit)


def hop(link: Link, node: str) -> Hop:
    """The hop on which ``node`` sends, for a link without fading."""
    if node == "source":
        return Hop(_plain(link.source_rate), link.source_peak_power, link.source_circuit_power)
    return Hop(_plain(link.relay_rate), link.relay_peak_power, link.relay_circuit_power)


@lru_cache(maxsize=64)
def _shannon(bits_per_nat: float, snr: float) -> Callable[[float], float]:
    return lambda power: bits_per_nat * math.log1p(snr * power)


def _plain(rate: Rate) -> Callable[[float], float]:
    if isinstance(rate, Shannon):
        return _shannon(rate.bits_per_nat, rate.snr_per_watt)
    return lambda power: float(rate(power))


def _bits_per_joule(hop: Hop, log_power: float) -> float:
    power = math.exp(log_power)
    return hop.rate(power) / (power + hop.circuit)


def _crossing(falling: Callable[[float], float], low: float, high: float) -> float:
    """The power [W] at which a function of its logarithm falls through zero, or the nearer end."""
    if falling(high) >= 0 or high <= low:
        return math.exp(high)
    return math.exp(low if falling(low) <= 0 else brentq(falling, low, high, xtol=1e-13))


@lru_cache(maxsize=64)
def thrifty_power(hop: Hop) -> float:
    """The power [W] with the most bits per joule: 0 unless there is a circuit to feed."""
    if hop.circuit == 0:
        return 0.0
    best = _crossing(
        lambda u: _bits_per_joule(hop, u + 1e-4) - _bits_per_joule(hop, u - 1e-4),
        math.log(1e-6 * hop.circuit),
        _LOG_TOP,
    )
    return min(best, hop.peak)


def power_to_carry(hop: Hop, bits: float, energy: float) -> float:
    """The highest power [W] at which ``energy`` [J] carries ``bits``, or 0 if none does."""
    if energy == math.inf:
        return hop.peak
    if not (energy > 0 and hop.peak > 0 and 0 < bits < math.inf):
        return 0.0
    needed = bits / energy * (1 + 1e-9)  # the margin keeps rounding from stranding the last bit
    # A user's g may round to zero at the lowest powers.
    low = math.log(thrifty_power(hop) or min(1e-12, hop.peak))
    if _bits_per_joule(hop, low) < needed:
        return 0.0
    power = _crossing(lambda u: _bits_per_joule(hop, u) - needed, low, _LOG_TOP)
    return min(power, hop.peak)
