"""The pages on scenarios and input files leave nothing out."""

import re
from pathlib import Path

import pytest

from simulator.inputs import keys
from simulator.inputs.files import FileOptions, delimited, sheet, survey, text, toml
from simulator.inputs.members.columns import WORDS
from simulator.mortality import Health
from simulator.scenario import limits

DOCS = Path(__file__).parents[2] / "docs"
SECTIONS = {
    "pool": [keys.PoolKeys, keys.SexKeys, FileOptions],
    "tables": [],
    "cohorts": [keys.CohortKeys, keys.SpouseKeys],
    "market": [keys.MarketKeys],
    "portfolios": [],
    "glide_paths": [],
    "stress": [],
    "costs": [keys.CostKeys],
    "dynamics": [keys.DynamicsKeys],
    "health": [Health],
    "longevity": [keys.LongevityKeys],
    "corridor": [keys.CorridorKeys],
    "annuity": [keys.AnnuityKeys],
}


def sections(page):
    parts = re.split(r"^## ", (DOCS / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {part.split("\n")[0].strip("`[]"): part for part in parts}


@pytest.mark.parametrize("key", keys.ScenarioKeys.model_fields)
def test_every_key_is_in_its_section(key):
    page = sections("reference/scenario.md")
    if key in SECTIONS:
        section, names = page[key], [name for model in SECTIONS[key] for name in model.model_fields]
    else:
        section, names = page["Top of the file"], [key]
    assert [name for name in names if f"`{name}`" not in section] == []


def test_every_column_of_a_members_file_is_listed():
    assert [name for name in WORDS if f"`{name}`" not in sections("reference/members-files.md")["Columns"]] == []


def test_the_stated_limits_are_those_in_force():
    stated = re.findall(r"\| ([\d,]+) \|", (DOCS / "reference/limits.md").read_text("utf-8"))
    assert [int(figure.replace(",", "")) for figure in stated] == [
        *(limits.MAX_MEMBERS, limits.MAX_COHORTS, limits.MAX_YEARS, limits.MAX_AGE, limits.MAX_FUNDS),
        *(limits.MAX_NAME, limits.MAX_AMOUNT, limits.MAX_TOTAL, text.MAX_FILE_BYTES, delimited.MAX_LINES),
        *(sheet.MAX_CELLS, survey.MAX_UNPACKED_BYTES, survey.MAX_AREA, toml.MAX_TOML_BYTES),
    ]
