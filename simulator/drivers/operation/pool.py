"""The commands on an operated pool."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ledger.folder import LISTS, STUDY
from ledger.manifest import Manifest
from ledger.model.periods import Period
from simulator.drivers.operation import payments as lists
from simulator.drivers.operation import views
from simulator.drivers.operation.basis import Source, first_basis, without_folders
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.known import Past
from simulator.drivers.operation.market import Rate, market_news
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod, advance, first_opening
from simulator.drivers.runs.disclosure import warn_of_disclosure
from simulator.drivers.runs.folder import OPERATION, results_in
from simulator.drivers.runs.writing import first_manifest
from simulator.drivers.store import resumable
from simulator.errors import InputError
from simulator.gains import COLUMNS, first_year_check
from simulator.inputs.document import plain
from simulator.inputs.files import FileOptions, file_options
from simulator.output.results import FAIRNESS
from simulator.scenario import MONEY
from simulator.settlement import terms_of

if TYPE_CHECKING:
    import pandas as pd

    from ledger.chains.chain import Sender
    from simulator.drivers.operation.recording import Recording

_Path = str | os.PathLike[str]
_File = _Path | Mapping[str, Any]
_GO_ON = "What was done is safe: the same command finishes the job."


class OperatedPool:
    """A real pool in a folder, which is settled one period at a time. `OperatedPool.start` begins one.

    With `rpc` its ledger is on that node, and `anvil` uses a private anvil in place of py-evm. The key in `keystore`
    or in TONTINE_PRIVATE_KEY signs. The methods return tables whose money is `Decimal`, with texts for the reader in
    `attrs["notes"]` and `attrs["warnings"]`. The pool stands for its folder in `audit`, `open_run` and the like.
    """

    def __init__(
        self,
        folder: _Path,
        *,
        rpc: str | None = None,
        anvil: bool = False,
        confirmations: int | None = None,
        keystore: _Path | None = None,
    ) -> None:
        self.folder = Path(folder)
        self._files, self._keystore = Folder(self.folder), keystore
        self._rpc, self._anvil, self._confirmations = rpc, anvil, confirmations

    def __repr__(self) -> str:
        return f"<OperatedPool in {str(self.folder)!r}>"

    def __fspath__(self) -> str:
        return str(self.folder)

    @classmethod
    def start(cls, scenario: Source, out: _Path, *, changes: Mapping[str, object] | None = None, **chain: Any) -> Self:
        """Read the members, create the ledger in `out`, and open the first period. `chain` is as for the class."""
        from simulator.drivers.operation.recording import Recording

        pool, (loaded, kept, labels) = cls(out, **chain), first_basis(scenario, changes or {})
        gains, warnings = first_year_check(loaded)
        manifest = first_manifest(loaded, ())
        manifest = manifest.model_copy(update={"operated": True, "warnings": [*manifest.warnings, *warnings]})
        standing = OpenPool.of(loaded, terms_of(loaded, int.from_bytes(manifest.scenario_hash)), kept, labels)
        payments, files = first_opening(standing), pool._files
        warn_of_disclosure(loaded, pool._rpc)
        with pool._sender() as sender, pool._changing():
            marker = files.marker()
            if marker is None or marker.step != "start":
                pool._check_free()
            if not files.has_started:
                recording = Recording(files, sender, manifest, {})
                recording.start(standing, payments, {FAIRNESS: lists.as_csv(COLUMNS, gains)}, loaded.name)
            elif (started := files.manifest()).scenario_hash == manifest.scenario_hash:
                Recording(files, sender, started, {}).finish()
            else:
                pool._check_free()
        return pool

    def settle(
        self,
        period: str | int,
        returns: Rate | Mapping[str, Rate],
        *,
        events: _File | None = None,
        members: _File | None = None,
        changes: Mapping[str, object] | None = None,
        inflation: Rate | None = None,
        receipts: _Path | None = None,
        dry_run: bool = False,
    ) -> pd.DataFrame:
        """Settle the open period, whole or not at all, and open the next. Returns one row of figures.

        `returns` is the period's return, or one for each fund by name. `events` is a file of the period's deaths and
        other events, and `members` one of entrants and of savers' changes; either may be a dict of `file` and its
        options. `changes` sets tables, interest or costs from the next opening on. Members whose record is erased get
        their receipts in the folder `receipts`. With `dry_run` nothing is changed. `attrs["booked"]` lists who has
        left, who enters, and whose premium or retirement changes.
        """
        sources = [None if source is None else file_options(source) for source in (events, members)]
        declared = without_folders(plain(changes or {}))
        inputs = _described(returns, inflation, sources, declared)
        self._files.manifest()
        self._check_outside(receipts, "a receipt shows what is erased", "--receipts")
        with self._changing(not dry_run):
            manifest, state, standing = self._load()
            named, marker = _period(period, standing), self._files.marker()
            if named < standing.period and marker and marker[:2] == (f"settle {named}", inputs) and not dry_run:
                return self._finished(manifest, state, marker.step)
            _check_open(manifest, standing, named)
            if members is not None:
                warn_of_disclosure(standing.bookkeeper.scenario, self._rpc, adds_members=True)
            news = market_news(standing, returns, inflation)
            read = partial(self._files.read, manifest=manifest)
            past = Past(warnings=manifest.warnings, read=read)
            step = advance(standing, news, sources[0], sources[1], changes or {}, past)
            recovered = list(lists.recoveries(standing.names, step.late, named, read))
            if not dry_run:
                with self._recording(manifest, state) as recording:
                    folder = None if receipts is None else Path(receipts)
                    recording.settle(standing, step, recovered, declared, folder, inputs)
                    manifest = recording.manifest
        figures = views.step_figures(standing, step, news, recovered) | {"head": None if dry_run else manifest.head}
        warnings = [*step.warnings, *_erasure_warnings(standing, step, receipts), *self._warnings(manifest)]
        table = views.one_row(figures, step.notes, warnings)
        table.attrs.update(booked=list(views.booked(standing, step)), recoveries=[row._asdict() for row in recovered])
        return table

    def payments(
        self, period: str | int | None = None, out: _Path | None = None, *, overwrite: bool = False
    ) -> pd.DataFrame:
        """The rows `member, kind, amount, payable` that are due at an opening, by default at the latest.

        `amount` is exact, and `payable` is in whole cents, with the fraction carried to the member's next payment.
        `out` is a CSV, xlsx or JSON file to write them to. An erased member's lines are gone from the earlier lists.
        """
        manifest, _, standing = self._load()
        named = standing.period if period is None else _period(period, standing)
        if not standing.bookkeeper.terms.first_period <= named <= standing.period:
            raise InputError(
                f"{named} has no list. There is one for each opening from {standing.bookkeeper.terms.first_period} to "
                f"{standing.period}."
            )
        rows, debts = lists.parsed(self._files.read(lists.list_of(named), manifest)), lists.debts(self._files, manifest)
        table = self._list(lists.Payment._fields, rows, out, overwrite)
        notes = [f"{len(table):,} payments of {sum(table.payable):,.2f} in all are due at the opening of {named}."]
        if named < standing.period and standing.bookkeeper.scenario.health:
            notes.append("the lines of members who have been erased since are no longer on this list.")
        notes += [
            f"{debts[member]:,.2f} of pensions were paid after the death of {member}, and are to be recovered. "
            "That is not taken off the death benefit."
            for member, kind, *_ in rows
            if kind == "death_benefit" and debts.get(member)
        ]
        table.attrs.update(notes=notes, warnings=self._interruption())
        return table

    def recoveries(self, out: _Path | None = None, *, overwrite: bool = False) -> pd.DataFrame:
        """The pensions that were paid after a death that was reported late, a row for each.

        The columns are `member, died, reported, period, paid, recoverable`, and `out` is as for `payments`.
        """
        rows = lists.parsed(self._files.read(lists.RECOVERIES, self._files.manifest()))
        return self._list(lists.Recovery._fields, rows, out, overwrite)

    def status(self) -> pd.DataFrame:
        """One row: the open period, the members, the money at its opening, and the head."""
        manifest, _, standing = self._load()
        return views.one_row(views.standing_figures(standing, manifest), [], self._warnings(manifest))

    def close(self) -> pd.DataFrame:
        """End the pool for good with its last settlement, and return its status. The open period is dropped."""
        self._files.manifest()
        with self._changing():
            manifest, state, standing = self._load()
            marker = self._files.marker()
            if manifest.ledger and manifest.ledger.closed and marker:
                return self._finished(manifest, state, marker.step)
            _check_open(manifest, standing, standing.period)
            with self._recording(manifest, state) as recording:
                recording.close(standing)
        table, moves = self.status(), standing.current.moves
        paid_in, pensions = sum(moves.paid_in + moves.premiums), sum(standing.current.state.opening.pensions)
        table.attrs["notes"].append(
            f"the opening of {standing.period} is dropped. Pay back the {paid_in / MONEY:,.2f} of premiums and "
            f"entrants' capital that came in at it. If its pensions of {pensions / MONEY:,.2f} were paid, count each "
            "against the member's closing capital."
        )
        return table

    def _load(self) -> tuple[Manifest, dict[str, Any], OpenPool]:
        manifest = self._files.manifest()
        state = self._files.state(manifest)
        return manifest, state, OpenPool.restored(state["standing"])

    def _finished(self, manifest: Manifest, state: Mapping[str, Any], step: str) -> pd.DataFrame:
        with self._recording(manifest, state) as recording:
            recording.finish()
        table = self.status()
        table.attrs["notes"].append(f"`operate {step}` was on record before it was interrupted, and is now finished.")
        return table

    def _list(
        self, columns: tuple[str, ...], rows: list[list[str]], out: _Path | None, overwrite: bool
    ) -> pd.DataFrame:
        table = lists.frame(columns, rows)
        self._check_outside(out, "an erasure would not reach the copy", "--out")
        if out is not None:
            lists.write_list(table, Path(out), overwrite)
        return table

    def _check_outside(self, path: _Path | None, reason: str, flag: str) -> None:
        if path is not None and Path(path).resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{os.fspath(path)} is in the pool's folder, and {reason}. Give another {flag}.")

    def _check_free(self) -> None:
        if self._files.file(OPERATION).exists():
            raise InputError(f"{self.folder} already holds an operated pool. Settle it, or give another --out.")
        ours = [*results_in(self.folder), *(self.folder / name for name in (STUDY, LISTS))]
        if in_the_way := [path for path in ours if os.path.lexists(path)]:
            raise InputError(f"{in_the_way[0]} is in the way. Give a new folder with --out.")

    def _interruption(self) -> list[str]:
        marker = self._files.marker()
        if marker is None:
            return []
        inputs = f" It was given: {marker.inputs}." * bool(marker.inputs)
        return [f"`operate {marker.step}` is under way, or was interrupted. The same command finishes it.{inputs}"]

    def _warnings(self, manifest: Manifest) -> list[str]:
        from ledger.chains.keys import is_well_known_address

        known = (
            "the pool is signed with a key that everyone knows, so anyone can sign in its name. For real books, start "
            "with your own key, in a keystore or in TONTINE_PRIVATE_KEY."
        )
        is_known = manifest.ledger is not None and is_well_known_address(manifest.ledger.operator)
        return [*self._interruption(), *[known] * is_known]

    @contextmanager
    def _sender(self) -> Iterator[Sender]:
        from ledger.chains.chain import connect, operator

        with connect(self._rpc, anvil=self._anvil, confirmations=self._confirmations) as chain:
            yield operator(chain, self._keystore)

    @contextmanager
    def _recording(self, manifest: Manifest, state: Mapping[str, Any]) -> Iterator[Recording]:
        from simulator.drivers.operation.recording import Recording

        with self._sender() as sender:
            yield Recording(self._files, sender, manifest, state)

    @contextmanager
    def _changing(self, really: bool = True) -> Iterator[None]:
        """Holds the folder's lock, and says what to do if the surroundings fail."""
        if not really:
            yield
            return
        with resumable(self.folder, _GO_ON), self._files.locked():
            yield


