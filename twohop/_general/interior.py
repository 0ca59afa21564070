"""How a step is taken: a primal-dual interior-point method that knows nothing of relays.

It maximizes gain · x over x ≥ 0 with matrix · x = limit, where some rows also subtract the concave
term t ln(1 + s e / t). That term is the lowest of its tangent planes. Each such row holds one
plane, and the point of contact is an unknown of its own, which stays well defined when t and e
vanish together. Steps are Mehrotra's predictor and corrector; each costs one banded Cholesky
factorization, and none depends on the units of a row or a column.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse import csc_array

from .._model.checks import Floats, Indices
from .._model.rates import log_surplus

_MAX_STEPS = 200
_PATIENCE = 6  # steps without progress, once rounding may be the cause


class Curves(NamedTuple):
    """The concave terms: the rows of each plane and of its turning, the columns t and e, and s."""

    tangent: Indices
    turn: Indices
    time: Indices
    energy: Indices
    snr: Floats


class Program(NamedTuple):
    """``slack`` is each row's slack column, or −1; ``start`` is positive and need not be feasible."""

    gain: Floats
    matrix: csc_array
    limit: Floats
    slack: Indices
    curves: Curves
    start: Floats


class Point(NamedTuple):
    """Unknowns, multipliers of the rows and of x ≥ 0, and an estimate of the relative error."""

    x: Floats
    y: Floats
    z: Floats
    error: float


class _Pace(NamedTuple):
    """How far toward the boundary a step goes, and the least share of the gap that it leaves."""

    reach: float
    centring: float
    one_length: bool  # for the primal and the dual step


_BOLD, _CAUTIOUS = _Pace(0.99, 1e-4, False), _Pace(0.9, 0.2, True)


def iterate(program: Program) -> Iterator[Point]:
    """Points that approach the optimum: by bold steps, then from the start by cautious ones."""
    newton = _Newton(program.matrix)
    for pace in (_BOLD, _CAUTIOUS):
        least_error, stalled = math.inf, 0
        for point in _path(program, newton, pace):
            yield point
            stalled = stalled + 1 if least_error < min(1e-7, point.error / 0.85) else 0
            least_error = min(least_error, point.error)
            if stalled >= _PATIENCE:
                break


def _path(program: Program, newton: "_Newton", pace: _Pace) -> Iterator[Point]:
    gain, matrix, limit, slack, curves, x = program
    planes = [
        newton.entries(rows, columns)
        for rows in (curves.tangent, curves.turn)
        for columns in (curves.time, curves.energy)
    ]
    z = (gain @ x) / np.count_nonzero(gain) / x
    y = np.where(slack >= 0, z[slack], 0.0)
    contact = np.log1p(curves.snr * x[curves.energy] / x[curves.time])
    give = np.zeros(limit.size)

    for _ in range(_MAX_STEPS):
        slope = curves.snr * np.exp(-contact)
        weights = -log_surplus(contact), -slope, np.expm1(-contact), slope
        for places, weight in zip(planes, weights, strict=True):
            matrix.data[places] = weight
        primal, dual = limit - matrix @ x, gain + z - newton.transpose @ y
        # A turning row asks the contact to move to ln(1 + s e / t), which is `behind` away.
        time, worth = x[curves.time], z[slack[curves.tangent]]
        excess = np.maximum(-primal[curves.turn] / time, -1 + 1e-15)
        behind = np.log1p(excess)
        give[curves.turn] = time * np.where(np.abs(behind) > 1e-8, excess / behind, 1.0) / worth

        products = x * z
        gap, value = products.sum(), gain @ x
        flaws = np.abs(primal) @ np.abs(y) + np.abs(dual) @ x + (worth * time) @ (excess - behind)
        if not np.isfinite(gap + flaws):
            return
        yield Point(x, y, z, (gap + flaws) / value)
        if not newton.factor(x, z, give):
            return

        dx, dy, dz = newton.step(primal, dual, -products, refine=False)
        length, dual_length = _length(x, dx, 1.0), _length(z, dz, 1.0)
        centring = ((x + length * dx) @ (z + dual_length * dz) / gap) ** 2
        # If the gap closed ahead of the flaws, the point would stick to the wrong boundary.
        centring = max(centring, pace.centring, min(2 * flaws / gap, 0.5))
        target = centring * gap / x.size - products - min(length, dual_length) * dx * dz
        dx, dy, dz = newton.step(primal, dual, target, refine=gap < 1e-5 * value)
        length, dual_length = _length(x, dx, pace.reach), _length(z, dz, pace.reach)
        if pace.one_length:
            length = dual_length = min(length, dual_length)
        x, y, z = x + length * dx, y + dual_length * dy, z + dual_length * dz
        contact = np.maximum(contact + (y[curves.turn] / worth).clip(-2, 2), 0)
        y[curves.turn] = 0


def _length(values: Floats, change: Floats, reach: float) -> float:
    """A step of at most 1 along ``change``, which goes at most ``reach`` of the way to zero."""
    return reach / max(-float((change / values).min()), reach)


class _Newton:
    """Newton steps by the normal equations of a matrix whose pattern never changes."""

    def __init__(self, matrix: csc_array) -> None:
        self.matrix, self.transpose = matrix, matrix.T  # they share their data
        row, sizes = matrix.indices.astype(np.intp), np.diff(matrix.indptr)
        self.column = np.repeat(np.arange(sizes.size), sizes)
        # Every two entries of a column meet in one entry of the band.
        firsts = [
            np.flatnonzero(self.column[gap:] == self.column[: row.size - gap])
            for gap in range(sizes.max())
        ]
        self.first = np.concatenate(firsts)
        self.second = np.concatenate([first + gap for gap, first in enumerate(firsts)])
        below = row[self.second] - row[self.first]
        self.width = int(below.max()) + 1
        self.place = row[self.first] * self.width + below

    def entries(self, rows: Indices, columns: Indices) -> Indices:
        """Where the matrix stores these entries."""
        height = self.matrix.shape[0]
        return (self.column * height + self.matrix.indices).searchsorted(columns * height + rows)

    def factor(self, x: Floats, z: Floats, give: Floats) -> bool:
        """Factor A · diag(x / z) · Aᵀ + diag(give), and say whether that worked."""
        self.x, self.z, self.give, self.weight = x, z, give, x / z
        data = self.matrix.data
        products = (data * self.weight[self.column])[self.first]
        products *= data[self.second]
        band = np.bincount(self.place, products, give.size * self.width).reshape(-1, self.width)
        diagonal = band[:, 0] + give
        # Near a degenerate optimum, rounding can make a pivot negative.
        for lift in (2e-16, 2e-15, 1e-13, 1e-11, 1e-8):
            band[:, 0] = diagonal * (1 + lift)
            self.factors, failed = dpbtrf(band.T, lower=1)
            if not failed:
                return True
        return False

    def step(
        self, primal: Floats, dual: Floats, target: Floats, refine: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The changes of x, y and z that remove both residuals and change x · z by ``target``."""
        dx, dy = self.weight * (dual + target / self.x), np.zeros(primal.size)
        for _ in range(2 if refine else 1):
            more = dpbtrs(self.factors, self.matrix @ dx - self.give * dy - primal, lower=1)[0]
            dx -= self.weight * (self.transpose @ more)
            dy += more
        return dx, dy, (target - self.z * dx) / self.x
