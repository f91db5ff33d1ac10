"""Turning the bytes of a user's file into text, whichever editor or spreadsheet saved it."""

import codecs
import io
import lzma
import os
from pathlib import Path

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive, or a spreadsheet that is damaged or not of the kind .xlsx",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind .xls, or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0 MAT": "a MATLAB data file",
    b"MATLAB 7.3 MAT": "a MATLAB data file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF document",
}


def read_text(path: str | os.PathLike[str], *, limit: int) -> str:
    """Return a file's text, with "\\n" for line ends and no byte-order mark.

    UTF-8, UTF-16 and marked UTF-32 are recognised. Anything else is read as Windows-1252. ASCII
    characters come out right in any legacy code page, and other letters only in that one.

    Raises:
        ValueError: The file has more than `limit` bytes, or is not text.
    """
    data = _read_bytes(path, limit)
    for start, kind in _BINARY_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}, not text. Save or export it as plain text.")
    text = _decode(path, data)
    if "\0" in text:
        raise ValueError(f"{path} holds binary data, not text. Save it as plain text in UTF-8.")
    # Files that were joined have marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    location = Path(path)
    if location.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the path of a file.")
    if not location.exists():
        raise FileNotFoundError(f"There is no file {path}. Check its name and folder.")
    if location.stat().st_size <= limit:
        with open(location, "rb") as file:
            data = file.read(limit + 1)  # A pipe does not tell its size.
        if data.startswith(b"\xfd7zXZ") and len(data) <= limit:  # as moocore's data sets are
            try:
                with lzma.open(io.BytesIO(data)) as archive:
                    data = archive.read(limit + 1)
            except (EOFError, lzma.LZMAError) as error:
                raise ValueError(f"{path} is a damaged xz archive ({error}).") from None
        if len(data) <= limit:
            return data
    size = f"{limit / 2**20:g} MiB" if limit >= 2**20 else f"{limit} bytes"
    raise ValueError(f"{path} is larger than the limit of {size} for this kind of file.")


def _decode(path: str | os.PathLike[str], data: bytes) -> str:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None and not _is_mostly_utf8(data):
            return data.decode("cp1252", errors="replace")
        encoding = encoding or "utf-8"
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise ValueError(
            f"{path}, line {line}: the file starts as {encoding.upper()}, but is damaged or in "
            "another encoding from here. Save it again as UTF-8."
        ) from error


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether its sound letters beyond ASCII are as many as its faults. Chance gives far fewer."""
    text = data.decode("utf-8", errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return beyond_ascii >= 2 * text.count("\ufffd")


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a mark declares, or UTF-16 where every second byte is zero."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
