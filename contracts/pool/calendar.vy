# pragma version ==0.4.3
"""
@title The pool's years and deadlines
@notice A year's deaths may be reported until REPORTING after its end, and each report may be refuted for
        REFUTATION. So every report is final by the time the year may be settled.
"""

YEAR: public(constant(uint256)) = 31_556_952  # the Gregorian mean, in seconds

FIRST_YEAR: public(immutable(uint256))
START: public(immutable(uint256))
REPORTING: public(immutable(uint256))
REFUTATION: public(immutable(uint256))
SILENCE: public(immutable(uint256))


@deploy
def __init__(first_year: uint256, start: uint256, reporting: uint256, refutation: uint256, silence: uint256):
    assert first_year >= 1000 and first_year <= 9999, "pool: not a four-digit year"
    assert start > block.timestamp, "pool: start has passed"
    assert refutation >= 7 * 86_400, "pool: under a week to refute"
    assert reporting + refutation <= YEAR // 2, "pool: settlement too late"
    # Votes for a death lapse after REFUTATION, so no report can still be refuted once the attestors are silent.
    assert silence >= 2 * refutation, "pool: silence too short"
    assert silence <= YEAR, "pool: silence too long"
    FIRST_YEAR = first_year
    START = start
    REPORTING = reporting
    REFUTATION = refutation
    SILENCE = silence


@internal
@view
def next_year() -> uint256:
    """
    @notice The first year that has not begun, and in which nobody can have died yet.
    """
    if block.timestamp < START:
        return FIRST_YEAR
    return FIRST_YEAR + (block.timestamp - START) // YEAR + 1


@internal
@view
def reports_close(year: uint256, opened_at: uint256) -> uint256:
    """
    @notice A year that was opened only after its end counts from its opening, so that it too has its reports and
            its vetting.
    """
    return max(START + (year + 1 - FIRST_YEAR) * YEAR, opened_at) + REPORTING


@internal
@view
def settlement_time(year: uint256, opened_at: uint256) -> uint256:
    if year < FIRST_YEAR:
        return START  # Nobody was in the pool, so there are no reports to wait for.
    return self.reports_close(year, opened_at) + REFUTATION
