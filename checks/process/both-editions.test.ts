// What the two editions do alike in a real process.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { built, EDITIONS, run, scratch } from "../support.ts";

for (const [edition, path] of Object.entries(EDITIONS)) {
  test(`${edition} says that main and parseOrExit ignore a list of words`, () => {
    const library = pathToFileURL(built(path.replace(".ts", ".js")));
    const stderrOf = (call) => {
      const program = `import { CommandLine, Option } from "${library}";
        await new CommandLine({ options: { word: Option.positional() } }).${call};`;
      return run([process.execPath, "app.mjs", "x"], { cwd: scratch({ "app.mjs": program }) }).stderr;
    };
    for (const call of ['main(["--dry-run"])', 'parseOrExit(["x", "y"])']) {
      assert.match(stderrOf(call), /^warning: .*execute\(\)\n$/);
    }
    for (const list of ["process.argv", '["x"]', "[]", '["a", 1]', '"a"']) assert.equal(stderrOf(`main(${list})`), "");
  });
}
