"""From each published file to a grid of series by periods."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
"""`ids` and each static covariate's codes (N,); `demand`, `in_stock` and each known one (N, T)."""


def car_parts(path: Path) -> Arrays:
    """The parts with no missing month."""
    sales = _read_r(path, constructor_dict={})["carparts"].to_pandas().T.dropna()
    return {"ids": np.array(sales.index, str), "demand": sales.to_numpy(float)}


def pasta(path: Path) -> Arrays:
    """Each product's days of 2017 and 2018. A date that the file lacks had no sales."""
    rows = _read_r(path)["pasta"].astype({"week": int, "product": int, "promotion": float})
    first, last = np.array(["2017-01-01", "2018-12-31"], "M8[D]").astype(int)
    days = range(rows["week"].min(), last + 1)  # The column "week" counts days.
    sales, recorded = (
        rows.pivot(index=["brand", "product"], columns="week", values=column)
        .reindex(columns=days)
        .fillna(0)
        for column in ("value", "promotion")
    )
    # A promotion is all but never recorded without a sale, so the raw flag would tell a model that
    # something will sell. A day without a sale keeps the state of the last day with one.
    promotion = recorded.where(sales > 0).ffill(axis=1).fillna(0)
    return {
        "ids": np.array([f"{brand}-{product}" for brand, product in sales.index]),
        "demand": sales.loc[:, first:].to_numpy(float),
        "promotion": promotion.loc[:, first:].to_numpy(float),
        **_codes(sales.index, "brand"),
    }


def orange_juice(path: Path) -> Arrays:
    """Cartons by store and brand, in the stores that lack at most six of weeks 40 to 160."""
    rows = _read_r(path)["orangeJuice"]["yx"].astype({"store": int, "brand": int, "week": int})
    rows = rows[rows.groupby("store")["week"].transform("nunique") >= 115]
    ounces = rows["brand"].map({2: 96, 6: 96, 11: 128}).fillna(64)
    prices = rows[[f"price{brand}" for brand in range(1, 12)]].to_numpy(float)
    columns = {
        "demand": (np.exp(rows["logmove"].astype(float)) / ounces).round(),
        "price": prices[np.arange(len(rows)), rows["brand"] - 1],
        "deal": rows["deal"].astype(float),
        "feature": rows["feat"].astype(float),
    }
    grid = rows.assign(**columns).pivot(index=["store", "brand"], columns="week", values=[*columns])
    return {
        "ids": np.array([f"store{store}-brand{brand}" for store, brand in grid.index]),
        **{
            name: grid[name].reindex(columns=range(40, 161)).ffill(axis=1).to_numpy(float)
            for name in columns
        },
        **_codes(grid.index, "store", "brand"),
    }


def grocery(path: Path) -> Arrays:
    """Daily units of the products that sold often in the first half of 2017, over all stores."""
    rows = pd.read_parquet(path, columns=["product_id", "quantity", "transaction_timestamp"])
    rows["day"] = (rows["transaction_timestamp"] - pd.Timestamp("2017-01-01")).dt.days
    early = rows[(rows["day"] < 182) & (rows["quantity"] > 0)].groupby("product_id")
    # Fuel is counted in fractions of a gallon, which the limit on a line's quantity drops.
    kept = (early["day"].nunique() >= 91) & (early["quantity"].max() <= 100)
    rows = rows[rows["product_id"].isin(kept.index[kept])]
    sales = rows.groupby(["product_id", "day"])["quantity"].sum().unstack(fill_value=0)
    sales = sales.reindex(columns=range(365), fill_value=0)
    return {"ids": np.array(list(map(str, sales.index))), "demand": sales.to_numpy(float)}


def vn2(sales_path: Path, in_stock_path: Path, master_path: Path) -> Arrays:
    """Weekly sales by store and product, in the order of the files, with the in-stock flags."""
    sales, in_stock, master = (
        pd.read_csv(path, index_col=["Store", "Product"])
        for path in (sales_path, in_stock_path, master_path)
    )
    static = master.loc[sales.index].reset_index()
    static.columns = static.columns.str.replace(r"(?<=.)([A-Z])", r"_\1", regex=True).str.lower()
    return {
        "ids": np.array([f"store{store}-product{product}" for store, product in sales.index]),
        "demand": sales.to_numpy(float),
        "in_stock": in_stock.loc[sales.index, sales.columns].to_numpy(bool),
        **_codes(pd.MultiIndex.from_frame(static), *static.columns),
    }


def _read_r(path: Path, **options: Any) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # It warns of every R class that it lacks.
        return rdata.read_rda(path, **options)


def _codes(index: Any, *names: str) -> Arrays:
    return {name: pd.factorize(index.get_level_values(name), sort=True)[0] for name in names}
