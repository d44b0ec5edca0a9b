"""Acts on a known saver's new premium or retirement, and refuses other cells that disagree with the books."""

from itertools import product

import numpy as np

from ledger.model.periods import Period, cohort_of
from simulator.drivers.operation.doubts import Doubts
from simulator.drivers.operation.known_members.amendments import redirect_amended
from simulator.drivers.operation.known_members.entry_terms import check_terms
from simulator.drivers.operation.known_members.retirements import first_pensions, plan_retirements
from simulator.drivers.operation.known_members.rows import KnownRows
from simulator.drivers.operation.past import Past
from simulator.inputs.files import ABSENT, shown
from simulator.inputs.members.amounts import read_capital, read_pensions, read_premiums, states_premium
from simulator.inputs.members.columns import WORDS
from simulator.inputs.members.status import Status, death_years, read_status
from simulator.inputs.members.unused import says_something
from simulator.inputs.reading import Reading
from simulator.scenario import MONEY
from simulator.settlement.holdings import Flags
from simulator.settlement.pricing import pension_price
from simulator.settlement.shares import Numbers

_CENT = MONEY // 100
_FAR_AHEAD = 50
"""A date of death so many years ahead is what a database writes for the living, such as 9999-12-31."""


def has_died(death_year: Numbers, this_year: int) -> Flags:
    """Say for each year of death, as `death_years` gives it, whether it reports a death."""
    return np.asarray((death_year != ABSENT) & (death_year < this_year + _FAR_AHEAD))


def take_known(all_rows: KnownRows, reading: Reading, past: Past, amended: Numbers, returning: Numbers) -> Numbers:
    """Apply amendments, new retirements and premiums, or raise every fault. Returns those whose premium has changed.

    An empty cell says nothing. The `amended` have an amendment, and the `returning` a reinstatement.
    """
    pool = all_rows.pool
    columns = all_rows.columns
    columns.vouch_for_rows()
    _, first_rows = np.unique(all_rows.members, return_index=True)
    all_rows.refuse(~np.isin(np.arange(len(columns)), first_rows), "stands twice. Remove one row.")
    doubts = pool.doubts or Doubts.of_format_2(past.manifest.warnings)
    rows = all_rows.only(_check_lives(all_rows, doubts, returning))

    is_amended = np.isin(rows.members, amended)
    others = rows.part(~is_amended)
    spouse_died = has_died(death_years(others.columns, "spouse_", others.entry_year), pool.period.year)
    check_terms(others, reading, spouse_died, tolerates_half_a_spouse=doubts.half_a_spouse)
    redirect_amended(rows.part(is_amended), reading, returning)
    rows = rows.only(np.ones(len(columns), bool))  # This looks the new cohorts up.
    rows.widowed &= ~is_amended

    capital = read_capital(columns)
    premium = read_premiums(columns)
    _check_capital(rows, np.where(columns.stated("capital"), capital, 0))
    _check_pensions(rows, capital, premium, past)
    _check_unused(rows, doubts)
    first_pension = first_pensions(rows, reading)
    changed = _check_premiums(rows, premium, first_pension)
    _check_increases(rows, premium, changed)
    columns.check()

    plan_retirements(rows, first_pension)
    holdings = pool.bookkeeper.holdings
    payers: Numbers = rows.members[changed]
    holdings.premium[payers] = premium[changed].astype(object)
    holdings.has_premium[payers] = premium[changed] > 0
    return payers


