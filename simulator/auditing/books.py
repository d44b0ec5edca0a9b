"""Derives again what the contract was told of whole accounts: each basis, each return and the number of periods."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ledger.auditing.evidence import Evidence
from ledger.figures import factor
from ledger.findings import Findings, NotChecked
from ledger.folder import JOURNAL
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE, Balance, Basis, Books, Opened, Payout, Settled, Terms
from ledger.register.reader import stored_register
from simulator.auditing.differences import close
from simulator.auditing.expected_events import reason_not_to_draw
from simulator.auditing.known_inputs import KnownInputs
from simulator.auditing.stored_scenario import nameless_members
from simulator.events import PeriodEvents, World
from simulator.events.market import longevity, market
from simulator.scenario import WHOLE_PORTFOLIO, Event, Scenario
from simulator.settlement import Pricing
from simulator.settlement.arithmetic import Column, to_fixed_point
from simulator.settlement.cover import Covers, Movers, exact_covers

_WHOLE = ("payout", "portfolio", "money_back")
"""The fields of a basis that are no fractions, and so have no tolerance."""
_MOST_PERIODS_NAMED = 5


def openings(evidence: Evidence) -> Iterator[tuple[Period, Terms, Sequence[Opened | Settled]]]:
    """Yield each period's terms and accounts, and at the end those of a period that is still open."""
    reader = evidence.replay.reader
    for books in evidence.books:
        yield books.period, books.terms, books.accounts
    if reader.opened is not None:
        open_period = reader.first_terms.first_period.after(len(evidence.books))
        yield open_period, reader.terms, reader.opened


def check_basis(inputs: KnownInputs, findings: Findings) -> None:
    """Derive each account's pricing factors again.

    They may follow the ledger's own past: the level of mortality, what money back still promises, and the last
    instalments where pensions are spread.
    """
    settled = iter(inputs.evidence.books)
    trend = inputs.stored_scenario.longevity
    stage = inputs.stages[0]
    pricing = Pricing(stage.scenario, stage.scenario.cohorts)
    level = 1.0
    level_before_update: float | None = None
    last_closing: dict[int, Balance[int]] = {}
    books: Books | None = None
    for period, _, rows in openings(inputs.evidence):
        earlier_pricing = pricing
        earlier_cohorts = len(stage.scenario.cohorts)
        if inputs.stage(period) is not stage:
            stage = inputs.stage(period)
            pricing = Pricing(stage.scenario, stage.scenario.cohorts)

        accounts = np.array([row.account for row in rows], np.int64)
        guaranteed = np.array([_guaranteed(last_closing.get(row.account)) for row in rows]).reshape(-1, 1)
        covers = exact_covers(stage.scenario, books, inputs.roster(stage)) if books else None
        if covers is not None:
            covers = _with_founders(covers, inputs.evidence, period, rows, inhabited=list(last_closing))
        due = pricing.exact_basis(period, accounts, level, guaranteed, covers)
        if level_before_update is not None or inputs.declared(period).get("set"):
            # The prior factor of a cohort that is new at this opening explains no change, so any will do.
            prior = np.array([row.basis.prior_annuity for row in rows], object)
            old = cohort_of(accounts) < earlier_cohorts
            earlier = earlier_pricing.exact_basis(period, accounts[old], level_before_update or level, guaranteed[old])
            prior[old] = earlier.annuity
            due = due._replace(prior_annuity=prior)
        _compare_basis(period, rows, due, findings)

        books = next(settled, None)
        if books:
            last_closing = {row.account: row.closing for row in books.accounts if row.closing.alive}
            level_before_update = None
            if trend and trend.update and period.ends_year:
                level_before_update = level
                level = books.outcome.level / ONE


def _with_founders(
    covers: Covers, evidence: Evidence, january: Period, rows: Sequence[Opened | Settled], inhabited: list[int]
) -> Covers:
    """Add the accounts that are founded by an amendment. Only the register says from where their members come."""
    founded = [row.account for row in rows if row.moves.moved_members > 0 and row.account not in inhabited]
    if covers.of(np.array(founded, np.int64)).all():
        return covers
    with stored_register(evidence.folder, DESCRIPTIONS[evidence.manifest.format]) as register:
        moves = register.entries(None, balances_after=sys.maxsize, kinds=("leave", "arrive"))
        entries = [entry for entry in moves if entry.when == january.when]
    origins = {entry.member: entry.account for entry in entries if entry.kind == "leave"}
    arrivals = [entry for entry in entries if entry.kind == "arrive" and entry.member in origins]
    movers = Movers(
        origins=np.array([origins[entry.member] for entry in arrivals], np.int64),
        destinations=np.array([entry.account for entry in arrivals], np.int64),
        capital=np.array([entry.amount for entry in arrivals], float).reshape(-1, 1),
    )
    return covers.with_founders(movers, np.array(inhabited, np.int64))


def _guaranteed(balance: Balance[int] | None) -> float:
    """Return what money back still promises an account, as a share of its capital."""
    if balance and balance.payout == Payout.ANNUITY and balance.capital:
        return balance.guarantee * ONE // balance.capital / ONE
    return 1.0


def _compare_basis(period: Period, rows: Sequence[Opened | Settled], due: Basis[Column], findings: Findings) -> None:
    due_by_account = zip(*(column.tolist() for column in due), strict=True)
    for row, expected in zip(rows, due_by_account, strict=True):
        if row.basis == expected:
            continue
        for field, ours, theirs in zip(Basis._fields, expected, row.basis, strict=True):
            agrees = ours == theirs or (field not in _WHOLE and close(ours, theirs))
            if not agrees:
                findings.add(
                    JOURNAL, field, _shown(field, ours), _shown(field, theirs), period.year, row.account, period.number
                )


