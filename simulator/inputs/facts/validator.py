"""Refuses facts that cannot have happened. This is the one validator, for histories and operated pools alike.

Most checks read the description of a kind and name none. The last four hold the rules of single kinds. Each check
passes over the rows in which an earlier one found a fault, and faults are noted in the file's columns, not raised.
"""

from functools import partial

import numpy as np

from ledger.model.periods import Period
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import Flags, PlacedRows
from simulator.inputs.files import ABSENT
from simulator.scenario.facts import KINDS, Effect, Event, Repeats, Timing, Who
from simulator.scenario.refusals import offer_increase
from simulator.scenario.timing import NEVER, Numbers, Times, period_at

_CORRECT = "Remove the row, or correct the year."


def check_facts(rows: PlacedRows, known: Known) -> None:
    """Note a fault in each row that cannot have happened to the members as they are known."""
    _check_sections(rows, known)
    if rows.now is not None:
        _check_due(rows, rows.now)
    _check_entered(rows, known)
    _check_last_age(rows, known)
    _check_repeats(rows)
    _check_still_in_pool(rows, known)
    _check_someone_to_credit(rows, known)

    _check_exits(rows, known)
    _check_retirements(rows, known)
    _check_health(rows, known)
    _check_decisions(rows, known)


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
    if rows.now is None:
        told_in = rows.year * rows.per_year
    else:
        is_ahead = rows.where(lambda kind: kind.announced or kind.timing is Timing.OPENING)
        told_in = np.where(is_ahead, rows.now.serial, rows.period)
        rows.refuse(
            enters & (known.entry < rows.now.serial),
            "is in the pool already. Entrants come in a members file, under a name of their own.",
        )

    def fault(row: int) -> str:
        entry = rows.period_named(known.entry[row])
        if rows.now is None:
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

    rows.refuse(rows.year > last_year, fault)


def _check_repeats(rows: PlacedRows) -> None:
    """Refuse a second fact of a kind that a member has only once, or only once a year."""
    for event, kind in KINDS.items():
        of_kind = rows.are(event)
        if kind.repeats is Repeats.FREELY or not of_kind.any():
            continue
        if kind.repeats is Repeats.YEARLY:
            _refuse_twice_a_year(rows, of_kind, f"has a second {kind.noun}")
        elif rows.now is not None or not kind.derived:  # In a history, both lives of a couple may have an exit.
            _refuse_second(rows, of_kind, kind.noun)


def _refuse_second(rows: PlacedRows, marked: Flags, noun: str) -> None:
    """Refuse each marked row but a member's earliest."""
    first = rows.first(marked)
    rows.refuse(
        marked & (first != np.arange(len(first))),
        lambda row: f"has a second {noun}; the first is on line {rows.columns.line(first[row])}. Remove one.",
    )


def _refuse_twice_a_year(rows: PlacedRows, marked: Flags, fault: str) -> None:
    """Refuse each marked row but the first that takes effect for its member in its year."""
    year = rows.period // rows.per_year
    candidates = np.flatnonzero(marked & rows.sound)
    candidates = candidates[np.lexsort((year[candidates], rows.person[candidates]))]
    same_member = np.diff(rows.person[candidates]) == 0
    same_year = np.diff(year[candidates]) == 0
    repeated = np.zeros(len(marked), bool)
    repeated[candidates[1:][same_member & same_year]] = True
    rows.refuse(repeated, lambda row: f"{fault} in {year[row]}. Remove one row.")


def _ends_of_lives(known: Known) -> tuple[Times, Times]:
    """Return when the member's life ends and when the spouse's does, by death or after the last age."""
    member_ends = np.minimum(known.occurrence(Event.DEATH).time, known.last_year + 1)
    spouse_ends = np.minimum(known.occurrence(Event.SPOUSE_DEATH).time, known.spouses_last_year + 1)
    return member_ends, spouse_ends


def _check_still_in_pool(rows: PlacedRows, known: Known) -> None:
    """Refuse what happens after a death, or after the member has left."""
    death = known.occurrence(Event.DEATH)
    member_ends, spouse_ends = _ends_of_lives(known)
    needs_member = rows.where(lambda kind: kind.who is Who.MEMBER)
    end = np.where(needs_member, member_ends, np.maximum(member_ends, spouse_ends))
    # An announcement for an opening counts from the day on which it is made. A death before the opening voids it.
    is_announcement = rows.where(lambda kind: kind.announced and kind.timing is Timing.OPENING)
    time = np.where(is_announcement, np.fmin(rows.time, rows.written.time), rows.time)
    surrenders = rows.are(Event.SURRENDER)
    lapses = surrenders & (rows.period == period_at(end, rows.per_year))

    def after_death(row: int) -> str:
        remedy = "If the spouse has died, write spouse_death." if death.time[row] == -np.inf else _CORRECT
        return f"has already died, {death.source(row)}. {remedy}"

    rows.refuse((death.time < np.inf) & (time > end) & ~lapses, after_death)
    rows.refuse(
        surrenders & (rows.time >= np.ceil(end)),
        f"has passed the table's last age, and the spouse has died. {_CORRECT}",
    )

    leaving = known.occurrence(Event.SURRENDER)
    leaves_in = period_at(leaving.time, rows.per_year)
    dies_instead = leaves_in == period_at(member_ends, rows.per_year)

    def after_leaving(row: int) -> str:
        if leaving.time[row] == -np.inf:
            return f"has already left the pool, {leaving.source(row)}. Check the name, or remove the row."
        return f"has already left by surrender, {leaving.source(row)}. {_CORRECT}"

    rows.refuse((rows.period > leaves_in) & ~dies_instead, after_leaving)


