// Holds the units of a member's entries against their money.

const { PURCHASES, SALES, AFTER_COSTS } = MODEL.prices;

// A pot is money that is shared by units. Rounding may take one entry `ownSlack` from its share, and all units together
// `sharedSlack`.

/** A member who moves arrives with what they left with. */
const SAME_MONEY = { money: 1n, units: 1n, ownSlack: 4n, sharedSlack: 0n };

/** Return what the buyers of an opening have a share in, or null where that is unknown. */
function boughtInto(account) {
  if (account.worth === null) return null;
  const unitValue = shareOf(account.worth, 1n, account.units);
  return { money: account.worth, units: account.units, ownSlack: 4n + unitValue, sharedSlack: account.slack };
}

/** Return what those who leave an account have a share in, from its figures at the last closing. */
function leftBehind(account) {
  return { money: account.closing_worth, units: account.closing_units, ownSlack: 2n, sharedSlack: 0n };
}

/** Return the rate between the capital in a fresh entry and the arrival after it. */
function returnedFrom(account) {
  const ownSlack = 3n + divide(account.closing_worth, larger(account.closing_capital, 1n));
  return { money: account.closing_worth, units: account.closing_capital, ownSlack, sharedSlack: 0n };
}

/** Return whether these units of a pot are worth this amount. */
function fits(pot, units, amount) {
  const share = shareOf(pot.money, units, pot.units);
  const slack = pot.ownSlack + shareOf(pot.sharedSlack, units, pot.units);
  return share - slack <= amount && amount <= share + slack;
}

/** Return what capital counts for in an account. In the corridor's fund, that is a pension. */
function asWorth(capital, account) {
  return account.pension_price ? divide(100n * ONE * capital, account.pension_price) : capital;
}

/** Return the part of an entry's amount that stands for units. */
function afterCosts(entry, account) {
  return AFTER_COSTS.includes(kindOf(entry).price) ? divide(entry.amount * account.premium_share, ONE) : entry.amount;
}

/** Refuse an entry by which the member gained or lost. `before` is their holding just before it. */
function checkPrice(entry, before, figures) {
  const price = kindOf(entry).price;
  if (PURCHASES.includes(price)) {
    checkPurchase(entry, before, figures);
  } else if (SALES.includes(price)) {
    checkSale(entry, figures);
  } else if (price === "LAST_CLOSING" || price === "WORTHLESS") {
    expectWorth(entry, leftBehind(figures.of(entry.serial - 1n, entry.account)), entry.units, entry.amount);
  }
}

function checkPurchase(entry, before, figures) {
  const account = figures.of(entry.serial, entry.account);
  const brought = afterCosts(entry, account);
  let bringsPension = false;
  if (kindOf(entry).price === "ARRIVAL") {
    const origin = figures.of(entry.serial - 1n, originOf(before));
    const rate = before.state === MOVING ? SAME_MONEY : returnedFrom(origin);
    expectWorth(entry, rate, before.lastAmount, entry.amount);
    bringsPension = origin.pension_price > 0n;
  }
  const pot = boughtInto(account);
  if (pot) expectWorth(entry, pot, entry.units, bringsPension ? brought : asWorth(brought, account));
}

/** Hold a sale against the opening's figures, or else the last closing's: an account may have started afresh. */
function checkSale(entry, figures) {
  const account = figures.of(entry.serial, entry.account);
  const bought = boughtInto(account);
  if (!bought) return;
  const taken = afterCosts(entry, account);
  const worth = asWorth(taken, account);
  const beforeSale = { ...bought, money: bought.money + worth, units: bought.units + entry.units };
  if (fits(beforeSale, entry.units, worth)) return;
  if (!figures.has(entry.serial - 1n, entry.account)) throw new Fault("price", { year: entry.year });
  expectWorth(entry, leftBehind(figures.of(entry.serial - 1n, entry.account)), entry.units, taken);
}

function expectWorth(entry, pot, units, amount) {
  if (!fits(pot, units, amount)) throw new Fault("price", { year: entry.year });
}
