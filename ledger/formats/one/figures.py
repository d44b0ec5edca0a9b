"""The rows of cohorts.csv and pool.csv, exactly as a year's records give them."""

from collections.abc import Sequence

from ledger.figures import Directory, ResultsFile, factor, money
from ledger.folder import COHORTS, POOL
from ledger.formats.one.records import CLASSES, ONE, Estate, Inheritance, Opening, Payout, Rule, Terms, Year
from ledger.text import to_cell

_MONEY = (
    *("capital", "contributions", "pensions", "growth", "estate"),
    *("inheritance", "death_benefits", "closing_capital", "costs"),
)
_COHORT_COLUMNS = ("year", "cohort", "class", "age", "q", "alive", "deaths", *_MONEY, "annuity")
_POOL_COLUMNS = ("year", "alive", "entrants", "pensioners", "deaths", "expected_deaths", *_MONEY, "return")
_CORRIDOR_COLUMNS = (
    *("funding_ratio", "adjustment", "credited_return", "savers_reserve", "reserve_released"),
    *("safety_reserve", "safety_contributions", "safety_released"),
)


def tables(terms: Terms, years: Sequence[Year], directory: Directory) -> tuple[ResultsFile, ResultsFile]:
    """pool.csv and cohorts.csv."""
    columns = _POOL_COLUMNS + _CORRIDOR_COLUMNS if terms.rule == Rule.CORRIDOR else _POOL_COLUMNS
    return (
        ResultsFile(POOL, columns, [_pool_row(year, terms) for year in years]),
        ResultsFile(COHORTS, _COHORT_COLUMNS, [row for year in years for row in _cohort_rows(year, directory)]),
    )


def _cohort_rows(year: Year, directory: Directory) -> list[list[str]]:
    rows = []
    for opening, estate, inheritance in year.cohorts():
        place, health_class = divmod(opening.basis.cohort, 2)
        cohort = directory[place]
        rows.append(
            [
                *(str(year.year), to_cell(cohort["name"]), CLASSES[health_class]),
                *(str(year.year - cohort["birth_year"]), factor(opening.basis.q)),
                *(str(opening.alive), str(estate.deaths.number)),
                *map(money, _flows(opening, estate, inheritance)),
                factor(opening.basis.annuity),
            ]
        )
    return rows


def _pool_row(year: Year, terms: Terms) -> list[str]:
    flows = [_flows(*records) for records in year.cohorts()]
    counts = (
        year.year,
        sum(o.alive for o in year.openings),
        sum(o.basis.entrants for o in year.openings),
        sum(o.alive for o in year.openings if o.basis.payout != Payout.SAVING),
        sum(e.deaths.number for e in year.estates),
    )
    expected_deaths = sum(o.alive * o.basis.q for o in year.openings)
    row = [*map(str, counts), factor(expected_deaths)]
    row += [money(sum(flow[column] for flow in flows)) for column in range(len(_MONEY))]
    row.append(_return(year, terms))
    if year.adjustment and year.reserves:
        adjustment, reserves = year.adjustment, year.reserves
        row += [
            factor(adjustment.funding_ratio) if adjustment.liabilities else "",
            factor(adjustment.factor),
            factor(reserves.credited - ONE) if adjustment.savers_capital else "",
            *map(money, (reserves.savers_reserve, adjustment.reserve_released, reserves.safety_reserve)),
            money(sum(o.basis.premiums - o.contributions for o in year.openings)),
            money(adjustment.safety_released),
        ]
    return row


def _flows(opening: Opening, estate: Estate, shared: Inheritance) -> tuple[int, ...]:
    return (
        estate.capital - opening.contributions + opening.costs,
        opening.contributions,
        estate.pensions,
        estate.grown - _invested(estate),
        estate.estate,
        shared.inheritance,
        shared.death_benefits,
        shared.capital,
        opening.costs + estate.costs,
    )


def _invested(estate: Estate) -> int:
    return estate.capital - estate.pensions - estate.costs


def _return(year: Year, terms: Terms) -> str:
    """The fund's return, or with several funds that of all invested capital."""
    if terms.funds == 1:
        return factor(year.outcome.growth[0] - ONE)
    invested = sum(map(_invested, year.estates))
    return factor(sum(e.grown for e in year.estates) * ONE // invested - ONE) if invested else ""
