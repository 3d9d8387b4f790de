// Everything that can be tested inside one process, in the order of the file's sections.
// Tests that start processes, shells or compilers are in checks/.

import assert from "node:assert/strict";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { after, describe, test } from "node:test";
import { stripVTControlCharacters } from "node:util";
import fc from "fast-check";
import {
  CommandLine,
  complete,
  completionOption,
  DefinitionError,
  Exit,
  explain,
  formatTable,
  manPage,
  markdown,
  Option,
  splitWords,
  Type,
  UsageError,
  unparse,
  VERSION,
  wrapText,
} from "./CommandLine.ts";
import { GERMAN } from "./examples/german.ts";

// === Helpers =========================================================================================================

process.env.TZ = "Europe/Berlin";
const folder = fs.mkdtempSync(join(tmpdir(), "commandline-"));
process.chdir(folder);
after(() => fs.rmSync(folder, { recursive: true }));

const { flag, count, value, list, map, positional, variadic, rest, group, custom, action } = Option;
const integer = Type.integer();
const equal = assert.deepStrictEqual;
const text = (...lines) => `${lines.join("\n")}\n`;
const wordsOf = (line) => (Array.isArray(line) ? line : line.split(" ").filter(Boolean));
const app = (options, settings = {}) => new CommandLine({ name: "app", options, ...settings });
const parse = (cli, line, env = {}) => cli.parse(wordsOf(line), { env });

function file(path, content) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
  return path;
}

/** Asserts the values of the keys that `expected` has. */
function gives(cli, line, expected, env = {}) {
  const { values } = parse(cli, line, env);
  equal(Object.fromEntries(Object.keys(expected).map((key) => [key, values[key]])), expected, `for: ${line}`);
}

function problemsOf(cli, line, env = {}) {
  try {
    parse(cli, line, env);
  } catch (error) {
    if (error instanceof UsageError) return error.problems;
    throw error;
  }
  return assert.fail(`no problem with: ${line}`);
}

/** Asserts every problem, each written as "code: message" or "code: message [tip]". */
function fails(cli, line, ...expected) {
  const found = problemsOf(cli, line).map(({ code, message, tip }) => `${code}: ${message}${tip ? ` [${tip}]` : ""}`);
  equal(found, expected);
}

function failsWith(cli, line, ...codes) {
  equal(
    problemsOf(cli, line).map(({ code }) => code),
    codes,
    `for: ${line}`,
  );
}

async function run(cli, line, host = {}) {
  const output = { stdout: "", stderr: "" };
  const into = (name) => (part) => {
    output[name] += part;
  };
  const code = await cli.execute(wordsOf(line), { env: {}, stdout: into("stdout"), stderr: into("stderr"), ...host });
  return { code, ...output };
}

const helpOf = (cli, columns = 80, command = []) => cli.help({ columns, color: false, command });

/** A command tree that several sections use. */
function makeGit(settings = {}) {
  const verbose = count(["-v", "--verbose"], { inherited: true, description: "Say more" });
  const url = app({ name: positional(), url: positional({ type: Type.url() }) }, { description: "Add a remote" });
  const commands = {
    commit: app(
      { message: value(["-m", "--message"]), verbose, files: variadic() },
      { description: "Record changes\nIn detail.", aliases: ["ci"] },
    ),
    config: app({ global: flag("--global") }, { deprecated: "edit the file" }),
    remote: () => app({}, { commands: { add: url } }),
    plumbing: app({}, { hidden: true }),
  };
  return app({ verbose, directory: value("-C") }, { name: "git", version: "2.0", commands, ...settings });
}

// === Options =========================================================================================================

describe("options", () => {
  test("VERSION is that of the package", () => {
    equal(VERSION, JSON.parse(fs.readFileSync(new URL("package.json", import.meta.url), "utf8")).version);
  });

  test("each kind has its value when absent, and an action has none", () => {
    const cli = app({
      flag: flag("-f"),
      negatable: flag("--cache", { negatable: true }),
      count: count("-c"),
      value: value("-v"),
      list: list("-l"),
      map: map("-m"),
      optional: positional({ required: false }),
      variadic: variadic(),
      rest: rest(),
      group: group({ member: value("-g") }),
      custom: custom("-x", { consume: () => 1 }),
      action: action("-a", { run: () => "" }),
    });
    const empty = { list: [], map: new Map(), variadic: [], rest: [], group: [], custom: [] };
    const none = { negatable: undefined, value: undefined, optional: undefined };
    equal(parse(cli, "").values, { flag: false, count: 0, ...none, ...empty });
  });

  test("an option shows its kind, names and settings, and cannot be changed", () => {
    const names = ["-o", "--out"];
    const option = value(names, { description: "Where", default: "a" });
    names.push("-x");
    equal({ ...option }, { kind: "value", names: ["-o", "--out"], description: "Where", default: "a" });
    assert.throws(() => Object.assign(option, { default: "b" }), TypeError);
    assert.throws(() => option.names.push("-y"), TypeError);
  });

  test("a default function is called once, and only when needed", () => {
    let calls = 0;
    const cli = app({ id: value("--id", { type: integer, default: () => ++calls }) });
    gives(cli, "--id 7", { id: 7 });
    helpOf(cli);
    gives(cli, "", { id: 1 });
    equal(calls, 1);
  });

  test("defaults and implied values are not converted", () => {
    const cli = app({ size: value("--size", { type: Type.integer({ min: 5 }), default: 1, implied: 2 }) });
    gives(cli, "", { size: 1 });
    gives(cli, "--size", { size: 2 });
  });

  test("given values replace a default, and results share nothing", () => {
    const cli = app({
      tags: list("-t", { default: ["a"] }),
      vars: map("-D", { default: { a: "1" } }),
      path: value("-p", { type: (text) => text.split(":"), default: ["bin"] }),
      jobs: group({ name: value("-n"), needs: list("-N") }, { default: [{ name: "all", needs: [] }] }),
    });
    const { tags, vars, path, jobs } = parse(cli, "").values;
    for (const items of [tags, path, jobs[0].needs]) items.push("x");
    vars.clear();
    gives(cli, "", { tags: ["a"], vars: new Map([["a", "1"]]), path: ["bin"], jobs: [{ name: "all", needs: [] }] });
    gives(cli, "-t b -D b=2", { tags: ["b"], vars: new Map([["b", "2"]]) });
  });

  test("a result does not share the list of arguments", () => {
    const args = ["a", "b"];
    app({ files: variadic() }).parse(args).values.files.pop();
    equal(args, ["a", "b"]);
  });

  test("the last form of a negatable flag wins", () => {
    const cli = app({ cache: flag("--cache", { negatable: true }), x: flag("+x", { negatable: ["-x"] }) });
    gives(cli, "--cache --no-cache -x +x", { cache: false, x: true });
    gives(cli, "--no-cache=false -x", { cache: true, x: false });
  });

  test("an optional value binds when attached, or when separate and no option or command", () => {
    const color = value(["-c", "--color"], { implied: "always" });
    const cli = app({ color, tag: value("--tag", { implied: "latest", separate: true }), files: variadic() });
    gives(cli, "--color never", { color: "always", files: ["never"] });
    gives(cli, "-cnever --tag v1", { color: "never", tag: "v1" });
    gives(cli, "--tag --color=", { color: "", tag: "latest" });
    gives(app({ tags: list("--tag", { arity: [0, 9] }) }, { commands: { go: app({}) } }), "--tag a go", {
      tags: ["a"],
    });
  });

  test("a map entry splits at its first = and replaces an earlier one", () => {
    const cli = app({ vars: map("-D", { implied: "1" }), sizes: map("-S", { type: integer, split: "," }) });
    gives(cli, "-Da=b=c -D x -D x=2 -S __proto__=1,b=2", {
      vars: new Map(Object.entries({ a: "b=c", x: "2" })),
      sizes: new Map([["__proto__", 1]]).set("b", 2),
    });
    fails(cli, "-S a", "invalid-value: invalid value 'a' for '-S': expected key=value");
    failsWith(cli, "-D =1", "invalid-value");
  });

  test("split works as CSV does", () => {
    const cli = app({ tags: list("-t", { split: "," }) });
    gives(cli, ["-t", 'a,"b,c",,"say ""hi""",5"', "-t", ""], { tags: ["a", "b,c", "", 'say "hi"', '5"'] });
    for (const word of ['"a', '"a"b,c']) failsWith(cli, ["-t", word], "invalid-value");
  });

  test("arity counts the words of an occurrence, and min and max those of all", () => {
    const cli = app({ point: list("--point", { arity: 2, max: 4 }), some: list("-s", { arity: [1, 2], min: 2 }) });
    gives(cli, "--point=1 2 --point 3 -4 -s a b", { point: ["1", "2", "3", "-4"], some: ["a", "b"] });
    fails(cli, "--point 1 -s a b", "missing-value: option '--point' needs 2 values");
    fails(cli, "-s a", "invalid-value: too few values for '-s': expected at least 2, got 1");
    fails(cli, "", "missing-option: missing required option '-s'");
    failsWith(cli, "-s a b --point 1 2 --point 3 4 --point 5 6", "invalid-value");
  });

  test("a group starts a record when a single member comes again", () => {
    const members = {
      input: value("-i", { required: true }),
      gain: value("-g", { type: integer, default: 1 }),
      mute: flag("-m"),
      tags: list("-t"),
    };
    const cli = app({ tracks: group(members, { rules: [{ atMostOne: ["gain", "mute"] }], max: 2 }) });
    const tracks = [
      { input: "a", gain: 2, mute: false, tags: ["x", "y"] },
      { input: "b", gain: 1, mute: true, tags: [] },
    ];
    gives(cli, "-i a -t x -g 2 -t y -i b -m", { tracks });
    fails(cli, "-i a -g 1 -g 2", "missing-option: missing required option '-i'");
    fails(cli, "-i a -g 1 -m", "rule: '-g' and '-m' cannot be used together");
    failsWith(cli, "-i a -i b -i c", "invalid-value");
  });

  test("a positional group counts as the variadic", () => {
    const cli = app({ pairs: group({ name: positional(), age: positional({ type: integer }) }), out: positional() });
    gives(cli, "a 1 out", { pairs: [{ name: "a", age: 1 }], out: "out" });
    fails(cli, "a 1 b out", "missing-argument: missing argument '<age>'");
  });

  test("consume reads for itself, and what it throws is an invalid value", () => {
    const consume = (words) => {
      const taken = [words.attached];
      while (words.peek() !== ";") taken.push(words.next() ?? assert.fail("no ';'"));
      words.next();
      return taken;
    };
    const cli = app({ exec: custom("--exec", { consume }) });
    gives(cli, "--exec=rm -f -- --help ;", { exec: [["rm", "-f", "--", "--help"]] });
    fails(cli, "--exec rm", "invalid-value: invalid value for '--exec': no ';'");
  });

  test("an action ends the run with 0 whatever else is wrong", async () => {
    const say = action("--say", { deprecated: true, run: (words, owner) => `${words.next()} ${owner === cli}` });
    const cli = app({ say, file: positional() });
    const expected = { code: 0, stdout: "hi true\n", stderr: "warning: '--say' is deprecated\n" };
    equal(await run(cli, "--bogus --say hi"), expected);
  });

  test("using a deprecated option warns once", () => {
    const cli = app({ old: list("--old", { deprecated: "use --new" }) });
    equal(parse(cli, "--old a --old b").warnings, ["'--old' is deprecated: use --new"]);
    equal(parse(cli, "").warnings, []);
  });

  test("keys of Object.prototype are ordinary keys", () => {
    const { values } = parse(app({ ["__proto__"]: list("-p"), constructor: flag("-c") }), "-p a");
    equal(Object.keys(values), ["__proto__", "constructor"]);
    equal([Object.getPrototypeOf(values), Object.values(values)], [Object.prototype, [["a"], false]]);
  });
});

