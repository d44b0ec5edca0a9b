"""One comparison, from a scenario to a finished folder."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from ledger.text import to_cell
from simulator.drivers.comparisons.estimates import tables
from simulator.drivers.comparisons.jackknife import GROUPS
from simulator.drivers.comparisons.work import Choices, Comparing
from simulator.drivers.studies.counts import equal_members
from simulator.drivers.studies.driver import Crew, checked_paths, conduct, load_variants
from simulator.drivers.studies.income import Yardstick
from simulator.drivers.studies.summary import Key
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
_USUAL_PATHS = (10_000, 5000, 2000, 1000, 500, 200)
_MOST_WORK = 10**9
"""Cohorts times periods times designs times paths. It takes a few minutes of one core."""
_MOST_KEPT = 7 * 10**7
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
    wording, crew = Wording(language, currency), Crew.of(workers, scheduler, progress)
    paths = None if paths is None else checked_paths(paths, GROUPS)
    if rules is not None and "pool.rule" in (changes or ()):
        raise InputError("pool.rule is given by both --set and --rules. Leave it out of --set.")
    if load is not None and "annuity.load" in (changes or ()):
        raise InputError("annuity.load is given by both --set and --load. Leave one out.")
    variants = load_variants(scenario, seed, changes, None if rules is None else {"pool.rule": _rules(rules)})
    scenarios, first = [variant.scenario for variant in variants], variants[0].scenario
    insurer = first.annuity
    choices = Choices(risk_aversion=risk_aversion, to_age=to_age, load=insurer.load if load is None else load)
    last_year = first.start_year + first.years - 1
    _check_pensions(first, choices.to_age, last_year)
    manifest = ComparisonManifest(
        format=2,
        designs=[*(each.rule for each in scenarios), *OUTSIDE],
        **choices._asdict(),
        last_year=last_year,
        cut_short=any(min(c.birth_year + choices.to_age, c.last_year) > last_year for c in first.cohorts),
        insurers_interest=insurer.interest,
        insurers_table=None if insurer.table is None else insurer.table.source,
    )

    def finish(study: Study, further: Mapping[Key, Any]) -> None:
        for name, table in tables(first, manifest.designs, further, choices).items():
            _write(table, study.folder / name)
        (study.folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n", "utf-8", newline="\n")
        (study.folder / REPORT).replace(study.folder / STUDY_PAGE)
        (study.folder / REPORT).write_text(page(Comparison(study, manifest), wording), "utf-8", newline="\n")

    work = Comparing(scenarios, paths or _usual_paths(first, len(scenarios)), Yardstick(0.1, HORIZON_YEARS), choices)
    folder = Path("runs", f"{first.name}-comparison") if out is None else Path(out)
    return Comparison(Study(folder, conduct(variants, work, crew, folder, overwrite, finish)), manifest)


def _checked(value: object, name: str, most: float, hint: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(f"{name} is {shown(value)}. Give a number from 0 to {most:g}. {hint}")
    return float(value)


def _rules(rules: str | Sequence[str]) -> list[str]:
    """The annuity and drawdown may be named, and are there in any case."""
    words = [str(word).strip().lower() for word in (rules.split(",") if isinstance(rules, str) else rules)]
    for word in words:
        if word not in (*get_args(RuleName), *OUTSIDE):
            raise InputError(f"--rules names {shown(word)}, which is no rule. {suggest(word, get_args(RuleName))}")
    if not (named := [word for word in dict.fromkeys(words) if word not in OUTSIDE]):
        raise InputError(f"--rules names no rule of a pool. Give some of {', '.join(get_args(RuleName))}.")
    return named


def _check_pensions(scenario: Scenario, to_age: int, last_year: int) -> None:
    """Without a pension there is nothing to compare."""
    members = scenario.members
    funded = {scenario.cohorts[place] for place in set(members.cohort[members.capital + members.premium > 0].tolist())}
    firsts = [(cohort.first_pension(1).year, cohort.birth_year) for cohort in funded]
    if not (ages := [year - birth_year for year, birth_year in firsts if year <= last_year]):
        remedy = "Give the members capital, or run more years: --set years=none follows them for life."
        raise InputError(f"nobody in {scenario.name} draws a pension by {last_year}. {remedy}")
    if min(ages) > to_age:
        raise InputError(f"--to-age is {to_age}, and nobody draws a pension before {min(ages)}. Give a higher age.")


def _usual_paths(scenario: Scenario, rules: int) -> int:
    """As many as time and memory allow. They depend on the scenario alone, so the same command gives the same files."""
    rows = len(scenario.cohorts) * scenario.years
    work = (rows * scenario.periods_per_year + len(scenario.members) * _follows_members(scenario)) * (rules + 2)
    fitting = (n for n in _USUAL_PATHS if n * work <= _MOST_WORK and min(n, 1000) * rows * rules <= _MOST_KEPT)
    return next(fitting, _USUAL_PATHS[-1])


def _follows_members(scenario: Scenario) -> int:
    """What one member costs on a path, counted in periods of one cohort."""
    return 0 if equal_members(scenario) else 5


def _write(table: pd.DataFrame, path: Path) -> None:
    """Ten digits of a figure, and three of its error, as in a study's files."""
    cells = {}
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            digits = ".3g" if str(name).endswith("_error") else ".10g"
            cells[name] = [format(figure + 0, digits) if figure == figure else "" for figure in column.tolist()]
        else:
            cells[name] = list(map(to_cell, column))
    pd.DataFrame(cells).to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
