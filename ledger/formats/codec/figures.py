"""The rows of cohorts.csv and pool.csv, and the accounts' figures in the register, exactly as the books give them."""

from collections.abc import Iterator, Mapping, Sequence

from ledger.figures import Directory, ResultsFile, factor, money
from ledger.folder import COHORTS, POOL
from ledger.model import values
from ledger.model.entries import AccountFigures
from ledger.model.pension_changes import PensionChange, PensionTracker
from ledger.model.periods import HealthClass, account_number, class_of, cohort_of
from ledger.model.records import ONE, Books, Payout, Rule, Settled, Terms, release_share
from ledger.text import to_cell

_MONEY = (
    *("capital", "contributions", "pensions", "growth", "estate"),
    *("inheritance", "death_benefits", "closing_capital", "costs"),
)
_WAYS_OUT = ("surrenders", "spouse_deaths", "surrendered")
_OF_THE_DEAD = ("closing_alive", "bequests", "expected_estate")
COHORT_COLUMNS = (
    *("year", "cohort", "class", "age", "q", "alive", "deaths", *_MONEY, "annuity", "period", *_WAYS_OUT),
    *("status", "couples", "pension_index", *AccountFigures._fields[-5:]),
    *("real_pensions", "real_pension_index", *_OF_THE_DEAD),
)
_POOL_COLUMNS = ("year", "alive", "entrants", "pensioners", "deaths", "expected_deaths", *_MONEY, "return")
_CORRIDOR_COLUMNS = (
    *("funding_ratio", "adjustment", "credited_return", "savers_reserve", "reserve_released"),
    *("safety_reserve", "safety_contributions", "safety_released"),
)
_LATER_POOL_COLUMNS = ("period", *_WAYS_OUT, "price_level", "mortality_level", "real_pensions", *_OF_THE_DEAD)
_CLASSES = [health_class.name.lower() for health_class in HealthClass]
PensionChanges = Mapping[int, PensionChange]


def pool_columns(terms: Terms) -> tuple[str, ...]:
    """The columns of pool.csv. Those of format 1 keep their places."""
    if terms.rule == Rule.CORRIDOR:
        return (*_POOL_COLUMNS, *_CORRIDOR_COLUMNS, *_LATER_POOL_COLUMNS, "safety_fed")
    return (*_POOL_COLUMNS, *_LATER_POOL_COLUMNS)


