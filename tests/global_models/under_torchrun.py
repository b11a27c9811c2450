"""What each of torchrun's processes does for test_torchrun.py. It records and asserts nothing."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from global_models.shops import SMALL, TERMS, shop_panel, shop_table

import invbench as ib
from invbench._cli.app import main
from invbench._models.neural.global_networks import GlobalLSTM
from invbench._training import loop

RUNS = {
    "mse": {},
    "tc": {"costs": [ib.Costs(1, 10, 0.01), ib.Costs(np.arange(1.0, 8), 1, 0)], "first_origin": 78},
    "rrms": {"objective": "rrms", "first_origin": 78},
    "searched": {"search": 2, "validation": 4, "first_origin": 78},
    "scaler": {"model": "global-scaler"},
}


def train(panel, model="global-lstm", **options):
    return np.stack(ib.train(model, panel, settings=SMALL[model], **TERMS | options).tensors)


def interrupt(done, total):
    if done == 4:
        raise KeyboardInterrupt


def refusal(panel, **options):
    try:
        train(panel, **options)
    except ib.InputError as error:
        return str(error)
    return ""


def work(folder, rank):
    panel = shop_panel(shop_table())
    results = {name: train(panel, **options) for name, options in RUNS.items()}
    results["one series"] = train(panel.demand[:1], period=7, first_origin=78)

    loop.SECONDS_BETWEEN_SAVES = 0
    with suppress(KeyboardInterrupt):
        train(panel, checkpoint=folder / "run", progress=interrupt)
    facts = {
        "unshared": refusal(panel, checkpoint=folder / ("run", "elsewhere")[rank]),
        "other data": refusal(replace(panel, demand=panel.demand + rank)),
        "other seed": refusal(panel, seed=rank),
        "reported": [],
        "windows": [],
    }
    forward = GlobalLSTM.forward

    def counted(network, windows):
        facts["windows"].append(len(windows.series))
        return forward(network, windows)

    GlobalLSTM.forward = counted
    results["resumed"] = train(
        panel, checkpoint=folder / "run", progress=lambda done, _: facts["reported"].append(done)
    )
    GlobalLSTM.forward = forward
    np.savez(folder / f"{rank}.npz", **results)
    (folder / f"{rank}.json").write_text(json.dumps(facts))


if __name__ == "__main__":
    work(Path(sys.argv[1]), int(os.environ["RANK"]))
    main(sys.argv[2:])
