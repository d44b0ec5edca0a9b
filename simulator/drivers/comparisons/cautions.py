"""A comparison's warnings as data, so that the paper can word them for a board."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from simulator.drivers.comparisons.groups import mean_money
from simulator.gains.check import COLUMNS, first_year_check
from simulator.gains.last_survivors import last_survivor_warnings
from simulator.inputs.checks import TWO_TABLES
from simulator.output.results.comparison_folder import OTHER, Caution
from simulator.output.results.verdicts import MATERIAL
from simulator.scenario import Scenario


def cautions(pools: Mapping[str, Scenario], by_cohort: pd.DataFrame, of_study: Sequence[str]) -> list[Caution]:
    """Return the comparison's own warnings, and then each of the study's."""
    of_rules = [caution for design, scenario in pools.items() for caution in _of_rule(design, scenario)]
    known = tuple(caution.text for caution in of_rules)
    others = [Caution(key=OTHER, blanks={}, text=text) for text in of_study if not text.endswith(known)]
    return [*_of_winding_up(by_cohort), *_of_members(pools), *of_rules, *others]


def _of_winding_up(by_cohort: pd.DataFrame) -> Iterator[Caution]:
    """Yield a warning for each design that hands a material share to some cohort only because the fund ends."""
    for design, share in by_cohort.groupby("design", sort=False).wind_up_share.max().items():
        if share > MATERIAL:
            text = (
                f"under {design}, a cohort gets {100 * share:.1f} % of what it paid in from reserves that are handed "
                "out only because the fund winds up or the simulation ends. See wind_up_share in comparison.csv."
            )
            yield Caution(key="winds_up", blanks={"design": str(design), "share": float(share)}, text=text)


def _of_members(pools: Mapping[str, Scenario]) -> Iterator[Caution]:
    """Yield a warning where later entrants count as today's members, or designs start with different money."""
    first = next(iter(pools.values()))
    members = first.members
    is_old_cohort = np.array([cohort.entry_year <= first.start_year for cohort in first.cohorts])
    mixed = int((is_old_cohort[members.cohort] & (members.entry_year > first.start_year)).sum())
    if mixed:
        text = f"{mixed:,} later entrants join a cohort of today's members, and count with it for the whole pool."
        yield Caution(key="mixed_cohorts", blanks={"members": mixed}, text=text)
    for design, scenario in pools.items():
        if not np.allclose(mean_money(scenario.members), mean_money(members), rtol=MATERIAL):
            text = (
                f"under {design}, members bring other capital or premiums than under the first design, so a higher "
                "pension need not be the better bargain. Give all designs the same capital and premiums."
            )
            yield Caution(key="unequal_money", blanks={"design": design}, text=text)


def _of_rule(design: str, scenario: Scenario) -> Iterator[Caution]:
    """Yield the study's warnings on whether a rule is lawful and fair."""
    if TWO_TABLES in scenario.warnings:
        yield Caution(key="two_tables", blanks={"design": design}, text=TWO_TABLES)
    rows, warnings = first_year_check(scenario)
    gains = [float(row[COLUMNS.index("expected_gain")]) for row in rows]
    of_last_survivors = last_survivor_warnings(scenario) if warnings else []
    for text in warnings:
        if text in of_last_survivors:
            yield Caution(key="last_survivors", blanks={"design": design}, text=text)
        else:
            blanks: dict[str, str | float] = {"design": design, "loss": max(-min(gains), 0), "gain": max(*gains, 0)}
            yield Caution(key="unfair_rule", blanks=blanks, text=text)
