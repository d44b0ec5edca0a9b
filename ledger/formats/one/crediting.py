"""The factor that the corridor's savers were to be credited in format 1, which no later format can change."""

from decimal import Context, Decimal, localcontext

from ledger.formats.one.records import ONE, Terms

_LARGEST_LOG_RETURN = 20


def crediting_factor(terms: Terms, savers_capital: int, savers_reserve: int) -> int:
    """Return exp(drift + speed·(ln(assets / capital) − target)) in fixed point, rounded down.

    It is worked out in decimals, so that every machine gives the same digits.
    """
    if savers_capital == 0:
        return 0
    with localcontext(Context(prec=40)):
        assets = Decimal(savers_capital + savers_reserve)
        reserve_ratio = (assets / savers_capital).ln()
        above_target = reserve_ratio - Decimal(terms.reserve_target) / ONE
        log_return = (terms.drift + terms.reserve_speed * above_target) / ONE
        return int(min(log_return, Decimal(_LARGEST_LOG_RETURN)).exp() * ONE)
