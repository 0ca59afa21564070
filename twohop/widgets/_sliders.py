"""Sliders around any drawing function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from .. import plots
from ._knob import Knob
from ._panel import Frame, Panel
from ._screen import Pixels, Screen

_SPARE_MARGIN = 0.08  # inches, for tick labels that grow


def sliders(
    draw: Callable[..., str | None], /, *, figure: Mapping[str, Any] | None = None, **arguments: Any
) -> Panel:
    """A control for each `Knob`, above a picture that follows them. End a cell with this call.

    ``draw(axes, **arguments)`` gets empty axes and the knobs' values, draws, and returns a line
    or two of plain text. Arguments that are not knobs reach it as they are, so it needs no
    notebook globals. ``figure`` holds keywords for `plots.subplots`, which makes ``axes``; the
    default is one axes of page width::

        def draw(ax, deadline, profile):
            plots.energy(ax, profile, deadline)
            return f"{profile.before(deadline).total:.3g} J arrive in time"

        sliders(draw, deadline=Knob(0.1, 0.01, 1, unit="s", log=True), profile=profile)

    A ValueError from ``draw`` is shown in place of the result until a later setting works. At the
    starting values any error is raised, so that a broken notebook fails.
    """
    knobs = {name: knob for name, knob in arguments.items() if isinstance(knob, Knob)}
    if not knobs:
        raise ValueError("give at least one argument of draw as a Knob, such as n=Knob(5, 1, 10)")
    try:
        inspect.signature(draw).bind(None, **arguments)
    except TypeError as error:
        raise ValueError(f"draw must take (axes, {', '.join(arguments)}): {error}") from None
    panel = Panel(knobs, _Painter(draw, {"width": "page", **(figure or {})}, arguments))
    controls = w.HBox(list(panel.controls.values()), layout=dict(flex_flow="row wrap"))
    panel.children = [panel._sheet, controls, panel._result, panel.picture]
    panel._refresh()
    if panel.error is not None:
        raise panel.error
    return panel


class _Painter:
    """Runs ``draw`` on fresh axes, which keep their places from frame to frame."""

    def __init__(
        self, draw: Callable[..., Any], figure: dict[str, Any], arguments: dict[str, Any]
    ) -> None:
        self._draw, self._figure, self._arguments = draw, figure, arguments
        self._screen = Screen(plots.subplots(**figure)[0])
        self._places: list[Bbox] = []

    def __call__(self, /, **values: Any) -> Frame:
        fig, axes = plots.subplots(**self._figure)
        text = self._draw(axes, **self._arguments | values)
        pixels = self._in_old_places(fig)
        if pixels is None:
            fig.set_layout_engine("constrained", w_pad=_SPARE_MARGIN, h_pad=0.05)
            pixels = self._screen.draw(fig)
            self._places = [ax.get_position(original=True) for ax in fig.axes]
        return Frame(fig, pixels, "" if text is None else str(text))

    def _in_old_places(self, fig: Figure) -> Pixels | None:
        """Layout is most of a frame's cost, so it is done again only if something is cut off."""
        if len(fig.axes) != len(self._places):
            return None
        fig.set_layout_engine("none")
        ticks_on_top = any(
            ax.child_axes or ax.xaxis.get_label_position() == "top" for ax in fig.axes
        )
        for ax, place in zip(fig.axes, self._places, strict=True):
            ax.set_position(place)
            ax.set_in_layout(True)
            # To keep a title clear of ticks on top, matplotlib would build and measure every tick.
            ax._autotitlepos = ticks_on_top  # type: ignore[attr-defined]
        pixels = self._screen.draw(fig)
        inked = (pixels[[0, -1]] != pixels[0, 0]).any() or (
            pixels[:, [0, -1]] != pixels[0, 0]
        ).any()
        return None if inked else pixels
