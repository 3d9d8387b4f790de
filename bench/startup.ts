// The whole process, from start to exit, as a user meets it.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { generated, here, installed, inTurns, median, NODE_24, printTable } from "./support.ts";

/** The same program on each parser. It is JavaScript, and so also TypeScript. */
function programsFor(ending: string): string[] {
  const ours = (library: string): string => `import { CommandLine, Option, Type } from "./${library}.${ending}";
    await new CommandLine({
      name: "app",
      options: { port: Option.value(["-p", "--port"], { type: Type.integer() }), files: Option.variadic() },
      run: ({ port, files }) => console.log(String([port, files])),
    }).main();`;
  const texts = [
    "const [, port, file] = process.argv.slice(2); console.log(String([port, file]));",
    ours("whole"),
    ours("trimmed"),
    ours("small"),
    `import { Command } from "commander";
    new Command("app").option("-p, --port <port>", "", Number).argument("[files...]")
      .action((files, { port }) => console.log(String([port, files]))).parse();`,
    `import yargs from "yargs";
    const { port, _ } = yargs(process.argv.slice(2)).option("port", { alias: "p", type: "number" }).parseSync();
    console.log(String([port, _]));`,
  ];
  return texts.map((text, index) => generated(`program${index}.${ending}`, text));
}

const PARSERS = ["No parser", "CommandLine.ts", "The core", "The small edition", "commander", "yargs"];

function launcherFor(program: string, index: number): string {
  const text = `(await import("node:module")).enableCompileCache?.();\nawait import(${JSON.stringify(program)});`;
  return generated(`launcher${index}.mjs`, text);
}

/** The median time of each command, in milliseconds. Each has run once before, to fill its caches. */
function timesOf(commands: string[][], prints: RegExp, rounds: number): number[] {
  const env = { HOME: here("dist"), TMPDIR: here("dist"), DENO_NO_UPDATE_CHECK: "1" };
  const timeOf = ([program = "", ...args]: string[]): number => {
    const start = performance.now();
    const { status, stdout, stderr } = spawnSync(program, args, { env, cwd: here("."), encoding: "utf8" });
    if (status !== 0 || !prints.test(stdout)) throw new Error(`${args.join(" ")} failed:\n${stdout}${stderr}`);
    return performance.now() - start;
  };
  commands.forEach(timeOf);
  return inTurns(commands, rounds, timeOf).map(median);
}

export function compareStartUp(rounds: number): void {
  if (!existsSync(NODE_24)) throw new Error("start-up needs the other runtimes, which .ci/run installs");
  generated("whole.mts", "");
  execFileSync(NODE_24, [here("../examples/trim.ts"), "--keep", "all", "--out", here("dist/whole.mjs")]);
  execFileSync(NODE_24, [here("../examples/trim.ts"), "--out", here("dist/trimmed.mjs")]);
  execFileSync(NODE_24, [here("../examples/trim.ts"), "--small", "--out", here("dist/small.mjs")]);
  const [plain, typed] = [programsFor("mjs"), programsFor("mts")];
  const trials: [name: string, runtime: string[], programs: string[]][] = [
    [`JavaScript, Node ${process.versions.node}`, [process.execPath], plain],
    ["JavaScript, Node 24 from conda-forge", [NODE_24], plain],
    ["TypeScript, Node 24 from conda-forge", [NODE_24], typed],
    ["The same, with the launcher", [NODE_24], typed.map(launcherFor)],
    ["TypeScript, Bun", [installed("@oven/bun-linux-x64/bin/bun")], typed],
    ["TypeScript, Deno", [installed("@deno/linux-x64-glibc/deno"), "run", "-A"], typed],
    ["TypeScript, tsx", [process.execPath, here("../node_modules/tsx/dist/cli.mjs")], typed],
  ];
  const rows = trials.map(([name, runtime, programs]) => {
    const commands = programs.map((path) => [...runtime, path, "-p", "80", "a"]);
    const times = timesOf(commands, /^80,a\n$/, rounds * 3);
    const [, whole = 0, , small = 0, commander = 0] = times;
    return [name, ...times, whole / commander, small / commander];
  });
  printTable(["Whole process (ms)", ...PARSERS, "Whole file over commander", "Small over commander"], rows);
}

/** A compiled program with so many commands that load, each in a module of its own. */
function programWith(count: number): string {
  const library = JSON.stringify(new URL("../dist/CommandLine.js", import.meta.url));
  const entries = Array.from({ length: count }, (_, index) => {
    const module = `import { CommandLine } from ${library};\nexport default new CommandLine({ run: () => console.log("ran") });`;
    generated(`commands/c${index}.mjs`, module);
    return `c${index}: { description: "Does thing number ${index}", load: () => import("./commands/c${index}.mjs") }`;
  });
  return generated(
    `many${count}.mjs`,
    `import { CommandLine } from ${library};
    await new CommandLine({ name: "app", version: "1", commands: { ${entries.join(",\n")} } }).main();`,
  );
}

export function compareLoading(rounds: number): void {
  const programs = [programWith(2), programWith(200)];
  const rows = Object.entries({ "--version": /^app 1/, "--help": /number 1/, c1: /^ran/ }).map(([word, prints]) => {
    const [few = 0, many = 0] = timesOf(
      programs.map((path) => [process.execPath, path, word]),
      prints,
      rounds * 3,
    );
    return [`app ${word}`, few, many, many / few];
  });
  printTable(["Whole process (ms)", "2 commands", "200 commands", "Ratio"], rows);
}
