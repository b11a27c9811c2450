import csv
import json
import shutil

import numpy as np
import pytest
from board.entries import (
    REPOSITORY,
    add,
    build,
    by_scenario,
    naive,
    task_of,
    truth,
    warm,
)
from markdown_it import MarkdownIt

import invbench as ib
from invbench._board.coverage import at_targets
from invbench._board.entry import Entry
from invbench._board.metadata import Metadata
from invbench._board.plausibility import bound, error_ratio

OLD_CSV = REPOSITORY / "tests/stored/board-2-whole/leaderboard/results.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def entries_of(root):
    results = json.loads((root / "leaderboard/results.json").read_text())
    return {entry["id"]: entry for entry in results["datasets"][0]["entries"]}


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def mixed(built, tmp_path_factory):
    """`built`, with a model of both data sets and one of m3 that have their warm-up."""
    root = shutil.copytree(built, tmp_path_factory.mktemp("mixed") / "clone")
    add(root, "ready", warm(1.1))
    for dataset in ("m3", "m3-micro"):
        add(root, "50% & more_", warm(dataset=dataset), dataset, training="pretrained")
    build(root)
    return root


def test_the_same_entries_give_the_same_bytes_in_any_order_and_place(built, tmp_path):
    add(tmp_path, "high", 1.1 * naive())
    add(tmp_path, "naive")
    build(tmp_path)
    assert contents(tmp_path / "leaderboard") == contents(built / "leaderboard")


def test_the_figures_are_the_known_ones(built):
    entries = entries_of(built)
    assert entries["naive"]["scenarios"][3]["total_cost"] == pytest.approx(20596.1)
    assert entries["high"]["scenarios"][3]["holding"] == pytest.approx(2961.375, abs=0.01)
    assert entries["naive"]["overall"]["interval"] == [0, 0]


def test_cost_and_accuracy_rank_apart_and_each_scenario_has_its_own_ranking(root):
    add(root, "leaning", by_scenario())
    entries = build(root)
    assert [(id, e["overall"]["rank"], e["overall"]["mse_rank"]) for id, e in entries.items()] == [
        ("leaning", 1, 2),
        ("naive", 2, 1),
        ("high", 3, 3),
    ]
    assert [view["rank"] for view in entries["high"]["scenarios"]] == [3, 3, 1, 1, 3, 3]


def test_each_dataset_has_its_own_ranking(mixed):
    m3, micro = json.loads((mixed / "leaderboard/results.json").read_text())["datasets"]
    assert (m3["series_scored"], len(m3["entries"])) == (333, 4)
    assert (micro["series_scored"], len(micro["entries"])) == (474, 1)


def test_an_entry_cannot_pass_for_another_by_its_name(root):
    (root / "submissions/m3/high/entry.toml").write_text('format = 1\nname = "Naive"')
    assert [entry["name"] for entry in build(root).values()] == ["naive (naive)", "Naive (high)"]


def test_no_entries_give_an_empty_leaderboard(cli, root):
    shutil.rmtree("submissions/m3")
    assert cli("leaderboard", "build").status == cli("leaderboard", "check").status == 0
    assert "No ranked entry yet" in (root / "leaderboard/README.md").read_text()


def test_a_folder_that_is_not_a_leaderboard_keeps_its_readme(cli, root):
    (root / "README.md").write_text("Mine")
    assert cli("leaderboard", "build", "-o", ".").status == 2
    assert (root / "README.md").read_text() == "Mine"


def test_a_link_in_place_of_an_entry_is_not_followed(cli, root):
    (root / "submissions/m3/copy").symlink_to("naive")
    done = cli("leaderboard", "build")
    assert done.status == 2
    assert "symbolic link" in done.err


