"""The register's leaves and proofs against outside libraries, and erasure down to the bytes."""

import json
import random
import shutil
import sqlite3
import subprocess
from contextlib import closing
from itertools import compress

import numpy as np
import pytest
from eth_abi import encode
from eth_utils import keccak

from ledger import audit, statement
from ledger.errors import InputError
from ledger.formats.descriptions import FORMAT_2, FORMAT_3
from ledger.merkle import Tree, root_of
from ledger.model.entries import ENTRY_TYPES, Entries, Entry, entry_leaves
from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from ledger.model.records import Books, Outcome, Terms
from ledger.register.writer import Register
from simulator import run
from simulator.drivers.recorder import Recorder
from tests.conftest import NODE_MODULES
from tests.pools import HEALTH, busy, cohort, scenario, with_history

OPENZEPPELIN = """
const { StandardMerkleTree } = require("@openzeppelin/merkle-tree");
const { types, proved, values } = JSON.parse(require("fs").readFileSync(0, "utf8"));
console.log(JSON.stringify({
  verdicts: proved.map(([root, value, proof]) => StandardMerkleTree.verify(root, types, value, proof)),
  roots: values.map((_, n) => StandardMerkleTree.of(values.slice(0, n + 1), types).root),
}));
"""


@pytest.mark.parametrize("member", ["", "a", "Müller", "x" * 32, "é" * 100])
def test_a_leaf_is_the_double_hash_of_the_abi_encoding(member):
    encoded = encode(ENTRY_TYPES, [2025, 3, 7, 4, member, 2**127, 5, 9, b"s" * 32])
    assert Entry(2025, 3, member, 7, "premium", 2**127, 5, 9, b"s" * 32).leaf() == keccak(keccak(encoded))


def test_a_date_is_one_more_word_of_its_own_entry_alone():
    batch = Entries("death", ["a", "b"], [7, 7], [1, 1], [5, 5], dates=[20250314, 0])
    dated = encode((*ENTRY_TYPES, "uint256"), [2025, 3, 7, 5, "a", 1, 5, 9, b"s" * 32, 20250314])
    plain = encode(ENTRY_TYPES, [2025, 3, 7, 5, "b", 1, 5, 9, b"s" * 32])
    assert entry_leaves(2025, 3, batch, [9, 9], [b"s" * 32] * 2) == [keccak(keccak(dated)), keccak(keccak(plain))]


@pytest.mark.parametrize("size", [1, 2, 3, 8, 13])
def test_a_proof_holds_for_its_own_leaf_only(size):
    leaves = [keccak(bytes([n])) for n in range(size)]
    tree = Tree(leaves)
    for leaf in leaves:
        proof = tree.proof(leaf)
        assert root_of(leaf, proof) == tree.root
        assert root_of(keccak(leaf), proof) != tree.root
        assert not proof or root_of(leaf, proof[:-1]) != tree.root


def test_openzeppelin_verifies_our_proofs_and_builds_our_roots(tmp_path):
    if not shutil.which("node") or not (NODE_MODULES / "@openzeppelin" / "merkle-tree").is_dir():
        pytest.skip("@openzeppelin/merkle-tree is not installed")
    result = run(busy(), tmp_path / "run")
    proved = []
    for member in ("savers-1", "savers-2", "old-3"):
        statement(result.folder, member, tmp_path / "s.json")
        document = json.loads((tmp_path / "s.json").read_text())
        for e in document["entries"]:
            value = [e["year"], e["period"], e["cohort"], KINDS[e["kind"]].code, member]
            value += [e["units"], e["amount"], e["number"], e["salt"]]
            link = document["periods"][e["year"] - document["entries"][0]["year"]]
            root = link["opening"]["root"] if KINDS[e["kind"]].at_opening else link["root"]
            proved.append([root, value, e["proof"]])
    forged = [proved[0][0], [2024, *proved[0][1][1:]], proved[0][2]]
    values = [[2025, 1, 0, 0, f"m{n}", n, n, 1, "0x" + "11" * 32] for n in range(9)]
    request = json.dumps({"types": ENTRY_TYPES, "proved": [*proved, forged], "values": values})
    done = subprocess.run(
        ["node", "-e", OPENZEPPELIN], cwd=NODE_MODULES.parent, input=request, text=True, capture_output=True, check=True
    )
    answer = json.loads(done.stdout)
    assert len(proved) > 3
    assert answer["verdicts"] == [True] * len(proved) + [False]
    leaves = [Entry(2025, 1, f"m{n}", 0, "entry", n, n, 1, b"\x11" * 32).leaf() for n in range(9)]
    assert answer["roots"] == ["0x" + Tree(leaves[: n + 1]).root.hex() for n in range(9)]


