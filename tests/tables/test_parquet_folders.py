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


SALES = pd.DataFrame(
    [
        (store, sku, pd.Timestamp(year, month, 1), 100 * store + 10 * n + month)
        for store in (1, 2)
        for n, sku in enumerate(["007", "12"])
        for year in (2023, 2024)
        for month in range(1, 13)
    ],
    columns=["store", "sku", "date", "units"],
)


def by_value(path, sales, keys, record=True):
    """pyarrow's default: each folder is named by its value alone."""
    from pyarrow import Table, dataset

    cells = Table.from_pandas(sales, preserve_index=False)
    cells = cells if record else cells.replace_schema_metadata()
    dataset.write_dataset(cells, path, format="parquet", partitioning=keys)
    return path


def sums(panel):
    return sorted(panel.demand.sum(axis=1))


@pytest.mark.parametrize("sum_by", [None, "monthly"])
def test_the_id_of_a_folder_named_by_value_is_recovered(tmp_path, sum_by):
    panel = ib.read_demand(
        by_value(tmp_path, SALES, ["sku"]), tables=ib.TableOptions(sum_by=sum_by)
    )
    assert panel.keys == ib.read_demand(SALES).keys
    assert sums(panel) == sums(ib.read_demand(SALES))


@pytest.mark.parametrize("keys", [["sku"], ["store", "sku"], ["year", "sku"]])
def test_folders_of_no_known_name_are_asked_about(tmp_path, advice, keys):
    sales = SALES.assign(year=SALES["date"].dt.year) if "year" in keys else SALES
    path = by_value(tmp_path, sales, keys, record=False)
    for given in ({}, {"tables": ib.TableOptions(sum_by="monthly")}):
        options = advice("--id-column", ib.read_demand, path, **given)
        assert sums(ib.read_demand(path, tables=options)) == sums(ib.read_demand(SALES))


@pytest.mark.parametrize("by", [SALES["date"].dt.year, SALES["store"]])
def test_folders_that_only_file_the_parts_change_nothing(tmp_path, by):
    for name, part in SALES.groupby(by):
        (tmp_path / f"batch {name}").mkdir()
        part.to_parquet(tmp_path / f"batch {name}" / "000000_0", index=False)  # As Hive names it.
    panel = ib.read_demand(tmp_path)
    assert (panel.ids, sums(panel)) == (ib.read_demand(SALES).ids, sums(ib.read_demand(SALES)))
    assert "folder" not in " ".join(panel.notes).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
def test_a_table_with_superseded_files_is_refused(tmp_path, refusal, log, kind):
    table = tmp_path / "sales"
    (table / log).parent.mkdir(parents=True)
    (table / log).touch()
    (table / "data").mkdir()
    SALES.to_parquet(table / "data" / "old.parquet")
    for given in (tmp_path, table, table / "data"):
        assert f"is a table of {kind}" in refusal(ib.read_demand, given)
