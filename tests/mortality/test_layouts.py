import shlex

import pytest

from simulator.cli import main
from simulator.errors import InputError
from simulator.output.mortality_table import table
from tests.files.workbooks import xlsx
from tests.mortality.layouts import AGES, LAYOUTS, alive, de, f, lines, m, q


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_rates_that_were_put_in(name, save):
    text, options = LAYOUTS[name]
    rows = table(save(text), **options)
    assert rows.age.tolist() == list(range(121))
    assert rows.q[:100].tolist() == pytest.approx([f(x) for x in range(100)], abs=2e-7)


@pytest.mark.parametrize("name", [name for name, (_, options) in LAYOUTS.items() if options.get("sex")])
def test_the_other_sex_never_gets_the_same_rates(name, save):
    text, options = LAYOUTS[name]
    try:
        assert table(save(text), **options | {"sex": "male"}).q[65] == pytest.approx(q(65), abs=1e-6)
    except InputError as error:
        assert "for the sex male" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings(encoding, save):
    assert table(save(LAYOUTS["GENESIS wide"][0], encoding), sex="male").q[65] == q(65)


UNMARKED = lines(*(["age,q", *(f"{x},{q(x, year=y)}" for x in AGES)] for y in (2019, 2020)))
REGIONS = lines(
    "region,variant,age,q",
    (
        f"{r},{v},{x},{q(x, year=2020 + len(r + v))}"
        for r in ("North Sea", "Alps")
        for v in ("low", "high")
        for x in AGES
    ),
)


@pytest.mark.parametrize(
    "text",
    [
        UNMARKED,
        REGIONS,
        *(LAYOUTS[name][0] for name in ("GENESIS stacked", "years across", "qx and qy", "ages across")),
    ],
    ids=range(6),
)
def test_each_listed_option_picks_a_table_of_its_own(text, save, capsys):
    path = save(text)
    assert main(["table", path]) == 2
    head, *listed = capsys.readouterr().err.splitlines()
    assert f"holds {len(listed)} tables" in head
    printed = set()
    for line in listed:
        assert main(["table", path, *shlex.split(line.strip().split("  ")[0])]) == 0
        printed.add(capsys.readouterr().out)
    assert len(printed) == len(listed) > 1


def test_python_is_told_keys_and_not_flags(save):
    with pytest.raises(InputError, match='`sex = "female"`'):
        table(save(LAYOUTS["qx and qy"][0]))


def test_a_workbook_says_which_sheet_column_and_ages_it_took(tmp_path):
    sheets = {"Contents": [["Life tables"], [1, "Notes"], [2, "Tables"]]}
    for year in (2019, 2020):
        head = [["Age", "Males", None, "Females"], ["x", "mx", "qx", "mx", "qx"]]
        sheets[str(year)] = head + [[x, m(x), q(x, year=year), m(x), q(x, "female", year)] for x in AGES]
    path = xlsx(tmp_path / "office.xlsx", **sheets)
    rows = table(path, sheet="2019", sex="female")
    assert rows.q[65] == q(65, "female", 2019)
    assert rows.attrs["source"] == "office.xlsx sheet '2019' column 5 (Females, qx, 2019), ages 0 to 100"
    assert table(path, period=2020, column=3).q[65] == q(65)
    with pytest.raises(InputError, match="no sheet '2091'"):
        table(path, sheet="2091")


