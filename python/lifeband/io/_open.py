"""Opening a file of any kind, which is told by its content and not by its name."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from lifeband._base._errors import DataError, require

from ._decode import is_parquet
from ._options import FileOptions

if TYPE_CHECKING:
    from ._table import Table

File = str | os.PathLike[str] | IO[Any]

# A text file of more bytes than this is read a block at a time.
STREAM_ABOVE_BYTES = 8 << 20

_ZIP = b"PK\x03\x04"
_COMPRESSED = "is compressed; unpack it first, or pipe it in and give - as the file"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old (xls) or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": _COMPRESSED,
    b"\xfd7zXZ": _COMPRESSED,
    b"\x28\xb5\x2f\xfd": _COMPRESSED,
    b"%PDF": "is a PDF; save the table as CSV, xlsx or Parquet",
}


def read_table(
    file: File, options: FileOptions | None = None, names: Iterable[str | None] = ()
) -> Table:
    """The table in a file; '-' is standard input.

    `names` are the columns that the user asked for. They help to find the header and the sheet.
    """
    require("polars", "cli")
    from ._delimited import read_delimited
    from ._parquet import read_parquet
    from ._stream import read_streamed
    from ._workbook import read_workbook

    options = options or FileOptions()
    wanted = [str(name) for name in names if name is not None]
    if options.sheet is None and (path := _large_text(file)) is not None:
        with _reading(file):
            if (table := read_streamed(path, options, wanted)) is not None:
                return table
    content = _content(file)
    if isinstance(content, bytes) and content.startswith(_ZIP):
        return read_workbook(content, options, wanted)
    if options.sheet is not None:
        raise DataError("a sheet was named, but the file is not a workbook; leave the sheet out")
    if isinstance(content, Path) or is_parquet(content):
        return read_parquet(content, options)
    for signature, reason in _REFUSED.items():
        if content.startswith(signature):
            raise DataError(f"the file {reason}")
    return read_delimited(content, options, wanted)


def _large_text(file: File) -> Path | None:
    """The path, if it is that of a large file of no other known kind."""
    if file == "-" or not isinstance(file, str | os.PathLike):
        return None
    path = Path(os.path.expanduser(file))
    with _reading(file):
        if not path.is_file() or path.stat().st_size <= STREAM_ABOVE_BYTES:
            return None
        with path.open("rb") as stream:
            head = stream.read(8)
    return None if is_parquet(head) or head.startswith((_ZIP, *_REFUSED)) else path.absolute()


def _content(file: File) -> bytes | Path:
    """The bytes, or the path of a Parquet file or folder, which is not read whole."""
    if file == "-":
        if sys.stdin is None:
            raise DataError("standard input is closed; give a file")
        file = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "read"):
            raise DataError(f"expected a path or an open file, not a {type(file).__name__}")
        content = file.read()
        return content.encode(errors="replace") if isinstance(content, str) else bytes(content)
    path = Path(os.path.expanduser(file))
    with _reading(file):
        if os.fspath(file) and path.is_dir():
            return path.absolute()
        with path.open("rb") as stream:
            if path.is_file():
                if is_parquet(stream.read(5)):
                    return path.absolute()
                stream.seek(0)
            return stream.read()


@contextmanager
def _reading(file: Any) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = (
            "it is a folder"
            if os.path.isdir(file or ".")
            else (error.strerror or str(error)).lower()
        )
        raise DataError(f"cannot read {os.fspath(file)!r}: {reason}") from None
