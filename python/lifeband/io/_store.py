"""Saving data and results to a file, and loading them in this or any later release."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from lifeband._base._errors import DataError, held_warnings, warn
from lifeband._core import __version__

from ._write import check_target, write_whole

FORMAT_VERSION = 1
_ZIP_START = b"PK\x03\x04"


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Save data or a result to a file that every later release of lifeband can load.

    The file is a zip of JSON and NumPy arrays, which other software can read. It is written whole
    or not at all. A fitted result is stored as the call that made it, so the file holds its data,
    with every column. To pass on only the numbers, save a `Band` or an `Estimate`.

    Parameters
    ----------
    result : data, result, dict or list
        `Lifetimes`, `SystemRecords`, a `Structure`, or any curve, band, estimate, test or other
        result. Dicts, lists and tuples may hold these, and also numbers, text, dates and arrays.
    path : str or path-like
        The file to write or replace. The usual ending is ".lifeband".

    Raises
    ------
    DataError
        If `result` holds something else, or the file cannot be written.

    See Also
    --------
    load : Read the file.
    report : A page for people to read.

    Examples
    --------
    >>> import tempfile
    >>> import lifeband as lb
    >>> fit = lb.weibull(lb.datasets.load("generator_fans"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lb.save(fit, f"{folder}/fans.lifeband")
    ...     lb.load(f"{folder}/fans.lifeband").shape == fit.shape
    True
    """
    from ._archive import ArchiveWriter
    from ._encoding import Encoder

    check_target(target := _as_path(path))
    archive = ArchiveWriter()
    encoder = Encoder(archive)
    try:
        with held_warnings():
            value = encoder.encode(result)
    except RecursionError:
        raise DataError("a dict or list that holds itself cannot be saved") from None
    header = {"format": "lifeband", "version": FORMAT_VERSION, "written_by": __version__}
    write_whole(target, archive.finish({**header, "value": value, "objects": encoder.objects}))


def load(path: str | os.PathLike[str]) -> Any:
    """Load the data or result that `save` wrote, in this or any earlier release.

    No code in the file is run. A fitted result is fitted again from its stored data, options and
    seed, so loading takes about as long as fitting did. The fit's warnings are not repeated.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    object
        What was saved, with the same values and limits.

    Raises
    ------
    DataError
        If the file is missing, damaged, not one of lifeband's, or needs a later release.

    Warns
    -----
    DataWarning
        If a fit now gives other numbers than were saved, as it may once a method is corrected.

    See Also
    --------
    save : Write the file.
    read_lifetimes : Read a CSV, Excel or Parquet file.

    Examples
    --------
    >>> import tempfile
    >>> import lifeband as lb
    >>> fans = lb.datasets.load("generator_fans")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lb.save({"data": fans, "curve": lb.kaplan_meier(fans)}, f"{folder}/fans.lifeband")
    ...     study = lb.load(f"{folder}/fans.lifeband")
    >>> study["data"].n_failures
    12
    """
    from ._archive import ArchiveReader
    from ._encoding import Decoder, UnknownName

    source = _as_path(path)
    name = repr(str(source))
    content = _zip_content(source, name)
    try:
        archive = ArchiveReader(content)
        document = archive.document()
    except Exception as error:
        raise _damaged(name, error) from error
    writer = _check_header(document, name)
    try:
        with held_warnings():
            decoder = Decoder(archive, document["objects"])
            value = decoder.decode(document["value"])
    except UnknownName as error:
        raise _needs_later(name, writer, f"uses {error.args[0]!r:.60}") from None
    except DataError as error:
        raise DataError(
            f"{name} holds data or options that lifeband {__version__} refuses; it was saved by "
            f"{writer}, and may have been changed since. The cause: {error}"
        ) from error
    except Exception as error:
        raise _damaged(name, error) from error
    if changes := decoder.changes:
        others = f" (and {len(changes) - 1:,} more)" if changes[1:] else ""
        warn(
            f"{name} was saved by {writer}, and lifeband {__version__} gives different numbers: "
            f"{changes[0]}{others}; check what was decided from the old ones, which are still in "
            "the file"
        )
    return value


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise DataError(f"path must be the name of a file, not {path!r:.60}")
    return Path(path)


def _zip_content(source: Path, name: str) -> bytes:
    try:
        with source.expanduser().open("rb") as stream:
            start = stream.read(len(_ZIP_START))
            if start == _ZIP_START:
                return start + stream.read()
    except OSError as error:
        raise DataError(f"cannot read {name}: {str(error.strerror).lower()}") from None
    if _ZIP_START.startswith(start):
        raise _damaged(name, EOFError("it is empty or cut short"))
    raise _foreign(name)


def _check_header(document: Any, name: str) -> str:
    """The release that wrote the file, for messages."""
    if not isinstance(document, dict) or document.get("format") != "lifeband":
        raise _foreign(name)
    version, writer = document.get("version"), f"lifeband {document.get('written_by')!s:.30}"
    if type(version) is not int or version < 1:
        raise _damaged(name, ValueError("it has no format version"))
    if version > FORMAT_VERSION:
        raise _needs_later(name, writer, f"is in version {version} of the format")
    return writer


def _foreign(name: str) -> DataError:
    return DataError(
        f"{name} is not a file that lifeband.save wrote, or is damaged; for a table of data, use "
        "read_lifetimes"
    )


def _damaged(name: str, error: Exception) -> Exception:
    """The zip, JSON and NumPy readers each have many errors for bad input. All mean the same."""
    if isinstance(error, MemoryError):
        return MemoryError(f"there is not enough memory to load {name}")
    cause = f"it lacks {error}" if type(error) is KeyError else str(error) or "it is cut short"
    return DataError(f"{name} is damaged or incomplete ({cause:.150}); get another copy of it")


def _needs_later(name: str, writer: str, what: str) -> DataError:
    return DataError(
        f"{name} was saved by {writer} and {what}, which lifeband {__version__} does not have; "
        "upgrade with: pip install --upgrade lifeband"
    )
