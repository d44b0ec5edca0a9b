"""An operated pool's folder, which changes by whole steps.

A step first leaves a marker with its fingerprint. It then adds to the register, the journal and the two tables, all of
which a repeated step finds done. The other files then go through the store, whose commit is that of the step.
"""

import hashlib
import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from typing import Any, NamedTuple

from ledger.disk import database_failure, flush_folder, open_database, write_after, write_whole
from ledger.folder import MANIFEST, REGISTER, UNDER_WAY
from ledger.hashing import to_hex
from ledger.manifest import Manifest, finished_manifest
from simulator.drivers.runs.folder import OPERATION
from simulator.drivers.store import Store
from simulator.errors import InputError

STATE_FORMAT = 1
_RESTORE = "Restore the whole folder from the backup that was made after the last command."


class Marker(NamedTuple):
    """Says which step is under way."""

    step: str
    """Such as `settle 2025-03`."""
    inputs: str
    """What it was given, to remind the user."""
    fingerprint: str
    """A hash of all that it comes to."""


class Folder(Store):
    """The store of an operated pool, with its marker and its signed files."""

    def read(self, name: str, manifest: Manifest) -> str:
        """The text of one of the pool's files. Raises `InputError` unless it is the one that the operator signed."""
        try:
            content = self.file(name).read_bytes().replace(b"\r\n", b"\n")
        except FileNotFoundError:
            raise InputError(f"{self.path / name} is missing. {_RESTORE}") from None
        if hashlib.sha256(content).hexdigest() != manifest.signed_files.get(name):
            raise InputError(f"{self.path / name} has been changed since it was signed. {_RESTORE}")
        return content.decode()

    @property
    def has_started(self) -> bool:
        """Whether a first step has been committed."""
        return self.file(MANIFEST).exists()

    def manifest(self) -> Manifest:
        """Raises `InputError` unless the folder holds an operated pool."""
        if not self.has_started and self.marker():
            raise InputError(f"the start of {self.path} was interrupted. The same `tontine operate start` finishes it.")
        if not self.has_started:
            raise InputError(f"{self.path} holds no operated pool. Give the folder that `tontine operate start` made.")
        manifest = finished_manifest(self.file(MANIFEST).parent)
        if not manifest.operated:
            raise InputError(f"{self.path} holds a run, which cannot go on. `tontine operate start` begins a pool.")
        return manifest

    def state(self, manifest: Manifest) -> dict[str, Any]:
        """The state that belongs to this manifest."""
        state: dict[str, Any] = json.loads(self.read(OPERATION, manifest))
        if state["format"] > STATE_FORMAT:
            raise InputError(f"{self.path} was last changed by a newer tontine. Go on with that one.")
        return state

    def marker(self) -> Marker | None:
        """That of the step which is under way, or was interrupted."""
        try:
            return Marker(**json.loads((self.path / UNDER_WAY).read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, TypeError):
            raise InputError(f"{self.path / UNDER_WAY} is damaged. {_RESTORE}") from None

    def begin(self, marker: Marker) -> None:
        """Say which step is under way, before it changes anything."""
        write_whole(self.path / UNDER_WAY, json.dumps(marker._asdict(), indent=1) + "\n")

    def end(self) -> None:
        """Nothing is under way any more."""
        (self.path / UNDER_WAY).unlink()
        flush_folder(self.path)

    def is_ahead(self, manifest: Manifest, sizes: Mapping[str, int]) -> bool:
        """Whether an interrupted step has recorded something. Raises `InputError` where a file is not its own.

        `sizes` are those that the files which only grow had after the last step.
        """
        found = {name: (self.path / name).stat().st_size if (self.path / name).exists() else 0 for name in sizes}
        known, roots = [year.root for year in manifest.ledger.years] if manifest.ledger else [], self._roots()
        ahead = [name for name in sizes if found[name] > sizes[name]] + [REGISTER] * (len(roots) > len(known))
        behind = [name for name in sizes if found[name] < sizes[name]] + [REGISTER] * (roots[: len(known)] != known)
        if odd := behind or (ahead if self.marker() is None else []):
            raise InputError(f"{self.path / odd[0]} is not as the last command left it. {_RESTORE}")
        return bool(ahead)

    def _roots(self) -> list[str]:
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
