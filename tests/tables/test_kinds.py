"""Quantiles, intervals and levels in a backtest table."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._core.placing import Use
from invbench._io.tables.backtests.backtest import lay_out_backtest, open_backtest


def models(table, demand=None, tables=None, quantiles=False):
    opened = open_backtest([table], demand, tables=tables)
    return lay_out_backtest(opened, use=Use(quantiles=quantiles)).models[0]


@pytest.mark.parametrize(
    ("point", "low", "high"),
    [
        ("ETS", "ETS-lo-80", "ETS-hi-80"),
        ("Auto-TFT", "Auto-TFT-lo-80.0", "Auto-TFT-hi-80.0"),
        ("NHITS1", "NHITS1_ql0.1", "NHITS1_ql0.9"),
        ("ETS", "ETS-q-10", "ETS-q-90"),
        ("mean", "0.1", "0.9"),
        ("pred", "q_0.1", "q_0.9"),
    ],
)
def test_a_model_with_quantiles_comes_both_ways_when_asked(world, point, low, high):
    cv, tensor = world.cv.drop(columns="Theta"), world.tensors["ETS"]
    cv = cv.assign(**{high: cv.ETS + 9, low: cv.ETS - 5}).rename(columns={"ETS": point})
    assert list(models(cv)) == [point]
    both = models(cv, quantiles=True)
    assert list(both) == [point, f"{point} (quantiles)"]
    spread = both[f"{point} (quantiles)"]
    assert (spread.kind, spread.shares) == ("quantiles", (0.1, 0.9))
    np.testing.assert_array_equal(spread.tensors[0], np.stack([tensor - 5, tensor + 9], 3))


@pytest.mark.parametrize(
    ("titles", "plain", "asked"),
    [
        (["A-lo-90", "A-hi-90"], {"A": "quantiles"}, {"A": "quantiles"}),
        (["A-ql0.1", "A-ql0.5", "A-ql0.9"], {"A": "point"}, {"A": "quantiles"}),
        (["p10", "p50", "p90"], {"p50": "point"}, {"p50": "point", "quantiles": "quantiles"}),
        (
            ["A-median", "A-lo-90", "A-hi-90"],
            {"A-median": "point"},
            {"A-median": "point", "A (quantiles)": "quantiles"},
        ),
    ],
)
def test_a_model_with_no_point_forecast(world, titles, plain, asked):
    cv = world.cv.assign(**dict.fromkeys(titles, world.cv.ETS)).drop(columns=["ETS", "Theta"])
    for quantiles, kinds in ((False, plain), (True, asked)):
        assert {name: m.kind for name, m in models(cv, quantiles=quantiles).items()} == kinds


def test_levels_are_read_back_as_levels(world):
    cv = world.cv.drop(columns="Theta")
    assert models(cv.assign(kind="levels"))["ETS"].kind == "levels"
    one = cv[cv.unique_id == "7"].drop(columns="unique_id").assign(kind="levels")
    assert open_backtest([one]).grid.ids == ("series",)
    for margin, kind in ((0, "point"), (1, "levels")):
        columns = {"A@1,9,0.5": cv.ETS + margin, "A@1,4,0": cv.ETS}
        model = models(cv.assign(**columns).drop(columns="ETS"))["A"]
        assert (model.kind, model.scenarios) == (kind, (ib.Costs(1, 9, 0.5), ib.Costs(1, 4, 0)))


def test_autogluons_windows_stacked_by_model(world):
    cv = world.cv.rename(columns={"unique_id": "item_id", "ds": "timestamp"})
    cv["window"] = cv.pop("cutoff").rank(method="dense").astype(int)
    frames = [
        cv[["item_id", "timestamp", "window"]].assign(
            model=name, mean=cv[name], **{"0.1": cv[name] - 5, "0.9": cv[name] + 9}
        )
        for name in world.tensors
    ]
    found = models(pd.concat(frames), world.sales, quantiles=True)
    assert list(found) == ["ETS", "ETS (quantiles)", "Theta", "Theta (quantiles)"]
    np.testing.assert_array_equal(
        found["Theta (quantiles)"].tensors[0][..., 1], world.tensors["Theta"] + 9
    )


def test_the_parameters_of_neuralforecasts_distributions_are_no_models(world):
    cv = world.cv.assign(
        **{f"ETS-{name}": world.cv.ETS for name in ("loc", "scale", "df", "logits")}
    )
    assert list(models(cv, quantiles=True)) == ["ETS", "Theta"]
