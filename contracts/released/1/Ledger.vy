# pragma version ==0.4.3
"""
@title The ledger of a tontine
@notice Takes each cohort's basis at the opening of a year, and later the returns and the deaths. It computes every
        pension, estate and inheritance itself, logs them, and folds them into one running hash, the head.
        It holds no money and no member's data.
@dev A year is three passes over its cohorts, each in ascending order and in as many pages as it takes:
     `open_year`, `report` and `share`. Where one page of `report` covers the year, it shares at once.
"""

from . import settlement
from .books import accounts
from .books import fund
from .books import payouts
from .books import records
from .rules import corridor

initializes: accounts
initializes: fund

exports: (fund.adjustment, fund.reserves)

PAGE: constant(uint256) = 128
ONE: constant(uint256) = settlement.ONE

OPENING: constant(uint256) = 0
REPORTING: constant(uint256) = 1
SHARING: constant(uint256) = 2
CLOSED: constant(uint256) = 3


# Sums of the opening pass that must come out right on its last page.
struct Moves:
    carried: uint256  # cohorts with members from last year
    members: int256
    capital: int256
    pension: int256


# Estates are shared within a pot: the corridor's pensioners have the second, and everyone else the first.
struct Pots:
    estates: uint256[2]
    claims: uint256[2]
    claims_served: uint256[2]


operator: public(address)
terms: public(records.Terms)
year: public(uint256)
stage: public(uint256)
head: public(bytes32)
roots: public(HashMap[uint256, bytes32])

digest: bytes32  # the running hash of this year's records
live: uint256  # cohorts with members at the last settlement
opened: uint256  # cohorts with members at this opening
done: uint256  # of those, how many this pass has seen
cursor: uint256  # the lowest cohort that this pass may still name
announced: bytes32  # the hash of the outcome and root on the first page of `report`
moves: Moves
pots: Pots


@deploy
def __init__(terms: records.Terms):
    assert terms.rule <= corridor.RULE, "ledger: unknown rule"
    assert 0 < terms.funds and terms.funds <= records.MAX_FUNDS, "ledger: too many funds, or none"
    if terms.rule == corridor.RULE:
        assert terms.funds == 1 and corridor.is_lawful(terms.cut_to, terms.raise_to), "ledger: unlawful corridor"
    self.operator = msg.sender
    self.terms = terms
    self.year = terms.start_year
    self.head = keccak256(abi_encode(terms))
    log records.Created(terms=terms)


@external
def open_year(year: uint256, page: DynArray[records.Basis, PAGE], last: bool):
    """
    @notice Applies each cohort's moves and premiums, and fixes its q and annuity factor before any death is known.
    @param last Whether this page ends the opening. By then every cohort with members must have been named.
    """
    self._check(year, OPENING)
    terms: records.Terms = self.terms
    moves: Moves = self.moves
    digest: bytes32 = self.digest
    cursor: uint256 = self.cursor
    opened: uint256 = self.opened
    if terms.rule == corridor.RULE and cursor == 0:
        fund.start_year()

    for b: records.Basis in page:
        assert b.cohort >= cursor, "ledger: cohorts out of order"
        assert b.q <= ONE and b.annuity >= ONE + terms.pension_cost, "ledger: impossible basis"
        assert b.payout == payouts.SAVING or self._offers(terms.rule, b.payout), "ledger: not this pool's payout"
        cursor = b.cohort + 1
        a: accounts.Account = accounts.load(b.cohort)
        moves.carried += min(a.alive, 1)
        a.alive += b.entrants
        if b.moved_members != 0 or b.moved_capital != 0 or b.moved_pension != 0:
            moves.members += b.moved_members
            moves.capital += b.moved_capital
            moves.pension += b.moved_pension
            a.alive = self._moved(a.alive, b.moved_members)
            a.capital = self._moved(a.capital, b.moved_capital)
            a.pension = self._moved(a.pension, b.moved_pension)
        a.units = self._moved(a.units, b.new_units)

        safety: uint256 = settlement.scale(b.premiums, terms.safety_share)
        costs: uint256 = settlement.scale(b.premiums, terms.contribution_cost)
        new_money: uint256 = b.paid_in + (b.premiums - safety - costs)
        a.capital += new_money
        if terms.rule == corridor.RULE:
            a.pension += fund.join(b, a, new_money, safety)
        else:
            a.pension += settlement.scale(new_money, terms.dividend)

        if a.alive == 0:
            assert a.capital | a.units | a.pension == 0, "ledger: money without members"
        else:
            opened += 1
            a.payout = b.payout
            a.q = b.q
            a.pending = b.annuity
        accounts.store(b.cohort, a)
        if terms.funds > 1:
            accounts.set_portfolio(b.cohort, b.portfolio, terms.funds)
        record: records.Opening = records.Opening(
            basis=b, alive=a.alive, contributions=b.premiums - safety, costs=costs, pension=a.pension
        )
        digest = self._fold(digest, keccak256(abi_encode(record)))
        log records.Opened(year=year, record=record)

    if last:
        assert moves.carried == self.live, "ledger: a cohort is missing"
        assert moves.members == 0 and moves.capital == 0 and moves.pension == 0, "ledger: moves do not balance"
        if terms.rule == corridor.RULE:
            adjustment: records.Adjustment = fund.adjust(terms.cut_to, terms.raise_to)
            digest = self._fold(digest, keccak256(abi_encode(adjustment)))
            log records.Adjusted(year=year, record=adjustment)
        moves = empty(Moves)
        cursor = 0
        self.live = 0
        self.stage = REPORTING
    self.moves = moves
    self.digest = digest
    self.cursor = cursor
    self.opened = opened


