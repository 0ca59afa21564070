"""Time cut into epochs, within which nothing arrives and no gain changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.checks import Data, Floats
from .._model.link import Link
from .._model.profile import Profile, as_profile
from .._model.rates import Shannon, log_surplus

MAX_EPOCHS = 1_000_000
NODES = ("source", "relay")


class Hop(NamedTuple):
    """One hop in every epoch: ``snr`` [1/W], ``peak`` and ``circuit`` power [W]."""

    bits_per_nat: Floats | float
    snr: Floats
    peak: Floats | float
    circuit: Floats | float

    def rate(self, power: Floats | float) -> Floats:
        """g [bit/s] at ``power`` [W]."""
        return self.bits_per_nat * np.log1p(self.snr * power)

    def bits(self, time: Floats, energy: Floats) -> Floats:
        """The most bits that ``time`` [s] and transmit ``energy`` [J] can carry."""
        return time * self.rate(np.minimum(ratio(energy, time), self.peak))

    def power(self, time: Floats, bits: Floats) -> Floats:
        """The power [W] that sends ``bits`` in ``time`` [s], or the peak power if that is less."""
        with np.errstate(over="ignore"):
            snr = np.expm1(ratio(bits, time) / self.bits_per_nat)
        return np.minimum(ratio(snr, self.snr), self.peak)

    def surplus(self, bit_value: Floats, energy_price: Floats) -> Floats:
        """The largest bit_value · g(P) − energy_price · P [bit/s] up to the peak power."""
        weight = self.bits_per_nat * np.maximum(bit_value, 0)
        slope = np.maximum(weight * self.snr, 1e-300)
        nats = np.maximum(np.log(slope) - np.log(np.maximum(energy_price, 1e-300)), 0)
        free = weight * log_surplus(nats)
        unlimited = self.peak == np.inf
        peak = np.where(unlimited, 0.0, self.peak)
        top = np.log1p(self.snr * peak)
        capped = np.where(nats > top, weight * top - energy_price * peak, free)
        return np.where(unlimited, np.where((energy_price > 0) | (nats == 0), free, np.inf), capped)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where ``bottom`` is not positive."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that is given, apart from the deadline or the bits to send."""

    profile: Profile
    link: Link
    data: Data | None

    def __post_init__(self) -> None:
        for node in NODES:
            if not isinstance(getattr(self.link, f"{node}_rate"), Shannon):
                used = [*self.link.extensions, *(["data"] if self.data is not None else [])]
                raise ValueError(
                    f"{node}_rate is a ConcaveRate, which cannot be combined with "
                    f"{', '.join(used) or 'slot'}: use a Shannon rate, or the paper's model alone"
                )

    def harvest(self, node: str) -> Profile | None:
        """The energy that reaches ``node``, or None if it has no limit."""
        return self.profile if node == "source" else as_profile(self.link.relay_energy)

    @cached_property
    def events(self) -> Floats:
        """0, and every later time [s] at which something arrives or a gain changes."""
        times = [np.zeros(1)]
        for node in NODES:
            if (harvest := self.harvest(node)) is not None:
                times.append(harvest.times[harvest.energies > 0])
            rate = getattr(self.link, f"{node}_rate")
            if rate.times is not None:
                times.append(rate.times[1:][np.diff(rate.snr_per_watt) != 0])
        if self.data is not None:
            times.append(self.data.times[self.data.bits > 0])
        return np.unique(np.concatenate(times))

    def until(self, deadline: float) -> "Epochs":
        """The epochs from 0 to ``deadline`` [s]."""
        return Epochs(self, np.append(self.events[: self.events.searchsorted(deadline)], deadline))


class Epochs:
    """The scenario between ``edges`` [s], which include all its events up to the last edge."""

    def __init__(self, scenario: Scenario, edges: Floats) -> None:
        self.count = edges.size - 1
        if self.count > MAX_EPOCHS:
            raise ValueError(
                f"arrivals, gain changes and slots cut time into {self.count:,} epochs, and beyond "
                f"the paper's model the limit is {MAX_EPOCHS:,}; merge neighbouring arrivals or "
                "solve a shorter block"
            )
        self.scenario, self.link, self.edges = scenario, scenario.link, edges
        self.start, self.end, self.length = edges[:-1], edges[1:], np.diff(edges)
        self.hops = {node: self._hop(node) for node in NODES}

    def _hop(self, node: str) -> Hop:
        rate = getattr(self.link, f"{node}_rate")
        return Hop(
            rate.bits_per_nat,
            rate.snr_at(self.start) * np.ones(self.count),
            getattr(self.link, f"{node}_peak_power"),
            getattr(self.link, f"{node}_circuit_power"),
        )

    def arriving(self, times: Floats, amounts: Floats) -> Floats:
        """The sum of the ``amounts`` that become usable at the start of each epoch."""
        due = times.searchsorted(self.edges[-1])
        epoch = self.start.searchsorted(times[:due])
        return np.bincount(epoch, amounts[:due], self.count + 1)[: self.count].astype(float)
