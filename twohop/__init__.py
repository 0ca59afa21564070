"""Optimal schedules for a two-hop link whose source lives on harvested energy."""

from ._model.checks import InfeasibleError
from ._model.concave import ConcaveRate
from ._model.link import Link, paper_link
from ._model.profile import Profile
from ._model.rates import Shannon
from ._model.replay import ScheduleError, verify
from ._model.schedule import Schedule
