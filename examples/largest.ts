// Lists the largest files under some folders. It needs only the small edition, and runs the same on the whole file.
//   largest -n 3 docs examples
//   largest --ending .ts --ending .md --by lines

import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { CommandLine, Exit, Option, Type } from "../small/CommandLine.ts";

/** The files under a folder. Links are not followed. */
function filesUnder(folder: string, isSkipped: (name: string) => boolean): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !isSkipped(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesUnder(path, isSkipped) : entry.isFile() ? [path] : [];
    });
}

const MEASURES = {
  bytes: (path: string): number => statSync(path).size,
  lines: (path: string): number => readFileSync(path).filter((byte) => byte === 10).length,
};

/** A function is a type, and what it throws is the reason for a refusal. */
function folder(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error("there is no such folder");
  return path;
}

await new CommandLine({
  name: "largest",
  version: "1.0.0",
  description: "List the largest files.",
  options: {
    count: Option.value(["-n", "--count"], {
      type: Type.integer({ min: 1 }),
      default: 10,
      env: "LARGEST_COUNT",
      description: "How many to list",
    }),
    by: Option.value("--by", { type: Type.choice(["bytes", "lines"]), default: "bytes", label: "measure" }),
    endings: Option.list(["-e", "--ending"], { label: "text", description: "Only files that end like this" }),
    all: Option.flag(["-a", "--all"], { description: "Also node_modules, and names that start with a dot" }),
    folders: Option.variadic({ type: folder, default: ["."], description: "Where to look" }),
  },
  run({ count, by, endings, all, folders }, { stdout }) {
    const isSkipped = (name: string): boolean => !all && (name.startsWith(".") || name === "node_modules");
    try {
      const sizes = folders
        .flatMap((one) => filesUnder(one, isSkipped))
        .filter((path) => endings.length === 0 || endings.some((ending) => path.endsWith(ending)))
        .map((path) => ({ path, size: MEASURES[by](path) }))
        .sort((a, b) => b.size - a.size || (a.path < b.path ? -1 : 1));
      // A file's name may hold control characters, which must not reach the terminal.
      for (const { path, size } of sizes.slice(0, count)) stdout(`${size}\t${path.replace(/\p{Cc}/gu, "?")}\n`);
    } catch (error) {
      throw error instanceof Error && "syscall" in error ? new Exit(1, `largest: ${error.message}`) : error;
    }
  },
}).main();
