"""Which files of a folder are the table, and what the folders above each say of its rows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from invbench._errors import InputError
from invbench._files import names
from invbench._files.output import parts_of
from invbench._io.tables.keys.dates import holds_dates
from invbench._io.tables.options import COLUMN_FLAGS, TableOptions, flags, named_columns
from invbench._io.tables.table import listed

_NO_KEY = "__HIVE_DEFAULT_PARTITION__"
# These keep superseded files beside the current ones, and only their log tells which is which.
_LOGS = {
    "_delta_log/*": "Delta Lake",
    "metadata/*.metadata.json": "Iceberg",
    ".hoodie/hoodie.properties": "Hudi",
}


def find_parts(folder: Path) -> list[Path]:
    """The files that hold the rows."""
    parts = list(parts_of(folder))
    if not parts:
        raise InputError(
            f"{folder} holds only files whose names begin with _ or a dot. Rename them."
        )
    for above in sorted({above for part in parts for above in part.absolute().parents}):
        for log, kind in _LOGS.items():
            if any(above.glob(log)):
                raise InputError(
                    f"{above} is a table of {kind}, which keeps superseded files beside the "
                    f"current ones. Read it with a library for {kind}, and give that frame or "
                    "save it as plain Parquet."
                )
    return parts


def keys_of(part: Path) -> dict[str, str | None]:
    """What the folders above a part say of its rows. A bare value is filed under its depth.

    >>> keys_of(Path("2024/sku=007/shop=A%2FB/0.parquet"))
    {'/1': '2024', 'sku': '007', 'shop': 'A/B'}
    """
    folders = enumerate(part.parent.parts, 1)
    pairs = (name.split("=", 1) if "=" in name else (f"/{depth}", name) for depth, name in folders)
    return {unquote(key): None if value == _NO_KEY else unquote(value) for key, value in pairs}


def with_bare_keys(
    frame: pd.DataFrame,
    bare: Sequence[str],
    record: Mapping[str, Any],
    name: str,
    options: TableOptions,
) -> pd.DataFrame:
    """Name the columns that folders of bare values gave, or drop those that only file the parts.

    `record` is pandas' own, which still lists a column that pyarrow took out for the folders.
    """
    known = {*frame.columns, *frame.index.names, None}
    lost = [c["name"] for c in record.get("columns", ()) if c["name"] not in known]
    if len(lost) == len(bare) == 1:
        return frame.rename(columns={bare[0]: lost[0]})
    titles = {key: "folder" + f"_{key[1:]}" * (len(bare) > 1) for key in bare}
    told = set(named_columns(options, *COLUMN_FLAGS)) | {
        c.partition("=")[0].rstrip("!") for c in options.where
    }
    ids = [
        c for c in frame.columns if c not in bare and (names.is_id(c) or c in options.id_columns)
    ]
    texts = [c for c in frame.select_dtypes("category") if 2 * frame[c].nunique() <= len(frame)]
    series = ids or [c for c in texts if c not in bare and not holds_dates(frame[c])]
    kept = list(bare)
    for key in bare:
        others = [*series, *(other for other in kept if other != key)]
        if not (titles[key] in told or len(lost) == len(bare) or _overlap(frame, key, others)):
            kept.remove(key)
    if (unknown := [key for key in kept if titles[key] not in told]) and not options.reading:
        values = listed(map(repr, frame[unknown[0]].dropna().unique().tolist()), 3)
        title, every = titles[unknown[0]], [titles[key] for key in unknown]
        raise InputError(
            f"{name} has folders that are named by a value alone ({values}), and its parts do not "
            f"say of what. They are read as the column {title!r}. If they name series, give "
            f"{flags('--id-column', *ids, *every)}. If they are periods, give "
            f"{flags('--time-column', title)}; and if neither, {flags('--ignore-column', title)}."
        )
    return frame.drop(columns=[key for key in bare if key not in kept]).rename(columns=titles)


def _overlap(frame: pd.DataFrame, key: str, ids: Sequence[str]) -> bool:
    """Whether two folders hold the same series at the same time. Years or batches do not."""
    usual = frozenset().union(*names.TIME)
    times = [c for c in frame if frame[c].dtype.kind == "M" or names.key(c) in usual]
    cutoffs = [c for c in frame if any(names.key(c) in group for group in names.CUTOFF)]
    time = pd.factorize(frame[times[0]], sort=True)[0] if times else 0
    groups = list(dict.fromkeys([*ids, *cutoffs]))
    rows = frame[[*groups, key]].assign(**{"/time": time, "/all": 0})
    spans = rows.groupby(["/all", *groups, key], observed=True, dropna=False)["/time"]
    spans = spans.agg(["min", "max"]).sort_values("min").reset_index()
    before = spans.groupby(["/all", *groups], observed=True, dropna=False)["max"].shift()
    return bool((spans["min"] <= before).any())