def test_a_chosen_column_keeps_its_own_measure(save):
    path = save(lines("age,mx,qx,lx", (f"{x},{m(x)},{f(x)},{alive(x, year=2000)}" for x in AGES)))
    assert table(path).q[65] == f(65)
    assert table(path, column="mx").q[65] == pytest.approx(q(65))
    assert table(path, measure="l").q[65] == pytest.approx(q(65, year=2000), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (lines("age,nqx", "0,0.004", "1-4,0.001", (f"{x}-{x + 4},{q(x)}" for x in range(5, 100, 5))), {}, "abridged"),
        (lines("age,qx", (f"{x},{q(x)}" for x in (0, 1, *range(5, 100, 5)))), {}, "line 4: age 5 follows 1"),
        (lines(f"{x},{q(x)}" for x in (55, 65, 75)), {}, "age 65 follows 55"),
        ("age,q\n60,0.1\n61,\n62,0.3\n", {}, "age 62 follows 60"),
        ("age,q\n60,0.1\n61,0.2\n62,0.3x\n", {}, "line 4: '0.3x'"),
        ("age,q\n60,about 0.1\n61,0.2\n62,1\n", {}, "line 2: 'about 0.1'"),
        ("age,q\n10,0.001\n11,0.002\n", {}, "too young"),
        ("age,q\n60,0.1\n61,0.2\n61,0.3\n62,1\n", {}, "line 4: age 61 comes a second time"),
        ("age,q\n60,0.1\n61,-0.2\n62,1\n", {}, "line 3: q = -0.2"),
        (lines("age,q", (f"{x},{15 if x == 70 else q(x)}" for x in AGES)), {}, "line 72: q = 15"),
        ("age,q\n60,10.5\n61,11.5\n62,12.5\n", {}, "states no unit"),
        (lines("age,q per 1000", (f"{x},{q(x)}" for x in AGES)), {}, "is said to be per mille"),
        ("Rates per mille\nage,q\n20,0.5\n21,0.6\n", {}, "the title says per mille"),
        ("age,lx\n60,1000\n61,900\n62,950\n", {}, "line 4: the survivors l rise"),
        (lines("age,ex", (f"{x},{80 - x * 0.7:.2f}" for x in AGES)), {}, "does not look like mortality"),
        (lines("age,dx,ex", (f"{x},{x * x},{80 - x * 0.7:.2f}" for x in AGES)), {}, "no column of q, p, l or m"),
        (lines(f"{x},{0.03 - x / 5000}" for x in AGES), {}, "does not look like mortality"),
        (
            lines("Land, Deaths (period 1x1)", "Year Age Female", (f"2020 {x} {x * x}.5" for x in AGES)),
            {},
            "not marked",
        ),
        (lines(f"{x + 1},{x + 20},{q(x)}" for x in range(60)), {}, "could both be the age"),
        (lines("age,mu_x", (f"{x},{m(x)}" for x in AGES)), {}, "not marked"),
        ("age,q in %\n65,0.012\n66,0.013\n", {}, "is said to be per cent"),
        (lines("age,survival probability", (f"{x},{alive(x) / 1e5}" for x in AGES)), {}, "falls from 1 as survivors"),
        (lines("age,probability of death", (f"{x},{1 - alive(x) / 1e5}" for x in AGES)), {}, "more than one year"),
        (lines("age,5qx", (f"{x},{q(x)}" for x in AGES)), {}, "not marked"),
        (lines("age,kuolleet", (f"{x},{alive(x) * q(x):.0f}" for x in AGES)), {}, "does not look like mortality"),
        (lines("age,Non-Smoker", (f"{x},{q(x)}" for x in AGES)), {"label": "Smoker"}, "no table with the label"),
        (lines("Edad;H;M", (f"De {x} a {x + 4} años;{q(x)};{f(x)}" for x in range(0, 100, 5))), {}, "is an abridged"),
        ("name,city\nAda,London\n", {}, "no column of the age"),
        ("<html><table></table></html>", {}, "not XTbML"),
        (LAYOUTS["NCHS"][0], {"sex": "male"}, 'Choose `sex = "female"`'),
        (LAYOUTS["NCHS"][0], {"sex": "x"}, "Write male, female or total"),
        (LAYOUTS["HMD"][0], {"period": 2026}, 'Choose from `period = "2019"`'),
        (LAYOUTS["HMD"][0], {"column": "zz"}, r"3 \(mx\), 4 \(qx\)"),
        (LAYOUTS["HMD"][0], {"sheet": "a"}, "has no sheets"),
        (REGIONS, {"label": "Alpes"}, "Did you mean 'Alps'"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_for_certain_is_refused(text, options, cause, save):
    with pytest.raises(InputError, match=cause):
        table(save(text), **options)


def test_the_user_can_say_what_the_file_does_not(save):
    assert table(save("age,q\n60,10.5\n61,11.5\n62,1000\n"), unit="per-mille").q.tolist() == [0.0105, 0.0115, 1]
    survivors = save("age;lx\n60;1.000\n61;900\n62;0\n")
    with pytest.raises(InputError, match="decimal"):
        table(survivors)
    assert table(survivors, decimal=",").q.tolist() == pytest.approx([0.1, 1])
    assert "taken on trust" in " ".join(table(survivors, decimal=",", sex="male").attrs["notes"])


def test_a_survival_curve_is_read_once_it_is_called_l(save):
    path = save(lines("age,survival probability", (f"{x},{alive(x) / 1e5}" for x in AGES)))
    assert table(path, measure="l").q[65] == pytest.approx(q(65), abs=1e-8)


def test_ages_at_the_end_of_the_year_are_noted(save):
    rows = table(save(lines("Leeftijd (op 31 december);Sterftekans", (f"{x} jaar;{de(q(x))}" for x in AGES))))
    assert "half a year above" in " ".join(rows.attrs["notes"])


def test_whole_figures_under_ages_that_run_across_are_no_ages(save):
    years = (f"{y};" + ";".join(f"{1e5 * q(x, year=y):.0f}" for x in AGES) for y in range(2000, 2021))
    path = save(lines("Quotients de mortalité pour 100 000", "Année;" + ";".join(f"{x} ans" for x in AGES), years))
    assert table(path, period=2020).q[65] == round(q(65), 5)


def test_a_row_whose_age_is_garbled_is_named(save):
    rows = table(save("age,q\n6O,0.1\n61,0.2\n62,1\n"))
    assert rows.attrs["source"] == "table.csv column 2 (q), ages 61 to 62"
    assert "line 2 has figures but no age" in rows.attrs["notes"][1]


def test_a_trend_is_chosen_among_the_trends(save, tmp_path):
    save(lines(",Rates,,Projection Scale,", "age,qx,qy,G2x,G2y", (f"{x},{q(x)},{f(x)},0.01,0.02" for x in AGES)))
    scenario = tmp_path / "scenario.toml"
    picked = 'file = "table.csv", sex = "female"'
    scenario.write_text(f"[tables]\nwomen = {{ {picked}, trend = {{ {picked}, base_year = 2012 }} }}\n")
    with pytest.raises(InputError, match=r"(?s)holds 2 tables.*G2x.*G2y"):
        table("women", scenario=str(scenario))
