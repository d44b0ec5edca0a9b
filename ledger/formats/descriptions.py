"""What format 2 and each later format consist of. The codec, the client, the register and the audit read it here.

A further format is `dataclasses.replace` of the one before it, with what it adds, and one more item in `DESCRIPTIONS`.
A released description never changes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ledger.folder import FORMAT
from ledger.formats.words import Layout
from ledger.hashing import ZERO_HASH
from ledger.model.entries import CHANGE_COLUMNS, AccountFigures
from ledger.model.kinds import Kind, kinds_of_format
from ledger.model.records import MAX_FUNDS, Terms

_NO_ADDRESS = "0x" + "00" * 20


class Lengths(NamedTuple):
    """How many fields of each record a format sends and hashes. Fields that were appended later are left out."""

    terms: int
    outcome: int
    totals: int
    adjustment: int
    reserves: int
    account_figures: int


@dataclass(frozen=True, kw_only=True)
class Description:
    """All in which one format of the codec may differ from another."""

    number: int

    build: str
    """The shipped build of the contract."""
    calls: tuple[str, ...]
    """The functions that a journal may call."""
    binds_opening: bool
    """Whether an opening has a root in the register, and moves the head."""
    can_succeed: bool
    """Whether its contract can take over from an open one of the format before."""
    accounts_a_page: int
    words_a_page: int
    """These two are the most that the contract takes in one call."""
    plain_slots: int
    """The contract's storage outside its mappings lies below this slot."""

    opening_words: Layout
    """What the contract is told about an account at the opening, by kind of word. Kind 0 ends an account."""
    ending_words: Layout
    """What it is told besides at the settlement, by kind of word."""
    result_words: Layout
    """What it logs about an account, before the closing balance."""
    balance_words: Layout
    lengths: Lengths

    cohort_columns: tuple[str, ...]
    pool_columns: tuple[str, ...]
    corridor_columns: tuple[str, ...]
    """Those of pool.csv where the rule is the corridor."""
    admits_index_blind_to_total_loss: bool
    """Whether cohorts.csv may have the pension index of earlier releases, which stood still after a total loss."""

    @property
    def kinds(self) -> dict[str, Kind]:
        """The kinds of entry that its register may have, in their order."""
        return kinds_of_format(self.number)

    def terms_fields(self, terms: Terms) -> tuple[int, ...]:
        """Return the terms as this format's contract has them."""
        return terms[: self.lengths.terms]

    def creation(self, terms: Terms, predecessor: str = _NO_ADDRESS, balances: bytes = ZERO_HASH) -> tuple[object, ...]:
        """Return the arguments with which this format's contract is created, anew or as a successor."""
        if self.can_succeed:
            return self.terms_fields(terms), predecessor, balances
        return (self.terms_fields(terms),)

    def figures_texts(self, figures: Iterable[AccountFigures]) -> list[str]:
        """Return the accounts' figures as this format's register stores and hashes them."""
        return [account.text(self.lengths.account_figures) for account in figures]


# The widths of fields, in bits. contracts/books/packing.vy has the same layout.
_NUMBER = 24
_COUNT = 28
_SHARE = 40
_FACTOR = 80
_MONEY = 84
_SIGNED_MONEY = -(_MONEY + 1)
_UNITS = 124


def _columns(*groups: str) -> tuple[str, ...]:
    """Return the names in some texts, in each of which spaces part them."""
    return tuple(" ".join(groups).split())


_FLOWS = "capital contributions pensions growth estate inheritance death_benefits closing_capital costs"
_WAYS_OUT = "surrenders spouse_deaths surrendered"
_OF_THE_DEAD = "closing_alive bequests expected_estate"
# The columns that format 1 had keep their places, so the corridor's stand between the two groups.
_FIRST_OF_POOL = f"year alive entrants pensioners deaths expected_deaths {_FLOWS} return"
_LATER_OF_POOL = f"period {_WAYS_OUT} price_level mortality_level real_pensions {_OF_THE_DEAD}"

