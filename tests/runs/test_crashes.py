"""Runs that are killed, interrupted or left without disk, in forked processes, and then resumed."""

import json
import os
import random
import signal
from itertools import count

import pytest

from ledger import audit
from simulator import InputError, SurroundingsError, open_run, run
from simulator.cli import main
from simulator.drivers.recorder import Recorder
from simulator.drivers.store import Store
from tests.pools import busy, with_history
from tests.tracing import sources, traced

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
KEYS = busy(2)
EVENTS = ("2025,old-1,health", "2025,old-2,death", "2026,old-1,deletion", "2026,savers-1,decline")
WRITERS = sources(
    of_ledger="disk.py register/writer.py client.py chains/journal.py chains/outbox.py",
    of_simulator="drivers/runs drivers/recorder.py drivers/store.py",
)
SAME_BYTES = ("cohorts.csv", "pool.csv", "events.csv", "deletion.csv")


def forked(act):
    """The exit status of a child process that does this."""
    if (child := os.fork()) == 0:
        status = 99
        try:
            status = act()
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """For a drawn and a replayed pool: its keys, its result, and the places that its run goes through, in order."""
    folder = tmp_path_factory.mktemp("undisturbed")
    found = []
    run(KEYS, folder / "warm")
    for name, keys in (("drawn", KEYS), ("replayed", with_history(folder, KEYS, *EVENTS))):
        places = []
        found.append((keys, traced(WRITERS, lambda: run(keys, folder / name), places.append), places))  # noqa: B023
    return found


def assert_resumes(keys, folder, expected):
    if not (folder / "run.json").exists():
        with pytest.raises(InputError):
            open_run(folder)
    resumed = run(keys, folder, resume=True)
    for name in SAME_BYTES:
        assert (folder / name).read_bytes() == (expected.folder / name).read_bytes()
    assert sorted(os.listdir(folder)) == sorted(os.listdir(expected.folder))  # noqa: PTH208
    assert keys is not KEYS or resumed.head == expected.head
    assert audit(folder).findings.empty


def stopped_at(point, how, keys, places, folder):
    """Picks a line of code first and then one of its turns, so that loops do not take all the points."""
    chance = random.Random(point)
    place = chance.choice(sorted(set(places)))
    turn = chance.randrange(places.count(place))
    turns = count()

    def stop(here):
        if here == place and next(turns) == turn:
            os.kill(os.getpid(), how)

    def child():
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts out ignoring it
        try:
            traced(WRITERS, lambda: run(keys, folder), stop)
        except KeyboardInterrupt:
            return 130
        return 0

    return forked(child)


@pytest.mark.parametrize("point", [*range(8), *(pytest.param(n, marks=pytest.mark.slow) for n in range(8, 50))])
def test_kill_9(point, undisturbed, tmp_path):
    keys, expected, places = undisturbed[point % 2]
    assert stopped_at(point, signal.SIGKILL, keys, places, tmp_path) == -signal.SIGKILL
    assert_resumes(keys, tmp_path, expected)


@pytest.mark.parametrize("point", range(50, 56))
def test_ctrl_c(point, undisturbed, tmp_path):
    keys, expected, places = undisturbed[point % 2]
    assert stopped_at(point, signal.SIGINT, keys, places, tmp_path) == 130
    assert_resumes(keys, tmp_path, expected)


@pytest.mark.parametrize("room", [50, 9_000, 20_000, 30_000, 36_000])
def test_a_full_disk(room, undisturbed, tmp_path):
    import resource

    def child():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with pytest.raises(SurroundingsError, match="free space"):
            run(KEYS, tmp_path)
        return 3

    assert forked(child) == 3
    assert_resumes(KEYS, tmp_path, undisturbed[0][1])


@pytest.fixture
def interrupt(monkeypatch):
    def before_the_closing(act):
        def press(*_):
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(Recorder, "close", press)
            try:
                return act()
            except KeyboardInterrupt:
                return None

    return before_the_closing


def test_a_torn_last_line(undisturbed, interrupt, tmp_path):
    interrupt(lambda: run(KEYS, tmp_path))
    os.truncate(tmp_path / "ledger.jsonl", (tmp_path / "ledger.jsonl").stat().st_size - 300)
    assert_resumes(KEYS, tmp_path, undisturbed[0][1])


