"""The validator's rules for single kinds of fact."""

from functools import partial

import numpy as np

from simulator.inputs.facts.endings import Endings
from simulator.inputs.facts.known import Known
from simulator.inputs.facts.placing import Flags, PlacedRows
from simulator.inputs.files import ABSENT
from simulator.scenario.facts import Event
from simulator.scenario.refusals import offer_increase
from simulator.scenario.timing import NEVER, Numbers, period_at


def refuse_twice_a_year(rows: PlacedRows, marked: Flags, fault: str) -> None:
    """Refuse each marked row but the first that takes effect for its member in its year."""
    year = rows.period // rows.per_year
    candidates = np.flatnonzero(marked & rows.sound)
    candidates = candidates[np.lexsort((year[candidates], rows.person[candidates]))]
    same_member = np.diff(rows.person[candidates]) == 0
    same_year = np.diff(year[candidates]) == 0
    repeated = np.zeros(len(marked), bool)
    repeated[candidates[1:][same_member & same_year]] = True
    rows.refuse(repeated, lambda row: f"{fault} in {year[row]}. Remove one row.")


def check_exits(rows: PlacedRows, known: Known, endings: Endings) -> None:
    """Refuse an exit that is at no life's last age."""
    member_outlives = known.at_last_age & (endings.of_member >= rows.year)
    spouse_outlives = known.spouse_at_last_age & (endings.of_spouse >= rows.year)

    def fault(row: int) -> str:
        reached = f", which they reach in {known.last_year[row]}" if known.last_year[row] < NEVER else ""
        return (
            f"has an exit in {rows.year[row]}, but exit means outliving the table's last age{reached}. "
            "Write surrender for someone who leaves with their capital, or death."
        )

    rows.refuse(rows.are(Event.EXIT) & ~member_outlives & ~spouse_outlives, fault)


def check_reinstatements(rows: PlacedRows, endings: Endings) -> None:
    """Refuse a reinstatement of someone who is in the pool, and that of half a couple without the couple's row."""
    reinstates = rows.are(Event.REINSTATEMENT)
    if not reinstates.any():
        return
    _refuse_twice_at_an_opening(rows, reinstates, "is reinstated twice")
    has_died = endings.death.time < rows.time
    has_left = (endings.surrender.time < rows.time) | (endings.of_both < rows.time)
    rows.refuse(
        reinstates & ~has_died & ~has_left,
        "has not been reported dead or gone, so there is nothing to undo. Check the name, or write transfer_in.",
    )
    rows.refuse(
        reinstates & ~has_left & ~rows.beside(Event.AMENDMENT),
        "has left a spouse, who holds on under their name. To make them a couple again, add an amendment for the "
        "same day. An operated pool also needs the couple's whole row in a members file.",
    )


def check_amendments(rows: PlacedRows, known: Known) -> None:
    """Refuse an amendment at a member's entry, and two at one opening."""
    amends = rows.are(Event.AMENDMENT)
    rows.refuse(
        amends & (rows.period == known.entry),
        "enters at this very opening, so there is nothing to amend. Correct the row with which they enter.",
    )
    _refuse_twice_at_an_opening(rows, amends, "is amended twice")


def _refuse_twice_at_an_opening(rows: PlacedRows, marked: Flags, fault: str) -> None:
    """Refuse each marked row but the first that takes effect for its member at its opening."""
    candidates = np.flatnonzero(marked & rows.sound)
    _, firsts = np.unique(rows.occasion[candidates], return_index=True)
    repeated = marked.copy()
    repeated[candidates[firsts]] = False
    rows.refuse(repeated, lambda row: f"{fault} in {rows.period_named(rows.period[row])}. Remove one row.")


def check_holds(rows: PlacedRows, known: Known) -> None:
    """Refuse a release where nothing is held. Rows count in the order of their dates, and a tie ends released."""
    candidates = np.flatnonzero(rows.are(Event.HOLD, Event.RETURNED, Event.RELEASE) & rows.sound)
    order = np.lexsort((rows.event[candidates], rows.written.date[candidates], rows.period[candidates]))
    held = set() if known.is_held is None else set(rows.member[known.is_held].tolist())
    needless = np.zeros(len(rows.member), bool)
    for row in candidates[order].tolist():
        member = int(rows.member[row])
        if rows.event[row] == Event.RELEASE:
            needless[row] = member not in held
            held.discard(member)
        else:
            held.add(member)
    rows.refuse(needless, "has no payments on hold, so there is nothing to release. Check the name and the date.")


def check_retirements(rows: PlacedRows, known: Known) -> None:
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


def check_health(rows: PlacedRows, known: Known) -> None:
    """Refuse a health event for a couple or beside a record, and a deletion where there is no record."""
    falls_ill = rows.are(Event.HEALTH)
    rows.refuse(
        falls_ill & ~known.has_classes,
        "entered as one of a couple, and couples have no health classes. Remove the row.",
    )
    rows.refuse(falls_ill & known.has_record, "has a health record already. Remove the row.")
    # A member's faulty health event has its own message, and their deletion needs no second one.
    has_faulty_event = np.isin(rows.person, rows.person[falls_ill & ~rows.sound])
    onset = rows.first(falls_ill)
    has_record = known.has_record | ((onset != ABSENT) & (rows.earliest[onset] <= rows.latest))
    rows.refuse(
        rows.are(Event.DELETION) & ~has_faulty_event & ~has_record,
        "has no health event on record, so there is no record to delete. Add the event, or remove the deletion.",
    )


def check_decisions(rows: PlacedRows, known: Known) -> None:
    """Refuse a decision on an increase that is not on offer. It belongs to the year whose premium it sets."""
    decides = rows.are(Event.ACCEPT, Event.DECLINE)
    if known.most_refusals is None or not decides.any():
        return
    year = rows.period // rows.per_year
    early_retirement = period_at(rows.time_of(rows.first(rows.are(Event.RETIREMENT))), rows.per_year)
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
    refuse_twice_a_year(rows, decides, "decides twice")

    if known.refusals is not None:
        rows.refuse(
            decides & (known.refusals >= known.most_refusals),
            "has lost the option by declining, so there is nothing to decide. Remove the row. "
            "A members file can give them a new premium.",
        )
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
