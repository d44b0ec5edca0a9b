"""A newcomer's slips in a scenario and its files: each is read as meant, refused, or pointed out."""

import pytest

from simulator.errors import InputError
from simulator.inputs.load import load_scenario

MILLION = 10**6


def notes(scenario):
    return "\n".join(scenario.notes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"pool.interest": 0.9}, "pool.interest: 0.9 is 90%. If 0.9% is meant, write 0.009."),
        ({"pool.escalation": 1}, "pool.escalation: 1 is 100%"),
        ({"costs.assets": 0.5}, "costs.assets: 0.5 is 50%"),
        ({"market.funds.bonds.expected_return": 1}, "market.funds.bonds.expected_return: 1 is 100%"),
        ({"dynamics": {"rate": 1, "accept": 0.9}}, "dynamics.rate: 1 is 100%"),
        ({"pool.sexes.male": "t"}, "sexes has no effect"),
    ],
)
def test_a_doubtful_key_gets_a_note(load, changes, note):
    assert note in notes(load(changes))
    assert load({"pool.interest": 0.04, "costs.assets": 0.02}).notes == ()


def test_a_corridor_under_another_stated_rule_is_left_out_with_a_note(load):
    scenario = load({"pool.rule": "overlay", "corridor.cut_to": 1.05})
    assert scenario.corridor is None
    assert scenario.settings == load({"pool.rule": "overlay"}).settings
    assert "[corridor] has no effect" in notes(scenario)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"pool.intrest": None}, "Did you mean 'interest'"),
        ({"helth": None}, "Did you mean 'health'"),
        ({"cohorts.premum": None}, "Did you mean 'premium'"),
        ({"pool.interest": "3%"}, "0.03 for 3 %"),
        ({"pool.members": 100}, r"number under \[\[cohorts\]\]"),
        ({"market.returns": 0.05}, "expected_return"),
        ({"cohorts.sex": "male"}, "Name the table"),
        ({"cohorts.table": "dav.csv"}, 'file = "dav.csv"'),
    ],
)
def test_the_remedy_fits_the_slip(load, changes, remedy):
    with pytest.raises(InputError, match=remedy):
        load(changes)


def test_a_known_key_may_be_removed_where_it_is_absent_and_an_unknown_one_where_it_stands(load):
    absent = dict.fromkeys(["health", "cohorts.repeat", "tables.other", "tables.t.scale", "market.funds.x"])
    assert load(absent).settings == load().settings
    block = {"name": "a", "age": 60, "members": 1, "capital": 1, "table": "de-male", "colour": "red"}
    assert len(load_scenario({"cohorts": [block]}, changes={"cohorts.colour": None}).members) == 1


@pytest.mark.usefixtures("load")
def test_a_forgotten_ending_is_suggested(tmp_path):
    (tmp_path / "b.toml").touch()
    with pytest.raises(InputError, match=r"Did you mean 'b\.toml'"):
        load_scenario("b")


def test_abbreviated_german_headers_and_excels_accounting_format(load):
    scenario = load(
        {"tables": None},
        members="Vers.-Nr.;Name;geb. am;Geschl.;Kapital;Beitrag in T€ p.a.;Rentenalter\n"
        "01;Müller;31.12.1980;m;1.000,-;2;67\n02;Müller;31.12.1980;w; -   € ;1;67\n",
    )
    assert list(scenario.members.names) == ["01", "02"]
    assert scenario.members.capital.tolist() == [1000 * MILLION, 0]
    assert scenario.members.premium.tolist() == [2000 * MILLION, 1000 * MILLION]
    assert scenario.warnings == ()


def test_namesakes_are_told_which_column_names_the_members(load):
    with pytest.raises(InputError, match="in the column 'Name'"):
        load(members="Aktenzeichen;Name;Alter;Tafel;Kapital\n1;Müller;60;t;5\n2;Müller;60;t;5\n")


def test_a_history_that_ends_before_the_run_gets_a_note(load):
    history = "year,member,event\n2026,a-1,death\n"
    assert "nobody dies from then to 2034" in notes(load(history=history))
    assert "nobody dies" not in notes(load({"years": 2}, history=history))


def test_a_lapse_is_not_taken_for_a_misspelt_death(load):
    with pytest.raises(InputError, match=r"is unknown\. Choose from"):
        load(history="Jahr;Mitglied;Ereignis\n2026;a-1;Ende\n")


def test_small_returns_in_per_cent_without_a_sign_get_a_warning(load):
    (warning,) = load({"years": 1}, returns="Jahr;Rendite\n2025;0,8\n").warnings
    assert "line 2: return 0.8 is taken as 80%" in warning
    assert load({"years": 1}, returns="Jahr;Rendite\n2025;80 %\n").warnings == ()


@pytest.mark.parametrize("label", ["", "Gesamtsumme (2 Personen)", "Ergebnis"])
def test_excels_totals_are_left_out_with_a_note(load, label):
    rows = "ID;Alter;Tafel;Kapital\n1;60;t;5\n2;60;t;7\n"
    scenario = load(members=f"{rows}{label};;;12\n")
    assert list(scenario.members.names) == ["1", "2"]
    assert "line 4: left out" in notes(scenario)
    for damaged in (";60;;12", ";;;13"):
        with pytest.raises(InputError, match="line 4"):
            load(members=f"{rows}{damaged}\n")


def test_zeros_below_the_members_are_no_totals(load):
    with pytest.raises(InputError, match="line 4: member is empty"):
        load(members="member,age,table,premium,capital\na,60,t,0,5\nb,60,t,0,7\n" + ",,,0,\n" * 2)


def test_a_scenario_that_is_no_unicode_gets_a_note(tmp_path):
    text = '[[cohorts]]\nname = "Männer"\nage = 65\nmembers = 1\ncapital = 1\ntable = "de-male"\n'
    (tmp_path / "a.toml").write_bytes(text.encode("cp1252"))
    assert "a.toml was read as Windows-1252" in notes(load_scenario(tmp_path / "a.toml"))
