"""Each option that a message about a table offers gives the rates that the file means."""

import math
import re
import tomllib

import pytest
from pytest import approx

from simulator.errors import InputError
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings

AGES = range(50, 111)
M = [0.015 * 1.105 ** (age - 65) for age in AGES]
Q = [1 - math.exp(-m) for m in M]
SURVIVORS = [100_000 * math.exp(-sum(M[:place])) for place in range(len(M))]


def by_age(heading, figures, ages=AGES):
    return "\n".join([f"age,{heading}", *(f"{age},{figure:.12g}" for age, figure in zip(ages, figures, strict=False))])


def offers(message):
    return [tomllib.loads(option) for option in re.findall(r"`(\w+ = [^`]+)`", str(message))]


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "f.csv").write_text(text)
        return load_tables({}, tmp_path).build(TableSettings.model_validate(keys))

    return read


MISTAKEN = {
    "m called q": (by_age("qx", M), {}),
    "m with no name": (by_age("value", M), {}),
    "m said to be q": (by_age("value", M), {"measure": "q"}),
    "m in a column named q": (by_age("value", M), {"columns": {"age": 1, "q": "value"}}),
    "m per mille called q": (by_age("qx", [1000 * m for m in M]), {"unit": "per-mille"}),
    "p called q": (by_age("qx", [1 - q for q in Q]), {}),
    "l called q": (by_age("qx", SURVIVORS), {}),
    "l in a column named q": (by_age("value", SURVIVORS), {"columns": {"q": "value"}}),
    "per mille with no unit": (by_age("qx", [1000 * q for q in Q[:25]]), {}),
    "fractions called per mille": (by_age("qx (per mille)", Q), {}),
}


@pytest.mark.parametrize(("text", "keys"), MISTAKEN.values(), ids=MISTAKEN)
def test_every_option_that_is_offered_gives_the_true_rates(read, text, keys):
    with pytest.raises(InputError) as refusal:
        read(text, file="f.csv", **keys)
    assert offers(refusal.value)
    for option in offers(refusal.value):
        assert read(text, file="f.csv", **keys | option).rates(50)[:25] == approx(Q[:25])


@pytest.mark.parametrize(("age", "slip"), [(70, 1.2), (90, 1.7), (109, 70)])
def test_a_slip_in_a_table_of_q_is_not_taken_for_a_central_rate(read, age, slip):
    figures = [slip if each == age else q for each, q in zip(AGES, Q, strict=True)]
    with pytest.raises(InputError, match="not between 0 and 1") as refusal:
        read(by_age("qx", figures), file="f.csv")
    assert not offers(refusal.value)


def trended(read, text, **trend):
    return read(text, q=[0.1, 0.2, 1], first_age=60, trend={"file": "f.csv", "base_year": 2000} | trend)


def test_an_improvement_scale_in_a_file_is_told_what_it_needs(read):
    text = by_age("Scale AA", [0.02] * 3, range(60, 63))
    (option,) = offers(trended(read, text).notes)
    table = trended(read, text, **option)
    assert table.rates(60, 1950)[0] == approx(0.1 * 0.98**10)
    assert not offers(table.notes)
    assert not offers(trended(read, text, improvement=False).notes)


def test_a_trend_in_per_cent_is_told_its_unit(read):
    text = by_age("trend", [2, 1.5, 1], range(60, 63))
    with pytest.raises(InputError) as refusal:
        trended(read, text)
    (option,) = offers(refusal.value)
    assert trended(read, text, **option).rates(60, 1950)[0] == approx(0.1 * math.exp(-0.2))


def test_a_scale_of_few_years_is_told_to_follow_them(read):
    text = "age,2001,2002\n" + "\n".join(f"{age},0.01,0.02" for age in range(55, 70))
    with pytest.raises(InputError) as refusal:
        trended(read, text)
    rates = [trended(read, text, improvement=True, **option).rates(60, 1942)[0] for option in offers(refusal.value)]
    assert rates == approx([0.1 * 0.99 * 0.98, 0.1 * 0.99**2, 0.1 * 0.98**2])
