// Large and endless input. Each run has a capped heap, so that unbounded memory is a failure.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BASH, fixture, forShell, needs, output, run, scratch } from "./support.ts";

const sink = fixture("sink");
const heap = (megabytes) => ({ NODE_OPTIONS: `--max-old-space-size=${megabytes}` });
const withBash = needs(BASH);

function assertRefused({ status, stderr }, pattern) {
  assert.equal(status, 2, stderr.slice(0, 500));
  assert.match(stderr, pattern);
  assert.ok(stderr.length < 5000);
}

const inBash = (args) => run(["bash", "-c", `${forShell(sink)} ${args}`], { env: heap(256) });
const withFile = (args, content, megabytes = 256) =>
  run([...sink, ...args], { cwd: scratch({ input: content }), env: heap(megabytes) });

test("a pipe reads like a file", withBash, () => {
  assert.equal(inBash("@<(echo -n1 a; sleep 0.2; echo b) --config <(echo switches=2)").stdout, "1 2 2\n");
  assert.equal(output([...sink, "@/dev/stdin"], { input: "a b" }), "0 0 2\n");
});

test("an endless pipe or device is refused", withBash, () => {
  for (const args of ["@<(yes)", "@/dev/zero", "--config <(yes a=b)"]) assertRefused(inBash(args), /limit of 64 MiB/);
});

test("files that multiply by including each other are refused", () => {
  const files = Array.from({ length: 30 }, (_, level) => [`f${level}`, `@f${level + 1} `.repeat(10)]);
  const cwd = scratch({ ...Object.fromEntries(files), f30: "x" });
  assertRefused(run([...sink, "@f0"], { cwd, env: heap(256) }), /limit of 10000 files/);
});

test("a very deep config is refused", () => {
  for (const content of ['{"a":'.repeat(1e6), `{"a":${"[".repeat(1e6)}`, `[${"a.".repeat(1e6)}a]\nb=1`]) {
    assertRefused(withFile(["--config", "input"], content), /more than 32 levels/);
  }
});

test("a million options parse", () => {
  assert.equal(withFile(["@input"], "-n 1\n".repeat(1e6)).stdout, "1000000 0 0\n");
  assert.equal(withFile(["--config", "input"], "numbers = 1\n".repeat(1e6), 512).stdout, "1000000 0 0\n");
});

test("one very long word, string or line parses", () => {
  const long = "x\\n".repeat(5e6);
  assert.equal(withFile(["@input"], `"${long}" --parts '"${'x""'.repeat(5e6)}"'`, 512).stdout, "0 0 1\n");
  assert.equal(withFile(["--config", "input"], `{"words": "${long}"}`).stdout, "0 0 1\n");
  assert.equal(withFile(["--config", "input"], `words = a${" ".repeat(1e7)}b`).stdout, "0 0 1\n");
});

test("more options than the limit are refused", () => {
  assertRefused(withFile(["@input"], `-${"s".repeat(100)} `.repeat(50_001), 1024), /limit of 5000000 entries/);
});

test("300,000 mistakes give a short error", () => {
  for (const mistake of ["--bogus", "-n x", "-n", "@gone", "-s=x"]) {
    assertRefused(withFile(["@input"], `${mistake}\n`.repeat(300_000)), /^error: /);
  }
  assertRefused(withFile(["--config", "input"], "numbers = x\nbogus = 1\n".repeat(300_000)), /^warning: /);
});
