"""The checksum by which a checkpoint knows its run."""

import hashlib
from dataclasses import dataclass, fields

import numpy as np

from invbench._inventory.by_series import by_series
from invbench._inventory.policy import Array, Costs, Policy
from invbench._models.own_models import layout
from invbench._training.plan import Plan

_STEPS = "learning_rate batch_size pretrain_steps first_steps steps"
_SETTINGS_OF_VERSION_1 = {
    "scaler": f"{_STEPS} rollout horizon",
    "lstm": f"{_STEPS} rollout horizon window hidden_size shortcuts",
    "global-scaler": _STEPS,
    "global-lstm": f"{_STEPS} window hidden_size embedding_size",
    **dict.fromkeys(("arima", "ets", "theta"), "refit_every"),
}


def digest(plan: Plan) -> bytes:
    """A fingerprint of all that decides the forecasts. The device is free to change.

    Checkpoints hold it, so it must stay the same from one release to the next. A field or
    a setting that version 1 did not know counts only where it is not at its default.
    """
    setup, defaults = plan.setup, plan.model.defaults
    known = _SETTINGS_OF_VERSION_1.get(plan.name, "").split()
    settings = {k: v for k, v in setup.settings.items() if k in known or v != defaults.get(k)}
    lead_time = np.asarray(setup.lead_time).tolist()
    terms = (plan.name, plan.origins, setup.period, lead_time, _PolicyText(setup.policy))
    choices = (setup.objective, setup.seed, sorted(settings.items()))
    digest = hashlib.sha256(repr((terms, choices)).encode())
    if plan.module is not None:
        digest.update(layout(plan.module))
    arrays = [
        plan.panel.demand,
        *(c for s in plan.scenarios for c in _as_in_version_1(s, 3).values()),
    ]
    arrays += by_series(setup.policy).values()
    if (out_of_stock := plan.panel.out_of_stock) is not None:
        arrays.append(out_of_stock)
    for covariate in plan.panel.covariates:
        digest.update(repr((covariate.name, covariate.kind, covariate.levels)).encode())
        arrays += [covariate.values, covariate.rows]
    for array in map(np.ascontiguousarray, arrays):
        digest.update(repr((array.shape, array.dtype.str)).encode())
        digest.update(array.data)
    return digest.digest()


def _as_in_version_1(settings: Policy | Costs, known: int) -> dict[str, Array]:
    """The first `known` fields, and all later ones if any of them is not at its default."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    later = fields(settings)[known:]
    if all(np.ndim(values[f.name]) == 0 and values[f.name] == f.default for f in later):
        return dict(list(values.items())[:known])
    return values


@dataclass(frozen=True)
class _PolicyText:
    policy: Policy

    def __repr__(self) -> str:
        values = _as_in_version_1(self.policy, 6).items()
        return f"Policy({', '.join(f'{name}={value!r}' for name, value in values)})"
