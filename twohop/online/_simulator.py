"""Play a policy through time."""

import math
import reprlib

import numpy as np

from .._model import checks
from .._model.checks import DataLike, InfeasibleError
from .._model.display import si
from .._model.link import Link
from .._model.profile import Profile
from .._model.schedule import Schedule
from .._model.tables import stage_table
from ._requests import Policy, Stage, name_of, stages_of
from ._state import State
from ._world import SHORTFALL, World

_DECISIONS_PER_NEWS = 20


def run(
    policy: Policy,
    profile: Profile,
    link: Link,
    *,
    deadline: float | None = None,
    bits: float | None = None,
    horizon: float = math.inf,
    data: DataLike | None = None,
    max_decisions: int = 200_000,
) -> Schedule:
    """Play ``policy(state)`` until ``deadline`` [s] (RMAX) or until ``bits`` arrive (TMIN).

    The policy gets a `State` and returns a request:

    - ``("source", power)`` or ``("relay", power)``: send at that power [W] as long as possible;
    - ``(node, power, until)``: send until that time [s]; ``("idle", 0, until)`` waits;
    - a list of such stages, to play in order;
    - None: wait for news.

    It is asked at t = 0, when its request is over, and at any news: a packet of energy or data,
    or a new gain. News ends the rest of the request. A stage that passes a peak power, cannot
    start, or cannot last until its ``until`` is cut back and counted in `Schedule.cutbacks`.

    Args:
        horizon: for TMIN, when to give up [s]. The policy is not told.
        data: (times [s], bits) if data reaches the source over time; by default it never runs out.
        max_decisions: the most stages that the policy may ask for, plus 20 for each piece of news.

    Raises:
        InfeasibleError: if the policy has not delivered ``bits`` by the horizon, or never will.
        ValueError: for a malformed request, or too many. It names the policy and the time.
    """
    if not callable(policy) or isinstance(policy, type):
        raise ValueError(
            "policy must be a function of the state, or a built-in policy with its arguments, "
            f"such as FixedFraction(0.5, period=0.01), not {policy!r:.60}"
        )
    checks.instance("profile", profile, Profile)
    checks.instance("link", link, Link)
    problem, goal = checks.goal(deadline, bits)
    horizon = checks.number("horizon", horizon, zero=True, infinite=True)
    if problem == "rmax" and horizon < math.inf:
        raise ValueError("horizon goes with bits; a run with a deadline ends at the deadline")
    allowed = checks.count("max_decisions", max_decisions, most=10**9)
    arrivals, name = checks.data_arrivals(data), name_of(policy)
    deadline, bits, end = (goal, math.inf, goal) if problem == "rmax" else (math.inf, goal, horizon)

    world = World(profile, link, arrivals, bits)
    cutbacks = decisions = 0
    while not world.finished and world.time < end:
        world.receive()
        if world.hopeless:
            break
        request = _ask(policy, name, world.state(deadline))
        decisions += len(request) or 1
        if decisions > allowed + _DECISIONS_PER_NEWS * world.news_count:
            raise ValueError(
                f"policy {name!r} has asked for {decisions:,} stages by t = {world.time:.9g} s, "
                "which is over the limit; ask for longer stages, or raise max_decisions"
            )
        cutbacks += _play(world, request, min(world.next_news, end))

    delivered = world.delivered
    if problem == "tmin":
        if not world.finished:
            raise _unfinished(name, delivered, bits, horizon if world.time >= horizon else math.inf)
        delivered = bits if delivered >= bits * (1 - SHORTFALL) else delivered
    stages = stage_table(*np.reshape(world.stages, (-1, 4)).T)
    return Schedule(
        stages=stages,
        bits=delivered,
        duration=goal if problem == "rmax" else float(stages["end"].max(initial=0.0)),
        profile=profile,
        link=link,
        data=arrivals,
        problem=problem,
        policy=name,
        cutbacks=cutbacks,
    )


def _ask(policy: Policy, name: str, state: State) -> list[Stage]:
    now = state.time
    try:
        request = policy(state)
    except Exception as error:
        error.add_note(f"This happened in policy {name!r} at t = {now:.9g} s.")
        raise
    try:
        return stages_of(request, now)
    except ValueError as error:
        raise ValueError(
            f"policy {name!r} returned {reprlib.repr(request)} at t = {now:.9g} s: {error}"
        ) from None


def _play(world: World, request: list[Stage], stop: float) -> bool:
    """Play a request, but not past ``stop`` [s]. Return whether it was cut back."""
    before, cut = world.progress(), False
    for stage in request:
        cut |= world.play(*stage, stop)
        if world.time >= stop or world.finished:
            return cut
    if world.progress() == before:
        # Asked again now, the policy would answer the same.
        world.time = min([stop, *(until for _, _, until in request if until > world.time)])
    return cut


def _unfinished(name: str, delivered: float, bits: float, horizon: float) -> InfeasibleError:
    done = f"policy {name!r} has delivered {delivered:.10g} of {bits:.10g} bits"
    if horizon < math.inf:
        cause = f"at the horizon of {si(horizon, 's')}; ask for fewer bits, or raise horizon"
    else:
        cause = "and will not finish, as nothing more arrives; ask for fewer bits, or add energy"
    return InfeasibleError(f"{done} {cause}", delivered)
