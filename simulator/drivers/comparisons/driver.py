"""One comparison, from a scenario to a finished folder."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from ledger.text import to_cell
from simulator.drivers.comparisons.estimates import tables
from simulator.drivers.comparisons.jackknife import GROUPS
from simulator.drivers.comparisons.work import Choices, Comparing, with_own_cohorts
from simulator.drivers.studies.counts import equal_members
from simulator.drivers.studies.driver import Workers, checked_paths, load_variants, write_study
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.summary import MeasureKey
from simulator.errors import InputError
from simulator.inputs.files import checked_whole, shown, suggest
from simulator.output.comparison import Comparison
from simulator.output.paper import page
from simulator.output.results import REPORT
from simulator.output.results.comparison_folder import MANIFEST, OUTSIDE, STUDY_PAGE, ComparisonManifest
from simulator.output.results.cuts import HORIZON_YEARS
from simulator.output.study import Study
from simulator.output.words.wording import Wording
from simulator.scenario import RuleName, Scenario
from simulator.scenario.limits import MAX_AGE

_MOST_AVERSION = 10
_WORK_OF_MEMBER = 5
"""What it costs to follow one member on a path, counted in periods of one cohort."""
_USUAL_PATHS = (10_000, 5000, 2000, 1000, 500, 200)
_MOST_WORK = 10**9
"""Cohorts times periods times designs times paths. It takes a few minutes of one core."""
_MOST_SAMPLES = 7 * 10**7
"""Cohorts times years times rules times paths, up to the thousand paths from which a study keeps only histograms."""


def compare(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    rules: str | Sequence[str] | None = None,
    paths: int | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    risk_aversion: float = 3,
    to_age: int = 100,
    load: float | None = None,
    language: str = "en",
    currency: str = "",
    seed: int | None = None,
    changes: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Comparison:
    """Set some rules beside an insured annuity and drawdown, in the same futures, and write a board paper.

    The `rules` are by default the scenario's own, and `out` is runs/NAME-comparison. Without `paths` it takes as many
    as a few minutes allow, up to 10,000. The certainty equivalent has this `risk_aversion` and counts the ages up to
    `to_age`, at which drawdown ends. The insurer prices on the scenario's [annuity], whose load a `load` given here
    overrides. The paper is in the `language` "en" or "de", and shows amounts with the `currency`. The other arguments
    are those of `study`.
    """
    risk_aversion = _checked(risk_aversion, "the risk aversion", _MOST_AVERSION, "Most studies take 2 to 5.")
    to_age = checked_whole(to_age, "the age of --to-age", 1, MAX_AGE)
    load = None if load is None else _checked(load, "the load", 0.5, "Write 0.05 for 5 %.")
    wording = Wording(language, currency)
    crew = Workers.of(workers, scheduler, progress)
    paths = None if paths is None else checked_paths(paths, GROUPS)
    if rules is not None and "pool.rule" in (changes or ()):
        raise InputError("pool.rule is given by both --set and --rules. Leave it out of --set.")
    if load is not None and "annuity.load" in (changes or ()):
        raise InputError("annuity.load is given by both --set and --load. Leave one out.")
    variants = load_variants(scenario, seed, changes, None if rules is None else {"pool.rule": _rules(rules)})
    scenarios = [variant.scenario for variant in variants]
    first = scenarios[0]
    choices = Choices(risk_aversion=risk_aversion, to_age=to_age, load=first.annuity.load if load is None else load)
    manifest = _manifest(scenarios, choices)
    _check_pensions(first, choices.to_age, manifest.last_year)

    def finish(study: Study, further: Mapping[MeasureKey, Any]) -> None:
        """Add the comparison's files to the study's. The paper takes the place of the study's page."""
        for name, table in tables(with_own_cohorts(first), manifest.designs, further, choices).items():
            _write(table, study.folder / name)
        (study.folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
        (study.folder / REPORT).replace(study.folder / STUDY_PAGE)
        (study.folder / REPORT).write_text(page(Comparison(study, manifest), wording), "utf-8", newline="\n")

    work = Comparing(
        scenarios, paths or _usual_paths(first, len(scenarios)), StabilityCriteria(0.1, HORIZON_YEARS), choices
    )
    folder = Path("runs", f"{first.name}-comparison") if out is None else Path(out)
    return Comparison(Study(folder, write_study(variants, work, crew, folder, overwrite, finish)), manifest)


def _manifest(scenarios: Sequence[Scenario], choices: Choices) -> ComparisonManifest:
    """Return what comparison.json will hold. The scenarios differ only in their rule."""
    first = scenarios[0]
    insurer = first.annuity
    last_year = first.start_year + first.years - 1
    last_years_that_count = [min(cohort.birth_year + choices.to_age, cohort.last_year) for cohort in first.cohorts]
    return ComparisonManifest(
        format=2,
        designs=[*(scenario.rule for scenario in scenarios), *OUTSIDE],
        risk_aversion=choices.risk_aversion,
        to_age=choices.to_age,
        load=choices.load,
        last_year=last_year,
        cut_short=any(year > last_year for year in last_years_that_count),
        insurers_interest=insurer.interest,
        insurers_table=None if insurer.table is None else insurer.table.source,
    )


def _checked(value: object, name: str, most: float, hint: str) -> float:
    """Return a number from 0 to `most`, and refuse anything else."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is {shown(value)}. Give a number from 0 to {most:g}. {hint}")
    return float(value)


def _rules(rules: str | Sequence[str]) -> list[str]:
    """Return the pools' rules that the user named. The annuity and drawdown may be named, and are there in any case."""
    words = [str(word).strip().lower() for word in (rules.split(",") if isinstance(rules, str) else rules)]
    for word in words:
        if word not in (*get_args(RuleName), *OUTSIDE):
            raise InputError(f"--rules names {shown(word)}, which is no rule. {suggest(word, get_args(RuleName))}")
    named = [word for word in dict.fromkeys(words) if word not in OUTSIDE]
    if not named:
        raise InputError(f"--rules names no rule of a pool. Give some of {', '.join(get_args(RuleName))}.")
    return named


def _check_pensions(scenario: Scenario, to_age: int, last_year: int) -> None:
    """Refuse a scenario in which no pension counts, since there is nothing to compare."""
    members = scenario.members
    has_money = members.capital + members.premium > 0
    funded = {scenario.cohorts[place] for place in set(members.cohort[has_money].tolist())}
    firsts = [(cohort.first_pension(1).year, cohort.birth_year) for cohort in funded]
    ages = [year - birth_year for year, birth_year in firsts if year <= last_year]
    if not ages:
        remedy = "Give the members capital, or run more years: --set years=none follows them for life."
        raise InputError(f"nobody in {scenario.name} draws a pension by {last_year}. {remedy}")
    if min(ages) > to_age:
        raise InputError(f"--to-age is {to_age}, and nobody draws a pension before {min(ages)}. Give a higher age.")


def _usual_paths(scenario: Scenario, rules: int) -> int:
    """Return as many paths as time and memory allow.

    They depend on the scenario alone, so the same command gives the same files.
    """
    cohort_years = len(scenario.cohorts) * scenario.years
    work_of_design = cohort_years * scenario.periods_per_year
    if not equal_members(scenario):
        work_of_design += len(scenario.members) * _WORK_OF_MEMBER
    work_of_path = work_of_design * (rules + len(OUTSIDE))
    for paths in _USUAL_PATHS:
        samples = min(paths, 1000) * cohort_years * rules
        if paths * work_of_path <= _MOST_WORK and samples <= _MOST_SAMPLES:
            return paths
    return _USUAL_PATHS[-1]


def _write(table: pd.DataFrame, path: Path) -> None:
    """Write a table with ten digits of each figure and three of its error, as in a study's files."""
    cells = {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            digits = ".3g" if str(name).endswith("_error") else ".10g"
            # Adding 0 turns −0.0 into 0.0.
            cells[name] = ["" if math.isnan(figure) else format(figure + 0, digits) for figure in column.tolist()]
        else:
            cells[name] = list(map(to_cell, column))
    pd.DataFrame(cells).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
