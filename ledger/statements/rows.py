"""A member's periods, from their entries and their accounts' figures. Each amount is rounded down."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from ledger.errors import CheckError
from ledger.figures import factor, money
from ledger.model.entries import CHANGE_COLUMNS, AccountFigures, Entry, date_text
from ledger.model.holdings import NO_HOLDING, Holding, PlainHolding, follow
from ledger.model.kinds import (
    AFTER_COSTS,
    AT_REST,
    ERASED,
    GONE,
    HOLDING,
    KINDS,
    NOBODY,
    Figure,
    columns_of_format,
    order_of,
)
from ledger.model.periods import HealthClass, Period, class_of, standard_account
from ledger.model.records import ONE
from ledger.model.values import share_of
from ledger.statements.document import FIELDS_OF_FORMAT_2, ChainLink, Row
from ledger.statements.prices import Figures, check_price


class _Pension(NamedTuple):
    """A member's pension in one period, and the holding that drew it."""

    amount: int = 0
    account: int = -1
    units: int = 0


class Ending(Enum):
    """How the last period of a statement stands."""

    SETTLED = auto()
    OPEN = auto()
    DROPPED = auto()
    """It was open when the pool was closed. Its entries are proved, but it has no row."""


def ending_of(last: ChainLink, seal: str | None) -> Ending:
    """Return how the last period stands, from what it added to the head and from the ledger's seal."""
    if last.root is not None:
        return Ending.SETTLED
    return Ending.OPEN if seal is None else Ending.DROPPED


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """Return entries in the order in which they were numbered. No root commits to the order in a file."""
    return sorted(entries, key=lambda entry: (entry.year, entry.period, order_of(entry.kind), entry.number))


def member_rows(
    entries: Sequence[Entry], figures: Figures, last: Period, *, format: int = 2, ending: Ending = Ending.SETTLED
) -> Iterator[Row]:
    """Yield the rows up to the `last` period. Raises `CheckError` unless the entries are all of the member's.

    They are if they are numbered from 1 with no gap, and end as `_check_end` says. A receipt ends with the member's
    erasure and their fresh entry at the last settlement, and may begin with an earlier balance.
    """
    entries = in_order(entries)
    is_receipt = [entry.kind for entry in entries[-2:]] == ["erased", "fresh"]
    fresh = entries.pop() if is_receipt else None
    if is_receipt and ending is not Ending.SETTLED:
        last = last.after(-1)
        ending = Ending.SETTLED
    by_period = defaultdict(list)
    for entry in entries:
        by_period[Period(entry.year, entry.period, last.per_year)].append(entry)
    if max(by_period) > last:
        raise CheckError("it has entries after its last period")

    member = _Member(figures, format)
    period = min(by_period)
    first_kind = entries[0].kind
    if first_kind == "fresh" or (is_receipt and first_kind == "balance"):
        yield member.start_from(period, by_period[period])
        period = period.after()
    while period <= last:
        is_settled = period < last or ending is Ending.SETTLED
        row = member.live_through(period, by_period.get(period, []), is_settled=is_settled)
        if row and (is_settled or ending is Ending.OPEN):
            yield row
        period = period.after()

    if fresh:
        yield _row(format, _fresh_account(entries[-1], fresh, figures, last), "fresh", capital=money(fresh.amount))
    else:
        _check_end(entries[-1], member.holding, last, ending)


def _check_end(final: Entry, holding: Holding, last: Period, ending: Ending) -> None:
    """Refuse entries after which the register may have more.

    An open period has a mark of everyone. After a settlement, whoever has not left has a balance or a fresh entry.
    """
    is_of_last = final.when == last.when
    if ending is not Ending.SETTLED:
        if not (is_of_last and final.kind == "mark"):
            raise CheckError(f"it does not end with the member's mark in {last}")
    elif holding.state != GONE and not (is_of_last and final.kind in ("balance", "fresh")):
        raise CheckError(f"it ends neither with the member's leaving nor with their balance in {last}")


