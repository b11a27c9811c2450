import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._core.holidays import with_holidays

EASTERS = pd.to_datetime(["2021-04-04", "2022-04-17", "2023-04-09"])


def sales(dates, series="a"):
    return pd.DataFrame({"unique_id": series, "ds": dates, "y": 1.0})


def columns(table, country="DE", ahead=0):
    panel = with_holidays(ib.read_demand(table), country, ahead)
    assert panel.periods_planned == ahead
    return {each.name: each.values[each.rows] for each in panel.covariates}


@pytest.mark.parametrize(
    ("frequency", "period"),
    [("D", "2024-03-29"), ("B", "2024-03-29"), ("W-MON", "2024-03-25"), ("ME", "2024-03-31")],
)
def test_good_friday_falls_in_its_period_even_after_the_demand(frequency, period):
    dates = pd.date_range("2023-02-01", period, freq=frequency)
    holiday = columns(sales(dates[:-1]), ahead=1)["holiday"][0]
    year_before = {"W-MON": "2023-04-03", "ME": "2023-04-30"}.get(frequency, "2023-04-07")
    assert holiday[-1] > 0
    assert list(dates[holiday == holiday[-1]]) == [pd.Timestamp(year_before), pd.Timestamp(period)]


def test_the_days_around_a_holiday_know_of_it():
    found = columns(sales(pd.date_range("2024-09-25", "2024-10-12")))  # 3 October is one.
    unity = found["holiday"][0, 8]
    assert found["next_holiday"][0].tolist() == [0, *[unity] * 7, *[0] * 10]
    assert found["last_holiday"][0].tolist() == [*[0] * 9, *[unity] * 7, 0, 0]
    assert found["days_to_holiday"][0, :10].tolist() == [8, 7, 6, 5, 4, 3, 2, 1, 0, 28]


def test_a_region_has_holidays_of_its_own():
    table = sales(pd.date_range("2024-01-05", "2024-01-07"))
    assert not columns(table)["holiday"].any()
    assert (columns(table, "de-by")["holiday"][0] > 0).tolist() == [False, True, False]


def test_lightgbm_learns_a_peak_that_moves():
    weeks = pd.date_range("2021-01-04", "2023-04-03", freq="W-MON")
    table = pd.concat(sales(weeks, f"s{n}") for n in range(30))
    easter = table["ds"].isin(EASTERS - pd.Timedelta(days=6))
    table["y"] = np.random.default_rng(0).poisson(np.where(easter, 60, 20))
    terms = {"lead_time": 1, "first_origin": len(weeks) - 2}
    plain, told = (
        ib.train("lightgbm", table, holidays=country, **terms).tensors[0][:, -2].mean()
        for country in (None, "DE")
    )
    assert plain < 30 < 40 < told  # Nearer to the peak of 60 than to the usual 20.


@pytest.mark.parametrize(
    ("country", "message"), [("Narnia", "ISO 3166 code"), ("DE-XX", "Choose from: DE, .*DE-BY")]
)
def test_an_unknown_place_is_refused(country, message):
    with pytest.raises(ib.InputError, match=message):
        columns(sales(pd.date_range("2024-01-05", periods=9)), country)


def test_holidays_need_dates(train, demand):
    with pytest.raises(ib.InputError, match="needs demand with dates"):
        train("lightgbm", demand, holidays="US")
