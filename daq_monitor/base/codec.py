"""Snapshots as bytes: versioned, checksummed, and free of pickle, so reading one runs no code.

Format 1 is a header (magic, version, CRC-32 of all that follows), the length of a JSON text, the
text, then each array's bytes. In the text an array is an object whose only key is `_ARRAY`,
and a string of bytes is one whose only key is `_BYTES`.
"""

import json
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.errors import DaqMonitorError

_MAGIC, _VERSION = b"DAQS", 1
_HEADER, _LENGTH = struct.Struct("<4sHI"), struct.Struct("<I")
_ARRAY, _BYTES = "\0array", "\0bytes"  # no name in a configuration can hold a NUL
_SMALLEST_TO_COMPRESS = 256


class DamagedData(DaqMonitorError):
    """Stored bytes are not the ones that were written."""


def encode(snapshot: Snapshot, *, compress: bool = True) -> bytes:
    """Return a snapshot as bytes. It decodes exactly, except that a tuple becomes a list."""
    chunks: list[bytes] = []

    def describe(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, bytes):
            chunks.append(value)
            return {_BYTES: len(value)}
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"a snapshot cannot hold {value!r}")
        kept = _narrowed(value)
        compressed = compress and kept.nbytes >= _SMALLEST_TO_COMPRESS
        chunks.append(_deflate(kept) if compressed else kept.tobytes())
        return {_ARRAY: [value.dtype.str, value.shape, kept.dtype.str, compressed, len(chunks[-1])]}

    text = json.dumps(snapshot, default=describe, separators=(",", ":")).encode()
    parts = [_LENGTH.pack(len(text)), text, *chunks]
    crc = 0
    for part in parts:
        crc = zlib.crc32(part, crc)
    return b"".join([_HEADER.pack(_MAGIC, _VERSION, crc), *parts])


def check(data: bytes) -> bytes:
    """Return `data` if it is exactly what `encode` returned, and raise DamagedData if not."""
    if not isinstance(data, bytes) or len(data) < _HEADER.size + _LENGTH.size:
        raise DamagedData("a record is cut short")
    crc = zlib.crc32(memoryview(data)[_HEADER.size :])
    if _HEADER.unpack_from(data) != (_MAGIC, _VERSION, crc):
        raise DamagedData("a record fails its checksum")
    return data


def checksum(data: bytes) -> int:
    """Return the checksum that `encode` wrote in the header of `data`."""
    return int(_HEADER.unpack_from(data)[-1])


def decode(data: bytes) -> Snapshot:
    """Return the snapshot, or raise DamagedData if `data` is not what `encode` returned."""
    (text_bytes,) = _LENGTH.unpack_from(check(data), _HEADER.size)
    body = memoryview(data)[_HEADER.size + _LENGTH.size :]
    position = text_bytes

    def rebuild(table: dict[str, Any]) -> Any:
        nonlocal position
        if _BYTES in table:
            position += table[_BYTES]
            return bytes(body[position - table[_BYTES] : position])
        if _ARRAY not in table:
            return table
        dtype, shape, kept_dtype, compressed, size = table[_ARRAY]
        chunk = body[position : position + size]
        position += size
        kept = _inflate(chunk, kept_dtype) if compressed else np.frombuffer(chunk, kept_dtype)
        return kept.astype(dtype).reshape(shape)

    snapshot: Snapshot = json.loads(bytes(body[:text_bytes]), object_hook=rebuild)
    return snapshot


def _narrowed(array: NDArray[Any]) -> NDArray[Any]:
    """Return an array of whole numbers in the smallest type that holds them."""
    if array.dtype.kind == "i" and array.size:
        largest = max(int(array.max()), -int(array.min()) - 1)
        return array.astype(np.min_scalar_type(-largest - 1))
    return array


def _deflate(array: NDArray[Any]) -> bytes:
    """Compress all first bytes, then all second bytes and so on, since high bytes repeat."""
    by_byte = np.ascontiguousarray(array).reshape(-1).view(np.uint8).reshape(-1, array.itemsize).T
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(by_byte.tobytes()) + packer.flush()


def _inflate(chunk: memoryview, dtype: str) -> NDArray[Any]:
    by_byte = np.frombuffer(zlib.decompress(chunk), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return np.ascontiguousarray(by_byte.T).view(dtype)
