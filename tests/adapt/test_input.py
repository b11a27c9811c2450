"""What `adapt` takes, refuses and writes."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import invbench as ib

COSTS = ib.Costs(1, 10, 0)
DEMAND = np.random.default_rng(0).poisson(5, (6, 30)).astype(float)
BASE = DEMAND[:, :, None].repeat(2, axis=2) / 2 + 2


def adapt(base=BASE, demand=DEMAND, **options):
    return ib.adapt(base, demand, **{"costs": COSTS, "from_origin": 25} | options)


def test_every_origin_from_the_first_is_adapted_up_to_today(method):
    tensor = adapt(method=method).tensors[0]
    assert np.isnan(tensor[:, :25]).all()
    assert (tensor[:, 25:] >= 0).all()


def test_the_unit_of_demand_and_the_currency_change_nothing(method):
    plain = adapt(method=method, costs=ib.Costs(1, 10, 0.1))
    scaled = adapt(BASE * 1024, DEMAND * 1024, method=method, costs=ib.Costs(64, 640, 6.4 / 1024))
    np.testing.assert_allclose(scaled.tensors[0] / 1024, plain.tensors[0], rtol=1e-3, atol=1e-3)


def test_a_scenario_gets_the_same_forecasts_alone_as_among_others(method):
    together = adapt(method=method, costs=[ib.Costs(5, 1, 0), COSTS])
    alone = adapt(method=method).tensors[0]
    np.testing.assert_allclose(together.for_costs(COSTS), alone, rtol=1e-4, atol=1e-4)


@pytest.mark.usefixtures("brief_training")
def test_the_seed_alone_decides_and_torch_is_left_as_it_was():
    import torch

    state, threads = torch.get_rng_state(), torch.get_num_threads()
    with torch.no_grad():
        first, again, other = (adapt(method="net", seed=s).tensors[0][:, 25:] for s in (1, 1, 2))
    assert (np.array_equal(first, again), np.array_equal(first, other)) == (True, False)
    assert (torch.equal(state, torch.get_rng_state()), torch.get_num_threads()) == (True, threads)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "policy",
    [ib.Policy(), ib.Policy(lost_sales=True, whole_units=True), ib.Policy(returns=False)],
)
def test_awkward_series_get_finite_forecasts_wherever_the_base_has_them(method, policy):
    demand, base = DEMAND.copy(), BASE.copy()
    demand[0], base[0] = 0, 0
    demand[1], base[1] = 7, 7
    demand[2, :26], base[2, :26] = np.nan, np.nan
    demand[3, 27:], base[3, 27:] = np.nan, np.nan
    demand[4, 20], demand[5] = 1e12, demand[5] - 6
    tensor = adapt(base, demand, method=method, policy=policy, period=12).tensors[0]
    np.testing.assert_array_equal(np.isfinite(tensor[:, 25:]), np.isfinite(base[:, 25:]))
    np.testing.assert_array_equal(tensor[:2, 25:], base[:2, 25:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("costs", [(0, 1, 0), (1, 0, 0), (0, 0, 1), (0, 0, 0)])
def test_free_stock_or_free_shortages_give_finite_forecasts(method, costs):
    assert np.isfinite(adapt(method=method, costs=ib.Costs(*costs)).tensors[0][:, 25:]).all()


def test_quantile_takes_the_mean_of_several_bases():
    adapted = adapt([BASE - 1, BASE + 1])
    np.testing.assert_allclose(adapted.tensors[0], adapt().tensors[0])
    assert "Averaged 2 bases: base 1, base 2." in adapted.notes


def test_a_base_that_was_made_for_each_scenario_is_adapted_for_each():
    scenarios = (ib.Costs(5, 1, 0), COSTS)
    adapted = adapt(ib.Forecasts((BASE * 3, BASE), scenarios), costs=scenarios)
    alone = adapt(ib.Forecasts((BASE,), kind="levels"))
    np.testing.assert_array_equal(adapted.for_costs(COSTS), alone.tensors[0])


def test_a_short_tensor_is_placed_by_its_first_origin():
    late = BASE.copy()
    late[:, :8] = np.nan
    placed = adapt(BASE[:, 8:], first_origin=8)
    np.testing.assert_array_equal(placed.tensors[0], adapt(late).tensors[0])


def test_the_refusal_for_too_little_history_names_an_origin_that_works(method):
    earliest = {"quantile": 3, "net": 10}[method]
    with pytest.raises(ib.InputError, match=f"too little history.*--from-origin {earliest} or"):
        adapt(method=method, from_origin=earliest - 1)
    assert "little history" in adapt(method=method, from_origin=earliest).notes[0]


def test_forecasts_for_the_test_split_alone_are_refused(m3):
    base = m3.demand[:, :, None].repeat(6, axis=2)
    base[:, :107] = np.nan
    with pytest.raises(ib.InputError, match="too little history"):
        ib.adapt(base, m3)
    with pytest.raises(ib.InputError, match="must start well before"):
        ib.adapt(base[:, 107:138], m3)


def test_a_data_set_supplies_the_costs_and_the_origins(m3):
    m3 = replace(m3, demand=m3.demand[:20], ids=m3.ids[:20])
    base = m3.demand[:, :, None].repeat(6, axis=2)
    adapted = ib.adapt(base, m3)
    assert adapted.scenarios == m3.scenarios
    for protocol in ("standard", "paper-code"):
        ours, theirs = (
            ib.score(each, m3, split="validation", protocol=protocol) for each in (adapted, base)
        )
        assert ours.results[0].skill > theirs.results[0].skill
    base[:, :71] = np.nan
    assert "validation split is left out" in ib.adapt(base, m3).notes[0]


def with_hole():
    base = BASE.copy()
    base[2, 11, 1] = np.nan
    return base


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "Choose quantile or net"),
        ({"costs": None}, "needs unit costs"),
        ({"costs": ib.Costs([1, 2], 1, 0)}, "6"),
        ({"from_origin": None}, "Give --from-origin"),
        ({"from_origin": 30}, "nothing to adapt"),
        ({"from_origin": -1}, "whole number"),
        ({"from_origin": "May"}, "no period"),
        ({"protocol": "paper-code"}, "Choose planner or standard"),
        ({"base": ib.Forecasts.from_samples(np.stack([BASE, with_hole()], 3))}, "2.*origin 11"),
        ({"base": []}, "no base forecasts"),
        ({"base": BASE[:3]}, "series"),
        ({"base": BASE[:, 5:]}, "--first-origin"),
        ({"base": [BASE, BASE[:, :, :1]]}, "differ in their horizons"),
        ({"base": with_hole()}, "series 2.*origin 11"),
        ({"base": BASE * np.nan}, "too little history"),
        ({"demand": None}, "--demand"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(ib.InputError, match=cause):
        adapt(**options)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("demand.npy", DEMAND)
    np.save("base.npy", BASE)
    months = pd.date_range("2020-01-01", periods=32, freq="MS")
    demand = np.pad(DEMAND, ((0, 0), (0, 2)), constant_values=np.nan)
    rows = [
        (f"00{n}", months[t + 1 + k], months[t], demand[n, t + 1 + k], BASE[n, t, k])
        for n, t, k in np.ndindex(BASE.shape)
    ]
    table = pd.DataFrame(rows, columns=["unique_id", "ds", "cutoff", "y", "mine"])
    table.sample(frac=1, random_state=0).to_csv("backtest.csv", index=False)
    pd.DataFrame(DEMAND, [f"00{n}" for n in range(6)], months[:30]).to_csv(
        "sales.csv", index_label="unique_id"
    )
    return tmp_path


TENSOR = "adapt base.npy --demand demand.npy --from-origin 25 --costs 1,10,0"


@pytest.mark.usefixtures("files")
def test_the_command_writes_what_score_reads(cli, method):
    assert cli(*f"{TENSOR} --method {method} -o one.npy".split()).status == 0
    np.testing.assert_array_equal(np.load("one.npy"), adapt(method=method).tensors[0])
    assert cli(*f"{TENSOR} --method {method} --costs 9,1,0 -o two.npz".split()).status == 0
    scored = json.loads(cli("score", "two.npz", "--demand", "demand.npy", "--json").out)
    assert [each["costs"] for each in scored["results"][0]["scenarios"]] == [[1, 10, 0], [9, 1, 0]]


@pytest.mark.usefixtures("files")
def test_a_table_gives_the_same_forecasts_as_its_tensor(cli, method):
    words = f"adapt backtest.csv --demand sales.csv --method {method} --costs 1,10,0 -o out.csv"
    assert cli(*words.split(), "--from-origin", "2022-02-01").status == 0
    table = pd.read_csv("out.csv", dtype={"unique_id": str})
    assert table.iloc[0, :3].tolist() == ["000", "2022-03-01", "2022-02-01"]
    expected = adapt(method=method, period=12).tensors[0][:, 25:]
    np.testing.assert_allclose(table["adapted"], expected.ravel(), rtol=1e-6)


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("-o base.npy", "is an input"),
        ("-o out.txt.bak", "names no format"),
        ("-o missing/out.npy", "no folder"),
        ("--costs 9,1,0 -o out.npy", "out.npz"),
        ("--dataset m3 -o out.npy", "not both"),
        ("--from-origin 1 -o out.npy", "too little history"),
    ],
)
def test_a_refused_command_writes_nothing(cli, files, ending, cause):
    before = {path: path.read_bytes() for path in files.iterdir()}
    outcome = cli(*f"{TENSOR} {ending}".split())
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert {path: path.read_bytes() for path in files.iterdir()} == before


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(("name", "status"), [("quantile", 0), ("net", 2)])
def test_only_net_needs_torch(name, status):
    script = "import sys; sys.modules['torch'] = None; from invbench._cli.app import main; main()"
    words = f"{TENSOR} --method {name} -o out.npy".split()
    run = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert run.returncode == status, run.stderr
    assert ("needs torch" in run.stderr) == bool(status)
