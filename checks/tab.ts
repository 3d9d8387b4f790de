// A shell on a terminal, in a home folder that has the `tab` fixture on its PATH and some files to complete.

import assert from "node:assert/strict";
import type { TestContext } from "node:test";
import { ENV, fixture, forShell, scratch } from "./support.ts";
import { openTerminal } from "./terminal.ts";

export function openShell(t: TestContext, start: string, files = {}, env = {}) {
  const program = `#!/bin/sh\nexec ${forShell(fixture("tab"))} "$@"\n`;
  const home = scratch({ ...files, "bin/tab": program, "my docs/notes: 1.txt": "", "data/a": "", "data.txt": "" });
  const terminal = openTerminal(t, start, home, { ...env, HOME: home, PATH: `${home}/bin:${ENV.PATH}` });
  /** Types the keys and Enter, and asserts the arguments that arrive. */
  const completes = async (keys: string, expected: string[], rule = ""): Promise<void> => {
    terminal.type(`${keys}\r`);
    const [, found = ""] = await terminal.expect(/GOT (.*)\r\n/);
    assert.deepEqual(JSON.parse(found.replace(home, "~")), expected, `${rule} ${JSON.stringify(keys)}`);
  };
  return { home, terminal, completes };
}
