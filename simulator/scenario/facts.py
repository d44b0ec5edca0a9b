"""What can happen to a member: each kind of fact, described once, and the columns in which facts travel.

The reader, the validator, the replay, events.csv, the settlement and the audit all read `KINDS`. To add a kind, give it
a number in `Event` and a description in `KINDS`. If it makes a new kind of entry in the register, describe that in
`ledger/model/kinds.py`. Only a kind with `Effect.OWN_RULE` needs code of its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError

Numbers = NDArray[np.int64]
_MOST_FAULTS = 20


class Event(IntEnum):
    """The kinds of fact, in the order in which facts of one instant take place. No file stores these numbers."""

    ENTRY = 0
    RETIREMENT = 1
    ACCEPT = 2
    DECLINE = 3
    HEALTH = 4
    DELETION = 5
    DEATH = 6
    SPOUSE_DEATH = 7
    SURRENDER = 8
    EXIT = 9
    AMENDMENT = 10
    WITHDRAWAL = 11
    SPLIT = 12
    REINSTATEMENT = 13
    TRANSFER_IN = 14
    CONTRIBUTION = 15
    HOLD = 16
    RETURNED = 17
    RELEASE = 18

    @property
    def word(self) -> str:
        """The name by which files call it."""
        return self.name.lower()


class Timing(Enum):
    """When a fact takes effect."""

    JANUARY = auto()
    """At the first opening of its year."""
    OPENING = auto()
    """At the first opening at or after its date. A year alone means that year's start."""
    WITHIN = auto()
    """Within a period, whose settlement books it."""


class Who(Enum):
    """Who must be alive, and in the pool, for a fact to happen."""

    MEMBER = auto()
    SPOUSE = auto()
    EITHER = auto()
    """The member or the spouse: a couple's holding lives on until both are dead."""
    ANYONE = auto()
    """Nobody need be: it may be about someone who has died or left."""


class Repeats(Enum):
    """How often one member may have a fact."""

    NEVER = auto()
    YEARLY = auto()
    FREELY = auto()


class Effect(Enum):
    """What a fact does to the books."""

    OWN_RULE = auto()
    """A process in `events/` and a step in `settlement/` know it by name."""
    BUYS_UNITS = auto()
    """Its amount comes in at an opening, and buys units as an entrant's capital does."""
    NOTED = auto()
    """It makes an entry at an opening, and the books go on as before."""


class Amount(Enum):
    """What the row of a fact says about money."""

    NONE = auto()
    POSITIVE = auto()
    SIGNED = auto()
    """An amount, which is negative if it takes back an earlier one."""
    OPTIONAL = auto()
    OR_SHARE = auto()
    """An amount, or else a `share` of the member's last closing capital."""


@dataclass(frozen=True, kw_only=True)
class FactKind:
    """The description of one kind of fact. Its name is that of its `Event`, in lower case."""

    noun: str
    """What a message calls it, as in "has a second ..."."""
    meaning: str = ""
    """What a preview says after the member, the event and the amount."""
    spellings: tuple[str, ...] = ()
    """Other words that a file may use for it."""
    timing: Timing
    who: Who = Who.MEMBER
    repeats: Repeats = Repeats.NEVER
    effect: Effect
    amount: Amount = Amount.NONE
    has_recipient: bool = False
    """Whether its row names a second member, under `to`."""
    if_gone: str = "Remove the row, or correct the year."
    """The remedy if the member has died or left by then. Where there is money, it says who should get it."""
    entry: str | None = None
    """The kind of entry that it makes in the register, if it makes one of its own."""
    needs: str | None = None
    """The section that a scenario must have for it."""
    announced: bool = False
    """Whether an operated pool may be told of it long before it takes effect."""
    derived: bool = False
    """Whether the pool works it out itself. A row is then checked, and has no effect."""
    after_leaving: bool = False
    """Whether an operated pool takes it from someone who has left."""
    erasable: bool = False
    """Whether it belongs to a health record, so that a deletion must leave no trace of it."""
    in_studies: bool = False
    """Whether the studies' own bookkeeping knows it. A study refuses a history with any other kind."""

    def __post_init__(self) -> None:
        can_buy_units = self.is_booked_at_opening and self.amount is Amount.POSITIVE and self.entry
        if self.effect is Effect.BUYS_UNITS and not can_buy_units:
            raise ValueError(f"a {self.noun} buys units, so it needs an amount, an entry and Timing.OPENING")

    @property
    def is_booked_at_opening(self) -> bool:
        """Whether the opening at which it takes effect makes an entry for it. Format 2 has none of these kinds."""
        return self.timing is Timing.OPENING and not self.announced


