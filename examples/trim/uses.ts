// Which optional sections a program uses. This reads words, not syntax, and so errs on the side of keeping.

import { codeOf, lineAt, placeIn, type Source, without } from "./program.ts";
import { FEATURES, OPTIONAL, type Section } from "./sections.ts";

/** The braces of `import { a, b as c } from`, and of `const { a, b: c } = require(...)`. */
const IMPORTED = /\{([^{}]*)\}\s*(?:from\s*["']|=\s*(?:require|await\s+import)\s*\()/g;
const TAKEN_APART = /\{([^{}]*)\}\s*(?:=(?![=>])|\)\s*=>)/g;
/** An import that does not say which names it takes. */
const WHOLE_MODULE = /\b(?:import|export)\s*\*|\b(?:import|require)\s*\(|\bimport\s+\w+\s+from\s*["']\./;
/** The ways to write a key: `{ name: ... }` and `{ name }`, `{ name() {} }`, `.name`, and `"name"`. */
const KEYS = [
  /(?:[{,]|\*\/|\/\/.*\n)\s*(\w+)(?=\s*[:,}/])/g,
  /(?:[{,]|\*\/|\/\/.*\n)\s*(?:(?:async|get)\s+)?(\w+)(?=\s*\((?:[^()]|\([^()]*\))*\)\s*[{:])/g,
  /(?<!\.)\.(\w+)/g,
  /["'`](\w+)["'`]/g,
];
/** `messages` from a call, such as `JSON.parse(...)`, whose keys are not in the program. */
const COMPUTED_MESSAGES = /\bmessages\s*[:=]\s*(?:await\s+)?[\w.]+\(/g;

/** A word of the program, at an offset in some form of its code. `*` stands for any word. */
interface Word {
  readonly name: string;
  readonly code: string;
  readonly offset: number;
}

/** The words that a pattern captures. One that captures nothing finds `*`. */
function found(code: string, pattern: RegExp): Word[] {
  return Array.from(code.matchAll(pattern)).flatMap((match) => {
    const captured = match.slice(1).join("");
    const start = match.index + match[0].lastIndexOf(captured);
    if (match.length === 1) return { name: "*", code, offset: match.index };
    return Array.from(captured.matchAll(/[\w$]+/g), ({ 0: name, index }) => ({ name, code, offset: start + index }));
  });
}

/** The names that the program may take from the library. `body` is the code without its lists of imports. */
function importsOf(code: string, body: string): Word[] {
  const named = found(code, IMPORTED);
  if (!WHOLE_MODULE.test(code)) return named;
  const namespaces = found(code, /\*\s*as\s+(\w+)\s+from\s*["'][^"']*CommandLine/gi);
  const members = namespaces.flatMap(({ name }) => membersOf(name, body));
  return [...named, ...members, ...found(code, /\.(\w+)|\[["'`](\w+)/g), ...found(code, TAKEN_APART)];
}

/** What the program reads of the object `name`, with `*` where it indexes the object or hands it on. */
function membersOf(name: string, body: string): Word[] {
  const word = `(?<![\\w$-])${name.replaceAll("$", "\\$")}`;
  const handedOn = `${word}(?:\\?\\.)?\\[|(?:[=>(,:{[.]|\\breturn)\\s*${word}\\s*(?:[;,)}\\]]|$|as\\b)`;
  return [...found(body, new RegExp(`${word}\\s*\\??\\.\\s*(\\w+)`, "g")), ...found(body, new RegExp(handedOn, "gm"))];
}

/** The keys of the table that `start` opens in a section, which are `depth` spaces in. */
function keysOfTable({ text }: Section, start: string, depth: number): string[] {
  const tables = text.match(new RegExp(`^ *${start} \\{$[^]*?^ {${depth - 2}}\\}`, "gm")) ?? [];
  return tables.join("\n").match(new RegExp(`(?<=^ {${depth}})\\w+(?=:)`, "gm")) ?? [];
}

/** The first of the words that is among the offered names. */
function firstAmong(words: readonly Word[], offered: readonly string[]): Word | undefined {
  return words.find(({ name }) => offered.includes(name) || (name === "*" && offered.length > 0));
}

/** The file and line of a word, which has been found in all the files' code, joined by line breaks. */
function placeOf({ code, offset }: Word, sources: readonly Source[]): string {
  let line = lineAt(code, offset);
  for (const source of sources) {
    const count = lineAt(source.text, Infinity);
    if (line <= count) return placeIn(source, line);
    line -= count;
  }
  return "";
}

/** Each section that the program uses, with a place where it does. */
export function sectionsUsedBy(sources: readonly Source[]): Map<Section, string> {
  // A name that one file gives to `Type` may be used in another.
  const code = sources.map(codeOf).join("\n");
  const body = without(IMPORTED, code);
  const imports = importsOf(code, body);
  const keys = KEYS.flatMap((pattern) => found(body, pattern));
  const typeNames = ["Type", ...found(code, /\bType(?:\s+as|\s*:)\s+([\w$]+)/g).map(({ name }) => name)];
  const types = typeNames.flatMap((name) => membersOf(name, body));
  const messages = [...keys, ...found(code, COMPUTED_MESSAGES)];
  const uses = new Map<Section, string>();
  for (const section of OPTIONAL) {
    const word =
      firstAmong(imports, section.text.match(/(?<=^export function )\w+/gm) ?? []) ??
      firstAmong(keys, FEATURES[section.name]?.keys ?? []) ??
      firstAmong(types, keysOfTable(section, "types:", 4)) ??
      firstAmong(messages, keysOfTable(section, "const \\w+_MESSAGES =", 2));
    if (word) uses.set(section, placeOf(word, sources));
  }
  return uses;
}
