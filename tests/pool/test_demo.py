"""`tontine demo`, on the embedded chain and on a node."""

import io
import json
import re

import pytest
from pytest import approx

from ledger.chains.connection import connect
from simulator.cli import main
from simulator.demonstration import Chapter, demo, demo_years, story
from simulator.errors import CheckError
from tests.conftest import running_anvil


def test_the_narration_steps_through_to_an_empty_pool(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n"))
    assert main(["demo", "--step"]) == 0
    out, err = capsys.readouterr()
    assert err.count("[Enter]") == 3  # the third meets the end of the input
    for words in ("joins", "dies at", "inherits", "REFUSED: not your account", "REFUTED", "every token is accounted"):
        assert words in out
    assert out.count("The estate is the capital") == 1
    # In 2029 Dev and Edith, the whole of their cohort, die, and so does Ada, whose cohort has a survivor.
    assert "for Dev's heir, Edith's heir\n" in out and "for Cleo\n" in out
    assert max(map(len, out.splitlines())) <= 80


def test_on_a_node_the_rows_add_up(anvil, capsys):
    assert main(["demo", "--rule", "overlay", "--seed", "2", "--rpc", anvil, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)

    def total(*events):
        return sum(row["tokens"] for row in rows if row["event"] in events)

    assert total("entry") == 345_000
    assert total("entry", "return") == approx(total("pension", "death benefit"), abs=1e-4)
    assert total("inheritance") == approx(sum(r["tokens"] or 0 for r in rows if r["event"] == "estate"), abs=1e-4)
    refutation = next(row for row in rows if row["event"] == "refutation")
    assert connect(anvil).receipt(bytes.fromhex(refutation["transaction"][2:])).gas == refutation["gas"]
    addresses = re.findall(r"0x\w{40}", " ".join(row["text"] for row in rows))
    assert [bool(connect(anvil).code(address)) for address in addresses] == [True] * 3


def test_stepping_runs_on_where_there_is_no_input_at_all(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    monkeypatch.setattr("simulator.demonstration.demo", lambda show, **_: [show(Chapter(title)) for title in "AB"])
    assert main(["demo", "--step"]) == 0
    assert capsys.readouterr().err.count("[Enter]") == 1


def test_a_node_that_is_not_for_development_gets_no_transaction(capsys):
    with running_anvil("--chain-id", "5") as url:
        assert main(["demo", "--rpc", url]) == 2
        assert connect(url).web3.eth.block_number == 0
    assert "not a development chain" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--rule", "corridor"], "or overlay"),
        (["--seed", "-1"], "seed"),
        (["--step", "--json"], "--step"),
        (["--port", "1"], "--web"),
        (["--web", "--step"], "--step"),
        (["--web", "--port", "70000"], "65535"),
    ],
)
def test_bad_options_are_refused(capsys, words, cause):
    assert main(["demo", *words]) == 2
    assert cause in capsys.readouterr().err


def test_a_payment_that_differs_from_the_books_stops_the_story(monkeypatch):
    booked = story.booked_payouts

    def miscounted(*args):
        for payouts in booked(*args):
            payouts.pensions[0] += 10
            yield payouts

    monkeypatch.setattr(story, "booked_payouts", miscounted)
    years = demo_years()
    assert list(next(years).rows.query("event == 'entry'").member[:2]) == ["Ada", "Ben"]
    with pytest.raises(CheckError, match="pension of Ada in 2025"):
        next(years)


def test_a_stray_token_is_noticed(anvil, monkeypatch):
    account = story.Story._account

    def after_a_gift(self):
        self.send("market", self.token, "transfer", self.address("Ada"), 1)
        account(self)

    monkeypatch.setattr(story.Story, "_account", after_a_gift)
    with pytest.raises(CheckError, match="do not add up"):
        demo(rpc=anvil)
