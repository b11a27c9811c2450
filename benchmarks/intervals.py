"""How often the 95% interval of skill holds the truth, on invented costs with known shocks."""

import numpy as np

import invbench as ib

TRIALS, STORES = 200, 8
# Brands, scored periods, and the spread of the shocks by brand and by date.
CASES = [(40, 25, 0, 0), (11, 25, 0.3, 0), (40, 25, 0, 0.2), (40, 90, 0, 0.2), (11, 25, 0.3, 0.2)]


def shocks(random: np.random.Generator, spread: float, shape: tuple[int, ...]) -> np.ndarray:
    return random.lognormal(-(spread**2) / 2, spread, shape)


def trial(random: np.random.Generator, brands: int, dates: int, *spreads: float) -> list[bool]:
    """The model costs 0.5 a period on average, and the seasonal naive always 1."""
    # A date's shock lasts three periods, as a shortage does over a lead time.
    by_date = np.convolve(shocks(random, spreads[1], (dates + 2,)), np.ones(3) / 3, "valid")
    by_brand = np.tile(shocks(random, spreads[0], (brands, 1)), (STORES, 1))
    costs = 0.5 * by_brand * by_date * shocks(random, 0.7, (STORES * brands, dates))
    demand = np.tile(100.0 + np.arange(dates + 2), (len(costs), 1))
    ids = [(store, brand) for store in range(STORES) for brand in range(brands)]
    panel = ib.Panel(demand, ids, 1, id_columns=("store", "brand"))
    forecasts = (demand[:, 2:] + costs)[:, :, None]
    card = ib.score(forecasts, panel, costs=ib.Costs(1, 1), first_origin=1, resample_by="brand")
    low, high = card.to_json()["results"][0]["skill_interval"]
    by_series = costs.mean(axis=1)
    independent = 1.96 * by_series.std() / np.sqrt(len(by_series))
    return [low <= 0.5 <= high, abs(by_series.mean() - 0.5) <= independent]


def main() -> None:
    random = np.random.default_rng(0)
    print("brands  periods  by brand  by date  invbench  as independent series")
    for case in CASES:
        ours, plain = np.mean([trial(random, *case) for _ in range(TRIALS)], axis=0)
        print("{:6}  {:7}  {:8}  {:7}".format(*case), f" {ours:8.0%}  {plain:21.0%}")


if __name__ == "__main__":
    main()
