"""What follows the first page: money's worth by age, typical members, and the assumptions."""

from collections.abc import Iterator, Mapping
from typing import Any

from simulator.drivers.comparisons.pensions import LATER_YEARS
from simulator.output.paper.findings import Standing, Standings
from simulator.output.paper.first_page import WORTH, aversion_name
from simulator.output.paper.grids import Grid, MeasureRow, corner, figures, side_by_side, span
from simulator.output.paper.wording import Wording
from simulator.output.report.chart import Axis, Bars, Chart, Plot, Series, line
from simulator.output.results.comparison import OUTSIDE, Comparison
from simulator.output.results.verdicts import CLEAR_ERRORS

_USES = ("pensions_share", "heirs_share", "surrendered_share", "left_share", "costs_share")
_LEAST_REACH = 0.01
"""An axis covers at least this much on each side of what is fair, so that rounding does not look like a transfer."""


def age_charts(comparison: Comparison, say: Wording) -> list[Chart]:
    """Money's worth under every design, and under the rules the same without costs. One age makes no curve."""
    ages, across = comparison.ages, Axis(say("ages.age"), "count")
    if ages.from_age.nunique() == 1:
        names, worth = [say(f"design.{design}") for design in ages.design], ages.moneys_worth.to_numpy()
        return [Bars(say("ages.chart"), say("ages.worth"), names, worth, list(map(say.percent, worth)))]

    def plot(title: str, unit: str, measure: str, fair: float, designs: tuple[str, ...]) -> Plot:
        margins, lines = [], []
        for place, design in enumerate(designs):
            rows = ages[ages.design == design]
            x, y, reach = rows.mean_age, rows[measure], CLEAR_ERRORS * rows[f"{measure}_error"]
            lines.append(line(say(f"design.{design}"), x, y, place))
            margins.append(Series("", x, y + reach, lines[-1].colour, "band", low=y - reach))
        up = Axis(say(unit), "percent", zero=False, reach=(fair - _LEAST_REACH, fair + _LEAST_REACH))
        return Plot(say(title), across, up, margins + lines, say("ages.caption"))

    return [
        plot("ages.chart", "ages.worth", "moneys_worth", 1, comparison.designs),
        plot("ages.transfers", "ages.transfer", "transfer", 0, comparison.designs[: -len(OUTSIDE)]),
    ]


def pool_grids(found: Standings, say: Wording) -> Iterator[Grid]:
    """Where the money goes, and the worth of the pension by age and by risk aversion."""
    pool = found.pool
    uses = [use for use in _USES if any(abs(row[use]) > 5e-4 for row in pool.rows.values())]
    yield side_by_side(say, say("ages.uses"), (MeasureRow(say(f"use.{use}"), pool, use) for use in uses), judged=False)
    if len(found.bands) > 1:
        lines = (MeasureRow(_band_name(found, band, say), band, WORTH) for band in found.bands)
        yield side_by_side(say, say("ages.equivalents"), lines)
    yield _aversion_grid(found, say)


def _band_name(found: Standings, band: Standing, say: Wording) -> str:
    ages = band.facts["from_age"], band.facts["to_age"]
    later = found.cohorts.later_entrants[found.cohorts.age.between(*ages)].sum()
    today = band.facts["members"] - later
    counts = [members(say, today)] if today else []
    return f"{span(*ages)} ({', '.join([*counts, *entrants(say, later)])})"


def _aversion_grid(found: Standings, say: Wording) -> Grid:
    """The figures behind the first page's ranking, at the chosen load."""
    comparison = found.comparison
    aversions = sorted(set(comparison.ranking.risk_aversion))
    rows = []
    for aversion in aversions:
        own = found.ranking(aversion, comparison.load).to_dict("records")
        cells = figures(say, own, WORTH, found.ranking_lead(aversion, comparison.load).sole)
        rows.append((aversion_name(say, aversion, aversions), cells))
    header = [say("ranking.aversion"), *(say(f"design.{design}") for design in comparison.designs)]
    return Grid(say("ranking.figures"), header, rows, corner(say, len(comparison.designs)))


def members(say: Wording, number: float) -> str:
    """As in "3,000 members"."""
    return say("common.member" if number == 1 else "common.members", number=say.number(number))


