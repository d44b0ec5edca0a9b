"""Puts into words what a member can expect, and on what it depends."""

from collections.abc import Iterator

from ledger.model.records import ONE
from simulator.output.letters.outlook import Increase, Outlook, PoolFacts, Saving
from simulator.output.letters.parts import Line, Section
from simulator.output.words.wording import Wording
from simulator.settlement.payouts.corridor import CEILING

_LEAST_TO_COME = 0.0005
"""Less would be written as 0.0 %."""


def retirement(saving: Saving, say: Wording) -> Iterator[str]:
    """Tell when the pension is to start, and its best estimate."""
    start = saving.first_pension
    key = "outlook.starts" if start.begins_year else "outlook.starts_in_mid_year"
    yield say(key, day=say.day(start), age=saving.age)
    if saving.projections:
        pension = say.money(saving.projections["best"].pension)
        yield say("outlook.estimate", pension=pension, each=say(f"each.{start.per_year}"))


def sections(outlook: Outlook, say: Wording) -> Iterator[Section]:
    """Yield a saver's projections and premium increase, or how a pension goes on."""
    saving = outlook.saving
    if saving is None:
        yield Section(say("outlook.going_on"), before=list(_going_on(outlook, say)))
        return
    if saving.projections:
        yield _projections(outlook, saving, say)
    if saving.increase:
        yield _increase(outlook, saving.increase, say)


def background(outlook: Outlook | None, pool: PoolFacts, say: Wording) -> Iterator[Section]:
    """Yield how the capital is invested, what it has earned and costs, and what the benefits are."""
    returns = []
    for past in pool.returns:
        is_whole_year = past.first.begins_year and past.last.ends_year
        months = say("letter.months", first=say.first_month(past.first), last=say.last_month(past.last))
        label = say("rules.return", when=past.first.year if is_whole_year else months)
        returns.append(Line(label, [say.exact_percent(past.rate, plus="+")]))
    if outlook is None:
        yield Section(say("rules.investment"), lines=returns)
        return
    yield Section(
        say("rules.investment"),
        before=[" ".join(_investment(outlook, say))],
        lines=returns,
        after=[_costs(outlook, say)],
    )
    yield Section(say("rules.benefits"), before=[" ".join(_benefits(outlook, say)), say("rules.tax")])


def _projections(outlook: Outlook, saving: Saving, say: Wording) -> Section:
    each = say(f"each.{outlook.period.per_year}")
    lines = [
        Line(
            say(f"projection.{name}"),
            [say.money(projection.pension)],
            detail=say(f"assumption.{name}", rate=say.percent(projection.yearly_return)),
        )
        for name, projection in saving.projections.items()
    ]
    assumed = [say("outlook.from", capital=say.money(saving.capital, 2), day=say.day(outlook.period))]
    if saving.premium:
        assumed.append(say("outlook.premium", premium=say.money(saving.premium, 2), each=each))
        if salary_growth := outlook.scenario.salary_growth:
            assumed.append(say("outlook.salary", rate=say.percent(salary_growth, None)))
        if saving.increase:
            assumed.append(say("outlook.increases", rate=say.percent(saving.increase.rate, None)))
    else:
        assumed.append(say("outlook.no_premium"))
    assumed.append(say("outlook.basis", interest=say.percent(outlook.scenario.interest, None)))
    return Section(
        say("outlook.projections"),
        before=[say("outlook.first_pension", each=each, day=say.day(saving.first_pension))],
        lines=lines,
        after=[say("outlook.no_promise"), " ".join(assumed)],
    )


def _increase(outlook: Outlook, increase: Increase, say: Wording) -> Section:
    blanks = {
        "year": increase.year,
        "year_before": increase.year - 1,
        "rate": say.percent(increase.rate, None),
        "accepted": say.money(increase.premium_if_accepted, 2),
        "declined": say.money(increase.premium_if_declined, 2),
        "each": say(f"each.{outlook.period.per_year}"),
        "times": increase.refusals_left,
    }
    keys = ["declined"] if increase.is_declined else ["offer", "how_to_decline"]
    if increase.refusals_left == 1:
        keys.append("last_refusal")
    elif outlook.saving and increase.refusals_left <= outlook.saving.first_pension.year - increase.year:
        keys.append("refusals")
    sentences = [say(f"increase.{key}", **blanks) for key in keys]
    return Section(say("increase.title", **blanks), before=[sentences[0], " ".join(sentences[1:])])


def _going_on(outlook: Outlook, say: Wording) -> Iterator[str]:
    """Tell by which rule the pension changes, when it next may, and what is known of that already."""
    scenario = outlook.scenario
    period = outlook.period
    periods_to_go = 1 if scenario.adjust == "each-period" else period.per_year - period.number + 1
    when = say("outlook.next", start=say.first_month(period.after(periods_to_go)))
    if outlook.funding_ratio:
        ratio = outlook.funding_ratio
        yield say("outlook.corridor", ratio=say.percent(ratio), day=say.day(period))
        room_below = say.percent(max(1 - 1 / ratio, 0))
        room_above = say.percent(max(CEILING / ONE / ratio - 1, 0))
        yield f"{when} {say('outlook.room', below=room_below, above=room_above)}"
    elif scenario.dividend is not None:
        yield say("outlook.dividend")
    else:
        yield f"{when} {say('outlook.annuity', interest=say.percent(scenario.interest, None))}"
    if scenario.escalation:
        yield say("outlook.escalation", rate=say.percent(scenario.escalation, None))
    if abs(outlook.to_come) >= _LEAST_TO_COME:
        key = "outlook.gain_to_come" if outlook.to_come > 0 else "outlook.loss_to_come"
        yield say(key, rate=say.percent(abs(outlook.to_come)))
    yield say("outlook.cents")


def _investment(outlook: Outlook, say: Wording) -> Iterator[str]:
    funds = outlook.scenario.market.funds
    if len(funds) > 1:
        weights = zip(funds, outlook.portfolio, strict=True)
        parts = [f"{say.percent(weight, 0)} {fund.name}" for fund, weight in weights if weight]
        yield say("rules.portfolio", parts=say.listed(parts))
    yield say("rules.risk")
    if outlook.volatility:
        yield say("rules.volatility", points=say.number(100 * outlook.volatility))


def _costs(outlook: Outlook, say: Wording) -> str:
    costs = outlook.scenario.costs
    rates = {name: getattr(costs, name) for name in say.names("cost")}
    parts = [say(f"cost.{name}", rate=say.percent(rate, None)) for name, rate in rates.items() if rate]
    return say("rules.costs", parts=say.listed(parts)) if parts else say("rules.no_costs")


def _benefits(outlook: Outlook, say: Wording) -> Iterator[str]:
    yield say("rules.for_life")
    if outlook.spouse_share:
        key = "rules.spouse_of_saver" if outlook.saving else "rules.spouse"
        yield say(key, share=say.percent(outlook.spouse_share, None))
    if outlook.has_money_back:
        yield say("rules.money_back")
    elif outlook.death_benefit:
        yield say("rules.death_benefit", share=say.percent(outlook.death_benefit, None))
    elif not outlook.spouse_share:
        yield say("rules.stays")
    if outlook.scenario.rule == "overlay":
        yield say("rules.overlay")
    elif outlook.scenario.rule == "super-collective":
        yield say("rules.last_of_group")
