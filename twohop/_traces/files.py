"""From a path to lines of text, within the limits of size."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

MAX_BYTES = 400_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 2_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
    b"%RLD": "a binary RocketLogger file",
    b"MATLAB ": "a MATLAB file",
}
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


def limit(count: int, most: int, what: str) -> None:
    if count > most:
        raise ValueError(
            f"it has more than the limit of {most:,} {what}; "
            "cut it to the part you need, or average neighbouring samples"
        )


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        limit(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    limit(len(data), MAX_BYTES, "bytes")
    return data


def decode(data: bytes, encoding: str | None) -> str:
    """``data`` as text with \\n for every line end."""
    for mark, name in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise ValueError(f"it is {name}; save it as CSV or xlsx, or pass a DataFrame")
    if encoding is not None:
        try:
            text = data.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"encoding={encoding!r} cannot decode it: {error}") from None
    elif wide := _wide_encoding(data):
        text = data.decode(wide, "replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # Digits are the same in every code page. A µ from another one becomes an unknown
            # unit, which is asked for.
            text = data.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    head = text[:4096]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) / 50:
        raise ValueError("it is not text; save it as CSV or xlsx, or pass a DataFrame")
    for stray in ("\ufeff", "\x00", "\x1a"):
        text = text.replace(stray, "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limit(text.count("\n"), MAX_ROWS, "lines")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
