"""The one table of the kinds of entry in the register.

The register, the audit, the statements and the lists for the bank all read `KINDS`. So a further way to bring money
into a holding at the opening is one more row here. A new `column` also needs its field in a statement's `Row`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

# The states of a holding. Findings quote them, as in "a member who is between two accounts".
NOBODY = "not entered"
HOLDING = "holding"
GONE = "left for good"
ERASED = "erased"
MOVING = "between two accounts"
RETURNING = "starting afresh"
BEREAVED = "bereaved"
SPOUSE_LEFT = "leaving a spouse"
MEMBER_LEFT = "left alone"
DYING = "survived by a spouse"

AT_REST = (HOLDING, RETURNING, GONE)
"""The states in which a period may end."""


class Units(Enum):
    """How many units an entry must state."""

    ANY = auto()
    ALL_HELD = auto()
    NONE = auto()


class Figure(Enum):
    """A figure that the contract has for each account, and that the amounts of entries add up to."""

    PAID_IN = auto()
    PREMIUMS = auto()
    MOVED = auto()
    """What arrives, less what leaves."""
    TO_HEIRS = auto()
    SURRENDERED = auto()


class Price(Enum):
    """How an entry's units and its amount are tied to each other."""

    PURCHASE = auto()
    """The whole amount buys units at the opening's price."""
    PURCHASE_AFTER_COSTS = auto()
    """The same, once a premium's costs and the safety reserve's share are taken off."""
    ARRIVAL = auto()
    """What the member took from another account buys units. From the corridor's fund, that is a pension."""
    LAST_CLOSING = auto()
    """The amount is what the units were worth when the last period closed."""
    WORTHLESS = auto()
    """The units were worth nothing when the last period closed."""
    SHARE_OF_HEIRS = auto()
    """The amount is the units' share of all that the account's heirs get."""
    SHARE_OF_LEAVERS = auto()
    """The amount is the units' share of all that the account's leavers get."""
    SURVIVORS_PART = auto()
    """The units are the part of a couple's that stays with whoever is left alone. There is no money."""
    ERASURE = auto()
    """The amount is the member's closing capital, which the checks of an erasure follow."""
    NO_MONEY = auto()


PURCHASES = (Price.PURCHASE, Price.PURCHASE_AFTER_COSTS, Price.ARRIVAL)
"""The prices at which an entry buys units."""


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All that the ledger knows about one kind of entry."""

    code: int
    """Its number in a leaf. A released code never changes."""
    direction: int
    """1 if its units come to the member, -1 if they go from the member, and 0 if they stay."""
    leads: Mapping[str, str]
    """Each state that a holding may be in before the entry, with the state after it."""
    units: Units
    price: Price
    at_opening: bool = False
    """Whether it comes before the period's pensions are paid. Otherwise it comes with the settlement."""
    figure: Figure | None = None
    """The contract's figure that its amounts add up to."""
    column: str | None = None
    """The column of a statement that shows its amount."""
    event: str | None = None
    """Its word among the events of a statement's row."""
    paid_as: str | None = None
    """Its kind on the list for the bank, if its amount is paid out."""
    numbered: bool = True
    """Whether it takes the member's next number. Otherwise it repeats the last one."""
    since_format: int = 2
    """The first format whose registers may have it."""

    @cached_property
    def starts_holding(self) -> bool:
        """Whether it is a member's first entry."""
        return NOBODY in self.leads

    @cached_property
    def ends_holding(self) -> bool:
        """Whether it is the last entry of a member who leaves no spouse."""
        return self.leads.get(HOLDING) in (GONE, ERASED)

    @cached_property
    def chooses_account(self) -> bool:
        """Whether it may be in another account than the member's entry before it."""
        return self.starts_holding or MOVING in self.leads

    @cached_property
    def needs_sequel(self) -> bool:
        """Whether a further entry must follow in the same period."""
        return self.leads.get(HOLDING, HOLDING) not in AT_REST


def _from_holding_to(state: str) -> dict[str, str]:
    """Return the steps of a kind that any member may have, also one who starts afresh after an erasure."""
    return {HOLDING: state, RETURNING: state}


_DYING = _from_holding_to(GONE) | {BEREAVED: GONE, DYING: HOLDING}
"""Where a spouse is left, the holding goes on."""

