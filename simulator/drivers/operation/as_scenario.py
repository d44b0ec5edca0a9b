"""An operated pool as a scenario that starts at its open period, for studies and comparisons."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import ONE, Payout
from simulator.drivers.operation.assumptions import amend, present_keys
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.stored_tables import reading_with
from simulator.errors import InputError
from simulator.inputs.document import Document
from simulator.inputs.insurer import build_insurer
from simulator.inputs.load import assemble, load_scenario, years_to_run
from simulator.inputs.market.funds import build_market
from simulator.scenario import Members, Scenario
from simulator.scenario.carried import CarriedBooks
from simulator.scenario.names import Names
from simulator.settlement.shares import Numbers, split

_OF_BASIS = ("tables", "costs", "pool.interest")
_OF_FUTURE = (
    "market",
    "years",
    "seed",
    "longevity",
    "stress",
    "annuity",
    "dynamics",
    "pool.rule",
    "pool.surrender_rate",
)
"""The keys that a study of a pool may change."""
_LISTS_BY_YEAR = ("returns", "inflation")


class PoolAsItStands:
    """An open pool's folder, read once. Nothing is ever written to it."""

    def __init__(self, folder: Path) -> None:
        files = Folder(folder)
        manifest = files.manifest()
        if manifest.ledger is None or manifest.ledger.closed:
            raise InputError(f"{folder} is closed for good, so it has no future to study. Give a scenario.")
        if marker := files.marker():
            raise InputError(f"`operate {marker.step}` is unfinished in {folder}. Finish it first.")
        self._name = manifest.name
        self._standing = files.state(manifest)["standing"]

    def load(self, *, seed: int | None, changes: Mapping[str, object]) -> Scenario:
        """Return the pool as a scenario. The changes hold from the next opening, since this one has been paid."""
        for key in changes:
            if not _is_under(key, (*_OF_BASIS, *_OF_FUTURE)):
                allowed = ", ".join((*_OF_BASIS, *_OF_FUTURE))
                raise InputError(f"{key:.100} is fixed by the pool's books. A study of it may change {allowed}.")
        pool = OpenPool.restored(deepcopy(self._standing))
        of_basis = {key: value for key, value in changes.items() if _is_under(key, _OF_BASIS)}
        warnings = amend(pool, of_basis) if of_basis else []
        document = _from_open_period(pool).changed({key: changes[key] for key in changes if key not in of_basis})
        scenario = _scenario(pool, document)
        scenario = replace(scenario, name=self._name, document=None, warnings=(*scenario.warnings, *warnings))
        return load_scenario(scenario, seed=seed)


