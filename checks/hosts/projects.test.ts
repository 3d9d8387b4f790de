// The file as a guest: each row of docs/installing.md, and other people's compilers and linters at their defaults.

import assert from "node:assert/strict";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { COMPILERS } from "../compiler.ts";
import {
  BUN,
  DENO,
  ENV,
  fromConda,
  inRepository,
  installed,
  NODE_22,
  NODE_24,
  NODE_26,
  needs,
  output,
  read,
  run,
  scratch,
  TSC,
  TSX_CLI,
} from "../support.ts";

const source = read("CommandLine.ts");
const small = read("small/CommandLine.ts");
const manual = read("docs/installing.md");
const [greet] = /(?<=```ts\n).*?(?=```)/s.exec(read("README.md"));
const GREETED = { status: 0, stdout: "Hello, Ada!\n", stderr: "" };
const withNode24 = needs([[NODE_24, "--version"]]);
const tool = (path) => [NODE_24, installed(path)];
const having = (command) => needs([[...command, "--version"]]);

const ROWS = [...manual.matchAll(/^\| .+ \| `((?:cp|node) .+)` \| `"(.+)"` \|$/gm)];
const PACKAGES = { "an empty folder": undefined, "a CommonJS package": "commonjs", "a package with no type": null };

/** A project in which the command of a row has been run. It has the README's program, with the row's import. */
function projectFor(row, program, type) {
  const [, command, specifier] = ROWS[row];
  const cwd = scratch({ [program]: greet.replace("./CommandLine.mts", specifier) });
  if (type !== undefined) writeFileSync(join(cwd, "package.json"), JSON.stringify({ type: type ?? undefined }));
  const env = { PATH: `${fromConda("node-24/bin")}:${ENV.PATH}` };
  output(["sh", "-c", command.replace("../my-app", cwd)], { cwd: inRepository(""), env });
  return cwd;
}

test("the manual has four rows, and the README starts with the first", () => {
  assert.equal(ROWS.length, 4);
  assert.ok(read("README.md").includes(ROWS[0][1]) && greet.includes(ROWS[0][2]));
});

const RUNTIMES = {
  "Node 22": [NODE_22],
  "Node 24": [NODE_24],
  "Node 26": [NODE_26],
  tsx: TSX_CLI,
  Bun: [BUN],
  Deno: [DENO, "run"],
};

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  test(`the README's program runs on ${name} in any package, with no warning`, having([runtime[0]]), () => {
    for (const [title, type] of Object.entries(PACKAGES)) {
      assert.deepEqual(
        run([...runtime, "greet.mts", "Ada"], { cwd: projectFor(0, "greet.mts", type) }),
        GREETED,
        title,
      );
    }
  });
}

const TYPESCRIPT_6 = [process.execPath, installed("typescript/bin/tsc")];

for (const [name, tsc] of Object.entries({ 5.4: COMPILERS["TypeScript 5.4"].tsc, 6: TYPESCRIPT_6, 7: TSC })) {
  test(`TypeScript ${name} compiles it for ES2017 and ES2020, with their own lib`, having(tsc), () => {
    const cwd = scratch({ "a.ts": source, "b.mts": source, "c.ts": small, "d.mts": small });
    for (const settings of ["es2017 --module commonjs a.ts c.ts", "es2020 --module nodenext b.mts d.mts"]) {
      assert.equal(output([...tsc, "--strict", "--target", ...settings.split(" ")], { cwd }), "");
    }
    for (const copy of ["a", "c"]) {
      writeFileSync(
        join(cwd, "greet.cjs"),
        greet.replace(/import (.*) from .*/, `const $1 = require("./${copy}.js");`),
      );
      assert.deepEqual(run([process.execPath, "greet.cjs", "Ada"], { cwd }), GREETED);
    }
  });

  // The settings that TypeScript 5.4 starts with give CommonJS under any ending.
  if (name === "5.4") continue;
  test(`it compiles and runs after npm init and tsc --init, on TypeScript ${name}`, having(tsc), () => {
    const cwd = projectFor(1, "greet.mts");
    output(["npm", "init", "-y"], { cwd });
    output([...tsc, "--init"], { cwd });
    assert.equal(output(tsc, { cwd }), "");
    assert.deepEqual(run([process.execPath, "greet.mjs", "Ada"], { cwd }), GREETED);
  });
}

test("Jest loads it through Babel", having(tool("jest/bin/jest.js")), () => {
  const cwd = projectFor(2, "greet.ts", "commonjs");
  const presets = [["@babel/preset-env", { targets: { node: "current" } }], "@babel/preset-typescript"];
  const spec = `import { CommandLine, Option } from "./CommandLine";
    test("it parses", () => {
      const cli = new CommandLine({ commands: { a: new CommandLine({ options: { n: Option.value("-n") } }) } });
      expect(cli.parse(["a", "-n1"]).subcommand).toMatchObject({ name: "a", values: { n: "1" } });
    });`;
  const files = { "a.test.ts": spec, "small/a.test.ts": spec, "small/CommandLine.ts": small };
  cpSync(scratch({ "babel.config.json": JSON.stringify({ presets }), ...files }), cwd, { recursive: true });
  symlinkSync(installed(""), join(cwd, "node_modules"));
  const { status, stderr } = run([...tool("jest/bin/jest.js"), "--no-cache"], { cwd });
  assert.equal(status, 0, stderr);
  assert.match(stderr, /Tests: +2 passed/);
});