def _check_lives(rows: KnownRows, doubts: Doubts, returning: Numbers) -> Flags:
    """Refuse a row that differs from the books on whether the member lives. Returns the rows still to be compared."""
    columns = rows.columns
    now = rows.pool.period
    status = read_status(columns)
    dated = has_died(death_years(columns, "", rows.entry_year), now.year)
    dead = dated | (status == Status.DEAD)
    unknown = ~dead & (status == Status.UNKNOWN)
    gone = ~rows.pool.bookkeeper.holdings.present[rows.members] & (rows.entry < now.serial)
    gone &= ~np.isin(rows.members, returning)
    rows.refuse(
        gone & ~dead & ~unknown,
        "has left the pool. Remove the row, or mark them as dead. If that was booked in error, give them a "
        "reinstatement in the events file.",
    )
    remedy = "A members file books no death. Give it in the settlement's events file, with its date."
    rows.differs(dated & ~gone & ~rows.widowed, "death_date", "is alive", remedy)
    rows.differs(dead & ~dated & ~gone & ~rows.widowed, "status", "is alive", remedy)

    words = np.array(columns.text("status"), object)
    for word in dict.fromkeys(words[unknown & ~gone]):
        line = columns.advice(codes={"status": {word: "living"}})
        doubt = (
            f"the status {shown(word)} is unknown, and the member is in the pool. A death or a surrender belongs in "
            f"the events file. If the status changes nothing, write: {line}"
        )
        report = columns.warn if word in doubts.statuses else columns.refuse_once
        report(unknown & ~gone & (words == word), doubt)
    columns.warn(gone & unknown, "the member has left the pool, so the row is passed over.")
    return ~gone


def _check_capital(rows: KnownRows, capital: Numbers) -> None:
    """Refuse a capital that is neither what the member brought in nor what they have after the settled period."""
    bookkeeper = rows.pool.bookkeeper
    brought_in = bookkeeper.holdings.brought_in[rows.members]
    differs = (capital > 0) & (capital != brought_in)
    places = dict(zip(bookkeeper.accounts.tolist(), range(len(bookkeeper.accounts)), strict=True))
    for row in np.flatnonzero(differs & bookkeeper.holdings.present[rows.members]).tolist():
        member = rows.members[row]
        balances = bookkeeper.state.balances
        place = places.get(int(bookkeeper.holdings.account[member]))
        if place is not None and balances.units[place]:
            held = balances.capital[place] * bookkeeper.holdings.units[member] // balances.units[place]
            differs[row] = abs(held - int(capital[row])) > _CENT
    if bookkeeper.scenario.health is not None:  # An erasure forgets what the member brought in.
        rows.columns.warn(
            differs & (brought_in == 0), "the books have no capital of entry to compare with. Nothing is credited."
        )
        differs &= brought_in != 0
    rows.differs(
        differs,
        "capital",
        lambda row: f"brought in {brought_in[row] / MONEY:,.2f}",
        "The member is in the pool already, and only an entrant brings in capital. Leave it empty, and give a "
        "further payment as a transfer_in or a contribution in the events file.",
    )


