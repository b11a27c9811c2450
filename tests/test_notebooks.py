"""What the public objects show of themselves: reprs, HTML, frames, plots and types."""

import inspect
import pickle
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench import losses

ODD = "_<b>$x^{$ & \x1b[31m"
COSTS = [ib.Costs(1, 4), ib.Costs(1, 19)]
FUNCTIONS = [
    function
    for module in (ib, losses)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
]


@pytest.fixture(scope="module")
def sales():
    units = np.random.default_rng(0).poisson([[5], [50], [20]], (3, 60)).astype(float)
    units[0, :6] = np.nan
    months = pd.date_range("2020-01-31", periods=60, freq="ME")
    return pd.DataFrame(units, ["007", ODD, "tea"], months)


@pytest.fixture(scope="module")
def models(sales):
    last = np.repeat(sales.to_numpy()[:, :, None], 2, axis=2)
    return {"last": last, ODD: last * 0 + sales.mean(axis=1).to_numpy()[:, None, None]}


@pytest.fixture(scope="module")
def card(sales, models):
    return ib.score(models, sales, costs=COSTS, protocol="planner", warmup=24)


@pytest.fixture(scope="module")
def large(card):
    """A large object of each public class, and of each class that a function returns."""
    count, text = 300, "long " * 2000
    demand, each = 20.0 + np.arange(count * 30).reshape(count, 30) ** 2 % 11, np.ones(count) / 3
    ids, texts = [f"{text}{n}" for n in range(count)], (text,) * 50
    made = ib.train("seasonal-naive", demand, lead_time=2, period=4, first_origin=3)
    costs = [ib.Costs(*[each * n] * 5) for n in range(1, 30)]
    policy = ib.Policy(each, top_up=each, min_order=each, case_pack=each, max_order=each * 99)
    scored = ib.score(made, ib.Panel(demand, ids, 4, notes=texts), costs=costs, policy=policy)
    results = tuple(replace(scored.results[0], name=name) for name in ids[:70])
    return [
        *(made, policy, costs[0], card.panel, results[0], results[0].scenarios[0], scored.panel),
        replace(scored, results=results, warnings=texts, dataset=text),
        ib.adapt(made, demand, costs=ib.Costs(1, 9), from_origin=20),
        ib.audit(lambda known: known[:, :, None], demand, cuts=1),
        ib.evaluate(demand, made.tensors[0], 3),
        ib.simulate(demand, made.tensors[0], 3),
        ib.Forecasts((made.tensors[0],) * len(costs), tuple(costs), notes=texts),
        ib.InputError("Its message is all that it holds."),
        ib.Opening(pd.Series(each, ids), demand.tolist()),
        ib.TableOptions(id_columns=ids, model_columns=ids, sheet=text),
        ib.Task(demand, ids, period=4, lead_time=2, window=8, horizon=2, scenarios=costs),
    ]


@pytest.mark.parametrize("name", [n for n in ib.__all__ if inspect.isclass(getattr(ib, n))])
def test_each_public_class_has_a_short_repr_at_any_size(large, name):
    lengths = [len(repr(thing)) for thing in large if isinstance(thing, getattr(ib, name))]
    assert 0 < max(lengths) < 3000


def test_so_has_all_that_functions_return(large):
    assert max(len(repr(thing)) for thing in large) < 3000


def test_a_repr_shows_what_matters(card):
    assert repr(ib.Costs(1, np.arange(50))).startswith(
        "Costs(holding=1.0, stockout=[0, 1, 2, 3, 4, 5, ... 50 in all], "
    )
    assert "demand=<ndarray of shape (3, 60)>" in repr(card.panel)
    best = card.results[0]
    assert f"{best.skill:.1%}" in repr(card).splitlines()[3]
    assert "\x1b" not in repr(card) + repr(best) + repr(card.panel)


def test_in_html_text_stays_text(card):
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(replace(card, notes=("<script>",), warnings=("<img>",))._repr_html_())
    assert "table" in tags
    assert not tags & {"b", "script", "img"}
    assert {ODD.replace("\x1b", r"\x1b"), "<script>", "Warning: <img>"} <= set(texts)
    assert f"{card.results[1].scenarios[1].total_cost.mean():.2f}" in texts


def test_the_frame_of_means_agrees_with_the_json(card):
    rows = card.to_frame().set_index(["model", "scenario"])
    assert len(rows) == 4
    for result in card.to_json()["results"]:
        for name, scenario in zip(["1,4,0", "1,19,0"], result["scenarios"], strict=True):
            wanted = scenario["metrics"] | {"skill": result["skill"]}
            wanted |= {key: scenario[key] for key in ("total_cost", "naive_total_cost")}
            wanted |= {"stockout_cost": scenario["costs"][1], "series_scored": 3}
            assert rows.loc[(result["name"], name), list(wanted)].tolist() == list(wanted.values())


