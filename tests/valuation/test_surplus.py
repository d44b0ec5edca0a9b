"""The sources of surplus against closed forms, and their total against a direct valuation on the actual basis."""

import json
import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm

from simulator import charts
from simulator.cli import main
from simulator.errors import InputError
from simulator.valuation import reserve, surplus
from tests.valuation.models import example, figure

TERM = 6
PAYING, SICK, FREE = range(3)
PRUDENT = {"interest": 0.01, "death": 0.02, "illness": 0.05, "recovery": 0.2, "free": 0.01, "surrender": 0.0}
ACTUAL = {"interest": 0.04, "death": 0.012, "illness": 0.03, "recovery": 0.3, "free": 0.08, "surrender": 0.05}


def sources(rows, column="value"):
    return dict(zip(rows.source, rows[column], strict=True))


def endowment(scale, **more):
    """Yearly premiums that are waived in sickness, a free policy, surrender, and a part of the sum paid early."""

    def move(source, target, name, **keys):
        return {"from": source, "to": target, "rate": PRUDENT[name], "actual": ACTUAL[name], **keys}

    living = ["paying", "sick", "free"]
    return {
        "age": 50,
        "horizon": TERM,
        "force_of_interest": PRUDENT["interest"],
        "actual_force_of_interest": ACTUAL["interest"],
        "start": "paying",
        "transitions": [
            *(move(state, "dead", "death", payment=1000) for state in living),
            move("paying", "sick", "illness"),
            move("sick", "paying", "recovery"),
            move("paying", "free", "free", scale=scale, payment=5),
            move("paying", "gone", "surrender", surrender=0.9),
        ],
        "payments": [
            {"state": "sick", "rate": 100},
            *({"state": state, "amount": amount, "at": at} for state in living for amount, at in [(200, 3), (1000, 6)]),
        ],
        "premiums": [{"state": "paying", "amount": 1, "per_year": 1}],
        **more,
    }


def valued(scale, premium, start):
    """That endowment's benefits less premiums just before `start`, for a paying life: prudent, and actual."""

    def thiele(rates, own, prudent):
        factor = (prudent[PAYING] - 5) / prudent[FREE] if scale == "own" else scale
        slopes = rates["interest"] * own - rates["death"] * (1000 - own)
        slopes[SICK] -= 100 + rates["recovery"] * (own[PAYING] - own[SICK])
        after = {"illness": own[SICK], "free": 5 + factor * own[FREE], "surrender": 0.9 * prudent[PAYING]}
        slopes[PAYING] -= sum(rates[name] * (value - own[PAYING]) for name, value in after.items())
        return slopes

    def slope(_, y):
        return np.append(thiele(PRUDENT, y[:3], y[:3]), thiele(ACTUAL, y[3:], y[:3]))

    values = np.full(6, 1000.0)
    for year in range(TERM - 1, start - 1, -1):
        values = solve_ivp(slope, (year + 1, year), values, rtol=1e-11, atol=1e-11).y[:, -1]
        values += 200 * (year == 3) - premium * np.tile([1, 0, 0], 2)
    return values[::3]


def priced(scale, start):
    """The equivalence premium of the endowment from `start` on, and its actual value of premiums less benefits."""
    free, charged = valued(scale, 0, start), valued(scale, 1, start)
    premium = free[0] / (free[0] - charged[0])
    return premium, -valued(scale, premium, start)[1]


@pytest.mark.parametrize("scale", ["own", 0.4])
def test_the_sources_add_up_to_the_direct_valuation(scale):
    *parts, total = surplus(endowment(scale)).value
    assert sum(parts) == pytest.approx(total, rel=1e-12)
    assert total == pytest.approx(priced(scale, 0)[1], rel=1e-7)


@pytest.mark.parametrize("scale", ["own", 0.4])
def test_the_option_is_worth_its_slices_on_every_path_of_decisions(scale):
    rises = np.zeros(TERM)
    for path in product([True, False], repeat=TERM - 1):
        chance, refusals = 1.0, 0
        for year, accepted in enumerate(path, 2):
            p = 0 if refusals >= 2 else ([0.9, 0.5] if year < 4 else [0.6, 0.2])[refusals]
            chance, refusals = (chance * p, 0) if accepted else (chance * (1 - p), refusals + 1)
        rises[1:] += chance * np.diff(1.1 ** np.cumsum([0, *path]))
    leaving = [sum(ACTUAL[name] for name in ("illness", "free", "surrender")), ACTUAL["recovery"]]
    chain = np.array([[-leaving[0], ACTUAL["illness"]], [leaving[1], -leaving[1]]])
    first, option = priced(scale, 0)[0], 0.0
    for year in range(1, TERM):
        premium, value = priced(scale, year)
        paying = expm(chain * year)[0, 0] * math.exp(-(ACTUAL["death"] + ACTUAL["interest"]) * year)
        option += paying * rises[year] * first / premium * value
    dynamics = {"rate": 0.1, "accept": {"1": [0.9, 0.5], "4": [0.6, 0.2]}}
    total = surplus(endowment(scale, dynamics=dynamics)).iloc[-1]
    assert (total.option, total.with_dynamics) == pytest.approx((option, priced(scale, 0)[1] + option), rel=1e-7)


