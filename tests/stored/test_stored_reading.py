"""A reading that a release saved must be followed for ever. Never make it again."""

from pathlib import Path

import invbench as ib

SALES = """Artikel;Datum;Art;Menge;Preis
A;03.02.2025;V;1.000;2
A;04.02.2025;E;90;1
A;10.02.2025;V;1.000;2
Total;10.02.2025;V;7;2
"""


def test_a_reading_of_version_1_is_followed(tmp_path):
    (sales := tmp_path / "sales.csv").write_text(SALES, "utf-8")
    (stock := tmp_path / "stock.csv").write_text("Artikel,Hylly,lead_time\nA,300,7\n", "utf-8")
    tables = ib.TableOptions(reading=Path(__file__).with_name("reading-1.toml"))
    panel = ib.read_demand(sales, tables=tables)
    assert (panel.ids, panel.label(0, 1)) == (("A",), "2025-02-10")
    assert panel.demand.tolist() == [[1000, 1000]]
    sheet = ib.order(demand=sales, items=stock, policy=ib.Policy(0.5), tables=tables)
    # Seven days to deliver and the week after make two weeks of 1,000.
    assert sheet[["forecast", "position"]].to_numpy().tolist() == [[2 * 1000, 300]]
