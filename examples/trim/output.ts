// Finding and writing a copy, as TypeScript or JavaScript, without harm to any file that is there.

import * as fs from "node:fs";
import module from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import { doubtAbout, isCopy, stamped, textOf } from "./copies.ts";
import { refuse, shown } from "./refusals.ts";
import { ORIGINAL, SMALL_ORIGINAL } from "./sections.ts";

const typedPath = (path: string): string => path.replace(/js$/, "ts");

function cannotWrite(path: string, reason: string, exitCode?: number): never {
  return refuse(`cannot write ${shown(path)}: ${reason}`, exitCode);
}

/** Whether the nearest package.json makes Node read a `.js` file in this folder as CommonJS. */
export function isInCommonJs(folder: string): boolean {
  const path = join(folder, "package.json");
  if (!fs.existsSync(path)) return dirname(folder) !== folder && isInCommonJs(dirname(folder));
  try {
    return JSON.parse(fs.readFileSync(path, "utf8").trim()).type !== "module";
  } catch {
    return refuse(`cannot tell the kind of package: ${shown(path)} is not valid JSON`);
  }
}

function withoutTypes(source: string, path: string): string {
  const { stripTypeScriptTypes: strip } = module as { stripTypeScriptTypes?: (source: string) => string };
  // Node warns that this function is experimental, which is nothing that the user could act on.
  process.removeAllListeners("warning");
  const lines = strip?.(source).split("\n");
  if (lines?.length !== source.split("\n").length) {
    cannotWrite(path, "this runtime cannot strip types; run trim on Node 22.18 or later, or write a .ts or .mts file");
  }
  // Types become spaces, which every start would have to read.
  return stamped(lines.map((line) => line.trimEnd()).join("\n"));
}

/** The text of the copy at a path, or "" if there is none. */
function copyAt(path: string): string {
  const text = fs.statSync(path, { throwIfNoEntry: false })?.isFile() ? textOf(path) : "";
  return isCopy(text) ? text : "";
}

/** The copy to upgrade: its text, as TypeScript if that is there, and its path, as JavaScript if that is there. */
export function existingCopy(path: string): { path: string; text: string } {
  if (!fs.existsSync(path)) refuse(`cannot upgrade ${shown(path)}: there is no such file`);
  const own = copyAt(path) || refuse(`cannot upgrade ${shown(path)}: it is not a copy of CommandLine.ts`);
  const plain = path.replace(/ts$/, "js");
  return { path: copyAt(plain) ? plain : path, text: copyAt(typedPath(path)) || own };
}

/** The file that writing to a path would change, once it is sure that this is nothing but a copy. */
function replaceable(path: string): string {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (!stats) return path;
  const originals = [ORIGINAL, SMALL_ORIGINAL].map((one) => fs.statSync(one));
  if (originals.some(({ ino, dev }) => stats.ino === ino && stats.dev === dev)) cannotWrite(path, "it is the original");
  if (!stats.isFile()) cannotWrite(path, "it is not a file");
  const text = textOf(path);
  if (text.trim() !== "" && !isCopy(text)) cannotWrite(path, "it is not a copy of CommandLine.ts; move it away first");
  fs.accessSync(path, fs.constants.W_OK);
  return fs.realpathSync(path);
}

/** JavaScript is made from the TypeScript beside it, perhaps by a compiler, and so counts only where it is alone. */
function refuseIfEdited(path: string): void {
  const typed = copyAt(typedPath(path));
  const source = typed ? typedPath(path) : path;
  const copy = typed || copyAt(path);
  const doubt = copy && doubtAbout(copy);
  if (doubt) cannotWrite(source, `${doubt}; save your changes, and then replace it with --force`);
}

/** Writes the copy, and for JavaScript its TypeScript beside it. Returns the paths. */
export function writeCopy(path: string, source: string, isForced: boolean): string[] {
  const folder = resolve(dirname(path));
  if (!fs.existsSync(folder)) cannotWrite(path, "there is no such folder");
  if (path.endsWith(".js") && isInCommonJs(fs.realpathSync(folder))) {
    cannotWrite(path, `its package is CommonJS, and the copy is an ES module; name it ${basename(path, ".js")}.mjs`);
  }
  const paths = [...new Set([typedPath(path), path])];
  try {
    const targets = paths.map(replaceable);
    if (!isForced) refuseIfEdited(path);
    replaceAll(targets, path === typedPath(path) ? [source] : [source, withoutTypes(source, path)]);
  } catch (error) {
    const [, reason] = getSystemErrorMap().get((error as { errno?: number }).errno ?? 0) ?? [];
    if (reason) cannotWrite(path, reason, 1);
    throw error;
  }
  return paths.reverse();
}

/** A full disk fails on the drafts, while the old files are still whole. */
function replaceAll(targets: readonly string[], texts: readonly string[]): void {
  const draftOf = (target: string): string => `${target}.${process.pid}.tmp`;
  try {
    for (const [index, target] of targets.entries()) fs.writeFileSync(draftOf(target), texts[index] ?? "");
    for (const target of targets) fs.renameSync(draftOf(target), target);
  } finally {
    for (const draft of targets.map(draftOf).filter(fs.existsSync)) fs.rmSync(draft);
  }
}
