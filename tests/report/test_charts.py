"""`simulator.charts`, and the commands' `--chart`."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import simulator
from simulator import InputError, charts
from simulator.cli import main
from tests.report.pools import AWKWARD, POOLS
from tests.report.reading import rows

OF_RESULTS = [
    ("survivors", "runs", "one-year", ["Survivors", "Deaths"]),
    ("survivors", "studies", "corridor", ["Survivors", "The pool's capital"]),
    ("pension", "runs", "many", ["A member's own pension", "Rises and cuts"]),
    ("pension", "studies", "one-cohort", ["The first 20 years: a", "Own pension: a"]),
    ("corridor", "runs", "corridor", ["Funding ratio", "All adjustments together", "Reserves"]),
    ("corridor", "studies", "corridor", ["Funding ratio"]),
    ("inheritance", "runs", "many", ["What each inherited, and from whom", "What the dead released"]),
    ("deletion", "runs", "options", ["From the deleted to the healthy", "Members whose record is gone"]),
    ("premiums", "runs", "options", ["Premium per saver", "Increases accepted"]),
    ("gas", "runs", "names", ["Gas"]),
    ("fairness", "runs", "unfair", ["Expected gain in the first year"]),
    ("cuts", "studies", "one-member", ["Chance of a cut", "Depth of a cut"]),
    ("variants", "studies", "one-member", ["Stable years"]),
]
COMMANDS = {
    "table de-male --interest 0.02": ("a.png", b"\x89PNG"),
    "reserve sickness --at 0,10": ("a.pdf", b"%PDF"),
    "bonus activity-bonus --keep 1,20": ("a.SVG", b"<?xml"),
    "fairness overlay": ("a.svg", b"<?xml"),
    "dynamics --rate 0.03 --accept 0.9,0.5 --years 5": ("a.svg", b"<?xml"),
    "dynamics --rate 0.03 --accept 0.9,0.5 --years 5 --distribution": ("a.svg", b"<?xml"),
    "dynamics --rate 0.01,0.03 --doubling": ("a.svg", b"<?xml"),
}


def titles(figure):
    """Of a figure that draws, with nothing beyond its edges."""
    figure.draw_without_rendering()
    drawn, edges = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
    assert edges.contains(*drawn.min)
    assert edges.contains(*drawn.max)
    return [axes.get_title("left") for axes in figure.axes]


def curve(axes, place=0):
    return axes.lines[place].get_ydata()


@pytest.mark.parametrize(("chart", "kind", "name", "expected"), OF_RESULTS)
def test_a_result_is_drawn(request, chart, kind, name, expected):
    assert titles(getattr(charts, chart)(request.getfixturevalue(kind)(name))) == expected


def test_the_last_survivors_do_not_stretch_the_scale_of_typical_members(tmp_path):
    cohorts = [{"name": f"c{age}", "age": age, "members": 30, "capital": 1000, "table": "de-male"} for age in (67, 72)]
    scenario = {"pool": {"rule": "homogeneous"}, "cohorts": cohorts}
    figure = charts.pension(simulator.study(scenario, 40, tmp_path, workers=1))
    assert [title.partition(":")[0] for title in titles(figure)] == [*["The first 20 years"] * 2, "Own pension"]
    young, _, whole = figure.axes
    assert np.ptp(young.get_xlim()) == 20
    assert np.ptp(young.get_ylim()) < np.ptp(whole.get_ylim()) / 2


def test_rules_are_drawn_side_by_side_on_one_scale():
    figure = charts.fairness(simulator.fairness(POOLS["unfair"], rules=["nominal-gain", "super-collective"]))
    assert titles(figure) == [f"Expected gain under the {rule} rule" for rule in ("nominal-gain", "super-collective")]
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()


def test_expected_survivors_of_one_cohort_follow_its_table(runs):
    run = runs("one-cohort")
    table, axes = rows(run, "cohorts"), charts.survivors(run).axes[0]
    assert list(curve(axes)) == [*(int(row["alive"]) for row in table), 0]
    assert curve(axes, 1) == pytest.approx(1000 * np.cumprod([1, *(1 - float(row["q"]) for row in table)]))


def test_the_bars_of_inheritance_add_up_to_what_each_got_and_left(runs):
    run = runs("corridor")
    flows = np.reshape([bar.get_width() for bar in charts.inheritance(run).axes[0].patches], (2, 2))
    sums = pd.read_csv(run.folder / "cohorts.csv").groupby("cohort")[["inheritance", "estate"]].sum()
    assert flows.sum(axis=1) == pytest.approx(sums.inheritance)
    assert flows.sum(axis=0) == pytest.approx(sums.estate)
    assert flows[0, 1] == flows[1, 0] == 0  # pensioners and savers do not inherit from each other


def test_a_table_and_sure_increases_are_drawn_at_their_values():
    table = pd.DataFrame({"age": [65, 66], "q": [0.5, 1.0], "annuity": [1.5, 1.0]})
    assert [list(curve(axes)) for axes in charts.table(table).axes] == [[0.5, 1.0], [1.5, 1.0]]
    premium, total = charts.dynamics(simulator.dynamics(rate=0.1, accept=[1.0], years=3)).axes
    assert curve(premium) == pytest.approx([1, 1.1, 1.21])
    assert curve(total) == pytest.approx([1, 2.1, 3.31])


def test_a_small_reserve_gets_a_panel_and_an_empty_one_no_line():
    states = np.repeat(["healthy", "sick", "dead"], 2)
    reserves = pd.DataFrame({"time": [0, 5] * 3, "state": states, "reserve": [1, 2, 900, 500, 0, 0]})
    both, small = charts.reserve(reserves).axes
    assert [label.get_text() for label in both.get_legend().get_texts()] == ["healthy", "sick"]
    assert list(curve(small)) == [1, 2]


def test_an_estimate_is_drawn_with_its_interval(tmp_path):
    file = tmp_path / "decisions.csv"
    file.write_text("member,year,event\na,2020,accept\nb,2020,accept\nc,2020,accept\nd,2020,decline\n")
    [axes] = charts.dynamics(simulator.estimate_acceptance(file)).axes
    [((_, low), (_, high)), *_] = axes.collections[0].get_segments()
    assert low < curve(axes)[0] == 0.75 < high


def test_names_stay_text(runs):
    names = AWKWARD[:3]
    figure = charts.pension(runs("names"), names)
    assert [label.get_text() for label in figure.axes[0].get_legend().get_texts()] == names
    for drawn in (figure, charts.inheritance(runs("names"))):
        drawn.draw_without_rendering()
        formulas = [label.get_parse_math() for label in drawn.findobj(Text) if label.get_text() == "$x_1$"]
        assert set(formulas) == {False}


def test_a_figure_shows_itself_in_a_notebook(runs):
    assert charts.gas(runs("names"))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("chart", charts.__all__)
@pytest.mark.parametrize("wrong", ["runs/default", None, pd.DataFrame({"x": [1]})], ids=["text", "none", "frame"])
def test_a_wrong_argument_is_refused(chart, wrong):
    with pytest.raises(InputError, match=r"Give what `\w+`"):
        getattr(charts, chart)(wrong)


@pytest.mark.parametrize(
    ("chart", "kind", "words"),
    [
        ("pension", "runs", "no pension was paid"),
        ("pension", "studies", "no pension was paid"),
        ("corridor", "runs", "no funding ratio"),
        ("corridor", "studies", "no funding ratio"),
        ("inheritance", "runs", "nobody left any capital"),
        ("inheritance", "studies", "cannot draw a Study"),
        ("deletion", "runs", "no record was deleted"),
        ("premiums", "runs", "no increase was offered"),
        ("gas", "runs", "no ledger"),
        ("cuts", "studies", "no path has a cut"),
        ("cuts", "runs", "cannot draw a Run"),
        ("variants", "studies", "two variants"),
    ],
)
def test_a_result_without_the_subject_is_refused(request, chart, kind, words):
    with pytest.raises(InputError, match=words):
        getattr(charts, chart)(request.getfixturevalue(kind)("nobody-retired"))


@pytest.mark.parametrize("kind", ["runs", "studies"])
@pytest.mark.parametrize(
    ("cohorts", "words"),
    [("aa", "Did you mean 'a'"), (["b"], "no cohort 'b' draws a pension"), ([], "at least one"), (3, "list of names")],
)
def test_wrong_cohorts_are_refused(request, kind, cohorts, words):
    with pytest.raises(InputError, match=words):
        charts.pension(request.getfixturevalue(kind)("corridor"), cohorts)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_saves_its_chart_and_still_prints_its_rows(command, tmp_path, capsys):
    name, signature = COMMANDS[command]
    assert main([*command.split(), "--json", "--chart", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(signature)
    assert capsys.readouterr().out.startswith("[{")


@pytest.mark.parametrize(
    ("file", "words"), [("a.jpg", "which format"), ("gone/a.png", "there is no folder"), (".", "is a folder")]
)
def test_a_wrong_chart_file_is_refused_before_the_work(file, words, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["table", "de-male", "--chart", str(tmp_path / file)])
    printed = capsys.readouterr()
    assert words in printed.err
    assert printed.out == ""
