"""A review's figures, against counts by hand and against the pool's own next settlement."""

import shlex
from pathlib import Path

import pytest

import tontine
from simulator.cli import main

STORED = Path(__file__).parents[1] / "stored"
RATES = [0.1, 0.2, 0.3, 0.4, 0.5, 1.0]


def started(folder, **tables):
    (folder / "members.csv").write_text("member,age,capital,table\n" + "".join(f"m{n},70,1000,t\n" for n in range(20)))
    keys = {
        "start_year": 2025,
        "pool": {"rule": "homogeneous", "interest": 0.02, "members": str(folder / "members.csv")},
        "tables": tables or {"t": {"q": RATES, "first_age": 70}},
    }
    return tontine.OperatedPool.start(keys, folder / "pool")


def settle(pool, year, *rows, **options):
    file = pool.folder.parent / f"events-{year}.csv"
    file.write_text("\n".join(["member,event,date", *rows]))
    pool.settle(year, 0.02, events=file if rows else None, **options)


def test_a_late_report_counts_in_its_year_and_an_error_not_at_all(tmp_path):
    pool = started(tmp_path)
    settle(pool, 2025, "m0,death,2025-03-01")
    settle(pool, 2026, "m1,death,2025-11-05", "m2,death,2026-02-01", "m0,reinstatement,2026-06-01")
    rows = tontine.review(pool, by="year").query("table == 't'")
    assert rows.deaths.tolist() == [1, 1]
    assert rows.expected.tolist() == pytest.approx([20 * 0.1, 18 * 0.2])


def test_pasting_the_scale_changes_pensions_as_announced_and_only_once(tmp_path, capsys):
    pool = started(tmp_path, t={"q": RATES, "first_age": 70, "scale": 0.9})
    settle(pool, 2025, *(f"m{n},death,2025-03-01" for n in range(9)))
    row = tontine.review(pool).iloc[0]
    assert main(["review", str(pool.folder), "--report", str(tmp_path / "page.html")]) == 0
    words = shlex.split(capsys.readouterr().err.split("`")[-2])
    assert words == ["--set", f"tables.t.scale={round(0.9 * row.scale, 4)}"]
    assert "more than chance explains" in (tmp_path / "page.html").read_text("utf-8")

    assert main(["operate", "settle", str(pool.folder), "2026", "--return=0.02", *words]) == 0
    settle(pool, 2027)
    booked = tontine.open_run(pool.folder).cohorts.iloc[-1]
    assert row.pension_change > 0.05
    assert booked.change_basis - 1 == pytest.approx(row.pension_change, abs=1e-8)

    again = tontine.review(pool)
    scale = 0.9 * row.scale
    expected_unscaled = 20 * 0.1 + 11 * 0.2 + 11 * 0.3
    wanted = again.scale[0] * (0.9 * (20 * 0.1 + 11 * 0.2) + scale * 11 * 0.3) / expected_unscaled
    assert again.attrs["changes"] == {"tables.t.scale": pytest.approx(wanted, abs=2e-4)}


def test_what_cannot_be_reviewed_is_refused(tmp_path):
    pool = started(tmp_path)
    with pytest.raises(tontine.InputError, match="no settled period"):
        tontine.review(pool)
    with pytest.raises(tontine.InputError, match="whose files are signed"):
        tontine.review(pool, report=pool.folder / "report.html")
    with pytest.raises(tontine.InputError, match="table, age, year"):
        tontine.review(pool, by="sex")


@pytest.mark.parametrize("name", ["format-1/run", "format-2/run", "format-2-operated/pool"])
def test_stored_folders_are_reviewed(name):
    books = tontine.open_run(STORED / name).cohorts.query("q < 1")
    rows = tontine.review(STORED / name)
    assert rows.expected.iloc[-1] == pytest.approx((books.alive * books.q).sum())
    assert rows.deaths.iloc[-1] == books.deaths.sum()
    assert (len(rows) == 1) == name.startswith("format-1")


@pytest.mark.parametrize(("deaths", "is_chance"), [(4, True), (9, False)])
def test_a_scale_that_chance_explains_is_warned_of(tmp_path, capsys, deaths, is_chance):
    """Where two deaths are expected, four or more have a Poisson chance of 14 %, and nine or more one of 0.02 %."""
    pool = started(tmp_path)
    settle(pool, 2025, *(f"m{n},death,2025-03-01" for n in range(deaths)))
    assert main(["review", str(pool.folder), "--report", str(tmp_path / "page.html")]) == 0
    for text in (capsys.readouterr().err, (tmp_path / "page.html").read_text("utf-8")):
        assert ("Do not adopt its scale of" in text) == is_chance