@external
def report(year: uint256, outcome: records.Outcome, root: bytes32, page: DynArray[records.Deaths, PAGE]):
    """
    @notice Pays each cohort, grows what is left, and finds the estate of its dead.
    @param root The Merkle root of the year's entries in the register. Every page repeats it, and the outcome.
    """
    self._check(year, REPORTING)
    terms: records.Terms = self.terms
    pots: Pots = self.pots
    digest: bytes32 = self.digest
    cursor: uint256 = self.cursor
    announcement: bytes32 = keccak256(abi_encode(outcome, root))
    if self.announced == empty(bytes32):
        self.announced = announcement
        self.roots[year] = root
        digest = self._fold(digest, keccak256(abi_encode(outcome)))
        log records.Returned(year=year, record=outcome)
        if terms.rule == corridor.RULE:
            fund.fix_credit(outcome.credit, outcome.growth[0])
    assert self.announced == announcement, "ledger: the outcome has changed"

    cohorts: DynArray[uint256, PAGE] = []
    for d: records.Deaths in page:
        a: accounts.Account = self._next(d.cohort, cursor)
        cursor = d.cohort + 1
        cohorts.append(d.cohort)
        assert d.count <= a.alive, "ledger: more deaths than members"
        if d.count == a.alive or a.q == ONE:
            # At the last age the survivors leave too.
            assert d.units == a.units, "ledger: units without members"
            a.alive = 0
        else:
            assert d.units <= a.units and (d.count > 0 or d.units == 0), "ledger: not the units of the dead"
            a.alive -= d.count

        pot: uint256 = convert(a.payout >= payouts.RETIRING, uint256)
        factor: uint256 = outcome.growth[0]
        if pot == 1:
            a = fund.adjusted(a)
        elif terms.rule == corridor.RULE:
            factor = fund.reserves.credited
        elif terms.funds > 1:
            factor = accounts.growth_factor(d.cohort, outcome.growth, terms.funds)

        pensions: uint256 = payouts.pensions(a.payout, a.capital, a.pending, a.pension, terms.pension_cost)
        costs: uint256 = settlement.scale(pensions, terms.pension_cost)
        costs += settlement.scale(a.capital - pensions - costs, terms.asset_cost)
        invested: uint256 = a.capital - pensions - costs
        grown: uint256 = settlement.scale(invested, factor)
        estate: uint256 = self._of_the_dead(grown, d.units, a.units)
        if terms.rule == corridor.RULE and pot == 0:
            fund.count_savers(invested, grown)
        pots.estates[pot] += estate
        pots.claims[pot] += self._claim(terms.rule, pot, a.q, grown, estate)

        record: records.Estate = records.Estate(
            deaths=d, units=a.units, capital=a.capital, pensions=pensions, costs=costs, growth_factor=factor, grown=grown, estate=estate
        )
        digest = self._fold(digest, keccak256(abi_encode(record)))
        log records.Reported(year=year, record=record)
        a.capital = grown
        a.pending = d.units
        accounts.store(d.cohort, a)

    if self._pass_ends(len(page), cursor):
        if terms.rule == corridor.RULE:
            reserves: records.Reserves = fund.grow_reserves(outcome.growth[0])
            digest = self._fold(digest, keccak256(abi_encode(reserves)))
            log records.Reserved(year=year, record=reserves)
        self.announced = empty(bytes32)
        self.stage = SHARING
    self.pots = pots
    self.digest = digest
    if len(page) == self.opened:
        self._share(cohorts)


@external
def share(year: uint256, page: DynArray[uint256, PAGE]):
    """
    @notice Gives each cohort its inheritance. The last page settles the year and moves the head.
    """
    self._check(year, SHARING)
    self._share(page)


