"""A JSON header and named arrays in one zip file, which NumPy can also open as `.npz`."""

import json
import math
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from swarmkit import values
from swarmkit.errors import InputError, unreadable
from swarmkit.files import replacing

_HEADER = "header.json"
_MAX_BYTES = 2**35
_MAX_PACKED_BYTES = 2**30  # large arrays are never compressed


def write_archive(
    path: str | os.PathLike[str], header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    small = sum(array.nbytes for array in arrays.values()) < 2**20
    packing = zipfile.ZIP_DEFLATED if small else zipfile.ZIP_STORED
    with replacing(path) as file, zipfile.ZipFile(file, "w", packing, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=not small) as member:
                npy.write_array(member, array, allow_pickle=False)


def read_archive(
    path: str | os.PathLike[str], kind: str, newest: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Raises InputError unless the file is whole, and of this kind."""
    try:
        with open(path, "rb"):
            pass
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [(member.file_size, member.compress_type) for member in archive.infolist()]
            packed = sum(size for size, packing in sizes if packing != zipfile.ZIP_STORED)
            if sum(size for size, _ in sizes) > _MAX_BYTES or packed > _MAX_PACKED_BYTES:
                raise ValueError("too large")
            header = json.loads(archive.read(_HEADER))
            if not isinstance(header, dict) or header.get("kind") != kind:
                raise ValueError("of another kind")
            values.check_format(header.get("format"), newest)
            members = (member for member in archive.infolist() if member.filename != _HEADER)
            return header, {m.filename.removesuffix(".npy"): _array(archive, m) for m in members}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # zip, its codecs and NumPy's header parser each have their own
        raise InputError(f"{path}: not a {kind}, or a damaged one ({error})") from None


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with archive.open(member) as file:
        newer = npy.read_magic(file) != (1, 0)
        shape, by_column, dtype = (
            npy.read_array_header_2_0 if newer else npy.read_array_header_1_0
        )(file)
        raw = file.read()  # reading to the end checks the checksum
    if dtype.hasobject or len(raw) != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"{member.filename} is not a plain array")
    return np.frombuffer(raw, dtype).reshape(shape, order="F" if by_column else "C")
