"""Turns records into the words that the contract takes and logs, and back. A format's description has their layout.

A page is a list of words, and the top four bits of each say what kind it is. A word whose fields are all zero is left
out. An account's words end with its basis word, which is of kind 0.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from ledger.formats.descriptions import Description
from ledger.model.records import (
    MAX_FUNDS,
    Balance,
    Basis,
    Books,
    Endings,
    Moves,
    Opened,
    Opening,
    Outcome,
    Payout,
    Settled,
    Sharing,
)

_KIND_SHIFT = 252
_KINDS_OF_WORD = 16
_BASIS_KIND = 0


class Totals(NamedTuple):
    """The sums over all accounts on which each account's figures depend. All but the first two are the corridor's.

    The contract is told them in advance, so that it needs only one pass, and it then checks them.
    """

    estates: int = 0
    weights: int = 0
    fund_estates: int = 0
    fund_weights: int = 0
    fund: int = 0
    """The pensioners' capital, before any reserve pays in."""
    liabilities: int = 0
    fund_accounts: int = 0
    """The pensioners' accounts that have members."""
    savers_capital: int = 0
    safety: int = 0
    """The safety reserve's share of the premiums. It is negative where more were taken back than paid."""


def totals(books: Books) -> Totals:
    """Return the sums that the contract is told in advance."""
    fund = [row for row in books.accounts if row.basis.payout == Payout.FUND]
    others = [row for row in books.accounts if row.basis.payout != Payout.FUND]
    estates = sum(row.sharing.estate for row in others)
    weights = sum(row.sharing.weight for row in others)
    adjustment = books.adjustment
    if adjustment is None:
        return Totals(estates=estates, weights=weights)
    return Totals(
        estates=estates,
        weights=weights,
        fund_estates=sum(row.sharing.estate for row in fund),
        fund_weights=sum(row.sharing.weight for row in fund),
        fund=adjustment.fund - adjustment.reserve_released - adjustment.safety_released,
        liabilities=adjustment.liabilities,
        fund_accounts=sum(row.opening.alive > 0 for row in fund),
        savers_capital=adjustment.savers_capital,
        safety=sum(row.to_safety_reserve for row in books.accounts),
    )


def on_page(row: Opened | Settled, format: Description) -> list[int]:
    """Return the words that the contract is told about an account, at the opening or at the settlement."""
    words = format.opening_words.pack(row.moves, row.basis, account=row.account)
    kinds = format.opening_words.numbers
    if isinstance(row, Settled) and any(row.endings):
        words += format.ending_words.pack(row.endings)
        kinds += format.ending_words.numbers
    page = [word | kind << _KIND_SHIFT for kind, word in zip(kinds, words, strict=True) if word and kind != _BASIS_KIND]
    page.append(words[_BASIS_KIND])
    return page


def is_of_opening(word: int, format: Description) -> bool:
    """Return whether a word on a page belongs to the opening, and not to the endings."""
    return word >> _KIND_SHIFT in format.opening_words.numbers


def result(row: Settled, format: Description) -> list[int]:
    """Return the words that the contract logs for an account."""
    return format.result_words.pack(row.opening, row.sharing) + format.balance_words.pack(row.closing)


def outcome_fields(outcome: Outcome[int], format: Description) -> tuple[Any, ...]:
    """Return an outcome as the contract takes it, with a growth for each fund that a ledger can have."""
    _, *others = outcome[: format.lengths.outcome]
    unused_funds = [0] * (MAX_FUNDS - len(outcome.growth))
    return ([*outcome.growth, *unused_funds], *others)


def read_outcome(fields: Sequence[Any], funds: int) -> Outcome[int]:
    """Return the outcome that the contract was told, for a ledger with this number of funds."""
    growth, *others = fields
    return Outcome(growth[:funds], *others)


def accounts_of(page: Iterable[int]) -> Iterator[list[int]]:
    """Yield for each account on a page its word of each kind, with 0 for those that are left out."""
    words = [0] * _KINDS_OF_WORD
    for word in page:
        kind = word >> _KIND_SHIFT
        words[kind] = word
        if kind == _BASIS_KIND:
            yield words
            words = [0] * _KINDS_OF_WORD


def read_opened(words: Sequence[int], format: Description) -> Opened:
    """Return the record that an account's words stand for."""
    fields = format.opening_words.unpack(words)
    return Opened(account=fields["account"], moves=_record(Moves, fields), basis=_record(Basis, fields))


def read_settled(
    words: Sequence[int], last_balance: Sequence[int], logged: Sequence[Sequence[int]], format: Description
) -> Settled:
    """Return an account's period, from its words on the page, its last balance and what the contract logged."""
    account, moves, basis = read_opened(words, format)
    result_words, closing_words = logged
    before = format.balance_words.unpack(last_balance)
    figures = format.result_words.unpack(result_words)
    figures["alive"] = before["alive"] + moves.entrants + moves.moved_members
    figures["units"] = before["units"] + moves.units_in - moves.units_out
    return Settled(
        account=account,
        moves=moves,
        basis=basis,
        opening=_record(Opening, figures),
        endings=_record(Endings, format.ending_words.unpack(words)),
        sharing=_record(Sharing, figures),
        closing=_record(Balance, format.balance_words.unpack(closing_words)),
    )


def _record(record_type: Any, fields: Mapping[str, int]) -> Any:
    """Return a record with these fields. One that the format does not have is zero."""
    return record_type._make(map(fields.get, record_type._fields, repeat(0)))
