// The small edition inside one process, in the order of its sections. checks/ holds it against the whole file.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { CommandLine, DefinitionError, Exit, Option, Type, UsageError } from "./CommandLine.ts";

// === Helpers =========================================================================================================

const { flag, count, value, list, positional, variadic, rest } = Option;
const equal = assert.deepStrictEqual;
const text = (...lines) => `${lines.join("\n")}\n`;
const wordsOf = (line) => (Array.isArray(line) ? line : line.split(" ").filter(Boolean));
const app = (options, settings = {}) => new CommandLine({ name: "app", options, ...settings });
const isFaulty = (work, message) => assert.throws(work, { name: "DefinitionError", message });

/** The values of a line, or each of its problems as "code: message" or "code: message [tip]". */
function outcome(cli, line, env = {}) {
  try {
    return cli.parse(wordsOf(line), { env }).values;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return error.problems.map(({ code, message, tip }) => `${code}: ${message}${tip ? ` [${tip}]` : ""}`);
  }
}

/** Asserts the values of the keys that `expected` has. */
function gives(cli, line, expected, env = {}) {
  const values = outcome(cli, line, env);
  equal(values, { ...values, ...expected }, `for: ${line}`);
}

const fails = (cli, line, ...expected) => equal(outcome(cli, line), expected);

async function run(cli, line, host = {}) {
  const printed = { stdout: "", stderr: "" };
  const into = (name) => (part) => {
    printed[name] += part;
  };
  const code = await cli.execute(wordsOf(line), { env: {}, stdout: into("stdout"), stderr: into("stderr"), ...host });
  return { code, ...printed };
}

function makeGit() {
  const verbose = count(["-v", "--verbose"], { inherited: true, description: "Say more" });
  const show = (values, { stdout }) => stdout(JSON.stringify(values));
  const add = app({ loud: verbose, url: positional() }, { run: show });
  const commands = {
    commit: app({ message: value("-m"), verbose }, { description: "Record\nIn detail.", aliases: ["ci"], run: show }),
    remote: app({}, { commands: { add } }),
  };
  return app({ verbose, directory: value("-C") }, { name: "git", version: "2.0", commands });
}
const git = makeGit();
const CHOOSE = "[choose 'commit' or 'remote']";

// === Text ============================================================================================================

describe("text", () => {
  test("input is shortened, and cannot steer a terminal", () => {
    fails(app({}), ["a\n\x1b\u202e"], "unexpected-argument: unexpected argument 'a\\n\\x1b\\u202e'");
    fails(app({}), "a".repeat(60), `unexpected-argument: unexpected argument '${"a".repeat(60)}'`);
    fails(app({}), "a".repeat(61), `unexpected-argument: unexpected argument '${"a".repeat(40)}...${"a".repeat(15)}'`);
  });

  test("a key in camel case is a label with hyphens", () => {
    const cli = app({ outDir: positional(), baseURL: positional(), A1B: positional(), Name: positional() });
    assert.match(cli.help(), /^Usage: app \[options\] <out-dir> <base-url> <A1B> <Name>$/m);
  });

  test("a tip names the nearest word, if one is near enough", () => {
    const names = ["--color", "--colon", "--force", "--abc", "-x", "--recursive", `--${"y".repeat(98)}z`];
    const cli = app(Object.fromEntries(names.map((name) => [name, flag(name)])));
    const tipFor = (word) => /did you mean '(.*)'/.exec(outcome(cli, word)[0])?.[1];
    const tips = {
      "--colo": "--color",
      "--ofrce": "--force",
      "--FORCE": "--force",
      "--rec": "--recursive",
      "--abd": "--abc",
      "--bac": "--abc",
      "--ab": "--abc",
      "--x": "-x",
      "--r": undefined,
      "--add": undefined,
      "--cba": undefined,
      "--fxrcx": undefined,
      [`--${"y".repeat(99)}`]: undefined,
    };
    equal(Object.keys(tips).map(tipFor), Object.values(tips));
    assert.ok(tipFor(`--${"y".repeat(98)}`));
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
  });
});

// === Errors ==========================================================================================================

describe("errors", () => {
  test("a usage error has its problems, their keys, and the command at fault", () => {
    const problems = [
      { code: "missing-value", message: "option '-C' needs a value", key: "directory" },
      { code: "missing-argument", message: "missing argument '<url>'", key: "url" },
    ];
    const message = problems.map((problem) => problem.message).join("\n");
    assert.throws(() => git.parse(wordsOf("-C -v remote add")), { name: "UsageError", message, command: [] });
    assert.throws(() => git.parse(wordsOf("remote add")), { problems: [problems[1]], command: ["remote", "add"] });
    const needy = app({ key: value("-k", { required: true }) }, { commands: { a: app({}) } });
    assert.throws(() => needy.parse(["a"]), { command: [] });
    equal([new UsageError("no").problems, new UsageError("no").exitCode], [[{ code: "rule", message: "no" }], 2]);
  });
});

// === Checks ==========================================================================================================

