"""The competition's files, however they are packed. Archives are streamed, never unpacked."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

from invbench._errors import InputError, require

TABLES = ("train", "items", "stores", "holidays_events", "oil", "transactions")

WHERE_TO_GET = (
    "Accept the competition's rules at "
    "https://www.kaggle.com/c/favorita-grocery-sales-forecasting/data, download "
    "favorita-grocery-sales-forecasting.zip into a folder, and give that folder as --data-dir."
)

Consumer = Callable[[bytes], None]

_READ_SIZE = 1 << 24


@dataclass(frozen=True)
class Source:
    """Where a table is: in a .csv or .csv.7z file, which may be a member of a zip."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    def stamp(self) -> list[object]:
        """What changes when the file does. Hashing 5 GB would cost as much as preparing it."""
        stat = self.path.stat()
        times = stat.st_mtime_ns, stat.st_ctime_ns
        return [str(self.path.resolve()), self.member, stat.st_size, *times]


def find_sources(data_dir: Path) -> Mapping[str, Source]:
    """Locate each of `TABLES` in a folder or a zip. An unpacked file goes before a packed one."""
    if not data_dir.exists():
        raise InputError(f"There is no folder {data_dir}. {WHERE_TO_GET}")
    paths = sorted(data_dir.iterdir()) if data_dir.is_dir() else [data_dir]
    found = {path.name: Source(path) for path in paths if path.is_file()}
    sources = _pick(found)
    damaged = ""
    for path in paths:
        if len(sources) < len(TABLES) and path.suffix.lower() == ".zip" and path.is_file():
            try:
                with zipfile.ZipFile(path) as archive:
                    members = {PurePosixPath(m).name: Source(path, m) for m in archive.namelist()}
            except zipfile.BadZipFile:
                damaged = f" {path.name} is damaged or incomplete."
                continue
            sources = _pick(members) | sources
    if missing := [f"{table}.csv" for table in TABLES if table not in sources]:
        raise InputError(
            f"{data_dir} lacks Favorita's {', '.join(missing)}.{damaged} {WHERE_TO_GET}"
        )
    return {table: sources[table] for table in TABLES}


def _pick(found: Mapping[str, Source]) -> dict[str, Source]:
    names = [(table, table + suffix) for suffix in (".csv.7z", ".csv") for table in TABLES]
    return {table: found[name] for table, name in names if name in found}


def stream(
    source: Source, consume: Consumer, progress: Callable[[int, int], None] | None = None
) -> None:
    """Hand the table's bytes to `consume`, piece by piece, and report how many have gone."""
    done = 0

    def counted(total: int) -> Consumer:
        def forward(piece: bytes) -> None:
            nonlocal done
            consume(piece)
            done += len(piece)
            if progress:
                progress(done, total)

        return forward

    with _opened(source) as (file, size):
        if (source.member or source.path.name).endswith(".7z"):
            _stream_7z(source, file, counted)
        else:
            forward = counted(size)
            while piece := file.read(_READ_SIZE):
                forward(piece)


@contextmanager
def _opened(source: Source) -> Iterator[tuple[IO[bytes], int]]:
    try:
        with ExitStack() as stack:
            if source.member is None:
                yield stack.enter_context(source.path.open("rb")), source.path.stat().st_size
            else:
                archive = stack.enter_context(zipfile.ZipFile(source.path))
                member = archive.getinfo(source.member)
                yield stack.enter_context(archive.open(member)), member.file_size
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        raise _damaged(source) from error


def _stream_7z(source: Source, file: Any, consumer_of: Callable[[int], Consumer]) -> None:
    require("py7zr", extra="favorita", purpose="Reading a .7z file")
    import py7zr
    from py7zr.exceptions import ArchiveError, PasswordRequired
    from py7zr.io import NullIO, WriterFactory

    class Pipe(NullIO, WriterFactory):
        def create(self, filename: str) -> "Pipe":
            return self

        def write(self, data: bytes | bytearray) -> int:
            forward(bytes(data))
            return len(data)

    pipe = Pipe()  # type: ignore[no-untyped-call]
    name = PurePosixPath(source.member or source.path.name).stem
    try:
        with py7zr.SevenZipFile(file) as archive:
            members = [m for m in archive.list() if PurePosixPath(m.filename).name == name]
            if not members:
                raise InputError(f"{source} does not hold {name}. {WHERE_TO_GET}")
            forward = consumer_of(members[0].uncompressed)
            archive.extract(targets=[members[0].filename], factory=pipe)
    except (ArchiveError, PasswordRequired, struct.error) as error:
        raise _damaged(source) from error


def _damaged(source: Source) -> InputError:
    return InputError(f"{source} is damaged or incomplete. Download it again.")


def check_columns(source: Source, header: list[str], columns: tuple[str, ...]) -> None:
    """Refuse a file that is not the table that its name promises."""
    if missing := [column for column in columns if column not in header]:
        raise InputError(
            f"{source} has no column {missing[0]!r}. "
            f"Its first line must name {', '.join(columns)}, as in the competition's file."
        )


@cache
def parse_date(text: str) -> date:
    """Read Kaggle's spelling of a date, or what an American spreadsheet makes of it.

    >>> parse_date("2013-01-19") == parse_date("1/19/13")
    True
    """
    for spelling in ("%Y-%m-%d", "%m/%d/%y", "%m/%d/%Y"):
        try:
            return datetime.strptime(text, spelling).date()
        except ValueError:
            continue
    raise ValueError(f"{text!r} is not a date such as 2015-01-31")
