// A program on a pseudo-terminal, which util-linux `script` provides.

import { spawn } from "node:child_process";
import { once } from "node:events";
import type { TestContext } from "node:test";
import { ENV } from "./support.ts";

export const SCRIPT: [string[], RegExp] = [["script", "--version"], /util-linux/];

export function openTerminal(t: TestContext, line: string, cwd: string, env = {}) {
  const args = ["--quiet", "--flush", "--return", "--command", `stty rows 50 cols 200; ${line}`, "/dev/null"];
  const child = spawn("script", args, { cwd, env: { ...ENV, SHELL: "/bin/sh", ...env } });
  t.after(() => child.kill("SIGKILL"));
  let shown = "";
  let seen = 0;
  child.stdout.setEncoding("utf8").on("data", (text) => {
    shown += text;
    // The line editors of PowerShell and Nushell wait until they are told where the cursor is.
    for (const _ of text.split("\x1b[6n").slice(1)) child.stdin.write("\x1b[1;1R");
  });
  return {
    type: (keys: string) => child.stdin.write(keys),
    shown: () => shown,
    /** Waits for the pattern in what has appeared since the last match. */
    async expect(pattern: RegExp): Promise<RegExpExecArray> {
      const signal = AbortSignal.timeout(60_000);
      for (;;) {
        const found = pattern.exec(shown.slice(seen));
        if (found) {
          seen += found.index + found[0].length;
          return found;
        }
        await once(child.stdout, "data", { signal }).catch(() => {
          throw new Error(`${pattern} never came; the terminal shows ${JSON.stringify(shown.slice(seen))}`);
        });
      }
    },
  };
}
