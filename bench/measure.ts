// Takes one measurement in this fresh process, checks the parser's result, and prints the figures as JSON.
// Usage: node measure.js <subject> <measure> <URL of CommandLine.js or .ts>

import { deepStrictEqual } from "node:assert";
import { type Outcome, SUBJECTS } from "./subjects.ts";

export interface Figures {
  milliseconds: number;
  peakMegabytes: number;
}

const USUAL_WORDS = "-vf --output out.txt --port=8080 -I a -I b --mode fast one.txt two.txt".split(" ");
const USUAL: Outcome = {
  verbose: true,
  force: true,
  output: "out.txt",
  port: 8080,
  include: ["a", "b"],
  mode: "fast",
  files: ["one.txt", "two.txt"],
};

const [subject = "", measure = "", library = ""] = process.argv.slice(2);
const load = SUBJECTS[subject];
if (!load) throw new Error(`unknown subject '${subject}'`);

function figures(milliseconds: number, found: Outcome, expected: () => Outcome): Figures {
  const peakMegabytes = process.resourceUsage().maxRSS / 1024;
  deepStrictEqual({ ...found }, expected());
  return { milliseconds, peakMegabytes };
}

/** The time of one call, over 300 ms that follow 300 ms of warming up. */
function repeated(work: () => Outcome): Figures {
  let found = work();
  const timeOfOne = (): number => {
    const start = performance.now();
    let calls = 0;
    for (; performance.now() - start < 300; calls += 50) {
      for (let call = 0; call < 50; call++) found = work();
    }
    return (performance.now() - start) / calls;
  };
  timeOfOne();
  return figures(timeOfOne(), found, () => USUAL);
}

const cold = async (): Promise<Figures> => {
  const start = performance.now();
  const found = (await load(library))()([...USUAL_WORDS]);
  return figures(performance.now() - start, found, () => USUAL);
};

const warmParse = async (): Promise<Figures> => {
  const parse = (await load(library))();
  return repeated(() => parse([...USUAL_WORDS]));
};

const warmDefine = async (): Promise<Figures> => {
  const define = await load(library);
  return repeated(() => define()([...USUAL_WORDS]));
};

/** One parse of a long line. Of every ten words, one is `option` and the others are its value or operands. */
const long = (count: number, option: "-I" | "--include=x") => async (): Promise<Figures> => {
  const parse = (await load(library))();
  const words = Array.from({ length: count }, (_, index) => (index % 10 === 0 ? option : `file${index}`));
  const isSeparate = option === "-I";
  const start = performance.now();
  const found = parse(words);
  return figures(performance.now() - start, found, () => ({
    verbose: false,
    force: false,
    output: undefined,
    port: undefined,
    include: words.filter((_, index) => index % 10 === 1).map((word) => (isSeparate ? word : "x")),
    mode: undefined,
    files: words.filter((_, index) => index % 10 > Number(isSeparate)),
  }));
};

const MEASURES = {
  cold,
  warmParse,
  warmDefine,
  words100k: long(1e5, "-I"),
  words1M: long(1e6, "-I"),
  attached1M: long(1e6, "--include=x"),
};
export type Measure = keyof typeof MEASURES;

console.log(JSON.stringify(await MEASURES[measure as Measure]()));
