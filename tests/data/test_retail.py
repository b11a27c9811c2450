"""The retail data sets, read from their published files."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import invbench as ib
from invbench._datasets.retail import recipes

FACTS = {
    # shape, demand, P, L, first periods of the splits, lost sales, known ahead, first period
    "car-parts": ((2509, 51), 64_916, 12, 3, (27, 39), False, [], "1998-01"),
    "pasta": ((118, 730), 298_585, 7, 3, (457, 548), True, ["promotion"], "2017-01-01"),
    "orange-juice": (
        *((748, 121), 12_423_739, 52, 2, (69, 95), True),
        *(["price", "deal", "feature"], "1990-06-14"),
    ),
    "grocery": ((623, 365), 591_092, 7, 3, (213, 274), True, [], "2017-01-01"),
    "vn2": ((599, 165), 290_618, 52, 3, (113, 139), True, [], "2021-04-12"),
}


@pytest.fixture
def folder(shared):
    return shared / "data" / "board"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "invbench"


@pytest.mark.parametrize("name", FACTS)
def test_a_data_set_is_as_published(folder, name):
    shape, total, period, lead_time, (validation, test), lost, known, start = FACTS[name]
    task = ib.load_task(name, folder)
    assert (task.demand.shape, np.nansum(task.demand)) == (shape, total)
    assert np.isnan(task.demand).sum() == 110 * (name == "orange-juice")
    assert (task.period, task.lead_time, task.label(0, 0)) == (period, lead_time, start)
    assert task.splits == {"validation": range(validation, test), "test": range(test, shape[1])}
    assert task.policy == ib.Policy(returns=False, lost_sales=lost, whole_units=True)
    assert (task.protocol, task.scenarios) == ("planner", tuple(ib.Costs(1, s) for s in (4, 9, 19)))
    assert [each.name for each in task.covariates if each.kind == "known"] == known


@pytest.mark.parametrize("source", ["files", "cache"])
def test_vn2_has_its_flags_and_the_master_files_columns(folder, cache, source):
    if source == "cache":
        ib.load_task("vn2", folder)
    task = ib.load_task("vn2", folder)
    assert (task.ids[0], task.out_of_stock.sum()) == ("store0-product126", 10_517)
    assert {each.name: each.levels for each in task.covariates} == {
        "store": 67,
        "product": 297,
        "product_group": 111,
        "division": 47,
        "department": 26,
        "department_group": 6,
        "store_format": 3,
        "format": 3,
    }


def test_pastas_promotions_change_only_on_a_day_with_a_sale(folder):
    task = ib.load_task("pasta", folder)
    changes = np.diff(task.covariates[0].values) != 0
    assert changes.any()
    assert (task.demand[:, 1:][changes] > 0).all()


def test_a_file_is_parsed_once_and_again_if_the_cache_is_wrong(folder, cache, monkeypatch):
    parsed, parse = [], recipes.car_parts
    monkeypatch.setattr(recipes, "car_parts", lambda path: parsed.append(path) or parse(path))
    first, second = (ib.load_task("car-parts", folder) for _ in range(2))
    assert (len(parsed), first.ids) == (1, second.ids)
    (kept,) = cache.iterdir()
    np.savez(kept, ids=first.ids, demand=first.demand + 1)
    assert_array_equal(ib.load_task("car-parts", folder).demand, first.demand)
    kept.write_bytes(kept.read_bytes()[:100])
    assert_array_equal(ib.load_task("car-parts", folder).demand, first.demand)
    assert len(parsed) == 3


def test_a_cache_that_cannot_be_written_is_done_without(folder, cache):
    cache.write_text("a file in the folder's place")
    assert ib.load_task("car-parts", folder).demand.sum() == 64_916


def test_a_reader_that_makes_other_series_is_refused(folder, cache, monkeypatch):
    monkeypatch.setattr(recipes, "car_parts", lambda path: {"demand": np.ones((2, 2))})
    with pytest.raises(ib.InputError, match="do not match their checksum"):
        ib.load_task("car-parts", folder)
    assert not cache.exists()


def test_the_variable_names_a_folder_and_m3_ignores_it(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("INVBENCH_DATA", str(tmp_path))
    assert ib.load_task("m3").name == "m3"
    assert ib.load_task("car-parts", folder)._files == (folder / "carparts.rda",)
    shutil.copy(folder / "carparts.rda", tmp_path)
    assert ib.load_task("car-parts")._files == (tmp_path / "carparts.rda",)


def test_info_lists_the_data_sets(cli):
    names = [line.split()[0] for line in cli("info").out.splitlines()[:8]]
    assert names == ["m3", "m3-micro", *FACTS, "favorita"]
    assert "go with a data set" in cli("info", "--export", os.devnull).err


def test_info_gives_the_credit_and_the_terms(cli, folder):
    shown = cli("info", "pasta", "--data-dir", folder).out
    for fact in ("Mendeley Data", "CC BY 4.0", "2017-01-01 to 2018-12-31", "from origin 456 on"):
        assert fact in shown


def test_an_exported_table_has_dates_and_what_is_known_ahead(cli, folder, tmp_path):
    path = tmp_path / "juice.parquet"
    assert cli("info", "orange-juice", "--data-dir", folder, "--export", path).status == 0
    task, table = ib.load_task("orange-juice", folder), pd.read_parquet(path)
    assert list(table) == ["unique_id", "ds", "y", "price", "deal", "feature"]
    last = table.iloc[-1]
    assert (last["unique_id"], str(last["ds"])[:10]) == (task.ids[-1], "1992-10-01")
    assert (last["y"], last["price"]) == (task.demand[-1, -1], task.covariates[0].values[-1, -1])
