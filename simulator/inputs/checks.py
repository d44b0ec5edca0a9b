"""The checks and the notes that need several parts of a scenario at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from simulator.inputs.files import PER_CENT_FROM, per_cent_doubt, shown
from simulator.inputs.keys import CorridorKeys
from simulator.inputs.reading import Reading
from simulator.scenario.limits import MAX_AMOUNT, MAX_TOTAL
from simulator.scenario.model import MONEY, Cohort, Members, Spouse

TWO_TABLES = (
    "first pensions are priced on a pricing_table that is not the table of the funding ratio, but PFAV § 37 (1)"
    " lets only the interest differ. Remove pricing_table, and use [corridor] interest_margin for prudence."
)
"""The warning for a corridor with a pricing table of its own."""
_SECTIONS_WITH_RATES = ("pool", "market", "costs", "dynamics", "corridor", "annuity")


def check_first_entry(reading: Reading, members: Members, years: int) -> None:
    """Refuse a run that ends before anybody enters."""
    first_entry = int(members.entry_year.min())
    last_year = reading.keys.start_year + years - 1
    if first_entry > last_year:
        fault = f"the run ends with {last_year}, and nobody enters before {first_entry}."
        reading.refuse("years", fault=f"{fault} Run more years, or set start_year = {first_entry}.")


def check_money(reading: Reading, cohorts: Sequence[Cohort], members: Members, years: int) -> None:
    """Refuse amounts that would pass the limits if every premium were paid and every rise accepted."""
    end_year = reading.keys.start_year + years
    years_of_last_premium = [cohort.retirement_year - (cohort.retirement_period == 1) for cohort in cohorts]
    premiums_end = np.minimum(np.array(years_of_last_premium) + 1, end_year)
    savers = np.flatnonzero(members.premium)
    paying_years = np.maximum(premiums_end[members.cohort[savers]] - members.entry_year[savers], 0)

    yearly_rise = reading.keys.dynamics.rate if reading.keys.dynamics else 0.0
    salaries = 1 + max(reading.keys.pool.salary_growth or 0.0, 0.0)
    growth = ((1 + yearly_rise) * salaries) ** np.arange(years)
    first_premiums = members.premium[savers] / MONEY
    first_premiums *= salaries ** (members.entry_year[savers] - reading.keys.start_year)
    last_premiums = first_premiums * np.append(0, growth)[paying_years]
    premium_sums = first_premiums * np.append(0, np.cumsum(growth))[paying_years]
    total = members.capital.sum(dtype=np.float64) / MONEY + premium_sums.sum()

    if last_premiums.max(initial=0) > MAX_AMOUNT:
        name = shown(members.names[savers[last_premiums.argmax()]])
        fault = f"the premium of {name} could rise to {last_premiums.max():.3g}, above the limit of {MAX_AMOUNT:,}."
        place = ("dynamics", "rate") if yearly_rise else ("pool", "salary_growth")
        reading.refuse(*place, fault=f"{fault} Lower the rate.")
    elif total > MAX_TOTAL * (1 + 1e-12):
        fault = f"capital and premiums add up to {total:.3g}, above the limit of {MAX_TOTAL:,}."
        reading.refuse(fault=f"{fault} Count in a larger unit.")


def check_corridor(reading: Reading, corridor: CorridorKeys, cohorts: Sequence[Cohort]) -> None:
    """Refuse a corridor with several portfolios or too low a threshold, and warn of a pricing table."""
    other = next((cohort for cohort in cohorts if cohort.portfolio != cohorts[0].portfolio), None)
    if other is not None:
        fault = f"the corridor has one fund for all, but {shown(cohorts[0].name)} and {shown(other.name)} differ"
        reading.refuse("pool", "rule", fault=f"{fault} in their portfolio. Give all the same, or change the rule.")

    threshold = corridor.safety_threshold
    least = 2 * reading.keys.pool.interest
    if threshold is not None and threshold < least:
        law = "by PFAV § 35 (4) the threshold is at least twice the interest of the funding ratio"
        reading.refuse(
            "corridor", "safety_threshold", fault=f"{threshold:g} is too low: {law}. Choose {least:g} or more."
        )

    if any(life.pricing != life.best_estimate for life in _lives(cohorts)):
        reading.warnings.append(TWO_TABLES)


def doubtful_rates(reading: Reading) -> Iterator[str]:
    """Yield a note for each rate that is so high that it may be meant in per cent."""
    keys = reading.keys
    sections: dict[tuple[str, ...], object] = {(name,): getattr(keys, name) for name in _SECTIONS_WITH_RATES}
    for name, fund in (keys.market.funds or {}).items():
        sections["market", "funds", name] = fund
    for place, section in sections.items():
        for key, least in PER_CENT_FROM.items():
            rate = getattr(section, key, None)
            if isinstance(rate, float) and abs(rate) >= least:
                yield f"{reading.origin.place(*place, key)}: {per_cent_doubt(rate)}"


def collect_notes(reading: Reading, cohorts: Sequence[Cohort], members: Members, years: int) -> tuple[str, ...]:
    """Return every note once: those so far, then those on keys with no effect, on rates and on the tables."""
    notes = reading.notes
    last_year = reading.keys.start_year + years - 1
    if late := np.count_nonzero(members.entry_year > last_year):
        notes.append(f"the run ends with {last_year}; members who would enter later: {late:,}.")
    if reading.keys.dynamics is not None and not members.premium.any():
        notes.append("nobody pays a premium, so [dynamics] has no effect.")
    if reading.keys.pool.salary_growth and not members.premium.any():
        notes.append("nobody pays a premium, so [pool] salary_growth has no effect.")
    if reading.keys.pool.sexes is not None and reading.keys.pool.members is None:
        notes.append("there is no members file, so [pool] sexes has no effect.")
    if reading.keys.pool.surrender_rate and reading.keys.pool.history is not None:
        notes.append("nothing is drawn beside a history, so only the surrenders that it lists take place.")
    if reading.keys.pool.retire == "birthday" and reading.keys.pool.members is None:
        notes.append("there is no members file, so [pool] retire has no effect.")
    notes += doubtful_rates(reading)
    tables = dict.fromkeys(
        table for life in _lives(cohorts) for table in (life.best_estimate, life.pricing, life.actual)
    )
    table_notes = [note for table in tables for note in table.notes]
    return tuple(dict.fromkeys(notes + table_notes))


def _lives(cohorts: Sequence[Cohort]) -> list[Cohort | Spouse]:
    """Return the cohorts, each followed by its spouses if it has any."""
    return [life for cohort in cohorts for life in (cohort, cohort.spouse) if life is not None]
