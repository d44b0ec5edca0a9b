"""The subjects that a scenario may switch on: the deletion of health records, and premium dynamics."""

from simulator.output.report.chart import GREY, YEAR, Axis, Plot, Series, actual, expected, ratio
from simulator.output.report.page import Section
from simulator.output.results import RunFolder
from simulator.output.words.english import amount, counted, percent

_MONEY = Axis("Currency units in the year")


def deletion(run: RunFolder) -> Section | None:
    """Return what deletion moved from the deleted to the healthy, or None where no record can be deleted."""
    rows = run.deletion
    if rows is None or not (rows.deletions.any() or _allows_deletion(run)):
        return None
    title = "The cost of deletion"
    events = rows.health_events.sum()
    deleted = rows.deletions.sum()
    text = (
        f"Members had {counted(events, 'health event')}, and {counted(deleted, 'record was', 'records were')} deleted."
    )
    if not rows.deleted_capital.any():
        return Section(title, [text + " No capital was held under a deleted record, so deletion has cost nothing."])
    transfer = rows.expected_transfer.sum()
    text += (
        " The pool then takes these members for standard lives, though they die sooner, and so they inherit too little "
        f"for their risk. In expectation that moved {amount(transfer)} from them to the healthy, or "
        f"{percent(transfer / rows.deleted_capital.sum(), 2)} of their capital a year. In this run they left "
        f"{amount(rows.deleted_estate.sum())} and inherited {amount(rows.deleted_inheritance.sum())}."
    )
    moved = Plot(
        "From the deleted to the healthy",
        YEAR,
        _MONEY,
        [
            actual("actual", rows.year, rows.deleted_estate - rows.deleted_inheritance),
            expected("expected", rows.year, rows.expected_transfer),
        ],
        "What the deleted left, less what they inherited. Only the simulation knows this; the pool has forgotten.",
    )
    alive = run.pool.groupby("year").alive.first().reindex(rows.year)
    members = Plot(
        title="Members whose record is gone",
        x=YEAR,
        y=Axis("Share of the members alive", "percent"),
        series=[Series("", rows.year, ratio(rows.deleted_alive, alive))],
    )
    answer = f"Members whose health record was deleted lost an expected {amount(transfer)} to the healthy."
    return Section(title, [text], [moved, members], answer)


def _allows_deletion(run: RunFolder) -> bool:
    health = run.scenario["health"]
    return bool(health.get("deletion_rate") or health.get("delete_after"))


def premiums(run: RunFolder) -> Section | None:
    """Return how premiums grew, or None without [dynamics] or savers."""
    rows = run.premiums
    if rows is None or not rows.without_dynamics.any():
        return None
    offers = rows.accepted + rows.declined
    level = rows.without_dynamics.sum()
    text = f"A premium rises by {percent(run.scenario['dynamics']['rate'], None)} a year unless the saver declines. "
    if not offers.any():
        return Section("Premium growth", [text + "No saver reached an anniversary in this run."])
    text += (
        f"Savers accepted {rows.accepted.sum():,} of {counted(offers.sum(), 'increase')} and paid "
        f"{amount(rows.premiums.sum())} in all, {percent(rows.premiums.sum() / level - 1)} more than level premiums. "
        f"For the same savers the model expects {percent(rows.expected.sum() / level - 1)}."
    )
    growth = Plot(
        "Premium per saver",
        YEAR,
        Axis("Currency units a year", zero=False),
        [
            Series("actual", rows.year, ratio(rows.premiums, rows.payers)),
            expected("expected", rows.year, ratio(rows.expected, rows.payers)),
            Series("without increases", rows.year, ratio(rows.without_dynamics, rows.payers), GREY, dash=2),
        ],
        "The mean over those who paid in the year, so it also moves when savers join, retire or die.",
    )
    accepted = Plot(
        "Increases accepted",
        YEAR,
        Axis("Share of the year's offers", "percent"),
        [actual("", rows.year, ratio(rows.accepted, offers))],
        "A saver who has lost the option gets no offer.",
    )
    return Section("Premium growth", [text], [growth, accepted])
