// Which optional sections a program uses. This reads words, not syntax, and so errs on the side of keeping.

import { FEATURES, OPTIONAL, type Section } from "./sections.ts";

/** Only comments on lines of their own, since any other `//` may be part of a string or a pattern. */
const COMMENTS = /^[ \t]*(?:\/\/.*|\/\*(?:(?!\*\/).|\r?\n(?=[ \t]*\*))*\*\/)/gm;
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
const COMPUTED_MESSAGES = /\bmessages\s*[:=]\s*(?:await\s+)?[\w.]+\(/;

function found(text: string, pattern: RegExp): string[] {
  return Array.from(text.matchAll(pattern), (match) => match.slice(1).join(""));
}

function namesIn(lists: readonly string[]): string[] {
  return lists.flatMap((list) => list.match(/[\w$]+/g) ?? []);
}

/** The names that the program may take from the library. `*` stands for any. */
function importsOf(code: string): string[] {
  const named = namesIn(found(code, IMPORTED));
  if (!WHOLE_MODULE.test(code)) return named;
  const namespaces = found(code, /\*\s*as\s+(\w+)\s+from\s*["'][^"']*CommandLine/gi);
  const members = namespaces.flatMap((name) => membersOf(name, code));
  return [...named, ...members, ...found(code, /\.(\w+)|\[["'`](\w+)/g), ...namesIn(found(code, TAKEN_APART))];
}

/** What the program reads of the object `name`, with `*` where it indexes the object or hands it on. */
function membersOf(name: string, code: string): string[] {
  const rest = code.replace(IMPORTED, "");
  const word = `(?<![\\w$-])${name.replaceAll("$", "\\$")}`;
  const isHandedOn = new RegExp(
    `${word}(?:\\?\\.)?\\[|(?:[=>(,:{[.]|\\breturn)\\s*${word}\\s*(?:[;,)}\\]]|$|as\\b)`,
    "m",
  );
  return [...found(rest, new RegExp(`${word}\\s*\\??\\.\\s*(\\w+)`, "g")), ...(isHandedOn.test(rest) ? ["*"] : [])];
}

/** The keys of the table that `start` opens in a section, which are `depth` spaces in. */
function keysOfTable({ text }: Section, start: string, depth: number): string[] {
  const tables = text.match(new RegExp(`^ *${start} \\{$[^]*?^ {${depth - 2}}\\}`, "gm")) ?? [];
  return found(tables.join("\n"), new RegExp(`^ {${depth}}(\\w+):`, "gm"));
}

export function sectionsUsedBy(texts: readonly string[]): Section[] {
  const code = texts.join("\n").replace(COMMENTS, "");
  const imports = importsOf(code);
  const keys = KEYS.flatMap((pattern) => found(code.replace(IMPORTED, ""), pattern));
  const types = ["Type", ...found(code, /\bType(?:\s+as|\s*:)\s+([\w$]+)/g)].flatMap((name) => membersOf(name, code));
  const messages = COMPUTED_MESSAGES.test(code) ? ["*"] : keys;
  const meets = (used: readonly string[], offered: readonly string[]): boolean =>
    offered.some((name) => used.includes(name) || used.includes("*"));
  return OPTIONAL.filter(
    (section) =>
      meets(imports, found(section.text, /^export function (\w+)/gm)) ||
      meets(keys, FEATURES[section.name]?.keys ?? []) ||
      meets(types, keysOfTable(section, "types:", 4)) ||
      meets(messages, keysOfTable(section, "const \\w+_MESSAGES =", 2)),
  );
}
