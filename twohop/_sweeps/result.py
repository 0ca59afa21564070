"""What a sweep found, as arrays, as a table and as a file."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from .._files import PathLike, replacing
from .._model import checks
from .._model.checks import Floats
from .._model.display import html_table, si, text_table
from .._model.profile import Profile
from .setting import UNITS, Setting, draw
from .tally import Tally

_CSV_VERSION = 1
_STATISTICS = ("mean", "half_width", "std", "share", "share_half_width", "worst_share")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The result of `sweep`. Each statistic maps a policy's name to one number for each value.

    Results are delivered bits for RMAX and finishing times [s] for TMIN.
    """

    vary: str
    values: Floats
    settings: tuple[Setting, ...]
    realizations: int
    seed: int
    _tallies: Mapping[str, Sequence[Tally]]

    @property
    def problem(self) -> str:
        """Either "rmax" or "tmin"."""
        return self.settings[0].problem

    @property
    def policies(self) -> tuple[str, ...]:
        return tuple(self._tallies)

    @property
    def mean(self) -> Mapping[str, Floats]:
        return self._statistic(lambda tally: tally.mean)

    @property
    def half_width(self) -> Mapping[str, Floats]:
        """Half of the 95 % confidence interval of `mean`."""
        return self._statistic(lambda tally: tally.half_width)

    @property
    def std(self) -> Mapping[str, Floats]:
        """The standard deviation of one realization."""
        return self._statistic(lambda tally: tally.std)

    @property
    def share(self) -> Mapping[str, Floats]:
        """Mean bits over the optimum's (RMAX), or the optimum's mean time over its own (TMIN)."""
        return self._statistic(lambda tally: tally.share(self.problem)[0])

    @property
    def share_half_width(self) -> Mapping[str, Floats]:
        """Half of the 95 % confidence interval of `share`."""
        return self._statistic(lambda tally: tally.share(self.problem)[1])

    @property
    def worst_share(self) -> Mapping[str, Floats]:
        """The lowest share of the optimum in any one realization."""
        return self._statistic(lambda tally: tally.worst_share)

    @property
    def worst_realization(self) -> Mapping[str, np.ndarray]:
        """The number of that realization, which `profile` draws again."""
        return self._statistic(lambda tally: tally.worst_realization)

    def profile(self, realization: int, index: int = 0, until: float | None = None) -> Profile:
        """The harvest of one realization at ``values[index]``, before ``until`` [s].

        By default it runs to the deadline, or for TMIN to well past every policy's mean finish.
        """
        realization = checks.count("realization", realization, least=0, most=self.realizations - 1)
        setting = self.settings[index]
        if until is None:
            typical = (row[index].mean + 10 * row[index].std for row in self._tallies.values())
            until = setting.deadline or 4 * max(typical)
        arrivals = checks.number("until", until) * setting.arrival_rate
        arrivals = checks.count("the number of arrivals", int(2 * arrivals) + 64, most=10**6)
        times, energies = draw(setting, self.seed, np.array([realization]), arrivals)
        return Profile(times[0], energies[0]).before(until)

    def save_csv(self, path: PathLike) -> None:
        """Write one row for each value and policy, in SI units, to ten digits."""
        unit = "bit" if self.problem == "rmax" else "s"
        header = [f"{name} [{unit}]" if "share" not in name else name for name in _STATISTICS]
        columns = [getattr(self, name) for name in _STATISTICS]
        held = ["harvest_rate", "arrival_rate", *self.settings[0].goal]
        held = [name for name in held if name != self.vary]
        header += [f"{name} [{UNITS[name]}]" for name in held]
        with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            label = f"{self.vary} [{UNITS[self.vary]}]"
            writer.writerow([label, "policy", *header, "realizations", "seed", "format_version"])
            for index, (value, setting) in enumerate(zip(self.values, self.settings, strict=True)):
                for policy in self.policies:
                    numbers = [column[policy][index] for column in columns]
                    numbers += [getattr(setting, name) for name in held]
                    cells = [f"{value:.10g}", _as_text(policy), *(f"{n:.10g}" for n in numbers)]
                    writer.writerow([*cells, self.realizations, self.seed, _CSV_VERSION])

    def _statistic(self, pick: Callable[[Tally], float]) -> Mapping[str, np.ndarray]:
        return MappingProxyType(
            {name: np.array([pick(tally) for tally in row]) for name, row in self._tallies.items()}
        )

    def _rows(self) -> list[list[str]]:
        unit, mean, share = "bit" if self.problem == "rmax" else "s", self.mean, self.share
        rows = [[self.vary, *self.policies]]
        for index, value in enumerate(self.values):
            label = f"{value:g} /s" if self.vary == "arrival_rate" else si(value, UNITS[self.vary])
            cells = (f"{si(mean[p][index], unit)} ({share[p][index]:.1%})" for p in self.policies)
            rows.append([label, *cells])
        return rows

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def _as_text(name: str) -> str:
    """Keep a spreadsheet from reading a policy's name as a formula."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@") else name