// === Value types =====================================================================================================

describe("value types", () => {
  /** Asserts the value of each accepted text, that `format` leads back to it, and that the others are refused. */
  function reads(type, accepted, refused = []) {
    const cli = app({ x: value("--x", { type }) });
    for (const [word, x] of Object.entries(accepted)) {
      gives(cli, [`--x=${word}`], { x });
      gives(cli, unparse(cli, { x }), { x });
    }
    for (const word of refused) failsWith(cli, [`--x=${word}`], "invalid-value");
  }
  const reason = (type, word) => problemsOf(app({ x: positional({ type }) }), ["--", word])[0].message.split("': ")[1];

  test("string", () => {
    reads(undefined, { "007": "007", "": "", true: "true" });
    reads(Type.string({ minLength: 1, maxLength: 2 }), { "😀😀": "😀😀" }, ["", "abc"]);
    reads(Type.string({ pattern: /^a/g }), { a: "a", ab: "ab" }, ["ba"]);
  });

  test("integer and bigint", () => {
    const accepted = { "-12": -12, "+3": 3, "010": 10, "1_000": 1000, "0x1f": 31, "-0o17": -15, "0b11": 3, "-0": 0 };
    const refused = ["", " 1", "1.0", "1e3", "1,000", "_1", "1_", "0x", "٣", "9007199254740992"];
    reads(integer, { ...accepted, 9007199254740991: 2 ** 53 - 1 }, refused);
    reads(Type.bigint({ min: -16 }), { "-0x10": -16n, "9007199254740993": 9007199254740993n }, ["-17", "1.5"]);
    equal(reason(Type.integer({ min: 1, max: 9 }), "0"), "must be at least 1");
    equal(reason(Type.integer({ min: 1, max: 9 }), "10"), "must be at most 9");
  });

  test("number", () => {
    const refused = ["", "NaN", "Infinity", "1e999", "0x10", "50%", "1,5"];
    reads(Type.number(), { "-4e-3": -0.004, ".5": 0.5, "1e21": 1e21, "-0": -0 }, refused);
    reads(Type.number({ percent: true, max: 1 }), { "50%": 0.5, "1.1%": 0.011, 1: 1 }, ["101%"]);
    equal(reason(Type.number(), "1,5"), "expected a number, such as 1234.5");
  });

  test("number in a locale", () => {
    reads(Type.number({ locale: "de-DE" }), { "1.234,5 €": 1234.5, "-1,5": -1.5, 1.234: 1234 }, ["1.5", "1,2,3", ".5"]);
    reads(Type.number({ locale: "en-US" }), { "$1,234.50": 1234.5, "-$5": -5, US$5: 5 }, ["1,5", "1$2", "$1$"]);
    reads(Type.number({ locale: "fr-FR" }), { "1 234,5": 1234.5, "1\u202f234": 1234, "\u22122": -2 });
    reads(Type.number({ locale: "en-IN" }), { "12,34,567": 1234567 });
  });

  test("boolean", () => {
    reads(Type.boolean(), { TRUE: true, Yes: true, on: true, 1: true, false: false, NO: false, 0: false }, ["", "y"]);
  });

  test("choice", () => {
    reads(Type.choice(["a", "B"]), { a: "a", B: "B" }, ["b", "", "constructor"]);
    reads(Type.choice({ low: 1, high: { n: 2 } }, { ignoreCase: true }), { LOW: 1, high: { n: 2 } }, ["__proto__"]);
    fails(
      app({ mode: value("-m", { type: Type.choice(["fast", "safe"]) }) }),
      "-m fsat",
      "invalid-value: invalid value 'fsat' for '-m': expected one of fast, safe [did you mean 'fast'?]",
    );
  });

  test("date", () => {
    const accepted = {
      "2026-01-31": new Date("2026-01-30T23:00Z"),
      "2026-07-01 14:30": new Date("2026-07-01T12:30Z"),
      "2024-02-29T01:02:03.5Z": new Date("2024-02-29T01:02:03.500Z"),
      "20260131T1200+0530": new Date("2026-01-31T06:30Z"),
    };
    const skippedHour = "2026-03-29T02:30";
    reads(Type.date(), accepted, ["2026-02-30", "2026-13-01", "2026-01-01T25:00", "tomorrow", "1", skippedHour]);
    reads(Type.date({ min: new Date(0) }), {}, ["1969-01-01"]);
    assert.match(reason(Type.date(), "03/04/2026"), /YYYY-MM-DD/);
  });

  test("duration", () => {
    const accepted = { "250ms": 250, "90s": 9e4, "1h30m": 54e5, "1.5d": 1296e5, "1.1h": 396e4, PT1H: 36e5, 0: 0 };
    reads(Type.duration(), { ...accepted, P1DT1M: 8646e4, "0.5ms": 0.5 }, ["", "5", "-1s", "1m1h", "P1M", "PT", "1y"]);
    equal(reason(Type.duration({ max: 60_000 }), "2m"), "must be at most 1m");
  });

  test("bytes", () => {
    const accepted = { 512: 512, "10kB": 1e4, "10KB": 1e4, "4KiB": 4096, "4k": 4096, "1.5 MiB": 1572864, "1b": 1 };
    reads(Type.bytes(), accepted, ["", "1.5", "-1", "1iB", "kB", "1,5kB", "9PiB"]);
  });

  test("url", () => {
    reads(Type.url(), { "https://a.example/x": new URL("https://a.example/x") }, ["a.example", "localhost:8080"]);
    equal(reason(Type.url({ protocols: ["https:"] }), "http://a.example"), "the protocol must be one of https");
  });

  test("regexp", () => {
    reads(Type.regexp({ flags: "i" }), { "^a+": /^a+/i }, ["("]);
  });

  test("path", () => {
    file("tree/leaf.txt", "");
    reads(Type.path(), { "no/such": "no/such" }, ["", "a\0b"]);
    reads(Type.path({ kind: "file", stdio: true }), { "tree/leaf.txt": "tree/leaf.txt", "-": "-" }, ["nothing"]);
    reads(Type.path({ kind: "directory", mustExist: false }), { tree: "tree", new: "new" }, ["tree/leaf.txt"]);
    reads(Type.path({ writable: true }), { "tree/new": "tree/new", tree: "tree" }, ["no/such"]);
    reads(Type.path({ readable: true }), { tree: "tree" }, ["nothing"]);
    equal(reason(Type.path({ kind: "file" }), "tree"), "it is a directory");
    equal(reason(Type.path({ mustExist: true }), "tree/leaf.txt/x"), "no such file or directory");
  });

  test("a function or an object converts, and a throw or NaN refuses", () => {
    reads(Number, { "1e3": 1000 }, ["x"]);
    reads({ parse: (text) => text.split(":"), format: (parts) => parts.join(":") }, { "a:b": ["a", "b"] });
    const throwing = (thrown) => () => {
      throw thrown;
    };
    equal(reason(throwing(new Error("no \x1b[2J")), "x"), "no \\x1b[2J");
    equal(reason(throwing(""), "x"), "it is not valid");
    assert.throws(() => reason(throwing(new Exit(3)), "x"), Exit);
  });

  test("a Standard Schema is recognised even when callable, and fails whenever it has issues", () => {
    const schema = (validate) => Object.assign(() => assert.fail("called"), { "~standard": { validate } });
    const doubling = schema((text) => ({ value: text + text }));
    gives(app({ x: positional({ type: doubling }) }), "a", { x: "aa" });
    const failing = schema(() => ({ value: 1, issues: [{ message: "one" }, { message: "two" }] }));
    equal(reason(failing, "x"), "one; two");
    const late = schema(() => Promise.reject(new Error("late")));
    assert.throws(() => reason(late, "x"), { name: "DefinitionError", message: /'x' has an asynchronous schema/ });
  });
});

// === Settings and registration =======================================================================================

