// The file of a statement. Its shape is the JSON schema of Python's `Statement`.

const KINDS = new Map(Object.entries(MODEL.kinds));
const kindOf = (entry) => KINDS.get(entry.kind);

const HAS_TYPE = {
  null: (value) => value === null,
  boolean: (value) => typeof value === "boolean",
  integer: (value) => typeof value === "bigint",
  string: (value) => typeof value === "string",
  array: (value) => Array.isArray(value),
  object: (value) => value instanceof Map,
};

/** Return the statement in a file's bytes. */
function readStatement(bytes) {
  const content = parseJson(bytes);
  const format = HAS_TYPE.object(content) && content.has("member") ? content.get("format") : null;
  if (!HAS_TYPE.integer(format) || format < 1n) throw new Fault("unreadable");
  if (!(format in MODEL.columns)) throw new Fault("format", { format });
  const statement = checked(content, MODEL.schema);
  return { ...statement, entries: statement.entries.map((proved) => entryOf(proved, statement)) };
}

function entryOf({ cohort, units, amount, ...rest }, statement) {
  const serial = serialOf(rest, statement.periods_per_year);
  return { ...rest, account: cohort, units: BigInt(units), amount: BigInt(amount), serial };
}

/** Return an account's figures by name, from the array that the register has. */
function readFigures(text) {
  const values = parseJson(utf8(text));
  if (!HAS_TYPE.array(values) || values.length > MODEL.figures.length) throw new Fault("misfit");
  const named = MODEL.figures.map((schema, place) => {
    const value = place < values.length ? values[place] : defaultOf(schema);
    return [schema.name, checked(value, schema)];
  });
  return Object.fromEntries(named);
}

/** Return a value that has exactly the shape of a schema, with its defaults filled in. */
function checked(value, schema) {
  const shape = (schema.anyOf ?? [schema]).map(resolved).find((option) => HAS_TYPE[option.type](value));
  if (!shape || !isWithinLimits(value, shape)) throw new Fault("unreadable");
  if (shape.type === "array") return value.map((item) => checked(item, shape.items));
  if (shape.type === "object") return checkedFields(value, shape);
  return value;
}

function resolved(schema) {
  return schema.$ref ? MODEL.schema.$defs[lastOf(schema.$ref.split("/"))] : schema;
}

function isWithinLimits(value, shape) {
  if ("minimum" in shape && value < shape.minimum) return false;
  if ("maximum" in shape && value > shape.maximum) return false;
  return !shape.pattern || new RegExp(shape.pattern).test(value);
}

function checkedFields(fields, shape) {
  const known = new Map(Object.entries(shape.properties));
  if (shape.required?.some((name) => !fields.has(name))) throw new Fault("unreadable");
  const record = defaultsOf(shape);
  for (const [name, value] of fields) {
    if (!known.has(name) && !shape.additionalProperties) throw new Fault("unreadable");
    record[name] = known.has(name) ? checked(value, known.get(name)) : value;
  }
  return record;
}

/** Return a record of an object's defaults. It inherits nothing, so no key of a stranger's has a special meaning. */
function defaultsOf(shape) {
  const record = Object.create(null);
  for (const [name, schema] of Object.entries(shape.properties)) record[name] = defaultOf(schema);
  return record;
}

function defaultOf(schema) {
  if (schema.type === "array") return [];
  return typeof schema.default === "number" ? BigInt(schema.default) : schema.default;
}
