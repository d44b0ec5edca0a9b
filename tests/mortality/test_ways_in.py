"""What a user can say of a table file, and where the advice of each refusal leads."""

import json
import re
import shlex

import pytest

from simulator.cli import main
from simulator.errors import InputError
from simulator.output.mortality_table import table
from tests.files.workbooks import xlsx
from tests.mortality.layouts import AGES, SEXES, alive, de, f, lines, m, q

OLD = range(60, 101)
RUSSIAN = {1: "год", 2: "года", 3: "года", 4: "года"}
CODED = lines(
    "C-A10-0;C-C11-0;C-GALTEJ112-0;F-QX",
    (
        f"A10-2020;C11-{i};{f'GALTEJ112-{x + 1}' if x < 100 else 'GALT5J100-21'};{de(q(x, s))}"
        for i, s in enumerate(SEXES, 1)
        for x in AGES
    ),
)
TOLD = {
    "a word for years, and an open group": (
        lines("연령별,사망확률", (f"{x}세,{f(x)}" for x in range(100)), "100세 이상,1"),
        {},
    ),
    "a word that changes with the number": (
        lines("Возраст;q(x)", (f"{x} {RUSSIAN.get(x % 10, 'лет')};{de(f(x))}" for x in AGES)),
        {},
    ),
    "ages as codes": (CODED, {"columns": {"age": 3}, "first_age": 0, "where": {"C-C11-0": "C11-2"}}),
    "codes that do not count": (
        lines(
            "Geslacht;Leeftijd;Sterftekans_1",
            (f"{c};{10000 + 100 * x};{q(x, s)}" for x in AGES for c, s in ((3000, "male"), (4000, "female"))),
        ),
        {"columns": {"q": "Sterftekans_1"}, "first_age": 0, "where": {"Geslacht": 4000}},
    ),
    "no ages at all": (lines("qx", (str(f(x)) for x in AGES)), {"first_age": 0}),
    "two columns that count": (lines(f"{x + 1},{x},{f(x)}" for x in AGES), {"columns": {"age": 2}}),
    "unknown words": (
        lines("Wiek;Zgony (na 1000);Ile", (f"{x};{de(1000 * m(x, 'female'))};{de(q(x))}" for x in AGES)),
        {"columns": {"age": "Wiek", "m": "Zgony (na 1000)"}},
    ),
    "rows below their title and header": (
        lines(
            "Death rates", "Year Age Female", (f"{y} {x} {m(x, 'female', y):.9f}" for y in (2019, 2020) for x in AGES)
        ),
        {"rows": "104-204"},
    ),
    "rows, with a column named above them": (
        lines("a,b,c", (f"{x},{q(x)},{q(x, s)}" for s in SEXES for x in AGES)),
        {"rows": "103-203", "columns": {"q": "c"}},
    ),
    "a title with the word by": (
        lines("Life table by age", "Death rates", "age,2020", (f"{x},{m(x, 'female')}" for x in AGES)),
        {},
    ),
    "a title as wide as the table": (
        lines(
            *(
                [f"Table for {y}", "", "x qx ex", *(f"{x} {q(x, 'female', y)} 1.5" for x in AGES), ""]
                for y in (1899, 2020)
            )
        ),
        {"period": 2020},
    ),
    "the year of the edition in every title": (
        lines(
            *(
                [f"Edition of 2020: rates of {y}", "x,qx", *(f"{x},{q(x, 'female', y)}" for x in AGES)]
                for y in (2010, 2020)
            )
        ),
        {"period": 2020},
    ),
    "two pages, per mille, survivors as I": (
        lines(
            *(
                ["Tábua Completa de Mortalidade - Mulheres - 2020;;;", f";;;({word})"]
                + ["Idades Exatas (X);Probabilidades de Morte Q (X, N) (Por Mil);Óbitos D (X, N);I ( X )"]
                + [f"{x};{de(1000 * f(x))};{alive(x) * q(x):.0f};{alive(x):.0f}" for x in ages]
                for word, ages in (("Continua", range(40)), ("Conclusão", range(40, 101)))
            )
        ),
        {},
    ),
}


