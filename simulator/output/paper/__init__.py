"""The board paper: a comparison's results for readers who are not actuaries."""

from functools import partial
from pathlib import Path

from ledger.layout import render
from simulator.output.paper import first_page, later_pages
from simulator.output.paper.findings import Standings
from simulator.output.paper.wording import Wording
from simulator.output.report.subjects.assumptions import scenario_keys
from simulator.output.report.svg import draw
from simulator.output.results.comparison import Comparison

__all__ = ["Wording", "page", "summary"]


def page(comparison: Comparison, say: Wording) -> str:
    """One HTML page that needs nothing else."""
    found, study = Standings(comparison), comparison.study
    pool, year = found.pool.facts, study.scenario["start_year"]
    interest = comparison.insurers_interest
    blanks = {
        "year": year,
        "last_year": comparison.last_year,
        "paths": say.number(study.paths),
        "to_age": comparison.to_age,
        "load": say.percent(comparison.load, None),
        "interest": say.percent(study.scenario["pool"]["interest"] if interest is None else interest, None),
    }
    capital = float(f"{pool['opening_capital']:.9g}")
    later = pool["later_entrants"]
    return render(
        Path(__file__).with_name("paper.html"),
        say=partial(say, **blanks),
        draw=partial(draw, marks=say.marks),
        language=say.language,
        name=study.name,
        kind=say("common.kind"),
        facts=[
            later_pages.members(say, pool["members"] - later),
            say("common.capital", amount=say.money(capital)),
            say("common.as_at", **blanks),
            *later_pages.entrants(say, later),
            say("common.futures", **blanks),
        ],
        comparison=comparison,
        quoted=found.quoted,
        prices=say("common.real" if found.inflated else "common.nominal", **blanks),
        verdict=first_page.verdict(found, say),
        gains=first_page.gains(found, say),
        measures=first_page.measures(found, say),
        choices=first_page.choices(found, say),
        charts=later_pages.age_charts(comparison, say),
        pool_grids=list(later_pages.pool_grids(found, say)),
        typical=list(later_pages.typical_grids(found, say)),
        assumed=list(later_pages.assumed(comparison, say)),
        # The insurer's basis stands among the assumptions, with the load that was used.
        settings=scenario_keys({key: keys for key, keys in study.scenario.items() if key != "annuity"}),
    )


def summary(comparison: Comparison) -> str:
    """The first page's answer and its table of measures, in English."""
    found, say = Standings(comparison), Wording("en", "")
    grid = first_page.measures(found, say)
    rows = [grid.header, *([name, *(f"{c.text} {c.error}".strip() for c in cells)] for name, cells in grid.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines = [
        f"{comparison.study.name}: {comparison.study.paths:,} paths, seed {comparison.study.seed}",
        *first_page.verdict(found, say),
        *first_page.gains(found, say),
        "",
        *table,
        "",
        f"{'Pensions are in real terms' if found.inflated else 'There is no inflation'}; "
        "± is one Monte Carlo standard error.",
    ]
    return "\n".join(lines).replace("\u00a0", " ").replace("\u2060", "")
