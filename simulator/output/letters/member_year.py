"""The figures of a member's last twelve months, which the letter tells."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ledger.model.periods import Period
from ledger.statements.document import Row, Statement

CAUSES = ("investment", "mortality", "basis")
"""Why a pension changes, in the order in which the causes act."""
CENT = Decimal("0.01")
_KINDS_THAT_STAY = ("balance", "fresh")
"""A statement ends with one of these entries as long as the member is in the pool."""


class Instalment(NamedTuple):
    """A member's pension in one period, and the factors of `CAUSES` if it was set anew."""

    period: Period
    pension: Decimal
    factors: Sequence[Decimal] = ()


class PensionStep(NamedTuple):
    """Two instalments in a row that differ."""

    before: Instalment
    after: Instalment

    @property
    def rate(self) -> Decimal:
        """The rise as a fraction, which is negative for a cut."""
        return self.after.pension / self.before.pension - 1


class MemberYear:
    """A member's statement, with the two things that no statement has."""

    def __init__(self, statement: Statement, *, coming: Instalment | None, debt: Decimal) -> None:
        self.statement = statement
        self.coming = coming
        """The pension at the opening of an open pool."""
        self.debt = debt
        """The pensions that were paid after a death."""
        self.rows = statement.rows[-statement.periods_per_year :]
        """The statement's rows for the last twelve months."""
        self.last_row = statement.rows[-1]
        self.last_period = self.period_of(self.last_row)
        self.last_kind = statement.entries[-1].kind
        self.goes_on = self.last_kind in _KINDS_THAT_STAY
        """Whether the account is still open."""
        instalments = self._instalments()
        self.latest = instalments[-1]
        self.steps = _steps(instalments) if self.goes_on else []
        """How the pension changed in these months, the latest step last."""

    def period_of(self, row: Row) -> Period:
        """Return the period of one of the statement's rows."""
        return Period(row.year, row.period, self.statement.periods_per_year)

    def _instalments(self) -> list[Instalment]:
        """Return the last year's instalments, and the one before them to compare with."""
        count = self.statement.periods_per_year + 1
        instalments = [self._instalment(row) for row in self.statement.rows[-count:]]
        if self.coming is not None:
            instalments.append(self.coming)
        return instalments[-count:]

    def _instalment(self, row: Row) -> Instalment:
        factors = [getattr(row, f"change_{cause}") for cause in CAUSES]
        return Instalment(
            period=self.period_of(row),
            pension=Decimal(row.pension or 0),
            factors=[Decimal(factor) for factor in factors if factor],
        )


def total(rows: Sequence[Row], column: str) -> Decimal:
    """Add up one column of a statement's rows."""
    return sum((Decimal(getattr(row, column) or 0) for row in rows), Decimal(0))


def _steps(instalments: Sequence[Instalment]) -> list[PensionStep]:
    """Return the changes of half a cent or more. A first pension is no change."""
    return [
        PensionStep(before, after)
        for before, after in pairwise(instalments)
        if before.pension and abs(after.pension - before.pension) >= CENT / 2
    ]
