// Input as JSON on random definitions: it means what the same line means, and Ajv finds its schema truthful.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, inputOption, jsonSchema, Option, Type } from "../../CommandLine.ts";
import { installed, needs } from "../support.ts";

const oneOf = fc.constantFrom;
const SPLIT = ";";

/** Each type, with plain values that it takes. */
const TYPES = {
  text: [undefined, "", "a,b", "-x", "1.10"],
  short: [Type.string({ minLength: 1, maxLength: 3 }), "a", "😀😀😀"],
  integer: [Type.integer({ min: -2, max: 9 }), -2, 0, 9],
  number: [Type.number({ max: 1e30, locale: "de" }), -1.5, 1e21, 2],
  bigint: [Type.bigint(), 5, -1],
  bytes: [Type.bytes(), 0, 1024],
  boolean: [Type.boolean(), true, false],
  choice: [Type.choice({ low: 1, high: 2 }), "low", "high"],
  duration: [Type.duration(), "1m", "250ms"],
};

const anOption = fc.record({
  kind: oneOf("flag", "count", "value", "value", "list", "map"),
  type: oneOf(...Object.keys(TYPES)),
  need: oneOf("", "", "required", "default"),
  isFancy: fc.boolean(),
  /** Which of its type's values it is given, each time. */
  picks: fc.array(fc.nat(3), { maxLength: 3 }),
});
const aPlan = fc.record({
  root: fc.dictionary(oneOf("a", "dryRun"), anOption),
  own: fc.dictionary(oneOf("b", "c", "__proto__"), anOption),
  operands: anOption,
  records: fc.array(fc.nat(3), { maxLength: 2 }),
});

/** An option, its value in the object, and the words that say the same. */
function partsOf(key, { kind, type: typeName, need, isFancy, picks }) {
  const [type, ...samples] = TYPES[typeName];
  const name = `--${key}`;
  const items = picks.map((pick) => samples[pick % samples.length]);
  const textOf = (item) => (typeName === "number" ? String(item).replace(".", ",") : String(item));
  const sample = type ? type.parse(textOf(samples[0])) : samples[0];
  const settings = (fallback) => ({
    required: need === "required",
    default: need === "default" ? fallback : undefined,
  });
  const attached = items.map((item) => `${name}=${textOf(item)}`);
  const entries = items.map((item, at) => [`key ${at}`, item]);
  const isBare = isFancy && picks[0] === 3;
  const [option, value, words] = {
    flag: () => [Option.flag(name, { ...settings(true), negatable: isFancy }), isBare, [`${name}=${isBare}`]],
    count: () => [Option.count(name, settings(2)), picks.length, picks.map(() => name)],
    value: () => [
      Option.value(name, {
        ...settings(sample),
        type,
        implied: isFancy && typeName !== "boolean" ? sample : undefined,
      }),
      ...(isBare && typeName !== "boolean" ? [true, [name]] : [items[0], attached.slice(0, 1)]),
    ],
    list: () => [
      Option.list(name, { ...settings([sample]), type, max: 3, split: isFancy ? SPLIT : undefined }),
      items,
      isFancy ? items.map((item) => `${name}="${textOf(item)}"`) : attached,
    ],
    map: () => [
      Option.map(name, { ...settings({ k: sample }), type }),
      Object.fromEntries(entries),
      entries.map(([entry, item]) => `${name}=${entry}=${textOf(item)}`),
    ],
    variadic: () => [Option.variadic({ ...settings([sample]), type }), items, ["--", ...items.map(textOf)]],
  }[kind]();
  return { key, option, given: picks.length > 0 ? [[key, value]] : [], words: picks.length > 0 ? words : [] };
}

function caseOf({ root, own, operands, records }) {
  const [above, below] = [root, own].map((plans) => Object.entries(plans).map(([key, plan]) => partsOf(key, plan)));
  below.push(
    {
      key: "mounts",
      option: Option.group({ path: Option.value("--path", { required: true }), ro: Option.flag("--ro") }),
      given: records.length > 0 ? [["mounts", records.map((n) => ({ path: `p${n}`, ro: n > 1 }))]] : [],
      words: records.flatMap((n) => [`--path=p${n}`, ...(n > 1 ? ["--ro"] : [])]),
    },
    partsOf("files", { ...operands, kind: "variadic" }),
  );
  const optionsOf = (parts) => Object.fromEntries(parts.map(({ key, option }) => [key, option]));
  const commands = { go: new CommandLine({ options: optionsOf(below) }) };
  return {
    cli: new CommandLine({ options: { ...optionsOf(above), json: inputOption() }, commands }),
    object: Object.fromEntries([...above, ...below].flatMap(({ given }) => given)),
    line: [...above.flatMap(({ words }) => words), "go", ...below.flatMap(({ words }) => words)],
  };
}

