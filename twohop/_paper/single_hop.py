"""The single-hop problems, for which DWF is the whole answer (Section III-A)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._model import checks
from .._model.checks import Floats
from .._model.concave import Rate, as_rate
from .._model.profile import Profile
from .finish import Throughput, soonest
from .waterfilling import Dwf, Harvests, Intervals, dwf


@dataclass(frozen=True, eq=False)
class SingleHop:
    """The best single-hop policy: ``bits`` in ``duration`` [s], at the powers of ``dwf``."""

    bits: float
    duration: float
    dwf: Dwf


def single_hop_rmax(profile: Profile, rate: Rate | Callable, deadline: float) -> SingleHop:
    """The most bits that the source alone sends at ``rate`` by ``deadline`` [s]."""
    points = dwf(profile, deadline)
    bits = points.durations @ _static(rate)(points.powers)
    return SingleHop(float(bits), float(deadline), points)


def single_hop_tmin(profile: Profile, rate: Rate | Callable, bits: float) -> SingleHop:
    """The least time [s] in which the source alone sends ``bits`` at ``rate``."""
    checks.instance("profile", profile, Profile)
    rate, bits = _static(rate), checks.number("bits", bits, zero=True)
    duration = 0.0
    if bits > 0:
        most, harvest = most_bits(rate, profile.total), Harvests.of(profile)
        duration = math.inf
        if harvest and bits < most:
            duration = float(soonest(harvest, one_hop_throughput(rate), bits)[0])
        if duration == math.inf:
            raise checks.too_many_bits(bits, most)
    return SingleHop(bits, duration, dwf(profile, duration))


def one_hop_throughput(rate: Rate) -> Throughput:
    def throughput(intervals: Intervals) -> tuple[Floats, Floats]:
        length = intervals.length
        power = intervals.energy / length
        return intervals.total(length * rate(power)), rate._surplus(power[intervals.last])

    return throughput


def most_bits(rate: Rate, energy: float) -> float:
    """g'(0) · energy [bit]: what ``energy`` [J] approaches when it is spent ever more slowly."""
    return float(rate.derivative(0.0)) * energy if energy > 0 else 0.0


def _static(rate: Rate | Callable) -> Rate:
    rate = as_rate("rate", rate)
    if rate.times is not None:
        raise ValueError("rate: the single-hop solvers take no fading; give one snr_per_watt")
    return rate
