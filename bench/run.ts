// Measures the compiled file beside the other parsers, and prints the tables of docs/benchmark.md.
// Usage: npm run bench [-- --rounds 15]

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { buildSync, transformSync } from "esbuild";
import { CommandLine, Option, Type } from "../CommandLine.ts";
import type { Figures, Measure } from "./measure.ts";
import { SUBJECTS } from "./subjects.ts";

const OURS = "CommandLine.ts";
const TIME_LIMIT = 10_000;
const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const compiled = new URL("../dist/CommandLine.js", import.meta.url).href;
const source = new URL("../CommandLine.ts", import.meta.url).href;

const { rounds } = new CommandLine({
  name: "bench",
  options: {
    rounds: Option.value("--rounds", {
      type: Type.integer({ min: 1 }),
      default: 15,
      description: "Processes per parser and measure; the cold start gets four times as many",
    }),
  },
}).parseOrExit().values;

interface Trial {
  subject: string;
  library?: string;
  node?: string;
  env?: Record<string, string>;
}

/** Gives `undefined` for a parser that runs out of time or stack. Any other failure stops the benchmark. */
function measureOnce(measure: Measure, trial: Trial): Figures | undefined {
  const { subject, library = compiled, node = process.execPath, env = {} } = trial;
  const args = [here("dist/measure.js"), subject, measure, library];
  const { status, signal, stdout, stderr } = spawnSync(node, args, { env, encoding: "utf8", timeout: TIME_LIMIT });
  if (status === 0) return JSON.parse(stdout);
  if (subject !== OURS && (signal === "SIGTERM" || stderr.includes("Maximum call stack"))) return undefined;
  throw new Error(`${subject} failed at ${measure}:\n${stderr}`);
}

function median(values: number[]): number {
  return values.sort((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** The medians of each trial. The order of the trials turns round after every round. */
function compare(measure: Measure, trials: Trial[], count: number): Figures[] {
  const samples = new Map(trials.map((trial): [Trial, Figures[]] => [trial, []]));
  for (let round = 0; round < count; round++) {
    for (const [trial, list] of round % 2 ? [...samples].reverse() : [...samples]) {
      const figures = measureOnce(measure, trial);
      if (figures) list.push(figures);
      else samples.delete(trial);
    }
  }
  return trials.map((trial) => ({
    milliseconds: median(samples.get(trial)?.map((one) => one.milliseconds) ?? []),
    peakMegabytes: median(samples.get(trial)?.map((one) => one.peakMegabytes) ?? []),
  }));
}

function printTable(head: string[], rows: (string | number)[][]): void {
  const cell = (value: string | number): string =>
    typeof value === "string" ? value : Number.isNaN(value) ? "no result" : String(Number(value.toPrecision(3)));
  for (const row of [head, head.map(() => "---"), ...rows]) console.log(`| ${row.map(cell).join(" | ")} |`);
  console.log();
}

function compareParsers(): void {
  const names = Object.keys(SUBJECTS);
  const trials = names.map((subject) => ({ subject }));
  const times = (all: Figures[], scale = 1): number[] => all.map((one) => one.milliseconds * scale);
  const million = compare("words1M", trials, rounds);
  const columns = {
    "Cold (ms)": times(compare("cold", trials, rounds * 4)),
    "Warm parse (µs)": times(compare("warmParse", trials, rounds), 1000),
    "Warm define and parse (µs)": times(compare("warmDefine", trials, rounds), 1000),
    "100,000 words (ms)": times(compare("words100k", trials, rounds)),
    "1,000,000 words (ms)": times(million),
    "Peak memory at 1,000,000 (MiB)": million.map((one) => one.peakMegabytes),
  };
  const figure = (title: keyof typeof columns, name: string): number => columns[title][names.indexOf(name)] ?? 0;
  const titles = Object.keys(columns) as (keyof typeof columns)[];
  printTable(
    ["Parser", ...titles],
    names.map((name) => [name, ...titles.map((title) => figure(title, name))]),
  );
  const ratio = (title: keyof typeof columns, peer: string): number => figure(title, OURS) / figure(title, peer);
  const targets: [string, number, number][] = [
    ["Cold, over commander", ratio("Cold (ms)", "commander"), 0.4],
    ["Cold, over cac (a goal)", ratio("Cold (ms)", "cac"), 1],
    ["Warm parse, over arg", ratio("Warm parse (µs)", "arg"), 1],
    ["Warm parse, over arg (a goal)", ratio("Warm parse (µs)", "arg"), 0.5],
    ["Warm define and parse, over commander", ratio("Warm define and parse (µs)", "commander"), 0.5],
    ["1,000,000 words, over arg", ratio("1,000,000 words (ms)", "arg"), 1],
    ["1,000,000 words, over 100,000", figure("1,000,000 words (ms)", OURS) / figure("100,000 words (ms)", OURS), 12],
    ["Peak memory, over arg", ratio("Peak memory at 1,000,000 (MiB)", "arg"), 1.5],
    ["Minified size (kB)", minified(readFileSync(here("../CommandLine.ts"), "utf8")).length / 1000, 50],
  ];
  printTable(
    ["Measure", "Result", "At most", "Met"],
    targets.map((row) => [...row, row[1] <= row[2] ? "yes" : "no"]),
  );
}

function minified(typeScript: string): Buffer {
  return Buffer.from(transformSync(typeScript, { loader: "ts", format: "esm", minify: true }).code);
}

function compareSizes(): void {
  const contents = 'export { CommandLine, Option, Type } from "../CommandLine.ts"';
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: here(".") },
    bundle: true,
    format: "esm",
    write: false,
  });
  const forms = {
    "The whole file": readFileSync(here("../CommandLine.ts"), "utf8"),
    "Bundled without Tools": outputFiles[0]?.text ?? "",
  };
  printTable(
    ["Form", "Minified (kB)", "Gzipped (kB)"],
    Object.entries(forms).map(([form, text]) => [
      form,
      minified(text).length / 1000,
      gzipSync(minified(text)).length / 1000,
    ]),
  );
}

/** What running the .ts file as it is costs, on the newer Node versions that checks/ installs. */
function compareTypeStripping(): void {
  const rows = ["22", "24"].flatMap((version) => {
    const node = here(`../checks/node_modules/node-${version}/bin/node`);
    if (!existsSync(node)) return [];
    const env = { NODE_COMPILE_CACHE: here(`dist/cache-${version}`) };
    const forms = [{ library: source }, { library: source, env }, {}, { env }];
    const all = compare(
      "cold",
      forms.map((form) => ({ subject: OURS, node, ...form })),
      rounds,
    );
    return [[`Node ${version}`, ...all.map((one) => one.milliseconds)]];
  });
  if (rows.length === 0) console.log("Type stripping is not measured: run `npm ci` in checks/ for Node 22 and 24.");
  else printTable(["Cold (ms)", ".ts", ".ts, compile cache", ".js", ".js, compile cache"], rows);
}

rmSync(here("dist"), { recursive: true, force: true });
// The measured processes run plain JavaScript, so that no loader stands between them and the parsers.
buildSync({
  entryPoints: [here("measure.ts")],
  outdir: here("dist"),
  bundle: true,
  packages: "external",
  platform: "node",
  format: "esm",
});
console.log(`Node ${process.versions.node}, ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}\n`);
compareParsers();
compareSizes();
compareTypeStripping();
