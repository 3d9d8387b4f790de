// The same lines, given to the examples and to the real head and tar.

import assert from "node:assert/strict";
import { test } from "node:test";
import { example, needs, output, run, scratch } from "../support.ts";

test("head takes the same lines, and they mean the same", needs([["head", "--version"], /GNU/]), () => {
  const rows = Array.from({ length: 20 }, (_, index) => `row ${index}\n`);
  const cwd = scratch({ f: rows.join(""), "-3": rows.join("") });
  const lines = [
    "f",
    "-5 f",
    "-0 f",
    "-n 3 f",
    "-n -5 f",
    "-n3 -n4 f",
    "-5 -n 2 f",
    "-5 -c 9 f",
    "-c9 -n1 f",
    "-2 -- -3",
    "f -n2",
  ];
  for (const line of [...lines, "f -5", "-5 -6 f", "-5x f", "-n f", "-q5 f"]) {
    const real = run(["head", ...line.split(" ")], { cwd });
    const ours = run([...example("dialects"), "head", ...line.split(" ")], { cwd });
    assert.deepEqual([real.status === 0, ours.status === 0], [lines.includes(line), lines.includes(line)], line);
    if (real.status !== 0) continue;
    const { lines: count, bytes } = JSON.parse(ours.stdout);
    assert.equal(
      bytes === undefined ? rows.slice(0, count).join("") : rows.join("").slice(0, bytes),
      real.stdout,
      line,
    );
  }
});

test("tar takes the same lines, and they mean the same", needs([["tar", "--version"], /GNU/]), () => {
  const lines = [
    "cf b.tar x",
    "cfv b.tar x y",
    "czf b.tar y",
    "-cf b.tar x",
    "c -f b.tar x",
    "tf a.tar",
    "tvf a.tar y",
    "xvf a.tar x",
    "fx a.tar",
  ];
  for (const line of [...lines, "cxf a.tar", "vf a.tar", "xf", "cf b.tar", "xQf a.tar", "-v xf a.tar"]) {
    const cwd = scratch({ x: "", y: "" });
    output(["tar", "-cf", "a.tar", "x", "y"], { cwd });
    const [real, ours] = [["tar"], example("tar")].map((tar) => run([...tar, ...line.split(" ")], { cwd }));
    assert.deepEqual([real.status === 0, ours.status === 0], [lines.includes(line), lines.includes(line)], line);
    if (real.status !== 0) continue;
    const [, verb, files, archive] = /^would (\w+) (.+) (?:into|from) (\S+)/.exec(ours.stdout);
    const handled = verb === "pack" ? output(["tar", "-tf", archive], { cwd }) : real.stdout;
    const isSilent = verb === "unpack" && !ours.stdout.includes("verbosity");
    assert.equal((handled.match(/\S+$/gm) ?? []).join(", "), isSilent ? "" : files.replace("everything", "x, y"), line);
  }
});
