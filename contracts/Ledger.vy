# pragma version ==0.4.3
"""
@title The ledger of a tontine
@notice Takes each account's basis at the opening of a period, and later the returns and the deaths. It computes every
        pension, estate and inheritance itself, logs them, and folds them into one running hash, the head.
        It holds no money and no member's data.
@dev The ledger stores hashes in place of accounts. `open_period` seals the accounts' moves and bases in one hash, and
     the last settlement has left another of their balances. `settle_period` is handed both back, with the totals that
     it needs in advance, such as the sum of all estates. It works out each account, and settles the period only if it
     arrives at those two hashes and those totals. Each step takes as many pages as it needs.
"""

from . import settlement
from .books import corridor
from .books import opening
from .books import packing
from .books import records
from .books import sharing
from .rules import dispatch

# The most accounts, and the most words, on one page.
PAGE: constant(uint256) = 192
WORDS: constant(uint256) = 640

# The stages. Those that end in ING last from a step's first page to its last.
READY: constant(uint256) = 0
OPENING: constant(uint256) = 1
OPEN: constant(uint256) = 2
SETTLING: constant(uint256) = 3
CLOSING: constant(uint256) = 4
CLOSED: constant(uint256) = 5
WAITING: constant(uint256) = 6  # for the ledger that this one succeeds to be closed
STAGES: constant(uint256) = 8

# What sets these two steps of the head apart from all others.
OPENED: constant(uint256) = 1
HANDED_OVER: constant(uint256) = 2

# The length of the terms of a ledger that this one can succeed. They are the first of this one's.
EARLIER_TERMS_BYTES: constant(uint256) = 21 * 32


interface Predecessor:
    def operator() -> address: view
    def stage() -> uint256: view
    def period() -> uint256: view
    def head() -> bytes32: view
    def adjustment() -> records.Adjustment: view
    def reserves() -> records.Reserves: view


# What a settlement carries from page to page.
struct Progress:
    announced: bytes32  # the hash of the outcome, root and totals, which every page repeats
    sealed: bytes32  # this and the next must end as the stored hashes of the same names
    balances: bytes32
    closings: bytes32  # the next period's `balances`
    digest: bytes32  # of the endings, and of all that has been worked out
    cursor: uint256  # the lowest account that may still come
    sums: records.Sums


struct Closing:
    account: uint256
    balance: uint256[2]


event Agreed:
    terms: records.Terms

event Succeeds:
    predecessor: address
    balances: bytes32

event Opened:
    period: indexed(uint256)
    head: bytes32

event HandedOver:
    operator: address
    head: bytes32

event Computed:
    period: indexed(uint256)
    results: DynArray[packing.Result, PAGE]

event Adjusted:
    period: indexed(uint256)
    adjustment: records.Adjustment
    reserves: records.Reserves

event Settled:
    period: indexed(uint256)
    root: bytes32
    digest: bytes32
    head: bytes32

event Closed:
    seal: bytes32
    head: bytes32


roots: public(HashMap[uint256, bytes32])  # by year, the register's root of its latest settled period
final_balances: HashMap[uint256, uint256[2]]

operator: public(address)
terms: public(records.Terms)
position: uint256  # the period times STAGES, plus the stage. Each step needs both, and one slot costs less than two
head: public(bytes32)
adjustment: public(records.Adjustment)
reserves: public(records.Reserves)

balances: bytes32  # the running hash of the accounts that have members
sealed: bytes32  # the running hash of the opening
progress: Progress
terms_hash: bytes32
predecessor: public(Predecessor)


