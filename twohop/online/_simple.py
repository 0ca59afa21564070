"""Rules of thumb that need no model of the harvest. They suit RMAX, TMIN and any link."""

from dataclasses import dataclass

from .._model import checks
from ._requests import Request
from ._spend import spend
from ._state import State


@dataclass(frozen=True)
class SpendAsHarvested:
    """Empty the store within ``period`` [s] of the latest arrival, at an even pace.

    Give the usual time between arrivals as ``period``.
    """

    period: float
    __name__ = "spend as harvested"

    def __post_init__(self) -> None:
        vars(self)["period"] = checks.number("period", self.period)

    def __call__(self, state: State) -> Request:
        if _nothing_to_send(state):
            return None
        until = state._source.latest + self.period
        # A limit may have kept some energy or bits from being used in time.
        return spend(state, state.energy, until if until > state.time else state.time + self.period)


@dataclass(frozen=True)
class FixedFraction:
    """Spend ``fraction`` of the store over the next ``period`` [s], starting anew at any news.

    Near a deadline it spends faster, so as to end with an empty store.
    """

    fraction: float
    period: float
    __name__ = "fixed fraction"

    def __post_init__(self) -> None:
        vars(self)["period"] = checks.number("period", self.period)
        vars(self)["fraction"] = checks.number("fraction", self.fraction)
        if self.fraction > 1:
            raise ValueError(f"fraction must be above 0 and at most 1, not {self.fraction:g}")

    def __call__(self, state: State) -> Request:
        if _nothing_to_send(state):
            return None
        share = max(self.fraction, self.period / (state.deadline - state.time))
        return spend(state, share * state.energy, state.time + self.period)


def _nothing_to_send(state: State) -> bool:
    link = state._link
    if 0 in (state.relay_energy, state.relay_gain, link.relay_peak_power, link.relay_buffer):
        return True
    source = (state.energy, state.data, state.source_gain, link.source_peak_power)
    return state.relay_bits == 0 and 0 in source