def _period(text: str | int, standing: OpenPool) -> Period:
    try:
        return Period.parse(str(text), standing.period.per_year, standing.period.year)
    except ValueError as error:
        raise InputError(str(error)) from None


def _check_open(manifest: Manifest, standing: OpenPool, named: Period) -> None:
    if manifest.ledger and manifest.ledger.closed:
        raise InputError(f"the pool is closed for good, with the head {manifest.head}. Start a new one to go on.")
    if named < standing.bookkeeper.terms.first_period or named > standing.period:
        raise InputError(f"{named} is not open. Settle {standing.period} first.")
    if named < standing.period:
        raise InputError(
            f"{named} is already settled, and the past never changes. The open period is {standing.period}, and the "
            f"head is {manifest.head}."
        )


def _described(returns: object, inflation: object, sources: list[FileOptions | None], changes: object) -> str:
    """A settlement's inputs in a few words, which name no member."""
    events, members = (source and Path(source.file).name for source in sources)
    given = {"return": returns, "inflation": inflation, "events": events, "members": members, "set": changes or None}
    return ", ".join(f"{name} {value}" for name, value in given.items() if value is not None)


def _erasure_warnings(standing: OpenPool, step: OperatedPeriod, receipts: _Path | None) -> Iterator[str]:
    living = sum(len(changes.members) for changes in step.settlement.bookings if changes.kind == "erased")
    if living and receipts is None:
        yield f"living members erased: {living:,}. Their receipts are made only if this settlement is given a folder."
    if step.late and standing.bookkeeper.scenario.health:
        yield (
            "pensions from before an erasure are no longer on record, so they are not listed for recovery. "
            "An erased member's are shown now, and not kept."
        )
