"""The VN2 challenge, replayed through `order`."""

import numpy as np
import pytest
import vn2_replay as vn2

import invbench as ib


def test_the_organisers_benchmark_replays_at_its_published_cost(shared):
    levels = np.load(shared / "reference" / "vn2_benchmark_forecasts.npy")

    def forecasts(week):
        return ib.Forecasts((levels[:, [vn2.ORDERS.index(week)]],), (), week, kind="levels")

    assert vn2.replay(shared / "data" / "vn2", forecasts) == pytest.approx(4334.0)


def test_orders_from_sales_alone_cost_less_than_the_winners(shared):
    assert vn2.replay(shared / "data" / "vn2") < vn2.PUBLISHED["the winner"]