describe("a faulty definition is refused, naming the culprit", () => {
  const one = { a: flag("-a") };
  const faults = [
    [() => flag([]), "has no name"],
    ...["x", "-", "--", "-a b", "--a=b", 7].map((name) => [() => flag(name), `malformed name '${name}'`]),
    [() => flag(["-a", "-a"]), "the name '-a' twice"],
    [() => flag("-a", { negatable: true }), "as a negatable flag, has no name"],
    [() => flag("-a", null), "needs its settings as an object"],
    [() => flag("-a", { descripton: "" }), "unknown setting 'descripton'; did you mean 'description'?"],
    [() => flag("-a", { constructor: 1 }), "unknown setting 'constructor'"],
    [() => flag("-a", { hidden: "yes" }), "invalid 'hidden'"],
    [() => value("-a", { required: true, default: "" }), "is required and has a default"],
    [() => value("-a", { prompt: "A", implied: "" }), "both prompt and implied"],
    [() => value("-a", { separate: true }), "separate without implied"],
    [() => value("-a", { type: Boolean }), "use Type.boolean()"],
    [() => value("-a", { type: Type.integer }), "uncalled type"],
    [() => value("-a", { type: {} }), "invalid 'type'"],
    [() => list("-a", { min: 2, max: 1 }), "min above its max"],
    [() => list("-a", { arity: [2, 1] }), "invalid 'arity'"],
    [() => custom("-a", {}), "needs consume"],
    [() => action("-a", {}), "needs run"],
    [() => group({}), "has no members"],
    [() => group({ a: flag("-a"), b: positional() }), "'b' mixes named and positional"],
    [() => group({ a: variadic() }), "cannot be Option.variadic"],
    [() => group({ a: flag("-a", { inherited: true }) }), "cannot be inherited"],
    [() => group({ a: positional() }, { inherited: true }), "its group cannot be inherited"],
    [() => group(one, { rules: [{ atMostOne: ["b"] }] }), "unknown key 'b'"],
    [() => Type.integer({ min: 2, max: 1 }), "Type.integer has its min above its max"],
    [() => Type.number({ locale: "not a locale" }), "invalid locale"],
    [() => Type.choice([]), "needs a list of words"],
    [() => Type.choice("ab"), "needs a list of words"],
    [() => Type.regexp({ flags: "q" }), "invalid 'flags'"],
    [() => app({ a: "-a" }), "option 'a' is not an Option"],
    [() => app({ a: flag("-x"), b: value("-x") }), "options 'a' and 'b' both have the name '-x'"],
    [() => app({ a: flag("--x", { negatable: true }), b: flag("--no-x") }), "'a' and 'b' both have the name '--no-x'"],
    [() => app({ ...one, g: group({ b: flag("-a") }) }), "'a' and 'b'"],
    [() => app({ ...one, b: flag("-A") }, { syntax: { ignoreCase: true } }), "'a' and 'b'"],
    [() => app({ ...one, b: flag("/a") }, { syntax: { slashes: true } }), "'a' and 'b'"],
    [() => app({ b: flag("-a", { inherited: true }) }, { commands: { x: app(one) } }), "'a' and 'b'"],
    [() => app({ a: variadic(), b: variadic() }), "'a' and 'b' are both variadic"],
    [() => app({ a: rest(), b: rest() }), "are both rest"],
    [() => app({}, { commands: { a: app({}), b: app({}, { aliases: ["a"] }) } }), "commands 'a' and 'b'"],
    [() => app({}, { commands: { "-a": app({}) } }), "malformed name '-a'"],
    [() => app({}, { commands: { a: {} } }), "command 'a' is not a CommandLine"],
    [() => parse(app({}, { commands: { a: () => undefined } }), "a"), "command 'a' is not a CommandLine"],
    [() => app({}, { defaultCommand: "a" }), "unknown defaultCommand 'a'"],
    [() => app({}, { helpNames: ["help"] }), "malformed name 'help'"],
    [() => app({}, { syntax: { repeats: "first" } }), "invalid 'repeats'"],
    [() => app({}, { messages: { unknownOption: "?" } }), "invalid 'unknownOption'"],
    [() => app(one, { config: { option: "a" } }), "config names 'a'"],
    [() => app(one, { rules: [{ when: "a", requires: { not: "b" } }] }), "unknown key 'b'"],
    [() => app(one, { rules: [{ oneOf: ["a"] }] }), "needs one of exactlyOne"],
    [() => app(one, { rules: [{ when: "a" }] }), "needs conditions"],
    [() => app(one, { rules: [{ among: ["a"], min: 2 }] }), "min above its max"],
    [() => app(one).parse("-a"), "must be a list of strings"],
    [() => app({ files: variadic() }).parse(["a", 1]), "must be a list of strings"],
    [() => parse(app(one), "").sourceOf("b"), "'b' is not the key of an option"],
    [() => explain({}), "does not come from a parse"],
    [() => manPage(app({}), { date: "today" }), "invalid 'date'"],
  ];
  for (const [define, message] of faults) {
    test(message, () =>
      assert.throws(define, (error) => error instanceof DefinitionError && error.message.includes(message)),
    );
  }
});

// === Grammar =========================================================================================================

describe("the default grammar", () => {
  const options = {
    extract: flag("-x"),
    verbose: count(["-v", "--verbose"]),
    dryRun: flag("--dry-run"),
    out: value(["-o", "--out"]),
    files: variadic(),
  };
  const cli = app(options);

  test("values are separate, attached or at the end of a cluster", () => {
    for (const line of ["-xvo a=b", "-xvoa=b", "-xvo=a=b", "-x -v -o=a=b", "--out=a=b -vx"]) {
      gives(cli, line, { extract: true, verbose: 1, out: "a=b" });
    }
    gives(cli, "--out= a", { out: "", files: ["a"] });
  });

  test("an exact name wins over a cluster, which matches wholly or not at all", () => {
    gives(app({ ...options, both: flag("-xv") }), "-xv", { both: true, extract: false });
    gives(app({ a: flag("-😀"), b: flag("-é"), c: flag("+c"), d: flag("+d") }), "-😀é +cd", {
      a: true,
      b: true,
      d: true,
    });
    fails(cli, "-xqv", "unknown-option: unknown option '-q' in '-xqv'");
    gives(app({ a: flag("/a"), b: flag("/b"), files: variadic() }), "/ab", { a: false, files: ["/ab"] });
  });

  test("a flag takes only an attached boolean", () => {
    gives(cli, "--dry-run false -x=no -v=off", { dryRun: true, extract: false, verbose: 0, files: ["false"] });
    failsWith(cli, "--dry-run=maybe --verbose=3", "invalid-value", "invalid-value");
  });

  test("a joined name takes its value verbatim, and the longest wins", () => {
    const joined = { joined: true };
    const java = app({ x: list("-X", joined), heap: value("-Xmx", joined), d: value(["-d", "--d"], joined) });
    gives(java, "-Xmx1g -Xss -d=", { x: ["ss"], heap: "1g", d: "=" });
    gives(java, "--d=a", { d: "a" });
    fails(java, "-d -Xss", "missing-value: option '-d' needs a value [if that is its value, write '-d-Xss']");
  });

  test("an option does not swallow what looks like an option", () => {
    const tip = "[if that is its value, write '--out=--dry-run']";
    fails(cli, "--out --dry-run", `missing-value: option '--out' needs a value ${tip}`);
    failsWith(cli, "--out -- a", "missing-value");
    for (const out of ["-", "-5", "-.5", "- item", "-a b=c", "/tmp", "+1"]) gives(cli, ["--out", out], { out });
    failsWith(cli, ["--out", "--a=b c"], "missing-value", "unknown-option");
    for (const out of ["--", "--help"]) gives(app({ out: value("-o", { dashValues: true }) }), ["-o", out], { out });
  });

  test("operands mix with options, and the first -- ends them", () => {
    gives(cli, "a -x - -5 /usr +1 -- -v --", { verbose: 0, files: ["a", "-", "-5", "/usr", "+1", "-v", "--"] });
    gives(app({ one: flag("-1"), files: variadic() }), "-1 -2", { one: true, files: ["-2"] });
  });

  test("required operands are served first, then optional ones, then the variadic", () => {
    const copy = app({ first: positional({ required: false }), middle: variadic({ min: 1 }), last: positional() });
    gives(copy, "a b", { first: undefined, middle: ["a"], last: "b" });
    gives(copy, "a b c d", { first: "a", middle: ["b", "c"], last: "d" });
    fails(copy, "a", "missing-argument: missing argument '<last>'");
    fails(app({ files: variadic({ max: 1 }) }), "a b c", "unexpected-argument: unexpected argument 'b'");
    failsWith(app({ files: variadic({ min: 2 }) }), "a", "missing-argument");
  });

  test("after -- only unfilled required operands come before the rest", () => {
    const npm = app({ script: positional(), more: variadic(), args: rest() });
    gives(npm, "test a -- -x b", { script: "test", more: ["a"], args: ["-x", "b"] });
    gives(npm, "-- test -x", { script: "test", more: [], args: ["-x"] });
  });

  test("a single value or plain flag comes once", () => {
    fails(cli, "-o a --out b", "repeated-option: option '--out' cannot be given more than once");
    failsWith(cli, "-xx", "repeated-option");
  });

  test("a pasted long dash is recognised", () => {
    fails(cli, "—dry-run", "unknown-option: unknown option '—dry-run' [that is a long dash; type '--dry-run']");
    fails(cli, "–x", "unknown-option: unknown option '–x' [that is a long dash; type '-x']");
    gives(cli, "—quiet ——", { files: ["—quiet", "——"] });
  });

  test("names of Object.prototype are unknown options", () => {
    failsWith(cli, "--constructor --__proto__=1", "unknown-option", "unknown-option");
  });

  test("occurrences come in command-line order", () => {
    const find = app({ ...options, tags: list("-t", { split: "," }), g: group({ i: value("-i") }) });
    const found = parse(find, "a -vt x,y b -i 1 -v -i 2").occurrences();
    const shown = found.map(({ key, value }) => `${key}=${JSON.stringify(value)}`).join(" ");
    equal(shown, 'files="a" verbose=true tags="x" tags="y" files="b" g={"i":"1"} verbose=true g={"i":"2"}');
    const pairs = app({ pairs: group({ a: positional(), b: positional() }), x: flag("-x"), rest: rest() });
    const keys = parse(pairs, "1 -x 2 3 4 -- 5").occurrences();
    equal(keys.map(({ key }) => key).join(" "), "pairs x pairs rest");
  });
});

// === Dialects ========================================================================================================

