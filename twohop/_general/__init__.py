"""One solver for everything beyond the paper's model, linear in the number of epochs."""

from .finish import tmin
from .model import Limit, limits
from .slots import slotted
from .throughput import rmax

__all__ = ["Limit", "limits", "rmax", "slotted", "tmin"]
