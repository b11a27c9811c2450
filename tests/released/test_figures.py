"""A release's figures stay. One may leave its record only with a row in UPGRADING.md."""

import json
from pathlib import Path

import numpy as np
import pytest
from released.figures import figures

import invbench as ib

RECORDS = sorted((Path(__file__).parent / "recorded_figures").glob("*.json"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_figures_stay(record):
    today = figures()
    for name, before in json.loads(record.read_text("utf-8")).items():
        assert today[name] == pytest.approx(before, rel=1e-9, abs=1e-12), name


def test_a_retail_cache_of_version_1_is_used_as_it_is(shared, tmp_path, monkeypatch):
    """The data may not be committed, so the file is put together as the release wrote it."""
    folder = shared / "data" / "board"
    task = ib.load_task("car-parts", folder)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    cache = tmp_path / "invbench" / "car-parts-1.npz"
    cache.parent.mkdir()
    np.savez(cache, ids=np.array(task.ids), demand=task.demand)
    written = cache.stat().st_mtime_ns
    again = ib.load_task("car-parts", folder)
    assert (again.demand.shape, again.demand.sum()) == ((2509, 51), 64916)
    assert list(cache.parent.iterdir()) == [cache]
    assert cache.stat().st_mtime_ns == written
