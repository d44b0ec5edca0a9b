"""Each command that writes, while one of its files is open in Excel on Windows."""

import os
import shutil
import stat
from pathlib import Path

import pytest

from ledger import statement
from simulator import InputError, OperatedPool, SurroundingsError, audit, compare, export, letters, open_run, run, study
from simulator.cli import main
from simulator.drivers.operation.folder import Folder, Marker
from tests.operation import story
from tests.pools import busy, scenario
from tests.windows import open_in_excel


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_refused(act, file, folder):
    """The error names the user's file and the remedy, and nothing in `folder` is changed or left behind."""
    before = everything(folder)
    with open_in_excel(file), pytest.raises(SurroundingsError, match=r"(?i)Excel.*close it") as caught:
        act()
    assert str(caught.value).startswith((f"{file}: ", f"{file} is open"))
    assert "free space" not in str(caught.value)
    assert everything(folder) == before


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    pool = story.started(tmp_path_factory.mktemp("settled"))
    story.settle(pool, 0.01, "member,event\nberta,health")
    return pool


@pytest.fixture
def pool(settled, tmp_path):
    return OperatedPool(shutil.copytree(settled.folder, tmp_path / "pool"))


def test_a_run(tmp_path):
    run(busy(1), tmp_path)
    for file in list(tmp_path.iterdir()):
        assert_refused(lambda: run(scenario(years=1), tmp_path, ledger=False, overwrite=True), file, tmp_path)
    run(scenario(years=2), tmp_path, ledger=False, overwrite=True)
    assert len(open_run(tmp_path).pool) == 2
    assert not (tmp_path / "register.sqlite").exists()


@pytest.mark.parametrize("command", [study, compare])
def test_a_study_or_a_comparison(command, tmp_path):
    def write(seed):
        return command(scenario(), paths=20, out=tmp_path, seed=seed, workers=1, overwrite=True)

    write(1)
    for file in list(tmp_path.iterdir()):
        assert_refused(lambda: write(2), file, tmp_path)


def test_a_file_that_is_opened_while_a_study_runs(tmp_path, monkeypatch):
    study(scenario(), paths=20, out=tmp_path, workers=1)
    monkeypatch.setattr("simulator.drivers.store.Store.check_replaceable", lambda *_: None)
    file = min(tmp_path.glob("*.csv"))
    assert_refused(lambda: study(scenario(), paths=40, out=tmp_path, workers=1, overwrite=True), file, tmp_path)


def test_a_settlement_is_refused_before_anything_is_on_record(pool, tmp_path):
    events = story.lines(tmp_path / "events.csv", "member,event", "berta,deletion\n")
    for name in ("cohorts.csv", "pool.csv", "payments/recoveries.csv", "payments/2027-01.csv", "report.html"):
        assert_refused(lambda: pool.settle("2027-02", 0.01, events=events), pool.folder / name, tmp_path)
    assert_refused(pool.close, pool.folder / "payments/2027-02.csv", tmp_path)


def test_a_list_that_does_not_change_may_stay_open(pool):
    with open_in_excel(pool.folder / "payments/2027-01.csv"):
        pool.settle("2027-02", 0.01)
    assert audit(pool).passed


@pytest.mark.parametrize("name", ["pool.csv", "payments/recoveries.csv"])
def test_a_file_that_is_opened_during_a_settlement(name, pool, monkeypatch):
    monkeypatch.setattr(Folder, "check_replaceable", lambda *_: None)
    with open_in_excel(pool.folder / name), pytest.raises(SurroundingsError, match=f"{Path(name).name}.*Excel.*same"):
        pool.settle("2027-02", 0.01)
    assert pool.status().period[0] == "2027-02"
    pool.settle("2027-02", 0.01)
    assert audit(pool).passed


def test_a_pool_that_was_killed_with_its_old_files_set_aside(pool):
    files = Folder(pool.folder)
    files.begin(Marker(step="settle 2027-02", inputs="return 0.01", fingerprint=""))
    files._set_aside(["run.json", "operation.json", "payments/recoveries.csv"])
    with pytest.raises(InputError, match="operate status"):
        statement(pool, "anna")
    assert "settle 2027-02" in pool.status().attrs["warnings"][0]
    pool.settle("2027-02", 0.01)
    assert audit(pool).passed


@pytest.mark.parametrize("name", ["bank.csv", "bank.xlsx", "bank.json"])
def test_a_list_of_payments(name, settled, tmp_path):
    settled.payments("2027-01", tmp_path / name)
    assert_refused(lambda: settled.payments(out=tmp_path / name, overwrite=True), tmp_path / name, tmp_path)


def test_an_export(settled, tmp_path):
    file = tmp_path / "results.xlsx"
    export(settled, file)
    assert_refused(lambda: export(settled, file, overwrite=True), file, tmp_path)


def test_a_statement(settled, tmp_path):
    file = tmp_path / "anna.json"
    statement(settled, "anna", file)
    assert_refused(lambda: statement(settled, "berta", file), file, tmp_path)


def test_letters(settled, tmp_path):
    letters(settled, tmp_path)
    for name in ("letters.csv", "anna.html"):
        assert_refused(lambda: letters(settled, tmp_path, language="de"), tmp_path / name, tmp_path)


def test_an_audit_s_report(settled, tmp_path, capsys):
    file = tmp_path / "audit.html"
    command = ["audit", str(settled.folder), "--report", str(file)]
    main(command)
    with open_in_excel(file):
        assert main(command) == 3
    assert f"{file}: Access is denied. If it is open" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.skipif(os.name == "nt", reason="reads a folder's privacy from its mode")
def test_no_file_is_made_in_a_private_folder(settled, tmp_path, monkeypatch):
    """On Windows a file has the permissions of the folder in which it was made, wherever it moves."""
    replace = os.replace
    modes = []

    def watched(source, target):
        if Path(source).parent != tmp_path:
            modes.append(stat.S_IMODE(Path(source).parent.stat().st_mode))
        replace(source, target)

    (tmp_path / "ordinary").mkdir()
    monkeypatch.setattr(os, "replace", watched)
    study(scenario(), paths=20, out=tmp_path / "study", workers=1)
    export(settled, tmp_path / "results.xlsx")
    assert set(modes) == {stat.S_IMODE((tmp_path / "ordinary").stat().st_mode)}
