// How the time for a group grows with its records, and what groups cost a parse that has none.

import { execFileSync } from "node:child_process";
import { generated, here, inTurns, median, printTable, released } from "./support.ts";

const PROGRAM = `const [library, shape, count] = process.argv.slice(2);
const { CommandLine, Option: { flag, group, list, positional, value, variadic } } = await import(library);
const [options, line] = {
  named: () => [{ all: group({ file: value("-i"), gain: value("-g") }) }, "-i a -g 2"],
  endsAt: () => [{ all: group({ gain: value("-g"), file: positional() }, { endsAt: "file" }) }, "-g 2 a"],
  nested: () => [{ all: group({ host: value("-H"), ports: group({ port: value("-p") }) }) }, "-H a -p 1 -p 2"],
  none: () => [{ verbose: flag("-v"), out: value("--out"), all: list("-I"), files: variadic() }, "-v --out=x -I a b c"],
}[shape]();
const cli = new CommandLine({ options });
const words = Array.from({ length: count }, () => line.split(" ")).flat();
function timeOfOne() {
  const start = performance.now();
  let calls = 0;
  for (; performance.now() - start < 500; calls++) if (cli.parse(words).values.all.length !== Number(count)) throw new Error("misread");
  return (performance.now() - start) / calls;
}
timeOfOne();
console.log(timeOfOne());`;

export function compareRecords(rounds: number): void {
  const [program, today] = [generated("records.mjs", PROGRAM), here("../dist/CommandLine.js")];
  const timesOf = (trials: string[][], count: number): number[][] =>
    inTurns(trials, count, (args) => Number(execFileSync(process.execPath, [program, ...args])));
  const rows = ["named", "endsAt", "nested"].map((shape) => {
    const trials = ["10000", "100000"].map((count) => [today, shape, count]);
    const [few = 0, many = 0] = timesOf(trials, Math.ceil(rounds / 3)).map(median);
    return [shape, few, many, many / few];
  });
  printTable(["Group", "10,000 records (ms)", "100,000 records (ms)", "Ratio"], rows);
  const trials = [released("1.2.0"), today].map((library) => [library, "none", "1"]);
  // The two differ by less than a busy machine does from one process to the next, so the fastest of each counts.
  const [before = 0, now = 0] = timesOf(trials, rounds).map((times) => Math.min(...times) * 1000);
  printTable(["Warm parse", "1.2.0 (µs)", "Today (µs)", "Ratio"], [["No group", before, now, now / before]]);
}
