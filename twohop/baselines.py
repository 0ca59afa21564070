"""The bound and the simple policies of Section V, to set beside the optimum.

Each takes ``deadline`` [s] for RMAX or ``bits`` for TMIN, and returns a real `Schedule`.
"""

import dataclasses
import math

import numpy as np

from ._model import checks
from ._model.checks import DataLike
from ._model.link import Link
from ._model.profile import Profile
from ._model.schedule import Schedule
from ._model.tables import Table, stage_table
from ._paper import fixed
from ._paper.optimum import feasible_harvest, relay_can_send
from ._paper.single_hop import single_hop_rmax, single_hop_tmin
from ._paper.stages import pairs
from ._paper.waterfilling import Harvests
from ._solve import rmax, tmin

__all__ = ["best_fixed_power", "bound", "fixed_power", "fixed_scheduling"]


def bound(
    profile: Profile,
    link: Link,
    *,
    deadline: float | None = None,
    bits: float | None = None,
    data: DataLike | None = None,
) -> Schedule:
    """The optimum for a source that has all its energy at t = 0, and room to store it.

    For RMAX that is the energy which arrives before the deadline; for TMIN, before the optimum
    finishes. The schedule's own ``profile`` and ``link`` are these relaxed ones.
    """
    problem, goal = _checked(profile, link, deadline, bits)
    end = goal if problem == "rmax" else tmin(profile, link, goal, data=data).duration
    at_once = Profile([0.0], [profile.before(end).total])
    solve = rmax if problem == "rmax" else tmin
    relaxed = solve(at_once, link.replace(source_battery=math.inf), goal, data=data)
    return dataclasses.replace(relaxed, policy="bound")


def fixed_scheduling(
    profile: Profile, link: Link, *, deadline: float | None = None, bits: float | None = None
) -> Schedule:
    """One source stage with single-hop DWF powers, then one relay stage.

    For RMAX each has half the block. For TMIN the source sends ``bits`` in the least time, and the
    relay forwards them at the highest constant power that its limits allow.
    """
    problem, goal = _checked(profile, link, deadline, bits)
    _paper_only("fixed_scheduling", link)
    if problem == "rmax":
        if goal == 0 or not relay_can_send(link):
            return _schedule("fixed scheduling", None, 0.0, profile, link, problem, goal)
        source = single_hop_rmax(profile, link.source_rate, goal / 2)
        relay_power = fixed.half_block_relay_power(link, goal)
        forwarded = min(source.bits, goal / 2 * float(link.relay_rate(relay_power)))
    elif goal == 0:
        return _schedule("fixed scheduling", None, 0.0, profile, link, problem, goal)
    else:
        feasible_harvest(profile, link, goal)
        source = single_hop_tmin(profile, link.source_rate, goal)
        relay_power, forwarded = fixed.relay_power_for(link, goal), goal
    end = source.duration + forwarded / link.relay_rate(relay_power)
    starts = np.append(source.dwf.profile.times, source.duration)
    ends = np.append(source.dwf.times, min(end, goal) if problem == "rmax" else end)
    powers = np.append(source.dwf.powers, relay_power)
    is_relay, used = starts == source.duration, (powers > 0) & (ends > starts)
    stages = stage_table(is_relay[used], starts[used], ends[used], powers[used])
    return _schedule("fixed scheduling", stages, forwarded, profile, link, problem, goal)


def fixed_power(
    profile: Profile,
    link: Link,
    power: float,
    *,
    deadline: float | None = None,
    bits: float | None = None,
) -> Schedule:
    """The source always sends at ``power`` [W]; the paper takes the mean harvest rate.

    In each arrival interval it sends as long as its store lasts and the relay can still forward it
    all in that interval. The relay sends at the highest constant power that its limits allow.
    """
    power = checks.number("power", power)
    return _at_fixed_power("fixed power", profile, link, power, deadline, bits)


