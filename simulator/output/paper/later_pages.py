"""Money's worth by age, and the appendix's tables of the pool and of typical members."""

from collections.abc import Iterator

from simulator.output.paper.findings import WORTH, Findings, Scores
from simulator.output.paper.first_page import aversion_name
from simulator.output.paper.grids import Grid, MeasureRow, corner, figures, side_by_side, span
from simulator.output.paper.voice import Voice
from simulator.output.report.chart import Axis, Bars, Chart, Plot, Series, line
from simulator.output.results.comparison_folder import OUTSIDE, ComparisonFolder
from simulator.output.results.measures import LATER_YEARS
from simulator.output.results.typical import Profile
from simulator.output.results.verdicts import CLEAR_ERRORS

_USES = ("pensions_share", "heirs_share", "surrendered_share", "left_share", "costs_share")
_LEAST_REACH = 0.01
"""An axis covers at least this much on each side of what is fair, so that rounding does not look like a transfer."""


def age_charts(comparison: ComparisonFolder, say: Voice) -> list[Chart]:
    """Chart money's worth under every design, and under the rules the same without costs. One age makes no curve."""
    ages = comparison.ages
    if ages.from_age.nunique() == 1:
        names = list(map(say.name, ages.design))
        worth = ages.moneys_worth.to_numpy()
        return [Bars(say("ages.bars"), say("ages.worth"), names, worth, list(map(say.percent, worth)))]

    def plot(title: str, unit: str, measure: str, fair: float, designs: tuple[str, ...]) -> Plot:
        """Return a line for each design, within the margin of its error."""
        margins = []
        lines = []
        for place, design in enumerate(designs):
            rows = ages[ages.design == design]
            figure = rows[measure]
            reach = CLEAR_ERRORS * rows[f"{measure}_error"]
            curve = line(say.name(design), rows.mean_age, figure, place)
            lines.append(curve)
            margins.append(Series("", rows.mean_age, figure + reach, curve.colour, "band", low=figure - reach))
        across = Axis(say("ages.age"), "count")
        up = Axis(say(unit), "percent", zero=False, reach=(fair - _LEAST_REACH, fair + _LEAST_REACH))
        return Plot(
            say(title),
            across,
            up,
            margins + lines,
            say("ages.caption") if ages[f"{measure}_error"].notna().any() else "",
        )

    rules = comparison.designs[: -len(OUTSIDE)]
    return [
        plot(title="ages.chart", unit="ages.worth", measure="moneys_worth", fair=1, designs=comparison.designs),
        plot(title="ages.transfers", unit="ages.transfer", measure="transfer", fair=0, designs=rules),
    ]


def pool_grids(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield the tables of where the money goes, and of the pension's worth by age and by risk aversion."""
    pool = findings.pool
    uses = [use for use in _USES if any(abs(row[use]) > 5e-4 for row in pool.rows.values())]
    yield side_by_side(say, say("ages.uses"), (MeasureRow(say(f"use.{use}"), pool, use) for use in uses), judged=False)
    if len(findings.bands) > 1:
        lines = (MeasureRow(_band_name(findings, band, say), band, WORTH) for band in findings.bands)
        yield side_by_side(say, say("ages.equivalents"), lines)
    yield _aversion_grid(findings, say)


def _band_name(findings: Findings, band: Scores, say: Voice) -> str:
    """Write a band's ages, and how many members it has."""
    ages = band.facts["from_age"], band.facts["to_age"]
    later = findings.cohorts.later_entrants[findings.cohorts.age.between(*ages)].sum()
    if findings.comparison.todays_members:
        later = 0
    today = band.facts["members"] - later
    counts = [members(say, today)] if today else []
    return f"{span(*ages)} ({', '.join([*counts, *entrants(say, later)])})"


def _aversion_grid(findings: Findings, say: Voice) -> Grid:
    """Return the figures behind the first page's ranking, at the chosen load."""
    comparison = findings.comparison
    aversions = sorted(set(comparison.ranking.risk_aversion))
    rows = []
    for aversion in aversions:
        own = findings.ranking(aversion, comparison.load).to_dict("records")
        cells = figures(say, own, WORTH, findings.ranking_lead(aversion, comparison.load).sole)
        rows.append((aversion_name(say, aversion, aversions), cells))
    header = [say("ranking.aversion"), *(say.name(design) for design in comparison.designs)]
    return Grid(say("ranking.figures"), header, rows, corner(say, len(comparison.designs)))


def members(say: Voice, number: float) -> str:
    """Write a number of members, as in "3,000 members"."""
    return say("common.member" if number == 1 else "common.members", number=say.number(number))


def entrants(say: Voice, number: float) -> list[str]:
    """Write a number of later entrants, or nothing where there are none."""
    if not number:
        return []
    return [say("common.entrant" if number == 1 else "common.entrants", number=say.number(number))]


def typical_grids(findings: Findings, say: Voice) -> Iterator[Grid]:
    """Yield a table for each typical member, under a description. A cohort's name is added only to tell two apart."""
    headings = [
        say("typical.heading", role=say(f"typical.{member.role}"), age=member.age, year=member.entry_year)
        for member in findings.members
    ]
    for heading, (member, scores) in zip(headings, findings.members.items(), strict=True):
        title = heading if headings.count(heading) == 1 else f"{heading} ({member.cohort})"
        text = " ".join(_circumstances(member, scores, say))
        yield side_by_side(say, title, _member_measures(scores, say), text=text)


def _circumstances(member: Profile, scores: Scores, say: Voice) -> Iterator[str]:
    """Tell what a typical member has, pays in and leaves to a spouse."""
    facts = scores.facts
    yield say("typical.capital", amount=say.money(facts["capital"]))
    if member.first_year > member.entry_year:
        if facts["premium"] > 0:
            yield say("typical.saves", amount=say.money(facts["premium"]))
        yield say("typical.retires", year=member.first_year)
    if member.couples:
        yield say("typical.spouse", share=say.percent(facts["spouse_share"], None))
    if member.members > 1:
        yield say("typical.mean", number=say.number(member.members))


def _member_measures(scores: Scores, say: Voice) -> Iterator[MeasureRow]:
    for measure in (WORTH, "real_first_pension"):
        yield MeasureRow(say(f"measure.{measure}"), scores, measure)
    for years in LATER_YEARS:
        yield MeasureRow(say("measure.later", years=years), scores, f"real_pension_{years}")
        yield MeasureRow(say("measure.later_bad", years=years), scores, f"real_pension_{years}_bad")
    for measure in ("cut_chance", "cut_chance_over_5", "cut_depth", "moneys_worth", "heirs"):
        yield MeasureRow(say(f"measure.{measure}"), scores, measure)
