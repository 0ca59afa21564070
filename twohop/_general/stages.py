"""From each epoch's amounts to few stages that are feasible as their times are rounded."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._model.checks import Floats, Indices
from .._model.tables import Table, stage_table
from .epochs import NODES, Epochs, Hop, ratio
from .reach import Amounts, before
from .repair import relayed

MAX_STAGES = 5_000_000
_SAME_POWER = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-12, 0.0)  # relative tolerances, tried in turn
_NO_PAUSE = 1e-6  # an idle share of an epoch that is only the method's noise


class Stages(NamedTuple):
    """Stages by column, each with the gain that holds throughout it."""

    is_relay: np.ndarray
    start: Floats
    end: Floats
    power: Floats
    hop: Hop

    def bits(self) -> Floats:
        return (self.end - self.start) * self.hop.rate(self.power)


class Turns(NamedTuple):
    """Each stage's node and epoch, and the share of that node's work done before and after it."""

    node: Indices
    epoch: Indices
    before: Floats
    after: Floats

    def part(self, amount: Floats) -> Floats:
        """Each stage's part of an ``amount`` that has a row for each node."""
        return (self.after - self.before) * amount[self.node, self.epoch]


def build(epochs: Epochs, amounts: Amounts, budget: float, goal: float) -> tuple[Table, float]:
    """Stages for feasible ``amounts``, and the bits that they deliver, at most ``goal``.

    Up to ``budget`` bits are given up to join neighbours of nearly equal power.
    """
    if not amounts["relay_bits"].any():
        return stage_table([], [], [], []), 0.0
    time, energy, bits = (
        np.array([amounts[f"{node}_{what}"] for node in NODES])
        for what in ("time", "energy", "bits")
    )
    power = np.array(
        [hop.power(time[row], bits[row]) for row, hop in enumerate(epochs.hops.values())]
    )
    busy = time.sum(axis=0) > epochs.length * (1 - _NO_PAUSE)
    turns = _turns(bits, power, busy, epochs, budget / epochs.count)
    hop = hop_of(epochs, turns.node, turns.epoch)
    allowed = turns.part(energy) + hop.circuit * turns.part(time)

    def power_for(length: Floats) -> Floats:
        # Whether rounding makes a stage longer or shorter, it draws no more and sends no more.
        affordable = np.maximum(ratio(allowed, length) - hop.circuit, 0)
        return np.minimum(affordable, hop.power(length, turns.part(bits)))

    start, end = _clock(epochs, turns, time, busy, lambda span: span * hop.rate(power_for(span)))
    stages = _level(Stages(turns.node == 1, start, end, power_for(end - start), hop), budget)

    wanted, is_relay = stages.bits(), stages.is_relay
    buffer = epochs.link.relay_buffer
    sent, forwarded = relayed(wanted * ~is_relay, wanted * is_relay, buffer, goal)
    if (crumbs := (sent + forwarded > 0) & (sent + forwarded < budget / wanted.size)).any():
        sent, forwarded = relayed(sent * ~crumbs, forwarded * ~crumbs, buffer, goal)
    lower = stages.hop.power(stages.end - stages.start, sent + forwarded)
    power = np.where(sent + forwarded < wanted, np.minimum(lower, stages.power), stages.power)
    return joined(is_relay, stages.start, stages.end, power), math.fsum(forwarded.tolist())


def joined(is_relay: np.ndarray, start: Floats, end: Floats, power: Floats) -> Table:
    """The table of these stages, less the silent ones, with equal neighbours as one."""
    is_relay, start, end, power = (column[power > 0] for column in (is_relay, start, end, power))
    new = np.ones(start.size, dtype=bool)
    new[1:] = (is_relay[1:] != is_relay[:-1]) | (start[1:] != end[:-1])
    new[1:] |= np.abs(np.diff(power)) > 1e-13 * power[1:]
    first = np.flatnonzero(new)
    power = np.minimum.reduceat(power, first)
    return stage_table(is_relay[new], start[new], end[np.roll(new, -1)], power)


def hop_of(epochs: Epochs, node: Indices, epoch: Indices) -> Hop:
    """The hop of each stage, with every field an array."""
    bits_per_nat, snr, peak, circuit = map(np.array, zip(*epochs.hops.values(), strict=True))
    return Hop(bits_per_nat[node], snr[node, epoch], peak[node], circuit[node])