test("a bundler takes it", having([BUN]), () => {
  const cwd = projectFor(2, "greet.ts", "commonjs");
  output([BUN, "build", "--target=node", "--outfile=out.mjs", "greet.ts"], { cwd });
  assert.deepEqual(run([process.execPath, "out.mjs", "Ada"], { cwd }), GREETED);
});

test("the JavaScript copy runs in any package, and under node_modules", withNode24, () => {
  const cwd = scratch();
  cpSync(projectFor(3, "greet.mjs", "commonjs"), join(cwd, "node_modules/greet"), { recursive: true });
  for (const node of [process.execPath, NODE_24]) {
    assert.deepEqual(run([node, "node_modules/greet/greet.mjs", "Ada"], { cwd }), GREETED);
  }
});

test("the JavaScript copy has types, and the lines of its TypeScript", withNode24, () => {
  const cwd = projectFor(3, "greet.mjs");
  writeFileSync(
    join(cwd, "wrong.mjs"),
    readFileSync(join(cwd, "greet.mjs"), "utf8").replace("repeat(times)", "repeat(name)"),
  );
  const flags = "--strict --noEmit --allowJs --checkJs --module nodenext greet.mjs wrong.mjs".split(" ");
  assert.match(run([...TSC, ...flags], { cwd }).stdout, /^wrong\.mjs.*'string' is not assignable to .*'number'.\n$/);
  const lineIn = (name) => readFileSync(join(cwd, name), "utf8").split("export function explain")[0].split("\n").length;
  assert.equal(lineIn("CommandLine.mjs"), lineIn("CommandLine.mts"));
});

const BIOME = [process.execPath, inRepository("node_modules/@biomejs/biome/bin/biome")];
const ESLINT_CONFIG = `import js from "@eslint/js";
  import ts from "typescript-eslint";
  export default [js.configs.recommended, ...ts.configs.recommended];`;
const advised = (name) => new RegExp(`^\\| ${name} \\| \`.+?\` \\| \`(.+)\` \\|$`, "m").exec(manual)[1];

// The program that tells its version, its arguments, and its settings.
const LINTERS = {
  ESLint: [tool("eslint/bin/eslint.js"), "--max-warnings 0", { "eslint.config.mjs": ESLINT_CONFIG }],
  "ESLint, with only the rules of typescript-eslint": [
    tool("eslint/bin/eslint.js"),
    "--max-warnings 0",
    { "eslint.config.mjs": ESLINT_CONFIG.replace("js.configs.recommended, ", "") },
  ],
  oxlint: [tool("oxlint/bin/oxlint"), "--deny-warnings"],
  "deno lint": [[DENO], "lint"],
  "deno fmt": [[DENO], "fmt --check"],
  "Biome's linter": [BIOME, "lint --error-on-warnings"],
  "Biome, with the manual's line": [BIOME, "ci --error-on-warnings", { "biome.json": `{ ${advised("Biome")} }\n` }],
  "Prettier, with the manual's line": [
    tool("prettier/bin/prettier.cjs"),
    "--check",
    { ".prettierignore": advised("Prettier") },
  ],
};

for (const [name, [program, args, settings]] of Object.entries(LINTERS)) {
  test(`${name} has no complaint about any copy`, withNode24.skip ? withNode24 : having(program), () => {
    const others = Object.fromEntries(
      ["core", "all", "small"].map((one) => [`src/${one}/a.ts`, "export const a = 1;\n"]),
    );
    const plain = ["ts", "mts"].flatMap((ending) => [
      [`src/CommandLine.${ending}`, source],
      [`src/plain/CommandLine.${ending}`, small],
    ]);
    const cwd = scratch({ ...Object.fromEntries(plain), ...others, ...settings });
    symlinkSync(installed(""), join(cwd, "node_modules"));
    output([NODE_24, inRepository("examples/trim.ts"), "--out", "src/core/CommandLine.mjs"], { cwd });
    output([NODE_24, inRepository("examples/trim.ts"), "--keep=all", "--out=src/all/CommandLine.js"], { cwd });
    output([NODE_24, inRepository("examples/trim.ts"), "--small", "--out=src/small/CommandLine.mjs"], { cwd });
    const lint = () => run([...program, ...args.split(" "), "src"], { cwd });
    const { status, stdout, stderr } = lint();
    assert.equal(status, 0, stdout + stderr);
    // Deno warns of syntax that is reserved in an `.mts` file, and still succeeds.
    if (program[0] === DENO) assert.match(stderr, /^Checked \d+ files\n$/);
    writeFileSync(join(cwd, "src/core/a.ts"), "debugger;;\nvar unused;\n");
    assert.notEqual(lint().status, 0);
  });
}
