// Replacing files all together or not at all, whether the disk fills up or somebody presses Ctrl-C.

import * as fs from "node:fs";
import { dirname, resolve } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Exit, type RunContext } from "../../CommandLine.ts";

export type Defer = RunContext["defer"];

interface Change {
  readonly target: string;
  readonly text: string;
  /** Whether what is there now has to be kept beside it. */
  readonly keepsOld: boolean;
}

const isThere = (path: string): boolean => fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;

/** The file that writing to a path changes: where its symbolic links lead, even if nothing is there yet. */
export function targetOf(path: string): string {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return targetOf(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}

/** `a.ts.orig`, or `a.ts.2.orig` and so on if that is taken. */
function freeNameBeside(target: string): string {
  for (let number = 1; ; number++) {
    const path = number === 1 ? `${target}.orig` : `${target}.${number}.orig`;
    if (!isThere(path)) return path;
  }
}

/** Returns the paths under which old files are kept. */
export async function replaceAll(changes: readonly Change[], defer: Defer): Promise<string[]> {
  const draftOf = (target: string): string => `${target}.${process.pid}.tmp`;
  const kept: string[] = [];
  let state: "drafting" | "replacing" | "given up" = "drafting";
  defer(() => {
    const unwanted = [...changes.map(({ target }) => draftOf(target)), ...(state === "drafting" ? kept : [])];
    for (const path of unwanted.filter(fs.existsSync)) fs.rmSync(path);
    state = "given up";
  });

  // All that can fail comes first, while the old files are still whole.
  for (const { target, text, keepsOld } of changes) {
    fs.writeFileSync(draftOf(target), text);
    if (fs.existsSync(target)) fs.chmodSync(draftOf(target), fs.statSync(target).mode);
    if (!keepsOld) continue;
    const path = freeNameBeside(target);
    fs.copyFileSync(target, path, fs.constants.COPYFILE_EXCL);
    kept.push(path);
  }

  // A signal that has come meanwhile is heard between these turns. A later one waits until all files are replaced.
  await nextTurn();
  await nextTurn();
  if (state !== "drafting") throw new Exit(130);
  state = "replacing";
  for (const { target } of changes) fs.renameSync(draftOf(target), target);
  return kept;
}
