"""Holds a year's entries, summed by cohort and kind, against the moves and deaths that the contract was told."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ledger.figures import money
from ledger.findings import Findings
from ledger.folder import REGISTER
from ledger.formats.one.records import ONE, Opening, Payout, Terms, Year
from ledger.formats.one.register import DIRECTION, Entry, Total
from ledger.formats.one.units import Account, buying_price, departure, holding_price, net_premium

_OPENING_KINDS = ("entry", "leave", "void", "arrive", "premium")


@dataclass(slots=True)
class Sum:
    """Some entries taken together."""

    entries: int = 0
    units: int = 0
    amount: int = 0


class Flows:
    """One year's sums, and the prices at which its opening was made."""

    def __init__(
        self, terms: Terms, year: Year, before: Mapping[int, Account], entries: Sequence[Entry], erased: Sequence[Total]
    ) -> None:
        self.terms, self.year, self.erased = terms, year, erased
        self.openings = {opening.basis.cohort: opening for opening in year.openings}
        self.before = defaultdict(Account, before)
        self.sums: defaultdict[tuple[int, str], Sum] = defaultdict(Sum)
        for _, cohort, kind, units, amount, _ in entries:
            total = self.sums[cohort, kind]
            total.entries += 1
            total.units += units
            total.amount += amount
        for part in erased:
            total = self.sums[part.cohort, part.kind]
            total.entries += part.entries
            total.units += part.units
            total.amount += part.amount
        self.held = {n: holding_price(self.before[n], o.basis.payout) for n, o in self.openings.items()}
        self.buying = {n: buying_price(price, self.sums[n, "leave"].units) for n, price in self.held.items()}

    def units_for(self, cohort: int, kind: str, amount: int) -> int:
        """What an entrant's capital, a mover's amount or a premium buys."""
        if kind == "premium":
            amount = net_premium(self.terms, amount)
        elif kind == "entry" and (opening := self.openings[cohort]).basis.payout == Payout.DRAWING:
            first_pensions = opening.pension - self.before[cohort].pension - opening.basis.moved_pension
            amount = amount * first_pensions // max(opening.basis.paid_in, 1)
        price = self.buying[cohort]
        return amount * price.units // price.money

    def value_of(self, cohort: int, units: int) -> int:
        """Return what these units are worth at the price of the cohort's holdings."""
        price = self.held[cohort]
        return units * price.money // price.units


def check_flows(flows: Flows, findings: Findings) -> None:
    """Hold the sums of a year's entries against the contract's records."""
    year = flows.year.year
    for (cohort, kind), total in list(flows.sums.items()):
        if cohort not in flows.openings and kind != "fresh" and total.entries:
            findings.add(REGISTER, f"{kind} entries", "none, as the cohort is not open", total.entries, year, cohort)
    for opening in flows.year.openings:
        _check_opening(flows, opening, findings)
    for opening, estate, _ in flows.year.cohorts():
        cohort, number, units = estate.deaths
        death, exit_ = flows.sums[cohort, "death"], flows.sums[cohort, "exit"]
        findings.compare(REGISTER, "deaths", number, death.entries, year, cohort)
        findings.compare(
            REGISTER, "exits", (opening.alive - number) * (opening.basis.q == ONE), exit_.entries, year, cohort
        )
        findings.compare(REGISTER, "units of the dead", units, death.units + exit_.units, year, cohort)
    for erased in flows.erased:
        if erased.cohort in flows.openings:
            _check_erased(flows, erased, findings)


def _check_opening(flows: Flows, opening: Opening, findings: Findings) -> None:
    basis, cohort = opening.basis, opening.basis.cohort
    entry, leave, arrive, premium = (flows.sums[cohort, kind] for kind in ("entry", "leave", "arrive", "premium"))
    coming = flows.sums[cohort ^ 1, "leave"]
    out = departure(flows.before[cohort], basis.payout, leave.entries, leave.units, leave.amount)
    back = departure(flows.before[cohort ^ 1], basis.payout, coming.entries, coming.units, coming.amount)
    new_units = sum(DIRECTION[kind] * flows.sums[cohort, kind].units for kind in _OPENING_KINDS)
    for check, on_chain, in_register in (
        ("entrants", basis.entrants, entry.entries),
        ("entrants' capital", money(basis.paid_in), money(entry.amount)),
        ("premiums", money(basis.premiums), money(premium.amount)),
        ("members moved", basis.moved_members, arrive.entries - leave.entries),
        (
            "arrivals from the other class",
            (coming.entries, money(coming.amount)),
            (arrive.entries, money(arrive.amount)),
        ),
        ("capital moved", money(basis.moved_capital), money(back[0] - out[0])),
        ("pension moved", money(basis.moved_pension), money(back[1] - out[1])),
        ("new units", basis.new_units, new_units),
    ):
        findings.compare(REGISTER, check, on_chain, in_register, flows.year.year, cohort)


def _check_erased(flows: Flows, total: Total, findings: Findings) -> None:
    """A total must lie within the rounding of its entries from what one entry of its size would be."""
    if total.kind == "leave":
        highest, found = flows.value_of(total.cohort, total.units), total.amount
        lowest = highest - total.entries
    elif DIRECTION[total.kind] > 0:
        highest = flows.units_for(total.cohort, total.kind, total.amount)
        price, found = flows.buying[total.cohort], total.units
        lowest = highest - total.entries * (price.units // price.money + 2)
    else:
        return
    if not lowest <= found <= highest:
        check = f"price of erased {total.kind} entries"
        findings.add(REGISTER, check, f"{lowest} to {highest}", found, total.year, total.cohort)
