"""Seeded Monte Carlo sweeps over Poisson harvests (Section V)."""

from .result import Sweep
from .run import sweep
from .workers import executor

__all__ = ["Sweep", "executor", "sweep"]
