"""What a release has written stays usable. The files under stored/ are never made again, nor these hashes changed."""

import hashlib
import shutil
from functools import partial
from pathlib import Path

import pytest

from ledger.chains.build import shipped_builds
from ledger.formats.descriptions import FORMAT_2
from ledger.formats.readers import FORMATS
from ledger.register import writer
from simulator.drivers.runs import run_tables, writing
from tontine import OperatedPool, audit, charts, export, open_run, run, statement, verify

STORED = Path(__file__).parent / "stored"
HEADS = {
    "format-1": "0x68728fcf9fad0b113360b499af4a4434af0287d093709e234b14ec0b7d23b702",
    "format-1-overlay": "0x492dbb4846db5e45fdd3c41f8eb6396253a550e744ec850fcb5f1693557b4cff",
    "format-2": "0xa504747be6e367ff49c1bb624b905a195fbb55a91b269ee55e6555bcdaafd832",
}
FORMAT_2_SCENARIO_HEAD = "0xf1071ec16c7eafafb42f7d88cf5c96c49f5334e2f1c685fb3fe2907dd1aa5e80"
"""On every machine. The stored run has the same head after each period, but closes with its own machine's last bits."""
OPERATED_HEAD = "0x36c8ef404bb4f6e65018c7375d0ae682e54b292b8314296056e13987c0f9e00b"
BUILDS = {
    "Ledger-1.json": "2059fdb035687c89316e66a98c61077c650fa3d7a317b99ca1177c8ccce7a738",
    "Ledger-2.json": "9ab240d0577cc9210a531e266d320a9fddc82133743f2abc34925ceb52f6dc70",
    "Pool-1.json": "4b462e0111feceb4c5d5af89b1d615f7ac9212e83160d6ac2bdd9d1b0dfad724",
    "Pool-2.json": "2d23b67753ba1993984bc0a4368eb7a827ecb2588efbd4cb6fe4dfe0517ddc94",
    "Token-1.json": "efbd8e58dac42120315d4611849d69f0570bf14188ba2371951a8e49991c0730",
    "Vault-1.json": "01757a87ca765299f992b087660820e4a09b2fb9e05c76f7e863099ad6c37d10",
}


@pytest.fixture(params=HEADS)
def stored(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / request.param)


def test_a_stored_run_audits_whole(stored):
    result = audit(stored / "run", head=HEADS[stored.name])
    assert result.passed, result.summary()
    assert result.years == 4
    assert result.entries > 0
    assert result.erased_entries > 0


def test_a_stored_run_is_really_checked(stored):
    books = stored / "run" / "cohorts.csv"
    books.write_bytes(books.read_bytes().replace(b"000.000000,", b"000.000001,", 1))
    assert not audit(stored / "run").passed


def test_a_stored_run_opens_draws_and_exports(stored):
    result = open_run(stored / "run")
    assert result.head == HEADS[stored.name]
    assert result.head in result.summary()
    cohorts = result.scenario["cohorts"]
    assert result.pool.capital[0] == sum(c["members"] * c["capital"] for c in cohorts if "entry_year" not in c)
    assert (result.events.event == "entry").sum() == sum(c["members"] for c in cohorts)
    assert charts.pension(result).axes[0].lines
    assert len(export(result)) > 3


def test_a_stored_statement_verifies_and_is_the_one_given_today(stored):
    proved = verify(stored / "statement.json", HEADS[stored.name])
    assert proved.paid_in.sum() == (2 * 100 if "overlay" in stored.name else 80_000 + 2 * 2_400)
    assert proved.equals(statement(stored / "run", "savers-1"))


def test_a_stored_open_pool_audits_and_goes_on(tmp_path):
    stored = shutil.copytree(STORED / "format-2-operated", tmp_path / "stored")
    assert audit(stored / "pool", head=OPERATED_HEAD).passed
    assert verify(stored / "statement.json", OPERATED_HEAD).equals(statement(stored / "pool", "gustav"))
    pool = OperatedPool(stored / "pool")
    paid = pool.payments()
    pool.settle("2028-02", 0.01)
    assert pool.payments().member.tolist() == paid.member.tolist()
    later = audit(pool, earlier_head=OPERATED_HEAD)
    assert (later.passed, later.periods) == (True, 6)


def test_the_stored_scenario_still_gives_its_figures(tmp_path):
    stored = STORED / "format-2"
    again = run(stored / "scenario.toml", tmp_path / "run")
    then = open_run(stored / "run")
    for table, earlier in ((again.pool, then.pool), (again.cohorts, then.cohorts)):
        assert not table.withdrawals.any()
        added = ["withdrawals", "still_to_come"]
        assert table.drop(columns=added, errors="ignore").equals(earlier.drop(columns=added, errors="ignore"))


def test_the_stored_scenario_still_gives_its_head_in_format_2(tmp_path, monkeypatch):
    """An open pool still writes that format. Only a corrected result may end this."""
    monkeypatch.setattr(writing, "FORMAT", 2)
    monkeypatch.setattr(writer, "Register", partial(writer.Register, format=FORMAT_2))
    for module in (writing, run_tables):
        monkeypatch.setattr(module, "NEWEST", FORMAT_2)
    stored = STORED / "format-2"
    again = run(stored / "scenario.toml", tmp_path / "run")
    assert again.head == FORMAT_2_SCENARIO_HEAD
    assert again.manifest.ledger.years == open_run(stored / "run").manifest.ledger.years
    for name in ("cohorts.csv", "pool.csv", "events.csv", "premiums.csv", "deletion.csv"):
        assert (tmp_path / "run" / name).read_bytes() == (stored / "run" / name).read_bytes(), name


@pytest.mark.parametrize("name", BUILDS)
def test_a_released_build_is_kept_as_it_was(name):
    content = (STORED.parent.parent / "ledger" / "builds" / name).read_bytes()
    assert hashlib.sha256(content).hexdigest() == BUILDS[name]


def test_every_shipped_build_belongs_to_a_format_and_every_released_format_has_a_stored_run():
    assert [build.name for build in shipped_builds("Ledger")] == [format.builds[-1] for format in FORMATS.values()]
    released = [number for number, format in FORMATS.items() if f"{format.builds[-1]}.json" in BUILDS]
    assert {f"format-{number}" for number in released} <= HEADS.keys()
    assert released >= sorted(FORMATS)[:-1]
