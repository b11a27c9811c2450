"""A program written against a release keeps working. Add records; never make one again."""

import json
from pathlib import Path

import pytest
from released.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def test_arguments_keep_their_names_positions_and_defaults(released, today):
    for name, before in released["signatures"].items():
        now = today["signatures"][name]
        in_order = [argument for argument, by_position, _ in before if by_position]
        assert [a for a, by_position, _ in now if by_position][: len(in_order)] == in_order, name
        defaults = {argument: default for argument, _, default in now}
        for argument, _, default in before:
            # None may take a default's place, where the data set then decides.
            free = default is None or argument.startswith("_")  # Private ones are no promise.
            assert free or defaults[argument] in (default, "None"), (name, argument)
            del defaults[argument]
        assert None not in defaults.values(), f"{name} has a new argument with no default"


@pytest.mark.parametrize("part", ["members", "json"])
def test_attributes_and_json_fields_stay(part, released, today):
    for name, before in released[part].items():
        assert not set(before) - set(today[part][name]), name


def test_flags_stay_and_no_new_one_is_required(released, today):
    for command, before in released["flags"].items():
        now = today["flags"][command]
        for flag, (takes_value, _) in before.items():
            assert now[flag][0] == takes_value, (command, flag)
        required = {flag for flag, (_, needed) in now.items() if needed}
        assert required <= {flag for flag, (_, needed) in before.items() if needed}, command
