"""Refuses facts that cannot have happened. This is the one validator, for histories and operated pools alike.

The checks here read the description of a kind, and `own_rules.py` holds the rules of single kinds. Each check passes
over the rows in which an earlier one found a fault, and faults are noted in the file's columns, not raised.
"""

import numpy as np

from ledger.model.periods import Period
from simulator.inputs.facts import own_rules
from simulator.inputs.facts.endings import Endings, standing_rows
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import PlacedRows
from simulator.scenario.facts import KINDS, Event, Repeats, Timing, Who
from simulator.scenario.timing import period_at


def check_facts(rows: PlacedRows, known: Known) -> None:
    """Note a fault in each row that cannot have happened to the members as they are known."""
    _check_sections(rows, known)
    if rows.now is not None:
        _check_due(rows, rows.now)
    _check_entered(rows, known)
    _check_last_age(rows, known)
    _check_repeats(rows)
    endings = Endings.of(rows, known)
    _check_still_in_pool(rows, known, endings)

    own_rules.check_exits(rows, known, endings)
    own_rules.check_reinstatements(rows, endings)
    own_rules.check_amendments(rows, known)
    own_rules.check_holds(rows, known)
    own_rules.check_retirements(rows, known)
    own_rules.check_health(rows, known)
    own_rules.check_decisions(rows, known)


def _check_sections(rows: PlacedRows, known: Known) -> None:
    """Refuse a kind of fact for which the scenario lacks a section."""
    for event, kind in KINDS.items():
        if kind.needs is None or kind.needs in known.sections:
            continue
        if rows.now is None:
            cause = f"the scenario has no [{kind.needs}]. Add it, or remove the row."
        else:
            cause = f"the pool was started without [{kind.needs}]. Remove the row."
        rows.refuse(rows.are(event), f"has a {kind.noun}, but {cause}")


def _check_due(rows: PlacedRows, now: Period) -> None:
    """Refuse what comes too early for this settlement, which takes facts up to the coming opening."""
    announced = rows.where(lambda kind: kind.announced)
    latest = np.where(rows.timed(Timing.OPENING), now.serial + 1, now.serial)
    rows.refuse(
        ~announced & (rows.period > latest),
        lambda row: (
            f"has an event in {rows.period_named(rows.period[row])}, which is after {rows.period_named(latest[row])}. "
            "Correct the date, or keep the row for that period."
        ),
    )


def _check_entered(rows: PlacedRows, known: Known) -> None:
    """Refuse what happens before a member's entry, and an entry at any other time than theirs."""
    enters = rows.are(Event.ENTRY)
    told_in = rows.period
    if rows.now is not None:
        told_in = np.where(rows.where(lambda kind: kind.announced), rows.now.serial, rows.period)
        rows.refuse(
            enters & (known.entry < rows.now.serial),
            "is in the pool already. Entrants come in a members file, under a name of their own.",
        )

    def fault(row: int) -> str:
        entry = rows.period_named(known.entry[row])
        if rows.now is None and entry.year != rows.year[row]:
            return f"enters in {entry.year}, so this cannot happen to them in {rows.year[row]}. Check the year."
        return f"enters only in {entry}, so this cannot have happened. Check name and date."

    rows.refuse((told_in < known.entry) | (enters & (told_in > known.entry)), fault)


def _check_last_age(rows: PlacedRows, known: Known) -> None:
    """Refuse what happens to a spouse who does not exist, or after the last age of the life that it is about."""
    of_spouse = rows.where(lambda kind: kind.who is Who.SPOUSE)
    if rows.now is None:
        no_spouse = "has no spouse in the pool. Give them one, with a share of the pension, or remove the row."
    else:
        no_spouse = "has no living spouse in the pool. Check the name, or remove the row."
    rows.refuse(of_spouse & (known.spouses_last_year == 0), no_spouse)

    last_year = np.select(
        [of_spouse, rows.where(lambda kind: kind.who is Who.MEMBER)],
        [known.spouses_last_year, known.last_year],
        default=np.maximum(known.last_year, known.spouses_last_year),
    )

    def fault(row: int) -> str:
        who_reaches = "has a spouse who reaches" if of_spouse[row] else "reaches"
        return (
            f"{who_reaches} the table's last age in {last_year[row]} and leaves, "
            f"so nothing happens to them in {rows.year[row]}. Check the year, or use a longer table."
        )

    rows.refuse((rows.year > last_year) & rows.where(lambda kind: kind.who is not Who.ANYONE), fault)


