"""The keywords of `read_trace` as options, for the source's harvest and for the relay's."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import values
from .values import flag, quantity

if TYPE_CHECKING:
    from .._traces import Trace

RELAY = "relay_trace_"

# keyword: (reader, what to call its value, help)
OPTIONS: dict[str, tuple[Any, str, str]] = {
    "column": (str, "COLUMN", "the harvest's column, by name or position from 0"),
    "unit": (str, "UNIT", "its unit if the header has none: mW, uJ, W/m^2, V, 'mV*uA'"),
    "period": (quantity("s"), "TIME", "from one row to the next; replaces any time stamps"),
    "area": (quantity("m^2"), "AREA", "of the cell, for irradiance: 4cm2"),
    "efficiency": (values.fraction, "FRACTION", "the share that is harvested: 0.15 or 15%%"),
    "voltage": (str, "COLUMN", "with --current, the two factors of the power"),
    "current": (str, "COLUMN", "see --voltage"),
    "load": (quantity("ohm"), "OHMS", "that a voltage or current was measured on: 30kohm"),
    "kind": (str, "KIND", "what a column of energies holds: packets, interval or counter"),
    "initial_charge": (quantity("J", zero=True), "ENERGY", "in store at t = 0"),
    "time": (str, "COLUMN", "the time's column; repeat it if there are several"),
    "time_unit": (str, "UNIT", "of an elapsed time, if the header has none"),
    "date_order": (str, "ORDER", "dmy, mdy or ymd, for dates like 03/04/2025"),
    "timezone": (str, "ZONE", "of local stamps that follow daylight saving: Europe/Berlin"),
    "stamp": (str, "EDGE", "whether a stamp marks the start or the end of its interval"),
    "max_gap": (quantity("s", infinite=True), "TIME", "the longest step that is not a gap"),
    "gaps": (str, "RULE", "hold, zero or error"),
    "duplicates": (str, "RULE", "for equal stamps: mean, sum, first, last or error"),
    "backward": (str, "RULE", "for stamps that step back: error, sort, drop or shift"),
    "missing": (str, "RULE", "for missing readings: zero, hold, interpolate or error"),
    "markers": (values.numbers, "X,Y", "the numbers that mean 'missing'"),
    "negative": (str, "RULE", "for negative readings: zero, abs or error"),
    "delimiter": (str, "MARK", "one character, tab or space"),
    "decimal": (str, "MARK", "a point or a comma"),
    "encoding": (str, "NAME", "such as cp1251"),
    "sheet": (str, "SHEET", "of a workbook, by name or position from 0"),
}
_REPEATABLE = {"time": "append", "markers": "extend"}


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the trace", "Needed only where the file leaves something open; the command then asks."
    )
    for keyword, (reader, metavar, text) in OPTIONS.items():
        action = _REPEATABLE.get(keyword, "store")
        group.add_argument(flag(keyword), action=action, type=reader, metavar=metavar, help=text)
        group.add_argument(
            flag(RELAY + keyword), action=action, type=reader, help=argparse.SUPPRESS
        )


def given(args: argparse.Namespace, prefix: str = "") -> dict[str, Any]:
    """The keywords for `read_trace` that were set by the options starting with ``prefix``."""
    found = {keyword: getattr(args, prefix + keyword) for keyword in OPTIONS}
    if len(found["time"] or ()) == 1:
        found["time"] = found["time"][0]
    return {keyword: value for keyword, value in found.items() if value is not None}


def read(path: Path, args: argparse.Namespace, prefix: str = "") -> "Trace":
    """The trace in ``path``. Its errors and warnings name options, not keywords."""
    from .._traces import read_trace

    flags = {keyword: flag(prefix + keyword) for keyword in OPTIONS}
    try:
        with warnings.catch_warnings(action="ignore"):
            trace = read_trace(path, **given(args, prefix))
    except ValueError as error:
        cause = str(error).removeprefix(f"{path}: ").replace(", or pass a DataFrame", "")
        raise ValueError(f"{path}: {values.with_flags(cause, flags)}") from None
    for doubt in trace.warnings:
        warnings.warn(f"{trace.name}: {values.with_flags(doubt, flags)}", stacklevel=1)
    return replace(trace, warnings=())
