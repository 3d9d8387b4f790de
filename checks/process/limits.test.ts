// Large and endless input. Each run has a capped heap, so that unbounded memory is a failure.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { BASH, built, EDITIONS, fixture, forShell, needs, output, run, scratch } from "../support.ts";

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
  run([...sink, ...args], {
    cwd: scratch({ [args[0] === "--config" ? args[1] : "input"]: content }),
    env: heap(megabytes),
  });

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

test("input as JSON is refused when it is very deep or endless, and a long list is read", withBash, () => {
  const program = `import { CommandLine, inputOption, Option } from "${pathToFileURL(built("CommandLine.js"))}";
    await new CommandLine({ options: { j: inputOption("-j"), a: Option.list("-a") }, run: ({ a }) => console.log(a.length) }).main();`;
  const settings = { cwd: scratch({ "app.mjs": program }), env: heap(400) };
  const called = (input, path = "-") => run([process.execPath, "app.mjs", "-j", path], { ...settings, input });
  assertRefused(called(`{"a":${"[".repeat(1e7)}`), /more than 32 levels/);
  assertRefused(called(`{"a":[${"0,".repeat(6e6)}0]}`), /limit of 5000000 entries/);
  assertRefused(called("", "/dev/zero"), /limit of 64 MiB/);
  assert.equal(called(JSON.stringify({ a: Array(5e5).fill('a\\",[') })).stdout, "500000\n");
});

test("very deep TOML is refused", () => {
  for (const content of [
    `a = ${"[".repeat(1e6)}`,
    `a = ${"{a=".repeat(1e6)}`,
    `${"a.".repeat(1e6)}a = 1`,
    `[[${"a.".repeat(1e6)}a]]`,
  ]) {
    assertRefused(withFile(["--config", "a.toml"], content), /more than 32 levels/);
  }
});

test("each reader gets through long runs of what it has to skip or look past", () => {
  const many = (text) => text.repeat(200_000);
  const files = [
    ["a.toml", `words = [${many('"a", # b\n')}]`, 200_000],
    ["a.toml", many("words = [a\n"), 200_000],
    ["a.toml", `words = """${many('\\"\\\n  ""x')}"""`, 1],
    ["a.toml", `words = 1${many("_1")}x${many(" ")}y`, 1],
    [".env", `WORDS="${many("a\\n\n")}"`, 1],
    [".env", many('WORDS="a\\"b\n'), 200_000],
    ["input", `${many("/* a */ // b\n")}{ "words": [${many("1.0,")}] }`, 200_000],
    ["input", `words =\n${many("  a\n")}`, 200_000],
    ["input", `words = [${many('"a", ')}]`, 200_000],
    ["input", `words =\n${many("  a = 'b\n")}`, 200_000],
    ["input", `words = ${many("a \\\n  ")}b`, 1],
    ["input", `words = a${many(' "b\\" \'c')}`, 1],
    ["input", `words = a\n[other]\n${many("key =\n  - not a line\n")}`, 1],
    ["a.properties", `words=${many("a \\u00e9\\\n")}b`, 1],
    ["a.toml", `words = 1\nother = {${many("\n a = 1, # b")}\n}`, 1],
    ["input", `words${many(" ")}: ${many(" ")}a${many(":")}`, 1],
    ["a.yml", `${many(" \n")}words = a${many(" ")}b`, 1],
  ];
  for (const [name, content, count] of files) {
    assert.equal(withFile(["--config", name], content).stdout, `0 0 ${count}\n`, content.slice(0, 30));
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

test("more records or commands than the limit are refused, and 200,000 of each parse", () => {
  const reading = (content) =>
    run([...fixture("records"), "@input"], { cwd: scratch({ input: content }), env: heap(2048) });
  for (const word of ["-i a\n", "a\n"]) assertRefused(reading(word.repeat(5_000_001)), /limit of 5000000 entries/);
  assertRefused(reading("go\n".repeat(8e6)), /limit of 1000000 commands/);
  assert.equal(
    reading(["-i a\n", "a\n", "go\n"].map((word) => word.repeat(2e5)).join("")).stdout,
    "200000 200000 200000\n",
  );
});

test("300,000 mistakes give a short error", () => {
  for (const mistake of ["--bogus", "-n x", "-n", "@gone", "-s=x"]) {
    assertRefused(withFile(["@input"], `${mistake}\n`.repeat(300_000)), /^error: /);
  }
  assertRefused(withFile(["--config", "input"], "numbers = x\nbogus = 1\n".repeat(300_000)), /^warning: /);
});

for (const [edition, path] of Object.entries(EDITIONS)) {
  /** What a program prints. With quadratic work it would run into the time limit. */
  const printedBy = (body) => {
    const library = pathToFileURL(built(path.replace(".ts", ".js")));
    const program = `import { CommandLine, Option } from "${library}";\n${body}`;
    return output([process.execPath, "--input-type=module", "-e", program], { env: heap(256) });
  };

  test(`${edition} masks passwords in a long hostile value`, () => {
    const texts = '["a://", "a://:", "://@:", ":", "a:@"].map((unit) => "a://" + unit.repeat(1e6))';
    const body = `const cli = new CommandLine({ options: { n: Option.value("-n", { type: (text) => { throw new Error(text); } }) } });
      for (const text of ${texts}) console.log(await cli.execute(["-n", text], { stderr() {} }));`;
    assert.equal(printedBy(body), "2\n".repeat(5));
  });

  test(`${edition} wraps a very long line of help`, () => {
    const settings = '{ footer: "word ".repeat(5e5), usage: "x".repeat(1e6) + " <a>" }';
    const help = `new CommandLine(${settings}).help({ columns: 1e7 })`;
    assert.equal(printedBy(`console.log(${help}.match(/word/g).length)`), "500000\n");
  });
}
