import pytest

from simulator.errors import InputError
from simulator.inputs.files import Sheet
from simulator.inputs.files.matching import chosen_sheets, find_columns, has_words


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        (["Birth date (years)", "birth_date", "BIRTH DATE"], [2]),
        (["Birth date (years)", "birth_date", "BirthDate"], [1, 2]),
        (["Birth date (years)", "name"], [0]),
        (["name", None], []),
    ],
)
def test_the_strictest_form_that_finds_a_heading_decides(headings, expected):
    assert find_columns(headings, "Birth date") == expected


def test_a_heading_without_letters_matches_only_itself():
    assert find_columns(["#", None, "%"], "%") == [2]
    assert find_columns(["#", None], "%") == []


def test_a_sheet_is_chosen_by_its_name_before_its_number():
    sheets = [Sheet(file="a.xlsx", name=name, rows=[], lines=[]) for name in ("Männer", "1", "MAENNER")]
    assert chosen_sheets(sheets, "maenner") == [sheets[2]]
    assert chosen_sheets(sheets, 1) == [sheets[1]]
    assert chosen_sheets(sheets, 3) == [sheets[2]]
    with pytest.raises(InputError, match="no sheet 4"):
        chosen_sheets(sheets, 4)


def test_negated_words_do_not_match():
    assert has_words("Male Smoker, 2020", "smoker")
    assert not has_words("Male non-smoker, 2020", "smoker")
