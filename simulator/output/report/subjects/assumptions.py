"""The end of a page: the mortality tables, the scenario's keys, and the notes on how its files were read."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from simulator.output.report.page import Section
from simulator.output.results.study_folder import stress_years


def assumptions(
    scenario: Mapping[str, Any], tables: Mapping[str, list[str]], notes: Sequence[str], file: str, scope: str = ""
) -> Section:
    """Return the section with which the page of a run or a study ends."""
    settings = [*_mortality(tables or _named_tables(scenario)), *scenario_keys(scenario)]
    text = (
        f"{scope}Money is in the scenario's own currency, and allows for inflation only where it is called real. "
        f"{file} has every setting."
    )
    return Section("Assumptions", [text], template="assumptions.html", details={"settings": settings, "notes": notes})


def scenario_keys(scenario: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the keys of each of the scenario's parts, apart from its cohorts, which may be thousands."""
    blocks = {key: keys for key, keys in scenario.items() if isinstance(keys, Mapping) and any(keys.values())}
    parts = [*blocks.items(), *(("stress", keys) for keys in scenario.get("stress", ()))]
    return [(key, _few(list(_keys(keys)))) for key, keys in parts]


def stresses(scenario: Mapping[str, Any]) -> str:
    """Return a sentence, after a blank, that names the years under stress. It is empty if there are none."""
    years = stress_years(scenario)
    return f" Every path has the scenario's stress in {_few(list(map(str, years)), 8, ', ')}." if years else ""


def _mortality(tables: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    """Yield the tables of each role. Tables that serve in every role are listed once."""
    if len(set(map(tuple, tables.values()))) == 1:
        yield "mortality", _few(next(iter(tables.values())))
    else:
        yield from ((f"mortality, {role}", _few(sources)) for role, sources in tables.items())


def _named_tables(scenario: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the tables that the [[cohorts]] blocks name. A result of format 1 knows no others."""
    cohorts = scenario.get("cohorts", ())
    used = {key: sorted({c[key] for c in cohorts if key in c}) for key in ("table", "pricing_table", "actual_table")}
    return {key: names for key, names in used.items() if names}


def _keys(keys: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield each key with its value. A nested key has dots, and one that is false is left out."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from _keys(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            yield f"{prefix}{key}\u00a0= [{_few(list(map(str, value)), 8, ', ')}]"
        elif value is not False:
            yield f"{prefix}{key}\u00a0= {'true' if value is True else value}"


def _few(items: list[str], most: int = 24, between: str = "; ") -> str:
    """Join the first items, and count the rest."""
    return between.join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
