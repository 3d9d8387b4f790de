// The width of every character that the system knows, against its wcwidth. docs/help.md lists the differences.

import assert from "node:assert/strict";
import { test } from "node:test";
import { formatTable } from "../../CommandLine.ts";
import { needs, output } from "../support.ts";

const WCWIDTH = `
import ctypes, locale
locale.setlocale(locale.LC_ALL, "C.UTF-8")
wcwidth = ctypes.CDLL("libc.so.6").wcwidth
print("".join(str(wcwidth(code) + 1) for code in range(0x32400)))`;

const DIFFERENT = [
  // Half of a flag, which is an emoji.
  /\p{Regional_Indicator}/u,
  // An Ahom mark that takes room in newer versions of Unicode, and none in older ones.
  /\u{1171e}/u,
];

test("widths agree with wcwidth", needs([["python3", "-c", "import ctypes; print(ctypes.CDLL('libc.so.6'))"]]), () => {
  const widths = output(["python3", "-c", WCWIDTH]).trim();
  const widthOf = (text) =>
    formatTable(
      [
        [text, "|"],
        ["", "|"],
      ],
      80,
    ).split("\n")[1].length - 3;
  const faults = [];
  let compared = 0;
  for (let code = 0x20; code < widths.length; code++) {
    const character = String.fromCodePoint(code);
    const expected = widths[code] - 1;
    if (expected < 0 || [/\p{Cn}/u, ...DIFFERENT].some((pattern) => pattern.test(character))) continue;
    compared++;
    if (widthOf(character) !== expected) faults.push(`${code.toString(16)}:${expected}`);
  }
  assert.equal(faults.join(" "), "");
  assert.ok(compared > 100_000);
});
