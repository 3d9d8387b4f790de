// The README and docs/ against the product: snippets compile, shown output is real, and links lead somewhere.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as library from "../CommandLine.ts";
import { inRepository, output, read, run, scratch, TSC, TSX, TSX_CLI } from "./support.ts";

const PAGES = ["README.md", ...readdirSync(inRepository("docs")).map((name) => `docs/${name}`)];
const source = read("CommandLine.ts");
const PROJECT = { "CommandLine.ts": source, "CommandLine.mts": source, "package.json": '{ "type": "module" }' };
const IMPORTS = `import { ${Object.keys(library)}, type RunContext, type Values, type ValueType } from "./CommandLine.ts";\n`;

function blocks(page, language) {
  return [...read(page).matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter(([, tag]) => tag === language)
    .map(([, , code]) => code);
}

test("every TypeScript snippet compiles", () => {
  const snippets = PAGES.flatMap((page) =>
    blocks(page, "ts").map((code, index) => [
      `${page.replace(/\W/g, "-")}-${index}.ts`,
      code.includes("./CommandLine.") ? code : IMPORTS + code,
    ]),
  );
  assert.ok(snippets.length > 10);
  const compilerOptions = { typeRoots: [inRepository("node_modules/@types")], noUnusedLocals: false };
  const config = JSON.stringify({ extends: inRepository("tsconfig.json"), compilerOptions, include: ["*.ts"] });
  const cwd = scratch({ ...PROJECT, ...Object.fromEntries(snippets), "tsconfig.json": config });
  assert.equal(output([...TSC, "-p", "."], { cwd }), "");
});

test("the README shows what its program really prints", () => {
  const cwd = scratch({ "CommandLine.mts": source, "greet.mts": blocks("README.md", "ts")[0] });
  const runs = blocks("README.md", "console").flatMap((block) => block.split(/^\$ node /m).slice(1));
  assert.ok(runs.length > 1);
  for (const shown of runs) {
    const [line] = shown.split("\n");
    const { stdout, stderr } = run([...TSX_CLI, ...library.splitWords(line)], { cwd });
    assert.equal(`${line}\n${stdout}${stderr}`.trimEnd(), shown.trimEnd());
  }
});

test("the tests in the page on testing pass", () => {
  const cwd = scratch({ ...PROJECT, "greet.test.ts": blocks("docs/testing.md", "ts")[0] });
  assert.match(output([...TSX, "--test-reporter=tap", "greet.test.ts"], { cwd }), /# pass 2\n# fail 0/);
});

test("the config file in the manual means what its comments say", () => {
  const { CommandLine, Option } = library;
  const path = join(scratch({ conf: blocks("docs/config-files.md", "ini")[0] }), "conf");
  const options = Object.fromEntries(
    ["port", "color", "title", "cache", "tag"].map((key) => [key, Option.list(`--${key}`)]),
  );
  assert.deepEqual(new CommandLine({ options, config: { files: [path] } }).parse([]).values, {
    port: ["8080"],
    color: ["#fff"],
    title: ["a # b"],
    cache: ["C:\\new\\tmp"],
    tag: ["a", "b"],
  });
});

test("every link leads to a file and a heading, and the README links to every page", () => {
  for (const page of PAGES) {
    assert.ok(page === "README.md" || read("README.md").includes(`(${page})`), page);
    for (const [link, path, anchor] of read(page).matchAll(/\]\(([^)#]+)(?:#([^)]+))?\)/g)) {
      const target = join(dirname(page), path);
      assert.ok(existsSync(inRepository(target)), `${page}: ${link}`);
      if (anchor)
        assert.match(read(target), new RegExp(`^#+ ${anchor.replaceAll("-", "[- ]")}\\??$`, "im"), `${page}: ${link}`);
    }
  }
});
