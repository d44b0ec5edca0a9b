import json

import pytest

from contracts.build import BUILDS, DISPATCH, SOURCES, compile_file, deployable, dispatch
from ledger.chains.build import build_files, named_build
from ledger.client import BUILD
from ledger.formats.codec.packing import Totals
from ledger.model.records import Adjustment, Outcome, Reserves, Terms


@pytest.mark.slow
@pytest.mark.parametrize("name", deployable())
def test_the_shipped_build_is_that_of_the_source(name):
    assert json.loads(build_files(name)[-1].read_text()) == compile_file(SOURCES / f"{name}.vy")


@pytest.mark.slow
@pytest.mark.parametrize("source", sorted(SOURCES.glob("released/*/[A-Z]*.vy")), ids=lambda path: path.stem)
def test_the_sources_of_a_released_build_still_compile_to_its_bytes(source):
    build = BUILDS / f"{source.stem}-{source.parent.name}.json"
    assert json.loads(build.read_text()) == compile_file(source)


def test_the_dispatch_to_the_rules_is_that_of_the_list_of_rules():
    assert DISPATCH.read_text() == dispatch()


def test_the_structs_that_cross_the_interface_have_the_fields_of_the_records():
    functions = {entry.get("name"): entry for entry in named_build(BUILD).abi}
    inputs = {
        field["name"]: field for name in ("amend", "settle_period", "Adjusted") for field in functions[name]["inputs"]
    }
    for kind in (Terms, Outcome, Totals, Adjustment, Reserves):
        assert tuple(field["name"] for field in inputs[kind.__name__.lower()]["components"]) == kind._fields
