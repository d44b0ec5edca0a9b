"""TOML files, and pydantic's findings in plain words."""

import sys
from typing import Literal

import pytest
from pydantic import Field

from simulator.errors import InputError
from simulator.inputs.files import Settings, check_settings, read_toml


class Part(Settings):
    rate: float = Field(ge=0, le=1)
    kind: Literal["plain", "fancy"] = "plain"


class Whole(Settings):
    title: str = ""
    main: Part | None = None
    named: dict[str, float | Part] = Field(default_factory=dict)
    parts: tuple[Part, ...] = ()


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        keys, origin = read_toml(tmp_path / "s.toml")
        return check_settings(keys, Whole, origin)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_and_capitals(read, encoding):
    found = read('Title = "Männer"\r\n[MAIN]\r\n\xa0Rate = 0.5\r\n', encoding)
    assert found == Whole(title="Männer", main=Part(rate=0.5))


def test_every_fault_has_its_line_and_is_said_once(read):
    text = "[main]\nraet = 0.1\n[named]\na = { rate = 3 }\n[[parts]]\nrate = nan\n"
    text += '[[parts]]\nkind = "fancey"\ntitle = "x"\n'
    with pytest.raises(InputError) as refusal:
        read(text)
    assert [line.strip() for line in str(refusal.value).splitlines()] == [
        "6 problems:",
        "s.toml line 2, main.raet: the key 'raet' is unknown. Did you mean 'rate'?",
        "s.toml line 4, named.a.rate: 3 is out of range. It must be at most 1. If it is in per cent, write 0.03.",
        "s.toml line 6, parts[1].rate: nan does not fit here. Write a finite number.",
        "s.toml line 7, parts[2].rate: this is missing. Add it.",
        "s.toml line 8, parts[2].kind: 'fancey' is unknown. Did you mean 'fancy'?",
        "s.toml line 9, parts[2].title: the key 'title' is unknown here. It belongs at the top of the file, "
        "above the first [table].",
    ]


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("rate = 0,03", "0.03"),
        ("rate = 3 %", "fraction"),
        ("title = plain", "quotation marks"),
        ("title = “a”", "straight"),
        ('title = "C:\\Users\\me"', "forward slashes"),
        ("Männer = 1", "accents"),
        ("[main]", r"\[\[cohorts\]\]"),
        ("rate = [1, 2", "pairs"),
    ],
)
def test_syntax_errors_name_their_remedy(read, line, remedy):
    with pytest.raises(InputError, match=f"s.toml line 2: .*{remedy}"):
        read(f"[main]\n{line}\n")


def test_endless_nesting_is_refused(read):
    with pytest.raises(InputError, match="too deeply"):
        read("title = " + "[" * sys.getrecursionlimit())


def test_a_dict_is_checked_in_the_same_way():
    with pytest.raises(InputError, match=r"^options, rate: .* It belongs under \[main\]"):
        check_settings({"rate": 0.1}, Whole, "options")
