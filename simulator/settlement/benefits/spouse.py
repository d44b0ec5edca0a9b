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
        return self.member + self.share * (self.spouse - self.joint)

    def keeps(self) -> tuple[Floats, Floats]:
        """The shares of the capital that pay for the spouse's pension alone, and for the member's alone."""
        both = self.annuity()
        scale = np.divide(self.share > 0, both, out=np.zeros(both.shape), where=both > 0)
        return np.minimum(self.share * self.spouse * scale, 1), np.minimum(self.member * scale, 1)
