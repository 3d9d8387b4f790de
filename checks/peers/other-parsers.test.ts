// Programs for yargs, cac, util.parseArgs and the tiny parsers, and their translations by docs/migrating.md, on random lines.
// Where both take a line, they give the same values, or the page names the difference. commander has its own check.

import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual, parseArgs } from "node:util";
import fc from "fast-check";
import { CommandLine, Option, Type } from "../../CommandLine.ts";
import * as small from "../../small/CommandLine.ts";
import { installed, needs, read } from "../support.ts";

const { count, flag, list, rest, value, variadic } = Option;

const WORDS = [
  ..."-f --force --no-force --force=false --force=yes --force=1 -f=0 -ff -fv -fn -fna -v -vv -v=false --no-clear --clear".split(
    " ",
  ),
  ..."-n --name --name=a --name= -n=a -na -n5 --name=007 --name='a' -p --port -p5 --port=0x10 --port=010 --port=1e3".split(
    " ",
  ),
  ..."-t --tag --tag=a -ta --tag=1 --out-dir=a --dry-run -z --other --other=a -zf".split(" "),
  ..."a a b 5 007 1e3 -5 -.5 - -- -- true false 'a' build build".split(" "),
  "",
  "a b",
  "- a",
];

/** The values of the last command on a line, with those above it, and its name. */
function flattened({ values, subcommand }) {
  return subcommand ? { ...values, ...flattened(subcommand), command: subcommand.name } : values;
}

// For each peer: `theirs` and `ours` parse a line, in each of the `variants` of the program. `differences` has the words
// with which the page names each, and the lines that it touches. There a line has a space at each end, `_` for a
// space within a word, and `""` for an empty word.

const yargs = {
  variants: ["plain", "command", "defaults", "frugal"],
  theirs({ default: make }, variant, words, env) {
    const has = (fallback) => (variant === "defaults" ? { default: fallback } : {});
    const parser = make()
      .option("force", { alias: "f", type: "boolean", ...has(true) })
      .option("verbose", { alias: "v", type: "count" })
      .option("name", { alias: "n", type: "string", ...has("x") })
      .option("port", { alias: "p", type: "number", ...has(80) })
      .option("tag", { alias: "t", type: "array", ...has(["x"]) })
      .option("out-dir", { type: "string" })
      .env("MIGRATED")
      .parserConfiguration({ "greedy-arrays": variant !== "frugal" })
      .fail(false);
    let isBuild = false;
    const build = () => {
      isBuild = true;
    };
    if (variant === "command") parser.command("build [files..]", "", {}, build);
    Object.assign(process.env, env);
    try {
      const { force, verbose, name, port, tag, outDir, _, files } = parser.parseSync(words);
      return { force, verbose, name, port, tag, outDir, ...(isBuild ? { files, command: "build" } : { files: _ }) };
    } finally {
      for (const name of Object.keys(env)) delete process.env[name];
    }
  },
  ours(variant, words, env) {
    const has = (fallback) => ({ inherited: true, default: variant === "defaults" ? fallback : undefined });
    const options = {
      force: flag(["-f", "--force"], { negatable: true, ...has(true) }),
      verbose: count(["-v", "--verbose"], { inherited: true }),
      name: value(["-n", "--name"], has("x")),
      port: value(["-p", "--port"], { type: Type.number(), ...has(80) }),
      tag: list(["-t", "--tag"], { arity: variant === "frugal" ? 1 : [1, Infinity], ...has(["x"]) }),
      outDir: value("--out-dir", { inherited: true }),
      files: variadic(),
    };
    const commands = variant === "command" ? { build: new CommandLine({ options: { files: variadic() } }) } : {};
    const syntax = { commandFirst: true };
    return flattened(
      new CommandLine({ options, commands, syntax, envPrefix: "MIGRATED", run() {} }).parse(words, { env }),
    );
  },
  environments: [
    { MIGRATED_NAME: "e" },
    { MIGRATED_NAME: "" },
    { MIGRATED_FORCE: "true" },
    { MIGRATED_FORCE: "1" },
    { MIGRATED_VERBOSE: "3" },
    { MIGRATED_TAG: "a" },
  ],
  rareLines: [
    ["command", ["--tag", "a", "build"], {}],
    ["command", ["build", "--", "a"], {}],
  ],
  differences: {
    "`5` or `1e3`": ({ line }) => / (-?[\d.]\S*|--tag=1) /.test(line),
    "`-na`": ({ line }) => / -(f?na|ta) /.test(line),
    "`--force=1`": ({ line, env }) => / --force=(1|yes) /.test(line) || env.MIGRATED_FORCE === "1",
    "`--force false`": ({ line }) => / -\S+ (true|false) /.test(line),
    "`-v=false`": ({ line, env }) => line.includes(" -v=false ") || env.MIGRATED_VERBOSE,
    "`--name=\"'a'\"`": ({ line }) => line.includes("'a'"),
    "`APP_NAME=`": ({ env }) => env.MIGRATED_NAME === "",
    "A lone `-`": ({ line }) => / -(_a)? /.test(line),
    "`build -- a`": ({ line, variant }) => variant === "command" && / build (\S+ )*-- /.test(line),
    "`--tag a build`": ({ line, variant }) => variant === "command" && / (-t|--tag)\S* (\S+ )*build /.test(line),
  },
};

