// The small edition in a real process, on each runtime. Deno gets no permission unless the fixture starts a child.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { BASH, built, forShell, needs, output, RUNTIMES, run, scratch, throughSlowPipe } from "../support.ts";
import { openTerminal, SCRIPT } from "../terminal.ts";

const fixture = built("checks/fixtures/small.js");
const inBash = (line) => run(["bash", "-o", "pipefail", "-c", line]);

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const available = needs(BASH, [[runtime[0], "--version"]]);
  const small = forShell([...runtime.filter((word) => word !== "-A"), fixture]);

  test(`on ${name}, a slow reader gets every byte`, available, () => {
    assert.equal(throughSlowPipe(`${small} lines 2>&1`), "200013 bytes, exit 3");
    assert.equal(throughSlowPipe(`${small} exit`), "200000 bytes, exit 3");
    assert.equal(throughSlowPipe(forShell([...runtime, fixture, "child", process.execPath])), "200000 bytes, exit 0");
    assert.equal(throughSlowPipe(`${small} brief; head -c 200000 /dev/zero`), "200003 bytes, exit 0");
    assert.equal(inBash(`${small} script -h | (sleep 0.3; grep -c xxx)`).stdout, "2000\n");
  });

  test(`on ${name}, output keeps its place beside console.log`, available, () => {
    assert.equal(inBash(`${small} order | (sleep 0.3; tr -s a-z)`).stdout, "a\nb\nc\nd\n");
  });

  test(`on ${name}, bytes stay bytes`, available, () => {
    assert.equal(inBash(`${small} bytes | od -An -tx1`).stdout, " ff 41\n");
  });

  test(`on ${name}, a closed pipe ends a command quietly`, available, () => {
    for (const way of ["loop", "timer", "-h"]) {
      assert.deepEqual(inBash(`${small} ${way} | head -c 1 | wc -c`), { status: 0, stdout: "1\n", stderr: "" }, way);
    }
  });
}

test("main replaces no function, and listens for no signal", () => {
  assert.equal(output([process.execPath, fixture, "untouched"]), "0 \n");
});

test("parseOrExit returns the result, or prints and exits", () => {
  assert.equal(output([process.execPath, fixture, "script", "a"]), "script,a\n");
  const { status, stdout, stderr } = run([process.execPath, fixture, "script", "-x"]);
  assert.deepEqual([status, stdout, stderr.split("\n")[2]], [2, "", "Usage: small [options] [words]..."]);
});

test("main finds its arguments under node -e and packaged Electron", () => {
  const program = (setUp) => `${setUp};
    const { CommandLine, Option } = await import(${JSON.stringify(pathToFileURL(built("small/CommandLine.js")))});
    await new CommandLine({ options: { words: Option.variadic() }, run: ({ words }) => console.log(...words) }).main();`;
  assert.equal(output([process.execPath, "--input-type=module", "-e", program(""), "a", "b"]), "a b\n");
  const cwd = scratch({ "app.mjs": program('process.versions.electron = "30"; process.argv.splice(1, 1)') });
  assert.equal(output([process.execPath, "app.mjs", "a", "b"], { cwd }), "a b\n");
});

test("help takes the width of a terminal", needs(SCRIPT), async (t) => {
  const line = `stty cols 30; ${forShell([process.execPath, fixture])} -x; echo END`;
  const [shown] = await openTerminal(t, line, scratch()).expect(/^.*END/s);
  assert.match(shown, /^Usage: small \[options\]\r\n {9}\[words\]\.\.\.\r$/m);
});
