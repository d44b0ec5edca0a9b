"""A member's periods, from their entries and their accounts' figures. Each amount is rounded down."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledger.errors import CheckError
from ledger.figures import factor, money
from ledger.model.entries import CHANGE_COLUMNS, AccountFigures, Entry
from ledger.model.holdings import NO_HOLDING, Holding, PlainHolding, follow
from ledger.model.kinds import (
    AT_REST,
    ERASED,
    GONE,
    HOLDING,
    KINDS,
    NOBODY,
    RETURNING,
    Figure,
    columns_of_format,
    order_of,
)
from ledger.model.periods import HealthClass, Period, class_of, standard_account
from ledger.model.records import ONE
from ledger.model.values import share_of
from ledger.statements.document import Row
from ledger.statements.prices import Figures, check_price


class _Pension(NamedTuple):
    """A member's pension in one period, and the holding that drew it."""

    amount: int = 0
    account: int = -1
    units: int = 0


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """Return entries in the order in which they were numbered. No root commits to the order in a file."""
    return sorted(entries, key=lambda entry: (entry.year, entry.period, order_of(entry.kind)))


def member_rows(entries: Sequence[Entry], figures: Figures, last: Period) -> Iterator[Row]:
    """Yield the rows up to the `last` period. Raises `CheckError` unless the entries are all of the member's.

    They are if they are numbered from 1 with no gap, and either end the holding or end in its balance in the last
    period. A receipt ends with the member's erasure and their fresh entry, and may begin with an earlier balance.
    """
    entries = in_order(entries)
    is_receipt = [entry.kind for entry in entries[-2:]] == ["erased", "fresh"]
    fresh = entries.pop() if is_receipt else None
    by_period = defaultdict(list)
    for entry in entries:
        by_period[Period(entry.year, entry.period, last.per_year)].append(entry)

    member = _Member(figures)
    period = min(by_period)
    first_kind = entries[0].kind
    if first_kind == "fresh" or (is_receipt and first_kind == "balance"):
        yield member.start_from(period, by_period[period])
        period = period.after()
    while period <= last and member.holding.state in (NOBODY, HOLDING, RETURNING):
        yield member.live_through(period, by_period.get(period, []))
        period = period.after()
    if max(by_period) >= period:
        raise CheckError("it has entries after the holding has ended")

    final = entries[-1]
    ends_in_balance = final.kind in ("balance", "fresh") and final.when == last.when
    if fresh:
        yield _receipt_row(final, fresh, figures, last)
    elif member.holding.state != GONE and not ends_in_balance:
        raise CheckError(f"it ends neither with the member's leaving nor with their balance in {last}")


class _Member:
    """Follows one member from period to period."""

    def __init__(self, figures: Figures) -> None:
        self.holding = NO_HOLDING
        self._figures = figures
        self._last_pension = _Pension()

    def start_from(self, period: Period, entries: Sequence[Entry]) -> Row:
        """Return the row of a statement that starts at the end of a period, with a fresh entry or a balance."""
        (entry,) = entries
        account = self._figures(period, entry.account)
        if entry.kind == "fresh":
            self._apply(period, entries)
            return _row(account, "fresh", capital=money(entry.amount))
        self.holding = Holding(
            state=HOLDING,
            account=entry.account,
            units=entry.units,
            last_number=entry.number,
            last_units=entry.units,
            last_amount=0,
        )
        return _row(account, "balance", capital=money(_closing_capital(account, entry.units)))

    def live_through(self, period: Period, entries: Sequence[Entry]) -> Row:
        """Apply the entries of the next period, and return its row."""
        self._apply(period, [entry for entry in entries if KINDS[entry.kind].at_opening])
        opening = self.holding
        self._apply(period, [entry for entry in entries if not KINDS[entry.kind].at_opening])
        if self.holding.state not in (*AT_REST, ERASED):
            raise CheckError(f"an entry is missing: {period} ends with a member who is {self.holding.state}")

        account = self._figures(period, opening.account)
        erased_units = sum(entry.units for entry in entries if entry.kind == "erased")
        closing_units = self.holding.units + erased_units
        pension = _Pension(
            amount=share_of(account.pensions, opening.units, account.units),
            account=opening.account,
            units=opening.units,
        )
        row = _row(
            account,
            _events(entries),
            pension=money(pension.amount),
            inheritance=money(_inheritance(account, entries, closing_units)),
            capital=money(_closing_capital(account, closing_units)),
            **_amounts_by_column(entries),
            **_why_it_changed(account, self._last_pension, pension),
        )
        self._last_pension = pension
        return row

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
    return " ".join(event for event in events if event)


def _amounts_by_column(entries: Sequence[Entry]) -> dict[str, str]:
    """Return the sums of a period's entries for each column that any kind has."""
    amounts = dict.fromkeys(columns_of_format(2), 0)
    for entry in entries:
        column = KINDS[entry.kind].column
        if column:
            amounts[column] += entry.amount
    return {column: money(amount) for column, amount in amounts.items()}


def _inheritance(account: AccountFigures, entries: Sequence[Entry], closing_units: int) -> int:
    """Return the member's part of the account's inheritance. Whoever surrenders has inherited first."""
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


def _receipt_row(erased: Entry, fresh: Entry, figures: Figures, last: Period) -> Row:
    """Return the last row of a receipt. The fresh entry must be worth what the member held, to the millionth."""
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
    return _row(figures(last, standard), "fresh", capital=money(fresh.amount))


def _closing_capital(account: AccountFigures, units: int) -> int:
    """Return the capital of these units at the end of the period."""
    return share_of(account.closing_capital, units, account.closing_units)


def _row(account: AccountFigures, events: str, **cells: str) -> Row:
    return Row(
        year=account.year,
        period=account.period,
        cohort=account.cohort,
        health_class=HealthClass(class_of(account.account)).name.lower(),
        events=events,
        **cells,
    )
