"""What the first members file was only warned of. A later export is not refused for having it too."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from simulator.inputs.files import Columns, shown
from simulator.inputs.members.benefits import read_shares
from simulator.inputs.members.lives import AGE_KEYS
from simulator.inputs.members.status import Status, read_status
from simulator.inputs.members.unused import says_something

_OFFERED_CODE = re.compile(r'(?:"([^"]+)"|([\w-]+)) = "\.\.\."')
_QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")


class Doubts(NamedTuple):
    """The oddities of a pool's export that its start let pass."""

    statuses: Sequence[str] = ()
    """The statuses that are unknown."""
    columns: Sequence[str] = ()
    """The unused columns that look as if they change money, each as a message quotes its heading."""
    half_a_spouse: bool = False
    """Whether a row has a spouse without a share, or a share without a spouse."""

    @classmethod
    def of(cls, columns: Columns) -> Self:
        """Return those of a members file that has just been opened."""
        words = np.array(columns.text("status"), object)
        has_spouse = columns.stated(*(f"spouse_{key}" for key in AGE_KEYS))
        spouse_alone = has_spouse & ~columns.filled("spouse_share")
        share_alone = ~has_spouse & columns.stated("spouse_share") & (read_shares(columns, "spouse_share") > 0)
        return cls(
            statuses=sorted(set(words[read_status(columns) == Status.UNKNOWN])),
            columns=[shown(title) for title, name in columns.watched.items() if says_something(columns, name).any()],
            half_a_spouse=bool(np.any(spouse_alone | share_alone)),
        )

    @classmethod
    def of_format_2(cls, warnings: Sequence[str]) -> Self:
        """Return those of a pool that was started in format 2, whose only record of them is its warnings.

        The words that are looked for are those of that release, and never change.
        """
        of_columns = " ".join(warning for warning in warnings if "look as if they change money" in warning)
        return cls(
            statuses=[quoted or bare for warning in warnings for quoted, bare in _OFFERED_CODE.findall(warning)],
            columns=_QUOTED.findall(of_columns),
            half_a_spouse=any("there is a spouse" in warning for warning in warnings),
        )
