"""The public surface as plain data. Run at a release, it prints that release's record."""

import inspect
import json
from dataclasses import fields, is_dataclass

import numpy as np
import typer

import invbench as ib
from invbench import losses
from invbench._cli.app import COMMANDS, _app


def parameters(function):
    """Each parameter's name, whether it may be given by position, and its default."""
    return [
        [
            p.name,
            p.kind is p.POSITIONAL_OR_KEYWORD,
            None if p.default is p.empty else repr(p.default),
        ]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind is not p.VAR_KEYWORD
    ]


def examples():
    """One object of each type that a public function returns."""
    demand = 20.0 + np.arange(60).reshape(2, 30) ** 2 % 11
    trained = ib.train("seasonal-naive", demand, lead_time=2, period=4, first_origin=3)
    card = ib.score(trained, demand, period=4)
    return {
        "load_task()": ib.load_task("m3"),
        "read_demand()": ib.read_demand(demand),
        "train()": trained,
        "adapt()": ib.adapt(trained, demand, costs=ib.Costs(1, 9), from_origin=20),
        "audit()": ib.audit(lambda known: known[:, :, None], demand),
        "score()": card,
        "score().results[0]": card.results[0],
        "score().results[0].scenarios[0]": card.results[0].scenarios[0],
    }


def members(thing):
    names = {*dir(thing), *(field.name for field in fields(thing) if is_dataclass(thing))}
    return sorted(name for name in names if not name.startswith("_"))


def flags(command, path="invbench"):
    """For each command, its flags, and whether each takes a value and must be given."""
    found = {
        path: {
            name: [not getattr(option, "is_flag", False), option.required]
            for option in command.params
            for name in (*option.opts, *option.secondary_opts)
            if name.startswith("-")
        }
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def json_fields(value, path=""):
    if isinstance(value, list):
        return {field for item in value for field in json_fields(item, f"{path}[]")}
    items = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(json_fields(item, f"{path}.{key}") for key, item in items))


def surface():
    public = {name: getattr(ib, name) for name in ib.__all__ if name != "InputError"}
    public |= {f"losses.{name}": getattr(losses, name) for name in losses.__all__}
    made = examples()
    holders = {name: thing for name, thing in public.items() if inspect.isclass(thing)} | made
    methods = {
        f"{name}.{member}": method
        for name, thing in holders.items()
        for member in members(thing)
        if inspect.isroutine(method := getattr(thing, member, None))
    }
    return {
        "signatures": {name: parameters(thing) for name, thing in (public | methods).items()},
        "members": {name: members(thing) for name, thing in holders.items()},
        "flags": flags(typer.main.get_command(_app(COMMANDS))),
        "json": {
            name: sorted(json_fields(made[name].to_json())) for name in ("score()", "audit()")
        },
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for part, rows in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
