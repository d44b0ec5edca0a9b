"""The ledger on a real node: anvil on 127.0.0.1, also behind a relay that loses messages."""

import json
import os
import random
import subprocess
import time
from pathlib import Path

import pytest
from eth_account import Account

from ledger import audit
from ledger.chains import delivery, provider
from ledger.chains.chain import Sender
from ledger.chains.connection import connect
from ledger.chains.keys import development_account
from simulator import InputError, SurroundingsError, run
from simulator.cli import main
from tests.conftest import ROOT, foundry, running_anvil
from tests.ledger.forgery import manifest
from tests.ledger.nodes import Http, ask, error, forward, lines, relay
from tests.pools import busy, exact_rows

KEYS = busy(3)


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    return run(KEYS, tmp_path_factory.mktemp("embedded"))


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(provider, "PAUSES_SECONDS", (0.0,) * 12)


def losing(url, fault):
    """A relay. `fault` says for each method whether to lose the request or the reply, or to answer late."""

    def play(method, params):
        trouble = fault(method)
        if trouble in ("reply lost", "late"):
            forward(url, method, params)
        if trouble == "late":
            time.sleep(provider.REPLY_SECONDS + 0.1)
        return trouble and Http(200 if trouble == "noise" else 0)

    return relay(url, play)


def transactions_mined(url):
    return int(ask(url, "eth_getTransactionCount", development_account().address, "latest"), 16)


def test_one_head_on_both_chains_and_an_outside_client_reads_it(embedded, anvil, tmp_path):
    result = run(KEYS, tmp_path, rpc=anvil)
    assert result.head == embedded.head
    assert audit(tmp_path, rpc=anvil, head=embedded.head).passed
    assert "chain 31337 has these transactions" in audit(tmp_path).summary()

    def cast(*call):
        contract = json.loads((tmp_path / "run.json").read_text())["ledger"]["contract"]
        command = [foundry("cast"), "call", "--rpc-url", anvil, contract, *call]
        return [line.split()[0] for line in subprocess.check_output(command, text=True).splitlines()]

    assert cast("head()(bytes32)") == [result.head]
    last = next(row for row in exact_rows(tmp_path / "cohorts.csv") if row["year"] == 2027)
    alive, capital, *_ = cast("account(uint256)(uint256,uint256,uint256,uint256)", "0")
    assert (int(alive), int(capital)) == (last["alive"] - last["deaths"], last["closing_capital"] * 10**6)


def test_stock_py_evm_makes_the_same_journal_and_the_audit_names_it(embedded, tmp_path):
    run(KEYS, tmp_path / "run", evm="stock")
    assert (tmp_path / "run/ledger.jsonl").read_bytes() == (embedded.folder / "ledger.jsonl").read_bytes()
    result = audit(embedded.folder, evm="stock", report=tmp_path / "audit.html")
    assert result.passed and "--evm stock" in (tmp_path / "audit.html").read_text("utf-8")


def test_a_private_anvil_makes_the_same_journal(embedded, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(foundry("anvil")).parent), prepend=os.pathsep)
    assert run(KEYS, tmp_path, anvil=True).head == embedded.head
    assert (tmp_path / "ledger.jsonl").read_bytes() == (embedded.folder / "ledger.jsonl").read_bytes()
    for folder in (tmp_path, ROOT / "tests" / "stored" / "format-1" / "run"):
        assert audit(folder, anvil=True).passed


def test_a_run_with_a_raised_fee_audits_also_when_the_node_has_forgotten_it(embedded, anvil, tmp_path, monkeypatch):
    monkeypatch.setattr(delivery, "STUCK_SECONDS", 0.2)
    sent = []

    def stuck(method, params):
        """The second transaction is passed over, and mined after all once its replacement has come."""
        if method == "eth_sendRawTransaction" and params[0] not in sent:
            sent.append(params[0])
        if method == "eth_sendRawTransaction" and params[0] in sent[1:3]:
            ask(anvil, "evm_mine") if len(sent) == 2 else ask(anvil, method, sent[1])
            return {"result": "0x" + "00" * 32}
        return None

    with relay(anvil, stuck) as url:
        assert run(KEYS, tmp_path, rpc=url).head == embedded.head
    assert [line.replaces for line in lines(tmp_path / "ledger.jsonl")][:3] == [False, False, True]
    assert audit(tmp_path, rpc=anvil).passed
    for reply in ({"result": None}, error("transaction indexing is in progress")):
        with relay(anvil, lambda method, _, reply=reply: method == "eth_getTransactionReceipt" and reply) as url:
            result = audit(tmp_path, rpc=url)
        assert result.passed
        assert any("no receipts" in claim for claim in result.not_proved)


def test_the_audit_notices_a_node_that_has_something_else(embedded, anvil, tmp_path):
    def checks(folder):
        return " ".join(audit(folder, rpc=anvil).findings.check)

    elsewhere = audit(embedded.folder, rpc=anvil)
    assert elsewhere.findings.check.tolist() == ["chain id"]
    assert "leave out --rpc" in elsewhere.findings.expected[0]
    assert "matches" not in elsewhere.summary()
    start = ask(anvil, "evm_snapshot")
    run(KEYS, tmp_path / "first", rpc=anvil)
    assert "matches   the node's ledger" in audit(tmp_path / "first", rpc=anvil).summary()
    manifest(lambda m: m["ledger"]["years"][0].update(gas=1))(tmp_path / "first")
    assert checks(tmp_path / "first") == "gas in run.json signature"
    ask(anvil, "evm_revert", start)
    assert "code hash" in checks(tmp_path / "first")
    run(KEYS, tmp_path / "second", rpc=anvil, seed=2)
    assert "receipt of" in checks(tmp_path / "first")
    assert "head" in checks(tmp_path / "first")


