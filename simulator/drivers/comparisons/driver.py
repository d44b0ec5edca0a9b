"""One comparison, from a scenario to a finished folder."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ledger.text import to_cell
from simulator.drivers.comparisons.cautions import cautions
from simulator.drivers.comparisons.designs import load_designs, same_lives
from simulator.drivers.comparisons.estimates import tables
from simulator.drivers.comparisons.groups import has_todays_pensions, pensioned
from simulator.drivers.comparisons.jackknife import GROUPS
from simulator.drivers.comparisons.work import Choices, Comparing
from simulator.drivers.studies.counts import equal_members
from simulator.drivers.studies.driver import Workers, checked_paths, write_study
from simulator.drivers.studies.given import default_paths
from simulator.drivers.studies.income import StabilityCriteria
from simulator.drivers.studies.summary import MeasureKey
from simulator.errors import InputError
from simulator.inputs.files import checked_whole, shown
from simulator.output.comparison import Comparison
from simulator.output.paper import page
from simulator.output.results import REPORT
from simulator.output.results.comparison_folder import COHORTS, MANIFEST, OUTSIDE, STUDY_PAGE, ComparisonManifest
from simulator.output.results.cuts import HORIZON_YEARS
from simulator.output.study import Study
from simulator.output.words.wording import Wording
from simulator.scenario import Scenario
from simulator.scenario.limits import MAX_AGE

_MOST_AVERSION = 10
_MOST_DISCOUNT = 0.2
_LONGEST_TITLE = 120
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
    discount: float = 0,
    vary: Mapping[str, Iterable[object]] | None = None,
    design: Mapping[str, Mapping[str, object]] | None = None,
    name: str | None = None,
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

    The `rules` are by default the scenario's own. Each variant of `vary` is a design as well. In place of both,
    `design` may map names to the changes that make each design. `out` is runs/NAME-comparison. Without `paths` it takes
    as many as a few minutes allow, up to 10,000. The certainty equivalent has this `risk_aversion` and yearly
    `discount`, and counts the ages up to `to_age`, at which drawdown ends. The insurer prices on the scenario's
    [annuity], whose load a `load` given here overrides. The paper has the title `name`, is in the `language` "en" or
    "de", and shows amounts with the `currency`. The other arguments are those of `study`.
    """
    risk_aversion = _checked(risk_aversion, "the risk aversion", _MOST_AVERSION, "Most studies take 2 to 5.")
    to_age = checked_whole(to_age, "the age of --to-age", 1, MAX_AGE)
    load = None if load is None else _checked(load, "the load", 0.5, "Write 0.05 for 5 %.")
    discount = _checked(discount, "the discount", _MOST_DISCOUNT, "Write 0.02 for 2 %.")
    _check_title(name)
    wording = Wording(language, currency)
    crew = Workers.of(workers, scheduler, progress)
    paths = None if paths is None else checked_paths(paths, GROUPS)
    if load is not None and "annuity.load" in (changes or ()):
        raise InputError("annuity.load is given by both --set and --load. Leave one out.")
    variants = load_designs(scenario, seed=seed, changes=changes, rules=rules, vary=vary, design=design)
    pools = {design_name: variant.scenario for design_name, variant in variants.items()}
    scenarios = list(pools.values())
    first = scenarios[0]
    choices = Choices(
        risk_aversion=risk_aversion, to_age=to_age, load=first.annuity.load if load is None else load, discount=discount
    )
    manifest = _manifest(first, list(pools), choices, name)
    _check_pensions(first, choices.to_age, manifest.last_year)
    if paths is None:
        paths = default_paths(scenarios, GROUPS) if first.market.given else _usual_paths(first, len(scenarios))
    loaded = list(variants.values())
    work = Comparing(scenarios, paths, StabilityCriteria(0.1, HORIZON_YEARS), choices, same_lives(loaded))

    def finish(study: Study, further: Mapping[MeasureKey, Any]) -> None:
        """Add the comparison's files to the study's. The paper takes the place of the study's page."""
        by_file = tables(pools, work, further)
        for file, table in by_file.items():
            _write(table, study.folder / file)
        manifest.cautions = cautions(pools, by_file[COHORTS], study.warnings)
        (study.folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
        (study.folder / REPORT).replace(study.folder / STUDY_PAGE)
        (study.folder / REPORT).write_text(page(Comparison(study, manifest), wording), "utf-8", newline="\n")

    folder = Path("runs", f"{first.name}-comparison") if out is None else Path(out)
    return Comparison(Study(folder, write_study(loaded, work, crew, folder, overwrite, finish)), manifest)


def _manifest(first: Scenario, pools: Sequence[str], choices: Choices, title: str | None) -> ComparisonManifest:
    """Return what comparison.json will hold, from the first design's scenario. The cautions are added later."""
    insurer = first.annuity
    last_year = first.start_year + first.years - 1
    todays_members = has_todays_pensions(first, choices.to_age)
    in_pool = [cohort for cohort in first.cohorts if cohort.entry_year <= first.start_year or not todays_members]
    last_years_that_count = [min(cohort.birth_year + choices.to_age, cohort.last_year) for cohort in in_pool]
    return ComparisonManifest(
        format=2,
        designs=[*pools, *OUTSIDE],
        risk_aversion=choices.risk_aversion,
        to_age=choices.to_age,
        load=choices.load,
        last_year=last_year,
        cut_short=any(year > last_year for year in last_years_that_count),
        insurers_interest=insurer.interest,
        insurers_table=None if insurer.table is None else insurer.table.source,
        discount=choices.discount,
        title=title,
        todays_members=todays_members,
    )


def _checked(value: object, name: str, most: float, hint: str) -> float:
    """Return a number from 0 to `most`, and refuse anything else."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is {shown(value)}. Give a number from 0 to {most:g}. {hint}")
    return float(value)


def _check_title(title: object) -> None:
    """Refuse a title that is not one short line."""
    is_line = isinstance(title, str) and title.strip() and title.isprintable() and len(title) <= _LONGEST_TITLE
    if title is not None and not is_line:
        raise InputError(f"--name is {shown(title)}. Give one line of up to {_LONGEST_TITLE} characters.")


def _check_pensions(scenario: Scenario, to_age: int, last_year: int) -> None:
    """Refuse a scenario in which no pension counts, since there is nothing to compare."""
    ages = pensioned(scenario).values()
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
