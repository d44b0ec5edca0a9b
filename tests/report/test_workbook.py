"""`export`, read back with openpyxl."""

import json

import openpyxl
import pytest

import simulator
from simulator import InputError
from simulator.cli import main
from simulator.output.report import workbook
from tests.report.pools import AWKWARD, POOLS, cohort
from tests.report.reading import rows


def exported(result, folder, **options):
    simulator.export(result, folder / "book.xlsx", **options)
    return openpyxl.load_workbook(folder / "book.xlsx")


def as_cell(column, value):
    if value == "":
        return None
    if column in ("cohort", "class", "member", "event", "measure", "variant", "status"):
        return value.removeprefix("'")
    return pytest.approx(float(value), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("kind", "name"), [("runs", "options"), ("runs", "corridor"), ("runs", "huge"), ("studies", "one-member")]
)
def test_each_csv_file_is_a_sheet_with_the_same_figures(request, tmp_path, kind, name):
    result = request.getfixturevalue(kind)(name)
    book = exported(result, tmp_path)
    assert set(book.sheetnames) == {"about", *(file.stem for file in result.folder.glob("*.csv"))}
    for sheet in book.worksheets[1:]:
        header, *body = sheet.values
        expected = [
            {column: as_cell(column, cell) for column, cell in row.items()} for row in rows(result, sheet.title)
        ]
        assert [dict(zip(header, row, strict=True)) for row in body] == expected


def test_names_stay_text_and_the_ledger_is_there(runs, tmp_path):
    run = runs("names")
    book = exported(run, tmp_path)
    assert [cell.value for cell in book["cohorts"]["B"][1 : len(AWKWARD) + 1]] == AWKWARD
    assert book["events"]["C2"].value == "=<b>a</b>-1"
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert dict(book["about"].values)["head"] == run.head
    years = json.loads((run.folder / "run.json").read_text("utf-8"))["ledger"]["years"]
    header, *body = book["ledger"].values
    assert body == [tuple(year[key] for key in header) for year in years]
    assert book["transactions"].max_row - 1 == sum(map(len, run.ledger.transactions))


def test_a_name_that_looks_like_the_workbook_s_markup_stays_text(tmp_path):
    name = "<r><t>a&b</t></r>"
    run = simulator.run({"years": 1, "cohorts": [cohort(name)]}, tmp_path / "run", ledger=False)
    assert exported(run, tmp_path)["cohorts"]["B2"].value == name


def test_the_workbook_opens_on_the_warning(runs, tmp_path):
    run = runs("unfair")
    _, (key, warning), *_ = exported(run, tmp_path).active.rows
    assert (key.value, warning.value) == ("warning", run.warnings[0])
    assert warning.font.bold
    assert warning.alignment.wrap_text
    assert "warning" not in dict(exported(runs("one-year"), tmp_path, overwrite=True).active.values)


def test_a_long_table_goes_on_in_further_sheets(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 25)
    run = runs("one-year")
    book = exported(run, tmp_path)
    members = [row[2] for name in ("events", "events 2", "events 3") for row in list(book[name].values)[1:]]
    assert members == [row["member"] for row in rows(run, "events")]
    assert "fills 3 sheets" in dict(book["about"].values)["note"]


def test_the_command(tmp_path, capsys):
    simulator.run(POOLS["one-year"], tmp_path, ledger=False)
    file = tmp_path / "results.xlsx"
    assert main(["export", str(tmp_path), "--no-events", "--json"]) == 0
    assert [row["sheet"] for row in json.loads(capsys.readouterr().out)] == ["pool", "cohorts", "fairness"]
    first = file.read_bytes()
    assert main(["export", str(tmp_path)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert file.read_bytes() == first
    assert main(["export", str(tmp_path), "--overwrite"]) == 0
    assert "events" in openpyxl.load_workbook(file).sheetnames


@pytest.mark.parametrize(("file", "words"), [("book.csv", "ends in .xlsx"), ("gone/book.xlsx", "there is no folder")])
def test_a_wrong_file_is_refused(runs, tmp_path, file, words):
    with pytest.raises(InputError, match=words):
        simulator.export(runs("one-year"), tmp_path / file)
    assert list(tmp_path.iterdir()) == []


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no run and no study"):
        simulator.export(tmp_path)


def test_out_is_another_name_for_the_file(runs, tmp_path):
    assert simulator.export(runs("one-year"), out=tmp_path / "a.xlsx").attrs["file"] == str(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="Give one"):
        simulator.export(runs("one-year"), tmp_path / "b.xlsx", out=tmp_path / "c.xlsx")
