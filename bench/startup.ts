// The whole process, from start to exit, as a user meets it.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { CORE, generated, here, installed, inTurns, median, printTable, type Target, WHOLE } from "./support.ts";

const ours = (library: string): string => `import { CommandLine, Option, Type } from "${library}";
await new CommandLine({
  name: "app",
  options: { port: Option.value(["-p", "--port"], { type: Type.integer() }), files: Option.variadic() },
  run: ({ port, files }): void => console.log(String([port, files])),
}).main();`;

const PROGRAMS = {
  "No parser": "const [, port, file]: string[] = process.argv.slice(2); console.log(String([port, file]));",
  "CommandLine.ts": ours("./whole.ts"),
  "The core": ours("./trimmed.ts"),
  commander: `import { Command } from "commander";
    new Command("app").option("-p, --port <port>", "", Number).argument("[files...]")
      .action((files: string[], { port }) => console.log(String([port, files]))).parse();`,
  yargs: `import yargs from "yargs";
    const { port, _ }: { port?: number; _: unknown[] } = yargs(process.argv.slice(2)).option("port", { alias: "p", type: "number" }).parseSync();
    console.log(String([port, _]));`,
};

const NODE_24 = here("../checks/programs/node-24/bin/node");
const RUNTIMES = {
  "Node 24": [NODE_24],
  "Node 24, with the launcher": [NODE_24],
  Bun: [installed("@oven/bun-linux-x64/bin/bun")],
  Deno: [installed("@deno/linux-x64-glibc/deno"), "run", "-A"],
  tsx: [process.execPath, here("../node_modules/tsx/dist/cli.mjs")],
};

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

export function compareStartUp(rounds: number): Target[] {
  if (!existsSync(NODE_24)) throw new Error("start-up needs the other runtimes: run `npm ci --prefix checks`");
  generated("whole.ts", WHOLE);
  generated("trimmed.ts", CORE);
  const programs = Object.values(PROGRAMS).map((text, index) => generated(`program${index}.ts`, text));
  const launchers = programs.map((_, index) =>
    generated(
      `launcher${index}.mjs`,
      `(await import("node:module")).enableCompileCache?.();\nawait import("./program${index}.ts");`,
    ),
  );
  const rows = Object.entries(RUNTIMES).map(([name, runtime]): [string, ...number[]] => {
    const commands = (name.includes("launcher") ? launchers : programs).map((path) => [
      ...runtime,
      path,
      "-p",
      "80",
      "a",
    ]);
    return [name, ...timesOf(commands, /^80,a\n$/, rounds * 3)];
  });
  printTable(["Whole process (ms)", ...Object.keys(PROGRAMS)], rows);
  return rows.slice(1, 4).flatMap(([name, , whole = 0, core = 0, commander = 0]): Target[] => [
    [`Whole process over commander: ${name}`, whole / commander, 1],
    ["The same for the core", core / commander, 1],
  ]);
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

export function compareLoading(rounds: number): Target[] {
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
  return [];
}
