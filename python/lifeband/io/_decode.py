"""From the bytes of a text file to UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

from lifeband._base._errors import DataError, require

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gbk": "simplified Chinese",
    "cp949": "Korean",
    "cp950": "traditional Chinese",
}
_LATIN = ("cp1252", "cp1250", "cp1254")
_SAMPLE_BYTES = 1 << 16

_Arguments = ParamSpec("_Arguments")
_Read = TypeVar("_Read")
# The code pages that the file being read may be in, if one of them had to be guessed.
_POSSIBLE: ContextVar[Sequence[str]] = ContextVar("possible code pages", default=())


def asks_for_encoding(reader: Callable[_Arguments, _Read]) -> Callable[_Arguments, _Read]:
    """Where a reader's remedy would rest on text that may be garbled, ask for the encoding."""

    @wraps(reader)
    def read(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Read:
        token = _POSSIBLE.set(())
        try:
            return reader(*arguments, **options)
        except DataError as error:
            problem, _, remedy = str(error).partition("; ")
            quoted = problem + remedy if "failure_values" in remedy else remedy
            if quoted.isascii() or not _POSSIBLE.get():
                raise
            choices = (
                f'encoding="{page}" if it is {_CODE_PAGES[page]}' for page in _POSSIBLE.get()
            )
            raise DataError(
                "the text is not UTF-8, and its words do not show which code page it is in; pass "
                + ", or ".join(choices)
            ) from None
        finally:
            _POSSIBLE.reset(token)

    return read


def is_parquet(head: bytes) -> bool:
    # A text file may well start with a column named PAR1.
    return head.startswith(b"PAR1") and head[4:5] not in (b",", b";", b"\t", b"\n", b"\r", b"0")


def to_utf8(raw: bytes, encoding: str | None, names: Sequence[str], notes: list[str]) -> bytes:
    """Decode `raw`. The column `names` that are wanted help to tell one code page from another."""
    encoding = encoding or _marked_encoding(raw)
    if encoding is not None:
        raw = _decode(raw, encoding).encode(errors="replace")
    elif _is_binary(raw):
        raise DataError("the file is not text, an xlsx workbook or Parquet; save it as one of them")
    elif not raw.isascii():
        try:
            raw.decode()
        except UnicodeDecodeError:
            raw = _decode_legacy(raw, names, notes).encode()
    return _plain_lines(raw)


def lines_to_utf8(raw: bytes, encoding: str | None) -> bytes | None:
    """As `to_utf8`, for some whole lines of a file. None if it takes the whole file to tell."""
    try:
        if encoding is None:
            if _marked_encoding(raw) or _is_binary(raw):
                return None
            if not raw.isascii():
                raw.decode()
        elif '\n"'.encode(encoding).endswith(b'\n"'):
            raw = raw.decode(encoding).encode(errors="replace")
        else:
            return None
    except UnicodeError:
        return None
    return _plain_lines(raw)


def _is_binary(raw: bytes) -> bool:
    return bool(re.search(rb"[\x01-\x08\x0e-\x19].*[\x01-\x08\x0e-\x19]", raw[:1024], re.DOTALL))


def _plain_lines(raw: bytes) -> bytes:
    # Marks also turn up in the middle, where files were joined. One byte is quicker to look for.
    if codecs.BOM_UTF8[:1] in raw:
        raw = raw.replace(codecs.BOM_UTF8, b"")
    raw = raw.rstrip(b"\x1a")
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # The csv module of Python 3.10 refuses NUL, which fixed-width exports use as padding.
    return raw.replace(b"\0", b" ")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:1024]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise DataError(
            f"line {line} is not valid {encoding} text: the file is cut short or has another "
            'encoding; save it as UTF-8, or name its encoding, as in encoding="cp1252"'
        ) from None


def _decode_legacy(raw: bytes, names: Sequence[str], notes: list[str]) -> str:
    text = raw.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    sound = len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    if sound > 2 * stray:
        first = re.search("[\udc80-\udcff]", text)
        line = text.count("\n", 0, first.start() if first else 0) + 1
        notes.append(f"bytes that are not UTF-8, first on line {line}, were read as cp1252")
        return re.sub(
            "[\udc80-\udcff]+",
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
            text,
        )
    encoding = _code_page(raw, names)
    notes.append(
        f"the text is not UTF-8 and was read as {encoding}; if names look wrong, pass "
        'encoding="NAME"'
    )
    return raw.decode(encoding, "replace")


def _code_page(raw: bytes, names: Sequence[str]) -> str:
    if foreign := [name for name in names if not name.isascii()]:
        for encoding in _CODE_PAGES:
            head = raw[:_SAMPLE_BYTES].decode(encoding, "replace").casefold()
            if all(name.casefold() in head for name in foreign):
                return encoding
    # Digits and separators would drown the little text that a table of numbers has.
    cells = re.split(rb'[\r\n,;\t"]+', raw[max(0, _first_high_byte(raw) - 64) :][:_SAMPLE_BYTES])
    sample = b" ".join(dict.fromkeys(cell for cell in cells[:-1] or cells if not cell.isascii()))
    runs = re.findall(rb"[\x80-\xff]+", sample)
    guess = "cp1252"
    # Detectors do badly on lone accents among plain letters.
    if sum(map(len, runs)) >= 1.5 * len(runs) or re.search(rb"[\x81-\x8f]", sample):
        detector = require("charset_normalizer", "cli")
        best = detector.from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
        guess = str(best.encoding) if best else guess
    readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    if guess not in _LATIN or len({readings[page] for page in _LATIN}) > 1:
        _POSSIBLE.set([page for page, text in readings.items() if "\ufffd" not in text])
    return guess


def _first_high_byte(raw: bytes) -> int:
    match = re.search(rb"[\x80-\xff]", raw)
    return match.start() if match else 0
