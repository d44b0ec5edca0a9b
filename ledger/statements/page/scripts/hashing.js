// Leaves, Merkle proofs and the steps of the head. Hashes and words are text here, in lower case after 0x.

const WORD_BYTES = 32;
const ENTRY_WORDS = 9;
// What sets these two steps of the head apart from all others.
const OPENED = 1n;
const HANDED_OVER = 2n;

const toHex = (bytes) => `0x${libraries.bytesToHex(bytes)}`;
const utf8 = (text) => new TextEncoder().encode(text);

/** Return the Keccak-256 hash of these parts, one after the other. */
function keccak(...parts) {
  const digits = parts.map((part) => part.slice(2)).join("");
  return toHex(libraries.keccak_256(libraries.hexToBytes(digits)));
}

/** Return a number as 32 bytes. Refuse one that does not fit, as it would pose as another. */
function word(number) {
  if (BigInt.asUintN(256, number) !== number) throw new Fault("misfit");
  return `0x${number.toString(16).padStart(2 * WORD_BYTES, "0")}`;
}

/** Return a leaf. It is hashed twice, so that it cannot pose as an inner node. */
const leafHash = (...parts) => keccak(keccak(...parts));
const figuresLeaf = (text) => leafHash(toHex(utf8(text)));

/** Return the leaf of an entry's ABI encoding. A date, if it has one, is one more word after the salt. */
function entryLeaf(entry, member) {
  const date = entry.date ? [word(entry.date)] : [];
  const nameOffset = BigInt(WORD_BYTES * (ENTRY_WORDS + date.length));
  const name = utf8(member);
  const paddedName = new Uint8Array(WORD_BYTES * Math.ceil(name.length / WORD_BYTES));
  paddedName.set(name);
  const code = BigInt(kindOf(entry).code);
  const numbers = [entry.year, entry.period, entry.account, code, nameOffset, entry.units, entry.amount, entry.number];
  return leafHash(...numbers.map(word), entry.salt, ...date, word(BigInt(name.length)), toHex(paddedName));
}

/** Return the root that a proof leads to. */
function rootOf(leaf, proof) {
  return proof.reduce((node, sibling) => keccak(smaller(node, sibling), larger(node, sibling)), leaf);
}

const openedHead = (head, serial, root, digest) => keccak(head, word(OPENED), word(serial), root, digest);
const handedHead = (head, operator) => keccak(head, word(HANDED_OVER), word(BigInt(operator)));
const nextHead = (head, serial, root, digest) => keccak(head, word(serial), root, digest);
const closedHead = (head, seal) => keccak(head, seal);

/** Return the head that a member typed or scanned, or null if it is none. Spaces and capitals do not matter. */
function givenHead(text) {
  const digits = text.replace(/\s/g, "").toLowerCase().replace(/^0x/, "");
  return /^[0-9a-f]{64}$/.test(digits) ? `0x${digits}` : null;
}
