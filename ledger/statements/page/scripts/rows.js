// A member's periods, from their entries and their accounts' figures. Each amount is rounded down.

const KIND_NAMES = [...KINDS.keys()];
const NO_PENSION = { amount: 0n, account: -1n, units: 0n };

/** Return how the last period stands. It is "dropped" if it was open when the pool was closed, and then has no row. */
function endingOf(statement) {
  if (lastOf(statement.periods).root !== null) return "settled";
  return statement.seal === null ? "open" : "dropped";
}

/** Return entries in the order in which they were numbered. No root commits to the order in a file. */
function inOrder(entries) {
  const place = (entry) => KIND_NAMES.indexOf(entry.kind);
  return [...entries].sort(
    (one, other) => Number(one.serial - other.serial) || place(one) - place(other) || Number(one.number - other.number),
  );
}

/**
 * Return the rows up to the `last` period. Refuse entries that are not all of the member's.
 *
 * A receipt ends with the member's erasure and their fresh entry at the last settlement, and may begin with a balance.
 */
function memberRows(statement, figures, last) {
  const entries = inOrder(statement.entries);
  const isReceipt = entries[entries.length - 2]?.kind === "erased" && lastOf(entries).kind === "fresh";
  const fresh = isReceipt ? entries.pop() : null;
  let ending = endingOf(statement);
  if (isReceipt && ending !== "settled") {
    last -= 1n;
    ending = "settled";
  }
  if (lastOf(entries).serial > last) throw new Fault("incomplete");

  const entriesOf = (serial) => entries.filter((entry) => entry.serial === serial);
  const member = new Member(figures, statement);
  const rows = [];
  let serial = entries[0].serial;
  if (entries[0].kind === "fresh" || (isReceipt && entries[0].kind === "balance")) {
    rows.push(member.startFrom(entriesOf(serial)));
    serial += 1n;
  }
  for (; serial <= last; serial += 1n) {
    const isSettled = serial < last || ending === "settled";
    const row = member.liveThrough(serial, entriesOf(serial), isSettled);
    if (row && (isSettled || ending === "open")) rows.push(row);
  }

  if (fresh) {
    const account = freshAccount(lastOf(entries), fresh, figures, last);
    rows.push(member.row(account, "fresh", { capital: money(fresh.amount) }));
  } else if (!isFinal(lastOf(entries), member.holding, last, ending)) {
    throw new Fault("incomplete");
  }
  return rows;
}

/** Return whether the register can have no entry after this one. An open period has a mark of everyone. */
function isFinal(entry, holding, last, ending) {
  const isOfLast = entry.serial === last;
  if (ending !== "settled") return isOfLast && entry.kind === "mark";
  return holding.state === GONE || (isOfLast && ["balance", "fresh"].includes(entry.kind));
}

const hasEnded = (holding) => holding.state === GONE || holding.state === ERASED;

/** Follows one member from period to period. */
class Member {
  constructor(figures, statement) {
    this.figures = figures;
    this.format = statement.format;
    this.perYear = statement.periods_per_year;
    this.holding = NO_HOLDING;
    this.lastPension = NO_PENSION;
    this.lastAccount = null;
  }

  /** Return the row of a statement that starts at the end of a period, with a fresh entry or a balance. */
  startFrom(entries) {
    if (entries.length !== 1) throw new Fault("misfit");
    const [entry] = entries;
    const account = this.figures.of(entry.serial, entry.account);
    if (entry.kind === "fresh") {
      this.apply(entries);
      return this.row(account, "fresh", { capital: money(entry.amount) });
    }
    this.holding = {
      state: HOLDING,
      account: entry.account,
      units: entry.units,
      lastNumber: entry.number,
      lastAmount: 0n,
    };
    return this.row(account, "balance", { capital: money(closingCapital(account, entry.units)) });
  }

  /** Apply the entries of the next period, and return its row. Someone who has left mostly has none. */
  liveThrough(serial, entries, isSettled) {
    this.apply(entries.filter((entry) => kindOf(entry).at_opening));
    const opening = this.holding;
    if (opening.state === NOBODY) throw new Fault("incomplete");
    this.apply(entries.filter((entry) => !kindOf(entry).at_opening));
    if (![...AT_REST, ERASED].includes(this.holding.state)) throw new Fault("incomplete");
    if (hasEnded(opening)) return this.rowAfterLeaving(serial, entries, isSettled);

    const account = this.figures.of(serial, opening.account);
    const pension = {
      amount: shareOf(account.pensions, opening.units, account.units),
      account: opening.account,
      units: opening.units,
    };
    const cells = this.cellsOfEntries(entries, isSettled);
    cells.pension = money(pension.amount);
    if (account.costs !== null) cells.costs = money(costs(account, entries, opening.units));
    if (isSettled) {
      Object.assign(cells, cellsOfSettlement(account, entries, opening.units, this.holding.units));
      Object.assign(cells, whyItChanged(account, this.lastPension, pension));
    } else {
      const invested = account.capital - account.pensions - (account.costs ?? 0n);
      cells.capital = money(shareOf(invested, opening.units, account.units));
    }
    this.lastPension = pension;
    this.lastAccount = account;
    return this.row(account, eventsOf(entries), cells);
  }

