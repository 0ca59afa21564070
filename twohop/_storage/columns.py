"""Read a table whose column names are known: stages, fading gains or data arrivals."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from .._model.checks import Floats
from .._units import Unit, parse_unit
from .text import read_text

_HEADER_LINES = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Columns:
    """The columns of a delimited file that are named in ``units``, which gives each one's SI unit.

    A header may add another unit, as in ``start [ms]``. Other columns, title rows, empty rows and
    comments ("# ...") are passed over. Every other row must be whole.
    """

    def __init__(self, path: Path, units: Mapping[str, str]) -> None:
        self._path, self._units = path, units
        text = read_text(path).replace("−", "-")
        try:
            self._delimiter, header_line, header = self._find_header(text)
            rows = [row for row in _rows(text, self._delimiter) if row[0] > header_line]
        except csv.Error as error:
            raise ValueError(f"{path} is not a readable table: {error}") from None
        self._found: dict[str, tuple[int, Unit]] = {}
        for index, label in enumerate(header):
            if name := self._name(label):
                if name in self._found:
                    raise ValueError(f"{path} has two columns for {name}; remove one")
                self._found[name] = index, self._unit(name, label)
        width = max(index for index, label in enumerate(header) if label) + 1
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                raise self._fault(line, f"it has {len(cells)} fields, and the header has {width}")
        self._rows = rows
        self._check_decimal_mark()

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def numbers(self, name: str) -> Floats:
        """The column ``name`` in its SI unit."""
        values = []
        for line, cell in self._cells(name):
            if not _NUMBER.fullmatch(cell):
                raise self._fault(line, f"{name} must be a plain number, not {cell!r:.40}")
            values.append(float(cell.replace(",", ".")))
        return self._found[name][1].to_si(np.array(values))

    def choices(self, name: str, words: Sequence[str]) -> list[int]:
        """For each cell of the column ``name``, which of ``words`` it is."""
        for line, cell in self._cells(name):
            if cell.lower() not in words:
                raise self._fault(line, f"{name} must be {' or '.join(words)}, not {cell!r:.40}")
        return [words.index(cell.lower()) for _, cell in self._cells(name)]

    def _cells(self, name: str) -> Iterator[tuple[int, str]]:
        if name not in self._found:
            raise ValueError(f"{self._path} has no column named {name}")
        index = self._found[name][0]
        return ((line, cells[index]) for line, cells in self._rows)

    def _find_header(self, text: str) -> tuple[str, int, list[str]]:
        """The delimiter, line and labels of the early row that names the most known columns."""
        start = re.sub(r"(?m)^# ", "", text[:100_000])  # as numpy.savetxt writes a header
        candidates = [
            (sum(bool(self._name(label)) for label in cells), delimiter, line, cells)
            for delimiter in ",;\t| "
            for line, cells in islice(_rows(start, delimiter), _HEADER_LINES)
        ]
        best = max(candidates, key=lambda candidate: candidate[0], default=None)
        if best is None or best[0] < 2:
            raise ValueError(
                f"{self._path} needs a header row that names its columns, "
                f"from among {', '.join(self._units)}"
            )
        return best[1:]

    def _name(self, label: str) -> str | None:
        for name in self._units:
            rest = _after(name, label)
            if rest is not None and (not rest or rest[0] in "[(" or _spelt_unit(rest)):
                return name
        return None

    def _unit(self, name: str, label: str) -> Unit:
        base, rest = self._units[name], _after(name, label)
        unit = _spelt_unit(rest) if rest else Unit(base, 1.0)
        if unit is None or unit.base != base:
            cure = f"give it in {base} or a multiple" if base else f"name it {name} alone"
            raise ValueError(f"{self._path}: cannot use the unit of column {label!r:.40}; {cure}")
        return unit

    def _check_decimal_mark(self) -> None:
        """Refuse a file in which 1,234 or 1.234 could be over a thousand."""
        marked = [
            (line, cell)
            for name in self._found
            for line, cell in self._cells(name)
            if "." in cell or "," in cell
        ]
        commas = [(line, cell) for line, cell in marked if "," in cell]
        if commas and len(commas) < len(marked):
            line, cell = commas[0]
            raise self._fault(line, f"{cell!r:.40} has a comma, and other numbers have a point")
        doubtful = marked and (commas or self._delimiter == ";")
        if doubtful and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in marked):
            line, cell = marked[0]
            raise self._fault(
                line,
                f"{cell} could have a decimal mark or a thousands separator; "
                "save the file with decimal points and commas between the fields",
            )

    def _fault(self, line: int, cause: str) -> ValueError:
        return ValueError(f"{self._path}, line {line}: {cause}")


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row that holds something."""
    lines = (line.strip(" \n") for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        # A spreadsheet's #N/A is no comment.
        if any(cells) and cells[0].partition(" ")[0] != "#":
            yield reader.line_num, cells


def _after(name: str, label: str) -> str | None:
    """What follows ``name`` in ``label``, or None if the label starts otherwise."""
    match = re.fullmatch(rf"{name.replace('_', '[-_ ]?')}(?![a-z])[_\s/]*(.*)", label, re.I)
    return match[1] if match else None


def _spelt_unit(text: str) -> Unit | None:
    return parse_unit(text.strip("[]() "))
