// Random commander programs, and their translations by docs/migrating.md, read random lines alike.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, Option, Type, UsageError } from "../../CommandLine.ts";
import { installed, needs, read } from "../support.ts";

const collect = (value, list = []) => [...list, value];
const strictNumber = (text) => (/^-?\d+$/.test(text) ? Number(text) : assert.fail("not a number"));
const SINGLE = { dashValues: true, joined: true };

// For each key: commander's flags, what else it says of the option, and the translation.
const OPTIONS = {
  force: ["-f, --force", (option) => option, (more) => Option.flag(["-f", "--force"], more)],
  cache: [
    "--no-cache",
    (option) => option.env("NO_CACHE"),
    (more) => Option.flag("--no-cache", { env: "NO_CACHE", ...more }),
  ],
  verbose: ["-v", (option) => option.argParser((_, count = 0) => count + 1), (more) => Option.count("-v", more)],
  name: [
    "-n, --name <name>",
    (option) => option.env("NAME"),
    (more) => Option.value(["-n", "--name"], { ...SINGLE, env: "NAME", ...more }),
  ],
  port: [
    "-p <n>",
    (option) => option.argParser(strictNumber).default(80),
    (more) => Option.value("-p", { ...SINGLE, type: Type.number(), default: 80, ...more }),
  ],
  mode: [
    "--mode <mode>",
    (option) => option.choices(["a", "b"]).makeOptionMandatory(),
    (more) => Option.value("--mode", { ...SINGLE, type: Type.choice(["a", "b"]), required: true, ...more }),
  ],
  color: [
    "--color [when]",
    (option) => option.preset("always"),
    (more) => Option.value("--color", { implied: "always", separate: true, ...more }),
  ],
  tag: [
    "-t, --tag <tags...>",
    (option) => option,
    (more) => Option.list(["-t", "--tag"], { arity: [1, Infinity], joined: true, ...more }),
  ],
  include: ["-I <dir>", (option) => option.argParser(collect), (more) => Option.list("-I", { ...SINGLE, ...more })],
};
const OPERANDS = {
  "<a>": () => Option.positional(),
  "[a]": () => Option.positional({ required: false }),
  "<b...>": () => Option.variadic({ min: 1 }),
  "[b...]": () => Option.variadic(),
};

const commands = fc.record({
  operands: fc.constantFrom([], ["<a>"], ["[a]"], ["<b...>"], ["[b...]"], ["<a>", "[b...]"]),
  dialect: fc.constantFrom("", "", "", "allowUnknownOption", "passThroughOptions"),
});
const programs = fc
  .record({
    root: commands,
    sub: fc.option(commands),
    keys: fc.shuffledSubarray(Object.keys(OPTIONS)),
    split: fc.nat(9),
    conflicts: fc.boolean(),
  })
  .map(({ root, sub, keys, split, conflicts }) => ({
    ...root,
    keys: sub ? keys.slice(0, split) : keys,
    conflicts: conflicts && !sub && keys.includes("force") && keys.includes("name"),
    sub: sub && { ...sub, keys: keys.slice(split) },
    isPositional: [root, sub].some((one) => one?.dialect === "passThroughOptions"),
  }));

function inCommander({ Command, Option: TheirOption }, program, words, env) {
  let outcome = "refused";
  const define = (command, { keys, operands, dialect, conflicts }) => {
    command.exitOverride().configureOutput({ writeErr() {} });
    for (const key of keys) {
      const option = OPTIONS[key][1](new TheirOption(OPTIONS[key][0]));
      command.addOption(conflicts && key === "force" ? option.conflicts("name") : option);
    }
    for (const operand of operands) command.argument(operand);
    if (dialect) command[dialect]();
    return command.action(() => {
      const { force = false, cache = true, v = 0, name, p, mode, color, tag = [], I = [] } = command.optsWithGlobals();
      const values = { force, cache: !cache, verbose: v, name, port: p, mode, color, tag, include: I };
      outcome = { command: command.name(), values, operands: command.processedArgs };
    });
  };
  const root = define(new Command("app").enablePositionalOptions(program.isPositional), program);
  if (program.sub) define(root.command("sub"), program.sub);
  Object.assign(process.env, env);
  try {
    root.parse(words, { from: "user" });
  } catch (error) {
    if (!/^commander\./.test(error.code) && error.message !== "not a number") throw error;
  }
  for (const name of Object.keys(env)) delete process.env[name];
  return outcome;
}

