// Trimmed copies: the core alone, and the core with each optional section, compile and run.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { COMPILERS, compile, diagnose } from "../compiler.ts";
import { example, inRepository, needs, output, read, run, scratch, TSC } from "../support.ts";

const NAMES = [...read("CommandLine.ts").matchAll(/^\/\/ === (.+) \(optional\)/gm)].map(([, title]) =>
  title.toLowerCase().replaceAll(" ", "-"),
);
const trimmed = (...args) => output([...example("trim"), ...args]);
const COPIES = {
  "core.ts": trimmed(),
  ...Object.fromEntries(NAMES.map((name) => [`${name}.ts`, trimmed("--keep", name)])),
};

const folder = compile(
  TSC,
  { ...COMPILERS["TypeScript 7"].newer, emitDeclarationOnly: false, rewriteRelativeImportExtensions: true },
  COPIES,
);
const copyWith = (name) => import(pathToFileURL(join(folder, `out/${name}.js`)));
const data = scratch({ args: "-n 1", "a.ini": "n: 1", "plain.toml": "n = '1' # one", "a.toml": 'n = "\\u0031"' });

/** For each section, a program that needs it. It is compiled, and it runs to the text "1". */
const USES = {
  "more-value-types": 'app({}, { n: Option.value("-n", { type: Type.bigint(), default: 1n }) }).parse([]).values.n',
  "argument-files": "app({ syntax: { argumentFiles: true } }).parse(['@' + data + '/args']).values.n",
  "config-files": "app({ config: { files: [data + '/a.ini'] } }).parse([]).values.n",
  toml: "app({ config: { files: [data + '/a.toml'] } }).parse([]).values.n",
  prompts: 'app({}, { n: Option.value("-n", { prompt: "N", default: "1" }) }).parse([]).values.n',
  loading: "app({ commands: { a: { load: () => app({}) } } }).load().then(() => 1)",
  completion: 'library.complete(app({}), ["-n"]).length',
  pages: 'library.markdown(app({})).split("`-n").length - 1',
  unparse: 'library.unparse(app({}), { n: "a" }).length',
  calls: `app({}, { n: Option.value("-n"), j: library.inputOption("-j") }).parse(['-j{"n":"1"}']).values.n`,
  explain: 'library.explain(app({}).parse(["-n1"])).match(/\\d/)',
};

function evaluate(library, code) {
  const { CommandLine, Option, Type } = library;
  const app = (settings, options = { n: Option.value("-n") }) => new CommandLine({ options, ...settings });
  return new Function("library", "Option", "Type", "app", "data", `return ${code}`)(library, Option, Type, app, data);
}

test("the copies compile on TypeScript 5.4 too", needs([[...COMPILERS["TypeScript 5.4"].tsc, "--version"]]), () => {
  compile(COMPILERS["TypeScript 5.4"].tsc, { declaration: false, emitDeclarationOnly: false, noEmit: true }, COPIES);
});

for (const name of ["core", ...NAMES]) {
  test(`the copy '${name}' parses, prints help, and has its feature`, async () => {
    const library = await copyWith(name);
    assert.equal(evaluate(library, 'app({}).parse(["-nx"]).values.n'), "x");
    assert.match(evaluate(library, "app({}).help({ color: false })"), /-n <n>/);
    if (USES[name]) assert.equal(String(await evaluate(library, USES[name])), "1");
  });
}

