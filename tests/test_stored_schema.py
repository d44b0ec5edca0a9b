"""The names in a stored scenario are those of the schema, whatever the classes call their attributes."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path

import pytest

from simulator.scenario import schema, stored

STORED = Path(__file__).parent / "stored"
RELEASED = [STORED / "format-2/run/basis.json", STORED / "format-2-operated/pool/basis-2027-01.json"]
NOT_STORED = {"members", "history", "settings", "inputs", "notes", "warnings", "document", "annuity", "carried"}


def written_again(file):
    return json.dumps(stored.stored(*stored.restored(json.loads(file.read_text()))), separators=(",", ":"))


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: file.name)
def test_a_released_basis_is_written_again_byte_for_byte(file):
    assert written_again(file) == file.read_text().strip()


def test_a_renamed_or_added_attribute_leaves_the_file_as_it_was(monkeypatch):
    @dataclass
    class Charges:
        on_leaving: float
        pensions: float
        assets: float
        contributions: float
        added: float = 0.5

    record = replace(schema.KINDS["costs"], of=Charges, renamed={"surrender": "on_leaving"})
    monkeypatch.setitem(schema.KINDS, "costs", record)
    monkeypatch.setitem(stored._KIND_OF, Charges, "costs")
    scenario, _ = stored.restored(json.loads(RELEASED[0].read_text()))
    assert scenario.costs == Charges(on_leaving=0.0, pensions=0.015, assets=0.003, contributions=0.03)
    assert written_again(RELEASED[0]) == RELEASED[0].read_text().strip()


def test_no_attribute_is_left_out_by_accident():
    # A trend's notes are stored with its table, and of the given paths only the one that the funds list.
    left_out = {"trend": {"notes"}, "market": {"given"}}
    for kind, record in schema.KINDS.items():
        passed_on = left_out.get(kind, set())
        assert set(record.attributes.values()) == {field.name for field in fields(record.of)} - passed_on
    assert set(schema.HEALTH.attributes.values()) == set(schema.HEALTH.of.model_fields)
    assert set(schema.SCENARIO.attributes.values()) == {field.name for field in fields(schema.SCENARIO.of)} - NOT_STORED
