"""The rows of cohorts.csv and pool.csv, and the accounts' figures in the register, exactly as the books give them.

A row is first made as cells by name. The format's description then says which of them it has, and in which order.
"""

from collections.abc import Iterator, Sequence

from ledger.figures import Directory, ResultsFile, factor, money
from ledger.folder import COHORTS, POOL
from ledger.formats.descriptions import NEWEST, Description
from ledger.model import values
from ledger.model.entries import AccountFigures
from ledger.model.pension_changes import PensionChange, PensionChanges, still_to_come, with_pension_changes
from ledger.model.periods import HealthClass, class_of, cohort_of, standard_account
from ledger.model.records import ONE, Books, Payout, Rule, Settled, Terms, release_share
from ledger.text import to_cell

COHORT_COLUMNS = NEWEST.cohort_columns
"""Those of a new ledger."""
_CLASSES = [health_class.name.lower() for health_class in HealthClass]
_NO_CHANGE = PensionChange(pension_index=ONE, real_index=None)
"""Stands in for an account that pays no pension."""
_Cells = dict[str, str]


def tables(
    terms: Terms, history: Sequence[Books], directory: Directory, format: Description = NEWEST
) -> tuple[ResultsFile, ResultsFile]:
    """Return pool.csv and cohorts.csv. No row is made before it is asked for."""

    def pool() -> Iterator[list[str]]:
        prices = ONE
        for books in history:
            yield pool_row(books, prices, format)
            prices = books.outcome.prices or ONE

    def cohorts(*, sees_total_loss: bool) -> Iterator[list[str]]:
        for books, pension_changes, prices in with_pension_changes(history, sees_total_loss=sees_total_loss):
            yield from cohort_rows(books, directory, pension_changes, prices, format)

    pool_file = ResultsFile(file=POOL, columns=pool_columns(terms, format), rows=pool())
    cohorts_file = ResultsFile(
        file=COHORTS,
        columns=format.cohort_columns,
        rows=cohorts(sees_total_loss=True),
        earlier_rows=cohorts(sees_total_loss=False) if format.admits_index_blind_to_total_loss else (),
    )
    return pool_file, cohorts_file


def pool_columns(terms: Terms, format: Description = NEWEST) -> tuple[str, ...]:
    """Return the columns of pool.csv."""
    return format.corridor_columns if terms.rule == Rule.CORRIDOR else format.pool_columns


def cohort_rows(
    books: Books, directory: Directory, pension_changes: PensionChanges, prices: int, format: Description = NEWEST
) -> list[list[str]]:
    """Return a row for each account that has members. `prices` is the price level at the period's opening."""
    rows = []
    for row in books.accounts:
        if row.opening.alive:
            cells = _account_cells(books, row, directory, prices)
            cells |= _pension_cells(pension_changes.get(row.account))
            rows.append([cells[column] for column in format.cohort_columns])
    return rows


def pool_row(books: Books, prices: int, format: Description = NEWEST) -> list[str]:
    """Return the sums of a period. `prices` is the price level at its opening."""
    rows = books.accounts
    outcome = books.outcome
    amounts = list(map(_amounts, rows))
    cells = {
        "year": str(books.period.year),
        "period": str(books.period.number),
        "alive": str(sum(row.opening.alive for row in rows)),
        "entrants": str(sum(row.moves.entrants for row in rows)),
        "pensioners": str(sum(row.opening.alive for row in rows if row.basis.payout != Payout.SAVING)),
        "deaths": str(sum(row.endings.deaths for row in rows)),
        "expected_deaths": factor(sum(row.opening.alive * row.basis.q for row in rows)),
        "spouse_deaths": str(sum(row.endings.spouse_deaths for row in rows)),
        "surrendered": str(sum(row.endings.surrenders for row in rows)),
        "closing_alive": str(sum(row.closing.alive for row in rows)),
        "return": _return(books),
        "price_level": factor(prices) if outcome.prices else "",
        "mortality_level": factor(outcome.level) if outcome.level else "",
        "real_pensions": _real(sum(row.opening.pensions for row in rows), books, prices),
    }
    cells |= _corridor_cells(books)

    def total(column: str) -> str:
        return money(sum(of_account[column] for of_account in amounts))

    return [cells[column] if column in cells else total(column) for column in pool_columns(books.terms, format)]


def account_figures(books: Books, directory: Directory, pension_changes: PensionChanges) -> list[AccountFigures]:
    """Return the figures of each open account, in ascending order.

    A cohort's standard account is among them even if it is empty, as a member starts there after an erasure.
    """
    figures: dict[int, AccountFigures] = {}
    for row in books.accounts:
        standard = standard_account(row.account)
        if standard != row.account and standard not in figures:
            figures[standard] = _empty_figures(books, standard, directory)
        figures[row.account] = _figures(books, row, directory, pension_changes.get(row.account, _NO_CHANGE))
    return list(figures.values())


def _empty_figures(books: Books, account: int, directory: Directory) -> AccountFigures:
    cohort = directory[cohort_of(account)]
    return AccountFigures(
        year=books.period.year,
        period=books.period.number,
        periods_per_year=books.period.per_year,
        account=account,
        cohort=cohort["name"],
        birth_year=cohort["birth_year"],
    )


