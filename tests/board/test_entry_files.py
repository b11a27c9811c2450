import tomllib

import numpy as np
import pytest
from board.entries import (
    add,
    build,
    naive,
    rewrite,
)

import invbench as ib


def test_any_text_survives_the_metadata_file(root):
    text, command = "Ünï \"quoted\" \\ 预测 🙂 ''' # [x]", 'a  "b"\nc \\'
    add(root, "text", description=text, command=command)
    entry = build(root)["text"]
    assert (entry["description"], entry["command"]) == (text, command)


def test_a_name_cannot_lead_out_of_the_folder(root):
    assert add(root, "../../etc") == root / "submissions/m3/etc"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "..."}, "no usable folder name"),
        ({"name": "NUL"}, "no usable folder name"),
        ({"name": " "}, "name is empty"),
        ({"name": "x" * 61}, "Shorten it to 60"),
        ({"name": "a\x1b[2J"}, r"U\+001B"),
        ({"name": "a", "author": "\u202eb"}, r"U\+202E"),
        ({"name": "a", "training": "local"}, "per-series"),
    ],
)
def test_unusable_metadata_is_refused(root, options, message):
    with pytest.raises(ib.InputError, match=message):
        add(root, **options)


def with_nan():
    forecasts = naive()[None]
    forecasts[0, 3, 4, 5] = np.nan
    return forecasts


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"format": 3}, "Update invbench"),
        (lambda: {"format": None}, "does not state its format"),
        (lambda: {"fingerprint": np.zeros(32, np.uint8)}, "not made for m3"),
        (lambda: {"first_origin": 106}, "not made for m3"),
        (lambda: {"scenarios": np.array(["a"])}, "not made for m3"),
        (lambda: {"first_origin": 71}, "Every series and scenario"),
        (lambda: {"kind": "guess"}, "no kind 'guess'"),
        (lambda: {"kind": 1}, "one word"),
        (lambda: {"kind": "samples"}, "one more axis"),
        (lambda: {"shares": [0.5]}, "empty otherwise"),
        (lambda: {"extra": 1}, "just these arrays"),
        (lambda: {"forecasts": naive()[None, 1:]}, "Every series and scenario"),
        (lambda: {"forecasts": np.array([naive()] * 5)}, "Every series and scenario"),
        (lambda: {"forecasts": naive()[None] + 0j}, "complex"),
        (lambda: {"forecasts": with_nan()}, "N1879 has the forecast nan at origin 111"),
        (lambda: {"forecasts": naive()[None] * 1e200}, "finite forecasts"),
        (lambda: {"forecasts": np.array([print], object)}, "pickled"),
        (lambda: {"forecasts": np.zeros(69_000_000, np.uint8)}, "unpacks to"),
    ],
)
def test_an_entry_made_by_hand_is_held_to_the_same_rules(cli, root, changes, message):
    rewrite(root / "submissions/m3/naive", **changes())
    done = cli("leaderboard", "build")
    assert done.status == 2
    assert message in done.err
    assert "submissions/m3/naive/forecasts.npz" in done.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b'format = 3\nname = "a"', "Update invbench"),
        (b'name = "a"', "does not state its format"),
        (b"format = 1", "name is empty"),
        (b'format = 1\nname = "a"\nskill = "0.99"', "no field 'skill'"),
        (b"format = 1\nname = 3", "must be text"),
        (b'format = 1\nname = "\\u001b[2J"', "U+001B"),
        (b"format = 1\nname = 'caf\xe9'", "UTF-8"),
        (b"name = " + b"[" * 5000, "not TOML"),
        (b"#" * 16_001, "past the limit"),
    ],
    ids=range(9),
)
def test_edited_metadata_is_checked(cli, root, text, message):
    (root / "submissions/m3/naive/entry.toml").write_bytes(text)
    done = cli("leaderboard", "build")
    assert done.status == 2
    assert message in done.err
    assert "submissions/m3/naive/entry.toml" in done.err


def test_metadata_saved_by_notepad_is_read(root):
    text = '\ufeffformat = 1\r\nname = "Renamed"\r\ntraining = "Per series"\r\n'
    (root / "submissions/m3/naive/entry.toml").write_bytes(text.encode())
    entry = build(root)["naive"]
    assert (entry["name"], entry["training"]) == ("Renamed", "per-series")


def test_a_pretrained_entry_says_what_it_is_and_what_it_may_have_seen(cli, root):
    np.save("mine.npy", naive())
    flags = ["--training", "pretrained", "--revision", "maker/tiny@1a2b", "--compute-time", "6 min"]
    assert cli("submit", "mine.npy", "--dataset", "m3", "--name", "tiny", *flags).status == 0
    card = ib.submit(naive(), "m3", name="large", training="pretrained", seen_in_training="Yes")[1]
    assert any("revision of its weights" in warning for warning in card.warnings)
    entries = build(root)
    fields = ("training", "revision", "compute_time", "seen_in_training")
    assert [[entries[name][field] for field in fields] for name in ("tiny", "large", "naive")] == [
        ["pretrained", "maker/tiny@1a2b", "6 min", "unknown"],
        ["pretrained", "", "", "yes"],
        ["", "", "", ""],
    ]
    # An entry that needs none of these fields stays readable by earlier releases.
    files = (root / "submissions/m3" / name / "entry.toml" for name in ("tiny", "naive"))
    assert [tomllib.loads(file.read_text())["format"] for file in files] == [2, 1]
    with pytest.raises(ib.InputError, match='"yes", "no" or "unknown"'):
        add(root, "vague", seen_in_training="perhaps")
