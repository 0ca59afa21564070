"""The offline optimum from the middle of a run, when bits may be waiting at the relay."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from .._model.checks import Floats, InfeasibleError
from .._model.link import Link
from .._model.rates import Shannon
from .._model.schedule import Schedule
from .._model.tables import Table, stage_table
from .._solve import rmax, tmin
from ._forecasts import Outlook, Problem, posed
from ._hop import hop, power_to_carry
from ._state import State


class _Solution(NamedTuple):
    schedule: Schedule
    origin: float  # the run's time at the schedule's 0 [s]
    flush_power: float = 0.0  # of the relay, from now until the origin [W]


def resume(state: State, link: Link, outlook: Outlook, end: float) -> Table:
    """The best stages from now, on the run's clock: RMAX until ``end`` [s], or TMIN if infinite."""
    problem = posed(state, link, outlook, state.time)
    if state.relay_bits == 0:
        solution = _Solution(_solve(problem, end - state.time, state.bits_left), state.time)
    elif problem.link.extensions or problem.data is not None:
        solution = _after_loading(state, link, outlook, end)
    else:
        solution = _after_flushing(state, link, outlook, end)

    stages, origin = solution.schedule.stages, solution.origin
    # Shifting a time there and back rounds it, and a stage must not start ahead of its packet.
    marks = np.concatenate(([state.time], outlook.events(), [end] if end < math.inf else []))

    def on_the_clock(times: Floats) -> Floats:
        row = np.minimum((marks - origin).searchsorted(times), marks.size - 1)
        return np.where(marks[row] - origin == times, marks[row], times + origin)

    columns = [stages["node"] == "relay", *map(on_the_clock, (stages["start"], stages["end"]))]
    columns.append(stages["power"])
    if solution.flush_power:
        flush = (True, state.time, origin, solution.flush_power)
        columns = [np.append(first, rest) for first, rest in zip(flush, columns, strict=True)]
    return stage_table(*(column[columns[2] > state.time] for column in columns))


def _solve(problem: Problem, deadline: float, bits: float) -> Schedule:
    if deadline < math.inf:
        return rmax(problem.profile, problem.link, max(deadline, 0.0), data=problem.data)
    return tmin(problem.profile, problem.link, max(bits, 0.0), data=problem.data)


def _after_flushing(state: State, link: Link, outlook: Outlook, end: float) -> _Solution:
    """In the paper's model energy keeps, so the waiting bits may as well go first."""
    relay, held, budget = hop(link, "relay"), state.relay_bits, link.relay_energy
    assert isinstance(budget, float)

    def flushed(power: float) -> _Solution:
        origin = min(state.time + held / relay.rate(power), end)
        left = link.replace(relay_energy=max(budget - power * (origin - state.time), 0.0))
        problem = posed(state, left, outlook, origin)
        return _Solution(_solve(problem, end - origin, state.bits_left - held), origin, power)

    def loss(log_power: float) -> float:
        solution = flushed(math.exp(log_power))
        if end < math.inf:
            return -solution.schedule.bits
        return solution.origin - state.time + solution.schedule.duration

    # Any faster, and the budget would not last for the bits that must go.
    high = power_to_carry(relay, held if end < math.inf else state.bits_left, budget)
    if end == math.inf and state.bits_left > held * (1 + 1e-9):
        if high == 0:
            raise InfeasibleError("the relay's budget is too small")
        # The rest may go slower than the waiting bits, but not for free.
        least = (state.bits_left - held) / float(link.relay_rate.derivative(0.0))
        low, high = high / 1e3, power_to_carry(relay, held, budget - least * (1 + 1e-6))
    elif end == math.inf:
        if high == 0:
            raise InfeasibleError("the relay's budget is too small")
        low = high
    else:
        with np.errstate(over="ignore"):
            low = float(link.relay_rate.inverse(held / (end - state.time)))
        if high < low:
            return flushed(min(budget / (end - state.time), relay.peak))
    if budget == math.inf or not low < high:
        return flushed(high or low)
    bounds = math.log(low), math.log(high)
    best = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-4})
    # The search only approaches its bounds, and the peak power is often the answer.
    return flushed(high if loss(bounds[1]) <= best.fun else math.exp(best.x))


def _after_loading(state: State, link: Link, outlook: Outlook, end: float) -> _Solution:
    """Beyond the paper the order matters. An extra first epoch refills the relay for free."""
    from .. import _general

    held, power = state.relay_bits, min(link.source_peak_power, 1.0)
    # Any length will do in which these bits can pass; one like the others keeps the program tame.
    first_event = min([*outlook.events()[:1], end]) - state.time
    passing = held / getattr(link.source_rate, "bits_per_nat", math.inf)
    lead = max(passing, first_event if first_event < math.inf else 0.0, 4 * math.ulp(state.time))
    origin = state.time - lead
    lead = state.time - origin
    profile, link, data = posed(state, link, outlook, origin)
    if isinstance(link.source_rate, Shannon) and isinstance(link.relay_rate, Shannon):
        gain = math.expm1(3 * passing / lead) / power
        link = link.replace(
            source_rate=_led_by(gain, lead, link.source_rate),
            relay_rate=_led_by(0.0, lead, link.relay_rate),
        )

    def model(epochs: "_general.epochs.Epochs") -> dict[str, _general.Limit]:
        limits, first = _general.limits(epochs), (epochs.start < lead).astype(float)
        for name in limits.keys() & {"source energy", "source data"}:
            use = {amount: weight * (1 - first) for amount, weight in limits[name].use.items()}
            limits[name] = limits[name]._replace(use=use)
        return limits | {
            "waiting bits": _general.Limit({"source_bits": first}, held * first),
            "their energy": _general.Limit({"source_energy": first}, power * lead * first),
        }

    if end < math.inf:
        return _Solution(_general.rmax(profile, link, end - origin, data, model), origin)
    return _Solution(_general.tmin(profile, link, state.bits_left, data, model), origin)


def _led_by(gain: float, lead: float, rate: Shannon) -> Shannon:
    """``rate``, with another ``gain`` [1/W] for the first ``lead`` [s]."""
    later = np.empty(0) if rate.times is None else rate.times[1:]
    return Shannon(rate.bandwidth, np.append(gain, rate.snr_per_watt), [0.0, lead, *later])
