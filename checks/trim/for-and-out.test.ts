// What `trim --for` keeps, and what `trim --out` writes and refuses.

import assert from "node:assert/strict";
import { cpSync, linkSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readProgram } from "../../examples/trim/program.ts";
import { FEATURES, OPTIONAL } from "../../examples/trim/sections.ts";
import { sectionsUsedBy } from "../../examples/trim/uses.ts";
import { compile } from "../compiler.ts";
import { built, EDITIONS, example, inRepository, NODE_24, needs, output, read, run, scratch, TSC } from "../support.ts";

const trim = example("trim");
const namesOf = (sources) => Array.from(sectionsUsedBy(sources).keys(), ({ name }) => name).join(" ");
const importing = (names) => `import ${names} from "./CommandLine.ts";\n`;

test("help says what each section gives", () => {
  const help = output([...trim, "--help"]);
  for (const { name } of OPTIONAL) assert.match(help, new RegExp(`^ +${name} +${FEATURES[name].gives}$`, "m"));
});

for (const [code, expected] of [
  [
    `${importing("{ Type }")}import path from "node:path";\nf(Type.integer(), path.join("Content-Type", "Type a name"))`,
    "",
  ],
  ["// Type.date(), { config }\n/**\n * { prompt: 1 }\n */\nf({ complete: g, explain: 1 }); { load(a).b() }", ""],
  ["Type\n  .date()", "more-value-types"],
  [`${importing("{ Type as T }")}T.url()`, "more-value-types"],
  ["const { bytes } = Type;", "more-value-types"],
  ["Type[name]()", "more-value-types"],
  [`${importing("* as cl")}cl.Type.path(); cl.manPage(a)`, "more-value-types pages"],
  [`${importing("* as cl")}cl[name](a)`, "argument-files completion pages unparse explain calls"],
  ['const { Type, unparse: u } = require("./CommandLine.ts"); Type.string()', "unparse"],
  ['export { explain as why } from "./CommandLine.ts";', "explain"],
  ['f("//", { syntax: { "argumentFiles": true } })', "argument-files"],
  ["f({ a: 1, // one\n  config })", "config-files toml"],
  ["f({ async load() {} })", "loading"],
  ["await cli.load()", "loading"],
  ["f({ messages: { notDate: '', noTerminal: '' } })", "more-value-types prompts"],
  [
    "f({ messages: JSON.parse(a) })",
    "files more-value-types argument-files config-readers config-entries toml prompts loading",
  ],
]) {
  test(`${JSON.stringify(code)} uses: ${expected}`, () =>
    assert.equal(namesOf([{ path: "a.ts", text: code }]), expected));
}

test("a program is its files and their relative imports, without packages and copies", () => {
  const cwd = scratch({
    "app/main.ts": 'import "../shared/a.js"; import("../more/" + name); import de from "../de.json";',
    "app/run": "#!/usr/bin/env node\nf({ prompt: 1 })",
    "app/vendor/parser.ts": read("CommandLine.ts"),
    "app/node_modules/a/index.js": "f({ config })",
    "shared/a.ts": 'require("./deep")',
    "shared/deep/index.js": "Type.date()",
    "shared/unused.ts": "f({ config })",
    "more/b.ts": importing("{ unparse }"),
    "de.json": '{ "cycle": "Kreis" }',
  });
  symlinkSync(".", join(cwd, "app/loop"));
  assert.equal(namesOf(readProgram(join(cwd, "app"))), "more-value-types argument-files prompts unparse");
});