@pytest.mark.parametrize("dataset", ["m3", "m3-micro"])
def test_leaks_are_flagged_and_take_no_rank(tmp_path, dataset):
    actual, lead_time = truth(dataset), task_of(dataset).lead_time
    theta = ib.load_entry(REPOSITORY / "submissions" / dataset / "theta", dataset)
    theta = theta.tensors[0][:, -actual.shape[1] :]
    leaks = {
        "perfect": actual,
        "blend": (theta + actual) / 2,
        "padded": actual + 2000,
        "disguised": actual + 3000 * (np.arange(lead_time) - (lead_time - 1) / 2),
    }
    for name, forecasts in {"theta": theta, **leaks}.items():
        add(tmp_path, name, forecasts, dataset)
    results = ib.build_leaderboard(submissions=tmp_path / "submissions", output=tmp_path / "out")
    (entries,) = (each["entries"] for each in results["datasets"] if each["name"] == dataset)
    assert [entry["overall"]["rank"] for entry in entries] == [1, None, None, None, None]
    assert {entry["id"] for entry in entries if entry["flagged"]} == leaks.keys()
    ratios = {entry["id"]: entry["error_ratio"] for entry in entries}
    assert (ratios["perfect"], ratios["blend"]) == (0, pytest.approx(ratios["theta"] / 2, rel=1e-4))
    assert "blend" in (tmp_path / "out/README.md").read_text().split("implausibly accurate")[1]


def test_a_leak_in_one_scenario_is_flagged(root, m3):
    add(root, "one", ib.Forecasts((*[naive()] * 5, truth()), m3.scenarios))
    assert build(root)["one"]["flagged"]


def is_flagged(tensor, task, **fields):
    forecasts = ib.Forecasts((tensor,), (), task.origins().start, **fields)
    return error_ratio(Entry(task, "", Metadata("a"), forecasts)) < bound(task)


@pytest.mark.parametrize(
    "fields", [{"kind": "samples"}, {"kind": "quantiles", "shares": (0.1, 0.5, 0.9)}]
)
def test_a_leak_in_the_upper_part_of_a_distribution_is_flagged(m3, fields):
    values = naive()[..., None] * [0.8, 1, 1.2]
    assert not is_flagged(values, m3, **fields)
    values[..., 2] = truth() + 2e5
    assert is_flagged(values, m3, **fields)


@pytest.mark.parametrize("dataset", ["car-parts", "pasta", "orange-juice", "grocery"])
def test_on_retail_demand_zero_is_not_flagged_and_the_truth_is(shared, dataset):
    task = task_of(dataset, shared / "data/board")
    actual = at_targets(task)
    assert not is_flagged(0 * actual, task)
    assert is_flagged(0.8 * actual, task)


def test_no_reference_model_is_flagged():
    """`leaderboard check` holds these results to the entries."""
    results = json.loads((REPOSITORY / "leaderboard/results.json").read_text("utf-8"))
    entries = [entry for dataset in results["datasets"] for entry in dataset["entries"]]
    references = [entry for entry in entries if entry["author"] == "invbench"]
    assert len(references) >= 27
    assert [entry["id"] for entry in references if entry["flagged"]] == []


def test_an_entry_without_its_warm_up_is_ranked_under_standard_only(mixed, m3):
    entries = entries_of(mixed)
    assert (entries["naive"]["planner"], entries["naive"]["overall"]["rank"]) == (None, 1)
    readme = (mixed / "leaderboard/README.md").read_text("utf-8")
    assert "rank only lacks forecasts for every series" in readme
    scenarios = entries["50-more"]["planner"]["scenarios"]
    # tests/scoring/test_planner.py holds these to an independent simulator.
    (scored,) = ib.score(warm(), m3, protocol="planner").results
    costs = [np.nanmean(each.total_cost) for each in scored.scenarios]
    assert [each["total_cost"] for each in scenarios] == pytest.approx(costs, rel=1e-5)
    assert scenarios[2]["service_target"] == pytest.approx(10 / 11)
    rows = read_csv(mixed / "leaderboard/results.csv")
    ranks = {row["id"]: row["planner_rank"] for row in rows if row["scenario"] == "1,1,1e-05"}
    assert (ranks["ready"], ranks["naive"]) == ("2", "")


