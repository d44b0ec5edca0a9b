"""No files of the source import each other in a circle, also not inside a function or for typing alone."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def imports_of(*packages):
    graph = grimp.build_graph(*packages, cache_dir=None)
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def test_the_source_has_no_circle():
    order = list(TopologicalSorter(imports_of("simulator", "ledger")).static_order())
    assert order.index("ledger.model.records") < order.index("simulator.settlement.transition")


def test_a_circle_through_a_function_and_typing_is_seen(tmp_path, monkeypatch):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "first.py").write_text("def later():\n    import circular.second\n")
    (package / "second.py").write_text("import typing\n\nif typing.TYPE_CHECKING:\n    import circular.first\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(CycleError):
        TopologicalSorter(imports_of("circular")).prepare()
