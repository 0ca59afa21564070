"""From a figure to the PNG that a panel shows, quickly."""

import io
import textwrap

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ..plots import plain
from ..plots._looks import BLACK, GREY
from ..plots._style import house_style

Pixels = NDArray[np.uint8]

_LINE_HEIGHT, _LETTER_WIDTH = 0.17, 0.062  # inches, at 8 pt


class Screen:
    """Draws figures of one size. Matplotlib remembers the size of each text per renderer."""

    def __init__(self, fig: Figure) -> None:
        self.width, self.height = (round(inches * fig.dpi) for inches in fig.get_size_inches())
        self._renderer = RendererAgg(self.width, self.height, fig.dpi)

    def draw(self, fig: Figure) -> Pixels:
        self._renderer.clear()
        fig.draw(self._renderer)
        return np.array(self._renderer.buffer_rgba())


def png(pixels: Pixels, compression: int = 1) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).convert("RGB").save(file, "png", compress_level=compression)
    return file.getvalue()


@house_style()
def captioned(pixels: Pixels, dpi: float, result: str, note: str) -> bytes:
    """The still picture: ``pixels`` above the text that a live panel shows beside them."""
    width = pixels.shape[1] / dpi
    lines = [
        (line, color)
        for text, color in ((result, BLACK), (note, GREY))
        for paragraph in text.splitlines()
        for line in textwrap.wrap(paragraph, max(10, int((width - 0.2) / _LETTER_WIDTH)))
    ]
    strip = Figure((width, _LINE_HEIGHT * (len(lines) + 0.5)), dpi)
    for row, (line, color) in enumerate(lines):
        strip.text(0.1 / width, 1 - (row + 1) / (len(lines) + 0.5), plain(line), color=color)
    return png(np.concatenate((pixels, Screen(strip).draw(strip))), compression=6)
