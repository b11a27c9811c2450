"""Chronos-Bolt with its smallest real weights, and Chronos-2 with small random ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from global_models.shops import TERMS, shop_panel, shop_table
from global_models.test_leaks import ORIGIN, another_future
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib


@pytest.fixture(scope="module")
def chronos_2(tmp_path_factory):
    import torch
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 16)
    shares = [0.01, *(step / 20 for step in range(1, 20)), 0.99]
    config = Chronos2CoreConfig(d_model=16, d_kv=8, d_ff=32, num_layers=1, num_heads=2)
    config.chronos_config = {
        "context_length": 64,
        "use_reg_token": True,
        "quantiles": shares,
        **patches,
    }
    config.chronos_pipeline_class, config.initializer_factor = "Chronos2Pipeline", 0.2
    folder = tmp_path_factory.mktemp("weights")
    with torch.random.fork_rng():
        torch.manual_seed(0)
        Chronos2Model(config).save_pretrained(folder)
    return folder


def test_bolt_gives_the_deciles_of_its_library(train, demand, bolt):
    import torch
    from chronos import BaseChronosPipeline

    demand[3] = demand[0]  # Forecast once, and given to both.
    trained = train("chronos-bolt", demand, {"context": 20}, first_origin=28)
    windows = torch.tensor(demand[[0, 1, 3], 9:29], dtype=torch.float32)
    expected, _ = BaseChronosPipeline.from_pretrained(bolt).predict_quantiles(windows, 2)
    assert (trained.kind, trained.shares[::4], trained.fallbacks) == (
        "quantiles",
        (0.1, 0.5, 0.9),
        0,
    )
    assert_allclose(trained.tensors[0][[0, 1, 3], 28], expected.sort().values, rtol=1e-4)
    assert np.isnan(trained.tensors[0][2]).all()


@pytest.mark.usefixtures("bolt")
def test_the_wrapper_in_the_researchers_guide_runs(demand, tmp_path, monkeypatch):
    guide = (Path(__file__).parents[2] / "docs/guides/researcher.md").read_text(encoding="utf-8")
    terms = {"lead_time": 2, "window": 4, "horizon": 4, "splits": {"test": range(27, 30)}}
    names = {"ib": ib, "task": ib.Task(demand, list("abcd"), period=4, **terms)}
    monkeypatch.chdir(tmp_path)
    exec(guide.split("```py\n")[1].split("```")[0], names)
    made = names["forecasts"]
    assert (made.kind, made.shares[2], made.fallbacks) == ("quantiles", 0.5, 0)
    assert_allclose(made.tensors[0][0, 27, :, 2], demand[0, 28:], rtol=0.3)


def test_bolt_from_a_folder_forecasts_no_negative_sales_and_skips_stockouts(cli, tmp_path, bolt):
    table = shop_table()[["id", "date", "sales"]].assign(sales=lambda t: (t["sales"] > 45) * 1)
    table["in_stock"] = np.arange(len(table)) % 5 > 0
    made = []
    for lost in (0, 99):
        table.assign(sales=np.where(table["in_stock"], table["sales"], lost)).to_csv(
            tmp_path / "sales.csv", index=False
        )
        words = f"train chronos-bolt --lead-time 2 --first-origin 78 --weights {bolt}"
        done = cli(*words.split(), "--demand", tmp_path / "sales.csv", "-o", tmp_path / "f.npz")
        assert done.status == 0, done.err
        made.append(np.load(tmp_path / "f.npz")["forecasts_0"][:, 78:])
    assert_array_equal(*made)
    assert made[0].min() == 0 < made[0].max()


@pytest.mark.parametrize("precision", ["float32", "int8"])
def test_chronos_2_reads_the_plan_and_nothing_later(chronos_2, precision):
    def run(table, **settings):
        terms = TERMS | {"first_origin": ORIGIN, "last_origin": ORIGIN + 1}
        settings |= {"weights": chronos_2, "precision": precision}
        return ib.train("chronos-2", shop_panel(table), settings=settings, **terms).tensors[0]

    table = shop_table()
    made, other = run(table), run(another_future(table))
    assert_array_equal(made[:, ORIGIN], other[:, ORIGIN])
    assert (made[0, ORIGIN + 1] != other[0, ORIGIN + 1]).all()
    tomorrow = table["date"] == np.sort(table["date"].unique())[ORIGIN + 1]
    planned = run(table.assign(promotion=table["promotion"].mask(tomorrow, 1 - table["promotion"])))
    assert (made[0, ORIGIN] != planned[0, ORIGIN]).all()
    other_plan = table.assign(promotion=1 - table["promotion"])
    assert_array_equal(run(table, covariates=False), run(other_plan, covariates=False))


def test_a_series_is_forecast_alike_in_any_company_unit_and_precision(train, demand, chronos_2):
    def run(demand, **settings):
        settings["weights"] = chronos_2
        return train("chronos-2", demand, settings, first_origin=29).tensors[0][0, 29]

    made = run(demand)
    assert_allclose(run(demand[:1] * 1000), made * 1000, rtol=1e-4)
    for precision in ("int8", "bfloat16"):
        assert_allclose(run(demand, precision=precision), made, rtol=0.1)


def test_chronos_2_orders_by_the_plan(cli, tmp_path, chronos_2):
    table = shop_table(shops=2)[["id", "date", "sales", "promotion"]]
    table = table[table["date"] >= "2024-03-01"]
    ahead = table["date"] >= "2024-03-19"
    (tmp_path / "items.csv").write_text("id,on_hand,lead_time\nshop 00,0,2\nshop 01,0,2\n")
    forecasts = []
    for promotion in (0, 1):
        planned = table.assign(sales=table["sales"].mask(ahead))
        planned.loc[ahead, "promotion"] = promotion
        planned.to_csv(tmp_path / "sales.csv", index=False)
        done = cli(
            *("order", "--demand", tmp_path / "sales.csv", "--items", tmp_path / "items.csv"),
            *("--known", "promotion", "--service-level", 0.9, "-o", tmp_path / "orders.csv"),
            *("--model", "chronos-2", "--weights", chronos_2),
        )
        assert done.status == 0, done.err
        forecasts.append(pd.read_csv(tmp_path / "orders.csv")["forecast"])
    assert (forecasts[0] != forecasts[1]).all()


def test_weights_that_cannot_be_used_are_named(train, demand, chronos_2, tmp_path, monkeypatch):
    from huggingface_hub import constants

    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    for weights, message in (
        ("amazon/chronos-bolt-base", "hf download amazon/chronos-bolt-base --local-dir FOLDER"),
        (tmp_path / "absent", "neither a folder nor a name"),
        (tmp_path, "config.json and model.safetensors"),
        (chronos_2, "another model than chronos-bolt"),
    ):
        with pytest.raises(ib.InputError, match=message):
            train("chronos-bolt", demand, {"weights": weights})
