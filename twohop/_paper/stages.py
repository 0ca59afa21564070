"""The real stages on the original profile (Theorem 2, Algorithm 2)."""

import numpy as np

from .._model.checks import Floats, Indices
from .._model.concave import Rate
from .._model.tables import Table, pair_table
from .allocation import Allocation
from .waterfilling import Harvests, Intervals

_LOPSIDED = 1e4  # beyond this split, the rounding of times shows in the shorter stage


def stages(harvest: Harvests, intervals: Intervals, allocation: Allocation, relay: Rate) -> Table:
    """The fewest source-relay pairs with each interval's powers and total periods."""
    end, interval = _pair_ends(harvest, intervals, allocation.split)
    return pairs(
        np.concatenate((intervals.start[:1], end[:-1])),
        end,
        allocation.split[interval],
        allocation.source_power[interval],
        allocation.relay_power[interval],
        relay,
    )


def pairs(
    start: Floats,
    end: Floats,
    split: Floats,
    source_power: Floats,
    relay_power: Floats,
    relay: Rate,
) -> Table:
    """Stages that divide each span [s] between source and relay in the ratio 1 : ``split``."""
    source_period = (end - start) / (1 + split)
    switch = start + source_period
    if split.size and not 1 / _LOPSIDED < split.min() <= split.max() < _LOPSIDED:
        # Round in favour of the shorter stage, and lower its power to do just what was planned.
        brief_source, brief_relay = split >= _LOPSIDED, split <= 1 / _LOPSIDED
        early = np.nextafter(end - source_period * split, -np.inf)
        switch = np.where(brief_source, np.nextafter(switch, np.inf), switch)
        switch = np.clip(np.where(brief_relay, early, switch), start, end)
        with np.errstate(divide="ignore", invalid="ignore"):
            thinner = np.fmin(source_period / (switch - start), 1)
            slower = np.fmin(source_period * split / (end - switch), 1)
        source_power = np.where(brief_source, source_power * thinner, source_power)
        lowered = np.minimum(relay.inverse(relay(relay_power) * slower), relay_power)
        relay_power = np.where(brief_relay, lowered, relay_power)
    return pair_table(start, switch, end, source_power, relay_power)


def _pair_ends(
    harvest: Harvests, intervals: Intervals, split: Floats
) -> tuple[Floats, Indices | slice]:
    """When each pair ends [s], and its DWF interval.

    A pair starts and ends on the DWF line, and its source stage lasts until the store is dry.
    """
    count = harvest.arrivals_before(intervals.end[-1:])[0]
    if count == split.size:
        return intervals.end, slice(None)
    stop = np.concatenate((intervals.arrival[1:], [count]))
    interval = np.arange(split.size).repeat(stop - intervals.arrival)
    arrived = harvest.energies[0, :count].cumsum()
    at_end = arrived[stop - 1]
    at_start = np.concatenate(([0.0], at_end[:-1]))
    following = np.concatenate((harvest.times[0, 1:count], intervals.end[-1:]))

    # For each arrival: when the DWF line has used up all that has come so far ...
    used_up = arrived - at_start[interval]
    used_up *= (intervals.length / intervals.energy)[interval]
    used_up += intervals.start[interval]
    end = intervals.end[interval]
    np.minimum(np.maximum(used_up, following, out=used_up), end, out=used_up)
    np.copyto(used_up, end, where=arrived == at_end[interval])
    # ... and the time before which a pair must start to run dry ahead of the next arrival.
    dry_before = np.maximum.accumulate(following - (used_up - following) / split[interval])

    # Follow arrivals by index; a floating-point clock could stand still.
    next_dry = dry_before.searchsorted(used_up, side="right").data
    arrival, dry = int(dry_before.searchsorted(intervals.start[0], side="right")), []
    while arrival < count:
        dry.append(arrival)
        arrival = next_dry[arrival]
    chosen = np.array(dry)
    return used_up[chosen], interval[chosen]
