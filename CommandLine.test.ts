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
  inputOption,
  jsonSchema,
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

/** The values of a line, or `undefined` if it has a problem. */
function valuesIfAny(cli, line) {
  try {
    return parse(cli, line).values;
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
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

const isFaulty = (work, message) => assert.throws(work, { name: "DefinitionError", message });
const entries = (record) => new Map(Object.entries(record));

/** Options of each shape that a config file can fill. */
const FILED = {
  port: value(["-p", "--port"], { type: integer, default: 80, env: "APP_PORT" }),
  ratio: value("--ratio", { type: Type.number({ locale: "de" }) }),
  name: value("--name"),
  token: value("--token", { secret: true }),
  debug: flag("--debug", { negatable: true }),
  tags: list("--tag", { split: "," }),
  words: list("--word"),
  point: list("--point", { type: integer, arity: 2 }),
  labels: map("--label"),
  users: group({ login: value("--login"), admin: flag("--admin"), keys: map("--key") }),
};
const filed = (name, content, more = {}, settings = {}) =>
  app({ ...FILED, ...more }, { config: { files: [file(name, content)] }, ...settings });

/** A test for each row: the text of a file, and its values with no warning, or a pattern for its one problem. */
function readsFiles(rule, name, rows) {
  for (const [content, expected, more] of rows) {
    test(`${rule}, in ${name}: ${JSON.stringify(content)}`, () => {
      const cli = filed(name, content, more);
      if (expected instanceof RegExp) {
        const found = problemsOf(cli, "").map(({ code, message }) => `${code}: ${message}`);
        return assert.match(found.join("\n"), expected);
      }
      gives(cli, "", expected);
      equal(parse(cli, "").warnings, []);
    });
  }
}

// === Text ============================================================================================================

describe("text", () => {
  test("echoed input is short, and cannot steer a terminal", () => {
    fails(app({}), ["a\x1b[2J\n\u202e"], "unexpected-argument: unexpected argument 'a\\x1b[2J\\n\\u202e'");
    assert.ok(problemsOf(app({}), [`--${"x".repeat(1e5)}`])[0].message.length < 100);
  });

  test("a key's words are found in camel case", () => {
    const keys = ["outDir", "baseURL", "URLPath", "s3Bucket", "userIDs", "FILE", "out_dir", "Name"];
    const { options } = app(Object.fromEntries(keys.map((key) => [key, value(`--${key}`)])), {
      helpNames: [],
    }).describe();
    equal(
      options.map(({ label }) => label).join(" "),
      "out-dir base-url url-path s3-bucket user-ids FILE out_dir Name",
    );
  });
});

describe("the password of a URL", () => {
  const refusing = (url) =>
    run(app({ u: value("-u", { type: (given) => assert.fail(`not ${given}`) }) }), [`-u${url}`]);

  test("is masked in quoted input and in a type's reason, from the first colon to the last @", async () => {
    for (const [url, shown] of Object.entries({
      "pg://me:a:b@c@db/x@y": "pg://me:...@db/x@y",
      "redis://:pw@a https://b:pw@c": "redis://:...@a https://b:...@c",
      "a://x b://me:pw@c": "a://x b://me:...@c",
      [`a://me:${"pw".repeat(200)}@db`]: "a://me:...@db",
    })) {
      assert.ok((await refusing(url)).stderr.startsWith(`error: invalid value '${shown}' for '-u': not ${shown}\n`));
    }
  });

  test("is not found in a URL that has none", async () => {
    for (const url of ["https://host:8080/@scope", "ssh://me@host:22", "a://me:@db", "a://me@db", "me:pw@db"]) {
      assert.ok((await refusing(url)).stderr.includes(`'${url}'`), url);
    }
  });

  test("is masked in a default, but not in the value or in a handler's error", async () => {
    const options = { u: list("-u", { default: ["a://me:pw@db", "b://host:80", "me@example.org"] }) };
    const cli = app(options, { run: ({ u }) => assert.fail(new Exit(1, u[0])) });
    assert.match(cli.help({ columns: 200 }), /default: a:\/\/me:\.\.\.@db, b:\/\/host:80, me@example.org;/);
    equal((await run(cli, "")).stderr, "a://me:pw@db\n");
    assert.match(cli.describe().options[0].default, /:pw@/);
    assert.doesNotMatch(manPage(cli) + markdown(cli), /pw/);
    assert.doesNotMatch(helpOf(app({ u: value("-u", { default: `a://me:${"pw".repeat(200)}@db` }) })), /pw/);
  });
});

describe("ties", () => {
  test("of two names that are as near, the first is suggested", () => {
    assert.match(problemsOf(app({ a: flag("--color"), b: flag("--colon") }), "--colo")[0].tip, /'--color'/);
  });
});

// === Messages ========================================================================================================

describe("messages", () => {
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
      "app bash completion fish help hep nushell powershell shell version zsh".split(" "),
    );
  });

  test("the example's table has every key", () => {
    const source = fs.readFileSync(new URL("CommandLine.ts", import.meta.url), "utf8");
    const tables = source.match(/^const \w+_MESSAGES = \{$.*?^\};/gms).join("\n");
    equal(Object.keys(GERMAN).sort(), tables.match(/(?<=^ {2})\w+(?=:)/gm).sort());
  });
});

// === Errors ==========================================================================================================

describe("errors", () => {
  test("a UsageError has the path of the command at fault", () => {
    assert.throws(() => parse(makeGit(), "remote add"), { command: ["remote", "add"] });
    assert.throws(() => parse(makeGit(), "-x ci"), { command: [] });
    equal(new UsageError("no").command, []);
  });
});

// === Checks ==========================================================================================================

describe("checks", () => {
  test("a promise is refused wherever nothing can wait for it", () => {
    const late = async () => assert.fail("rejected");
    isFaulty(() => parse(app({ x: positional({ type: late }) }), "a"), /'x' has an asynchronous type/);
    isFaulty(() => parse(app({ x: map("-x", { keyType: late }) }), "-x a=b"), /asynchronous type/);
    isFaulty(() => parse(app({ x: custom("-x", { consume: late }) }), "-x"), /asynchronous consume/);
    isFaulty(() => parse(app({ x: value("-x", { default: late }) }), ""), /asynchronous default/);
    isFaulty(() => parse(app({}, { validate: late }), ""), /validate is asynchronous/);
    isFaulty(() => parse(app({}, { config: { values: late } }), ""), /asynchronous values/);
  });

  test("a count is a whole number, and not negative", () => {
    for (const min of [-1, 1.5, "1"]) isFaulty(() => list("-x", { min }), /'min'/);
  });

  test("each setting that checks a list's values counts when it is the only one", () => {
    failsWith(app({ x: list("-x", { max: 1 }) }), "-x a -x b", "invalid-value");
    failsWith(app({ x: variadic({ max: 1 }) }), "a b", "unexpected-argument");
    failsWith(app({ x: list("-x", { min: 2 }) }), "-x a", "invalid-value");
  });
});

// === Platform ========================================================================================================

describe("platform", () => {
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

  test("the program's name loses only a script's ending", (t) => {
    const { argv } = process;
    t.after(() => Object.assign(process, { argv }));
    const names = ["/a/mkfs.demo", "tool-2.1", "a.b/x.test.mts", "C:\\bin\\App.EXE", "cli.cjs"].map((path) => {
      process.argv = ["node", path];
      return new CommandLine().describe().name;
    });
    equal(names, ["mkfs.demo", "tool-2.1", "x.test", "App", "cli"]);
  });
});

// === Value types =====================================================================================================

describe("value types", () => {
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
});

describe("enums and locales", () => {
  test("a numeric enum offers only its members", () => {
    reads(
      Type.choice({ 0: "Low", 1: "High", "-1": "Off", Low: 0, High: 1, Off: -1, Text: "t" }),
      { High: 1, Off: -1, Text: "t" },
      ["1", "-1"],
    );
    equal(Type.choice({ 1: "one", 2: "two" }).choices, ["1", "2"]);
  });

  test("a locale reads the numbers and amounts that Intl prints for it", () => {
    for (const locale of [
      "en",
      "de",
      "de-AT",
      "de-CH",
      "fr",
      "fr-CA",
      "nl",
      "pl",
      "sv",
      "he",
      "ar-EG",
      "fa",
      "hi",
      "fy",
    ]) {
      const type = Type.number({ locale });
      for (const currency of [undefined, "EUR", "USD", "PLN", "CHF", "AED"]) {
        for (const number of [1234567.5, -1234.5, 0.25]) {
          const printed = number.toLocaleString(locale, {
            numberingSystem: "latn",
            style: currency && "currency",
            currency,
          });
          equal(type.parse(printed), number, `${locale} ${printed}`);
        }
      }
    }
    reads(Type.number({ locale: "de" }), {}, ["1.5 €", "5 km", "€5€", "5-"]);
  });
});

describe("open bounds", () => {
  test("a bound of null is none", () => {
    equal(["-5", "5"].map(Type.integer({ min: null, max: null }).parse), [-5, 5]);
  });
});

// === Schemas =========================================================================================================

