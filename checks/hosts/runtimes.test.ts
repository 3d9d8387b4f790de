// The lone file, copied into an empty folder, on each runtime.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  BUN,
  DENO,
  forShell,
  NODE_22,
  NODE_24,
  NODE_26,
  needs,
  output,
  read,
  run,
  scratch,
  TSX_CLI,
} from "../support.ts";
import { openTerminal, SCRIPT } from "../terminal.ts";

const source = read("CommandLine.ts");
const program = read("checks/fixtures/portable.ts");

const RUNTIMES = {
  "Node 22": { command: [NODE_22] },
  "Node 24": { command: [NODE_24] },
  "Node 24, from CommonJS": {
    command: [NODE_24],
    files: { "main.ts": program.replace(/import (.*) from (.*);/, "const $1 = require($2);") },
  },
  "Node 26": { command: [NODE_26] },
  Bun: { command: [BUN] },
  Deno: { command: [DENO, "run", "--allow-read"] },
  "tsx, as ESM": { command: TSX_CLI, files: { "package.json": '{ "type": "module" }' } },
  "tsx, as CommonJS": { command: TSX_CLI, files: { "package.json": '{ "type": "commonjs" }' } },
};

for (const [name, { command, files }] of Object.entries(RUNTIMES)) {
  test(`it runs on ${name}`, needs([[command[0], "--version"]]), () => {
    const cwd = scratch({ "CommandLine.ts": source, "main.ts": program, args: "-n 41", ...files });
    const start = (...args) => run([...command, "main.ts", ...args], { cwd });
    assert.deepEqual(start("@args", "main.ts"), { status: 0, stdout: "42 main.ts\n", stderr: "" });
    assert.match(start("--help").stdout, /^Usage: portable \[options\] <file>\n.*回数 \(default: 1\)/s);
    const { status, stderr } = start("gone");
    assert.equal(status, 2);
    assert.match(stderr, /^error: invalid value 'gone' for '<file>': no such file or directory\n/);
  });
}

test("it loads without touching a global, and works with no process", needs([[NODE_24, "--version"]]), () => {
  const page = `
    import { stripTypeScriptTypes } from "node:module";
    import { readFileSync } from "node:fs";
    import vm from "node:vm";
    const context = vm.createContext({ console });
    const module = new vm.SourceTextModule(stripTypeScriptTypes(readFileSync(0, "utf8")), { context });
    await module.link(() => { throw new Error("it has an import"); });
    await module.evaluate();
    console.log(Object.keys(context).join());
    const { CommandLine, Option } = module.namespace;
    const options = { name: Option.value("-n", { env: "NAME", prompt: "Name" }) };
    const cli = new CommandLine({ options, config: { files: ["~/.rc"] }, syntax: { argumentFiles: true } });
    console.log(cli.parse(["-nx"]).values.name);
    await cli.execute(["--help"]);
    await cli.execute(["@file"], { stderr: console.log });`;
  const shown = output([NODE_24, "--experimental-vm-modules", "--input-type=module", "-e", page], { input: source });
  assert.match(shown, /^console\nx\nUsage: program \[options\]\n.*cannot read 'file': there is no file system here/s);
});

test("the manual's launcher fills the compile cache, and runs the program", needs([[NODE_24, "--version"]]), () => {
  const [launcher] = /(?<=```js\n).*?(?=```)/s.exec(read("docs/installing.md"));
  const cwd = scratch({ "CommandLine.ts": source, "main.ts": program, "app.mjs": launcher });
  const start = () =>
    run([NODE_24, "app.mjs", "main.ts"], { cwd, env: { TMPDIR: cwd, NODE_DEBUG_NATIVE: "COMPILE_CACHE" } });
  assert.equal(start().stdout, "2 main.ts\n");
  assert.match(start().stderr, /CommandLine\.ts.* was accepted/);
});

test("Deno with no permissions honours NO_COLOR on a terminal", needs(SCRIPT, [[DENO, "--version"]]), async (t) => {
  const cwd = scratch({ "CommandLine.ts": source, "main.ts": program });
  const help = `${forShell([DENO])} run main.ts -h`;
  const terminal = openTerminal(t, `${help}; echo THEN; NO_COLOR=1 ${help}; echo END`, cwd);
  const [, ...pages] = await terminal.expect(/^(.*)THEN(.*)END/s);
  assert.deepEqual(
    pages.map((page) => page.includes("\x1b[1;4mUsage")),
    [true, false],
  );
});

test("the source has no import or require", () => {
  assert.doesNotMatch(source, /^import\b|\b(import|require)\s*[(.]|\bdeclare global\b/m);
});
