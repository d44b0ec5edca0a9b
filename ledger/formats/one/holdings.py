"""Follows each member through the register: units are bought at the cohort's price, and given up as they are held."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from ledger.figures import money
from ledger.findings import Findings
from ledger.folder import REGISTER
from ledger.formats.one.flows import Flows
from ledger.formats.one.records import Payout
from ledger.formats.one.register import DIRECTION, Entry, Total
from ledger.formats.one.units import Account, holding_price

_GONE = (-1, 0)


class Holdings:
    """Follows each member from entry to entry, and records what does not fit."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._held: dict[str, tuple[int, int]] = {}
        """Each member's cohort and units."""
        self._moving: dict[str, tuple[int, int, bool]] = {}
        """Where a member is to arrive, with how much, and whether they come from an erased account."""
        self._hidden: Counter[int] = Counter()
        """Each cohort's units that only erased entries account for."""
        self._unclaimed: Counter[int] = Counter()
        """Each cohort's units that have been erased by now, less those that fresh entries have taken up."""
        self._year = 0

    def check(
        self, flows: Flows, entries: Sequence[Entry], after: Mapping[int, Account], erasure: Sequence[Total]
    ) -> None:
        """`after` has the accounts as the year leaves them, and `erasure` the totals that its root commits to."""
        self._year = flows.year.year
        held, waiting = self._held, dict(self._moving)
        for total in flows.erased:
            self._hidden[total.cohort] += DIRECTION[total.kind] * total.units
        for member, cohort, kind, units, amount, _ in entries:
            if kind == "fresh":
                self._fresh(member, cohort, units, amount, after, bool(erasure))
            elif cohort not in flows.openings:
                continue  # found with the sums
            elif DIRECTION[kind] > 0:
                if units != (bought := flows.units_for(cohort, kind, amount)):
                    self._find(f"units of {kind}", member, bought, units, cohort)
                if kind == "entry" and member not in held:
                    held[member] = (cohort, units)
                else:
                    self._add(flows, member, cohort, kind, units, amount)
            else:
                if held.get(member) != (cohort, units):
                    self._find(kind, member, self._holding(member), f"{units} units given up", cohort)
                held[member] = (cohort, 0) if kind == "void" else _GONE
                if amount or kind in ("leave", "void"):
                    self._give_up(flows, member, cohort, kind, units, amount)
        for cohort, units in self._hidden.items():
            if units < 0:
                self._findings.add(REGISTER, "units of erased members", "0 or more", units, self._year, cohort)
                self._hidden[cohort] = 0
        for member, (cohort, due, erased) in list(self._moving.items()):
            if member in waiting or not erased:
                del self._moving[member]
                if due:
                    self._find("arrive", member, f"{due} from the other class", "no arrival", cohort)
        self._check_nobody_lost(erasure, after)

    def _check_nobody_lost(self, erasure: Sequence[Total], after: Mapping[int, Account]) -> None:
        """What the living held when they were erased must be in their fresh entries.

        These take up units of the standard class. Those of the impaired class they state as capital, until they move.
        """
        for total in erasure:
            self._unclaimed[total.cohort] += DIRECTION[total.kind] * total.units
        stated: defaultdict[int, list[int]] = defaultdict(list)
        for cohort, amount, _ in self._moving.values():
            stated[cohort ^ 1].append(amount)
        for cohort in sorted({*stated, *(cohort for cohort, units in self._unclaimed.items() if units)}):
            units, amounts = self._unclaimed[cohort], stated[cohort]
            price = holding_price(after.get(cohort, Account()))
            value = units * price.money // price.units
            if not value - len(amounts) <= sum(amounts) <= value:
                check = "capital of the erased, in fresh entries"
                self._findings.add(REGISTER, check, money(value), money(sum(amounts)), self._year, cohort)
                self._unclaimed[cohort] = 0

    def _add(self, flows: Flows, member: str, cohort: int, kind: str, units: int, amount: int) -> None:
        where, owned = self._held.get(member, _GONE)
        if kind == "entry":
            self._find(kind, member, "a new member", "one who has entered before", cohort)
        elif kind == "premium" and where != cohort:
            self._find(kind, member, self._holding(member), "a premium into this cohort", cohort)
        elif kind == "arrive":
            target, due, erased = self._moving.pop(member, (-1, 0, False))
            # A fresh entry states capital, and the corridor's pensioners move with their pension.
            unknown = erased and flows.openings[cohort].basis.payout == Payout.DRAWING
            if target != cohort or owned or not (unknown or amount == due):
                self._find(
                    kind, member, f"{due} from the other class" if target == cohort else "no arrival", amount, cohort
                )
        self._held[member] = (cohort, owned + units)

    def _give_up(self, flows: Flows, member: str, cohort: int, kind: str, units: int, amount: int) -> None:
        value = flows.value_of(cohort, units) if kind == "leave" else 0
        if amount != value:
            self._find(f"amount of {kind}", member, value, amount, cohort)
        if kind == "leave":
            self._moving[member] = (cohort ^ 1, amount, False)
        elif kind == "void" and flows.held[cohort].money:
            self._find(kind, member, "units that are worth nothing", "units with a value", cohort)

    def _fresh(
        self, member: str, cohort: int, units: int, amount: int, after: Mapping[int, Account], erasure: bool
    ) -> None:
        if member in self._held or not erasure:
            self._find("fresh entry", member, "an erasure of all earlier entries", "none", cohort)
        price = holding_price(after.get(cohort, Account()))
        if units and amount != (value := units * price.money // price.units):
            self._find("amount of fresh entry", member, value, amount, cohort)
        self._hidden[cohort] -= units
        self._unclaimed[cohort] -= units
        self._held[member] = (cohort, units)
        if not units:
            self._moving[member] = (cohort, amount, True)

    def _holding(self, member: str) -> str:
        cohort, units = self._held.get(member, _GONE)
        return "no holding" if cohort < 0 else f"{units} units in {self._findings.name(cohort)}"

    def _find(self, check: str, member: str, expected: object, found: object, cohort: int) -> None:
        self._findings.add(REGISTER, f"{check} of {member}", expected, found, self._year, cohort)