KINDS: Mapping[Event, FactKind] = {
    Event.ENTRY: FactKind(
        noun="entry",
        meaning="is brought in",
        spellings=("Eintritt",),
        timing=Timing.JANUARY,
        effect=Effect.OWN_RULE,
        entry="entry",
        derived=True,
        in_studies=True,
    ),
    Event.RETIREMENT: FactKind(
        noun="retirement",
        spellings=("retired", "early retirement", "Rentenbeginn", "vorzeitiger Rentenbeginn", "Renteneintritt"),
        timing=Timing.OPENING,
        effect=Effect.OWN_RULE,
        announced=True,
        in_studies=True,
    ),
    Event.ACCEPT: FactKind(
        noun="decision",
        spellings=("accepted", "Annahme", "angenommen"),
        timing=Timing.JANUARY,
        repeats=Repeats.YEARLY,
        effect=Effect.OWN_RULE,
        needs="dynamics",
        announced=True,
        in_studies=True,
    ),
    Event.DECLINE: FactKind(
        noun="decision",
        spellings=("declined", "Ablehnung", "abgelehnt", "Widerspruch"),
        timing=Timing.JANUARY,
        repeats=Repeats.YEARLY,
        effect=Effect.OWN_RULE,
        needs="dynamics",
        announced=True,
        in_studies=True,
    ),
    Event.HEALTH: FactKind(
        noun="health event",
        spellings=("health event", "Gesundheit", "Erkrankung"),
        timing=Timing.WITHIN,
        effect=Effect.OWN_RULE,
        needs="health",
        erasable=True,
        in_studies=True,
    ),
    Event.DELETION: FactKind(
        noun="deletion",
        meaning="the health record is erased",
        spellings=("deleted", "Löschung"),
        timing=Timing.WITHIN,
        effect=Effect.OWN_RULE,
        entry="fresh",
        needs="health",
        after_leaving=True,
        erasable=True,
        in_studies=True,
    ),
    Event.DEATH: FactKind(
        noun="death",
        meaning="goes to the heirs",
        spellings=("died", "deceased", "Tod", "Todesfall", "verstorben", "gestorben"),
        timing=Timing.WITHIN,
        effect=Effect.OWN_RULE,
        entry="death",
        in_studies=True,
    ),
    Event.SPOUSE_DEATH: FactKind(
        noun="spouse's death",
        meaning="nothing is paid out for a spouse",
        spellings=(
            "spouse died",
            "spouse's death",
            "death of spouse",
            "partner death",
            "Tod Ehegatte",
            "Tod des Ehegatten",
            "Tod Ehepartner",
            "Tod des Ehepartners",
            "Tod Partner",
            "Tod des Partners",
            "Ehegatte verstorben",
        ),
        timing=Timing.WITHIN,
        who=Who.SPOUSE,
        effect=Effect.OWN_RULE,
        entry="spouse_death",
        in_studies=True,
    ),
    Event.SURRENDER: FactKind(
        noun="surrender",
        meaning="goes to the member",
        spellings=("surrendered", "transfer out", "Rückkauf", "Storno"),
        timing=Timing.WITHIN,
        who=Who.EITHER,
        effect=Effect.OWN_RULE,
        entry="surrender",
        in_studies=True,
    ),
    Event.EXIT: FactKind(
        noun="exit",
        meaning="goes to the member, who has outlived the table",
        timing=Timing.WITHIN,
        who=Who.EITHER,
        effect=Effect.OWN_RULE,
        entry="exit",
        derived=True,
        in_studies=True,
    ),
    Event.AMENDMENT: FactKind(
        noun="amendment",
        meaning="moves to another cohort with all capital, and nothing is paid out",
        spellings=("amended", "correction", "Änderung", "Berichtigung", "Vertragsänderung", "Heirat", "marriage"),
        timing=Timing.OPENING,
        repeats=Repeats.FREELY,
        effect=Effect.OWN_RULE,
        entry="amendment",
        in_studies=True,
    ),
    Event.WITHDRAWAL: FactKind(
        noun="withdrawal",
        meaning="is paid to the member as a lump sum",
        spellings=(
            "lump sum",
            "Entnahme",
            "Kapitalentnahme",
            "Kapitalauszahlung",
            "Teilkapitalauszahlung",
            "Kapitalabfindung",
        ),
        timing=Timing.OPENING,
        who=Who.EITHER,
        repeats=Repeats.FREELY,
        effect=Effect.OWN_RULE,
        amount=Amount.OR_SHARE,
        if_gone="No lump sum is due: heirs get the death benefit, and a leaver the surrender. Remove the row.",
        entry="withdrawal",
        in_studies=True,
    ),
    Event.SPLIT: FactKind(
        noun="split",
        meaning="passes from one member to another",
        spellings=("pension sharing", "Teilung", "interne Teilung", "Versorgungsausgleich"),
        timing=Timing.OPENING,
        who=Who.EITHER,
        repeats=Repeats.FREELY,
        effect=Effect.OWN_RULE,
        amount=Amount.OR_SHARE,
        has_recipient=True,
        if_gone="No capital is left to split. Any claim is against them or their heirs. Remove the row.",
        entry="split_out",
        in_studies=True,
    ),
    Event.REINSTATEMENT: FactKind(
        noun="reinstatement",
        meaning="comes back in, from whoever answers for the mistake",
        spellings=("reinstated", "Wiederinkraftsetzung", "Reaktivierung"),
        timing=Timing.OPENING,
        who=Who.ANYONE,
        repeats=Repeats.FREELY,
        effect=Effect.OWN_RULE,
        amount=Amount.OPTIONAL,
        entry="reinstatement",
        in_studies=True,
    ),
    Event.TRANSFER_IN: FactKind(
        noun="transfer",
        meaning="is credited without costs",
        spellings=("incoming transfer", "Übertragung", "Übertrag", "Übertragungswert"),
        timing=Timing.OPENING,
        who=Who.EITHER,
        repeats=Repeats.FREELY,
        effect=Effect.BUYS_UNITS,
        amount=Amount.POSITIVE,
        if_gone="The money goes back to the scheme that sent it, for them or their heirs. Remove the row.",
        entry="transfer_in",
        in_studies=True,
    ),
    Event.CONTRIBUTION: FactKind(
        noun="contribution",
        meaning="is credited as a premium is",
        spellings=("Beitrag", "Beitragszahlung", "Einzahlung", "Zuzahlung"),
        timing=Timing.OPENING,
        repeats=Repeats.FREELY,
        effect=Effect.OWN_RULE,
        amount=Amount.SIGNED,
        if_gone="Settle the money outside the pool, with whoever paid it or with their heirs. Remove the row.",
        entry="contribution",
        in_studies=True,
    ),
    Event.HOLD: FactKind(
        noun="hold",
        meaning="payments stay off the bank's list",
        spellings=("held", "payment hold", "Zahlsperre", "Zahlungssperre", "Sperre"),
        timing=Timing.OPENING,
        who=Who.ANYONE,
        repeats=Repeats.FREELY,
        effect=Effect.NOTED,
        entry="hold",
        in_studies=True,
    ),
    Event.RETURNED: FactKind(
        noun="returned payment",
        meaning="has come back from the bank, and is held",
        spellings=("payment returned", "Rückläufer", "Rücküberweisung"),
        timing=Timing.OPENING,
        who=Who.ANYONE,
        repeats=Repeats.FREELY,
        effect=Effect.NOTED,
        amount=Amount.OPTIONAL,
        entry="returned",
        in_studies=True,
    ),
    Event.RELEASE: FactKind(
        noun="release",
        meaning="held payments go on the bank's list",
        spellings=("released", "Freigabe", "Entsperrung"),
        timing=Timing.OPENING,
        who=Who.ANYONE,
        repeats=Repeats.FREELY,
        effect=Effect.NOTED,
        entry="release",
        in_studies=True,
    ),
}


