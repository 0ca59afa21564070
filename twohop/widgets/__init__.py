"""Sliders for notebooks. Without a live kernel the same cell shows a still picture."""

from ._knob import Knob
from ._sliders import sliders

__all__ = ["Knob", "sliders"]
