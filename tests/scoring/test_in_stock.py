"""A period out of stock says nothing about demand, however its flag is given."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._scoring import blocks

DEMAND = np.random.default_rng(0).poisson([[9], [30]], (2, 40)).astype(float)
IN_STOCK = np.ones((2, 40), bool)
IN_STOCK[0, [9, 25, 26]] = IN_STOCK[1, 31] = False
FORECASTS = np.broadcast_to(np.array([9.0, 30])[:, None, None], (2, 40, 2))
TERMS = {"costs": ib.Costs(1, 9), "period": 4, "protocol": "planner", "warmup": 16}


def sales(when_out=0.0):
    return np.where(IN_STOCK, DEMAND, when_out)


def long(**columns):
    keys = {"sku": np.repeat(["a", "b"], 40), "week": np.tile(np.arange(40), 2)}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def figures(forecasts, demand, **options):
    frame = ib.score(forecasts, demand, **TERMS | options).to_frame(by="series")
    return frame.select_dtypes("number")


@pytest.mark.parametrize("protocol", ["planner", "standard"])
@pytest.mark.parametrize("kind", ["point", "quantiles"])
def test_what_sold_then_moves_no_figure(protocol, kind):
    spread = ib.Forecasts.from_quantiles(FORECASTS[..., None] * [0.7, 1, 1.3], [0.1, 0.5, 0.9])
    given = FORECASTS if kind == "point" else spread
    none, many = (figures(given, sales(n), in_stock=IN_STOCK, protocol=protocol) for n in (0, 7))
    pd.testing.assert_frame_equal(none, many)
    assert np.isfinite(none[["total_cost", "mase", "rrms"]]).all(axis=None)
    assert (none["total_cost"] != figures(given, sales(), protocol=protocol)["total_cost"]).all()


def test_every_way_to_give_flags_scores_alike(monkeypatch):
    expected = figures(FORECASTS, sales(), in_stock=IN_STOCK)
    backtest = pd.DataFrame(
        [(s, t, t + h, m) for s, m in (("a", 9), ("b", 30)) for t in range(38) for h in (1, 2)],
        columns=["sku", "cutoff", "ds", "mean"],
    )
    for forecasts, demand, flags in (
        (FORECASTS, ib.Panel(sales(), ["a", "b"], in_stock=IN_STOCK), None),
        (FORECASTS, long(units=sales(), in_stock=IN_STOCK), None),
        (FORECASTS, long(units=sales()), long(out_of_stock=~IN_STOCK)),
        (backtest, long(units=sales(), in_stock=IN_STOCK), None),
        (backtest, long(units=sales()), IN_STOCK),
    ):
        pd.testing.assert_frame_equal(figures(forecasts, demand, in_stock=flags), expected)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1)
    pd.testing.assert_frame_equal(figures(FORECASTS, sales(), in_stock=IN_STOCK), expected)


@pytest.mark.parametrize(
    "command",
    [
        "score f.npy --json",
        "train seasonal-naive --first-origin 5 -o out.npy",
        "train auto-smoothing --first-origin 38 -o out.npy",
        "adapt f.npy --from-origin 20 -o out.npy",
    ],
)
def test_the_commands_share_the_flag(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    np.save("f.npy", FORECASTS)
    np.save("flags.npy", IN_STOCK)

    def result(when_out, *flags):
        np.save("sales.npy", sales(when_out))
        terms = "--demand sales.npy --lead-time 2 --period 4 --costs 1,9"
        done = cli(*command.split(), *terms.split(), *flags)
        assert done.status == 0, done.err
        return done.out if "--json" in command else np.load("out.npy").tobytes()

    flags = ("--in-stock", "flags.npy")
    assert result(0, *flags) == result(7, *flags) != result(0)


def test_flags_of_another_shape_are_refused():
    with pytest.raises(ib.InputError, match=r"of shape \(2, 39\), is not True or False"):
        ib.score(FORECASTS, DEMAND, in_stock=IN_STOCK[:, 1:])


def test_a_backtest_brings_its_own_flags(tmp_path):
    panel = ib.Panel(sales(), ["a", "b"], 4, in_stock=IN_STOCK)
    made = ib.train("smoothing", panel, lead_time=2, first_origin=3)
    made.save(tmp_path / "f.csv")
    expected = figures(made, panel)["total_cost"]
    np.testing.assert_allclose(
        figures(made.to_frame(), long(units=sales()))["total_cost"], expected
    )
    alone = ib.score(tmp_path / "f.csv").panel
    assert np.count_nonzero(alone.out_of_stock) == np.count_nonzero(~IN_STOCK)
    assert not alone.demand[alone.out_of_stock].any()
    with pytest.raises(ib.InputError, match="another row has the opposite flag"):
        ib.score(made.to_frame().assign(in_stock=lambda rows: rows.ds - rows.cutoff == 1))
