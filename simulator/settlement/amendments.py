"""The facts of an opening that say where a member belongs, and those that are only noted."""

from dataclasses import replace

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from simulator.scenario.destinations import Roster
from simulator.scenario.facts import KINDS, NOBODY_ELSE, Effect, Event, Facts, events_where
from simulator.settlement.holdings import ERASED, Bookings, Holdings
from simulator.settlement.shares import Numbers


def reinstate(holdings: Holdings, roster: Roster, now: Period, facts: Facts) -> Facts:
    """Send the reinstated to the cohort that they left, and return the facts with each one's default amount."""
    reinstates = facts.event == Event.REINSTATEMENT
    if not reinstates.any():
        return facts
    last_capital = holdings.last_capital[facts.member]
    facts.refuse(
        reinstates & (last_capital == ERASED),
        "has had all their entries erased, so nothing is left to reinstate. Enter them under a new name.",
    )
    is_default = reinstates & (facts.column("amount") == 0)
    amounts = np.where(is_default, last_capital, facts.column("amount")).astype(np.int64)
    holdings.last_capital[facts.member[reinstates]] = 0

    returning = facts.only(reinstates & ~holdings.present[facts.member])
    given = returning.column("cohort")
    places = np.where(given == NOBODY_ELSE, cohort_of(holdings.account[returning.member]), given)
    _send(holdings, roster, now, returning, places)
    return replace(facts, amount=amounts)


def amend(holdings: Holdings, roster: Roster, now: Period, facts: Facts) -> list[Bookings]:
    """Send amended members to their new cohorts, and return the bookings that allow those moves.

    Someone who is reinstated at this opening comes back into the new cohort, and makes no move.
    """
    amendments = facts.of_kind(Event.AMENDMENT)
    members = amendments.member
    if not len(members):
        return []
    amendments.refuse(
        amendments.column("cohort") == NOBODY_ELSE, "has an amendment, but no amended row. Give it in a members file."
    )
    # Someone whose record has just been erased has started afresh in the standard class.
    accounts = holdings.account[members]
    accounts = account_number(
        cohort_of(accounts), np.minimum(class_of(accounts), class_of(holdings.destination[members]))
    )
    _send(holdings, roster, now, amendments, amendments.column("cohort"))
    holdings.widowed[members] = False
    moves = holdings.present[members]
    amendments.refuse(
        moves & (cohort_of(holdings.destination[members]) == cohort_of(accounts)),
        "has an amended row that describes the cohort which they are in. Correct that row, or remove the amendment.",
    )
    nothing = np.zeros(len(members), object)
    bookings = Bookings(
        kind="amendment", members=members, accounts=accounts, units=nothing, amounts=nothing, dates=amendments.date
    )
    return [bookings.only(moves)]


def book_notes(holdings: Holdings, facts: Facts) -> tuple[list[Bookings], list[Bookings]]:
    """Book the facts that leave the books as they are. The second list has those of members who are erased."""
    kept = []
    forgotten = []
    for event in events_where(lambda kind: kind.effect is Effect.NOTED and kind.entry):
        noted = facts.of_kind(event)
        if not len(noted.member):
            continue
        no_units = np.zeros(len(noted.member), object)
        bookings = holdings.book(
            KINDS[event].entry or "", noted.member, no_units, noted.column("amount").astype(object)
        )
        bookings = bookings._replace(dates=noted.date)
        is_erased = holdings.last_capital[noted.member] == ERASED
        if not is_erased.all():
            kept.append(bookings.only(~is_erased))
        if is_erased.any():
            forgotten.append(bookings.only(is_erased))
    return kept, forgotten


def _send(holdings: Holdings, roster: Roster, now: Period, facts: Facts, places: Numbers) -> None:
    """Give the member of each fact a destination in the cohort at that place, in their health class if it has classes.

    Money back counts from a cohort's first pension. So nobody joins one that has begun, but a cohort that begins now.
    """
    cohorts = [roster.cohorts[place] for place in places.tolist()]
    facts.refuse(
        np.array([cohort.last_year < now.year for cohort in cohorts], bool),
        "would be past the table's last age. Check the birth date, or settle with them outside the pool.",
    )
    for member, place, cohort in zip(facts.member.tolist(), places.tolist(), cohorts, strict=True):
        has_begun = cohort.money_back and cohort.first_pension(now.per_year) < now
        health_class = class_of(int(holdings.destination[member])) if cohort.has_classes else HealthClass.STANDARD
        holdings.destination[member] = account_number(
            roster.retiring(place, now, now) if has_begun else place, health_class
        )
