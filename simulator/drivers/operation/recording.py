"""Puts a step of an operated pool on record, once it has been worked out.

The `Recorder` does the register and the chain, as in a run. This file adds what only an operated pool has: the marker
of a step, the lists of payments, what is declared, the saved state, and a new signature after each step.
"""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from ledger.chains.chain import Sender
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.folder import COHORTS, JOURNAL, LISTS, MANIFEST, POOL, REGISTER
from ledger.formats.codec.head import period_digest
from ledger.formats.descriptions import DESCRIPTIONS, Description
from ledger.manifest import LedgerYear, Manifest
from ledger.register.opening import opening_books
from ledger.register.writer import Register
from ledger.side_files import signed
from ledger.statements.receipts import extend_receipts
from simulator.drivers.operation.declarations import (
    Declared,
    first_basis,
    new_assumptions,
    unbound_basis,
    with_declaration,
)
from simulator.drivers.operation.folder import STATE_FORMAT, Files, Folder, Marker, compact, text_hash
from simulator.drivers.operation.payments import (
    PAYMENT_COLUMNS,
    PENSION,
    RECOVERIES,
    RECOVERY_COLUMNS,
    Payment,
    Recovery,
    as_csv,
    list_of,
    parsed,
    recoveries_in,
    without,
    without_pensions,
)
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod
from simulator.drivers.recorder import Recorder
from simulator.drivers.runs.folder import OPERATION
from simulator.drivers.runs.writing import with_cohorts
from simulator.drivers.settled_period import OpenedPeriod, SettledPeriod, named_entries, table_headers
from simulator.errors import InputError
from simulator.output.report import run_page
from simulator.output.results import REPORT
from simulator.output.run import Run


