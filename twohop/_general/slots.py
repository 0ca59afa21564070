"""RMAX and TMIN when every stage starts and ends on a grid of slots."""

import math
from collections.abc import Callable
from dataclasses import replace

from .._model import checks
from .._model.schedule import Schedule
from .._model.tables import stage_table
from .epochs import Scenario
from .finish import SHORTFALL, finished
from .grid import MAX_SLOTS, Grid, slots_in
from .model import limits
from .optimum import Optimum, optimize
from .powers import Plan, to_stages
from .progress import progress
from .throughput import to_schedule
from .timetables import search

_CLOSE = 1e-7  # to the unslotted optimum: no timetable is worth looking for beyond it


def slotted(unslotted: Schedule, slot: float) -> Schedule:
    """The best schedule found on a grid of ``slot`` [s], for the problem of ``unslotted``."""
    scenario = Scenario(unslotted.profile, unslotted.link, unslotted.data)
    count = slots_in(unslotted.duration, slot)
    blank = replace(unslotted, stages=stage_table([], [], [], []), intervals=None, slot=slot)
    if unslotted.bits == 0:
        return blank
    if unslotted.problem == "tmin":
        with progress("deadlines") as tick:
            plan = _fewest_slots(scenario, slot, unslotted, tick)
        stages, bits = to_stages(plan, unslotted.bits)
        schedule = finished(replace(blank, stages=stages, bits=bits), unslotted.bits)
        return replace(
            schedule,
            upper_bound=max(_unslotted(scenario, schedule.duration).bound, schedule.bits),
            slot_loss=max(schedule.duration / unslotted.duration - 1, 0.0),
        )
    if count < 2:
        return replace(blank, bits=0.0, slot_loss=1.0)
    grid = Grid(scenario, slot, unslotted.duration)
    plan = search(grid, grid.roundings(unslotted.stages), unslotted.bits * (1 - _CLOSE))
    stages, bits = to_stages(plan)
    return replace(blank, stages=stages, bits=bits, slot_loss=max(1 - bits / unslotted.bits, 0.0))


def _unslotted(scenario: Scenario, deadline: float) -> Optimum:
    epochs = scenario.until(deadline)
    return optimize(epochs, limits(epochs))


def _fewest_slots(
    scenario: Scenario, slot: float, unslotted: Schedule, tick: Callable[[], None]
) -> Plan:
    """Lengthen the block by growing steps until a plan delivers the bits, then narrow it down."""
    enough = unslotted.bits * (1 - 2 * SHORTFALL)
    known: dict[bool, Plan] = {}  # the latest plans that did and did not deliver

    def attempt(count: int) -> float:
        tick()
        grid = Grid(scenario, slot, count * slot)
        guide = to_schedule(_unslotted(scenario, count * slot)).stages
        starts = grid.roundings(guide if len(guide) else unslotted.stages)
        starts[1:1] = [plan.timetable for plan in known.values()]
        plan = search(grid, starts, enough, useless=enough if True in known else 0.0)
        known[plan.bits >= enough] = plan
        return plan.bits

    low = max(math.ceil(unslotted.duration / slot * (1 - _CLOSE)) - 1, 1)
    high, step, most, stalls = low + 1, 0, 0.0, 0
    quiet = 2 * (scenario.events[-1] / slot + 2)
    while (bits := attempt(high)) < enough:
        if high > quiet and step >= low / 2:
            # Once nothing more arrives, doubling the time gains less and less.
            stalls = stalls + 1 if 100 * (bits - most) < enough - bits else 0
        most = max(most, bits)
        if stalls == 2 or high == MAX_SLOTS:
            raise checks.too_many_bits(unslotted.bits, most, "shorten the slot")
        step = min(max(3 * step, math.ceil(high * (1 - bits / enough) / 2)), 3 * high)
        low, high = high, min(high + step, MAX_SLOTS)
    halve = False
    while high - low > max(1, _CLOSE * high):
        short, over = known[False].bits, known[True].bits
        share = 0.5 if halve else (enough - short) / (over - short)
        middle, span = min(low + math.ceil(share * (high - low)), high - 1), high - low
        low, high = (low, middle) if attempt(middle) >= enough else (middle, high)
        halve = 2 * (high - low) > span
    return known[True]
