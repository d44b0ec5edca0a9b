"""Locks a folder, and changes a set of its files whole or not at all. Every folder of results is written this way.

1. The new files are written to `.committed.partial`.
2. The files that they replace move to `.replaced`. Windows refuses this for a file that another program has open.
3. The draft is renamed to `.committed`. That is the commit.
4. The new files move into place, and the two folders are removed.

After a failure or a crash, the old files move back if step 3 was not reached. Otherwise step 4 is finished.
"""

import os
import shutil
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ledger.disk import PARTIAL, failure, flush_folder, make_folder, move, reporting
from ledger.folder import MANIFEST, STUDY
from simulator.errors import InputError, SurroundingsError

_LOCK = ".lock"
_COMMITTED = ".committed"
_DRAFT = _COMMITTED + PARTIAL
_REPLACED = ".replaced"
_MANIFESTS = (MANIFEST, STUDY)
"""Each tells a reader that the other files are there, so it is the first to leave and the last to arrive."""


class Store:
    """A folder that changes by commits. A writer holds `locked`, and a reader needs no lock."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def file(self, name: str) -> Path:
        """Return where a file of the last commit is, even if a writer was interrupted."""
        waiting = _COMMITTED if (self.path / _COMMITTED).exists() else _REPLACED
        moved = self.path / waiting / name
        return moved if moved.exists() else self.path / name

    def is_empty(self) -> bool:
        """Say whether the folder holds nothing but the store's own lock and drafts."""
        return all(path.name in (_LOCK, _COMMITTED, _DRAFT, _REPLACED) for path in self.path.iterdir())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out, and clear up after one that was interrupted.

        The lock is the system's, and ends with the process. A new folder that stays empty is removed again.
        """
        is_new = not os.path.lexists(self.path)
        with reporting(self.path):
            lock = self._acquire()
        try:
            with self._reporting():
                self._recover()
            yield
        finally:
            with suppress(OSError):
                (self.path / _LOCK).unlink()
            lock.release()
            if is_new:
                with suppress(OSError):
                    self.path.rmdir()

    def check_replaceable(self, names: Iterable[str]) -> None:
        """Refuse now, before work is spent or recorded, a file that a commit could not replace."""
        for name in names:
            path = self.path / name
            _refuse_folder(path)
            if os.path.lexists(path):
                with reporting(path):
                    move(path, path)  # changes nothing, but Windows refuses it for an open file

    def commit(self, files: Iterable[tuple[str, str]], *, removes: Collection[str] = (), durable: bool = True) -> None:
        """Commit texts under their names, as `committing` does."""
        with self.committing(removes=removes, durable=durable) as draft:
            for name, text in files:
                with reporting(self.path / name):
                    (draft / name).parent.mkdir(parents=True, exist_ok=True)
                    (draft / name).write_bytes(text.encode())

    @contextmanager
    def committing(self, *, removes: Collection[str] = (), durable: bool = True) -> Iterator[Path]:
        """Give an empty folder for new files, and commit them if nothing fails.

        The old files named in `removes` go in the same commit. Without `durable` it does not wait until the disk has
        each file, which suits very many files that can be made again.
        """
        draft = self.path / _DRAFT
        with self._reporting():
            try:
                draft.mkdir()  # no TemporaryDirectory, whose private permissions its files keep on Windows
                yield draft
                names = _names_in(draft)
                if durable:
                    _flush_files(draft, names)
                self._set_aside({*names, *removes})
                move(draft, self.path / _COMMITTED)
            except BaseException:
                with suppress(OSError, SurroundingsError):  # the first cause counts, and the next writer tries again
                    self._recover()
                raise
            self._recover()

    def _acquire(self) -> FileLock:
        """Make the folder and take its lock, or refuse if another writer has it."""
        try:
            make_folder(self.path)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{self.path} is a file, or lies inside one. Give a folder with --out.") from None
        lock = FileLock(self.path / _LOCK, blocking=False)
        with suppress(Timeout):
            lock.acquire()
            if (self.path / _LOCK).exists():  # a lock on a file that its last holder has just removed excludes nobody
                return lock
            lock.release()
        raise InputError(f"{self.path} is being written by another run or command. Wait for that to end.")

    def _set_aside(self, names: Collection[str]) -> None:
        """Move the files that a commit replaces out of the way. This is step 2."""
        present = [name for name in names if os.path.lexists(self.path / name)]
        for name in present:
            _refuse_folder(self.path / name)
        self._move_all(reversed(_manifests_last(present)), self.path, self.path / _REPLACED)

    def _recover(self) -> None:
        """Bring the files of the last commit into place, and remove all that is left over."""
        committed = self.path / _COMMITTED
        replaced = self.path / _REPLACED
        if committed.exists():
            flush_folder(self.path)
            self._move_all(_names_in(committed), committed, self.path)
        else:
            self._move_all(_names_in(replaced), replaced, self.path)
        for leftover in (replaced, committed, self.path / _DRAFT):  # `replaced` alone would be moved back
            _remove(leftover)

    def _move_all(self, names: Iterable[str], source: Path, target: Path) -> None:
        """Move files from one folder to another, and wait until the disk has the moves."""
        changed: set[Path] = set()
        for name in names:
            with reporting(self.path / name):
                if (target / name).parent not in changed:
                    make_folder((target / name).parent)
                move(source / name, target / name)
            changed.update([(target / name).parent, (source / name).parent])
        for folder in changed:
            flush_folder(folder)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Report an error of the system under the name that the user knows, and not under that of a draft."""
        try:
            yield
        except SurroundingsError:  # It may be an `OSError` too, but has its place and its remedy already.
            raise
        except OSError as error:
            place = Path(os.fsdecode(error.filename or self.path))
            known = Path(*(part for part in place.parts if part not in (_COMMITTED, _DRAFT, _REPLACED)))
            raise failure(known, error) from error


@contextmanager
def resumable(folder: Path, go_on: str) -> Iterator[None]:
    """Add `go_on`, the way to finish, to Ctrl-C or to a failure of the disk or the node."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(go_on)
        raise
    except SurroundingsError as error:
        raise SurroundingsError(f"{error} {go_on}") from error
    except OSError as error:
        raise SurroundingsError(f"{failure(error.filename or folder, error)} {go_on}") from error


def _refuse_folder(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        raise InputError(f"{path} is a folder, and a file of that name is to be written. Move the folder away.")


def _names_in(folder: Path) -> list[str]:
    """List the files of one of the store's own folders, in the order in which they move into place."""
    if folder.is_symlink():
        raise InputError(f"{folder} is a link, which tontine never makes. Remove it.")
    files = (path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return _manifests_last(path.relative_to(folder).as_posix() for path in files)


def _manifests_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name in _MANIFESTS, name))


def _flush_files(folder: Path, names: Collection[str]) -> None:
    """Put files on the disk. On macOS the full flush of their folder empties the drive's cache for all of them."""
    for name in names:
        with (folder / name).open("r+b") as file:
            os.fsync(file.fileno())
    for parent in {folder, *((folder / name).parent for name in names)}:
        flush_folder(parent)


def _remove(folder: Path) -> None:
    if not folder.exists():
        return
    try:
        shutil.rmtree(folder)
    except PermissionError:  # Windows moves a file that is marked read-only, but does not remove it
        for name in _names_in(folder):
            if not (folder / name).is_symlink():
                (folder / name).chmod(stat.S_IREAD | stat.S_IWRITE)
        shutil.rmtree(folder)
    flush_folder(folder.parent)