describe("checks", () => {
  test("what the small edition lacks names the whole file", () => {
    for (const [name, work] of Object.entries({
      secret: () => value("--token", { secret: true }),
      toString: () => value("-a", { toString: undefined }),
      default: () => value("-a", { default: () => 1 }),
      type: () => value("-a", { type: { parse: Number } }),
      negatable: () => flag("--no-cache", { negatable: true }),
      env: () => count("-v", { env: "V" }),
      locale: () => Type.number({ locale: "de" }),
      ignoreCase: () => Type.choice(["a"], { ignoreCase: true }),
      config: () => app({}, { config: {} }),
      version: () => app({}, { version: () => "1" }),
      lazy: () => app({}, { commands: { lazy: () => app({}) } }),
      command: () => git.help({ command: ["commit"] }),
      color: () => git.help({ color: true }),
      usage: () => app({}, { usage: ["a", "b"] }),
      abbreviations: () => app({}, { syntax: { abbreviations: true } }),
      repeats: () => app({}, { syntax: { repeats: "warn" } }),
      stopAtPositional: () => app({}, { syntax: { stopAtPositional: 2 } }),
      "-ss": () => value("-ss"),
      "/x": () => app({}, { versionNames: ["/x"] }),
    })) {
      isFaulty(work, new RegExp(`'${name}'.*the whole file`));
    }
    isFaulty(() => value("-a", { type: Object.assign(() => 1, { "~standard": {} }) }), /'type'.*whole/);
    isFaulty(() => Type.choice({ a: 1 }), /whole/);
  });

  test("a setting of the wrong type is refused", () => {
    for (const settings of [{ description: 1 }, { hidden: 1 }, { env: "" }, { env: 1 }, { type: null }]) {
      isFaulty(() => value("-a", settings), /^Option\.value\('-a'\) has an invalid '\w+'$/);
    }
    for (const min of [-1, 1.5, "1"]) isFaulty(() => variadic({ min }), /^Option\.variadic has an invalid 'min'/);
    for (const min of [Number.NaN, "1"]) isFaulty(() => Type.integer({ min }), /'min'/);
    for (const options of [new Map(), [], null])
      isFaulty(() => app(options), /^command 'app' has an invalid 'options'/);
    for (const aliases of ["a", [1]])
      isFaulty(() => new CommandLine({ aliases }), /^a command has an invalid 'aliases'/);
    isFaulty(() => value("-a", { default: Promise.resolve() }), /has an asynchronous default/);
    isFaulty(() => list("-a", { default: "a" }), /'default'/);
    isFaulty(() => flag("-a", "-b"), /needs its settings as an object/);
    isFaulty(() => git.parse([1]), /must be a list of strings/);
    gives(app({ a: value("-a", { default: { b: 1 }, env: undefined }) }), "", { a: { b: 1 } });
  });

  test("an unknown setting gets the name that is near it", () => {
    isFaulty(() => value("-a", { defualt: 1 }), /unknown setting 'defualt'; did you mean 'default', or does it need/);
    isFaulty(() => value("-a", { secret: true }), /unknown setting 'secret'; does it need the whole file/);
  });

  test("an option is no type, no settings and no record of options", () => {
    const port = value("--port");
    isFaulty(() => value("-a", { type: port }), /has an invalid 'type'/);
    for (const given of [port, Type.integer()]) isFaulty(() => flag("-a", given), /needs its settings as an object/);
    isFaulty(() => app(port), /has an invalid 'options'/);
  });

  test("a promise that is refused does not end the process when it rejects", async () => {
    const late = () => Promise.reject(new Error("late"));
    isFaulty(() => app({ a: value("-a", { type: late }) }).parse(["-a1"]), /asynchronous type/);
    isFaulty(() => value("-a", { default: late() }), /asynchronous default/);
    await new Promise(setImmediate);
  });

  test("later changes to the settings have no effect", () => {
    const [options, items] = [{}, ["a"]];
    options.tags = list("-t", { default: items });
    const cli = app(options);
    options.more = flag("-m");
    items.push("b");
    equal(outcome(cli, ""), { tags: ["a"] });
  });
});

// === Registration ====================================================================================================

describe("registration", () => {
  test("duplicates are found", () => {
    const above = flag("-x", { inherited: true });
    isFaulty(() => app({ a: flag("-x"), b: value("-x") }), /^options 'a' and 'b' both have the name '-x'$/);
    isFaulty(() => app({ a: flag("--a", { negatable: true }), b: flag("--no-a") }), /both have the name '--no-a'/);
    isFaulty(
      () => app({ above }, { commands: { c: app({ b: flag("-x") }) } }),
      /^in command 'c', the option 'b' and the inherited option 'above' both have/,
    );
    isFaulty(() => app({ a: variadic(), b: variadic() }), /^options 'a' and 'b' are both variadic$/);
    isFaulty(() => app({ a: rest(), b: rest() }), /are both rest$/);
    const commands = { a: app({}), b: app({}, { aliases: ["a"] }) };
    isFaulty(() => app({}, { commands }), /^commands 'a' and 'b' both have the name 'a'$/);
    isFaulty(() => app({}, { commands: { "-a": app({}) } }), /malformed name '-a'/);
    for (const a of [{}, undefined, git])
      isFaulty(() => app({ a }), /^option 'a' is not an Option, or comes from another copy/);
    gives(app({ a: list("-a"), b: list("-b"), c: positional(), d: positional() }), "1 2", { c: "1", d: "2" });
  });

  test("an inherited option has one value, at any depth and under any key", () => {
    const add = { name: "add", values: { loud: 3, url: "u" }, subcommand: undefined };
    equal(git.parse(wordsOf("-v remote -v add u -v")), {
      values: { verbose: 3, directory: undefined },
      subcommand: { name: "remote", values: {}, subcommand: add },
    });
    const own = flag("-o");
    const { values, subcommand } = app({ own }, { commands: { a: app({ own }) } }).parse(["a", "-o"]);
    equal([values, subcommand.values], [{ own: false }, { own: true }]);
  });

  test("help and version take only the names that are free", async () => {
    const cli = app({ host: value("-h"), v: flag(["-V", "--version"]) }, { version: "1" });
    gives(cli, "-h a --version", { host: "a", v: true });
    assert.match(cli.help(), /--version\n +--help +Show this help\n$/);
    equal((await run(app({}, { version: "1", versionNames: ["-v"] }), "-v")).stdout, "app 1\n");
    assert.doesNotMatch((await run(app({ h: flag(["-h", "--help"]) }), "x")).stderr, /Try/);
  });

  test("__proto__ is an ordinary key", () => {
    equal(Object.entries(outcome(app({ ["__proto__"]: value("-p") }), "-pa")), [["__proto__", "a"]]);
  });
});

