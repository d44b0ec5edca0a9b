"""Faults that other life-table libraries have had."""

import json
from pathlib import Path

import pytest

from simulator.cli import main
from simulator.errors import InputError
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import annuity_factors
from simulator.output.mortality_table import table


@pytest.fixture
def read(tmp_path):
    def rows(text, **options):
        (tmp_path / "t.csv").write_text("age,qx\n" + text.replace(" ", "\n"), encoding="utf-8")
        return table(tmp_path / "t.csv", **options)

    return rows


def test_the_last_age_counts_in_the_sum(read):
    assert read("60,0.1 61,0.5 62,1").annuity.tolist() == pytest.approx([1 + 0.9 + 0.45, 1.5, 1])


def test_a_last_q_below_one_gets_a_tail_and_a_note(read):
    rows = read("98,0.3 99,0.32 100,0.34")
    assert (rows.age.iloc[-1], rows.q.iloc[-1], rows.q[2]) == (120, 1, 0.34)
    assert rows.q.is_monotonic_increasing
    assert "a tail is fitted" in rows.attrs["notes"][1]


def test_a_last_age_closes_such_a_table_without_a_note(read):
    rows = read("98,0.3 99,0.32 100,0.34", last_age=100)
    assert rows.q.tolist() == [0.3, 0.32, 1]
    assert len(rows.attrs["notes"]) == 1


@pytest.mark.parametrize("ending", ["63, 64, 65,", ", , ,", "63,NA 64,-"])
def test_trailing_blank_cells_are_no_ages(read, ending):
    assert read(f"60,0.1 61,0.5 62,1 {ending}").age.tolist() == [60, 61, 62]
    assert read(f"60,0.1 61,0.2 62,0.3 {ending}").q[3] > 0.3


def test_an_open_age_group_is_not_one_year(read):
    rows = read("83,0.07 84,0.08 85+,1")
    assert 0.08 < rows.q[2] < 0.1
    assert rows.annuity[2] > 4


def test_q_of_zero_at_the_final_age_makes_nobody_immortal(read):
    assert read("119,0.6 120,0.7 121,0").q.tolist() == [0.6, 0.7, 1]


def test_zeros_that_pad_a_short_table_are_not_rates(read):
    assert read("68,0.02 69,0.022 70,0 71,0").q[2] > 0.022


def test_an_age_below_the_first_does_not_wrap_round(read):
    with pytest.raises(InputError, match="age 59 is below the table's first age, 60"):
        read("60,0.1 61,0.5 62,1", from_age=59)
    with pytest.raises(InputError, match="age 63 is past the table's last age, 62"):
        read("60,0.1 61,0.5 62,1", from_age=63)


def test_probabilities_are_not_read_as_per_mille(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Survivors per 1000 born, at 3 percent\nage,qx,lx\n89,0.15,200\n90,0.2,170\n91,1,136\n")
    assert table(path).q.tolist() == [0.15, 0.2, 1]


def test_a_scaling_holds_at_every_interest():
    scaled = load_tables({"t": TableSettings(q=[0.2, 0.4, 1], first_age=60, scale=0.5)}, Path()).get("t")
    for discount in (1, 0.9, 0.5, 1):
        expected = 1 + 0.9 * discount + 0.9 * 0.8 * discount**2
        assert annuity_factors(scaled.rates(60), discount)[0] == pytest.approx(expected)


def test_no_interest_gives_the_expected_number_of_payments(read):
    assert read("60,0 61,0 62,1", interest=0).annuity.tolist() == [3, 2, 1]


def test_negative_interest_is_taken(read, tmp_path, capsys):
    read("60,0.1 61,1")
    assert main(["table", str(tmp_path / "t.csv"), "--interest", "-0.01", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0] == {"age": 60, "q": 0.1, "annuity": pytest.approx(1 + 0.9 / 0.99)}
