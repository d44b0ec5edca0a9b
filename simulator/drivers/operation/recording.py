"""Puts a step that has been worked out on record: in the register, on the chain, and in the folder."""

import csv
import hashlib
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
from ledger.formats.codec.figures import COHORT_COLUMNS, account_figures, cohort_rows, pool_columns, pool_row
from ledger.formats.codec.head import period_digest
from ledger.formats.codec.history import settlement
from ledger.hashing import to_hex
from ledger.manifest import Declaration, LedgerYear, Manifest
from ledger.register.writer import Register
from ledger.side_files import seal_of, signed
from simulator.drivers.operation.folder import STATE_FORMAT, Folder, Marker
from simulator.drivers.operation.payments import (
    RECOVERIES,
    Payment,
    Recovery,
    as_csv,
    list_of,
    parsed,
    without,
    without_pensions,
)
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod
from simulator.drivers.runs.folder import OPERATION
from simulator.drivers.runs.recorder import ledger_facts, register_entries
from simulator.drivers.runs.writing import with_cohorts
from simulator.errors import InputError
from simulator.output.report import run_page
from simulator.output.results import REPORT, Run

Files = dict[str, str]
"""Texts by the names of their files."""
_BASIS = "basis-"


class Recording:
    """Each method does a whole step, and takes up one that was interrupted where it stopped."""

    def __init__(self, folder: Folder, sender: Sender, manifest: Manifest, state: Mapping[str, Any]) -> None:
        self._folder, self._sender, self._state = folder, sender, state
        self.manifest = manifest
        self._settled: list[LedgerYear] = list(manifest.ledger.years) if manifest.ledger else []
        self._sizes: dict[str, int] = dict(state.get("sizes", {}))
        if facts := manifest.ledger:
            if (facts.operator, facts.chain_id) != (sender.address, sender.chain.chain_id):
                raise InputError(
                    f"the pool is operated by {facts.operator} on chain {facts.chain_id}, and this is {sender.address} "
                    f"on chain {sender.chain.chain_id}. Give the same key and the same --rpc as at its start."
                )
            if signed(manifest, manifest.signed_files, sender) != manifest:
                raise InputError(f"{folder.path / MANIFEST} has been changed since it was signed. Restore the file.")

    def start(self, standing: OpenPool, payments: Sequence[Payment], files: Files, inputs: str) -> None:
        """Create the ledger, and put the first period's basis on it."""
        folder, saved, terms = self._folder, standing.saved(), standing.bookkeeper.terms
        marker, earlier = Marker("start", inputs, _hash(json.dumps(saved))), folder.marker()
        if earlier and earlier.fingerprint != marker.fingerprint:
            raise InputError(
                f"{folder.path} holds a start with other inputs ({earlier.inputs}) that was interrupted. Give the same "
                "again, or remove the folder: nothing has been settled in it."
            )
        folder.begin(marker)
        Register(folder.path / REGISTER, None).close()
        ledger = Ledger.create(Outbox(self._sender, folder.path / JOURNAL), terms)
        ledger.open(terms, standing.current.rows())
        self._extend({COHORTS: [COHORT_COLUMNS], POOL: [pool_columns(terms)]})
        self.manifest = with_cohorts(self.manifest, standing.bookkeeper.roster.cohorts)
        lists = {list_of(standing.period): as_csv(Payment._fields, payments), RECOVERIES: as_csv(Recovery._fields, [])}
        self._commit(ledger, saved, files | _basis_file(standing, saved), lists.items())

    def settle(
        self,
        standing: OpenPool,
        step: OperatedPeriod,
        recovered: Sequence[Recovery],
        changes: Mapping[str, object],
        receipts: Path | None,
        inputs: str,
    ) -> None:
        """The register goes first, so that every root on the chain has its entries on disk."""
        folder, books, saved = self._folder, step.settlement.books, standing.saved()
        batches = register_entries(standing.members, step.settlement, step.balances)
        erased = set(standing.members.take(step.settlement.erased))
        files, declared = self._declared(standing, saved, changes)
        fingerprint = _hash(
            json.dumps([saved, batches, sorted(erased), declared, recovered, period_digest(books).hex()])
        )
        struck = erased | set(self._state["standing"]["to_strike"])
        listed = as_csv(Recovery._fields, [*parsed(folder.read(RECOVERIES, self.manifest)), *recovered])
        # Reading the lists refuses one that was changed, before anything is on record.
        rewritten = [name for name, _ in self._erased_lists(struck)]
        ledger = self._begin(
            Marker(f"settle {books.period}", inputs, fingerprint), [COHORTS, POOL, RECOVERIES, *rewritten]
        )

        self.manifest = with_cohorts(self.manifest, standing.bookkeeper.roster.cohorts)
        directory = self.manifest.directory
        with closing(Register(folder.path / REGISTER, None)) as register:
            figures = account_figures(books, directory, step.changes)
            root = register.commit(books, figures, batches, erased, declared, receipts)
        self._settled.append(settlement(ledger.settle(books, root)))
        ledger.open(standing.bookkeeper.terms, standing.current.rows())
        rows = cohort_rows(books, directory, step.changes, step.prices)
        self._extend({COHORTS: rows, POOL: [pool_row(books, step.prices)]})
        if declared:
            declaration = Declaration(year=books.period.year, period=books.period.number, content=declared)
            self.manifest = self.manifest.model_copy(
                update={"declarations": [*self.manifest.declarations, declaration]}
            )
        lists = {list_of(standing.period): as_csv(Payment._fields, step.payments), RECOVERIES: without(listed, erased)}
        self._commit(ledger, saved, files, chain(self._erased_lists(struck), lists.items()))

    def close(self, standing: OpenPool) -> None:
        """The open period is dropped, and its pensions with it. What heirs and leavers are owed stays on its list."""
        name = list_of(standing.period)
        owed = without_pensions(standing, list(map(Payment._make, parsed(self._folder.read(name, self.manifest)))))
        ledger = self._begin(Marker("close", "", ""), [name])
        ledger.close(seal_of({}))
        self._commit(ledger, standing.saved(), {}, [(name, as_csv(Payment._fields, owed))], closed=True)

    def finish(self) -> None:
        """Write the report of a committed step. The books do not depend on it."""
        page = run_page(Run(self._folder.path, self.manifest))
        self._folder.commit(self._signed([(REPORT, page)]))
        self._folder.end()

    def _begin(self, marker: Marker, changed_tables: Sequence[str]) -> Ledger:
        """Mark a step as under way, unless a file that it will change is open in another program.

        Other inputs may take an interrupted step's place only while it has recorded nothing.
        """
        folder, earlier = self._folder, self._folder.marker()
        is_ahead = folder.is_ahead(self.manifest, self._sizes)
        if is_ahead and earlier and (earlier.step, earlier.fingerprint) != (marker.step, marker.fingerprint):
            raise InputError(
                f"`operate {earlier.step}` was interrupted, and is partly on record. Finish it first, with the same "
                f"inputs{earlier.inputs and ': '}{earlier.inputs}. A mistake in them is put right in the next period."
            )
        folder.check_replaceable([*changed_tables, OPERATION, REPORT, MANIFEST])
        ledger = Ledger.resume(Outbox(self._sender, folder.path / JOURNAL, self._state["chain"]), self._state["ledger"])
        folder.begin(marker)
        return ledger

    def _declared(
        self, standing: OpenPool, saved: Mapping[str, Any], changes: Mapping[str, object]
    ) -> tuple[Files, dict[str, Any]]:
        """The new basis file, if there is one, and what the period's root shall bind of the next opening's basis."""
        before, now = self._state["standing"]["basis"], json.loads(json.dumps(saved["basis"]))
        known = len(before["cohorts"])
        files = {} if {**now, "cohorts": now["cohorts"][:known]} == before else _basis_file(standing, saved)
        first = {name: digest for name, digest in self.manifest.signed_files.items() if name.startswith(_BASIS)}
        hashes = ({} if self._settled else first) | {name: _hash(text) for name, text in files.items()}
        declared = {"set": dict(changes), "basis": hashes, "cohorts": [] if files else now["cohorts"][known:]}
        return files, {key: value for key, value in declared.items() if value}

    def _extend(self, tables: Mapping[str, Iterable[Sequence[str]]]) -> None:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(rows)
            self._sizes[name] = self._folder.append(name, self._sizes.get(name, 0), text.getvalue())

    def _erased_lists(self, erased: set[str]) -> Iterator[tuple[str, str]]:
        for path in sorted((self._folder.path / LISTS).glob("[0-9]*.csv")) if erased else ():
            text = self._folder.read(f"{LISTS}/{path.name}", self.manifest)
            if (rest := without(text, erased)) != text:
                yield f"{LISTS}/{path.name}", rest

    def _commit(
        self,
        ledger: Ledger,
        saved: Mapping[str, Any],
        files: Files,
        lists: Iterable[tuple[str, str]],
        closed: bool = False,
    ) -> None:
        """An erasure rewrites the lists, so only the signature binds them, and no head."""
        checkpoint = ledger.outbox.checkpoint(ledger.address, ledger.slots())
        sizes = {**self._sizes, JOURNAL: (self._folder.path / JOURNAL).stat().st_size}
        state = {
            "format": STATE_FORMAT,
            "sizes": sizes,
            "chain": checkpoint,
            "ledger": ledger.save(),
            "standing": saved,
        }
        facts = ledger_facts(ledger, self._settled, closed=closed)
        self.manifest = self.manifest.model_copy(update={"head": to_hex(ledger.head), "ledger": facts})
        self._folder.commit(self._signed(chain(lists, files.items(), [(OPERATION, _compact(state))])))
        self.finish()

    def _signed(self, files: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
        """These files, and then the manifest that vouches for them and for the earlier ones."""
        hashes = dict(self.manifest.signed_files)
        for name, text in files:
            hashes[name] = _hash(text)
            yield name, text
        self.manifest = signed(self.manifest, dict(sorted(hashes.items())), self._sender)
        yield MANIFEST, self.manifest.model_dump_json(indent=1) + "\n"


def _basis_file(standing: OpenPool, saved: Mapping[str, Any]) -> Files:
    return {f"{_BASIS}{standing.period}.json": _compact(saved["basis"])}


def _compact(data: Mapping[str, Any]) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False) + "\n"


def _hash(text: str) -> str:
    """As `file_hash` gives it for a file of this text."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()
