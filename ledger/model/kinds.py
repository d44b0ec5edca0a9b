"""The one table of the kinds of entry in the register.

The register, the audit, the statements and the lists for the bank all read `KINDS`. So a further way to bring money
into a holding at the opening is one more row here.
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
    SOME_HELD = auto()
    NONE = auto()


class Figure(Enum):
    """A figure that the contract has for each account, and that the amounts of entries add up to."""

    PAID_IN = auto()
    PREMIUMS = auto()
    MOVED = auto()
    """What arrives, less what leaves."""
    TO_HEIRS = auto()
    SURRENDERED = auto()
    PAID_OUT = auto()
    PREMIUMS_BACK = auto()
    SPLIT = auto()
    """What members get by splits, less what they give. The contract has it in one sum with `MOVED`."""


class Price(Enum):
    """How an entry's units and its amount are tied to each other."""

    PURCHASE = auto()
    """The whole amount buys units at the opening's price."""
    PURCHASE_AFTER_COSTS = auto()
    """The same, once a premium's costs and the safety reserve's share are taken off."""
    ARRIVAL = auto()
    """What the member took from another account buys units. From the corridor's fund, that is a pension."""
    SALE = auto()
    """The member gives up the units that the amount is worth at the opening's price."""
    SALE_AFTER_COSTS = auto()
    """The same for a premium that is taken back, whose costs and safety share had bought no units."""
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
    OUTSIDE = auto()
    """The amount has left the pool already, and so stands for no units."""
    NO_MONEY = auto()


PURCHASES = (Price.PURCHASE, Price.PURCHASE_AFTER_COSTS, Price.ARRIVAL)
"""The prices at which an entry buys units."""
SALES = (Price.SALE, Price.SALE_AFTER_COSTS)
"""The prices at which an entry gives up a part of a holding."""
AFTER_COSTS = (Price.PURCHASE_AFTER_COSTS, Price.SALE_AFTER_COSTS)
"""The prices at which only a part of the amount stands for units."""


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
    def adds_member(self) -> bool:
        """Whether it brings someone into the pool, for the first time or again."""
        return self.starts_holding or self.leads.get(GONE) == HOLDING

    @cached_property
    def ends_holding(self) -> bool:
        """Whether it is the last entry of a member who leaves no spouse."""
        return self.leads.get(HOLDING) in (GONE, ERASED)

    @cached_property
    def chooses_account(self) -> bool:
        """Whether it may be in another account than the member's entry before it."""
        return self.adds_member or MOVING in self.leads

    @cached_property
    def needs_no_account(self) -> bool:
        """Whether it may be in an account that is not open: the one that a member had last, or starts afresh in."""
        return RETURNING in self.leads.values()

    @cached_property
    def needs_sequel(self) -> bool:
        """Whether a further entry must follow in the same period."""
        return self.leads.get(HOLDING, HOLDING) not in AT_REST


def _from_holding_to(state: str) -> dict[str, str]:
    """Return the steps of a kind that any member may have, also one who starts afresh after an erasure."""
    return {HOLDING: state, RETURNING: state}


_DYING = _from_holding_to(GONE) | {BEREAVED: GONE, DYING: HOLDING}
"""Where a spouse is left, the holding goes on."""
_UNCHANGED = {state: state for state in AT_REST}
"""The steps of a kind that changes no holding, and that someone who has left may have too."""

