"""One look for each thing drawn: colour-blind safe, and told apart in grey by dash and marker."""

import zlib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

# Okabe and Ito's palette, less the yellow that vanishes on white.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#666666", "#000000"
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY)

_LONG_DASH, _DASH_DOTS = (0, (7, 2)), (0, (4, 1.5, 1, 1.5, 1, 1.5))
_OTHER_COLOURS = (RED, GREEN, PURPLE, ORANGE, SKY, "#332288", "#882255")
_OTHER_DASHES = (_LONG_DASH, _DASH_DOTS, (0, (2, 1)), (0, (8, 1.5, 1, 1.5)), (0, (3, 3)))
_OTHER_MARKERS = "PX<>ph*d"


def _line(color: str, linestyle: Any, marker: str, label: str) -> Mapping[str, Any]:
    return MappingProxyType(dict(color=color, linestyle=linestyle, marker=marker, label=label))


LOOKS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        "bound": _line(BLACK, ":", "", "Bound"),
        "optimal": _line(BLUE, "-", "o", "Optimal"),
        "fixed scheduling": _line(RED, "--", "s", "Fixed scheduling"),
        "fixed power": _line(GREEN, "-.", "^", "Fixed power"),
        "best fixed power": _line(PURPLE, _DASH_DOTS, "v", "Best fixed power"),
        "source": _line(BLUE, "-", "", "Source"),
        "relay": _line(ORANGE, _LONG_DASH, "", "Relay"),
        "harvest": _line(BLACK, "-", "", "Harvested"),
        "dwf": _line(RED, "--", "", "DWF line"),
    }
)


def plain(text: object) -> str:
    """``text`` as a label that matplotlib shows letter for letter, in a legend too."""
    escaped = str(text).replace("$", r"\$")
    # A legend leaves out labels that start with an underscore.
    return "\u200b" + escaped if escaped.startswith("_") else escaped


def look(name: str, **changes: Any) -> dict[str, Any]:
    """Keywords for ``ax.plot``: color, linestyle, marker and label, with any ``changes``.

    A name outside `LOOKS` gets a look that depends on the name alone.
    """
    name = str(name)
    if known := LOOKS.get(name.replace("_", " ")):
        return {**known, **changes}
    code = zlib.crc32(name.encode(errors="replace"))
    # The three lengths share no factor, so every combination occurs.
    color = _OTHER_COLOURS[code % len(_OTHER_COLOURS)]
    dash = _OTHER_DASHES[code % len(_OTHER_DASHES)]
    marker = _OTHER_MARKERS[code % len(_OTHER_MARKERS)]
    return {**_line(color, dash, marker, plain(name)), **changes}