class Recording:
    """One command's writing. Each public method does a whole step, and takes up one that was interrupted."""

    def __init__(self, folder: Folder, sender: Sender, manifest: Manifest, state: Mapping[str, Any]) -> None:
        self.manifest = manifest
        self._folder = folder
        self._sender = sender
        self._state = state
        self._format = DESCRIPTIONS[manifest.format]
        """A pool stays in its format until it is upgraded."""
        self._settled_before: list[LedgerYear] = list(manifest.ledger.years) if manifest.ledger else []
        self._sizes: dict[str, int] = dict(state.get("sizes", {}))
        self._former_keys: list[str] = list(state.get("former_keys", []))
        self._check_operator()

    def start(self, pool: OpenPool, payments: Sequence[Payment], files: Files, inputs: str) -> None:
        """Create the ledger, and record the first opening."""
        folder = self._folder
        saved = pool.saved()
        terms = pool.bookkeeper.terms
        self._begin_start(Marker(step="start", inputs=inputs, fingerprint=text_hash(json.dumps(saved))))

        self.manifest = with_cohorts(self.manifest, pool.bookkeeper.roster.cohorts)
        basis_file, declared = first_basis(pool.period, saved["basis"])
        with self._register() as register:
            recorder = Recorder.create(Outbox(self._sender, folder.path / JOURNAL), terms, self._format)
            self._open(recorder, register, pool, declared)
        self._extend({name: [columns] for name, columns in table_headers(terms, self._format).items()})
        lists = {list_of(pool.period): as_csv(PAYMENT_COLUMNS, payments), RECOVERIES: as_csv(RECOVERY_COLUMNS, [])}
        self._commit(recorder, saved, files | basis_file, lists.items())

    def settle(
        self,
        pool: OpenPool,
        step: OperatedPeriod,
        changes: Mapping[str, object],
        receipts: Path | None,
        inputs: str,
    ) -> list[Recovery]:
        """Record a settlement and the opening after it, and return its recoveries.

        `pool` is already as the step has left it.
        """
        folder = self._folder
        books = step.settlement.books
        saved = pool.saved()
        self.manifest = with_cohorts(self.manifest, pool.bookkeeper.roster.cohorts)
        period = SettledPeriod(
            settlement=step.settlement,
            member_names=pool.members,
            balances=step.balances,
            directory=self.manifest.directory,
            pension_changes=step.changes,
            opening_prices=step.prices,
        )
        erased = period.erased_members
        basis_before = self._state["standing"]["basis"]
        files, declared = new_assumptions(self.manifest, pool.period, basis_before, saved["basis"], changes)
        digest = period_digest(books, self._format).hex()
        # Format 2 has no dates or kinds of recovery. Its fingerprint is that of the release which may have begun.
        entries = period.entries if self._format.binds_opening else [batch[:-1] for batch in period.entries]
        # The other recoveries come from the register, which an interrupted step may already have erased.
        pensions_back = [row[:6] for row in step.recoveries if row.kind == PENSION]
        outcome = [saved, entries, sorted(erased), declared, pensions_back, digest]
        marker = Marker(step=f"settle {books.period}", inputs=inputs, fingerprint=text_hash(json.dumps(outcome)))
        of_others = [row for row in step.recoveries if row.member not in erased]
        of_erased = self._noted_by(marker) or [row for row in step.recoveries if row.member in erased]
        marker = marker._replace(recoveries=of_erased)

        # Reading the lists refuses one that was changed, before anything is on record.
        to_strike = erased | set(self._state["standing"]["to_strike"])
        earlier_recoveries = recoveries_in(folder.read(RECOVERIES, self.manifest))
        rewritten = [name for name, _ in self._lists_without(to_strike)]
        recorder = self._begin(marker, [COHORTS, POOL, RECOVERIES, *rewritten])

        with self._register() as register:
            if self._format.binds_opening:
                recorder.record(period, register, receipts)
                self._open(recorder, register, pool, declared)
                extend_receipts(receipts, register)
            else:
                recorder.record(period, register, receipts, declared)
                self.manifest = with_declaration(self.manifest, books.period, declared)
                self._open(recorder, register, pool, declared={})
        self._extend(period.table_rows(self._format))
        lists = {
            list_of(pool.period): as_csv(PAYMENT_COLUMNS, step.payments),
            RECOVERIES: without(as_csv(RECOVERY_COLUMNS, [*earlier_recoveries, *of_others]), erased),
        }
        self._commit(recorder, saved, files, chain(self._lists_without(to_strike), lists.items()))
        return [*of_others, *of_erased]

    def close(self, pool: OpenPool) -> None:
        """End the pool. The open period is dropped with its pensions, and what heirs and leavers are owed stays."""
        name = list_of(pool.period)
        listed = [Payment._make(row) for row in parsed(self._folder.read(name, self.manifest))]
        owed = without_pensions(pool, listed)
        recorder = self._begin(Marker(step="close", inputs="", fingerprint=""), [name])
        recorder.close(sealed_files={})
        self._commit(recorder, pool.saved(), files={}, lists=[(name, as_csv(PAYMENT_COLUMNS, owed))])

    def hand_over(self, successor: Sender) -> None:
        """Make another account the operator. The present one signs the call, and its successor the manifest."""
        address = successor.address
        recorder = self._begin(Marker(step="rekey", inputs=f"the new key of {address}", fingerprint=address), [])
        with self._register() as register:
            recorder.hand_over(address, register)
        self._former_keys.append(self._sender.address)
        self._sender = successor
        self._commit(recorder, self._state["standing"], files={}, lists=[])

    def upgrade(self, pool: OpenPool, format: Description, tables: Files) -> None:
        """Carry the pool over into a later format, in which `tables` are, and open its period again there.

        The chain goes first. The register then changes only when the journal already bars every other step.
        """
        recorder = self._begin(Marker(step="upgrade", inputs="", fingerprint=""), list(tables))
        seal = recorder.ledger.upgrade(format)
        declared = unbound_basis(self.manifest)
        self._format = format
        self.manifest = self.manifest.model_copy(update={"format": format.number})
        with self._register() as register:
            register.upgrade(seal)
            self._open(recorder, register, pool, declared)
        self._sizes |= {name: len(text.encode()) for name, text in tables.items()}
        self._commit(recorder, self._state["standing"], files={}, lists=[], tables=tables)

    def finish(self) -> None:
        """Write the report of a committed step. The books do not depend on it."""
        page = run_page(Run(self._folder.path, self.manifest))
        self._folder.commit(self._signed([(REPORT, page)]))
        self._folder.end()

    def _check_operator(self) -> None:
        """Refuse another key or chain than the pool's, and a manifest that was changed."""
        facts = self.manifest.ledger
        sender = self._sender
        if facts is None:
            return
        if facts.operator != sender.address or facts.chain_id != sender.chain.chain_id:
            raise InputError(
                f"the pool is operated by {facts.operator} on chain {facts.chain_id}, and this is {sender.address} "
                f"on chain {sender.chain.chain_id}. Give that account's key, and the same --rpc as at the pool's start."
            )
        if signed(self.manifest, self.manifest.signed_files, sender) != self.manifest:
            raise InputError(f"{self._folder.path / MANIFEST} has been changed since it was signed. Restore the file.")

    def _begin_start(self, marker: Marker) -> None:
        """Mark the start as under way, unless one with other inputs was interrupted."""
        folder = self._folder
        earlier = folder.marker()
        if earlier and earlier.fingerprint != marker.fingerprint:
            raise InputError(
                f"{folder.path} holds a start with other inputs ({earlier.inputs}) that was interrupted. Give the same "
                "again, or remove the folder: nothing has been settled in it."
            )
        folder.begin(marker)

    def _begin(self, marker: Marker, changed_tables: Sequence[str]) -> Recorder:
        """Mark a later step as under way, unless a file that it will change is open in another program.

        Other inputs may take an interrupted step's place only while it has recorded nothing.
        """
        folder = self._folder
        earlier = folder.marker()
        is_ahead = folder.is_ahead(self.manifest, self._sizes)
        if is_ahead and earlier and (earlier.step, earlier.fingerprint) != (marker.step, marker.fingerprint):
            reminder = f": {earlier.inputs}" if earlier.inputs else ""
            raise InputError(
                f"`operate {earlier.step}` was interrupted, and is partly on record. Finish it first, with the same "
                f"inputs{reminder}. A mistake in them is put right in the next period."
            )
        folder.check_replaceable([*changed_tables, OPERATION, REPORT, MANIFEST])
        outbox = Outbox(self._sender, folder.path / JOURNAL, self._state["chain"])
        ledger = Ledger.resume(outbox, self._state["ledger"], self._format)
        folder.begin(marker)
        return Recorder(ledger, self._settled_before, period_is_open=True)

    def _noted_by(self, marker: Marker) -> list[Recovery]:
        """Return the recoveries in the marker of an interrupted try, if that try had the same inputs."""
        earlier = self._folder.marker()
        if earlier is None or earlier.fingerprint != marker.fingerprint:
            return []
        return [Recovery._make(row) for row in earlier.recoveries]

    def _register(self) -> closing[Register]:
        """Open the register for a `with` block. Real members get salts that nobody can guess."""
        return closing(Register(self._folder.path / REGISTER, None, self._format))

    def _open(self, recorder: Recorder, register: Register, pool: OpenPool, declared: Declared) -> None:
        """Record the opening of the pool's open period, with what is declared for it if the format binds that."""
        current = pool.current
        books = opening_books(
            period=pool.period,
            terms=pool.bookkeeper.terms,
            rows=current.rows(),
            openings=current.openings(),
            adjustment=current.state.adjustment,
        )
        entries = named_entries(pool.members, current.bookings, current.forgotten)
        period = OpenedPeriod(books=books, entries=entries, directory=self.manifest.directory)
        recorder.open(period, register, declared, marks=True)
        if self._format.binds_opening:
            self.manifest = with_declaration(self.manifest, pool.period, declared)

    def _extend(self, tables: Mapping[str, Iterable[Sequence[str]]]) -> None:
        """Append rows to tables, in place of any that an interrupted step has left."""
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(rows)
            self._sizes[name] = self._folder.append(name, self._sizes.get(name, 0), text.getvalue())

    def _lists_without(self, members: set[str]) -> Iterator[tuple[str, str]]:
        """Yield the name and the new text of each list of payments that has a line of these members."""
        if not members:
            return
        for path in sorted((self._folder.path / LISTS).glob("[0-9]*.csv")):
            name = f"{LISTS}/{path.name}"
            text = self._folder.read(name, self.manifest)
            rest = without(text, members)
            if rest != text:
                yield name, rest

    def _commit(
        self,
        recorder: Recorder,
        saved: Mapping[str, Any],
        files: Files,
        lists: Iterable[tuple[str, str]],
        tables: Files | None = None,
    ) -> None:
        """Commit the step's files with the new state and manifest, and finish the step.

        An erasure rewrites the lists, so only the signature binds them, and no head. `tables` replace those that
        otherwise only grow. They are a rendering of the ledger, and need no signature.
        """
        ledger = recorder.ledger
        operator = self._sender.address
        successor = None if operator == ledger.outbox.sender.address else operator
        checkpoint = ledger.outbox.checkpoint(ledger.address, ledger.slots(), successor)
        sizes = {**self._sizes, JOURNAL: (self._folder.path / JOURNAL).stat().st_size}
        state = {
            "format": STATE_FORMAT,
            "sizes": sizes,
            "chain": checkpoint,
            "ledger": ledger.save(),
            "former_keys": self._former_keys,
            "standing": saved,
        }
        self.manifest = recorder.described_in(self.manifest)
        signed_files = self._signed(chain(lists, files.items(), [(OPERATION, compact(state))]))
        self._folder.commit(chain((tables or {}).items(), signed_files))
        self.finish()

    def _signed(self, files: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
        """Yield these files, and then the manifest that vouches for them and for the earlier ones."""
        hashes = dict(self.manifest.signed_files)
        for name, text in files:
            hashes[name] = text_hash(text)
            yield name, text
        self.manifest = signed(self.manifest, dict(sorted(hashes.items())), self._sender)
        yield MANIFEST, self.manifest.model_dump_json(indent=1) + "\n"
