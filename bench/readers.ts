// How the time and memory of each config reader grow with the file, and how they compare with earlier releases.

import { execFileSync } from "node:child_process";
import { generated, here, inTurns, median, printTable, released } from "./support.ts";

type Text = (count: number) => string;

/** For each file name, a file with so many items. */
const FILES: Record<string, Text> = {
  "a.toml": (count) => `word = [\n${'  "some\\ttext", # note\n'.repeat(count)}]`,
  "a.json": (count) => `{ "word": [\n${'  "some text", // note\n'.repeat(count)}] }`,
  "a.env": (count) => 'export WORD="some\ntext" # note\n'.repeat(count),
  "a.ini": (count) => "word: some text # note\n".repeat(count),
};
const PLAIN_FILES: Record<string, Text> = {
  "indented.cfg": (count) => `word =\n${"    some-text\n".repeat(count)}`,
  "plain.env": (count) => "WORD=some-text\n".repeat(count),
};

const PROGRAM = `const [library, path, count] = process.argv.slice(2);
const { CommandLine, Option } = await import(library);
const [start, cpu, before] = [performance.now(), process.cpuUsage(), process.memoryUsage.rss()];
const { word } = new CommandLine({ options: { word: Option.list("--word") }, config: { files: [path] } }).parse([]).values;
if (word.length !== Number(count)) throw new Error("misread");
const { user, system } = process.cpuUsage(cpu);
const memory = process.resourceUsage().maxRSS / 1024 - before / 2 ** 20;
console.log(JSON.stringify({ time: performance.now() - start, cpu: (user + system) / 1000, memory }));`;

type Figures = Record<"time" | "cpu" | "memory", number>;
type Trial = [library: string, name: string, textOf: Text, count: number];

/** Runs the trials in turns. What it returns gives the median of one figure for each. */
function measure(trials: Trial[], rounds: number): (figure: keyof Figures) => number[] {
  const program = generated("reader.mjs", PROGRAM);
  const lines = trials.map(([library, name, textOf, count]) => [
    program,
    library,
    generated(`${count}/${name}`, textOf(count)),
    String(count),
  ]);
  const once = (args: string[]): Figures => JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
  const samples = inTurns(lines, rounds, once);
  return (figure) => samples.map((list) => median(list.map((sample) => sample[figure])));
}

const TODAY = here("../dist/CommandLine.js");

export function compareReaders(rounds: number): void {
  const rows = Object.entries(FILES).map(([name, textOf]) => {
    const trials = [1e5, 1e6].map((count): Trial => [TODAY, name, textOf, count]);
    const medians = measure(trials, Math.ceil(rounds / 5));
    return [name, ...medians("time"), ...medians("memory")];
  });
  printTable(
    ["File", "100,000 items (ms)", "1,000,000 items (ms)", "100,000 items (MiB)", "1,000,000 items (MiB)"],
    rows,
  );
}

export function compareReaderReleases(rounds: number): void {
  const libraries = [released("1.1.0"), released("1.2.0"), TODAY];
  const rows = Object.entries(PLAIN_FILES).map(([name, textOf]) => {
    const trials = libraries.map((library): Trial => [library, name, textOf, 300_000]);
    const medians = measure(trials, Math.ceil(rounds / 3));
    const [first = 0, , today = 0] = medians("cpu");
    return [name, ...medians("cpu"), today / first, ...medians("memory").slice(1)];
  });
  const times = ["1.1.0 (CPU ms)", "1.2.0 (CPU ms)", "Today (CPU ms)", "Today over 1.1.0"];
  printTable(["300,000 items", ...times, "1.2.0 (MiB)", "Today (MiB)"], rows);
}