@external
def close(year: uint256):
    """
    @notice Ends the ledger before the opening of `year`, for good. Only a closed ledger is a finished run.
    """
    self._check(year, OPENING)
    assert self.cursor == 0, "ledger: the year is half open"
    self.stage = CLOSED
    self.head = keccak256(self.head)
    log records.Closed(head=self.head)


@external
@view
def account(cohort: uint256) -> (uint256, uint256, uint256, uint256):
    """
    @return The cohort's members, capital, units and held pension.
    """
    a: accounts.Account = accounts.load(cohort)
    return a.alive, a.capital, a.units, a.pension


@internal
def _share(page: DynArray[uint256, PAGE]):
    rule: uint256 = self.terms.rule
    year: uint256 = self.year
    pots: Pots = self.pots
    digest: bytes32 = self.digest
    cursor: uint256 = self.cursor
    live: uint256 = self.live

    for cohort: uint256 in page:
        a: accounts.Account = self._next(cohort, cursor)
        cursor = cohort + 1
        pot: uint256 = convert(a.payout >= payouts.RETIRING, uint256)
        estate: uint256 = self._of_the_dead(a.capital, a.pending, a.units)
        claim: uint256 = self._claim(rule, pot, a.q, a.capital, estate)
        inherited: uint256 = settlement.inheritance(estate, claim, pots.claims_served[pot], pots.claims[pot], pots.estates[pot])
        pots.claims_served[pot] += claim
        benefits: uint256 = settlement.death_benefits(rule, inherited, a.pending, a.units)

        pension: uint256 = a.pension
        if pot == 1:
            pension = settlement.scale(pension - self._of_the_dead(pension, a.pending, a.units), self.terms.escalation)
        elif a.pending == a.units:
            pension = 0
        capital: uint256 = a.capital - estate + inherited - benefits
        live += min(a.alive, 1)
        accounts.store(
            cohort, accounts.Account(capital=capital, units=a.units - a.pending, alive=a.alive, payout=0, pension=pension, q=a.q, pending=0)
        )
        record: records.Inheritance = records.Inheritance(
            cohort=cohort, inheritance=inherited, death_benefits=benefits, capital=capital, pension=pension
        )
        digest = self._fold(digest, keccak256(abi_encode(record)))
        log records.Shared(year=year, record=record)

    if self._pass_ends(len(page), cursor):
        self.head = keccak256(abi_encode(self.head, year, self.roots[year], digest))
        log records.Settled(year=year, root=self.roots[year], head=self.head)
        pots = empty(Pots)
        digest = empty(bytes32)
        self.opened = 0
        self.year = year + 1
        self.stage = OPENING
    self.pots = pots
    self.digest = digest
    self.live = live


@internal
@view
def _check(year: uint256, stage: uint256):
    assert msg.sender == self.operator, "ledger: only the operator"
    assert self.stage != CLOSED, "ledger: closed"
    assert year >= self.year, "ledger: the year is settled"
    assert year == self.year and stage == self.stage, "ledger: out of order"


@internal
@view
def _next(cohort: uint256, cursor: uint256) -> accounts.Account:
    assert cohort >= cursor, "ledger: cohorts out of order"
    a: accounts.Account = accounts.load(cohort)
    assert a.payout != 0, "ledger: cohort not open"
    return a


@internal
def _pass_ends(seen: uint256, cursor: uint256) -> bool:
    """
    @notice Counts a page. Open cohorts in ascending order, as many as were opened, can only be all of them.
    """
    ends: bool = self.done + seen == self.opened
    self.done = 0 if ends else self.done + seen
    self.cursor = 0 if ends else cursor
    return ends


@internal
@pure
def _offers(rule: uint256, payout: uint256) -> bool:
    if rule == corridor.RULE:
        return payout == payouts.RETIRING or payout == payouts.DRAWING
    return payout == payouts.ANNUITY or payout == payouts.DIVIDEND


@internal
@pure
def _claim(rule: uint256, pot: uint256, q: uint256, grown: uint256, estate: uint256) -> uint256:
    if pot == 1:
        return corridor.weight(grown, estate)
    return settlement.weight(settlement.SUPER_COLLECTIVE if rule == corridor.RULE else rule, q, grown, estate)


@internal
@pure
def _of_the_dead(amount: uint256, dead_units: uint256, units: uint256) -> uint256:
    return amount if dead_units == units else settlement.part(amount, dead_units, units)


@internal
@pure
def _moved(amount: uint256, change: int256) -> uint256:
    after: int256 = convert(amount, int256) + change
    assert after >= 0, "ledger: more leaves than is there"
    return convert(after, uint256)


@internal
@pure
def _fold(digest: bytes32, record: bytes32) -> bytes32:
    return keccak256(concat(digest, record))
