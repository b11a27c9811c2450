"""Intervals, paired differences, the losses of distributions, and how they are shown."""

import json
import tracemalloc

import numpy as np
import pytest
from markdown_it import MarkdownIt

import invbench as ib

PERIODS = 50
EVEN = ib.Costs(1, 1)


def card_of(costs, ids=None, **options):
    """Models whose cost in each series and period is given, where the naive's is always 1."""
    count, periods = next(iter(costs.values())).shape
    demand = np.tile(100.0 + np.arange(periods + 2), (count, 1))
    panel = ib.Panel(demand, ids or range(count), 1, id_columns=("store", "brand") if ids else ())
    forecasts = {name: (demand[:, 2:] + own)[:, :, None] for name, own in costs.items()}
    return ib.score(forecasts, panel, costs=EVEN, first_origin=1, **options)


def width(card):
    row = card.compare().iloc[0]
    return row.skill_high - row.skill_low


def test_a_shock_that_all_series_share_is_not_averaged_away():
    by_date = np.random.default_rng(0).uniform(0.3, 0.7, 400)
    card = card_of({"a": np.tile(by_date, (40, 1))})
    assert width(card) == pytest.approx(2 * 1.96 * by_date.std() / 20, rel=0.3)


def test_series_of_one_group_count_once():
    by_brand = np.random.default_rng(0).uniform(0, 1, 30)
    ids = [(f"s{store}", f"b{brand}") for store in range(16) for brand in range(30)]
    costs = {"a": np.tile(by_brand[:, None], (16, PERIODS))}
    grouped = width(card_of(costs, ids, resample_by="brand"))
    assert grouped == pytest.approx(2 * 1.96 * by_brand.std() / np.sqrt(30), rel=0.1)
    assert grouped == pytest.approx(4 * width(card_of(costs, ids)), rel=0.1)
    with pytest.raises(ib.InputError, match="store, brand, series"):
        card_of(costs, ids, resample_by="item")
    with pytest.raises(ib.InputError, match="10 groups or more, and 'store' has 2"):
        card_of({"a": costs["a"][:60]}, ids[:60], resample_by="store")


def test_orange_juice_is_resampled_by_brand(shared):
    task = ib.load_task("orange-juice", shared / "data/board")
    last = np.repeat(task.demand[:, :, None], task.lead_time, axis=2)
    by_brand, by_series = (ib.score(last, task, resample_by=by) for by in (None, "series"))
    assert width(by_brand) > 1.3 * width(by_series)


def test_a_large_panel_gets_the_same_interval_from_a_sample(monkeypatch):
    random = np.random.default_rng(0)
    costs = {"a": random.lognormal(-2, 1, (600, 1)) * random.uniform(0.5, 1.5, PERIODS)}
    whole = width(card_of(costs))
    monkeypatch.setattr("invbench._scoring.intervals._MOST_GROUPS", 200)
    monkeypatch.setattr("invbench._scoring.intervals._SERIES_FOR_DATES", (50, 50))
    assert width(card_of(costs)) == pytest.approx(whole, rel=0.1)


def test_differences_are_paired_and_taken_against_any_model():
    costs = np.random.default_rng(0).uniform(0, 1, (40, PERIODS))
    card = card_of({"dear": 1.02 * costs, "cheap": costs, "erratic": 1.01 * costs[::-1, ::-1]})
    rows = card.compare().set_index("model")
    assert rows.skill_low["cheap"] < rows.skill_high["dear"]
    assert rows.loc["dear", "extra_cost":].tolist() == pytest.approx([0.02] * 3)
    assert rows.extra_cost_low["erratic"] < 0 < rows.extra_cost_high["erratic"]
    assert card.compare("dear").extra_cost[0] == pytest.approx(1 / 1.02 - 1)
    assert card.to_json()["results"][2]["extra_cost_interval"] == pytest.approx([0.02] * 2)
    with pytest.raises(ib.InputError, match="no model 'best'"):
        card.compare("best")


def test_the_runs_behind_an_interval_are_those_that_were_scored(monkeypatch):
    random = np.random.default_rng(0)
    demand = random.poisson(9, (12, 60)).astype(float)
    demand[:4, :7] = np.nan
    values = np.sort(random.uniform(4, 15, (12, 60, 2, 3)))
    monkeypatch.setattr("invbench._scoring.blocks.BLOCK_CELLS", 15_000)
    card = ib.score(
        ib.Forecasts.from_quantiles(values, [0.1, 0.5, 0.9]),
        demand,
        costs=[ib.Costs(1, 4), ib.Costs(1, 19)],
        policy=ib.Policy(lost_sales=True),
        protocol="planner",
        period=4,
    )
    scenario, some = card.results[0].scenarios[1], np.array([5, 9])
    np.testing.assert_allclose(
        scenario._rerun.model(some).level, card.simulate(costs="1,19,0").level[some]
    )
    first = scenario.placement.span.first_scored[5] + 2
    held = scenario._rerun.naive(some).net_inventory[0, first:]
    assert held.mean() == pytest.approx(scenario.naive.holding[5])


