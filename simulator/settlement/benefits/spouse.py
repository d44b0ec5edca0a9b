"""A couple draws the whole pension while the member lives, and the spouse draws a share of it afterwards."""

from typing import NamedTuple

import numpy as np

from simulator.settlement.benefits.lives import Floats


class Couples(NamedTuple):
    """The annuity factors of the member, the spouse and both together. A single life is a couple with no share."""

    member: Floats
    spouse: Floats
    joint: Floats
    share: Floats

    def annuity(self) -> Floats:
        """Return the couple's factor: the member's, plus the share for as long as only the spouse lives."""
        return self.member + self.share * (self.spouse - self.joint)

    def keeps(self) -> tuple[Floats, Floats]:
        """Return the shares of the capital that pay for the spouse's pension alone, and for the member's alone."""
        both = self.annuity()
        is_couple = self.share > 0
        per_capital = np.divide(is_couple, both, out=np.zeros(both.shape), where=both > 0)
        spouse_keeps = np.minimum(self.share * self.spouse * per_capital, 1)
        member_keeps = np.minimum(self.member * per_capital, 1)
        return spouse_keeps, member_keeps