describe("schemas", () => {
  test("choices follow local references, and each shows once", () => {
    const choicesOf = (input) => {
      const type = { "~standard": { validate: () => ({ value: 1 }), jsonSchema: { input: () => input } } };
      return app({ a: value("-a", { type }) }).describe().options[0].choices;
    };
    const $defs = { "a/b c": { enum: ["x", "y"] }, loop: { anyOf: [{ const: "z" }, { $ref: "#/$defs/loop" }] } };
    const anyOf = [{ $ref: "#/$defs/a~1b%20c" }, { const: "x" }, { $ref: "#/$defs/loop" }];
    equal(choicesOf({ $defs, anyOf }), ["x", "y", "z"]);
    for (const $ref of ["other.json#/$defs/loop", "#/gone"])
      equal(choicesOf({ $defs, anyOf: [...anyOf, { $ref }] }), []);
  });

  test("a step with no key is left out of an issue's path", () => {
    const failing = (path) => ({ "~standard": { validate: () => ({ issues: [{ message: "bad", path }] }) } });
    equal(reason(failing([{ key: null }]), "x"), "bad");
    equal(
      problemsOf(app({ a: value("-a", { type: failing([{ key: "k" }, { key: null }, 0]) }) }), "-ax")[0].message.slice(
        -8,
      ),
      "k.0: bad",
    );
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

  const schema = (members) => ({ "~standard": { validate: (value) => ({ value }), ...members } });

  test("each issue keeps its path", () => {
    const issues = [
      { message: "low", path: ["limits", { key: 0 }] },
      { message: "odd", path: [] },
    ];
    equal(reason(schema({ validate: () => ({ issues }) }), "x"), "limits.0: low; odd");
  });

  test("a promise as the value is refused", () => {
    isFaulty(() => reason(schema({ validate: () => ({ value: Promise.resolve() }) }), "x"), /asynchronous/);
  });

  test("choices come from the JSON Schema, if it lists them all", () => {
    const choicesOf = (input) =>
      app({ x: value("-x", { type: schema({ jsonSchema: { input } }) }) }).describe().options[0].choices;
    equal(
      choicesOf(() => ({ anyOf: [{ enum: ["a", "b"] }, { const: "c" }, { type: "null" }] })),
      ["a", "b", "c"],
    );
    equal([choicesOf(() => ({ anyOf: [{ const: "a" }, { type: "string" }] })), choicesOf(assert.fail)], [[], []]);
  });
});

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

  test("merge joins records, and finds a key that two of them have", () => {
    const verbose = flag("-v");
    equal(Object.keys(Option.merge({ verbose }, { ["__proto__"]: flag("-p"), verbose }, {})), ["verbose", "__proto__"]);
    isFaulty(() => Option.merge({ level: value("--log") }, { level: value("--zip") }), /key 'level' is used twice/);
    for (const use of [Option.merge, group, app]) isFaulty(() => use(entries({ verbose })), /options/);
    isFaulty(() => app({}, { commands: entries({ a: app({}) }) }), /invalid 'commands'/);
  });

  test("two names in one string are refused with the right form", () => {
    isFaulty(() => flag("-v,--verbose"), /write it as \["-v", "--verbose"\]/);
    for (const name of ["--verbose,-v", "-v, --verbose", "-v|--verbose"]) isFaulty(() => flag(name), /write it as \[/);
    for (const name of ["-Wl,-rpath,", "-Wl,--as-needed", "--a,b"]) equal(flag(name).names, [name]);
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

// === Registration ====================================================================================================

describe("a faulty definition is refused, naming the culprit", () => {
  const one = { a: flag("-a") };
  const faults = {
    "an option's names": [
      [() => flag([]), "has no name"],
      ...["x", "-", "--", "-a b", "--a=b", 7].map((name) => [() => flag(name), `malformed name '${name}'`]),
      [() => flag(["-a", "-a"]), "the name '-a' twice"],
      [() => flag("-a", { negatable: true }), "as a negatable flag, has no name"],
    ],
    "settings that are unknown, wrong or at odds": [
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
    ],
    "a group's members": [
      [() => group({}), "has no members"],
      [() => group({ a: variadic() }), "cannot be Option.variadic"],
      [() => group({ a: flag("-a", { inherited: true }) }), "cannot be inherited"],
      [() => group({ a: positional() }, { inherited: true }), "its group cannot be inherited"],
      [() => group(one, { rules: [{ atMostOne: ["b"] }] }), "unknown key 'b'"],
    ],
    "a type's settings": [
      [() => Type.integer({ min: 2, max: 1 }), "Type.integer has its min above its max"],
      [() => Type.number({ locale: "not a locale" }), "invalid locale"],
      [() => Type.choice([]), "needs a list of words"],
      [() => Type.choice("ab"), "needs a list of words"],
      [() => Type.regexp({ flags: "q" }), "invalid 'flags'"],
    ],
    "what a command cannot have twice": [
      [() => app({ a: flag("-x"), b: value("-x") }), "options 'a' and 'b' both have the name '-x'"],
      [
        () => app({ a: flag("--x", { negatable: true }), b: flag("--no-x") }),
        "'a' and 'b' both have the name '--no-x'",
      ],
      [() => app({ ...one, g: group({ b: flag("-a") }) }), "'a' and 'b'"],
      [() => app({ ...one, b: flag("-A") }, { syntax: { ignoreCase: true } }), "'a' and 'b'"],
      [() => app({ ...one, b: flag("/a") }, { syntax: { slashes: true } }), "'a' and 'b'"],
      [
        () => app({ b: flag("-a", { inherited: true }) }, { commands: { x: app(one) } }),
        "in command 'x', the option 'a' and the inherited option 'b'",
      ],
      [() => app({ a: variadic(), b: variadic() }), "'a' and 'b' are both variadic"],
      [() => app({ a: rest(), b: rest() }), "are both rest"],
      [() => app({}, { commands: { a: app({}), b: app({}, { aliases: ["a"] }) } }), "commands 'a' and 'b'"],
    ],
    "a command's other settings": [
      [() => app({ a: "-a" }), "option 'a' is not an Option"],
      [() => app({}, { commands: { "-a": app({}) } }), "malformed name '-a'"],
      [() => app({}, { commands: { a: {} } }), "command 'a' is not a CommandLine"],
      [() => parse(app({}, { commands: { a: () => undefined } }), "a"), "command 'a' is not a CommandLine"],
      [() => app({}, { defaultCommand: "a" }), "unknown defaultCommand 'a'"],
      [() => app({}, { helpNames: ["help"] }), "malformed name 'help'"],
      [() => app({}, { syntax: { repeats: "first" } }), "invalid 'repeats'"],
      [() => app({}, { messages: { unknownOption: "?" } }), "invalid 'unknownOption'"],
      [() => app(one, { config: { option: "a" } }), "config names 'a'"],
    ],
    rules: [
      [() => app(one, { rules: [{ when: "a", requires: { not: "b" } }] }), "unknown key 'b'"],
      [() => app(one, { rules: [{ oneOf: ["a"] }] }), "needs one of exactlyOne"],
      [() => app(one, { rules: [{ when: "a" }] }), "needs conditions"],
      ...[{ noneOf: ["a"] }, { allOf: "a" }, { anyOf: [] }].map((when) => [
        () => app(one, { rules: [{ when, requires: "a" }] }),
        "needs conditions: keys",
      ]),
      [() => app(one, { rules: [{ among: ["a"], min: 2 }] }), "min above its max"],
    ],
    "the arguments of a call": [
      [() => app(one).parse("-a"), "must be a list of strings"],
      [() => app({ files: variadic() }).parse(["a", 1]), "must be a list of strings"],
      [() => parse(app(one), "").sourceOf("b"), "'b' is not the key of an option"],
      [() => explain({}), "does not come from a parse"],
      [() => manPage(app({}), { date: "today" }), "invalid 'date'"],
    ],
  };
  for (const [subject, rows] of Object.entries(faults)) {
    for (const [define, message] of rows) {
      test(`${subject}: ${message}`, () =>
        assert.throws(define, (error) => error instanceof DefinitionError && error.message.includes(message)));
    }
  }
});

describe("registration", () => {
  test("an inherited __proto__ is no key of a child that does not list it", () => {
    const cli = app({ ["__proto__"]: flag("-p", { inherited: true }) }, { commands: { a: app({}) } });
    const { values, subcommand } = parse(cli, "a -p");
    equal([Object.entries(values), Object.keys(subcommand.values)], [[["__proto__", true]], []]);
  });

  test("required beside a default suggests env", () => {
    isFaulty(() => value("-a", { required: true, default: "from a variable" }), /set 'env' in place of the default/);
  });

  test("envPrefix names a variable for each named option that has none", () => {
    const level = count("-v", { inherited: true });
    const serve = app({ port: value("--port"), again: level, root: positional({ default: "." }) });
    const cli = app(
      { dryRun: flag("-n"), host: value("-H", { env: "HOST" }), level },
      { envPrefix: "APP", commands: { "dev-serve": serve } },
    );
    const env = {
      APP_DRY_RUN: "1",
      APP_HOST: "no",
      APP_LEVEL: "2",
      APP_DEV_SERVE_PORT: "81",
      APP_DEV_SERVE_ROOT: "no",
    };
    const { values, subcommand } = parse(cli, "dev-serve", env);
    equal(
      [values, subcommand.values],
      [
        { dryRun: true, host: undefined, level: 2 },
        { port: "81", again: 2, root: "." },
      ],
    );
    equal(helpOf(cli, 80, ["dev-serve"]).match(/APP\w+/g), ["APP_DEV_SERVE_PORT", "APP_LEVEL"]);
  });

  test("a negatable --no-x gains --x, which yields to a declared name or abbreviation", () => {
    const noCache = flag("--no-cache", { negatable: true });
    const cli = app({ noCache });
    for (const line of ["--no-cache --cache", "--no-no-cache"]) gives(cli, line, { noCache: false });
    assert.match(helpOf(cli), /--\[no-\]cache\n/);
    equal(unparse(cli, { noCache: false }), ["--cache"]);
    gives(app({ noCache, dir: value("--cache") }), "--cache x", { noCache: undefined, dir: "x" });
    const parent = app({ noCache }, { commands: { go: app({ dir: value("--cache") }) }, defaultCommand: "go" });
    equal(parse(parent, "--cache x").subcommand.values, { dir: "x" });
    const syntax = { abbreviations: true };
    gives(app({ noCache, dir: value("--cache-dir") }, { syntax }), "--cache x", { dir: "x" });
    gives(app({ noCache, cat: flag("--cat") }, { syntax }), "--ca --cac", { cat: true, noCache: false });
  });

  test("settings that cannot work together are refused", () => {
    const commands = { a: app({}) };
    isFaulty(() => app({}, { commands, defaultCommand: "a", onUnknownCommand() {} }), /both defaultCommand/);
    isFaulty(
      () => app({ x: positional() }, { commands, syntax: { commandFirst: true }, before() {} }),
      /'x' cannot be required/,
    );
    isFaulty(() => app({ x: positional(), a: flag("-a") }, { rules: [{ lastWins: ["a", "x"] }] }), /an operand/);
    isFaulty(() => app({}, { syntax: { stopAtPositional: 0 } }), /invalid 'stopAtPositional'/);
    isFaulty(() => value("-a", { promptOnly: true }), /promptOnly without prompt/);
    isFaulty(() => group({ a: value("-a", { prompt: "A" }) }), /cannot have a prompt/);
    isFaulty(() => app({}, { commands: { a: { load() {}, alias: "b" } } }), /did you mean 'aliases'/);
  });
});

describe("former names", () => {
  test("a negatable flag lists only the former name that turns it on", () => {
    const renamed = (formerNames) => app({ emit: flag("--emit", { negatable: true, formerNames }) });
    isFaulty(
      () => renamed(["--index", "--no-index"]),
      /gets '--no-index' .* list only the former name that turns it on/,
    );
    gives(renamed(["--index"]), "--no-index", { emit: false });
    gives(renamed(["--no-skip"]), "--no-skip", { emit: true });
  });

  const options = {
    output: value("--output", { formerNames: ["--dest", "-d"], inherited: true }),
    tint: flag("--tint", { negatable: true, formerNames: ["--color"] }),
    skip: flag("--no-store", { negatable: true, formerNames: ["--no-cache"] }),
    parts: group({ part: value("--part", { formerNames: ["--piece"] }) }),
    terms: action("--terms", { formerNames: ["--license"], run: () => "free" }),
  };
  const read = (cli, line) => {
    const { values, warnings } = parse(cli, line);
    return [values.output ?? values.tint ?? values.skip ?? values.parts[0].part, ...warnings];
  };

  test("each form of one works, with a warning that gives the present name", async () => {
    const cli = app(options, { syntax: { slashes: true }, commands: { go: app({}) }, run() {} });
    equal(
      ["--dest=x", "go -dx", "/dest:x", "--no-color", "--cache", "--piece p", "--output x"].map((line) =>
        read(cli, line),
      ),
      [
        ["x", "'--dest' is now called '--output'"],
        ["x", "'-d' is now called '--output'"],
        ["x", "'/dest' is now called '--output'"],
        [false, "'--no-color' is now called '--no-tint'"],
        [false, "'--cache' is now called '--store'"],
        ["p", "'--piece' is now called '--part'"],
        ["x"],
      ],
    );
    const stderr = "warning: '--license' is now called '--terms'\n";
    equal(await run(cli, "--license"), { code: 0, stdout: "free\n", stderr });
    failsWith(cli, "--dest a --output b", "repeated-option");
  });

  test("one is a key of a config file too", () => {
    const from = (content) => read(app(options, { config: { files: [file("former", content)] } }), "");
    equal(from("dest = x"), ["x", "key 'dest' in 'former', line 1 is now called 'output'"]);
    equal(from("no-color = true"), [false, "key 'no-color' in 'former', line 1 is now called 'no-tint'"]);
    equal(from("[parts]\npiece = p"), ["p", "key 'parts.piece' in 'former', line 2 is now called 'part'"]);
    equal(from("output = x\ndestt = y"), ["x", "unknown key 'destt' in 'former', line 2"]);
  });

  test("none is in help, tips, completion or abbreviations", () => {
    const cli = app(options, { syntax: { abbreviations: true } });
    assert.doesNotMatch(helpOf(cli) + manPage(cli), /dest|color|cache|piece|license/);
    fails(cli, "--des", "unknown-option: unknown option '--des'");
    equal(complete(cli, ["--d"]), []);
  });

  test("they are checked like other names", () => {
    isFaulty(() => app({ ...options, plain: flag("--no-color") }), /both have the name '--no-color'/);
    isFaulty(() => flag("--x", { formerNames: ["y"] }), /malformed name 'y'/);
    isFaulty(() => flag("--x", { formerNames: ["--x"] }), /'--x' twice/);
    isFaulty(() => positional({ formerNames: ["--x"] }), /unknown setting 'formerNames'/);
  });
});

// === Matching ========================================================================================================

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
});

// === Secrets =========================================================================================================

describe("secrets", () => {
  const quoting = (text) => assert.fail(`cannot use ${text}`);
  const options = {
    token: value(["-t", "--token"], { secret: true }),
    port: value(["-p", "--port"], { type: integer }),
    own: value("--own", { type: quoting }),
    file: value("--token-file", { type: integer }),
    all: flag("-a"),
  };
  const cli = app(options, { syntax: { argumentFiles: true } });
  const told = (command, line) =>
    problemsOf(command, line)
      .map(({ message, tip }) => message + (tip ? ` [${tip}]` : ""))
      .join("\n");
  const whole = "expected a whole number, such as 42";

  for (const [line, expected] of Object.entries({
    "--token x spare": "unexpected argument '...' (word 3)",
    "--token x --port abc": `invalid value 'abc' for '--port': ${whole}`,
    "--token x --own y": "invalid value 'y' for '--own': cannot use y",
    "--token x --bogus=y -quay @gone": [
      "unknown option '--bogus'",
      "unknown option '-q...'",
      "cannot read 'gone': no such file or directory",
    ].join("\n"),
    "--tokn --abc": "unknown option '--tokn' [did you mean '--token'?]\nunknown option '...' (word 2)",
    "-TABC": "unknown option '-T...'",
    "--toknABCDEF": "unknown option '--tokn...'",
    "-aqtABC": "unknown option '...' in '-aqt...'",
    "--port --token=ABC": "option '--port' needs a value [if that is its value, write '--port=--token=...']",
    "--token -ABC": "option '--token' needs a value [if that is its value, write '--token=...']",
    "--token-file=x spare": `invalid value 'x' for '--token-file': ${whole}\nunexpected argument 'spare'`,
    "/etc/token": "unexpected argument '/etc/token'",
  })) {
    test(line, () => equal(told(cli, line), expected));
  }

  test("text shows nothing past a mention of a secret", () => {
    const more = {
      apiKey: value("--api-key", { secret: true, env: "APP_KEY" }),
      other: value("--other-token"),
      tags: list("--tag", { type: Type.choice(["a"]), split: "," }),
      hosts: group({ host: value("--host"), pin: value("--pin", { secret: true }) }),
    };
    const wide = app({ ...options, ...more }, { syntax: { argumentFiles: true } });
    const shown = (line) => told(wide, line).match(/(?<=^[a-z ]+ ').*?(?='(?: |:|$))/gm);
    for (const [word, expected] of Object.entries({
      "token=X": "token=...",
      "a TOKEN : X": "a TOKEN :...",
      '{"api_key":"X"}': '{"api_key":...',
      "apikey=X token=Y": "apikey=...",
      "set APP_KEY X": "set APP_KEY ...",
      " --token X": " --token ...",
      "--port 80 --token X": "--port 80 --token ...",
      "--port=80--token=X": "80--token=...",
      "other-token=a pin=X": "other-token=a pin=...",
      "token=": "token=",
      "a token or two": "a token or two",
      "mytoken=x étoken=x 2token=x tokens=x t=x": "mytoken=x étoken=x 2token=x tokens=x t=x",
    })) {
      equal(shown([word]), [expected]);
    }
    equal(shown("--port=80--TOKEN X"), ["80--TOKEN", "..."]);
    equal(shown("--tag=b,token=X,Y"), ["b", "token=...", "..."]);
    equal(shown(['--tag="b""c",d']), ['b"c', "d"]);
    equal(shown(["@gone token=X"]), ["gone token=..."]);
    equal(told(wide, "--own=token=X"), "invalid value 'token=...' for '--own': it is not valid");
  });

  test("nor does a variable's value, or a file's key or value, but the program's own path is whole", () => {
    const port = value("--port", { type: integer, env: "PORT" });
    assert.match(problemsOf(app({ ...options, port }), "", { PORT: "80 token=X" })[0].message, /'80 token=\.\.\.'/);
    assert.match(told(filed("token=a/b.ini", "port = 80, token = X"), ""), /'80, token =\.\.\.'.* 'token=a\/b.ini'/);
    assert.match(told(filed("token=a/c.ini", "{"), ""), /^cannot read 'token=a\/c.ini', line 1: invalid JSON/);
    assert.match(parse(filed("keys.json", '{ "token: X": 1 }'), "").warnings[0], /^unknown key 'token:\.\.\.'/);
  });

  test("what consume throws is withheld on a line that mentions a secret", () => {
    const reading = app({ ...options, exec: custom("--exec", { consume: (words) => quoting(words.next()) }) });
    equal(told(reading, "--exec a"), "invalid value for '--exec': cannot use a");
    for (const line of ["--exec token=X", "--exec -tX"]) assert.match(told(reading, line), /: it is not valid$/);
  });

  test("a withheld word is told by its place, once files are read", () => {
    equal(told(cli, `@${file("two.args", "-t x")} spare`), "unexpected argument '...' (word 3)");
    equal(told(cli, "..."), "unexpected argument '...'");
    const parent = app(options, { commands: { a: app({}) } });
    equal(told(parent, "-t x y"), "unknown command '...' (word 3) [choose 'a']");
  });

  test("a withheld text takes its converter's error with it, but not a built-in reason", () => {
    const operands = app({ ...options, n: positional({ type: integer }), own: positional({ type: quoting }) });
    equal(
      told(operands, "-t x y z"),
      `invalid value '...' for '<own>': it is not valid\ninvalid value '...' for '<n>': ${whole}`,
    );
    const pick = value("-k", { secret: true, type: Type.choice(["hunter2"]) });
    equal(told(app({ pick }), "-k hunter3"), "invalid value for '-k': it is not valid");
  });

  test("beside a secret operand, only declared names show", () => {
    const keyed = app({ port: options.port, key: positional({ secret: true }) });
    equal(
      told(keyed, "--prot --port=x"),
      `unknown option '...' (word 1) [did you mean '--port'?]\ninvalid value '...' for '--port': ${whole}`,
    );
  });

  test("past the end of the search, every word may be a secret", () => {
    const many = Array.from({ length: 1100 }, (_, index) => `-p${index}`);
    const lenient = app(options, { syntax: { repeats: "last" } });
    equal(told(lenient, ["--bogus", ...many, "--tokn", "--abc"]).match(/option '.*?'/g), [
      "option '--bogus'",
      "option '...'",
      "option '...'",
    ]);
  });

  test("a secret that is planted on a wrong line comes out nowhere", async () => {
    const names = [
      "--token",
      "-t",
      "-token",
      "--tokn",
      "--TOKEN",
      "--tok",
      "\u2014token",
      "/token",
      "-at",
      "--password",
      "-password",
      "--pasword",
    ];
    const joints = [["="], [":"], ["", ""], ["=", ""], ["", "=", ""], ["", "--", ""]];
    const planted = fc.oneof(
      fc
        .tuple(fc.constantFrom(...names), fc.constantFrom(...joints), fc.constantFrom("", "-", "--", "@", "-p", "a,"))
        .map(([name, [first, ...others], start]) => {
          const words = [name + first, ...others];
          return [...words.slice(0, -1), `${words.at(-1)}${start}ZQ9ZQ`];
        }),
      fc.constantFrom(["-tZQ9ZQ"], ["-atZQ9ZQ"], ["-qtZQ9ZQ"], ["--tokenZQ9ZQ"], ["--paswordZQ9ZQ"], ["pw=ZQ9ZQ"]),
    );
    const others = "--port --own --ids --exec --color --bogus -a -- login logn help 1 x --port=x @gone".split(" ");
    const noise = fc.array(fc.constantFrom(...others), { maxLength: 3 });
    const rewrite = (word) => (word.startsWith("pw=") ? ["--token", word.slice(3)] : undefined);
    const dialects = [
      {},
      { dashValues: true },
      { abbreviations: true, ignoreCase: true },
      { slashes: true, clusters: false, separators: ["=", ":"] },
      { stopAtPositional: true },
      { unknown: "operand" },
      { unknown: "collect", commandFirst: true },
      { rewrite },
    ];
    const make = (syntax, promptOnly, isDefault) => {
      const token = value(["-t", "--token"], { secret: true, type: quoting, prompt: "Token", promptOnly });
      const more = {
        ids: list("--ids", { type: quoting, arity: [1, 3], split: "," }),
        exec: custom("--exec", { consume: (words) => quoting(words.next()) }),
        color: value("--color", { implied: "on" }),
      };
      const login = app({ password: value("--password", { secret: true }), user: positional({ type: quoting }) });
      const settings = { commands: { login }, defaultCommand: isDefault ? "login" : undefined };
      return app({ ...options, token, ...more }, { syntax: { argumentFiles: true, ...syntax }, ...settings });
    };
    const commands = dialects.flatMap((syntax) => [0, 1, 2].map((n) => [syntax, make(syntax, n === 1, n === 2)]));
    let refused = 0;
    const staysHidden = async ([syntax, command], before, secret, after, cut) => {
      // Only `rewrite` knows this form, and it does not see an option's value.
      fc.pre(!secret[0].startsWith("pw=") || (syntax.rewrite && before.length === 0));
      const words = [...before, ...secret, ...after];
      const line =
        cut < words.length ? [`@${file("planted", words.slice(0, cut).join(" "))}`, ...words.slice(cut)] : words;
      const { code, stdout, stderr } = await run(command, line, { prompt: () => "asked" });
      assert.doesNotMatch(stdout + stderr, /ZQ|Q9|9Z/);
      try {
        assert.doesNotMatch(parse(command, line).warnings.join(), /ZQ|Q9|9Z/);
      } catch (error) {
        assert.doesNotMatch(JSON.stringify([error.stack.split("\n    at")[0], error.problems]), /ZQ|Q9|9Z/);
      }
      refused += Number(code === 2);
    };
    await fc.assert(fc.asyncProperty(fc.constantFrom(...commands), noise, planted, noise, fc.nat(15), staysHidden), {
      seed: 9,
      numRuns: 3000,
    });
    assert.ok(refused > 2000);
  });
});

// === Problems ========================================================================================================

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

// === Tips ============================================================================================================

describe("tips", () => {
  const cli = app({ debug: flag("--debug", { hidden: true }), file: positional() });

  test("a command that comes too late, or with a slip, is named beside the default command", () => {
    const commands = { start: app({ port: value("--port") }), status: app({ all: flag("--all") }) };
    const server = app({}, { commands, defaultCommand: "start" });
    fails(server, "--port 1 start", "unexpected-argument: unexpected argument 'start' [put the command 'start' first]");
    fails(server, "staus --all", "unknown-option: unknown option '--all' [for 'staus', did you mean 'status'?]");
    fails(server, "staus --prot", "unknown-option: unknown option '--prot' [did you mean '--port'?]");
  });

  test("a flag that cannot be negated, and a value that has to be attached, show their form", () => {
    const options = { verbose: flag("--verbose"), color: value("--color", { implied: "always" }) };
    equal(problemsOf(app(options), "--no-verbose")[0].tip, "did you mean '--verbose=false'?");
    for (const command of [app(options), app(options, { commands: { build: app({}) } })]) {
      equal(problemsOf(command, "--color never")[0].tip, "if that is its value, write '--color=never'");
    }
    equal(problemsOf(app(options), "--color --verbose never")[0].tip, undefined);
  });

  test("a long name with one dash keeps its values, and gets a warning", () => {
    const command = app({ dir: value("-d"), dryRun: flag("--dry-run") });
    const { values, warnings } = parse(command, "-dry-run");
    equal(
      [values, warnings],
      [{ dir: "ry-run", dryRun: false }, ["'-dry-run' is read as '-d' with a value; did you mean '--dry-run'?"]],
    );
    for (const line of ["-dry", "-d=ry-run", "-d ry-run"]) equal(parse(command, line).warnings, []);
  });

  test("the forms of other parsers get the form that is right here", () => {
    isFaulty(() => flag("-f", "--force"), /one list: \["-f", "--force"\]$/);
    isFaulty(() => value("-p, --port <n>"), /write it as \["-p", "--port"\]$/);
    isFaulty(() => value("--port <n>"), /write it as "--port"$/);
    isFaulty(() => flag("force"), /write it as "--force"$/);
    isFaulty(() => value("-p", { type: "number" }), /Type\.number\(\)$/);
    isFaulty(() => flag("-f", { type: "boolean" }), /Option\.flag$/);
    isFaulty(() => value("-p", { choices: [] }), /type: Type\.choice/);
    isFaulty(() => value("--port", { alias: "p" }), /names in one list/);
    isFaulty(() => app({}, { alias: "p" }), /did you mean 'aliases'/);
    for (const name of ["action", "handler"]) isFaulty(() => app({}, { [name]() {} }), /is called 'run'$/);
  });

  test("hidden things get no tips", () => {
    equal(problemsOf(cli, "--debgu")[0].tip, undefined);
    assert.doesNotMatch(problemsOf(makeGit(), "plumbin")[0].tip, /plumbing/);
  });

  test("an unknown option that looks like a file gets the tip about --", () => {
    assert.match(problemsOf(cli, "-notes.txt")[0].tip, /put '--' before it/);
  });

  test("a -- that a package manager passed on gets a tip", () => {
    for (const line of ["-- -C x commit", "-- --help"])
      assert.match(problemsOf(makeGit(), line)[0].tip, /leave out the '--'/);
    for (const line of ["-- --bogus", "-v -- -z"]) equal(problemsOf(makeGit(), line)[0].tip, undefined);
  });
});

describe("slips of package managers and container files", () => {
  const tipsFor = async (cli, line) => (await run(cli, line)).stderr.match(/(?<=tip: ).*/g) ?? [];
  const DASHES = "leave out the '--', which makes all that follows an argument";
  const wipe = app({ force: flag("--force"), name: positional({ required: false }) });

  test("a -- is blamed at the start, or where no operand could follow it", async () => {
    const cli = app({ q: flag("-q") }, { commands: { wipe, get: app({ q: flag("-q"), all: rest() }) } });
    for (const line of ["-- wipe", "-q -- wipe", "wipe a -- --force"]) equal(await tipsFor(cli, line), [DASHES], line);
    for (const line of ["wipe -- --force b", "wipe a -- --other", "get a -- -q", "wipe -z a -- --force"]) {
      equal(await tipsFor(cli, line), [], line);
    }
  });

  test("that tip displaces no other", async () => {
    const cli = app({ key: value("-k", { required: true, env: "KEY" }) });
    equal(await tipsFor(cli, "-- -k"), ["you can also set KEY", DASHES]);
  });

  test("a name and its value in one word", async () => {
    const cli = app({ port: value("--port"), color: value("--color", { implied: "" }), q: flag("--quiet") });
    const tip = "a name and its value are two words, so pass '--port' by itself";
    for (const word of ["--port 8080", "--port\ta=b"]) equal(await tipsFor(cli, [word]), [tip]);
    for (const word of ["--color on", "--quiet on"]) assert.doesNotMatch((await run(cli, [word])).stderr, /two words/);
  });
});

describe("the list of commands", () => {
  test("has eight at most", () => {
    const having = (names) => app({}, { commands: Object.fromEntries([...names].map((name) => [name, app({})])) });
    equal(
      ["abcdefgh", "abcdefghi"].map((names) => "tip" in problemsOf(having(names), "")[0]),
      [true, false],
    );
  });
});

// === Records =========================================================================================================

describe("records", () => {
  const optional = positional({ required: false });
  /** The records of a line, each as the words of its values, with "/" between inner ones. */
  const text = (records) =>
    records.map((record) =>
      Object.values(record)
        .flatMap((one) => (one?.[0]?.constructor === Object ? text(one).join("/") : one))
        .filter(Boolean)
        .join(" "),
    );
  const forms = (cli, line, ...expected) => equal(text(parse(cli, line).values.all), expected, line);
  const inputs = { start: value("-ss"), file: value("-i", { required: true }) };

  test("with endsAt, a record ends after that member and nowhere else", () => {
    const cli = app({ all: group(inputs, { endsAt: "file" }) });
    forms(cli, "-i a -ss 5 -i b -i c", "a", "5 b", "c");
    fails(cli, "-ss 1 -ss 2 -i a", "repeated-option: option '-ss' cannot be given more than once");
    const rules = [{ atMostOne: ["a", "b", "end"] }];
    const rivals = app({ all: group({ a: flag("-a"), b: flag("-b"), end: flag("-e") }, { endsAt: "end", rules }) });
    fails(rivals, "-a -b -e=no", "rule: '-a' and '-b' cannot be used together");
  });

  test("an end keeps all its words", () => {
    const cli = app({ all: group({ n: value("-n"), at: list("--at", { arity: [2, 3] }) }, { endsAt: "at" }) });
    forms(cli, "--at 1 2 3 -n x --at=4 5 --at 6 7", "1 2 3", "x 4 5", "6 7");
    failsWith(cli, "-n x --at 1", "missing-value");
  });

  test("members with no end get one problem, and a variable ends nothing", () => {
    const members = { ...inputs, file: value("-i", { required: true, env: "I" }), mute: flag("-an"), out: optional };
    const cli = app({ all: group(members, { endsAt: ["file", "out"], max: 1 }) });
    const message = "'-ss' and '-an' must be followed by '-i' or '<out>'";
    equal(problemsOf(cli, "-i a -an -ss 5", { I: "b" }), [{ code: "rule", message, key: "all" }]);
    failsWith(cli, "-an -z", "unknown-option");
    const piped = app({ all: group({ from: positional(), to: value("-o") }, { endsAt: "to" }) });
    fails(piped, "a b -o c", "rule: '<from>' must be followed by '-o'");
  });

  test("of several ends none is demanded, and a table needs none", () => {
    const all = group({ ...inputs, out: positional() }, { endsAt: ["file", "out"], required: true });
    forms(app({ all }), "-i a -ss 1 b c", "a", "1 b", "c");
    fails(app({ all }), "", "missing-option: missing required option '-i'");
    const files = [file("ends.json", '{ "all": [{ "start": "1" }, { "out": "b" }] }')];
    forms(app({ all }, { config: { files } }), "", "1", "b");
  });

  test("an operand goes to the open record's first empty positional, and otherwise starts a record", () => {
    const cli = app({ all: group({ gain: value("-g"), left: positional(), right: optional }), out: positional() });
    forms(cli, "-g 1 a b c -g 2 -g 3 d out", "1 a b", "2 c", "3 d");
    forms(cli, "a -g 1 -- -b -c out", "1 a -b", "-c");
    fails(cli, "a -g 1 -g 2 out", "missing-argument: missing argument '<left>'");
    const rules = [{ exactlyOne: ["script", "file"] }];
    forms(app({ all: group({ script: value("-e"), file: optional }, { rules }) }), "a -e b c", "a", "b", "c");
    failsWith(app({ all: group({ script: optional, file: optional }, { rules }) }), "a b", "rule");
  });

  test("a group with operands holds in a rule, whatever its last flag", () => {
    const options = { all: group({ file: positional(), on: flag("--on") }), other: flag("-o") };
    failsWith(app(options, { rules: [{ atMostOne: ["all", "other"] }] }), "a --on=no -o", "rule");
  });

  const ports = group({ port: value("--port", { required: true }), pin: value("--pin", { secret: true }) }, { max: 2 });
  const hosts = group({ ports, host: value("--host", { required: true }) }, { description: "Where" });

  test("an inner group forms its own records in the open one", () => {
    forms(app({ all: hosts }), "--port 1 --host a --port 2 --pin x --host b", "1/2 x a", "b");
    const line = "--host a --port 1 --port 2 --port 3 --pin x";
    fails(app({ all: hosts }), line, "invalid-value: too many values for '--port': expected at most 2, got 3");
    const ended = app({ all: group({ ports, host: value("--host") }, { endsAt: "host" }) });
    forms(ended, "--host a --port 1 --port 2 --host b", "a", "1/2 b");
    const toml = "[[all]]\nhost = 'a'\n[[all.ports]]\nport = 1\n[[all.ports]]\nport = 2\n[[all]]\nhost = 'b'";
    forms(app({ all: hosts }, { config: { files: [file("hosts.toml", toml)] } }), "", "1/2 a", "b");
  });

  test("an inherited group has one list of records, also where a subcommand lists it", () => {
    const all = group(inputs, { endsAt: "file", inherited: true });
    forms(app({ all }, { commands: { a: app({ all }) } }), "-i x -ss 1 a -i y", "x", "1 y");
  });

  test("occurrences gives each record where it starts", () => {
    const cli = app({ v: count("-v"), all: group({ gain: value("-g"), file: positional() }), out: positional() });
    const keys = parse(cli, "-g 1 -v a -v b -v -g 2 out")
      .occurrences()
      .map(({ key, value }) => value.file ?? key);
    equal(keys, ["a", "v", "v", "b", "v", "out"]);
  });

  test("secret and hidden reach inner groups, and a named secret is no secret operand", () => {
    const veiled = app({
      all: group({ ports: group({ port: value("--port", { type: integer }) }) }, { secret: true, hidden: true }),
    });
    fails(veiled, "--port x", "invalid-value: invalid value for '--port': expected a whole number, such as 42");
    fails(veiled, "--por", "unknown-option: unknown option '--por'");
    assert.doesNotMatch(explain(parse(app({ all: hosts }), "--host a --port 1 --pin 4321")), /4321/);
    const mixed = app({ all: group({ n: positional({ type: integer }), pin: value("--pin", { secret: true }) }) });
    assert.match(problemsOf(mixed, "abc")[0].message, /'abc'/);
  });

  test("help shows the order, and a group's bounds once", () => {
    const usage = (members, settings) => app({ all: group(members, settings) }).describe().options[0].synopsis;
    equal(usage({ tags: list("-t"), ...inputs }), "[-i <file> [-ss <start>] [-t <tags>]]...");
    equal(usage({ n: value("-n"), a: optional, b: positional() }), "[[a] <b> [-n <n>]]...");
    equal(usage({ file: value("-i"), n: value("-n") }, { endsAt: "file" }), "[[-n <n>] -i <file>]...");
    const files = group({ out: optional, ...inputs }, { endsAt: ["file", "out"], min: 2 });
    equal(app({ files }).describe().options[0].endsAt, ["file", "out"]);
    equal(helpOf(app({ hosts, files })).split("\n"), [
      "Usage: app [options] ([-ss <start>] (<out> | -i <file>))...",
      "",
      "Arguments:",
      "  [out]              (count: at least 2)",
      "",
      "Options:",
      "      --port <port>  Where (count: at most 2)",
      "      --pin <pin>    Where (repeatable)",
      "      --host <host>  Where (repeatable)",
      "  -ss <start>        (repeatable)",
      "  -i <file>          (repeatable)",
      "  -h, --help         Show this help",
      "",
      "Rules:",
      "  - -ss must be followed by <out> or -i",
      "",
    ]);
  });

  test("completion reads the open record", () => {
    const slot = (name) =>
      positional({ required: false, suggest: ({ values }) => [`${name}${values.all?.length ?? 0}`] });
    const cli = app({ all: group({ g: value("-g"), a: slot("a"), b: slot("b") }) });
    const offered = (line) =>
      complete(cli, [...wordsOf(line), ""])
        .map(({ value }) => value)
        .join();
    equal(["", "x", "x y", "-g 1 x", "-g 1 x -g 2"].map(offered), ["a0", "b1", "a1", "b1", "a2"]);
  });

  test("a faulty group is refused", () => {
    const members = { a: positional(), b: positional(), ports };
    isFaulty(() => group(members, { endsAt: [] }), /empty endsAt/);
    isFaulty(() => group(members, { endsAt: "toString" }), /unknown key 'toString'/);
    isFaulty(() => group(members, { endsAt: ["b", "ports"] }), /'ports', which is a group/);
    isFaulty(() => group(members, { endsAt: "a" }), /'a', which is not the last positional/);
    isFaulty(() => group({ inner: group(members) }), /'inner' is a group within a group, so its members need names/);
    isFaulty(() => group(members, { inherited: true }), /cannot be inherited/);
    isFaulty(() => app({ hosts, pin: flag("--pin") }), /both have the name '--pin'/);
    isFaulty(() => app({ all: group(members), more: variadic() }), /are both variadic/);
  });

  // Each member, with the words that give it.
  const MEMBERS = {
    a: [value("-a"), "-a 1", "-a 2"],
    b: [value("-b", { default: "1" }), "-b 1", "-b 2"],
    r: [value("-r", { required: true }), "-r 1"],
    f: [flag("-f"), "-f", "-f=no"],
    n: [flag("--n", { negatable: true }), "--n", "--no-n"],
    l: [list("-l", { split: "," }), "-l 1", "-l 1,2"],
    two: [list("-t", { arity: 2 }), "-t 1 2"],
    inner: [group({ x: value("-x", { required: true }), y: flag("-y") }), "-x 1", "-y"],
    p: [positional(), "1", "2"],
    q: [positional({ default: "1" }), "1", "-- -3"],
    s: [optional, "2"],
  };
  const aGroup = fc.shuffledSubarray(Object.keys(MEMBERS), { minLength: 1, maxLength: 4 }).chain((keys) => {
    const lastSlot = keys.filter((key) => "pqs".includes(key)).at(-1);
    const possible = keys.filter((key) => key !== "inner" && (key === lastSlot || !"pqs".includes(key)));
    const endsAt = fc.option(
      fc.subarray(possible).map((ends) => (ends[0] ? ends : undefined)),
      { nil: undefined, freq: 2 },
    );
    return fc.record({ keys: fc.constant(keys), endsAt });
  });
  const groupOf = ({ keys, endsAt }, rules) =>
    group(Object.fromEntries(keys.map((key) => [key, MEMBERS[key][0]])), { endsAt, rules });

  test("the records of any line come back from unparse", () => {
    let accepted = 0;
    const comesBack = (plan, areAlternatives, picks) => {
      const cli = app({ all: groupOf(plan, areAlternatives ? [{ atMostOne: plan.keys }] : []) });
      const choices = plan.keys.flatMap((key) => MEMBERS[key].slice(1));
      const line = picks.map((pick) => choices[pick % choices.length]).join(" ");
      const values = valuesIfAny(cli, line);
      if (!values) return;
      accepted++;
      equal(parse(cli, unparse(cli, values)).values, values);
    };
    const rarely = fc.nat(3).map((number) => number === 0);
    fc.assert(fc.property(aGroup, rarely, fc.array(fc.nat(23), { maxLength: 6 }), comesBack), {
      seed: 30,
      numRuns: 4000,
    });
    assert.ok(accepted > 2000);
  });

  test("a line that follows the usage line gives the records that it seems to", () => {
    let followed = 0;
    const readsAsItLooks = (plan, picks) => {
      const cli = app({ all: groupOf(plan) });
      const { synopsis } = cli.describe().options[0];
      const pick = (count) => picks.next().value % count;
      const records = ["A", "B", "C"].map((mark) => {
        // Every operand is typed, since the next record's would fill a gap.
        let words = synopsis.slice(1, -4).replace(/\[(\w)\]/g, "<$1>");
        while (/[[(]/.test(words)) {
          words = words
            .replace(/\[([^[\]()]*)\](\.\.\.)?/, (_, part) => (pick(2) ? part : ""))
            .replace(/\(([^[\]()]*)\)/, (_, choice) => choice.split(" | ")[pick(choice.split(" | ").length)]);
        }
        return words.replace(/<\w+>/g, mark);
      });
      // With nothing that every record has, the usage line cannot show where one starts.
      if (!plan.endsAt && !plan.keys.some((key) => "rpqs".includes(key))) return;
      followed++;
      const alone = records.flatMap((words) => parse(cli, words).values.all);
      equal([parse(cli, records.join(" ")).values.all, alone.length], [alone, 3], `${synopsis} ${records}`);
    };
    fc.assert(fc.property(aGroup, fc.infiniteStream(fc.nat(11)), readsAsItLooks), { seed: 30, numRuns: 1500 });
    assert.ok(followed > 1000);
  });
});

describe("the count of records", () => {
  test("with several ends it is that of all of them", () => {
    const files = group({ input: value("-i"), output: positional() }, { endsAt: ["input", "output"], min: 2 });
    const message = "too few values for '-i' and '<output>' together: expected at least 2, got 1";
    fails(app({ files }), "-i a", `invalid-value: ${message}`);
  });
});

// === Scanning ========================================================================================================

describe("dialects", () => {
  test('repeats: "warn" lets the last one win, and warns where "error" would refuse', () => {
    const options = { out: value("-o"), f: flag("-f"), on: flag("--on", { negatable: true }), l: list("-l") };
    const cli = app(options, { syntax: { repeats: "warn" }, config: { files: [file("twice.ini", "f = 1\nf = 0")] } });
    const { values, warnings } = parse(cli, "-oa -ob --on --no-on -la -lb");
    equal(values, { out: "b", f: false, on: false, l: ["a", "b"] });
    equal(warnings, [
      "option '-o' is given more than once; the last one counts",
      "option '-f' (key 'f' in 'twice.ini', line 2) is given more than once; the last one counts",
    ]);
  });

  test('abbreviations: "parts" tries the parts where no name has the prefix', () => {
    const names = ["--dry-run", "--super-long-option", "--super-low", "--s-x", "--soft-x", "-one-dash"];
    const options = Object.fromEntries(names.map((name) => [name, value(name)]));
    const cli = app(options, { syntax: { abbreviations: "parts" } });
    for (const [word, name] of Object.entries({
      "--d-r": 0,
      "--dr": 0,
      "--s-l-o": 1,
      "--su-lon": 1,
      "--s-": 3,
      "--so-x": 4,
    })) {
      gives(cli, `${word}=a-b`, { [names[name]]: "a-b" });
    }
    failsWith(cli, "--s-l", "ambiguous-option");
    for (const word of ["--d-", "---r", "--r", "--s--o", "--d-r-x", "-o-d", "-d-r"])
      failsWith(cli, word, "unknown-option");
    failsWith(app(options, { syntax: { abbreviations: true } }), "--d-r", "unknown-option");
  });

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

  const head = (word) => (/^-\d/.test(word) ? ["-n", word.slice(1)] : undefined);
  const lines = value("-n", { type: Type.integer({ min: 1 }) });

  test("rewrite sees each word where an option or operand could start, once, with its index", () => {
    const seen = [];
    const rewrite = (word, index) => seen.push(`${index}:${word}`) && { x: ["x", "-n", "1"], drop: [] }[word];
    const sub = app({ files: variadic() });
    const syntax = { rewrite, argumentFiles: true };
    const cli = app({ n: list("-n"), files: variadic() }, { syntax, commands: { sub }, run() {} });
    gives(cli, `-n x x drop @${file("rewritten", "a x")} b -- x`, {
      n: ["x", "1", "1"],
      files: ["x", "a", "x", "b", "x"],
    });
    equal(seen.splice(0), ["0:-n", "2:x", "3:drop", "4:a", "5:x", "6:b", "7:--"]);
    equal([parse(cli, "sub x").subcommand.values.files, seen], [["x"], ["0:sub"]]);
    isFaulty(() => parse(app({}, { syntax: { rewrite: (word) => word } }), "a"), /list of words/);
  });

  test("a subcommand counts its own words, also as the default command", () => {
    const rewrite = (word, index) => (index === 0 ? [`-${word}`] : undefined);
    const tar = app({ x: flag("-x"), files: variadic() }, { syntax: { rewrite } });
    const cli = app({ q: flag("-q") }, { commands: { tar }, defaultCommand: "tar" });
    for (const line of ["-q tar x x", "-q x x"]) equal(parse(cli, line).subcommand.values, { x: true, files: ["x"] });
  });

  test("occurrences, completion and unparse agree with a rewritten line", () => {
    const cli = app({ lines, files: variadic() }, { syntax: { rewrite: head }, helpNames: [] });
    equal(
      parse(cli, "a -5 b")
        .occurrences()
        .map(({ value }) => value),
      ["a", 5, "b"],
    );
    equal([complete(cli, ["-5", "-"]), unparse(cli, { lines: 2, files: ["-5"] })], [[], ["-n=2", "--", "-5"]]);
  });

  test("an error shows the word as it was typed", () => {
    const rewrite = (word, index) =>
      head(word) ??
      (/^[a-z]+$/.test(word) && index === 0
        ? [`-${word}`]
        : [word.replace(/[A-Z]/, (one) => `-${one.toLowerCase()}`).replace("+", "")]);
    const options = {
      lines,
      c: flag("-c"),
      x: flag("-x"),
      f: value("-f"),
      dryRun: flag("--dry-run"),
      from: positional({ type: integer, default: 0 }),
    };
    const cli = app(
      { ...options, key: value("-k", { secret: true, type: integer }) },
      { syntax: { rewrite }, rules: [{ atMostOne: ["c", "x"] }] },
    );
    fails(cli, "-0", "invalid-value: invalid value '0' for '-0': must be at least 1");
    fails(cli, "xq", "unknown-option: unknown option '-q' in 'xq'");
    fails(cli, "xf", "missing-value: option '-f' in 'xf' needs a value");
    fails(cli, "cx", "rule: '-c' in 'cx' and '-x' in 'cx' cannot be used together");
    fails(cli, "--dryRum=1", "unknown-option: unknown option '--dryRum' [did you mean '--dry-run'?]");
    fails(cli, "1 +2", "unexpected-argument: unexpected argument '+2'");
    assert.match(problemsOf(cli, "+1x")[0].message, /^invalid value '\+1x' for '<from>'/);
    fails(cli, "khunter", "invalid-value: invalid value for '-k': expected a whole number, such as 42");
  });

  test("stopAtPositional counts operands", () => {
    for (const command of [variadic(), rest()]) {
      const ssh = app({ v: count("-v"), host: positional(), command }, { syntax: { stopAtPositional: 2 } });
      gives(ssh, "-v box -v ls -v", { v: 2, host: "box", command: ["ls", "-v"] });
      equal([complete(ssh, ["box", "-v"]).length, complete(ssh, ["box", "ls", "-v"]).length], [1, 0]);
    }
  });

  test("with commandFirst a line has a subcommand or operands", () => {
    const cli = app({ file: positional() }, { syntax: { commandFirst: true }, commands: { init: app({}) } });
    equal([parse(cli, "init").subcommand.name, parse(cli, "a").values.file], ["init", "a"]);
    fails(cli, "a init", "unexpected-argument: unexpected argument 'init'");
    failsWith(cli, "", "missing-argument");
    equal([unparse(cli, { file: "init" }), complete(cli, ["a", "i"])], [["--", "init"], []]);
    equal(
      [cli.describe().usage, cli.describe().commands[0].usage],
      [["app [options] <file>", "app [options] <command>"], ["app init [options]"]],
    );
  });

  test("a group of alternatives starts a record at a member that would break its rule", () => {
    const members = { add: list("-a"), on: flag("--on", { negatable: true }), from: value("-f"), to: value("-t") };
    const stepsOf = (rule, line) =>
      parse(app({ steps: group(members, { rules: [rule] }) }), line).values.steps.map((step) =>
        Object.values(step).flat().join(""),
      );
    const rule = { exactlyOne: ["add", "on", { allOf: ["from", "to"] }] };
    equal(stepsOf(rule, "-a 1 -a 2 --on -f x -t y -a 3 --no-on"), ["12", "true", "xy", "3false"]);
    assert.throws(() => stepsOf({ atMostOne: ["add", "on"] }, "-a 1 --on"), UsageError);
  });
});

describe("--version after a subcommand", () => {
  const wrapper = app(
    { words: variadic() },
    { syntax: { unknown: "operand" }, run: ({ words }, c) => c.stdout(`${words}`) },
  );
  const pin = app(
    { version: flag("--version"), file: positional({ required: false }) },
    { run: (_, c) => c.stdout("own") },
  );
  const plugin = app({}, { version: "2", commands: { deep: app({ file: positional() }) } });
  const cli = app({}, { version: "1", commands: { sub: app({}), wrapper, pin, plugin } });

  test("as the last word, the nearest version above answers", async () => {
    const lines = ["sub --version", "sub -V", "plugin deep --version", "wrapper --version", "pin --version"];
    const outputs = await Promise.all(lines.map(async (line) => (await run(cli, line)).stdout));
    equal(outputs, ["app 1\n", "app 1\n", "plugin 2\n", "--version", "own"]);
  });

  test("anywhere else it stays unknown, since a value may be meant", () => {
    for (const line of ["sub --version 2", "sub --version=2"]) failsWith(cli, line, "unknown-option");
    failsWith(app({}, { commands: { sub: app({}) } }), "sub --version", "unknown-option");
  });
});

describe("scanning where features meet", () => {
  const show = (values, { stdout }) => stdout(JSON.stringify(values));

  test("a default command's --version or -h wins when it has a value that names no command", async () => {
    const fetch = app({ version: value("--version"), host: value("-h") }, { run: show });
    const middle = () => app({}, { defaultCommand: "fetch", commands: { fetch: { load: () => fetch } } });
    for (const [line, expected] of Object.entries({
      "--version 23": /^\{"version":"23"\}/,
      "--version=other -h x": /^\{"version":"other","host":"x"\}/,
      "-h x": /^\{"host":"x"\}/,
      "--version": /^app 1\n/,
      "--version other": /^app 1\n/,
      "-h other": /^Usage: app other/,
      "-h --version": /^Usage: app \[/,
    })) {
      const cli = app(
        {},
        { version: "1", defaultCommand: "middle", commands: { middle: { load: middle }, other: app({}) } },
      );
      assert.match((await run(cli, line)).stdout, expected, line);
    }
  });

  test("where a further word is optional, a short name with its text attached is an option", () => {
    const cli = app({ tag: list("--tag", { arity: [1, Infinity] }), message: value("-m"), all: flag("-a") });
    gives(cli, ["--tag", "a", "-amfix bug"], { tag: ["a"], message: "fix bug", all: true });
    gives(cli, ["--tag", "-mfix bug", "-m is a flag"], { tag: ["-mfix bug", "-m is a flag"], message: undefined });
  });

  test("only the command line has an order, and a count of 0 does not hold", () => {
    const only = list("--only", { merge: true, env: "ONLY" });
    const cli = app({ only, all: flag("--all") }, { rules: [{ lastWins: ["only", "all"] }] });
    gives(cli, "--all --only a", { only: ["e", "a"], all: false }, { ONLY: "e" });
    gives(cli, "--only a --all", { only: [], all: true }, { ONLY: "e" });
    const levels = app(
      { v: count("-v", { env: "V" }), q: flag("-q", { env: "Q" }) },
      { rules: [{ atMostOne: ["v", "q"] }] },
    );
    gives(levels, "", { v: 0, q: true }, { V: "00", Q: "1" });
    failsWith(levels, "-v -v=0 -q", "rule");
  });

  test("plain commands, lazy ones and ones that load read each line alike, the first time and the second", async () => {
    const tree = (wrap, { standalone, needsOperand, defaultCommand, syntax }) => {
      const verbose = count("-v", { inherited: true });
      // Only a default command that is loaded shows in its parent's help.
      const sections = (list) => list.filter(({ id }) => id === "usage");
      const leaf = (options, more) =>
        wrap(app({ verbose, ...options }, { run: show, sections, ...more }), more?.aliases);
      const get = leaf({
        version: value("--version"),
        host: value("-h"),
        cache: flag("--cache"),
        file: positional({ required: false }),
      });
      const commands = {
        get,
        login: leaf({ user: value("-u") }, { standalone, aliases: ["in"] }),
        remote: leaf({}, { commands: { get }, defaultCommand: "get" }),
      };
      const options = {
        verbose,
        off: flag("--no-cache", { negatable: true }),
        tags: list("-t", { arity: [1, 3] }),
        ...(needsOperand && { project: positional() }),
      };
      const onUsageError = ({ problems, command }, { stderr }) =>
        stderr(`${command} ${problems.map(({ code }) => code)}`) ?? 2;
      return app(options, {
        version: "1",
        commands,
        defaultCommand,
        syntax,
        onUsageError,
        before: show,
        sections,
      });
    };
    const forms = [(cli) => cli, (cli) => () => cli, (cli, aliases) => ({ aliases, load: async () => cli })];
    const shapes = fc.record({
      standalone: fc.boolean(),
      needsOperand: fc.boolean(),
      defaultCommand: fc.constantFrom(undefined, "get", "remote"),
      syntax: fc.constantFrom(
        {},
        { repeatCommands: true },
        { abbreviations: true },
        { rewrite: (word) => (word === "x" ? ["-v", "-h"] : undefined) },
      ),
    });
    const lines = fc.array(
      fc.constantFrom(..."get login in log remote help x y -v -u -t -h --version --version=2 --cache --".split(" ")),
      { maxLength: 4 },
    );
    const codes = new Set();
    const areAlike = async (shape, words) => {
      const expected = await run(tree(forms[0], shape), words);
      codes.add(expected.code);
      for (const cli of forms.map((form) => tree(form, shape)))
        equal([await run(cli, words), await run(cli, words)], [expected, expected]);
    };
    await fc.assert(fc.asyncProperty(shapes, lines, areAlike), { seed: 10, numRuns: 2000 });
    equal([...codes].sort(), [0, 2]);
  });
});

describe("help, where an operand comes before the subcommand", () => {
  const wipe = app({}, { description: "Wipes", aliases: ["w"], run: (_, { stdout }) => stdout("wiped") });
  const having = (settings, more = {}) => app({ project: positional(), ...more }, { commands: { wipe }, ...settings });
  const firstLine = async (cli, line) => (await run(cli, line)).stdout.split("\n")[0];
  const ROOT = "Usage: app [options] <project> <command>";

  test("help as the first operand asks for help", async () => {
    equal([await firstLine(having(), "help wipe"), await firstLine(having(), "help")], ["Wipes", ROOT]);
  });

  test("it stays an operand where that may be meant", async () => {
    equal(await firstLine(having({ run() {} }), "help wipe"), "wiped");
    equal(await firstLine(having({}, { stage: positional() }), "p help wipe"), "wiped");
    equal(await firstLine(having({ commands: { wipe, help: app({}) } }), "help wipe"), "wiped");
    equal((await run(having(), "-- help")).code, 2);
    equal(await firstLine(having({ helpNames: [] }), "help wipe"), "wiped");
    equal(await firstLine(having({ onUnknownCommand() {} }), "help wipe"), "wiped");
  });

  test("a first operand that names a subcommand gets that one's help", async () => {
    for (const line of ["wipe --help", "w -h", "wipe help"]) equal(await firstLine(having(), line), "Wipes", line);
    equal(await firstLine(having(), "p --help"), ROOT);
    equal(await firstLine(having({ syntax: { stopAtPositional: true } }), "wipe help"), ROOT);
  });

  test("execute loads it for that, and parse keeps the parent's help", async () => {
    const lazy = () => having({ commands: { wipe: { load: async () => wipe } } });
    equal(await firstLine(lazy(), "wipe -h"), "Wipes");
    assert.throws(() => parse(lazy(), "wipe -h"), { name: "Exit", message: /^Usage: app \[options\] <project>/ });
  });
});

// === Conversion ======================================================================================================

describe("conversion", () => {
  test("keyType converts and checks the keys, those of a default too", () => {
    const limits = map("-L", { keyType: Type.choice({ cpu: 1, ram: 2 }), default: { ram: "9" } });
    const cli = app({ limits });
    gives(cli, "", { limits: new Map([[2, "9"]]) });
    gives(cli, "-L cpu=a -L cpu=b", { limits: new Map([[1, "b"]]) });
    fails(
      cli,
      "-L cpi=a",
      "invalid-value: invalid value 'cpi=a' for '-L': expected one of cpu, ram [did you mean 'cpu'?]",
    );
    equal(
      [unparse(cli, { limits: new Map([[1, "x"]]) }), complete(cli, ["-L", "c"])],
      [["-L=cpu=x"], [{ value: "cpu=" }]],
    );
    assert.match(helpOf(cli), /\(keys: cpu, ram; default: ram=9; repeatable\)/);
    isFaulty(() => parse(app({ m: map("-m", { keyType: integer, default: { x: "" } }) }), ""), /invalid key 'x'/);
  });

  test("merge adds the sources up, weakest first, and a default counts only alone", () => {
    const options = {
      tags: list("-t", { merge: true, env: "T", default: ["z"], inherited: true }),
      vars: map("-D", { merge: true }),
    };
    const files = [file("one", "[go]\ntags = c\n[app]\ntags = b\nvars.x = 1\nvars.y = 1"), file("two", "vars.y = 2")];
    const cli = app(options, { config: { values: () => ({ tags: ["a"] }), files }, commands: { go: app({}) } });
    const result = parse(cli, "-t e go -t f", { T: "d" });
    equal(result.values, { tags: [..."abcdef"], vars: entries({ x: "1", y: "2" }) });
    equal([result.sourceOf("tags"), result.occurrences().map(({ value }) => value)], ["args", ["e", "f"]]);
    assert.match(explain(result), /stored settings; .*line 4; .*line 2; environment variable T; command line/);
    gives(app(options), "", { tags: ["z"] });
  });
});

describe("the end of a text that is split", () => {
  test("a last separator leaves an empty part, after a quoted one too", () => {
    gives(app({ t: list("-t", { split: "," }) }), ["-t", '"a",'], { t: ["a", ""] });
  });
});

// === Enforcement =====================================================================================================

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

  test("under lastWins the last key that holds counts", () => {
    const options = {
      i: flag("-i", { env: "I" }),
      s: flag("-s", { env: "S" }),
      n: value("-n", { type: integer }),
      files: variadic(),
    };
    const cli = app(options, { rules: [{ lastWins: ["i", "s", "n"] }] });
    gives(cli, "-isi", { i: true, s: false });
    gives(cli, "-i -s=false", { i: true, s: false });
    gives(cli, "-n x -s -n 1 -n 2 -i", { i: true, n: undefined });
    gives(cli, "-s", { i: false, s: true }, { I: "1" });
    equal(problemsOf(cli, "", { I: "1", S: "1" })[0].code, "rule");
    equal(
      parse(cli, "-i a -s b")
        .occurrences()
        .map(({ key }) => key),
      ["files", "s", "files"],
    );
    equal(
      complete(cli, ["-i", "-"])
        .slice(0, 3)
        .map(({ value }) => value),
      ["-i", "-s", "-n"],
    );
  });

  test("a standalone command lifts the demands of those above it", async () => {
    const log = [];
    const token = value("--token", { required: true, inherited: true, prompt: "Token" });
    const commands = {
      login: app({}, { standalone: true, before: () => log.push("own"), run() {} }),
      whoami: app({ token }, { standalone: true }),
      peek: app({}, { standalone: true, run: (_, { get }) => get(token) }),
      push: app({}),
    };
    const demands = { rules: [{ atLeastOne: ["a"] }], validate: () => "no", before: () => log.push("root") };
    const cli = app({ token, a: flag("-a") }, { commands, syntax: { repeatCommands: true }, ...demands });
    equal([(await run(cli, "login", { prompt: assert.fail })).code, log], [0, ["own"]]);
    failsWith(cli, "whoami", "missing-option");
    failsWith(cli, "login push", "missing-option", "rule");
    failsWith(cli, "-a=x login", "invalid-value");
    const remote = app({ host: positional() }, { commands: { login: commands.login, push: commands.push } });
    equal([parse(remote, "login").subcommand.name, parse(remote, "push push").values.host], ["login", "push"]);
    assert.match((await run(cli, "peek")).stderr, /^error: missing required option '--token'/);
  });
});

describe("defaults", () => {
  const jobs = value("-j", { type: integer, default: 1, env: "JOBS", inherited: true });
  const options = {
    archive: flag("-a"),
    deep: flag("--deep", { negatable: true }),
    keep: list("-k"),
    vars: map("-D"),
    jobs,
  };
  const implied = { deep: true, jobs: 4, keep: ["mode"], vars: { a: "1" } };
  const defaults = ({ archive }) => (archive ? implied : { jobs: undefined });
  const cli = app(options, { defaults, rules: [{ atMostOne: ["archive", "deep"] }] });

  test("they replace the default of what no source gave, and hold in no rule", () => {
    gives(cli, "", { deep: undefined, jobs: 1, keep: [] });
    gives(cli, "-a", { ...implied, vars: entries({ a: "1" }) });
    gives(cli, "-a --no-deep -k x", { deep: false, jobs: 2, keep: ["x"] }, { JOBS: "2" });
    assert.notEqual(parse(cli, "-a").values.keep, implied.keep);
    failsWith(app({ a: value("-a", { required: true }) }, { defaults: () => ({ a: "x" }) }), "", "missing-option");
  });

  test("sourceOf, explain, get and unparse agree with them", async () => {
    equal([parse(cli, "-a").sourceOf("deep"), parse(cli, "").sourceOf("deep")], ["default", undefined]);
    assert.match(explain(parse(cli, "-a")), /^--deep +true +default$/m);
    const getter = app(options, { defaults, run: (_, { get, stdout }) => stdout(`${get(jobs)}`) });
    equal((await run(getter, "-a")).stdout, "4");
    equal(unparse(cli, { archive: true, deep: true }), ["-a"]);
    for (const line of ["", "-a", "-a -j 1", "-a --no-deep -k x", "--deep -j 4"]) {
      const { values } = parse(cli, line);
      equal(parse(cli, unparse(cli, values)).values, values);
    }
    assert.throws(() => unparse(cli, { archive: true, keep: [] }), /'keep' would be read differently/);
    const named = app({ out: value("-o") }, { defaults: ({ out }) => ({ out: out ?? "a.out" }) });
    equal(unparse(named, { out: "x" }), ["-o=x"]);
  });

  test("each is called once, after the prompts and before any validate, and the deepest wins", async () => {
    const calls = [];
    const settings = (name, found) => ({
      defaults: ({ who }) => calls.push(`${name} ${who}`) && found,
      validate: ({ jobs }) => void calls.push(jobs),
    });
    const commands = {
      go: app({ jobs }, settings("go", { jobs: 3 })),
      alone: app({ jobs }, { standalone: true, ...settings("alone") }),
    };
    const root = app({ jobs, who: value("-w", { prompt: "Who" }) }, { commands, ...settings("root", { jobs: 2 }) });
    await run(root, "-w go go", {});
    await run(root, "-w -j5 go", { prompt: () => "Ada" });
    await run(root, "alone");
    equal(calls, ["root go", "go undefined", 3, 3, "root Ada", "go undefined", 5, 5, "alone undefined", 1]);
  });

  test("a promise, an unknown key, a value of the wrong shape and the config file's key are faults", () => {
    const giving = (found) => () =>
      parse(app({ ...options, rc: value("-c") }, { config: { option: "rc" }, defaults: () => found }), "");
    isFaulty(giving(Promise.resolve({})), /defaults cannot be async/);
    isFaulty(giving({ job: 1 }), /'job' is not the key/);
    isFaulty(giving({ keep: "mode" }), /invalid 'keep'/);
    isFaulty(giving({ rc: "x" }), /cannot set 'rc'/);
  });
});

// === Results =========================================================================================================

describe("results", () => {
  test("occurrences come in command-line order", () => {
    const find = app({
      verbose: count("-v"),
      files: variadic(),
      tags: list("-t", { split: "," }),
      g: group({ i: value("-i") }),
    });
    const found = parse(find, "a -vt x,y b -i 1 -v -i 2").occurrences();
    const shown = found.map(({ key, value }) => `${key}=${JSON.stringify(value)}`).join(" ");
    equal(shown, 'files="a" verbose=true tags="x" tags="y" files="b" g={"i":"1"} verbose=true g={"i":"2"}');
    const pairs = app({ pairs: group({ a: positional(), b: positional() }), x: flag("-x"), rest: rest() });
    const keys = parse(pairs, "1 -x 2 3 4 -- 5").occurrences();
    equal(keys.map(({ key }) => key).join(" "), "pairs x pairs rest");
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

  test("marks that take room count, as they do for wcwidth", () => {
    for (const [word, cells] of Object.entries({ ｶﾞｲﾄﾞ: 5, हिन्दी: 5, "\u1112\u1161\u11ab": 2, தமிழ்: 4 })) {
      equal(
        formatTable(
          [
            [word, "x"],
            ["", "y"],
          ],
          80,
        ).split("\n")[1],
        `${" ".repeat(cells + 2)}y`,
        word,
      );
    }
  });
});

// === Description =====================================================================================================

describe("description", () => {
  test("a default shows the items of a set or map, and quotes around whitespace at an end", () => {
    const shown = (one) => app({ a: value("-a", { default: one }) }).describe().options[0].default;
    const defaults = [
      new Set(["a", 1]),
      new Map([["k", new Set([2])]]),
      { in: new Set([3]) },
      " ",
      "a\t",
      "a b",
      "[object X]",
    ];
    equal(defaults.map(shown), ["a, 1", "k=2", '{"in":[3]}', '" "', '"a\\x09"', "a b", "[object X]"]);
  });

  test("a choice with operands stands in their place, or else is told as a rule", () => {
    const [optional, print] = [positional({ required: false }), flag("--print")];
    const told = (options, exactlyOne, syntax = {}) =>
      helpOf(app({ ...options, print }, { rules: [{ exactlyOne }], syntax }), 200).match(/(?<=\[options\] ).*|one of/g);
    equal(told({ src: positional(), dst: optional }, ["dst", "print"]), ["<src> (<dst> | --print)"]);
    equal(told({ a: optional, b: optional, c: positional() }, [{ allOf: ["a", "b"] }, "print"]), [
      "(<a> <b> | --print) <c>",
    ]);
    equal(told({ a: positional(), args: rest() }, ["args", "print"]), ["<a> (-- <args>... | --print)"]);
    equal(told({ a: optional, b: optional }, [{ allOf: ["b", "a"] }, "print"]), ["[a] [b]", "one of"]);
    equal(told({ a: optional, b: optional }, ["a", "b"]), ["[a] [b]", "one of"]);
    equal(told({ a: optional, b: optional }, ["b", "print"]), ["[a] [b]", "one of"]);
    equal(told({ a: optional }, [{ not: "a" }, "print"]), ["[a]", "one of"]);
    equal(told({ a: optional }, ["a", "print"], { stopAtPositional: true }), ["(<a> | --print)"]);
    equal(told({ a: positional(), b: optional }, ["b", "print"], { stopAtPositional: true }), ["<a> [b]", "one of"]);
  });

  test("a line that follows the usage line gives each operand to the right key", () => {
    const kinds = [positional(), positional({ required: false }), positional({ required: false }), variadic()];
    const keys = ["a", "b", "c", "x", "y"];
    const some = (least) => fc.shuffledSubarray(keys, { minLength: least, maxLength: 3 });
    const condition = fc.oneof(fc.constantFrom(...keys), fc.constantFrom(...keys), fc.record({ allOf: some(1) }));
    const rule = fc
      .tuple(
        fc.constantFrom("exactlyOne", "exactlyOne", "atMostOne", "allOrNone"),
        fc.array(condition, { minLength: 2, maxLength: 3 }),
      )
      .map(([form, conditions]) => ({ [form]: conditions }));
    const operands = fc.shuffledSubarray([kinds[0], ...kinds], { minLength: 3, maxLength: 3 });
    let accepted = 0;
    const isRight = ([a, b, c], rules, picks) => {
      const cli = app({ a, b, c, x: flag("-x"), y: flag("-y") }, { rules });
      // Optional operands are filled from the left, and before a variadic.
      const pick = (count) => picks.next().value % count;
      let optionals = pick(4);
      const words = cli
        .describe()
        .usage[0].slice("app [options]".length)
        .replace(/\(([^()]*)\)/g, (_, choice) => choice.split(" | ")[pick(choice.split(" | ").length)])
        .replace(/\[(\w)\](?!\.)/g, (_, key) => (optionals-- > 0 ? key : ""))
        .replace(/\[(\w)\]\.\.\./g, (_, key) => (optionals >= 0 ? `${key} ${key}` : ""))
        .replace(/<(\w)>(\.\.\.)?/g, "$1");
      const values = valuesIfAny(cli, words);
      if (!values) return;
      accepted++;
      for (const key of "abc")
        equal(
          [values[key] ?? []].flat(),
          wordsOf(words).filter((word) => word === key),
          words,
        );
    };
    const rules = fc.array(rule, { minLength: 1, maxLength: 2 });
    fc.assert(fc.property(operands, rules, fc.infiniteStream(fc.nat(11)), isRight), { seed: 29, numRuns: 2000 });
    assert.ok(accepted > 400);
  });

  test("typeName names each built-in type", () => {
    const typed = Object.keys(Type).map((name) => [
      name,
      value(`--${name}`, { type: Type[name](name === "choice" ? ["a"] : {}) }),
    ]);
    const others = { a: value("-a"), b: flag("-b"), c: count("-c"), d: list("-d", { type: Number }), e: rest() };
    const { options } = app({ ...Object.fromEntries(typed), ...others }).describe();
    equal(
      options.map(({ typeName }) => typeName),
      [...Object.keys(Type), "string", "boolean", "integer", "", "string", ""],
    );
  });

  test("detailedUsage lists each option, below its command too", () => {
    const options = {
      verbose: count("-v", { inherited: true }),
      color: flag("--color", { negatable: true }),
      wrap: flag("--wrap", { negatable: ["--flat"] }),
      tag: list(["-t", "--tag"], { min: 1 }),
      hush: flag("--hush", { hidden: true }),
    };
    const commands = { sub: app({ file: positional() }), short: app({}, { detailedUsage: false }) };
    const { usage, commands: below } = app(options, { detailedUsage: true, commands }).describe();
    equal([usage, ...below.map(({ usage }) => usage)].flat(), [
      "app [-v]... [--[no-]color] [--wrap | --flat] [--help] --tag <tag>... <command>",
      "app --tag <tag>... sub [-v]... [--help] <file>",
      "app --tag <tag>... short [options]",
    ]);
  });

  test("defaults are shown as they would be typed", () => {
    const defaults = [new Date(0), { a: 1 }, "", "a\nb"].map((shown, index) => value(`-${index}`, { default: shown }));
    const { options } = app({ ...defaults }).describe();
    equal(
      options.map((option) => option.default),
      ["1970-01-01T00:00:00.000Z", '{"a":1}', '""', "a\\nb", ""],
    );
  });

  test("describe gives JSON-ready data for the whole tree", () => {
    for (const cli of [makeTool(), makeGit()]) equal(JSON.parse(JSON.stringify(cli.describe())), cli.describe());
    const { version, commands } = makeGit().describe();
    equal([version, commands[2].commands[0].path, commands[3].hidden], ["2.0", ["git", "remote", "add"], true]);
  });

  test("a template literal loses its indentation, and indentation that is meant stays", () => {
    const shown = (description) => app({}, { description }).describe().description;
    equal(shown("\n    One.\n\n      Two.\n  "), "One.\n\n  Two.");
    equal(shown("One.\n      Two.\n        Three."), "One.\nTwo.\n  Three.");
    for (const meant of ["Modes:\n    a\n    b", "One.\n  a", "  a\n  b"]) equal(shown(meant), meant);
  });
});

test("where an operand ends the options, usage shows no --", () => {
  const cli = app({ command: positional(), args: rest() }, { syntax: { stopAtPositional: true } });
  equal(cli.describe().usage, ["app [options] <command> [args]..."]);
});

describe("commands without end", () => {
  test("describe refuses them", () => {
    const again = () => app({}, { commands: { again } });
    isFaulty(() => again().describe(), /further commands without end/);
  });
});

describe("placeholders", () => {
  test("a list that splits shows its separator", () => {
    equal(app({ tags: list("-t", { split: "," }) }).describe().options[0].synopsis, "-t <tags>[,...]");
  });
});

// === Outline =========================================================================================================

describe("outline", () => {
  test("a section with the built-in title of its kind is that section", () => {
    const above = flag("-u", { inherited: true, section: "Options" });
    const options = { a: flag("-a", { section: "Options" }), b: positional({ section: "Arguments" }), c: positional() };
    const sub = app(options, { commands: { go: app({}, { section: "Commands" }) } });
    const help = helpOf(app({ above }, { commands: { sub } }), 80, ["sub"]);
    equal(help.match(/^[\w ]+:$/gm), ["Commands:", "Arguments:", "Options:"]);
  });

  test("the default of a negatable --no-x is that of the name that help shows", () => {
    const row = (more, settings = {}) =>
      /--\[no-\].*/.exec(
        helpOf(app({ off: flag("--no-dns", { negatable: true, default: false, ...settings }), ...more })),
      )[0];
    assert.match(row({}), /^--\[no-\]dns +\(default: true\)/);
    assert.match(row({}, { default: true }), /\(default: false\)/);
    assert.match(row({}, { defaultLabel: "auto" }), /\(default: auto\)/);
    assert.match(row({ dns: value("--dns") }), /^--\[no-\]no-dns +\(default: false\)/);
  });

  test("a standalone command's help demands only what it lists", () => {
    const url = value("--url", { required: true, inherited: true });
    const init = app({}, { standalone: true, commands: { below: app({}) } });
    const cli = app({ url }, { commands: { init, own: app({ url }, { standalone: true }), get: app({}) } });
    const demands = (path) => helpOf(cli, 80, path.split(" ")).match(/^Usage.*--url|required/gm)?.length;
    equal(["init", "init below", "own", "get"].map(demands), [undefined, undefined, 2, 2]);
  });

  test("commands stand under their headings, in help and on the pages", async () => {
    const commands = {
      init: app({}),
      push: app({}, { section: "Remote" }),
      gc: app({}, { section: "Plumbing", hidden: true }),
      pull: { section: "Remote", load: () => app({}) },
    };
    let ids = [];
    const sections = (list) => {
      ids = list.map(({ id }) => id);
      return list;
    };
    const cli = app({}, { commands, sections });
    assert.match(helpOf(cli), /^Commands:\n {2}init\n {2}help .*\n\nRemote:\n {2}push\n {2}pull\n\nOptions:/m);
    equal(ids, ["usage", "commands", "commands:Remote", "options"]);
    await cli.load();
    equal(
      cli.describe().commands.map(({ commandSection }) => commandSection),
      ["", "Remote", "Plumbing", "Remote"],
    );
    assert.match(manPage(cli), /\.SH "REMOTE"\n\.TP\n\\fBpush\\fR\n\.TP\n\\fBpull/);
    assert.match(markdown(cli), /^## Remote\n\n- `push`\n- `pull`$/m);
  });

  const notesOf = (cli) => cli.help({ columns: 200, color: false }).match(/(?<= {2}\().*(?=\)$)|(?<=^ {2}- ).*/gm);
  const flags = Object.fromEntries([..."abcd"].map((key) => [key, flag(`-${key}`)]));

  test("rows tell ranges and counts", () => {
    const options = {
      a: value("-a", { type: Type.integer({ min: 0, max: 9 }) }),
      b: value("-b", { type: Type.duration({ max: 60_000 }) }),
      c: list("-c", { type: Type.string({ minLength: 2 }), max: 3 }),
      d: variadic({ min: 2 }),
    };
    equal(notesOf(app(options)), ["count: at least 2", "0 to 9", "at most 1m", "length: at least 2; count: at most 3"]);
  });

  test("a short rule is a note on its rows, and a long one a sentence", () => {
    const told = (...rules) => notesOf(app({ ...flags, secret: flag("-s", { hidden: true }) }, { rules }));
    equal(told({ atMostOne: ["a", "b", "secret"] }), ["not with -b", "not with -a"]);
    equal(told({ allOrNone: ["a", "b"] }, { lastWins: ["c", "d"] }), [
      "needs -b",
      "needs -a",
      "overrides -d",
      "overrides -c",
    ]);
    equal(told({ when: "a", requires: { anyOf: ["b", "c"] } }, { when: "d", requires: { not: "a" } }), [
      "needs -b or -c",
      "not with -a",
    ]);
    equal(told({ atMostOne: [..."abcd"] }, { atLeastOne: ["a", "b"] }), [
      "at most 1 of -a, -b, -c and -d can be given",
      "at least one of -a and -b must be given",
    ]);
    equal(told({ exactlyOne: ["a", "b"] }, { when: "a", requires: "secret" }), null);
    equal(notesOf(app(flags, { usage: "app MODE", rules: [{ exactlyOne: ["a", "b"] }] })), [
      "one of -a or -b is required",
    ]);
  });

  test("the pages tell rules too, those of a group included", () => {
    const cli = app({ g: group(flags, { rules: [{ atLeastOne: ["a", "b"] }] }) });
    for (const page of [helpOf(cli), markdown(cli), manPage(cli).replaceAll("\\", "")]) {
      assert.match(page, /in each repetition, at least one of -a and -b must be given/);
    }
  });

  test("a parent shows the options of its default command", () => {
    const section = text("Options of the default command, commit:", "  [files]...", "  -m, --message <message>");
    assert.ok(helpOf(makeGit({ defaultCommand: "commit" })).endsWith(section));
    assert.doesNotMatch(helpOf(makeGit({ defaultCommand: "plumbing" })), /plumbing/);
  });
});

describe("a usage of the program's own", () => {
  const options = { in: value("--in"), url: value("--url") };
  const isTold = (usage) => helpOf(app(options, { usage, rules: [{ exactlyOne: ["in", "url"] }] })).includes("Rules:");

  test("stands for a rule where | joins its names", () => {
    for (const usage of ["a (--in <f> | --url <u>)", "a --url=u|--in=f", "a {--in [-x|-y] | --url}"]) {
      assert.ok(!isTold(usage), usage);
    }
  });

  test("stands for a rule with one visible alternative if it demands that", () => {
    const lone = { in: value("--in"), url: value("--url", { hidden: true }) };
    const told = (usage) => helpOf(app(lone, { usage, rules: [{ exactlyOne: ["in", "url"] }] })).includes("Rules:");
    equal(["a --in <f>", "a [--in <f>]", "a"].map(told), [false, true, true]);
  });

  test("leaves the rule to be told anywhere else", () => {
    for (const usage of [
      "a --in --url",
      "a --in (-x | -y) --url",
      "a --in <a|b> --url",
      "a --input | --url",
      "a --in\na --url",
    ]) {
      assert.ok(isTold(usage), usage);
    }
  });
});

describe("long rules", () => {
  test("allOrNone and lastWins of many keys are told as sentences", () => {
    const options = Object.fromEntries([..."abcd"].map((key) => [key, flag(`-${key}`)]));
    const help = helpOf(app(options, { rules: [{ allOrNone: [..."abcd"] }, { lastWins: [..."abcd"] }] }));
    assert.match(help, /- give all of -a, -b, -c and -d, or none\n.*- of -a, -b, -c and -d, the last one counts/);
  });
});

// === Help ============================================================================================================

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
      [{ env: { CLICOLOR_FORCE: "" } }, false],
      [{ env: { CLICOLOR_FORCE: "1", CLICOLOR: "0" } }, true],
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

  test("a description keeps its colour codes while colour is on, but no other control characters", () => {
    const cli = app({}, { description: "\x1b[1ma\x1b[0m\x1b[2J\x07" });
    equal(cli.help({ color: true }).split("\n")[0], "\x1b[1ma\x1b[0m\\x1b[2J\\x07");
    equal(helpOf(cli).split("\n")[0], "a\\x1b[2J\\x07");
  });
});

describe("what an ancestor requires", () => {
  const needed = (name, settings = {}) => value(name, { required: true, ...settings });
  const usageOf = async (cli, line) => /Usage: .*/.exec((await run(cli, `${line} -h`)).stdout)[0];

  test("is in a subcommand's usage, but not in the way to its help", async () => {
    const middle = app({ zone: needed("-z") }, { commands: { bench: app({}) } });
    const cli = app({ project: positional(), db: needed("--db"), log: value("--log") }, { commands: { db: middle } });
    equal(await usageOf(cli, "p db bench"), "Usage: app --db <db> <project> db -z <zone> bench [options]");
    assert.match((await run(cli, "--db a p db -zb bench -x")).stderr, /^Try 'app <project> db bench --help'/m);
  });

  test("is left out if it is hidden, passed on, or can come from elsewhere", async () => {
    const options = {
      a: needed("-a", { hidden: true }),
      b: needed("-b", { env: "B" }),
      c: needed("-c", { inherited: true }),
    };
    equal(await usageOf(app(options, { commands: { bench: app({}) } }), "bench"), "Usage: app bench [options] -c <c>");
    const asking = app({ d: needed("-d", { prompt: "D" }) }, { commands: { bench: app({}) } });
    equal(await usageOf(asking, "bench"), "Usage: app bench [options]");
  });

  test("is left out for a standalone command, and for those below it", async () => {
    const login = app({ user: needed("-u") }, { standalone: true, commands: { web: app({}) } });
    const cli = app({ db: needed("--db") }, { commands: { login } });
    equal(await usageOf(cli, "login web"), "Usage: app login -u <user> web [options]");
  });
});

// === Phases ==========================================================================================================

describe("phases", () => {
  test("help for an unknown command is an error", async () => {
    for (const settings of [{}, { defaultCommand: "commit" }, { options: { x: variadic() } }]) {
      fails(makeGit(settings), "help comit", "unknown-command: unknown command 'comit' [did you mean 'commit'?]");
    }
    assert.throws(() => parse(makeGit(), "help remote ad"), { command: ["remote"] });
    for (const line of ["help commit x", "help comit --help", "help help"]) equal((await run(makeGit(), line)).code, 0);
  });

  test("validate may give several messages, and under execute be async", async () => {
    fails(app({}, { validate: () => ["one", undefined, "two"] }), "", "rule: one", "rule: two");
    parse(app({}, { validate: () => [] }), "");
    assert.match(
      (await run(app({}, { validate: async () => ["taken"], run: assert.fail }), "")).stderr,
      /^error: taken\n/,
    );
  });
});

// === Endings =========================================================================================================

describe("endings", () => {
  test("help that cannot be written is a failure, and one line says why", async () => {
    const failing = (code) => () => assert.fail(Object.assign(new Error("the disk is full"), { code }));
    const stderr = "error: cannot write the output: the disk is full\n";
    equal(await run(app({}), "-h", { stdout: failing("ENOSPC") }), { code: 1, stdout: "", stderr });
    await assert.rejects(run(app({}), "-h", { stdout: failing() }), /the disk is full/);
  });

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

  const failing = async (error, settings) => run(app({}, { run: () => Promise.reject(error), ...settings }), "");
  const stackless = (error) => Object.assign(error, { stack: undefined });

  test("an error shows its causes and the errors that it holds, each once", async () => {
    const inner = stackless(new TypeError("no route", { cause: { status: 503 } }));
    const outer = stackless(new Error("failed", { cause: stackless(new AggregateError([inner, "text"], "all")) }));
    inner.errors = [outer];
    const stderr = text(
      "Error: failed",
      "Caused by: AggregateError: all",
      "- TypeError: no route",
      "  Caused by: { status: 503 }",
      "- text",
    );
    equal(await failing(outer), { code: 1, stdout: "", stderr });
    const chain = Array.from({ length: 1e5 }).reduce((cause) => ({ message: "m", stack: "m", cause }));
    assert.ok((await failing(chain)).stderr.length < 1e4);
  });

  test("a message that the stack lacks is shown", async () => {
    assert.match(
      (await failing(Object.assign(new Error("lost"), { stack: "f@a.js" }))).stderr,
      /^Error: lost\nf@a.js\n$/,
    );
  });

  test("an exit code that the system would turn into 0 gives 1", async () => {
    for (const code of [256, -512, 0.5, Number.NaN]) equal((await failing(new Exit(code))).code, 1);
    equal([(await failing("x", { onError: () => 256 })).code, (await failing(new Exit(257))).code], [1, 257]);
  });

  test("onUsageError may take over, for a handler's error too", async () => {
    const onUsageError = ({ command, message }, { stdout, help }) => {
      stdout(`${command} ${message} ${help().split(" [")[0]}`);
      return message === "mine" ? 64 : undefined;
    };
    const go = app({}, { run: () => Promise.reject(new UsageError("mine")) });
    const cli = app({}, { commands: { go }, onUsageError });
    equal(await run(cli, "go"), { code: 64, stdout: "go mine Usage: app go", stderr: "" });
    const { code, stdout, stderr } = await run(cli, "");
    equal([code, stdout, stderr.split("\n")[0]], [2, " missing command Usage: app", "error: missing command"]);
  });
});

describe("handlers of errors in subcommands", () => {
  test("they are asked from the command at fault upward, each once, and get what the last one threw", async () => {
    const seen = [];
    const noting = (name, answer) => (error) => {
      seen.push(`${name} ${error.message}`);
      return answer?.();
    };
    const shared = noting("shared");
    const leaf = app(
      {},
      {
        run: () => assert.fail("first"),
        onError: noting("leaf", async () => assert.fail("second")),
        onUsageError: noting("usage", () => 5),
      },
    );
    const nested = (command, onError) => app({}, { commands: { go: command }, onError });
    const cli = nested(
      nested(nested(leaf, shared), shared),
      noting("root", () => 4),
    );
    equal(
      [(await run(cli, "go go go")).code, (await run(cli, "go go go x")).code, (await run(cli, "go x")).code],
      [4, 5, 2],
    );
    equal(seen, ["leaf first", "shared second", "root second", "usage unexpected argument 'x'"]);
  });

  test("the colour codes of a version go with colour off", async () => {
    const cli = app({}, { version: "\x1b[1m1\x1b[0m" });
    equal(
      [(await run(cli, "-V")).stdout, (await run(cli, "-V", { color: true })).stdout],
      ["app 1\n", "app \x1b[1m1\x1b[0m\n"],
    );
  });
});

// === Running =========================================================================================================

describe("running", () => {
  test("a handler gets its context, and what it returns is ignored", async () => {
    const cli = app({}, { run: (_, { stdout, stderr, help }) => [stdout(help()), stderr("e")] && 5 });
    equal(await run(cli, ""), { code: 0, stdout: helpOf(cli), stderr: "e" });
  });

  test("parseOrExit reads the process's words, and throws what is no fault of the user's", (t) => {
    const { argv } = process;
    t.after(() => Object.assign(process, { argv }));
    process.argv = ["node", "app", "a"];
    equal(app({ x: positional() }).parseOrExit().values, { x: "a" });
    const cli = app({ x: positional(), y: value("-y", { default: () => assert.fail("broken") }) });
    assert.throws(() => cli.parseOrExit(), { message: "broken" });
  });

  test("warnings are printed once, and before any handler runs", async () => {
    const cli = app({ old: flag("--old", { deprecated: true }) }, { before: (_, { stderr }) => stderr("before\n") });
    equal(await run(cli, "--old"), { code: 0, stdout: "", stderr: text("warning: '--old' is deprecated", "before") });
  });

  test("get gives the value of an option of the command or of one above", async () => {
    const [above, own, other] = [value("-a"), value("-o", { default: "o" }), flag("-x")];
    const go = app(
      { own },
      {
        run: (_, { get, own: { name }, stdout, color, columns }) =>
          stdout([get(above), get(own), name, color, columns].join()),
      },
    );
    const before = (_, { get }) => isFaulty(() => get(own), /not one of that command/);
    const cli = app({ above }, { commands: { go, no: app({ other }) }, before });
    equal((await run(cli, "-a a go", { color: true, columns: 50 })).stdout, "a,o,go,true,50");
  });

  test("use calls a provider once in a run, also one that throws", async () => {
    let calls = 0;
    const broken = () => assert.fail(`call ${++calls}`);
    const circular = ({ use }) => use(circular);
    const handler = (_, { use }) => assert.throws(() => use(broken), { message: `call ${calls || 1}` });
    equal([(await run(app({}, { before: handler, run: handler }), "")).code, calls], [0, 1]);
    await assert.rejects(run(app({}, { run: (_, context) => circular(context) }), ""), /needs itself/);
  });

  test("deferred work runs last first, whatever fails", async () => {
    const log = [];
    const deferring = (end, ...works) => app({}, { run: (_, { defer }) => [works.map(defer), end()] });
    const step = (name) => async () => log.push(await name);
    const { code, stderr } = await run(
      deferring(
        () => {},
        step("a"),
        () => Promise.reject(new Error("stuck")),
        step("b"),
      ),
      "",
    );
    equal([code, stderr.split("\n")[0], log.splice(0)], [1, "Error: stuck", ["b", "a"]]);
    equal(
      (
        await run(
          deferring(() => assert.fail(new Exit(7)), step("c"), assert.fail),
          "",
        )
      ).code,
      7,
    );
    await assert.rejects(
      run(
        deferring(() => flag("x"), step("d")),
        "",
      ),
      DefinitionError,
    );
    equal(log, ["c", "d"]);
  });

  test("onUnknownCommand gets the later words untouched, after before, and only under execute", async () => {
    const log = [];
    const onUnknownCommand = (name, words) => log.push(name, words);
    const cli = makeGit({
      onUnknownCommand,
      before: () => log.push("before"),
      run: assert.fail,
      syntax: { argumentFiles: true },
    });
    equal([(await run(cli, "-v lfs -h @x -- -v")).code, log], [0, ["before", "lfs", ["-h", "@x", "--", "-v"]]]);
    equal([(await run(cli, "--bogus lfs")).code, (await run(cli, "remote lfs")).code, log.length], [2, 2, 3]);
    failsWith(cli, "lfs", "unknown-command");
    equal([(await run(app({}, { onUnknownCommand }), "a b")).code, log.slice(3)], [0, ["a", ["b"]]]);
  });
});

describe("objects of classes, and errors of another copy", () => {
  const like = (name, more) => Object.assign(new Error("stop"), { name, ...more });
  const throwing = (error, settings) => run(app({}, { run: () => Promise.reject(error), ...settings }), "");
  const problems = [{ code: "rule", message: "not so" }];

  test("a class's method run counts, and its other methods stay its own", async () => {
    class Deploy {
      #word = "ran";
      run(_, { stdout }) {
        stdout(this.usage());
      }
      usage() {
        return this.#word;
      }
    }
    equal(await run(new CommandLine(new Deploy()), ""), { code: 0, stdout: "ran", stderr: "" });
  });

  test("a host's methods get their host", async () => {
    const host = {
      text: "",
      stdout(part) {
        this.text += part;
      },
    };
    await app({}, { version: "1" }).execute(["-V"], host);
    equal(host.text, "app 1\n");
  });

  test("an error with the name and shape of this file's own ends the run as that would", async () => {
    equal(await throwing(like("Exit", { exitCode: 3 })), { code: 3, stdout: "", stderr: "stop\n" });
    const { code, stderr } = await throwing(like("UsageError", { exitCode: 4, problems }));
    equal([code, stderr.split("\n").slice(0, 3)], [4, ["error: not so", "", "Usage: app [options]"]]);
    const fault = like("DefinitionError");
    await assert.rejects(throwing(fault), (error) => error === fault);
    const type = () => assert.fail(like("Exit", { exitCode: 3 }));
    equal((await run(app({ a: value("-a", { type }) }), "-a1")).code, 3);
  });

  test("this file's own are known under any name", async () => {
    const renamed = (error) => throwing(Object.assign(error, { name: "DefinitionError" }));
    equal([(await renamed(new Exit(3))).code, (await renamed(new UsageError("no", 4))).code], [3, 4]);
  });

  test("a name or a shape alone is not enough", async () => {
    const shapes = [{ problems }, { exitCode: 4 }, { exitCode: 4, problems: ["a"] }];
    const others = [like("Exit"), like("Failure", { exitCode: 4, problems })];
    for (const error of [...others, ...shapes.map((shape) => like("UsageError", shape))]) {
      equal((await throwing(error)).code, 1);
    }
  });

  test("onError sees it first, and then onUsageError", async () => {
    const error = like("UsageError", { exitCode: 4, problems });
    equal((await throwing(error, { onError: (seen) => seen === error && 7 })).code, 7);
    const onUsageError = (seen) => seen instanceof UsageError && 8;
    equal((await throwing(error, { onError() {}, onUsageError })).code, 8);
  });

  test("another copy's command is told as such, though it has a method load", () => {
    const foreign = Object.create({ load() {} });
    isFaulty(() => app({}, { commands: { foreign } }), /is not a CommandLine, or comes from another copy/);
  });
});

describe("a stderr that fails", () => {
  const failing = (code) => () => assert.fail(Object.assign(new Error("failed"), { code }));

  test("a system error is dropped, and the run keeps its exit code", async () => {
    const cli = app({}, { run: (_, { stdout, stderr }) => [stderr("a"), stdout("b"), assert.fail(new Exit(3, "c"))] });
    equal(await run(cli, "", { stderr: failing("ENOSPC") }), { code: 3, stdout: "b", stderr: "" });
    equal((await run(cli, "-z", { stderr: failing("EBADF") })).code, 2);
  });

  test("any other error is thrown", async () => {
    for (const code of ["ERR_ASSERTION", undefined]) {
      await assert.rejects(run(app({}), "-z", { stderr: failing(code) }), { message: "failed" });
    }
  });

  test("all deferred work runs, either way", async () => {
    let done = 0;
    const cli = app({}, { run: (_, { defer }) => [defer(() => done++), defer(() => assert.fail("first"))] });
    equal((await run(cli, "", { stderr: failing("ENOSPC") })).code, 1);
    await assert.rejects(run(cli, "", { stderr: failing(undefined) }));
    equal(done, 2);
  });
});

describe("work that is deferred after the end", () => {
  test("is done too, and keeps the exit code of the work before it", async () => {
    const done = [];
    const cli = app(
      {},
      { run: (_, { defer }) => defer(() => [defer(() => done.push("late")), assert.fail(new Exit(5))]) },
    );
    equal([(await run(cli, "")).code, done], [5, ["late"]]);
  });
});

// === CommandLine =====================================================================================================

describe("CommandLine", () => {
  test("with adds to a copy, which is checked like any command", () => {
    let calls = 0;
    const verbose = flag("-v", { inherited: true });
    const base = app({ verbose }, { commands: { a: () => ++calls && app({}) } });
    const more = base.with({
      options: { verbose, quiet: flag("-q") },
      commands: { b: app({}) },
      rules: [{ atMostOne: ["verbose", "quiet"] }],
    });
    gives(more, "-q b", { quiet: true });
    failsWith(more, "-q a -v", "rule");
    failsWith(base, "-q a", "unknown-option");
    equal(calls, 1);
    isFaulty(() => base.with({ options: { loud: flag("-v") } }), /both have the name '-v'/);
    isFaulty(() => base.with({ commands: { a: app({}) } }), /command key 'a' is used twice/);
    isFaulty(() => base.with({ run() {} }), /unknown setting 'run'/);
  });
});

describe("a list that is handed to main or parseOrExit", () => {
  test("gets one line on stderr, unless it is the process's own or holds no words", (t) => {
    const { argv } = process;
    t.after(() => Object.assign(process, { argv }));
    process.argv = ["node", "app", "x"];
    const write = t.mock.method(process.stderr, "write", () => true);
    const cli = app({ word: positional() });
    for (const quiet of [process.argv, ["x"], [], ["a", 1], "a", undefined]) cli.parseOrExit(quiet);
    equal(write.mock.callCount(), 0);
    equal(cli.parseOrExit(["y"]).values, { word: "x" });
    assert.match(write.mock.calls[0].arguments[0], /^warning: .*execute\(\)\n$/);
  });
});

// === Paths (optional) ================================================================================================

describe("paths", () => {
  test("one that starts at the home directory is completed there, and stays as it was typed", (t) => {
    const { HOME } = process.env;
    t.after(() => Object.assign(process.env, { HOME }));
    process.env.HOME = dirname(join(folder, file("home/notes", "")));
    const cli = app({ path: positional({ type: Type.path() }) });
    for (const start of ["~/", "$HOME/"]) equal(complete(cli, [`${start}n`]), [{ value: `${start}notes` }]);
  });
});

// === Files (optional) ================================================================================================

describe("files", () => {
  const cli = app({ words: variadic() }, { syntax: { argumentFiles: true } });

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

// === More value types (optional) =====================================================================================

describe("more value types", () => {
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

  test("24:00 is the end of a day", () => {
    reads(Type.date(), { "2026-12-31T24:00": new Date(2027, 0, 1), "2026-01-31T24:00:00Z": new Date("2026-02-01") }, [
      "2026-01-01T24:01",
      "2026-02-30T24:00",
    ]);
  });

  test("a resolved path starts at home, at its config file or here, and a checked one at home", () => {
    const type = Type.path({ resolve: true, stdio: true });
    const config = { files: [file("site/rc", "a = out\nb = ~/x\nc = ~/site/rc\nd = ~/x")] };
    const options = {
      a: value("-a", { type }),
      b: value("-b", { type }),
      c: value("-c", { type: Type.path({ kind: "file" }) }),
      d: value("-d", { type: Type.path() }),
    };
    const [cli, here] = [app(options, { config }), process.cwd()];
    gives(cli, "", { a: join(here, "site/out"), b: join(here, "x"), c: `${here}/site/rc`, d: "~/x" }, { HOME: here });
    gives(cli, "-a out -b -", { a: join(here, "out"), b: "-" }, { HOME: here });
  });
});

test("a date shows in local time in help and messages, and exactly in the pages", () => {
  const [min, max] = [new Date(2020, 0, 1), new Date(2020, 5, 1, 0, 0, 30)];
  const cli = app({ at: value("--at", { type: Type.date({ min, max }), default: new Date(2020, 1, 1, 14, 30) }) });
  assert.match(helpOf(cli, 200), /\(2020-01-01 to 2020-06-01T00:00:30; default: 2020-02-01T14:30\)/);
  assert.match(problemsOf(cli, "--at 2019-12-31")[0].message, /at least 2020-01-01$/);
  assert.match(markdown(cli), /2019-12-31T23:00:00.000Z to .*default: 2020-02-01T13:30:00.000Z/);
  equal(unparse(cli, { at: min }), ["--at=2019-12-31T23:00:00.000Z"]);
});

describe("sizes in help", () => {
  test("a size is written in the largest unit that divides it", () => {
    equal([2 ** 20, 3e9, 1500].map(Type.bytes().format), ["1MiB", "3GB", "1500"]);
  });
});

// === Argument files (optional) =======================================================================================

describe("argument files", () => {
  test("a function reads the program's own format", () => {
    const reading = (argumentFiles, more) => app({ words: variadic(), ...more }, { syntax: { argumentFiles } });
    const line = `@${file("own.args", `\ufeffa b\r\n@${file("inner.args", "#c")}`)}`;
    gives(
      reading((text) => text.split("\n")),
      line,
      { words: ["a b", "#c"] },
    );
    const failing = (text) => assert.fail(`no ${text[0]}`);
    fails(reading(failing), line, "file: cannot read 'own.args': no a");
    fails(
      reading(failing, { key: value("-k", { secret: true }) }),
      line,
      "file: cannot read 'own.args': it is not valid",
    );
    for (const format of [String, () => [1]])
      isFaulty(() => parse(reading(format), line), /must return a list of words/);
    isFaulty(
      () =>
        parse(
          reading(async () => []),
          line,
        ),
      /asynchronous argumentFiles/,
    );
  });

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

  test("past a limit, the scan enters no further command and reports nothing more", () => {
    const commands = { a: app({}, { helpNames: [] }), late: () => assert.fail("it was made") };
    const repeating = app({}, { commands, syntax: { argumentFiles: true, repeatCommands: true } });
    const told = "file: cannot read 'many': the input exceeds the limit of 1000000 commands";
    const [{ code, message }, other] = problemsOf(repeating, `@${file("many", `${"a ".repeat(1e6 + 1)}late -z`)}`);
    equal([`${code}: ${message.replace(`${process.cwd()}/`, "")}`, other], [told, undefined]);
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
});

// === Config readers (optional) =======================================================================================

describe("config readers", () => {
  const more = { run: value("--run"), needs: list("--needs"), level: value("--log.level") };
  readsFiles("a seeming entry continues a value, unless it is a setting", "seeming.cfg", [
    ["word = a\n  debug\n  port=1", { words: ["a", "debug", "port=1"], debug: undefined, port: 80 }],
    ["needs = a>=1\n  b>=2\n  c\n  d[x] == 3\nport = 1", { needs: ["a>=1", "b>=2", "c", "d[x] == 3"], port: 1 }, more],
    ["needs = a\n  git+https://example.org/b#egg=b", { needs: ["a", "git+https://example.org/b#egg=b"] }, more],
    ["run =\n  make --jobs=2\n  echo done", { run: "make --jobs=2\necho done" }, more],
    ["needs = a>=1\n  b>=2\n  port=2\n  debug", { needs: ["a>=1", "b>=2"], port: 2, debug: true }, more],
    ["needs = a\n  b>=2\n    debug", { needs: ["a", "b>=2", "debug"], debug: undefined }, more],
    ["needs = a\n  b>=2\n  debug", { needs: ["a", "b>=2"], debug: true }, more],
    ["needs = a\n  name: b>=2\n    log.level==3", { needs: ["a"], name: "b>=2", level: "=3" }, more],
    ["needs = a\n  b>=2\n  APP_PORT=2\n  tag[]==c", { port: 2, tags: ["=c"] }, more],
    ["[labels]\na = 1\n  b>=2", { labels: entries({ a: "1", "b>": "2" }) }],
    ["name = a\n  labels.b>=2", { name: "a", labels: entries({ "b>": "2" }) }],
    ["[users]\nlogin = a\n  b>=2\n  admin", { users: [{ login: "a\nb>=2", admin: true, keys: new Map() }] }],
  ]);

  test("any other deeper line with an unknown key stays one, and so does every line of TOML", () => {
    for (const [name, content] of [
      ["a.cfg", "name = a\n  other=2"],
      ["b.cfg", "name = a\n  make --jobs=2"],
      ["c.cfg", "name = a\nb>=2"],
      ["d.toml", "name = a\n  b>=2"],
    ]) {
      const { values, warnings } = parse(filed(name, content), "");
      equal([values.name, warnings.length], ["a", 1], content);
    }
    const files = [{ path: file("others.cfg", "APP_PORT = 1\n  b>=2"), variablesOnly: true }];
    gives(app(FILED, { config: { files } }), "", { port: 1 });
  });

  readsFiles("the values of JSON", "a.json", [
    ['// a\n/* b */ # c\n{ "$schema": "x", "words": ["a//b", /* c */ "d",], }', { words: ["a//b", "d"] }],
    [
      '{ "ratio": 1.125, "port": 8080.0, "name": 1.10, "point": [[1e3, 2], [3, 4]] }',
      { ratio: 1.125, port: 8080, name: "1.10", point: [1000, 2, 3, 4] },
    ],
    ['{ "ratio": "1.125", "debug": 1.0 }', { ratio: 1125, debug: true }],
    [
      '{ "r": 1.5, "m": { "a": 1.125 } }',
      { r: [1.5], m: entries({ a: 1.125 }) },
      { r: list("-r", { type: FILED.ratio.type, split: "," }), m: map("-m", { type: FILED.ratio.type }) },
    ],
    [
      '{ "n": 9007199254740993.0, "c": 1.0 }',
      { n: 9007199254740993n, c: "1.0" },
      { n: value("-n", { type: Type.bigint() }), c: value("-c", { type: Type.choice(["1.0"]) }) },
    ],
    ['{ "port": 80.0000000000000000001 }', /^invalid-value/],
    ['{ "point": [[1], [2, 3, 4]] }', /wrong number of items/],
    ['{ "words": ["a",, "b"] }', /line 1: invalid JSON: a comma has no entry/],
    ["{\n/* open", /line 2: invalid JSON: expected '\*\/'/],
    ['Title\n{ "port": 1 }', /line 2: invalid JSON: only comments/],
  ]);

  readsFiles("the habits of dotenv", "prod.env", [
    ["export APP_PORT=81\nOTHER=1\nexport = 1\nexport DEBUG", { port: 81, debug: undefined }],
    ['NAME="a \\"b\\"\n# c\\nd" # e\nTAG=\'x\ny\'', { name: 'a "b"\n# c\nd', tags: ["x\ny"] }],
    ["NAME='a\\nb'\nWORD=`it's`", { name: "a\\nb", words: ["it's"] }],
    ['NAME="C:\\new\\"\nWORD="\\\\nas\\new"', { name: "C:\\new\\", words: ["\\\\nas\\new"] }],
    ['NAME="a\nWORD="b"', /line 1: a quote is not closed/],
    ["WORD=#add your own\nWORD= #none\nWORD= #fff # white\nWORD=#1", { words: ["", "", "#fff", "#1"] }],
    ["NAME=a\n  DEBUG\nWORD=\n  b\nTAG=[\n  'c',\n]", { name: "a", debug: true, words: ["b"], tags: ["c"] }],
    ["PORT=1\nAPP_PORT=2\nport=3", { port: 2 }],
    ["PORT=1", { port: 80, other: "1" }, { other: value("--other", { env: "PORT" }) }],
  ]);

  readsFiles("a colon, or an option as on the command line, makes an entry", "rc", [
    ["port: 81\nname: a=b: c\ntoken: abc=", { port: 81, name: "a=b: c", token: "abc=" }],
    [
      "debug # on\n--port 81\n--name = a=b\n--word #fff\n--word=x",
      { debug: true, port: 81, name: "a=b", words: ["#fff", "x"] },
    ],
    ["--no-debug\n-p 81", { debug: false, port: 81 }],
  ]);

  readsFiles("only a flag stands alone", "rc", [
    ["\nname", /^file: .*line 2: only a flag may stand alone/],
    ["[labels]\nbare", /^file: .*line 2: only a flag/],
  ]);

  readsFiles("brackets make an array, unless they are a pattern", "rc", [
    ["word[] = a\nword[] = b\nlabels.ids[] = 1", { words: ["a", "b"], labels: entries({ "ids[]": "1" }) }],
    ['word = ["a #b", \'c\', 1, "C:\\d\\"] # note\ntag = []', { words: ["a #b", "c", "1", "C:\\d\\"], tags: [] }],
    [
      'word = [\n  "a", # one\n  "b",\n]\ntag = [x, y]\npoint = [[1, 2], [3, 4]]',
      { words: ["a", "b"], tags: ["x", "y"], point: [1, 2, 3, 4] },
    ],
    ["word = [a-z]\nword = [a,b]\nword = '[\"a\"]'\nname = [1]", { words: ["[a-z]", "[a,b]", '["a"]'], name: "[1]" }],
    ["tag = [a,b]\ntag = [a-z]", { tags: ["a", "b", "[a-z]"] }],
    ["re = [123]", { re: [/[123]/] }, { re: list("--re", { type: Type.regexp() }) }],
    ['\nword = ["a", "b"', /^file: .*line 2: the list needs/],
  ]);

  readsFiles("split cuts a value, and drops the spaces around its parts", "rc", [
    ["cells = a\t\tb", { cells: ["a", "", "b"] }, { cells: list("-c", { split: "\t" }) }],
    ['tag = a , "b, c" ,d', { tags: ["a", "b, c", "d"] }],
  ]);

  readsFiles("a deeper line continues a value, unless it is a setting", "rc", [
    [
      "word =\n  a>=1\n\n  # note\n  b==2\n  c\ntag = a,\n  b, c\nport = 1",
      { words: ["a>=1", "b==2", "c"], tags: ["a", "b", "c"], port: 1 },
    ],
    ["name = one\n  # note\n  two\n\n  three\nword:\n  a", { name: "one\ntwo\n\nthree", words: ["a"] }],
    ["name =\n  'tis so", { name: "'tis so" }],
    ["word = a\n  port = 81\n    [labels]\n\tx = y", { words: ["a"], port: 81, labels: entries({ x: "y" }) }],
  ]);

  readsFiles("a blank is unset, unless empty text suits the option", "rc", [
    [
      "port =\ndebug = # none\nname=# none\nlabels =\nusers =",
      { port: 80, debug: undefined, name: "", labels: new Map(), users: [] },
    ],
    ["ids =", { ids: [] }, { ids: list("--id", { type: integer, split: ",", default: [1] }) }],
    ["key=", /^missing-option/, { key: value("-k", { required: true }) }],
  ]);

  readsFiles("quotes shield the mark of a comment", "rc", [
    ['name = "a \\"b\\" # c" ; d\nword = "C:\\dir\\" # "e"', { name: 'a "b" # c', words: ["C:\\dir\\"] }],
    [`word = echo "a # b" 'c ; d' # e\nword = it's 5" # that's 3"`, { words: [`echo "a # b" 'c ; d'`, `it's 5"`] }],
  ]);

  readsFiles("YAML is refused", "rc", [
    ["labels:\n  tier: web", /line 2: it is YAML/],
    ["word:\n  - a", /line 2: it is YAML/],
    ["name: |\n  a", /line 2: it is YAML/],
    ["---\nport: 1", /line 1: it is YAML/],
  ]);

  readsFiles("the block under a blank value holds a list's or map's items", "rc", [
    [
      "labels =\n  PORT=1\n  # note\n  name = a b\nport = 2",
      { labels: entries({ PORT: "1", name: "a b" }), port: 2, name: undefined },
    ],
    [
      'word =\n    --port=2\n    lint: on\n    - x\n    {a} "b\n  port = 3',
      { words: ["--port=2", "lint: on", "- x", '{a} "b'], port: 3 },
    ],
    ["word =\n    a\n  b\n  [labels]\n  x =\n    y = z", { words: ["a", "b"], labels: entries({ x: "", y: "z" }) }],
    ["name =\n  word =\n    port = 1\n  port = 2", { name: "", words: ["port = 1"], port: 2 }],
    ["name =\n  port = 1\n  [not a line", /^file: .*line 3: expected 'key = value'/],
    ["word =\n  {root}/bin\nnot a line", /line 3: expected 'key = value'/],
  ]);

  readsFiles("a backslash leads on to a deeper line, unless it ends a path", "rc", [
    [
      "tag = a, \\\n  b,\\\n  # note\n  c\nname = \\\n  --port=1",
      { tags: ["a", "b", "c"], name: "--port=1", port: 80 },
    ],
    ["word =\n  run \\\n  --x=1\n  b", { words: ["run --x=1", "b"] }],
    [
      "name = C:\\dir\\\n  port = 1\nword = a # b \\\n  debug = on\nword = c \\",
      { name: "C:\\dir\\", port: 1, words: ["a", "c \\"], debug: true },
    ],
  ]);

  readsFiles("the escapes of Java, but not in paths", "a.properties", [
    ["! note\nname:https\\://caf\\u00e9\\ \nport : 1", { name: "https://café ", port: 1 }],
    [
      "word=build\\tmp\nword=C:\\new dir\\\nword=C:\\\\dir\\\\\nword=\\\\nas\\new\nword=\\d\\:",
      { words: ["build\\tmp", "C:\\new dir\\", "C:\\dir\\", "\\\\nas\\new", "\\d\\:"] },
    ],
    [
      "name=one\\n\\\ntwo \\\n   x#3\nword=\\t\nword=a line\\nand more",
      { name: "one\ntwo x#3", words: ["\t", "a line\nand more"] },
    ],
  ]);

  readsFiles("only JSON and plain lines are read", "a.yml", [
    ["name = a: b\n[labels]\nx = y", { name: "a: b" }],
    ['{ "port": 1 }', { port: 1 }],
    ["# note\nname: http://host/?a=b", /line 2: it is YAML/],
    ["{ port: 1 }", /it is YAML/],
  ]);

  test("any text gives values or a problem with its line, and no secret in any message", () => {
    const samples = [
      'port = 1\ntoken = "hunter2"\ntag = ["a", \'b\']\n[[users]]\nlogin = """\nx"""\nkeys = { a.b = 1_0 }\n',
      '/* c */ { "token": "hunter2", "tag": ["a", [1]], "labels": { "a": 1e3 }, }',
      "export NAME='a\nb'\ntoken: hunter2=\n--debug\nword =\n  a\n  b\n[app]\n--token hunter2\n",
      "labels =\n  a=1\n  b = c, \\\n   d\nother =\n  port=x\n  - y\nname:\\u00e9\\\n\\n\ntoken=hunter2\n",
    ];
    const noise = fc.string({ unit: fc.constantFrom(..."\n \t\"'`\\[]{}=:,.#;-/*a1é"), maxLength: 4 });
    const edit = fc.tuple(fc.nat(200), fc.nat(3), noise);
    // An edit leaves the secret's own line whole: anything could be made of it.
    const mutate = (content, [place, length, insertion]) => {
      const at = place % content.length;
      const line = content
        .slice(content.lastIndexOf("\n", at - 1) + 1)
        .split("\n", at + length > content.indexOf("\n", at) ? 2 : 1);
      const isNear = content[0] === "/" ? at < 34 : line.join().includes("hunter2");
      return isNear ? content : content.slice(0, at) + insertion + content.slice(at + length);
    };
    const mutated = fc
      .tuple(fc.constantFrom(...samples), fc.array(edit, { maxLength: 3 }))
      .map(([sample, edits]) => edits.reduce(mutate, sample));
    const outcomes = new Set();
    const check = (name, content) => {
      try {
        assert.doesNotMatch(parse(filed(name, content), "").warnings.join(), /hunter2/);
        outcomes.add("values");
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        assert.doesNotMatch(JSON.stringify(error.problems), /hunter2/);
        for (const { code, message } of error.problems) {
          if (code === "file") assert.match(message, /, line \d+: /);
          outcomes.add(code);
        }
      }
    };
    const contents = fc.oneof(
      mutated,
      fc.array(noise).map((parts) => parts.join("")),
      fc.string({ unit: "binary" }),
    );
    fc.assert(fc.property(fc.constantFrom("f.toml", ".env", "f.ini", "f.yaml", "f.properties"), contents, check), {
      seed: 6,
      numRuns: 3000,
    });
    for (const outcome of ["values", "file", "invalid-value"]) assert.ok(outcomes.has(outcome));
  });
});

// === Config entries (optional) =======================================================================================

const CONFIGURED = {
  port: value("--port", { type: integer, env: "PORT", default: 80 }),
  dryRun: flag("--dry-run", { env: "DRY", negatable: true }),
  level: count("-v", { env: "LEVEL" }),
  name: value("--user-name"),
  tags: list("--tag", { split: ",", env: "TAGS" }),
  vars: map("-D"),
  config: value("--config", { env: "CONFIG" }),
};
const withConfig = (content, more = {}, settings = {}) =>
  app({ ...CONFIGURED, ...more }, { config: { files: [file("app.conf", content)], option: "config" }, ...settings });
const refuses = (content, message) => fails(withConfig(content), "", `file: cannot read 'app.conf'${message}`);

const outcome = (cli, line = "", env = {}) => {
  const { values, warnings } = parse(cli, line, env);
  return [values.port, ...warnings];
};
const shared = (...files) => app({ ...FILED, config: CONFIGURED.config }, { config: { files, option: "config" } });

describe("config entries", () => {
  test("a table's own key may be empty, though no word can give it", () => {
    const labels = entries({ "": "src" });
    gives(filed("empty.toml", 'labels = { "" = "src" }'), "", { labels });
    gives(filed("empty.json", '{ "labels": { "": "src" } }'), "", { labels });
    failsWith(filed("item.json", '{ "labels": ["=src"] }'), "", "invalid-value");
    assert.throws(() => unparse(app(FILED), { labels }), /no command line gives these values/);
  });

  test("the key of a subcommand is told where it belongs, unless it is hidden", () => {
    const options = { hashes: flag("--hashes"), inner: flag("--inner", { hidden: true }) };
    const commands = {
      a: app(options),
      b: app({}, { commands: { c: app(options) } }),
      d: app(options, { hidden: true }),
    };
    const path = file("home.toml", "[tool.app]\nhashes = true\ninner = true");
    equal(parse(app({}, { commands, config: { files: [{ path, section: "tool.app" }] } }), "a").warnings, [
      "unknown key 'hashes' in 'home.toml', line 2; put it in the section 'tool.app.a' or 'tool.app.b.c'",
      "unknown key 'inner' in 'home.toml', line 3",
    ]);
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

  test("a subcommand's option answers to its variable at the top of a file", () => {
    const commands = { a: app({ x: value("-x") }), b: () => app({ x: value("-x") }) };
    const cli = filed("vars.ini", "APP_A_X = 1\nAPP_B_X = 2\nAPP_C_X = 3", {}, { envPrefix: "APP", commands });
    const { subcommand, warnings } = parse(cli, "a");
    equal([subcommand.values.x, warnings], ["1", ["unknown key 'APP_C_X' in 'vars.ini', line 3"]]);
  });

  test("no more than the key of an unknown line is echoed", () => {
    const { warnings } = parse(filed("typos", "token s3cr3t=\ntokn:s3cr3t=\ns3cr3t==\n--tokn s3cr3t"), "");
    equal(
      warnings.map((warning) => warning.split("'")[1]),
      ["token...", "tokn...", "...", "--tokn"],
    );
    assert.doesNotMatch(problemsOf(filed("indented", "port = 1\n  token s3cr3t"), "")[0].message, /s3cr3t/);
  });

  test("in a .env, a key in capitals may be another program's, and nothing is expanded", () => {
    const place = "key 'PORT' in '.env', line 1: ";
    equal(outcome(filed(".env", "PORT=1")), [
      1,
      `${place}it may be another program's; this one's variable is APP_PORT`,
    ]);
    equal(outcome(filed(".env", "PORT=x")), [
      80,
      `${place}it is skipped as another program's; this one's variable is APP_PORT`,
    ]);
    equal(outcome(filed(".env", "PORT=x"), "-p2"), [2]);
    failsWith(filed(".env", "APP_PORT=x"), "", "invalid-value");
    const variable = "$" + "{HOME}";
    assert.match(
      outcome(filed(".env", `TOKEN="${variable}"`))[1],
      /^key 'TOKEN' in '.env', line 1: a variable in it is not/,
    );
    equal(outcome(filed(".env", `NAME='${variable}'\nOTHER=${variable}`)), [80]);
  });

  test("the block of an unknown key is no problem, and gives way to a line that is meant", () => {
    const block = "deps =\n  a=1\n  - b\n  {c\n  port=x\n  port=2\n  port=3\n";
    equal(outcome(filed("rc", `port = 1\n[other]\n${block}`)), [1, "unknown key 'other' in 'rc', line 2"]);
    equal(outcome(filed("rc", `${block}port = 1`)).slice(0, 2), [1, "unknown key 'deps' in 'rc', line 1"]);
    const commands = { go: app({ labels: FILED.labels }) };
    for (const line of ["", "go"])
      equal(outcome(filed("rc", "go.labels =\n  PORT=1", {}, { commands, run() {} }), line), [80]);
  });

  test("of repeated commands, the later one's section gives a single value, and each section is read once", () => {
    const inherited = { jobs: value("--jobs", { inherited: true }), tags: list("--tag", { inherited: true }) };
    const commands = { clean: app({}), build: app({ words: FILED.words }) };
    const content = "[build]\njobs = 2\ntag = b\nword = w\n[clean]\njobs = 1\ntag = c";
    const cli = filed("repeats.ini", content, inherited, { commands, syntax: { repeatCommands: true } });
    gives(cli, "clean build", { jobs: "2", tags: ["b", "c"] });
    gives(cli, "build clean build clean", { jobs: "1", tags: ["b", "c"] });
    equal(
      parse(cli, "build build").subcommands.map(({ values }) => values.words),
      [["w"], ["w"]],
    );
  });
});

describe("short names as keys", () => {
  test("one that turns an option on is a key, and one that turns it off is none", () => {
    const options = { cache: flag("-c", { negatable: ["-n"] }) };
    const read = (key) => parse(app(options, { config: { values: () => ({ [key]: true }) } }), "");
    equal(
      [read("-c").values, read("-n").values, read("-n").warnings.length],
      [{ cache: true }, { cache: undefined }, 1],
    );
  });
});

// === Config files (optional) =========================================================================================

describe("config files", () => {
  test("unless turns off all but a file that the user names, in subcommands too", () => {
    const off = flag("--no-config", { env: "OFF", inherited: true });
    const files = [{ path: file("off/app.ini", "[app]\nport = 1\nname = listed"), section: "app" }];
    const config = { files, option: "config", unless: "off", values: () => ({ word: "stored" }) };
    const sub = app({ own: value("--own") }, { config: { files: [file("off/sub.ini", "own = 1")] } });
    const named = value("--config", { default: file("off/default.ini", "debug") });
    const cli = app({ ...FILED, off, config: named }, { config, commands: { sub }, run() {} });
    gives(cli, "--no-config=false", { port: 1, words: ["stored"], debug: true });
    gives(cli, "--no-config", { port: 80, words: [], debug: undefined });
    gives(cli, "", { port: 80 }, { OFF: "1" });
    gives(cli, `--no-config --config ${file("mine/app.ini", "port = 3\n[app]\nport = 2")}`, {
      port: 2,
      name: undefined,
    });
    equal(
      ["sub", "sub --no-config"].map((line) => parse(cli, line).subcommand.values.own),
      ["1", undefined],
    );
  });

  test("neither a file nor defaults sets the flag of unless, and it has to be a flag", () => {
    const options = { off: flag("--off"), port: value("--port") };
    const config = { files: [file("self.ini", "off = yes\nport = 1")], unless: "off" };
    gives(app(options, { config }), "", { off: false, port: "1" });
    isFaulty(() => parse(app(options, { config, defaults: () => ({ off: true }) }), ""), /cannot set 'off'/);
    for (const unless of ["port", "gone"])
      isFaulty(() => app(options, { config: { unless } }), /not the key of a flag/);
  });

  test("a section that is text or a list gets a warning", () => {
    const warnings = (name, content) =>
      parse(app(FILED, { config: { files: [{ path: file(name, content), section: "tool.app" }] } }), "").warnings;
    equal(warnings("text.json", '{ "tool": {\n"app": "./shared.json" } }'), [
      "key 'tool.app' in 'text.json', line 2: it is skipped, since the section has to be a table of keys and values",
    ]);
    for (const [name, content, count] of [
      ["list.toml", "[tool]\napp = [1]", 1],
      ["line.ini", "tool.app = x", 1],
      ["blank.ini", "[tool]\napp =\napp", 0],
      ["both.ini", "tool.app = x\n[tool.app]\nport = 1", 0],
      ["null.json", '{ "tool": { "app": null }, "app": "x" }', 0],
    ]) {
      equal(warnings(name, content).length, count, name);
    }
  });

  test("with merge, an entry that two sections reach counts once, at its last place", () => {
    const tags = list("--tag", { merge: true, inherited: true });
    const path = file("twice.json", '{ "app": { "tags": ["a"], "sub": { "tags": ["b", "a"] } } }');
    const sub = app({ tags }, { config: { files: [{ path, section: "app.sub" }] } });
    const files = [{ path, section: "app" }, file("between.ini", "tags = c")];
    gives(app({ tags }, { commands: { sub }, config: { files } }), "sub --tag=d", { tags: ["a", "c", "b", "a", "d"] });
  });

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
    gives(
      app(CONFIGURED),
      "",
      { dryRun: false, level: 3, tags: ["a", "b"] },
      { DRY: "false", LEVEL: "3", TAGS: "a,b" },
    );
    gives(app({ file: positional({ env: "FILE" }) }), "", { file: "f" }, { FILE: "f" });
    assert.match(
      problemsOf(app(CONFIGURED), "", { PORT: "x" })[0].message,
      /'x' for '--port' \(environment variable PORT\)/,
    );
  });

  test("later files win, missing ones are skipped, and the named one is last and has to exist", () => {
    file("home/.apprc", "port = 1\nname = home\ntag = a");
    const files = ["~/.apprc", "nothing.conf", "home/.apprc/x", file("second.json", '{ "port": 2, "tag": ["b"] }')];
    const cli = app(CONFIGURED, { config: { files, option: "config" } });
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

  test("but for trailing commas, JSON is accepted exactly where JSON.parse accepts it, and its text reads the same", () => {
    const unit = fc.constantFrom(...'""\\\\an1-.e,:[]{} /'.split(""), "\n", "null", '"a"', "\\u0041");
    const agrees = (fragment, isText) => {
      fc.pre(isText || !fragment.includes("//"));
      const content = isText ? `{"name": "${fragment}"}` : `{"other": ${fragment}}`;
      let name = "";
      try {
        name = JSON.parse(isText ? content : content.replace(/(?<=[^\s,[{:]\s*),(\s*[\]}])/g, "$1")).name;
      } catch {
        return failsWith(withConfig(content), "", "file");
      }
      gives(withConfig(content), "", { name });
    };
    fc.assert(fc.property(fc.string({ unit, maxLength: 5 }), fc.boolean(), agrees), { seed: 5, numRuns: 3000 });
  });

  test("parse plugs in another format", () => {
    const plugged = (read, more = {}) =>
      app({ ...CONFIGURED, ...more }, { config: { files: [file("a.yaml", "\ufeff7\r\n")], parse: read } });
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

  readsFiles("the stronger of two entries wins", "ranked.ini", [
    [
      "port = 2\nname = top\n[app]\nport = 3\n[DEFAULT]\nport = 1\nname = no\ndebug",
      { port: 3, name: "top", debug: true },
    ],
    ["port = 1\nAPP_PORT = 2", { port: 1 }],
    ["[app]\nx = 1", { app: entries({ x: "1" }) }, { app: map("--app") }],
  ]);

  test("git's subsections are nested tables", () => {
    const config = { files: [file("gitconfig", '[remote "add"]\n\tname = origin\n\turl = https://a.example')] };
    equal(parse(makeGit({ config }), "remote add").subcommand.subcommand.values.name, "origin");
  });

  test("a section is found however the file writes it, and the rest is left alone", () => {
    for (const [name, content] of Object.entries({
      "a.toml": 'name = "x",\n[tool.other]\nport = 2\n[tool.my_app]\nport = 1',
      "b.toml": "[tool]\nmy-app.port = 1\nname = 'x'",
      "c.json": '{ "name": "x", "tool": { "myApp": { "port": 1 }, "port": 2 } }',
      "d.cfg": "not a line\n[tool.my-app]\nport = 1\n[tool.my-apps]\n- nor this\nname = x",
    })) {
      const cli = shared({ path: file(name, content), section: "tool.my-app" });
      equal([outcome(cli), parse(cli, "").values.name], [[1], undefined], name);
    }
    failsWith(shared({ path: file("d.cfg", "[app]\nnot a line"), section: "app" }), "", "file");
    isFaulty(() => shared({ section: "app" }), /needs path/);
    isFaulty(() => shared({ path: "a", upwards: true }), /did you mean 'upward'/);
  });

  test("a named file is read like the listed one of its name, and has to have the section", () => {
    const cli = shared({ path: "gone/shared.json", section: "app" }, { path: "gone/.env", variablesOnly: true });
    equal(outcome(cli, ["--config", file("a/shared.json", '{ "port": 2, "app": { "port": 1 } }')]), [1]);
    equal(outcome(cli, ["--config", file("b/shared.json", '{ "port": 2 }')]), [
      80,
      "'b/shared.json' has no section 'app'",
    ]);
    equal(outcome(cli, ["--config", file("a/.env", "port=2\nBARE\nDEBUG=*")]), [80]);
  });

  test("upward finds the nearest file that has the section, and stops at the home directory", (t) => {
    file("up/shared.json", '{ "app": { "port": 1 } }');
    file("up/home/shared.json", '{ "app": { "port": 2 } }');
    file("up/home/a/shared.json", "{}");
    process.chdir(dirname(file("up/home/a/b/empty", "")));
    t.after(() => process.chdir(folder));
    const cli = shared({ path: "shared.json", section: "app", upward: true });
    const from = (home) => outcome(cli, "", { HOME: join(folder, home) });
    equal([from("up/home"), from("up/home/a"), from("elsewhere")], [[2], [80], [2]]);
  });

  test("a subcommand's files win over those above, and a file that is reached twice counts once", () => {
    const tags = list("--tag", { merge: true, inherited: true });
    const tree = (files, own) =>
      app(
        { tags, name: FILED.name },
        { config: { files }, commands: { go: app({ port: FILED.port }, { config: { files: own } }) }, run() {} },
      );
    const [top, low] = [file("top.ini", "tag = a\nname = n\n[go]\nport = 1"), file("low.ini", "tag = b\nport = 2")];
    const found = (cli, line) => {
      const { values, subcommand, warnings } = parse(cli, line);
      return [values.tags.join(), values.name, subcommand?.values.port, ...warnings];
    };
    equal(found(tree([top], [low]), "go"), ["a,b", "n", 2]);
    equal(found(tree([top], [low]), ""), ["a", "n", undefined]);
    equal(found(tree([top, `./${top}`], [low, top]), "go"), ["b,a", "n", 1]);
  });

  test("an option that a rule displaces names no file, and one with a prompt is asked for first", async () => {
    const path = file("named.ini", "name = ada");
    const naming = (settings) =>
      app(
        { config: value("--config", settings), none: flag("--no-config"), name: value("--name") },
        {
          config: { option: "config" },
          rules: [{ atMostOne: ["config", "none"] }],
          run: ({ name }, { stdout }) => stdout(`${name}`),
        },
      );
    gives(naming({ env: "CONFIG" }), "--no-config", { name: undefined }, { CONFIG: path });
    gives(naming({ default: path }), "--no-config", { name: undefined });
    gives(naming({ default: path }), "", { name: "ada" });
    for (const line of ["--config", ""]) {
      equal((await run(naming({ prompt: "File", required: true }), line, { prompt: () => path })).stdout, "ada");
    }
  });

  test("values count as the weakest file, and a listed directory is skipped", () => {
    const values = () => ({ port: 1, ratio: 1.125, name: "stored" });
    const files = [dirname(file("venv/.env/x", "")), file("later", "name = file")];
    gives(app(FILED, { config: { values, files } }), "", { port: 1, ratio: 1.125, name: "file" });
    fails(
      app(FILED, { config: { values: () => [] } }),
      "",
      "file: cannot read the stored settings: expected a set of keys and values",
    );
    gives(app(FILED, { config: { values() {} } }), "", { port: 80 });
  });
});

describe("a path that is refused", () => {
  test("leaves nothing to be called missing, since its file went unread", () => {
    const options = { path: value("-c", { type: () => assert.fail("no") }), key: value("-k", { required: true }) };
    failsWith(app(options, { config: { option: "path" } }), "-c a.ini", "invalid-value");
  });
});

// === TOML (optional) =================================================================================================

describe("TOML", () => {
  const json = { json: value("--json", { type: JSON.parse }) };
  readsFiles("strings, numbers and dates", "a.toml", [
    [
      "word = [\n  \"a\\t\\u00e9\", # one\n  'b\\n', 1_000, true, 1979-05-27 07:32:00Z,\n]",
      { words: ["a\té", "b\\n", "1_000", "true", "1979-05-27 07:32:00Z"] },
    ],
    ['name = """\na \\\n   b ""c"""""\nword = \'\'\'x\n\'y\'\'\'\'', { name: 'a b ""c""', words: ["x\n'y'"] }],
    ['word = ["a\\"b", "c\\\\", """d\\"""e"""]', { words: ['a"b', "c\\", 'd"""e'] }],
    ["port = 0x1f_90#hex\nratio = 1_0.125\njson = 1_000", { port: 8080, ratio: 10.125, json: 1000 }, json],
    [
      'name = "\\e[0m\\xE9\\\\etc"\nword = [07:32, 1979-05-27T07:32Z]',
      { name: "\x1b[0mé\\etc", words: ["07:32", "1979-05-27T07:32Z"] },
    ],
  ]);

  readsFiles("tables, and arrays of them", "a.toml", [
    ['labels = { "a.b" = 1, c . d = "e" }', { labels: entries({ "a.b": "1", "c.d": "e" }) }],
    [
      '[[users]]\nlogin = "a"\n[users.keys]\nx = 1\n[[ users ]]\nadmin = true',
      {
        users: [
          { login: "a", admin: false, keys: entries({ x: "1" }) },
          { login: undefined, admin: true, keys: new Map() },
        ],
      },
    ],
    ['users.login = "a"\nusers.admin = true', { users: [{ login: "a", admin: true, keys: new Map() }] }],
    ['[users.keys]\nx = 1\n[users]\nlogin = "a"', { users: [{ login: "a", admin: false, keys: entries({ x: "1" }) }] }],
    ["labels = { # one\n  a = 1,\n}", { labels: entries({ a: "1" }) }],
    ["[log]\nmap.a.b = 1", { m: entries({ "a.b": "1" }) }, { m: map("--log.map") }],
  ]);

  readsFiles("a plain line or a Windows path keeps its text", "a.toml", [
    [
      '; note\nname = my app ; note\nword = [a-z]\nword = "C:\\Users\\me"\nword = "C:\\new" ; note\nword = 007\nword = {x}\nport =',
      { name: "my app", words: ["[a-z]", "C:\\Users\\me", "C:\\new", "007", "{x}"], port: 80 },
    ],
    [
      'word = "C:\\etc"\nword = "C:\\new\\x20"\nword = "\\\\nas\\share"',
      { words: ["C:\\etc", "C:\\new\\x20", "\\\\nas\\share"] },
    ],
  ]);

  readsFiles("an array or table is text only for a type that reads it", "a.toml", [
    ["json = [1, 2]", { json: [1, 2] }, json],
    ['json = {"a": 1}', { json: { a: 1 } }, json],
    ['name = ["a"]', /^invalid-value: .*expected a single value/],
  ]);

  readsFiles("a broken value is refused, with its line", "a.toml", [
    ...['["a" "b"]', "[1, 2", "[true false]", "[a, b]", '["a"] b', "["].map((broken) => [
      `\nword = ${broken}`,
      /^file: .*line 2: invalid TOML: an array/,
    ]),
    ["word = [\n1,\nx\n]", /line 1: invalid TOML: an array.*\(see line 3\)$/],
    ...['["a\\q"]', '{ a = "C:\\etc" }'].map((broken) => [`word = ${broken}`, /line 1: invalid TOML: a backslash/]),
    ...["{ a = 1", "{ a = 1,, }", "{ a = }", "{\na = 1 b = 2 }"].map((broken) => [
      `labels = ${broken}`,
      /line 1: invalid TOML: an inline table/,
    ]),
    ['name = """a\nb', /line 1: invalid TOML: text of several lines/],
    ["[[users]\nlogin = 1", /^file: .*line 1/],
    ["debug", /^file: .*line 1/],
    [`word = ${"[".repeat(40)}`, /more than 32 levels/],
  ]);

  test("a string that is not TOML keeps its text, with a warning if the text counts", () => {
    for (const [written, name] of [
      ['"a",', '"a",'],
      ...["one\\ttwo \\q", "..\\examples", "bin\\x64\\release"].map((one) => [`"${one}"`, one]),
    ]) {
      const cli = filed("a.toml", `\nname = ${written}`);
      gives(cli, "", { name });
      assert.match(parse(cli, "").warnings.join(), /^key 'name' in 'a.toml', line 2: it is not valid TOML/);
      equal(parse(cli, "--name x").warnings, []);
    }
  });
});

// === Prompts (optional) ==============================================================================================

describe("prompts", () => {
  test("an empty answer gives the default that the question shows, whatever defaults says", async () => {
    const given = async (settings, line = "--port") => {
      const port = value("--port", { default: "80", prompt: "Port", ...settings });
      const cli = app({ port }, { defaults: () => ({ port: "443" }), run: ({ port }, { stdout }) => stdout(port) });
      return (await run(cli, line, { prompt: () => "" })).stdout;
    };
    equal([await given({}), await given({}, "")], ["80", "443"]);
    equal([await given({ defaultLabel: "by scheme" }), await given({ secret: true })], ["443", "443"]);
  });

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

  const yes = flag("--yes", { prompt: "Sure?", env: "YES", inherited: true });
  const tell = ({ yes }, { stdout, own }) => stdout(`${yes} ${own.sourceOf("yes")}`);

  test("a flag is asked as a question of yes or no, unless a source has given it", async () => {
    const drop = app({ yes }, { run: tell });
    const given = async (answer, line = "", env = {}) => (await answering(drop, line, [answer], env)).stdout;
    for (const answer of ["y", "Y", " yes ", "ON", "1"]) equal(await given(answer), "true prompt");
    for (const answer of ["n", "No", "false"]) equal(await given(answer), "false prompt");
    for (const answer of ["", undefined]) equal(await given(answer), "false undefined");
    equal([await given("n", "--yes"), await given("y", "", { YES: "0" })], ["true args", "false env"]);
    assert.match((await answering(drop, "", ["maybe"])).stderr, /^error: invalid value 'maybe' for '--yes'/);
    equal((await answering(drop, "--bogus", ["y"])).asked, []);
    gives(drop, "", { yes: false });
  });

  test("a flag is asked once, after the rules, and not above a standalone command", async () => {
    const commands = {
      a: app({ yes }, { run: tell }),
      alone: app({}, { standalone: true }),
      own: app({ yes }, { standalone: true }),
    };
    const cli = app({ yes, dry: flag("-n") }, { commands, rules: [{ atMostOne: ["yes", "dry"] }] });
    equal(await answering(cli, "-n a", ["y"]), { code: 0, stdout: "true prompt", stderr: "", asked: ["Sure?"] });
    const counts = ["a", "alone", "own"].map(async (line) => (await answering(cli, line, ["", ""])).asked.length);
    equal(await Promise.all(counts), [1, 0, 1]);
    const off = app({ yes }, { config: { unless: "yes" } });
    equal((await answering(off, "", ["y"])).asked, []);
  });

  test("a required flag needs an answer", async () => {
    const options = { yes: flag("--yes", { prompt: "Sure?", required: true }), dry: flag("-n") };
    const cli = app(options, { run: tell, rules: [{ atMostOne: ["yes", "dry"] }] });
    equal((await answering(cli, "-n", ["n"])).stdout, "false prompt");
    assert.match((await answering(cli, "", [""])).stderr, /^error: missing required option '--yes'/);
  });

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
    assert.match(
      (await answering(cli, "--pin", ["ada", "x"])).stderr,
      /^error: invalid value for '--pin': expected a whole number, such as 42\n/,
    );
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

  test("an empty answer does not satisfy required", async () => {
    assert.match((await answering(cli, "", [""])).stderr, /^error: option '--user' needs a value\n/);
  });

  test("an empty answer gives the default, if there is one", async () => {
    const pin = value("--pin", { type: integer, prompt: "PIN", default: 7 });
    const { stdout, asked } = await answering(
      app({ user: value("-u", { prompt: "U" }), pin }, { run: show }),
      "-u --pin",
      ["", ""],
    );
    equal([stdout, asked], [" 7 prompt", ["U", "PIN"]]);
    const user = list("-u", { prompt: "U", default: ["a", "b"] });
    equal((await answering(app({ user }, { run: show }), "-u", [""])).stdout, "a,b undefined default");
  });

  test("a promptOnly option takes no word, and asks", async () => {
    const pin = value(["-p", "--pin"], { prompt: "PIN", promptOnly: true, env: "PIN" });
    const login = app({ pin, user: positional() }, { run: show });
    equal((await answering(login, "--pin ada", ["12"])).stdout, "ada 12 args");
    gives(login, "ada", { pin: "12" }, { PIN: "12" });
    const advice = "it takes no value on the command line; give only its name, and you will be asked";
    fails(login, "-p12 ada", `invalid-value: invalid value for '-p': ${advice}`);
    fails(login, "--pin ada", "missing-value: option '--pin' needs a value");
    assert.match(helpOf(login), /-p, --pin {2}/);
  });
});

describe("prompts.unless", () => {
  const drop = app(
    { table: value("--table", { required: true, prompt: "Table" }), yes: flag("--yes", { prompt: "Sure?" }) },
    { run: (values, { stdout }) => stdout(JSON.stringify(values)) },
  );
  const having = (noInput, more) => app({ noInput }, { prompts: { unless: "noInput" }, commands: { drop }, ...more });
  const cli = having(flag("-n", { env: "QUIET", inherited: true }));
  const told = async (one, line, env = {}) => {
    const { stdout, stderr } = await run(one, line, { env, prompt: () => "yes" });
    return stdout || stderr.split("\n")[0];
  };

  test("with the flag off, somebody is asked", async () => {
    for (const line of ["drop", "drop -n=false"]) equal(await told(cli, line), '{"table":"yes","yes":true}');
  });

  test("with it on, from any source, nobody is", async () => {
    const missing = "error: missing required option '--table'";
    equal(await told(cli, "drop -n --table t"), '{"table":"t","yes":false}');
    equal(await told(cli, "drop -n --table"), "error: option '--table' needs a value");
    equal(await told(cli, "drop", { QUIET: "1" }), missing);
    equal(await told(having(flag("-n", { default: true })), "drop"), missing);
    equal(await told(having(flag("-n"), { config: { values: () => ({ noInput: true }) } }), "drop"), missing);
  });

  test("it has to name a flag, whose value is needed before defaults", async () => {
    isFaulty(() => having(value("-n")), /prompts names 'noInput', which is not the key of a flag/);
    const late = having(flag("-n"), { defaults: () => ({ noInput: true }) });
    await assert.rejects(told(late, "drop"), /cannot set 'noInput'/);
  });
});

// === Loading (optional) ==============================================================================================

describe("loading", () => {
  function makeApp(settings = {}) {
    const log = [];
    const entry = (name, command, more) => ({
      description: `About ${name}`,
      ...more,
      load: async () => log.push(name) && command,
    });
    const to = value("--to", { complete: () => ["prod"] });
    const deploy = app(
      { to },
      { description: "Own words", aliases: ["own"], run: ({ to }, { stdout }) => stdout(`to ${to}`) },
    );
    const commands = {
      deploy: entry("deploy", { default: deploy }, { aliases: ["d"] }),
      db: entry("db", app({}, { commands: { drop: entry("drop", app({})) } })),
    };
    const options = {
      x: custom("-x", { consume: (words) => log.push(`consume ${words.next()}`) }),
      man: action("--man", { run: (words, cli) => words.next() + markdown(cli) }),
      completion: completionOption(),
    };
    return { log, cli: app(options, { version: "1", commands, ...settings }) };
  }

  test("help, tips, the version and completion of the parent load nothing", async () => {
    const { cli, log } = makeApp();
    assert.match((await run(cli, "-h")).stdout, /deploy +About deploy \(also: d\)/);
    assert.match((await run(cli, "own")).stderr, /unknown command 'own'/);
    await run(cli, "-V");
    equal([complete(cli, ["de"]), log], [[{ value: "deploy", description: "About deploy" }], []]);
  });

  test("the line loads what it enters, once, and does nothing twice", async () => {
    const { cli, log } = makeApp({ config: { files: [file("load.ini", "[deploy]\nto = file\n[db]\nany = 1")] } });
    const results = await Promise.all([run(cli, "-x a d --to b"), run(cli, "deploy")]);
    equal(
      [results.map(({ stdout, stderr }) => stdout + stderr), log],
      [
        ["to b", "to file"],
        ["consume a", "deploy"],
      ],
    );
    assert.match((await run(cli, "help db drop")).stdout, /^About drop\n\nUsage: app db drop/);
  });

  test("a default command loads when it is entered", async () => {
    for (const [line, stdout] of Object.entries({ "": "to undefined", "--to a": "to a" })) {
      const { cli } = makeApp({ defaultCommand: "deploy" });
      assert.doesNotMatch(helpOf(cli), /--to/);
      equal((await run(cli, line)).stdout, stdout);
      assert.match(helpOf(cli), /About deploy.*--to/s);
    }
  });

  test("a shell's completion loads the command on its line, and an action the whole tree", async () => {
    const { cli, log } = makeApp();
    equal((await run(cli, ["--completion", "fish", "--line", "app -x a d --to "])).stdout, "prod\n");
    equal(log, ["consume a", "deploy"]);
    assert.match((await run(cli, "--man first")).stdout, /^first.*Own words.*app db drop/s);
  });

  test("a call that cannot wait names load(), and works after it", async () => {
    const { cli } = makeApp();
    const calls = [
      () => parse(cli, "db drop"),
      () => manPage(cli),
      () => helpOf(cli, 80, ["db", "drop"]),
      () => complete(cli, ["d", ""]),
    ];
    for (const call of calls) isFaulty(call, /is not loaded; call `await cli.load\(\)`/);
    equal(await cli.load(), cli);
    for (const call of calls) call();
    const endless = app({}, { commands: { again: { load: () => endless } } });
    equal((await endless.load()).describe().commands[0].name, "again");
  });

  test("a module that fails is an error with its cause, and one with no command a faulty definition", async () => {
    const commands = { a: { load: () => import("./no-such-module.ts") }, b: { load: () => ({}) } };
    const { code, stderr } = await run(app({}, { commands }), "a");
    equal(code, 1);
    assert.match(stderr, /^Error: cannot load the command 'a'\n.*Caused by: .*no-such-module/s);
    await assert.rejects(run(app({}, { commands }), "b"), {
      name: "DefinitionError",
      message: /'b' loads is not a CommandLine/,
    });
  });

  test("a command that is not loaded counts as having secrets", () => {
    const { cli } = makeApp({ config: { files: [file("secret.x", "")], parse: () => assert.fail("hunter2") } });
    assert.doesNotMatch(problemsOf(cli, "")[0].message, /hunter2/);
  });
});

// === Shells (optional) ===============================================================================================

describe("shells", () => {
  test("PowerShell is offered no item that it would tear apart, and Nushell none that it would rewrite", async () => {
    const tags = list("-t", { split: ",", complete: () => ["a b", "ab", "a...", "~a", "~/a"] });
    const hex = (word) => Buffer.from(word).toString("hex");
    const reply = async (shell, word, replaced) =>
      (
        await run(
          app({ tags, c: completionOption() }),
          `--completion ${shell} --line ${hex(`app\0-t\0${word}`)} ${hex(replaced)}`,
        )
      ).stdout;
    equal((await reply("powershell", "x,a", "a")).match(/^\S+/gm), ["ab", "a..."]);
    for (const start of ["'x',", 'x,"y z",', "x` y,"]) equal(await reply("powershell", `${start}a`, "a"), "");
    const offered = (await reply("nushell", "", "")).trim().split("\n");
    equal(
      offered.map((line) => JSON.parse(line).value),
      ['"a b"', "ab", '"a..."', '"~a"', "~/a"],
    );
  });

  test("after a comma, PowerShell is offered all that needs no quotes there", async () => {
    const bare = ["x@y", "é1", "a#b", "-x.y"];
    const tags = list("-t", { split: ",", complete: () => [...bare, "@x", "#x", "$x", "a;b", "it’s", "a*"] });
    const line = Buffer.from("app\0-t\0x,").toString("hex");
    const { stdout } = await run(app({ tags, c: completionOption() }), ["--completion=powershell", "--line", line, ""]);
    equal(stdout.match(/^\S+/gm).map(decodeURIComponent), bare);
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

  test("PowerShell and Nushell send words in hex, and get candidates in their own quotes", async () => {
    const odd = app({ c: completionOption(), x: positional({ complete: () => ["é $(b) 'c’ \"d\\", "-x.y", "a,b"] }) });
    const hex = (...words) => Buffer.from(words.join("\0")).toString("hex");
    const reply = async (shell, ...more) => (await run(odd, ["--completion", shell, "--line", ...more])).stdout;
    const inPowerShell = async (word, replaced) =>
      decodeURIComponent((await reply("powershell", hex("app", "--", word), hex(replaced))).split(" ")[0]);
    equal(await inPowerShell("é $", "'é $'"), "'é $(b) ''c’’ \"d\\'");
    equal([await inPowerShell("-x", "-x"), await inPowerShell("a,", "")], ["'-x.y'", "b"]);
    for (const word of ['"é $', "'é '$", "`é `"]) {
      equal(JSON.parse(await reply("nushell", hex("app", word))), { value: '"é $(b) \'c’ \\"d\\\\"' });
    }
    equal(await reply("nushell", "not hex"), "");
    assert.match(helpOf(odd, 200), /--completion <shell> .*\(bash, zsh, fish, powershell, nushell\)/);
  });

  test("a shell's line loses its redirections and continuations", async () => {
    const cli = app({
      m: value("-m", { type: Type.choice(["fast"]) }),
      json: flag("--json"),
      x: positional({ type: Number }),
      c: completionOption(),
    });
    const reply = async (line) => (await run(cli, ["--completion", "fish", "--line", line])).stdout;
    for (const start of ["2>/dev/null", "> 'a b'", "2>&1 <in", "x>>log", "&>log", "\\\n"]) {
      equal(await reply(`app ${start} -m f`), "fast\n", start);
    }
    equal([await reply("app -m > f"), await reply("app -m '>' --j")], ["", "--json\n"]);
  });
});

// === Completion (optional) ===========================================================================================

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

  test("suggest gets the valid values typed so far, and may be async for a shell", async () => {
    const suggest = ({ prefix, values }) => [prefix + JSON.stringify(values)];
    const go = app({
      tags: list("-t", { type: integer, suggest }),
      bad: value("-b", { type: integer }),
      to: positional(),
    });
    const late = value("-l", { suggest: async () => ["late"] });
    const tool = app({ n: value("-n", { type: integer }), late, c: completionOption() }, { commands: { go } });
    equal(offered(tool, "-n 1 go a -t 2 -t x -b x -t p"), 'p{"n":1,"tags":[2],"to":"a"}');
    equal((await run(tool, ["--completion", "fish", "--line", "app -l "])).stdout, "late\n");
    isFaulty(() => complete(tool, ["-l", ""]), /suggest is asynchronous/);
  });

  test("for a shell, plain text that is not secret falls back to file names", async () => {
    file("fallback/a b", "");
    const options = {
      text: value("--text", { complete: () => ["fallback/also"] }),
      parts: list("--parts", { split: ",", type: Type.string() }),
      vars: map("-D"),
      token: value("--token", { secret: true }),
      size: value("--size", { type: integer }),
      folder: value("--folder", { type: Type.path({ kind: "directory" }) }),
      c: completionOption(),
    };
    const tool = app(options);
    const reply = async (line) => (await run(tool, ["--completion", "fish", "--line", `app ${line}`])).stdout.trim();
    const lines = ["--text fallback/a", "--text fallback/a\\ ", "--parts=x,fallback/", "-D k=fallback/"];
    equal(await Promise.all(lines.map(reply)), [
      "fallback/also",
      "fallback/a b",
      "--parts=x,fallback/a b",
      "k=fallback/a b",
    ]);
    for (const name of ["-D", "--token", "--size", "--folder"]) equal(await reply(`${name} fallback/`), "", name);
    equal(complete(tool, ["--parts", "fallback/"]), []);
  });
});

// === Pages (optional) ================================================================================================

describe("pages", () => {
  test("Markdown keeps links and indentation", () => {
    const shown = (description) => markdown(app({}, { description })).split("\n\n")[1];
    equal(shown("（www.a.org/b_c_*d）"), "（[www.a.org/b_c\\_\\*d](<http://www.a.org/b_c_*d>)）");
    equal(shown("ftp://a.org/b_c，https://a.org/東。"), "<ftp://a.org/b_c>，<https://a.org/東>。");
    equal(shown("Hi!www.a.org awww.b"), "Hi\\![www.a.org](<http://www.a.org>) awww.b");
    equal(shown("Steps:\n  - one"), "Steps:\\\n&nbsp;&nbsp;- one");
  });

  test("a man page has the version's first line, an example's blank line, and breaks between wide characters", () => {
    const page = manPage(
      app({}, { version: "1.0\nbuilt", footer: "東京。へ .x", examples: [{ command: "a\n\n b\n" }] }),
    );
    assert.match(page, /^\.TH .* "app 1\.0"$/m);
    assert.ok(page.includes(".nf\n\\fBa\\fR\n\\&\n\\fB b\\fR\n.fi"));
    assert.ok(page.includes("\n\\[u6771]\\:\\[u4EAC]\\[u3002]\\:\\[u3078] .x\n"));
  });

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

  test("a URL stays a link, and a summary is in the UTF-8 that whatis reads", () => {
    const page = markdown(app({}, { description: "See (https://a.example/a_(b)?x=1&y=*2), or https://b.example/~c." }));
    assert.ok(page.includes("See (<https://a.example/a_(b)?x=1&y=*2>), or <https://b.example/~c>."), page);
    assert.match(manPage(app({}, { description: "Würfel" })), /^\.\\" -\*- coding: UTF-8 -\*-\n.*\napp \\- Würfel\n/s);
  });
});

// === Unparse (optional) ==============================================================================================

describe("unparse", () => {
  test("a value that defaults could change under a variable is written", () => {
    const options = { ci: flag("--ci", { env: "CI" }), color: flag("--color", { negatable: true, default: true }) };
    const cli = app(options, { defaults: ({ ci }) => (ci ? { color: false } : {}) });
    equal(unparse(cli, { color: true }), ["--color"]);
    equal(unparse(cli, { ci: false, color: true }), ["--ci=false"]);
    const rivals = { ...options, a: value("-a", { default: "1" }), b: flag("-b") };
    const ruled = app(rivals, { defaults: () => ({}), rules: [{ atMostOne: ["a", "b"] }] });
    equal(unparse(ruled, { color: true, a: "1", b: true }), ["--color", "-b"]);
  });

  test("a missing required value is told as it is without defaults", () => {
    const options = { name: value("--name", { required: true }), size: value("--size") };
    const cli = app(options, { defaults: ({ name }) => ({ size: name.slice(1) }) });
    assert.throws(() => unparse(cli, { size: "1" }), { message: /: missing required option '--name'$/ });
  });

  const word = fc.oneof(
    fc.constantFrom("", "-", "--", "-a", "--help", "=", "a,b", '"', "@x", "/a", "a b"),
    fc.string(),
  );
  const number = fc.integer();
  const maps = (item) =>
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
    map: [map("-D", { split: ";" }), maps(word)],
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

describe("operands that would be read as something else", () => {
  const written = (settings, word, more = {}) =>
    unparse(app({ ...more, word: positional({ required: false }) }, settings), { word });

  test("an @ is doubled, but not where it stands alone", () => {
    const syntax = { argumentFiles: true };
    equal(
      ["@a", "@", "a"].map((word) => written({ syntax }, word)),
      [["@@a"], ["@"], ["a"]],
    );
  });

  test("help, an action and a command get -- before them", () => {
    const settings = { version: "1", commands: { a: app({}), b: { load: () => app({}) } }, run() {} };
    for (const word of ["-h", "-V", "a", "b"]) equal(written(settings, word), ["--", word]);
  });
});

// === Explain (optional) ==============================================================================================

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

// === Calls (optional) ================================================================================================

describe("input as JSON", () => {
  const json = inputOption("-j");
  const taking = (options, settings) => app({ json, ...options }, settings);
  const line = (object, ...words) => [...words, "-j", typeof object === "string" ? object : JSON.stringify(object)];
  const refusal = (option, x) =>
    problemsOf(taking({ x: option }), line({ x })).map(({ message }) => message.split(": ")[1]);
  const declaring = (declared, read) => ({
    "~standard": { validate: (word) => ({ value: read(word) }), jsonSchema: { input: () => declared } },
  });

  test("the option has no key, variable or config key, and comes once", () => {
    const config = { values: () => ({ json: '{"a":true}' }) };
    const cli = taking({ a: flag("-a") }, { envPrefix: "APP", config, syntax: { repeats: "last" } });
    const result = parse(cli, "", { APP_JSON: '{"a":true}' });
    equal([result.values, result.warnings.length], [{ a: false }, 1]);
    failsWith(cli, "-j{} -j{}", "repeated-option");
    assert.doesNotMatch(explain(parse(cli, "-j{}")), /-j/);
    assert.match(helpOf(cli), /-j <json> +Take values from a JSON object/);
  });

  test("a value counts as typed, but has no place on the line", () => {
    const options = { a: value("-a", { env: "A" }), b: flag("-b"), c: flag("-c"), d: value("-d") };
    const cli = taking(options, { rules: [{ lastWins: ["b", "c"] }], config: { values: () => ({ d: "file" }) } });
    const result = parse(cli, line({ a: "json", b: true, d: "json" }, "-c"), { A: "variable" });
    equal([result.values, result.sourceOf("a")], [{ a: "json", b: false, c: true, d: "json" }, "args"]);
    equal(result.occurrences(), [{ key: "c", value: true }]);
    fails(
      cli,
      line({ a: "1" }, "-a2"),
      "repeated-option: option '-a' (key 'a' of the input) cannot be given more than once",
    );
    gives(cli, line({ a: null }, "-a2"), { a: "2" });
  });

  test("the deepest command has a shared key, and a parent's operand has none", () => {
    const leaf = app({ name: value("-n"), file: positional() });
    const options = { name: value("--name"), project: positional({ required: false }) };
    const cli = taking(options, { commands: { leaf }, defaultCommand: "leaf" });
    const { values, subcommand } = parse(cli, line({ name: "a", file: "b" }));
    equal([values.name, subcommand.values], [undefined, { name: "a", file: "b" }]);
    failsWith(cli, line({ project: "a", file: "b" }), "unknown-option");
  });

  test("any other key is unknown, with a tip", () => {
    const options = {
      readOnly: flag("--ro"),
      hush: flag("--hush", { hidden: true }),
      own: custom("-c", { consume() {} }),
    };
    const cli = taking({ ...options, pin: value("--pin", { prompt: "PIN", promptOnly: true }) });
    const tips = {
      "read-only": "readOnly",
      ro: "readOnly",
      "--ro": "readOnly",
      hsuh: "",
      own: "",
      pin: "",
      help: "",
      json: "",
    };
    for (const [key, near] of [...Object.entries(tips), ["__proto__", ""], ["constructor", ""]]) {
      const told = `unknown-option: unknown key '${key}' in the input${near && ` [did you mean '${near}'?]`}`;
      fails(cli, line(`{"${key}": null}`), told);
    }
    equal(problemsOf(cli, line(Object.fromEntries(Array.from({ length: 30 }, (_, n) => [n, 1])))).length, 20);
  });

  test("a number or a boolean is taken only by a type of that kind", () => {
    const takes = (type, x, expected = x) => gives(taking({ x: value("-x", { type }) }), line({ x }), { x: expected });
    takes(Type.number({ locale: "de" }), 1.5);
    takes(Type.number(), 2 ** 60);
    takes(Type.integer(), "0x10", 16);
    takes(Type.bigint(), 2 ** 53 - 1, 2n ** 53n - 1n);
    takes(Type.boolean(), false);
    takes(declaring({ type: "integer" }, Number), 7);
    takes(
      declaring({ type: "boolean" }, (word) => word === "true"),
      false,
    );
    for (const type of [undefined, Number, Type.duration(), Type.choice(["1"])]) {
      for (const x of [1, true, ["1"]]) equal(refusal(value("-x", { type }), x), ["expected a JSON string"]);
    }
    equal(refusal(value("-x", { type: Type.bigint() }), -(2 ** 53)), ["expected a JSON integer < 2^53"]);
    equal(refusal(value("-x", { type: integer }), true), ["expected a JSON integer"]);
    equal(refusal(value("-x", { type: declaring({ type: "boolean" }, Boolean) }), false), ["expected a JSON boolean"]);
    for (const x of ["true", 1]) equal(refusal(flag("-x"), x), ["expected a JSON boolean"]);
    for (const x of [-1, 1.5, "1", true, 2 ** 53]) equal(refusal(count("-x"), x), ["expected a JSON integer >= 0"]);
  });

  test("items are never split, and a map's key may hold anything", () => {
    const cli = taking({ a: list("-a", { split: "," }), m: map("-m", { split: ",", implied: "on" }), v: count("-v") });
    const m = new Map([
      ["a=b", "c,d"],
      ["", "on"],
    ]);
    gives(cli, line({ a: ['"a,b', ""], m: { "a=b": "c,d", "": true, gone: null }, v: 3 }), {
      a: ['"a,b', ""],
      m,
      v: 3,
    });
    equal([refusal(list("-x"), "a"), refusal(map("-x"), [])], [["expected a JSON array"], ["expected a JSON object"]]);
  });

  test("a problem names the place of an item, but not the key in a secret map", () => {
    const mounts = group({ path: value("-p", { required: true }), ports: list("--port", { type: integer }) });
    const cli = taking({
      mounts,
      m: map("-m"),
      keys: map("-k", { secret: true }),
      must: value("--must", { required: true }),
    });
    const object = { mounts: [{ path: "a", ports: [1, "x", null] }, {}, 1], m: { a: 1 }, keys: { hush: 1 } };
    const places = problemsOf(cli, line(object)).map(({ message }) => /key '(.*)' of the input/.exec(message)[1]);
    equal(places.sort(), [
      "keys",
      "m.a",
      "mounts[0].ports[1]",
      "mounts[0].ports[2]",
      "mounts[1].path",
      "mounts[2]",
      "must",
    ]);
  });

  test("a problem with the number of items names the whole array", () => {
    const told = "missing-value: option '-p' (key 'p' of the input) needs 2 values";
    fails(taking({ p: list("-p", { arity: 2 }) }), line({ p: ["a"] }), told);
  });

  test("an empty collection replaces the default and the variable, but is not given", () => {
    const options = { a: list("-a", { default: ["x"], env: "A" }), b: flag("-b") };
    gives(taking(options, { rules: [{ atMostOne: ["a", "b"] }] }), line({ a: [], b: true }), { a: [] }, { A: "y" });
    failsWith(taking(options, { rules: [{ atLeastOne: ["a", "b"] }] }), line({ a: [] }), "rule");
    const needy = taking(
      { m: map("-m", { required: true }) },
      { commands: { free: app({}, { standalone: true }) }, run() {} },
    );
    failsWith(needy, line({ m: {} }), "missing-option");
    gives(needy, line({ m: {} }, "free"), { m: new Map() });
  });

  test("a record has exactly one of its group's ends", () => {
    const members = { gain: value("-g"), in: value("-i"), out: positional() };
    const cli = taking({ files: group(members, { endsAt: ["in", "out"] }) });
    gives(cli, line({ files: [{ out: "b" }] }), { files: [{ gain: undefined, in: undefined, out: "b" }] });
    fails(cli, line({ files: [{ gain: "1" }] }), "rule: one of 'files[0].in' or 'files[0].out' is required");
    fails(
      cli,
      line({ files: [{ in: "a", out: "b" }] }),
      "rule: 'files[0].in' and 'files[0].out' cannot be used together",
    );
    failsWith(taking({ files: group(members, { endsAt: "out" }) }), line({ files: [{}] }), "missing-argument");
  });

  test("input that is no object is one problem, which does not show it", () => {
    const cli = taking({ must: value("-m", { required: true }) });
    const reasons = {
      " '{ hush }'": /the input.*: it is not JSON/,
      '{\n"a": "hush" "b": 1}': /the input, line 2: it is not JSON/,
      '["hush"]': /expected a JSON object/,
      '{"a": {"b": "hush:", "b": 2}}': /an object has the key 'b' twice/,
      [file("empty.json", "")]: /'empty.json'.*: it is not JSON/,
      "gone.json": /'gone.json': no such file/,
    };
    for (const [given, reason] of Object.entries(reasons)) {
      const [{ code, message }, other] = problemsOf(cli, line(given));
      equal([code, other, message.includes("hush")], ["file", undefined, false]);
      assert.match(message, reason);
    }
    gives(taking({ a: map("-a"), b: map("-b") }), line({ a: { b: '":{' }, b: { b: "b" } }), {
      b: new Map([["b", "b"]]),
    });
  });

  test("nothing is read, and nothing is missing, once the line has a problem", () => {
    const cli = taking({ must: value("-m", { required: true }) });
    failsWith(cli, "-z -j gone.json", "unknown-option");
    failsWith(cli, "-j gone.json spare", "unexpected-argument");
    failsWith(cli, "-j { a: hush }", "file");
    failsWith(taking({}, { commands: { cli: app({}) } }), "-j gone.json", "missing-command");
  });

  test("the schema has each bound, count and default that it can state", () => {
    const { properties } = jsonSchema(
      app({
        name: value("-n", {
          type: Type.string({ minLength: 1, maxLength: 9 }),
          description: "\x1b[1mWho",
          deprecated: true,
        }),
        size: value("-s", { type: Type.bytes({ max: 2048 }), default: 1024 }),
        wait: value("-w", { type: Type.duration({ min: 5 }), default: 90_000, implied: 1 }),
        level: value("-l", { type: declaring({ type: "number", exclusiveMinimum: 0 }, Number), default: () => 1 }),
        odd: value("-o", { type: (word) => word.split(":"), default: ["a", "b"] }),
        out: value("--out", { type: Type.path({ resolve: true }), default: "." }),
        pin: value("-p", { type: Type.choice(["a"]), secret: true, default: "a" }),
        tags: list("-t", { min: 2, max: 3, default: ["a", "b"] }),
        free: map("-f"),
        keyed: map("-k", { keyType: Type.choice(["a"]), required: true }),
        hushed: map("--hushed", { keyType: Type.choice(["a"]), secret: true }),
        all: group({ in: value("-i"), v: count("-v") }, { default: [{ in: "a", v: 0 }] }),
      }),
    );
    const [string, counted] = [{ type: "string" }, { type: "integer", minimum: 0 }];
    const record = {
      type: "object",
      properties: { in: string, v: counted },
      required: [],
      additionalProperties: false,
    };
    equal(properties, {
      name: { ...string, minLength: 1, maxLength: 9, description: "Who", deprecated: true },
      size: { ...counted, maximum: 2048, default: 1024 },
      wait: { anyOf: [string, { const: true }], default: "90s" },
      level: { type: "number", exclusiveMinimum: 0 },
      odd: string,
      out: { ...string, default: "." },
      pin: string,
      tags: { type: "array", items: string, minItems: 2, maxItems: 3, default: ["a", "b"] },
      free: { type: "object", additionalProperties: string },
      keyed: { type: "object", additionalProperties: string, propertyNames: { enum: ["a"] }, minProperties: 1 },
      hushed: { type: "object", additionalProperties: string },
      all: { type: "array", items: record, default: [{ in: "a" }] },
    });
  });

  test("the schema requires what only the object can give", () => {
    const needed = (name, more) => value(name, { required: true, ...more });
    const key = needed("-k", { inherited: true });
    const commands = { a: app({ key, file: positional() }), b: app({}, { standalone: true }), c: app({ again: key }) };
    const options = { key, own: needed("-o", { env: "OWN", hidden: true }), project: positional() };
    const cli = app(options, { commands, envPrefix: "APP" });
    const requiredBy = (...command) => jsonSchema(cli, { command }).required;
    equal(
      [requiredBy(), requiredBy("a"), requiredBy("b"), requiredBy("c")],
      [["key", "project"], ["key", "file"], [], []],
    );
    isFaulty(() => jsonSchema(app({ a: needed("-a", { hidden: true }) })), /^option 'a' is required, but hidden/);
    const shadowed = app({ a: needed("-a") }, { commands: { x: app({ a: flag("-b") }) }, defaultCommand: "x" });
    isFaulty(() => jsonSchema(shadowed), /^option 'a' is required, but hidden or shadowed/);
  });
});