KINDS: dict[str, Kind] = {
    # A member leaves one account for another.
    "leave": Kind(
        code=1,
        direction=-1,
        leads=_from_holding_to(MOVING),
        units=Units.ALL_HELD,
        price=Price.LAST_CLOSING,
        at_opening=True,
        figure=Figure.MOVED,
    ),
    # Units that are worth nothing are cancelled.
    "void": Kind(
        code=2,
        direction=-1,
        leads=_from_holding_to(HOLDING),
        units=Units.ALL_HELD,
        price=Price.WORTHLESS,
        at_opening=True,
        event="void",
    ),
    # A member comes from another account, or back from an erasure.
    "arrive": Kind(
        code=3,
        direction=1,
        leads={RETURNING: HOLDING, MOVING: HOLDING},
        units=Units.ANY,
        price=Price.ARRIVAL,
        at_opening=True,
        figure=Figure.MOVED,
        event="move",
    ),
    # A member joins the pool.
    "entry": Kind(
        code=0,
        direction=1,
        leads={NOBODY: HOLDING},
        units=Units.ANY,
        price=Price.PURCHASE,
        at_opening=True,
        figure=Figure.PAID_IN,
        column="paid_in",
        event="entry",
    ),
    "premium": Kind(
        code=4,
        direction=1,
        leads=_from_holding_to(HOLDING),
        units=Units.ANY,
        price=Price.PURCHASE_AFTER_COSTS,
        at_opening=True,
        figure=Figure.PREMIUMS,
        column="paid_in",
    ),
    "spouse_death": Kind(
        code=8,
        direction=0,
        leads=_from_holding_to(BEREAVED),
        units=Units.NONE,
        price=Price.NO_MONEY,
        event="spouse_death",
    ),
    # A couple gives up its units, as only the spouse is left.
    "to_spouse": Kind(
        code=9,
        direction=-1,
        leads=_from_holding_to(SPOUSE_LEFT),
        units=Units.ALL_HELD,
        price=Price.NO_MONEY,
        event="to_spouse",
    ),
    # A couple gives up its units, as only the member is left.
    "to_member": Kind(
        code=10,
        direction=-1,
        leads=_from_holding_to(MEMBER_LEFT) | {BEREAVED: MEMBER_LEFT},
        units=Units.ALL_HELD,
        price=Price.NO_MONEY,
    ),
    # Whoever is left of a couple gets a part of those units back.
    "kept": Kind(
        code=11,
        direction=1,
        leads={MEMBER_LEFT: HOLDING, SPOUSE_LEFT: DYING},
        units=Units.ANY,
        price=Price.SURVIVORS_PART,
    ),
    "death": Kind(
        code=5,
        direction=-1,
        leads=_DYING,
        units=Units.ALL_HELD,
        price=Price.SHARE_OF_HEIRS,
        figure=Figure.TO_HEIRS,
        column="death_benefit",
        event="death",
        paid_as="death_benefit",
    ),
    # A member outlives the table's last age, and leaves like the dead.
    "exit": Kind(
        code=6,
        direction=-1,
        leads=_DYING,
        units=Units.ALL_HELD,
        price=Price.SHARE_OF_HEIRS,
        figure=Figure.TO_HEIRS,
        column="death_benefit",
        event="exit",
        paid_as="death_benefit",
    ),
    "surrender": Kind(
        code=12,
        direction=-1,
        leads=_from_holding_to(GONE),
        units=Units.ALL_HELD,
        price=Price.SHARE_OF_LEAVERS,
        figure=Figure.SURRENDERED,
        column="surrender",
        event="surrender",
        paid_as="surrender",
    ),
    # The last balance of a living member whose entries are erased.
    "erased": Kind(
        code=13,
        direction=-1,
        leads=_from_holding_to(ERASED),
        units=Units.ALL_HELD,
        price=Price.ERASURE,
        event="erased",
    ),
    # The same member starts again, with no past. If it has units, the member is holding at once.
    "fresh": Kind(
        code=7,
        direction=1,
        leads={NOBODY: RETURNING},
        units=Units.ANY,
        price=Price.ERASURE,
        event="fresh",
    ),
    # What a member holds at the end of a period. It shows that a statement leaves out no later entry.
    "balance": Kind(
        code=14,
        direction=0,
        leads=_from_holding_to(HOLDING),
        units=Units.ALL_HELD,
        price=Price.NO_MONEY,
        numbered=False,
    ),
}
"""The kinds by name, in the order in which a member's entries of one period are numbered.

Those of the opening come first. Nothing comes after an entry that ends a holding.
"""


def order_of(name: str) -> int:
    """Return a kind's place among the entries of a period. Raises ValueError for a name that is no kind."""
    return list(KINDS).index(name)


def kinds_of_format(number: int) -> dict[str, Kind]:
    """Return the kinds that a register of this format may have, in their order."""
    return {name: kind for name, kind in KINDS.items() if kind.since_format <= number}
