"""Derives again what the contract was told of whole accounts: each basis, each return and the number of periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ledger.auditing.evidence import Evidence
from ledger.figures import factor
from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL
from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE, Balance, Basis, Opened, Payout, Settled, Terms
from simulator.auditing.course import check_draws
from simulator.auditing.differences import close
from simulator.auditing.inquiry import Inquiry
from simulator.events import PeriodEvents, World
from simulator.events.market import longevity, market
from simulator.scenario import WHOLE_PORTFOLIO, Members, Scenario
from simulator.scenario.names import Names
from simulator.settlement import Pricing
from simulator.settlement.arithmetic import Column, to_fixed_point

_WHOLE = ("payout", "portfolio", "money_back")
"""The fields of a basis that are no fractions, and so have no tolerance."""


def openings(evidence: Evidence) -> Iterator[tuple[Period, Terms, Sequence[Opened | Settled]]]:
    """Each period's terms and accounts, and at the end those of a period that is still open."""
    reader = evidence.replay.reader
    yield from ((books.period, books.terms, books.accounts) for books in evidence.books)
    if reader.opened is not None:
        yield reader.first_terms.first_period.after(len(evidence.books)), reader.terms, reader.opened


def check_basis(inquiry: Inquiry, findings: Findings) -> None:
    """A basis may follow the ledger's own past: the level of mortality, and what money back still promises."""
    settled, trend = iter(inquiry.evidence.books), inquiry.kept.longevity
    stage, level, closing = inquiry.stages[0], 1.0, dict[int, Balance[int]]()
    pricing, earlier_level = Pricing(stage.scenario, stage.scenario.cohorts), None
    for period, _, rows in openings(inquiry.evidence):
        earlier, earlier_cohorts = pricing, len(stage.scenario.cohorts)
        if inquiry.stage(period) is not stage:
            stage = inquiry.stage(period)
            pricing = Pricing(stage.scenario, stage.scenario.cohorts)
        accounts = np.array([row.account for row in rows], np.int64)
        guaranteed = np.array([_guaranteed(closing.get(row.account)) for row in rows]).reshape(-1, 1)
        due = pricing.exact_basis(period, accounts, level, guaranteed)
        if earlier_level is not None or inquiry.declared(period).get("set"):
            # The prior factor of a cohort that is new at this opening explains no change, so any will do.
            prior, old = (
                np.array([row.basis.prior_annuity for row in rows], object),
                cohort_of(accounts) < earlier_cohorts,
            )
            prior[old] = earlier.exact_basis(period, accounts[old], earlier_level or level, guaranteed[old]).annuity
            due = due._replace(prior_annuity=prior)
        _compare(period, rows, due, findings)

        if books := next(settled, None):
            closing, earlier_level = {row.account: row.closing for row in books.accounts if row.closing.alive}, None
            if trend and trend.update and period.ends_year:
                earlier_level, level = level, books.outcome.level / ONE


def _guaranteed(balance: Balance[int] | None) -> float:
    if balance and balance.payout == Payout.ANNUITY and balance.capital:
        return balance.guarantee * ONE // balance.capital / ONE
    return 1.0


def _compare(period: Period, rows: Sequence[Opened | Settled], due: Basis[Column], findings: Findings) -> None:
    for row, expected in zip(rows, zip(*(column.tolist() for column in due), strict=True), strict=True):
        if row.basis == expected:
            continue
        for field, ours, theirs in zip(Basis._fields, expected, row.basis, strict=True):
            if ours != theirs and (field in _WHOLE or not close(ours, theirs)):
                shown = (_shown(field, ours), _shown(field, theirs))
                findings.add(JOURNAL, field, *shown, period.year, row.account, period.number)


def _shown(field: str, figure: int) -> object:
    return Payout(figure).name.lower() if field == "payout" else figure if field in _WHOLE else factor(figure)


def check_returns(inquiry: Inquiry, findings: Findings) -> None:
    """A user's process can scale the returns, and nothing else of these."""
    scenario, evidence = inquiry.kept, inquiry.evidence
    if inquiry.operated:
        evidence.not_proved["told"] = (
            "that the returns, events, later entrants, premiums and later tables are the true ones: "
            "this is no run but an operated pool, which is told them, whatever its scenario lists"
        )
        raise NotChecked("an operated pool is told each period's return")
    funds, trend = scenario.market, scenario.longevity
    is_drawn = (
        funds.past or any(f.volatility and f.returns is None for f in funds.funds) or (trend and trend.volatility)
    )
    if is_drawn and (fault := check_draws()):
        evidence.not_proved["returns"] = "that the returns are those of the seed"
        raise NotChecked(fault)
    scaled = []
    for books, events in zip(evidence.books, _markets(scenario), strict=False):
        names, growth, told = [f"1 + return of {fund.name}" for fund in funds.funds], events.growth, books.outcome
        if scenario.corridor:
            names, growth = ["1 + return"], (float(np.dot(scenario.cohorts[0].portfolio, growth)) / WHOLE_PORTFOLIO,)
        figures = [*zip(names, growth, told.growth, strict=True)]
        if evidence.manifest.processes:
            scaled += [books.period] * any(not close(to_fixed_point(due), found) for _, due, found in figures)
            figures = []
        figures += [("price level", events.prices, told.prices), ("level of mortality", events.level, told.level)]
        for what, due, found in figures:
            if not close(to_fixed_point(due), found):
                findings.add(
                    JOURNAL,
                    what,
                    factor(to_fixed_point(due)),
                    factor(found),
                    books.period.year,
                    None,
                    books.period.number,
                )
    if scaled:
        periods = ", ".join(map(str, scaled[:5])) + (f" and {len(scaled) - 5:,} more periods" if scaled[5:] else "")
        findings.warn(f"The returns of {periods} are not the scenario's. The run's own process may have scaled them.")


def _markets(scenario: Scenario) -> Iterator[PeriodEvents]:
    """A world with no other process. It waits for a member who never enters, and so runs through all its periods."""
    cohort, too_late = np.zeros(1, np.int32), np.array([scenario.start_year + scenario.years], np.int32)
    world = World(replace(scenario, members=Members(Names(), cohort, too_late, *np.zeros((2, 1), np.int64))))
    world.start(market(world))
    if scenario.longevity:
        world.start(longevity(world, scenario.longevity))
    return world.run()


def check_periods(inquiry: Inquiry, findings: Findings) -> None:
    """A run ends before its last year only once nobody is left, and nobody is still to enter."""
    scenario, history = inquiry.kept, inquiry.evidence.books
    if inquiry.operated:
        raise NotChecked("an operated pool may end at any time")
    if not inquiry.evidence.replay.whole:
        raise NotChecked("the journal cannot be replayed to its end")
    due, end = scenario.years * scenario.periods_per_year, scenario.start_year + scenario.years
    if 0 < len(history) < due and not any(row.closing.alive for row in history[-1].accounts):
        years = [scenario.members.entry_year, inquiry.members.entry_year, [c.entry_year for c in scenario.cohorts]]
        if not any(((np.array(some) > history[-1].period.year) & (np.array(some) < end)).any() for some in years):
            return
    findings.compare(JOURNAL, "number of periods", due, len(history))
