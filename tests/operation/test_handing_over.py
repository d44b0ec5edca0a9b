"""A pool is handed to a new key, after which the former one can sign nothing."""

import json
import shutil

import pytest
from eth_account import Account

from ledger.chains.chain import Reverted, Sender
from ledger.chains.connection import connect
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.formats.descriptions import NEWEST
from simulator.cli import main
from tests.operation import story
from tests.operation.keystores import FORMER, NEW, PASSWORDS, keystore
from tests.operation.story import contents
from tests.test_stored import STORED
from tontine import InputError, OperatedPool, audit, statement, verify

pytestmark = pytest.mark.filterwarnings("ignore:this pool has .health.")
TWO_MEMBERS = "anna,70,f,200000,,,,,,,\nida,58,f,80000,3600,67,,,,,\n"


@pytest.fixture(autouse=True)
def _passwords(monkeypatch):
    for variable, password in PASSWORDS.items():
        monkeypatch.setenv(variable, password)


def started(folder, **chain):
    keys = story.keys(folder, 4, TWO_MEMBERS)
    return OperatedPool.start(keys, folder / "pool", keystore=keystore(folder, FORMER), **chain)


@pytest.fixture(params=["built-in chain", "node"])
def rpc(request):
    if request.param != "node":
        return None
    url = request.getfixturevalue("anvil")
    with connect(url) as node:
        node.fund(FORMER.address)
        node.fund(NEW.address)
    return url


def test_the_new_key_goes_on_and_the_former_is_refused(rpc, tmp_path):
    former = started(tmp_path, rpc=rpc)
    earlier_head = former.settle("2027-01", 0.01)["head"][0]
    due = former.payments()
    new_key = keystore(tmp_path, NEW)

    status = former.rekey(new_key)
    assert status.operator[0] == NEW.address.lower()
    assert status["head"][0] != earlier_head
    assert former.payments().equals(due)
    assert audit(former, head=status["head"][0], rpc=rpc).passed
    statement(former, "anna", out=tmp_path / "anna.json")
    assert len(verify(tmp_path / "anna.json", status["head"][0]))

    handed_over = contents(former.folder)
    third_key = keystore(tmp_path, Account.create())
    for act in (lambda: former.settle("2027-02", 0), former.close, lambda: former.rekey(third_key)):
        with pytest.raises(InputError, match=f"operated by {NEW.address.lower()}"):
            act()
    assert contents(former.folder) == handed_over

    head = OperatedPool(former, keystore=new_key, rpc=rpc).settle("2027-02", 0.02)["head"][0]
    result = audit(former, head=head, earlier_head=earlier_head, signer=NEW.address, rpc=rpc)
    assert result.passed, result.summary()
    for account in (FORMER, NEW):
        assert account.address.lower() in result.summary().lower()
        secret = bytes(account.key)
        assert not any(secret in file or secret.hex().encode() in file for file in contents(former.folder).values())


def test_the_contract_itself_refuses_the_former_key(rpc, tmp_path):
    """Whoever has left need not use our commands."""
    pool = started(tmp_path, rpc=rpc)
    pool.rekey(keystore(tmp_path, NEW))
    state = json.loads((pool.folder / "operation.json").read_text())
    with connect(rpc) as chain:
        Outbox(Sender(chain, NEW), pool.folder / "ledger.jsonl", state["chain"])  # restores a private chain
        ledger = Ledger.resume(Outbox(Sender(chain, FORMER)), state["ledger"], NEWEST)
        call = ledger.build.calldata("close", ledger.period.serial, False, bytes(32), [])
        chain.call(ledger.address, call, NEW.address)
        with pytest.raises(Reverted, match="only the operator"):
            chain.call(ledger.address, call, FORMER.address)


def test_the_command_takes_the_new_key_from_the_environment(tmp_path, monkeypatch, capsys):
    pool = OperatedPool.start(story.keys(tmp_path, 4, TWO_MEMBERS), tmp_path / "pool")
    assert "everyone knows" in pool.status().attrs["warnings"][0]
    monkeypatch.setenv("TONTINE_NEW_PRIVATE_KEY", NEW.key.hex())
    assert main(["operate", "rekey", str(pool.folder)]) == 0
    printed = "".join(capsys.readouterr())
    assert NEW.address.lower() in printed
    assert NEW.key.hex() not in printed
    assert pool.status().attrs["warnings"] == []


def test_a_key_that_cannot_take_over_is_refused_and_nothing_changes(tmp_path, monkeypatch):
    started(tmp_path).rekey(keystore(tmp_path, NEW))
    pool = OperatedPool(tmp_path / "pool", keystore=keystore(tmp_path, NEW))
    before = contents(pool.folder)
    for new_key, words in [
        (None, "the new key is missing"),
        (keystore(tmp_path, NEW), "already operated by"),
        (keystore(tmp_path, FORMER), "cannot take it back"),
        (tmp_path / "absent.json", "JSON keystore file"),
    ]:
        with pytest.raises(InputError, match=words):
            pool.rekey(new_key)
    monkeypatch.setenv("TONTINE_NEW_PRIVATE_KEY", NEW.address)
    with pytest.raises(InputError, match="TONTINE_NEW_PRIVATE_KEY is not a private key"):
        pool.rekey()
    monkeypatch.setenv("TONTINE_NEW_KEYSTORE_PASSWORD", "wrong")
    with pytest.raises(InputError, match="Check TONTINE_NEW_KEYSTORE_PASSWORD"):
        pool.rekey(keystore(tmp_path, Account.create()))
    assert contents(pool.folder) == before
    pool.close()
    with pytest.raises(InputError, match="closed for good"):
        pool.rekey()


def test_a_pool_of_format_2_changes_its_key_once_it_is_upgraded(tmp_path):
    pool = OperatedPool(shutil.copytree(STORED / "format-2-operated" / "pool", tmp_path / "pool"))
    with pytest.raises(InputError, match="upgrade"):
        pool.rekey(keystore(tmp_path, NEW))
    pool.upgrade()
    assert audit(pool, head=pool.rekey(keystore(tmp_path, NEW))["head"][0], signer=NEW.address).passed
