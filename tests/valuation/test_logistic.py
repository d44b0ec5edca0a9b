"""The logistic fit against the parameters of simulated decisions and against statsmodels, and its use as `accept`."""

import json
import math
import tomllib

import numpy as np
import pandas as pd
import pytest

from simulator import charts, run
from simulator.cli import main
from simulator.errors import InputError
from simulator.valuation import dynamics, estimate_acceptance

TRUE = {
    "intercept": 2.5,
    "refusals = 1": -2.0,
    "refusals = 2": -3.0,
    "tariff = classic": 0.5,
    "tariff = linked": -0.3,
    "contract_year": -0.06,
    "age": -0.01,
}
FIT = {"logistic": True, "by": "tariff", "linear": ["contract_year", "age"]}


def chance(terms, refusals, tariff, contract_year, age):
    odds = terms["intercept"] + terms.get(f"refusals = {refusals}", 0) + terms.get(f"tariff = {tariff}", 0)
    return 1 / (1 + math.exp(-odds - terms["contract_year"] * contract_year - terms["age"] * age))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    draw, rows = np.random.default_rng(19), []
    for member in range(1500):
        tariff, age, refusals = draw.choice(["basic", "classic", "linked"]), draw.integers(20, 50), 0
        for year in range(2, 16):
            if refusals < 3:
                accepted = draw.random() < chance(TRUE, refusals, tariff, year, age)
                rows.append((member, 2000 + year, "accept" if accepted else "decline", tariff, year, age, refusals))
                refusals = 0 if accepted else refusals + 1
    frame = pd.DataFrame(rows, columns=["member", "year", "event", "tariff", "contract_year", "age", "refusals"])
    file = tmp_path_factory.mktemp("logistic") / "decisions.csv"
    frame.drop(columns="refusals").to_csv(file, index=False)
    return file, frame


def test_the_fit_recovers_the_parameters(simulated):
    rows = estimate_acceptance(simulated[0], confidence=0.999, **FIT).set_index("term")
    assert rows.index.tolist() == list(TRUE)
    assert ((rows.low < pd.Series(TRUE)) & (pd.Series(TRUE) < rows.high) & (rows.high - rows.low < 0.8)).all()


def test_the_fit_agrees_with_statsmodels(simulated):
    from statsmodels.formula.api import logit

    file, frame = simulated
    formula = "accepted ~ C(refusals) + C(tariff) + contract_year + age"
    outside = logit(formula, frame.assign(accepted=1 * (frame.event == "accept"))).fit(disp=False, tol=1e-12)
    expected = np.column_stack([outside.params, outside.bse, outside.conf_int(0.1), np.exp(outside.params)])
    rows = estimate_acceptance(file, confidence=0.9, **FIT)
    assert rows.drop(columns="term").to_numpy() == pytest.approx(expected, rel=1e-8)


def test_the_result_serves_as_accept_in_python_in_a_file_and_on_the_command_line(simulated, capsys):
    rows = estimate_acceptance(simulated[0], given={"tariff": "linked", "age": 30}, **FIT)
    terms = dict(zip(rows.term, rows.estimate, strict=True))
    listed = {year: [chance(terms, refusals, "linked", year, 30) for refusals in range(3)] for year in range(2, 21)}
    expected = dynamics(0.03, listed, 20).premium.tolist()
    assert dynamics(0.03, rows, 20).premium.tolist() == pytest.approx(expected, rel=1e-12)

    flags = ["--logistic", "--by", "tariff", "--linear", "contract_year,age", "--given", "tariff=linked"]
    assert main(["dynamics", "--estimate", str(simulated[0]), *flags, "--given", "age=30"]) == 0
    key, options = (line.split(": ")[-1] for line in capsys.readouterr().err.splitlines()[-2:])
    assert dynamics(0.03, tomllib.loads(key)["accept"], 20).premium.tolist() == pytest.approx(expected, rel=1e-5)
    assert main(["dynamics", "--rate", "0.03", "--years", "20", "--json", *options.split()]) == 0
    assert [row["premium"] for row in json.loads(capsys.readouterr().out)] == pytest.approx(expected, rel=1e-5)
    assert len(charts.dynamics(rows).axes[0].get_yticklabels()) == len(TRUE) - 1


def test_a_pool_follows_acceptance_by_contract_year_and_gives_it_back(tmp_path):
    """The second cohort enters later, so its contract years are not the first one's."""
    accept = {2: [0.9, 0.5], "odds_per_year": 0.7}
    saver = {"age": 30, "members": 1000, "capital": 0, "premium": 100, "retirement_age": 67, "table": "de-unisex"}
    cohorts = [saver | {"name": "early"}, saver | {"name": "late", "entry_year": 2029}]
    keys = {"start_year": 2025, "years": 9, "cohorts": cohorts, "dynamics": {"rate": 0.1, "accept": accept}}
    paid = run(keys, tmp_path, ledger=False).premiums
    assert paid.premiums.tolist() == pytest.approx(paid.expected.tolist(), rel=0.02)
    assert paid.expected[2] / paid.without_dynamics[2] == pytest.approx(
        0.9 * 1.1 * (1 + 0.1 * 6.3 / 7.3) + 0.1 * (1 + 0.1 * 0.7 / 1.7)
    )
    rows = estimate_acceptance(tmp_path / "events.csv", logistic=True, linear="contract_year", confidence=0.999)
    true = [math.log(9 / 0.7**2), -math.log(9), math.log(0.7)]
    assert ((rows.low < true) & (true < rows.high) & (rows.high - rows.low < 0.8)).all()


