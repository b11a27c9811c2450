"""Where the cells of an .xls lie, and which of them hold an error.

calamine reads the values, but takes an error for an empty cell. The formats are Microsoft's
[MS-CFB], for the container, and [MS-XLS], for the records in it.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from struct import unpack_from

from invbench._io.tables.cells.formulas import Found

_BEGIN, _END, _SHEET, _PASSWORD = 0x809, 0x0A, 0x85, 0x2F
_FORMULA, _TRUTH_OR_ERROR, _SEVERAL_NUMBERS = 0x06, 0x205, 0xBD
_CELLS = (_FORMULA, _TRUTH_OR_ERROR, _SEVERAL_NUMBERS, 0x203, 0x204, 0x27E, 0xFD)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def cells_of_sheets(data: bytes) -> list[Found]:
    """For each sheet in turn, its cells that hold something: an error's text, or else ""."""
    stream = _workbook_stream(data)
    records = list(_records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in records):
        return []
    starts = [unpack_from("<I", body)[0] for kind, body in records if kind == _SHEET]
    return [dict(_cells(stream, start)) for start in starts]


def _cells(stream: bytes, start: int) -> Iterator[tuple[tuple[int, int], str]]:
    for kind, body in _records(stream, start):
        if kind not in _CELLS:
            continue
        row, first = unpack_from("<HH", body)
        error = None
        if kind == _TRUTH_OR_ERROR and body[7]:
            error = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            error = body[8]
        text = "" if error is None else _ERRORS.get(error, "#VALUE!")
        count = len(body) // 6 - 1 if kind == _SEVERAL_NUMBERS else 1
        yield from (((row + 1, column), text) for column in range(first, first + count))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those from a beginning to its end, without the charts that are nested in between."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """The container is a small file system. Short streams lie in sectors of their own size."""
    size, short_size = (1 << shift for shift in unpack_from("<HH", data, 30))
    directory, _, cutoff, short_table, _, more, _ = unpack_from("<7I", data, 48)
    sectors = [data[at : at + size] for at in range(size, len(data), size)]
    listed = list(_numbers(data[76:512]))
    for _ in sectors:  # Past 7 MB, the list of the table's sectors goes on in a chain.
        if more < len(sectors):
            *own, more = _numbers(sectors[more])
            listed += own
    table = _numbers(b"".join(sectors[at] for at in listed[: len(sectors)] if at < len(sectors)))
    entries = _joined(sectors, table, directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() in (
            "workbook",
            "book",
        ):
            first, length = unpack_from("<II", entries, at + 116)
            if length < cutoff:
                short = _joined(sectors, table, unpack_from("<I", entries, 116)[0])
                table = _numbers(_joined(sectors, table, short_table))
                sectors = [short[n : n + short_size] for n in range(0, len(short), short_size)]
            return _joined(sectors, table, first)[:length]
    return b""


def _joined(sectors: Sequence[bytes], table: Sequence[int], first: int) -> bytes:
    def chain(at: int) -> Iterator[bytes]:
        while at < len(sectors):
            yield sectors[at]
            at = table[at]

    return b"".join(islice(chain(first), len(sectors)))  # A damaged chain may be a circle.


def _numbers(data: bytes) -> tuple[int, ...]:
    return unpack_from(f"<{len(data) // 4}I", data)
