"""The baselines' stages beyond the paper's model."""

import math

import numpy as np

from .._general.epochs import NODES, Epochs, Scenario
from .._model import checks
from .._model.checks import Data, Floats
from .._model.link import Link
from .._model.profile import Profile
from .._model.rates import Shannon
from .._model.tables import Table
from .._paper.fixed import ENOUGH
from .._paper.stages import pairs
from .._solve import rmax, tmin

_MAX_EPOCHS, _MAX_PAIRS = 100_000, 5_000_000
_GRID, _ZOOMS, _DECADES = 21, 6, 4
_INSTANT = 1e6  # a relay with this many times the bandwidth takes next to no time


def take_turns(
    profile: Profile, link: Link, problem: str, goal: float, data: Data | None
) -> tuple[Table, float]:
    """The optimum on a link whose hops have no gain outside their own turn."""
    Scenario(profile, link, data)  # refuses what the solver does not take
    if problem == "rmax":
        handover = goal / 2
    elif goal > link.relay_buffer:
        raise checks.too_many_bits(goal, link.relay_buffer, "raise relay_buffer to hold them all")
    else:
        instant = Shannon(_INSTANT * link.source_rate.bandwidth, 1.0)  # type: ignore[union-attr]
        unlimited = dict.fromkeys(("relay_energy", "relay_battery", "relay_buffer"), math.inf)
        alone = link.replace(relay_rate=instant, relay_peak_power=1.0, **unlimited)
        handover = tmin(profile, alone, goal, data=data).duration
    in_turn = link.replace(
        source_rate=_only(link.source_rate, 0.0, handover),  # type: ignore[arg-type]
        relay_rate=_only(link.relay_rate, handover, math.inf),  # type: ignore[arg-type]
    )
    schedule = (rmax if problem == "rmax" else tmin)(profile, in_turn, goal, data=data)
    return schedule.stages, schedule.bits


def _only(rate: Shannon, start: float, end: float) -> Shannon:
    times = np.union1d([0.0] if rate.times is None else rate.times, [start, end])
    times = times[times < math.inf]
    return Shannon(rate.bandwidth, rate.snr_at(times) * ((times >= start) & (times < end)), times)


def hold_power(
    profile: Profile,
    link: Link,
    problem: str,
    goal: float,
    data: Data | None,
    power: float | None = None,
) -> tuple[Table, float] | None:
    """At ``power`` [W], or at the best constant on a grid that is refined around its best point."""
    scenario = Scenario(profile, link, data)
    span = goal if problem == "rmax" else tmin(profile, link, goal, data=data).duration
    epochs = scenario.until(goal if problem == "rmax" else math.inf)
    if epochs.count > _MAX_EPOCHS:
        raise ValueError(
            f"with {', '.join(link.extensions) or 'data'} the fixed-power baselines take "
            f"{_MAX_EPOCHS:,} epochs, not {epochs.count:,}; merge neighbouring arrivals"
        )
    ranges = [_power_range(scenario, node, span) for node in NODES]
    if power is not None:
        ranges[0] = power, power
    if min(high for _, high in ranges) == 0 or link.relay_buffer == 0:
        return None
    target = math.inf if problem == "rmax" else goal
    for _ in range(_ZOOMS):
        axes = [np.geomspace(low, high, _GRID if low < high else 1) for low, high in ranges]
        source, relay = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
        delivered, finish, _ = _step_through(epochs, source, relay, target)
        best = np.lexsort((-delivered, finish))[0]
        if source.size == 1:
            break
        at = np.unravel_index(best, [axis.size for axis in axes])
        ranges = [
            (a[max(i - 1, 0)], a[min(i + 1, a.size - 1)]) for a, i in zip(axes, at, strict=True)
        ]
    if problem == "tmin" and finish[best] == math.inf:
        raise checks.too_many_bits(goal, float(delivered[best]), "let the power vary")
    *_, bits = _step_through(epochs, source[[best]], relay[[best]], target)
    return _pairs(epochs, bits, source[best], relay[best]), min(float(delivered[best]), target)