@deploy
def __init__(terms: records.Terms, predecessor: Predecessor, balances: bytes32):
    """
    @param predecessor The ledger of format 2 that this one succeeds, or zero for a new pool. Nothing can be opened here
           until that one is closed, with this one's address as its seal. So it can have only one successor.
    @param balances The running hash of the predecessor's balances. It does not show that, so an audit checks it.
    """
    self.operator = msg.sender
    self._agree(terms)
    if predecessor.address == empty(address):
        self._go_to(terms.start_year * terms.periods_per_year + terms.periods_skipped, READY)
        self.head = self.terms_hash
        return

    assert staticcall predecessor.operator() == msg.sender, "ledger: only the operator"
    assert staticcall predecessor.stage() == OPEN, "ledger: the predecessor is not open"
    earlier_terms: Bytes[EARLIER_TERMS_BYTES] = raw_call(
        predecessor.address, method_id("terms()"), max_outsize=EARLIER_TERMS_BYTES, is_static_call=True
    )
    assert keccak256(concat(earlier_terms, empty(bytes32))) == self.terms_hash, "ledger: not the predecessor's terms"
    self.predecessor = predecessor
    self.head = keccak256(abi_encode(staticcall predecessor.head(), self))
    self.adjustment = staticcall predecessor.adjustment()
    self.reserves = staticcall predecessor.reserves()
    self.balances = balances
    self._go_to(staticcall predecessor.period(), WAITING)
    log Succeeds(predecessor=predecessor.address, balances=balances)


