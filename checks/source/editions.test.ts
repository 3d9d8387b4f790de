// The small edition against the whole file: the same values, problems, exit codes and help for random programs.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as whole from "../../CommandLine.ts";
import * as small from "../../small/CommandLine.ts";
import { read } from "../support.ts";

const sometimes = (arbitrary, freq = 2) => fc.option(arbitrary, { nil: undefined, freq });
const rarely = (arbitrary) => fc.oneof({ arbitrary, weight: 1 }, { arbitrary: fc.constant(undefined), weight: 4 });
const oneOf = fc.constantFrom;

/** Each type, with a default that suits it. */
const TYPES = {
  none: [() => undefined, "", "some text", " "],
  string: [({ Type }) => Type.string({ pattern: /^[a-z]/g, minLength: 2, maxLength: 4 }), "abc"],
  integer: [({ Type }) => Type.integer({ min: -5, max: 90 }), 0, 7],
  natural: [({ Type }) => Type.integer({ min: 1 }), 1],
  number: [({ Type }) => Type.number({ max: 2.5 }), 0.5],
  boolean: [({ Type }) => Type.boolean(), false, true],
  choice: [({ Type }) => Type.choice(["fast", "safe", "x"]), "safe"],
  function: [() => Number, 3],
  picky: [() => (text) => (text.length > 1 ? text.length : assert.fail("too short")), 2],
};
const NAMES = [
  ["-a"],
  ["-b", "--beta"],
  ["--cache", "-c"],
  ["--color", "--colour"],
  ["-5"],
  ["-h", "--host"],
  ["-V", "--verbose"],
  ["--no-wait"],
  ["-o", "--out-dir"],
  ["--a-rather-long-name-for-an-option"],
];
const LINK = "See \x1b]8;;https://example.org\x1b\\the \x1b[1msite\x1b]8;;\x07.";
const PROSE = oneOf(
  "Short",
  LINK,
  "Two lines,\nof which this is the second",
  `Café\t${"and so on ".repeat(12)}`,
  "a\n  b\n",
);

const anOption = fc.record({
  kind: oneOf("flag", "flag", "count", "value", "value", "list", "positional", "positional", "variadic", "rest"),
  names: oneOf(...NAMES),
  type: oneOf("none", "none", ...Object.keys(TYPES)),
  need: oneOf("", "", "required", "optional", "default", "default"),
  choice: fc.nat(2),
  description: sometimes(PROSE),
  label: rarely(fc.constant("thing")),
  hidden: rarely(fc.boolean()),
  inherited: sometimes(fc.boolean()),
  negatable: sometimes(fc.boolean()),
  env: rarely(oneOf("ONE", "TWO")),
  min: sometimes(fc.nat(2)),
  optional: oneOf("", "", "attached", "separate"),
  arity: sometimes(oneOf(1, 2, [0, 1], [0, Infinity], [1, 2], [1, Infinity], [2, 4])),
});

function aCommand(depth) {
  return fc.record({
    options: fc.dictionary(oneOf("a", "outDir", "baseURL", "help", "x", "files"), anOption, { maxKeys: 5 }),
    relists: oneOf("", "same", "renamed"),
    commands: depth < 2 ? sometimes(fc.dictionary(oneOf("build", "get", "x", "help"), aCommand(depth + 1))) : oneOf({}),
    runs: fc.boolean(),
    settings: fc.record({
      description: sometimes(PROSE),
      footer: rarely(PROSE),
      usage: rarely(oneOf("app -x <one> | -y <two> [and some more words that have to wrap]", "app a\napp b")),
      version: sometimes(fc.constant("1.0")),
      versionNames: rarely(oneOf(["-v"], [])),
      aliases: rarely(oneOf(["b"], ["g", "fetch"])),
      syntax: sometimes(
        fc.record({ repeats: sometimes(oneOf("error", "last")), stopAtPositional: sometimes(fc.boolean()) }),
      ),
    }),
  });
}

function makeOption(library, plan) {
  const { kind, names, type, need, choice, env, min, negatable, inherited, optional, arity, ...shown } = plan;
  const [makeType, ...defaults] = kind === "flag" ? [() => undefined, true, false] : TYPES[type];
  const fallback = defaults[choice % defaults.length];
  const sourced = {
    ...shown,
    env,
    required: { required: true, optional: false }[need],
    default: need !== "default" ? undefined : ["list", "variadic"].includes(kind) ? defaults.slice(choice) : fallback,
  };
  const typed = { ...sourced, type: makeType(library) };
  const implied = optional ? defaults.at(-1) : undefined;
  const canNegate = names.some((name) => /^--(?!no-)/.test(name));
  const { Option } = library;
  return {
    flag: () => Option.flag(names, { ...sourced, inherited, negatable: negatable && canNegate }),
    count: () => Option.count(names, { ...shown, inherited }),
    value: () => Option.value(names, { ...typed, inherited, implied, separate: optional === "separate" }),
    list: () => Option.list(names, { ...typed, inherited, arity }),
    positional: () => Option.positional(typed),
    variadic: () => Option.variadic({ ...typed, min }),
    rest: () => Option.rest(shown),
  }[kind]();
}

