"""What the chain and the members file show about illnesses without the register, and the warning that says so."""

import csv
import random
import shutil
import warnings
from collections import defaultdict
from decimal import Decimal
from itertools import combinations

import pytest

from ledger.findings import Findings
from ledger.folder import FORMAT
from ledger.formats.readers import FORMATS
from ledger.replay import replay
from simulator import OperatedPool, SurroundingsError, run
from simulator.cli import main
from tests.conftest import ROOT
from tests.ledger.nodes import Http, relay
from tests.pools import HEALTH, scenario, with_history

MILLIONTHS = 10**6
UNITS_FOR_A_MILLIONTH = 10**6
MOST_ILL_AT_ONCE = 4
YEARS = range(2025, 2033)


def illnesses_shown(books, members_file):
    """Who fell ill in which year, from the books on the chain and the members file.

    A member who falls ill leaves the standard account with the units that their capital bought at entry. The chain has
    each period's total of such units, so it is enough to find the only capitals that add up to it.
    """
    by_age = defaultdict(dict)
    with members_file.open(newline="") as file:
        for row in csv.DictReader(file):
            by_age[row["age"]][row["member"]] = int(Decimal(row["capital"]) * MILLIONTHS)
    # The chain names no cohort, but what was paid into an account tells whose it is.
    by_total = {sum(capitals.values()): capitals for capitals in by_age.values()}
    holders = {row.account: by_total[row.moves.paid_in] for row in books[0].accounts if row.moves.paid_in}

    shown = {}
    for period in books:
        for row in period.accounts:
            if row.account in holders and row.moves.units_out:
                healthy = {member: capital for member, capital in holders[row.account].items() if member not in shown}
                for member in only_group_with(row.moves.units_out // UNITS_FOR_A_MILLIONTH, healthy):
                    shown[member] = period.period.year - 1  # they move at the opening after the illness
    return shown


def only_group_with(total, capitals):
    """The members whose capitals add up to the total, or nobody if no group does or several do."""
    groups = [
        group
        for size in range(1, MOST_ILL_AT_ONCE + 1)
        for group in combinations(capitals, size)
        if sum(map(capitals.get, group)) == total
    ]
    return groups[0] if len(groups) == 1 else ()


def made_up_life(chance):
    """The years of a member's events. The record of an illness is deleted two years after it."""
    life = {}
    for year in YEARS:
        if life.get("health") == year - 2:
            life["deletion"] = year
        elif "health" not in life and chance.random() < 0.04:
            life["health"] = year
        elif chance.random() < (0.08 if "health" in life else 0.02):
            life["death"] = year
            break
    return life


def with_members(folder, keys, capitals):
    """The scenario with a members file, which has 24 members of each age."""
    lines = [f"m{n},{65 + n // 24},{capital:.2f},sult" for n, capital in enumerate(capitals)]
    (folder / "members.csv").write_text("\n".join(["member,age,capital,table", *lines]))
    return {**keys, "cohorts": [], "pool": {"members": str(folder / "members.csv")}}


def reconstructed(folder, capitals):
    """Runs a pool on a made-up history. Returns each member's life, and the illnesses that an outsider finds."""
    chance = random.Random(1)
    lives = {f"m{n}": made_up_life(chance) for n in range(len(capitals))}
    events = sorted(f"{year},{member},{event}" for member, life in lives.items() for event, year in life.items())
    keys = with_members(folder, scenario(years=len(YEARS), health=HEALTH), capitals)
    has_anvil = shutil.which("anvil") is not None  # it writes the same journal, and is faster
    result = run(with_history(folder, keys, *events), folder / "run", anvil=has_anvil)

    # The journal holds the transactions that a node is sent, and nothing else.
    (folder / "chain").mkdir()
    shutil.copy(result.folder / "ledger.jsonl", folder / "chain")
    replayed = replay(folder / "chain", FORMATS[FORMAT], Findings(), evm="anvil" if has_anvil else "fast")
    books = [recorded.books for recorded in replayed.reader.periods]
    return lives, illnesses_shown(books, folder / "members.csv")


def test_the_chain_and_the_members_file_name_and_date_illnesses_also_after_their_erasure(tmp_path):
    chance = random.Random(2)
    lives, shown = reconstructed(tmp_path, [20_000 + 180_000 * chance.random() for _ in range(240)])
    ill = {member: life["health"] for member, life in lives.items() if "health" in life}
    erased = {member for member, life in lives.items() if "deletion" in life}
    assert shown == {member: year for member, year in ill.items() if year < YEARS[-1]}
    manual = (ROOT / "docs/concepts/erasure.md").read_text("utf-8")
    assert f"| all illnesses | {len(ill)} | {len(shown)} | 0 |" in manual
    assert f"| those whose record was erased | {len(erased)} | {len(erased & shown.keys())} | 0 |" in manual


def test_that_search_names_nobody_where_all_have_the_same_capital(tmp_path):
    lives, shown = reconstructed(tmp_path, [50_000] * 12)
    assert any("deletion" in life for life in lives.values())
    assert shown == {}


@pytest.fixture
def absent_node():
    """The URL of a node that turns every request away, so that nothing is ever sent."""
    with relay(None, lambda *_: Http(401)) as url:
        yield url


def warned(action):
    """Whether an action warns before the node is reached."""
    with warnings.catch_warnings(record=True) as caught, pytest.raises(SurroundingsError, match="refuses access"):
        warnings.simplefilter("always")
        action()
    return [warning.filename for warning in caught if "who fell ill" in str(warning.message)] == [__file__]


@pytest.mark.parametrize("start", [run, OperatedPool.start])
@pytest.mark.parametrize(("health", "members_file"), [(True, True), (True, False), (False, True)])
def test_python_warns_of_health_and_a_members_file_on_a_node(tmp_path, absent_node, start, health, members_file):
    keys = scenario(health=HEALTH) if health else scenario()
    keys = with_members(tmp_path, keys, [100, 200, 300]) if members_file else keys
    assert warned(lambda: start(keys, tmp_path / "out", rpc=absent_node)) == (health and members_file)


@pytest.mark.filterwarnings("error:.*who fell ill")
def test_a_private_chain_gets_no_warning_and_a_settlement_that_brings_members_onto_a_node_does(tmp_path, absent_node):
    keys = with_members(tmp_path, scenario(health=HEALTH), [100, 200, 300])
    pool = OperatedPool(OperatedPool.start(keys, tmp_path / "out"), rpc=absent_node)
    (tmp_path / "new.csv").write_text("member,age,capital,table\nnew,65,400,sult\n")
    assert warned(lambda: pool.settle(2025, 0.01, members=tmp_path / "new.csv"))


@pytest.mark.parametrize("command", [["run"], ["operate", "start"]])
def test_the_commands_warn_before_the_node_is_reached(tmp_path, absent_node, capsys, command):
    with_members(tmp_path, {}, [100, 200, 300])
    (tmp_path / "pool.toml").write_text(
        '[pool]\nmembers = "members.csv"\n[health]\nonset = 0.1\nexcess = 1\n'
        "[tables.sult]\nmakeham = [0.00022, 2.7e-6, 1.124]\nlast_age = 120\n"
    )
    assert main([*command, str(tmp_path / "pool.toml"), "--out", str(tmp_path / "out"), "--rpc", absent_node]) == 3
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith("warning: this pool has [health] and a members file")
    assert "refuses access" in error