def decisions(tmp_path, *counts, header="x"):
    """A file with so many accepting and so many declining members for each text of the further columns."""
    lines = [
        f"2020,{event},{cells}"
        for cells, *sides in counts
        for event, count in zip(("accept", "decline"), sides, strict=True)
        for _ in range(count)
    ]
    text = "\n".join([f"member,year,event,{header}", *(f"{member},{line}" for member, line in enumerate(lines))])
    (tmp_path / "decisions.csv").write_text(text)
    return tmp_path / "decisions.csv"


def test_contract_years_as_groups_give_a_list_each(tmp_path):
    file = decisions(tmp_path, (2, 9, 1), (10, 1, 3), header="Policy year")
    rows = estimate_acceptance(file, "contract_year", logistic=True)
    assert rows.attrs["accept"] == {2: pytest.approx([0.9]), 10: pytest.approx([0.25])}
    assert rows.standard_error[1] == pytest.approx(math.sqrt(1 / 9 + 1 + 1 + 1 / 3))  # Woolf's formula


def test_accept_is_for_the_commonest_group_unless_one_is_given(tmp_path):
    rows = estimate_acceptance(decisions(tmp_path, ("a", 1, 1), ("b", 3, 1)), "x", logistic=True)
    assert rows.attrs["accept"] == {2: pytest.approx([0.75])}
    assert any("x = 'b'" in note for note in rows.attrs["notes"])


def test_a_gap_in_the_refusals_leaves_no_accept(tmp_path):
    rows = estimate_acceptance(decisions(tmp_path, (0, 1, 1), (2, 3, 1), header="refusals"), logistic=True)
    with pytest.raises(InputError, match="these rows give no accept"):
        dynamics(0.03, rows, 5)
    assert any("no decision follows 1 refusals" in note for note in rows.attrs["notes"])


MIXED = [(1, 2, 1), (2, 1, 2)]


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        ([("a", 2, 1), ("b", 2, 0)], {"by": "x"}, "every decision with x = 'b' accepts"),
        ([("a", 2, 1), ("b", 0, 2)], {"by": "x"}, "every decision with x = 'b' declines"),
        ([(1, 3, 0), (2, 0, 3)], {"linear": "x"}, "without fail"),
        ([(1, 3, 0), (2, 1, 1), (3, 0, 3)], {"linear": "x"}, "without fail"),
        (MIXED, {"linear": ["x", "year"]}, "'year' is constant"),
        (MIXED, {"by": "x", "linear": "X"}, "named twice"),
        ([(k, 1, 1) for k in range(300)], {"by": "x"}, "x has 300 groups"),
        ([("a", 1, 1)], {"linear": "x"}, "line 2: x 'a' is not a number"),
        ([("", 1, 0), *MIXED], {"by": "x"}, "line 2: x is empty"),
        (MIXED, {"linear": "contract_year"}, "no column contract_year"),
        (MIXED, {"by": "x", "given": {"x": 3}}, "no decision has x = 3"),
        (MIXED, {"by": "x", "given": {"y": 1}}, "given has 'y'"),
        (MIXED, {"linear": "x", "given": {"x": "1,5"}}, "decimal point"),
        (MIXED, {"linear": "x", "logistic": False}, "belong to a logistic fit"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(tmp_path, counts, options, words):
    with pytest.raises(InputError, match=words):
        estimate_acceptance(decisions(tmp_path, *counts), **{"logistic": True} | options)


def test_a_column_that_follows_from_another_is_named(tmp_path):
    file = decisions(tmp_path, ("1,12", 2, 1), ("2,24", 1, 2), ("3,36", 1, 1), header="x,months")
    with pytest.raises(InputError, match="'months' is constant or follows"):
        estimate_acceptance(file, logistic=True, linear=["x", "months"])


@pytest.mark.parametrize(
    ("accept", "words"),
    [
        ({"3": [0.9]}, "no probabilities for contract year 2"),
        ({"1": [0.9], 1: [0.8]}, "two lists"),
        ({"first": [0.9]}, "keys are contract years"),
        ({2025: [0.9]}, "contract year of accept is 2025"),
        ({1: [90]}, "write 0.9"),
        ({1: []}, "0 probabilities"),
        ({1: ["0.9"]}, "not a number"),
        ({1: 0.9, "odds_per_year": -0.05}, "Give a factor"),
    ],
)
def test_a_bad_accept_is_refused(accept, words):
    with pytest.raises(InputError, match=words):
        dynamics(0.03, accept, 5)