def _check_someone_to_credit(rows: PlacedRows, known: Known) -> None:
    """Refuse money for a member who is gone by the opening at which it would buy units."""
    buys_units = rows.where(lambda kind: kind.effect is Effect.BUYS_UNITS)
    if not buys_units.any():
        return
    ending = rows.time_of(rows.first(rows.are(Event.DEATH, Event.SURRENDER)))
    last_period = np.minimum(period_at(ending, rows.per_year), known.last_period)
    rows.refuse(
        buys_units & (rows.period > last_period),
        lambda row: (
            f"is gone by the opening of {rows.period_named(rows.period[row])}, so the money can buy no units. "
            "Pay it back to them or to their heirs, and remove the row."
        ),
    )


def _check_exits(rows: PlacedRows, known: Known) -> None:
    """Refuse an exit that is at no life's last age."""
    member_ends, spouse_ends = _ends_of_lives(known)
    member_outlives = known.at_last_age & (member_ends >= rows.year)
    spouse_outlives = known.spouse_at_last_age & (spouse_ends >= rows.year)

    def fault(row: int) -> str:
        reached = f", which they reach in {known.last_year[row]}" if known.last_year[row] < NEVER else ""
        return (
            f"has an exit in {rows.year[row]}, but exit means outliving the table's last age{reached}. "
            "Write surrender for someone who leaves with their capital, or death."
        )

    rows.refuse(rows.are(Event.EXIT) & ~member_outlives & ~spouse_outlives, fault)


def _check_retirements(rows: PlacedRows, known: Known) -> None:
    """Refuse a retirement that is later than the planned one."""

    def fault(row: int) -> str:
        planned = rows.period_named(known.first_pension[row])
        if rows.now is None:
            return (
                f"draws a pension from the opening of {planned.year} on, and a history can only bring that forward. "
                "Give them a later retirement_age, or remove the row."
            )
        if planned.serial <= rows.now.serial:
            return "draws a pension already. Check the name, or remove the row."
        return (
            f"is to retire in {planned}, and an event can only bring that forward. "
            "Give a later retirement_age in a members file."
        )

    rows.refuse(rows.are(Event.RETIREMENT) & (rows.period > known.first_pension), fault)


def _check_health(rows: PlacedRows, known: Known) -> None:
    """Refuse a health event for a couple or beside a record, and a deletion where there is no record."""
    falls_ill = rows.are(Event.HEALTH)
    rows.refuse(
        falls_ill & ~known.has_classes,
        "entered as one of a couple, and couples have no health classes. Remove the row.",
    )
    rows.refuse(falls_ill & known.has_record, "has a health record already. Remove the row.")
    # A member's faulty health event has its own message, and their deletion needs no second one.
    has_faulty_event = np.isin(rows.person, rows.person[falls_ill & ~rows.sound])
    rows.refuse(
        rows.are(Event.DELETION) & ~has_faulty_event & (rows.time < known.occurrence(Event.HEALTH).time),
        "has no health event on record, so there is no record to delete. Add the event, or remove the deletion.",
    )


def _check_decisions(rows: PlacedRows, known: Known) -> None:
    """Refuse a decision on an increase that is not on offer. It belongs to the year whose premium it sets."""
    decides = rows.are(Event.ACCEPT, Event.DECLINE)
    if known.most_refusals is None or not decides.any():
        return
    year = rows.period // rows.per_year
    early_retirement = period_at(known.occurrence(Event.RETIREMENT).time, rows.per_year)
    is_saving = rows.period < np.minimum(known.first_pension, early_retirement)
    rows.refuse(
        decides & ~(known.pays_premium & is_saving),
        lambda row: f"pays no premium in {year[row]}, so there is nothing to decide. Remove the row.",
    )
    rows.refuse(
        decides & (rows.period == known.entry),
        lambda row: (
            f"pays their first premium in {year[row]}, and the first rise is offered a year later. "
            "A decision belongs to the year whose premium it sets."
        ),
    )
    if rows.now is not None:
        written_year = rows.written.year
        made_this_year = (written_year == rows.now.year) & rows.columns.filled("date")
        rows.refuse(
            decides & (written_year != ABSENT) & (written_year != year) & ~made_this_year,
            f"can now decide only on the premium of {rows.now.year + 1}. Give that year, or none.",
        )
    _refuse_twice_a_year(rows, decides, "decides twice")

    lost = rows.first(_last_refusals(rows, year, known.most_refusals))
    rows.refuse(
        decides & (lost != ABSENT) & (year > year[lost]),
        lambda row: (
            f"lost the option by declining in {year[lost[row]]} (line {rows.columns.line(lost[row])}), "
            "so there is nothing to decide. Remove the row, or lengthen [dynamics] accept."
        ),
    )


def _last_refusals(rows: PlacedRows, year: Numbers, most_refusals: int) -> Flags:
    """Mark the rows in which a member declines once too often, and so loses the option. Silence accepts."""
    marked = np.zeros(len(year), bool)
    declines = np.flatnonzero(rows.are(Event.DECLINE) & rows.sound)
    if not len(declines):
        return marked
    years = year[declines]
    everyone = np.ones(rows.people, bool)
    refusals = np.zeros(rows.people, np.int64)
    for offer_year in range(years.min(), years.max() + 1):
        of_year = declines[years == offer_year]
        declining = np.zeros(rows.people, bool)
        declining[rows.person[of_year]] = True
        answers = offer_increase(everyone, refusals, most_refusals, partial(np.logical_not, declining))
        loses_option = answers.declined & (refusals == most_refusals)
        marked[of_year] = loses_option[rows.person[of_year]]
    return marked