def _check_repeats(rows: PlacedRows) -> None:
    """Refuse a second fact of a kind that a member has only once, or only once a year."""
    for event, kind in KINDS.items():
        of_kind = rows.are(event)
        if kind.repeats is Repeats.FREELY or not of_kind.any():
            continue
        if kind.repeats is Repeats.YEARLY:
            own_rules.refuse_twice_a_year(rows, of_kind, f"has a second {kind.noun}")
        elif rows.now is not None or not kind.derived:  # In a history, both lives of a couple may have an exit.
            _refuse_second(rows, event)


def _refuse_second(rows: PlacedRows, event: Event) -> None:
    """Refuse each row of this kind while an earlier one about the same member stands."""
    first = standing_rows(rows, event)
    noun = KINDS[event].noun
    rows.refuse(
        rows.are(event) & (first != np.arange(len(first))),
        lambda row: f"has a second {noun}; the first is on line {rows.columns.line(first[row])}. Remove one.",
    )


def _check_still_in_pool(rows: PlacedRows, known: Known, endings: Endings) -> None:
    """Refuse what happens after a death, or after the member has left."""
    needs_someone = rows.where(lambda kind: kind.who is not Who.ANYONE)
    if rows.now is not None:  # A record may be deleted in the period of the death.
        needs_someone &= ~rows.where(lambda kind: kind.after_leaving) | (endings.death.time == -np.inf)
    needs_member = rows.where(lambda kind: kind.who is Who.MEMBER)
    end = np.where(needs_member, endings.of_member, endings.of_both)
    surrenders = rows.are(Event.SURRENDER)
    lapses = surrenders & (rows.period == period_at(end, rows.per_year))

    def remedy(row: int) -> str:
        return KINDS[Event(rows.event[row])].if_gone

    def after_death(row: int) -> str:
        may_mean_spouse = rows.event[row] == Event.DEATH and endings.death.time[row] == -np.inf
        advice = "If the spouse has died, write spouse_death." if may_mean_spouse else remedy(row)
        return f"has already died, {endings.death.source(row)}. {advice}"

    rows.refuse(needs_someone & (endings.death.time < np.inf) & (rows.earliest > end) & ~lapses, after_death)
    rows.refuse(
        surrenders & (rows.earliest >= np.ceil(end)),
        lambda row: f"has passed the table's last age, and the spouse has died. {remedy(row)}",
    )

    leaving = endings.surrender
    leaves_in = period_at(leaving.time, rows.per_year)
    dies_instead = (leaving.time > -np.inf) & (leaves_in == period_at(endings.of_member, rows.per_year))
    happens_in = rows.period if rows.now is None else period_at(rows.earliest, rows.per_year)

    def after_leaving(row: int) -> str:
        how = "the pool" if leaving.time[row] == -np.inf else "by surrender"
        return f"has already left {how}, {leaving.source(row)}. {remedy(row)}"

    rows.refuse(needs_someone & (happens_in > leaves_in) & ~dies_instead, after_leaving)

    leaves_nobody = needs_member | (known.spouses_last_year == 0)
    rows.refuse(
        needs_someone
        & rows.where(lambda kind: kind.is_booked_at_opening)
        & leaves_nobody
        & (rows.period > known.last_period),
        lambda row: f"has left at the table's last age before {rows.period_named(rows.period[row])}. {remedy(row)}",
    )
