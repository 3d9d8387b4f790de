// What the parts of the benchmark share: the forms of the library, taking turns, and tables.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";

export const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
export const installed = (path: string): string => here(`../checks/node_modules/${path}`);

export const NODE_24 = here("../checks/programs/node-24/bin/node");

export const WHOLE = readFileSync(here("../CommandLine.ts"), "utf8");
export const SMALL = readFileSync(here("../small/CommandLine.ts"), "utf8");
export const CORE = execFileSync(process.execPath, ["--import", "tsx", here("../examples/trim.ts")], {
  encoding: "utf8",
});

/** Writes a file under bench/dist, and returns its path. */
export function generated(name: string, text: string): string {
  const path = here(`dist/${name}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

const RELEASES = { "1.1.0": "2ad44b2", "1.2.0": "bd09ee7", "1.3.0": "d7ee3d6" };

/** Compiles a source as `npm run build` would, and returns the path of its JavaScript. */
export function compiled(name: string, source: string): string {
  const flags = "--ignoreConfig --noCheck --removeComments --target es2022 --module nodenext".split(" ");
  execFileSync(here("../node_modules/.bin/tsc"), [...flags, generated(`${name}.ts`, source)]);
  return here(`dist/${name}.js`);
}

/** An earlier release, compiled from the git history. */
export function released(version: keyof typeof RELEASES): string {
  const source = execFileSync("git", ["show", `${RELEASES[version]}:CommandLine.ts`], { cwd: here(".") });
  return compiled(`release-${version}`, String(source));
}

export function median(values: readonly number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** The samples of each trial; none for one that fails. The order of the trials turns round after every round. */
export function inTurns<Trial, Sample>(
  trials: Trial[],
  rounds: number,
  measure: (trial: Trial) => Sample | undefined,
): Sample[][] {
  const samples = new Map(trials.map((trial): [Trial, Sample[]] => [trial, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [trial, list] of round % 2 ? [...samples].reverse() : [...samples]) {
      const sample = measure(trial);
      if (sample === undefined) samples.delete(trial);
      else list.push(sample);
    }
  }
  return trials.map((trial) => samples.get(trial) ?? []);
}

export function printTable(head: string[], rows: (string | number)[][]): void {
  const cell = (value: string | number): string =>
    typeof value === "string"
      ? value
      : Number.isNaN(value)
        ? "no result"
        : String(Number.isInteger(value) ? value : Number(value.toPrecision(3)));
  for (const row of [head, head.map(() => "---"), ...rows]) console.log(`| ${row.map(cell).join(" | ")} |`);
  console.log();
}