describe("dialects", () => {
  const options = {
    all: flag(["-a", "--all"]),
    color: flag(["--color", "--colour"]),
    verbose: flag("--verbose"),
    verify: value(["-v", "--verify"]),
    file: positional({ required: false }),
  };
  const dialect = (syntax, more = {}) => app({ ...options, ...more }, { syntax });

  test("repeats", () => gives(dialect({ repeats: "last" }), "-v a -aa -v b", { verify: "b", all: true }));

  test("abbreviations", () => {
    const cli = dialect({ abbreviations: true }, { classpath: value("-classpath") });
    gives(cli, "--verb --veri=x --col -cl y", { verbose: true, verify: "x", color: true, classpath: "y" });
    fails(cli, "--ver x y", "ambiguous-option: option '--ver' is ambiguous [did you mean '--verbose' or '--verify'?]");
    const git = makeGit({ syntax: { abbreviations: true } });
    equal(parse(git, "com --mess x").subcommand.values.message, "x");
    fails(git, "co", "unknown-command: command 'co' is ambiguous [did you mean 'commit' or 'config'?]");
  });

  test("ignoreCase leaves values alone", () => {
    gives(dialect({ ignoreCase: true }), "--VERIFY=X -A", { verify: "X", all: true });
    equal(parse(makeGit({ syntax: { ignoreCase: true } }), "CI").subcommand.name, "commit");
  });

  test("clusters", () => failsWith(dialect({ clusters: false }), "-av -vx", "unknown-option", "unknown-option"));

  test("separators", () => {
    const cli = dialect({ separators: ["=", ":"] }, { deep: value("--verify:deep") });
    gives(cli, "--verify:a=b --verify:deep:c", { verify: "a=b", deep: "c" });
    failsWith(dialect({ separators: [] }), "--verify=x", "unknown-option");
  });

  test("slashes", async () => {
    const cli = dialect({ slashes: true });
    gives(cli, "/a /verify:C:\\x /var/log", { all: true, verify: "C:\\x", file: "/var/log" });
    equal((await run(cli, "/?")).stdout, helpOf(cli));
  });

  test("dashValues", () => gives(dialect({ dashValues: true }), "-v -a", { verify: "-a", all: false }));

  test("stopAtPositional", () => {
    const syntax = { stopAtPositional: true };
    gives(dialect(syntax, { args: variadic() }), "-a ls -a -- x", { file: "ls", args: ["-a", "--", "x"] });
    gives(dialect(syntax, { args: rest() }), "ls --help", { file: "ls", args: ["--help"] });
    equal(
      parse(app({ host: positional() }, { syntax, commands: { go: app(options) } }), "h go -a").subcommand.values.all,
      true,
    );
  });

  test("unknown", () => {
    const { values, unknown } = parse(dialect({ unknown: "collect" }), "--x=1 -aq --y a b");
    equal([values.all, values.file, unknown], [false, "a", ["--x=1", "-aq", "--y", "b"]]);
    gives(dialect({ unknown: "operand" }), "--x -a", { file: "--x", all: true });
    const result = parse(makeGit({ syntax: { unknown: "collect" } }), "--a commit --b");
    equal([result.unknown, result.subcommand.unknown], [["--a", "--b"], ["--b"]]);
  });

  const DIALECTS = [
    {},
    { repeats: "last", abbreviations: true, dashValues: true },
    { ignoreCase: true, slashes: true, separators: [":", "="], clusters: false },
    { stopAtPositional: true },
    { unknown: "collect", repeatCommands: true },
    { unknown: "operand", argumentFiles: true },
    { separators: [], argumentFiles: "lines" },
  ];
  const AWKWARD = [
    "",
    "\ud800",
    "-\udc00",
    "-a\ud83d",
    ..."- -- --= -= -a= -1 -a -ab -b --all=x --b /a: +a —a @ @@ @x go help".split(" "),
  ];

  for (const syntax of DIALECTS) {
    test(`any three awkward words give a result, a UsageError or an Exit: ${JSON.stringify(syntax)}`, () => {
      const go = app({ pair: list("-b", { arity: 2 }), rest: rest() });
      const all = flag(["-a", "--all"], { inherited: true });
      const cli = app({ all, b: map(["-b", "--bee"]), file: options.file }, { syntax, commands: { go }, run() {} });
      const longer = (lines) => lines.flatMap((line) => AWKWARD.map((word) => [...line, word]));
      const outcomes = new Set();
      for (const line of [longer([[]]), longer(longer([[]])), longer(longer(longer([[]])))].flat()) {
        complete(cli, line);
        try {
          parse(cli, line).occurrences();
          outcomes.add("result");
        } catch (error) {
          assert.ok(error instanceof UsageError || error instanceof Exit, `${JSON.stringify(line)}: ${error}`);
          assert.ok(error.message.isWellFormed());
          outcomes.add(error.name);
        }
      }
      equal([...outcomes].sort(), ["Exit", "UsageError", "result"]);
    });
  }

  test("the spellings of an option give equal values", () => {
    const cli = dialect({ abbreviations: true, ignoreCase: true, slashes: true, separators: ["=", ":"] });
    const check = (verify) => {
      const attached = ["--verify=", "--verify:", "--VERI=", "-v=", "/v:", "/Verify="].map((name) => [name + verify]);
      const separate = /^[-/]/.test(verify) ? [] : ["--verify", "--veri", "-V", "/v"].map((name) => [name, verify]);
      const clustered = /^[^=:]/.test(verify) ? [[`-av${verify}`], [`-av=${verify}`]] : [];
      for (const line of [...attached, ...separate]) gives(cli, ["-a", ...line], { all: true, verify });
      for (const line of clustered) gives(cli, line, { all: true, verify });
    };
    fc.assert(fc.property(fc.oneof(fc.string(), fc.string({ unit: "binary" })), check), { seed: 1, numRuns: 500 });
  });
});

// === Commands ========================================================================================================

describe("commands", () => {
  const git = makeGit();

  test("subcommands nest, and answer to aliases", () => {
    const { subcommand } = parse(git, "remote add origin https://a.example");
    equal(
      [subcommand.name, subcommand.subcommand.name, subcommand.subcommand.values.name],
      ["remote", "add", "origin"],
    );
    equal(parse(git, "ci").subcommand.name, "commit");
    equal(parse(git, "config").warnings, ["'config' is deprecated: edit the file"]);
  });

  test("an inherited option has one value, and a key only where it is listed", () => {
    const { values, subcommand } = parse(git, "-v commit -vv");
    equal([values.verbose, subcommand.values.verbose], [3, 3]);
    equal(parse(git, "config -v").subcommand.values, { global: false });
    gives(git, "remote -v add -v a b:c", { verbose: 2 });
  });

  test("an option on the wrong side of a command gets a tip", () => {
    fails(git, "commit -C x", "unknown-option: unknown option '-C' [put it before 'commit']");
    fails(git, "-m x commit", "unknown-option: unknown option '-m' [put it after 'commit']");
  });

  test("a required inherited option is missed once, and may come last", () => {
    const token = value("--token", { required: true, inherited: true });
    const cli = app({ token }, { commands: { go: app({ token }) } });
    gives(cli, "go --token t", { token: "t" });
    failsWith(cli, "go", "missing-option");
  });

  test("a lazy command loads once, when first needed", () => {
    const loaded = [];
    const lazy = (name) => () => loaded.push(name) && app({});
    const cli = app({}, { commands: { a: lazy("a"), b: lazy("b") } });
    equal(loaded, []);
    for (const line of ["a", "a"]) parse(cli, line);
    equal(loaded, ["a"]);
    helpOf(cli);
    equal(loaded, ["a", "b"]);
  });

  test("a command may contain itself", () => {
    const cli = app({}, { commands: { again: () => cli }, run() {} });
    equal(parse(cli, "again again").subcommand.subcommand.name, "again");
    equal(cli.describe().commands[0].commands, []);
    failsWith(cli, Array(100_000).fill("again"), "unexpected-argument");
    const endless = app({}, { commands: { again: () => endless }, defaultCommand: "again" });
    assert.throws(() => parse(endless, ""), { name: "DefinitionError", message: /is its own defaultCommand/ });
  });

  test("a command starts after the required operands, and never after --", () => {
    const cli = app({ host: positional(), more: variadic() }, { commands: { go: app({}) }, run() {} });
    equal([parse(cli, "go go").values.host, parse(cli, "go go").subcommand.name], ["go", "go"]);
    equal(parse(cli, "h -- go").subcommand, undefined);
    assert.match(helpOf(cli, 80, ["go"]), /Usage: app <host> go/);
  });

  test("a command is required unless there is a run", () => {
    fails(git, "", "missing-command: missing command [choose 'commit', 'config' or 'remote']");
    equal(parse(makeGit({ commandRequired: false }), "").subcommands, []);
    failsWith(makeGit({ commandRequired: true, run() {} }), "", "missing-command");
  });

  test("the default command starts at the first word that the parent cannot use", async () => {
    const cli = makeGit({ defaultCommand: "commit" });
    equal(parse(cli, "").subcommand.name, "commit");
    equal(parse(cli, "-C d -m x config").subcommand.values, { message: "x", verbose: 0, files: ["config"] });
    equal(parse(cli, "-- config").subcommand.values.files, ["config"]);
    equal((await run(cli, "--help")).stdout, helpOf(cli));
    fails(
      makeGit({ defaultCommand: "plumbing" }),
      "comit",
      "unexpected-argument: unexpected argument 'comit' [did you mean 'commit'?]",
    );
  });

  test("handlers run outermost first, for each repeated command until one fails", async () => {
    const log = [];
    const step = app(
      { n: positional({ type: integer }) },
      {
        before: async ({ n }) => log.push(`before ${n}`),
        run: ({ n }, { result }) =>
          n ? log.push(`run ${n} of ${result.subcommands.length}`) : Promise.reject(new Exit(4)),
      },
    );
    const settings = { before: () => log.push("root"), run: () => log.push("never") };
    const cli = app({}, { commands: { step }, syntax: { repeatCommands: true }, ...settings });
    equal((await run(cli, "step 1 step 0 step 2")).code, 4);
    equal(log, ["root", "before 1", "run 1 of 3", "before 0"]);
  });
});

// === Rules ===========================================================================================================

describe("rules", () => {
  const options = { a: flag(["-a", "--all"]), b: flag("-b"), c: value("-c", { default: "x" }), file: variadic() };
  const ruled = (...rules) => app(options, { rules });
  const cases = [
    [{ exactlyOne: ["a", "b"] }, ["-a", "-a -b=false"], { "": "one of '--all' or '-b' is required" }],
    [{ atMostOne: ["a", "b", "c"] }, ["", "-b"], { "-ab": "'-a' and '-b' cannot be used together" }],
    [{ atLeastOne: ["b", "c"] }, ["-c x"], { "": "at least one of '-b' and '-c' must be given" }],
    [{ allOrNone: ["a", "b", "c"] }, ["", "-abcx"], { "-b": "'-b' requires '--all' and '-c'" }],
    [{ among: ["a", "b", "c"], max: 2 }, ["-ab"], { "-abcx": "at most 2 of '-a', '-b' and '-c' can be given" }],
    [{ when: "file", requires: { anyOf: ["a", "b"] } }, ["", "f -b"], { f: "'<file>' requires '--all' or '-b'" }],
    [{ when: "a", requires: { not: "b" } }, ["-b"], { "-ab": "'-a' and '-b' cannot be used together" }],
    [{ when: { not: "a" }, requires: "b" }, ["-a", "-b"], { "": "leaving out '--all' requires '-b'" }],
    [
      { when: "a", requires: { anyOf: ["file", { allOf: ["b", "c"] }] } },
      ["-abcx", "-a f"],
      { "-ab": "'-a' requires '<file>' or ('-b' and '-c')" },
    ],
  ];
  for (const [rule, good, bad] of cases) {
    test(JSON.stringify(rule), () => {
      for (const line of good) parse(ruled(rule), line);
      for (const [line, message] of Object.entries(bad)) fails(ruled(rule), line, `rule: ${message}`);
    });
  }

  test("a rule may have its own message and exit code", () => {
    assert.throws(() => parse(ruled({ when: "a", requires: "b", message: "no", exitCode: 3 }), "-a"), {
      message: "no",
      exitCode: 3,
    });
  });

  test("validate runs only when all else is well", () => {
    const cli = app({ x: value("-x", { type: integer }) }, { validate: ({ x }) => (x === 1 ? undefined : "not 1") });
    gives(cli, "-x 1", { x: 1 });
    fails(cli, "-x 2", "rule: not 1");
    failsWith(cli, "-x two", "invalid-value");
  });
});

// === Problems and tips ===============================================================================================

