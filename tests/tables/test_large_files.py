"""A large text is read by Arrow, with the result or the message that the careful reader gives."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._io.tables.cells import bulk, text

pytest.importorskip("pyarrow")

SERIES, PERIODS, SAMPLED = 12, 40, 300


@pytest.fixture
def both(save, monkeypatch):
    """Read a file both ways. Returns the outcome that they share, and whether Arrow sufficed."""
    split_cells, calls = text.split_cells, []
    monkeypatch.setattr(text, "split_cells", lambda *a: calls.append(1) or split_cells(*a))
    monkeypatch.setattr(bulk, "_SAMPLE_CELLS", 3 * SAMPLED)

    def outcome(path, large, options):
        monkeypatch.setattr(bulk, "LARGE", large)
        calls.clear()
        try:
            panel = ib.read_demand(path, tables=ib.TableOptions(**options))
        except ib.InputError as error:
            return str(error)
        return {"ids": panel.ids, "notes": panel.notes, "demand": panel.demand}

    def read(content, **options):
        path = save(content)
        careful, quick = outcome(path, 1 << 30, options), outcome(path, 0, options)
        np.testing.assert_equal(quick, careful)
        return quick, not calls

    return read


def sales(digits=2):
    ids = ["007", "7", "Café, crème", "NA", *(f"P{n}" for n in range(SERIES - 4))]
    units = np.random.default_rng(0).uniform(1, 3000, SERIES * PERIODS).round(digits)
    periods = np.tile(np.arange(PERIODS), SERIES)
    return pd.DataFrame({"sku": np.repeat(sorted(ids), PERIODS), "ds": periods, "y": units})


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def with_cell(frame, cell, column="y", row=-3):
    frame = frame.astype({column: object})
    frame.loc[frame.index[row], column] = cell
    return frame


FORMS = {
    "plain": csv,
    "decimal commas": lambda t: csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "all in quotes": lambda t: csv(t, quoting=1),
    "a fixed length": lambda t: csv(t, float_format="%.2f"),
    "Windows-1252": lambda t: csv(t, sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "byte-order mark": lambda t: csv(t).encode("utf-8-sig"),
    "UTF-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "old Mac line ends": lambda t: csv(t, lineterminator="\r"),
    "title": lambda t: 'Sales, by week\n"Made by\nthe ERP",2024\n\n' + csv(t),
    "empty lines": lambda t: csv(t).replace("\n", "\n\n", 3) + "\n",
    "saved index": lambda t: csv(t, index=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_usual_files_are_read_by_arrow(both, form):
    read, by_arrow = both(FORMS[form](sales()))
    assert by_arrow
    assert read["demand"].ravel().tolist() == sales().y.tolist()


@pytest.mark.parametrize("digits", [3, 17])
@pytest.mark.parametrize("mark", ".,")
def test_every_digit_is_kept(both, digits, mark):
    read, by_arrow = both(csv(sales(digits), sep=";", decimal=mark))
    assert by_arrow
    assert read["demand"].ravel().tolist() == sales(digits).y.tolist()


@pytest.mark.parametrize(
    ("cell", "value"), [("1.234", 1234), ("1.234,5", 1234.5), ("(5)", -5), ("n/a", 0), (" ", 0)]
)
def test_an_odd_number_past_the_sample(both, cell, value):
    content = csv(with_cell(sales(), cell), sep=";", decimal=",").replace(".", ",")
    read, by_arrow = both(content.replace(cell.replace(".", ","), cell), fill_missing="zero")
    assert by_arrow
    assert read["demand"][-1, -3] == value


@pytest.mark.parametrize("cell", ["12x", "#DIV/0!", "0x10", "2,5", "1e99"])
def test_a_bad_cell_past_the_sample_has_its_row_named(both, cell):
    message, by_arrow = both("Sales\n\n" + csv(with_cell(sales(), cell)).replace("\n", "\n\n", 2))
    assert by_arrow
    assert f"row {SERIES * PERIODS + 3}, column 'y'" in message


@pytest.mark.parametrize(
    "tail",
    [
        b"Z,1,1,234\n",
        b"Z,1\n",
        b'"Z,1,5\nZ,2,5\n',
        b'Z,1,"5',
        b'"Z\nY",1,5\n',
        b' "Z",1,5\n',
        b"Z\0\0,1,5\n",
        b"Z,1,5\0\0\x005\n",
        b"\x1a",
        "Cr\xe8me,1,5\n".encode("cp1252"),
    ],
)
def test_what_arrow_might_cut_otherwise_is_left_to_the_careful_reader(both, monkeypatch, tail):
    monkeypatch.setattr(bulk, "_HEAD", 4000)
    _, by_arrow = both(csv(sales()).encode() + tail)
    assert not by_arrow or b"\xe8" in tail


def test_a_code_page_that_shows_only_past_the_head(both, monkeypatch):
    monkeypatch.setattr(bulk, "_HEAD", 4000)
    content = csv(sales().replace({"Café, crème": "Cafe"})) + "Zürich,1,5\n"
    read, by_arrow = both(content.encode("cp1252"))
    assert by_arrow
    assert read["ids"][-1] == "Zürich"
    assert "Windows-1252" in " ".join(read["notes"])


def wide():
    units = np.random.default_rng(0).poisson(20, (SAMPLED, 3))
    frame = pd.DataFrame(units, columns=["d_1", "d_2", "d_3"])
    return pd.concat(
        [pd.DataFrame({"Teil": [f"{n}.{n % 20}" for n in frame.index]}), frame], axis=1
    )


def test_ids_that_look_like_fractions_stay_as_written(both):
    read, by_arrow = both(csv(wide()))
    assert by_arrow
    assert read["ids"] == tuple(wide().Teil)


def test_rounded_forecasts_are_parsed_as_numbers_but_not_a_part_of_the_id(monkeypatch):
    monkeypatch.setattr(bulk, "LARGE", 0)
    frame = sales().assign(ETS=sales().y + 1)
    frame.insert(1, "Teil", frame.y)
    table = bulk.read_in_bulk(csv(frame, float_format="%.2f"), "cv", ib.TableOptions(), [], [])
    assert [column for column, cells in table.frame.items() if cells.dtype == float] == ["y", "ETS"]


def test_the_nan_that_c_prints_is_a_gap_on_both_ways(both):
    assert "has gaps" in both(csv(with_cell(sales(), "-nan")))[0]


@pytest.mark.parametrize("columns", [["d_2"], ["d_1", "d_2", "d_3"]])
def test_whole_numbers_in_the_sample_settle_no_decimal_mark(both, columns):
    frame = wide().assign(Teil=[f"P{n}" for n in range(SAMPLED)])
    for column in columns:
        frame = with_cell(frame, "1.234", column)
    message, by_arrow = both(csv(frame, sep=";"))
    assert by_arrow
    assert "1.234 is ambiguous" in message


def test_without_pyarrow(both, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    read, by_arrow = both(csv(sales(), sep=";", decimal=","))
    assert not by_arrow
    assert read["demand"].ravel().tolist() == sales().y.tolist()
