"""The plan: covariates that are known for the periods that today's order covers."""

import numpy as np

from invbench._core.covariates import Covariate
from invbench._errors import InputError
from invbench._ordering.snapshot import Snapshot


def planned_covariates(snapshot: Snapshot) -> list[Covariate]:
    """Those known ahead. Each must reach over the horizons of every series that is still sold."""
    panel, now, horizons = snapshot.case.panel, snapshot.now, snapshot.horizons
    known = [covariate for covariate in panel.covariates if covariate.kind == "known"]
    needed = (np.arange(horizons.max()) < horizons[:, None]) & ~snapshot.ended[:, None]
    for covariate in known:
        plan = covariate.values[covariate.rows, now + 1 : now + 1 + needed.shape[1]]
        lacking = needed.copy()
        lacking[:, : plan.shape[1]] &= np.isnan(plan) if covariate.levels is None else plan < 0
        if (series := np.flatnonzero(lacking.any(axis=1))).size:
            first = int(series[0])
            dates = [panel.label(first, now + 1 + int(k)) for k in np.flatnonzero(lacking[first])]
            when = ", ".join(dates) if len(dates) <= 4 else f"{dates[0]} to {dates[-1]}"
            more = f" (and {len(series) - 1:,} more)" * (len(series) > 1)
            raise InputError(
                f"The plan lacks {covariate.name} for series {panel.ids[first]!r}{more} at {when}, "
                f"which today's order covers. Add those rows after the last sale, with "
                f"{covariate.name} filled in and the demand left empty."
            )
    return known
