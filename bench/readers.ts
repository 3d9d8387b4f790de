// How the time and memory of each config reader grow with the file.

import { execFileSync } from "node:child_process";
import { generated, inTurns, median, printTable } from "./support.ts";

/** For each file name, a file with so many items. */
const FILES: Record<string, (count: number) => string> = {
  "a.toml": (count) => `word = [\n${'  "some\\ttext", # note\n'.repeat(count)}]`,
  "a.json": (count) => `{ "word": [\n${'  "some text", // note\n'.repeat(count)}] }`,
  "a.env": (count) => 'export WORD="some\ntext" # note\n'.repeat(count),
  "a.ini": (count) => "word: some text # note\n".repeat(count),
};

const PROGRAM = `import { CommandLine, Option } from "../../dist/CommandLine.js";
const [path, count] = process.argv.slice(2);
const [start, before] = [performance.now(), process.memoryUsage.rss()];
const { word } = new CommandLine({ options: { word: Option.list("--word") }, config: { files: [path] } }).parse([]).values;
if (word.length !== Number(count)) throw new Error("misread");
console.log(JSON.stringify([performance.now() - start, process.resourceUsage().maxRSS / 1024 - before / 2 ** 20]));`;

export function compareReaders(rounds: number): void {
  const program = generated("reader.mjs", PROGRAM);
  const rows = Object.entries(FILES).map(([name, textOf]) => {
    const trials = [1e5, 1e6].map((count) => [program, generated(`${count}/${name}`, textOf(count)), String(count)]);
    const samples = inTurns(trials, Math.ceil(rounds / 5), (args): number[] =>
      JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" })),
    );
    return [
      name,
      ...[0, 1].flatMap((column) => samples.map((list) => median(list.map((sample) => sample[column] ?? 0)))),
    ];
  });
  printTable(
    ["File", "100,000 items (ms)", "1,000,000 items (ms)", "100,000 items (MiB)", "1,000,000 items (MiB)"],
    rows,
  );
}