class _Member:
    """Follows one member from period to period."""

    def __init__(self, figures: Figures, format: int) -> None:
        self.holding = NO_HOLDING
        self._figures = figures
        self._format = format
        self._last_pension = _Pension()
        self._last_account: AccountFigures | None = None

    def start_from(self, period: Period, entries: Sequence[Entry]) -> Row:
        """Return the row of a statement that starts at the end of a period, with a fresh entry or a balance."""
        (entry,) = entries
        account = self._figures(period, entry.account)
        if entry.kind == "fresh":
            self._apply(period, entries)
            return _row(self._format, account, "fresh", capital=money(entry.amount))
        self.holding = Holding(
            state=HOLDING,
            account=entry.account,
            units=entry.units,
            last_number=entry.number,
            last_units=entry.units,
            last_amount=0,
        )
        return _row(self._format, account, "balance", capital=money(_closing_capital(account, entry.units)))

    def live_through(self, period: Period, entries: Sequence[Entry], *, is_settled: bool) -> Row | None:
        """Apply the entries of the next period, and return its row. Someone who has left mostly has none."""
        state = self.holding.state
        if entries and state in (GONE, ERASED) and state not in KINDS[entries[0].kind].leads:
            raise CheckError("it has entries after the holding has ended")
        self._apply(period, [entry for entry in entries if KINDS[entry.kind].at_opening])
        opening = self.holding
        self._apply(period, [entry for entry in entries if not KINDS[entry.kind].at_opening])
        if self.holding.state not in (*AT_REST, ERASED):
            raise CheckError(f"an entry is missing: {period} ends with a member who is {self.holding.state}")
        if opening.state in (GONE, ERASED):
            return self._row_after_leaving(period, entries, is_settled=is_settled)

        account = self._figures(period, opening.account)
        pension = _Pension(
            amount=share_of(account.pensions, opening.units, account.units),
            account=opening.account,
            units=opening.units,
        )
        cells = self._cells_of_entries(entries, is_settled=is_settled)
        cells["pension"] = money(pension.amount)
        if account.costs is not None:
            cells["costs"] = money(_costs(account, entries, opening.units))
        if is_settled:
            cells |= _cells_of_settlement(account, entries, opening.units, self.holding.units)
            cells |= _why_it_changed(account, self._last_pension, pension)
        else:
            invested = account.capital - account.pensions - (account.costs or 0)
            cells["capital"] = money(share_of(invested, opening.units, account.units))
        self._last_pension = pension
        self._last_account = account
        return _row(self._format, account, _events(entries), **cells)

    def _row_after_leaving(self, period: Period, entries: Sequence[Entry], *, is_settled: bool) -> Row | None:
        """Return a row if a payment of someone who has left is held, returned or released."""
        self._last_pension = _Pension()
        events = _events(entries)
        if not events or self._last_account is None:
            return None
        account = self._last_account._replace(year=period.year, period=period.number)
        cells = self._cells_of_entries(entries, is_settled=is_settled)
        return _row(self._format, account, events, capital=money(0), **cells)

    def _cells_of_entries(self, entries: Sequence[Entry], *, is_settled: bool) -> dict[str, Any]:
        """Return the sums of a period's entries for each column that any kind has, and from format 3 their dates."""
        amounts = dict.fromkeys(columns_of_format(self._format), 0)
        for entry in entries:
            column = KINDS[entry.kind].column
            if column:
                amounts[column] += entry.amount
        cells: dict[str, Any] = {column: money(amount) for column, amount in amounts.items()}
        if self._format > 2:
            cells["settled"] = is_settled
            cells["dates"] = ", ".join(f"{entry.kind} {date_text(entry.date)}" for entry in entries if entry.date)
        return cells

    def _apply(self, period: Period, entries: Sequence[Entry]) -> None:
        """Change the holding by some entries. Raises `CheckError` where one does not fit or has an unfair price."""
        for entry in entries:
            held: dict[str, PlainHolding] = {entry.member: self.holding}
            _, misfits = follow(held, entry.as_batch(), [entry.number])
            if misfits:
                raise CheckError(
                    f"an entry is missing or out of place: the {entry.kind} entry of {entry.year} needs "
                    f"{misfits[0].expected}, and has {misfits[0].found}"
                )
            check_price(entry, self.holding, period, self._figures)
            self.holding = Holding._make(held[entry.member])
        if self.holding.state == NOBODY:
            raise CheckError("it does not start where a holding starts")


def _events(entries: Sequence[Entry]) -> str:
    """Return the words for what happened to the member in a period."""
    events = [KINDS[entry.kind].event for entry in entries]
    return " ".join(dict.fromkeys(event for event in events if event))


