"""From samples to packets. A sample's energy can be spent only once its interval has ended."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._model.checks import Floats
from .._model.display import si
from .clock import Clock
from .options import Options
from .readings import Readings
from .repairs import NOTABLE, Samples, usual_step
from .report import Log
from .table import Table

_LONG_GAP = 10  # usual steps


class Packets(NamedTuple):
    times: Floats  # on the file's clock [s]
    energies: Floats
    begin: float
    end: float


def energy_kind(table: Table, readings: Readings, clock: Clock | None, options: Options) -> str:
    """What a column of energies holds: "packets", "interval" or "counter"."""
    if options.kind is not None:
        return options.kind
    name, title = table.names[readings.column].casefold(), table.title(readings.column)
    steps = np.diff(readings.values[np.isfinite(readings.values)])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if re.search("packet|arrival|pulse|event", name) and "cum" not in name:
        return "packets"
    if re.search(r"interval|delta|increment|(\b|_)per(\b|_)", name):
        return "interval"
    counts = re.search(r"cum|counter|total|lifetime|running|(\b|_)meter", name)
    if counts and falls <= rises / 2:
        return "counter"
    if counts or (rises >= 4 and falls <= rises / 10):
        raise ValueError(
            f"{title} may be a running total; give kind='counter' if it is, kind='interval' for "
            "the energy of each interval, or kind='packets' for energy that arrives at each stamp"
        )
    if rises >= 2 and not falls:
        table.log.doubts.append(f"{title} never falls; give kind='counter' for a running total")
    if clock is None or readings.kind == "irradiance" or options.stamp is not None:
        return "interval"
    # Evenly dated energies are a meter's intervals, and the later arrival is the safe reading.
    steps = np.diff(clock.seconds[np.isfinite(clock.seconds)])
    return "interval" if clock.calendar and _regular(abs(steps)) else "packets"


def _regular(steps: Floats) -> bool:
    usual = np.median(steps) if steps.size else 0.0
    return bool(usual > 0 and (abs(steps - usual) <= 0.05 * usual).mean() >= 0.75)


def from_packets(samples: Samples, own_zero: bool) -> Packets:
    """``own_zero`` keeps the file's t = 0, if the first packet comes soon enough after it."""
    times = samples.times
    near = own_zero and times[0] >= 0 and (times.size == 1 or times[0] <= 10 * np.ptp(times))
    return Packets(times, samples.values, 0.0 if near else times[0], times[-1] + usual_step(times))


def from_counter(samples: Samples, negative: str | None, log: Log) -> Packets:
    """What a running total gained since its first reading."""
    times, values, lines = samples
    if times.size < 2:
        raise ValueError("a counter needs two readings or more")
    falls = np.diff(values, prepend=values[0]) < 0
    if falls.any() and negative == "error":
        raise ValueError(f"{log.at(lines[falls])}: the counter falls; leave out negative=")
    resets = falls & np.append(False, values[1:] < values[:-1] / 2)
    level = pd.Series(values).groupby(resets.cumsum()).cummax().to_numpy()
    gains = np.where(resets, np.maximum(values, 0), np.diff(level, prepend=level[0]))
    log.change(lines[resets], "counter falls by over half", "taken as restarted from zero")
    log.change(lines[values < level], "counter dips", "highest reading held")
    if falls.any():
        log.doubts.append(f"the counter falls ({log.at(lines[falls])}); check those rows")
    return Packets(times[1:], gains[1:], times[0], times[-1])


def from_intervals(
    samples: Samples, power: bool, stamp: str, options: Options, log: Log
) -> Packets:
    """Each sample covers the time to the next stamp, or with ``stamp`` "end" since the last."""
    times, values, _ = samples
    if options.period is not None:
        ends = np.arange(1.0, times.size + 1) * options.period
        return Packets(ends, values * options.period if power else values, 0.0, ends[-1])
    usual = usual_step(times)
    if not usual:
        raise ValueError("one time stamp does not say how long a sample lasts; give period=")
    edges = (
        np.append(times[0] - usual, times)
        if stamp == "end"
        else np.append(times, times[-1] + usual)
    )
    lengths = np.diff(edges)
    energies = values * lengths if power else values
    energies = _bridge_gaps(samples._replace(values=energies), lengths, usual, power, options, log)
    return Packets(edges[1:], energies, edges[0], edges[-1])


def _bridge_gaps(
    samples: Samples, lengths: Floats, usual: float, power: bool, options: Options, log: Log
) -> Floats:
    _, energies, lines = samples
    longest = options.max_gap or usual * (1.5 if _regular(lengths) else _LONG_GAP)
    gaps = lengths > longest * (1 + 1e-9)
    if not gaps.any():
        return energies
    rule = options.gaps or ("hold" if options.max_gap is None else "zero")
    problem = f"gap of over {si(longest, 's')}"
    found = f"{problem} ({log.at(lines[gaps])}; the longest is {si(lengths.max(), 's')})"
    if rule == "error":
        raise ValueError(f"there is a {found}; give gaps='hold' or 'zero', or a larger max_gap=")
    without = np.where(gaps, 0.0, energies)
    if rule == "zero":
        log.change(lines[gaps], problem, "no energy counted")
        return without
    log.change(lines[gaps], problem, "reading held" if power else "energy counted once")
    shares = (lengths[gaps].sum() / lengths.sum(), energies[gaps].sum() / (energies.sum() or 1))
    if options.gaps is None and (max(shares) > NOTABLE or lengths.max() > _LONG_GAP * usual):
        effect = (
            f"Holding the reading across gaps gives {si(energies.sum(), 'J')}, and gaps='zero' "
            f"gives {si(without.sum(), 'J')}; choose with gaps= or max_gap="
            if power
            else "No energy was added for the time that is missing; gaps='hold' confirms that"
        )
        if np.isclose(lengths[gaps], usual + 3600).any():
            effect += ". If daylight saving starts there, give timezone="
        log.doubts.append(f"there is a {found}. {effect}")
    return energies


def compare_stamps(clock: Clock, samples: Samples, power: bool, period: float, log: Log) -> None:
    """Say so if the stamps that ``period`` replaces tell another story."""
    _, values, lines = samples
    known = np.isfinite(clock.seconds)
    stamps, values, lines = clock.seconds[known], values[known], lines[known]
    steps, usual = np.diff(stamps), usual_step(stamps)
    if not usual:
        return
    coarse = (steps == 0).mean() > 0.25  # several samples to a tick of the clock
    step = np.ptp(stamps) / steps.size if coarse else usual
    if clock.stated and abs(step / period - 1) > 0.05:
        log.doubts.append(
            f"period= is {si(period, 's')}, but the stamps in {clock.description} are "
            f"{si(step, 's')} apart"
        )
    back, jumps = steps < 0, steps > 1.5 * usual
    odd = np.append(False, back | jumps)
    if odd.any():
        log.change(lines[odd], "stamp jumps or steps back", "ignored for the fixed period")
        effect = ""
        if power and not coarse and values.sum() > 0:
            trusted = values @ np.append(np.maximum(steps, 0) / usual, 1) / values.sum()
            effect = f"; trusting them would give {trusted:.3g} times the energy"
        log.doubts.append(
            f"the stamps in {clock.description} have {jumps.sum():,} jump(s) ahead and "
            f"{back.sum():,} step(s) back ({log.at(lines[odd])}). They were ignored in favour of "
            f"the fixed period{effect}"
        )
