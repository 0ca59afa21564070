"""The keywords of `read_trace`, checked before any file is opened."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model import checks

Column = str | int

CHOICES = {
    "kind": ("packets", "interval", "counter"),
    "date_order": ("dmy", "mdy", "ymd"),
    "stamp": ("start", "end"),
    "gaps": ("hold", "zero", "error"),
    "duplicates": ("mean", "sum", "first", "last", "error"),
    "backward": ("error", "sort", "drop", "shift"),
    "missing": ("zero", "hold", "interpolate", "error"),
    "negative": ("zero", "abs", "error"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Options:
    """None is "not given". A default rule may warn; a rule that was asked for does not."""

    column: Column | None
    unit: str | None
    period: float | None
    area: float | None
    efficiency: float | None
    voltage: Column | None
    current: Column | None
    load: float | None
    kind: str | None
    initial_charge: float
    time: Column | Sequence[Column] | None
    time_unit: str | None
    date_order: str | None
    timezone: str | None
    stamp: str | None
    max_gap: float | None
    gaps: str | None
    duplicates: str | None
    backward: str | None
    missing: str | None
    markers: Sequence[float] | None
    negative: str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | int | None

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("period", "area", "efficiency", "load", "max_gap"):
            if values[name] is not None:
                values[name] = checks.number(f"{name}=", values[name], infinite=name == "max_gap")
        values["initial_charge"] = checks.number("initial_charge=", self.initial_charge, zero=True)
        if self.efficiency is not None and self.efficiency > 1:
            raise ValueError(
                f"efficiency= is a fraction of at most 1 (0.15 for 15 %), not {self.efficiency:g}"
            )
        for name in (*CHOICES, "unit", "time_unit", "timezone", "delimiter", "encoding"):
            if not isinstance(values[name], str | None):
                raise ValueError(f"{name}= must be text, not {values[name]!r:.60}")
        for name, allowed in CHOICES.items():
            if values[name] not in (None, *allowed):
                raise ValueError(f"{name}= must be {either(allowed)}, not {values[name]!r:.60}")
        if self.markers is not None:
            values["markers"] = checks.floats("markers=", np.atleast_1d(self.markers)).tolist()
        if self.delimiter is not None:
            named = {"tab": "\t", "\\t": "\t", "space": " "}
            values["delimiter"] = mark = named.get(self.delimiter, self.delimiter)
            if len(mark) != 1 or mark in '"\r\n' or not mark.isascii():
                raise ValueError(
                    f"delimiter= must be one character, 'tab' or 'space': {mark!r:.60}"
                )
        if self.column is not None and (self.voltage is not None or self.current is not None):
            raise ValueError("give column=, or voltage= and current=, but not both")
        if None not in (self.voltage, self.current, self.load):
            raise ValueError("voltage= and current= give the power already; leave out load=")
        if self.period is not None:
            for name in ("max_gap", "gaps", "duplicates", "backward"):
                if values[name] is not None:
                    raise ValueError(
                        f"period= replaces the time stamps, so {name}= has nothing to act on; "
                        "give one of the two"
                    )


def either(words: Sequence[str]) -> str:
    return ", ".join(map(repr, words[:-1])) + f" or {words[-1]!r}"
