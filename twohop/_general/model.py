"""What the constraints are (Eqs. 3 to 5, and the limits of real hardware).

In each epoch each node sends for some time [s], radiates some energy [J] and carries some bits,
at most time · g(energy / time) and within its peak power. Every other rule is a `Limit` on
those six amounts.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._model.checks import Floats
from .epochs import NODES, Epochs

AMOUNTS = tuple(f"{node}_{what}" for node in NODES for what in ("time", "energy", "bits"))
HALF_DUPLEX = "half duplex"
QUEUE = "relay data"


class Limit(NamedTuple):
    """A stock that is drawn on in every epoch: use + kept ≤ supply + kept from the epoch before.

    Each value is one number, or an array with one for each epoch.

    Attributes:
        use: how much of the stock one unit of each of the `AMOUNTS` takes. Not negative, except
            in the relay's queue, which the source fills.
        supply: what is added at the start of the epoch.
        keep: the most that can be kept for the next epoch.
    """

    use: Mapping[str, Floats | float]
    supply: Floats | float
    keep: Floats | float = 0.0


Limits = dict[str, Limit]
Model = Callable[[Epochs], Limits]


def limits(epochs: Epochs) -> Limits:
    """Every rule of the scenario, by name."""
    link, data = epochs.link, epochs.scenario.data
    rules = {
        HALF_DUPLEX: Limit({"source_time": 1, "relay_time": 1}, epochs.length),
        QUEUE: Limit({"relay_bits": 1, "source_bits": -1}, 0, keep=link.relay_buffer),
    }
    if link.relay_buffer == 0:
        # Any other buffer can be kept within an epoch by handing over often enough.
        rules["no buffer"] = Limit({"source_bits": 1}, 0)
    if data is not None:
        rules["source data"] = Limit({"source_bits": 1}, epochs.arriving(*data), keep=math.inf)
    for node in NODES:
        if (harvest := epochs.scenario.harvest(node)) is not None:
            battery = getattr(link, f"{node}_battery")
            stored = np.minimum(epochs.arriving(harvest.times, harvest.energies), battery)
            use = {f"{node}_energy": 1, f"{node}_time": epochs.hops[node].circuit}
            # Energy kept beyond the room that the next packet leaves would overflow.
            rules[f"{node} energy"] = Limit(use, stored, keep=battery - np.append(stored[1:], 0))
    return rules
