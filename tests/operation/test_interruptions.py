"""Commands that are killed, or lose their disk or their node, in forked processes. The same command then finishes.

The suite has a few seeded kills. `pytest -m soak tests/operation/test_interruptions.py` makes 200.
"""

import json
import os
import random
import shutil
import signal
import time
from contextlib import contextmanager, nullcontext
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import pytest

import ledger
from ledger.client import Ledger
from ledger.register.writer import Register
from simulator import InputError, OperatedPool, SurroundingsError, audit
from simulator.drivers.operation import recording
from tests.conftest import foundry
from tests.operation import story
from tests.operation.keystores import NEW, PASSWORDS, keystore
from tests.operation.story import contents, lines
from tests.test_stored import OPERATED_HEAD, STORED
from tests.tracing import sources, traced

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
WRITERS = sources(
    of_ledger="disk.py client.py register/writer.py chains/journal.py chains/outbox.py statements/receipts.py",
    of_simulator="drivers/operation/folder.py drivers/operation/recording.py drivers/recorder.py drivers/store.py",
)
EVENTS = "berta,health,\nemil,death,\n", "berta,deletion,\n=karl,surrender,\nanna,death,2027-02-02\ngustav,death,\n"
SALTED = ("run.json", "ledger.jsonl", "register.sqlite", "operation.json", "report.html")
START, FIRST, SECOND, REKEY, CLOSE, UPGRADE = range(6)
IN_TURN = (SECOND, UPGRADE, REKEY, START, SECOND, FIRST, UPGRADE, REKEY, SECOND, CLOSE)
"""The commands that are killed, each as often as it has ways to go wrong."""


def commands(inputs, folder):
    """A pool's whole life, and then the upgrade of a stored one.

    The second settlement has an erasure, a late report, an entrant and a new table.
    """
    pool = OperatedPool(folder / "pool")
    keys = story.keys(inputs, 4)
    events = [lines(inputs / f"{number}.csv", "member,event,date", rows) for number, rows in enumerate(EVENTS)]
    more = {"members": lines(inputs / "new.csv", "member,age,sex,capital", "nils,66,m,88000\n")}
    more |= {"changes": {"tables.de-male.scale": 0.9}, "receipts": folder / "receipts"}
    new_key = keystore(inputs, NEW)
    return [
        lambda: OperatedPool.start(keys, pool.folder),
        lambda: pool.settle("2027-01", 0.01, events=events[0]),
        lambda: pool.settle("2027-02", -0.02, events=events[1], **more),
        lambda: pool.rekey(new_key),
        OperatedPool(pool, keystore=new_key).close,
        pool.upgrade,
    ]


