"""Judges each table that an operator sets or first uses, by its q beside the earlier one or the pool's others.

A member inherits in proportion to their q, so a table is the operator's simplest way to favour someone.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from ledger.findings import Findings, NotChecked
from ledger.model.periods import Period, cohort_of
from ledger.text import counted
from simulator.auditing.books import openings
from simulator.auditing.known_inputs import KnownInputs
from simulator.errors import InputError
from simulator.mortality import Table
from simulator.scenario import Cohort
from simulator.scenario.model import Spouse

_MOST_SHOWN = 4


class _Use(NamedTuple):
    """A table, with one life that is on it."""

    table: Table
    cohort: str
    birth_year: int
    entry_age: int

    def age_in(self, year: int) -> int:
        """Return the life's age, or that of its entry if it has not entered yet."""
        return max(year - self.birth_year, self.entry_age)

    def q_on(self, table: Table, year: int) -> float | None:
        """Return the q that a table gives this life in a year, if it has one."""
        age = self.age_in(year)
        selected_at = max(self.entry_age, min(table.youngest(self.birth_year), age))
        try:
            return float(table.rates(selected_at, self.birth_year)[age - selected_at])
        except (InputError, IndexError):
            return None


def check_rates(inputs: KnownInputs, findings: Findings) -> None:
    """Warn of each table that is set, and of each that is first used after the first opening."""
    if not inputs.operated:
        raise NotChecked("a run has the tables of its scenario")
    rates_of = cache(partial(_all_rates, year=inputs.stored_scenario.start_year))
    known: dict[object, Table] = {}
    stage = inputs.stages[0]
    last_places: list[int] = []
    for period, _, rows in openings(inputs.evidence):
        earlier = stage
        stage = inputs.stage(period)
        cohorts = stage.scenario.cohorts
        if stage is not earlier:
            before = _uses(earlier.scenario.cohorts[place] for place in last_places)
            after = list(_uses(cohorts[place] for place in last_places))
            _warn_of_set_tables(inputs, period, zip(before, after, strict=True), findings)
            known = {rates_of(use.table): use.table for use in after}

        places = sorted({cohort_of(row.account) for row in rows})
        new_places = sorted(set(places).difference(last_places))
        others = list(known.values())
        for use in _uses(cohorts[place] for place in new_places):
            rates = rates_of(use.table)
            if rates not in known and period != inputs.stages[0].since:
                findings.warn(_first_use(period, use, others))
            known.setdefault(rates, use.table)
        last_places = places


def _uses(cohorts: Iterable[Cohort]) -> Iterator[_Use]:
    """Yield the tables by which the estates are shared and the pensions priced, for members and for spouses."""
    for cohort in cohorts:
        lives: list[Cohort | Spouse] = [cohort, cohort.spouse] if cohort.spouse else [cohort]
        for life in lives:
            for table in (life.best_estimate, life.pricing):
                entry_age = cohort.entry_year - life.birth_year
                yield _Use(table=table, cohort=cohort.name, birth_year=life.birth_year, entry_age=entry_age)


def _all_rates(table: Table, year: int) -> tuple[object, ...]:
    """Return what tells a table from the others: its origin, and all the rates of someone who is 65 in a year."""
    birth_year = year - 65
    youngest = table.youngest(birth_year)
    return table.source, *(table.rates(youngest, birth_year).tolist() if youngest <= table.last_age else ())


def _warn_of_set_tables(
    inputs: KnownInputs, period: Period, uses: Iterable[tuple[_Use, _Use]], findings: Findings
) -> None:
    """Name the tables that were set, with the lowest and the highest change of q among the cohorts on each."""
    declared = inputs.declared(period).get("set", {})
    names = sorted({".".join(key.split(".")[:2]) for key in declared if key.startswith("tables")})
    if not names:
        return
    changes: dict[Table, dict[str, float]] = {}
    for old, new in uses:
        before = old.q_on(old.table, period.year)
        after = new.q_on(new.table, period.year)
        if before is not None and after is not None and before != after:
            words = f"at age {new.age_in(period.year)} in {new.cohort:.80}, from {before:.4g} to {after:.4g}"
            changes.setdefault(new.table, {})[f"{words}{_times(after, before)}"] = after / max(before, 1e-12)
    sentences = [f"From {period} on, the operator set {', '.join(names):.200}."]
    for table, factors in changes.items():
        extremes = dict.fromkeys([max(factors, key=factors.__getitem__), min(factors, key=factors.__getitem__)])
        sentences.append(f"On {table.source:.120}, q goes {', and '.join(extremes)}.")
    if not changes:
        sentences.append("That changes no member's q for this year, though it may change those of later years.")
    findings.warn(" ".join(sentences))


def _first_use(period: Period, use: _Use, others: Sequence[Table]) -> str:
    """Return the warning of a table on which nobody was before."""
    q = use.q_on(use.table, period.year) or 0.0
    beside = sorted({(rate, other.source) for other in others if (rate := use.q_on(other, period.year)) is not None})
    shown = [f"{rate:.4g} on {source:.80}{_times(q, rate)}" for rate, source in beside[:_MOST_SHOWN]]
    if len(beside) > _MOST_SHOWN:
        shown.append(f"more on {counted(len(beside) - _MOST_SHOWN, 'other table')}")
    comparison = f"beside {'; '.join(shown)}" if shown else "and no other table of the pool has that age"
    return (
        f"In {period} the cohort {use.cohort:.80} is the first on the table {use.table.source:.120}. "
        f"Its q at age {use.age_in(period.year)} is {q:.4g}, {comparison}."
    )


def _times(new: float, old: float) -> str:
    return f" (a factor of {new / old:.3g})" if old else ""