def _turns(bits: Floats, power: Floats, busy: np.ndarray, epochs: Epochs, crumb: float) -> Turns:
    """The nodes take turns, each until it is done or the relay is full or empty.

    That needs the fewest stages. Rows of ``bits`` and ``power`` are the source and the relay.
    A last ``crumb`` of bits gets no turn of its own.
    """
    held = np.maximum(before((bits[0] - bits[1]).cumsum()), 0)
    buffer = epochs.link.relay_buffer
    full_turn = np.minimum(buffer, bits.sum(axis=0))
    opening = np.clip([buffer - held, held], 0, bits)  # if that node goes first
    both = (bits > 0).all(axis=0)

    def turns(amount: Floats) -> Floats:
        return np.ceil(ratio(amount - crumb, full_turn) * (1 - 1e-12)).clip(0)

    own, other = 1 + turns(bits - opening), np.maximum(turns(bits[::-1]), 1)
    count = np.where(both, 2 * np.maximum(own - 1, other) + (own > other), bits.any(axis=0))
    if (needed := count.min(axis=0).sum()) > MAX_STAGES:
        raise ValueError(
            f"relay_buffer={buffer:g} bits needs {needed:.3g} stages and the limit is "
            f"{MAX_STAGES:,}; give a larger buffer or solve a shorter block"
        )
    same = np.abs(np.diff(power)) <= _SAME_POWER[0] * power[:, 1:]
    continues = np.column_stack(([False, False], same & busy[:-1]))
    sliver = opening <= 1e-6 * np.minimum(bits, full_turn)
    leader = _leaders(count + 2.0 * sliver + 9.0 * (bits == 0), count, continues)

    every = np.arange(epochs.count)
    own, other, count = (table[leader, every] for table in (own, other, count))
    count = count.astype(np.intp)
    epoch = np.repeat(every, count)
    turn, follows = np.divmod(np.arange(epoch.size) - (count.cumsum() - count)[epoch], 2)
    node = leader[epoch] ^ follows
    first = np.where(follows, full_turn[epoch], opening[node, epoch])
    last = np.where(follows, other[epoch], np.where(both, own, 1)[epoch]) - 1

    def done(turn: Indices) -> Floats:
        share = np.minimum((first + turn * full_turn[epoch]) / bits[node, epoch], 1)
        return np.where(turn < 0, 0, np.where(turn >= last, 1, share))

    return Turns(node, epoch, done(turn - 1), done(turn))


def _leaders(cost: Floats, count: Floats, continues: np.ndarray) -> Indices:
    """Who goes first in each epoch: the source, unless the relay saves a stage."""
    leaders, last = [], -1
    for costs, counts, joins in zip(*(a.T.tolist() for a in (cost, count, continues)), strict=True):
        if last >= 0 and joins[last]:
            costs[last] -= 1
        leader = int(costs[1] < costs[0])
        leaders.append(leader)
        last = leader if counts[leader] % 2 else 1 - leader
    return np.array(leaders, dtype=np.intp)


def _clock(
    epochs: Epochs,
    turns: Turns,
    time: Floats,
    busy: np.ndarray,
    bits_in: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Each stage's start and end [s], counted in ticks: the finest step of a float in its epoch.

    A brief stage would lose a large share of itself to rounding, so the node with less time goes
    first and the other gives way. Both round up, unless circuit power makes that cost bits.
    """
    epoch = turns.epoch
    latest = np.minimum(epochs.end, 1.001 * (epochs.start + time.sum(axis=0)))
    tick = np.spacing(np.nextafter(latest, 0)).clip(1e-300)
    origin, ticks = np.ceil(epochs.start / tick), time / tick

    def better(down: Floats, up: Floats) -> Floats:
        harmless = bits_in(up * tick[epoch]) >= bits_in(down * tick[epoch]) * (1 - 1e-12)
        return np.where(harmless, up, down)

    brief = turns.node != time.argmax(axis=0)[epoch]
    length = better(np.floor(turns.part(ticks)), np.ceil(turns.part(ticks))) * brief
    left = np.maximum(latest // tick - origin - np.bincount(epoch, length, epochs.count), 0)
    needed = np.minimum(left, ticks.max(axis=0))
    given = np.where(
        busy, left, np.minimum(left, np.ceil(needed) + np.bincount(epoch, None, epochs.count))
    )[epoch]
    down = np.floor((turns.after - turns.before) * needed[epoch])
    length += better(down, np.round(turns.after * given) - np.round(turns.before * given)) * ~brief

    # The running sum may wrap around; differences within an epoch are still exact.
    steps = length.astype(np.int64)
    passed = steps.cumsum() - steps
    passed -= passed[epoch.searchsorted(epoch)]
    start = (origin[epoch] + passed) * tick[epoch]
    end = np.minimum((origin[epoch] + passed + steps) * tick[epoch], epochs.end[epoch])
    # The epoch may start between two ticks.
    harmless = bits_in(end - epochs.start[epoch]) >= bits_in(end - start) * (1 - 1e-12)
    return np.where((passed == 0) & (steps > 0) & harmless, epochs.start[epoch], start), end


def _level(stages: Stages, budget: float) -> Stages:
    """Join neighbours of the same gain and nearly the same power."""
    is_relay, start, end, power, hop = stages
    touching = (is_relay[1:] == is_relay[:-1]) & (start[1:] == end[:-1]) & (np.diff(hop.snr) == 0)
    new, lowest = groups(touching, power, lambda p: stages._replace(power=p).bits(), budget)
    hop = Hop(*(np.asarray(field)[new] for field in hop))
    return Stages(is_relay[new], start[new], end[np.roll(new, -1)], lowest, hop)


def groups(
    touching: np.ndarray, power: Floats, bits_at: Callable[[Floats], Floats], budget: float
) -> tuple[np.ndarray, Floats]:
    """Which stages open a group of nearly equal powers, and each group's lowest power [W].

    Sending at that power gives up at most ``budget`` bits.
    """
    bits = bits_at(power)
    for tolerance in _SAME_POWER:
        new = np.append(True, ~touching | (np.abs(np.diff(power)) > tolerance * power[1:]))
        lowest = np.minimum.reduceat(power, np.flatnonzero(new))
        if (bits - bits_at(lowest[new.cumsum() - 1])).sum() <= budget:
            break
    return new, lowest
