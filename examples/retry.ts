// Runs a program until it succeeds. It needs only the small edition, and runs the same on the whole file.
//   retry -n 5 --wait curl --fail https://example.org
//   retry --on 75 111 --wait=0.2 npm test -- --bail
// A later option replaces an earlier one, so an alias such as `retry -n 5` can still be given `-n 2`.

import { spawnSync } from "node:child_process";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { CommandLine, Exit, Option, Type } from "../small/CommandLine.ts";

/** Runs a program on this terminal, and gives its exit code as a shell would. */
function exitCodeOf(program: string, args: string[]): number {
  if (program === "") throw new Exit(127, "retry: the program's name is empty");
  const { status, signal, error } = spawnSync(program, args, { stdio: "inherit" });
  if (error)
    throw new Exit(127, `retry: cannot run ${JSON.stringify(program)}: ${"code" in error ? error.code : error}`);
  // A signal means that somebody wants it stopped, so there is no further try.
  if (signal) throw new Exit(128 + constants.signals[signal]);
  return status ?? 1;
}

await new CommandLine({
  name: "retry",
  description: "Run a program until it succeeds.",
  syntax: { repeats: "last", stopAtPositional: true },
  options: {
    tries: Option.value(["-n", "--tries"], { type: Type.integer({ min: 1 }), default: 3, label: "n" }),
    wait: Option.value(["-w", "--wait"], {
      type: Type.number({ min: 0, max: 86400 }),
      implied: 1,
      default: 0,
      label: "seconds",
      description: "Pause between tries; 1 second if given alone",
    }),
    codes: Option.list("--on", {
      type: Type.integer(),
      arity: [1, Infinity],
      label: "code",
      description: "Try again only after these exit codes. End them with another option, or --",
    }),
    program: Option.positional(),
    args: Option.rest({ description: "Passed on untouched" }),
  },
  async run({ tries, wait, codes, program, args }, { stderr }) {
    for (let attempt = 1; ; attempt++) {
      const exitCode = exitCodeOf(program, args);
      const isWorthRetrying = exitCode !== 0 && (codes.length === 0 || codes.includes(exitCode));
      if (!isWorthRetrying || attempt === tries) throw new Exit(exitCode);

      stderr(`retry: try ${attempt} of ${tries} ended with ${exitCode}\n`);
      await sleep(wait * 1000);
    }
  },
}).main();
