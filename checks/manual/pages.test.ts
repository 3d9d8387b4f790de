// The README and docs/ against the product: snippets compile, shown output is real, and links lead somewhere.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as library from "../../CommandLine.ts";
import { EDITIONS, inRepository, output, read, run, scratch, TSC, TSX, TSX_CLI } from "../support.ts";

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

for (const [edition, path] of Object.entries(EDITIONS)) {
  test(`the README shows what its program really prints on ${edition}`, () => {
    const cwd = scratch({ "CommandLine.mts": read(path), "greet.mts": blocks("README.md", "ts")[0] });
    const runs = blocks("README.md", "console").flatMap((block) => block.split(/^\$ node /m).slice(1));
    assert.ok(runs.length > 1);
    for (const shown of runs) {
      const [line] = shown.split("\n");
      const { stdout, stderr } = run([...TSX_CLI, ...library.splitWords(line)], { cwd });
      assert.equal(`${line}\n${stdout}${stderr}`.trimEnd(), shown.trimEnd());
    }
  });
}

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

test("the further lines in the manual mean what it says", () => {
  const { CommandLine, Option } = library;
  const path = join(scratch({ conf: blocks("docs/config-files.md", "ini")[1] }), "conf");
  const [env, needs] = [Option.map("--env"), Option.list("--needs")];
  const options = { env, needs, message: Option.value("--message"), run: Option.value("--run") };
  assert.deepEqual(new CommandLine({ options, config: { files: [path] } }).parse([]).values, {
    env: new Map(Object.entries({ PORT: "1", MODE: "fast" })),
    needs: ["a>=1", "b>=2"],
    message: "Dear all,\nthe build is green.",
    run: "make install",
  });
});

/** The cells of each row of the first table under a heading. */
function rows(page, heading) {
  const [, table] = /^\| ---.*\n((?:\|.*\n)+)/m.exec(read(page).split(`## ${heading}\n`)[1]);
  return table.match(/.+/g).map((row) => row.split("|").slice(1, -1));
}

const namesIn = (cell) => cell.match(/(?<=`)\w+(?=`)/g) ?? [];

test("each kind of option refuses just the common settings that the manual says", () => {
  const operands = ["positional", "variadic", "rest"];
  const [members, noop] = [{ a: library.Option.value("-a") }, () => undefined];
  const own = { custom: { consume: noop }, action: { run: noop } };
  const texts = ["description", "label", "section", "defaultLabel", "env", "prompt"].map((name) => [name, "x"]);
  const samples = { ...Object.fromEntries(texts), default: noop, complete: noop, suggest: noop, formerNames: ["-y"] };
  for (const [settings, , notFor] of rows("docs/options.md", "Common settings")) {
    const refusing = [...namesIn(notFor), ...(notFor.includes("Operands") ? operands : [])];
    for (const setting of namesIn(settings)) {
      for (const kind of ["flag", "count", "value", "list", "map", ...operands, "group", "custom", "action"]) {
        const given = {
          ...own[kind],
          ...(setting === "promptOnly" && { prompt: "x" }),
          [setting]: samples[setting] ?? true,
        };
        const first = operands.includes(kind) ? [] : [kind === "group" ? members : "-x"];
        const define = () => library.Option[kind](...first, given);
        if (refusing.includes(kind)) assert.throws(define, library.DefinitionError, `${kind} ${setting}`);
        else assert.doesNotThrow(define, `${kind} ${setting}`);
      }
    }
  }
});

test("the messages about secrets are as the manual shows them", () => {
  const { CommandLine, Option, splitWords, Type } = library;
  const options = {
    token: Option.value("--token", { secret: true }),
    port: Option.value("--port", { type: Type.integer() }),
  };
  for (const row of rows("docs/sources.md", "Secrets")) {
    const [line, message] = row.map((cell) => cell.trim().slice(1, -1));
    assert.throws(
      () => new CommandLine({ options }).parse(splitWords(line)),
      ({ problems }) => problems[0].message.startsWith(message) || assert.fail(problems[0].message),
    );
  }
});

test("the README's figures are the benchmark's", () => {
  const cells = (row) => row.map((cell) => cell.trim());
  const measured = Object.fromEntries(
    rows("docs/benchmark.md", "Parsers")
      .map(cells)
      .map(([name, ...all]) => [name, all]),
  );
  const parsers = ["The small edition", "CommandLine.ts", "commander", "yargs", "util.parseArgs"];
  for (const column of [0, 1]) {
    const [, ...shown] = cells(rows("README.md", "Compared")[column]);
    assert.deepEqual(
      shown,
      parsers.map((name) => measured[name][column]),
    );
  }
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
