"""When one design counts as better than another."""

CLEAR_ERRORS = 3
"""A difference is clear if it is more than so many standard errors. A paper makes many comparisons, so two are few."""
MATERIAL = 0.002
"""It must also be more than this share of the figure, or of 1 where the figure is itself a share."""


def clearly_above(difference: float, error: float, size: float = 1) -> bool:
    """Whether a difference is positive beyond doubt. A missing figure decides nothing."""
    return bool(difference > CLEAR_ERRORS * error and difference > MATERIAL * abs(size))
