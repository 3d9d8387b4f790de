// Finding the files of a program: those at a path, and all that they import by a relative path.

import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isCopy } from "./sections.ts";

const SCRIPT = /\.(?:[cm]?[jt]sx?|vue|svelte|astro)$/;
const SKIPPED = ["node_modules", ".git"];
const RELATIVE_IMPORT = /\b(?:from|import|require)[\s(]*(?:\/\*.*?\*\/\s*)?["'`](\.[^"'`$\n]*)(\$|["'`]\s*\+)?/g;
const ENDINGS = ["ts", "tsx", "mts", "cts", "js", "jsx", "mjs", "cjs", "json"];

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    // A link that leads nowhere is no part of the program, but a file that may not be read could be.
    if ((error as { code?: string }).code === "EACCES") throw error;
    return undefined;
  }
}

/** The files that an import may stand for. TypeScript lets `./a.js` name `a.ts`, and bundlers need no ending. */
function filesFor(path: string): string[] {
  const stems = [path.replace(SCRIPT, ""), path, join(path, "index")];
  const paths = [path, ...stems.flatMap((stem) => ENDINGS.map((ending) => `${stem}.${ending}`))];
  return paths.filter((one) => statsOf(one)?.isFile());
}

function textOf(path: string): string {
  const bytes = readFileSync(path);
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8");
}

/** A file with no ending is a script if its first line says so. */
function isScript(path: string): boolean {
  return SCRIPT.test(path) || (!basename(path).includes(".") && /^#!.*\b(?:node|tsx|bun|deno)\b/.test(textOf(path)));
}

/** The texts of the program at a file or folder, without copies of the library. */
export function readProgram(start: string): string[] {
  const texts: string[] = [];
  // A set also visits what is added while it is gone through.
  const paths = new Set([realpathSync(start)]);
  const add = (path: string): void => void paths.add(realpathSync(path));
  for (const path of paths) {
    if (statsOf(path)?.isDirectory()) {
      for (const name of readdirSync(path).filter((one) => !SKIPPED.includes(one))) {
        const stats = statsOf(join(path, name));
        if (stats?.isDirectory() || (stats?.isFile() && isScript(join(path, name)))) add(join(path, name));
      }
      continue;
    }
    const text = textOf(path);
    const isCompiledCopy = basename(path).startsWith("CommandLine.") && /\bclass CommandLine\b/.test(text);
    if (isCompiledCopy || isCopy(text)) continue;
    texts.push(text);
    for (const [, specifier = "", isComputed] of text.matchAll(RELATIVE_IMPORT)) {
      if (specifier.includes("node_modules/")) continue;
      // `./commands/${name}.ts` may be any file of its folder.
      const target = resolve(dirname(path), isComputed ? specifier.replace(/[^/]*$/, "") : specifier);
      if (isComputed && statsOf(target)) add(target);
      else filesFor(target).forEach(add);
    }
  }
  return texts;
}
