import json

import pytest

from contracts.build import BUILDS, SOURCES, compile_file, deployable
from ledger import records
from ledger.build import build_files, shipped_builds


@pytest.mark.parametrize("name", deployable())
def test_the_shipped_build_is_that_of_the_source(name):
    assert json.loads(build_files(name)[-1].read_text()) == compile_file(SOURCES / f"{name}.vy")


@pytest.mark.slow
@pytest.mark.parametrize("source", sorted(SOURCES.glob("released/*/[A-Z]*.vy")), ids=lambda path: path.stem)
def test_the_sources_of_a_released_build_still_compile_to_its_bytes(source):
    build = BUILDS / f"{source.stem}-{source.parent.name}.json"
    assert json.loads(build.read_text()) == compile_file(source)


def test_the_python_records_have_the_fields_of_the_structs():
    kinds = {"Created": records.Terms, "Opened": records.Opening, "Adjusted": records.Adjustment}
    kinds |= {"Returned": records.Outcome, "Reported": records.Estate, "Reserved": records.Reserves}
    kinds |= {"Shared": records.Inheritance}
    events = {
        entry["name"]: entry["inputs"][-1] for entry in shipped_builds("Ledger")[0].abi if entry["type"] == "event"
    }
    for event, kind in kinds.items():
        assert tuple(field["name"] for field in events[event]["components"]) == kind._fields
    assert tuple(field["name"] for field in events["Opened"]["components"][0]["components"]) == records.Basis._fields
