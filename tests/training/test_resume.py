import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invbench as ib
from invbench._training import loop

SCENARIOS = ib.Costs(1, 10), ib.Costs(10, 1)


@pytest.fixture(autouse=True)
def _save_at_every_origin(monkeypatch):
    monkeypatch.setattr(loop, "SECONDS_BETWEEN_SAVES", 0)


@pytest.fixture
def interrupt(train, demand, tmp_path):
    """Run until `share` of the work is done, and return the folder of checkpoints."""

    def run(model, share=0.7, **options):
        def progress(done, total):
            if done >= share * total:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            train(model, demand, checkpoint=tmp_path / "run", progress=progress, **options)
        return tmp_path / "run"

    return run


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("lstm", {"costs": SCENARIOS}),
        ("scaler", {"objective": "rrms"}),
        ("scaler", {"search": 3}),
        ("theta", {"settings": {"refit_every": 4}}),
        ("auto-ets", {"settings": {"refit_every": 4}}),
        ("croston-sba", {}),
        ("lightgbm", {"settings": {"refit_every": 4}}),
        ("lightgbm-quantiles", {}),
    ],
)
def test_a_resumed_run_ends_with_the_same_forecasts(train, demand, interrupt, model, options):
    every, rest = [], []
    whole = train(model, demand, progress=lambda *step: every.append(step), **options)
    folder = interrupt(model, **options)
    resumed = train(
        model, demand, checkpoint=folder, progress=lambda *step: rest.append(step), **options
    )
    assert_array_equal(resumed.tensors, whole.tensors)
    assert (resumed.made, resumed.fallbacks) == (whole.made, whole.fallbacks)
    assert resumed.trials == whole.trials
    assert len(rest) < 0.6 * len(every)
    assert every == sorted(every)
    assert rest[-1][0] == rest[-1][1]
    assert not folder.exists()


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"settings": {"steps": 2}}, {"first_origin": 21}, {"objective": "rrms"}, {}],
)
def test_another_runs_checkpoint_is_refused_and_kept(train, demand, interrupt, change):
    folder = interrupt("scaler")
    saved = (folder / "job-0.npz").read_bytes()
    with pytest.raises(ib.InputError, match="other data or settings"):
        train("scaler", demand if change else demand + 1, checkpoint=folder, **change)
    assert (folder / "job-0.npz").read_bytes() == saved


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": np.array(99)}, "newer invbench"),
        ({"counts": np.array([{"pickled": 1}])}, "pickled"),
        (None, "damaged"),
    ],
)
def test_a_damaged_checkpoint_is_refused(train, demand, interrupt, change, message):
    file = interrupt("scaler") / "job-0.npz"
    if change:
        np.savez(file, **dict(np.load(file)) | change)
    else:
        file.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(ib.InputError, match=f"{message}.*--restart"):
        train("scaler", demand, checkpoint=file.parent)


def test_a_users_files_beside_the_checkpoints_are_left_alone(train, demand, tmp_path):
    (tmp_path / "mine.npz").write_text("mine")
    train("scaler", demand, checkpoint=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.npz"]
