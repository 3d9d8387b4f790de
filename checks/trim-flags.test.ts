// What `trim --for` keeps, and what `trim --out` writes and refuses.

import assert from "node:assert/strict";
import { cpSync, linkSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readProgram } from "../examples/trim/program.ts";
import { FEATURES, OPTIONAL } from "../examples/trim/sections.ts";
import { sectionsUsedBy } from "../examples/trim/uses.ts";
import { compile } from "./compiler.ts";
import { built, EDITIONS, example, inRepository, NODE_24, needs, output, read, run, scratch, TSC } from "./support.ts";

const trim = example("trim");
const namesOf = (texts) =>
  sectionsUsedBy(texts)
    .map(({ name }) => name)
    .join(" ");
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
  [`${importing("* as cl")}cl[name](a)`, "argument-files completion pages unparse explain"],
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
  test(`${JSON.stringify(code)} uses: ${expected}`, () => assert.equal(namesOf([code]), expected));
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
  const names = readdirSync(inRepository("examples")).filter((name) => /^(?!german|largest).*\.ts$/.test(name));
  const programs = [...names.map((name) => name.slice(0, -3)), "notes/notes"];
  const files = {};
  programs.forEach((name, index) => {
    const path = inRepository(`examples/${name}.ts`);
    files[`${index}/CommandLine.ts`] = output([...trim, "--for", path]);
    for (const source of sources.filter((one) => readProgram(path).includes(read(one))))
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

test("--out tells what it did, and the header's command makes the same copy again", () => {
  const folder = join(scratch({ "it's */a.ts": "Type.date()", "it's */CommandLine.mts": "\n" }), "it's *");
  const out = join(folder, "CommandLine.mts");
  assert.equal(
    output([...trim, "--keep", "pages", "--for", folder, "--out", out]),
    `Wrote ${out}\nKept the core, paths, files, more-value-types, pages\nimport { CommandLine, Option, Type } from "./CommandLine.mts";\n`,
  );
  const copy = readFileSync(out, "utf8");
  const [, flags] = /^ \* +node examples\/trim\.ts (.*)$/m.exec(copy);
  assert.doesNotMatch(flags, /\*\//);
  assert.match(output(["sh", "-c", `"$@" ${flags}`, "sh", ...trim]), /^Wrote /);
  assert.equal(readFileSync(out, "utf8"), copy);
});

test("--keep all keeps every section", () => {
  assert.deepEqual(
    output([...trim, "--keep", "all"]).match(/^\/\/ === .*/gm),
    read("CommandLine.ts").match(/^\/\/ === .*/gm),
  );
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
    ["--small --keep pages", /'--small' and '--keep' cannot be used together/],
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
