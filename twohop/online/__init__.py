"""Policies that do not know the future, and the simulator that plays them. See docs/online.md."""

from ._dynamic import DynamicProgram
from ._replan import Replan
from ._simple import FixedFraction, SpendAsHarvested
from ._simulator import run
from ._spend import spend
from ._state import State

__all__ = ["DynamicProgram", "FixedFraction", "Replan", "SpendAsHarvested", "State", "run", "spend"]
