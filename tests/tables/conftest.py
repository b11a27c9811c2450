"""One small backtest, as arrays and as tables. The arrays are the truth that tables must match."""

import re
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import invbench as ib

FIGURES = ("holding", "stockout", "order_variance", "mse")


@dataclass
class World:
    ids: list[str]
    dates: pd.Index
    demand: np.ndarray
    tensors: dict[str, np.ndarray]
    origins: range

    @property
    def sales(self):
        rows = [
            (name, date, int(units))
            for name, values in zip(self.ids, self.demand, strict=True)
            for date, units in zip(self.dates, values, strict=True)
        ]
        return pd.DataFrame(rows, columns=["unique_id", "ds", "y"])

    @property
    def wide(self):
        frame = pd.DataFrame(self.demand.astype(int), columns=self.dates.astype(str))
        return pd.concat([pd.DataFrame({"sku": self.ids}), frame], axis=1)

    @property
    def cv(self):
        rows = []
        for n, j, k in np.ndindex(self.tensors["ETS"].shape):
            origin, target = self.origins[j], self.origins[j] + 1 + k
            keys = self.ids[n], self.dates[target], self.dates[origin], self.demand[n, target]
            rows.append((*keys, *(tensor[n, j, k] for tensor in self.tensors.values())))
        return pd.DataFrame(rows, columns=["unique_id", "ds", "cutoff", "y", *self.tensors])

    def assert_scored(self, card, *, horizons=None, every=1):
        """Each series' figures are those that `evaluate` gives for the arrays."""
        assert sorted(result.name for result in card.results) == sorted(self.tensors)
        order = [card.panel.ids.index(name) for name in self.ids]
        policy = ib.Policy(review_period=self.origins.step * every)
        for result in card.results:
            tensor = self.tensors[result.name][:, ::every, :horizons]
            truth = ib.evaluate(self.demand, tensor, self.origins[0], policy=policy)
            for figure in FIGURES:
                ours = getattr(result.scenarios[0].metrics, figure)[order]
                np.testing.assert_allclose(ours, getattr(truth, figure), rtol=1e-9)

    def assert_read(self, panel):
        assert sorted(panel.ids) == sorted(self.ids)
        order = [panel.ids.index(name) for name in self.ids]
        np.testing.assert_array_equal(panel.demand[order], self.demand)


@pytest.fixture
def make_world():
    def make(frequency="W-MON", step=1, horizons=3, start="2023-01-02", zone=None):
        rng = np.random.default_rng(0)
        ids = ["007", "7", "Café, crème", "NA"]
        dates = pd.RangeIndex(1, 31)
        if frequency:
            dates = pd.date_range(start, periods=30, freq=frequency, tz=zone)
        demand = rng.integers(0, 4000, (len(ids), len(dates))).astype(float)
        origins = range(14, len(dates) - horizons, step)
        shape = (len(ids), len(origins), horizons)
        tensors = {name: rng.uniform(500, 3500, shape).round(2) for name in ("ETS", "Theta")}
        return World(ids, dates, demand, tensors, origins)

    return make


@pytest.fixture
def world(make_world):
    return make_world()


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write text, bytes or a frame as a file in the current folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="table.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def call(function, *arguments, **options):
        with pytest.raises(ib.InputError) as error:
            function(*arguments, **options)
        return str(error.value)

    return call


@pytest.fixture
def advice(refusal):
    """The options that a refusal advises: its first run of flags that starts with `flag`."""

    def follow(flag, function, *arguments, **options):
        message = refusal(function, *arguments, **options)
        found = re.search(rf"(?={flag})(--[a-z-]+ ('[^']*'|[\w=.%-]*\w) ?)+", message)
        assert found, message
        words, given = shlex.split(found[0]), {}
        for name, value in zip(words[::2], words[1::2], strict=True):
            field = name[2:].replace("-", "_")
            if hasattr(ib.TableOptions, f"{field}s"):
                given.setdefault(f"{field}s", []).append(value)
            elif field in ("keep", "where"):
                given.setdefault(field, []).append(value)
            else:
                given[field] = int(value) if field == "ahead" else value
        return ib.TableOptions(**given)

    return follow


@pytest.fixture
def read():
    """The demand of each series in a table, under these options."""

    def call(table, **options):
        panel = ib.read_demand(table, tables=ib.TableOptions(**options))
        return {name: own.tolist() for name, own in zip(panel.ids, panel.demand, strict=True)}

    return call