KINDS: dict[str, Kind] = {
    # A member's particulars have changed. It allows a move to another year of birth at this opening.
    "amendment": Kind(
        code=15,
        direction=0,
        leads={HOLDING: HOLDING, RETURNING: RETURNING},
        units=Units.NONE,
        price=Price.NO_MONEY,
        at_opening=True,
        event="amendment",
        since_format=3,
    ),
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
    # A member takes a lump sum.
    "withdrawal": Kind(
        code=16,
        direction=-1,
        leads=_from_holding_to(HOLDING),
        units=Units.SOME_HELD,
        price=Price.SALE,
        at_opening=True,
        figure=Figure.PAID_OUT,
        column="withdrawal",
        event="withdrawal",
        paid_as="withdrawal",
        since_format=3,
    ),
    # A member passes capital to another, who has the `split_in`.
    "split_out": Kind(
        code=17,
        direction=-1,
        leads=_from_holding_to(HOLDING),
        units=Units.SOME_HELD,
        price=Price.SALE,
        at_opening=True,
        figure=Figure.SPLIT,
        column="split_out",
        event="split_out",
        since_format=3,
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
    # Someone who was reported dead or gone in error comes back, and their numbers go on. A spouse may have held on.
    "reinstatement": Kind(
        code=22,
        direction=1,
        leads={GONE: HOLDING, HOLDING: HOLDING},
        units=Units.ANY,
        price=Price.PURCHASE,
        at_opening=True,
        figure=Figure.PAID_IN,
        column="reinstatement",
        event="reinstatement",
        since_format=3,
    ),
    "split_in": Kind(
        code=18,
        direction=1,
        leads=_from_holding_to(HOLDING),
        units=Units.ANY,
        price=Price.PURCHASE,
        at_opening=True,
        figure=Figure.SPLIT,
        column="split_in",
        event="split_in",
        since_format=3,
    ),
    "transfer_in": Kind(
        code=21,
        direction=1,
        leads=_from_holding_to(HOLDING),
        units=Units.ANY,
        price=Price.PURCHASE,
        at_opening=True,
        figure=Figure.PAID_IN,
        column="transfer_in",
        event="transfer_in",
        since_format=3,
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
    # A premium as it was received.
    "contribution": Kind(
        code=19,
        direction=1,
        leads=_from_holding_to(HOLDING),
        units=Units.ANY,
        price=Price.PURCHASE_AFTER_COSTS,
        at_opening=True,
        figure=Figure.PREMIUMS,
        column="paid_in",
        event="contribution",
        since_format=3,
    ),
    "contribution_back": Kind(
        code=20,
        direction=-1,
        leads=_from_holding_to(HOLDING),
        units=Units.SOME_HELD,
        price=Price.SALE_AFTER_COSTS,
        at_opening=True,
        figure=Figure.PREMIUMS_BACK,
        column="contribution_back",
        event="contribution_back",
        since_format=3,
    ),
    # A member's payments stay off the list for the bank, until their `release`.
    "hold": Kind(
        code=23,
        direction=0,
        leads=_UNCHANGED,
        units=Units.NONE,
        price=Price.NO_MONEY,
        at_opening=True,
        event="hold",
        since_format=3,
    ),
    # The bank has sent a payment back.
    "returned": Kind(
        code=25,
        direction=0,
        leads=_UNCHANGED,
        units=Units.NONE,
        price=Price.OUTSIDE,
        at_opening=True,
        column="returned",
        event="returned",
        since_format=3,
    ),
    "release": Kind(
        code=24,
        direction=0,
        leads=_UNCHANGED,
        units=Units.NONE,
        price=Price.NO_MONEY,
        at_opening=True,
        event="release",
        since_format=3,
    ),
    # It ends a member's entries of an opening, and so shows that a statement leaves out none of them.
    "mark": Kind(
        code=26,
        direction=0,
        leads=_UNCHANGED,
        units=Units.NONE,
        price=Price.NO_MONEY,
        at_opening=True,
        numbered=False,
        since_format=3,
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

Those of the opening come first. In its period, nothing comes after an entry that ends a holding.
"""


def order_of(name: str) -> int:
    """Return a kind's place among the entries of a period. Raises ValueError for a name that is no kind."""
    return list(KINDS).index(name)


def columns_of_format(number: int) -> list[str]:
    """Return the columns of a statement that show the amounts of this format's entries."""
    return list(dict.fromkeys(kind.column for kind in kinds_of_format(number).values() if kind.column))


def kinds_of_format(number: int) -> dict[str, Kind]:
    """Return the kinds that a register of this format may have, in their order."""
    return {name: kind for name, kind in KINDS.items() if kind.since_format <= number}
