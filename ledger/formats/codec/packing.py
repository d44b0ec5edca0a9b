"""How records are packed into 256-bit words. contracts/books/packing.vy has the same layout.

A page is a list of words, and the top four bits of each say what kind it is. A word whose fields are all zero is left
out. An account's words end with its basis word, which is of kind 0.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ledger.model.records import MAX_FUNDS, Balance, Basis, Endings, Moves, Opened, Opening, Outcome, Settled, Sharing

NUMBER, COUNT, SHARE, FACTOR, MONEY, UNITS = 24, 28, 40, 80, 84, 124
"""The widths of the fields, in bits."""
_KIND_AT = 252


class Layout:
    """Some words, each given as the widths of its fields from the lowest bit up. A negative width means a sign."""

    def __init__(self, *words: Mapping[str, int]) -> None:
        self.size = len(words)
        self._fields: dict[str, tuple[int, int, int, int]] = {}
        for index, word in enumerate(words):
            shift = 0
            for name, width in word.items():
                lowest = -(1 << (-width - 1)) if width < 0 else 0
                self._fields[name] = index, shift, (1 << abs(width)) - 1, lowest
                shift += abs(width)

    def pack(self, *records: Any, **fields: int) -> list[int]:
        """The words for these records and fields. Those without a place are passed over. Raises OverflowError."""
        words = [0] * self.size
        for named in (fields.items(), *(zip(record._fields, record, strict=True) for record in records)):
            for name, value in named:
                if value and name in self._fields:
                    index, shift, mask, lowest = self._fields[name]
                    if not 0 <= value - lowest <= mask:
                        raise OverflowError(f"the ledger has no room for {name} = {value}")
                    words[index] |= (value & mask) << shift
        return words

    def unpack(self, words: Sequence[int]) -> dict[str, int]:
        """The fields, by name."""
        return {
            name: (((words[index] >> shift) - lowest) & mask) + lowest if words[index] else 0
            for name, (index, shift, mask, lowest) in self._fields.items()
        }


OPENED = Layout(
    {"account": NUMBER, "payout": 4, "q": SHARE, "annuity": FACTOR, "prior_annuity": FACTOR},
    {"portfolio": 20 * MAX_FUNDS},
    {"first_annuity": FACTOR},
    dict.fromkeys(("bequest", "spouse_q", "spouse_share", "spouse_keeps", "member_keeps"), SHARE) | {"money_back": 1},
    {"premiums": MONEY, "units_in": UNITS, "entrants": COUNT},
    {"paid_in": MONEY, "units_out": UNITS},
    {"moved_members": -32, "moved_capital": -88, "moved_pension": -88},
)
ENDINGS = Layout(
    {"deaths": COUNT, "spouse_deaths": COUNT, "ended": COUNT, "surrenders": COUNT, "ended_units": UNITS},
    {"spouse_units": UNITS, "member_units": UNITS},
    {"surrendered_units": UNITS, "surrendered_member_units": UNITS},
)
FIGURES = Layout(
    {"capital": MONEY, "pensions": MONEY, "costs": MONEY},
    {"contributions": MONEY, "premium_costs": MONEY, "guarantee": MONEY},
    {"pension": MONEY, "growth_factor": FACTOR, "repriced": 1},
    {"grown": MONEY, "inheritance": MONEY, "estate": MONEY},
    {"weight": 256 - MONEY, "surrender_costs": MONEY},
    {"bequests": MONEY, "death_benefits": MONEY, "surrendered": MONEY},
    {"spouse_kept": UNITS, "member_kept": UNITS},
)
BALANCE = Layout(
    {"alive": COUNT, "capital": MONEY, "units": UNITS},
    {"pension": MONEY, "guarantee": MONEY, "payout": 4},
)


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
    """The safety reserve's share of the premiums."""


def on_page(row: Opened | Settled) -> list[int]:
    """The words that the contract is told about an account, at the opening or at the settlement."""
    basis, *others = OPENED.pack(row.moves, row.basis, account=row.account)
    if isinstance(row, Settled) and any(row.endings):
        others += ENDINGS.pack(row.endings)
    return [*(word | kind << _KIND_AT for kind, word in enumerate(others, 1) if word), basis]


def is_sealed(word: int) -> bool:
    """Whether a word belongs to the opening, and not to the endings."""
    return word >> _KIND_AT < OPENED.size


def result(row: Settled) -> list[int]:
    """The words that the contract logs for an account."""
    return FIGURES.pack(row.opening, row.sharing) + BALANCE.pack(row.closing)


def outcome_words(outcome: Outcome[int]) -> list[int]:
    """An outcome as the contract takes it, with a place for each fund that a ledger can have."""
    return [*outcome.growth, *[0] * (MAX_FUNDS - len(outcome.growth)), *outcome[1:]]


def accounts_of(page: Iterable[int]) -> Iterator[list[int]]:
    """For each account on a page, its word of each kind, with 0 for those that are left out."""
    words = [0] * (1 << (256 - _KIND_AT))
    for word in page:
        words[word >> _KIND_AT] = word
        if word >> _KIND_AT == 0:
            yield words
            words = [0] * len(words)


def read_opened(words: Sequence[int]) -> Opened:
    """The record that an account's words stand for."""
    fields = OPENED.unpack(words)
    return Opened(fields["account"], _record(Moves, fields), _record(Basis, fields))


def read_settled(words: Sequence[int], balance: Sequence[int], logged: Sequence[int]) -> Settled:
    """An account's period, from its words on the page, its last balance and the words that the contract logged."""
    account, moves, basis = read_opened(words)
    before, figures = BALANCE.unpack(balance), FIGURES.unpack(logged)
    figures["alive"] = before["alive"] + moves.entrants + moves.moved_members
    figures["units"] = before["units"] + moves.units_in - moves.units_out
    endings = _record(Endings, ENDINGS.unpack(words[OPENED.size :]))
    closing = _record(Balance, BALANCE.unpack(logged[FIGURES.size :]))
    return Settled(account, moves, basis, _record(Opening, figures), endings, _record(Sharing, figures), closing)


def _record(kind: Any, fields: Mapping[str, int]) -> Any:
    return kind._make(map(fields.__getitem__, kind._fields))
