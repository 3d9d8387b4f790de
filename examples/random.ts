// Prints random whole numbers. The same seed always gives the same numbers.
//   random --seed 7 --min 1 --max 49 --count 6 --unique

import { createHash } from "node:crypto";
import { CommandLine, Option, Type } from "../CommandLine.ts";

/** The number at `index` in the seed's sequence, from 0 to below `size`. */
function draw(seed: bigint, index: number, size: bigint): bigint {
  return BigInt(`0x${createHash("sha256").update(`${seed}:${index}`).digest("hex")}`) % size;
}

const random = new CommandLine({
  name: "random",
  description: "Print random whole numbers.",
  options: {
    seed: Option.value(["-s", "--seed"], { type: Type.bigint(), required: true, description: "Picks the sequence" }),
    min: Option.value("--min", { type: Type.bigint(), required: true, description: "Smallest number" }),
    max: Option.value("--max", { type: Type.bigint(), required: true, description: "Largest number" }),
    count: Option.value(["-n", "--count"], {
      type: Type.integer({ min: 1, max: 1_000_000 }),
      default: 1,
      description: "How many to print",
    }),
    unique: Option.flag(["-u", "--unique"], { description: "Print no number twice" }),
  },
  validate({ min, max, count, unique }) {
    if (min > max) return "--min cannot be above --max";
    if (unique && count > max - min + 1n) return `the range holds fewer than ${count} different numbers`;
    return undefined;
  },
  run({ seed, min, max, count, unique }, { stdout }) {
    const seen = new Set<bigint>();
    for (let index = 0, left = count; left > 0; index++) {
      const number = min + draw(seed, index, max - min + 1n);
      if (seen.has(number)) continue;
      if (unique) seen.add(number);
      stdout(`${number}\n`);
      left--;
    }
  },
});

await random.main();
