"""The two hops, and the limits of the nodes at their ends (Eqs. 3 to 5)."""

import math
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from . import checks
from .concave import Rate, as_rate
from .profile import Profile
from .rates import Shannon

_CAPS = ("source_battery", "relay_battery", "relay_buffer", "source_peak_power")
_CIRCUITS = ("source_circuit_power", "relay_circuit_power")


@dataclass(frozen=True, repr=False)
class Link:
    """A source, a half-duplex decode-and-forward relay, and a destination.

    The relay needs a peak power, an energy limit or both. ``math.inf`` is no limit.

    Attributes:
        source_rate, relay_rate: each hop's `Shannon` rate, or any concave increasing g(P).
        relay_peak_power: P_M^R of Eq. 5 [W].
        relay_energy: E_Σ^R of Eq. 5 [J], or a `Profile` if the relay harvests too.
        source_battery, relay_battery: capacity [J]; what does not fit on arrival is lost.
        relay_buffer: most bits at the relay at any instant [bit].
        source_peak_power: cap on the source's transmit power [W].
        source_circuit_power, relay_circuit_power: drawn on top of the transmit power while
            that node sends [W].
    """

    source_rate: Rate
    relay_rate: Rate
    relay_peak_power: float = math.inf
    relay_energy: float | Profile = math.inf
    _: KW_ONLY
    source_battery: float = math.inf
    relay_battery: float = math.inf
    relay_buffer: float = math.inf
    source_peak_power: float = math.inf
    source_circuit_power: float = 0.0
    relay_circuit_power: float = 0.0

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("source_rate", "relay_rate"):
            values[name] = as_rate(name, values[name])
        budget = () if isinstance(self.relay_energy, Profile) else ("relay_energy",)
        for name in ("relay_peak_power", *budget, *_CAPS, *_CIRCUITS):
            values[name] = checks.number(
                name, values[name], zero=True, infinite=name not in _CIRCUITS
            )
        if self.relay_energy == math.inf:
            if self.relay_peak_power == math.inf:
                raise ValueError(
                    "the relay has no limit, so it would forward in no time: "
                    "give relay_peak_power, relay_energy or both"
                )
            if self.relay_battery < math.inf:
                raise ValueError(
                    "relay_battery needs relay_energy to say what fills it: "
                    "give the initial charge in J, or a Profile of the relay's harvest"
                )

    @property
    def extensions(self) -> tuple[str, ...]:
        """The names of everything in this link that goes beyond the paper's model."""
        names = [name for name in _CAPS if getattr(self, name) < math.inf]
        names += [name for name in _CIRCUITS if getattr(self, name) > 0]
        if isinstance(self.relay_energy, Profile):
            names.append("relay_energy as a Profile")
        if self.source_rate.times is not None or self.relay_rate.times is not None:
            names.append("fading")
        return tuple(names)

    def replace(self, **changes: Any) -> "Link":
        """A copy of this link with the given attributes changed."""
        return replace(self, **changes)

    def __repr__(self) -> str:
        given = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return f"Link({', '.join(f'{name}={getattr(self, name)!r}' for name in given)})"


def paper_link(**changes: Any) -> Link:
    """The link of Section V, with any `Link` keyword changed.

    Both hops have 1 MHz, 1e-19 W/Hz of noise and 100 dB of path loss, so an SNR of 1 at 1 mW.
    The relay's peak power is 10 mW.
    """
    rate = Shannon(1e6, 1e3)
    return Link(rate, rate, relay_peak_power=0.01).replace(**changes)