def query(path, sql, *values):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql, values).fetchall()


def books(year, growth=1):
    return Books(Period(year), Terms(start_year=2025), Outcome((growth,)), ())


def all_bytes(folder):
    return b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())


def found_in(content, secrets):
    """Those that occur in it. A search for each would take long, so they are first sifted by their first 8 bytes."""
    beginnings = np.sort(np.ndarray(len(content) - 7, "<u8", content, strides=1))
    wanted = np.frombuffer(b"".join(secret[:8] for secret in secrets), "<u8")
    are_there = beginnings.searchsorted(wanted, "left") < beginnings.searchsorted(wanted, "right")
    return [secret for secret in compress(secrets, are_there) if secret in content]


def test_no_byte_of_an_erased_entry_stays_in_a_large_register(tmp_path):
    chance, path = random.Random(1), tmp_path / "register.sqlite"
    members = [f"member-{n}-{'x' * chance.randrange(150)}." for n in range(1500)]
    gone = []
    with closing(Register(path, None)) as register:
        for year in range(2025, 2033):
            erase = set(chance.sample(members, 150))
            rows = query(path, "SELECT member, salt, units FROM entries WHERE member IS NOT NULL")
            gone += [
                secret for m, salt, units in rows if m in erase for secret in (salt, units.encode()) if units != "0"
            ]
            units = [chance.getrandbits(chance.randrange(70, 128)) | 1 << 69 for _ in members]
            premiums = Entries("premium", members, [0] * len(members), units, units, dates=[20250101] * len(members))
            register.open(books(year), [], [premiums], marks=True)
            register.commit(books(year), [], [], erase)
            members = [member for member in members if member not in erase]
            content = all_bytes(tmp_path)
            assert found_in(content, [*chance.sample(gone, min(len(gone), 300)), *map(str.encode, erase)]) == []
    assert len(gone) > 8000
    ((kept, *_), *_) = query(path, "SELECT salt FROM entries WHERE member = ?", members[0])
    assert found_in(content, [*gone[::2], kept]) == [kept]


def test_a_deletion_erases_from_every_file_and_the_run_still_audits(tmp_path, monkeypatch):
    saver = cohort(age=63, members=30, premium=77, retirement_age=69)
    keys = scenario(saver, health=HEALTH, years=5, market={"expected_return": 0.031})
    keys = with_history(tmp_path, keys, "2025,a-1,health", "2025,a-2,health", "2027,a-1,deletion")
    folder, secrets, record = tmp_path / "run", [], Recorder.record

    def watch(recorder, step, *others):
        if step.settlement.books.period.year == 2027:
            salts = query(folder / "register.sqlite", "SELECT salt FROM entries WHERE member = 'a-1'")
            secrets.extend(form for (salt,) in salts for form in (salt, salt.hex().encode()))
            assert secrets[0] in all_bytes(folder)
        record(recorder, step, *others)
        assert not any(secret in all_bytes(folder) for secret in secrets)  # as a resume would find it

    monkeypatch.setattr(Recorder, "record", watch)
    result = run(keys, folder)
    assert len(secrets) == 2 * 5
    assert not any(secret in all_bytes(folder) for secret in secrets)
    assert query(folder / "register.sqlite", "SELECT year, cohort, kind FROM entries WHERE member = 'a-1'") == [
        *[(2027, 0, "fresh"), (2028, 0, "arrive"), (2028, 0, "premium"), (2029, 0, "premium"), (2029, 0, "balance")]
    ]
    assert result.events.query("event in ('health', 'deletion')").member.tolist() == ["a-2"]
    checked = audit(folder)
    assert checked.passed
    assert (checked.erased_entries, checked.erased_money) == (8, 1000 + 3 * 77)
    assert checked.exposed.values.tolist()[:2] == [[2026, "a (impaired)", 2], [2027, "a (impaired)", 2]]


