// Finding and writing a copy, as TypeScript or JavaScript, without harm to any file that is there.

import * as fs from "node:fs";
import module from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import { holdsCopy, isUntouched, objectionTo, stampedAsJavaScript, textOf } from "./copies.ts";
import { refuse, shown } from "./refusals.ts";
import { type Defer, replaceAll, targetOf } from "./replacing.ts";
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
  return stampedAsJavaScript(lines.map((line) => line.trimEnd()).join("\n"));
}

/** The text of the copy at a path, or "" if there is none. */
function copyAt(path: string): string {
  const text = fs.statSync(path, { throwIfNoEntry: false })?.isFile() ? textOf(path) : "";
  return holdsCopy(text) ? text : "";
}

/** The copy to upgrade: its text, as TypeScript if that is there, and its path, as JavaScript if that is there. */
export function existingCopy(path: string): { path: string; text: string } {
  if (!fs.existsSync(path)) refuse(`cannot upgrade ${shown(path)}: there is no such file`);
  const own = copyAt(path) || refuse(`cannot upgrade ${shown(path)}: it is not a copy of CommandLine.ts`);
  const plain = path.replace(/ts$/, "js");
  return { path: copyAt(plain) ? plain : path, text: copyAt(typedPath(path)) || own };
}

/** Refuses a path unless it has nothing, or a copy that may be replaced. */
function checkReplaceable(path: string): void {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  const originals = [ORIGINAL, SMALL_ORIGINAL].map((one) => fs.statSync(one));
  if (originals.some(({ ino, dev }) => stats.ino === ino && stats.dev === dev)) cannotWrite(path, "it is the original");
  if (!stats.isFile()) cannotWrite(path, "it is not a file");
  const text = textOf(path);
  if (text.trim() !== "" && !holdsCopy(text))
    cannotWrite(path, "it is not a copy of CommandLine.ts; move it away first");
  fs.accessSync(path, fs.constants.W_OK);
}

function checkUnedited(path: string): void {
  const copy = copyAt(path);
  const objection = copy && objectionTo(copy, path !== typedPath(path));
  if (objection) cannotWrite(path, `${objection}; to replace it and keep the old one beside it, add --force`);
}

function mayBeEdited(path: string): boolean {
  const copy = copyAt(path);
  return copy !== "" && !isUntouched(copy);
}

/** What `writeCopy` has done: the paths that it wrote, and those under which it kept what was there. */
interface Written {
  readonly paths: readonly string[];
  readonly kept: readonly string[];
}

/** Writes the copy, and for JavaScript its TypeScript beside it. */
export async function writeCopy(path: string, source: string, isForced: boolean, defer: Defer): Promise<Written> {
  const folder = resolve(dirname(path));
  if (!fs.existsSync(folder)) cannotWrite(path, "there is no such folder");
  if (path.endsWith(".js") && isInCommonJs(fs.realpathSync(folder))) {
    cannotWrite(path, `its package is CommonJS, and the copy is an ES module; name it ${basename(path, ".js")}.mjs`);
  }
  const paths = [...new Set([typedPath(path), path])];
  try {
    paths.forEach(checkReplaceable);
    if (!isForced) paths.forEach(checkUnedited);
    const changes = paths.map((one) => ({
      target: targetOf(one),
      text: one === typedPath(one) ? source : withoutTypes(source, one),
      keepsOld: mayBeEdited(one),
    }));
    return { paths: paths.reverse(), kept: await replaceAll(changes, defer) };
  } catch (error) {
    const [, reason] = getSystemErrorMap().get((error as { errno?: number }).errno ?? 0) ?? [];
    if (reason) cannotWrite(path, reason, 1);
    throw error;
  }
}
