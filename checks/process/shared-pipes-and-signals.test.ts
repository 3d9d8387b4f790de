// A pipe that others write to as well, and signals that others listen for, on each runtime.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { BASH, built, forShell, installed, needs, RUNTIMES, run, scratch, throughSlowPipe } from "../support.ts";

const EXECA = installed("execa/index.js");

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const available = needs(BASH, [[runtime[0], "--version"]]);
  const sharing = forShell([...runtime, built("checks/fixtures/sharing.js")]);

  const slowly = (line) => throughSlowPipe(`${sharing} ${line}`);

  /** What the program says, and its exit code. */
  const ending = (line) => run(["bash", "-c", `${sharing} ${line} 2>&1; echo $?`]).stdout;

  test(`on ${name}, a slow reader gets every byte`, available, () => {
    assert.equal(slowly("both 2>&1"), "200013 bytes, exit 0");
    assert.equal(slowly("exit"), "200000 bytes, exit 3");
    // Deno's own console.log throws when the pipe does not block.
    for (const way of ["child", "childAndOneText", ...(name === "Deno" ? [] : ["childAndLog"])]) {
      assert.equal(slowly(`${way} ${forShell([process.execPath])}`), "200000 bytes, exit 0", way);
    }
  });

  test(`on ${name}, others can write to the pipe`, available, () => {
    assert.equal(slowly("outlived"), "200000 bytes, exit 0");
    assert.equal(slowly("direct"), "200000 bytes, exit 0");
    for (const way of ["brief", "embedded"])
      assert.equal(slowly(`${way}; head -c 200000 /dev/zero`), "200003 bytes, exit 0");
  });

  test(`on ${name}, a closed stderr ends the run quietly only if stdout has closed with it`, available, () => {
    const closing = (redirection) => {
      const line = `${sharing} complain log ${redirection} | head -n 1 >/dev/null; echo $PIPESTATUS; cat log`;
      return run(["bash", "-c", line], { cwd: scratch() }).stdout;
    };
    assert.equal(closing("2>&1"), "0\ntidied\n");
    // Bun ignores a closed stderr, and goes on to the program's own end.
    assert.equal(closing("2>&1 >/dev/null"), name === "Bun" ? "9\n" : "1\n");
  });

  test(`on ${name}, a signal is not lost, and a second one stops the process`, available, () => {
    assert.equal(ending("busy"), "tidied\n143\n");
    assert.equal(ending("late"), "tidied\n143\n");
    assert.equal(ending("twice"), "143\n");
    // On a busy machine, Deno's thread for signals is late.
    if (name === "Deno") assert.equal(ending("slowToRaise"), "tidied\n143\n");
  });

  test(`on ${name}, the wait for a late signal ends under fake timers`, available, () => {
    assert.equal(ending("faked"), "tidied\nended\n0\n");
  });

  test(
    `on ${name}, async deferred work finishes beside execa`,
    available.skip ? available : needs([["ls", EXECA]]),
    () => {
      const url = forShell([pathToFileURL(EXECA).href]);
      assert.equal(ending(`execa ${url}`), "tidied\n143\n");
      assert.equal(ending(`execaTwice ${url}`), "143\n");
    },
  );
}