describe("problems", () => {
  const cli = app({
    port: value("--port", { type: integer, required: true }),
    host: value("--host", { required: true, env: "HOST" }),
    debug: flag("--debug", { hidden: true }),
    file: positional(),
  });

  test("all come at once, and a bad value is not also missing", () => {
    equal(problemsOf(cli, "--port x"), [
      {
        code: "invalid-value",
        key: "port",
        message: "invalid value 'x' for '--port': expected a whole number, such as 42",
      },
      {
        code: "missing-option",
        key: "host",
        message: "missing required option '--host'",
        tip: "you can also set HOST",
      },
      { code: "missing-argument", key: "file", message: "missing argument '<file>'" },
    ]);
  });

  test("there are at most 20", () => {
    equal(problemsOf(cli, Array(50).fill("--nothing")).length, 20);
    equal(problemsOf(app({ n: variadic({ type: integer }) }), Array(50).fill("x")).length, 20);
  });

  test("after an unknown option nothing is said about operands or commands", () => {
    fails(cli, "--port 1 --host h --prot 2 f", "unknown-option: unknown option '--prot' [did you mean '--port'?]");
    failsWith(makeGit(), "--git-dir x", "unknown-option");
    failsWith(app({ n: positional({ type: integer }) }), "--name x", "unknown-option");
  });

  test("after an unknown command only help is recognised", async () => {
    fails(makeGit(), "comit -m x --bogus", "unknown-command: unknown command 'comit' [did you mean 'commit'?]");
    equal((await run(makeGit(), "comit --help")).stdout, helpOf(makeGit()));
  });

  test("hidden things get no tips", () => {
    equal(problemsOf(cli, "--debgu")[0].tip, undefined);
    assert.doesNotMatch(problemsOf(makeGit(), "plumbin")[0].tip, /plumbing/);
  });

  test("an unknown option that looks like a file gets the tip about --", () => {
    assert.match(problemsOf(cli, "-notes.txt")[0].tip, /put '--' before it/);
  });

  test("echoed input is short, and cannot steer a terminal", () => {
    fails(app({}), ["a\x1b[2J\n\u202e"], "unexpected-argument: unexpected argument 'a\\x1b[2J\\n\\u202e'");
    assert.ok(problemsOf(app({}), [`--${"x".repeat(1e5)}`])[0].message.length < 100);
  });

  test("a secret is never printed", async () => {
    const type = (text) => assert.fail(`bad ${text}`);
    const token = value(["-t", "--token"], { secret: true, type, default: "hunter2", env: "TOKEN" });
    const login = app({ token, all: flag("-a"), name: value("--name") });
    const lines = ["--token hunter2", "--tokn=hunter2", "--tokenhunter2", "-qthunter2", "--token -hunter2", "--help"];
    for (const line of [...lines, "--name --token=hunter2", "-a"]) {
      const { stdout, stderr } = await run(login, line, { env: { TOKEN: "hunter2" } });
      assert.match(stdout + stderr, /Usage/);
      assert.doesNotMatch(stdout + stderr, /unter2/, line);
    }
    assert.doesNotMatch(explain(parse(login, "")) + manPage(login) + JSON.stringify(login.describe()), /hunter2/);
  });
});

// === Environment and config ==========================================================================================

describe("environment and config", () => {
  const options = {
    port: value("--port", { type: integer, env: "PORT", default: 80 }),
    dryRun: flag("--dry-run", { env: "DRY", negatable: true }),
    level: count("-v", { env: "LEVEL" }),
    name: value("--user-name"),
    tags: list("--tag", { split: ",", env: "TAGS" }),
    vars: map("-D"),
    config: value("--config", { env: "CONFIG" }),
  };
  const withConfig = (content, more = {}, settings = {}) =>
    app({ ...options, ...more }, { config: { files: [file("app.conf", content)], option: "config" }, ...settings });
  const refuses = (content, message) => fails(withConfig(content), "", `file: cannot read 'app.conf'${message}`);

  test("the command line beats the environment, which beats config, which beats the default", () => {
    const found = (content, line, env) => {
      const { values, sourceOf } = parse(withConfig(content), line, env);
      return [values.port, sourceOf("port"), sourceOf("name")];
    };
    equal(found("port = 3", "--port 1", { PORT: "2" }), [1, "args", undefined]);
    equal(found("port = 3", "", { PORT: "2" }), [2, "env", undefined]);
    equal(found("port = 3", "", { PORT: "" }), [3, "config", undefined]);
    equal(found('{ "port": null }', "", {}), [80, "default", undefined]);
  });

  test("variables go through the type and satisfy required", () => {
    gives(app(options), "", { dryRun: false, level: 3, tags: ["a", "b"] }, { DRY: "false", LEVEL: "3", TAGS: "a,b" });
    gives(app({ file: positional({ env: "FILE" }) }), "", { file: "f" }, { FILE: "f" });
    assert.match(
      problemsOf(app(options), "", { PORT: "x" })[0].message,
      /'x' for '--port' \(environment variable PORT\)/,
    );
  });

  test("later files win, missing ones are skipped, and the named one is last and has to exist", () => {
    file("home/.apprc", "port = 1\nname = home\ntag = a");
    const files = ["~/.apprc", "nothing.conf", "home/.apprc/x", file("second.json", '{ "port": 2, "tag": ["b"] }')];
    const cli = app(options, { config: { files, option: "config" } });
    const env = { HOME: join(folder, "home") };
    gives(cli, "", { port: 2, name: "home", tags: ["b"] }, env);
    gives(cli, "", { port: 3 }, { ...env, CONFIG: file("third.conf", "port=3") });
    fails(cli, "--config gone", "file: cannot read 'gone': no such file or directory");
    fails(cli, "--config home", "file: cannot read 'home': it is a directory");
    gives(app({ config: value("-c", { default: "gone" }) }, { config: { option: "config" } }), "", { config: "gone" });
  });

  const CLEAN = text(
    "port = 8",
    "dry-run = yes",
    "user-name = C:\\Zoë 東京",
    "tag = a,b",
    "tag = c",
    "[vars]",
    "X = #1",
  );
  const utf16 = Buffer.from(`\ufeff${CLEAN}`, "utf16le");
  const FORMS = {
    clean: CLEAN,
    "a byte-order mark": `\ufeff${CLEAN}`,
    "UTF-16 LE": utf16,
    "UTF-16 BE": Buffer.from(utf16).swap16(),
    CRLF: CLEAN.replaceAll("\n", "\r\n"),
    "CR and no final newline": CLEAN.trim().replaceAll("\n", "\r"),
    "comments and blank lines": `# a\n\n  ; b\n${CLEAN.replaceAll("\n", "  # c\n\n")}`,
    "quotes and spaces": CLEAN.replace(/ = (.*)/g, '\t=  "$1" ; c'),
    "keys in other forms": "PORT=8\nno_dry_run=0\nUserName='C:\\Zoë 東京'\ntags=a,b,c\nvars.X=#1",
    JSON: `\n${JSON.stringify({ port: 8, dryRun: true, name: "C:\\Zoë 東京", tag: ["a", null, "b", "c"], vars: { X: "#1" } })}`,
  };
  for (const [form, content] of Object.entries(FORMS)) {
    test(`a config file reads the same with ${form}`, () => {
      const { values, warnings } = parse(withConfig(content), "");
      const expected = {
        port: 8,
        dryRun: true,
        name: "C:\\Zoë 東京",
        tags: ["a", "b", "c"],
        vars: new Map([["X", "#1"]]),
      };
      equal([values, warnings], [{ ...expected, level: 0, config: undefined }, []]);
    });
  }

  test("what cannot be read without guessing is refused, with its line", () => {
    refuses(
      Buffer.from("port = 1\nname = Zoë", "latin1"),
      ", line 2: it is not valid UTF-8 or UTF-16; save it as UTF-8",
    );
    refuses(utf16.subarray(2), ", line 1: it is binary, or UTF-16 with no byte-order mark; save it as UTF-8");
    refuses('\nname = "a', ", line 2: a quote is not closed on its line");
    refuses("port 80", ", line 1: expected 'key = value', '[section]' or a comment");
    refuses('{\n"port": 1\n"name": 2}', ", line 3: invalid JSON: expected ',' or '}'");
    refuses("{port: 1}", `, line 1: invalid JSON: expected '"..."'`);
    refuses('{"port": 1,}', ", line 1: invalid JSON: no comma may follow the last entry");
    for (const content of ["// note\n{}", "{ // note\n}", "{ # note\n}"]) {
      refuses(content, ", line 1: invalid JSON: it allows no comments, and no text before the opening brace");
    }
    refuses('{"name": zoe}', ", line 1: invalid JSON: expected a value; text goes in double quotes");
    refuses('{"name": "zoe}', ", line 1: a quote is not closed on its line");
    refuses(
      '{"name": "C:\\Zoe"}',
      ", line 1: invalid JSON: a backslash in text must be doubled, and a tab written as \\t",
    );
    refuses("{} {}", ", line 1: invalid JSON: there is more text after the closing brace");
    refuses(`{"a":${"[".repeat(40)}`, ", line 1: it is nested more than 32 levels deep");
    refuses(`${"a.".repeat(40)}b = 1`, ", line 1: it is nested more than 32 levels deep");
  });

  test("JSON is accepted exactly where JSON.parse accepts it, and its text reads the same", () => {
    const unit = fc.constantFrom(...'""\\\\an1-.e,:[]{} /'.split(""), "\n", "null", '"a"', "\\u0041");
    const agrees = (fragment, isText) => {
      const content = isText ? `{"name": "${fragment}"}` : `{"other": ${fragment}}`;
      let name = "";
      try {
        name = JSON.parse(content).name;
      } catch {
        return failsWith(withConfig(content), "", "file");
      }
      gives(withConfig(content), "", { name });
    };
    fc.assert(fc.property(fc.string({ unit, maxLength: 5 }), fc.boolean(), agrees), { seed: 5, numRuns: 3000 });
  });

  test("a bad value names its file, line and key", () => {
    const place = "for '--port' (key 'Port' in 'app.conf', line 2)";
    fails(
      withConfig("\nPort = x"),
      "",
      `invalid-value: invalid value 'x' ${place}: expected a whole number, such as 42`,
    );
    fails(withConfig('{\n"Port": [1]}'), "", `invalid-value: invalid value ${place}: expected a single value`);
    failsWith(withConfig("port = 1\nport = 2"), "", "repeated-option");
    failsWith(withConfig('{"vars": {"a=b": 1}}'), "", "invalid-value");
    failsWith(withConfig("at = 1", { at: list("--at", { arity: 2 }) }), "", "missing-value");
    gives(withConfig("port = x"), "--port 1", { port: 1 });
  });

  test("JSON keeps the digits of a number, and the items of an array", () => {
    const cli = withConfig('{"name": 1.10, "id": 9007199254740993, "tag": ["a,b"]}', {
      id: value("-i", { type: Type.bigint() }),
    });
    gives(cli, "", { name: "1.10", id: 9007199254740993n, tags: ["a,b"] });
  });

  test("an unknown key is a warning, those of Object.prototype too", () => {
    equal(parse(withConfig('{"prot": 1, "__proto__": {"port": 2}, "constructor": 3}'), "").warnings, [
      "unknown key 'prot' in 'app.conf', line 1; did you mean 'port'?",
      "unknown key '__proto__' in 'app.conf', line 1",
      "unknown key 'constructor' in 'app.conf', line 1",
    ]);
  });

  test("a subcommand's keys nest under its name, and are looked at only when it is in use", () => {
    file(
      "git.conf",
      text("verbose = 1", "remote.add.name = origin", "[commit]", "verbose = 2", "mesage = x", "[comit]"),
    );
    const git = makeGit({ config: { files: ["git.conf"] } });
    const commit = parse(git, "commit");
    equal(commit.values.verbose, 2);
    equal(commit.warnings, [
      "unknown key 'commit.mesage' in 'git.conf', line 5; did you mean 'message'?",
      "unknown key 'comit' in 'git.conf', line 6; did you mean 'commit'?",
    ]);
    equal(parse(git, "plumbing").warnings.length, 1);
    equal(
      problemsOf(git, "remote add").map(({ key }) => key),
      ["url"],
    );
  });

  test("groups and dotted names come from tables", () => {
    const more = { jobs: group({ id: value("--id"), retry: flag("--retry") }), log: value("--log.level") };
    const cli = withConfig('{"jobs": [{"id": "a", "retry": true}], "log": {"level": "high"}}', more);
    gives(cli, "", { jobs: [{ id: "a", retry: true }], log: "high" });
    failsWith(withConfig("jobs = a", more), "", "invalid-value");
  });

  test("parse plugs in another format", () => {
    const plugged = (read, more = {}) =>
      app({ ...options, ...more }, { config: { files: [file("a.yaml", "\ufeff7\r\n")], parse: read } });
    const read = (text, path) => new Map(Object.entries({ port: +text, name: path, vars: { at: new Date(0) } }));
    gives(plugged(read), "", { port: 7, name: "a.yaml", vars: new Map([["at", "1970-01-01T00:00:00.000Z"]]) });
    gives(
      plugged(() => null),
      "",
      { port: 80 },
    );
    const broken = () => assert.fail("near hunter2");
    fails(plugged(broken), "", "file: cannot read 'a.yaml': near hunter2");
    fails(plugged(broken, { key: value("-k", { secret: true }) }), "", "file: cannot read 'a.yaml': it is not valid");
    fails(
      plugged(() => [1]),
      "",
      "file: cannot read 'a.yaml': expected a set of keys and values",
    );
    assert.throws(
      () =>
        parse(
          plugged(async () => ({})),
          "",
        ),
      DefinitionError,
    );
  });

  test("a stronger source displaces a weaker one among exclusive keys", () => {
    const formats = { json: flag("--json", { env: "JSON" }), yaml: flag("--yaml") };
    const cli = (content) => withConfig(content, formats, { rules: [{ exactlyOne: ["json", "yaml"] }] });
    const { values, sourceOf } = parse(cli("yaml = true"), "--json");
    equal([values.json, values.yaml, sourceOf("yaml")], [true, false, undefined]);
    gives(cli("yaml = true"), "", { json: false, yaml: true }, { JSON: "0" });
    assert.match(
      problemsOf(cli("yaml = 1\njson = 1"), "")[0].message,
      /^'--json' \(key 'json' in 'app.conf', line 2\) and/,
    );
  });
});

