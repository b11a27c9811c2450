"""The guard that every output passes, and writing a file whole or not at all."""

import os
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from invbench._errors import InputError
from invbench._files.drafts import draft_of, naming_failures

# Endings that promise a format. A name with any other ending promises nothing.
_FORMATS = """
    .npy .npz .csv .tsv .parquet .html .htm .txt .tab .psv .tsf .json .jsonl .ndjson .yaml .yml
    .toml .xml .md .tex .xlsx .xlsm .xlsb .xls .ods .pq .orc .avro .feather .arrow .ipc .pkl
    .pickle .joblib .pt .pth .ckpt .safetensors .onnx .h5 .hdf .hdf5 .nc .zarr .mat .rds .rda
    .rdata .dta .sav .db .sqlite .duckdb .sql .pdf .png .svg .jpg .jpeg .docx .py .ipynb
    .gz .bz2 .xz .zst .zip .7z .tar
"""


def format_of(path: Path) -> str:
    """The format that a name promises, or "" if it promises none.

    >>> [format_of(Path(name)) for name in ("a.CSV", "a.csv.gz", "a.v2", "a.v2.gz")]
    ['.csv', '.csv.gz', '', '.gz']
    """
    suffix = path.suffix.lower()
    if suffix not in _FORMATS.split():
        return ""
    return format_of(path.with_suffix("")) + suffix if suffix == ".gz" else suffix


def is_parquet(path: Path) -> bool:
    """Whether a path is a Parquet file, or a folder that holds some, whatever they are called."""
    if path.is_dir():
        return any(path.rglob("*.parquet")) or any(map(is_parquet, parts_of(path)))
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def parts_of(folder: Path) -> Iterator[Path]:
    """A folder's files. Names that begin with _ or . are a writer's own, as Spark's _SUCCESS is."""
    for path in sorted(folder.rglob("*"), key=str):
        hidden = any(name.startswith(("_", ".")) for name in path.relative_to(folder).parts)
        if path.is_file() and not hidden:
            yield path


def check_format(path: Path, formats: Collection[str]) -> None:
    """Refuse a name that promises a format other than those that can be written."""
    if format_of(path) not in formats:
        endings = " or ".join(filter(None, formats))
        raise InputError(f"Cannot write {path}: it names no format that fits. End it in {endings}.")


def check_writable(*outputs: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse outputs that cannot be written, or would harm an input or each other.

    An input that is a folder stands for all of the files in it.
    """
    inputs, taken = [each for each in inputs if each.exists()], set()
    for path in filter(None, outputs):
        target = Path(os.path.realpath(path))
        if target in taken:
            raise InputError(f"Two outputs both name {path}. Give each its own file.")
        taken.add(target)
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if _is_stream(path) and not path.is_file():
            continue
        for source in inputs:
            _check_apart(path, target, source)
        if not target.parent.is_dir():
            folder = target.parent if path.is_symlink() else path.parent
            raise InputError(f"Cannot write {path}: there is no folder {folder}. Create it first.")
        if not os.access(target.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: the folder is read-only. Choose another.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only. Choose another name.")


def _check_apart(path: Path, target: Path, source: Path) -> None:
    files = source.rglob("*") if source.is_dir() else [source]
    if path.exists() and any(file.exists() and path.samefile(file) for file in files):
        raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
    # A folder of Parquet files is read whole, so any other file in it spoils it too.
    if source.resolve() in target.parents and is_parquet(source):
        raise InputError(f"{path} would become a part of the input {source}. Write it elsewhere.")


def _is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device, or a name for something already open, as /dev/stdout is."""
    opened = path.absolute().as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/"))
    return opened or (path.exists() and not path.is_file())


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """Open a file whose content reaches `path` only once it is completely written.

    Apart from that, it acts as writing to `path` would: links are followed, permissions stay, and
    a pipe gets the bytes.
    """
    check_writable(path)
    old = path.stat() if path.exists() else None
    if _is_stream(path) or (old and old.st_nlink > 1):  # Renaming would put another file there.
        import tempfile

        with naming_failures(path), tempfile.TemporaryFile() as draft:
            yield draft
            draft.seek(0)
            with path.open("ab" if _is_stream(path) else "wb") as file:
                shutil.copyfileobj(draft, file)
        return
    target = Path(os.path.realpath(path))
    with naming_failures(path), draft_of(target) as partial:
        partial.touch(0o600 if old else 0o666)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if old:
            with suppress(AttributeError, OSError):  # Only some users, on some systems, may do so.
                os.chown(partial, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            partial.chmod(stat.S_IMODE(old.st_mode))
        try:
            partial.replace(target)
        except PermissionError:
            raise InputError(
                f"Cannot replace {path}: it is protected, or open in a program such as a "
                "spreadsheet. Close it there, or choose another name."
            ) from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 with the same line ends on every system."""
    with atomic_write(path) as file:
        file.write(text.encode())
