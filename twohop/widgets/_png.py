"""From pixels to the PNG that a panel shows."""

import io
import struct
import textwrap
import zlib

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import putchunk

from ..plots import plain
from ..plots._looks import BLACK, GREY
from ..plots._style import house_style
from ._screen import Pixels, Screen

_LINE_HEIGHT, _LETTER_WIDTH = 0.17, 0.062  # inches, at 8 pt


def live(pixels: Pixels) -> bytes:
    """A PNG made in haste. Pillow would spend most of its time choosing a filter for each row."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each starts with filter 0, none
    rows[:, 1:] = pixels.reshape(height, -1)
    file = io.BytesIO()
    file.write(b"\x89PNG\r\n\x1a\n")
    putchunk(file, b"IHDR", struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0))  # 8-bit RGBA
    putchunk(file, b"IDAT", zlib.compress(rows.data, 1))
    putchunk(file, b"IEND")
    return file.getvalue()


@house_style()
def still(pixels: Pixels, dpi: float, result: str, note: str) -> bytes:
    """A small PNG of ``pixels``, above the text that a live panel shows beside them."""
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
    file = io.BytesIO()
    Image.fromarray(np.concatenate((pixels, Screen(strip).draw(strip)))[..., :3]).save(file, "png")
    return file.getvalue()
