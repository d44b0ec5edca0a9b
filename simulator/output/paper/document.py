"""Puts the parts of the board paper together, as a page or as a few lines of plain text."""

from functools import partial
from pathlib import Path

from ledger.layout import render
from simulator.output.paper import first_page, later_pages
from simulator.output.paper.findings import Findings
from simulator.output.paper.gains import gains
from simulator.output.paper.grids import Grid
from simulator.output.report.subjects.assumptions import scenario_keys
from simulator.output.report.svg import draw
from simulator.output.results.comparison_folder import ComparisonFolder
from simulator.output.words.wording import Wording


def page(comparison: ComparisonFolder, say: Wording) -> str:
    """Return the paper as one HTML page that needs nothing else."""
    findings = Findings(comparison)
    blanks = _common_blanks(comparison, say)
    # The insurer's basis stands among the assumptions, with the load that was used.
    settings = {key: value for key, value in comparison.study.scenario.items() if key != "annuity"}
    return render(
        Path(__file__).with_name("paper.html"),
        say=partial(say, **blanks),
        draw=partial(draw, marks=say.marks),
        language=say.language,
        name=comparison.study.name,
        kind=say("common.kind"),
        facts=_facts(findings, say, blanks),
        comparison=comparison,
        quoted=findings.quoted,
        prices=say("common.real" if findings.inflated else "common.nominal", **blanks),
        verdict=first_page.verdict(findings, say),
        gains=gains(findings, say),
        measures=first_page.measures(findings, say),
        choices=first_page.choices(findings, say),
        charts=later_pages.age_charts(comparison, say),
        pool_grids=list(later_pages.pool_grids(findings, say)),
        typical=list(later_pages.typical_grids(findings, say)),
        assumed=list(later_pages.assumed(comparison, say)),
        settings=scenario_keys(settings),
    )


def _common_blanks(comparison: ComparisonFolder, say: Wording) -> dict[str, object]:
    """Return the values for the blanks that any text of the template may have."""
    study = comparison.study
    interest = comparison.insurers_interest
    if interest is None:
        interest = study.scenario["pool"]["interest"]
    return {
        "year": study.scenario["start_year"],
        "last_year": comparison.last_year,
        "paths": say.number(study.paths),
        "to_age": comparison.to_age,
        "load": say.percent(comparison.load, None),
        "interest": say.percent(interest, None),
    }


def _facts(findings: Findings, say: Wording, blanks: dict[str, object]) -> list[str]:
    """Return the facts that stand under the title."""
    pool = findings.pool.facts
    capital = float(f"{pool['opening_capital']:.9g}")
    later = pool["later_entrants"]
    return [
        later_pages.members(say, pool["members"] - later),
        say("common.capital", amount=say.money(capital)),
        say("common.as_at", **blanks),
        *later_pages.entrants(say, later),
        say("common.futures", **blanks),
    ]


def summary(comparison: ComparisonFolder) -> str:
    """Return the first page's answer and its table of measures, as plain text in English."""
    findings = Findings(comparison)
    say = Wording("en", "")
    study = comparison.study
    prices = "Pensions are in real terms" if findings.inflated else "There is no inflation"
    lines = [
        f"{study.name}: {study.paths:,} paths, seed {study.seed}",
        *first_page.verdict(findings, say),
        *gains(findings, say),
        "",
        *_aligned(first_page.measures(findings, say)),
        "",
        f"{prices}; ± is one Monte Carlo standard error.",
    ]
    return "\n".join(lines).replace("\u00a0", " ").replace("\u2060", "")


def _aligned(grid: Grid) -> list[str]:
    """Return a table as lines of text whose columns stand one below the other."""
    rows = [grid.header]
    for name, cells in grid.rows:
        texts = [f"{cell.text} {cell.error}".strip() for cell in cells]
        rows.append([name, *texts])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
