// Writing a copy, as TypeScript or JavaScript, without harm to any file that is there.

import * as fs from "node:fs";
import module from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { UsageError } from "../../CommandLine.ts";
import { isCopy, ORIGINAL, SMALL_ORIGINAL } from "./sections.ts";

function refuse(path: string, reason: string): never {
  throw new UsageError(`cannot write ${JSON.stringify(path)}: ${reason}`);
}

/** Whether the nearest package.json makes Node read a `.js` file in this folder as CommonJS. */
export function isInCommonJs(folder: string): boolean {
  const path = join(folder, "package.json");
  if (!fs.existsSync(path)) return dirname(folder) !== folder && isInCommonJs(dirname(folder));
  try {
    return JSON.parse(fs.readFileSync(path, "utf8").trim()).type !== "module";
  } catch {
    throw new UsageError(`cannot tell the kind of package: ${JSON.stringify(path)} is not valid JSON`);
  }
}

function withoutTypes(source: string, path: string): string {
  const { stripTypeScriptTypes: strip } = module as { stripTypeScriptTypes?: (source: string) => string };
  // Node warns that this function is experimental, which is nothing that the user could act on.
  process.removeAllListeners("warning");
  const lines = strip?.(source).split("\n");
  if (lines?.length !== source.split("\n").length) {
    refuse(path, "this runtime cannot strip types; run trim on Node 22.18 or later, or write a .ts or .mts file");
  }
  // Types become spaces, which every start would have to read.
  return lines.map((line) => line.trimEnd()).join("\n");
}

/** The file that writing to a path would change, once it is sure that nothing is lost with that. */
function replaceable(path: string): string {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (!stats) return path;
  const originals = [ORIGINAL, SMALL_ORIGINAL].map((one) => fs.statSync(one));
  if (originals.some(({ ino, dev }) => stats.ino === ino && stats.dev === dev)) refuse(path, "it is the original");
  if (!stats.isFile()) refuse(path, "it is not a file");
  const text = fs.readFileSync(path, "utf8");
  if (text.trim() !== "" && !isCopy(text)) refuse(path, "it is not a copy of CommandLine.ts; move it away first");
  fs.accessSync(path, fs.constants.W_OK);
  return fs.realpathSync(path);
}

/** Writes the copy, and for JavaScript its TypeScript beside it. Returns the paths. */
export function writeCopy(path: string, source: string): string[] {
  const folder = resolve(dirname(path));
  if (!fs.existsSync(folder)) refuse(path, "there is no such folder");
  if (path.endsWith(".js") && isInCommonJs(fs.realpathSync(folder))) {
    refuse(path, `its package is CommonJS, and the copy is an ES module; name it ${basename(path, ".js")}.mjs`);
  }
  const typed = path.replace(/js$/, "ts");
  const paths = [...new Set([path, typed])];
  const files = paths.map((one) => {
    const target = replaceable(one);
    return { target, draft: `${target}.${process.pid}.tmp`, text: one === typed ? source : withoutTypes(source, one) };
  });
  try {
    // A full disk fails here, while the old copy is still whole.
    for (const { draft, text } of files) fs.writeFileSync(draft, text);
    for (const { draft, target } of files) fs.renameSync(draft, target);
  } finally {
    for (const { draft } of files) fs.rmSync(draft, { force: true });
  }
  return paths;
}
