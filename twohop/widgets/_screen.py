"""Draw a figure for the screen, several times faster than matplotlib does unaided.

Most of a small figure's cost is in its ticks: each is an object of five artists, and each label is
laid out three times and rendered once. Here one tick is moved along the axis, and each label is
rendered once and then pasted wherever it recurs.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from .._model.checks import Floats

Pixels = NDArray[np.uint8]

_MAX_STAMPS = 5000
_BLEED = 2  # pixels of ink outside a text's own box


class _Stamp(NamedTuple):
    """A rendered artist, bottom row first, and its box relative to its anchor [pixels]."""

    pixels: Pixels
    box: Bbox


class Screen:
    """Draws any number of figures of the size of ``fig``."""

    def __init__(self, fig: Figure) -> None:
        width, height = (int(inches * fig.dpi + 1e-6) for inches in fig.get_size_inches())
        self._renderer = RendererAgg(width, height, fig.dpi)
        self._scratch = RendererAgg(width, height, fig.dpi)
        self._stamps: dict[tuple[Any, ...], _Stamp] = {}
        self._letters: dict[tuple[Any, ...], tuple[_Stamp, int]] = {}

    def draw(
        self, fig: Figure, unchanging: Sequence[Artist] = (), numbers: Sequence[Text] = ()
    ) -> Pixels:
        """The RGBA pixels of ``fig``, which is left fit for saving in the ordinary way.

        The ``unchanging`` artists are rendered on the first call alone. ``numbers`` are texts that
        differ every time, and are pasted letter by letter: plain, and set on their left baseline.
        """
        plain = [ax for ax in fig.axes if ax.name == "rectilinear"]
        shortcuts: dict[Any, Any] = dict.fromkeys(unchanging, self._draw_unchanging)
        shortcuts |= dict.fromkeys(numbers, self._draw_letters)
        shortcuts |= {axis: self._draw_axis for ax in plain for axis in (ax.xaxis, ax.yaxis)}
        self._reach: dict[Axis, Bbox] = {}
        self._renderer.clear()
        for artist, shortcut in shortcuts.items():
            artist.draw = partial(shortcut, artist)
        try:
            fig.draw(self._renderer)
        finally:
            for artist in shortcuts:
                del artist.draw
        for axis in self._reach:
            self._draw_label(axis)
        return np.array(self._renderer.buffer_rgba())

    def _draw_unchanging(self, artist: Artist, _: RendererAgg) -> None:
        if (artist,) not in self._stamps:
            self._stamps[artist,] = self._render(artist, np.zeros(2))
        self._stamp(self._stamps[artist,], np.zeros(2))

    def _draw_letters(self, text: Text, renderer: RendererAgg) -> None:
        pen = text.get_transform().transform(text.get_unitless_position()).round()
        font = text.get_fontproperties()
        look = hash(font), to_rgba(text.get_color())
        for letter in text.get_text():
            if (key := (letter, *look)) not in self._letters:
                alone = Text(10, 20, letter, color=text.get_color(), fontproperties=font)
                alone.set_figure(text.figure)
                fenced, fence = (
                    renderer.get_text_width_height_descent(sample, font, ismath=False)[0]
                    for sample in (f"|{letter}|", "||")
                )
                self._letters[key] = self._render(alone, np.array([10, 20])), round(fenced - fence)
            stamp, advance = self._letters[key]
            self._stamp(stamp, pen)
            pen[0] += advance

    def _draw_axis(self, axis: Any, renderer: RendererAgg) -> None:
        if not axis.get_visible():
            return
        ticks = list(_ticks_in_view(axis))
        if axis.major.formatter.get_offset():  # the "1e6" in a corner
            type(axis).draw(axis, renderer)
            return
        boxes = [axis.axes.bbox]
        for tick, place, text in ticks:
            tick.update_position(place)
            for line in (tick.gridline, tick.tick1line, tick.tick2line):
                if line.get_visible():
                    line.draw(renderer)
            for label in (tick.label1, tick.label2):
                if text and label.get_visible():
                    label.set_text(text)
                    boxes.append(self._paste(label))
        self._reach[axis] = Bbox.union(boxes)

    def _draw_label(self, axis: Any) -> None:
        """Beyond the tick labels, and in line with the labels of the axes above and below."""
        label, side = axis.label, axis.get_label_position()
        if not (label.get_text() and label.get_visible()):
            return
        if label.get_transform() is not axis.axes.transAxes:  # else placed by set_label_coords
            edge = {"left": "x0", "right": "x1", "bottom": "y0", "top": "y1"}[side]
            outward = 1 if edge.endswith("1") else -1
            reach = outward * max(
                outward * getattr(box, edge)
                for other, box in self._reach.items()
                if abs(getattr(other.axes.bbox, edge) - getattr(axis.axes.bbox, edge)) < 1
            )
            place = reach + outward * axis.labelpad * self._renderer.dpi / 72
            (label.set_x if edge.startswith("x") else label.set_y)(place)
        self._paste(label)

    def _paste(self, text: Text) -> Bbox:
        anchor = text.get_transform().transform(text.get_unitless_position())
        key = (
            *(text.get_text(), hash(text.get_fontproperties()), to_rgba(text.get_color())),
            *(text.get_rotation(), text.get_horizontalalignment(), text.get_verticalalignment()),
        )
        if key not in self._stamps:
            if len(self._stamps) >= _MAX_STAMPS:
                self._stamps.clear()
            middle = np.array([self._scratch.width // 2, self._scratch.height // 2])
            transform, position = text.get_transform(), text.get_position()
            text.set(transform=None, position=middle)
            try:
                self._stamps[key] = self._render(text, middle)
            finally:
                text.set(transform=transform, position=position)
        return self._stamp(self._stamps[key], anchor.round())

    def _render(self, artist: Artist, anchor: Floats) -> _Stamp:
        self._scratch.clear()
        type(artist).draw(artist, self._scratch)
        box = artist.get_window_extent(self._scratch)
        low, high = np.maximum(np.floor(box.min), _BLEED), np.ceil(box.max)
        (x0, y0), (x1, y1) = (low - _BLEED).astype(int), (high + _BLEED).astype(int)
        pixels = np.asarray(self._scratch.buffer_rgba())[::-1][y0:y1, x0:x1].copy()
        return _Stamp(pixels, Bbox([low - anchor, high - anchor]))

    def _stamp(self, stamp: _Stamp, anchor: Floats) -> Bbox:
        box = stamp.box.translated(*anchor)
        x, y = int(box.x0) - _BLEED, int(box.y0) - _BLEED
        self._renderer.draw_image(self._renderer.new_gc(), x, y, stamp.pixels)
        return box


def _ticks_in_view(axis: Any) -> Iterator[tuple[Tick, float, str]]:
    """A tick to draw with, a place and a label. The first tick stands in for any not yet made."""
    scale = axis.get_transform().transform
    low, high = sorted(scale(axis.get_view_interval()))
    leeway = 1e-9 * (high - low)
    for kind in ("major", "minor"):
        if isinstance(getattr(axis, kind).locator, NullLocator):
            continue
        places = np.asarray(getattr(axis, f"get_{kind}ticklocs")(), dtype=float)
        if not places.size:
            continue
        texts = getattr(axis, kind).formatter.format_ticks(places)
        made = getattr(axis, f"{kind}Ticks")
        for n, scaled in enumerate(scale(places)):
            if low - leeway <= scaled <= high + leeway:
                yield made[n if n < len(made) else 0], places[n], texts[n]
