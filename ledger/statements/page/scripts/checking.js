// Holds a statement against a head: its chain of periods, its proofs, and then its rows.

/** Return the statement in a file's bytes once all of it follows from the head. Otherwise throw a `Fault`. */
function verify(bytes, head) {
  const statement = readStatement(bytes);
  if (!statement.entries.length) throw new Fault("misfit");
  const first = statement.entries.map((entry) => entry.serial).reduce(smaller);
  const roots = provedRoots(statement, first, head);
  checkEntries(statement, roots);
  const last = first + BigInt(statement.periods.length - 1);
  checkRows(statement, new ProvedFigures(statement, roots), last);
  return statement;
}

/** Return the head after all that the period with this serial number added to it. */
function headAfter(head, serial, link) {
  if (link.upgrade) head = closedHead(head, link.upgrade);
  if (link.opening) head = openedHead(head, serial, link.opening.root, link.opening.digest);
  for (const operator of link.hand_overs) head = handedHead(head, operator);
  if (link.root && link.digest) return nextHead(head, serial, link.root, link.digest);
  if (link.root || link.digest) throw new Fault("misfit");
  return head;
}

/** Return the roots of each period by its serial number, once they are shown to lead to the head. */
function provedRoots(statement, first, head) {
  const roots = new Map();
  let reached = statement.previous_head;
  for (const [later, link] of statement.periods.entries()) {
    const serial = first + BigInt(later);
    const opening = link.opening?.root ?? link.root;
    if (!opening) throw new Fault("misfit");
    roots.set(serial, { opening, latest: link.root ?? opening });
    reached = headAfter(reached, serial, link);
  }
  if (statement.seal) reached = closedHead(reached, statement.seal);
  if (reached !== head || statement.head !== head) throw new Fault("head");
  return roots;
}

/** Refuse an entry that is not under its period's root, or that stands twice. */
function checkEntries(statement, roots) {
  const seen = new Set();
  for (const entry of statement.entries) {
    const kind = kindOf(entry);
    if (!kind || kind.since_format > statement.format || !roots.has(entry.serial)) throw new Fault("misfit");
    const { opening, latest } = roots.get(entry.serial);
    const leaf = entryLeaf(entry, statement.member);
    const root = kind.at_opening ? opening : latest;
    if (rootOf(leaf, entry.proof) !== root) throw new Fault("proof", { year: entry.year });
    if (seen.has(leaf)) throw new Fault("incomplete");
    seen.add(leaf);
  }
}

/** The accounts' figures, each shown to be under its period's root. It notes which of them the rows use. */
class ProvedFigures {
  constructor(statement, roots) {
    this.accounts = new Map();
    this.used = new Set();
    for (const proved of statement.accounts) {
      const figures = readFigures(proved.figures);
      const serial = serialOf(figures, statement.periods_per_year);
      if (!roots.has(serial) || figures.periods_per_year !== statement.periods_per_year) throw new Fault("misfit");
      const root = rootOf(figuresLeaf(proved.figures), proved.proof);
      if (root !== roots.get(serial).latest) throw new Fault("proof", { year: figures.year });
      this.accounts.set(`${serial} ${figures.account}`, figures);
    }
  }

  has(serial, account) {
    return this.accounts.has(`${serial} ${account}`);
  }

  /** Return the figures of an account in a period. */
  of(serial, account) {
    const figures = this.accounts.get(`${serial} ${account}`);
    if (!figures) throw new Fault("misfit");
    this.used.add(figures);
    return figures;
  }
}

/** Work the rows out again. Refuse a cell that differs, and figures that no row needs. */
function checkRows(statement, figures, last) {
  const rows = memberRows(statement, figures, last);
  const usesAllFigures = figures.used.size === statement.accounts.length;
  if (!rows.length || rows.length !== statement.rows.length || !usesAllFigures) throw new Fault("misfit");
  for (const [place, proved] of rows.entries()) {
    const shown = statement.rows[place];
    for (const column of [...Object.keys(proved), ...Object.keys(shown)]) {
      const agrees = column in proved && (shown[column] ?? null) === proved[column];
      if (!agrees) throw new Fault("row", { year: proved.year });
    }
  }
}

/** Return the keys of the sentences that say what was proved: first the verdict, and then its limits. */
function verdictOf(statement) {
  const first = statement.rows[0];
  if (statement.entries.some((entry) => entry.kind === "erased")) {
    return first.paid_in === null ? ["receipt", "balance_given"] : ["receipt"];
  }
  // A run marks nobody who has left, and in format 3 an entry may follow.
  const lastKind = lastOf(inOrder(statement.entries)).kind;
  const mayGoOn = statement.format > 2n && !["mark", "balance", "fresh"].includes(lastKind);
  const verdict = mayGoOn ? "complete_to_leaving" : "complete";
  return first.events === "fresh" ? [verdict, "after_erasure"] : [verdict];
}
