"""Frames made by the real statsforecast."""

import numpy as np
import polars as pl
import pytest

import invbench as ib

statsforecast = pytest.importorskip("statsforecast")
models = pytest.importorskip("statsforecast.models")


def cross_validate(sales, frequency, step):
    chosen = [models.SeasonalNaive(4), models.HistoricAverage()]
    forecaster = statsforecast.StatsForecast(chosen, frequency)
    return forecaster.cross_validation(df=sales, h=3, n_windows=5, step_size=step, level=[80, 95])


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("frequency", ["W-MON", "ME", None])
def test_its_seasonal_naive_costs_what_ours_does(make_world, save, frequency, step):
    world = make_world(frequency)
    sales = world.sales.drop(index=[28, 29, 59, 60])  # So that cutoffs differ by series.
    frame = cross_validate(sales, frequency or 1, step)
    for table in (frame, save(frame.to_csv())):
        card = ib.score(table, sales, period=4, costs=ib.Costs(1, 10, 1e-3))
        found = {result.name: result for result in card.results}
        assert set(found) == {"SeasonalNaive", "HistoricAverage"}
        scenario = found["SeasonalNaive"].scenarios[0]
        assert scenario.metrics.origins.tolist() == [5] * 4
        np.testing.assert_allclose(scenario.total_cost, scenario.naive_total_cost, rtol=1e-6)
        errors = ((frame.HistoricAverage - frame.y) ** 2).groupby(frame.unique_id).mean()
        np.testing.assert_allclose(
            found["HistoricAverage"].scenarios[0].metrics.mse, errors, rtol=1e-5
        )


def test_its_polars_frames_score_as_its_pandas_frames(world):
    ours = ib.score(cross_validate(pl.from_pandas(world.sales), "1w", 2))
    theirs = ib.score(cross_validate(world.sales, "W-MON", 2))
    assert ours.to_json() == theirs.to_json()


def test_under_planner_its_models_are_ranked_both_ways(world):
    forecaster = statsforecast.StatsForecast([models.HistoricAverage()], "W-MON")
    cv = forecaster.cross_validation(df=world.sales, h=2, n_windows=12, step_size=1, level=[80, 95])
    titles = [f"HistoricAverage-{end}" for end in ("lo-95", "lo-80", "hi-80", "hi-95")]
    values = cv[titles].to_numpy().reshape(4, 12, 2, 4)
    arrays = ib.Forecasts.from_quantiles(values, [0.025, 0.1, 0.9, 0.975], first_origin=16)
    options = {"protocol": "planner", "period": 4}
    skills = {result.name: result.skill for result in ib.score(cv, world.sales, **options).results}
    assert set(skills) == {"HistoricAverage", "HistoricAverage (quantiles)"}
    (expected,) = ib.score(arrays, world.sales, **options).results
    assert skills["HistoricAverage (quantiles)"] == pytest.approx(expected.skill)