def annuity(**more):
    move = {"from": "alive", "to": "dead", "rate": 0.04, "actual": 0.05}
    keys = {"age": 70, "horizon": 2.5, "force_of_interest": 0.01, "actual_force_of_interest": 0.03, "start": "alive"}
    return keys | {"transitions": [move], "payments": [{"state": "alive", "rate": 100}]} | more


def test_each_source_of_each_year_has_its_closed_form():
    def held(time):
        return math.exp(-0.08 * time) * 100 * -math.expm1(-0.05 * (2.5 - time)) / 0.05

    years = [quad(held, start, end)[0] for start, end in [(0, 1), (1, 2), (2, 2.5)]]
    rows = surplus(annuity(), by_year=True)
    assert rows.year.tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert rows.value.tolist() == pytest.approx(np.outer(years, [0.02, 0.01, 0.03]).ravel(), rel=1e-8)
    assert rows.attrs["initial_reserve"] == pytest.approx(held(0))
    assert any("counts as paid in" in note for note in rows.attrs["notes"])


def test_a_factor_serves_both_bases_unless_there_is_an_actual_one():
    plain = surplus(annuity()).value.tolist()
    move = {"from": "alive", "to": "dead", "rate": 0.02, "factor": 2}
    doubtful = surplus(annuity(transitions=[move | {"actual": 0.025}]))
    assert doubtful.value.tolist() == pytest.approx(plain)
    assert any("add actual_factor = 1" in note for note in doubtful.attrs["notes"])
    assert surplus(annuity(transitions=[move | {"actual_factor": 2.5}])).value.tolist() == pytest.approx(plain)


def test_transitions_between_the_same_states_share_a_row():
    [move] = annuity()["transitions"]
    halves = surplus(annuity(transitions=[move | {"to_age": 71.25}, move | {"from_age": 71.25}]))
    assert sources(halves) == pytest.approx(sources(surplus(annuity())))


def without_actual(keys):
    if isinstance(keys, dict):
        return {key: without_actual(value) for key, value in keys.items() if not key.startswith("actual")}
    return list(map(without_actual, keys)) if isinstance(keys, list) else keys


@pytest.mark.parametrize("name", ["endowment", "sickness", "merged-states", "deletion-on-request"])
def test_equal_bases_give_zero(name):
    rows = surplus(without_actual(example(name)))
    assert not rows.drop(columns="source").to_numpy().any()
    assert any("there is no surplus" in note for note in rows.attrs["notes"])


def test_equal_bases_that_are_written_differently_give_zero():
    move = {"from": "alive", "to": "dead", "rate": 0.04, "actual": {"makeham": [0.01, 0.03, 1]}}
    keys = annuity(transitions=[move], actual_force_of_interest=None, actual_interest=math.expm1(0.01))
    assert surplus(keys).value.tolist() == pytest.approx([0, 0, 0], abs=1e-10)


def ill_annuity(mortality=0.03, interest=0.02, actual=(), **health):
    health = {"onset": 0.06, "excess": 3.0, "fade": 0.1} | health
    keys = {"mortality": mortality, "pension": 1000, "death_benefit": 2000, **dict(actual)}
    return {"age": 65, "horizon": 12, "interest": interest, "annuity": keys, "health": health}


@pytest.mark.parametrize("deletion", [{"deletion_rate": 0.1}, {"delete_after": 2.5, "calibrate": True}])
def test_deletion_moves_the_surplus_and_keeps_its_total(deletion):
    law, changes = {"makeham": [0.001, 3e-06, 1.124]}, {"onset": 0.09, "excess": 2.0, "fade": 0.3}
    stated = {f"actual_{name}": value for name, value in changes.items()} | {"actual_deletion_rate": 0.3}
    keys = ill_annuity(actual={"actual_mortality": law}, **deletion, **stated) | {"actual_interest": 0.03}
    prudent, actual = (
        figure(reserve(model, 0), 0, "healthy") for model in (keys, ill_annuity(law, 0.03, **deletion, **changes))
    )
    rows = surplus(keys)
    assert rows.attrs["initial_reserve"] == pytest.approx(prudent)
    assert (sources(rows)["total"], sources(rows, "without_deletion")["total"]) == pytest.approx(
        (prudent - actual,) * 2, rel=1e-7
    )
    assert (rows.deletion_effect[:-1].abs() > 1).all()


