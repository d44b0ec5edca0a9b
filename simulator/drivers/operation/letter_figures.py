"""Gathers from a pool's folder the figures of a letter that no statement has."""

import csv
import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from ledger.folder import POOL
from ledger.manifest import Manifest
from ledger.model.periods import Period, cohort_of
from ledger.model.records import ONE
from ledger.statements.document import Statement
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.payments import debts, list_of, refunds
from simulator.drivers.operation.projections import SHORTFALL_WITHOUT_RISK, Projector, law_of_returns, weights_of
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.output.letters import CAUSES, Instalment, MemberYear
from simulator.output.letters.outlook import Increase, Outlook, PastReturn, PoolFacts, Saving
from simulator.scenario import MONEY
from simulator.settlement import News
from simulator.settlement.levels import Levels

_YEARS_OF_RETURNS = 5


class LetterFigures:
    """Those of a run or an operated pool. Only an open pool has coming pensions and outlooks."""

    def __init__(self, path: Path, manifest: Manifest, per_year: int) -> None:
        self._folder = Folder(path)
        self._manifest = manifest
        self._debts = debts(self._folder, manifest) if manifest.operated else {}
        self._refunds = refunds(self._folder, manifest) if manifest.operated else {}
        self._payables = cache(self._read_payables)
        self.outlooks: dict[str, Outlook] = {}
        self.coming: dict[str, Instalment] = {}
        if manifest.ledger is not None and not manifest.ledger.closed:
            standing = self._folder.state(manifest)["standing"]
            self.outlooks = dict(_outlooks(OpenPool.restored(standing)))
            self.coming = dict(_coming_pensions(OpenPool.restored(standing)))
        keys = manifest.scenario["pool"]
        self.pool = PoolFacts(
            has_corridor=keys["rule"] == "corridor",
            spreads=keys.get("spread", 1) > 1,
            returns=_past_returns(path / POOL, per_year)[-_YEARS_OF_RETURNS - 1 :],
        )

    def year_of(self, statement: Statement) -> MemberYear:
        """Return a member's last twelve months."""
        member = statement.member
        return MemberYear(
            statement,
            coming=self.coming.get(member),
            debt=self._debts.get(member, Decimal(0)),
            refund=self._refunds.get(member, Decimal(0)),
            payable=lambda period, kind: self._payables(period).get((member, kind)),
        )

    def warnings(self) -> Iterator[str]:
        """Yield what the operator should know of the projections before posting them."""
        savings = [outlook.saving for outlook in self.outlooks.values() if outlook.saving]
        if any("lower" in saving.projections for saving in savings):
            yield (
                f"some savers' portfolios have no volatility, so their bad case earns {100 * SHORTFALL_WITHOUT_RISK:g} "
                "points a year less than their best estimate. Check expected_return and volatility under [market]."
            )
        if not all(saving.projections for saving in savings):
            yield "a fixed dividend cannot be projected, so the savers' letters name no pension."

    def _read_payables(self, period: Period) -> dict[tuple[str, str], Decimal]:
        """Return what an opening's list has the bank pay, by member and kind. A run has no lists."""
        payables: dict[tuple[str, str], Decimal] = {}
        if self._manifest.operated and list_of(period) in self._manifest.signed_files:
            for row in Past(self._folder, self._manifest).payments(period):
                payables[row.member, row.kind] = payables.get((row.member, row.kind), 0) + Decimal(row.payable)
        return payables


def _past_returns(file: Path, per_year: int) -> list[PastReturn]:
    """Return the whole pool's return in each calendar year that has a settled period."""
    try:
        rows = [row for row in csv.DictReader(file.read_text("utf-8").splitlines()) if row["return"]]
        rates = {Period(int(row["year"]), int(row.get("period", 1)), per_year): Decimal(row["return"]) for row in rows}
    except (OSError, LookupError, TypeError, ValueError, ArithmeticError):
        raise InputError(
            f"{file} has no returns that can be read. `tontine audit` lists the folder's faults."
        ) from None
    returns = []
    for _, of_year in groupby(rates, lambda period: period.year):
        periods = list(of_year)
        growth = Decimal(math.prod(1 + rates[period] for period in periods))
        returns.append(PastReturn(first=periods[0], last=periods[-1], rate=growth - 1))
    return returns


def _coming_pensions(pool: OpenPool) -> Iterator[tuple[str, Instalment]]:
    """Yield each member's pension at the opening, with the causes that no statement has yet. It uses the pool up.

    Why it changed does not depend on how the period ends, so a settlement without events tells it, and is thrown away.
    """
    bookkeeper = pool.bookkeeper
    period = pool.period
    paid = bookkeeper.pensions(pool.current)
    no_growth = [1.0] * len(bookkeeper.scenario.market.funds)
    trial = bookkeeper.settle(pool.current, News(no_growth))
    pension_changes = pool.tracker.follow(trial.books)
    for member, account, amount in zip(paid.members.tolist(), paid.accounts.tolist(), paid.amounts, strict=True):
        factors = [getattr(pension_changes.get(account), cause, None) for cause in CAUSES]
        known = [Decimal(factor) / ONE for factor in factors if factor is not None]
        pension = Decimal(amount) / MONEY
        yield pool.names[member], Instalment(period=period, pension=pension, paid=pension, factors=known)


