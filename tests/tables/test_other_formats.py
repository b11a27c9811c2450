"""Typed columns that text never has, and files that are no table at all."""

import bz2
import gzip
import lzma
import pickle

import pandas as pd
import pytest

import invbench as ib

pa = pytest.importorskip("pyarrow")

SALES = pd.DataFrame({"sku": ["007", "007", "Crème", "Crème"], "ds": [1, 2] * 2, "y": [3, 4, 5, 6]})
TEXT = SALES.to_csv(index=False).encode()


def test_ids_that_parquet_holds_as_bytes(save):
    panel = ib.read_demand(save(SALES.assign(sku=SALES.sku.map(str.encode)).to_parquet()))
    assert panel.ids == ("007", "Crème")


@pytest.mark.parametrize("cell", [[1, 2], {"colour": "red"}])
def test_lists_are_left_out_unless_they_have_a_part_to_play(save, refusal, cell):
    panel = ib.read_demand(save(SALES.assign(tags=[cell] * 4).to_parquet()))
    assert panel.demand.tolist() == [[3, 4], [5, 6]]
    assert any(note.endswith("left out: tags.") for note in panel.notes)
    assert "'y' holds lists" in refusal(ib.read_demand, SALES.assign(y=[cell] * 4))


@pytest.mark.parametrize("record", ["{oops", "{}"])
def test_a_damaged_record_of_pandas_types(tmp_path, refusal, record):
    from pyarrow.parquet import write_table

    write_table(pa.table(SALES).replace_schema_metadata({"pandas": record}), tmp_path / "a")
    assert "cannot be read as Parquet" in refusal(ib.read_demand, tmp_path / "a")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: bz2.compress(TEXT), "an archive"),
        (lambda: lzma.compress(TEXT), "an archive"),
        (lambda: gzip.compress(SALES.to_parquet()), "Unpack it"),
        (lambda: pickle.dumps(SALES), "a pickle"),
        (lambda: SALES.to_json(orient="records", lines=True), "JSON"),
        (lambda: SALES.to_html(), "a web page"),
        (lambda: "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_another_format_is_named(save, refusal, content, words):
    assert words in refusal(ib.read_demand, save(content()))
