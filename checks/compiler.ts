// Compiling a scratch project under every strictness flag, on the oldest and the newest compiler.

import assert from "node:assert/strict";
import { inRepository, installed, run, scratch, TSC } from "./support.ts";

const flags = (names: string) => Object.fromEntries(names.split(/\s+/).map((name) => [name, true]));

const STRICTEST = {
  ...flags(`strict exactOptionalPropertyTypes noFallthroughCasesInSwitch noImplicitOverride noImplicitReturns
    noPropertyAccessFromIndexSignature noUncheckedIndexedAccess noUnusedLocals noUnusedParameters isolatedModules
    declaration emitDeclarationOnly allowImportingTsExtensions skipLibCheck`),
  allowUnreachableCode: false,
  allowUnusedLabels: false,
  target: "ES2022",
  lib: ["ES2022"],
  module: "NodeNext",
  types: [],
  typeRoots: [inRepository("node_modules/@types")],
  outDir: "out",
};

export const COMPILERS = {
  "TypeScript 5.4": { tsc: [process.execPath, installed("typescript-5.4/bin/tsc")], newer: {} },
  "TypeScript 7": { tsc: TSC, newer: flags("erasableSyntaxOnly isolatedDeclarations") },
};

type Files = Record<string, string>;

/** What the compiler prints for a project, and its folder. */
export function diagnose(tsc: string[], options: object, files: Files, project = {}) {
  const config = JSON.stringify({ compilerOptions: { ...STRICTEST, ...options }, ...project });
  const cwd = scratch({ "tsconfig.json": config, "package.json": '{ "type": "module" }', ...files });
  const { status, stdout, stderr } = run([...tsc, "-p", "."], { cwd });
  return { cwd, status, printed: stdout + stderr };
}

/** Compiles a project that has to be free of errors, and returns its folder. */
export function compile(tsc: string[], options: object, files: Files, project = {}): string {
  const { cwd, ...outcome } = diagnose(tsc, options, files, project);
  assert.deepEqual(outcome, { status: 0, printed: "" });
  return cwd;
}
