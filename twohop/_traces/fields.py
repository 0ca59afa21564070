"""How lines of text divide into fields, and which names the header gives them."""

import csv
import re
from collections.abc import Sequence

from .._units import parse_unit
from . import cells
from .headers import heading

SPACES = " "
SINGLE = "\x1f"  # the delimiter of a file with one column

_COMMENT = re.compile(r"^\s*(?:#+|%+|//)\s*")
_STATISTICS = {"", "avg", "smp", "min", "max", "tot", "std", "wvc"}  # Campbell's fourth row


def split(line: str, delimiter: str) -> list[str]:
    line = line[:100_000]
    if delimiter == SPACES:
        line = " ".join(line.split())
    return [f.strip() for f in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def filled(row: Sequence[str]) -> int:
    """The width of ``row`` without its empty tail."""
    return max((n + 1 for n, cell in enumerate(row) if cell), default=0)


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that turns most of ``lines`` into numbers and stamps."""

    def score(delimiter: str) -> tuple[float, float]:
        rows = [[cells.content(cell) for cell in split(line, delimiter)] for line in lines]
        rows = [row for row in rows if len(row) > 1 or delimiter == SINGLE]
        values = [row.count(cells.NUMBER) + row.count(cells.STAMP) for row in rows]
        shares = [n / (n + row.count(cells.TEXT)) for n, row in zip(values, rows, strict=True) if n]
        return len(shares), sum(shares)

    scores = {delimiter: score(delimiter) for delimiter in ("\t", ";", "|", ",", SPACES, SINGLE)}
    most = max(rows for rows, _ in scores.values())
    for delimiter in "\t;|":  # these never occur inside a number or a date
        if scores[delimiter][0] > most / 2:
            return delimiter
    if scores[","][0] > most / 2 and scores[","][1] >= 0.8 * scores[SPACES][1]:
        return ","
    return max((SINGLE, SPACES), key=lambda delimiter: scores[delimiter][1])


def find_names(
    above: Sequence[str], delimiter: str, shape: Sequence[str]
) -> tuple[list[str], range]:
    """The columns' names from the lines ``above`` the data, and which lines the header takes.

    ``shape`` is what each column holds. Without a header there are no names.
    """
    rows: list[tuple[int, list[str]]] = []
    end = len(above)
    for index in range(len(above) - 1, max(len(above) - 20, -1), -1):
        names = _divide(_COMMENT.sub("", above[index]), delimiter, shape)
        found = [cells.content(name) for name in names]
        wordy = found.count(cells.TEXT) > found.count(cells.NUMBER) + found.count(cells.STAMP)
        wide = min(len(shape), 2) <= filled(names) >= len(shape) / 2
        if wordy and wide and not names[0].endswith(":"):
            end = end if rows or end < len(above) else index + 1
            if not {name.casefold() for name in names} <= _STATISTICS:
                rows.append((index, names))
        elif rows:
            break
    if not rows:
        return [], range(len(above), len(above))
    index, names = rows[0]
    if len(rows) > 1 and filled(rows[1][1]) >= filled(names) and _are_units(names, rows[1][1]):
        units = [unit.strip("[]()-") for unit in names] + [""] * len(rows[1][1])
        index, names = rows[1]
        names = [
            f"{name} [{unit}]" if unit and not heading(name).symbol else name
            for name, unit in zip(names, units, strict=False)
        ]
    return names, range(index, end)


def _divide(line: str, delimiter: str, shape: Sequence[str]) -> list[str]:
    """A header's names. Headers are often typed with other spacing than the rows under them."""
    names = split(line, delimiter)
    if delimiter not in (SPACES, "\t") or (delimiter == "\t" and filled(names) >= len(shape)):
        return names
    words = re.findall(r"[^\s[(]*(?:\s*(?:\[[^]]*\]|\([^)]*\)))+|\S+", line)
    joined: list[str] = []
    for word in words:
        if joined and (word == "in" or joined[-1].endswith(" in") or parse_unit(word)):
            joined[-1] += " " + word
        else:
            joined.append(word)
    ways = [re.split(r"\s{2,}|\t", line.strip()), words, split(line, SPACES), joined]
    ways += [re.split(r"(?<=[])])\s+", line.strip()), split(line, ","), split(line, ";")]
    if delimiter == SPACES and list(shape[:2]) == [cells.STAMP] * 2:  # one name, date and time
        ways += [["", *way] for way in ways]
    fitting = (way for way in ways if len(way) == len(shape))
    if delimiter != SPACES:  # any title has words, so ask for one that names a quantity
        fitting = (way for way in fitting if any(heading(name).base for name in way))
    return [name.strip('"') for name in next(fitting, [] if delimiter == SPACES else names)]


def _are_units(row: Sequence[str], names: Sequence[str]) -> bool:
    """Whether ``row`` holds the units of ``names``, and no names of its own."""
    written = [cell for cell in row if cell]
    plain = [c for c in written if re.fullmatch(r"\[.*\]|\(.*\)|-|%", c) or parse_unit(c)]
    if len(plain) > len(written) / 2:
        return True
    units = [parse_unit(cell.strip("[]()")) for cell in written]
    own = [heading(cell) for cell, unit in zip(written, units, strict=True) if not unit]
    stated = any(heading(name).unit for name in names if heading(name).base != "s")
    return any(units) and not stated and not any(head.unit for head in own)
