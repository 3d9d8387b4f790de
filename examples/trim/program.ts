// Finding the files of a program: those at a path, and all that they import by a relative path.

import { readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { isCopy, textOf } from "./copies.ts";

export interface Source {
  readonly path: string;
  readonly text: string;
}

const SCRIPT = /\.(?:[cm]?[jt]sx?|vue|svelte|astro)$/;
const SKIPPED = ["node_modules", ".git"];
const RELATIVE_IMPORT = /\b(?:from|import|require)[\s(]*(?:\/\*.*?\*\/\s*)?["'`](\.[^"'`$\n]*)(\$|["'`]\s*\+)?/g;
const ALIAS_IMPORT = /\b(?:from|import|require)[\s(]*["'`]((?:@\/|~\/|#)[^"'`\n]*)/g;
/** Only comments on lines of their own, since any other `//` may be part of a string or a pattern. */
const COMMENTS = /^[ \t]*(?:\/\/.*|\/\*(?:(?!\*\/).|\n(?=[ \t]*\*))*\*\/)/gm;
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

/** A file with no ending is a script if its first line says so. */
function isScript(path: string): boolean {
  return SCRIPT.test(path) || (!basename(path).includes(".") && /^#!.*\b(?:node|tsx|bun|deno)\b/.test(textOf(path)));
}

/** The files of the program at a file or folder, without copies of the library. */
export function readProgram(start: string): Source[] {
  const sources: Source[] = [];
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
    sources.push({ path, text });
    for (const [, specifier = "", isComputed] of text.matchAll(RELATIVE_IMPORT)) {
      if (specifier.includes("node_modules/")) continue;
      // `./commands/${name}.ts` may be any file of its folder.
      const target = resolve(dirname(path), isComputed ? specifier.replace(/[^/]*$/, "") : specifier);
      if (isComputed && statsOf(target)) add(target);
      else filesFor(target).forEach(add);
    }
  }
  return sources;
}

/** Code without what a pattern matches. All else stays on its line. */
export function without(pattern: RegExp, code: string): string {
  return code.replace(pattern, (found) => found.replace(/.+/g, ""));
}

export function codeOf({ text }: Source): string {
  return without(COMMENTS, text);
}

/** `file:line`, as editors and terminals follow it. */
export function placeIn({ path }: Source, line: number): string {
  const near = relative(".", path);
  return `${(near.length < path.length ? near : path).replace(/\p{Cc}/gu, "?")}:${line}`;
}

export function lineAt(code: string, offset: number): number {
  return code.slice(0, offset).split("\n").length;
}

/** The imports that look like a path alias. Only the project's own settings know where those lead. */
export function aliasesIn(source: Source): { place: string; specifier: string }[] {
  const code = codeOf(source);
  return Array.from(code.matchAll(ALIAS_IMPORT), ({ 1: specifier = "", index }) => ({
    place: placeIn(source, lineAt(code, index)),
    specifier,
  }));
}
