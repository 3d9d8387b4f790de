// Whoever does what help says comes to no harm: random trees of commands, on both editions.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as whole from "../../CommandLine.ts";
import * as small from "../../small/CommandLine.ts";

const oneOf = fc.constantFrom;
const anOption = fc.record({
  kind: oneOf("flag", "value", "list"),
  required: fc.boolean(),
  inherited: fc.boolean(),
});

function aCommand(depth) {
  return fc.record({
    options: fc.array(anOption, { maxLength: 3 }),
    operands: fc.nat(2),
    runs: fc.boolean(),
    stopAtPositional: oneOf(undefined, undefined, true, false),
    // Only the whole file has these two.
    standalone: oneOf(false, false, true),
    hasChoice: fc.boolean(),
    commands: depth < 2 ? fc.dictionary(oneOf("wipe", "get"), aCommand(depth + 1)) : fc.constant({}),
  });
}

function makeCommand(library, plan, ran, path = ["app"]) {
  const { CommandLine, Option } = library;
  const id = path.length;
  const named = plan.options.map(({ kind, ...settings }, at) => [`n${at}`, Option[kind](`--n${id}${at}`, settings)]);
  const operands = Array.from({ length: plan.operands }, (_, at) => [`p${at}`, Option.positional()]);
  const choice = { a: Option.value(`--a${id}`), b: Option.flag(`--b${id}`) };
  const below = Object.entries(plan.commands).map(([key, one]) => [
    key,
    makeCommand(library, one, ran, [...path, key]),
  ]);
  return new CommandLine({
    name: "app",
    options: { ...Object.fromEntries([...named, ...operands]), ...choice },
    commands: Object.fromEntries(below),
    syntax: { stopAtPositional: plan.stopAtPositional },
    run: plan.runs || below.length === 0 ? () => ran.push(path) : undefined,
    ...(library === whole && {
      standalone: plan.standalone,
      rules: plan.hasChoice ? [{ exactlyOne: ["a", "b"] }] : [],
    }),
  });
}

/** Each command of a tree, with its path, and the words that lead there if no option is typed. */
function* placesIn(plan, path = [], words = []) {
  yield { plan, path, words };
  for (const [key, child] of Object.entries(plan.commands)) {
    yield* placesIn(child, [...path, key], [...words, ...Array(plan.operands).fill("x"), key]);
  }
}

async function outcomeOf(library, tree, words) {
  const [ran, printed] = [[], []];
  const print = (text) => printed.push(text);
  const host = { env: {}, columns: 999, stdout: print, stderr: print };
  const exitCode = await makeCommand(library, tree, ran).execute(words, host);
  return { exitCode, ran, text: printed.join("") };
}

for (const [edition, library] of Object.entries({ "the whole file": whole, "the small edition": small })) {
  test(`in ${edition}, a line that asks for help as help offers runs no handler`, async () => {
    const isHarmless = async (tree) => {
      for (const { plan, words } of placesIn(tree)) {
        const keys = Object.keys(plan.commands);
        const operands = Array(plan.operands).fill("x");
        const lines = [["--help"], ...keys.map((key) => [...operands, "help", key])];
        // Where a subcommand is needed, nobody has to think of the operands before it.
        if (!plan.runs) lines.push(...keys.flatMap((key) => [["help"], ["help", key]]));
        for (const line of lines) {
          const { exitCode, ran } = await outcomeOf(library, tree, [...words, ...line]);
          assert.deepEqual({ exitCode, ran }, { exitCode: 0, ran: [] }, [...words, ...line].join(" "));
        }
      }
    };
    await fc.assert(fc.asyncProperty(aCommand(0), isHarmless), { seed: 14, numRuns: 200 });
  });

  test(`in ${edition}, a line that follows a subcommand's usage runs that subcommand`, async () => {
    const canBeFollowed = async (tree) => {
      for (const { plan, path, words } of placesIn(tree)) {
        if (!plan.runs && Object.keys(plan.commands).length > 0) continue;
        const [, usage] = /^Usage: app(.*)/m.exec((await outcomeOf(library, tree, [...words, "--help"])).text);
        // Leave out what is optional, take the first of each choice, and fill each placeholder.
        const line = usage.replace(/\[\w+\]| \| [^)]*\)|\(/g, "").replace(/<\w+>/g, "x");
        const { exitCode, ran, text } = await outcomeOf(library, tree, line.split(" ").filter(Boolean));
        assert.deepEqual({ exitCode, ran }, { exitCode: 0, ran: [["app", ...path]] }, `${usage}\n${text}`);
      }
    };
    await fc.assert(fc.asyncProperty(aCommand(0), canBeFollowed), { seed: 14, numRuns: 300 });
  });
}
