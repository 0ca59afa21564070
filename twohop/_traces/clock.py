"""The time of each row, in seconds."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._model.checks import Floats
from .._units import parse_unit
from . import dates
from .options import Options
from .table import PLAIN_FORMATS, Table
from .time_columns import Roles

DAY = 86400.0
_MONTH_STARTS = np.cumsum([0, 0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_IN_SECONDS = {"hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
# Unix times of 2001 to 2039, which tell their own unit
_UNIX = {"s": 1.0, "ms": 1e3, "µs": 1e6, "ns": 1e9}
_UNIX_RANGE = (1e9, 2.2e9)


class Clock(NamedTuple):
    seconds: Floats  # NaN where a row has no readable time
    description: str
    origin: pd.Timestamp | None = None  # the moment at which ``seconds`` is 0
    calendar: bool = False
    stated: bool = True  # False if the unit was not written anywhere


def read_clock(table: Table, roles: Roles, options: Options) -> Clock:
    title = table.listing(sorted(roles.values()))
    if table.stamps is not None and options.time is None:
        return _calendar(table, table.stamps, title, options)
    if "elapsed" in roles:
        return _elapsed(table, roles["elapsed"], options)
    if list(roles) == ["date"]:
        column = table.frame[roles["date"]]
        stamps = pd.DatetimeIndex(column) if column.dtype.kind == "M" else dates.plain_iso(column)
        if stamps is not None:
            return _calendar(table, stamps, title, options)

    values = {
        role: table.numbers(column, options.decimal)[0]
        for role, column in roles.items()
        if role not in ("date", "clock")
    }
    seconds, offsets = np.zeros(len(table.lines)), np.full(len(table.lines), np.nan)
    days, certain = _days_from_parts(values), "year" in values
    if "date" in roles:
        days, seconds, offsets, certain = _parse(table, roles["date"], options)
    if "clock" in roles:
        _, of_day, zones, _ = _parse(table, roles["clock"], options)
        seconds, offsets = seconds + of_day, np.where(np.isnan(zones), offsets, zones)
    if "hhmm" in values:
        digits = values["hhmm"] * (1 if np.nanmax(values["hhmm"], initial=0) > 2400 else 100)
        seconds = seconds + digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100
    seconds = seconds + sum(values[role] * n for role, n in _IN_SECONDS.items() if role in values)
    if days is None:
        return _time_of_day(table, roles, seconds, title, options)

    zoned = np.isfinite(offsets)
    if zoned.any() and (local := ~zoned & np.isfinite(days + seconds)).any():
        raise ValueError(
            f"{table.log.at(table.lines[local])}: the time has no UTC offset, but others have; "
            "write them all alike, or give period="
        )
    with np.errstate(invalid="ignore", over="ignore"):
        micro = days * DAY * 1e6 + np.round((seconds - np.nan_to_num(offsets)) * 1e6)
        micro = np.where(abs(micro) < 9e15, micro, np.nan)
    stamps = pd.DatetimeIndex(micro.astype("datetime64[us]"), tz="UTC" if zoned.any() else None)
    clock = _calendar(table, stamps, title, options)
    return clock if certain else clock._replace(origin=None)


def _parse(table: Table, column: int, options: Options) -> dates.Moments:
    name = table.names[column].lower()
    stated = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", name)
    order = "".join(stated.groups()) if stated and len(set(stated.groups())) == 3 else None
    return dates.parse(
        table.frame[column], options.date_order or order, lambda row: table.where(column, row)
    )


def _days_from_parts(values: dict[str, Floats]) -> Floats | None:
    if "month" not in values and "doy" not in values:
        return values.get("day")
    month = values.get("month", np.ones(1))
    day = values["day"] if "month" in values else values["doy"]
    leap = ((month == 2) & (day == 29)) | (day == 366)
    year = values.get("year", np.full(day.size, 2004.0 if leap.any() else 2001.0))
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    valid = (abs(year - 2000) < 200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    first, after = (
        m.astype("datetime64[D]").astype(float) for m in (months, months + np.timedelta64(1, "M"))
    )
    valid &= day < (after - first if "month" in values else 366) + 1
    return np.where(valid, first + day - 1, np.nan)


def _calendar(table: Table, stamps: pd.DatetimeIndex, title: str, options: Options) -> Clock:
    if options.timezone is not None:
        stamps = _localize(table, stamps, options.timezone)
    if stamps.isna().all():
        raise ValueError(f"cannot read any date in {title}; give time=, date_order= or period=")
    origin = stamps.dropna()[0]
    seconds = np.array((stamps - origin) / pd.Timedelta(1, "s"), dtype=float)
    if _join_months(table, stamps, seconds):
        title += ", as one typical year"
    return Clock(seconds, title, origin, calendar=True)


def _localize(table: Table, stamps: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    try:
        pd.Timestamp(0, tz=zone)
    except (ValueError, KeyError, OSError, TypeError):
        raise ValueError(f"timezone={zone!r:.60} is not a zone like 'Europe/Berlin'") from None
    if stamps.tz is not None:
        return stamps.tz_convert(zone)
    try:
        return stamps.tz_localize(zone, ambiguous="infer")
    except Exception:  # a ValueError, or in pandas 2 one of pytz's errors
        local = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        odd = np.asarray(local.isna()) & np.asarray(stamps.notna())
        raise ValueError(
            f"{table.log.at(table.lines[odd])}: {stamps[odd][0]} occurs twice or never in {zone}; "
            "leave out timezone= if the clock ignores daylight saving"
        ) from None


def _join_months(table: Table, stamps: pd.DatetimeIndex, seconds: Floats) -> bool:
    """Close the seams of a typical year, whose months come from different years, in place."""
    known = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[known])
    seams = np.flatnonzero((abs(steps) > DAY) | (steps < 0))
    if not seams.size or not 0 < (usual := np.median(steps)) <= DAY:
        return False

    def into_year(rows: np.ndarray) -> Floats:
        at = stamps[rows]
        days = _MONTH_STARTS[at.month.to_numpy()] + at.day.to_numpy()
        return DAY * days + np.asarray((at - at.normalize()).total_seconds())

    within = (into_year(known[seams + 1]) - into_year(known[seams])) % (365 * DAY)
    seams = seams[within == usual]
    # A real leap year that lacks 29 February has a gap, unless the weather service left it out.
    if table.format in PLAIN_FORMATS and not (abs(steps[seams]) > 300 * DAY).any():
        return False
    steps[seams] = usual
    seconds[known[1:]] = seconds[known[0]] + steps.cumsum()
    table.log.change(table.lines[known[seams + 1]], "seam in the calendar", "joined")
    return bool(seams.size)


def _time_of_day(
    table: Table, roles: Roles, seconds: Floats, title: str, options: Options
) -> Clock:
    """Times with no date, which pass midnight when they fall by more than half a day."""
    known = np.flatnonzero(np.isfinite(seconds))
    if not known.size:
        raise ValueError(f"cannot read any time in {title}; give time= or period=")
    latest, cycle = seconds[known].max(), DAY
    if "clock" in roles:
        column = roles["clock"]
        example, name = str(table.frame[column].iloc[known[0]]).strip(), table.names[column].lower()
        if re.fullmatch(r"\d+:\d+[.,]\d+", example):  # how spreadsheets show fractional times
            cycle = 3600.0
        elif re.fullmatch(r"\d+:\d+", example):
            unit = options.time_unit or ("h" if "hh:mm" in name else "min" * ("mm:ss" in name))
            if not unit and not 23 * 3600 <= latest <= DAY:
                raise ValueError(
                    f"{table.where(column, known[0])}: {example!r} may be hours:minutes or "
                    "minutes:seconds; give time_unit='h' or time_unit='min'"
                )
            if unit and _seconds_in(unit) <= 60:
                return Clock(seconds / 60, f"{title}, in minutes and seconds")
    if latest <= cycle:
        turns = np.diff(seconds[known], prepend=0.0) < -cycle / 2
        seconds[known] += cycle * turns.cumsum()
        action = "taken as the next " + ("day" if cycle == DAY else "hour")
        table.log.change(table.lines[known[turns]], "time starts over", action)
    return Clock(seconds, title)


def _seconds_in(symbol: str) -> float:
    unit = parse_unit(symbol)
    if unit is None or unit.base != "s":
        raise ValueError(f"time_unit= must be a unit such as 's', 'ms' or 'h', not {symbol!r:.60}")
    return unit.factor


def _elapsed(table: Table, column: int, options: Options) -> Clock:
    head, title = table.headings[column], table.title(column)
    values = table.numbers(column, options.decimal)[0]
    if np.isnan(values).all():
        raise ValueError(f"cannot read any time in {title}; give time= or period=")
    symbol = options.time_unit or (head.symbol if head.unit and head.base == "s" else None)
    if symbol and head.unit and head.base == "s" and _seconds_in(symbol) != head.unit.factor:
        raise ValueError(f"time_unit={symbol!r} contradicts the header {title}; leave it out")
    middle = float(np.nanmedian(values))
    if symbol is None and re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", f"{middle:.0f}"):
        digits = pd.Series([f"{value:.0f}" for value in values.tolist()])
        days, seconds, *_ = dates.parse(digits, "ymd", str)
        if np.isfinite(days + seconds).mean() > 0.9:  # 202503141030
            stamps = pd.DatetimeIndex((days * DAY + seconds).astype("datetime64[s]"))
            return _calendar(table, stamps, title, options)

    unix = [name for name, n in _UNIX.items() if _UNIX_RANGE[0] <= middle / n <= _UNIX_RANGE[1]]
    if symbol is None and not unix and {"unix", "unixtime", "epoch"} & set(head.words):
        unix = ["s"] * (1e8 < middle < 1e10)
    if symbol is None and not unix:
        if options.period is not None:
            return Clock(values, title, stated=False)
        serial = " ('d' for a spreadsheet's serial dates)" if 2e4 < middle < 7e4 else ""
        raise ValueError(
            f"{title} looks like the time, but has no unit; give time_unit={serial}, "
            "or period= for evenly spaced rows"
        )
    unit = parse_unit(symbol or unix[0])
    assert unit is not None
    if _seconds_in(symbol or unix[0]) != (1 / _UNIX[unix[0]] if unix else None):
        return Clock(unit.to_si(values), f"{title}, in {symbol}")
    first = values[np.isfinite(values)][0]
    cells = table.frame[column]
    if cells.dtype.kind == "i" and not cells.hasnans:  # nanoseconds do not fit in a float
        seconds = unit.to_si((cells - cells.iloc[0]).to_numpy(dtype=float))
    else:
        seconds = unit.to_si(values - first).round(6)
    origin = pd.Timestamp(round(first * unit.factor * 1e6), unit="us", tz="UTC")
    if options.timezone is not None:
        origin = _localize(table, pd.DatetimeIndex([origin]), options.timezone)[0]
    return Clock(seconds, f"{title}, Unix time in {unix[0]}", origin, True, symbol is not None)
