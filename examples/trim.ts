// Makes the copy of CommandLine.ts that a project needs: its core, and only the optional sections that are wanted.
//   trim --for ../my-app --out ../my-app/CommandLine.mts
//   trim --keep config-files,completion > ../my-app/CommandLine.ts

import { basename, dirname, isAbsolute, relative, resolve } from "node:path";
import { CommandLine, formatTable, Option, Type, UsageError } from "../CommandLine.ts";
import { isInCommonJs, writeCopy } from "./trim/output.ts";
import { readProgram } from "./trim/program.ts";
import { copyWith, FEATURES, OPTIONAL, ORIGINAL, type Section, smallCopy, withNeeded } from "./trim/sections.ts";
import { sectionsUsedBy } from "./trim/uses.ts";

/** A flag with a path, as a shell reads it and as a comment can hold it. */
function flagWith(name: string, path: string): string {
  if (/[\p{Cc}\u2028\u2029]/u.test(path)) throw new UsageError(`the path for ${name} has a control character`);
  const quoted = /^[\w./:@+-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''").replaceAll("*/", "*''/")}'`;
  return `${name}${path[0] === "-" ? "=" : " "}${quoted}`;
}

/** The lines of the header that tell how to make the same copy of the next release. */
function recipeFor(keep: readonly string[], programs: readonly string[], out: string | undefined): string[] {
  const flags = [
    ...(keep.length > 0 ? [`--keep ${[...new Set(keep)].join(",")}`] : []),
    ...programs.map((path) => flagWith("--for", path)),
    ...(out ? [flagWith("--out", out)] : []),
  ];
  const isAnywhere = [...programs, out ?? "/"].every(isAbsolute) || process.cwd() === dirname(ORIGINAL);
  const start = flagWith("cd", relative(dirname(resolve(out ?? "CommandLine.ts")), ".") || ".");
  return [
    "This copy is trimmed. To upgrade, run in the new release:",
    `  ${["node examples/trim.ts", ...flags].join(" ")}`,
    ...(isAnywhere ? [] : [`Its paths start where \`${start}\` leads from this file's folder.`]),
  ];
}

function usedAt(path: string): Section[] {
  const texts = readProgram(path);
  if (texts.length === 0) throw new UsageError(`there is no program at ${JSON.stringify(path)}`);
  return sectionsUsedBy(texts);
}

function summaryOf(paths: readonly string[], kept: readonly Section[] | undefined): string {
  const [out = ""] = paths;
  const isForBundler = out.endsWith(".ts") && isInCommonJs(resolve(dirname(out)));
  const lines = [
    `Wrote ${paths.join(" and ")}`,
    kept ? `Kept ${["the core", ...kept.map(({ name }) => name)].join(", ")}` : "It is the small edition",
    `import { CommandLine, Option, Type } from ${JSON.stringify(`./${basename(out)}`)};`,
    ...(isForBundler ? ["This package is CommonJS. For Node to run the copy as it is, name it .mts."] : []),
  ];
  return `${lines.join("\n")}\n`;
}

function outputPath(path: string): string {
  if (/[^/\\](?<!\.d)\.m?[jt]s$/.test(path)) return path;
  throw new Error("expected a file that ends in .ts, .mts, .js or .mjs");
}

const SECTION_ROWS = OPTIONAL.map(({ name }) => [name, FEATURES[name]?.gives ?? ""]);

await new CommandLine({
  name: "trim",
  description: "Make a copy of CommandLine.ts with only the optional sections that you need.",
  options: {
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
    out: Option.value("--out", {
      type: outputPath,
      label: "file",
      description:
        "Write the copy here, not to stdout: .ts or .mts, or .js or .mjs for JavaScript with types beside it",
    }),
  },
  rules: [{ atMostOne: ["small", "keep"] }, { atMostOne: ["small", "programs"] }],
  sections: (list) => [...list, { id: "sections", title: "Sections", body: formatTable(SECTION_ROWS, Infinity) }],
  run({ small, keep, programs, out }, { stdout }) {
    const asked = OPTIONAL.filter(({ name }) => keep.includes(name) || keep.includes("all"));
    const kept = withNeeded([...asked, ...programs.flatMap(usedAt)]);
    const copy = small ? smallCopy() : copyWith(kept, recipeFor(keep, programs, out));
    stdout(out === undefined ? copy : summaryOf(writeCopy(out, copy), small ? undefined : kept));
  },
  onError(error) {
    // What the file system refuses is no fault of this program, and needs no stack trace.
    if (!(error instanceof Error && "syscall" in error)) return undefined;
    console.error(`trim: ${error.message}`);
    return 1;
  },
}).main();