def _cells_of_settlement(
    account: AccountFigures, entries: Sequence[Entry], opening_units: int, units_left: int
) -> dict[str, str]:
    """Return what a settlement gave the member, and the capital that it left them."""
    closing_units = units_left + sum(entry.units for entry in entries if entry.kind == "erased")
    cells = {
        "inheritance": money(_inheritance(account, entries, opening_units, closing_units)),
        "capital": money(_closing_capital(account, closing_units)),
    }
    if account.growth is not None:
        cells["growth"] = money(share_of(account.growth, opening_units, account.units))
    return cells


def _costs(account: AccountFigures, entries: Sequence[Entry], opening_units: int) -> int:
    """Return the member's running costs, with those of their premiums and of their surrender."""
    costs = share_of(account.costs or 0, opening_units, account.units)
    for entry in entries:
        kind = KINDS[entry.kind]
        if kind.price in AFTER_COSTS:
            costs += kind.direction * (entry.amount * account.contribution_cost // ONE)
        elif kind.figure is Figure.SURRENDERED:
            costs += share_of(account.surrender_costs, entry.units, account.kept_units - account.closing_units)
    return costs


def _inheritance(account: AccountFigures, entries: Sequence[Entry], opening_units: int, closing_units: int) -> int:
    """Return the member's part of the account's inheritance. Whoever surrenders has inherited first."""
    if account.inheriting_units:
        return share_of(account.inheritance, opening_units, account.inheriting_units)
    ended_units = sum(entry.units for entry in entries if KINDS[entry.kind].figure is Figure.TO_HEIRS)
    surrendered_units = sum(entry.units for entry in entries if KINDS[entry.kind].figure is Figure.SURRENDERED)
    to_survivors = max(account.inheritance - account.death_benefits, 0)
    for_heirs = share_of(account.death_benefits, ended_units, account.ended_units)
    as_survivor = share_of(to_survivors, closing_units + surrendered_units, account.kept_units)
    return for_heirs + as_survivor


def _why_it_changed(account: AccountFigures, before: _Pension, now: _Pension) -> dict[str, str]:
    """Return the change of the member's pension and its factors, which are the account's.

    What comes of the member's own move, such as a spouse's smaller share, is in the rest.
    """
    if not before.amount:
        return {}
    factors = {column: getattr(account, column) for column in CHANGE_COLUMNS}
    has_same_holding = before.account == now.account and before.units == now.units
    if not has_same_holding:
        if account.change is None:
            factors = dict.fromkeys(CHANGE_COLUMNS, ONE)
        change = now.amount * ONE // before.amount
        explained = factors["change_investment"] * factors["change_mortality"] * factors["change_basis"]
        factors["change"] = change
        factors["change_rest"] = change * ONE**3 // explained if explained else ONE
    return {column: factor(value) for column, value in factors.items() if value is not None}


def _fresh_account(erased: Entry, fresh: Entry, figures: Figures, last: Period) -> AccountFigures:
    """Return the account of a receipt's fresh entry, which must be worth what the member held, to the millionth."""
    standard = standard_account(erased.account)
    capital = _closing_capital(figures(last, erased.account), erased.units)
    units_due = erased.units if erased.account == standard else 0
    is_in_time = erased.when == fresh.when == last.when
    if not is_in_time or fresh.account != standard or fresh.number != 1:
        raise CheckError("its fresh entry is not that of this erasure")
    if erased.amount != capital or fresh.amount != capital or fresh.units != units_due:
        raise CheckError(
            f"the member held {money(capital)} when they were erased, and start afresh with {money(fresh.amount)}"
        )
    return figures(last, standard)


def _closing_capital(account: AccountFigures, units: int) -> int:
    """Return the capital of these units at the end of the period."""
    return share_of(account.closing_capital, units, account.closing_units)


def _row(format: int, account: AccountFigures, events: str, **cells: Any) -> Row:
    """Return a row that has each column of its format, and nothing in those that `cells` leaves out."""
    row: dict[str, Any] = dict.fromkeys([*FIELDS_OF_FORMAT_2, *columns_of_format(format)])
    if format > 2:
        row |= {"settled": True, "dates": "", "growth": None, "costs": None}
    row |= {
        "year": account.year,
        "period": account.period,
        "cohort": account.cohort,
        "health_class": HealthClass(class_of(account.account)).name.lower(),
        "events": events,
    }
    return Row(**row | cells)