def _check_pensions(rows: KnownRows, capital: Numbers, premium: Numbers, past: Past) -> None:
    """Refuse a pension, given in place of capital, that is neither the member's first nor the settled period's."""
    pool = rows.pool
    now = rows.pool.period
    if "pension" not in rows.columns:
        return
    stated = rows.columns.stated("pension")
    pension = np.where(stated, read_pensions(rows.columns, np.where(rows.stated("capital"), capital, 0), premium), 0)
    paid: dict[int, dict[str, float]] = {}

    def yearly_pension(row: int, serial: int) -> float:
        """Return a member's instalment in a period, times the periods of a year."""
        member = int(rows.members[row])
        if serial >= now.serial:  # Nothing has been paid yet.
            scenario = pool.bookkeeper.scenario
            place = int(cohort_of(pool.bookkeeper.holdings.destination[member]))
            price = pension_price(scenario, place, serial // now.per_year) if place < len(scenario.cohorts) else np.inf
            return float(pool.bookkeeper.holdings.brought_in[member] / price)
        if serial not in paid:
            listed = past.payments(Period.from_serial(serial, now.per_year))
            paid[serial] = {payment.member: float(payment.amount) for payment in listed if payment.kind == "pension"}
            for held in (*pool.holds.released, *pool.holds.held):
                if held.period == serial and held.kind == "pension":
                    paid[serial][pool.names[held.member]] = held.amount / MONEY
        return paid[serial].get(pool.names[member], 0) * now.per_year * MONEY

    differs = pension > 0
    for row in np.flatnonzero(differs).tolist():
        serials = now.serial - 1, int(rows.entry[row])
        differs[row] = all(abs(yearly_pension(row, serial) - pension[row]) > 12 * _CENT for serial in serials)
    rows.differs(
        differs,
        "pension",
        lambda row: f"draws {yearly_pension(row, now.serial - 1) / MONEY:,.2f} a year",
        "The pool works out each pension itself. Leave it empty.",
    )


def _check_unused(rows: KnownRows, doubts: Doubts) -> None:
    """Refuse a cell that looks as if it changes money, in a column that nothing reads."""
    columns = rows.columns
    for heading, name in columns.watched.items():
        filled = says_something(columns, name)
        if not filled.any():
            continue
        row = int(filled.argmax())
        doubt = (
            f"member {rows.name(row)} has {shown(columns.text(name)[row])} in the column {shown(heading)}, which is "
            "not used, but looks as if it changes money. A death or a surrender belongs in the events file, and so "
            "does a single payment, as a contribution or a transfer_in. "
            f"If nothing is to be booked, write: {columns.advice(columns={heading: False})}"
        )
        report = columns.warn if shown(heading) in doubts.columns else columns.refuse_once
        report(filled, doubt)


def _check_premiums(rows: KnownRows, premium: Numbers, first_pension: Numbers) -> Flags:
    """Refuse a premium that cannot be paid, and one that goes on against the status. Returns whose has changed."""
    columns = rows.columns
    now = rows.pool.period
    booked = rows.pool.bookkeeper.holdings.premium[rows.members]
    changed: Flags = states_premium(columns) & (premium != booked)
    saves = first_pension > now.serial
    rows.refuse(
        columns.sound & changed & (premium > 0) & ~saves,
        f"draws a pension in {now}, and so pays no premium. Leave it empty, or give a later retirement_age.",
    )
    deferred = (read_status(columns) == Status.DEFERRED) & saves
    rows.differs(
        deferred & ~columns.filled("premium") & ~states_premium(columns) & (booked > 0),
        "status",
        lambda row: f"pays a premium of {booked[row] / MONEY:,.2f} a year",
        "To end it, give a premium of 0.",
    )
    columns.warn(deferred & (premium > 0), "a deferred member has a premium, and pays it.")
    return changed


def _check_increases(rows: KnownRows, premium: Numbers, changed: Flags) -> None:
    """Refuse an export whose premium is one from before an increase. A file of premiums alone may go back to it."""
    scenario = rows.pool.bookkeeper.scenario
    rate = scenario.dynamics.rate if scenario.dynamics else 0.0
    if rate <= 0 and scenario.salary_growth <= 0:
        return
    columns = rows.columns
    booked = rows.pool.bookkeeper.holdings.premium[rows.members].astype(float)
    year = rows.pool.period.year
    increases = year - rows.entry_year if rate else np.zeros(len(booked), np.int64)
    rises_of_salary = year - scenario.start_year if scenario.salary_growth else 0
    is_old = np.zeros(len(booked), bool)
    for count, years in product(range(increases.max(initial=0) + 1), range(rises_of_salary + 1)):
        earlier = booked / (1 + rate) ** count / (1 + scenario.salary_growth) ** years
        is_old |= (count <= increases) & (np.abs(earlier - premium) <= 12 * _CENT)
    is_old &= changed & (premium > 0) & (booked - premium > 12 * _CENT)
    of_premiums = ("member", "premium", "frequency", "salary", "premium_rate")
    is_export = any(rows.stated(name).any() for name in WORDS if name not in of_premiums)
    if not is_export:
        columns.warn(is_old, "the premium is one from before an increase, and takes that increase back.")
        return
    rows.differs(
        is_old,
        next((name for name in ("salary", "premium_rate") if rows.stated(name)[is_old].all()), "premium"),
        lambda row: f"pays {booked[row] / MONEY:,.2f} a year since an increase, which this would take back",
        "Give today's premium, or leave the cell empty. To go back to the old one, give it in a members file that has "
        "only the member and the premium.",
    )
