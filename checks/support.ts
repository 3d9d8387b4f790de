// What the checks share: finding outside programs, scratch folders, and running a program to its end.

import assert from "node:assert/strict";
import { type SpawnSyncOptions, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const inRepository = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));
export const read = (path: string): string => readFileSync(inRepository(path), "utf8");
export const installed = (path: string): string => inRepository(`checks/node_modules/${path}`);

export const EDITIONS = { "the whole file": "CommandLine.ts", "the small edition": "small/CommandLine.ts" };

/** A program that `.ci/conda` has installed. */
export const fromConda = (path: string): string => inRepository(`checks/programs/${path}`);

export const TSC = [process.execPath, inRepository("node_modules/typescript/bin/tsc")];
export const TSX = [process.execPath, "--import", import.meta.resolve("tsx")];
/** The command that users type, which also takes a file for CommonJS where its package says so. */
export const TSX_CLI = [process.execPath, inRepository("node_modules/tsx/dist/cli.mjs")];
export const NODE_22 = fromConda("node-22/bin/node");
export const NODE_24 = fromConda("node-24/bin/node");
export const NODE_26 = fromConda("node-26/bin/node");
export const BUN = installed("@oven/bun-linux-x64/bin/bun");
export const DENO = installed("@deno/linux-x64-glibc/deno");
/** The command for each runtime that a program may run on. */
export const RUNTIMES = {
  Node: [process.execPath],
  "Node 22": [NODE_22],
  "Node 24": [NODE_24],
  "Node 26": [NODE_26],
  Bun: [BUN],
  Deno: [DENO, "run", "-A"],
};
export const example = (name: string): string[] => [process.execPath, built(`examples/${name}.js`)];
export const fixture = (name: string): string[] => [process.execPath, built(`checks/fixtures/${name}.js`)];

/** The environment of every child: nothing of the developer's that could change its output. */
export const ENV = {
  PATH: process.env.PATH,
  HOME: scratch(),
  LANG: "C.UTF-8",
  TERM: "xterm",
  DENO_NO_UPDATE_CHECK: "1",
};

/** Test options that skip unless each command works and prints its pattern. In CI a missing program fails. */
export function needs(...probes: [command: string[], prints?: RegExp][]): { skip: string | false } {
  const missing = probes.find(([command, prints = /./]) => {
    const { status, stdout } = run(command, { input: "" });
    return status !== 0 || !prints.test(stdout);
  });
  if (!missing) return { skip: false };
  const reason = `'${missing[0].join(" ")}' does not work here; docs/contributing.md says what to install`;
  return process.env.CI ? assert.fail(reason) : { skip: reason };
}

/** A new folder with the given files, which goes when the check ends. */
export function scratch(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "commandline-")));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  process.setMaxListeners(process.getMaxListeners() + 1);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: 0o755 });
  }
  return folder;
}

/** The time limit only turns a hang into a failure. */
export function run([program = "", ...args]: string[], settings: SpawnSyncOptions = {}) {
  const env = { ...ENV, ...settings.env };
  const limits = { timeout: 180_000, maxBuffer: 2 ** 28 };
  const { status, stdout, stderr } = spawnSync(program, args, { ...limits, ...settings, env, encoding: "utf8" });
  return { status, stdout, stderr };
}

/** What a program prints. It has to succeed. */
export function output(command: string[], settings: SpawnSyncOptions = {}): string {
  const { status, stdout, stderr } = run(command, settings);
  assert.equal(status, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

export function forShell(command: string[]): string {
  return command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ");
}

/** How many bytes of a shell's line reach a reader who pauses after the first, and the line's exit code. */
export function throughSlowPipe(line: string): string {
  const reader = "{ dd bs=1 count=1 2>/dev/null; sleep 0.4; cat; } | wc -c";
  const { stdout, stderr } = run(["bash", "-c", `{ ${line}; } | ${reader}; echo $PIPESTATUS`]);
  return stdout.trim().replace(/\s+/, " bytes, exit ") + stderr;
}

export const BASH: [string[], RegExp] = [["bash", "--version"], /version [4-9]/];

let buildFolder: string | undefined;

/** A file of the library, examples and fixtures as JavaScript, which starts several times faster than through tsx. */
export function built(path: string): string {
  buildFolder ??= buildOnce();
  return join(buildFolder, path);
}

/** The folder is named after its sources, so all checks share it and none gets a stale one. */
function buildOnce(): string {
  const below = (folder: string) =>
    readdirSync(inRepository(folder), { recursive: true }).map((name) => `${folder}/${name}`);
  const sources = [...Object.values(EDITIONS), ...below("examples"), ...below("checks/fixtures")].filter((name) =>
    name.endsWith(".ts"),
  );
  const hash = createHash("sha1").update(JSON.stringify(sources.map((name) => [name, read(name)])));
  const folder = inRepository(`node_modules/.cache/checks/${hash.digest("hex")}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}-${process.pid}`;
  const flags =
    "--ignoreConfig --noCheck --rewriteRelativeImportExtensions --target es2022 --module nodenext --rootDir .";
  output([...TSC, ...flags.split(" "), "--outDir", draft, ...sources], { cwd: inRepository("") });
  for (const name of [...Object.values(EDITIONS), "package.json"]) cpSync(inRepository(name), join(draft, name));
  try {
    renameSync(draft, folder);
  } catch {
    // Another check has built the same folder in the meantime.
    rmSync(draft, { recursive: true });
  }
  return folder;
}