// === Argument files ==================================================================================================

describe("argument files", () => {
  const options = { name: value("--name"), words: variadic() };
  const cli = app(options, { syntax: { argumentFiles: true } });

  test("words split at whitespace, quotes group, and a backslash is literal", () => {
    const content = `\ufeff# note\r\n--name 'a "b"' C:\\dir\\ "x y"z '' a#b # note\r"#c"`;
    gives(cli, [`@${file("words", content)}`, "end"], {
      name: 'a "b"',
      words: ["C:\\dir\\", "x yz", "", "a#b", "#c", "end"],
    });
    equal(splitWords(`a "b c" d\\ # e\rf`), ["a", "b c", "d\\", "f"]);
    assert.throws(() => splitWords("it's"), { name: "UsageError", message: "a quote is not closed on its line" });
  });

  test("with lines, each line is one word", () => {
    const lines = app(options, { syntax: { argumentFiles: "lines" } });
    gives(lines, `@${file("lines", "--name\r\nit's one\n\n  # note\n 'b' ")}`, { name: "it's one", words: [" 'b' "] });
  });

  test("a file is read only where an option or operand could start", () => {
    gives(cli, "--name @x @@y @ -- @z", { name: "@x", words: ["@y", "@", "@z"] });
    gives(app(options), "@x", { words: ["@x"] });
    gives(cli, `@${file("open", "--name")} @x`, { name: "@x" });
  });

  test("files name files, relative to the working directory, and one may come twice", () => {
    file("inner", "i");
    gives(cli, `@${file("sub/outer", "@inner o @inner")}`, { words: ["i", "o", "i"] });
  });

  test("a missing file, an open quote and a cycle are problems with no follow-on noise", () => {
    const strict = app({ file: positional() }, { syntax: { argumentFiles: true } });
    fails(strict, "@gone", "file: cannot read 'gone': no such file or directory");
    fails(
      strict,
      `@${file("quote", "a\n'b\nc'")}`,
      "file: cannot read 'quote', line 2: a quote is not closed on its line",
    );
    fails(strict, `@${file("loop", "@./loop @loop")}`, "file: cannot read './loop': it includes itself");
  });

  test("32 levels and 10,000 files are the limits", () => {
    for (let level = 1; level <= 33; level++) file(`level${level}`, level < 33 ? `@level${level + 1}` : "x");
    gives(cli, "@level2", { words: ["x"] });
    fails(cli, "@level1", "file: cannot read 'level33': it is nested more than 32 levels deep");
    equal(parse(cli, Array(10_000).fill("@level33")).values.words.length, 10_000);
    fails(
      cli,
      Array(10_002).fill("@level33"),
      "file: cannot read 'level33': the input exceeds the limit of 10000 files",
    );
  });
});

// === Prompts =========================================================================================================

describe("prompts", () => {
  const options = {
    user: value("--user", { required: true, prompt: "User", env: "WHO" }),
    pin: value("--pin", { type: integer, prompt: "PIN", secret: true }),
    guest: flag("--guest"),
  };
  const show = (values, { result, stdout }) => stdout(`${values.user} ${values.pin} ${result.sourceOf("user")}`);
  const cli = app(options, { run: show, rules: [{ atMostOne: ["pin", "guest"] }] });

  async function answering(command, line, answers, env = {}) {
    const asked = [];
    const prompt = async (question, { secret }) => answers[asked.push(secret ? `${question}*` : question) - 1];
    return { ...(await run(command, line, { prompt, env })), asked };
  }

  test("a required option that is absent, or any that is named without a value, is asked for", async () => {
    equal(await answering(cli, "--pin", ["ada", "12"]), {
      code: 0,
      stdout: "ada 12 prompt",
      stderr: "",
      asked: ["User", "PIN*"],
    });
    equal(await answering(cli, "", [], { WHO: "bo" }), { code: 0, stdout: "bo undefined env", stderr: "", asked: [] });
  });

  test("nothing is asked while anything else is wrong, and a pending prompt counts in rules", async () => {
    for (const line of ["--bogus", "--pin --guest"]) {
      const { code, asked } = await answering(cli, line, []);
      equal([code, asked], [2, []]);
    }
  });

  test("an answer goes through the type, and then through validate", async () => {
    assert.match((await answering(cli, "--pin", ["ada", "x"])).stderr, /^error: invalid value for '--pin'\n/);
    assert.match((await answering(cli, "", [])).stderr, /^error: option '--user' needs a value\n/);
    const strict = app(options, { validate: ({ user }) => `not ${user}` });
    assert.match((await answering(strict, "", ["root"])).stderr, /^error: not root\n/);
  });

  test("an inherited option is asked for once", async () => {
    const user = value("--user", { required: true, prompt: "User", inherited: true });
    const { asked, stdout } = await answering(app({ user }, { commands: { go: app({ user }, { run: show }) } }), "go", [
      "ada",
    ]);
    equal([asked, stdout], [["User"], "ada undefined prompt"]);
  });

  test("a prompt may end the run", async () => {
    equal((await run(cli, "", { prompt: () => Promise.reject(new Exit(130)) })).code, 130);
  });

  test("parse never asks", () => {
    assert.throws(() => cli.parse(["--pin"], { env: {}, prompt: assert.fail }), {
      message: /needs a value\nmissing required/,
    });
  });
});

// === Running =========================================================================================================

describe("running", () => {
  const throwing = (error, settings = {}) => app({}, { run: () => Promise.reject(error), ...settings });

  test("an error shows its tip, the usage of the command at fault, and the way to help", async () => {
    const stderr = text(
      "error: unknown option '--mesage'",
      "  tip: did you mean '--message'?",
      "",
      "Usage: git commit [options] [files]...",
      "Try 'git commit --help' for more information.",
    );
    equal(await run(makeGit(), "commit --mesage x"), { code: 2, stdout: "", stderr });
  });

  test("a handler gets its context, and what it returns is ignored", async () => {
    const cli = app({}, { run: (_, { stdout, stderr, help }) => [stdout(help()), stderr("e")] && 5 });
    equal(await run(cli, ""), { code: 0, stdout: helpOf(cli), stderr: "e" });
  });

  test("a handler may throw Exit or UsageError", async () => {
    equal(await run(throwing(new Exit(0, "done")), ""), { code: 0, stdout: "done\n", stderr: "" });
    equal(await run(throwing(new Exit(3, "failed\n")), ""), { code: 3, stdout: "", stderr: "failed\n" });
    const stderr = "error: no\\x07\n\nUsage: app\n";
    equal(await run(throwing(new UsageError("no\x07"), { helpNames: [] }), ""), { code: 2, stdout: "", stderr });
  });

  test("any other error prints its stack and gives 1, unless onError deals with it", async () => {
    const error = new Error("boom");
    equal(await run(throwing(error, { onError() {} }), ""), { code: 1, stdout: "", stderr: `${error.stack}\n` });
    equal(await run(throwing(error, { onError: async () => 70 }), ""), { code: 70, stdout: "", stderr: "" });
    equal((await run(throwing(error, { onError: () => Promise.reject(new Exit(9)) }), "")).code, 9);
    equal((await run(throwing("text"), "")).stderr, "text\n");
    equal((await run(throwing(Object.create(null)), "")).code, 1);
  });

  test("a DefinitionError is never caught", async () => {
    await assert.rejects(run(throwing(new DefinitionError("x"), { onError: () => 0 }), ""), DefinitionError);
  });

  test("warnings are printed once", async () => {
    const cli = throwing(new Exit(1), { options: { old: flag("--old", { deprecated: true }) } });
    equal((await run(cli, "--old")).stderr, "warning: '--old' is deprecated\n");
  });

  test("a successful parse touches no stream, module, Intl object or help code", (t) => {
    const touched = [];
    for (const name of ["stdin", "stdout", "stderr"]) t.mock.getter(process, name, () => touched.push(name));
    for (const name of ["Segmenter", "NumberFormat"]) t.mock.method(Intl, name, () => touched.push(name));
    t.mock.method(process, "getBuiltinModule", (name) => touched.push(name));
    const spy = () => touched.push("help");
    const type = { parse: Number, format: spy };
    const cli = app({ n: value("-n", { type, default: 1, description: "数" }) }, { version: spy, sections: spy });
    const { values } = cli.parse(["-n", "2"]);
    t.mock.restoreAll();
    equal([values, touched], [{ n: 2 }, []]);
  });
});

// === Text layout =====================================================================================================

