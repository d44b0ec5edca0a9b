// Follows a member from entry to entry. Each kind leads from some states of a holding to another.

const { NOBODY, HOLDING, GONE, ERASED, MOVING, RETURNING, DYING, AT_REST } = MODEL.states;
const NO_HOLDING = { state: NOBODY, account: -1n, units: 0n, lastNumber: 0n, lastAmount: 0n };

/** Return the holding after an entry. It must have the member's next number, and give up what they hold, or a part. */
function follow(before, entry) {
  const kind = kindOf(entry);
  const nextNumber = before.lastNumber + (kind.numbered ? 1n : 0n);
  const mayChooseAccount = kind.chooses_account && before.state !== HOLDING;
  const fits =
    before.state in kind.leads &&
    entry.number === nextNumber &&
    entry.units === unitsDue(before, entry) &&
    (entry.account === before.account || mayChooseAccount);
  if (!fits) throw new Fault("incomplete");

  const state = kind.leads[before.state];
  return {
    // Only a member with no units has still to arrive.
    state: state === RETURNING && entry.units ? HOLDING : state,
    account: entry.account,
    units: before.units + BigInt(kind.direction) * entry.units,
    lastNumber: entry.number,
    lastAmount: kind.units === "NONE" ? before.lastAmount : entry.amount,
  };
}

/** Return the units that an entry must state. Those of the dying are already their spouse's. */
function unitsDue(before, entry) {
  const rule = kindOf(entry).units;
  if (rule === "ANY") return entry.units;
  if (rule === "SOME_HELD") return smaller(entry.units, before.units);
  return rule === "NONE" || before.state === DYING ? 0n : before.units;
}

/** Return the account whose money an arriving member brings. Whoever returns from an erasure was impaired. */
function originOf(holding) {
  return holding.state === MOVING ? holding.account : impairedAccount(holding.account);
}