@external
def amend(terms: records.Terms):
    """
    @notice Changes costs, interest and the like from the next opening on. What makes the pool what it is stays.
    """
    self._check(self.position // STAGES, READY, READY)
    old: records.Terms = self.terms
    assert terms.rule == old.rule and terms.funds == old.funds and terms.dividend == old.dividend, "ledger: a fixed term"
    assert terms.start_year == old.start_year and terms.periods_per_year == old.periods_per_year, "ledger: a fixed term"
    assert terms.adjusts_each_period == old.adjusts_each_period and terms.periods_skipped == old.periods_skipped, "ledger: a fixed term"
    self._agree(terms)


@external
def open_period(period: uint256, last: bool, root: bytes32, page: DynArray[uint256, WORDS]):
    """
    @notice Seals the moves and the basis of each account, in ascending order, before any death is known.
    @param last Whether this page ends the opening. It then moves the head, which so binds the terms, accounts and root.
    @param root The Merkle root of the opening's entries in the register. That of the last page counts.
    """
    if self.position % STAGES == WAITING:
        assert staticcall self.predecessor.head() == self.head, "ledger: the predecessor has not given way"
        self._go_to(self.position // STAGES, READY)
    sealed: bytes32 = self.sealed if self._check(period, READY, OPENING) else empty(bytes32)
    for word: uint256 in page:
        sealed = keccak256(abi_encode(sealed, word))
    self.sealed = sealed
    self._go_to(period, OPEN if last else OPENING)
    if last:
        digest: bytes32 = keccak256(abi_encode(self.terms_hash, sealed))
        self.head = keccak256(abi_encode(self.head, OPENED, period, root, digest))
        log Opened(period=period, head=self.head)


@external
def hand_over(period: uint256, operator: address):
    """
    @notice Hands the ledger to another key while `period` is open. The present key can then sign nothing.
    """
    self._check(period, OPEN, OPEN)
    assert operator != empty(address) and operator != msg.sender, "ledger: not a new key"
    self.operator = operator
    self.head = keccak256(abi_encode(self.head, HANDED_OVER, operator))
    log HandedOver(operator=operator, head=self.head)


@external
def settle_period(
    period: uint256,
    last: bool,
    outcome: records.Outcome,
    root: bytes32,
    totals: records.Totals,
    page: DynArray[uint256, WORDS],
    balances: DynArray[uint256[2], PAGE],
):
    """
    @notice Works out each account's pension, growth, estate and inheritance. The last page settles the period.
    @param root The Merkle root of the period's entries in the register.
    @param page The words of the opening again, with each account's endings among them.
    @param balances For each of these accounts, what the last settlement left. A new account has zeros.
    """
    p: Progress = empty(Progress)
    announced: bytes32 = keccak256(abi_encode(outcome, root, totals))
    if self._check(period, OPEN, SETTLING):
        p = self.progress
        assert p.announced == announced, "ledger: the outcome has changed"
    p.announced = announced

    common: records.Period = self._common(period, outcome, totals)
    common.sums = p.sums
    adjustment: records.Adjustment = empty(records.Adjustment)
    reserves: records.Reserves = empty(records.Reserves)
    if common.is_corridor:
        adjustment = corridor.adjust(common, self.reserves)
        common, reserves = corridor.grow(common, adjustment, self.reserves, outcome.credit)

    a: records.Account = empty(records.Account)
    results: DynArray[packing.Result, PAGE] = []
    for word: uint256 in page:
        if word < packing.FIRST_ENDING or word >= packing.PAST_ENDINGS:
            p.sealed = keccak256(abi_encode(p.sealed, word))
        else:
            p.digest = keccak256(abi_encode(p.digest, word))
        if word >= packing.FIRST_EXTRA:
            a = packing.with_word(a, word)
            continue

        balance: uint256[2] = balances[len(results)]
        a = packing.completed(a, word, balance)
        assert a.number >= p.cursor, "ledger: accounts out of order"
        p.cursor = unsafe_add(a.number, 1)
        if balance[0] | balance[1] != 0:
            p.balances = keccak256(abi_encode(p.balances, a.number, balance))

        o: records.Opening = opening.open_account(common, a)
        s: records.Sharing = sharing.settle_account(common, a, o)
        result: packing.Result = packing.result(o, s)
        results.append(result)
        p.digest = keccak256(abi_encode(p.digest, result))
        if s.closing.alive != 0:
            p.closings = keccak256(abi_encode(p.closings, a.number, result.closing))

        if a.basis.payout != records.FUND:
            common.sums.totals.estates = unsafe_add(common.sums.totals.estates, s.estate)
            common.sums.totals.weights = unsafe_add(common.sums.totals.weights, s.weight)
            common.sums.inherited = unsafe_add(common.sums.inherited, s.inheritance)
        if a.has_transfers:
            common.sums.moved_members += a.moves.moved_members
            common.sums.moved_capital += a.moves.moved_capital
            common.sums.moved_pension += a.moves.moved_pension
        if common.is_corridor:
            common.sums = corridor.counted(common.sums, outcome.growth[0], a, o, s)
        a = empty(records.Account)
    assert len(page) == 0 or page[len(page) - 1] < packing.FIRST_EXTRA, "ledger: the page ends inside an account"
    log Computed(period=period, results=results)

    p.sums = common.sums
    if last:
        self._settle(common, p, outcome, root, adjustment, reserves)
    else:
        self.progress = p
        self._go_to(period, SETTLING)


@external
def close(period: uint256, last: bool, seal: bytes32, page: DynArray[Closing, PAGE]):
    """
    @notice Ends the ledger for good, and stores the last balances for anyone to read. If `period` is open, its
            opening is dropped, though the head still binds it.
    @param seal A hash of whatever else the head is to vouch for. That of the last page counts.
    """
    balances: bytes32 = empty(bytes32)
    if self._check(period, OPEN if self.position % STAGES == OPEN else READY, CLOSING):
        balances = self.progress.balances
    for closing: Closing in page:
        balances = keccak256(abi_encode(balances, closing))
        self.final_balances[closing.account] = closing.balance
    if not last:
        self.progress.balances = balances
        self._go_to(period, CLOSING)
        return
    assert balances == self.balances, "ledger: not the last balances"
    self.head = keccak256(abi_encode(self.head, seal))
    self._go_to(period, CLOSED)
    log Closed(seal=seal, head=self.head)


@external
@view
def period() -> uint256:
    """
    @return The period to settle next: its year times the periods of a year, plus those before it in the year.
    """
    return self.position // STAGES


@external
@view
def stage() -> uint256:
    return self.position % STAGES


@external
@view
def year() -> uint256:
    """
    @return The year of the period to settle next.
    """
    return self.position // STAGES // self.terms.periods_per_year


@external
@view
def account(number: uint256) -> (uint256, uint256, uint256, uint256):
    """
    @return The members, capital, units and held pension with which an account ended.
    """
    assert self.position % STAGES == CLOSED, "ledger: not closed yet"
    b: records.Balance = packing.completed(empty(records.Account), 0, self.final_balances[number]).before
    return b.alive, b.capital, b.units, b.pension


@internal
@view
def _common(period: uint256, outcome: records.Outcome, totals: records.Totals) -> records.Period:
    """
    @notice What holds for all accounts in a period.
    """
    factors: uint256 = outcome.credit
    for growth: uint256 in outcome.growth:
        factors |= growth
    assert (factors >> 80) | (totals.estates >> 84) | (totals.weights >> 172) == 0, "ledger: too large"

    common: records.Period = empty(records.Period)
    common.terms = self.terms
    common.growth = outcome.growth
    common.totals = totals
    common.lowest_annuity = settlement.ONE + common.terms.pension_cost
    first: uint256 = common.terms.start_year * common.terms.periods_per_year + common.terms.periods_skipped
    common.starts_year = period % common.terms.periods_per_year == 0 or period == first
    common.ends_year = (period + 1) % common.terms.periods_per_year == 0
    common.adjusts = common.starts_year or common.terms.adjusts_each_period != 0
    common.is_corridor = common.terms.rule == corridor.RULE
    common.grows_alike = common.terms.funds == 1 and not common.is_corridor
    adjusts_next: bool = common.ends_year or common.terms.adjusts_each_period != 0
    common.holds = common.is_corridor or common.terms.dividend != 0 or not adjusts_next
    return common


@internal
def _settle(
    common: records.Period, p: Progress, outcome: records.Outcome, root: bytes32, adjustment: records.Adjustment, reserves: records.Reserves
):
    """
    @notice Checks all that the pages took on trust, and moves the head.
    """
    assert p.sealed == self.sealed, "ledger: not what was opened"
    assert p.balances == self.balances, "ledger: not the last balances"
    assert p.sums.moved_members | p.sums.moved_capital | p.sums.moved_pension == 0, "ledger: moves do not balance"
    assert keccak256(abi_encode(p.sums.totals)) == keccak256(abi_encode(common.totals)), "ledger: the totals are wrong"

    period: uint256 = self.position // STAGES
    digest: bytes32 = keccak256(abi_encode(common.terms, outcome, p.sealed, p.digest))
    if common.is_corridor:
        reserves = corridor.closing_reserves(reserves, outcome.growth[0], p.sums)
        self.adjustment = adjustment
        self.reserves = reserves
        digest = keccak256(abi_encode(digest, adjustment, reserves))
        log Adjusted(period=period, adjustment=adjustment, reserves=reserves)
    self.balances = p.closings
    self.roots[period // common.terms.periods_per_year] = root
    self.head = keccak256(abi_encode(self.head, period, root, digest))
    self._go_to(period + 1, READY)
    log Settled(period=period, root=root, digest=digest, head=self.head)


@internal
def _agree(terms: records.Terms):
    assert terms.rule < dispatch.RULES, "ledger: unknown rule"
    assert 0 < terms.funds and terms.funds <= records.MAX_FUNDS, "ledger: too many funds, or none"
    assert terms.periods_per_year in [1, 2, 4, 12], "ledger: unknown period"
    assert terms.periods_skipped < terms.periods_per_year, "ledger: the year has no such period"
    shares: uint256[5] = [terms.contribution_cost + terms.safety_share, terms.asset_cost, terms.pension_cost, terms.surrender_cost, terms.dividend]
    for share: uint256 in shares:
        assert share <= settlement.ONE, "ledger: a share above 100 %"
    if terms.rule == corridor.RULE:
        assert terms.funds == 1 and terms.dividend == 0 and corridor.is_lawful(terms), "ledger: unlawful corridor"
    else:
        assert terms.safety_share == 0, "ledger: only the corridor has a safety reserve"
    self.terms = terms
    self.terms_hash = keccak256(abi_encode(terms))
    log Agreed(terms=terms)


@internal
def _go_to(period: uint256, stage: uint256):
    self.position = period * STAGES + stage


@internal
@view
def _check(period: uint256, before: uint256, during: uint256) -> bool:
    """
    @notice Lets a step's page pass if the ledger is in the stage `before` the step, or `during` it.
    @return Whether the step has had a page already.
    """
    assert msg.sender == self.operator, "ledger: only the operator"
    due: uint256 = self.position // STAGES
    stage: uint256 = self.position % STAGES
    assert stage != CLOSED, "ledger: closed"
    assert period >= due, "ledger: the period is settled"
    assert period == due and (stage == before or stage == during), "ledger: out of order"
    return stage != before