describe("text layout", () => {
  test("text wraps at spaces, and keeps long words, line breaks and indentation", () => {
    equal(
      wrapText("one two three https://a.example/long\r\n\n  a b c d e f", 9),
      "one two\nthree\nhttps://a.example/long\n\n  a b c d\n  e f",
    );
  });

  test("width counts terminal cells", () => {
    for (const twoCells of ["東", "👨‍👩‍👧", "🇩🇪", "❤️", "e\u0301e\u0301", "\x1b[1mab\x1b[0m", "a\u200bb"]) {
      equal(
        formatTable(
          [
            [twoCells, "x"],
            ["abc", "y"],
          ],
          80,
        ),
        `${twoCells}   x\nabc  y`,
      );
    }
  });

  test("CJK text wraps between characters, but not before a full stop or in a URL", () => {
    equal(wrapText("あいう。「えお」", 6), "あい\nう。\n「え\nお」");
    equal(wrapText("詳細https://a.example/日本語", 6), "詳細\nhttps://a.example/日本語");
  });

  test("a table wraps its last column, and moves it under the others where it has no room", () => {
    const rows = [["a", "bb", "one two three four five six seven"], ["ccc"]];
    equal(formatTable(rows, 33), "a    bb  one two three four five\n         six seven\nccc");
    equal(formatTable(rows, 25), "a    bb\n      one two three four\n      five six seven\nccc");
    equal(formatTable([], 80), "");
  });
});

// === Help ============================================================================================================

/** A command with every kind of row and section. */
function makeTool(settings = {}) {
  const options = {
    mode: value(["-m", "--mode"], { type: Type.choice(["a", "b"]), default: "a", env: "MODE", description: "How" }),
    key: value("--key", { required: true, secret: true }),
    cache: flag("--cache", { negatable: true, default: true, deprecated: "always on" }),
    color: value("--color", { implied: "always", label: "when", default: () => "x", defaultLabel: "detected" }),
    wait: value("--wait", { type: Type.duration(), default: 90_000 }),
    at: list("--at", { arity: [2, 3], label: "n", section: "Shape" }),
    vars: map("-D", { joined: true, implied: "", default: { a: "1" }, label: "v", section: "Shape" }),
    tracks: group({ in: value("-i", { required: true }), gain: value("-g") }, { description: "Track" }),
    json: flag("--json"),
    yaml: flag("--yaml"),
    debug: flag("--debug", { hidden: true }),
    files: variadic({ min: 1, description: "Input" }),
    args: rest(),
  };
  const examples = [{ command: "app --json x", description: "As JSON:" }, { command: "app --yaml x" }];
  const prose = { header: "Head", description: "Does things.", footer: "Foot", exitCodes: { 2: "Wrong" }, examples };
  return app(options, { version: "1.2", rules: [{ exactlyOne: ["json", "yaml"] }], ...prose, ...settings });
}

describe("help", () => {
  test("rows and sections tell all that is declared", () => {
    equal(
      helpOf(makeTool()),
      text(
        "Head",
        "",
        "Does things.",
        "",
        "Usage: app [options] (--json | --yaml) --key <key> <files>... [-- <args>...]",
        "",
        "Arguments:",
        "  <files>...            Input",
        "  [-- <args>...]",
        "",
        "Options:",
        "  -m, --mode <mode>     How (choices: a, b; default: a; env: MODE)",
        "      --key <key>       (required)",
        "      --[no-]cache      (default: true; deprecated: always on)",
        "      --color[=<when>]  (default: detected)",
        "      --wait <wait>     (default: 90s)",
        "  -i <in>               Track (repeatable)",
        "  -g <gain>             Track (repeatable)",
        "      --json",
        "      --yaml",
        "  -h, --help            Show this help",
        "  -V, --version         Show the version",
        "",
        "Shape:",
        "  --at <n> <n> [<n>]    (repeatable)",
        "  -D<key>[=<v>]         (default: a=1; repeatable)",
        "",
        "Examples:",
        "  As JSON:",
        "    app --json x",
        "  app --yaml x",
        "",
        "Exit codes:",
        "  2  Wrong",
        "",
        "Foot",
      ),
    );
  });

  test("commands and inherited options have their own sections", () => {
    equal(
      helpOf(makeGit()),
      text(
        "Usage: git [options] <command>",
        "",
        "Commands:",
        "  commit          Record changes (also: ci)",
        "  config          (deprecated: edit the file)",
        "  remote",
        "  help [command]  Show the help of a command",
        "",
        "Options:",
        "  -v, --verbose   Say more (repeatable)",
        "  -C <directory>",
        "  -h, --help      Show this help",
        "  -V, --version   Show the version",
      ),
    );
    assert.match(
      helpOf(makeGit(), 80, ["remote", "add"]),
      /Global options:\n {2}-v, --verbose {2}Say more \(repeatable\)\n$/,
    );
    assert.throws(() => helpOf(makeGit(), 80, ["nothing"]), { message: "unknown command 'nothing'" });
  });

  test("no line is wider than the screen, and a narrow one puts descriptions under their options", () => {
    for (const columns of [30, 40, 60, 120]) {
      for (const line of helpOf(makeTool(), columns).split("\n")) assert.ok(line.length <= columns, line);
    }
    assert.match(helpOf(makeTool(), 30), /\n {2}-m, --mode <mode>\n {8}How/);
  });

  test("asking for help wins over every problem, and shows the deepest command", async () => {
    for (const line of ["remote add --bogus -h", "--help remote add", "help remote add", "remote help add"]) {
      equal(await run(makeGit(), line), { code: 0, stdout: helpOf(makeGit(), 80, ["remote", "add"]), stderr: "" });
    }
    assert.throws(() => parse(makeTool(), "-h"), { name: "Exit", exitCode: 0, message: /^Head/ });
  });

  test("the built-in names give way, and can be replaced or removed", async () => {
    const cli = app({ host: value("-h") }, { version: () => "3", versionNames: ["-v"] });
    gives(cli, "-h x", { host: "x" });
    equal([(await run(cli, "-v")).stdout, (await run(cli, "--help")).code], ["app 3\n", 0]);
    failsWith(app({}), "--version", "unknown-option");
    failsWith(makeGit({ helpNames: [] }), "help", "unknown-command");
    equal((await run(makeGit({ helpNames: ["-?"] }), "commit -?")).code, 0);
    equal(parse(app({}, { commands: { help: app({}) } }), "help").subcommand.name, "help");
  });

  test("the width is columns, else COLUMNS, else 80", async () => {
    const shown = async (host) => (await run(makeTool(), "-h", host)).stdout;
    equal(await shown({ columns: 50, env: { COLUMNS: "40" } }), helpOf(makeTool(), 50));
    equal(await shown({ env: { COLUMNS: "40" } }), helpOf(makeTool(), 40));
    equal(await shown({ env: { COLUMNS: "wide" } }), helpOf(makeTool(), 80));
  });

  test("colour follows the first setting that speaks, and changes no layout", async () => {
    const hosts = [
      [{ color: true, env: { NO_COLOR: "1" } }, true],
      [{ env: { NO_COLOR: "1", FORCE_COLOR: "1" } }, false],
      [{ env: { NO_COLOR: "", FORCE_COLOR: "" } }, true],
      [{ env: { FORCE_COLOR: "false", CLICOLOR_FORCE: "1" } }, false],
      [{ env: { CLICOLOR_FORCE: "1", TERM: "dumb" } }, true],
      [{ env: { CLICOLOR_FORCE: "0" } }, false],
    ];
    for (const [host, isColored] of hosts) {
      const { stdout } = await run(makeTool(), "-h", host);
      equal([stdout.includes("\x1b["), stripVTControlCharacters(stdout)], [isColored, helpOf(makeTool())]);
    }
  });

  test("usage, theme and sections can be replaced", () => {
    const sections = (all) => [all[0], { id: "more", title: "More", body: all.map(({ id }) => id).join(" ") }];
    const theme = { heading: (title) => title.toUpperCase(), literal: String, placeholder: (name) => `{${name}}` };
    const cli = app({ a: flag("-a", { section: "A" }) }, { usage: ["app <x>", "app -a"], theme, sections });
    equal(
      cli.help({ color: true, columns: 80 }),
      text("USAGE: app {<x>}", "       app -a", "", "MORE:", "  usage section:A options"),
    );
  });

  test("defaults are shown as they would be typed", () => {
    const defaults = [new Date(0), { a: 1 }, "", "a\nb"].map((shown, index) => value(`-${index}`, { default: shown }));
    const { options } = app({ ...defaults }).describe();
    equal(
      options.map((option) => option.default),
      ["1970-01-01T00:00:00.000Z", '{"a":1}', '""', "a\\nb", ""],
    );
  });

  test("a description keeps its colour codes, but no other control characters", () => {
    const cli = app({}, { description: "\x1b[1ma\x1b[0m\x1b[2J\x07" });
    equal(helpOf(cli).split("\n")[0], "\x1b[1ma\x1b[0m\\x1b[2J\\x07");
  });

  test("describe gives JSON-ready data for the whole tree", () => {
    for (const cli of [makeTool(), makeGit()]) equal(JSON.parse(JSON.stringify(cli.describe())), cli.describe());
    const { version, commands } = makeGit().describe();
    equal([version, commands[2].commands[0].path, commands[3].hidden], ["2.0", ["git", "remote", "add"], true]);
  });

  test("with all messages replaced, none of the library's English remains", async () => {
    const marked = Object.entries(GERMAN).map(([key, entry]) => [
      key,
      entry instanceof Function ? (...parts) => `§${parts.join(" ")}` : "§",
    ]);
    const messages = Object.fromEntries(marked);
    const types = [integer, Type.date(), Type.url(), Type.bytes(), Type.choice(["b"]), Type.path({ kind: "file" })];
    const options = {
      ...types.map((type, index) => value(`-${index}`, { type, deprecated: true })),
      c: completionOption(),
    };
    const syntax = { argumentFiles: true };
    const cli = app(options, {
      messages,
      syntax,
      version: "1",
      commands: { b: app({ a: positional() }) },
      rules: [{ atMostOne: ["0", "1"] }],
    });
    let shown = manPage(cli).replace(/^\.\w+|\\(\[\w+\]|f.)/gm, "") + markdown(cli) + explain(parse(cli, "b a"));
    for (const line of ["-h", "", "a", "b", "b a a", "--hep", "-0", "@a", "-0a -1a -2a -3a -4a -5a"]) {
      const { stdout, stderr } = await run(cli, line);
      shown += stdout + stderr;
    }
    equal(
      [...new Set(shown.toLowerCase().match(/[a-z]{2,}/g))].sort(),
      "app bash completion fish help hep version zsh".split(" "),
    );
  });
});

// === Completion ======================================================================================================

