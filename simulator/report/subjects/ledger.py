"""The ledger year by year, and how to audit it."""

from simulator.report.chart import YEAR, Axis, Plot, actual
from simulator.report.page import Section
from simulator.report.words import amount, counted
from simulator.results import Run


def ledger(run: Run) -> Section | None:
    rows = run.ledger
    if rows is None:
        return None
    sent = sum(map(len, rows.transactions))
    text = (
        f"A smart contract settled {counted(len(rows), 'year')} in {counted(sent, 'transaction')}, for "
        f"{amount(rows.gas.sum())} gas. It was given each year's basis, return and deaths, and computed every "
        "inheritance itself. It holds no member's data, only one Merkle root a year of the members' register."
    )
    gas = Plot("Gas", YEAR, Axis("Gas used in the year", "count"), [actual("", rows.year, rows.gas)])
    answer = "A smart contract computed and recorded every settlement, and anyone with the run's folder can audit it."
    details = {"head": run.head, "rows": rows.to_dict("records")}
    return Section("The ledger", [text], [gas], answer, template="ledger.html", details=details)
