import json
import shutil
import signal
import subprocess
import sys
import zipfile

import numpy as np
import py7zr
import pytest

import invbench as ib
from invbench._datasets.favorita import cache, prepare, sources
from invbench._datasets.favorita import sales as scan


def load(folder, **options):
    return ib.load_task("favorita", folder, **options)


def pack_7z(folder, target):
    target.mkdir()
    for table in folder.iterdir():
        with py7zr.SevenZipFile(target / f"{table.name}.7z", "w") as archive:
            archive.write(table, table.name)
    return target


def pack_zip(folder, target):
    target.mkdir()
    path = target / "favorita-grocery-sales-forecasting.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    return path


def test_every_packing_gives_the_same_data(kaggle, tmp_path):
    seven = pack_7z(kaggle, tmp_path / "7z")
    delivered = pack_zip(seven, tmp_path / "delivered")
    for packed in (seven, delivered.parent, delivered, pack_zip(kaggle, tmp_path / "zip").parent):
        np.testing.assert_array_equal(load(packed).demand, load(kaggle).demand)
    assert list(delivered.parent.iterdir()) == [delivered]


@pytest.mark.parametrize("ending", [b"\r\n", b"\r"])
def test_files_saved_by_a_spreadsheet_give_the_same_data(kaggle, ending):
    clean = np.array(load(kaggle).demand)
    for file in kaggle.iterdir():
        text = file.read_bytes().replace(b"\n", ending).replace(b"False", b"FALSE")
        file.write_bytes(b"\xef\xbb\xbf" + text.rstrip())
    np.testing.assert_array_equal(load(kaggle).demand, clean)


@pytest.mark.parametrize("place", [None, "absent", "."])
def test_without_the_files_it_says_where_to_get_them(cli, tmp_path, place):
    where = () if place is None else ("--data-dir", tmp_path / place)
    outcome = cli("prepare", "favorita", *where, "-o", tmp_path / "out")
    assert outcome.status == 2
    assert "kaggle.com/c/favorita-grocery-sales-forecasting" in outcome.err


@pytest.mark.parametrize("damage", ["cut", "stub", "flipped"])
@pytest.mark.parametrize("zipped", [False, True])
def test_a_damaged_archive_is_named(kaggle, tmp_path, damage, zipped):
    file = pack_7z(kaggle, tmp_path / "7z") / "train.csv.7z"
    if zipped:
        file = pack_zip(file.parent, tmp_path / "zip")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content[: {"cut": len(content) // 2, "stub": 10}.get(damage)])
    with pytest.raises(ib.InputError, match=file.name):
        load(file.parent)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("2015-03-01", 7, 100, 1, ""), "store 7, item 100 on 2015-03-01 .* not in stores.csv"),
        (("2015-03-01", 1, 101, 1, ""), "item 101 .* not in items.csv"),
        (("2015-03-01", 1, 100, "", ""), "on 2015-03-01 has no usable unit_sales"),
        (("2015-03-01", 1, 100, "inf", ""), "no usable unit_sales"),
        (("2015-03-01", 1, 100, "many", ""), "'many'"),
        (("19/1/15", 1, 100, 1, ""), "'19/1/15' is not a date"),
        (("2015-03-01", 1), "Expected 6 columns"),
    ],
)
def test_a_bad_row_is_named(competition, sales, row, message):
    with pytest.raises(ib.InputError, match=rf"train\.csv: .*{message}"):
        load(competition([*sales, row]))


@pytest.mark.parametrize("block", [2000, 1 << 23])
def test_a_repeated_row_is_named(competition, sales, monkeypatch, block):
    monkeypatch.setattr(sources, "_READ_SIZE", block)
    monkeypatch.setattr(scan, "BLOCK_SIZE", block)
    day, store, item, *_ = sales[500]
    with pytest.raises(ib.InputError, match=f"store {store}, item {item} on {day} appears twice"):
        load(competition([*sales, sales[500]]))


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("train", "", "no column 'date'"),
        ("train", "id,date,store_nbr,item_nbr,unit_sales,onpromotion\n", "no rows"),
        ("transactions", "date,store_nbr,transactions\n", "no rows"),
        ("oil", "date,price\n", "no column 'dcoilwtico'"),
        ("oil", "date,dcoilwtico\n2015-01-01,dear\n", "line 2 of"),
        ("items", "item_nbr,family,class,perishable\n1,A,1,0\n1,B,1,0\n", "item_nbr 1 twice"),
    ],
)
def test_a_bad_table_is_named(kaggle, table, text, message):
    (kaggle / f"{table}.csv").write_text(text)
    with pytest.raises(ib.InputError, match=message) as error:
        load(kaggle)
    assert f"{table}.csv" in str(error.value)