describe("completion", () => {
  const offered = (cli, line) =>
    complete(cli, line.split(" "))
      .map(({ value }) => value)
      .join(" ");
  const cli = app(
    {
      mode: value(["-m", "--mode"], { type: Type.choice(["fast", "safe"]), description: "How\nexactly" }),
      tags: list("--tag", { split: ",", max: 2, complete: () => ["a:1", { value: "b", description: "Bee" }] }),
      on: map("--on", { type: Type.boolean() }),
      json: flag("--json"),
      yaml: flag("--yaml"),
      key: value("--key", { secret: true, type: Type.choice(["hunter2"]) }),
      debug: flag("--debug", { hidden: true }),
      completion: completionOption(),
      from: positional({ type: Type.path({ kind: "directory" }) }),
      to: variadic({ type: Type.path() }),
      args: rest({ complete: () => ["-rest"] }),
    },
    { rules: [{ atMostOne: ["json", "yaml"] }], helpNames: [], run: assert.fail },
  );

  test("options are offered while they are still allowed", () => {
    equal(offered(cli, "--"), "--mode --tag --on --json --yaml --key --completion");
    equal(offered(cli, "-m x --tag a --tag b --json --"), "--on --key --completion");
    equal(complete(cli, ["--m"]), [{ value: "--mode", description: "How" }]);
    equal(offered(app({ a: flag("-a") }), ""), "-a -h --help");
  });

  test("values are offered after a name, in the same word too", () => {
    const lines = {
      "-m ": "fast safe",
      "--mode=f": "--mode=fast",
      "-ms": "-msafe",
      "--tag b,a": "b,a:1",
      "--key ": "",
    };
    const more = { "--on x=t": "x=true", "--on t": "", "--completion z": "zsh", "-m --js": "--json", "a -- ": "-rest" };
    for (const [line, expected] of Object.entries({ ...lines, ...more })) equal(offered(cli, line), expected, line);
  });

  test("paths are offered to the operand whose turn it is", () => {
    for (const path of ["paths/dir/x", "paths/doc.txt", "paths/.dot"]) file(path, "");
    equal(offered(cli, "paths/"), "paths/dir/");
    equal(offered(cli, "a paths/"), "paths/dir/ paths/doc.txt");
    equal([offered(cli, "a paths/."), offered(cli, "a gone/")], ["paths/.dot", ""]);
  });

  test("commands are offered at any depth, and after help", () => {
    equal(offered(makeGit(), ""), "commit config remote help");
    equal([offered(makeGit(), "help remote "), offered(makeGit(), "remote add --v")], ["add", "--verbose"]);
    equal([offered(makeGit(), "bogus "), offered(makeGit({ defaultCommand: "commit" }), "--m")], ["", "--message"]);
  });

  test("a completer that fails offers nothing, but a faulty definition is not hidden", async () => {
    const line = ["--completion", "fish", "--line", "app "];
    const failing = app({ c: completionOption(), x: positional({ complete: assert.fail }) });
    equal(await run(failing, line), { code: 0, stdout: "", stderr: "" });
    await assert.rejects(run(app({ c: completionOption() }, { commands: { a: () => ({}) } }), line), DefinitionError);
  });

  test("the option answers a shell with text that the shell will not run", async () => {
    const odd = app({ c: completionOption(), x: positional({ complete: () => ["a:$(b) 'c'", "a\nb"] }) });
    const reply = async (...words) => (await run(odd, ["--completion", ...words])).stdout;
    equal(await reply("bash", "--line", "app a:", ""), "\\$\\(b\\)\\ \\'c\\'\n");
    equal(await reply("bash", "--line", 'app "a', "a"), "a:\\$(b) 'c'\n");
    equal(await reply("bash", "--line", "app 'a", "a"), "a:$(b) '\\''c'\\''\n");
    equal(await reply("fish", "--line", "app  a:\\$"), "a:$(b) 'c'\n");
    assert.match((await run(odd, "--completion=csh")).stderr, /expected one of bash, zsh, fish/);
  });
});

// === Man page and Markdown ===========================================================================================

describe("pages", () => {
  const cli = app(
    { a: flag("--a`b", { description: ".so x\\fB 'é'\n\n<b> *c* [d](e)" }) },
    { description: "# Top\n1. one" },
  );

  test("roff holds no request or escape that the author did not mean", () => {
    assert.ok(manPage(cli).includes("\\fB\\-\\-a\\(gab\\fR\n\\&.so x\\efB \\(aq\\[u00E9]\\(aq\n.IP\n"));
    assert.match(manPage(makeGit(), { date: "2026-01-02" }), /^\.TH "GIT" 1 2026-01-02 "git 2.0"\n/);
  });

  test("Markdown holds no markup that the author did not mean", () => {
    equal(
      markdown(cli),
      text(
        "# app",
        "",
        "\\# Top\\",
        "1\\. one",
        "",
        "## Usage",
        "",
        "```",
        "app [options]",
        "```",
        "",
        "## Options",
        "",
        "- `` --a`b ``: .so x\\\\fB 'é'",
        "",
        "  &lt;b&gt; \\*c\\* \\[d\\](e)",
        "- `-h, --help`: Show this help",
      ),
    );
  });

  test("pages cover all commands but the hidden ones", () => {
    equal(markdown(makeGit()).match(/^##? git.*/gm), [
      "# git",
      "## git commit",
      "## git config",
      "## git remote",
      "## git remote add",
    ]);
    assert.match(manPage(makeGit()), /\.SH "GIT REMOTE ADD"/);
    assert.doesNotMatch(manPage(makeGit()) + manPage(makeTool()) + markdown(makeTool()), /plumbing|debug/i);
    for (const page of [manPage(makeTool()), markdown(makeTool())]) assert.match(page, /As JSON:.*json x.*Wrong/s);
  });
});

// === Unparse and explain =============================================================================================

describe("unparse", () => {
  const word = fc.oneof(
    fc.constantFrom("", "-", "--", "-a", "--help", "=", "a,b", '"', "@x", "/a", "a b"),
    fc.string(),
  );
  const number = fc.integer();
  const entries = (item) =>
    fc
      .array(
        fc.tuple(
          word.filter((key) => /^[^=]+$/.test(key)),
          item,
        ),
      )
      .map((all) => new Map(all));
  const optional = (item) => fc.option(item, { nil: undefined });
  const NAMED = {
    flag: [flag("-f"), fc.boolean()],
    on: [flag("--on", { default: true }), fc.boolean()],
    cache: [flag("--cache", { negatable: true }), optional(fc.boolean())],
    count: [count("-v"), fc.nat(4)],
    text: [value(["-t", "--text"]), optional(word)],
    joined: [value("-J", { joined: true, default: "j" }), word],
    implied: [value("--color", { implied: "always" }), optional(word)],
    size: [value("--size", { type: Type.bytes(), required: true }), fc.nat()],
    ratio: [value("--ratio", { type: Type.number(), default: 0 }), fc.double({ noNaN: true, noDefaultInfinity: true })],
    when: [value("--when", { type: Type.date() }), optional(fc.nat().map((seconds) => new Date(seconds * 1001)))],
    list: [list("-l"), fc.array(word)],
    split: [list("--split", { split: ",", default: ["x"] }), fc.array(word)],
    points: [list("--point", { type: integer, arity: 2 }), fc.array(fc.tuple(number, number)).map((all) => all.flat())],
    map: [map("-D", { split: ";" }), entries(word)],
    group: [
      group({ id: value("--id", { required: true }), mute: flag("--mute"), tags: list("--tag") }),
      fc.array(fc.record({ id: word, mute: fc.boolean(), tags: fc.array(word) }, { noNullPrototype: true })),
    ],
  };
  const OPERANDS = [
    {},
    { first: [positional(), word], more: [variadic(), fc.array(word)] },
    { sources: [variadic({ type: integer }), fc.array(number)], last: [positional(), word] },
    { maybe: [positional({ required: false }), optional(word)] },
    { script: [positional(), word], rest: [rest(), fc.array(word)] },
  ];
  const SYNTAXES = [
    {},
    { abbreviations: true, argumentFiles: true },
    { slashes: true, separators: [":"] },
    { stopAtPositional: true },
  ];

  test("parsing the words gives the values back, for generated definitions and values", () => {
    const cases = fc
      .tuple(fc.subarray(Object.entries(NAMED)), fc.constantFrom(...OPERANDS))
      .chain(([named, operands]) => {
        const column = (index) =>
          Object.fromEntries([...named, ...Object.entries(operands)].map(([key, pair]) => [key, pair[index]]));
        return fc.tuple(
          fc.constant(column(0)),
          fc.constantFrom(...SYNTAXES),
          fc.record(column(1), { noNullPrototype: true }),
        );
      });
    const check = ([options, syntax, values]) => {
      const cli = app(options, { syntax });
      equal(parse(cli, unparse(cli, values)).values, values);
    };
    fc.assert(fc.property(cases, check), { seed: 2, numRuns: 1500 });
  });

  test("the words are the usual ones, without what would be so anyway", () => {
    const cli = makeTool();
    const { values } = parse(cli, "--key k --no-cache --wait 1h --json -Db a -- -x");
    equal(unparse(cli, values), "--mode=a --key=k --no-cache --color=x --wait=1h -Db= --json a -- -x".split(" "));
  });

  test("a value equal to the default is written where a rule or a later operand needs it", () => {
    const options = {
      a: value("-a", { default: "x" }),
      b: positional({ default: "y" }),
      c: positional({ default: "z" }),
    };
    equal(unparse(app(options, { rules: [{ atLeastOne: ["a"] }] }), { a: "x", b: "y", c: "w" }), ["-a=x", "y", "w"]);
  });

  test("an implied value that has no text is written as the bare name", () => {
    const cli = app({
      n: value("-n", { type: integer, implied: Infinity }),
      m: map("-m", { type: integer, implied: 0.5 }),
    });
    equal(unparse(cli, { n: Infinity, m: new Map([["a", 0.5]]) }), ["-n", "-m=a"]);
  });

  test("it throws where no words can give the values", () => {
    const impossible = [
      [{ n: value("-n", { type: integer }) }, { n: 1.5 }],
      [{ tags: list("-t", { default: ["a"] }) }, { tags: [] }],
      [{ vars: map("-D") }, { vars: new Map([["a=b", "c"]]) }],
      [
        { a: positional({ required: false }), b: variadic() },
        { a: undefined, b: ["x"] },
      ],
      [{ x: custom("-x", { consume: () => 1 }) }, { x: [1] }],
    ];
    for (const [options, values] of impossible)
      assert.throws(() => unparse(app(options), values), /no command line gives/);
  });
});

describe("explain", () => {
  test("it shows each value and its source, for subcommands too", () => {
    const options = {
      port: value("--port", { env: "PORT" }),
      key: value("--key", { secret: true }),
      name: value("--name"),
    };
    const go = app({ tags: list("-t", { default: ["a", ""] }), dry: flag("--dry") });
    const cli = app(options, { config: { files: [file("explain.conf", "name = x")] }, commands: { go } });
    equal(
      explain(parse(cli, "--key k go", { PORT: "1" })),
      text(
        "Option    Value     Source",
        "--port    1         environment variable PORT",
        "--key     ********  command line",
        "--name    x         key 'name' in 'explain.conf', line 1",
        'go -t     a, ""     default',
        "go --dry  false     not set",
      ),
    );
  });
});
