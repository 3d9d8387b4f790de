// Follows docs/tutorial.md from top to bottom, as a reader would.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { BASH, ENV, inRepository, NODE_24, needs, output, read, run, scratch, TSC } from "../support.ts";

/** Code with one change made, which has to fit in just one place. */
function patched(code, change) {
  const side = (sign) => change.replace(/^(.)(.*\n)/gm, (_, mark, line) => ([sign, " "].includes(mark) ? line : ""));
  const parts = code.split(side("-"));
  assert.equal(parts.length, 2, change);
  return parts.join(side("+"));
}

const PRESS_TAB = `
press_tab() {
  COMP_LINE=$1 COMP_POINT=\${#1} COMP_WORDS=($1)
  COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
  _tally_complete tally "\${COMP_WORDS[COMP_CWORD]}" 2>/dev/null
  echo \${COMPREPLY[@]}
}
press_tab "tally t"
press_tab "tally top --li"`;

test("each step of the tutorial compiles, and prints what the page shows", needs([[NODE_24, "-v"]], BASH), () => {
  const compilerOptions = { typeRoots: [inRepository("node_modules/@types")] };
  const root = scratch({
    "commandline-ts/CommandLine.ts": read("CommandLine.ts"),
    "commandline-ts/small/CommandLine.ts": read("small/CommandLine.ts"),
    "app/tsconfig.json": JSON.stringify({
      extends: inRepository("tsconfig.json"),
      compilerOptions,
      include: ["*.mts"],
    }),
  });
  const cwd = join(root, "app");
  const program = join(cwd, "tally.mts");
  const bash = (line) => run(["bash", "-c", line], { cwd, env: { ...ENV, PATH: `${dirname(NODE_24)}:${ENV.PATH}` } });
  const steps = {
    ts(code) {
      writeFileSync(program, code);
      assert.equal(output([...TSC, "-p", "."], { cwd }), "");
    },
    diff: (diff) => steps.ts(diff.split("@@\n").reduce(patched, readFileSync(program, "utf8"))),
    console(session) {
      for (const shown of session.split(/^\$ /m).slice(1)) {
        const [line] = shown.split("\n");
        const { stdout, stderr } = bash(line);
        assert.equal(`${line}\n${stdout}${stderr}`.trimEnd(), shown.trimEnd());
      }
    },
    sh: (lines) => assert.equal(bash(lines + PRESS_TAB).stdout, "top\n--limit\n"),
  };
  const blocks = [...read("docs/tutorial.md").matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  assert.deepEqual(new Set(blocks.map(([, language]) => language)), new Set(Object.keys(steps)));
  for (const [, language, text] of blocks) steps[language](text);
});
