"""The paper's model, solved by directional water-filling (DWF)."""

from .optimum import rmax, tmin

__all__ = ["rmax", "tmin"]
