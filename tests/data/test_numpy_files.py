import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.lib import format as npy_format

import invbench as ib
from invbench._core.forecasts import read_forecasts
from invbench._files.npy import read_npz, write_npz
from invbench._files.output import atomic_write


class Touch:
    """Creates a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def boastful():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6, 6)}
    npy_format.write_array_header_1_0(file, header)
    return file.getvalue() + bytes(64)


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda mark: pickle.dumps(Touch(mark)), "is a pickle"),
        (lambda mark: saved(np.array([Touch(mark)])), "pickled Python objects"),
        (lambda _: saved(np.ones((4, 4, 4)))[:-1], "truncated"),
        (lambda _: saved(np.ones(4))[:30], "damaged header"),
        (lambda _: saved(np.ones(4)).replace(b"(4,)", b"(-4,"), "damaged header"),
        (lambda _: boastful(), "header claims shape"),
        (lambda _: b"", "is empty"),
        (lambda _: b"a,b\n1,2\n", "not an .npy file"),
    ],
)
def test_a_bad_file_is_refused_unopened(tmp_path, content, message, zipped):
    path, mark = tmp_path / "forecasts", tmp_path / "unpickled"
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("forecasts.npy", content(mark))
    else:
        path.write_bytes(content(mark))
    with pytest.raises(ib.InputError, match=message):
        read_forecasts(path)
    assert not mark.exists()


def test_an_archive_cut_short_anywhere_is_refused(tmp_path):
    path = tmp_path / "cut.npz"
    write_npz(path, {"forecasts": np.arange(50.0)}, compress=True)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(ib.InputError):
            read_forecasts(path)


def test_an_archive_is_measured_as_unpacked(tmp_path):
    write_npz(tmp_path / "zeros.npz", {"zeros": np.zeros(100_000)}, compress=True)
    with pytest.raises(ib.InputError, match="past the limit"):
        read_npz(tmp_path / "zeros.npz", max_bytes=100_000)


def test_tensors_by_scenario_survive_a_round_trip(tmp_path):
    scenarios = ib.Costs(1, 10, 1e-6), ib.Costs([1, 2], 1, 0)
    tensors = tuple(np.random.default_rng(0).random((2, 2, 5, 3)))
    ib.Forecasts(tensors, scenarios, first_origin=4).save(tmp_path / "both.npz")
    found = read_forecasts(tmp_path / "both.npz")
    assert (found.scenarios, found.first_origin) == (scenarios, 4)
    np.testing.assert_array_equal(found.tensors, tensors)
    with pytest.raises(ib.InputError, match=r"Name it both\.npz"):
        found.save(tmp_path / "both.npy")


def test_format_version_1_opens_and_a_later_one_is_refused(tmp_path):
    arrays = {"forecasts_0": np.ones((1, 2, 3)), "holding_0": 1, "stockout_0": 9}
    np.savez(tmp_path / "1.npz", invbench_forecasts=1, order_variance_0=0, **arrays)
    assert read_forecasts(tmp_path / "1.npz").for_costs(ib.Costs(1, 9, 0)).shape == (1, 2, 3)
    np.savez(tmp_path / "3.npz", invbench_forecasts=3)
    with pytest.raises(ib.InputError, match="Upgrade invbench"):
        read_forecasts(tmp_path / "3.npz")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def write_half():
        with atomic_write(tmp_path / "out.csv") as file:
            file.write(b"new")
            raise KeyboardInterrupt

    with atomic_write(tmp_path / "out.csv") as file:
        file.write(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
