"""The figures of a member's last twelve months, which the letter tells."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from ledger.statements.document import ProvedEntry, Row, Statement

CAUSES = ("investment", "mortality", "basis")
"""Why a pension changes, in the order in which the causes act."""
CENT = Decimal("0.01")
_OWN_MONEY = {kind.event for kind in KINDS.values() if kind.at_opening and kind.column and kind.direction}
"""The events by which a member's own money comes in or goes out."""
_PAID = {"pension": ("pension", 0)} | {
    kind.column: (kind.paid_as, 0 if kind.at_opening else 1) for kind in KINDS.values() if kind.column and kind.paid_as
}
"""For each column that the bank pays: its kind on the list, and how many periods later that list is."""
_BEREAVEMENTS = ("to_spouse", "to_member")

Payable = Callable[[Period, str], Decimal | None]
"""Gives the member's payment of a kind on an opening's list for the bank, if the list has one."""


class Instalment(NamedTuple):
    """A member's pension in one period, and the factors of `CAUSES` if it was set anew."""

    period: Period
    pension: Decimal
    paid: Decimal
    """What arrives, in whole cents."""
    factors: Sequence[Decimal] = ()
    has_own_money: bool = False
    """Whether the member paid in or took out capital at this opening."""
    ends_couple: bool = False
    """Whether one of a couple died in this period."""


class PensionStep(NamedTuple):
    """Two instalments in a row that differ."""

    before: Instalment
    after: Instalment

    @property
    def rate(self) -> Decimal:
        """The rise as a fraction, which is negative for a cut."""
        return self.after.pension / self.before.pension - 1


class MemberYear:
    """A member's statement, with what no statement has."""

    def __init__(
        self, statement: Statement, *, coming: Instalment | None, debt: Decimal, refund: Decimal, payable: Payable
    ) -> None:
        self.statement = statement
        self._payable = payable
        self.coming = coming
        """The pension at the opening of an open pool."""
        self.debt = debt
        self.refund = refund
        """These two are what was paid out after a death, and what was paid in."""
        final_row = statement.rows[-1]
        self.open_row = None if final_row.settled else final_row
        """That of the period that is open, where the statement has it."""
        self.settled_rows = [row for row in statement.rows if row.settled]
        self.entries = [entry for entry in statement.entries if self.period_of(entry) <= self.period_of(final_row)]
        """All but those of an opening that a close has dropped."""

        last = next(entry for entry in reversed(self.entries) if KINDS[entry.kind].direction)
        kinds_then = {entry.kind for entry in self.entries if self.period_of(entry) == self.period_of(last)}
        self.last_kind = last.kind
        self.goes_on = not KINDS[last.kind].ends_holding or "to_spouse" in kinds_then
        """Whether the account is still open."""
        joins = [self.period_of(entry) for entry in self.entries if KINDS[entry.kind].adds_member]
        self.is_new = self.open_row is not None and self.period_of(final_row) in joins
        """Whether the member has entered, or come back, only at the opening that is not settled yet."""
        if self.is_new:
            self.last_row = final_row
            self.last_period = self.period_of(final_row).after(-1)
        else:
            until = self.period_of(final_row if self.goes_on else last)
            self.last_row = [row for row in self.settled_rows if self.period_of(row) <= until][-1]
            self.last_period = self.period_of(self.last_row)
        year_before = self.last_period.after(-statement.periods_per_year)
        self.rows = [row for row in self.settled_rows if self.period_of(row) > year_before]
        """The statement's rows for the last twelve months."""
        self.facts = [entry for entry in self.entries if self.period_of(entry) > year_before]
        """The entries of these months, and of the open period."""
        instalments = self._instalments()
        self.latest = instalments[-1]
        self.steps = _steps(instalments) if self.goes_on else []
        """How the pension changed in these months, the latest step last."""

    @property
    def bereavement(self) -> ProvedEntry | None:
        """The entry by which one of a couple was left alone, unless an amendment has described the couple anew."""
        entries = [entry for entry in self.entries if entry.kind in (*_BEREAVEMENTS, "amendment")]
        return entries[-1] if entries and entries[-1].kind in _BEREAVEMENTS else None

    @property
    def role(self) -> str:
        """Who reads the letter: the `member`, their `spouse` or an `heir`."""
        if not self.goes_on and self.last_kind == "death":
            return "heir"
        owners = [entry.kind for entry in self.entries if entry.kind in ("to_spouse", "reinstatement")]
        return "spouse" if owners[-1:] == ["to_spouse"] else "member"

    @property
    def last_payment(self) -> Decimal:
        """What is paid for an account that has ended."""
        return self.paid(self.last_row, KINDS[self.last_kind].column or "death_benefit")

    @property
    def has_news(self) -> bool:
        """Whether the letter is worth posting: the account is open, or had a row in the pool's last twelve months."""
        periods_since_first_entry = len(self.statement.periods)
        pools_last = self.period_of(self.statement.entries[0]).after(periods_since_first_entry - 1)
        if self.statement.periods[-1].root is None:
            pools_last = pools_last.after(-1)
        return self.period_of(self.statement.rows[-1]).after(self.statement.periods_per_year) > pools_last

    def is_recent(self, entry: ProvedEntry) -> bool:
        """Return whether an entry is of the last twelve months."""
        return self.period_of(entry).after(self.statement.periods_per_year) > self.last_period

    def paid(self, row: Row, column: str) -> Decimal:
        """Return a cell as the bank's list has it. Where no list does, it is the statement's."""
        exact = total([row], column)
        if column not in _PAID:
            return exact
        kind, periods_later = _PAID[column]
        return self._on_list(self.period_of(row).after(periods_later), kind, exact)

    def _on_list(self, period: Period, kind: str, exact: Decimal) -> Decimal:
        payable = self._payable(period, kind)
        return exact if payable is None else payable

    def period_of(self, row: Row | ProvedEntry) -> Period:
        """Return the period of one of the statement's rows or entries."""
        return Period(row.year, row.period, self.statement.periods_per_year)

    def _instalments(self) -> list[Instalment]:
        """Return the last year's instalments, and the one before them to compare with."""
        count = self.statement.periods_per_year + 1
        instalments = [self._instalment(row) for row in self.settled_rows[-count:]]
        if self.coming is not None:
            paid = self._on_list(self.coming.period, "pension", self.coming.pension)
            instalments.append(self.coming._replace(paid=paid, has_own_money=_has_own_money(self.open_row)))
        return instalments[-count:]

    def _instalment(self, row: Row) -> Instalment:
        factors = [getattr(row, f"change_{cause}") for cause in CAUSES]
        return Instalment(
            period=self.period_of(row),
            pension=Decimal(row.pension or 0),
            paid=self.paid(row, "pension"),
            factors=[Decimal(factor) for factor in factors if factor],
            has_own_money=_has_own_money(row),
            ends_couple=not {"to_spouse", "spouse_death"}.isdisjoint(row.events.split()),
        )


def _has_own_money(row: Row | None) -> bool:
    return row is not None and not _OWN_MONEY.isdisjoint(row.events.split())


def total(rows: Sequence[Row], column: str) -> Decimal:
    """Add up one column of a statement's rows."""
    return sum((Decimal(getattr(row, column, None) or 0) for row in rows), Decimal(0))


def _steps(instalments: Sequence[Instalment]) -> list[PensionStep]:
    """Return the changes of half a cent or more. A first pension is no change."""
    return [
        PensionStep(before, after)
        for before, after in pairwise(instalments)
        if before.pension and abs(after.pension - before.pension) >= CENT / 2
    ]
