"""From the bytes of a text file to UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence

from lifeband._base._errors import DataError, require

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 1 << 16


def to_utf8(raw: bytes, encoding: str | None, names: Sequence[str], notes: list[str]) -> bytes:
    """Decode `raw`. The column `names` that are wanted help to tell one code page from another."""
    encoding = encoding or _marked_encoding(raw)
    if encoding is not None:
        raw = _decode(raw, encoding).encode(errors="replace")
    elif re.search(rb"[\x01-\x08\x0e-\x19].*[\x01-\x08\x0e-\x19]", raw[:1024], re.DOTALL):
        raise DataError("the file is not text, an xlsx workbook or Parquet; save it as one of them")
    elif not raw.isascii():
        try:
            raw.decode()
        except UnicodeDecodeError:
            raw = _decode_legacy(raw, names, notes).encode()
    # Marks also turn up in the middle, where files were joined.
    raw = raw.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a")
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
    if sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81-\x8f]", sample):
        return "cp1252"  # Lone accents among plain letters, on which detectors do badly.
    detector = require("charset_normalizer", "cli")
    best = detector.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return str(best.encoding) if best else "cp1252"


def _first_high_byte(raw: bytes) -> int:
    match = re.search(rb"[\x80-\xff]", raw)
    return match.start() if match else 0
