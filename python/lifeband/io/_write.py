"""Writing a file whole or not at all, and never over the input."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from lifeband._base._errors import DataError


def check_target(target: Path, inputs: Iterable[str | None] = ()) -> None:
    """Refuse a target that cannot be written, or is an input under any name or link.

    An input of None or '-' is standard input, which may have been redirected from the target.
    """
    target = target.expanduser()
    if target.is_dir():
        raise DataError(f"cannot write {str(target)!r}: it is a folder; give a file name")
    if not target.resolve().parent.is_dir():
        raise DataError(f"cannot write {str(target)!r}: its folder does not exist")
    for name in inputs:
        same = False
        with contextlib.suppress(OSError, ValueError, AttributeError):
            read = sys.stdin.fileno() if name in (None, "-") else os.path.expanduser(str(name))
            same = target.is_file() and os.path.samestat(os.stat(read), target.stat())
        if same:
            raise DataError(f"{str(target)!r} is the input file; write to another")


def write_whole(target: Path, content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there."""
    path = target.expanduser()
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # A pipe or a device, which must not be replaced.
            return
        path = path.resolve()
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(0, "it is read-only")
        draft = path.with_name(f".lifeband-{os.urandom(6).hex()}.part")
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"cannot write {str(target)!r}: {str(error.strerror).lower()}") from None
