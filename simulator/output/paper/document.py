"""Puts the parts of the board paper together, as a page or as a few lines of plain text."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ledger.layout import render
from simulator.output.paper import first_page, generations, later_pages, pictures, sensitivities
from simulator.output.paper.assumptions import assumed
from simulator.output.paper.cautions import cautions
from simulator.output.paper.findings import Findings
from simulator.output.paper.gains import gains
from simulator.output.paper.grids import Grid, Part
from simulator.output.paper.voice import Voice
from simulator.output.report.subjects.assumptions import scenario_keys
from simulator.output.report.svg import draw
from simulator.output.results.comparison_folder import ANNUITY, ComparisonFolder
from simulator.output.words.wording import Wording


def page(comparison: ComparisonFolder, wording: Wording) -> str:
    """Return the paper as one HTML page that needs nothing else."""
    findings = Findings(comparison)
    say = Voice(wording.language, wording.currency, findings.variants)
    blanks = _common_blanks(comparison, say)
    # The insurer's basis stands among the assumptions, with the load that was used.
    settings = {key: value for key, value in comparison.study.scenario.items() if key != "annuity"}
    return render(
        Path(__file__).with_name("paper.html"),
        say=partial(say, **blanks),
        draw=partial(draw, marks=say.marks),
        language=say.language,
        name=comparison.title or comparison.study.name,
        kind=say("common.kind"),
        facts=_facts(findings, say, blanks),
        designs=len(comparison.designs),
        is_backtest=findings.is_backtest,
        prices=findings.prices(say),
        verdict=first_page.verdict(findings, say),
        cautions=cautions(findings, say),
        pensions=pictures.pensions(findings, say),
        overview=first_page.overview(findings, say),
        explained=list(_explained(findings, say, blanks)),
        parts=list(_parts(findings, say, blanks)),
        assumed=list(assumed(findings, say)),
        appendix=[grid.plain() if findings.is_backtest else grid for grid in _appendix(findings, say)],
        typical=[grid.plain() if findings.is_backtest else grid for grid in later_pages.typical_grids(findings, say)],
        first_design=say.name(comparison.designs[0]),
        settings=scenario_keys(settings),
    )


def _explained(findings: Findings, say: Voice, blanks: dict[str, object]) -> Iterator[tuple[str, str]]:
    """Yield each kind of design with what it is."""
    for kind in dict.fromkeys(map(say.kind, findings.comparison.designs)):
        sentences = [say(f"is.{kind}", **blanks)]
        pools = [variant.scenario["pool"] for design, variant in findings.variants.items() if say.kind(design) == kind]
        if any(pool.get("spread", 1) > 1 for pool in pools):
            sentences.append(say("variant.spreading"))
        if kind == ANNUITY and not findings.quoted:
            sentences.append(say("insurer.stand_in"))
        named = [design for design in say.named if say.kind(design) == kind]
        yield say.listed(named) or say(f"design.{kind}"), " ".join(sentences)


def _parts(findings: Findings, say: Voice, blanks: dict[str, object]) -> Iterator[Part]:
    """Yield the sections between the first page and the assumptions."""
    comparison = findings.comparison
    yield from pictures.funding(findings, say)
    yield from pictures.stress(findings, say)
    yield from pictures.backtest(findings, say)

    sources = " ".join(sensitivities.sources_of_lead(findings, say))
    paragraphs = [text for text in (sources, *sensitivities.size_unknown(findings, say)) if text]
    grids = [
        *sensitivities.other_assumptions(findings, say),
        *sensitivities.cost_of_size(findings, say),
        first_page.choices(findings, say),
    ]
    yield Part(say("change.title"), paragraphs, grids=[grid.plain() for grid in grids])

    charts = later_pages.age_charts(comparison, say)
    keys = ["ages.text"]
    if findings.cut_short:
        keys.append("ages.held")
    if len(charts) > 1:
        keys.append("ages.second")
    title = say("ages.short_title" if findings.cut_short else "ages.title", **blanks)
    yield Part(title, [*gains(findings, say), " ".join(say(key, **blanks) for key in keys)], charts)
    yield from generations.entrants(findings, say)


def _appendix(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the tables of the whole pool, with their errors."""
    yield first_page.measures(findings, say)
    yield first_page.gaps(findings, say)
    yield from sensitivities.other_assumptions(findings, say)
    yield from sensitivities.leads(findings, say)
    yield from sensitivities.cost_of_size(findings, say)
    yield from later_pages.pool_grids(findings, say)
    yield from generations.grids(findings, say)
    yield from pictures.starts(findings, say)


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


def _facts(findings: Findings, say: Voice, blanks: dict[str, object]) -> list[str]:
    """Return the facts that stand under the title. Where variants differ in size, the first page's table tells."""
    rows = [findings.pool.rows[design] for design in findings.variants]
    size = []
    if len(set(map(findings.todays, rows))) == 1:
        capital = float(f"{rows[0]['opening_capital']:.9g}")
        size = [later_pages.members(say, findings.todays(rows[0])), say("common.capital", amount=say.money(capital))]
    return [
        *size,
        say("common.as_at", **blanks),
        *later_pages.entrants(say, findings.later_entrants),
        say("common.starts" if findings.is_backtest else "common.futures", **blanks),
    ]


def summary(comparison: ComparisonFolder) -> str:
    """Return the first page's answer and its table of measures, as plain text in English."""
    findings = Findings(comparison)
    say = Voice("en", "", findings.variants)
    study = comparison.study
    prices = "Pensions are in real terms" if findings.inflated else "There is no inflation"
    errors = "a backtest has no errors" if findings.is_backtest else "± is one Monte Carlo standard error"
    lines = [
        f"{comparison.title or study.name}: {study.paths:,} paths, seed {study.seed}",
        *first_page.verdict(findings, say),
        *gains(findings, say),
        *cautions(findings, say),
        "",
        *(say.heading(design) for design in findings.variants if say.heading(design) != say.name(design)),
        *_aligned(first_page.measures(findings, say)),
        "",
        f"{prices}; {errors}.",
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