@pytest.mark.parametrize("name", TOLD)
def test_the_file_is_read_as_the_user_says(name, save):
    text, options = TOLD[name]
    rows = table(save(text), **options)
    assert rows.age.tolist() == list(range(121))
    assert rows.q[:100].tolist() == pytest.approx([f(x) for x in range(100)], abs=2e-7)


def test_the_flags_and_the_keys_say_the_same(save, capsys):
    path = save(CODED)
    keys = 'file = "table.csv", columns = { age = 3 }, first_age = 0, where = { C-C11-0 = "C11-2" }'
    scenario = save(f"[tables]\nt = {{ {keys} }}\n", name="scenario.toml")
    flags = ["--columns", "age=3", "--first-age", "0", "--where", "C-C11-0=C11-2"]
    for arguments in ([path, *flags], ["t", "--scenario", scenario]):
        assert main(["table", *arguments, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)[65]["q"] == f(65)


@pytest.mark.parametrize("columns", [{"q": 2}, {"q": 2, "age": 1}])
def test_a_missing_first_figure_does_not_move_the_counted_ages(columns, save):
    rows = table(save("code,value\nA-1,n/a\nA-2,0.2\nA-3,1\n"), columns=columns, first_age=60)
    assert dict(zip(rows.age, rows.q, strict=True)) == {61: 0.2, 62: 1}
    assert "line 2, which is taken for age 60" in rows.attrs["notes"][1]


def test_a_sheet_of_notes_need_not_have_the_named_headers(tmp_path):
    path = xlsx(tmp_path / "t.xlsx", Notes=[["Read me"]], Data=[["Wiek", "P"], *([x, f(x)] for x in AGES)])
    assert table(path, columns={"age": "Wiek", "q": "P"}).q[65] == f(65)
    with pytest.raises(InputError, match="Wieck"):
        table(path, columns={"age": "Wieck"})


BOTH = {q(65), f(65)}
REFUSED = {
    "tables with nothing between them": (lines("age,q", (f"{x},{q(x, s)}" for s in SEXES for x in OLD)), BOTH),
    "tables under the same header": (lines(*(["age,q", *(f"{x},{q(x, s)}" for x in OLD)] for s in SEXES)), BOTH),
    "a code after the figures": (
        lines("age,q,kind", (f"{x},{q(x, s)},{k}" for x in OLD for k, s in zip((0.5, 1.5), SEXES, strict=True))),
        BOTH,
    ),
    "one year under a title, one in a header": (
        lines("Table 2015,,", "age,q 2011,q", (f"{x},{q(x)},{f(x)}" for x in OLD)),
        BOTH,
    ),
    "p with no name": (lines("age,a", (f"{x},{1 - q(x):.6f}" for x in OLD)), {q(65)}),
    "p that begins with 1": (lines("age,a", "59,1", (f"{x},{1 - q(x):.6f}" for x in OLD)), {q(65)}),
    "p that is called survival": (lines("age,survival rate", (f"{x},{1 - q(x):.6f}" for x in OLD)), {q(65)}),
    "survivors that are called q": (lines("age,qx", (f"{x},{alive(x)}" for x in AGES)), {q(65)}),
    "survivors under another letter": (lines("age,Sx", (f"{x},{alive(x)}" for x in AGES)), {q(65)}),
    "a unit that is not true": (lines("age,q per 1000", (f"{x},{q(x)}" for x in AGES)), {q(65)}),
    "a unit that is not stated": (lines("age,q", (f"{x},{1e5 * q(x):.1f}" for x in range(60, 80))), {q(65)}),
    "years lived": (lines("age,Lx", (f"{x},{alive(x) * (1 - q(x) / 2):.1f}" for x in AGES)), set()),
    "a force": (lines("age,mu_x", (f"{x},{m(x)}" for x in AGES)), set()),
    "life expectancies": (lines("age,a", (f"{x},{80 - 0.7 * x:.2f}" for x in AGES)), set()),
    "deaths since birth": (lines("age,qx", (f"{x},{1 - alive(x) / 1e5:.6f}" for x in AGES)), set()),
}


@pytest.mark.parametrize("name", REFUSED)
def test_all_advice_leads_to_a_table_that_is_in_the_file(name, save, capsys):
    text, expected = REFUSED[name]
    path = save(text)
    assert main(["table", path]) == 2
    advice = re.findall(r'--[a-z-]+ (?:"[^"]*"|\S*[\d=]\S*|[qplm]\b|one\b|per-\w+)', capsys.readouterr().err)
    found = []
    for flags in advice:
        assert main(["table", path, "--json", *shlex.split(flags.rstrip(".,"))]) == 0
        found += [row["q"] for row in json.loads(capsys.readouterr().out) if row["age"] == 65]
    assert sorted(found) == pytest.approx(sorted(expected), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (REFUSED["one year under a title, one in a header"][0], {"period": 2015}, "holds 2 tables"),
        (lines("age,qx,other", (f"{x},{q(x)},{f(x)}" for x in OLD)), {"measure": "q"}, "holds 2 tables"),
        (lines("age,qx,other", (f"{x},{q(x)},{'?' if x == 70 else f(x)}" for x in OLD)), {}, "holds 2 tables"),
        (
            lines("age,a", (f"{x},{alive(x) / alive(50) * 1e5 * (x >= 50):.0f}" for x in AGES)),
            {"measure": "q"},
            "survivors do",
        ),
        (lines("age,a", (f"{x},{80 - 0.7 * x:.2f}" for x in AGES)), {"measure": "q"}, "falls with age"),
        (CODED, {}, r"`columns = \{ age = 3 \}` for cells like 'GALTEJ112-.*`first_age`"),
        (CODED, {"columns": {"age": 3}}, "`first_age`"),
        ("q\n0.1\n\n0.3\n1\n", {"first_age": 60}, "age 62 follows 60"),
        ("age,q\n60,0.1\n61,#REF!\n62,1\n", {}, "line 3: '#REF!'"),
        ("age,q\n60,1\n", {"columns": {"rate": 2}}, "age, year, q, p, l, m"),
        ("age,q\n60,1\n", {"columns": {"q": 2}, "measure": "l"}, "remove one"),
        ("age,q\n60,1\n", {"columns": {"q": 2}, "column": 2}, "keep one"),
        (lines("age,qx,,", (f"{x},{q(x)},{x + 50},{q(x + 50)}" for x in range(50))), {"column": 4}, "age = 3"),
        ("age,q\n60,1\n", {"rows": "5-9"}, "has nothing in"),
        ("Of 1899 and 1997,,\nage,1899,1997\n60,0.5,0.2\n61,1,1\n", {"column": 2, "period": 1997}, "no such table"),
        ("age,q,q women\n60,0.5,0.2\n61,1,1\n", {"column": 2, "sex": "female"}, "column 3 is for the sex female"),
        ("<XTbML/>", {"rows": "1-2"}, "has no lines"),
    ],
    ids=range(17),
)
def test_refusals(text, options, cause, save):
    with pytest.raises(InputError, match=cause):
        table(save(text), **options)


@pytest.mark.parametrize("header", ["Age,0,1,2", ",1,2,3", "Age,Year 1,Year 2,Ultimate"])
def test_the_user_says_what_the_rows_of_a_select_grid_are(header, save):
    path = save(f"{header}\n60,0.01,0.02,0.03\n61,0.04,0.05,0.06\n62,0.07,0.08,0.09\n63,0.1,0.2,0.3\n")
    options = {"select": True, "from_age": 60}
    assert table(path, select_by="attained-age", **options).q[:4].tolist() == [0.01, 0.05, 0.09, 0.3]
    assert table(path, select_by="entry-age", **options).q[:4].tolist() == [0.01, 0.02, 0.03, 0.06]


def test_a_select_grid_asks_what_its_rows_are(save):
    with pytest.raises(InputError, match='`select_by = "attained-age"` or `select_by = "entry-age"`'):
        table(save(lines("Age,0,1", (f"{x},{f(x)},{q(x)}" for x in OLD))), select=True)
