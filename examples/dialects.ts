// The syntax of ten well-known tools. Each subcommand prints what it understood, as JSON.
//   dialects cp -rv --back=numbered a b dir
//   dialects gcc -O2 -Wall -DDEBUG -Iinclude -std=c17 main.c -lm -o app
//   dialects cl /nologo /W4 /Fomain.obj /std:c17 main.c
//   dialects ant -buildfile app.xml -Dmode=release -verbose clean dist
//   dialects find src -name '*.ts' -type f -exec wc -l {} ';'
//   dialects valgrind --leak-check=full ls -l --color
//   dialects head -5 notes.txt
//   dialects ssh host -v ls -l
//   dialects rg -i -s pattern
//   dialects ffmpeg -y -i a.mp4 -ss 5 -i b.wav -c:a aac out.mp4

import { CommandLine, type Context, Option, Type, type Words } from "../CommandLine.ts";

function print(found: object, { stdout }: Context): void {
  stdout(`${JSON.stringify(found, (_, value) => (value instanceof Map ? Object.fromEntries(value) : value))}\n`);
}

const cp = new CommandLine({
  description: "GNU getopt: clusters, abbreviations, SOURCE... DEST",
  syntax: { repeats: "last", abbreviations: true, dashValues: true },
  options: {
    recursive: Option.flag(["-r", "-R", "--recursive"]),
    verbose: Option.flag(["-v", "--verbose"]),
    backup: Option.value("--backup", { type: Type.choice(["none", "numbered", "existing"]), implied: "existing" }),
    suffix: Option.value(["-S", "--suffix"], { joined: true }),
    sources: Option.variadic({ min: 1 }),
    destination: Option.positional(),
  },
  run: print,
});

const gcc = new CommandLine({
  description: "Joined values and long names with one dash",
  syntax: { clusters: false, repeats: "last", argumentFiles: true },
  options: {
    compileOnly: Option.flag("-c"),
    output: Option.value("-o", { joined: true }),
    optimize: Option.value("-O", { joined: true, implied: "1", label: "level" }),
    standard: Option.value("-std"),
    defines: Option.map("-D", { joined: true, implied: "1", label: "value" }),
    includes: Option.list("-I", { joined: true, label: "directory" }),
    libraries: Option.list("-l", { joined: true, label: "library" }),
    warnings: Option.list("-W", { joined: true, label: "warning" }),
    linker: Option.list("-Wl,", { joined: true, split: ",", label: "option" }),
    files: Option.variadic({ min: 1 }),
  },
  run: print,
});

const cl = new CommandLine({
  description: "Slashes and colons, as on Windows",
  syntax: { slashes: true, separators: [":"], clusters: false },
  options: {
    noLogo: Option.flag("-nologo"),
    standard: Option.value("-std"),
    warnings: Option.value(["/W", "-W"], { joined: true, type: Type.integer({ min: 0, max: 4 }), label: "level" }),
    object: Option.value(["/Fo", "-Fo"], { joined: true, label: "file" }),
    files: Option.variadic({ min: 1 }),
  },
  run: print,
});

const ant = new CommandLine({
  description: "Words with one dash, and properties",
  syntax: { clusters: false },
  helpNames: ["-h", "-help"],
  options: {
    buildFile: Option.value(["-f", "-file", "-buildfile"], { default: "build.xml", label: "file" }),
    verbose: Option.flag(["-v", "-verbose"]),
    properties: Option.map("-D", { joined: true, label: "value" }),
    targets: Option.variadic(),
  },
  run: print,
});

function commandUpToSemicolon(words: Words): string[] {
  const command: string[] = [];
  for (let word = words.next(); word !== ";"; word = words.next()) {
    if (word === undefined) throw new Error("end the command with ';'");
    command.push(word);
  }
  return command;
}

const find = new CommandLine({
  description: "An expression whose order matters, and -exec up to ';'",
  syntax: { clusters: false, dashValues: true },
  options: {
    name: Option.list("-name", { label: "pattern" }),
    type: Option.list("-type", { type: Type.choice(["f", "d", "l"]) }),
    or: Option.count(["-o", "-or"]),
    not: Option.count("-not"),
    exec: Option.custom("-exec", { consume: commandUpToSemicolon, label: "word" }),
    paths: Option.variadic(),
  },
  run: (_, context) => print(context.result.subcommand?.occurrences() ?? [], context),
});

const valgrind = new CommandLine({
  description: "A wrapper, whose options end at the program's name",
  syntax: { stopAtPositional: true },
  options: {
    leakCheck: Option.value("--leak-check", { type: Type.choice(["no", "summary", "full"]), default: "summary" }),
    quiet: Option.flag(["-q", "--quiet"]),
    program: Option.positional(),
    args: Option.variadic(),
  },
  run: print,
});

const head = new CommandLine({
  description: "A first word such as -5 that stands for an option and its value",
  syntax: {
    repeats: "last",
    rewrite: (word, index) => (index === 0 && /^-\d+$/.test(word) ? ["-n", word.slice(1)] : undefined),
  },
  options: {
    lines: Option.value(["-n", "--lines"], { type: Type.integer(), default: 10 }),
    bytes: Option.value(["-c", "--bytes"], { type: Type.integer() }),
    files: Option.variadic({ type: Type.path({ kind: "file", stdio: true }) }),
  },
  rules: [{ lastWins: ["lines", "bytes"] }],
  run: print,
});

const ssh = new CommandLine({
  description: "Options on both sides of the host, which end at the command",
  syntax: { stopAtPositional: 2 },
  options: {
    verbose: Option.count("-v"),
    login: Option.value("-l"),
    host: Option.positional(),
    command: Option.variadic(),
  },
  run: print,
});

const rg = new CommandLine({
  description: "Switches that override each other",
  options: {
    ignoreCase: Option.flag(["-i", "--ignore-case"]),
    caseSensitive: Option.flag(["-s", "--case-sensitive"]),
    smartCase: Option.flag(["-S", "--smart-case"]),
    pattern: Option.positional(),
    paths: Option.variadic(),
  },
  rules: [{ lastWins: ["ignoreCase", "caseSensitive", "smartCase"] }],
  run: print,
});

const ffmpeg = new CommandLine({
  description: "Options that belong to the input or output after them",
  syntax: { clusters: false },
  options: {
    overwrite: Option.flag("-y"),
    files: Option.group(
      {
        format: Option.value("-f"),
        start: Option.value("-ss", { type: Type.number({ min: 0 }) }),
        audioCodec: Option.value(["-c:a", "-acodec"]),
        maps: Option.list("-map"),
        input: Option.value("-i"),
        output: Option.positional({ required: false }),
      },
      { endsAt: ["input", "output"], required: true },
    ),
  },
  validate: ({ files }) => (files.some(({ output }) => output !== undefined) ? undefined : "name at least one output"),
  run: ({ overwrite, files }, context) => {
    const [inputs, outputs] = [
      files.filter(({ input }) => input !== undefined),
      files.filter(({ output }) => output !== undefined),
    ];
    print({ overwrite, inputs, outputs }, context);
  },
});

await new CommandLine({
  name: "dialects",
  description: "Read a command line as another tool would.",
  commands: { cp, gcc, cl, ant, find, valgrind, head, ssh, rg, ffmpeg },
}).main();
