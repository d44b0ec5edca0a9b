"""Reads [annuity], the basis of the insurer that `compare` sets beside a pool."""

from collections.abc import Iterator, Sequence

from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.inputs.reading import Fault, Reading
from simulator.mortality import Table
from simulator.scenario.model import Cohort, Insurer


def build_insurer(reading: Reading, cohorts: Sequence[Cohort]) -> Insurer:
    """Return the insurer's pricing factors, and refuse those on which some member's annuity has no price."""
    keys = reading.keys.annuity
    if keys is None:
        return Insurer()
    if keys.interest is not None and keys.interest <= 0 and any(cohort.money_back for cohort in cohorts):
        fault = "money back has no price unless the interest is positive."
        reading.refuse("annuity", "interest", fault=f"{fault} Raise it, or give the death_benefit as a share.")
    table = None if keys.table is None else _table(reading, keys.table, cohorts)
    return Insurer(interest=keys.interest, table=table, load=keys.load)


def _table(reading: Reading, name: str, cohorts: Sequence[Cohort]) -> Table | None:
    """Return the insurer's table, and refuse one that is unknown or does not cover every life."""
    try:
        table = reading.table("table", name)
    except Fault as fault:
        reading.refuse("annuity", "table", fault=str(fault))
        return None
    try:
        gap = next(_gaps(table, cohorts), None)
    except InputError as error:  # The table has no rates for a year of birth.
        gap = str(error)
    if gap:
        reading.refuse("annuity", "table", fault=f"{gap} Use another table than {shown(name)}, or remove this key.")
    reading.notes += table.notes
    return table


def _gaps(table: Table, cohorts: Sequence[Cohort]) -> Iterator[str]:
    """Describe each life that the table does not cover from its entry to the first pension."""
    for cohort in cohorts:
        births = {"members": cohort.birth_year}
        if cohort.spouse:
            births["spouses"] = cohort.spouse.birth_year
        for who, birth_year in births.items():
            lives = f"the {who} of {shown(cohort.name)}"
            entry_age = cohort.entry_year - birth_year
            pension_age = cohort.first_pension(1).year - birth_year
            if entry_age < (youngest := table.youngest(birth_year)):
                yield f"{lives} enter at {entry_age}, below the table's first age, {youngest}."
            if pension_age > table.last_age:
                yield f"{lives} are {pension_age} at the first pension, past the table's last age, {table.last_age}."
