// Prints the tables of docs/benchmark.md.
// Usage: npm run bench [-- --rounds 15 --only parsers,sizes]

import { rmSync } from "node:fs";
import { cpus } from "node:os";
import { CommandLine, Option, Type } from "../CommandLine.ts";
import { compareCalls } from "./calls.ts";
import { compareOutput } from "./output.ts";
import { compareParsers, compareSizes } from "./parsers.ts";
import { compareReaderReleases, compareReaders } from "./readers.ts";
import { compareRecords } from "./records.ts";
import { compareLoading, compareStartUp } from "./startup.ts";
import { here } from "./support.ts";

const PARTS = {
  parsers: compareParsers,
  sizes: compareSizes,
  startup: compareStartUp,
  loading: compareLoading,
  output: compareOutput,
  records: compareRecords,
  calls: compareCalls,
  readers: compareReaders,
  releases: compareReaderReleases,
};

const { rounds, only } = new CommandLine({
  name: "bench",
  options: {
    rounds: Option.value("--rounds", {
      type: Type.integer({ min: 1 }),
      default: 15,
      description: "Processes per parser and measure; starts get three or four times as many",
    }),
    only: Option.list("--only", {
      type: Type.choice(PARTS),
      split: ",",
      default: Object.values(PARTS),
      defaultLabel: "all",
    }),
  },
}).parseOrExit().values;

rmSync(here("dist"), { recursive: true, force: true });
console.log(`Node ${process.versions.node}, ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}\n`);
for (const part of only) part(rounds);