def cohort_rows(books: Books, directory: Directory, changes: PensionChanges, prices: int) -> list[list[str]]:
    """A row for each account that has members. `prices` is the price level at the period's opening."""
    period, rows = books.period, []
    for row in books.accounts:
        if not row.opening.alive:
            continue
        cohort, change = directory[cohort_of(row.account)], changes.get(row.account)
        index, real_index, *factors = _factors(
            (change.pension_index, change.real_index, *_why(change)) if change else [None] * 7
        )
        rows.append(
            [
                *(str(period.year), to_cell(cohort["name"]), _CLASSES[class_of(row.account)]),
                *(str(period.year - cohort["birth_year"]), factor(row.basis.q)),
                *(str(row.opening.alive), str(row.endings.deaths), *map(money, _flows(row))),
                *(factor(row.basis.annuity // period.per_year), str(period.number)),
                *(money(row.sharing.surrendered), str(row.endings.spouse_deaths), str(row.endings.surrenders)),
                *(
                    "saver" if row.basis.payout == Payout.SAVING else "pensioner",
                    "1" if row.basis.spouse_share else "0",
                ),
                *(index, *factors, _real(row.opening.pensions, books, prices), real_index),
                *(str(row.closing.alive), money(row.sharing.bequests), money(_expected_estate(row))),
            ]
        )
    return rows


def pool_row(books: Books, prices: int) -> list[str]:
    """The sums of a period. `prices` is the price level at its opening."""
    rows, outcome = books.accounts, books.outcome
    counts = (
        books.period.year,
        sum(row.opening.alive for row in rows),
        sum(row.moves.entrants for row in rows),
        sum(row.opening.alive for row in rows if row.basis.payout != Payout.SAVING),
        sum(row.endings.deaths for row in rows),
    )
    flows = [sum(column) for column in zip(*map(_flows, rows), [0] * len(_MONEY), strict=True)]
    return [
        *map(str, counts),
        factor(sum(row.opening.alive * row.basis.q for row in rows)),
        *map(money, flows),
        _return(books),
        *_corridor(books),
        str(books.period.number),
        money(sum(row.sharing.surrendered for row in rows)),
        str(sum(row.endings.spouse_deaths for row in rows)),
        str(sum(row.endings.surrenders for row in rows)),
        *_factors((prices if outcome.prices else None, outcome.level or None)),
        _real(sum(row.opening.pensions for row in rows), books, prices),
        str(sum(row.closing.alive for row in rows)),
        money(sum(row.sharing.bequests for row in rows)),
        money(sum(map(_expected_estate, rows))),
        *([money(books.reserves.safety_fed)] if books.reserves else []),
    ]


def account_figures(books: Books, directory: Directory, changes: PensionChanges) -> list[AccountFigures]:
    """Those of each open account, in ascending order.

    A cohort's standard account is among them even if it is empty, as a member starts there after an erasure.
    """
    figures: dict[int, AccountFigures] = {}
    for row in books.accounts:
        place, opening, endings, sharing = cohort_of(row.account), row.opening, row.endings, row.sharing
        named, standard = (directory[place]["name"], directory[place]["birth_year"]), account_number(place)
        kept = opening.units - endings.ended_units - endings.spouse_units - endings.member_units
        figures.setdefault(standard, AccountFigures(*books.period, standard, *named))
        figures[row.account] = AccountFigures(
            *books.period,
            row.account,
            *named,
            opening.units,
            opening.pensions,
            sharing.inheritance,
            sharing.death_benefits,
            endings.ended_units,
            kept + sharing.spouse_kept + sharing.member_kept,
            row.closing.capital,
            row.closing.units,
            *values.opening_worth(books, row),
            values.premium_share(books.terms),
            values.pension_price(row),
            values.worth(row.closing),
            *_why(changes.get(row.account)),
        )
    return list(figures.values())


def followed(history: Sequence[Books], *, sees_total_loss: bool = True) -> Iterator[tuple[Books, PensionChanges, int]]:
    """Each period of a pool with the changes of its pensions, and the price level at its opening."""
    trail = PensionTracker(sees_total_loss=sees_total_loss)
    for books in history:
        prices = trail.prices
        yield books, trail.follow(books), prices


def tables(terms: Terms, history: Sequence[Books], directory: Directory) -> tuple[ResultsFile, ResultsFile]:
    """pool.csv and cohorts.csv."""
    opening_prices = [ONE, *(books.outcome.prices or ONE for books in history)]

    def cohorts(*, sees_total_loss: bool) -> Iterator[list[str]]:
        for books, changes, prices in followed(history, sees_total_loss=sees_total_loss):
            yield from cohort_rows(books, directory, changes, prices)

    return (
        ResultsFile(POOL, pool_columns(terms), map(pool_row, history, opening_prices)),
        ResultsFile(COHORTS, COHORT_COLUMNS, cohorts(sees_total_loss=True), cohorts(sees_total_loss=False)),
    )


def _why(change: PensionChange | None) -> tuple[int | None, int | None, int | None, int | None, int | None]:
    if change is None:
        return None, None, None, None, None
    return change.change, change.investment, change.mortality, change.basis, change.rest


def _factors(figures: Sequence[int | None]) -> list[str]:
    return ["" if value is None else factor(value) for value in figures]


def _real(amount: int, books: Books, prices: int) -> str:
    return money(amount * ONE // prices) if books.outcome.prices else ""


def _flows(row: Settled) -> tuple[int, ...]:
    opening, sharing = row.opening, row.sharing
    return (
        opening.capital - opening.contributions + opening.premium_costs,
        opening.contributions,
        opening.pensions,
        sharing.grown - _invested(row),
        sharing.estate,
        sharing.inheritance,
        sharing.bequests + sharing.death_benefits,
        row.closing.capital,
        opening.premium_costs + opening.costs + sharing.surrender_costs,
    )


def _invested(row: Settled) -> int:
    return row.opening.capital - row.opening.pensions - row.opening.costs


def _expected_estate(row: Settled) -> int:
    """What the best estimate expected the account's dead to release."""
    expected: int = release_share(row.basis) * (row.sharing.grown - row.for_heirs) // ONE
    return expected


def _return(books: Books) -> str:
    """The fund's return, or with several funds that of all invested capital."""
    if books.terms.funds == 1:
        return factor(books.outcome.growth[0] - ONE)
    invested = sum(map(_invested, books.accounts))
    return factor(sum(row.sharing.grown for row in books.accounts) * ONE // invested - ONE) if invested else ""


def _corridor(books: Books) -> list[str]:
    adjustment, reserves = books.adjustment, books.reserves
    if adjustment is None or reserves is None:
        return []
    return [
        factor(adjustment.funding_ratio) if adjustment.liabilities else "",
        factor(adjustment.factor),
        factor(reserves.credited - ONE) if adjustment.savers_capital else "",
        *map(money, (reserves.savers_reserve, adjustment.reserve_released, reserves.safety_reserve)),
        money(sum(row.moves.premiums - row.opening.contributions for row in books.accounts)),
        money(adjustment.safety_released),
    ]
