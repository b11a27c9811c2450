import pytest
from global_models.shops import SMALL, TERMS, shop_panel, shop_table

import invbench as ib


@pytest.fixture
def table():
    return shop_table()


@pytest.fixture(scope="session")
def panel():
    return shop_panel(shop_table())


@pytest.fixture
def train():
    """`ib.train` with a network and a number of steps as small as show anything."""

    def run(demand, model="global-lstm", settings=None, **options):
        return ib.train(model, demand, settings=SMALL[model] | (settings or {}), **TERMS | options)

    return run