function makeCommand(library, plan, name, above = []) {
  const own = Object.entries(plan.options).map(([key, option]) => [key, makeOption(library, option), option]);
  const relisted = plan.relists
    ? above.map(([key, option]) => [plan.relists === "same" ? key : `${key}2`, option])
    : [];
  const inherited = [...above, ...own.filter(([, , { inherited, kind }]) => inherited && /flag|value/.test(kind))];
  const below = Object.entries(plan.commands ?? {});
  return new library.CommandLine({
    ...plan.settings,
    name,
    options: Object.fromEntries([...relisted, ...own]),
    commands: Object.fromEntries(below.map(([key, one]) => [key, makeCommand(library, one, undefined, inherited)])),
    run: plan.runs ? (values, { stdout, help }) => stdout(JSON.stringify(values) + help()) : undefined,
  });
}

const ODD_WORDS = ["", "- item", "-a b", "-ox y", "\x1b[31m", "—a b", "—beta", "–a", "—other", "-😀", "y".repeat(130)];
const WORDS = [
  ...NAMES.flat(),
  ..."-ab -ba -abx -bz -b=1 -ab=no -cx -Vh -hV -a= --beta=7 --beta= --cache=off --no-cache --no-cache=0".split(" "),
  ..."--no-color --no-beta --no-help --bta --out --help --version -v --=x -=x -z -in.txt -- -- - +x /x".split(" "),
  ..."build build get x help help b g biuld fast fsat abc 1 7 0x10 1_0 -3 -5.5 -.5 1e3 1e999 yes".split(" "),
  ...ODD_WORDS,
];
const aLine = fc.record({
  words: fc.array(oneOf(...WORDS), { maxLength: 6 }),
  env: fc.record({ ONE: sometimes(oneOf("", "1", "fast", "nonsense")), TWO: rarely(fc.constant("0")) }),
  columns: oneOf(20, 40, 60, 80, 120),
});

function resultOf(cli, { words, env }) {
  const plain = (result) => result && { name: result.name, values: result.values, below: plain(result.subcommand) };
  try {
    return plain(cli.parse(words, { env }));
  } catch ({ name, message, problems, command, exitCode }) {
    return { name, message, problems, command, exitCode };
  }
}

async function runOf(cli, { words, env, columns }) {
  const printed = [];
  const [stdout, stderr] = ["out", "err"].map((name) => (text) => printed.push([name, text]));
  return { printed, exitCode: await cli.execute(words, { env, columns, stdout, stderr }) };
}

function attempt(make) {
  try {
    return make();
  } catch ({ name, message }) {
    return `${name}: ${message}`;
  }
}

test("random programs read random lines alike in both editions", async () => {
  const seen = new Set();
  const areAlike = async (plan, lines) => {
    const [ours, theirs] = [small, whole].map((library) => attempt(() => makeCommand(library, plan, "app")));
    if (typeof ours === "string" || typeof theirs === "string") return assert.equal(ours, theirs);
    for (const line of lines) {
      const result = resultOf(ours, line);
      assert.deepEqual(result, resultOf(theirs, line));
      assert.deepEqual(await runOf(ours, line), await runOf(theirs, line));
      for (const { code } of result.problems ?? [{ code: result.values ? "values" : "exit" }]) seen.add(code);
    }
  };
  const lines = fc.array(aLine, { minLength: 10, maxLength: 10 });
  await fc.assert(fc.asyncProperty(aCommand(0), lines, areAlike), { seed: 13, numRuns: 1500 });
  // Values, help, and every problem but `ambiguous-option`, `rule` and `file`, which need the whole file.
  assert.equal(seen.size, 11);
});

test("the built-in types read any text alike", () => {
  const pieces = oneOf(..."0 1 9 - + _ . e E x o b f % , 9007199254740992 true ON".split(" "), " ");
  const texts = fc.array(pieces, { maxLength: 6 }).map((list) => list.join(""));
  for (const name of ["integer", "number", "boolean"]) {
    const [ours, theirs] = [small, whole].map(
      ({ CommandLine, Option, Type }) =>
        new CommandLine({ options: { n: Option.value("-n", { type: Type[name]() }) } }),
    );
    const isAlike = (text) =>
      assert.deepEqual(...[ours, theirs].map((cli) => resultOf(cli, { words: [`-n=${text}`] })));
    fc.assert(fc.property(texts, isAlike), { seed: 13, numRuns: 3000 });
  }
});