def test_lost_and_late_replies_settle_no_year_twice(embedded, anvil, tmp_path, monkeypatch):
    monkeypatch.setattr(provider, "REPLY_SECONDS", 0.4)
    chance = random.Random(5)
    sends = iter(["late", None, "request lost", "reply lost", None, *["reply lost", None] * 20])

    def fault(method):
        if method == "eth_sendRawTransaction":
            return next(sends, None)
        return chance.choice([None] * 7 + ["request lost", "reply lost", "noise"])

    with losing(anvil, fault) as url:
        assert run(KEYS, tmp_path, rpc=url).head == embedded.head
    assert transactions_mined(anvil) == 2 + 2 * 3
    assert audit(tmp_path, rpc=anvil).passed


@pytest.mark.parametrize("last", ["reply lost", "request lost"])
def test_a_run_goes_on_after_the_node_was_away(embedded, anvil, tmp_path, last):
    sent = []

    def fault(method):
        if len(sent) == 3:
            return "request lost"
        sent.extend([method] * (method == "eth_sendRawTransaction"))
        return last if len(sent) == 3 else None

    with losing(anvil, fault) as url, pytest.raises(SurroundingsError, match="resume"):
        run(KEYS, tmp_path, rpc=url)
    with pytest.raises(InputError, match=r"same \W*rpc"):
        run(KEYS, tmp_path, resume=True)
    other_uses = last == "reply lost"
    if other_uses:
        Sender(connect(anvil), development_account()).send("0x" + "11" * 20, b"", 21_000)
    assert run(KEYS, tmp_path, rpc=anvil, resume=True).head == embedded.head
    assert transactions_mined(anvil) == 2 + 2 * 3 + other_uses
    assert audit(tmp_path, rpc=anvil).passed


def test_a_chain_that_is_not_for_development_needs_a_key_of_ones_own(embedded, tmp_path, monkeypatch, capsys):
    account = Account.create()
    keystore = tmp_path / "key.json"
    keystore.write_text(json.dumps(Account.encrypt(account.key, "sesame", kdf="pbkdf2", iterations=2)))
    with running_anvil("--chain-id", "4242", "--block-time", "0.1") as url:
        with pytest.raises(InputError, match="not a development chain"):
            run(KEYS, tmp_path / "run", rpc=url)
        monkeypatch.setenv("TONTINE_PRIVATE_KEY", f"{1:064x}")
        with pytest.raises(InputError, match="everybody knows"):
            run(KEYS, tmp_path / "run", rpc=url)
        assert not (tmp_path / "run").exists()
        monkeypatch.setenv("TONTINE_KEYSTORE_PASSWORD", "sesame")
        with pytest.raises(SurroundingsError, match="balance"):
            run(KEYS, tmp_path / "run", rpc=url, keystore=keystore)
        ask(url, "anvil_setBalance", account.address, hex(10**20))
        assert (
            run(KEYS, tmp_path / "run", rpc=url + "/?token=hidden", keystore=keystore, resume=True).head
            == embedded.head
        )
        assert audit(tmp_path / "run", rpc=url, signer=account.address).passed
    written = b"".join(path.read_bytes() for path in (tmp_path / "run").iterdir())
    assert not any(
        secret in written for secret in (account.key, account.key.hex().encode(), b"sesame", b"token=hidden")
    )


def test_every_key_that_anvil_prints_is_refused_on_a_real_chain(tmp_path):
    with running_anvil("--chain-id", "4242", "--accounts", "20", "--config-out", tmp_path / "config.json") as url:
        chain = connect(url)
        keys = json.loads((tmp_path / "config.json").read_text())["private_keys"]
    assert (len(keys), chain.confirmations) == (20, 3)
    for key in keys:
        with pytest.raises(InputError, match="everybody knows"):
            Sender(chain, Account.from_key(key))


def test_bad_keys_and_addresses_get_a_message_that_repeats_no_secret(tmp_path, monkeypatch, capsys):
    command = ["run", "--out", str(tmp_path / "run")]
    with relay(None, lambda *_: Http(0)) as url:
        assert main([*command, "--rpc", f"{url}/secret"]) == 3
        assert main([*command, "--rpc", url.removeprefix("http://")]) == 2
    assert main([*command, "--keystore", str(tmp_path / "none.json")]) == 2
    (tmp_path / "key.json").write_text(json.dumps(Account.encrypt(Account.create().key, "a", "pbkdf2", 2)))
    monkeypatch.setenv("TONTINE_KEYSTORE_PASSWORD", "secret")
    assert main([*command, "--keystore", str(tmp_path / "key.json")]) == 2
    monkeypatch.setenv("TONTINE_PRIVATE_KEY", "secret")
    assert main(command) == 2
    assert "secret" not in capsys.readouterr().err
