// How fast a handler's output goes into a pipe.

import { execFileSync } from "node:child_process";
import { generated, inTurns, median, printTable } from "./support.ts";

const BYTES = 200_000_000;

function programsFor(lineLength: number): string[] {
  const loop = (write: string): string =>
    `const line = "x".repeat(${lineLength - 1}); for (let n = 0; n < ${BYTES / lineLength}; n++) ${write};`;
  const handler = (write: string): string => `import { CommandLine } from "../../dist/CommandLine.js";
    await new CommandLine({ run(_, { stdout }) { ${loop(write)} } }).main();`;
  const texts = [loop("console.log(line)"), handler("console.log(line)"), handler('stdout(line + "\\n")')];
  return texts.map((text, index) => generated(`output${index}.mjs`, text));
}

function timeOf(program: string): number {
  const start = performance.now();
  const count = execFileSync("sh", ["-c", '"$0" "$1" | wc -c', process.execPath, program], { encoding: "utf8" });
  if (Number(count) !== BYTES) throw new Error(`${program} delivered ${count.trim()} bytes`);
  return performance.now() - start;
}

export function compareOutput(rounds: number): void {
  const rows = [100, 1000, 10_000].map((lineLength) => {
    const [alone = 0, ...ours] = inTurns(programsFor(lineLength), Math.ceil(rounds / 3), timeOf).map(median);
    return [`Lines of ${lineLength} bytes`, alone, ...ours, Math.max(...ours) / alone];
  });
  printTable(
    ["200 MB (ms)", "console.log, no parser", "console.log", "context.stdout", "The slower, over no parser"],
    rows,
  );
}
