"""The ledger, settlement by settlement, and how to audit it."""

from ledger.model.periods import Period
from simulator.output.report.chart import Axis, Plot, actual
from simulator.output.report.page import Section
from simulator.output.report.steps import Steps
from simulator.output.results import RunFolder
from simulator.output.results.periods import Periods
from simulator.output.words.english import amount, counted

_MOST_ROWS = 120


def ledger(run: RunFolder) -> Section | None:
    """Return the ledger's section, or None for a run without one.

    A long ledger is listed by the last settlement of each year, whose running hash covers those before it.
    """
    rows = run.ledger
    if rows is None:
        return None
    periods = Periods(run)
    shown = rows if len(rows) <= _MOST_ROWS else rows.drop_duplicates("year", keep="last")
    named_rows = [
        row | {"name": Period(row["year"], row["period"], periods.per_year)} for row in shown.to_dict("records")
    ]
    details = {
        "head": run.head,
        "is_open": run.is_open,
        "word": periods.word,
        "abridged": len(shown) < len(rows),
        "rows": named_rows,
    }
    if rows.empty:
        text = "A smart contract will settle each period."
        return Section("The ledger", [text], template="ledger.html", details=details)

    sent = sum(map(len, rows.transactions))
    text = (
        f"A smart contract settled {counted(len(rows), periods.word)} in {counted(sent, 'transaction')}, for "
        f"{amount(rows.gas.sum())} gas. It was given each {periods.word}'s basis, return and deaths, and computed "
        f"every inheritance itself. It holds no member's data, only one Merkle root a {periods.word} of the "
        "members' register."
    )
    steps = Steps(run)
    unit = Axis(f"Gas used in the {steps.word}", "count")
    return Section(
        title="The ledger",
        text=[text],
        charts=[Plot("Gas", steps.axis, unit, [actual("", steps.x, steps.sums(rows.gas))])],
        answer="A smart contract computed and recorded every settlement, and anyone with the folder can audit it.",
        template="ledger.html",
        details=details,
    )