const cac = {
  variants: ["plain", "command", "unknown"],
  theirs({ cac: make }, variant, words) {
    const cli = make("app")
      .option("-f, --force", "")
      .option("--dry-run", "")
      .option("--no-clear", "")
      .option("-n, --name <name>", "")
      .option("-p, --port <port>", "", { default: 80 })
      .option("-t, --tag <tag>", "", { type: [String] })
      .option("--out-dir <dir>", "");
    let found = null;
    for (const command of variant === "command" ? ["build", ""] : [""]) {
      const action = (files, { force, dryRun, clear, name, port, tag, outDir, "--": args }) => {
        found = { force, dryRun, clear, name, port, tag, outDir, files, args, ...(command && { command }) };
      };
      cli.command(`${command} [...files]`, "", { allowUnknownOptions: variant === "unknown" }).action(action);
    }
    cli.parse(["node", "app", ...words]);
    return found;
  },
  ours(variant, words) {
    const inherited = true;
    const operands = { files: variadic(), args: rest() };
    const options = {
      force: flag(["-f", "--force"], { inherited }),
      dryRun: flag("--dry-run", { inherited }),
      clear: flag("--clear", { negatable: true, default: true, inherited }),
      name: value(["-n", "--name"], { inherited }),
      port: value(["-p", "--port"], { type: Type.number(), default: 80, inherited }),
      tag: list(["-t", "--tag"], { inherited }),
      outDir: value("--out-dir", { inherited }),
      ...operands,
    };
    const commands = variant === "command" ? { build: new CommandLine({ options: operands }) } : {};
    const syntax = { commandFirst: true, unknown: variant === "unknown" ? "collect" : "error" };
    return flattened(new CommandLine({ options, commands, syntax, run() {} }).parse(words, { env: {} }));
  },
  rareLines: [
    ["plain", ["--tag", "a", "-t", "b"], {}],
    ["plain", ["--no-clear", "--clear"], {}],
  ],
  differences: {
    "`--name 007`": ({ line }) => /[ =](\d\S*|"") | -n5 /.test(line),
    "`-ta`": ({ line }) => / -(f?na|ta|n5|p5) /.test(line),
    "`--force=1`": ({ line }) => / (--force=(1|yes)|-f=0) /.test(line),
    "`--force false`": ({ line }) => / -\S+ (true|false) /.test(line),
    "`--dry-run a`": ({ line }) => / --dry-run [^-]/.test(line),
    "`--name= a`": ({ line }) => / --name= [^-]/.test(line),
    "A lone `-`": ({ line }) => line.includes(" - "),
    "`--no-clear --clear`": ({ line }) => /-clear .*-clear /.test(line),
    "`--tag a -t b`": ({ line }) => line.includes(" --tag") && line.includes(" -t"),
    "`--other a`": ({ line, variant }) =>
      variant === "unknown" && / (-z|-v|-fv|--other|--no-force|-5|-\.5|-_a)/.test(line),
  },
};

const builtIn = {
  variants: ["plain", "negative", "lenient"],
  theirs(_, variant, args) {
    const options = {
      force: { type: "boolean", short: "f" },
      verbose: { type: "boolean", short: "v", multiple: true },
      name: { type: "string", short: "n" },
      port: { type: "string", short: "p", default: "80" },
      tag: { type: "string", short: "t", multiple: true },
    };
    const settings = { allowPositionals: true, allowNegative: variant === "negative", strict: variant !== "lenient" };
    const { values, positionals: files } = parseArgs({ args, options, ...settings });
    const { force, verbose, name, port, tag } = values;
    return { force, verbose: verbose?.length, name, port, tag, files };
  },
  ours(variant, words) {
    const options = {
      force: flag(["-f", "--force"], { negatable: variant === "negative" }),
      verbose: count(["-v", "--verbose"]),
      name: value(["-n", "--name"]),
      port: value(["-p", "--port"], { default: "80" }),
      tag: list(["-t", "--tag"]),
      files: variadic(),
    };
    const syntax = { unknown: variant === "lenient" ? "collect" : "error" };
    return new CommandLine({ options, syntax }).parse(words, { env: {} }).values;
  },
  differences: {
    "`-n=a`": ({ line }) => line.includes(" -n=a "),
    "`-5`": ({ line, variant }) => variant === "lenient" && / -[.5]/.test(line),
    "`--force=false`": ({ line, variant }) => variant === "lenient" && / (--force|-f|-v)=/.test(line),
    "`-zf`": ({ line, variant }) => variant === "lenient" && line.includes(" -zf "),
  },
};

