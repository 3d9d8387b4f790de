// The compiled file beside the other parsers, inside the process, and its size.

import { spawnSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync, transformSync } from "esbuild";
import type { Figures, Measure } from "./measure.ts";
import { SUBJECTS } from "./subjects.ts";
import { CORE, compiled, here, inTurns, median, printTable, SMALL, WHOLE } from "./support.ts";

const [OURS, OUR_CORE, OUR_SMALL] = ["CommandLine.ts", "The core", "The small edition"];
const LIBRARIES: Record<string, string> = {
  [OURS]: "../dist/CommandLine.js",
  [OUR_CORE]: "dist/core.js",
  [OUR_SMALL]: "../dist/small/CommandLine.js",
};
const TIME_LIMIT = 10_000;

/** Gives `undefined` for a parser that runs out of time or stack. Any other failure stops the benchmark. */
function measureOnce(measure: Measure, name: string): Figures | undefined {
  const [subject, library] = [name in LIBRARIES ? OURS : name, LIBRARIES[name] ?? ""];
  const args = [here("dist/measure.js"), subject, measure, pathToFileURL(here(library)).href];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, {
    env: {},
    encoding: "utf8",
    timeout: TIME_LIMIT,
  });
  if (status === 0) return JSON.parse(stdout);
  if (subject !== OURS && (signal === "SIGTERM" || stderr.includes("Maximum call stack"))) return undefined;
  throw new Error(`${subject} failed at ${measure}:\n${stderr}`);
}

export function compareParsers(rounds: number): void {
  compiled("core", CORE);
  // The measured processes run plain JavaScript, so that no loader stands between them and the parsers.
  buildSync({
    entryPoints: [here("measure.ts")],
    outdir: here("dist"),
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
  const names = [...Object.keys(LIBRARIES), ...Object.keys(SUBJECTS).slice(1)];
  const compare = (measure: Measure, count = rounds): Figures[][] =>
    inTurns(names, count, (name) => measureOnce(measure, name));
  const times = (all: Figures[][], scale = 1): number[] =>
    all.map((list) => median(list.map((one) => one.milliseconds)) * scale);
  const million = compare("words1M");
  const columns = {
    "Cold (ms)": times(compare("cold", rounds * 4)),
    "Warm parse (µs)": times(compare("warmParse"), 1000),
    "Warm define and parse (µs)": times(compare("warmDefine"), 1000),
    "100,000 words (ms)": times(compare("words100k")),
    "1,000,000 words (ms)": times(million),
    "The same, attached (ms)": times(compare("attached1M")),
    "Peak memory at 1,000,000 (MiB)": million.map((list) => median(list.map((one) => one.peakMegabytes))),
  };
  const figure = (title: keyof typeof columns, name: string): number => columns[title][names.indexOf(name)] ?? 0;
  const titles = Object.keys(columns) as (keyof typeof columns)[];
  const ratios = (ours: string, peer: string): (string | number)[] => [
    `${ours} over ${peer}`,
    ...titles.map((title) => figure(title, ours) / figure(title, peer)),
  ];
  printTable(
    ["Parser", ...titles],
    [
      ...names.map((name) => [name, ...titles.map((title) => figure(title, name))]),
      ratios(OURS, "commander"),
      ratios(OUR_CORE, "commander"),
      ratios(OURS, "arg"),
      ...["cac", "commander", "arg"].map((peer) => ratios(OUR_SMALL, peer)),
    ],
  );
}

export function compareSizes(): void {
  const sizesOf = (source: string): [lines: number, minified: number, gzipped: number] => {
    const minified = Buffer.from(transformSync(source, { loader: "ts", format: "esm", minify: true }).code);
    return [source.split("\n").length - 1, minified.length / 1000, gzipSync(minified).length / 1000];
  };
  printTable(
    ["Form", "Lines", "Minified (kB)", "Gzipped (kB)"],
    [
      ["The whole file", ...sizesOf(WHOLE)],
      ["The core", ...sizesOf(CORE)],
      ["The small edition", ...sizesOf(SMALL)],
    ],
  );
}
