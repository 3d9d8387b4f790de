// Hands an unknown command to the program notes-<name>, as git does.

import { spawnSync } from "node:child_process";
import { Exit, type RunContext, UsageError } from "../../CommandLine.ts";
import { bookPath } from "./book.ts";

export function runExternal(name: string, words: string[], { get }: RunContext): never {
  const env = { ...process.env, NOTES_BOOK: get(bookPath) };
  // A name with a slash would be a path, and not a program on the PATH.
  const outcome = /^[\w-]+$/.test(name) ? spawnSync(`notes-${name}`, words, { env, stdio: "inherit" }) : undefined;
  if (!outcome || outcome.error)
    throw new UsageError([{ code: "unknown-command", message: `unknown command '${name}'` }]);
  throw new Exit(outcome.status ?? 1);
}
