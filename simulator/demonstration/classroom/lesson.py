"""What students and the lecturer can do, as the transactions that it takes. Only one thread may use a lesson."""

import secrets
from dataclasses import dataclass

from ledger.chains.signing import Account
from ledger.self_running import DAY
from simulator.demonstration.classroom import fate
from simulator.demonstration.classroom.chronicle import Chronicle
from simulator.demonstration.classroom.names import checked_name, in_sentence, is_taken
from simulator.demonstration.stage import MARKET, STRANGER, StagedPool
from simulator.errors import InputError
from simulator.scenario import MONEY, Scenario

PLACES = 80
"""How many students can join. The computer's players come on top."""
AGES = range(75, 96)
TOKENS = range(1_000, 100_001)
_ROLES = {MARKET: "The founder", STRANGER: "A stranger"}


@dataclass
class Player:
    """A student, or a member whom the computer plays. Their name is only ever shown: keys go by number."""

    number: int
    name: str
    is_student: bool
    key: str
    address: str
    dies_at: float
    """In calendar years. No page shows it."""

    @property
    def family(self) -> str:
        """The key of the player's first heir."""
        return f"family of {self.key}"


class Lesson(StagedPool):
    """A pool whose clock rests in the spring of each year, when pensions are due and members may vote."""

    def __init__(self, scenario: Scenario, rpc: str | None) -> None:
        super().__init__(scenario, rpc, AGES.start)
        self.scenario = scenario
        self.players: list[Player] = []
        self.students: dict[str, Player] = {}
        """By the secret that their browser holds."""
        self.finished = False
        self.left_over: tuple[int, int] = (0, 0)
        """The tokens that the vault, and of those the pool, still held at the end."""
        self.progress: str | None = None
        """What a step is doing now. Any thread may read this."""
        self._market_year = self.year
        self._paid_off: set[int] = set()
        self.chronicle = Chronicle(self)
        self.chronicle.catch_up()

    def new_account(self) -> Account:
        """Return a random key, so that a student who can reach the node still cannot sign for another."""
        return Account(secrets.token_bytes(32))

    def labels(self) -> dict[str, str]:
        """Return what the pages call each address."""
        names = dict(_ROLES)
        for player in self.players:
            names |= {player.key: in_sentence(player.name), player.family: f"{in_sentence(player.name)}’s family"}
        contracts = {self.pool.address: "Pool", self.vault.address: "Vault", self.token.address: "Token"}
        return {key.address: names.get(name, name) for name, key in self.keys.items()} | contracts

    def player(self, number: object) -> Player:
        """Return the player whom a request names."""
        return self.players[_whole(number, range(len(self.players)), "The member's number")]

    # A student's actions

    def join(self, secret: str, name: object, age: object, tokens: object) -> None:
        """Give a student a key and play money, and pay it in. Asking twice makes one member."""
        if secret in self.students:
            return
        if len(self.students) >= PLACES:
            raise InputError(f"All {PLACES} places are taken. Share a phone with a neighbour.")
        age = _whole(age, AGES, "The age")
        tokens = _whole(tokens, TOKENS, "The money")
        name = checked_name(name, (player.name for player in self.players))
        self.students[secret] = self._enter(name, age, tokens * MONEY, is_student=True)

    def claim(self, player: Player) -> None:
        """Collect the pensions that are due."""
        self.send(player.key, self.pool, "claim", player.address, player.address, False)

    def name_heir(self, player: Player, heir: object) -> None:
        """Name another player as the heir or, with None, the player's own family."""
        key = player.family if heir is None else self.player(heir).key
        if key == player.key:
            raise InputError("You cannot be your own heir. Choose someone else.")
        self.send(player.key, self.pool, "name_heir", self.address(key))

    def refute(self, player: Player) -> None:
        """Show that the player is alive."""
        self.send(player.key, self.pool, "refute")

    def vote(self, player: Player, attestor: object) -> None:
        """Vote to replace an attestor. The computer's players follow once most students have voted."""
        if not isinstance(attestor, str) or attestor not in self.attestors:
            raise InputError("That attestor has no seat any more. Choose one from the list.")
        seat = self.attestors.index(attestor)
        successor = f"Attestor {int(attestor.split()[1]) + len(self.attestors)}"
        old = self.address(attestor)
        new = self.address(successor)
        for voter in [player, *self._followers(player, old)]:
            receipt = self.send(voter.key, self.pool, "vote_to_replace", old, new)
            if self.pool.events(receipt, "AttestorReplaced"):
                self.attestors[seat] = successor
                break

    def _followers(self, player: Player, attestor: str) -> list[Player]:
        """Return the computer's players who follow this player's vote against the attestor at this address."""
        voters = [each for each in self.living() if self.chronicle.accounts[each.address].capital_shares]
        voted = {*self.chronicle.votes.get(attestor, {}), player.address}
        students = [voter for voter in voters if voter.is_student]
        students_in_favour = [student for student in students if student.address in voted]
        if 2 * len(students_in_favour) <= len(students):
            return []
        return [voter for voter in voters if not voter.is_student and voter.address not in voted]

    # The lecturer's actions

    def add_computer_players(self) -> None:
        """Let the members of the narrated demonstration join, except where their name is taken."""
        members = self.scenario.members
        for name, place, tokens in zip(members.names, members.cohort.tolist(), members.capital.tolist(), strict=True):
            cohort = self.scenario.cohorts[place]
            if not is_taken(name, (player.name for player in self.players)):
                self._enter(name, cohort.entry_year - cohort.birth_year, tokens, is_student=False)

    def step(self) -> None:
        """Live the open year to its end, settle it and open the next. After a failure, this goes on where it was."""
        if self.finished:
            raise InputError("The pool has ended. Start the command again for a new lesson.")
        if not self.players:
            raise InputError("Nobody has joined yet. Wait for a student, or add the computer's players.")
        try:
            self._step()
        finally:
            self.progress = None

    def _step(self) -> None:
        # Someone is due a payment here only if the last step broke off, and then that step is all there is to finish.
        if not self._pay_out() and not self.chronicle.closed:
            self._live(self.chronicle.year)
            self._turn(self.chronicle.year)
            self._pay_out()
        if self.chronicle.closed:
            self._finish()
        else:
            self.wait_until(self.chain.time() + self.terms.refutation)  # members vote only after the vetting

    def living(self) -> list[Player]:
        """Return the players who take part in the open year, and are not reported dead."""
        present = self.chronicle.in_pool()
        return [player for player in self.players if player.address in present and not present[player.address].died]

    def _enter(self, name: str, age: int, tokens: int, is_student: bool) -> Player:
        """Make a player with a key and a time of death, and have them pay in."""
        if self.chronicle.closed:
            raise InputError("The pool has ended, so nobody can join.")
        number = len(self.players)
        year = self.terms.next_year(self.chain.time())
        key = f"Entrant {len(self.keys)}"  # never that of an earlier attempt that failed
        dies_at = fate.time_of_death(self.scenario, number, age, year)
        player = Player(
            number=number, name=name, is_student=is_student, key=key, address=self.address(key), dies_at=dies_at
        )
        self.pay_in(key, player.family, year - age, tokens)
        self.players.append(player)
        return player

    def _live(self, year: int) -> None:
        """Report a year's deaths in their order, and move the market once."""
        last_day = self.terms.begins(year + 1) - DAY
        in_time = self.chain.time() < last_day + self.terms.reporting  # it is, unless a step broke off
        dying = [player for player in self.living() if in_time and player.dies_at < year + 1]
        for count, player in enumerate(sorted(dying, key=lambda player: player.dies_at), 1):
            self.progress = f"Reporting death {count} of {len(dying)}"
            self.wait_until(min(self.time_of(player.dies_at), last_day))
            self.attest("attest_death", player.address, year)
        if self._market_year < year:
            self.wait_until(last_day)
            self.move_market(fate.growth(self.scenario, year))
            self._market_year = year
        self.chronicle.catch_up()

    def _turn(self, year: int) -> None:
        """Agree the next year's basis, if anyone is left, and settle this year."""
        self.progress = "Opening the pool" if year < self.terms.first_year else f"Settling {year}"
        last = all(account.died for account in self.chronicle.accounts.values())
        if not last and self.pool.read("basis_at", year + 1, self.terms.last_age) == (0, 0):
            self.attest("attest_basis", year + 1, *self.basis)
        self.settle(year, last)
        self.chronicle.catch_up()

    def _pay_out(self) -> bool:
        """Have heirs and the computer's players claim what is theirs, and return whether any did."""
        self.progress = "Paying what is due"
        signers = {key.address: name for name, key in self.keys.items()}
        sent = len(self.receipts)
        for player in self.players:
            account = self.chronicle.accounts[player.address]
            if account.gone and player.number not in self._paid_off:
                *_, paid_off = self.pool.read("account", player.address)
                if not paid_off:
                    self.send(signers[account.heir], self.pool, "claim", player.address, account.heir, False)
                self._paid_off.add(player.number)
            elif account.due_shares and not account.died and (self.chronicle.closed or not player.is_student):
                self.claim(player)
        return len(self.receipts) > sent

    def _finish(self) -> None:
        """Have the last claimant sweep the pool, and record what is left over."""
        last = self.pool.read("last_claimant")
        claimant = next(name for name, key in self.keys.items() if key.address == last)
        self.send(claimant, self.pool, "sweep", last, False)
        in_pool = self.vault.read("maxWithdraw", self.pool.address)
        self.left_over = self.token.read("balanceOf", self.vault.address), in_pool
        self.finished = True


def _whole(given: object, allowed: range, what: str) -> int:
    if type(given) is not int or given not in allowed:
        raise InputError(f"{what} must be a whole number from {allowed.start:,} to {allowed.stop - 1:,}.")
    return given
