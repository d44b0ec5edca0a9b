"""Leads from a member's capital of a year ago to today's, in lines that add up to the cent."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.model.kinds import KINDS
from ledger.statements.document import Row
from simulator.output.letters.member_year import CENT, MemberYear, total

_DIRECTIONS = {"pension": -1, "growth": 1, "costs": -1, "inheritance": 1} | {
    kind.column: kind.direction for kind in KINDS.values() if kind.column and kind.direction
}
"""The columns of a statement that change the capital, each with 1 if it adds to it and -1 if it takes from it."""
_DEATHS = {"death", "exit", "spouse_death", "to_spouse"}


class Account(NamedTuple):
    """The opening capital and the lines add up to the closing capital."""

    rows: Sequence[Row]
    """The periods that it covers."""
    opening: Decimal
    lines: dict[str, Decimal]
    """By their names in the catalogue. What lowers the capital is negative."""
    closing: Decimal


def account_of(year: MemberYear, *, has_corridor: bool) -> Account | None:
    """Return the account of the last twelve months, unless none of them is settled."""
    rows = [row for row in year.rows if row.events != "fresh" and year.period_of(row) <= year.last_period]
    if not rows:
        return None
    earlier = [row for row in year.settled_rows if year.period_of(row) < year.period_of(rows[0])]
    opening = Decimal(earlier[-1].capital if earlier else 0)

    exact: dict[str, Decimal] = defaultdict(Decimal)
    capital = opening
    for row in rows:
        unexplained = Decimal(row.capital) - capital
        for column, direction in _DIRECTIONS.items():
            amount = total([row], column)
            if amount:
                unexplained -= direction * amount
                is_exit = column == "death_benefit" and "exit" in row.events.split()
                exact["exit" if is_exit else column] += direction * year.paid(row, column)
        if abs(unexplained) >= CENT:
            exact[_name_of_rest(row, unexplained, has_corridor=has_corridor)] += unexplained
        capital = Decimal(row.capital)

    lines = {name: amount.quantize(CENT) for name, amount in exact.items()}
    opening = opening.quantize(CENT)
    closing = capital.quantize(CENT)
    lines["rounding"] = closing - opening - sum(lines.values())
    return Account(rows=rows, opening=opening, lines=lines, closing=closing)


def _name_of_rest(row: Row, amount: Decimal, *, has_corridor: bool) -> str:
    """Return the line for the change of capital that a row's columns do not explain."""
    has_death = not _DEATHS.isdisjoint(row.events.split())
    if row.growth is None:  # Format 2 has neither returns nor costs.
        if has_death:
            return "net_growth_and_released"
        return "net_growth_and_balancing" if has_corridor else "net_growth"
    if has_death and amount < 0:
        return "released"
    return "balancing" if has_corridor else "other"