@contextmanager
def salts_of(attempt):
    """Each try gets other salts than the one before, as in real use. They repeat, so that many folders end alike."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "Register", lambda path, _, format: Register(path, attempt, format))
        yield


def forked(act, kill_after=None):
    """The exit status of a child process that does this: 3 if its surroundings fail."""
    if (child := os.fork()) == 0:
        status = 99
        try:
            with salts_of(attempt=1):
                act()
            status = 0
        except SurroundingsError:
            status = 3
        finally:
            os._exit(status)
    if kill_after is not None:
        time.sleep(kill_after)
        os.kill(child, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


class Undisturbed(NamedTuple):
    """For each command, the folder before and after it, the lines that it runs, and the seconds that it takes."""

    before: list[Path]
    after: list[Path]
    places: list[list[tuple[str, int]]]
    seconds: list[float]
    audited: set[int]
    """The hashes of the folders that have passed an audit. One with the very same bytes needs no second."""


@pytest.fixture(scope="module", autouse=True)
def _passwords():
    with pytest.MonkeyPatch.context() as patch:
        for variable, password in PASSWORDS.items():
            patch.setenv(variable, password)
        yield


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """This also warms the process from which all others are forked."""
    inputs = tmp_path_factory.mktemp("undisturbed")
    now = inputs / "now"
    now.mkdir()
    found = Undisturbed(before=[], after=[], places=[], seconds=[], audited=set())
    for number, command in enumerate(commands(inputs, now)):
        if number == UPGRADE:
            shutil.rmtree(now)
            shutil.copytree(STORED / "format-2-operated" / "pool", now / "pool")
        found.before.append(shutil.copytree(now, inputs / f"before-{number}"))
        found.places.append([])
        began = time.perf_counter()
        traced(WRITERS, command, found.places[-1].append)
        found.seconds.append(time.perf_counter() - began)
        found.after.append(shutil.copytree(now, inputs / f"after-{number}"))
    return found


def before(number, undisturbed, tmp_path):
    """The commands, on a copy of the folder as it was before this one."""
    return commands(tmp_path, shutil.copytree(undisturbed.before[number], tmp_path / "now"))


def assert_finishes(number, steps, undisturbed, tmp_path):
    """The same command ends in the same books, unless the first try had ended. Then it is refused."""
    folder = tmp_path / "now"
    expected = books_in(undisturbed.after[number])
    ended = not (folder / "pool/under-way.json").exists() and books_in(folder) == expected
    with salts_of(attempt=2), pytest.raises(InputError, match=r"already|closed for good") if ended else nullcontext():
        steps[number]()
    assert books_in(folder) == expected

    content = hash(tuple(contents(folder).items()))
    if content not in undisturbed.audited:
        result = audit(folder / "pool", earlier_head=OPERATED_HEAD if number == UPGRADE else None)
        assert result.passed, result.summary()
        if number == SECOND:
            (receipt,) = (folder / "receipts").iterdir()
            assert len(ledger.verify(receipt, result.head))
        undisturbed.audited.add(content)


def books_in(folder):
    """The files that hold salts or a head differ each time, so this gives what they say of the pool."""
    files = {name: content for name, content in contents(folder / "pool").items() if name != ".lock"}
    manifest = json.loads(files.get("run.json", '{"ledger": {}}'))
    return {
        "files": {name: name in SALTED or content for name, content in files.items()},
        "state": files.get("operation.json", b"").partition(b'"former_keys"')[2],
        "calls": files.get("ledger.jsonl", b"").count(b"\n"),
        "manifest": [manifest.get(key) for key in ("format", "declarations", "cohorts")],
        "ledger": [manifest["ledger"].get(key) for key in ("closed", "operator", "contract")],
    }


def killed_at_a_line(point, undisturbed, tmp_path):
    """Picks a line of code first and then one of its turns, so that loops do not take all the points."""
    chance = random.Random(point)
    number = IN_TURN[point % len(IN_TURN)]
    steps = before(number, undisturbed, tmp_path)
    places = undisturbed.places[number]
    place = chance.choice(sorted(set(places)))
    turn = chance.randrange(places.count(place))
    turns = count()

    def stop(here):
        if here == place and next(turns) == turn:
            os.kill(os.getpid(), signal.SIGKILL)

    status = forked(lambda: traced(WRITERS, steps[number], stop))
    assert_finishes(number, steps, undisturbed, tmp_path)
    return status == -signal.SIGKILL


def killed_at_a_time(point, undisturbed, tmp_path):
    """This one may also land inside SQLite or a write."""
    number = IN_TURN[point % len(IN_TURN)]
    steps = before(number, undisturbed, tmp_path)
    seconds = undisturbed.seconds[FIRST if number == START else number]  # The start's own include all the imports.
    status = forked(steps[number], random.Random(point).random() * seconds)
    assert_finishes(number, steps, undisturbed, tmp_path)
    return status == -signal.SIGKILL


@pytest.mark.parametrize(
    ("kill", "wanted", "first_seed"),
    [
        (killed_at_a_line, 4, 0),
        pytest.param(killed_at_a_line, 140, 1000, marks=pytest.mark.soak),
        pytest.param(killed_at_a_time, 60, 2000, marks=pytest.mark.soak),
    ],
)
def test_kill_9(kill, wanted, first_seed, undisturbed, tmp_path_factory):
    """A try counts only if the command was still running. Salts change the order of a few lines, and times vary."""
    kills = (kill(seed, undisturbed, tmp_path_factory.mktemp("kill")) for seed in range(first_seed, first_seed + 1000))
    assert len(list(islice(filter(None, kills), wanted))) == wanted


@pytest.mark.parametrize("room", [20_000, 50_000])
def test_a_full_disk(room, undisturbed, tmp_path):
    import resource

    steps = before(SECOND, undisturbed, tmp_path)

    def cramped():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        steps[SECOND]()

    assert forked(cramped) == 3
    assert_finishes(SECOND, steps, undisturbed, tmp_path)


def test_a_kill_inside_the_registers_transaction(undisturbed, tmp_path):
    """It leaves SQLite's journal behind, and this settlement reads the register for its late death."""
    steps = before(SECOND, undisturbed, tmp_path)

    def killed():
        Register._store_link = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
        steps[SECOND]()

    assert forked(killed) == -signal.SIGKILL
    assert (tmp_path / "now/pool/register.sqlite-journal").exists()
    assert_finishes(SECOND, steps, undisturbed, tmp_path)