def entrants(say: Wording, number: float) -> list[str]:
    """As in "180 later entrants", or nothing where there are none."""
    return [say("common.entrant" if number == 1 else "common.entrants", number=say.number(number))] if number else []


def typical_grids(found: Standings, say: Wording) -> Iterator[Grid]:
    """A table for each typical member, who goes by a description. A cohort's name is added only to tell two apart."""
    headings = [
        say("typical.heading", role=say(f"typical.{member.role}"), age=member.age, year=member.entry_year)
        for member in found.members
    ]
    for heading, (member, standing) in zip(headings, found.members.items(), strict=True):
        facts, saves = standing.facts, member.first_year > member.entry_year
        text = [
            say("typical.capital", amount=say.money(facts["capital"])),
            say("typical.saves", amount=say.money(facts["premium"])) * (saves and facts["premium"] > 0),
            say("typical.retires", year=member.first_year) * saves,
            say("typical.spouse", share=say.percent(facts["spouse_share"], None)) * member.couples,
            say("typical.mean", number=say.number(member.members)) * (member.members > 1),
        ]
        lines = [MeasureRow(say(f"measure.{name}"), standing, name) for name in (WORTH, "real_first_pension")]
        lines += [
            MeasureRow(say(f"measure.later{case}", years=years), standing, f"real_pension_{years}{case}")
            for years in LATER_YEARS
            for case in ("", "_bad")
        ]
        lines += [
            MeasureRow(say(f"measure.{n}"), standing, n) for n in ("cut_chance", "cut_depth", "moneys_worth", "heirs")
        ]
        title = heading if headings.count(heading) == 1 else f"{heading} ({member.cohort})"
        yield side_by_side(say, title, lines, text=" ".join(filter(None, text)))


def assumed(comparison: Comparison, say: Wording) -> Iterator[tuple[str, str]]:
    """The main assumptions in words, each with its name."""
    study = comparison.study
    pool, market, costs = (study.scenario[part] for part in ("pool", "market", "costs"))

    def rate(key: str, value: Any) -> str:
        if isinstance(value, int | float) or value is None:
            return say(f"assumed.{key}", rate=say.percent(value, None)) if value else say("assumed.none")
        return say("assumed.below")

    yield say("assumed.interest"), say.percent(pool["interest"], None)
    yield say("assumed.escalation"), rate("yearly", pool["escalation"])
    yield say("assumed.returns"), _returns(market, say)
    from_file = any(isinstance(market.get(key), Mapping) for key in ("returns", "resample"))
    yield say("assumed.inflation"), rate("yearly", market.get("inflation", "" if from_file else None))
    yield say("assumed.periods"), str(pool["periods_per_year"])
    yield say("assumed.costs"), "; ".join(rate(*cost) for cost in costs.items() if cost[1]) or say("assumed.none")
    for variant in study.variants:
        if keys := variant.scenario.get("corridor"):
            rates = {key: say.percent(value, None) for key, value in keys.items() if isinstance(value, int | float)}
            yield say("design.corridor"), say("assumed.corridor", **rates)
    tables = study.variants[0].mortality
    alike = len(set(map(tuple, tables.values()))) == 1
    for role, sources in list(tables.items())[: 1 if alike else None]:
        yield say("assumed.mortality" if alike else f"assumed.{role}"), "; ".join(sources)
    yield say("assumed.insurer"), _insurer(comparison, say)
    trend = study.scenario.get("longevity", {})
    yield say("assumed.trend"), rate("volatility", trend.get("shocks") or trend.get("volatility"))
    yield say("assumed.seed"), str(study.seed)


def _insurer(comparison: Comparison, say: Wording) -> str:
    interest = comparison.insurers_interest
    return say(
        "assumed.insurers_basis",
        interest=say("assumed.pools_interest") if interest is None else say.percent(interest, None),
        load=say.percent(comparison.load, None),
        table=comparison.insurers_table or say("assumed.pools_tables"),
    )


def _returns(market: Mapping[str, Any], say: Wording) -> str:
    if any(market.get(key) for key in ("funds", "returns", "resample")):
        return say("assumed.below")
    expected, volatility = (say.percent(market[key], None) for key in ("expected_return", "volatility"))
    return say("assumed.drawn", expected=expected, volatility=volatility)