def test_the_pinball_loss_and_the_crps_follow_their_definitions():
    random = np.random.default_rng(0)
    demand, draws = random.poisson(9, (3, 12)).astype(float), random.normal(9, 3, (3, 10, 2, 5))
    in_stock = np.arange(36).reshape(3, 12) != 5
    actual = np.stack([demand[:, 1:11], demand[:, 2:]], axis=2)[..., None]
    counted = np.stack([in_stock[:, 1:11], in_stock[:, 2:]], axis=2)[:, 2:]

    def mean(losses):
        return np.mean(losses[:, 2:].mean(axis=(1, 2), where=counted))

    shares, ordered = np.array([0.1, 0.3, 0.5, 0.7, 0.9]), np.sort(draws)
    models = {
        "paths": ib.Forecasts.from_samples(draws),
        "quantiles": ib.Forecasts.from_quantiles(ordered, shares),
        "point": draws[..., 0],
    }
    card = ib.score(models, demand, costs=EVEN, first_origin=0, warmup=2, in_stock=in_stock)
    figures = {result.name: result.scenarios[0].figures() for result in card.results}
    spread = np.abs(draws[..., None] - draws[..., None, :]).mean(axis=(3, 4))
    crps = mean(np.abs(draws - actual).mean(axis=3) - spread / 2)
    pinball = mean(((actual - ordered) * (shares - (actual < ordered))).mean(axis=3))
    assert (figures["paths"]["crps"], figures["paths"].get("pinball")) == (
        pytest.approx(crps),
        None,
    )
    assert figures["quantiles"]["pinball"] == pytest.approx(pinball)
    assert figures["quantiles"]["crps"] == pytest.approx(crps)
    assert "crps" not in figures["point"]


@pytest.mark.parametrize(
    ("policy", "heading"),
    [(["--lost-sales"], "covered"), ([], "service"), (["--fill-rate", "0.9"], "fill rate")],
)
def test_the_figure_beside_the_aim_measures_the_same_thing(cli, tmp_path, policy, heading):
    np.save(tmp_path / "d.npy", np.random.default_rng(0).gamma(9, 5, (30, 400)))
    np.save(tmp_path / "f.npy", np.full((30, 400, 4), 45.0))
    flags = ["--demand", tmp_path / "d.npy", "--protocol", "planner", "--costs", "1,9", *policy]
    (scenario,) = json.loads(cli("score", tmp_path / "f.npy", *flags, "--json").out)["results"][0][
        "scenarios"
    ]
    assert scenario["service_achieved"] == pytest.approx(scenario["service_target"], abs=0.02)
    lines = cli("score", tmp_path / "f.npy", *flags, "--format", "markdown").out.splitlines()
    assert lines[2].endswith(f"| {heading} | aimed at |")
    assert {"service", "fill rate"} <= set(map(str.strip, lines[2].split("|")))


def test_mixed_aims_are_each_held_against_their_own_figure():
    demand, policy = (
        np.random.default_rng(0).gamma(9, 5, (2, 99)),
        ib.Policy(fill_rate=[0.8, np.nan]),
    )
    card = ib.score(
        np.full((2, 99, 2), 45.0), demand, costs=EVEN, policy=policy, protocol="planner"
    )
    (scenario,) = card.results[0].scenarios
    achieved = (scenario.metrics.fill_rate[0] + scenario.metrics.service_level[1]) / 2
    assert f"| {achieved:.1%} | 65.0% |" in card.to_markdown()


def test_names_stay_text_in_markdown_and_latex():
    name = r"[a|b] \input{x} 5% $_ --"
    card = card_of({name: np.full((10, PERIODS), 0.5), "b": np.full((10, PERIODS), 0.6)})
    blocks = MarkdownIt("commonmark").enable("table").parse(card.to_markdown())
    assert name in [token.content for block in blocks for token in block.children or ()]
    escaped = r"{[}a\textbar{}b{]} \textbackslash{}input\{x\} 5\% \$\_ -{}-"
    assert f"{escaped} & 50.0\\% & 50.0\\% to 50.0\\% &" in card.to_latex()


def test_the_boards_version_is_shown_only_on_the_boards_terms(cli, m3, tmp_path):
    np.save(path := tmp_path / "last.npy", np.repeat(m3.demand[:, :, None], 6, axis=2))
    shown = cli("score", path, "--dataset", "m3").out
    assert "standard protocol v2, leaderboard v3" in " ".join(shown.split())
    assert "95% interval" in shown
    for terms in ({"costs": EVEN}, {"split": "validation"}, {"lead_time": 3}, {"warmup": 5}):
        assert ib.score(path, m3, **terms).board_version is None


def test_the_memory_of_intervals_follows_the_data_and_not_the_resamples():
    demand = np.random.default_rng(0).poisson(5, (12, 10_000)).astype(float)
    models = {name: np.full((*demand.shape, 1), level) for name, level in (("a", 5.0), ("b", 8.0))}
    card = ib.score(models, demand, costs=ib.Costs(1, 9))
    card.to_frame()  # Loads pandas.
    tracemalloc.start()
    compared = card.compare()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < compared.extra_cost_low[1] < compared.extra_cost_high[1]
    assert peak < 2000 * 10_000 * 8 / 2
