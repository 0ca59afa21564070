"""What a table of stages spends and sends over time."""

from typing import NamedTuple

import numpy as np

from .checks import Floats
from .link import Link
from .tables import Table


class Curves(NamedTuple):
    """Running totals at ``time`` [s], which are straight in between.

    Energy [J] includes circuit power. ``relay_bits`` [bit] is what the destination has.
    """

    time: Floats
    source_energy: Floats
    relay_energy: Floats
    source_bits: Floats
    relay_bits: Floats


def curves(stages: Table, link: Link, until: float = 0.0) -> Curves:
    """Integrate ``stages``, which are in time order, from 0 to their end or to ``until`` [s]."""
    edges = [np.array([0.0, until]), stages["start"], stages["end"]]
    last = max(until, stages["end"].max(initial=0.0))
    for rate in (link.source_rate, link.relay_rate):
        if rate.times is not None:
            edges.append(rate.times[rate.times < last])
    time = np.unique(np.concatenate(edges))
    start, length = time[:-1], np.diff(time)

    def totals(node: str) -> tuple[Floats, Floats]:
        own = (stages["node"] == node) & (stages["end"] > stages["start"])
        # Index −1, before the node's first stage, finds the appended stage that is never on.
        stage = stages["start"][own].searchsorted(start, side="right") - 1
        on = start < np.append(stages["end"][own], -1.0)[stage]
        power = np.append(stages["power"][own], 0.0)[stage] * on
        draw = power + getattr(link, f"{node}_circuit_power") * on
        rate = getattr(link, f"{node}_rate")(power, start)
        return np.append(0.0, (draw * length).cumsum()), np.append(0.0, (rate * length).cumsum())

    source_energy, source_bits = totals("source")
    relay_energy, relay_bits = totals("relay")
    return Curves(time, source_energy, relay_energy, source_bits, relay_bits)


def overflow(
    times: Floats, amounts: Floats, capacity: float, time: Floats, spent: Floats
) -> Floats:
    """For each arrival, how much of it and those before was lost because the store was full.

    Amounts must already be cut to ``capacity``; ``spent`` is a running total at ``time``.
    """
    excess = amounts.cumsum() - np.interp(times, time, spent) - capacity
    return np.maximum.accumulate(np.maximum(excess, 0))
