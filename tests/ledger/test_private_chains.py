"""py-evm and our own anvil: one journal, a saved state in place of a replay, and no process left behind."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from eth.vm.forks.prague.state import PragueState

from ledger.chains.chain import BLOCK_GAS, Reverted, operator
from ledger.chains.connection import connect, private_chain
from ledger.chains.embedded import decode_transaction
from ledger.chains.outbox import Outbox
from ledger.errors import CheckError, InputError, SurroundingsError
from tests.conftest import ROOT, foundry
from tests.ledger.nodes import COUNTER, count, counted, deploy, lines, relay


@pytest.fixture
def on_path(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(foundry("anvil")).parent), prepend=os.pathsep)


@pytest.fixture(params=["py-evm", "anvil"])
def use_anvil(request):
    if request.param == "anvil":
        request.getfixturevalue("on_path")
    return request.param == "anvil"


def listens(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_the_stock_chain_runs_an_unchanged_virtual_machine():
    assert type(connect(evm="stock")._state) is PragueState


def test_a_refused_transaction_makes_no_block_and_a_call_changes_nothing(use_anvil):
    with connect(anvil=use_anvil) as chain:
        sender = operator(chain)
        created = sender.send(None, COUNTER)
        with pytest.raises(CheckError, match="rejects"):
            chain.submit(sender.sign(created.contract, bytes(32), nonce=0))
        chain.call(created.contract, bytes(32))
        assert (chain.height(), counted(chain, created.contract)) == (1, 0)
        assert chain.calls_in(1) == [(created.transaction, sender.address, None, COUNTER)]
        assert chain.receipt(created.transaction) == created


@pytest.mark.parametrize("options", [{"evm": "quick"}, {"evm": "stock", "anvil": True}])
def test_an_unclear_choice_of_evm_is_refused(options):
    with pytest.raises(InputError, match="Give"):
        connect(**options)


def test_a_pool_goes_on_from_a_checkpoint_with_the_journal_of_a_single_run(tmp_path, use_anvil):
    box = Outbox(operator(connect()), tmp_path / "whole")
    contract = deploy(box)
    whole = count(box, contract, 0, 1, 2, 3)

    journal, saved = tmp_path / "parts", None
    for number in range(4):
        for _attempt in ("killed before its checkpoint is stored", "repeated"):
            with connect(anvil=use_anvil and number % 2 == 1) as chain:
                box = Outbox(operator(chain), journal, saved)
                if saved is None:
                    deploy(box)
                [receipt] = count(box, contract, number)
                checkpoint = json.loads(json.dumps(box.checkpoint(contract)))
        assert receipt._replace(block=0) == whole[number]._replace(block=0)
        assert receipt.block == (1 if saved else 2)  # so nothing was replayed
        saved = checkpoint
    assert journal.read_bytes() == (tmp_path / "whole").read_bytes()

    journal.write_bytes(journal.read_bytes()[:-1])
    with pytest.raises(InputError, match="shorter"):
        Outbox(operator(connect()), journal, saved)


def test_a_checkpoint_that_would_lose_storage_is_refused(tmp_path, use_anvil):
    with connect(anvil=use_anvil) as chain:
        box = Outbox(operator(chain), tmp_path / "journal")
        contract = deploy(box)
        count(box, contract, 0)
        with pytest.raises(CheckError, match="storage outside"):
            box.checkpoint(contract, slots=range(1, 9))


def test_a_journal_of_another_chain_replays(anvil, tmp_path, use_anvil):
    sender = operator(connect(anvil))
    sender.send(None, COUNTER)
    box = Outbox(sender, tmp_path / "journal")
    contract = deploy(box)
    count(box, contract, 0, 1)
    raws = [line.raw for line in lines(tmp_path / "journal")]
    with private_chain(use_anvil) as chain:
        chain.adopt(sender.address, decode_transaction(raws[0]).nonce)
        assert all(chain.submit(raw).succeeded for raw in raws)
        assert counted(chain, contract) == 2
        assert chain.submit(sender.sign(contract, (2).to_bytes(32), BLOCK_GAS)).succeeded
        assert not chain.submit(sender.sign(contract, bytes(32), nonce=5)).succeeded
        with pytest.raises(CheckError, match="rejects"):
            chain.submit(sender.sign(contract, bytes(32), nonce=1))


def test_an_estimate_is_enough_and_names_a_refusal(use_anvil):
    with connect(anvil=use_anvil) as chain:
        sender = operator(chain)
        contract = sender.send(None, COUNTER).contract
        gas = chain.estimate(sender.address, contract, bytes(32))
        assert gas / 2 < sender.send(contract, bytes(32), gas).gas
        with pytest.raises(Reverted):
            chain.estimate(sender.address, contract, bytes(32))


def test_anvil_ends_on_an_error(on_path):
    with pytest.raises(KeyboardInterrupt), connect(anvil=True) as chain:
        url = chain.web3.provider.endpoint_uri
        assert url.startswith("http://127.0.0.1:") and listens(url)
        raise KeyboardInterrupt
    assert not listens(url)


def test_anvil_ends_when_its_parent_is_killed(on_path):
    script = (
        "from ledger.chains.connection import connect\n"
        "chain = connect(anvil=True)\nprint(chain.web3.provider.endpoint_uri, flush=True)\ninput()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, text=True, **pipes) as parent:
        url = parent.stdout.readline().strip()
        assert listens(url)
        parent.kill()
    assert any(time.sleep(0.02) or not listens(url) for _ in range(1000))


def test_an_anvil_that_is_missing_or_broken_is_a_message(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="no anvil on the PATH"):
        connect(anvil=True)
    (tmp_path / "anvil").write_text("#!/bin/sh\necho unknown hardfork >&2")
    (tmp_path / "anvil").chmod(0o755)
    with pytest.raises(SurroundingsError, match="did not start: unknown hardfork"):
        connect(anvil=True)
    (tmp_path / "anvil").write_text("no program")
    with pytest.raises(SurroundingsError, match=r"did not start: .*format"):
        connect(anvil=True)


@pytest.mark.parametrize("options", [{"anvil": True}, {"evm": "stock"}, {"confirmations": 0}])
def test_options_that_cannot_hold_are_refused(options):
    with relay(None, lambda *_: {"result": "0x5"}) as url, pytest.raises(InputError, match="Give"):
        connect(url, **options)
