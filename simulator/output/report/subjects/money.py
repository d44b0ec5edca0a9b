"""What came in and what went out, in a pool that is told its facts."""

from ledger.layout import PageTable
from simulator.output.report.page import Section
from simulator.output.results import RunFolder
from simulator.output.results.flows import money_flows, takes_money_facts
from simulator.output.words.english import minus, sentence

_TEXT = (
    "Capital and transfers are what entrants, transfers and reinstatements brought. Contributions include premiums, "
    "and leave out those that were taken back. A split passes from one member to another, and so is not shown."
)


def money(run: RunFolder) -> Section | None:
    """Return a table that adds up to the closing capital, or None where no such fact can have been booked."""
    if not takes_money_facts(run):
        return None
    flows = money_flows(run)
    signed = flows.came_in | {what: -amount for what, amount in flows.went_out.items()}
    rows = [(sentence(what), minus(f"{amount:+z,.2f}")) for what, amount in signed.items()]
    rows.append(("Capital that remains", f"{flows.remains:,.2f}"))
    return Section("Money in and out", [_TEXT], tables=[PageTable(("Money", "Amount"), rows)])
