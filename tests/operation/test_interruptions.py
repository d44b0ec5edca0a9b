"""Commands that are killed, or lose their disk or their node, in forked processes. The same command then finishes.

The suite has a few seeded kills. `pytest -m soak tests/operation/test_interruptions.py` makes 200.
"""

import os
import random
import shutil
import signal
import time
from contextlib import nullcontext
from itertools import count, islice

import pytest

import ledger
from ledger.client import Ledger
from ledger.register.writer import Register
from simulator import InputError, OperatedPool, SurroundingsError, audit
from tests.conftest import foundry
from tests.operation import story
from tests.operation.story import contents, lines
from tests.tracing import sources, traced

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
WRITERS = sources(
    of_ledger="disk.py register/writer.py chains/journal.py chains/outbox.py statements/receipts.py",
    of_simulator="drivers/operation/folder.py drivers/operation/recording.py drivers/recorder.py drivers/store.py",
)
EVENTS = "berta,health,\nemil,death,\n", "berta,deletion,\n=karl,surrender,\nanna,death,2027-02-02\ngustav,death,\n"
SALTED = ("run.json", "ledger.jsonl", "register.sqlite", "operation.json", "report.html")


def commands(inputs, folder):
    """A pool's whole life. The second settlement has an erasure, a late report, an entrant and a new table."""
    pool = OperatedPool(folder / "pool")
    keys = story.keys(inputs, 4)
    events = [lines(inputs / f"{number}.csv", "member,event,date", rows) for number, rows in enumerate(EVENTS)]
    more = {"members": lines(inputs / "new.csv", "member,age,sex,capital", "nils,66,m,88000\n")}
    more |= {"changes": {"tables.de-male.scale": 0.9}, "receipts": folder / "receipts"}
    return [
        lambda: OperatedPool.start(keys, pool.folder),
        lambda: pool.settle("2027-01", 0.01, events=events[0]),
        lambda: pool.settle("2027-02", -0.02, events=events[1], **more),
        pool.close,
    ]


def forked(act, kill_after=None):
    """The exit status of a child process that does this: 3 if its surroundings fail."""
    if (child := os.fork()) == 0:
        status = 99
        try:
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


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The folder before each command and after the last, the lines that each runs, and the seconds that it takes."""
    inputs = tmp_path_factory.mktemp("undisturbed")
    places = []
    seconds = []
    (inputs / "now").mkdir()
    for number, command in enumerate(commands(inputs, inputs / "now")):
        shutil.copytree(inputs / "now", inputs / str(number))
        places.append([])
        began = time.perf_counter()
        traced(WRITERS, command, places[-1].append)
        seconds.append(time.perf_counter() - began)
    shutil.copytree(inputs / "now", inputs / "4")
    return inputs, places, seconds


def before(number, undisturbed, tmp_path):
    """The commands, on a copy of the folder as it was before this one."""
    return commands(tmp_path, shutil.copytree(undisturbed[0] / str(number), tmp_path / "now"))


def assert_finishes(number, steps, undisturbed, tmp_path):
    """The same command ends in the same books, unless the first try had ended. Then it is refused."""
    folder = tmp_path / "now"
    ended = not (folder / "pool/under-way.json").exists() and same_books(folder, undisturbed[0] / str(number + 1))
    with pytest.raises(InputError, match=r"already|closed for good") if ended else nullcontext():
        steps[number]()
    assert same_books(folder, undisturbed[0] / str(number + 1))
    assert audit(folder / "pool").passed
    if number == 2:
        (receipt,) = (folder / "receipts").iterdir()
        assert len(ledger.verify(receipt, OperatedPool(folder / "pool").status()["head"][0]))


def same_books(*folders):
    """The files that hold salts or a head differ each time, so what they say of the pool is compared."""
    found = []
    for folder in folders:
        files = {name: content for name, content in contents(folder / "pool").items() if name != ".lock"}
        state = files.get("operation.json", b"").partition(b'"standing"')[2]
        closed = b'"closed": true' in files.get("run.json", b"")
        found.append(({name: name in SALTED or content for name, content in files.items()}, state, closed))
    return found[0] == found[1]


def killed_at_a_line(point, undisturbed, tmp_path):
    """Picks a line of code first and then one of its turns, so that loops do not take all the points."""
    chance = random.Random(point)
    number = (2, 0, 2, 1, 2, 3)[point % 6]
    steps = before(number, undisturbed, tmp_path)
    places = undisturbed[1][number]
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
    number = (2, 0, 2, 1, 2, 3)[point % 6]
    steps = before(number, undisturbed, tmp_path)
    status = forked(steps[number], random.Random(point).random() * min(undisturbed[2][1:3]))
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

    steps = before(2, undisturbed, tmp_path)

    def cramped():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        steps[2]()

    assert forked(cramped) == 3
    assert_finishes(2, steps, undisturbed, tmp_path)


def failing(*_, **__):
    raise SurroundingsError("it is gone.")


def test_other_inputs_replace_an_interrupted_settlement_only_until_it_is_on_record(undisturbed, tmp_path, monkeypatch):
    steps = before(1, undisturbed, tmp_path)
    pool = OperatedPool(tmp_path / "now/pool")
    for part, act in (((Register, "commit"), lambda: pool.settle("2027-01", 0.1)), ((Ledger, "settle"), steps[1])):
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
    assert_finishes(1, steps, undisturbed, tmp_path)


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
    assert contents(pool.folder)["cohorts.csv"] == contents(undisturbed[0] / "2/pool")["cohorts.csv"]
    assert audit(pool, head=head, rpc=anvil).passed
    assert audit(pool, head=pool.close()["head"][0], rpc=anvil).passed


def test_a_pool_may_change_between_py_evm_and_anvil(undisturbed, tmp_path):
    foundry("anvil")
    steps = before(1, undisturbed, tmp_path)
    events = tmp_path / "0.csv"
    OperatedPool(tmp_path / "now/pool", anvil=True).settle("2027-01", 0.01, events=events)
    assert_finishes(2, steps, undisturbed, tmp_path)
