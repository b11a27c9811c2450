"""A folder of Parquet parts is the table that was written, whoever wrote it."""

import pandas as pd
import pytest

import invbench as ib

pytest.importorskip("pyarrow")


@pytest.fixture
def folder(tmp_path):
    def write(*parts):
        for number, part in enumerate(parts):
            part.to_parquet(tmp_path / f"{number}.parquet")
        return tmp_path

    return write


@pytest.mark.parametrize("ids", [["007", "010"], ["7", "007", "NA", "a/b=c%20 d"]])
@pytest.mark.parametrize("writer", ["pandas", "polars"])
def test_ids_in_the_names_of_folders_stay_as_written(tmp_path, ids, writer):
    sales = pd.DataFrame([(name, t, 10 * n + t) for n, name in enumerate(ids) for t in (1, 2)])
    sales.columns = ["sku", "ds", "y"]
    if writer == "pandas":
        sales.to_parquet(tmp_path, partition_cols=["sku"])
    else:
        pytest.importorskip("polars").from_pandas(sales).write_parquet(tmp_path, partition_by="sku")
    (tmp_path / "_SUCCESS").touch()
    panel = ib.read_demand(tmp_path)
    assert dict(zip(panel.ids, panel.demand[:, 0], strict=True)) == {
        name: 10 * n + 1 for n, name in enumerate(ids)
    }


@pytest.mark.parametrize("keys", [["cutoff"], ["unique_id", "y"]])
@pytest.mark.parametrize("writer", ["pandas", "polars"])
def test_any_column_may_be_the_key(world, tmp_path, keys, writer):
    if writer == "pandas":
        world.cv.convert_dtypes().to_parquet(tmp_path, partition_cols=keys)
    else:
        polars = pytest.importorskip("polars")
        polars.from_pandas(world.cv).write_parquet(tmp_path, partition_by=keys)
    world.assert_scored(ib.score(tmp_path))


def test_a_model_that_only_a_later_part_has(world, folder):
    cv = world.cv
    early = cv.cutoff < cv.cutoff.median()
    card = ib.score(folder(cv[early].drop(columns="Theta"), cv[~early]))
    assert sorted(result.name for result in card.results) == ["ETS", "Theta"]
    assert "some parts lack Theta" in " ".join(card.notes)


@pytest.mark.parametrize("first", ["int8", "Int64", "float32", "str"])
def test_each_column_takes_a_type_that_holds_all_its_parts(folder, first):
    days = pd.date_range("2024-01-01", periods=4)
    early = pd.DataFrame({"sku": 7, "ds": days[:2].date, "y": [1, 2]}).astype({"y": first})
    late = pd.DataFrame({"sku": "7", "ds": days[2:], "y": [300.1, 0.25]})
    panel = ib.read_demand(folder(early, late[:0], late))
    assert (panel.ids, panel.demand.tolist()) == (("7",), [[1, 2, 300.1, 0.25]])
    assert panel.label(0, 3) == "2024-01-04"


def test_a_missing_key_and_a_damaged_part_are_named(world, tmp_path, refusal):
    world.sales.replace({"NA": None}).to_parquet(tmp_path, partition_cols=["unique_id"])
    assert "has no id" in refusal(ib.read_demand, tmp_path)
    (tmp_path / "unique_id=7" / "more.parquet").write_text("half")
    assert "more.parquet cannot be read as Parquet" in refusal(ib.read_demand, tmp_path)