FORMAT_2 = Description(
    number=2,
    build="Ledger-2",
    calls=("amend", "open_period", "settle_period", "close"),
    binds_opening=False,
    can_succeed=False,
    accounts_a_page=192,
    words_a_page=640,
    plain_slots=80,
    opening_words=Layout(
        {
            0: {"account": _NUMBER, "payout": 4, "q": _SHARE, "annuity": _FACTOR, "prior_annuity": _FACTOR},
            1: {"portfolio": 20 * MAX_FUNDS},
            2: {"first_annuity": _FACTOR},
            3: {
                "bequest": _SHARE,
                "spouse_q": _SHARE,
                "spouse_share": _SHARE,
                "spouse_keeps": _SHARE,
                "member_keeps": _SHARE,
                "money_back": 1,
            },
            4: {"premiums": _MONEY, "units_in": _UNITS, "entrants": _COUNT},
            5: {"paid_in": _MONEY, "units_out": _UNITS},
            6: {"moved_members": -32, "moved_capital": -88, "moved_pension": -88},
        }
    ),
    ending_words=Layout(
        {
            7: {
                "deaths": _COUNT,
                "spouse_deaths": _COUNT,
                "ended": _COUNT,
                "surrenders": _COUNT,
                "ended_units": _UNITS,
            },
            8: {"spouse_units": _UNITS, "member_units": _UNITS},
            9: {"surrendered_units": _UNITS, "surrendered_member_units": _UNITS},
        }
    ),
    result_words=Layout(
        {
            0: {"capital": _MONEY, "pensions": _MONEY, "costs": _MONEY},
            1: {"contributions": _MONEY, "premium_costs": _MONEY, "guarantee": _MONEY},
            2: {"pension": _MONEY, "growth_factor": _FACTOR, "repriced": 1},
            3: {"grown": _MONEY, "inheritance": _MONEY, "estate": _MONEY},
            4: {"weight": 256 - _MONEY, "surrender_costs": _MONEY},
            5: {"bequests": _MONEY, "death_benefits": _MONEY, "surrendered": _MONEY},
            6: {"spouse_kept": _UNITS, "member_kept": _UNITS},
        }
    ),
    balance_words=Layout(
        {
            0: {"alive": _COUNT, "capital": _MONEY, "units": _UNITS},
            1: {"pension": _MONEY, "guarantee": _MONEY, "payout": 4},
        }
    ),
    lengths=Lengths(terms=21, outcome=4, totals=9, adjustment=7, reserves=5, account_figures=24),
    cohort_columns=_columns(
        "year cohort class age q alive deaths",
        _FLOWS,
        "annuity period",
        _WAYS_OUT,
        "status couples pension_index",
        *CHANGE_COLUMNS,
        "real_pensions real_pension_index",
        _OF_THE_DEAD,
    ),
    pool_columns=_columns(_FIRST_OF_POOL, _LATER_OF_POOL),
    corridor_columns=_columns(
        _FIRST_OF_POOL,
        "funding_ratio adjustment credited_return savers_reserve reserve_released",
        "safety_reserve safety_contributions safety_released",
        _LATER_OF_POOL,
        "safety_fed",
    ),
    admits_index_blind_to_total_loss=True,
)

FORMAT_3 = replace(
    FORMAT_2,
    number=3,
    build="Ledger-3",
    calls=(*FORMAT_2.calls, "hand_over"),
    binds_opening=True,
    can_succeed=True,
    opening_words=FORMAT_2.opening_words.with_words({10: {"paid_out": _MONEY, "premiums_back": _MONEY}}),
    result_words=FORMAT_2.result_words.with_words(
        {1: {"contributions": _SIGNED_MONEY, "premium_costs": _SIGNED_MONEY, "guarantee": _MONEY}}
    ),
    lengths=FORMAT_2.lengths._replace(terms=22, account_figures=30),
    cohort_columns=(*FORMAT_2.cohort_columns, "withdrawals", "still_to_come"),
    pool_columns=(*FORMAT_2.pool_columns, "withdrawals"),
    corridor_columns=(*FORMAT_2.corridor_columns, "withdrawals"),
    admits_index_blind_to_total_loss=False,
)

DESCRIPTIONS = {format.number: format for format in (FORMAT_2, FORMAT_3)}
NEWEST = DESCRIPTIONS[FORMAT]
"""The format of a new ledger."""


def description_of(build: str) -> Description:
    """Return the format that a build of the contract writes."""
    return next(format for format in DESCRIPTIONS.values() if format.build == build)