test("each example compiles and runs on the copy that --for gives it", () => {
  const below = (folder) => readdirSync(inRepository(folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const sources = below("examples").filter((path) => path.endsWith(".ts"));
  const names = readdirSync(inRepository("examples")).filter((name) =>
    /^(?!german|largest|mcp|retry).*\.ts$/.test(name),
  );
  const programs = [...names.map((name) => name.slice(0, -3)), "notes/notes"];
  const files = {};
  programs.forEach((name, index) => {
    const path = inRepository(`examples/${name}.ts`);
    files[`${index}/CommandLine.ts`] = output([...trim, "--for", path]);
    for (const source of sources.filter((one) => readProgram(path).some(({ text }) => text === read(one))))
      files[`${index}/${source}`] = read(source);
  });
  assert.match(files[`${programs.indexOf("template")}/CommandLine.ts`], /Optional +none/);
  const settings = { types: ["node"], emitDeclarationOnly: false, rewriteRelativeImportExtensions: true };
  const cwd = compile(TSC, { ...settings, noPropertyAccessFromIndexSignature: false }, files);
  programs.forEach((name, index) => {
    for (const path of Object.values(EDITIONS)) cpSync(inRepository(path), join(cwd, `out/${index}/${path}`));
    for (const args of [["-h"], ["--bogus"]]) {
      const found = run([process.execPath, `out/${index}/examples/${name}.js`, ...args], { cwd });
      assert.deepEqual(found, run([...example(name), ...args]), name);
    }
  });
});

test("--out tells what it did, and --for which place has asked for each section", () => {
  const cwd = scratch({
    "app/a.ts": `/**\n * Type.url()\n */\n${importing("{\n  Type,\n  unparse,\n}")}Type.date();`,
    "app/b.ts": '// import "~/old"\nimport "@scope/a";\nimport b from "@/b";\nf({\n  prompt: require("#c") })',
    "app/CommandLine.mts": "\n",
  });
  const reasons = `  paths             needed by more-value-types
  files             needed by more-value-types, prompts
  more-value-types  used at app/a.ts:8
  prompts           used at app/b.ts:5
  unparse           used at app/a.ts:6\n`;
  const warnings = ['"@/b" at app/b.ts:3', '"#c" at app/b.ts:5']
    .map((what) => `warning: ${what} looks like a path alias; name its folder with a further --for\n`)
    .join("");
  assert.deepEqual(run([...trim, "--keep", "pages", "--for", "app", "--out", "app/CommandLine.mts"], { cwd }), {
    status: 0,
    stdout: `Wrote app/CommandLine.mts
Kept the core, paths, files, more-value-types, prompts, pages, unparse
${reasons}import { CommandLine, Option, Type } from "./CommandLine.mts";\n`,
    stderr: warnings,
  });
  const { stdout, stderr } = run([...trim, "--keep", "pages", "--for", "app"], { cwd });
  assert.deepEqual([stdout, stderr], [readFileSync(join(cwd, "app/CommandLine.mts"), "utf8"), warnings + reasons]);
});

test("--keep all keeps every section, and the copy does not call itself trimmed", () => {
  const [copy, original] = [output([...trim, "--keep", "all"]), read("CommandLine.ts")];
  assert.deepEqual(copy.match(/^\/\/ === .*/gm), original.match(/^\/\/ === .*/gm));
  assert.doesNotMatch(copy.split("// ===")[0], /trimmed/);
});

test("no mistake changes a file", needs([[NODE_24, "--version"]]), () => {
  const cwd = scratch({
    "CommandLine.ts": read("CommandLine.ts"),
    "small/CommandLine.ts": read("small/CommandLine.ts"),
    "old.mts": read("CommandLine.ts").replaceAll("\n", "\r\n"),
    "mine.mts": "// CommandLine.ts: a command-line parser\nexport const VERSION = '1';\n",
    "folder.ts/notes.txt": "",
    "cjs/package.json": "{}",
    "package.json": '{ "type": "module" }',
  });
  cpSync(built("examples"), join(cwd, "examples"), { recursive: true });
  cpSync(built("CommandLine.js"), join(cwd, "CommandLine.js"));
  symlinkSync("CommandLine.ts", join(cwd, "link.ts"));
  linkSync(join(cwd, "CommandLine.ts"), join(cwd, "hard.ts"));
  const state = () => output(["sh", "-c", "find . -type f | sort | xargs cksum"], { cwd });
  const before = state();
  for (const [line, told, node = NODE_24] of [
    ["--out CommandLine.ts", /it is the original/],
    ["--out CommandLine.js", /it is the original/],
    ["--small --out small/CommandLine.ts", /it is the original/],
    ["--small --keep pages", /--small goes with neither/],
    ["--upgrade old.mts --out new.mts", /--upgrade goes with neither/],
    ["--upgrade old.mts --small", /--upgrade goes with neither/],
    ["--upgrade CommandLine.ts --force", /^trim: .*it is the original\n$/],
    ["--upgrade gone.mts", /^trim: cannot upgrade "gone.mts": there is no such file\n$/],
    ["--upgrade mine.mts --force", /^trim: cannot upgrade "mine.mts": it is not a copy of CommandLine.ts\n$/],
    ["--upgrade folder.ts", /not a copy/],
    ["--for . --out new.mjs", /own folder.*--upgrade/],
    ["--out link.ts", /it is the original/],
    ["--out hard.ts", /it is the original/],
    ["--out mine.mts", /not a copy/],
    ["--out mine.mjs", /mine.mts.*not a copy/],
    ["--out folder.ts", /not a file/],
    ["--out gone/a.ts", /no such folder/],
    ["--out old.cts", /ends in \.ts, \.mts, \.js or \.mjs/],
    ["--out cjs/a.js", /CommonJS.*a\.mjs/],
    ["--out old.mts --keep tomel", /did you mean 'toml'/],
    ["--out old.mts --for gone", /no such file/],
    ["--out old.mts --for folder.ts", /no program/],
    ...(process.versions.node.startsWith("20.") ? [["--out old.mjs", /Node 22\.18/, process.execPath]] : []),
  ]) {
    const { status, stdout, stderr } = run([node, "examples/trim.js", ...line.split(" ")], { cwd });
    assert.deepEqual([status, stdout], [2, ""], line);
    assert.match(stderr, told);
  }
  assert.equal(state(), before);
  assert.equal(run([NODE_24, "examples/trim.js", "--out", "old.mjs"], { cwd }).stderr, "");
  assert.notEqual(state(), before);
});
