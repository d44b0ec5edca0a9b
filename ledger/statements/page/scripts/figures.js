// Whole numbers, periods and faults. Figures pass 2^53, so each number of a statement is a BigInt.

const ONE = BigInt(MODEL.one);

/** The reason why a statement does not hold. `reason` is a key of [fault] in the words, and `values` fill its gaps. */
class Fault extends Error {
  constructor(reason, values = {}) {
    super(reason);
    this.reason = reason;
    this.values = values;
  }
}

/** Divide and round down, as Python does. JavaScript's own division rounds towards zero. */
function divide(dividend, divisor) {
  const quotient = dividend / divisor;
  const wasRoundedUp = dividend % divisor !== 0n && (dividend < 0n) !== (divisor < 0n);
  return wasRoundedUp ? quotient - 1n : quotient;
}

const remainder = (dividend, divisor) => dividend - divisor * divide(dividend, divisor);
const smaller = (first, second) => (first < second ? first : second);
const larger = (first, second) => (first > second ? first : second);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0n);
const lastOf = (list) => list[list.length - 1];

/** Return the part of some money that falls to these units, rounded down. It is 0 where there are no units. */
function shareOf(amount, units, allUnits) {
  return allUnits ? divide(amount * units, allUnits) : 0n;
}

const money = (millionths) => decimal(millionths, 6);
const factor = (fixedPoint) => decimal(fixedPoint, 12);

function decimal(scaled, places) {
  const sign = scaled < 0n ? "-" : "";
  const digits = String(larger(scaled, -scaled)).padStart(places + 1, "0");
  return `${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

const twoDigits = (number) => String(number).padStart(2, "0");

/** Return the number yyyymmdd as 2025-03-14, or as 2025-03 or 2025 where no more is known. */
function dateText(date) {
  const whole = `${date / 10000n}-${twoDigits((date / 100n) % 100n)}-${twoDigits(date % 100n)}`;
  return whole.replace(/(-00){1,2}$/, "");
}

/** Return the serial number of a record's period. The scripts know each period by it. */
function serialOf({ year, period }, perYear) {
  if (period < 1n || period > perYear) throw new Fault("misfit");
  return year * perYear + period - 1n;
}

/** Return the year of a serial number, and its period in that year. */
function whenOf(serial, perYear) {
  return { year: divide(serial, perYear), period: remainder(serial, perYear) + 1n };
}

const classOf = (account) => remainder(account, BigInt(MODEL.health_classes.length));
const standardAccount = (account) => account - classOf(account);
const impairedAccount = (account) => standardAccount(account) + BigInt(MODEL.health_classes.indexOf("impaired"));