// The tiny parsers all get one program, and its translation runs on the small edition.

const fromTiny = ({ force, name, port, tag }, files) => ({ force, name, port, tag: [tag ?? []].flat(), files });
const minimistSettings = () => ({
  boolean: ["force"],
  string: ["name", "tag"],
  alias: { f: "force", n: "name", p: "port", t: "tag" },
});
const times = (line, pattern) => line.split(" ").filter((word) => pattern.test(word)).length;
const FORCE = /^-(f|-force|-no-force)/;

const TINY_DIFFERENCES = {
  "`-na`": ({ line }) => / -(f?na|ta|n5|p5) /.test(line),
  "`--force false`": ({ line }) => / -\S+ (true|false) /.test(line),
  "`--force=1`": ({ line }) => / (--force=(1|yes)|-f=0) /.test(line),
  "`--force=false`": ({ line }) => line.includes(" --force=false "),
  "`5` or `007`": ({ line }) => / (\d\S*|"") /.test(line),
  "`-5`, `-` or": ({ line }) => / -(\.?5|_a)? /.test(line),
  "`-n a -n b`": ({ line }) =>
    line.includes(" -ff ") || [FORCE, /^-(f?n|-name)/, /^-(p|-port)/].some((one) => times(line, one) > 1),
  "`--tag a -t b`": ({ line }) => line.includes(" --tag") && line.includes(" -t"),
  "`--name= a`": ({ line }) => / --name= [^-]/.test(line),
  "`--name=\"'a'\"`": ({ line }) => line.includes("'a'"),
};

/** A tiny parser, with the differences that the page's table gives it. */
function tinyPeer(name, theirs) {
  const rows = read("docs/migrating.md")
    .split("\n")
    .filter((row) => new RegExp(`^\\|[^|]+\\|[^|]*\\b${name}\\b`).test(row));
  const isListed = ([words]) => rows.some((row) => row.startsWith(`| ${words}`));
  return {
    section: "minimist, mri, meow, sade or arg",
    variants: ["plain"],
    theirs: (library, _, words) => theirs(library.default, words),
    ours(_, words) {
      const { flag, list, value, variadic } = small.Option;
      const options = {
        force: flag(["-f", "--force"], { negatable: name !== "arg" }),
        name: value(["-n", "--name"]),
        port: value(["-p", "--port"], { type: small.Type.number() }),
        tag: list(["-t", "--tag"]),
        files: variadic(),
      };
      return new small.CommandLine({ options, syntax: { repeats: "last" } }).parse(words).values;
    },
    rareLines: [["plain", ["--tag", "a", "-t", "b"], {}]],
    differences: Object.fromEntries(Object.entries(TINY_DIFFERENCES).filter(isListed)),
  };
}

const likeMinimist = (parse, words) => {
  const found = parse(words, minimistSettings());
  return fromTiny(found, found._);
};

const TINY = {
  minimist: likeMinimist,
  mri: likeMinimist,
  meow(meow, argv) {
    const flags = {
      force: { type: "boolean", shortFlag: "f" },
      name: { type: "string", shortFlag: "n" },
      port: { type: "number", shortFlag: "p" },
      tag: { type: "string", shortFlag: "t", isMultiple: true },
    };
    const found = meow({ importMeta: import.meta, argv, flags, pkg: {}, autoHelp: false, autoVersion: false });
    return fromTiny(found.flags, found.input);
  },
  sade(sade, words) {
    const program = sade("app", true)
      .option("-f, --force", "", false)
      .action(() => {});
    for (const names of ["-n, --name", "-p, --port", "-t, --tag"]) program.option(names, "");
    const [found] = program.parse(["node", "app", ...words], { lazy: true, string: ["name", "tag"] }).args;
    return fromTiny(found, found._);
  },
  arg(arg, argv) {
    const types = { "--force": Boolean, "--name": String, "--port": Number, "--tag": [String] };
    const found = arg({ ...types, "-f": "--force", "-n": "--name", "-p": "--port", "-t": "--tag" }, { argv });
    return fromTiny(Object.fromEntries(Object.entries(found).map(([name, one]) => [name.slice(2), one])), found._);
  },
};

