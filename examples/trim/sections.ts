// The sections of CommandLine.ts, and which of them need which.

import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export interface Section {
  readonly title: string;
  /** What `--keep` calls it. */
  readonly name: string;
  readonly isOptional: boolean;
  /** The titles of the optional sections that it cannot do without. */
  readonly needs: readonly string[];
  readonly text: string;
}

/** For each optional section: what it gives, and the settings and methods with which a program asks for that. */
export const FEATURES: Readonly<Record<string, { readonly gives: string; readonly keys?: readonly string[] }>> = {
  paths: { gives: "The home directory and file names, which others need" },
  files: { gives: "Reading files, which others need" },
  "more-value-types": { gives: "Type.path, date, duration, bytes, url, regexp and bigint" },
  "argument-files": { gives: "@file arguments, and splitWords", keys: ["argumentFiles"] },
  "config-readers": { gives: "The formats that config-files needs" },
  "config-entries": { gives: "The keys and values that config-files needs" },
  "config-files": { gives: "config, for JSON, .env and INI files", keys: ["config"] },
  // Users name their own files, so any program with `config` may meet TOML.
  toml: { gives: "config, for TOML files too", keys: ["config"] },
  prompts: { gives: "prompt, promptOnly and prompts", keys: ["prompt", "promptOnly", "prompts"] },
  loading: { gives: "Subcommands that load on demand", keys: ["load"] },
  shells: { gives: "The scripts that completion needs" },
  completion: { gives: "Tab completion: completionOption and complete" },
  pages: { gives: "manPage and markdown" },
  unparse: { gives: "unparse, from values back to words" },
  explain: { gives: "explain, which tells each value's source" },
  calls: { gives: "Input as JSON: inputOption and jsonSchema" },
};

function readSection(text: string): Section {
  const [, title = "", optional] = /^\/\/ === (.+?)( \(optional\))? =+$/m.exec(text) ?? [];
  const needs = /^\/\/ Needs: (.+)\.$/m.exec(text)?.[1]?.split(", ") ?? [];
  return { title, name: title.toLowerCase().replaceAll(" ", "-"), isOptional: optional !== undefined, needs, text };
}

export const ORIGINAL = fileURLToPath(new URL("../../CommandLine.ts", import.meta.url));
export const SMALL_ORIGINAL = fileURLToPath(new URL("../../small/CommandLine.ts", import.meta.url));

const source = readFileSync(ORIGINAL, "utf8").replaceAll("\r\n", "\n");
const [header = "", ...texts] = source.split(/^(?=\/\/ === )/m);

export const HEADER = header;
export const SECTIONS = texts.map(readSection);
export const OPTIONAL = SECTIONS.filter(({ isOptional }) => isOptional);

/** These sections and those that they need, in the order of the file. */
export function withNeeded(wanted: readonly Section[]): Section[] {
  const isKept = (section: Section): boolean =>
    wanted.includes(section) || OPTIONAL.some((other) => other.needs.includes(section.title) && isKept(other));
  return OPTIONAL.filter(isKept);
}
