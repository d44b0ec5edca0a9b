"""What a page holds: its sections, its warnings, and nothing from elsewhere."""

import re
import shutil
import subprocess
import sys

import pytest

import ledger
import simulator
from simulator.output.report import run_page
from tests.report.pools import AWKWARD, POOLS, STUDIES
from tests.report.reading import page, rows, text

USUAL = ["Survivors", "Pensions", "Why pensions changed", "Who inherited from whom", "Fairness"]
RUN_SECTIONS = {
    "one-cohort": USUAL,
    "one-year": [title for title in USUAL if title != "Why pensions changed"],
    "one-member": USUAL,
    "many": USUAL,
    "nobody-retired": ["Survivors", "Fairness"],
    "no-capital": ["Survivors"],
    "names": [*USUAL, "The ledger"],
    "corridor": [*USUAL, "The corridor"],
    "options": [*USUAL, "The cost of deletion", "Premium growth"],
}
STUDY_SECTIONS = {
    "one-cohort": ["Pensions", "Cuts", "Survivors"],
    "one-year": ["Pensions", "Survivors"],
    "nobody-retired": ["Survivors"],
    "corridor": ["Pensions", "Cuts", "Survivors", "The corridor"],
    "one-member": ["Pensions", "Cuts", "Variants", "Survivors"],
}
EVERY_PAGE = [*(("runs", name) for name in POOLS), *(("studies", name) for name in STUDIES)]


def sections(result):
    return [text(title) for title in page(result).findall(".//section/h2")]


@pytest.mark.parametrize("name", RUN_SECTIONS)
def test_a_run_has_a_section_only_for_its_subjects(runs, name):
    assert sections(runs(name)) == [*RUN_SECTIONS[name], "Assumptions"]


@pytest.mark.parametrize("name", STUDY_SECTIONS)
def test_a_study_has_a_section_only_for_its_subjects(studies, name):
    assert sections(studies(name)) == [*STUDY_SECTIONS[name], "Assumptions"]


def test_health_without_deletion_has_no_cost_of_deletion(tmp_path):
    run = simulator.run(POOLS["options"], tmp_path, changes={"health.deletion_rate": 0}, ledger=False)
    assert sections(run) == [*USUAL, "Premium growth", "Assumptions"]


@pytest.mark.parametrize(("kind", "name"), EVERY_PAGE)
def test_a_page_is_whole_and_needs_nothing_else(request, kind, name):
    root = page(request.getfixturevalue(kind)(name))
    assert not {element.tag for element in root.iter()} & {"script", "img", "iframe", "object", "image", "use"}
    attributes = [pair for element in root.iter() for pair in element.items()]
    assert [key for key, _ in attributes if key.startswith("on") or key == "src"] == []
    inside = {f"#{value}" for key, value in attributes if key == "id"}
    assert {value for key, value in attributes if key == "href"} == {"data:,", *inside}
    assert not re.search(r"url\(|@import", text(root.find(".//style")))
    everything = " ".join([*root.find("body").itertext(), *(value for _, value in attributes)])
    assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", everything)
    for plot in root.findall(".//div[@class='plot']/.."):
        assert [bool(text(label)) for label in plot.findall(".//p[@class='unit']")] == [True, True]


def test_a_warning_and_its_remedy_come_before_the_answer(runs):
    run = runs("unfair")
    header = list(page(run).find(".//header"))
    classes = [element.get("class") for element in header]
    warning = text(header[classes.index("warning")])
    assert classes.index("warning") < classes.index("opening")
    assert warning == f"Warning: {run.warnings[0]}"
    assert AWKWARD[0] in warning
    assert 'rule = "overlay"' in warning
    assert page(runs("one-cohort")).find(".//aside[@class='warning']") is None


def test_notes_and_mortality_tables_end_the_page(studies):
    root = page(studies("one-cohort"))
    last = root.findall(".//section")[-1]
    assert "fewer than 100 paths" in text(last.find(".//aside[@class='note']"))
    assert "de-male, a law fitted to Destatis" in text(last.find("dl"))
    assert root.find(".//header//aside") is None


def test_a_study_warns_of_the_variants_that_are_unfair(tmp_path):
    study = simulator.study(POOLS["unfair"], 2, tmp_path, vary={"pool.rule": ["overlay", "nominal-gain"]}, workers=1)
    [warning] = simulator.open_study(tmp_path).warnings
    assert warning.startswith("with pool.rule=nominal-gain, the nominal-gain rule is unfair")
    assert warning in text(page(study).find(".//header/aside[@class='warning']"))


def test_the_ledger_lists_each_year_with_its_hashes_and_gas(runs):
    run = runs("names")
    section = page(run).find(".//section[@id='the-ledger']")
    years = section.findall(".//details")
    assert len(years) == POOLS["names"]["years"]
    for shown, year in zip(years, run.ledger.itertuples(), strict=True):
        assert list(map(text, shown.find("summary"))) == [str(year.year), f"{year.gas:,}", year.head]
        assert list(map(text, shown.findall(".//dd/code"))) == [year.head, year.root, *year.transactions]
    journal = (run.folder / "ledger.jsonl").read_text("utf-8").splitlines()
    assert f"6 years in {len(journal) - 2} transactions" in text(section)  # less deploying and closing
    assert f"tontine audit . --head {run.head}" in text(section)


def test_awkward_names_stay_text_and_the_run_audits(runs, studies):
    run = runs("names")
    for result, table in ((run, "cohorts"), (studies("names"), "bands")):
        assert {"=<b>a</b>", "$x_1$"} <= set(map(text, page(result).iter("bdi")))
        assert {"'=<b>a</b>", *AWKWARD[1:]} == {row["cohort"] for row in rows(result, table)} - {""}
    assert list(run.cohorts.cohort.unique()) == AWKWARD
    assert ledger.audit(run.folder, head=run.head).findings.empty


def test_200_cohorts_are_grouped_and_none_is_lost(runs):
    run = runs("many")
    root = page(run)
    assert max(len(legend) for legend in root.findall(".//ul[@class='legend']")) <= 8
    assert "4 of the 200 cohorts" in text(root)
    deaths = [int(text(row[4])) for row in root.findall(".//section[@id='who-inherited-from-whom']//table/tr")]
    assert len(deaths) == 8
    assert sum(deaths) == sum(event["event"] == "death" for event in rows(run, "events"))


def test_the_page_is_the_same_elsewhere_and_without_the_events(runs, tmp_path):
    run = runs("options")
    copy = shutil.copytree(run.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("events.csv"))
    assert run_page(simulator.open_run(copy)) == (run.folder / "report.html").read_text("utf-8")


def test_a_page_is_made_without_matplotlib(runs, studies):
    script = (
        "import sys, simulator, simulator.output.report as report;"
        "report.run_page(simulator.open_run(sys.argv[1])); report.study_page(simulator.open_study(sys.argv[2]));"
        "print('matplotlib' in sys.modules)"
    )
    folders = runs("options").folder, studies("corridor").folder
    assert subprocess.check_output([sys.executable, "-c", script, *folders], text=True).strip() == "False"
