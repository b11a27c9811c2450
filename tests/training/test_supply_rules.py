"""Training under supply rules, and under terms that differ by series."""

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib
from invbench import losses

COSTS = ib.Costs(1, 9)
ITEMS = pd.DataFrame(
    {
        "unique_id": list("abcd"),
        "lead_time": [3, 1, 2, 3],
        "case_pack": [12, 100, None, 24],
        "shelf_life": [None, 3, 2, None],
        "holding": [1, 2, 1, 1],
        "stockout": [9, 4, 9, 19],
        "ordering": [5, 0, 1, 0],
        "waste": [0, 3, 2, 0],
    }
)


class OneLevel(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.each = torch.nn.Parameter(torch.tensor(5.0))

    def forward(self, windows):
        return self.each.expand(len(windows), 3)


@pytest.fixture(scope="module")
def poisson():
    return np.random.default_rng(0).poisson(5, (24, 200)).astype(float)


def cost_of(level, demand, policy, costs):
    forecasts = np.full((*demand.shape, 3), level / 3)
    return ib.evaluate(demand, forecasts, warmup=10, policy=policy).total_cost(costs).mean()


@pytest.mark.parametrize(
    ("rules", "costs"),
    [
        ({"case_pack": 48}, COSTS),
        ({"min_order": 30, "lost_sales": True}, ib.Costs(1, 9, ordering=20)),
        ({"shelf_life": 2, "lost_sales": True}, ib.Costs(1, 9, waste=20)),
    ],
)
def test_training_under_a_rule_nears_the_best_level_and_beats_ignoring_it(poisson, rules, costs):
    policy = ib.Policy(**rules)
    settings = {"scaled": False, "window": 1, "first_steps": 50, "learning_rate": 0.25}
    terms = {"costs": costs, "lead_time": 3, "period": 1, "first_origin": 199}
    ours, ignoring = (
        ib.train(OneLevel(), poisson, policy=own, settings=settings, **terms)
        .tensors[0][0, -1]
        .sum()
        for own in (policy, ib.Policy(lost_sales=policy.lost_sales))
    )
    best = min(cost_of(level, poisson, policy, costs) for level in range(8, 20))
    assert cost_of(ours, poisson, policy, costs) < 1.04 * best
    assert cost_of(ignoring, poisson, policy, costs) > 1.08 * best


def test_a_model_for_each_series_gains_from_knowing_the_packs(poisson):
    packs = ib.Policy(case_pack=48)
    terms = {"costs": COSTS, "lead_time": 3, "period": 1, "first_origin": 100, "workers": 1}
    terms["settings"] = {"first_steps": 40, "steps": 0, "learning_rate": 0.02}
    ours, ignoring = (
        ib.evaluate(poisson, trained.tensors[0], policy=packs).total_cost(COSTS).mean()
        for trained in (ib.train("scaler", poisson, policy=p, **terms) for p in (packs, None))
    )
    assert ours < 0.9 * ignoring


@pytest.mark.parametrize("rollout", ["single", "double"])
def test_each_series_is_trained_under_its_own_row_of_the_items(train, demand, rollout):
    options = {"lead_time": None, "settings": {"rollout": rollout}}
    together = train("scaler", ib.Panel(demand, list("abcd")), items=ITEMS[::-1], **options)
    assert together.kind == "levels"
    assert together.tensors[0].shape == (4, 30, 3)
    others = ITEMS.assign(case_pack=None, shelf_life=9)
    moved = train("scaler", ib.Panel(demand, list("abcd")), items=others, **options)
    assert not np.allclose(moved.tensors[0][:, 22], together.tensors[0][:, 22])
    alone = train("scaler", ib.Panel(demand[[3, 2]], list("dc")), items=ITEMS[2:], **options)
    assert_allclose(alone.tensors[0], together.tensors[0][[3, 2]], rtol=1e-5)


def test_a_global_lstm_tells_like_series_apart_by_their_terms(train, poisson):
    twins = np.tile(poisson[0, :60], (2, 1))
    costs = ib.Costs(np.array([1, 19]), np.array([19, 1]))
    settings = {"first_steps": 30, "batch_size": 16, "learning_rate": 0.03}
    levels = train("global-lstm", twins, settings, costs=costs, first_origin=59).tensors[0][:, -1]
    assert levels[0].sum() > levels[1].sum() + 5


@pytest.mark.parametrize("model", ["seasonal-naive", "global-lstm", "scaler"])
def test_items_from_a_file_reach_train_and_score(cli, demand, tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(demand, pd.Index(list("abcd"), name="unique_id")).to_csv("sales.csv")
    ITEMS.assign(service_level=[0.9, None, None, 0.6]).to_csv("items.csv", index=False)
    shared = ("--demand", "sales.csv", "--items", "items.csv", "--period", 4, "--lost-sales")
    learns = model != "seasonal-naive"
    quick = (
        ("--first-steps", 2, "--batch-size", 4, "--search", 2, "--validation", 4) if learns else ()
    )
    trained = cli("train", model, *shared, *quick, "--first-origin", 22, "-o", "out.npz")
    assert trained.status == 0, trained.err
    assert ("train with no service level" in trained.err) == learns
    assert cli("score", "out.npz", *shared).status == 0


def test_a_loss_ignores_the_horizons_past_a_series_own_lead_time(poisson):
    demand, forecasts = torch.tensor(poisson[:2, :12]), torch.full((2, 9, 3), 6.0).double()
    forecasts[1, :, 1:] = torch.inf
    policy = ib.Policy(case_pack=4)
    each = losses.total_cost(
        demand, forecasts, COSTS, policy=policy, lead_time=[3, 1], reduction="none"
    )
    expected = ib.evaluate(demand.numpy(), forecasts.numpy(), policy=policy, lead_time=[3, 1])
    assert_allclose(each, expected.total_cost(COSTS))
    forecasts[1, 4, 0] = torch.nan
    with pytest.raises(ib.InputError, match="series 1 at origin 4, 1 ahead"):
        losses.total_cost(demand, forecasts, COSTS, policy=policy, lead_time=[3, 1])


def test_point_forecasts_do_not_depend_on_the_rules(train, demand):
    plain, packed = (
        train("global-lstm", demand, policy=ib.Policy(returns=False, case_pack=p))
        for p in (None, 6)
    )
    assert packed.kind == "point"
    assert_array_equal(plain.tensors, packed.tensors)
