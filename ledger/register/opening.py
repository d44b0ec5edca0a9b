"""The books of a period that is still open, from which the figures of its accounts are made."""

from collections.abc import Sequence

from ledger.model.periods import Period
from ledger.model.records import Adjustment, Balance, Books, Endings, Opened, Opening, Outcome, Settled, Sharing, Terms

_NOTHING_SHARED: Sharing[int] = Sharing._make([0] * len(Sharing._fields))


def opening_books(
    period: Period,
    terms: Terms,
    rows: Sequence[Opened],
    openings: Sequence[Opening[int]],
    adjustment: Adjustment[int] | None,
) -> Books:
    """Return books that have an opening, and zero for all that the settlement will add."""
    accounts = tuple(
        Settled(
            account=row.account,
            moves=row.moves,
            basis=row.basis,
            opening=opening,
            endings=Endings(),
            sharing=_NOTHING_SHARED,
            closing=Balance(),
        )
        for row, opening in zip(rows, openings, strict=True)
    )
    return Books(period=period, terms=terms, outcome=Outcome(growth=()), accounts=accounts, adjustment=adjustment)