// === Matching ========================================================================================================

describe("matching", () => {
  const options = { x: flag("-x"), v: count("-v"), file: value(["-f", "--file"]), words: variadic() };
  const cli = app(options);

  test("names, values and clusters", () => {
    for (const line of ["--file a", "--file=a", "-f a", "-f=a", "-fa", "-xfa", "-xf=a", "-xf a"]) {
      gives(cli, line, { file: "a", words: [] });
    }
    gives(cli, "--file= -vxv", { file: "", x: true, v: 2 });
    gives(cli, "--file=a=b -vx=no -v=0", { file: "a=b", x: false, v: 1 });
    fails(cli, "-xz=1", "unknown-option: unknown option '-z' in '-xz'");
    fails(cli, "-zx --=a", "unknown-option: unknown option '-zx'", "unknown-option: unknown option '--='");
  });

  test("what looks like an option is no value, but a negative number and prose are", () => {
    fails(cli, "-f -x", "missing-value: option '-f' needs a value [if that is its value, write '-f=-x']");
    fails(cli, "-f", "missing-value: option '-f' needs a value");
    for (const file of ["-", "-5", "-.5", "- buy milk", "+x"]) gives(cli, ["-f", file], { file });
    gives(cli, "- -5 -.5 a", { words: ["-", "-5", "-.5", "a"] });
    const five = app({ ...options, five: flag("-5") });
    assert.match(outcome(five, "-f -5")[0], /^missing-value/);
    fails(five, "-55z", "unknown-option: unknown option '-z' in '-55z'");
  });

  test("a pasted long dash is refused where it hides an option", () => {
    fails(cli, "—file=a", "unknown-option: unknown option '—file' [that is a long dash; type '--file']");
    fails(cli, "–x", "unknown-option: unknown option '–x' [that is a long dash; type '-x']");
    fails(app({ long: flag("---z") }), "-z", "unknown-option: unknown option '-z' [did you mean '---z'?]");
    gives(cli, "—other — 日x", { words: ["—other", "—", "日x"] });
  });
});

// === Problems ========================================================================================================

describe("problems", () => {
  test("there are twenty at most, and no converter is called for more", () => {
    let calls = 0;
    const cli = app({
      n: list("-n", { type: () => assert.fail(`call ${++calls}`) }),
      m: value("-m", { required: true }),
    });
    equal([outcome(cli, "-na ".repeat(30)).length, calls, outcome(cli, "-z ".repeat(30)).length], [20, 20, 20]);
  });
});

// === Tips ============================================================================================================