def test_a_damaged_line_in_the_middle_is_refused_and_kept(interrupt, tmp_path):
    interrupt(lambda: run(KEYS, tmp_path))
    damaged = (tmp_path / "ledger.jsonl").read_bytes().replace(b'"open_period"', b"open_period", 1)
    (tmp_path / "ledger.jsonl").write_bytes(damaged)
    with pytest.raises(InputError, match="line 2: not JSON"):
        run(KEYS, tmp_path, resume=True)
    assert (tmp_path / "ledger.jsonl").read_bytes() == damaged


def test_resume_refuses_what_has_changed(interrupt, tmp_path):
    def calm(world):
        yield world.at(2026)
        world.scale_market(factor)

    keys = with_history(tmp_path, KEYS, *EVENTS)
    out = tmp_path / "run"
    factor = 1.0
    interrupt(lambda: run(keys, out, processes=[calm]))
    same = {"scenario": keys, "out": out, "processes": [calm], "resume": True}
    factor = 0.5
    for change, words in [
        ({"seed": 2}, "seed 1"),
        ({"ledger": False}, "without `ledger=False`"),
        ({"scenario": {**keys, "years": 3}}, "scenario or its processes changed"),
        ({"processes": []}, "scenario or its processes changed"),
        ({}, "already has 2026, with other figures"),
        ({"resume": False}, "unfinished run"),
        ({"overwrite": True}, "one of them"),
    ]:
        with pytest.raises(InputError, match=words):
            run(**{**same, **change})
    with_history(tmp_path, KEYS, *EVENTS[:-1])
    with pytest.raises(InputError, match=r"history\.csv changed"):
        run(**same)


def test_the_command_resumes_from_the_folder_alone(interrupt, tmp_path, capsys):
    (tmp_path / "s.toml").write_text('years = 2\n[[cohorts]]\nname="a"\nage=65\nmembers=9\ncapital=1\ntable="de-male"')
    out = ["--out", str(tmp_path / "run")]
    assert interrupt(lambda: main(["run", str(tmp_path / "s.toml"), "--seed", "7", *out])) == 130
    assert "--resume" in capsys.readouterr().err
    for _ in range(2):
        assert main(["run", "--resume", *out]) == 0
    assert json.loads((tmp_path / "run" / "run.json").read_text())["seed"] == 7
    assert main(["run", "default", "--resume", *out]) == 2


def test_a_finished_run_is_not_passed_off_as_another(tmp_path):
    same = {"out": tmp_path, "changes": {"years": 1}, "ledger": False, "resume": True}
    run(**same)
    assert len(run(**same).pool) == 1
    for change, words in [
        ({"changes": {"years": 2}}, "of another scenario"),
        ({"seed": 9}, "with seed 1"),
        ({"ledger": True}, "made with `ledger=False`"),
    ]:
        with pytest.raises(InputError, match=f"finished run {words}"):
            run(**{**same, **change})


def test_a_finished_run_is_not_passed_off_as_one_on_a_node(anvil, tmp_path):
    run({**KEYS, "years": 1}, tmp_path)
    with pytest.raises(InputError, match="finished run on another chain"):
        run(out=tmp_path, rpc=anvil, resume=True)


def test_a_run_is_not_mixed_into_a_study(tmp_path):
    (tmp_path / "study.json").touch()
    with pytest.raises(InputError, match="holds a study"):
        run(KEYS, tmp_path, ledger=False, overwrite=True)


def test_two_runs_cannot_write_one_folder(tmp_path):
    def second():
        with pytest.raises(InputError, match="another run"):
            run(KEYS, tmp_path, ledger=False, overwrite=True)
        return 2

    with Store(tmp_path).locked():
        assert forked(second) == 2


def test_a_run_that_was_begun_in_format_2_is_refused_with_a_remedy_that_works(undisturbed, interrupt, tmp_path):
    interrupt(lambda: run(KEYS, tmp_path))
    state = json.loads((tmp_path / "resume.json").read_text())
    (tmp_path / "resume.json").write_text(json.dumps(state | {"format": 2}))
    with pytest.raises(InputError, match=r"1\.1\.0 began it.*overwrite"):
        run(KEYS, tmp_path, resume=True)
    assert run(KEYS, tmp_path, overwrite=True).head == undisturbed[0][1].head
