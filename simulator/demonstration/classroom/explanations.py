"""What the lecturer's page says about each sharing rule."""

from typing import NamedTuple

FAIR_RULE = "overlay"
"""The lesson's default. It is fair to each player, whatever their age and stake."""


class Explanation(NamedTuple):
    """The sentences for one rule."""

    title: str
    before: str
    """What the class is told before it joins."""
    after: str
    """Whether the bet was fair."""
    pensions: str
    """Why the last survivors' pensions fall."""


_FEW_ARE_LEFT = (
    "Why the last pensions fall: a pension counts on inheriting every year, and the last survivors have hardly "
    "anyone left to inherit from."
)
EXPLANATIONS = {
    FAIR_RULE: Explanation(
        title="Rule: overlay, fair to each player.",
        before="The bet is fair at every age and for every stake.",
        after="The bet was fair before anyone knew who would die. Each year, every member could expect to inherit, "
        "alive or through an heir, just what they could expect to leave.",
        pensions=f"{_FEW_ARE_LEFT} A part of each estate also goes to heirs.",
    ),
    "super-collective": Explanation(
        title="Experiment: the super-collective rule.",
        before="An experiment: this rule is fair to each age, but not to each player. Who gains by it?",
        after="In this experiment the bet was fair to each age, but not to each player. The survivors of an age take "
        "that age's whole share. So a small stake can win much from a large one of the same age, which can win "
        "little in return.",
        pensions=_FEW_ARE_LEFT,
    ),
}