function outcomeOf(cli, words) {
  try {
    const { values, subcommand } = cli.parse(words, { env: {} });
    return { values: [values, subcommand.values] };
  } catch (error) {
    if (!error.problems) throw error;
    return { problems: error.problems.map(({ code, key }) => `${code} ${key}`) };
  }
}

const called = (cli, object) => outcomeOf(cli, ["go", "--input-json", JSON.stringify(object)]);

test("an object and the line that says the same give the same values", () => {
  let accepted = 0;
  const areAlike = (plan) => {
    const { cli, object, line } = caseOf(plan);
    assert.deepEqual(called(cli, object), outcomeOf(cli, line));
    if (called(cli, object).values) accepted++;
  };
  fc.assert(fc.property(aPlan, areAlike), { seed: 14, numRuns: 1000 });
  assert.ok(accepted > 500);
});

const withAjv = needs([["ls", installed("ajv")]]);
const strictAjv = () => new (createRequire(import.meta.url)(installed("ajv/dist/2020")))({ strict: true });

test("the schema takes what the parser takes, and no more but for what is left to a type", withAjv, () => {
  const scalars = [true, false, -3, 0, 1.5, 10, "", "low", "long text"];
  const junk = oneOf(
    ...scalars,
    [],
    {},
    [[]],
    [{}],
    [1, 1, 1, 1],
    [{ path: "a" }],
    ...scalars.flatMap((one) => [[one], { k: one }]),
  );
  const [ajv, seen] = [strictAjv(), new Set()];
  const isTruthful = (plan, changes) => {
    // Ajv looks for `__proto__` on the prototype too.
    const own = Object.fromEntries(Object.entries(plan.own).filter(([key]) => key !== "__proto__"));
    const { cli, object } = caseOf({ ...plan, own });
    const schema = jsonSchema(cli, { command: ["go"] });
    const isValid = ajv.compile(schema);
    const defaults = Object.entries(schema.properties).flatMap(([key, part]) =>
      "default" in part ? [[key, part.default]] : [],
    );
    const typeAt = (key) => ({ ...plan.root, ...own, files: plan.operands })[key]?.type;

    for (const [key, value] of [["", undefined], ...defaults, ...changes]) {
      const changed = key ? { ...object, [key]: value } : object;
      const { problems = [] } = called(cli, changed);
      seen.add(`${isValid(changed)} ${problems.length === 0}`);
      if (isValid(changed))
        assert.deepEqual(
          problems.filter((one) => one !== `invalid-value ${key}` || typeAt(key) !== "duration"),
          [],
        );
      else assert.ok(problems.length > 0, JSON.stringify({ changed, errors: isValid.errors }));
    }
    for (const [key, value] of defaults) assert.ok(ajv.validate(schema.properties[key], value), key);
  };
  const changes = fc.array(fc.tuple(oneOf("a", "dryRun", "b", "c", "files", "mounts", "other"), junk), {
    minLength: 8,
  });
  fc.assert(fc.property(aPlan, changes, isTruthful), { seed: 14, numRuns: 300 });
  assert.deepEqual([...seen].sort(), ["false false", "true false", "true true"]);
});

test("a group with ends, and a map's keys, compile in strict mode", withAjv, () => {
  const files = Option.group({ in: Option.value("-i"), out: Option.positional() }, { endsAt: ["in", "out"] });
  const limits = Option.map("-l", { keyType: Type.choice(["cpu"]) });
  const isValid = strictAjv().compile(jsonSchema(new CommandLine({ options: { files, limits } })));
  const objects = [
    { files: [{ in: "a" }, { out: "b" }], limits: { cpu: "1" } },
    { files: [{}] },
    { files: [{ in: "a", out: "b" }] },
    { limits: { disk: "1" } },
  ];
  assert.deepEqual(
    objects.map((object) => isValid(object)),
    [true, false, false, false],
  );
});
