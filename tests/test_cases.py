"""Reference cases, whose values were each worked out by a route that the product does not take."""

import csv
import json
from pathlib import Path

import pytest

from simulator.cli import main
from tests.conftest import SHARED, needs_shared


def cases():
    """Those of `tables` read publishers' files, which are no part of the project, and so run beside these."""
    for folder in sorted((Path(__file__).parent / "cases").iterdir()):
        place, marks = (SHARED / "cases" / "tables", needs_shared) if folder.name == "tables" else (folder, ())
        for case in json.loads((folder / "cases.json").read_text()):
            yield pytest.param(place, case, id=f"{folder.name}: {case['name']}", marks=marks)


def same(cell, wanted):
    return cell == wanted if isinstance(wanted, str) else float(cell) == wanted


@pytest.mark.parametrize(("folder", "case"), list(cases()))
def test_case(folder, case, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def placed(text):
        return text.replace("{out}", str(tmp_path / "out")).replace("{pool}", str(tmp_path / "pool"))

    for args in case.get("first", []):
        assert main(list(map(placed, args))) == 0, capsys.readouterr().err
    capsys.readouterr()
    status = main(list(map(placed, case["args"])))
    printed = capsys.readouterr()
    if "refused" in case:
        assert status == 2
        assert all(word in printed.err for word in case["refused"])
        return
    assert status == 0, printed.err
    assert [word for word in case.get("says", []) if word not in printed.out + printed.err] == []
    rows = (
        csv.DictReader((tmp_path / "out" / placed(case["read"])).read_text().splitlines())
        if "read" in case
        else json.loads(printed.out)
    )
    rows = list(rows)
    for check in case["rows"]:
        (row,) = [row for row in rows if all(same(row[key], value) for key, value in check["where"].items())]
        for key, value in check["expect"].items():
            assert float(row[key]) == pytest.approx(value, rel=case["rel"], abs=case["abs"]), check["where"]
