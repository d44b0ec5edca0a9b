"""The factor that the corridor's savers are to be credited. The contract takes it as given, so audits recompute it."""

from decimal import Context, Decimal, localcontext

from ledger.model.records import ONE, Terms

_LARGEST_LOG_RETURN = 20


def crediting_factor(terms: Terms, savers_capital: int, savers_reserve: int) -> int:
    """exp(μ + speed·(ρ − target)) rounded down, with ρ = ln(assets / capital). In decimals, so alike everywhere."""
    if savers_capital == 0:
        return 0
    with localcontext(Context(prec=40)):
        ratio = (Decimal(savers_capital + savers_reserve) / savers_capital).ln()
        log_return = (terms.drift + terms.reserve_speed * (ratio - Decimal(terms.reserve_target) / ONE)) / ONE
        return int(min(log_return, Decimal(_LARGEST_LOG_RETURN)).exp() * ONE)
