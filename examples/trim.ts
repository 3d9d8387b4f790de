// Prints a smaller copy of CommandLine.ts: its core, and only the optional sections that you ask for.
//   trim > ../my-app/CommandLine.ts
//   trim --keep config-files,completion > ../my-app/CommandLine.ts

import { readFileSync } from "node:fs";
import { CommandLine, Option, Type } from "../CommandLine.ts";

interface Section {
  readonly title: string;
  readonly isOptional: boolean;
  /** The titles of the optional sections that it cannot do without. */
  readonly needs: readonly string[];
  readonly text: string;
}

function readSection(text: string): Section {
  const [, title = "", optional] = /^\/\/ === (.+?)( \(optional\))? =+$/m.exec(text) ?? [];
  const needs = /^\/\/ Needs: (.+)\.$/m.exec(text)?.[1]?.split(", ") ?? [];
  return { title, isOptional: optional !== undefined, needs, text };
}

const source = readFileSync(new URL("../CommandLine.ts", import.meta.url), "utf8").replaceAll("\r\n", "\n");
const [header = "", ...texts] = source.split(/^(?=\/\/ === )/m);
const sections = texts.map(readSection);

const nameOf = ({ title }: Section): string => title.toLowerCase().replaceAll(" ", "-");
const optional = Object.fromEntries(sections.filter(({ isOptional }) => isOptional).map((one) => [nameOf(one), one]));

function withNeeded(section: Section): Section[] {
  return [section, ...sections.filter(({ title }) => section.needs.includes(title)).flatMap(withNeeded)];
}

/** The header lists the sections that are left, and tells how to make the same copy of the next release. */
function headerFor(asked: readonly Section[], kept: readonly Section[]): string {
  const keep = asked.length > 0 ? ` --keep ${asked.map(nameOf).join(",")}` : "";
  const titles = kept.filter(({ isOptional }) => isOptional).map(({ title }) => title);
  const list = ` *   Optional      ${titles.join(", ") || "none"}\n`;
  const origin = ` *\n * This copy is trimmed. To upgrade, run in the new release:\n *   node examples/trim.ts${keep}\n`;
  return header.replace(/^ \* {3}Optional .*\n(?: \* {4,}.*\n)*/m, list + origin);
}

await new CommandLine({
  name: "trim",
  description: "Print a copy of CommandLine.ts with only the optional sections that you need.",
  options: {
    keep: Option.list("--keep", {
      type: Type.choice(optional),
      split: ",",
      label: "name",
      description: "Sections to keep, with those that they need",
    }),
  },
  run({ keep }, { stdout }) {
    const wanted = keep.flatMap(withNeeded);
    const kept = sections.filter((section) => !section.isOptional || wanted.includes(section));
    stdout(`${[headerFor([...new Set(keep)], kept), ...kept.map(({ text }) => text)].join("").trimEnd()}\n`);
  },
}).main();
