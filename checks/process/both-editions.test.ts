// What the two editions do alike in a real process.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { BASH, built, EDITIONS, forShell, needs, RUNTIMES, run, scratch } from "../support.ts";

for (const [edition, path] of Object.entries(EDITIONS)) {
  const library = pathToFileURL(built(path.replace(".ts", ".js")));

  for (const [name, runtime] of Object.entries(RUNTIMES)) {
    test(
      `on ${name}, ${edition} keeps its exit code with a full or closed stderr`,
      needs(BASH, [[runtime[0], "--version"]]),
      () => {
        const program = `import { CommandLine, Exit, Option } from "${library}";
        await new CommandLine({
          options: { server: Option.flag("-s") },
          async run(_, { stdout, stderr, defer = (work) => work() }) {
            defer(() => stdout("done\\n"));
            stderr("working\\n");
            await new Promise((resume) => setTimeout(resume, 20));
            throw new Exit(3, "no");
          },
        }).main({ server: process.argv.includes("-s") });`;
        const cwd = scratch({ "app.mjs": program });
        const app = forShell([...runtime, "app.mjs"]);
        // The last is a pipe whose reader has gone.
        for (const stderr of ["2>/dev/full", "2>&-", "2>&3"]) {
          const script = `exec 3> >(:); wait $!; for word in "" -s -z; do ${app} $word ${stderr}; echo $?; done`;
          assert.equal(run(["bash", "-c", script], { cwd }).stdout, "done\n3\ndone\n3\n2\n", stderr);
        }
      },
    );
  }

  test(`${edition} says that main and parseOrExit ignore a list of words`, () => {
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
