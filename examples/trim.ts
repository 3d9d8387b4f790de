// Makes and upgrades copies of CommandLine.ts: the small edition, or the core with the optional sections that are wanted.
//   trim --upgrade ../my-app/CommandLine.mts
//   trim --small --out ../my-app/CommandLine.mjs
//   trim --for ../my-app --out ../my-app/CommandLine.mts
//   trim --keep config-files,completion > ../my-app/CommandLine.ts

import { realpathSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { CommandLine, formatTable, Option, Type } from "../CommandLine.ts";
import { copyOf, type Edition, editionOf } from "./trim/copies.ts";
import { existingCopy, isInCommonJs, writeCopy } from "./trim/output.ts";
import { aliasesIn, readProgram, type Source } from "./trim/program.ts";
import { refuse, shown } from "./trim/refusals.ts";
import { FEATURES, OPTIONAL, ORIGINAL, type Section, withNeeded } from "./trim/sections.ts";
import { sectionsUsedBy } from "./trim/uses.ts";

function programAt(path: string): Source[] {
  // The `--for .` of an older header meant the project, and is now run in the new release's folder.
  if (realpathSync(path) === realpathSync(dirname(ORIGINAL))) {
    refuse(`--for ${shown(path)} is this library's own folder; to upgrade a copy, run --upgrade <the copy's path>`);
  }
  const sources = readProgram(path);
  return sources.length > 0 ? sources : refuse(`there is no program at ${shown(path)}`);
}

/** For each section that `--for` keeps: the place that uses it, or the sections that need it. */
function reasonsFor(uses: ReadonlyMap<Section, string>): string {
  const kept = withNeeded([...uses.keys()]);
  const rows = kept.map((section) => {
    const needing = kept.filter(({ needs }) => needs.includes(section.title)).map(({ name }) => name);
    return [
      `  ${section.name}`,
      uses.has(section) ? `used at ${uses.get(section)}` : `needed by ${needing.join(", ")}`,
    ];
  });
  return rows.length > 0 ? `${formatTable(rows, Infinity)}\n` : "";
}

function summaryOf(paths: readonly string[], edition: Edition, reasons: string): string {
  const [out = ""] = paths;
  const kept = edition === "small" ? ["the small edition"] : ["the core", ...edition.map(({ name }) => name)];
  const isForBundler = out.endsWith(".ts") && isInCommonJs(resolve(dirname(out)));
  return [
    `Wrote ${paths.join(" and ")}\n`,
    `Kept ${kept.join(", ")}\n${reasons}`,
    `import { CommandLine, Option, Type } from ${JSON.stringify(`./${basename(out)}`)};\n`,
    isForBundler ? "This package is CommonJS. For Node to run the copy as it is, name it .mts.\n" : "",
  ].join("");
}

function copyPath(path: string): string {
  if (/[^/\\](?<!\.d)\.m?[jt]s$/.test(path)) return path;
  throw new Error("expected a file that ends in .ts, .mts, .js or .mjs");
}

const SECTION_ROWS = OPTIONAL.map(({ name }) => [name, FEATURES[name]?.gives ?? ""]);

await new CommandLine({
  name: "trim",
  description: "Make or upgrade a copy of CommandLine.ts, with only the optional sections that you need.",
  options: {
    upgrade: Option.value("--upgrade", {
      type: copyPath,
      label: "copy",
      description: "Replace this copy with today's of the same kind",
    }),
    out: Option.value("--out", {
      type: copyPath,
      label: "file",
      description:
        "Write the copy here, not to stdout: .ts or .mts, or .js or .mjs for JavaScript with types beside it",
    }),
    small: Option.flag("--small", { description: "Copy the small edition" }),
    keep: Option.list("--keep", {
      type: { parse: Type.choice([...OPTIONAL.map(({ name }) => name), "all"]).parse },
      split: ",",
      label: "name",
      description: "Sections to keep, with those that they need, or all",
    }),
    programs: Option.list("--for", {
      type: Type.path({ readable: true }),
      label: "path",
      description: "Also keep what the program in this file or folder uses",
    }),
    force: Option.flag("--force", { description: "Replace a copy even if it is edited or newer" }),
  },
  rules: [
    {
      when: "upgrade",
      requires: { not: { anyOf: ["out", "small"] } },
      message: "--upgrade goes with neither --out nor --small",
    },
    {
      when: "small",
      requires: { not: { anyOf: ["keep", "programs"] } },
      message: "--small goes with neither --keep nor --for",
    },
  ],
  sections: (list) => [...list, { id: "sections", title: "Sections", body: formatTable(SECTION_ROWS, Infinity) }],
  async run({ upgrade, out, small, keep, programs, force }, { stdout, stderr, defer }) {
    const old = upgrade === undefined ? undefined : existingCopy(upgrade);
    const had = old ? editionOf(old.text) : small ? "small" : [];
    const sources = programs.flatMap(programAt);
    const uses = sectionsUsedBy(sources);
    const asked = OPTIONAL.filter((one) => keep.includes(one.name) || keep.includes("all") || uses.has(one));
    const staysSmall = had === "small" && keep.length + programs.length === 0;
    const edition = staysSmall ? "small" : withNeeded([...(had === "small" ? [] : had), ...asked]);
    for (const { place, specifier } of sources.flatMap(aliasesIn)) {
      stderr(
        `warning: ${shown(specifier)} at ${place} looks like a path alias; name its folder with a further --for\n`,
      );
    }
    const path = old?.path ?? out;
    if (path === undefined) {
      stderr(reasonsFor(uses));
      return stdout(copyOf(edition));
    }
    const { paths, kept } = await writeCopy(path, copyOf(edition), force, defer);
    for (const one of kept) stderr(`trim: the old copy may hold changes of yours, so it is kept as ${shown(one)}\n`);
    return stdout(summaryOf(paths, edition, reasonsFor(uses)));
  },
  onError(error) {
    // What the file system refuses is no fault of this program, and needs no stack trace.
    if (!(error instanceof Error && "syscall" in error)) return undefined;
    console.error(`trim: ${error.message}`);
    return 1;
  },
}).main();