/** What a parse gives, or `undefined` if it refuses the line. An absent flag, count or list is alike on both sides. */
function outcome(parse) {
  const isAbsent = ([key, one]) =>
    [undefined, false].includes(one) || (key === "verbose" && one === 0) || isDeepStrictEqual(one, []);
  try {
    return Object.fromEntries(Object.entries(parse()).filter((entry) => !isAbsent(entry)));
  } catch (error) {
    if (error.name === "DefinitionError") throw error;
    return undefined;
  }
}

const tiny = Object.entries(TINY).map(([name, theirs]) => [name, tinyPeer(name, theirs)]);

for (const [name, peer] of [...Object.entries({ yargs, cac, "util.parseArgs": builtIn }), ...tiny]) {
  const isPackage = peer !== builtIn;
  const settings = isPackage ? needs([["ls", installed(name)]]) : {};

  test(`a program from ${name} gives the same values, but for what the page names`, settings, async () => {
    const library = isPackage && (await import(name));
    const [agreed, soleCauses] = [new Set(), new Set()];
    const agree = (variant, words, env) => {
      const ours = outcome(() => peer.ours(variant, words, env));
      const theirs = ours && outcome(() => peer.theirs(library, variant, [...words], env));
      if (!theirs) return;
      const line = ` ${words.map((word) => word.replace(" ", "_") || '""').join(" ")} `;
      if (isDeepStrictEqual(ours, theirs)) return void agreed.add(line);
      const causes = Object.keys(peer.differences).filter((one) => peer.differences[one]({ line, variant, env }));
      if (causes.length === 0) assert.deepEqual(ours, theirs);
      if (causes.length === 1) soleCauses.add(causes[0]);
    };
    const lines = fc.array(fc.constantFrom(...WORDS), { maxLength: 4 });
    const environments = fc.constantFrom(...Array(24).fill({}), ...(peer.environments ?? []));
    const property = fc.property(fc.constantFrom(...peer.variants), lines, environments, agree);
    fc.assert(property, { seed: 31, numRuns: 10_000, examples: peer.rareLines ?? [] });
    assert.ok(agreed.size > 700, `only ${agreed.size} lines agree`);
    assert.deepEqual(soleCauses, new Set(Object.keys(peer.differences)), "each difference is real");
  });

  test(`the page names each difference from ${name}`, () => {
    const sections = read("docs/migrating.md").split(/^## /m);
    const section = sections.find((text) => text.startsWith(`From ${peer.section ?? name}`));
    for (const words of Object.keys(peer.differences)) assert.ok(section.includes(words), words);
  });
}

test(
  "the rows of cac on optional values, --no-, repeats and dotted names",
  needs([["ls", installed("cac")]]),
  async () => {
    const { cac: make } = await import("cac");
    const options = {
      open: value("--open", { implied: "/", separate: true }),
      force: flag("--force", { negatable: true }),
      out: list("--out"),
      env: Option.map("--env"),
    };
    const rewrite = (word) => [word.replace(/^--env\./, "--env=")];
    const cli = new CommandLine({ options, syntax: { rewrite } });
    for (const [line, key, theirs, ours = theirs] of [
      ["--open", "open", true, "/"],
      ["--open /a", "open", "/a"],
      ["--no-force", "force", false],
      ["--out a --out b", "out", ["a", "b"]],
      ["--out a", "out", "a", ["a"]],
      ["--env.key=a", "env", { key: "a" }, new Map([["key", "a"]])],
    ]) {
      const peer = make()
        .option("--open [path]", "")
        .option("--force", "")
        .option("--out <dir>", "")
        .option("--env <env>", "");
      const words = line.split(" ");
      assert.deepEqual(
        [peer.parse(["node", "app", ...words]).options[key], cli.parse(words).values[key]],
        [theirs, ours],
        line,
      );
    }
  },
);

test("under allowNegative an absent flag is undefined on both sides", () => {
  const theirs = parseArgs({ args: [], options: { force: { type: "boolean" } }, allowNegative: true }).values.force;
  const absent = (settings) =>
    new CommandLine({ options: { force: flag("--force", settings) } }).parse([]).values.force;
  assert.deepEqual(
    [theirs, absent({ negatable: true }), absent({ negatable: true, default: false })],
    [undefined, undefined, false],
  );
});
