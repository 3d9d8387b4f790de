// `main()` inside other people's test runners, which replace or spy on stdout.

import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BUN, EDITIONS, installed, NODE_24, needs, read, run, scratch } from "../support.ts";

/** A test that has written to stdout, mocks it with a function that never calls back, and then calls `main`. */
const specFor = (imports, spy) => `${imports}
  import { CommandLine } from "./CommandLine.ts";
  test("main prints", async () => {
    process.argv.length = 2;
    for (const line of ["a", "b"]) process.stdout.write(line + "\\n");
    const write = ${spy}(process.stdout, "write").mockImplementation(() => true);
    await new CommandLine({ run: (_, { stdout }) => stdout("hello") }).main();
    const printed = write.mock.calls.map(([text]) => text).join("");
    write.mockRestore();
    expect(printed).toBe("hello");
  });`;

const VITEST = [NODE_24, installed("vitest/vitest.mjs")];

for (const [edition, path] of Object.entries(EDITIONS)) {
  for (const pool of ["threads", "forks"]) {
    test(`${edition} prints through a mock in vitest's ${pool} pool`, needs([[...VITEST, "--version"]]), () => {
      const spec = specFor('import { expect, test, vi } from "vitest";', "vi.spyOn");
      const cwd = scratch({ "CommandLine.ts": read(path), "a.test.ts": spec });
      symlinkSync(installed(""), join(cwd, "node_modules"));
      const { status, stdout, stderr } = run([...VITEST, "run", "--no-cache", `--pool=${pool}`], { cwd });
      assert.equal(status, 0, stdout + stderr);
    });
  }
}

test("the whole file prints through a spy under bun test", needs([[BUN, "--version"]]), () => {
  const spec = specFor('import { expect, spyOn, test } from "bun:test";', "spyOn");
  const cwd = scratch({ "CommandLine.ts": read("CommandLine.ts"), "a.test.ts": spec });
  const { status, stderr } = run([BUN, "test"], { cwd });
  assert.equal(status, 0, stderr);
});
