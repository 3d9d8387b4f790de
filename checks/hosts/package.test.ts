// The same file as a package: packed, and installed from a git URL.

import assert from "node:assert/strict";
import { cpSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inRepository, installed, needs, output, scratch, TSC } from "../support.ts";

// npm needs the developer's own settings and cache.
const npm = (args, cwd) =>
  output(["npm", ...args, "--prefer-offline", "--no-audit", "--no-fund"], { cwd, env: process.env });
const withNpm = needs([["npm", "--version"]], [["git", "--version"]]);

/** What a fresh clone holds of the package: no build output. */
function freshCopy() {
  const folder = scratch();
  const names = [
    ".gitignore",
    ".npmrc",
    "CommandLine.ts",
    "small/CommandLine.ts",
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    "tsconfig.build.json",
  ];
  for (const name of names) cpSync(inRepository(name), join(folder, name));
  return folder;
}

function assertUsable(spec) {
  const mainFor = (name) => `import { CommandLine, Option, Type } from "${name}";
    const { values } = new CommandLine({ options: { n: Option.positional({ type: Type.integer() }) } }).parse(["41"]);
    // @ts-expect-error: the declarations carry the inferred types
    const wrong: string = values.n;
    console.log(values.n + 1, "map" in Option);`;
  const programs = { "main.ts": mainFor("commandline-ts"), "small.ts": mainFor("commandline-ts/small") };
  const cwd = scratch({ "package.json": '{ "type": "module" }', ...programs });
  npm(["install", spec], cwd);
  assert.deepEqual(readdirSync(join(cwd, "node_modules/commandline-ts/dist")), [
    "CommandLine.d.ts",
    "CommandLine.js",
    "small",
  ]);
  output([...TSC, "--strict", "--module", "nodenext", "--target", "es2022", "main.ts", "small.ts"], { cwd });
  assert.equal(output([process.execPath, "main.js"], { cwd }), "42 true\n");
  assert.equal(output([process.execPath, "small.js"], { cwd }), "42 false\n");
  return cwd;
}

/** Up to 5.8, `tsc --init` chose a resolution that does not read `exports`. */
const COMPILERS = ["typescript-5.4", "typescript-5.8", "typescript"].map((name) => [
  process.execPath,
  installed(`${name}/bin/tsc`),
]);

const withCompilers = withNpm.skip ? withNpm : needs(...COMPILERS.map((tsc) => [[...tsc, "--version"]]));

test("npm pack gives JavaScript that plain Node imports, and types for each tsc --init", withCompilers, () => {
  const folder = freshCopy();
  symlinkSync(inRepository("node_modules"), join(folder, "node_modules"));
  const cwd = assertUsable(join(folder, npm(["pack", "--silent"], folder).trim()));
  for (const tsc of [...COMPILERS, TSC]) {
    rmSync(join(cwd, "tsconfig.json"), { force: true });
    output([...tsc, "--init"], { cwd });
    assert.equal(output([...tsc, "--noEmit"], { cwd }), "");
  }
});

test("so does an install from a git URL", withNpm, () => {
  const cwd = freshCopy();
  const git = ["git", "-c", "user.name=check", "-c", "user.email=check@example.invalid"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Copy"]]) output([...git, ...args], { cwd });
  assertUsable(`git+file://${cwd}`);
});
