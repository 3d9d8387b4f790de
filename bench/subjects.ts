// The same command in each parser: two flags, three single values (one an integer), a list and operands.
// A parser that has no integers, choices or lists of its own gets the least code that supplies them.

export interface Outcome {
  verbose: boolean;
  force: boolean;
  output: string | undefined;
  port: number | undefined;
  include: readonly string[];
  mode: string | undefined;
  files: readonly string[];
}

type Parser = (words: string[]) => Outcome;

/** Imports a parser, and gives a function that defines the command. */
type Subject = (library: string) => Promise<() => Parser>;

const MODES = ["fast", "safe"];

const commandLine: Subject = async (library) => {
  const { CommandLine, Option, Type }: typeof import("../CommandLine.ts") = await import(library);
  return () => {
    const cli = new CommandLine({
      name: "bench",
      options: {
        verbose: Option.flag(["-v", "--verbose"]),
        force: Option.flag(["-f", "--force"]),
        output: Option.value(["-o", "--output"]),
        port: Option.value(["-p", "--port"], { type: Type.integer() }),
        include: Option.list(["-I", "--include"]),
        mode: Option.value("--mode", { type: Type.choice(MODES) }),
        files: Option.variadic(),
      },
    });
    return (words) => cli.parse(words).values;
  };
};

const arg: Subject = async () => {
  const { default: parse } = await import("arg");
  return () => {
    const spec = {
      "--verbose": Boolean,
      "--force": Boolean,
      "--output": String,
      "--port": Number,
      "--include": [String] as [StringConstructor],
      "--mode": String,
      "-v": "--verbose",
      "-f": "--force",
      "-o": "--output",
      "-p": "--port",
      "-I": "--include",
    };
    return (argv) => {
      const found = parse(spec, { argv });
      return {
        verbose: found["--verbose"] ?? false,
        force: found["--force"] ?? false,
        output: found["--output"],
        port: found["--port"],
        include: found["--include"] ?? [],
        mode: found["--mode"],
        files: found._,
      };
    };
  };
};

/** For the parsers whose results have no types, and which give a list of one as a plain value. */
function outcomeOf(found: object, files: readonly unknown[]): Outcome {
  const { verbose = false, force = false, output, port, include = [], mode } = found as Partial<Outcome>;
  const list = typeof include === "string" ? [include] : include;
  return { verbose, force, output, port: port && Number(port), include: list, mode, files: files as string[] };
}

const mri: Subject = async () => {
  const { default: parse } = await import("mri");
  // mri changes the settings that it is given, so each parse needs new ones.
  return () => (words) => {
    const found = parse(words, {
      boolean: ["verbose", "force"],
      string: ["output", "include", "mode"],
      alias: { v: "verbose", f: "force", o: "output", p: "port", I: "include" },
    });
    return outcomeOf(found, found._);
  };
};

const cac: Subject = async () => {
  const { cac: make } = await import("cac");
  return () => {
    const cli = make("bench")
      .option("-v, --verbose", "")
      .option("-f, --force", "")
      .option("-o, --output <file>", "")
      .option("-p, --port <port>", "")
      .option("-I, --include <dir>", "")
      .option("--mode <mode>", "");
    return (words) => {
      const { options, args } = cli.parse(["node", "bench", ...words], { run: false });
      return outcomeOf(options, args);
    };
  };
};

const commander: Subject = async () => {
  const { Command, Option } = await import("commander");
  const collect = (value: string, list: string[] = []): string[] => {
    list.push(value);
    return list;
  };
  return () => {
    const program = new Command("bench")
      .option("-v, --verbose")
      .option("-f, --force")
      .option("-o, --output <file>")
      .option("-p, --port <port>", "", Number)
      .option("-I, --include <dir>", "", collect)
      .addOption(new Option("--mode <mode>").choices(MODES))
      .argument("[files...]");
    return (words) => outcomeOf(program.parse(words, { from: "user" }).opts(), program.args);
  };
};

const yargs: Subject = async () => {
  const { default: make } = await import("yargs");
  return () => {
    const parser = make()
      .parserConfiguration({ "greedy-arrays": false })
      .option("verbose", { alias: "v", type: "boolean" })
      .option("force", { alias: "f", type: "boolean" })
      .option("output", { alias: "o", type: "string" })
      .option("port", { alias: "p", type: "number" })
      .option("include", { alias: "I", type: "string", array: true })
      .option("mode", { choices: MODES });
    return (words) => {
      const found = parser.parseSync(words);
      return outcomeOf(found, found._);
    };
  };
};

const parseArgs: Subject = async () => {
  const { parseArgs: parse } = await import("node:util");
  return () => {
    const options = {
      verbose: { type: "boolean", short: "v" },
      force: { type: "boolean", short: "f" },
      output: { type: "string", short: "o" },
      port: { type: "string", short: "p" },
      include: { type: "string", short: "I", multiple: true },
      mode: { type: "string" },
    } as const;
    return (args) => {
      const { values, positionals } = parse({ args, options, allowPositionals: true });
      return outcomeOf(values, positionals);
    };
  };
};

export const SUBJECTS: Readonly<Record<string, Subject>> = {
  "CommandLine.ts": commandLine,
  arg,
  mri,
  cac,
  commander,
  yargs,
  "util.parseArgs": parseArgs,
};