def test_the_files_are_read_once_and_left_alone(kaggle, monkeypatch):
    before = sorted(kaggle.iterdir())
    first = load(kaggle)
    monkeypatch.delattr(prepare, "prepare")
    again = load(kaggle)
    assert isinstance(again.demand, np.memmap)
    np.testing.assert_array_equal(again.demand, first.demand)
    assert sorted(kaggle.iterdir()) == before


def test_a_cache_is_not_taken_for_that_of_other_files_or_options(kaggle):
    first = load(kaggle)
    np.testing.assert_array_equal(
        load(kaggle, start="2015-01-02").demand[:, :-1], first.demand[:, 1:]
    )
    train = kaggle / "train.csv"
    train.write_text(train.read_text().replace(".25,", ".75,"))
    assert load(kaggle).demand.sum() > first.demand.sum()


def test_a_prepared_folder_stands_alone_and_keeps_its_options(kaggle, tmp_path):
    folder = tmp_path / "prepared"
    ids = load(kaggle, series=3, prepare_into=folder).ids
    with pytest.raises(ib.InputError, match="exists already"):
        load(kaggle, prepare_into=folder)
    shutil.rmtree(kaggle)
    assert load(folder).ids == load(folder, series=3).ids == ids
    with pytest.raises(ib.InputError, match="other options"):
        load(folder, series=4)


def test_a_preparation_killed_while_writing_leaves_nothing_that_loads(kaggle, tmp_path):
    folder = tmp_path / "prepared"
    script = (
        "import os, signal, sys, invbench; from invbench._datasets.favorita import cache\n"
        "cache.atomic_write = lambda path: os.kill(os.getpid(), signal.SIGKILL)\n"
        "invbench.load_task('favorita', sys.argv[1], prepare_into=sys.argv[2])"
    )
    killed = subprocess.run([sys.executable, "-c", script, kaggle, folder], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert not folder.exists()
    (remains,) = tmp_path.glob(".prepared.*")
    with pytest.raises(ib.InputError, match="lacks"):
        load(remains)
    assert len(load(kaggle, prepare_into=folder).ids) == 9


def test_an_interrupted_preparation_leaves_nothing(kaggle, cache_home, monkeypatch):
    def interrupt(path):
        raise KeyboardInterrupt

    monkeypatch.setattr(cache, "atomic_write", interrupt)
    with pytest.raises(KeyboardInterrupt):
        load(kaggle)
    assert not list(cache_home.iterdir())


def test_two_preparations_at_once_share_one_cache(kaggle, cache_home):
    task = load(kaggle, progress=lambda done, total: load(kaggle))
    assert len(task.ids) == 9
    assert len(list(cache_home.iterdir())) == 1


def test_a_newer_or_damaged_cache_is_refused(kaggle, tmp_path):
    folder = tmp_path / "prepared"
    load(kaggle, prepare_into=folder)
    np.save(folder / "oil.npy", np.zeros((1, 5)))
    with pytest.raises(ib.InputError, match=r"damaged \(oil.npy.*prepare it again"):
        load(folder)
    (folder / cache.MANIFEST).write_text(json.dumps({"version": cache.VERSION + 1}))
    with pytest.raises(ib.InputError, match="Upgrade invbench"):
        load(folder)


def test_a_cache_with_the_old_holidays_is_not_taken_for_a_new_one(kaggle, cache_home, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(cache, "VERSION", 1)
        load(kaggle)
    (old,) = cache_home.iterdir()
    assert "make-up working days" in load(old).notes[-1]
    assert "make-up working days" not in " ".join(load(kaggle).notes)
    assert len(list(cache_home.iterdir())) == 2
