"""A checksum of demand."""

import hashlib
import json

import numpy as np

from invbench._core.panel import Task


def fingerprint(task: Task) -> str:
    """The SHA-256 of the ids and the demand, the same on every machine."""
    digest = hashlib.sha256(json.dumps([list(task.ids), task.demand.shape]).encode())
    for start in range(0, len(task.demand), 4096):
        block = task.demand[start : start + 4096].astype("<f8")
        digest.update(np.where(np.isnan(block), np.nan, block).tobytes())  # NaN has many spellings.
    return digest.hexdigest()
