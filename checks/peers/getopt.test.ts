// Under the GNU settings, random command lines mean the same here as to util-linux getopt.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, Option, splitWords, UsageError } from "../../CommandLine.ts";
import { needs, run } from "../support.ts";

const joined = { joined: true };
const cli = new CommandLine({
  syntax: { repeats: "last", abbreviations: true, dashValues: true },
  helpNames: [],
  options: {
    a: Option.flag(["-a", "--all"], joined),
    v: Option.count(["-v", "--verbose"], joined),
    version: Option.flag("--version"),
    o: Option.value(["-o", "--out"], joined),
    outline: Option.list("--outline"),
    c: Option.value(["-c", "--color"], { ...joined, implied: "" }),
    operands: Option.variadic(),
  },
});
const GETOPT = ["getopt", "-o", "avo:c::", "-l", "all,verbose,version,out:,outline:,color::", "--"];
const KEYS = { "--all": "a", "--verbose": "v", "--out": "o", "--color": "c" };

// No booleans and no digits: attached booleans and negative numbers are the two stated differences.
const word = fc.oneof(
  fc.constantFrom("", "-", "--", "x", "a b", "=", "+a", "/a", "--=", "---"),
  fc.string({ unit: fc.constantFrom(..."aavvocq=-"), minLength: 1, maxLength: 4 }).map((letters) => `-${letters}`),
  fc
    .tuple(
      fc.constantFrom("all", "verbose", "version", "out", "outline", "color", "other"),
      fc.integer({ min: 1, max: 9 }),
      fc.constantFrom("", "", "", "=", "=x", "=-a=b"),
    )
    .map(([name, length, value]) => `--${name.slice(0, length)}${value}`),
);

function byGetopt(args) {
  const { status, stdout } = run([...GETOPT, ...args]);
  if (status !== 0) return "error";
  const words = splitWords(stdout);
  const found = [];
  for (let name = words.shift(); name !== "--"; name = words.shift()) {
    const key = KEYS[name] ?? name.replace(/^--?/, "");
    found.push({ key, value: ["o", "outline", "c"].includes(key) ? words.shift() : true });
  }
  return { found, operands: words };
}

function byUs(args) {
  try {
    const { occurrences, values } = cli.parse(args);
    return { found: occurrences().filter(({ key }) => key !== "operands"), operands: values.operands };
  } catch (error) {
    if (error instanceof UsageError) return "error";
    throw error;
  }
}

test("random command lines give the same result as getopt", needs([["getopt", "--version"], /util-linux/]), () => {
  let accepted = 0;
  const agree = (args) => {
    const expected = byGetopt(args);
    assert.deepEqual(byUs(args), expected);
    if (expected !== "error") accepted++;
  };
  fc.assert(fc.property(fc.array(word, { maxLength: 5 }), agree), { seed: 3, numRuns: 1000 });
  assert.ok(accepted > 300, "too few of the lines are valid for the comparison to mean much");
});