def failing(*_, **__):
    raise SurroundingsError("it is gone.")


def test_other_inputs_replace_an_interrupted_settlement_only_until_it_is_on_record(undisturbed, tmp_path, monkeypatch):
    steps = before(FIRST, undisturbed, tmp_path)
    pool = OperatedPool(tmp_path / "now/pool")
    for part, act in (((Register, "commit"), lambda: pool.settle("2027-01", 0.1)), ((Ledger, "settle"), steps[FIRST])):
        with monkeypatch.context() as patch:
            patch.setattr(*part, failing)
            with pytest.raises(SurroundingsError, match="the same command finishes"):
                act()
    assert "return 0.01, events 0.csv" in pool.status().attrs["warnings"][0]
    # The books of this period would be the same, and only the member with the health record another.
    swapped = lines(tmp_path / "other.csv", "member,event,date", EVENTS[0].replace("berta", "anna"))
    for act in (lambda: pool.settle("2027-01", 0.01, events=swapped), pool.close):
        with pytest.raises(InputError, match="Finish it first"):
            act()
    assert_finishes(FIRST, steps, undisturbed, tmp_path)


@pytest.mark.parametrize(
    ("number", "part"),
    [(REKEY, (Register, "hand_over")), (UPGRADE, (Register, "upgrade")), (UPGRADE, (Ledger, "open"))],
    ids=["rekey", "upgrade before the register", "upgrade after the register"],
)
def test_nothing_comes_between_a_step_and_its_end(number, part, undisturbed, tmp_path, monkeypatch):
    steps = before(number, undisturbed, tmp_path)
    pool = OperatedPool(tmp_path / "now/pool")
    status = pool.status()
    with monkeypatch.context() as patch:
        patch.setattr(*part, failing)
        with pytest.raises(SurroundingsError, match="the same command finishes"):
            steps[number]()
    assert pool.status().equals(status)
    for act in (lambda: pool.settle(status.period[0], 0.01), pool.close):
        with pytest.raises(InputError, match="Finish it first"):
            act()
    assert_finishes(number, steps, undisturbed, tmp_path)


def test_a_pool_on_a_node_goes_on_after_losing_it(anvil, undisturbed, tmp_path, monkeypatch):
    pool = OperatedPool.start(story.keys(tmp_path, 4), tmp_path / "pool", rpc=anvil)
    events = lines(tmp_path / "e.csv", "member,event,date", EVENTS[0])
    with pytest.raises(InputError, match=r"same .*rpc"):
        OperatedPool(pool).settle("2027-01", 0.01, events=events)
    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "open", failing)
        with pytest.raises(SurroundingsError):
            pool.settle("2027-01", 0.01, events=events)
    head = pool.settle("2027-01", 0.01, events=events)["head"][0]
    assert contents(pool.folder)["cohorts.csv"] == contents(undisturbed.after[FIRST] / "pool")["cohorts.csv"]
    assert audit(pool, head=head, rpc=anvil).passed
    assert audit(pool, head=pool.close()["head"][0], rpc=anvil).passed


def test_a_pool_may_change_between_py_evm_and_anvil(undisturbed, tmp_path):
    foundry("anvil")
    steps = before(FIRST, undisturbed, tmp_path)
    events = tmp_path / "0.csv"
    OperatedPool(tmp_path / "now/pool", anvil=True).settle("2027-01", 0.01, events=events)
    assert_finishes(SECOND, steps, undisturbed, tmp_path)
