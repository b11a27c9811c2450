"""What the study trains, and the published figures that it stands beside."""

from dataclasses import dataclass
from itertools import product

from invbench._core.panel import cost_scenarios
from invbench._inventory.policy import Costs

SCENARIOS = cost_scenarios(1e-5, 1e-6)
"""The columns of Table 3."""

GRID = tuple(Costs(*costs) for costs in product((1, 2, 10), (1, 2, 10), (1e-5, 1e-6)))


@dataclass(frozen=True)
class Arm:
    """One model on one objective.

    Attributes:
        label: Its name in tables and plots.
        model, objective, costs, first_origin: As for `train`.
        effort: Roughly its share of the computing, for the progress bar.
        table_1: The paper's MSE, sMAPE and RRMS, if its Table 1 has the row.
        table_3: The paper's total cost in each of `SCENARIOS`, if its Table 3 has the row.
    """

    label: str
    model: str
    objective: str = "mse"
    costs: tuple[Costs, ...] = ()
    first_origin: int | None = None
    effort: int = 1
    table_1: tuple[float, float, float] | None = None
    table_3: tuple[float, ...] | None = None

    @property
    def stem(self) -> str:
        """The name of its files."""
        return f"{self.model}-{self.objective}" if self.model in LEARNERS else self.model


LEARNERS = {"scaler": "Scaler", "lstm": "LSTM"}

ARMS = (
    Arm("Seasonal naive", "seasonal-naive"),
    Arm(
        "Scaler (MSE)",
        "scaler",
        table_1=(20.89e5, 0.27, 1.27),
        table_3=(5680, 5372, 43791, 43483, 15610, 15302),
    ),
    Arm(
        "Scaler (RRMS)",
        "scaler",
        "rrms",
        effort=2,
        table_1=(22.10e5, 0.28, 0.74),
        table_3=(5771, 5476, 45216, 44920, 15314, 15018),
    ),
    Arm(
        "Scaler (TC)",
        "scaler",
        "tc",
        GRID,
        effort=18,
        table_3=(5185, 4884, 35268, 34918, 12178, 11996),
    ),
    Arm(
        "LSTM (MSE)",
        "lstm",
        effort=10,
        table_1=(13.82e5, 0.24, 1.23),
        table_3=(5826, 5435, 39519, 39128, 20660, 20269),
    ),
    Arm(
        "LSTM (RRMS)",
        "lstm",
        "rrms",
        effort=10,
        table_1=(226.49e5, 1.25, 1.02),
        table_3=(17188, 17102, 170738, 170652, 17474, 17388),
    ),
    Arm(
        "LSTM (TC)",
        "lstm",
        "tc",
        SCENARIOS,
        effort=60,
        table_3=(6390, 5997, 36086, 35805, 10146, 10400),
    ),
    Arm("ARIMA", "arima", first_origin=35, effort=40, table_1=(25.78e5, 0.34, 1.12)),
    Arm("Holt-Winters", "ets", first_origin=35, effort=60, table_1=(15.21e5, 0.24, 1.12)),
    Arm("Theta", "theta", first_origin=35, effort=20, table_1=(14.00e5, 0.22, 1.09)),
)