def events_where(test: Callable[[FactKind], object]) -> list[Event]:
    """Return the kinds of fact whose description passes the test."""
    return [event for event in Event if test(KINDS[event])]


NOBODY_ELSE = -1
"""What `to` and `cohort` hold for a fact that has none."""
_BLANKS = {"amount": 0, "share": 0, "to": NOBODY_ELSE, "cohort": NOBODY_ELSE, "date": 0, "origin": ""}
"""The columns that only some facts have, with what they hold for the others."""


@dataclass(frozen=True, eq=False)
class Facts:
    """Facts of any kinds, as columns: a scenario's whole history, or what a pool is told of one period.

    A column that no fact uses may be None. `column` returns it with blanks.
    """

    time: NDArray[np.float64]
    """When each takes effect, in calendar years."""
    member: Numbers
    event: NDArray[np.int8]
    amount: Numbers | None = None
    """In millionths."""
    share: Numbers | None = None
    """Of the member's last closing capital, in fixed point."""
    to: Numbers | None = None
    """The member who gets the capital of a split."""
    cohort: Numbers | None = None
    """The place, among the pool's cohorts, of the one to which an amendment leads."""
    date: Numbers | None = None
    """As the file gave it: yyyymmdd, with 00 for what is not known."""
    origin: NDArray[np.object_] | None = None
    """How a message about the fact begins: its place in the file, and the member's name."""

    @classmethod
    def of(cls, event: Event, members: Numbers, times: NDArray[np.float64] | float) -> Self:
        """Return facts of one kind, which have only a member and a time."""
        return cls(
            time=np.broadcast_to(np.asarray(times, np.float64), members.shape),
            member=members,
            event=np.full(len(members), event, np.int8),
        )

    @classmethod
    def joined(cls, parts: Sequence["Facts"]) -> Self:
        """Return the facts of all parts, one part after another."""
        parts = parts or [NO_FACTS]
        used = [name for name in _BLANKS if any(getattr(part, name) is not None for part in parts)]
        return cls(
            time=np.concatenate([part.time for part in parts]),
            member=np.concatenate([part.member for part in parts]),
            event=np.concatenate([part.event for part in parts]),
            **{name: np.concatenate([part.column(name) for part in parts]) for name in used},
        )

    def only(self, rows: NDArray[np.bool_] | Numbers) -> "Facts":
        """Return the rows that are marked, or those that are listed, in the list's order."""
        used = [name for name in ("time", "member", "event", *_BLANKS) if getattr(self, name) is not None]
        return replace(self, **{name: getattr(self, name)[rows] for name in used})

    def of_kind(self, *events: Event) -> "Facts":
        """Return the facts of these kinds."""
        return self.only(np.isin(self.event, events)) if len(self.member) else self

    def members(self, event: Event) -> Numbers:
        """Return the members who have a fact of this kind."""
        members: Numbers = self.member[self.event == event.value]
        return members

    def column(self, name: str) -> NDArray[Any]:
        """Return one of the columns that only some facts have, with a blank for each of the others."""
        values: NDArray[Any] | None = getattr(self, name)
        if values is None:
            return np.full(len(self.member), _BLANKS[name], object if name == "origin" else np.int64)
        return values

    def amounts(self) -> Numbers:
        """Return each fact's amount, which is 0 where it has none."""
        return self.column("amount")

    def refuse(self, marked: NDArray[np.bool_], fault: str | Callable[[int], str]) -> None:
        """Raise InputError if any fact is marked. Each line of the message has the place, the member and the fault."""
        lines = []
        for row in np.flatnonzero(marked)[:_MOST_FAULTS].tolist():
            who = self.column("origin")[row] or f"member number {self.member[row]}"
            lines.append(f"{who} {fault if isinstance(fault, str) else fault(row)}")
        if lines:
            raise InputError("\n".join(lines))


NO_FACTS = Facts(time=np.empty(0), member=np.empty(0, np.int64), event=np.empty(0, np.int8))


def check_fit_for_study(history: Facts | None) -> None:
    """Refuse a history with a kind of fact that a study would otherwise pass over."""
    if history is None:
        return
    for event in events_where(lambda kind: not kind.in_studies):
        if event in history.event:
            raise InputError(
                f"the history has the event {event.word}, which a study or a comparison cannot follow. "
                "Make a run of the scenario, or remove those rows."
            )