function translated(program, words, env) {
  const define = ({ keys, operands, dialect, conflicts, sub }) =>
    new CommandLine({
      options: Object.fromEntries([
        ...keys.map((key) => [key, OPTIONS[key][2]({ inherited: Boolean(sub) && !program.isPositional })]),
        ...operands.map((operand) => [operand, OPERANDS[operand]()]),
      ]),
      rules: conflicts ? [{ atMostOne: ["force", "name"] }] : [],
      syntax: {
        repeats: "last",
        commandFirst: true,
        unknown: dialect === "allowUnknownOption" ? "operand" : "error",
        stopAtPositional: dialect === "passThroughOptions",
      },
      commands: sub ? { sub: define(sub) } : {},
      run() {},
    });
  try {
    const result = define(program).parse(words, { env });
    const last = result.subcommand ?? result;
    const {
      force = false,
      cache = false,
      verbose = 0,
      name,
      port,
      mode,
      color,
      tag = [],
      include = [],
    } = { ...result.values, ...last.values };
    const values = { force, cache, verbose, name, port, mode, color, tag, include };
    const { operands } = result.subcommand ? program.sub : program;
    return { command: last.name ?? "app", values, operands: operands.map((operand) => last.values[operand]) };
  } catch (error) {
    if (error instanceof UsageError) return "refused";
    throw error;
  }
}

// The differences that no setting removes: the words with which the page names each, and the lines that it touches.
const DIFFERENCES = {
  "`--tag=a file`": ({ line }) => /(--tag=a|-ta) (-5|[^-]|-( |$))/.test(line),
  "`--tag -x`": ({ line }) => /(--tag|-t) -[^5 ]/.test(line),
  "`--color sub`": ({ line, program }) =>
    program.sub && /(--color|(--tag|-t)( \S+)*|-ta( \S+)*|--tag=a( \S+)*) sub/.test(line),
  "`--force=false`": ({ line }) => line.includes("--force=false"),
  "`-- sub`": ({ line, program }) => program.sub && /(^| )-- (.* )?sub/.test(line),
  "`sub --name -f`": ({ line, program }) =>
    program.sub && /sub .*(-n|--name|-p|--mode|-I|--color|-t|--tag|-ta|--tag=a)( \S+)* -/.test(line),
  "`-fz`": ({ line, program }) => /-f[zn]/.test(line) && [program, program.sub].some((one) => one?.dialect),
  "`--unknown --`": ({ line, program }) =>
    /(^| )-\S+ (.* )?--( |$)/.test(line) && [program, program.sub].some((one) => one?.dialect === "allowUnknownOption"),
  "`-5`": ({ line, program }) => program.sub && /(^| )-5/.test(line),
  "`NAME=`": ({ env }) => env.NAME === "" || env.NO_CACHE === "0",
  "a word displaces a variable": ({ env, program }) => program.conflicts && env.NAME,
};

const WORDS =
  "-f --force --force=false -fz -fn --no-cache -v -vv -n --name --name=a -n=a -p -p1 --mode=a --mode --color --color=a -t --tag -ta --tag=a -I -Ia -z -5 - -- a a b 1 sub sub";

test("a translated program reads a line as commander does", needs([["ls", installed("commander")]]), async () => {
  const commander = await import("commander");
  const lines = fc.array(fc.constantFrom(...WORDS.split(" ")), { maxLength: 5 });
  const environments = fc.constantFrom(
    {},
    {},
    {},
    {},
    { NAME: "e" },
    { NO_CACHE: "1" },
    { NAME: "" },
    { NO_CACHE: "0" },
  );
  const counts = { accepted: 0, refused: 0 };
  const agree = (program, words, env) => {
    const [theirs, ours] = [inCommander(commander, program, words, env), translated(program, words, env)];
    if (Object.values(DIFFERENCES).some((touches) => touches({ line: words.join(" "), program, env }))) return;
    assert.deepEqual(ours, theirs);
    counts[theirs === "refused" ? "refused" : "accepted"]++;
  };
  fc.assert(fc.property(programs, lines, environments, agree), { seed: 12, numRuns: 20_000 });
  assert.ok(counts.accepted > 2000 && counts.refused > 2000, JSON.stringify(counts));
});

test("the page names each difference that is left out", () => {
  for (const words of Object.keys(DIFFERENCES)) assert.ok(read("docs/migrating.md").includes(words), words);
});
