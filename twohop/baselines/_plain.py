"""The baselines' stages in the paper's model, from the closed forms that sweeps use too."""

import math

import numpy as np

from .._model import checks
from .._model.link import Link
from .._model.profile import Profile
from .._model.tables import Table, stage_table
from .._paper import fixed
from .._paper.optimum import feasible_harvest, relay_can_send, tmin
from .._paper.single_hop import single_hop_rmax, single_hop_tmin
from .._paper.stages import pairs
from .._paper.waterfilling import Harvests


def take_turns(
    profile: Profile, link: Link, problem: str, goal: float
) -> tuple[Table, float] | None:
    if problem == "rmax":
        if not relay_can_send(link):
            return None
        source = single_hop_rmax(profile, link.source_rate, goal / 2)
        relay_power = fixed.half_block_relay_power(link, goal)
        forwarded = min(source.bits, goal / 2 * float(link.relay_rate(relay_power)))
    else:
        feasible_harvest(profile, link, goal)
        source = single_hop_tmin(profile, link.source_rate, goal)
        relay_power, forwarded = fixed.relay_power_for(link, goal), goal
    end = source.duration + forwarded / link.relay_rate(relay_power)
    starts = np.append(source.dwf.profile.times, source.duration)
    ends = np.append(source.dwf.times, min(end, goal) if problem == "rmax" else end)
    powers = np.append(source.dwf.powers, relay_power)
    is_relay, used = starts == source.duration, (powers > 0) & (ends > starts)
    return stage_table(is_relay[used], starts[used], ends[used], powers[used]), forwarded


def hold_power(
    profile: Profile, link: Link, problem: str, goal: float, power: float | None = None
) -> tuple[Table, float] | None:
    """At ``power`` [W], or at the best constant if it is None."""
    if problem == "rmax":
        harvest = Harvests.of(profile, goal)
        if harvest is None or not relay_can_send(link):
            return None
        delivers = fixed.FixedPowerBits(harvest.intervals(np.array([goal])), link)
        chosen = delivers.best_power() if power is None else np.array([power])
        relay_power = delivers.relay_power(chosen)[0]
        end, bits = goal, float(delivers(chosen)[0])
    else:
        harvest = feasible_harvest(profile, link, goal)
        finishes = fixed.FixedPowerFinish(harvest, link, goal)
        if power is None:
            chosen = finishes.best_power(np.array([tmin(profile, link, goal).duration]))
        else:
            chosen = np.array([power])
        relay_power, end, bits = finishes.relay_power, float(finishes(chosen)[0]), goal
        if end == math.inf:
            most = profile.total * float(link.source_rate(chosen[0]) / chosen[0])
            raise checks.too_many_bits(goal, most, "send at a lower power")
    return _pair_each_interval(harvest, link, chosen[0], relay_power, end, bits), bits


def _pair_each_interval(
    harvest: Harvests, link: Link, power: float, relay_power: float, end: float, bits: float
) -> Table:
    """One pair from each arrival before ``end`` [s], as long as it can be, until ``bits``."""
    count = harvest.arrivals_before(np.array([end]))[0]
    start = harvest.times[0, :count]
    stop = np.append(start[1:], end)
    source_rate = link.source_rate(power)
    split = source_rate / link.relay_rate(relay_power)
    # Source time so far: what the clock allows, less the longest that the store held it back.
    allowed = (stop - start[0]) / (1 + split)
    affordable = np.minimum(harvest.energies[0, :count].cumsum() / power, bits / source_rate)
    held_back = allowed - affordable
    longest = np.maximum.accumulate(np.maximum(held_back, 0))
    sent = np.where(held_back >= longest, affordable, allowed - longest)
    stop = np.minimum(start + np.diff(sent, prepend=0.0) * (1 + split), stop)
    used = stop > start
    return pairs(start[used], stop[used], split, power, relay_power, link)