def test_the_time_limit_erases_in_a_replayed_history_too(tmp_path):
    keys = scenario(health={**HEALTH, "delete_after": 2}, years=4)
    result = run(with_history(tmp_path, keys, "2025,a-1,health"), tmp_path / "run")
    assert result.cohorts.query("`class` == 'impaired'").year.tolist() == [2026, 2027]
    assert statement(result.folder, "a-1").year[0] == 2027
    assert "health" not in result.events.event.tolist()


def test_salts_come_from_the_seed_unless_the_members_may_be_real(tmp_path):
    drawn = scenario(years=1)
    assert run(drawn, tmp_path / "a").head == run(drawn, tmp_path / "b").head != run(drawn, tmp_path / "c", seed=2).head
    real = with_history(tmp_path, drawn)
    assert run(real, tmp_path / "d").head != run(real, tmp_path / "e").head


def test_the_place_of_a_row_follows_from_its_leaf_alone(tmp_path):
    members, path = [f"m{n}" for n in range(40)], tmp_path / "register.sqlite"
    with closing(Register(path, None, FORMAT_2)) as register:
        register.commit(books(2025), [], [Entries("entry", members, [0] * 40, [1] * 40, [1] * 40)], members[::5])
        register.commit(books(2026), [], [], members[1::5])
    rows = query(path, "SELECT member, salt, erased_leaf FROM entries ORDER BY id")
    leaves = [bare or Entry(2025, 1, member, 0, "entry", 1, 1, 1, salt).leaf() for member, salt, bare in rows]
    assert sum(bare is not None for *_, bare in rows) == 16
    assert leaves == sorted(leaves)


@pytest.mark.parametrize("format", [FORMAT_2, FORMAT_3], ids=["2", "3"])
def test_a_register_goes_on_from_its_last_balances_and_stores_no_period_twice(tmp_path, format):
    path, premium = tmp_path / "register.sqlite", Entries("premium", ["a"], [0], [1], [1])
    balances = Entries("balance", ["a", "b"], [0, 0], [1, 1], [0, 0])
    periods = [[balances, premium, Entries("entry", ["a", "b"], [0, 0], [1, 1], [1, 1])], *[[premium, balances]] * 2]
    for year, batches in enumerate(periods, 2025):
        with closing(Register(path, None, format)) as register:
            if format.binds_opening:
                register.open(books(year), [], batches)
            root = register.commit(books(year), [], batches)
        stored = path.read_bytes()
        with closing(Register(path, None, format)) as register:
            if format.binds_opening:
                register.open(books(year), [], batches)
            assert register.commit(books(year), [], batches) == root
            with pytest.raises(InputError, match=f"already has {year}, with other figures"):
                register.commit(books(year, growth=2), [], batches)
        assert path.read_bytes() == stored
    numbers = query(path, "SELECT member, number FROM entries WHERE kind != 'balance' OR year = 2027 ORDER BY 1, id")
    assert numbers == [("a", 1), ("a", 2), ("a", 3), ("a", 4), ("a", 4), ("b", 1), ("b", 1)]