def test_the_frame_by_series_and_costs_that_are_written_alike(sales, models):
    costs = [ib.Costs(1, pd.Series([n, 2, 3], ["tea", "007", ODD])) for n in (5, 9)]
    card = ib.score(models["last"], sales, costs=costs, warmup=12)
    rows = card.to_frame(by="series").set_index(["scenario", "unique_id"]).loc["1,each,0 (2)"]
    assert rows.stockout_cost.to_dict() == {"007": 2, ODD: 3, "tea": 9}
    assert_allclose(rows.total_cost, rows.holding + rows.stockout_cost * rows.stockout)
    assert card.to_frame().stockout_cost.isna().all()
    assert "1,each,0 (2)" in card.plot_series(costs=costs[1]).axes[0].get_title("left")


@pytest.mark.parametrize("kind", [np.array, lambda a: torch.tensor(a, requires_grad=True)])
def test_frames_of_metrics_and_runs(sales, models, kind):
    metrics = ib.evaluate(sales, kind(models["last"]))
    figures = metrics.to_frame().set_index("unique_id")
    assert figures.holding.to_dict() == dict(
        zip(sales.index, metrics.holding.tolist(), strict=True)
    )
    run = ib.simulate(sales, kind(models["last"]))
    rows = run.to_frame().set_index(["unique_id", "ds"])
    assert rows.demand.to_dict() == sales.stack(future_stack=True).dropna().to_dict()
    assert rows.orders["tea", "2020-03-31"] == run.orders[2, 2]
    bare = ib.simulate(sales.to_numpy(), kind(models["last"])).to_frame()
    assert bare.iloc[0, :3].tolist() == ["0", 6, sales.iloc[0, 6]]


def test_the_run_of_a_scorecard_is_the_one_that_was_scored(card, sales):
    rows = pickle.loads(pickle.dumps(card.simulate("last", COSTS[1]))).to_frame()
    tea = rows[rows.unique_id == "tea"].set_index("ds")
    assert tea.index.tolist() == sales.columns.tolist()
    scored = card.to_frame("series").set_index(["model", "scenario", "unique_id"])
    assert tea.net_inventory.iloc[26:].clip(0).mean() == pytest.approx(
        scored.holding["last", "1,19,0", "tea"]
    )


def lines(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def test_the_plot_of_a_series(card, sales):
    drawn = lines(card.plot_series("tea", "last", "1,19,0"))
    run = card.simulate("last", COSTS[1])
    assert_array_equal(drawn["orders"].get_ydata(), run.orders[2])
    assert_array_equal(drawn["order-up-to level"].get_ydata(), run.level[2])
    assert_array_equal(drawn["orders"].get_xdata(), sales.columns)
    assert drawn["scoring starts"].get_xdata()[0] == sales.columns[24]
    assert_array_equal(lines(run.plot("tea"))["orders"].get_ydata(), run.orders[2])
    costliest = card.plot_series()
    assert "<b>" in costliest.axes[0].get_title("left")
    assert costliest._repr_png_().startswith(b"\x89PNG")  # As a formula, the name would fail here.


def test_the_plot_of_holding_against_stockouts(card):
    figure = card.plot_tradeoff()
    drawn = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    for _, rows in card.to_frame().groupby("model"):
        assert rows[["holding", "stockout"]].to_numpy().tolist() in drawn
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == [r"_<b>\$x^{\$ & \x1b[31m", "last", "seasonal naive"]
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda card: card.to_frame("model"), "'scenario' or 'series'"),
        (lambda card: card.plot_series("coffee"), "no series 'coffee'.*'tea'"),
        (lambda card: card.plot_series(1), "no series 1"),  # Beside an id such as 007.
        (lambda card: card.simulate("best"), "no model 'best'.*'last'"),
        (lambda card: card.simulate(costs=ib.Costs(1, 5)), "'1,4,0', '1,19,0'"),
        (lambda card: replace(card, protocol="paper-code").simulate(), "has no run"),
    ],
)
def test_a_wrong_choice_is_answered_with_the_right_ones(card, call, words):
    with pytest.raises(ib.InputError, match=words):
        call(card)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_public_functions_have_types_and_a_docstring(function):
    signature = inspect.signature(function)
    types = {p.name: p.annotation for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD}
    for name, own in (types | {"return": signature.return_annotation}).items():
        assert own is not signature.empty, name
        assert not re.search(r"(^|\| )(typing\.)?Any($| \|)", str(own)), name
    assert function.__doc__
