// Exit codes, pipes, arguments and the terminal's width and colour, as a real process meets them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { BASH, example, fixture, forShell, inRepository, needs, output, run, scratch, TSX } from "./support.ts";
import { openTerminal, SCRIPT } from "./terminal.ts";

const flood = fixture("flood");
const piped = (line) => run(["bash", "-o", "pipefail", "-c", line.replace("flood", forShell(flood))]);

test("output arrives whole through a slow pipe", needs(BASH), () => {
  for (const line of ["flood exit", "flood --help", "SCRIPT=1 flood --help"]) {
    assert.deepEqual(piped(`${line} | (sleep 1; grep -c 0123456789)`), { status: 0, stdout: "100000\n", stderr: "" });
  }
});

test("a closed pipe ends the run quietly", needs(BASH), () => {
  for (const line of ["flood exit", "flood context", "flood console", "SCRIPT=1 flood --help"]) {
    assert.deepEqual(piped(`${line} | head -c 1 | wc -l`), { status: 0, stdout: "0\n", stderr: "" });
  }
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
  assert.equal(await shown(`${serve} -h | cat`), helpAt("80", "0"));
  assert.ok((await shown(`${serve} --bogus | cat`)).startsWith("\x1b[1;31merror:"));
});