def test_the_sources_under_deletion_are_those_of_a_chain_that_shows_the_deleted():
    """With no fading the lives follow a Markov chain, in which the standard class merges two states."""

    def chain(death, onset, deletion):
        return np.array([[-death - onset, onset, 0], [0, -4 * death - deletion, deletion], [0, 0, -4 * death]])

    def earned(time):
        prudent, force = chain(0.03, 0.06, 0.1), math.log(1.02)
        growth = prudent - force * np.eye(3)
        outgo = 1000 + 2000 * 0.03 * np.array([1, 4, 4])
        healthy, ill, _ = np.linalg.solve(growth, (expm(growth * (12 - time)) - np.eye(3)) @ outgo)
        (h, i, d), (true_h, true_i, true_d) = expm(prudent * time)[0], expm(chain(0.02, 0.09, 0.3) * time)[0]
        standard, weight = (h * healthy + d * ill) / (h + d), (true_h + true_d) / (h + d)
        return math.exp(-force * time) * np.array(
            [
                (weight * 0.03 * (h + 4 * d) - 0.02 * (true_h + 4 * true_d)) * (2000 - standard),
                (weight * 0.06 * h - 0.09 * true_h) * (ill - standard),
                true_i * 4 * (0.03 - 0.02) * (2000 - ill),
                (weight * 0.1 * i - 0.3 * true_i) * (standard - ill),
            ]
        )

    points, weights = np.polynomial.legendre.leggauss(30)
    expected = 6 * weights @ [earned(6 * (x + 1)) for x in points]
    health = {"fade": 0.0, "deletion_rate": 0.1, "actual_onset": 0.09, "actual_deletion_rate": 0.3}
    rows = surplus(ill_annuity(actual={"actual_mortality": 0.02}, **health))
    assert rows.value[1:-1].tolist() == pytest.approx(expected, rel=1e-7)
    kept = surplus(ill_annuity(actual={"actual_mortality": 0.02}, fade=0.0, actual_onset=0.09))
    assert rows.without_deletion.tolist() == pytest.approx(kept.value.tolist(), abs=1e-6)


DYNAMICS = {"rate": 0.03, "accept": 0.9}
PREMIUMS = [{"state": "alive", "rate": 1}]


def free_policy(payments, **more):
    own = {"from": "alive", "to": "free", "rate": 0, "actual": 0.1, "scale": "own"}
    keys = annuity(**more)
    return keys | {"transitions": [*keys["transitions"], own], "payments": [*keys["payments"], *payments]}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (annuity(start=None), "needs start"),
        (annuity(actual_interest=0.03), "not both"),
        (annuity(actual_force_of_interest=3), "actual_force_of_interest: .*write 0.03"),
        (annuity(transitions=[{"from": "alive", "to": "dead", "rate": 0, "actual": -1}]), "actual: this is -1"),
        (annuity(dynamics=DYNAMICS), "no premium that could rise"),
        (ill_annuity() | {"dynamics": DYNAMICS}, "no premiums that could rise"),
        (
            annuity(dynamics=DYNAMICS, premiums=PREMIUMS, payments=[{"state": "alive", "rate": 1, "to_age": 71}]),
            "at time 1 .* has no price",
        ),
        (free_policy([]), "reserve of 'free' is zero"),
        (
            free_policy([{"state": "free", "rate": -100}, {"state": "free", "amount": 100, "at": 2.5}]),
            "zero near time 1.5",
        ),
        (
            free_policy(
                [{"state": "free", "rate": 100}],
                dynamics=DYNAMICS,
                premiums=[*PREMIUMS, {"state": "free", "rate": 0.5}],
            ),
            "would need its own factor",
        ),
        (ill_annuity(onset=5, actual_onset=0.04, delete_after=10), "all but empties"),
        ("activity-bonus", "tontine bonus"),
        ("default", "tontine run"),
    ],
)
def test_a_model_that_is_beyond_it_is_refused(model, words):
    with pytest.raises(InputError, match=words):
        surplus(model)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (annuity(dynamics=DYNAMICS, premiums=[{"state": "alive", "amount": 1, "at": 0}]), "the option has no value"),
        (annuity(dynamics=DYNAMICS | {"rate": 1}, premiums=PREMIUMS), "dynamics.rate: 1 is 100%"),
        (annuity(actual_force_of_interest=None, actual_interest=0.25), "actual_interest: 0.25 is 25%"),
        (free_policy([{"state": "free", "rate": -1}]), "factor is negative"),
    ],
)
def test_a_doubtful_model_gets_a_note(model, words):
    assert any(words in note for note in surplus(model).attrs["notes"])


def test_the_command_splits_the_total_by_year(capsys):
    printed = []
    for flags in ([], ["--by-year"]):
        assert main(["surplus", "endowment", "--json", *flags]) == 0
        printed.append([row["option"] for row in json.loads(capsys.readouterr().out) if row["source"] == "total"])
    assert (len(printed[1]), printed[1][0], sum(printed[1])) == (25, 0, pytest.approx(printed[0][0]))


@pytest.mark.parametrize("by_year", [False, True])
def test_the_chart_ends_at_the_total(by_year):
    rows = surplus(annuity(), by_year=by_year)
    _, _, so_far, *_ = charts.surplus(rows).axes
    assert so_far.lines[0].get_ydata()[-1] == pytest.approx(rows[rows.source == "total"].value.sum())
