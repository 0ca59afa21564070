"""The two design problems. The inputs decide which solver answers."""

from . import _paper
from ._model import checks
from ._model.checks import DataLike
from ._model.link import Link
from ._model.profile import Profile
from ._model.schedule import Schedule


def rmax(
    profile: Profile,
    link: Link,
    deadline: float,
    *,
    data: DataLike | None = None,
    slot: float | None = None,
) -> Schedule:
    """The schedule that delivers the most bits by ``deadline`` [s] (Eqs. 2 to 5).

    Args:
        profile: the source's harvest.
        link: the rates and the nodes' limits.
        data: (times [s], bits) if data reaches the source over time; by default it never runs out.
        slot: if given, every stage starts and ends on a multiple of this [s].
    """
    return _solve("rmax", profile, link, checks.number("deadline", deadline, zero=True), data, slot)


def tmin(
    profile: Profile,
    link: Link,
    bits: float,
    *,
    data: DataLike | None = None,
    slot: float | None = None,
) -> Schedule:
    """The schedule that delivers ``bits`` soonest (Section IV). The rest is as for `rmax`.

    Raises:
        InfeasibleError: if no time is long enough. It names the most that can be sent.
    """
    return _solve("tmin", profile, link, checks.number("bits", bits, zero=True), data, slot)


def _solve(
    problem: str,
    profile: Profile,
    link: Link,
    goal: float,
    data: DataLike | None,
    slot: float | None,
) -> Schedule:
    checks.instance("profile", profile, Profile)
    checks.instance("link", link, Link)
    arrivals = checks.data_arrivals(data)
    if slot is not None:
        slot = checks.number("slot", slot)
    plain = not link.extensions and arrivals is None
    if plain:
        schedule = (_paper.rmax if problem == "rmax" else _paper.tmin)(profile, link, goal)
        if slot is None:
            return schedule
    from . import _general  # on first use, to keep `import twohop` quick

    if not plain:
        solver = _general.rmax if problem == "rmax" else _general.tmin
        schedule = solver(profile, link, goal, arrivals)
    return schedule if slot is None else _general.slotted(schedule, slot)
