"""The store under kills and Ctrl-C at every point, and what it asks of the disk."""

import errno
import os
import sqlite3
import sys
from contextlib import closing, suppress
from itertools import count

import pytest

from ledger import disk
from ledger.chains.journal import Journal, Line
from ledger.register.writer import Register
from simulator import InputError, SurroundingsError, run
from simulator.drivers.recorder import Recorder
from simulator.drivers.store import Store
from tests.pools import scenario
from tests.tracing import sources, traced

OLD = {"run.json": "old", "a.csv": "old", "lists/b.csv": "old", "gone.csv": "old", "notes.txt": "the user's"}
WRITTEN = {"run.json": "new", "a.csv": "new", "lists/b.csv": "new", "more/c.csv": "new"}
NEW = {**WRITTEN, "notes.txt": "the user's"}
WRITERS = sources(of_ledger="", of_simulator="drivers/store.py")
posix = pytest.mark.skipif(os.name != "posix", reason="needs folders that can be flushed")


def filled(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return Store(folder)


def texts(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*") if path.is_file()}


def commit(store):
    store.commit(WRITTEN.items(), removes=["gone.csv"])


def recovered(store):
    with store.locked():
        pass
    assert not list(store.path.glob(".*"))
    return texts(store.path)


class Killed(BaseException):
    pass


def killed_before_change(number, act):
    """Let `number` changes to the disk happen, and none after them. Says whether `act` wanted more."""
    changes = count()

    def until_killed(call):
        def change(*arguments, **options):
            if next(changes) >= number:
                raise Killed
            return call(*arguments, **options)

        return change

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        for name in ("replace", "mkdir", "unlink", "rmdir"):
            patch.setattr(os, name, until_killed(getattr(os, name)))
        act()
        return False
    return True


def test_a_kill_at_any_change_leaves_all_old_files_or_all_new_ones(tmp_path):
    outcomes = []
    for number in count():
        store = filled(tmp_path / str(number), OLD)
        if not killed_before_change(number, lambda: commit(store)):  # noqa: B023
            break
        seen = {name: store.file(name).read_text() for name in OLD | NEW if store.file(name).exists()}
        assert seen in (OLD, NEW)
        if (store.path / "run.json").exists():  # so a reader who knows nothing of the store sees no mixture
            assert {name: text for name, text in texts(store.path).items() if name[0] != "."} == seen
        assert recovered(store) == seen
        outcomes.append(seen == NEW)
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(True), outcomes.count(False)) > 5


def test_ctrl_c_at_any_line_leaves_all_old_files_or_all_new_ones(tmp_path):
    places = []
    undisturbed = filled(tmp_path / "undisturbed", OLD)
    traced(WRITERS, lambda: commit(undisturbed), places.append)
    assert texts(undisturbed.path) == NEW
    for number, place in enumerate(sorted(set(places))):

        def press(here):
            if here == place:  # noqa: B023
                raise KeyboardInterrupt

        store = filled(tmp_path / str(number), OLD)
        with pytest.raises(KeyboardInterrupt):
            traced(WRITERS, lambda: commit(store), press)  # noqa: B023
        assert recovered(store) in (OLD, NEW)


def test_a_folder_in_a_file_s_place_is_refused_and_kept(tmp_path):
    files = {"run.json": "old", "a.csv/thesis.txt": "the user's"}
    with pytest.raises(InputError, match=r"a\.csv is a folder"):
        commit(filled(tmp_path, files))
    assert texts(tmp_path) == files


def test_what_an_earlier_version_left_half_moved_is_finished(tmp_path):
    left = {"a.csv": "new", "run.json": "old", ".committed/run.json": "new", ".committed.partial/a.csv.partial": "ne"}
    assert recovered(filled(tmp_path, left)) == {"a.csv": "new", "run.json": "new"}


def test_the_drafts_of_an_earlier_version_s_run_are_removed(tmp_path):
    filled(tmp_path, {"cohorts.csv.partial": "year", "resume.json.partial": "{"})
    run(scenario(years=1), tmp_path, ledger=False, resume=True)
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize(
    ("number", "remedy"), [(errno.ENOSPC, "free space"), (errno.EACCES, "permissions"), (errno.EIO, "its disk")]
)
def test_an_error_has_the_user_s_file_and_the_remedy_for_its_cause(number, remedy, tmp_path):
    with pytest.raises(SurroundingsError) as caught, Store(tmp_path).committing() as draft:
        raise OSError(number, "Cause", str(draft / "a.csv"))
    assert str(caught.value).startswith(f"{tmp_path / 'a.csv'}: Cause. ")
    assert [words for words in ("free space", "permissions", "its disk") if words in str(caught.value)] == [remedy]


def test_a_register_that_another_program_has_locked_is_not_blamed_on_the_disk(tmp_path, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *arguments, **options: connect(*arguments, timeout=0, **options))
    with closing(connect(tmp_path / "register.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(SurroundingsError, match=r"locked\. Close the other program"):
            Register(tmp_path / "register.sqlite", None)


def test_a_run_s_register_waits_for_the_disk(tmp_path, monkeypatch):
    record = Recorder.record
    found = {}

    def recording(recorder, period, register, *others):
        record(recorder, period, register, *others)
        for pragma in ("synchronous", "fullfsync"):
            (found[pragma],) = register._db.execute(f"PRAGMA {pragma}").fetchone()

    monkeypatch.setattr(Recorder, "record", recording)
    run(scenario(years=1), tmp_path)
    assert found == {"synchronous": 3, "fullfsync": 1}  # SQLite's number for EXTRA is 3


@pytest.fixture
def flushed(monkeypatch):
    """The inodes that are flushed, and between them the names that are given by renaming."""
    events = []
    replace = os.replace

    def renaming(source, target):
        replace(source, target)
        events.append(target.name)

    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(os, "replace", renaming)
    return events


def inodes(*paths):
    return {path.stat().st_ino for path in paths}


@posix
def test_files_are_on_the_disk_before_their_commit_and_their_names_after_it(flushed, tmp_path):
    commit(filled(tmp_path, OLD))
    committed = flushed.index(".committed")
    assert inodes(*(tmp_path / name for name in WRITTEN)) <= set(flushed[:committed])
    assert flushed[committed + 1] in inodes(tmp_path)
    assert inodes(tmp_path, tmp_path / "lists", tmp_path / "more") <= set(
        flushed[flushed.index("run.json", committed) :]
    )


@posix
def test_a_single_file_is_on_the_disk_before_its_name(flushed, tmp_path):
    disk.write_whole(tmp_path / "a.csv", "text")
    assert flushed == [*inodes(tmp_path / "a.csv"), "a.csv", *inodes(tmp_path)]


@posix
def test_macos_gets_a_full_flush_where_the_drive_has_one(flushed, tmp_path, monkeypatch):
    import fcntl

    full = []

    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, call: full.append((os.fstat(descriptor).st_ino, call)))
    journal = Journal(tmp_path / "ledger.jsonl")
    journal.append(Line("create", 2025, b"1"))
    assert full == [(path.stat().st_ino, 51) for path in (journal.path, tmp_path, journal.path)]
    assert flushed == []

    monkeypatch.setattr(fcntl, "fcntl", unsupported)
    journal.append(Line("close", 2025, b"2"))
    assert flushed == [*inodes(journal.path)]
