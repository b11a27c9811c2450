"""Use a plain installation as a newcomer would. Run by .ci/run, outside the checkout."""

import json
import math
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path


def invbench(arguments, status=0):
    command = [Path(sys.executable).with_name("invbench"), *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def naive_cost(arguments):
    result = json.loads(invbench(f"score {arguments} --costs 1,10,1e-6 --json").stdout)["results"]
    return result[0]["scenarios"][0]["total_cost"]


assert not any(map(find_spec, ("torch", "statsmodels", "pyarrow", "distributed")))

invbench("train seasonal-naive --dataset m3 -o forecasts.npy")
invbench("train seasonal-naive --dataset m3 -o forecasts.csv")
for source in ("forecasts.npy", "forecasts.npy --backend numba", "forecasts.csv"):
    assert math.isclose(naive_cost(f"{source} --dataset m3"), 20596.1, abs_tol=0.05), source

print(invbench("score forecasts.npy --dataset m3 --report report.html").stdout)
assert "<script" in Path("report.html").read_text(encoding="utf-8")

for model, extra in (("lstm", "torch"), ("theta", "statsmodels")):
    refusal = invbench(f"train {model} --dataset m3 -o {model}.npy", status=2).stderr
    assert f'pip install ".[{extra}]"' in refusal, refusal
