"""A backtest: the real pension of each start, and which start was the worst."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ledger.layout import PageTable
from simulator.output.report.chart import BLUE, RED, Axis, Plot, Series
from simulator.output.report.page import Section
from simulator.output.report.views import View, featured
from simulator.output.results.backtest import Trough, has_prices, real_pensions, troughs, worst
from simulator.output.results.study_folder import BACKTEST, StudyFolder
from simulator.output.words.english import counted, percent, shortened

_MOST_VARIANTS = 5
_PALE = "#b4bcc6"
_OF_FIRST = Axis("Of the first pension", "percent")


class _Followed(NamedTuple):
    """A member whom the page follows, with the trough of each start."""

    view: View
    troughs: list[Trough]


def backtest(study: StudyFolder) -> Section | None:
    """Return the pension of each start, or None if the study is no backtest."""
    if study.backtest is None:
        return None
    views, scope = featured(study, _MOST_VARIANTS)
    followed = [_Followed(view, found) for view in views if (found := troughs(study, view.variant, view.member.cohort))]
    if not followed:
        return None
    lead = next((each for each in followed if each.view.leads), followed[0])
    is_real = has_prices(study, lead.view.variant)
    pension = "real pension" if is_real else "pension"
    trough = worst(lead.troughs)
    text = [
        f"The backtest opens the pool in each year from {lead.troughs[0].start} to {lead.troughs[-1].start}, and gives "
        "it the returns that followed. Deaths are drawn from the scenario's tables. The starts share most of their "
        "years, so no error is given, and a share of the paths is no chance for the future.",
        f"This section looks at the first {counted(study.horizon, 'year')} of a pension; {BACKTEST} has all of them. "
        f"Elsewhere on this page, years are the pool's own. {scope}",
        "" if is_real else "Prices do not change in this study, so no figure allows for inflation.",
    ]
    tables = [_of_starts(lead, pension)]
    if len(followed) > 1:
        tables.insert(0, _worst_starts(followed, pension))
    return Section(
        title="Backtest",
        text=text,
        charts=[*(_lines(each, pension) for each in followed), _lowest(lead, pension)],
        answer=_answer(lead, pension),
        figures=[(percent(trough.lowest), f"lowest {pension} over the first, in the worst start, {trough.start}")],
        tables=tables,
    )


def _answer(lead: _Followed, pension: str) -> str:
    """Tell of the worst start."""
    trough = worst(lead.troughs)
    if trough.lowest >= 1:
        return f"For {lead.view.subject}, the {pension} stays at its first level or above in every start."
    retired = "" if trough.retired == trough.start else f", with a first pension in {trough.retired}"
    return (
        f"For {lead.view.subject}, the worst start of the backtest is {trough.start}{retired}: the {pension} falls to "
        f"{percent(trough.lowest)} of the first after {counted(trough.after, 'year')}."
    )


def _lines(followed: _Followed, pension: str) -> Plot:
    """Chart the pension of every start, with the worst in front."""
    view = followed.view
    rows = real_pensions(view.study, view.variant, view.member.cohort)
    worst_start = worst(followed.troughs).start
    others: list[Series] = []
    in_front = []
    for start, own in () if rows is None else rows.groupby("start"):
        series = Series("" if others else "the other starts", own.after, own.real_pension_index, _PALE)
        if start == worst_start:
            in_front.append(replace(series, label=f"{worst_start}, the worst", colour=RED))
        else:
            others.append(series)
    title = f"The {pension} of each start: {shortened(view.label)}"
    return Plot(title, Axis("Years since the first pension", "count"), _OF_FIRST, [*others, *in_front])


def _lowest(lead: _Followed, pension: str) -> Plot:
    """Chart the lowest pension by the year of the start."""
    starts = np.array([trough.start for trough in lead.troughs])
    columns = Series("", starts, [trough.lowest for trough in lead.troughs], BLUE, kind="columns")
    title = f"The lowest {pension}: {shortened(lead.view.label)}"
    return Plot(title, Axis("Year of the start", "year"), _OF_FIRST, [columns])


def _worst_starts(followed: list[_Followed], pension: str) -> PageTable:
    """Return the table of each member's or variant's worst start."""
    whose = "Variant" if len(followed[0].view.study.variants) > 1 else "Member"
    rows = [(shortened(each.view.label), *_cells(worst(each.troughs))) for each in followed]
    return PageTable((whose, *_header(pension)), rows, "The worst start of each")


def _of_starts(lead: _Followed, pension: str) -> PageTable:
    """Return the table of all starts, each with the path that replays it."""
    rows = [(*_cells(trough), str(trough.start - lead.troughs[0].start + 1)) for trough in lead.troughs]
    return PageTable((*_header(pension), "Path"), rows, f"Each start, for {lead.view.subject}")


def _header(pension: str) -> tuple[str, ...]:
    return ("Start", f"Lowest {pension}", "After years", "In the last year shown")


def _cells(trough: Trough) -> tuple[str, ...]:
    return (str(trough.start), percent(trough.lowest), str(trough.after), percent(trough.last))