describe("tips", () => {
  const tipsOf = (cli, line) => outcome(cli, line).map((problem) => /\[(.*)\]$/.exec(problem)?.[1]);

  test("an option on the wrong side of a command", () => {
    equal(tipsOf(git, "remote add -C"), ["put it before 'remote'"]);
    equal(tipsOf(git, "-m"), ["put it after 'commit'"]);
  });

  test("other tips for an unknown option, never about a hidden one", () => {
    const options = { a: flag("--all"), n: value("--name"), debug: flag("--debug", { hidden: true }) };
    const tips = tipsOf(app(options), "--no-all --no-name --no-help --debg --no-debug -in.txt");
    equal(tips, ["did you mean '--all=false'?", ...Array(5)]);
    equal(tipsOf(app({}, { version: "1" }), "--no-version"), ["did you mean '--version'?"]);
    const operandTip = "to pass an argument that starts with '-', put '--' before it";
    equal(tipsOf(app({ file: positional() }), "-in.txt -in"), [operandTip, undefined]);
  });

  test("commands are suggested, or listed if they are few", () => {
    fails(git, "comit", "unknown-command: unknown command 'comit' [did you mean 'commit'?]");
    fails(git, "hlep", "unknown-command: unknown command 'hlep' [did you mean 'help'?]");
    fails(git, [""], `unknown-command: unknown command '' ${CHOOSE}`);
    fails(git, "", `missing-command: missing command ${CHOOSE}`);
    const having = (names) => app({}, { commands: Object.fromEntries([...names].map((name) => [name, app({})])) });
    equal(tipsOf(having("abcdefgh"), ""), ["choose 'a', 'b', 'c', 'd', 'e', 'f', 'g' or 'h'"]);
    equal(tipsOf(having("abcdefghi"), ""), [undefined]);
  });

  test("a -- that a package manager has passed on", () => {
    const cli = app({ watch: flag("--watch"), n: value("-n", { required: true }) });
    equal(tipsOf(cli, "-- --watch"), ["leave out the '--', which makes all that follows an argument", undefined]);
    for (const line of ["-- --other", "-- xh", "--watch -- --other"]) equal(tipsOf(cli, line), [undefined, undefined]);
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

// === Scanning ========================================================================================================

describe("scanning", () => {
  test("-- ends the options, and what follows fills required operands before the rest", () => {
    gives(app({ words: variadic() }), "a -- -h --", { words: ["a", "-h", "--"] });
    const cli = app({ program: positional(), extra: positional({ required: false }), args: rest() });
    gives(cli, "-- a b", { program: "a", extra: undefined, args: ["b"] });
    gives(cli, "a b -- c d", { extra: "b", args: ["c", "d"] });
    fails(cli, "a b c d", "unexpected-argument: unexpected argument 'c'");
    fails(app({}), "-- a", "unexpected-argument: unexpected argument 'a'");
    assert.match(outcome(git, "-- commit")[0], /^unexpected-argument: unexpected argument 'commit'/);
  });

  test("an optional value binds when it is attached, or with separate as the next word", () => {
    const options = {
      color: value("--color", { implied: "always" }),
      open: value("-o", { implied: ["/"], separate: true }),
      message: value("-m"),
    };
    const cli = app({ ...options, words: variadic() }, { commands: { build: app({}) }, run() {} });
    gives(cli, "--color a -o", { color: "always", open: ["/"], words: ["a"] });
    gives(cli, "--color=never -o a", { color: "never", open: "a", words: [] });
    gives(cli, ["-o", "-mfix bug"], { open: ["/"], message: "fix bug" });
    gives(cli, ["-o", "-m is a flag"], { open: "-m is a flag" });
    gives(cli, "-o build", { open: ["/"] });
    gives(cli, "-m build -o help", { message: "build", open: "help" });
    assert.notEqual(outcome(cli, "-o").open, outcome(cli, "-o").open);
  });

  test("a word after a bare option is told how to be its value", () => {
    const options = { color: value("--color", { implied: "always" }), quiet: flag("-q") };
    const tip = "[if that is its value, write '--color=never']";
    fails(app(options), "--color never", `unexpected-argument: unexpected argument 'never' ${tip}`);
    fails(app(options), "--color -q never", "unexpected-argument: unexpected argument 'never'");
    const parent = app(options, { commands: { build: app({}) } });
    fails(parent, "--color never", `unknown-command: unknown command 'never' ${tip}`);
  });

  test("a list takes as many words as its arity allows", () => {
    const options = { at: list("--at", { arity: 2, env: "AT" }), on: list("--on", { arity: [0, 2], default: ["x"] }) };
    const cli = app({ ...options, words: variadic() });
    gives(cli, "--at 1 -2 a --at=3 4", { at: ["1", "-2", "3", "4"], words: ["a"] });
    gives(cli, "--on a b c", { on: ["a", "b"], words: ["c"] });
    gives(cli, "--on -- a", { on: [], words: ["a"] });
    for (const line of ["--at", "--at 1 --on"]) fails(cli, line, "missing-value: option '--at' needs 2 values");
    equal(outcome(cli, "", { AT: "1" }), ["missing-value: option '--at' (environment variable AT) needs 2 values"]);
  });

  test("stopAtPositional passes on all that follows an operand, in subcommands too", () => {
    const options = { quiet: flag("-q"), program: positional(), args: rest() };
    const cli = app(options, { syntax: { stopAtPositional: true }, commands: { run: app(options) }, run() {} });
    gives(cli, "-q mocha -h -- run", { quiet: true, program: "mocha", args: ["-h", "--", "run"] });
    gives(cli, "-- -x -q", { quiet: false, program: "-x", args: ["-q"] });
    equal(cli.parse(wordsOf("a run -q b -q")).subcommand.values, { quiet: true, program: "b", args: ["-q"] });
  });

  test("a command's operands come before its subcommand, but help does not wait for them", async () => {
    const cli = app({ project: positional() }, { commands: { deploy: app({}) } });
    equal(cli.parse(["deploy", "deploy"]).subcommand.name, "deploy");
    fails(cli, "deploy", "missing-command: missing command [choose 'deploy']");
    assert.match((await run(cli, "-h deploy")).stdout, /^Usage: app <project> deploy \[options\]\n/);
    equal(git.parse(["ci"]).subcommand.name, "commit");
    equal(app({}, { commands: { a: app({}) }, run() {} }).parse([]).subcommand, undefined);
  });

  test("after an unknown option, nothing is said of operands or commands", () => {
    const cli = app({ n: positional({ type: Type.integer() }), m: positional(), r: value("-r", { required: true }) });
    const unknown = "unknown-option: unknown option '-z'";
    for (const line of ["-z a", "-z a b c"]) fails(cli, line, unknown, "missing-option: missing required option '-r'");
    for (const line of ["-z", "-z value"]) fails(git, line, unknown);
    fails(git, "-z value commit -m", unknown, "missing-value: option '-m' needs a value");
    fails(
      app({ n: value("-n", { type: Number }) }),
      "-z -nx",
      unknown,
      outcome(app({ n: value("-n", { type: Number }) }), "-nx")[0],
    );
  });

  test("after an unknown command, only help is recognised, and nothing is missing", async () => {
    fails(git, "x -z —verbose -C --version commit -m", `unknown-command: unknown command 'x' ${CHOOSE}`);
    const options = { r: value("-r", { required: true }), few: variadic({ min: 2, default: [], env: "FEW" }) };
    equal(outcome(app({}, { commands: { a: app(options) } }), "-z x a b").length, 1);
    equal((await run(git, "x -h")).code, 0);
  });

  test("help shows the deepest command, and the first of help and version wins", async () => {
    const shown = async (line) =>
      Object.values(await run(git, line))
        .join(" ")
        .match(/Usage: [\w ]*|git 2.0|error.*/)[0];
    for (const [line, expected] of Object.entries({
      "help remote add": "Usage: git remote add ",
      "remote -z --help": "Usage: git remote ",
      "-h x": "Usage: git ",
      "help x -h": "Usage: git ",
      "-h help x": "Usage: git ",
      "-z help x remote": "Usage: git remote ",
      "help commit x": "Usage: git commit ",
      "-hV": "Usage: git ",
      "help -V": "Usage: git ",
      "-Vh": "git 2.0",
      "-V help": "git 2.0",
      "remote add --version": "git 2.0",
      "remote --version add": "error: unknown option '--version'",
      "help x": "error: unknown command 'x'",
    })) {
      equal(await shown(line), expected, line);
    }
    const cli = app({ words: variadic() }, { commands: { a: app({}, { version: "3" }) } });
    fails(cli, "help x y", "unknown-command: unknown command 'x' [choose 'a']");
    equal(outcome(git, "help x").length, 1);
    equal((await run(cli, "a -V")).stdout, "a 3\n");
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
  });

  test("a first operand that names a subcommand gets that one's help", async () => {
    for (const line of ["wipe --help", "w -h", "wipe help"]) equal(await firstLine(having(), line), "Wipes", line);
    equal(await firstLine(having(), "p --help"), ROOT);
    equal(await firstLine(having({ syntax: { stopAtPositional: true } }), "wipe help"), ROOT);
  });
});

// === Operands ========================================================================================================

describe("operands", () => {
  test("operands go to what is required, then to what is optional, then to the variadic", () => {
    const optional = positional({ required: false });
    const cli = app({ a: optional, many: variadic({ min: 1 }), b: optional, c: positional() });
    const shares = (line) => Object.values(outcome(cli, line)).join("|");
    equal(["1 2", "1 2 3", "1 2 3 4", "1 2 3 4 5"].map(shares), ["|1||2", "1|2||3", "1|2|3|4", "1|2,3|4|5"]);
    fails(cli, "1", "missing-argument: missing argument '<c>'");
    gives(app({ a: optional, many: variadic() }), "1 2 3", { a: "1", many: ["2", "3"] });
  });
});

// === Value types =====================================================================================================

describe("value types", () => {
  /** Asserts what each text gives: a value, or in a list the reason for its refusal. */
  function reads(type, expected) {
    const read = (word) => {
      const found = outcome(app({ x: value("-x", { type }) }), [`-x=${word}`]);
      return Array.isArray(found) ? [found[0].split("'-x': ")[1]] : found.x;
    };
    equal(Object.keys(expected).map(read), Object.values(expected));
  }

  test("integers", () => {
    const [notWhole, tooLarge] = [["expected a whole number, such as 42"], ["the number is too large"]];
    reads(Type.integer(), { 7: 7, "-7": -7, "010": 10, "+1_000": 1000, "-0x1F": -31, "0b11": 3, "-0": 0, "0o17": 15 });
    reads(Type.integer(), {
      "": notWhole,
      " 1": notWhole,
      "1e3": notWhole,
      1.5: notWhole,
      "9007199254740992": tooLarge,
    });
    reads(Type.integer({ min: 1, max: 3 }), { 0: ["must be at least 1"], 1: 1, 3: 3, 4: ["must be at most 3"] });
  });

  test("numbers and booleans", () => {
    const notNumber = ["expected a number, such as 1234.5"];
    reads(Type.number(), { ".5": 0.5, "-4e-3": -0.004, "1,5": notNumber, "1e999": ["the number is too large"] });
    reads(Type.boolean(), { YES: true, true: true, off: false, 0: false });
    reads(Type.boolean(), { y: ["expected true or false (or yes/no, on/off, 1/0)"] });
  });

  test("text and choices", () => {
    const type = Type.string({ minLength: 2, maxLength: 3, pattern: /^a/g });
    reads(type, { ab: "ab", "a😀😀": "a😀😀", a: ["the length must be at least 2"], ba: ["must match /^a/g"] });
    reads(type, { abcd: ["the length must be at most 3"] });
    reads(Type.string(), { "": "" });
    reads(Type.choice(["fast", "safe"]), { safe: "safe", fsat: ["expected one of fast, safe [did you mean 'fast'?]"] });
  });

  test("a function refuses by throwing, or by giving NaN", () => {
    reads(Number, { 2: 2, two: ["expected a number, such as 42"] });
    reads((word) => assert.fail(new Error(word)), { "no\x07": ["no\\x07"], "": ["it is not valid"] });
    assert.throws(() => reads(() => assert.fail(new Exit(3)), { a: 1 }), Exit);
    assert.throws(() => reads(() => assert.fail(new DefinitionError()), { a: 1 }), DefinitionError);
    isFaulty(() => reads(async () => 1, { a: 1 }), /option 'x' has an asynchronous type/);
  });

  test("bounds and choices have to allow something", () => {
    isFaulty(() => Type.number({ min: 2, max: 1 }), /min above its max/);
    isFaulty(() => Type.string({ minLength: 2, maxLength: 1 }), /min above its max/);
    isFaulty(() => Type.choice([]), /needs a list of words/);
  });
});

// === Conversion ======================================================================================================

describe("conversion", () => {
  test("a single value comes once, but a negatable flag may be overruled", () => {
    const cli = app({
      n: value(["-n", "--n"], { type: Number }),
      c: flag(["-c", "--c"], { negatable: true }),
      l: list("-l"),
    });
    fails(cli, "-n1 --n=2", "repeated-option: option '--n' cannot be given more than once");
    equal(outcome(cli, "-n1 -nx").length, 1);
    gives(cli, "-c --no-c -la -lb", { c: false, l: ["a", "b"] });
    gives(cli, "--no-c=false", { c: true });
  });

  test("under repeats: last a later value wins, as the command that declares the option says", () => {
    const port = value("-p", { type: Type.integer(), inherited: true });
    const commands = {
      same: app({ n: value("-n") }),
      strict: app({ n: value("-n") }, { syntax: { repeats: "error" } }),
    };
    const cli = app({ port }, { syntax: { repeats: "last" }, commands, run() {} });
    gives(cli, "-p1 strict -p2", { port: 2 });
    equal(cli.parse(wordsOf("same -n1 -n2")).subcommand.values, { n: "2" });
    fails(cli, "strict -n1 -n2", "repeated-option: option '-n' cannot be given more than once");
    assert.match(outcome(cli, "-px -p2")[0], /^invalid-value/);
  });

  test("a variadic needs its min", () => {
    const cli = app({ files: variadic({ min: 2, env: "F" }) });
    gives(cli, "a b", { files: ["a", "b"] });
    fails(cli, "", "missing-argument: missing argument '<files>' [you can also set F]");
    fails(cli, "a", "missing-argument: too few values for '<files>': expected at least 2, got 1");
    assert.match(outcome(cli, "", { F: "a" })[0], /^invalid-value: too few values for '<files>' \(environment/);
  });

  test("results share no default", () => {
    const cli = app({ l: list("-l", { default: ["a"] }), m: value("-m", { default: new Map([[1, 2]]) }) });
    outcome(cli, "").l.push("b");
    outcome(cli, "").m.clear();
    equal(outcome(cli, ""), { l: ["a"], m: new Map([[1, 2]]) });
  });
});

// === Enforcement =====================================================================================================

describe("enforcement", () => {
  test("an inherited option is converted and demanded once", () => {
    const port = value("-p", { type: Type.integer(), required: true, inherited: true });
    const cli = app({ port }, { commands: { listing: app({ port }), silent: app({}) } });
    for (const line of ["listing", "silent", "listing -px", "silent -px"]) equal(outcome(cli, line).length, 1, line);
  });

  test("a variable stands in for the line, unless it is empty", () => {
    const cli = app({ port: value(["-p", "--port"], { type: Type.integer(), env: "P", default: 80 }) });
    gives(cli, "", { port: 1 }, { P: "1" });
    gives(cli, "-p2", { port: 2 }, { P: "x" });
    gives(cli, "", { port: 80 }, { P: "" });
    assert.match(outcome(cli, "", { P: "x" })[0], /invalid value 'x' for '--port' \(environment variable P\): /);
    gives(app({ on: flag("-o", { env: "ON", default: true }) }), "", { on: false }, { ON: "off" });
    const needed = app({ key: value("-k", { required: true, env: "K" }) });
    fails(needed, "", "missing-option: missing required option '-k' [you can also set K]");
    equal(app({ path: value("-p", { env: "PATH" }) }).parse([]).values.path, process.env.PATH);
  });
});

// === Text layout =====================================================================================================

describe("text layout", () => {
  test("text wraps at spaces, and keeps its line breaks, its indentation and its long words", () => {
    const footer = "one two 345\n\tab cd ef \ncafe\u0301 cafe\u0301s https://example.org/a";
    const shown = text("one two 345", "    ab cd", "    ef", "cafe\u0301 cafe\u0301s", "https://example.org/a");
    assert.ok(app({}, { footer }).help({ columns: 11 }).endsWith(`\n\n${shown}`));
  });

  test("each further line is filled as far as it goes", () => {
    assert.ok(
      app({}, { footer: "aaa bbb c d e f g" })
        .help({ columns: 5 })
        .endsWith(text("aaa", "bbb c", "d e f", "g")),
    );
  });

  test("a long term, or a narrow screen, puts the description under its term", () => {
    const rows = (name, columns) => {
      const options = { a: flag("-a", { description: "\nBelow" }), b: flag(name, { description: "Text" }) };
      return app(options).help({ columns }).split("Options:\n")[1];
    };
    const first = ["  -a          ", "              Below"];
    const last = "  -h, --help  Show this help";
    equal(rows("--abcd", 38), text(...first, "      --abcd  Text", last));
    equal(rows("--abcde", 38), text(...first, "      --abcde", "              Text", last));
    const narrow = ["  -a", "", "        Below", "  --abcd", "        Text", "  -h, --help", "        Show this help"];
    equal(rows("--abcd", 37), text(...narrow));
    assert.match(app({ a: flag("-a") }).help({ columns: 37 }), /^ {2}-h, --help\n {8}Show/m);
  });
});

// === Help ============================================================================================================

describe("help", () => {
  test("every kind of row", () => {
    const options = {
      mode: value(["-m", "--mode"], { type: Type.choice(["a", "b"]), default: "a", env: "MODE", description: "How" }),
      key: value("--key", { required: true, type: Type.string({ minLength: 4, maxLength: 4 }) }),
      cache: flag("--cache", { negatable: true, default: false }),
      quiet: flag("-q", { default: false }),
      loud: flag("-l", { default: true }),
      size: list("-s", { type: Type.number({ min: 0, max: 9 }), default: [1, 2], label: "n" }),
      gap: value("--gap", { default: "", type: Type.string() }),
      when: value("--when", { default: new Date(), type: Type.integer({ max: 5 }) }),
      debug: flag("--debug", { hidden: true, required: true }),
      out: positional({ required: false }),
      files: variadic({ min: 2, type: Type.integer({ min: 1 }) }),
      args: rest(),
    };
    const expected = text(
      "Does things.",
      "",
      "Usage: app [options] --key <key> [out] <files>... [-- <args>...]",
      "",
      "Arguments:",
      "  [out]",
      "  <files>...         (at least 1; count: at least 2)",
      "  [-- <args>...]",
      "",
      "Options:",
      "  -m, --mode <mode>  How (choices: a, b; default: a; env: MODE)",
      "      --key <key>    (required; length: 4)",
      "      --[no-]cache   (default: false)",
      "  -q",
      "  -l                 (default: true)",
      "  -s <n>             (0 to 9; default: 1, 2; repeatable)",
      '      --gap <gap>    (default: "")',
      "      --when <when>  (at most 5)",
      "  -h, --help         Show this help",
      "",
      "Foot\\x07",
    );
    equal(app(options, { description: "Does \x1b[1mthings.", footer: "Foot\x07" }).help({ columns: 80 }), expected);
    const sparse = app({
      l: list("-l"),
      v: variadic({ min: 1 }),
      r: rest({ hidden: true }),
      h: flag(["-h", "--help"], { hidden: true }),
    });
    assert.match(
      sparse.help(),
      /^Usage: app \[options\] <v>\.\.\.\n\nArguments:\n {2}<v>\.\.\.\n\nOptions:\n.* \(repeatable\)\n$/,
    );
  });

  test("optional values, lists of several words, and what a wrapper passes on", () => {
    const options = {
      a: value("-a", { implied: "" }),
      b: value("-b", { implied: "", separate: true }),
      c: list("-c", { arity: 2 }),
      d: list("-d", { arity: [1, 2] }),
      e: list("-e", { arity: [1, 3] }),
      args: rest(),
    };
    const terms = app(options, { syntax: { stopAtPositional: true } })
      .help()
      .match(/(?<=^ {2})\S+( \S+)*/gm);
    equal(terms, ["[args]...", "-a[=<a>]", "-b [<b>]", "-c <c> <c>", "-d <d> [<d>]", "-e <e> [<e>...]", "-h, --help"]);
  });

  test("a terminal's link shows as its text", () => {
    const footer = "See \x1b]8;;https://example.org\x1b\\the site\x1b]8;;\x07.";
    assert.ok(app({}, { footer }).help().endsWith("\nSee the site.\n"));
  });

  test("a default with whitespace at an end is in quotes", () => {
    assert.match(app({ a: list("-a", { default: [" a", "a b", "b "] }) }).help(), /default: " a", a b, "b ";/);
  });

  test("commands, and options from above", async () => {
    const commands = [
      "  commit          Record (also: ci)",
      "  remote",
      "  help [command]  Show the help of a command",
    ];
    assert.ok(git.help().startsWith(text("Usage: git [options] <command>", "", "Commands:", ...commands)));
    const below = ["  -h, --help     Show this help", "", "Global options:", "  -v, --verbose  Say more (repeatable)"];
    assert.ok((await run(git, "commit -h")).stdout.endsWith(text(...below)));
    const own = app({}, { commands: { help: app({}) }, run() {} }).help();
    assert.match(own, /^Usage: app \[options\] \[command\]\n\nCommands:\n {2}help\n\n/);
  });

  test("a usage line wraps between options, and may be the program's own", () => {
    const help = app({}, { usage: "app -x <one> | -y <two>\napp z" }).help({ columns: 21 });
    assert.ok(help.startsWith(text("Usage: app -x <one> |", "         -y <two>", "       app z", "")));
    const bare = app({ h: flag(["-h", "--help"], { required: true }) });
    assert.match(bare.help(), /^Usage: app --help\n/);
  });

  test("a wrong line shows its problems, the usage and the way to help", async () => {
    const lines = [
      "error: unknown option '--verbos'",
      "  tip: did you mean '--verbose'?",
      "error: unknown option '-z'",
    ];
    const stderr = text(
      ...lines,
      "",
      "Usage: git remote [options] <command>",
      "Try 'git remote --help' for more information.",
    );
    equal(await run(git, "remote --verbos add -z"), { code: 2, stdout: "", stderr });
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
  });
});

// === Running =========================================================================================================

describe("running", () => {
  const ending = (error) => run(app({}, { run: () => Promise.reject(error) }), "");

  test("only the last command runs, with its own values and context", async () => {
    equal(await run(git, "-v remote add u"), { code: 0, stdout: '{"loud":1,"url":"u"}', stderr: "" });
    const cli = app({}, { run: (_, { stderr, help }) => stderr(help()) });
    equal(await run(cli, ""), { code: 0, stdout: "", stderr: cli.help({ columns: 80 }) });
    assert.match((await run(cli, "", { env: { COLUMNS: "20" } })).stderr, /--help\n/);
  });

  test("an Exit prints its message, on stderr unless all is well", async () => {
    equal(await ending(new Exit(0, "done")), { code: 0, stdout: "done\n", stderr: "" });
    equal(await ending(new Exit(3, "no\n")), { code: 3, stdout: "", stderr: "no\n" });
    for (const code of [256, 1.5]) equal(await ending(new Exit(code)), { code: 1, stdout: "", stderr: "" });
  });

  test("a handler's usage error goes with the handler's command", async () => {
    const cli = app({}, { commands: { a: app({}, { run: () => Promise.reject(new UsageError("no", 0)) }) } });
    const { code, stderr } = await run(cli, "a");
    equal([code, stderr.split("\n").slice(0, 3)], [0, ["error: no", "", "Usage: app a [options]"]]);
  });

  test("any other error is shown, with the exit code 1, but a DefinitionError is not caught", async () => {
    assert.match((await ending(new Error("outer\x1b", { cause: { status: 404 } }))).stderr, /outer\\x1b.*status: 404/s);
    equal(await ending("text"), { code: 1, stdout: "", stderr: "text\n" });
    await assert.rejects(ending(new DefinitionError()), DefinitionError);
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
    const once = (line) => line.includes("cannot write") || assert.fail("unwanted");
    await assert.rejects(run(app({}), "-z", { stderr: once }), /unwanted/);
  });
});

// === Options =========================================================================================================

describe("options", () => {
  test("a faulty one is refused", () => {
    for (const name of ["x", "-", "--", "-x, --y", "--x=y", 1]) isFaulty(() => flag(name), /write \["-x"/);
    isFaulty(() => flag([]), /^Option\.flag has no name/);
    isFaulty(() => flag(["-a", "-a"]), /the name '-a' twice/);
    isFaulty(() => flag("-a", { negatable: true }), /needs a long name$/);
    isFaulty(() => value("-a", { separate: true }), /has separate without implied/);
    for (const arity of [0, [2, 1], [-1, 1], [0, 0], 1.5, [1, 1.5], Infinity]) {
      isFaulty(() => list("-a", { arity }), /has an invalid 'arity'/);
    }
    isFaulty(() => value("-a", { required: true, default: "" }), /is required and has a default.*'env'/);
    isFaulty(() => value("-a", { type: Boolean }), /reads 'false' as true; use Type\.boolean\(\)/);
    isFaulty(() => value("-a", { type: Type.integer }), /uncalled type; write it as Type\.integer\(\)/);
  });

  test("a spread may copy an option, but not add to it", () => {
    const port = value("--port", { default: "80" });
    gives(app({ port: { ...port } }), "", { port: "80" });
    isFaulty(() => app({ port: { ...port, default: "443" } }), /^option 'port' has 'default' added to it/);
  });

  test("each kind has its value when absent", () => {
    const named = { f: flag("-f"), n: flag("--n", { negatable: true }), c: count("-c"), v: value("-v"), l: list("-l") };
    const operands = { p: positional({ required: false }), d: positional({ default: "." }), r: rest() };
    const cli = app({ ...named, ...operands, all: variadic({ min: 0 }) });
    equal(outcome(cli, ""), {
      f: false,
      n: undefined,
      c: 0,
      v: undefined,
      l: [],
      p: undefined,
      d: ".",
      r: [],
      all: [],
    });
  });
});

// === CommandLine =====================================================================================================

describe("CommandLine", () => {
  test("a closed pipe ends a handler quietly", async () => {
    const closed = () => assert.fail(Object.assign(new Error(), { code: "EPIPE" }));
    const cli = app({}, { run: (_, { stdout, stderr }) => [stdout("a"), stderr("not reached")] });
    equal(await run(cli, "", { stdout: closed }), { code: 0, stdout: "", stderr: "" });
  });

  test("help that cannot be written is a failure, and one line says why", async () => {
    const stdout = () => assert.fail(Object.assign(new Error("the disk is full"), { code: "ENOSPC" }));
    const stderr = "error: cannot write the output: the disk is full\n";
    equal(await run(git, "-h", { stdout }), { code: 1, stdout: "", stderr });
  });

  test("main and parseOrExit read the process's arguments, and main sets its exit code unless that is 0", async (t) => {
    const { argv } = process;
    t.after(() => Object.assign(process, { argv, exitCode: 0 }));
    const options = { n: positional({ type: Number }) };
    const cli = new CommandLine({ options, run: ({ n }) => Promise.reject(new Exit(n)) });
    for (const n of [7, 0]) {
      process.argv = ["node", "/bin/tool.mts", String(n)];
      equal([cli.parseOrExit().values, cli.help().split("\n")[0]], [{ n }, "Usage: tool [options] <n>"]);
      await cli.main({ server: true });
      equal(process.exitCode, 7);
    }
    assert.ok(process.stdout.listenerCount("error") > 1);
  });
});

describe("a list that is handed to main or parseOrExit", () => {
  test("gets one line on stderr, unless it is the process's own or holds no words", async (t) => {
    const { argv } = process;
    t.after(() => Object.assign(process, { argv }));
    process.argv = ["node", "app", "x"];
    const write = t.mock.method(process.stderr, "write", () => true);
    const cli = app({ word: positional() });
    for (const quiet of [process.argv, ["x"], [], ["a", 1], "a", undefined]) cli.parseOrExit(quiet);
    equal(write.mock.callCount(), 0);
    equal(cli.parseOrExit(["y"]).values, { word: "x" });
    await cli.main(Object.assign(["y"], { server: true }));
    equal(
      write.mock.calls.map(({ arguments: [line] }) => /^warning: .*execute\(\)\n$/.test(line)),
      [true, true],
    );
  });
});
