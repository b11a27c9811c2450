import numpy as np
import pandas as pd
import pytest

SIDES = {
    "stores": """store_nbr,city,state,type,cluster
2,Manta,Manabi,A,3
1,Quito,Pichincha,D,13
10,Cayambe,Pichincha,D,3
""",
    "items": """item_nbr,family,class,perishable
100,"LIQUOR,WINE,BEER",1318,0
200,DAIRY,2104,1
300,DAIRY,2116,1
""",
    "oil": """date,dcoilwtico
2014-12-31,53.5
2015-01-01,
2015-01-02,52.5
2015-01-05,50.0
""",
    "transactions": """date,store_nbr,transactions
2014-12-31,1,5
2015-01-02,1,770
2015-01-03,10,2111
""",
    "holidays_events": """date,type,locale,locale_name,description,transferred
2015-01-03,Holiday,National,Ecuador,Moved,True
2015-01-04,Transfer,National,Ecuador,Traslado Moved,False
2015-01-06,Holiday,National,Ecuador,One,False
2015-01-06,Event,National,Ecuador,Two,False
2015-01-07,Holiday,Regional,Pichincha,Province,False
2015-01-08,Holiday,Local,Manta,Founding,False
2015-01-09,Event,National,Ecuador,Terremoto Manabi,False
2015-01-10,Work Day,National,Ecuador,Recupero Puente,False
""",
}


@pytest.fixture(autouse=True)
def cache_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache" / "invbench"


@pytest.fixture
def competition(tmp_path):
    """Write the six files, with train.csv holding rows of (date, store, item, sales, promotion)."""

    def write(rows, name="kaggle"):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        for table, text in SIDES.items():
            (folder / f"{table}.csv").write_text(text)
        lines = [",".join(map(str, (number, *row))) for number, row in enumerate(rows)]
        header = "id,date,store_nbr,item_nbr,unit_sales,onpromotion"
        (folder / "train.csv").write_text("\n".join([header, *lines, ""]))
        return folder

    return write


@pytest.fixture(scope="session")
def sales():
    """Nine store-items from before the paper's dates to after them, with days missing."""
    rng = np.random.default_rng(0)
    return [
        (f"{day:%Y-%m-%d}", store, item, rng.integers(1, 40) / 4, rng.choice(["True", "False", ""]))
        for day in pd.date_range("2014-12-20", "2016-06-10")
        for store in (1, 2, 10)
        for item in (100, 200, 300)
        if rng.random() < 0.7
    ]


@pytest.fixture
def kaggle(competition, sales):
    return competition(sales)
