"""The commands on an operated pool."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ledger.folder import LISTS, STUDY
from ledger.manifest import Manifest
from ledger.model.periods import Period
from simulator.drivers.operation import payments as lists
from simulator.drivers.operation import views
from simulator.drivers.operation.assumptions import Source, first_assumptions, first_doubts, without_folders
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.fund_value import Value
from simulator.drivers.operation.market import Rate
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod, advance, first_opening
from simulator.drivers.operation.told import File, Told, files_of
from simulator.drivers.runs.disclosure import warn_of_disclosure
from simulator.drivers.runs.folder import OPERATION, results_in
from simulator.drivers.runs.writing import first_manifest, with_warnings
from simulator.drivers.store import resumable
from simulator.errors import InputError
from simulator.gains import COLUMNS, first_year_check
from simulator.inputs.document import plain
from simulator.inputs.files import file_options
from simulator.output.results import FAIRNESS
from simulator.settlement import terms_of

if TYPE_CHECKING:
    import pandas as pd

    from ledger.chains.chain import Sender
    from simulator.drivers.operation.recording import Recording

_Path = str | os.PathLike[str]
_GO_ON = "What was done is safe: the same command finishes the job."
_OUT_OF_REACH = "an erasure would not reach the copy"
_PUBLIC_KEY_WARNING = (
    "the pool is signed with a key that everyone knows, so anyone can sign in its name. For real books, start "
    "with your own key, in a keystore or in TONTINE_PRIVATE_KEY, or hand the pool to it with `tontine operate rekey`."
)


class OperatedPool:
    """A real pool in a folder, which is settled one period at a time. `OperatedPool.start` begins one.

    With `rpc` its ledger is on that node, and otherwise `evm` or `anvil` chooses the built-in chain, as for `run`.
    The key in `keystore` or in TONTINE_PRIVATE_KEY signs. The methods return tables whose money is `Decimal`, with
    texts in `attrs["notes"]` and `attrs["warnings"]`. The pool stands for its folder in `audit` and the like.
    """

    def __init__(
        self,
        folder: _Path,
        *,
        rpc: str | None = None,
        anvil: bool = False,
        confirmations: int | None = None,
        keystore: _Path | None = None,
        evm: str | None = None,
    ) -> None:
        self.folder = Path(folder)
        self._files = Folder(self.folder)
        self._keystore = keystore
        self._rpc = rpc
        self._anvil = anvil
        self._evm = evm
        self._confirmations = confirmations

    def __repr__(self) -> str:
        return f"<OperatedPool in {str(self.folder)!r}>"

    def __fspath__(self) -> str:
        return str(self.folder)

    @classmethod
    def start(cls, scenario: Source, out: _Path, *, changes: Mapping[str, object] | None = None, **chain: Any) -> Self:
        """Read the members, create the ledger in `out`, and open the first period. `chain` is as for the class."""
        from simulator.drivers.operation.recording import Recording

        operated = cls(out, **chain)
        loaded, stored_tables, labels = first_assumptions(scenario, changes or {})
        gains, warnings = first_year_check(loaded)
        manifest = with_warnings(first_manifest(loaded, ()), warnings).model_copy(update={"operated": True})
        terms = terms_of(loaded, int.from_bytes(manifest.scenario_hash))
        pool = OpenPool.of(loaded, terms, stored_tables, labels)
        pool.doubts = first_doubts(loaded)
        payments = first_opening(pool)
        warn_of_disclosure(loaded, operated._rpc)

        files = operated._files
        with operated._sender() as sender, operated._changing():
            marker = files.marker()
            if marker is None or marker.step != "start":
                operated._check_free()
            if not files.has_started:
                recording = Recording(files, sender, manifest, state={})
                recording.start(pool, payments, {FAIRNESS: lists.as_csv(COLUMNS, gains)}, loaded.name)
                return operated
            started = files.manifest()  # The start was interrupted after its commit.
            if started.scenario_hash != manifest.scenario_hash:
                operated._check_free()
            Recording(files, sender, started, state={}).finish()
        return operated

    def settle(
        self,
        period: str | int,
        returns: Rate | Mapping[str, Rate] | None = None,
        *,
        value: Value | Mapping[str, Value] | None = None,
        events: File | Sequence[File] | None = None,
        again: File | Sequence[File] | None = None,
        members: File | None = None,
        changes: Mapping[str, object] | None = None,
        inflation: Rate | None = None,
        receipts: _Path | None = None,
        dry_run: bool = False,
    ) -> pd.DataFrame:
        """Settle the open period, whole or not at all, and open the next. Returns one row of figures.

        `returns` is the period's return, or one for each fund by name. In its place, `value` is the custodian's value
        at the period's end, and `attrs["reconciliation"]` leads from that to the return. `events` is a file of facts,
        or a list of such files. `members` is a file of entrants, amended members and savers' changes. A file may be a
        dict of `file` and its options. `changes` sets tables, interest or costs from the next opening on. Members whose
        record is erased get their receipts in the folder `receipts`. With `dry_run` nothing is changed.
        `again` is like `events`, for files whose contributions are meant to repeat those of an earlier settlement.
        `attrs["booked"]` lists each fact, and whose premium or retirement changes.
        """
        if (returns is None) == (value is None):
            raise InputError("a settlement takes either the period's return or the fund's value. Give one of them.")
        told = Told(
            returns=returns,
            value=value,
            inflation=inflation,
            events=files_of(events),
            again=files_of(again),
            members=None if members is None else file_options(members),
            changes=changes or {},
        )
        declared = without_folders(plain(told.changes))
        inputs = told.described(declared)
        self._check_is_pool()
        self._check_outside(receipts, "a receipt shows what is erased", "--receipts")
        with nullcontext() if dry_run else self._changing():
            manifest, state, pool = self._load()
            named = _parse_period(period, pool)
            marker = self._files.marker()
            command = f"settle {named}"
            was_interrupted = marker is not None and marker.step == command and marker.inputs == inputs
            if marker and was_interrupted and named < pool.period and not dry_run:
                table = self._finished(manifest, state, command)
                table.attrs["recoveries"] = _as_records(marker.recoveries)
                return table
            _check_open(manifest, pool, named)
            if members is not None:
                warn_of_disclosure(pool.bookkeeper.scenario, self._rpc, adds_members=True)
            step = advance(pool, told, Past(self._files, manifest))
            recovered = step.recoveries
            if not dry_run:
                with self._recording(manifest, state) as recording:
                    folder = None if receipts is None else Path(receipts)
                    recovered = recording.settle(pool, step, declared, folder, inputs)
                    manifest = recording.manifest
        figures = views.step_figures(pool, step) | {"head": None if dry_run else manifest.head}
        warnings = [*step.warnings, *_erasure_warnings(pool, step, receipts), *self._warnings(manifest)]
        table = views.one_row(figures, step.notes, warnings)
        table.attrs["booked"] = list(views.booked(pool, step))
        table.attrs["recoveries"] = _as_records(recovered)
        table.attrs["reconciliation"] = list(views.reconciliation(step))
        return table

    def payments(
        self,
        period: str | int | None = None,
        out: _Path | None = None,
        *,
        overwrite: bool = False,
        payees: File | None = None,
        sender: _Path | None = None,
        date: str | datetime.date | None = None,
        leave_out: str | Sequence[str] = (),
        refunds: bool = False,
    ) -> pd.DataFrame:
        """Return the rows `member, kind, amount, payable` that are due at an opening, by default at the latest.

        `amount` is exact, and `payable` is in whole cents, with the fraction carried to the member's next payment.
        `out` is a CSV, xlsx or JSON file to write them to. An erased member's lines are gone from the earlier lists.

        With `payees` there is a row for each transfer, with its payee and a reference. An `out` that ends in .xml is a
        SEPA credit transfer from `sender` on `date`. The members in `leave_out` get no row. With `refunds` the rows
        are the money that goes back, since it came in after a death that was reported late.
        """
        from simulator.drivers.operation.bank.order import Order
        from simulator.drivers.operation.bank.transfers import Batch

        manifest, _, pool = self._load()
        named = pool.period if period is None else _parse_period(period, pool)
        first = pool.bookkeeper.terms.first_period
        if not first <= named <= pool.period:
            raise InputError(f"{named} has no list. There is one for each opening from {first} to {pool.period}.")
        self._check_outside(out, _OUT_OF_REACH, "--out")
        order = Order(
            out=None if out is None else Path(out),
            overwrite=overwrite,
            payees=payees,
            sender=sender,
            date=date,
            leave_out=[leave_out] if isinstance(leave_out, str) else leave_out,
        )
        past = Past(self._files, manifest)
        listed = lists.refunds_due(self._files, manifest, named) if refunds else past.payments(named)
        batch = Batch(pool=manifest.scenario_hash.hex(), period=named, is_of_refunds=refunds)
        table = order.carry_out(listed, batch, pool, past)

        total = f"{len(table):,} payments of {sum(table.payable):,.2f} in all are due at the opening of {named}."
        notes = [] if refunds else list(_list_notes(listed, named, pool, past))
        table.attrs["notes"] = [total, *notes, *table.attrs["notes"]]
        table.attrs["warnings"] += self._interruption()
        return table

    def recoveries(self, out: _Path | None = None, *, overwrite: bool = False) -> pd.DataFrame:
        """Return the money that moved after a death that was reported late, a row for each payment.

        The columns are `member, died, reported, period, paid, recoverable, kind`. Money that came in is negative, since
        it goes back. `out` is a CSV, xlsx or JSON file to write them to.
        """
        rows = lists.recoveries_in(self._files.read(lists.RECOVERIES, self._files.manifest()))
        table = lists.frame(lists.RECOVERY_COLUMNS, rows)
        self._check_outside(out, _OUT_OF_REACH, "--out")
        if out is not None:
            lists.write_list(table, Path(out), overwrite)
        return table

    def status(self) -> pd.DataFrame:
        """Return one row: the open period, the members, the money at its opening, and the head."""
        manifest, _, pool = self._load()
        return views.one_row(views.status_figures(pool, manifest), [], self._warnings(manifest))

    def close(self) -> pd.DataFrame:
        """End the pool for good with its last settlement, and return its status. The open period is dropped."""
        self._check_is_pool()
        with self._changing():
            manifest, state, pool = self._load()
            marker = self._files.marker()
            if manifest.ledger and manifest.ledger.closed and marker:
                return self._finished(manifest, state, marker.step)
            _check_open(manifest, pool, pool.period)
            with self._recording(manifest, state) as recording:
                recording.close(pool)
        table = self.status()
        table.attrs["notes"] += [views.dropped_opening(pool), *views.held_notes(pool)]
        return table

    def rekey(self, new_keystore: _Path | None = None) -> pd.DataFrame:
        """Hand the pool over to the key in `new_keystore`, or else in TONTINE_NEW_PRIVATE_KEY. Returns its status."""
        from simulator.drivers.operation.handover import rekey

        return self._status_after(partial(rekey, new_keystore=new_keystore))

    def upgrade(self) -> pd.DataFrame:
        """Carry an open pool of an earlier format over into the newest. Returns its status."""
        from simulator.drivers.operation.upgrade import upgrade

        return self._status_after(upgrade)

    def _status_after(self, step: Callable[[Folder, Sender], list[str]]) -> pd.DataFrame:
        """Take a step that moves no money, and return the pool's status with the step's notes."""
        self._check_is_pool()
        with self._changing(), self._sender() as sender:
            notes = step(self._files, sender)
        table = self.status()
        table.attrs["notes"] += notes
        return table

    def _check_is_pool(self) -> None:
        """Refuse a folder without an operated pool, before a lock is made in it."""
        self._files.manifest()

    def _load(self) -> tuple[Manifest, dict[str, Any], OpenPool]:
        """Read the manifest, the saved state, and the pool that the state describes."""
        manifest = self._files.manifest()
        state = self._files.state(manifest)
        return manifest, state, OpenPool.restored(state["standing"])

    def _finished(self, manifest: Manifest, state: Mapping[str, Any], step: str) -> pd.DataFrame:
        """Finish a step that was interrupted after its commit, and return the pool's status."""
        with self._recording(manifest, state) as recording:
            recording.finish()
        table = self.status()
        table.attrs["notes"].append(f"`operate {step}` was on record before it was interrupted, and is now finished.")
        return table

    def _check_outside(self, path: _Path | None, reason: str, flag: str) -> None:
        """Refuse a path inside the pool's folder."""
        if path is not None and Path(path).resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{os.fspath(path)} is in the pool's folder, and {reason}. Give another {flag}.")

    def _check_free(self) -> None:
        """Refuse to start in a folder that holds a pool, or a file that the pool would write."""
        if self._files.file(OPERATION).exists():
            raise InputError(f"{self.folder} already holds an operated pool. Settle it, or give another --out.")
        ours = [*results_in(self.folder), *(self.folder / name for name in (STUDY, LISTS))]
        if in_the_way := [path for path in ours if os.path.lexists(path)]:
            raise InputError(f"{in_the_way[0]} is in the way. Give a new folder with --out.")

    def _interruption(self) -> list[str]:
        """Return the warning that a step is unfinished, if one is."""
        marker = self._files.marker()
        if marker is None:
            return []
        inputs = f" It was given: {marker.inputs}." if marker.inputs else ""
        return [f"`operate {marker.step}` is under way, or was interrupted. The same command finishes it.{inputs}"]

    def _warnings(self, manifest: Manifest) -> list[str]:
        from ledger.chains.keys import is_well_known_address

        warnings = self._interruption()
        if manifest.ledger is not None and is_well_known_address(manifest.ledger.operator):
            warnings.append(_PUBLIC_KEY_WARNING)
        return warnings

    @contextmanager
    def _sender(self) -> Iterator[Sender]:
        from ledger.chains.chain import operator
        from ledger.chains.connection import connect

        with connect(self._rpc, anvil=self._anvil, evm=self._evm, confirmations=self._confirmations) as chain:
            yield operator(chain, self._keystore)

    @contextmanager
    def _recording(self, manifest: Manifest, state: Mapping[str, Any]) -> Iterator[Recording]:
        from simulator.drivers.operation.recording import Recording

        with self._sender() as sender:
            yield Recording(self._files, sender, manifest, state)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Hold the folder's lock, and say what to do if the surroundings fail."""
        with resumable(self.folder, _GO_ON), self._files.locked():
            yield


