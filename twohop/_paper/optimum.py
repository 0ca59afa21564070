"""RMAX and TMIN in the paper's model: DWF, then the allocation, then the stages."""

import math
from functools import partial

import numpy as np

from .._model import checks
from .._model.checks import Floats
from .._model.concave import ConcaveRate
from .._model.gap import warn_of_gap
from .._model.link import Link
from .._model.profile import Profile
from .._model.schedule import Schedule
from .._model.tables import INTERVAL_COLUMNS, Table, interval_table, stage_table
from . import certificate
from .allocation import Allocation, allocate, relay_budget
from .finish import soonest
from .single_hop import most_bits
from .stages import stages
from .waterfilling import Harvests, Intervals

_ROUGH_RATE = "Check that the rate function is concave and keeps its digits (use log1p)"


def rmax(profile: Profile, link: Link, deadline: float) -> Schedule:
    harvest = Harvests.of(profile, deadline)
    if harvest is None or not relay_can_send(link):
        return _silence(profile, link, deadline, "rmax")
    intervals = harvest.intervals(np.array([deadline]))
    allocation = allocate(intervals, link)
    bits = float(allocation.bits.sum())
    schedule = _schedule(profile, link, harvest, intervals, allocation, bits, "rmax")
    if _has_own_rate(link):
        warn_of_gap(bits, schedule.upper_bound, _ROUGH_RATE)
    return schedule


def tmin(profile: Profile, link: Link, bits: float) -> Schedule:
    if bits == 0:
        return _silence(profile, link, 0.0, "tmin")
    harvest, throughput = feasible_harvest(profile, link, bits), TwoHopThroughput(link)
    if soonest(harvest, throughput, bits)[0] == math.inf:
        raise checks.too_many_bits(bits, _most_bits(profile, link))
    schedule = _schedule(profile, link, harvest, *throughput.latest, bits, "tmin")
    if _has_own_rate(link):
        warn_of_gap(float(throughput.latest[1].bits.sum()), schedule.upper_bound, _ROUGH_RATE)
    return schedule


class TwoHopThroughput:
    """The link's `Throughput`, which remembers the ``latest`` solution that it found."""

    latest: tuple[Intervals, Allocation]

    def __init__(self, link: Link) -> None:
        self.link = link

    def __call__(self, intervals: Intervals) -> tuple[Floats, Floats]:
        allocation = allocate(intervals, self.link)
        self.latest = intervals, allocation
        growth = certificate.bit_values(intervals, allocation, self.link).time
        return intervals.total(allocation.bits), growth[intervals.last]


def _has_own_rate(link: Link) -> bool:
    """A user's rate is only sampled for its shape, so its answers get their proof at once."""
    return isinstance(link.source_rate, ConcaveRate) or isinstance(link.relay_rate, ConcaveRate)


def relay_can_send(link: Link) -> bool:
    return link.relay_peak_power > 0 and relay_budget(link) > 0


def feasible_harvest(profile: Profile, link: Link, bits: float) -> Harvests:
    """The profile as one row, or `InfeasibleError` if either hop lacks the energy for ``bits``."""
    harvest, most = Harvests.of(profile), _most_bits(profile, link)
    if harvest is None or bits >= most:
        by_source = most == most_bits(link.source_rate, profile.total)
        cure = "harvest more at the source" if by_source else "raise the relay's limits"
        raise checks.too_many_bits(bits, most, cure)
    return harvest


def most_forwarded(link: Link) -> float:
    """The bits that the relay's energy approaches, however long it takes."""
    return most_bits(link.relay_rate, relay_budget(link) if relay_can_send(link) else 0.0)


def _most_bits(profile: Profile, link: Link) -> float:
    return min(most_bits(link.source_rate, profile.total), most_forwarded(link))


def _schedule(
    profile: Profile,
    link: Link,
    harvest: Harvests,
    intervals: Intervals,
    allocation: Allocation,
    bits: float,
    problem: str,
) -> Schedule:
    if not math.isfinite(bits):
        raise ValueError("profile and link give an SNR beyond floating point; check their units")
    return Schedule(
        stages=partial(stages, harvest, intervals, allocation, link),
        bits=bits,
        duration=float(intervals.end[-1]),
        profile=profile,
        link=link,
        upper_bound=partial(_upper_bound, intervals, allocation, link, bits),
        intervals=partial(_interval_table, intervals, allocation, link),
        problem=problem,
    )


def _upper_bound(intervals: Intervals, allocation: Allocation, link: Link, bits: float) -> float:
    bound = certificate.upper_bound(intervals, allocation, link)
    # Rounding alone can leave the bound a hair under the bits; a real shortfall must stay visible.
    return bits if bits * (1 - 1e-10) < bound < bits else bound


def _interval_table(intervals: Intervals, allocation: Allocation, link: Link) -> Table:
    relay_price = float(allocation.relay_price[0])
    table = interval_table(
        start=intervals.start,
        end=intervals.end,
        source_power=allocation.source_power,
        relay_power=allocation.relay_power,
        source_period=intervals.length / (1 + allocation.split),
        relay_period=allocation.relay_period,
        bits=allocation.bits,
        source_price=certificate.source_prices(intervals, allocation, link),
        relay_price=relay_price,
    )
    if intervals.start[0] > 0:
        table = np.concatenate((_dark_interval(link, intervals.start[0], relay_price), table))
        table.flags.writeable = False
    return table


def _dark_interval(link: Link, end: float, relay_price: float) -> Table:
    """The wait for the first energy. Time is free there, so both hops would crawl at g'(0)."""
    source_price = 0.0
    if relay_can_send(link) and end > 0:
        received = 1 - relay_price / link.relay_rate.derivative(0.0)
        source_price = received * link.source_rate.derivative(0.0) if received > 0 else 0.0
    prices = {"end": [end], "source_price": [source_price], "relay_price": [relay_price]}
    return interval_table(**{name: [0.0] for name in INTERVAL_COLUMNS} | prices)


def _silence(profile: Profile, link: Link, duration: float, problem: str) -> Schedule:
    """The optimum when nothing can be sent, or nothing need be."""
    return Schedule(
        stages=stage_table([], [], [], []),
        bits=0.0,
        duration=duration,
        profile=profile,
        link=link,
        upper_bound=0.0,
        intervals=_dark_interval(link, duration, 0.0),
        problem=problem,
    )
