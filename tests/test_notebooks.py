"""The notebooks run, use only the public interface, and are stored with their pictures."""

import ast
import re
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

import ledger
import simulator
import tontine
from simulator import charts
from tools.execute_notebooks import NOTEBOOKS, main

PUBLIC = {module.__name__: module.__all__ for module in (tontine, simulator, charts, ledger)}
LIBRARIES = {"matplotlib", "numpy", "pandas", *sys.stdlib_module_names}
ABSOLUTE_PATH = re.compile(r"(?<![\w./:<])/[\w.-]+/[\w.-]|\b[A-Z]:\\")
PICTURE = new_output("display_data", {"image/png": "/9j/4A=="})

each_notebook = pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def faults(notebook):
    """What is wrong with a notebook's outputs."""
    cells = code_cells(notebook)
    outputs = [output for cell in cells for output in cell.outputs]
    texts = [cell.source for cell in notebook.cells]
    for output in outputs:
        texts.append(output.get("text", ""))
        texts += [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
    found = {
        "not run in order": [cell.execution_count for cell in cells] != list(range(1, len(cells) + 1)),
        "no picture": not any("image/png" in output.get("data", {}) for output in outputs),
        "an error": any(output.output_type == "error" for output in outputs),
        "an absolute path": any(ABSOLUTE_PATH.search(text) for text in texts),
        "timing": any("execution" in cell.metadata for cell in cells),
    }
    return [fault for fault, is_there in found.items() if is_there]


def private_names(code):
    """What the code imports or reaches for, beyond the public interface and the usual libraries."""
    modules = {**PUBLIC, "charts": charts.__all__}
    used = []
    for node in ast.walk(ast.parse(re.sub(r"(?m)^%.*", "", code))):
        if isinstance(node, ast.Import):
            used += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and (ast.unparse(node.value) in modules or node.attr.startswith("_")):
            used.append((ast.unparse(node.value), node.attr))
    return [
        name or module
        for module, name in used
        if module.split(".")[0] not in LIBRARIES and not (module in modules and name in [None, *modules[module]])
    ]


def test_the_notebooks_are_numbered_from_one():
    assert [file.name.split("-")[0] for file in NOTEBOOKS] == [str(number + 1) for number in range(len(NOTEBOOKS))]


@each_notebook
def test_a_notebook_is_stored_small_and_clean_with_its_pictures(file):
    notebook = nbformat.read(file, as_version=4)
    nbformat.validate(notebook)
    assert faults(notebook) == []
    assert [out.text for cell in code_cells(notebook) for out in cell.outputs if out.get("name") == "stderr"] == []
    assert file.stat().st_size < 500_000


@each_notebook
def test_a_notebook_uses_only_the_public_interface(file):
    assert private_names("\n".join(cell.source for cell in code_cells(nbformat.read(file, as_version=4)))) == []


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs(file, tmp_path):
    notebook = nbformat.read(file, as_version=4)
    for cell in code_cells(notebook):
        cell.update(outputs=[], execution_count=None)
    copy = tmp_path / file.name
    nbformat.write(notebook, copy)
    main([copy])
    assert faults(nbformat.read(copy, as_version=4)) == []


@pytest.mark.slow
def test_a_notebook_that_fails_is_named_and_left_as_it_was(tmp_path):
    file = tmp_path / "broken.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell("print(1)"), new_code_cell("1 / 0")]), file)
    before = file.read_bytes()
    with pytest.raises(SystemExit, match=r"(?s)broken\.ipynb failed.*ZeroDivisionError"):
        main([file])
    assert file.read_bytes() == before


def test_a_missing_notebook_is_named(tmp_path):
    with pytest.raises(SystemExit, match=r"absent\.ipynb: there is no such file"):
        main([tmp_path / "absent.ipynb"])


@pytest.mark.parametrize(
    ("fault", "cell"),
    [
        ("not run in order", {"execution_count": None}),
        ("no picture", {"outputs": []}),
        ("an error", {"outputs": [PICTURE, new_output("error", ename="KeyError", evalue="", traceback=[])]}),
        ("an absolute path", {"outputs": [PICTURE, new_output("stream", text="<Run in '/tmp/x1/first'>")]}),
        ("an absolute path", {"outputs": [PICTURE, new_output("display_data", {"text/plain": r"C:\Temp\first"})]}),
        ("timing", {"metadata": {"execution": {}}}),
    ],
)
def test_each_fault_is_found(fault, cell):
    notebook = new_notebook(cells=[new_code_cell(**{"execution_count": 1, "outputs": [PICTURE], **cell})])
    assert faults(notebook) == [fault]


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("import simulator.drivers.engine", "simulator.drivers.engine"),
        ("import web3", "web3"),
        ("from simulator import engine, run", "engine"),
        ("from ledger.merkle import root", "root"),
        ("import ledger; ledger.journal", "journal"),
        ("from simulator import charts; charts.figure", "figure"),
        ("checked._findings", "_findings"),
    ],
)
def test_each_private_name_is_found(code, name):
    assert private_names(code) == [name]
