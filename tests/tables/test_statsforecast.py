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
