"""The bound and the simple policies of Section V, to set beside the optimum.

Each takes ``deadline`` [s] for RMAX or ``bits`` for TMIN, any `Link`, and ``data`` as `rmax` does.
Each returns a real `Schedule`.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import partial

from .._model import checks
from .._model.checks import Data, DataLike
from .._model.link import Link
from .._model.profile import Profile
from .._model.schedule import Schedule
from .._model.tables import Table, stage_table
from .._solve import rmax, tmin
from . import _extended, _plain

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
    profile: Profile,
    link: Link,
    *,
    deadline: float | None = None,
    bits: float | None = None,
    data: DataLike | None = None,
) -> Schedule:
    """First the source's turn, then the relay's, each with the best powers.

    For RMAX each has half the block. For TMIN the source sends ``bits`` in the least time, and so
    does the relay after it.
    """
    ways = _plain.take_turns, _extended.take_turns
    return _play("fixed scheduling", *ways, profile, link, deadline, bits, data)


def fixed_power(
    profile: Profile,
    link: Link,
    power: float,
    *,
    deadline: float | None = None,
    bits: float | None = None,
    data: DataLike | None = None,
) -> Schedule:
    """The source always sends at ``power`` [W], or at its peak if that is lower.

    In each arrival interval it sends as long as its store lasts and the relay can still forward it
    all in that interval. The relay uses the best constant power within its limits. The paper sets
    ``power`` to the mean harvest rate.
    """
    power = min(checks.number("power", power), getattr(link, "source_peak_power", math.inf))
    plain, extended = (partial(way.hold_power, power=power) for way in (_plain, _extended))
    return _play("fixed power", plain, extended, profile, link, deadline, bits, data)


def best_fixed_power(
    profile: Profile,
    link: Link,
    *,
    deadline: float | None = None,
    bits: float | None = None,
    data: DataLike | None = None,
) -> Schedule:
    """`fixed_power` with the constant that does best in hindsight. It is not in the paper."""
    ways = _plain.hold_power, _extended.hold_power
    return _play("best fixed power", *ways, profile, link, deadline, bits, data)


def _play(
    policy: str,
    plain: Callable[[Profile, Link, str, float], tuple[Table, float] | None],
    extended: Callable[[Profile, Link, str, float, Data | None], tuple[Table, float] | None],
    profile: Profile,
    link: Link,
    deadline: float | None,
    bits: float | None,
    data: DataLike | None,
) -> Schedule:
    """Each way gives the stages and their bits, or None if nothing can be sent."""
    problem, goal = _checked(profile, link, deadline, bits)
    arrivals = checks.data_arrivals(data)
    if goal == 0:
        played = None
    elif link.extensions or arrivals is not None:
        played = extended(profile, link, problem, goal, arrivals)
    else:
        played = plain(profile, link, problem, goal)
    stages, delivered = played or (stage_table([], [], [], []), 0.0)
    return Schedule(
        stages=stages,
        bits=float(delivered),
        duration=goal if problem == "rmax" else float(stages["end"].max(initial=0.0)),
        profile=profile,
        link=link,
        data=arrivals,
        problem=problem,
        policy=policy,
    )


def _checked(
    profile: Profile, link: Link, deadline: float | None, bits: float | None
) -> tuple[str, float]:
    checks.instance("profile", profile, Profile)
    checks.instance("link", link, Link)
    return checks.goal(deadline, bits)