test("the core reads each line as the whole file does", async () => {
  const define = ({ CommandLine, Option, Type }, syntax) => {
    const show = (values, { stdout }) => stdout(JSON.stringify(values));
    const verbose = Option.count("-v", { inherited: true });
    const get = new CommandLine({
      options: { verbose, host: Option.value("-h"), files: Option.variadic() },
      run: show,
    });
    const options = {
      verbose,
      port: Option.value(["-p", "--port"], { type: Type.integer(), env: "PORT" }),
      token: Option.value("--token", { secret: true }),
      tags: Option.list("-t", { arity: [1, 2] }),
    };
    const rules = [{ atMostOne: ["port", "tags"] }];
    return new CommandLine({
      name: "app",
      options,
      rules,
      syntax,
      commands: { get },
      defaultCommand: "get",
      before: show,
    });
  };
  const outcome = async (cli, words) => {
    const printed = [];
    const print = (text) => printed.push(text);
    return [await cli.execute(words, { env: { PORT: "1" }, stdout: print, stderr: print }), ...printed];
  };
  const libraries = [await copyWith("core"), await import("../../CommandLine.ts")];
  const lines = fc.array(fc.constantFrom(..."get help x @x 1 -v -p -p2 --port=x --token --tokn -t -h --".split(" ")), {
    maxLength: 5,
  });
  const dialects = fc.constantFrom(
    {},
    { abbreviations: true, dashValues: true },
    { repeatCommands: true },
    { unknown: "collect" },
  );
  const areAlike = async (syntax, words) =>
    assert.deepEqual(...(await Promise.all(libraries.map((one) => outcome(define(one, syntax), words)))));
  await fc.assert(fc.asyncProperty(dialects, lines, areAlike), { seed: 11, numRuns: 1000 });
});

test("in the core, a deleted feature is an error at run time, never silence", async () => {
  const core = await copyWith("core");
  for (const code of Object.values(USES))
    assert.throws(() => evaluate(core, code), /^DefinitionError|is not a function$/, code);
  for (const name of ["argument-files", "config-files", "prompts", "loading"]) {
    assert.throws(() => evaluate(core, USES[name]), new RegExp(`^DefinitionError: .* lacks the section '${name}'$`));
  }
  const prompts = await copyWith("prompts");
  assert.throws(() => evaluate(prompts, 'Option.count("-v", { prompt: "V" })'), /has an unknown setting 'prompt'$/);
  assert.doesNotMatch(COPIES["core.ts"], /\b(?:open|read|stat)Sync/);
});

test("in the core, a deleted feature is a compile error", () => {
  const lines = [
    "Type.date();",
    "new CommandLine({ syntax: { argumentFiles: true } });",
    "new CommandLine({ config: {} });",
    'Option.value("-n", { prompt: "N" });',
    "new CommandLine().execute([], { prompt: () => '' });",
    "new CommandLine({ commands: { a: { load: () => new CommandLine() } } });",
    "new CommandLine({ messages: { badLine: '' } });",
  ];
  const main = `import { CommandLine, Option, Type } from "./core.ts";\n${lines.join("\n")}`;
  const { printed } = diagnose(TSC, {}, { "core.ts": COPIES["core.ts"], "main.ts": main });
  assert.deepEqual(
    printed.match(/(?<=^main\.ts\()\d+/gm).map(Number),
    lines.map((_, index) => index + 2),
  );
});

test("without TOML, a .toml file is read only where that is sure to be right", async () => {
  const library = await copyWith("config-files");
  assert.equal(evaluate(library, USES.toml.replace("a.toml", "plain.toml")), "1");
  assert.throws(() => evaluate(library, USES.toml), /line 1: this program was built without its TOML reader/);
});

test("the header lists the sections, and an unknown name is a usage error that lists the names", () => {
  const copy = trimmed("--keep", "toml,completion");
  assert.match(copy, /^ \* This copy is trimmed\./m);
  assert.match(copy, /^ \* +Optional +.*Config files, TOML, Shells, Completion$/m);
  const { status, stderr } = run([...example("trim"), "--keep", "tomel"]);
  assert.equal(status, 2);
  assert.ok(stderr.includes(NAMES.join(", ")));
});

test("a bundler drops the sections of plain functions where they are unused", () => {
  const bundled = (code) => {
    const cwd = scratch({ "CommandLine.ts": read("CommandLine.ts"), "main.ts": code });
    return output([inRepository("node_modules/.bin/esbuild"), "--bundle", "--format=esm", "main.ts"], { cwd });
  };
  const marks =
    /COMP_LINE|Register-ArgumentCompleter|nu-complete|function\*? (?:offersFor|roff|arrangements|placesOf|readCall|objectSchema)\(/g;
  assert.equal(new Set(bundled('export * from "./CommandLine.ts";').match(marks)).size, 9);
  assert.equal(bundled('export { CommandLine } from "./CommandLine.ts";').match(marks), null);
});
