"""Measured traces: file → table → clock and readings → profile, with a report."""

from .reader import read_trace
from .report import Trace

__all__ = ["Trace", "read_trace"]