def _shown(field: str, figure: int) -> object:
    """Return a field of a basis as a finding shows it."""
    if field == "payout":
        return Payout(figure).name.lower()
    return figure if field in _WHOLE else factor(figure)


class _Figure(NamedTuple):
    """A factor that the scenario gives for a period, beside the one that the contract was told."""

    name: str
    due: int
    told: int

    @property
    def agrees(self) -> bool:
        """Whether the two differ by no more than floating point does."""
        return bool(close(self.due, self.told))


def check_returns(inputs: KnownInputs, findings: Findings) -> None:
    """Derive each return, price level and level of mortality again. A user's process can scale only the returns."""
    scenario = inputs.stored_scenario
    evidence = inputs.evidence
    if inputs.operated:
        evidence.not_proved["told"] = (
            "that the returns, events, later entrants, premiums and later tables are the true ones: "
            "this is no run but an operated pool, which is told them, whatever its scenario lists"
        )
        raise NotChecked("an operated pool is told each period's return")
    if _draws_market(scenario) and (reason := reason_not_to_draw()):
        evidence.not_proved["returns"] = "that the returns are those of the seed"
        raise NotChecked(reason)

    scaled = []
    for books, events in zip(evidence.books, _markets(scenario), strict=False):
        returns = _returns(scenario, events, books)
        figures = [
            _Figure("price level", to_fixed_point(events.prices), books.outcome.prices),
            _Figure("level of mortality", to_fixed_point(events.level), books.outcome.level),
        ]
        if not evidence.manifest.processes:
            figures = returns + figures
        elif not all(figure.agrees for figure in returns):
            scaled.append(books.period)
        for figure in figures:
            if not figure.agrees:
                period = books.period
                findings.add(
                    JOURNAL,
                    figure.name,
                    factor(figure.due),
                    factor(figure.told),
                    year=period.year,
                    period=period.number,
                )
    if scaled:
        periods = ", ".join(str(period) for period in scaled[:_MOST_PERIODS_NAMED])
        if len(scaled) > _MOST_PERIODS_NAMED:
            periods += f" and {len(scaled) - _MOST_PERIODS_NAMED:,} more periods"
        findings.warn(f"The returns of {periods} are not the scenario's. The run's own process may have scaled them.")


def _draws_market(scenario: Scenario) -> bool:
    """Return whether any return, or the level of mortality, comes from random numbers."""
    draws_returns = any(fund.volatility and fund.returns is None for fund in scenario.market.funds)
    draws_level = scenario.longevity and scenario.longevity.volatility
    return bool(scenario.market.past or draws_returns or draws_level)


def _returns(scenario: Scenario, events: PeriodEvents, books: Books) -> list[_Figure]:
    """Return each fund's growth in a period. A corridor is told only that of its one portfolio."""
    if scenario.corridor:
        names = ["1 + return"]
        growth = [float(np.dot(scenario.cohorts[0].portfolio, events.growth)) / WHOLE_PORTFOLIO]
    else:
        names = [f"1 + return of {fund.name}" for fund in scenario.market.funds]
        growth = list(events.growth)
    return [
        _Figure(name, to_fixed_point(due), told)
        for name, due, told in zip(names, growth, books.outcome.growth, strict=True)
    ]


def _markets(scenario: Scenario) -> Iterator[PeriodEvents]:
    """Run the market and the trend alone. The world waits for a member who never enters, and so has all its periods."""
    too_late = scenario.start_year + scenario.years
    nobody = nameless_members(cohort=np.zeros(1, np.int32), entry_year=np.array([too_late], np.int32))
    world = World(replace(scenario, members=nobody))
    world.start(market(world))
    if scenario.longevity:
        world.start(longevity(world, scenario.longevity))
    return world.run()


def check_periods(inputs: KnownInputs, findings: Findings) -> None:
    """Check that a run ends before its last year only once nobody is left, and nobody is still to enter."""
    scenario = inputs.stored_scenario
    settled = inputs.evidence.books
    if inputs.operated:
        raise NotChecked("an operated pool may end at any time")
    if not inputs.evidence.replay.whole:
        raise NotChecked("the journal cannot be replayed to its end")
    due = scenario.years * scenario.periods_per_year - (scenario.start_period - 1)
    if 0 < len(settled) < due:
        last = settled[-1]
        is_empty = not any(row.closing.alive for row in last.accounts)
        if is_empty and not _has_entrants_after(inputs, last.period):
            return
    findings.compare(JOURNAL, "number of periods", due, len(settled))


def _has_entrants_after(inputs: KnownInputs, last: Period) -> bool:
    """Return whether anyone is known to enter or to come back after this period, and before the scenario ends."""
    scenario = inputs.stored_scenario
    history = inputs.own.history if inputs.own else None
    if history is not None and np.any(history.of_kind(Event.REINSTATEMENT).time > last.start):
        return True
    of_cohorts = np.array([cohort.entry_year for cohort in scenario.cohorts])
    entry_years = np.concatenate([scenario.members.entry_year, inputs.members.entry_year, of_cohorts])
    return bool(np.any((entry_years > last.year) & (entry_years < scenario.start_year + scenario.years)))
