// How the time and memory for input as JSON grow with its size.

import { execFileSync } from "node:child_process";
import { generated, here, inTurns, median, printTable } from "./support.ts";

const PROGRAM = `const [library, path, key, count] = process.argv.slice(2);
const { CommandLine, Option, inputOption } = await import(library);
const options = { json: inputOption(), list: Option.list("-l"), map: Option.map("-m"), group: Option.group({ a: Option.value("-a") }) };
const cli = new CommandLine({ options });
const [start, before] = [performance.now(), process.resourceUsage().maxRSS];
const value = cli.parse(["--input-json", path]).values[key];
if ((value.size ?? value.length) !== Number(count)) throw new Error("misread");
console.log(JSON.stringify([performance.now() - start, (process.resourceUsage().maxRSS - before) / 1024]));`;

const SHAPES: Record<string, (items: string[]) => unknown> = {
  list: (items) => items,
  map: (items) => Object.fromEntries(items.map((item) => [item, "1"])),
  group: (items) => items.map((a) => ({ a })),
};

export function compareCalls(rounds: number): void {
  const [program, library] = [generated("calls.mjs", PROGRAM), here("../dist/CommandLine.js")];
  const rows = Object.entries(SHAPES).map(([key, shape]) => {
    const trials = [100_000, 1_000_000].map((count) => {
      const items = Array.from({ length: count }, (_, index) => `item${index}`);
      return [library, generated(`${key}-${count}.json`, JSON.stringify({ [key]: shape(items) })), key, `${count}`];
    });
    const samples = inTurns(trials, Math.ceil(rounds / 5), (args): number[] =>
      JSON.parse(String(execFileSync(process.execPath, [program, ...args]))),
    );
    return [key, ...[0, 1].flatMap((figure) => samples.map((list) => median(list.map((one) => one[figure] ?? 0))))];
  });
  printTable(
    ["Input", "100,000 items (ms)", "1,000,000 items (ms)", "100,000 items (MiB)", "1,000,000 items (MiB)"],
    rows,
  );
}
