"""Sliders for notebooks. Without a live kernel the same cell shows a still picture."""

from ._explorer import explorer
from ._knob import Knob
from ._sliders import sliders

__all__ = ["Knob", "explorer", "sliders"]
