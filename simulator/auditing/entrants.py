"""Holds each later entrant of an operated pool against their row in the auditor's own members files."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from math import isclose

from ledger.auditing.money import in_cents
from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings
from ledger.model.periods import Period, cohort_of
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.own_files import Entrant
from simulator.auditing.rebuilt_scenario import NeedsFile, RebuiltTables, checked_keys
from simulator.auditing.scenarios import have_same_rates
from simulator.inputs.members.benefits import MONEY_BACK
from simulator.inputs.members.sexes import table_of
from simulator.inputs.reading import Fault, Reading
from simulator.scenario import Cohort

_Difference = tuple[str, object, object]
"""What was compared, what the row says, and what the books have."""


def check_entrants(inputs: KnownInputs, period: RegisterPeriod, findings: Findings) -> None:
    """Check each entrant whom the scenario does not have."""
    entrants = inputs.own_files.entrants or {}
    now = period.books.period
    cohorts = inputs.stage(now).scenario.cohorts
    readings = cache(partial(_readings, inputs, now))

    @cache
    def differences(entrant: Entrant, place: int) -> list[_Difference]:
        cohort = cohorts[place]
        return [*_in_life(entrant, cohort, now.year), *_in_tables(entrant, cohort, readings())]

    lines = list(period.lines("entry"))
    for line, number in zip(lines, inputs.numbers([line.member for line in lines]), strict=True):
        if number >= 0:
            continue
        entrant = entrants.get(line.member)
        subject = f"entry of {line.member}"
        if entrant is None:
            period.compare(findings, subject, "none, by your members files", in_cents(line.amount), line.account)
            continue
        if entrant.capital is not None:
            period.compare(findings, subject, in_cents(entrant.capital), in_cents(line.amount), line.account)
        for what, due, found in differences(entrant._replace(capital=None), cohort_of(line.account)):
            period.compare(findings, f"{what} of {line.member}", due, found, line.account)


def _in_life(entrant: Entrant, cohort: Cohort, year: int) -> Iterator[_Difference]:
    """Compare the age and the benefits. An age may be a year off, by the rule that rounds it."""
    age = year - cohort.birth_year
    due_age = entrant.age if entrant.birth_year is None else year - entrant.birth_year
    if due_age is not None and abs(due_age - age) > 1:
        yield "age", due_age, age
    benefit = MONEY_BACK if cohort.money_back else cohort.death_benefit
    if not isclose(entrant.death_benefit, benefit):
        due, found = ("money back" if each == MONEY_BACK else each for each in (entrant.death_benefit, benefit))
        yield "death benefit", due, found
    share = cohort.spouse.share if cohort.spouse else 0.0
    if not isclose(entrant.spouse_share, share) and (share or entrant.has_spouse):
        yield "spouse's share", entrant.spouse_share, share


def _readings(inputs: KnownInputs, now: Period) -> list[Reading]:
    """Return the keys before and after an opening, as either may have chosen an entrant's table.

    Both have the opening's tables. Those are the auditor's own, until the operator has set one.
    """
    own = inputs.own_files.reading
    if own is None:
        return []
    declared = [inputs.declared(stage.since).get("set", {}) for stage in inputs.stages[1:] if stage.since <= now]
    has_set_tables = any(key.startswith("tables") for keys in declared for key in keys)
    before, after = (checked_keys(inputs.stage(period).scenario.settings) for period in (now.after(-1), now))
    tables = RebuiltTables(after.tables) if has_set_tables else own.tables
    return [replace(own, keys=keys, tables=tables) for keys in (before, after)]


def _in_tables(entrant: Entrant, cohort: Cohort, readings: list[Reading]) -> Iterator[_Difference]:
    """Compare the member's two tables by their rates. Once a table is set, those from files cannot be built."""
    if not (entrant.table or entrant.sex):
        return
    life = [(cohort.entry_year - cohort.birth_year, cohort.birth_year)]
    for what, stated, found in (
        ("table", entrant.table, cohort.best_estimate),
        ("pricing table", entrant.pricing_table or entrant.table, cohort.pricing),
    ):
        due = []
        for reading in readings:
            with suppress(Fault, NeedsFile):
                due.append(reading.table(what, stated or table_of(reading, entrant.sex)))
        if due and not any(have_same_rates(table, found, life) for table in due):
            yield what, f"the rates of {due[-1].source}", found.source