/** Values that no setting expects, and some that one does. A function gives those that belong to an edition. */
const ODD_VALUES = [
  ...[undefined, null, true, false, 0, 2, -1, 1.5, Number.NaN, Infinity, 3n, "", "x", "last", "warn", "--y"],
  ...[
    [],
    ["x"],
    ["-y"],
    [1],
    [0, 2],
    [2, 1],
    [1, Infinity],
    {},
    { x: 1 },
    new Map(),
    new Date(5),
    /x/,
    Boolean,
    Number,
  ],
]
  .map((value) => () => value)
  .concat(
    ({ Option }) => Option.flag("-y"),
    ({ Option }) => ({ y: Option.flag("-y") }),
    ({ Option }) => ({ y: { ...Option.flag("-y"), hidden: true } }),
    ({ Type }) => Type.integer,
    ({ Type }) => Type.integer(),
    ({ Type }) => ({ ...Type.integer(), parse: Number }),
    ({ CommandLine }) => new CommandLine(),
    ({ CommandLine }) => ({ y: new CommandLine() }),
  );

const withOption = (library, x) => new library.CommandLine({ name: "app", options: { x } });
const withType = (library, type) => withOption(library, library.Option.value("-x", { type }));
const OPTION_SETTINGS =
  "description label hidden required default env type inherited negatable implied separate arity min";

/** Each place that takes settings: their names, and how to make a command with them. */
const PLACES = [
  ...["flag", "count", "value", "list"].map((kind) => [
    OPTION_SETTINGS,
    (library, settings) => withOption(library, library.Option[kind](["-x", "--xx"], settings)),
  ]),
  ...["positional", "variadic", "rest"].map((kind) => [
    OPTION_SETTINGS,
    (library, settings) => withOption(library, library.Option[kind](settings)),
  ]),
  ["pattern minLength maxLength", (library, settings) => withType(library, library.Type.string(settings))],
  ["min max", (library, settings) => withType(library, library.Type.integer(settings))],
  ["words", (library, settings) => withType(library, library.Type.choice(settings?.words))],
  ["names", (library, settings) => withOption(library, library.Option.flag(settings?.names))],
  ["repeats stopAtPositional", ({ CommandLine }, syntax) => new CommandLine({ name: "app", syntax })],
  [
    "name version versionNames description usage footer options commands aliases syntax run",
    ({ CommandLine }, settings) => new CommandLine(settings),
  ],
];

/** What a command makes of a few lines, or that it is refused. Help is left out, since it shows fewer defaults. */
function answerOf(make) {
  try {
    const cli = make();
    const lines = [[], ["-x"], ["-x", "1"], ["-x=5", "--no-xx"], ["1", "y"], ["-V"]];
    const results = lines.map((words) => resultOf(cli, { words, env: { x: "1" } }));
    // A default may be an edition's own object, whose insides differ.
    const plain = (key, part) => (key === "x" && !Array.isArray(part) ? Object(part) === part || String(part) : part);
    return results.some(({ name }) => name === "DefinitionError") ? "DefinitionError" : JSON.stringify(results, plain);
  } catch ({ name, message }) {
    return message.includes("the whole file") ? "lacking" : name;
  }
}

test("odd settings get the same answer, unless the small edition names the whole file", () => {
  const differences = [];
  for (const [names, make] of PLACES) {
    const asSettings = ODD_VALUES.map((odd) => ["the settings", odd, odd]);
    const asOne = (name) => ODD_VALUES.map((odd) => [name, odd, (library) => ({ [name]: odd(library) })]);
    for (const [name, odd, settingsOf] of [...asSettings, ...names.split(" ").flatMap(asOne)]) {
      const [ours, theirs] = [small, whole].map((library) => answerOf(() => make(library, settingsOf(library))));
      if (ours !== theirs && ours !== "lacking") differences.push({ name, value: odd(whole), ours, theirs });
    }
  }
  assert.deepEqual(differences, []);
});

test("a name that the whole file refuses is refused", () => {
  for (const names of ["x", "-", "--", "-x, --y", "-x,--y", "--x=y", "--x y", ["-x", "-x"]]) {
    for (const { Option } of [small, whole]) assert.throws(() => Option.flag(names), { name: "DefinitionError" });
  }
});

test("they have one version, and each says in its first line which it is", () => {
  assert.equal(small.VERSION, whole.VERSION);
  assert.match(read("small/CommandLine.ts"), /^\/\/ CommandLine\.ts, the small edition\./);
  assert.match(read("CommandLine.ts"), /^\/\/ CommandLine\.ts, the whole file\./);
});
