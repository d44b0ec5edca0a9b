"""An operated pool's folder, which changes by whole steps.

A step first leaves a marker with its fingerprint. It then adds to the register, the journal and the two tables, all of
which a repeated step finds done. The other files then go through the store, whose commit is that of the step.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

from ledger.disk import database_failure, flush_folder, open_database, write_after, write_whole
from ledger.folder import MANIFEST, REGISTER, UNDER_WAY
from ledger.hashing import to_hex
from ledger.manifest import LedgerFacts, Manifest, finished_manifest
from simulator.drivers.runs.folder import OPERATION
from simulator.drivers.store import Store
from simulator.errors import InputError

STATE_FORMAT = 1
"""The version of operation.json."""
Files = dict[str, str]
"""Texts by the names of their files."""
_RESTORE = "Restore the whole folder from the backup that was made after the last command."


class Marker(NamedTuple):
    """Says which step is under way."""

    step: str
    """Such as `settle 2025-03`."""
    inputs: str
    """What it was given, to remind the user."""
    fingerprint: str
    """A hash of all that it comes to."""
    recoveries: Sequence[Sequence[str]] = ()
    """Those of members whom the step erases. A repeat may no longer find their entries in the register."""


class Folder(Store):
    """The store of an operated pool, with its marker and its signed files."""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder as any store is, and undo a write to the register that a crash has cut short.

        A step reads the register before it writes it, and a reader refuses one with such a write.
        """
        with super().locked():
            rollback_journal = self.path / f"{REGISTER}-journal"
            if rollback_journal.exists() and self.marker() and self.has_started:
                self._roots()  # SQLite rolls back at the first read, but leaves a journal that held nothing yet.
                rollback_journal.unlink(missing_ok=True)
            yield

    def read(self, name: str, manifest: Manifest) -> str:
        """Return the text of one of the pool's files. Refuse it unless it is the one that the operator signed."""
        try:
            content = self.file(name).read_bytes().replace(b"\r\n", b"\n")
        except FileNotFoundError:
            raise InputError(f"{self.path / name} is missing. {_RESTORE}") from None
        if hashlib.sha256(content).hexdigest() != manifest.signed_files.get(name):
            raise InputError(f"{self.path / name} has been changed since it was signed. {_RESTORE}")
        return content.decode()

    @property
    def has_started(self) -> bool:
        """Say whether a first step has been committed."""
        return self.file(MANIFEST).exists()

    def manifest(self) -> Manifest:
        """Return the pool's manifest. Refuse a folder that holds no operated pool."""
        if not self.has_started and self.marker():
            raise InputError(f"the start of {self.path} was interrupted. The same `tontine operate start` finishes it.")
        if not self.has_started:
            raise InputError(f"{self.path} holds no operated pool. Give the folder that `tontine operate start` made.")
        manifest = finished_manifest(self.file(MANIFEST).parent)
        if not manifest.operated:
            raise InputError(f"{self.path} holds a run, which cannot go on. `tontine operate start` begins a pool.")
        return manifest

    def open_ledger(self) -> tuple[Manifest, LedgerFacts]:
        """Return the manifest, and what it says of the ledger. Refuse a pool that is closed."""
        manifest = self.manifest()
        if manifest.ledger is None or manifest.ledger.closed:
            raise InputError(f"the pool is closed for good, with the head {manifest.head}. Start a new one to go on.")
        return manifest, manifest.ledger

    def table(self, name: str, size: int) -> str:
        """Return the text of a table that the last step left with this size. The audit checks what it says."""
        if self._size(name) >= size:
            with suppress(UnicodeDecodeError):
                return (self.path / name).read_bytes()[:size].decode()
        raise InputError(f"{self.path / name} is not as the last command left it. {_RESTORE}")

    def state(self, manifest: Manifest) -> dict[str, Any]:
        """Return the state that belongs to this manifest."""
        state: dict[str, Any] = json.loads(self.read(OPERATION, manifest))
        if state["format"] > STATE_FORMAT:
            raise InputError(f"{self.path} was last changed by a newer tontine. Go on with that one.")
        return state

    def marker(self) -> Marker | None:
        """Return the marker of the step that is under way or was interrupted, if there is one."""
        try:
            stored = json.loads((self.path / UNDER_WAY).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or stored.keys() - {"recoveries"} != {"step", "inputs", "fingerprint"}:
            raise InputError(f"{self.path / UNDER_WAY} is damaged. {_RESTORE}")
        return Marker(**stored)

    def is_unfinished(self, step: str) -> bool:
        """Say whether the marker is that of this step."""
        marker = self.marker()
        return marker is not None and marker.step == step

    def begin(self, marker: Marker) -> None:
        """Say which step is under way, before it changes anything."""
        stored = marker._asdict()
        if not marker.recoveries:
            del stored["recoveries"]
        write_whole(self.path / UNDER_WAY, json.dumps(stored, indent=1) + "\n")

    def end(self) -> None:
        """Remove the marker, as nothing is under way any more."""
        (self.path / UNDER_WAY).unlink()
        flush_folder(self.path)

    def is_ahead(self, manifest: Manifest, sizes: Mapping[str, int]) -> bool:
        """Say whether an interrupted step has recorded something. Refuse a file that no step can have left so.

        `sizes` are those that the files which only grow had after the last step.
        """
        ahead = [name for name, size in sizes.items() if self._size(name) > size]
        behind = [name for name, size in sizes.items() if self._size(name) < size]
        signed_roots = [year.root for year in manifest.ledger.years] if manifest.ledger else []
        roots = self._roots()
        if len(roots) > len(signed_roots):
            ahead.append(REGISTER)
        if roots[: len(signed_roots)] != signed_roots:
            behind.append(REGISTER)

        unexplained = behind
        if not behind and self.marker() is None:
            unexplained = ahead
        if unexplained:
            raise InputError(f"{self.path / unexplained[0]} is not as the last command left it. {_RESTORE}")
        return bool(ahead)

    def _size(self, name: str) -> int:
        path = self.path / name
        return path.stat().st_size if path.exists() else 0

    def _roots(self) -> list[str]:
        """Return the roots of the periods that the register has."""
        if not (self.path / REGISTER).exists():
            return []
        try:
            with closing(open_database(self.path / REGISTER)) as register:
                return [to_hex(root) for (root,) in register.execute("SELECT root FROM roots ORDER BY serial")]
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError) and error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
                raise database_failure(self.path / REGISTER, error) from None
            raise InputError(f"{self.path / REGISTER}: {error}. {_RESTORE}") from None

    def append(self, name: str, size: int, text: str) -> int:
        """Put text after the first `size` bytes of a file, and return its new size."""
        content = text.encode()
        write_after(self.path / name, size, content)
        return size + len(content)


def compact(data: Mapping[str, Any]) -> str:
    """Return the text of a JSON file that only programs read."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False) + "\n"


def text_hash(text: str) -> str:
    """Return the hash that `file_hash` gives for a file of this text."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()
