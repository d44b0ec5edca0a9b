// Reads JSON from a stranger. The browser's own reader rounds large numbers, takes 1.0 for 1, and lets a key stand
// twice, which could show a reader one value and us another.

const MAX_JSON_DEPTH = 32;
const SPACE = /[ \t\n\r]*/y;
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/y;
const INTEGER = /-?(?:0|[1-9][0-9]*)/y;
const LITERAL = /true|false|null/y;
const HALF_A_CHARACTER = /\p{Surrogate}/u;

/** Return the value in some bytes, with a Map for each object. A fraction is refused, as no statement has one. */
function parseJson(bytes) {
  try {
    return new JsonReader(new TextDecoder("utf-8", { fatal: true }).decode(bytes)).whole();
  } catch {
    throw new Fault("unreadable");
  }
}

class JsonReader {
  constructor(text) {
    this.text = text;
    this.place = 0;
  }

  whole() {
    const value = this.value(0);
    this.match(SPACE);
    if (this.place < this.text.length) throw new SyntaxError("text after the end");
    return value;
  }

  value(depth) {
    if (depth > MAX_JSON_DEPTH) throw new SyntaxError("nested too deeply");
    if (this.skips("{")) return this.object(depth + 1);
    if (this.skips("[")) return this.items("]", () => this.value(depth + 1));
    const integer = this.match(INTEGER);
    if (integer) return BigInt(integer);
    const literal = this.match(LITERAL);
    return literal ? JSON.parse(literal) : this.string();
  }

  object(depth) {
    const pairs = this.items("}", () => {
      const key = this.string();
      this.expect(":");
      return [key, this.value(depth)];
    });
    const fields = new Map(pairs);
    if (fields.size < pairs.length) throw new SyntaxError("a key that stands twice");
    return fields;
  }

  /** Return the items up to a closing bracket. */
  items(bracket, readItem) {
    const items = [];
    while (!this.skips(bracket)) {
      if (items.length) this.expect(",");
      items.push(readItem());
    }
    return items;
  }

  string() {
    this.match(SPACE);
    const text = JSON.parse(this.match(STRING));
    if (HALF_A_CHARACTER.test(text)) throw new SyntaxError("text that has no UTF-8");
    return text;
  }

  expect(sign) {
    if (!this.skips(sign)) throw new SyntaxError(`expected ${sign}`);
  }

  /** Go past a sign if it comes next, and return whether it did. */
  skips(sign) {
    this.match(SPACE);
    const isNext = this.text[this.place] === sign;
    if (isNext) this.place += 1;
    return isNext;
  }

  /** Go past the text that fits a pattern here, and return it. It is empty if none does. */
  match(pattern) {
    pattern.lastIndex = this.place;
    const found = pattern.exec(this.text)?.[0] ?? "";
    this.place += found.length;
    return found;
  }
}