  /** Return a row if a payment of someone who has left is held, returned or released. */
  rowAfterLeaving(serial, entries, isSettled) {
    this.lastPension = NO_PENSION;
    const events = eventsOf(entries);
    if (!events || !this.lastAccount) return null;
    const account = { ...this.lastAccount, ...whenOf(serial, this.perYear) };
    return this.row(account, events, { capital: money(0n), ...this.cellsOfEntries(entries, isSettled) });
  }

  /** Return the sums of a period's entries for each column that any kind has, and from format 3 their dates. */
  cellsOfEntries(entries, isSettled) {
    const cells = {};
    for (const column of MODEL.columns[this.format]) {
      const shown = entries.filter((entry) => kindOf(entry).column === column);
      cells[column] = money(sum(shown.map((entry) => entry.amount)));
    }
    if (this.format > 2n) {
      const dated = entries.filter((entry) => entry.date);
      cells.settled = isSettled;
      cells.dates = dated.map((entry) => `${entry.kind} ${dateText(entry.date)}`).join(", ");
    }
    return cells;
  }

  /** Change the holding by some entries. Refuse one that does not fit or has an unfair price. */
  apply(entries) {
    for (const entry of entries) {
      const after = follow(this.holding, entry);
      checkPrice(entry, this.holding, this.figures);
      this.holding = after;
    }
  }

  /** Return a row that has each column of its format, and nothing in those that `cells` leaves out. */
  row(account, events, cells) {
    const row = defaultsOf(MODEL.schema.$defs.Row);
    for (const column of MODEL.columns[this.format]) row[column] = null;
    const { year, period, cohort } = account;
    const health_class = MODEL.health_classes[classOf(account.account)];
    return Object.assign(row, { year, period, cohort, health_class, events }, cells);
  }
}

/** Return the words for what happened to the member in a period. */
function eventsOf(entries) {
  const events = entries.map((entry) => kindOf(entry).event).filter(Boolean);
  return [...new Set(events)].join(" ");
}

const unitsOf = (entries) => sum(entries.map((entry) => entry.units));
const closingCapital = (account, units) => shareOf(account.closing_capital, units, account.closing_units);

/** Return what a settlement gave the member, and the capital that it left them. */
function cellsOfSettlement(account, entries, openingUnits, unitsLeft) {
  const closingUnits = unitsLeft + unitsOf(entries.filter((entry) => entry.kind === "erased"));
  return {
    inheritance: money(inheritance(account, entries, openingUnits, closingUnits)),
    capital: money(closingCapital(account, closingUnits)),
    growth: account.growth === null ? null : money(shareOf(account.growth, openingUnits, account.units)),
  };
}

/** Return the member's running costs, with those of their premiums and of their surrender. */
function costs(account, entries, openingUnits) {
  let total = shareOf(account.costs, openingUnits, account.units);
  for (const entry of entries) {
    const kind = kindOf(entry);
    if (AFTER_COSTS.includes(kind.price)) {
      total += BigInt(kind.direction) * divide(entry.amount * account.contribution_cost, ONE);
    } else if (kind.figure === "SURRENDERED") {
      total += shareOf(account.surrender_costs, entry.units, account.kept_units - account.closing_units);
    }
  }
  return total;
}

/** Return the member's part of the account's inheritance. Whoever surrenders has inherited first. */
function inheritance(account, entries, openingUnits, closingUnits) {
  if (account.inheriting_units) return shareOf(account.inheritance, openingUnits, account.inheriting_units);
  const endedUnits = unitsOf(entries.filter((entry) => kindOf(entry).figure === "TO_HEIRS"));
  const surrenderedUnits = unitsOf(entries.filter((entry) => kindOf(entry).figure === "SURRENDERED"));
  const toSurvivors = larger(account.inheritance - account.death_benefits, 0n);
  const forHeirs = shareOf(account.death_benefits, endedUnits, account.ended_units);
  const asSurvivor = shareOf(toSurvivors, closingUnits + surrenderedUnits, account.kept_units);
  return forHeirs + asSurvivor;
}

/** Return the change of the member's pension and its factors. What comes of the member's own move is in the rest. */
function whyItChanged(account, before, now) {
  if (!before.amount) return {};
  const hasSameHolding = before.account === now.account && before.units === now.units;
  const onlyMemberMoved = !hasSameHolding && account.change === null;
  const factors = {};
  for (const column of MODEL.change_columns) factors[column] = onlyMemberMoved ? ONE : account[column];
  if (!hasSameHolding) {
    const explained = factors.change_investment * factors.change_mortality * factors.change_basis;
    factors.change = divide(now.amount * ONE, before.amount);
    factors.change_rest = explained ? divide(factors.change * ONE ** 3n, explained) : ONE;
  }
  const known = Object.entries(factors).filter(([, value]) => value !== null);
  return Object.fromEntries(known.map(([column, value]) => [column, factor(value)]));
}

/** Return the account of a receipt's fresh entry, which must be worth what the member held, to the millionth. */
function freshAccount(erased, fresh, figures, last) {
  const standard = standardAccount(erased.account);
  const capital = closingCapital(figures.of(last, erased.account), erased.units);
  const unitsDue = erased.account === standard ? erased.units : 0n;
  const isInTime = erased.serial === last && fresh.serial === last;
  const isOfThisErasure = isInTime && fresh.account === standard && fresh.number === 1n;
  const isWorthTheSame = erased.amount === capital && fresh.amount === capital && fresh.units === unitsDue;
  if (!isOfThisErasure || !isWorthTheSame) throw new Fault("erasure");
  return figures.of(last, standard);
}
