// Man pages, as mandoc and groff see them.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, manPage, Option } from "../../CommandLine.ts";
import { needs, output, run, scratch } from "../support.ts";

const withMandoc = needs([["sh", "-c", "command -v mandoc"]]);

function pageWith(text) {
  const sub = new CommandLine({ description: text, options: { file: Option.positional({ description: text }) } });
  return manPage(
    new CommandLine({
      name: "my-tool",
      version: text,
      description: text,
      header: text,
      footer: text,
      examples: [{ command: text, description: text }],
      exitCodes: { 1: text },
      options: { out: Option.value(["-o", "--out"], { description: text, default: text, section: text, label: text }) },
      commands: { sub },
      rules: [{ atLeastOne: ["out"] }],
    }),
  );
}

test("mandoc accepts the page, whatever text it holds", withMandoc, () => {
  const unit = fc.constantFrom(
    ".",
    "'",
    '"',
    "\\",
    "\n",
    "\t",
    " ",
    "-",
    "a",
    "é",
    "😀",
    "東",
    ".so x",
    "\\fB",
    "\x1b",
    "<",
  );
  const isClean = (text) => {
    const lint = run(["mandoc", "-T", "lint", "-W", "warning"], { input: pageWith(text) });
    assert.deepEqual(lint, { status: 0, stdout: "", stderr: "" });
  };
  fc.assert(fc.property(fc.string({ unit, maxLength: 6 }), isClean), { seed: 4, numRuns: 400 });
});

test("mandoc shows the text as it was written", withMandoc, () => {
  const text = ".so /x \\fB 'a' \"b\" `c` ~^ --d é東";
  const shown = output(["mandoc", "-T", "utf8", "-O", "width=200"], { input: pageWith(text) }).replace(/.[\b]/gu, "");
  for (const part of [
    `my-tool - ${text}`,
    `DESCRIPTION\n       ${text}`,
    "MY-TOOL SUB",
    "my-tool sub [options] <file>",
  ]) {
    assert.ok(shown.replace(/my-tool [–-]/, "my-tool -").includes(part), `${part}\n${shown}`);
  }
});

for (const formatter of ["mandoc -T utf8 -O width=60", "groff -man -T utf8 -r LL=60n -P -cbou"]) {
  const available = needs([["sh", "-c", `command -v ${formatter.split(" ")[0]}`]]);

  test(`${formatter} shows Japanese text whole, and an example's blank line`, available, () => {
    const footer = "これは長い文章です。".repeat(12);
    const cli = new CommandLine({
      name: "app",
      version: "1.0\nbuilt",
      footer,
      examples: [{ command: "app a\n\napp b" }],
    });
    const { stdout, stderr } = run(formatter.split(" "), { input: manPage(cli) });
    const shown = stdout.replace(/.[\b]/gu, "");
    const lines = shown.match(/[^\0-\x7f]{4,}/g);
    assert.deepEqual([lines.join(""), stderr], [footer, ""]);
    // mandoc 1.14 ignores where a word may break when it writes UTF-8.
    if (formatter.startsWith("groff")) for (const line of lines) assert.match(line, /^[^。].{0,29}$/);
    assert.match(shown, /app a\n *\n +app b\n.*^app 1\.0 /ms);
  });
}

test("whatis reads a summary that is not ASCII", needs([["lexgrog", "--version"]]), () => {
  const cwd = scratch({ "my-tool.1": pageWith("Würfel 東") });
  assert.equal(output(["lexgrog", "my-tool.1"], { cwd }), 'my-tool.1: "my-tool - Würfel 東"\n');
});

test("the page has the same bytes on another day", (t) => {
  const first = pageWith("Text");
  t.mock.timers.enable({ apis: ["Date"], now: new Date("2040-05-06") });
  assert.equal(pageWith("Text"), first);
});