def test_a_data_set_with_no_entry_is_not_loaded(cli, root, monkeypatch):
    monkeypatch.setenv("INVBENCH_DATA", str(root / "nothing"))
    (root / "submissions/pasta").mkdir()
    monkeypatch.setattr("invbench._board.entry.load_task", None)
    done = cli("leaderboard", "build")
    assert done.status == cli("leaderboard", "check").status == 0
    assert "under standard only: naive, high" in done.err


HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "a | b \\| c ` `` [x](https://example.org)",
    "**b** _i_ ~~s~~ &amp; ![](x) \\",
    "www.example.org @someone #1 :smile: $x$",
    "=1+1;=2+2",
]


def test_submitters_text_stays_text_in_markdown_and_csv(root):
    for index, text in enumerate(HOSTILE):
        folder = add(root, f"e{index}", code="javascript:alert(1)")
        lines = [f"{key} = {json.dumps(text)}" for key in ("name", "author", "code")]
        (folder / "entry.toml").write_text("\n".join(["format = 1", *lines]))
    add(root, "linked", code="https://example.org/a)|>[b](c")
    build(root)

    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    blocks = reader.parse((root / "leaderboard/README.md").read_text().partition("## m3")[2])
    tokens = [token for block in blocks for token in block.children or ()]
    assert {token.type for token in tokens} == {"text", "code_inline", "link_open", "link_close"}
    links = [token.attrs["href"] for token in tokens if token.type == "link_open"]
    assert links == ["https://example.org/a%29%7C%3E%5Bb%5D%28c"]
    shown = [token.content for token in tokens]
    # As a name and as an author.
    assert all(shown.count(text.replace("\\|", "\\ |")) == 2 for text in HOSTILE)

    rows = read_csv(root / "leaderboard/results.csv")
    assert len(rows) == 8 * 7
    assert {row["author"] for row in rows} == {"", *HOSTILE[:4], "'=1+1;'=2+2"}


def test_the_csv_leads_with_the_ranked_figure_and_keeps_its_old_columns(mixed):
    entries = entries_of(mixed)
    rows, old = read_csv(mixed / "leaderboard/results.csv"), read_csv(OLD_CSV)
    assert list(rows[0])[4:6] == ["board_rank", "board_skill"]
    assert old[0].keys() <= rows[0].keys()
    assert [row["board_rank"] for row in rows[:4]] == ["1", "2", "", ""]
    ready = next(row for row in rows if row["id"] == "ready")
    assert float(ready["board_skill"]) == entries["ready"]["planner"]["overall"]["skill"]
    assert float(ready["skill"]) == entries["ready"]["overall"]["skill"]
    assert (ready["board_version"], ready["protocol_version"]) == ("3", "2")
    overall = [
        (r["id"], r["rank"], r["m3"], r["lacks"])
        for r in read_csv(mixed / "leaderboard/overall.csv")
    ]
    assert overall == [("50-more", "1", "0.0", ""), ("ready", "", ready["board_skill"], "m3-micro")]


def test_any_ranking_is_exported_with_its_versions(cli, mixed, monkeypatch):
    monkeypatch.chdir(mixed)
    overall = cli("leaderboard", "table").out
    assert "| 1 | `50% & more_` | 0.0% ‡ |" in overall
    assert "planner protocol v2, leaderboard v3" in overall
    flags = ["--dataset", "m3", "--protocol", "standard", "--format", "latex"]
    latex = cli("leaderboard", "table", *flags, "--costs", "1,10,1e-6").out
    assert r"50\% \& more\_ & 0.0\% &" in latex
    assert r"pretrained, may have seen this data & 20,596 & 36.9\% & 70.7\% \\" in latex
    assert "1,10,1e-06" in cli("leaderboard", "table", *flags, "--costs", "1,4").err
    assert "m3, m3-micro" in cli("leaderboard", "table", "--dataset", "pasta").err
    assert "leaderboard build" in cli("leaderboard", "table", "-o", "nowhere").err
