// How trim says that it will not go on: in one line.

import { Exit } from "../../CommandLine.ts";

/** A path or other text of the user's, in quotes and with its control characters escaped. */
export function shown(text: string): string {
  return JSON.stringify(text);
}

export function refuse(message: string, exitCode = 2): never {
  throw new Exit(exitCode, `trim: ${message}`);
}
