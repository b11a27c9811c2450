import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import invbench as ib
from invbench._cli.table_options import table_options
from invbench._spelling import IN_TERMINAL, spelt


@pytest.fixture(autouse=True)
def _in_python(_messages_name_flags):
    IN_TERMINAL.set(False)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("Give --first-origin 3, or --warmup 12.", "Give first_origin=3, or warmup=12."),
        ("Leave out --first-origin.", "Leave out first_origin=."),
        ("Give --protocol planner.", "Give protocol='planner'."),
        ("Make them with --costs 1,10,0.", "Make them with costs=Costs(1, 10, 0)."),
        ("Give --fill-missing zero; or not.", "Give TableOptions(fill_missing='zero'); or not."),
        ("Give --date-format yyyypp.", "Give TableOptions(date_format='yyyypp')."),
        (
            "Give --id-column 'a' --id-column 'b c' --ahead 1.",
            "Give TableOptions(id_columns=['a', 'b c'], ahead=1).",
        ),
        ("Run `invbench prepare --end 3`.", "Run `invbench prepare --end 3`."),
        *(
            (kept, kept)
            for kept in (
                "The series' first is 'soap --large', and the next 'soap --period 2'.",
                'There is no series "it\'s --items".',
                "The first is soap --large.",
                "Keep one.\n  row 3: sku=soap --keep dry",
            )
        ),
        (
            "The series' first is 'a --keep'; give --period 2.",
            "The series' first is 'a --keep'; give period=2.",
        ),
        ("Series a--b is empty.", "Series a--b is empty."),
    ],
)
def test_python_is_told_arguments(written, read):
    assert spelt(written) == str(ib.InputError(written)) == read


def test_every_table_flag_is_spelt_as_its_field():
    flags = table_options.__signature__.parameters
    assert set(flags) == {field.name for field in fields(ib.TableOptions) if field.name[0] != "_"}
    for name, parameter in flags.items():
        flag = parameter.annotation.__metadata__[0].default
        value = "True" if "bool" in str(parameter.annotation.__origin__) else "..."
        assert spelt(flag) == f"TableOptions({name}={value})"


def test_advice_in_python_can_be_pasted():
    days = pd.date_range("2024-01-01", periods=30)
    rng = np.random.default_rng(0)
    sales = pd.DataFrame({"sku": "a", "date": days, "it's north": rng.poisson(9, 30)})
    sales["south"] = rng.poisson(5, 30)
    with pytest.raises(ib.InputError) as refusal:
        ib.read_demand(sales)
    assert "--" not in str(refusal.value)
    advice = re.findall(r"TableOptions\(value_column=[^.)]+\)", str(refusal.value))
    sums = [ib.read_demand(sales, tables=eval(f"ib.{each}")).demand.sum() for each in advice]
    assert sums == [sales["it's north"].sum(), sales["south"].sum()]


def test_notes_name_arguments_too():
    card = ib.score(np.ones((2, 20, 2)), np.arange(40.0).reshape(2, 20))
    assert any("protocol='planner'" in note for note in card.notes)
    assert not any("--" in note for note in card.notes)


def test_a_readers_notes_name_arguments():
    panel = ib.Panel(np.ones((1, 9)), ["a"], notes=("Give --frequency weekly.",))
    assert panel.notes == ("Give TableOptions(frequency='weekly').",)


@pytest.mark.parametrize("series", ["soap --large", "soap --period 2", "it's --items"])
def test_an_id_is_reported_as_it_is(series):
    sales = pd.DataFrame({"sku": series, "week": range(9), "units": 1})
    for faulty in (sales.drop(index=4), pd.concat([sales, sales[:1]])):
        with pytest.raises(ib.InputError, match=series):
            ib.read_demand(faulty)
    card = ib.score(np.ones((1, 9, 1)), sales, period=7)
    assert any(series in note for note in card.notes)