def _is_under(key: str, sections: tuple[str, ...]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def _from_open_period(pool: OpenPool) -> Document:
    """Return the pool's keys with the open period as the start, for life, and without the market's past years."""
    document = present_keys(pool)
    years_past = pool.period.year - pool.bookkeeper.scenario.start_year

    def still_to_come(keys: dict[str, Any]) -> dict[str, Any]:
        kept = {}
        for key, value in keys.items():
            if key not in _LISTS_BY_YEAR or not isinstance(value, list):
                kept[key] = still_to_come(value) if isinstance(value, dict) else value
            elif value[years_past:]:
                kept[key] = value[years_past:]
        return kept

    start = {"start_year": pool.period.year, "start_period": pool.period.number}
    keys = {key: value for key, value in document.keys.items() if key not in ("years", "cohorts")}
    return replace(document, keys={**keys, **start, "market": still_to_come(keys["market"])})


def _scenario(pool: OpenPool, document: Document) -> Scenario:
    """Return the scenario of these keys, with the members who are in the pool and those who are enrolled for later."""
    who = np.flatnonzero(pool.bookkeeper.holdings.present | pool.waiting)
    if not len(who):
        raise InputError("the pool has no members left, so there is nothing to study. Give a scenario.")
    places, cohort = np.unique(_cohorts(pool, who), return_inverse=True)
    cohorts = tuple(pool.bookkeeper.roster.cohorts[place] for place in places.tolist())
    capital, unpaid = _capital_before_premium(pool)
    books = _carried(pool, who, places)
    members = Members(
        names=Names(pool.members.take(who)),
        cohort=cohort.astype(np.int32),
        entry_year=np.maximum(books.member_since, pool.period.year),
        capital=capital[who],
        premium=pool.bookkeeper.holdings.premium[who].astype(np.int64),
    )
    reading = reading_with(document, pool.stored_tables)
    years = years_to_run(reading, cohorts)
    market = build_market(reading, years)
    insurer = build_insurer(reading, cohorts)
    reading.problems.check()
    scenario = assemble(reading, document, cohorts, members, market, None, years)
    _check_same_kind(pool.bookkeeper.scenario, scenario)
    start = (
        f"this starts from the books at the opening of {pool.period}, whose pensions have been fixed. "
        "Indices, cuts and prices count from there, and nobody joins who is not enrolled."
    )
    warnings = (*scenario.warnings, *_doubts(pool, scenario, unpaid))
    return replace(
        scenario, carried=books, annuity=insurer, personal=True, notes=(start, *scenario.notes), warnings=warnings
    )


def _cohorts(pool: OpenPool, who: Numbers) -> Numbers:
    """Return each member's cohort. Whoever has announced an early retirement is at once in the one that has it."""
    holdings = pool.bookkeeper.holdings
    announced = pool.particulars.retirement * ~holdings.widowed
    for serial in np.unique(announced[who][announced[who] > 0]).tolist():
        retiring = who[announced[who] == serial]
        pool.bookkeeper.plan_retirement(retiring, Period.from_serial(serial, pool.period.per_year))
    return cohort_of(holdings.destination[who])


def _capital_before_premium(pool: OpenPool) -> tuple[Numbers, int]:
    """Return everyone's capital without the premium that a study credits at its first opening.

    Also return the number of savers whose capital is less than that premium.
    """
    holdings = pool.bookkeeper.holdings
    terms = pool.bookkeeper.terms
    opened = pool.current.state
    present = np.flatnonzero(holdings.present)
    rows = holdings.rows_in(pool.current.accounts, present)
    held = split(opened.opening.capital, rows, holdings.units[present])
    is_saving = opened.basis.payout[rows] == Payout.SAVING
    net_share = ONE - terms.contribution_cost - terms.safety_share
    premium = np.where(is_saving, holdings.premium[present] // terms.periods_per_year * net_share // ONE, 0)
    capital = holdings.brought_in.astype(np.int64)
    capital[present] = np.maximum(held - premium, 0)
    return capital, int(np.count_nonzero(premium > held * 1.001))


def _carried(pool: OpenPool, who: Numbers, places: Numbers) -> CarriedBooks:
    """Return the open period's books. `places` are those of the cohorts that the scenario keeps."""
    opened = pool.current.state
    particulars = pool.particulars
    per_year = pool.period.per_year
    openings = {
        account_number(int(places.searchsorted(cohort_of(row.account))), class_of(row.account)): opening
        for row, opening in zip(pool.current.rows(), pool.current.openings(), strict=True)
        if opening.alive and row.basis.payout != Payout.SAVING
    }
    return CarriedBooks(
        openings=openings,
        reserves=opened.reserves,
        adjustment=opened.adjustment,
        impaired=class_of(pool.bookkeeper.holdings.destination[who]) == HealthClass.IMPAIRED,
        record_expires=(particulars.expiry[who] + 0.5) / per_year,
        member_since=(particulars.entry[who] // per_year).astype(np.int32),
        refusals=particulars.refusals[who],
    )


def _check_same_kind(operated: Scenario, studied: Scenario) -> None:
    """Refuse changes under which the books would mean something else."""
    if (operated.corridor is None) != (studied.corridor is None):
        raise InputError(
            "a corridor's fund and reserves have no counterpart under another rule, so a pool's books cannot be "
            "carried into or out of it. Keep the rule, or study a scenario."
        )
    funds = [fund.name for fund in operated.market.funds]
    if funds != [fund.name for fund in studied.market.funds]:
        raise InputError(f"the members' portfolios are made of the funds {', '.join(funds)}. Keep these funds.")


def _doubts(pool: OpenPool, scenario: Scenario, unpaid: int) -> Iterator[str]:
    """Yield a warning for each thing that the study has to assume, or takes otherwise than the books."""
    if unpaid:
        yield f"{unpaid:,} savers have less capital than one premium. The study takes this period's premium as paid."
    if scenario.dynamics and (declined := np.count_nonzero(pool.particulars.declined)):
        yield f"{declined:,} savers have declined the next increase, but the study draws their answer like any other."
    if scenario.health and pool.period > pool.bookkeeper.terms.first_period:
        yield (
            "the books know neither when members fell ill nor whose record was deleted. The impaired count as "
            "newly ill, and all others as healthy."
        )