def _power_range(scenario: Scenario, node: str, span: float) -> tuple[float, float]:
    """Where a node's best constant power [W] is looked for."""
    harvest, link = scenario.harvest(node), scenario.link
    peak = getattr(link, f"{node}_peak_power")
    if harvest is None:
        return peak, peak
    energy = np.minimum(harvest.before(span).energies, getattr(link, f"{node}_battery")).sum()
    usual = energy / span + getattr(link, f"{node}_circuit_power")
    return min(usual, peak) / 10**_DECADES, min(usual * 10**_DECADES, peak)


def _step_through(
    epochs: Epochs, source_power: Floats, relay_power: Floats, target: float
) -> tuple[Floats, Floats, Floats]:
    """For each pair of powers [W]: the bits, and when they meet ``target``. Then bits by epoch."""
    link, data = epochs.link, epochs.scenario.data
    source, relay = (epochs.hops[node] for node in NODES)
    # Three stores: the source's energy, the relay's, and data. One with no limit gains infinity.
    harvests = (epochs.scenario.harvest(node) for node in NODES)
    supplies = [*(None if h is None else (h.times, h.energies) for h in harvests), data]
    endless = np.full(epochs.count, math.inf)
    gains = np.array([endless if s is None else epochs.arriving(*s) for s in supplies])
    capacities = np.array([[link.source_battery], [link.relay_battery], [math.inf]])
    stores = np.zeros((3, source_power.size))
    delivered, finish = np.zeros(source_power.size), np.full(source_power.size, math.inf)
    by_epoch, channel = np.zeros(epochs.count), None
    for k in range(epochs.count):
        stores = np.minimum(stores + gains[:, k, None], capacities)
        if source.snr[k] == 0 or relay.snr[k] == 0:
            continue
        if channel != (channel := (source.snr[k], relay.snr[k])):
            source_time = 1 / link.source_rate(source_power, epochs.start[k])  # for each bit
            relay_time = 1 / link.relay_rate(relay_power, epochs.start[k])
            drawn = (
                (source_power + source.circuit) * source_time,
                (relay_power + relay.circuit) * relay_time,
            )
            costs, pair_time = np.array([*drawn, np.ones(finish.size)]), source_time + relay_time
        bits = np.minimum((stores / costs).min(axis=0), epochs.length[k] / pair_time)
        if target < math.inf:
            bits = np.where(finish < math.inf, 0, np.minimum(bits, target - delivered))
            through = ((delivered + bits) * ENOUGH >= target) & (finish == math.inf)
            finish = np.where(through, epochs.start[k] + bits * pair_time, finish)
        stores, delivered = np.maximum(stores - bits * costs, 0), delivered + bits
        by_epoch[k] = bits[0]
    return np.where(finish < math.inf, target, delivered), finish, by_epoch


def _pairs(epochs: Epochs, bits: Floats, source_power: float, relay_power: float) -> Table:
    """In each epoch, as many equal pairs as the relay's buffer needs for its ``bits``."""
    link, used = epochs.link, np.flatnonzero(bits > 1e-15 * bits.sum())
    counts = np.maximum(np.ceil(bits[used] / link.relay_buffer), 1)
    if counts.sum() > _MAX_PAIRS:
        raise ValueError(f"relay_buffer needs over {_MAX_PAIRS:,} pairs; give a larger one")
    repeats = counts.astype(int)
    epoch, begin = used.repeat(repeats), epochs.start[used].repeat(repeats)
    source_rate, relay_rate = (
        link.source_rate(source_power, begin),
        link.relay_rate(relay_power, begin),
    )
    length = (bits[used] / counts).repeat(repeats) * (1 / source_rate + 1 / relay_rate)
    number = np.arange(epoch.size) - (repeats.cumsum() - repeats).repeat(repeats)
    start, end = (
        begin + number * length,
        np.minimum(begin + (number + 1) * length, epochs.end[epoch]),
    )
    return pairs(start, end, source_rate / relay_rate, source_power, relay_power, link)