def best_fixed_power(
    profile: Profile, link: Link, *, deadline: float | None = None, bits: float | None = None
) -> Schedule:
    """`fixed_power` with the constant that does best in hindsight. It is not in the paper."""
    return _at_fixed_power("best fixed power", profile, link, None, deadline, bits)


def _at_fixed_power(
    policy: str,
    profile: Profile,
    link: Link,
    power: float | None,
    deadline: float | None,
    bits: float | None,
) -> Schedule:
    problem, goal = _checked(profile, link, deadline, bits)
    _paper_only(policy.replace(" ", "_"), link)
    if problem == "rmax":
        harvest = Harvests.of(profile, goal)
        if harvest is None or not relay_can_send(link):
            return _schedule(policy, None, 0.0, profile, link, problem, goal)
        delivers = fixed.FixedPowerBits(harvest.intervals(np.array([goal])), link)
        chosen = delivers.best_power() if power is None else np.array([power])
        relay_power = delivers.relay_power(chosen)[0]
        end, delivered = goal, float(delivers(chosen)[0])
    elif goal == 0:
        return _schedule(policy, None, 0.0, profile, link, problem, goal)
    else:
        harvest = feasible_harvest(profile, link, goal)
        finishes = fixed.FixedPowerFinish(harvest, link, goal)
        if power is None:
            chosen = finishes.best_power(np.array([tmin(profile, link, goal).duration]))
        else:
            chosen = np.array([power])
        relay_power, end, delivered = finishes.relay_power, float(finishes(chosen)[0]), goal
        if end == math.inf:
            most = profile.total * float(link.source_rate(chosen[0]) / chosen[0])
            raise checks.too_many_bits(goal, most, "send at a lower power")
    stages = _pair_each_interval(harvest, link, chosen[0], relay_power, end, delivered)
    return _schedule(policy, stages, delivered, profile, link, problem, goal)


def _pair_each_interval(
    harvest: Harvests, link: Link, power: float, relay_power: float, end: float, bits: float
) -> Table:
    """One pair from each arrival before ``end`` [s], as long as it can be, until ``bits``."""
    count = harvest.arrivals_before(np.array([end]))[0]
    start = harvest.times[0, :count]
    stop = np.append(start[1:], end)
    source_rate = link.source_rate(power)
    split = source_rate / link.relay_rate(relay_power)
    # Source time so far: the time allows `allowed`, less the longest that the store held it back.
    allowed = (stop - start[0]) / (1 + split)
    affordable = np.minimum(harvest.energies[0, :count].cumsum() / power, bits / source_rate)
    held_back = allowed - affordable
    longest = np.maximum.accumulate(np.maximum(held_back, 0))
    sent = np.where(held_back >= longest, affordable, allowed - longest)
    stop = np.minimum(start + np.diff(sent, prepend=0.0) * (1 + split), stop)
    used = stop > start
    return pairs(start[used], stop[used], split, power, relay_power, link)


def _checked(
    profile: Profile, link: Link, deadline: float | None, bits: float | None
) -> tuple[str, float]:
    checks.instance("profile", profile, Profile)
    checks.instance("link", link, Link)
    return checks.goal(deadline, bits)


def _paper_only(baseline: str, link: Link) -> None:
    if link.extensions:
        raise ValueError(
            f"{baseline} is defined for the paper's model, and link has "
            f"{', '.join(link.extensions)}; compare with a policy of twohop.online instead"
        )


def _schedule(
    policy: str,
    stages: Table | None,
    bits: float,
    profile: Profile,
    link: Link,
    problem: str,
    goal: float,
) -> Schedule:
    if stages is None:
        stages = stage_table([], [], [], [])
    return Schedule(
        stages=stages,
        bits=float(bits),
        duration=goal if problem == "rmax" else float(stages["end"].max(initial=0.0)),
        profile=profile,
        link=link,
        problem=problem,
        policy=policy,
    )
