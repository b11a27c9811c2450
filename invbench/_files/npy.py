"""NumPy's file formats, read without trust: no pickles, and no allocation on a header's word."""

import math
import sys
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError
from types import SimpleNamespace
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._files.output import atomic_write
from invbench._limits import check_memory, in_bytes

_SAVE_AGAIN = "Save an array of numbers with numpy.save."
_LARGEST_ARCHIVE = 16 << 30
_SPARE = 1.2  # A buffer that grows takes more than it holds.
_CHUNK = 1 << 24
# Windows lets nobody replace a file that is mapped, so there only large ones are.
_FEWEST_MAPPED = 1 << 25 if sys.platform == "win32" else 1


def read_npy(path: Path, *, mmap: bool = False) -> NDArray[Any]:
    """Read an array of real numbers; with `mmap`, map it read-only and read nothing yet."""
    with _open(path) as file:
        shape, order, dtype = _header(file, path.stat().st_size, str(path))
        if dtype.kind not in "biuf":
            raise InputError(f"{path} holds {dtype} values, not real numbers. {_SAVE_AGAIN}")
        if mmap and math.prod(shape) > _FEWEST_MAPPED:
            return np.memmap(path, dtype, "r", file.tell(), shape, order)
        size = math.prod(shape) * dtype.itemsize
        check_memory(size, f"{path}, of shape {shape},", "Split it by series.")
        return np.fromfile(file, dtype, math.prod(shape)).reshape(shape, order=order)


def write_npy(path: Path, array: NDArray[Any]) -> None:
    """Write an array, whole or not at all."""
    with atomic_write(path) as file:
        # Given a real file, NumPy writes past it, and does not report a full disk at the end.
        stream: Any = SimpleNamespace(write=file.write)
        np.save(stream, array, allow_pickle=False)


def read_npz(path: Path, *, max_bytes: int | None = None) -> dict[str, NDArray[Any]]:
    """Read an archive of arrays that unpacks to at most `max_bytes`."""
    limit = _LARGEST_ARCHIVE if max_bytes is None else max_bytes
    with _open(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                size = sum(member.file_size for member in members)
                if size > limit:
                    raise InputError(
                        f"{path} unpacks to {size:,} bytes, past the limit of {limit:,}. "
                        "Store fewer or smaller arrays in it."
                    )
                fix = "Save each array as an .npy, which is read a part at a time."
                check_memory(_SPARE * size, f"{path}, which unpacks to {in_bytes(size)},", fix)
                if len({member.filename for member in members}) < len(members):
                    raise zipfile.BadZipFile("a name is used twice")
                return {
                    member.filename.removesuffix(".npy"): _member(archive, member, path)
                    for member in members
                }
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{path} is truncated, damaged or not an .npz file ({error}). "
                "Write or copy it again."
            ) from None


def write_npz(path: Path, arrays: Mapping[str, Any], *, compress: bool = False) -> None:
    """Write an archive, whole or not at all. The same arrays give the same bytes."""
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")  # Dated 1980, whenever it is written.
            member.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            with archive.open(member, "w", force_zip64=True) as stream:
                np.save(stream, np.asarray(array), allow_pickle=False)


def is_npz(path: Path) -> bool:
    """Whether the file begins as a zip archive, whatever it is called."""
    with _open(path) as file:
        return file.read(2) == b"PK"


def _open(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> NDArray[Any]:
    # zipfile unpacks the other methods in one piece, however large that piece turns out.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("a kind of compression that NumPy does not write")
    with archive.open(member) as stream:
        shape, order, dtype = _header(stream, member.file_size, f"{member.filename!r} in {path}")
        data = bytearray()  # It grows with what is really there.
        while chunk := stream.read(_CHUNK):
            data += chunk
    return np.frombuffer(data, dtype, math.prod(shape)).reshape(shape, order=order)


def _header(
    file: IO[bytes], size: int, name: str
) -> tuple[tuple[int, ...], Literal["C", "F"], np.dtype[Any]]:
    start = file.read(12)
    if start.startswith(b"\x80"):
        raise InputError(f"{name} is a pickle, which is never opened here. {_SAVE_AGAIN}")
    if not start.startswith(b"\x93NUMPY"):
        raise InputError(f"{name} is {'not an .npy file' if start else 'empty'}. {_SAVE_AGAIN}")
    file.seek(0)
    try:
        if npy_format.read_magic(file) == (1, 0):
            shape, fortran, dtype = npy_format.read_array_header_1_0(file)
        elif int.from_bytes(start[8:], "little") < 1 << 16:
            shape, fortran, dtype = npy_format.read_array_header_2_0(file)
        else:
            raise ValueError("the header is too long")
        if not all(0 <= length < 1 << 62 for length in shape):
            raise ValueError("impossible shape")
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise InputError(
            f"{name} has a truncated or damaged header. Write or copy the file again."
        ) from None
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which are never opened here. "
            "Pad ragged rows with NaN, and save array.astype(float) with numpy.save."
        )
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if claimed > held:
        raise InputError(
            f"{name} is truncated: its header claims shape {shape}, or {claimed:,} bytes, "
            f"but it holds {held:,}. Write or copy the file again."
        )
    return shape, "F" if fortran else "C", dtype
