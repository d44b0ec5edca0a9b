"""Headers found by their words, and the rows under them."""

from datetime import date

import pytest

from simulator.errors import InputError
from simulator.inputs.files import FileOptions, read_columns
from tests.files.workbooks import xlsx

WORDS = {"name": ("id",), "amount": ("Betrag",), "premium": (), "born": ()}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        if isinstance(content, str):
            (tmp_path / "t").write_text(content, encoding="utf-8")
        else:
            xlsx(tmp_path / "t", **content)
        source = FileOptions(file="t", **options)
        return read_columns(source, WORDS, ["name", "amount"], folder=tmp_path, numeric=["amount", "premium"])

    return read


def amounts(columns):
    values = columns.millionths("amount", 10**9, required=True) / 10**6
    columns.check()
    return values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Our members\nname: all of them\n\n NAME ;Betrag (EUR)\n;\na;1.500,00\n\nb;20\n",
        "name,amount\na,1500\n# checked\nname,amount\nb,20\nTotal,\nSource: our own books\n",
        "name;Betrag in TEUR\na;1,5\nb;0,02\n",
        "name;Betrag\n-;Tsd. €\na;1,5\nb;0,02\n",
        "name   amount\n----   ------\na 1500\nb 20\n",
        "amount;name;premium\n1.500;a;7,5\n20;b\n",
        "name,amount\na,1500,\nb,20,\n",
    ],
)
def test_untidy_files_give_the_clean_result(read, text):
    columns = read(text)
    assert (columns.text("name"), amounts(columns)) == (["a", "b"], [1500, 20])


def test_a_member_called_sum_is_no_total(read):
    assert read("name,amount,premium\na,1,1\nSum,2,\n").text("name") == ["a", "Sum"]


def test_text_stays_text(read):
    assert read("name,amount\n007,1\n'=a,1\n'b,1\n").text("name") == ["007", "=a", "'b"]
    assert read({"One": [["name", "amount"], [7, 1]]}).text("name") == ["7"]


def test_the_option_decides_and_is_named_once(read):
    text = "name;amount\na;1.000\nb;2.500\n"
    assert (amounts(read(text, decimal=",")), amounts(read(text, decimal="."))) == ([1000, 2500], [1, 2.5])
    with pytest.raises(InputError, match=r"^t line 2: amount '1.000' may .* decimal = \",\"\.$"):
        amounts(read(text))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,amount\na,1,50\nb,2\n", "line 2: the row has 3 cells and the header 2"),
        ("name,amount,\na,1,50\nb,2,\n", "line 2: the row has 3 cells and the header 2"),
        ("name,amount,premium\na,1,50,\nb,2,\nc,3,\n", "line 2: the row has 4 cells"),
        ("name premium amount\na 1 2\nb 2\n", "line 3: the row has 2 cells"),
        ("name;amount\na;1,5\nb;2.5\nc;3,5\n", "line 3: amount '2.5' does not fit"),
        ("name;amount\na;1 €\nb;$2\n", "line 3: .* not in EUR"),
        ("name;amount\na;5 %\n", "is a share"),
        ("name;amount\na;2e9\n", "above the limit"),
        ("name,amount,Amount\na,1,2\n", "two columns amount"),
        ("name,amount,premum\na,1,2\n", "'premum' is unknown, but looks like premium"),
        ("name,amount,bron\na,1,2\n", "looks like born"),
        ("name,amount,premium (monthly)\na,1,2\n", "looks like premium"),
        ("title\nname,amout\na,1\n", "line 2: the header has no column amount. Is 'amout' meant as amount"),
        ("\n\n", "is empty"),
        ({"One": [["name", "amount"], ["a", "#N/A"]]}, "sheet 'One' row 2: amount is a formula's error"),
        ({"One": [["name", "amount"]], "Two": [["id", "Betrag"]]}, 'sheet = "One" or sheet = "Two"'),
    ],
)
def test_what_could_be_misread_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        amounts(read(content))


def test_what_was_taken_and_left_is_noted(read):
    notes = " ".join(read("id,name,Betrag,town\n1,a,2,x\n").notes)
    assert "'Betrag' as amount" in notes
    assert "not used: 'id', 'town'" in notes


def test_the_sheet_is_found_or_chosen(read):
    sheets = {"About": [["Read me"]], "Old": [["name", "amount"], ["a", 1]]}
    assert amounts(read(sheets)) == [1]
    sheets["2025"] = [["name", "amount"], ["a", 2]]
    assert [amounts(read(sheets, sheet=sheet)) for sheet in ("old", 2025, 3)] == [[1], [2], [2]]
    with pytest.raises(InputError, match="Did you mean 'Old'"):
        read(sheets, sheet="Olt")
    with pytest.raises(InputError, match="has no sheets"):
        read("name,amount\n", sheet="Old")


def test_dates_that_a_spreadsheet_may_have_swapped_are_refused(read):
    columns = read({"One": [["name", "amount", "born"], ["a", 1, date(1955, 3, 4)], ["b", 1, "25/12/1955"]]})
    columns.dates("born")
    with pytest.raises(InputError, match=r"row 2: .*swapped"):
        columns.check()


def test_a_whole_number_takes_the_reading_that_is_one(read):
    columns = read("name;amount\na;2.025\nb;65,000\nc;65.0\nd;65.5\ne;2.000\n")
    assert columns.whole("amount", 0, 3000).tolist() == [2025, 65, 65, -1, -1]


def test_a_flood_of_faults_is_counted(read):
    with pytest.raises(InputError, match=r"(?s)^250 problems:.* and 150 more\.$"):
        amounts(read("name,amount\n" + "a,-1\n" * 250))
