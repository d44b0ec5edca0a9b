import re
import tomllib

import pytest

from simulator.inputs.load import load_scenario


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads three savers aged 60 on a table of ages 60 to 69, with dotted changes and with files from their text."""
    monkeypatch.chdir(tmp_path)

    def load(changes=(), **files):
        keys = {
            "tables": {"t": {"q": [0.1] * 9 + [1.0], "first_age": 60}},
            "cohorts": [
                {
                    "name": "a",
                    "age": 60,
                    "members": 3,
                    "capital": 1000,
                    "table": "t",
                    "premium": 10,
                    "retirement_age": 66,
                }
            ],
        }
        given = {"cohorts": None} if "members" in files else {}
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_bytes(text.encode() if isinstance(text, str) else text)
            given["market.returns" if name == "returns" else f"pool.{name}"] = f"{name}.csv"
        return load_scenario(keys, changes=given | dict(changes))

    return load


@pytest.fixture
def pasted():
    """Gives the options of the first line to paste in a message, with the dots replaced by the given words."""

    def pasted(message, *words):
        line = re.search(r"\b(members|history|returns) = \{ file.*\}", str(message))
        text = line[0]
        for word in words:
            text = text.replace('"..."', f'"{word}"', 1)
        return {"market.returns" if line[1] == "returns" else f"pool.{line[1]}": tomllib.loads(text)[line[1]]}

    return pasted
