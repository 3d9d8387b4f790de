// The text of a copy: making today's, and telling what an existing one has and whether it has been edited.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { VERSION } from "../../CommandLine.ts";
import { HEADER, OPTIONAL, ORIGINAL, SECTIONS, type Section, SMALL_ORIGINAL } from "./sections.ts";

/** The small edition, or the optional sections beside the core. */
export type Edition = "small" | readonly Section[];

/** For each earlier release: the digests of its plain files, and how many optional sections it has. */
const RELEASES: Readonly<Record<string, { readonly digests: readonly string[]; readonly sections: number }>> = {
  "1.0.0": { digests: ["b39cf656817185ede74664cff4b91096"], sections: 0 },
  "1.1.0": { digests: ["94cb5f7d0020ed2097f350e5e836c4ec"], sections: 12 },
  "1.2.0": { digests: ["c465e87d92a1c76862e47e54420d2fd3"], sections: 15 },
  "1.3.0": { digests: ["3d1864af74b7728f4d0b23b333a24628", "5d37df3e9aa90030b971517d3623471a"], sections: 15 },
};

/** A compiler keeps the stamp of the TypeScript, so the JavaScript that `trim` writes has one under another title. */
const STAMP = /(?<=^ \* Stamp(?: of the JavaScript)?, which shows edits: )\w+$/m;
const JAVASCRIPT_TITLE = " * Stamp of the JavaScript,";
/** The first line of the file, in each release. */
const FIRST_LINE = /^(?:\/\/ CommandLine\.ts, the |\/\/ This file is vendored code|\/\*\*\n \* CommandLine\.ts: )/m;

/** A file's text, whichever line endings and byte-order mark an editor, git or a shell has given it. */
export function textOf(path: string): string {
  const bytes = readFileSync(path);
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf16le" : "utf8");
  return text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n");
}

function digestOf(text: string): string {
  return createHash("sha256").update(text.replace(STAMP, "")).digest("hex").slice(0, 32);
}

/** Makes the stamp in the header fit the text. */
function stamped(text: string): string {
  return text.replace(STAMP, digestOf(text));
}

export function stampedAsJavaScript(text: string): string {
  return stamped(text.replace(" * Stamp,", JAVASCRIPT_TITLE));
}

export function copyOf(edition: Edition): string {
  const text = (edition === "small" ? textOf(SMALL_ORIGINAL) : coreWith(edition))
    // Below the directive for the whole file, Biome would warn that its others have no effect.
    .replace(/^ *\/\/ biome-ignore .*\n/gm, "")
    .replace("// deno-lint", "// biome-ignore-all lint: vendored code\n$&")
    .replace(" */\n\n/** The version", " * Stamp, which shows edits: 0\n$&");
  return stamped(`${text.trimEnd()}\n`);
}

function coreWith(kept: readonly Section[]): string {
  const list = ` *   Optional      ${kept.map(({ title }) => title).join(", ") || "none"}\n`;
  const trimmed = HEADER.replace(/^ \* {3}Optional .*\n(?: \* {4,}.*\n)*/m, list).replace(
    "To upgrade,",
    "This copy is trimmed. $&",
  );
  const body = SECTIONS.filter((section) => !section.isOptional || kept.includes(section)).map(({ text }) => text);
  return (kept.length < OPTIONAL.length ? trimmed : HEADER) + body.join("");
}

/** Whether a text holds a copy of any release, trimmed, compiled or reformatted. It may hold a program too. */
export function holdsCopy(text: string): boolean {
  return /^export (?:declare )?const VERSION\b/m.test(text) && /^export (?:declare )?class CommandLine\b/m.test(text);
}

/** Whether a text is a copy, with no code before it. */
export function isCopy(text: string): boolean {
  const code = text.replace(/^(?:\s+|\/\/.*|\/\*[\s\S]*?\*\/)*/, "");
  return holdsCopy(code) && /^export (?:declare )?const VERSION\b/.test(code);
}

function versionOf(copy: string): string {
  return /^export const VERSION\b.*?(\d+\.\d+\.\d+)/m.exec(copy)?.[1] ?? "";
}

/** What today's copy of the same kind has. One that had every section gets every section. */
export function editionOf(copy: string): Edition {
  if (/^\/\/ CommandLine\.ts, the small edition/m.test(copy)) return "small";
  const titles = Array.from(copy.matchAll(/^\/\/ === (.+?) \(optional\) =/gm), ([, title]) => title);
  // A copy that has lost its comments cannot tell, and then loses nothing.
  const hadAll = titles.length === RELEASES[versionOf(copy)]?.sections || !/^\/\/ === /m.test(copy);
  return OPTIONAL.filter(({ title }) => hadAll || titles.includes(title));
}

/** Whether a copy is sure to be as a release, or its `trim`, wrote it. */
export function isUntouched(copy: string): boolean {
  const [stamp] = STAMP.exec(copy) ?? [];
  if (stamp) return stamp === digestOf(copy);
  const plain = RELEASES[versionOf(copy)]?.digests ?? [ORIGINAL, SMALL_ORIGINAL].map((path) => digestOf(textOf(path)));
  return plain.includes(digestOf(copy));
}

/** Why a copy may be replaced only with `--force`, if that is so. One that is merely in doubt needs none. */
export function objectionTo(copy: string, isJavaScript: boolean): string | undefined {
  const version = versionOf(copy);
  if (version.localeCompare(VERSION, "en", { numeric: true }) > 0) return `it is of a newer release, ${version}`;
  if (isUntouched(copy)) return undefined;
  if (!isCopy(copy) || copy.search(FIRST_LINE) > 0) return "it has lines of its own above the header";

  // JavaScript with no stamp of its own may be a compiler's.
  if (isJavaScript && !copy.includes(JAVASCRIPT_TITLE)) return undefined;
  if (STAMP.test(copy)) return "it has been edited";
  // These releases stamped nothing, and their own commands replace what they trimmed.
  if (/^1\.[12]\./.test(version) && /^ \* This copy is trimmed\./m.test(copy)) return undefined;
  return `it differs from its release${version && `, ${version}`}`;
}