def _figures(books: Books, row: Settled, directory: Directory, pension_change: PensionChange) -> AccountFigures:
    cohort = directory[cohort_of(row.account)]
    endings = row.endings
    sharing = row.sharing
    untouched_units = row.opening.units - endings.ended_units - endings.spouse_units - endings.member_units
    worth, slack = values.opening_worth(books, row)
    return AccountFigures(
        year=books.period.year,
        period=books.period.number,
        periods_per_year=books.period.per_year,
        account=row.account,
        cohort=cohort["name"],
        birth_year=cohort["birth_year"],
        units=row.opening.units,
        pensions=row.opening.pensions,
        inheritance=sharing.inheritance,
        death_benefits=sharing.death_benefits,
        ended_units=endings.ended_units,
        kept_units=untouched_units + sharing.spouse_kept + sharing.member_kept,
        closing_capital=row.closing.capital,
        closing_units=row.closing.units,
        worth=worth,
        slack=slack,
        premium_share=values.premium_share(books.terms),
        pension_price=values.pension_price(row),
        closing_worth=values.worth(row.closing),
        change=pension_change.change,
        change_investment=pension_change.investment,
        change_mortality=pension_change.mortality,
        change_basis=pension_change.basis,
        change_rest=pension_change.rest,
        capital=row.opening.capital,
        costs=row.opening.costs,
        contribution_cost=books.terms.contribution_cost,
        growth=sharing.grown - _invested(row),
        surrender_costs=sharing.surrender_costs,
        inheriting_units=row.opening.units if books.terms.rule == Rule.OVERLAY else 0,
    )


def _account_cells(books: Books, row: Settled, directory: Directory, prices: int) -> _Cells:
    period = books.period
    cohort = directory[cohort_of(row.account)]
    cells = {
        "year": str(period.year),
        "period": str(period.number),
        "cohort": to_cell(cohort["name"]),
        "class": _CLASSES[class_of(row.account)],
        "age": str(period.year - cohort["birth_year"]),
        "status": "saver" if row.basis.payout == Payout.SAVING else "pensioner",
        "couples": "1" if row.basis.spouse_share else "0",
        "q": factor(row.basis.q),
        "annuity": factor(row.basis.annuity // period.per_year),
        "still_to_come": _factor_or_empty(still_to_come(row.basis)),
        "alive": str(row.opening.alive),
        "deaths": str(row.endings.deaths),
        "spouse_deaths": str(row.endings.spouse_deaths),
        "surrendered": str(row.endings.surrenders),
        "closing_alive": str(row.closing.alive),
        "real_pensions": _real(row.opening.pensions, books, prices),
    }
    for column, amount in _amounts(row).items():
        cells[column] = money(amount)
    return cells


def _amounts(row: Settled) -> dict[str, int]:
    """Return an account's money by column. pool.csv has the sums of these."""
    opening = row.opening
    sharing = row.sharing
    return {
        "capital": opening.capital - opening.contributions + opening.premium_costs + row.moves.paid_out,
        "contributions": opening.contributions,
        "pensions": opening.pensions,
        "growth": sharing.grown - _invested(row),
        "estate": sharing.estate,
        "inheritance": sharing.inheritance,
        "death_benefits": sharing.bequests + sharing.death_benefits,
        "closing_capital": row.closing.capital,
        "costs": opening.premium_costs + opening.costs + sharing.surrender_costs,
        # In the tables `surrenders` is money and `surrendered` counts members. The records have it the other way round.
        "surrenders": sharing.surrendered,
        "bequests": sharing.bequests,
        "expected_estate": release_share(row.basis) * (sharing.grown - row.for_heirs) // ONE,
        "withdrawals": row.moves.paid_out,
    }


def _pension_cells(pension_change: PensionChange | None) -> _Cells:
    """Return the cells that say how a pension stands and why it changed. They are empty where there is none."""
    known = pension_change or _NO_CHANGE
    return {
        "pension_index": factor(pension_change.pension_index) if pension_change else "",
        "real_pension_index": _factor_or_empty(known.real_index),
        "change": _factor_or_empty(known.change),
        "change_investment": _factor_or_empty(known.investment),
        "change_mortality": _factor_or_empty(known.mortality),
        "change_basis": _factor_or_empty(known.basis),
        "change_rest": _factor_or_empty(known.rest),
    }


def _corridor_cells(books: Books) -> _Cells:
    adjustment = books.adjustment
    reserves = books.reserves
    if adjustment is None or reserves is None:
        return {}
    return {
        "funding_ratio": factor(adjustment.funding_ratio) if adjustment.liabilities else "",
        "adjustment": factor(adjustment.factor),
        "credited_return": factor(reserves.credited - ONE) if adjustment.savers_capital else "",
        "savers_reserve": money(reserves.savers_reserve),
        "reserve_released": money(adjustment.reserve_released),
        "safety_reserve": money(reserves.safety_reserve),
        "safety_contributions": money(sum(row.to_safety_reserve for row in books.accounts)),
        "safety_released": money(adjustment.safety_released),
        "safety_fed": money(reserves.safety_fed),
    }


def _factor_or_empty(fixed_point: int | None) -> str:
    return "" if fixed_point is None else factor(fixed_point)


def _real(amount: int, books: Books, prices: int) -> str:
    """Return an amount in the prices of the first opening, or nothing where prices are not followed."""
    return money(amount * ONE // prices) if books.outcome.prices else ""


def _invested(row: Settled) -> int:
    """Return the capital that earns the period's return."""
    return row.opening.capital - row.opening.pensions - row.opening.costs


def _return(books: Books) -> str:
    """Return the cell with the fund's return, or with several funds that of all invested capital."""
    if books.terms.funds == 1:
        return factor(books.outcome.growth[0] - ONE)
    invested = sum(map(_invested, books.accounts))
    grown = sum(row.sharing.grown for row in books.accounts)
    return factor(grown * ONE // invested - ONE) if invested else ""
