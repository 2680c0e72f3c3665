"""The container of a saved file: a zip of one JSON document and NumPy arrays."""

from __future__ import annotations

import hashlib
import io
import json
import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifeband._base._arrays import read_only
from lifeband._base._errors import DataError

DOCUMENT = "lifeband.json"
# The only types of array, by NumPy's letter for their kind. None of them can hold an object.
_DTYPES = {"b": "|b1", "i": "<i8", "f": "<f8", "M": "<M8[us]"}
# Deflate cannot shrink anything by more than this.
_MOST_SHRINKAGE = 1032


class ArchiveWriter:
    """Holds each distinct array once."""

    def __init__(self) -> None:
        self._content = io.BytesIO()
        self._zip = zipfile.ZipFile(self._content, "w")
        self._names: dict[bytes, str] = {}

    def add(self, array: NDArray[Any]) -> str:
        """The name of the member that holds `array`."""
        dtype = _DTYPES.get(array.dtype.kind.replace("u", "i"))
        if dtype is None or not np.can_cast(array.dtype, dtype):
            raise DataError(f"an array of {array.dtype} cannot be saved; convert it to floats")
        stream = io.BytesIO()
        # The view drops the empty metadata that pickling gives dates, of which NumPy 1 warns.
        np.save(stream, array.astype(dtype, "C", copy=False).view(dtype), allow_pickle=False)
        content = stream.getvalue()
        digest = hashlib.sha256(content).digest()
        if digest not in self._names:
            self._names[digest] = f"arrays/{len(self._names)}.npy"
            self._write(self._names[digest], content)
        return self._names[digest]

    def finish(self, document: dict[str, Any]) -> bytes:
        self._write(DOCUMENT, json.dumps(document, indent=1, allow_nan=False).encode())
        self._zip.close()
        return self._content.getvalue()

    def _write(self, name: str, content: bytes) -> None:
        # No member has a time of writing, so that one result always gives the same bytes.
        member = zipfile.ZipInfo(name)
        member.external_attr = 0o644 << 16
        self._zip.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)


class ArchiveReader:
    """Checks each member against its checksum, and takes no declared size on trust."""

    def __init__(self, content: bytes) -> None:
        self._size = len(content)
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._arrays: dict[str, NDArray[Any]] = {}

    def document(self) -> Any:
        """None if the zip has no such member."""
        return json.loads(self._read(DOCUMENT)) if DOCUMENT in self._zip.namelist() else None

    def array(self, name: str) -> NDArray[Any]:
        if name not in self._arrays:
            content = self._read(name)
            stream = io.BytesIO(content)
            if np.lib.format.read_magic(stream) != (1, 0):
                raise ValueError(f"{name} is not in version 1.0 of NumPy's format")
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
            if by_column or dtype.str not in _DTYPES.values():
                raise ValueError(f"{name} holds a type of array that the format does not have")
            if math.prod(shape) * dtype.itemsize != len(content) - stream.tell():
                raise ValueError(f"{name} is not of the size that it declares")
            array = np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape)
            # Read-only, because several objects may share it.
            self._arrays[name] = read_only(array.astype(dtype.newbyteorder("=")))
        return self._arrays[name]

    def _read(self, name: str) -> bytes:
        member = self._zip.getinfo(name)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{name} is compressed in a way that the format does not have")
        if not member.file_size / _MOST_SHRINKAGE <= member.compress_size <= self._size:
            raise ValueError(f"{name} is not of the size that it declares")
        with self._zip.open(member) as stream:
            # Asking for one byte more reaches the end, which is where the checksum is compared.
            return stream.read(member.file_size + 1)