def _parse_period(text: str | int, pool: OpenPool) -> Period:
    try:
        return Period.parse(str(text), pool.period.per_year, pool.period.year)
    except ValueError as error:
        raise InputError(str(error)) from None


def _check_open(manifest: Manifest, pool: OpenPool, named: Period) -> None:
    """Refuse a closed pool, and any period but the open one."""
    if manifest.ledger and manifest.ledger.closed:
        raise InputError(f"the pool is closed for good, with the head {manifest.head}. Start a new one to go on.")
    if named < pool.bookkeeper.terms.first_period or named > pool.period:
        raise InputError(f"{named} is not open. Settle {pool.period} first.")
    if named < pool.period:
        raise InputError(
            f"{named} is already settled, and the past never changes. The open period is {pool.period}, and the "
            f"head is {manifest.head}."
        )


def _list_notes(listed: Sequence[lists.Payment], period: Period, pool: OpenPool, past: Past) -> Iterator[str]:
    """Yield what an opening's list does not show."""
    if period < pool.period and pool.bookkeeper.scenario.health:
        yield "the lines of members who have been erased since are no longer on this list."
    debts = lists.debts(past.folder, past.manifest)
    for payment in listed:
        if payment.kind in ("death_benefit", lists.RELEASED) and debts.get(payment.member):
            yield (
                f"{debts[payment.member]:,.2f} of pensions were paid after the death of {payment.member}, and are "
                f"to be recovered, with any lump sum. That is not taken off the {payment.kind} on this list."
            )
    for refund in lists.refunds_due(past.folder, past.manifest, period):
        yield (
            f"{refund.payable} came in after the death of {refund.member}, and is to go back. "
            f"It is on a list of its own: `tontine operate payments DIR {period} --refunds`."
        )
    if period == pool.period:
        yield from views.held_notes(pool)


def _as_records(recoveries: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    return [dict(zip(lists.RECOVERY_COLUMNS, row, strict=True)) for row in recoveries]


def _erasure_warnings(pool: OpenPool, step: OperatedPeriod, receipts: _Path | None) -> Iterator[str]:
    living = sum(len(bookings.members) for bookings in step.settlement.bookings if bookings.kind == "erased")
    if living and receipts is None:
        yield f"living members erased: {living:,}. Their receipts are made only if this settlement is given a folder."
    if step.has_late_deaths and pool.bookkeeper.scenario.health:
        yield (
            "pensions from before an erasure are no longer on record, so they are not listed for recovery. "
            "An erased member's are shown now, and not kept."
        )