def _outlooks(pool: OpenPool) -> Iterator[tuple[str, Outlook]]:
    """Yield the outlook of each member. It uses the pool up."""
    bookkeeper = pool.bookkeeper
    holdings = bookkeeper.holdings
    scenario = bookkeeper.scenario
    accounts = pool.current.accounts
    members = np.flatnonzero(holdings.present)
    if not len(members):
        return
    unspread = bookkeeper.pricing.basis(pool.period, accounts, Levels(np.array([bookkeeper.level])))
    weights = weights_of(bookkeeper, accounts, pool.period.year)
    _, variances = law_of_returns(scenario, weights)
    savings = dict(_savings(pool))
    to_come = _to_come(pool, unspread.annuity[:, 0].tolist())
    funding_ratio = _funding_ratio(pool)
    for member, row in zip(members.tolist(), holdings.rows_in(accounts, members).tolist(), strict=True):
        account = int(accounts[row])
        cohort = bookkeeper.roster.cohorts[cohort_of(account)]
        outlook = Outlook(
            scenario=scenario,
            period=pool.period,
            portfolio=weights[row].tolist(),
            volatility=math.sqrt(variances[row]),
            spouse_share=cohort.spouse.share if cohort.spouse else 0.0,
            death_benefit=cohort.death_benefit,
            has_money_back=cohort.money_back,
            is_held=member in pool.holds.members,
            funding_ratio=funding_ratio,
            saving=savings.get(member),
            to_come=to_come[row],
        )
        yield pool.names[member], outlook


def _to_come(pool: OpenPool, unspread_factors: list[float]) -> list[float]:
    """Return by how much each account's pension would change without spreading. This year's results so far count."""
    spreads = pool.bookkeeper.scenario.spread > 1
    return [
        opening.capital / (factor * opening.pensions) - 1 if spreads and opening.pensions else 0.0
        for opening, factor in zip(pool.current.openings(), unspread_factors, strict=True)
    ]


def _funding_ratio(pool: OpenPool) -> float | None:
    """Return the corridor's funding ratio, once the opening has adjusted the pensions."""
    adjustment = pool.current.state.adjustment
    if adjustment is None or not adjustment.liabilities or not adjustment.factor:
        return None
    return int(adjustment.fund) * ONE**2 / (int(adjustment.liabilities) * int(adjustment.factor))


def _savings(pool: OpenPool) -> Iterator[tuple[int, Saving]]:
    """Yield each saver's plan. An early retirement that has been announced counts."""
    bookkeeper = pool.bookkeeper
    holdings = bookkeeper.holdings
    period = pool.period
    announced = np.where(holdings.present, pool.particulars.retirement, 0)
    for serial in np.unique(announced[announced > period.serial]).tolist():
        bookkeeper.plan_retirement(np.flatnonzero(announced == serial), Period.from_serial(serial, period.per_year))
    savers = np.flatnonzero(holdings.present & (pool.first_pensions(holdings.destination) > period.serial))
    is_projected = bookkeeper.scenario.dividend is None
    projector = Projector(bookkeeper, np.unique(holdings.destination[savers])) if is_projected else None
    openings = pool.current.openings()
    for member, row in zip(savers.tolist(), holdings.rows_in(pool.current.accounts, savers).tolist(), strict=True):
        account = int(holdings.destination[member])
        cohort = bookkeeper.roster.cohorts[cohort_of(account)]
        first_pension = cohort.first_pension(period.per_year)
        capital = openings[row].capital * int(holdings.units[member]) // max(openings[row].units, 1) / MONEY
        premium = int(holdings.premium[member]) // period.per_year / MONEY if holdings.has_premium[member] else 0.0
        increase = _increase(pool, member, premium, first_pension)
        premiums = _premiums(pool, premium, increase, first_pension)
        saving = Saving(
            first_pension=first_pension,
            age=first_pension.year - cohort.birth_year,
            capital=capital,
            premium=premium,
            increase=increase,
            projections=projector.projections(account, capital, premiums) if projector else {},
        )
        yield member, saving


def _increase(pool: OpenPool, member: int, premium: float, first_pension: Period) -> Increase | None:
    """Return the offer that a saver will have next January."""
    scenario = pool.bookkeeper.scenario
    dynamics = scenario.dynamics
    january = Period(pool.period.year + 1, 1, pool.period.per_year)
    if dynamics is None or not dynamics.rate or not premium or first_pension <= january:
        return None
    refusals_left = dynamics.accept.most_refusals - int(pool.particulars.refusals[member])
    if refusals_left <= 0:
        return None
    with_salary = premium * (1 + scenario.salary_growth)
    return Increase(
        year=january.year,
        rate=dynamics.rate,
        premium_if_accepted=with_salary * (1 + dynamics.rate),
        premium_if_declined=with_salary,
        is_declined=bool(pool.particulars.declined[member]),
        refusals_left=refusals_left,
    )


def _premiums(pool: OpenPool, premium: float, increase: Increase | None, first_pension: Period) -> list[float]:
    """Return a period's premium in each year from this one on, if the saver declines no further increase."""
    premiums = [premium]
    for year in range(pool.period.year + 1, first_pension.year + 1):
        premium *= 1 + pool.bookkeeper.scenario.salary_growth
        if increase and not (increase.is_declined and (year == increase.year or increase.refusals_left == 1)):
            premium *= 1 + increase.rate
        premiums.append(premium)
    return premiums
