// Exit codes, pipes, arguments and the terminal's width and colour, as a real process meets them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import {
  BASH,
  built,
  example,
  fixture,
  forShell,
  inRepository,
  needs,
  output,
  RUNTIMES,
  run,
  scratch,
  TSX,
} from "../support.ts";
import { openTerminal, SCRIPT } from "../terminal.ts";

const flood = fixture("flood");
const piped = (line) => run(["bash", "-o", "pipefail", "-c", line.replace("flood", forShell(flood))]);

test("output arrives whole through a slow pipe", needs(BASH), () => {
  for (const line of ["flood exit", "flood --help", "SCRIPT=1 flood --help"]) {
    assert.deepEqual(piped(`${line} | (sleep 0.5; grep -c 0123456789)`), { status: 0, stdout: "100000\n", stderr: "" });
  }
});

test("a closed pipe ends the run quietly", needs(BASH), () => {
  const lines = ["exit", "context", "console", "queued", "stubborn", "callback"].map((how) => `flood ${how}`);
  for (const line of [...lines, "QUEUED=1 flood context", "SCRIPT=1 flood --help"]) {
    assert.deepEqual(piped(`${line} | head -c 1 | wc -l`), { status: 0, stdout: "0\n", stderr: "" });
  }
});

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const available = needs(BASH, [[runtime[0], "--version"]]);
  const ending = [...runtime, built("checks/fixtures/ending.js")];
  const inBash = (line) => run(["bash", "-o", "pipefail", "-c", `${forShell(ending)} ${line}`]);

  test(`on ${name}, a closed pipe lets finally blocks and deferred work run`, available, () => {
    assert.deepEqual(inBash("loop | head -c 1"), { status: 0, stdout: "x", stderr: "finally\ndeferred\n" });
    assert.deepEqual(inBash("callback | head -c 1"), { status: 0, stdout: "x", stderr: "deferred\n" });
  });

  test(`on ${name}, a signal runs deferred work, and is raised again if nobody else listens`, available, () => {
    for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
      assert.match(inBash(`signal ${signal} 2>&1; echo $?`).stdout, new RegExp(`^deferred\\n${status}\\n$`));
    }
    assert.deepEqual(inBash("listen SIGTERM"), { status: 0, stdout: "heard\n", stderr: "deferred\n" });
  });

  test(`on ${name}, output keeps its order, and goes through a replaced write`, available, () => {
    assert.equal(inBash("order | (sleep 0.3; tr -s a-z)").stdout, "a\nb\nc\nd\n");
    assert.equal(inBash("replace").stdout, "[x]");
  });

  test(`on ${name}, a DOMException shows its name and message`, available, () => {
    assert.match(inBash("abort").stderr, /^AbortError: too late\n/);
  });
}

test("parseOrExit keeps its text when other output is queued", needs(BASH), () => {
  assert.match(piped("QUEUED=1 SCRIPT=1 flood --help | (sleep 0.5; grep -o Usage:.*)").stdout, /^Usage: flood/);
});

test("main leaves no listeners to pile up", () => {
  assert.equal(output([...fixture("ending"), "again"]), "1 0 0\n");
});

test("parseOrExit returns the result, or prints and exits", () => {
  const env = { SCRIPT: "1" };
  assert.equal(output([...flood, "x"], { env }), '{"how":"x"}\n');
  const { status, stdout, stderr } = run(flood, { env });
  assert.deepEqual([status, stdout, stderr.split("\n")[0]], [2, "", "error: missing argument '<how>'"]);
});

test("main finds the arguments under node -e and packaged Electron, and keeps a handler's exit code", () => {
  const program = (setUp) => `
    const { CommandLine, Option } = await import(${JSON.stringify(pathToFileURL(inRepository("CommandLine.ts")))});
    ${setUp};
    const run = ({ words }) => console.log(words.join(), (process.exitCode = 7));
    await new CommandLine({ options: { words: Option.variadic() }, run }).main();`;
  const expected = { status: 7, stdout: "a,b 7\n", stderr: "" };
  assert.deepEqual(run([...TSX, "--input-type=module", "-e", program(""), "a", "b"]), expected);
  const cwd = scratch({ "app.mjs": program('process.versions.electron = "30"; process.argv.splice(1, 1)') });
  assert.deepEqual(run([...TSX, "app.mjs", "a", "b"], { cwd }), expected);
});

test("a terminal gives its width up to 100, and colour for its own stream only", needs(SCRIPT), async (t) => {
  const serve = forShell(example("serve"));
  const shown = async (line) => {
    const [, text] = await openTerminal(t, `${line}; echo END`, scratch()).expect(/^(.*)END/s);
    return text.replaceAll("\r", "");
  };
  const helpAt = (COLUMNS, FORCE_COLOR) => output([...example("serve"), "-h"], { env: { COLUMNS, FORCE_COLOR } });
  assert.equal(await shown(`${serve} -h`), helpAt("100", "1"));
  assert.equal(await shown(`stty cols 50; TERM=dumb ${serve} -h`), helpAt("50", "0"));
  for (const off of ["CLICOLOR=0", "NODE_DISABLE_COLORS=1"])
    assert.equal(await shown(`${off} ${serve} -h`), helpAt("100", "0"));
  assert.equal(await shown(`${serve} -h | cat`), helpAt("80", "0"));
  assert.ok((await shown(`${serve} --bogus | cat`)).startsWith("\x1b[1;31merror:"));
});
