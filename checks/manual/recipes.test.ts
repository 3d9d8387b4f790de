// Runs each program of docs/recipes.md as the page has it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { built, ENV, installed, NODE_24, needs, output, read, run, scratch } from "../support.ts";

const equal = assert.deepEqual;
const LIBRARY = JSON.stringify(pathToFileURL(built("CommandLine.js")).href);
const IMPORT = `import { CommandLine, completionOption, Exit, jsonSchema, Option, Type, UsageError } from ${LIBRARY};\n`;
const APP = [process.execPath, "app.mjs"];

/** A folder with the recipe as app.mjs. None has syntax that only TypeScript knows. */
function recipe(title, files = {}) {
  const [, code] = /^```[tj]s\n(.*?)^```$/ms.exec(read("docs/recipes.md").split(`## ${title}\n`)[1]);
  return scratch({ ...files, "app.mjs": code.replace(/^(?:#!.*\n)?/, (shebang) => shebang + IMPORT) });
}

/** For each line, the exit code of a recipe and the first line that it prints. */
function outcomes(title, ...lines) {
  const cwd = recipe(title);
  return lines.map((line) => {
    const { status, stdout, stderr } = run([...APP, ...line.split(" ")], { cwd });
    return `${status} ${(stdout + stderr).split("\n")[0]}`;
  });
}

async function interrupted(cwd, signal) {
  const child = spawn(process.execPath, ["app.mjs"], { cwd, env: ENV });
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  await once(child.stderr, "data");
  child.kill(signal);
  const [, endedBy] = await once(child, "close");
  return [stderr, endedBy];
}

test("the wrapper passes on its arguments, and its child's exit code", () => {
  const wrapped = (...args) => Object.values(run([...APP, ...args], { cwd: recipe("A wrapper") }));
  equal(wrapped("sh", "-c", 'echo "$@"; exit 3', "sh", "-q", "--", "-h"), [3, "-q -- -h\n", ""]);
  equal(wrapped("-q", "sh", "-c", "echo lost; kill $$"), [143, "", ""]);
  equal(wrapped("./nothing"), [127, "", 'cannot run "./nothing"\n']);
});

test("the destructive command runs only after a real yes", () => {
  const refused = "2 error: nothing was deleted; confirm with --yes";
  const title = "A destructive command that needs a real yes";
  equal(outcomes(title, "--yes", "--yes=false", "--"), ["0 deleted", refused, refused]);
});

test("the values of exactlyOne are narrowed, a zero too", () => {
  const found = outcomes("Narrowing the values of exactlyOne", "--file A", "--port 0", "--");
  equal(found, ["0 reading a", "0 listening on 0", "2 error: one of '--file' or '--port' is required"]);
});

test(
  "a config file that names its schema is read with no warning, and fits it",
  needs([["ls", installed("ajv")]]),
  () => {
    const config = { $schema: "./app.schema.json", port: 8 };
    const cwd = recipe("A config file's schema in an editor", { "app.json": JSON.stringify(config) });
    equal(run(APP, { cwd }), { status: 0, stdout: "8\n", stderr: "" });
    const Ajv = createRequire(import.meta.url)(installed("ajv/dist/2020"));
    const isValid = new Ajv().compile(JSON.parse(output([...APP, "--schema"], { cwd })));
    equal([isValid(config), isValid({}), isValid({ port: 0 })], [true, true, false]);
  },
);

test("Ctrl-C cancels the work, and then ends the process", async () => {
  equal(await interrupted(recipe("Cancelling work"), "SIGINT"), ["working\ncancelled\n", "SIGINT"]);
});

test("SIGHUP cleans up", async () => {
  const cwd = recipe("Cleaning up on SIGHUP");
  equal([await interrupted(cwd, "SIGHUP"), readdirSync(cwd)], [["working\n", "SIGTERM"], ["app.mjs"]]);
});

test("-h is short, and --help is long", () => {
  const cwd = recipe("Short and long help");
  const [short, long] = ["-h", "--help"].map((name) => output([...APP, name], { cwd }));
  assert.match(short, /^Usage: .*<folder>.*-h +Show a summary.*--help +Show this help\n$/s);
  assert.match(long, /^Back up a folder.*are skipped.*Usage: .*backup photos\n$/s);
});

test("a deprecated alias runs its command with a warning, and is not in help", () => {
  const cwd = recipe("A deprecated alias of a command");
  equal(run([...APP, "remove", "a"], { cwd }), { status: 0, stdout: "removed a\n", stderr: "" });
  const stderr = "warning: 'rm' is deprecated: use 'remove'\n";
  equal(run([...APP, "rm", "a"], { cwd }), { status: 0, stdout: "removed a\n", stderr });
  equal(output([...APP, "--help"], { cwd }).match(/\b(remove|rm)\b/g), ["remove"]);
});

test("a dash, or no operand, is stdin", () => {
  const cwd = recipe("A dash for stdin", { notes: "file" });
  const prints = (...args) => output([...APP, ...args], { cwd, input: "piped" });
  equal([prints(), prints("-"), prints("notes")], ["PIPED", "PIPED", "FILE"]);
});

test("the config file is under XDG_CONFIG_HOME, or else under ~/.config", () => {
  const files = { ".config/app/config.toml": 'editor = "ed"', "xdg/app/config.toml": 'editor = "nano"' };
  const cwd = recipe("A config file under XDG_CONFIG_HOME", files);
  const prints = (XDG_CONFIG_HOME) => output(APP, { cwd, env: { HOME: cwd, XDG_CONFIG_HOME } });
  equal([prints(`${cwd}/xdg`), prints("")], ["nano\n", "ed\n"]);
});

test("wildcards are expanded only where the platform says it is Windows", needs([[NODE_24, "--version"]]), () => {
  const windows = 'Object.defineProperty(process, "platform", { value: "win32" });';
  const cwd = recipe("Wildcards on Windows", { "in/a.txt": "", "in/b.txt": "", "windows.cjs": windows });
  const prints = (...flags) => output([NODE_24, ...flags, "app.mjs", "in\\*.txt", "*.md"], { cwd });
  equal([prints("-r", "./windows.cjs"), prints()], ["in/a.txt\nin/b.txt\n*.md\n", "in\\*.txt\n*.md\n"]);
});

test("after npm link, the program answers to its name", () => {
  const [manifest] = /^\{ "name".*/m.exec(read("docs/recipes.md"));
  const [cwd, prefix] = [recipe("A command on the PATH", { "package.json": manifest }), scratch()];
  output(["npm", "link", "--offline", "--no-audit"], { cwd, env: { npm_config_prefix: prefix } });
  const env = { PATH: `${prefix}/bin:${ENV.PATH}` };
  assert.match(output(["app", "--completion", "fish", "--line", "app --h"], { env }), /^--help\t/);
});

test("help comes as JSON", () => {
  const { options } = JSON.parse(output([...APP, "--help-json"], { cwd: recipe("Help as JSON") }));
  equal(
    options.map(({ key }) => key),
    ["json", "help"],
  );
});

test("names need no dash", () => {
  equal(outcomes("Names with no dash", "if=a=b bs=4", "of=a"), [
    "0 a=b in blocks of 4",
    "2 error: unknown option 'of'",
  ]);
});

test("a command's name is refused as a value", () => {
  equal(outcomes("Refusing a command's name as a value", "--profile a deploy", "--profile deploy"), [
    "0 deployed",
    "2 error: invalid value 'deploy' for '--profile': that is a command; give the profile before it",
  ]);
});

test("a list ends at a word of another type", () => {
  equal(outcomes("A list that ends at a word of another type", "--sizes=1 2 out --sizes 3", "--sizes out"), [
    "0 out: 1, 2, 3",
    "2 error: invalid value for '--sizes': expected one number or more",
  ]);
});

test("-Infinity is a number", () => {
  const found = outcomes("Infinity as a number", "--min -Infinity", "--min -2.5", "--min -x");
  equal(found, ["0 -Infinity", "0 -2.5", "2 error: invalid value '-x' for '--min': expected a number, such as 1234.5"]);
});

test("options need not be declared", () => {
  const found = outcomes("Options that were never declared", "--a=1 --b=x=y", "--a 1");
  equal(found, ['0 {"a":"1","b":"x=y"}', '2 error: write "--a" as --name=value']);
});

test("a wrong line gets its errors as JSON if it has --json", () => {
  equal(outcomes("Errors as JSON", "--bogus --json", "--bogus -- --json"), [
    `2 {"problems":[{"code":"unknown-option","message":"unknown option '--bogus'"}]}`,
    "2 error: unknown option '--bogus'",
  ]);
});

test("npm and Node take the words that the page says, unless -- comes first", () => {
  const cwd = scratch({
    "app.mjs": "console.log(process.argv.slice(2).join())",
    "package.json": '{ "scripts": { "x": "node app.mjs" } }',
  });
  const prints = (line) => run(line.replace("run", "run --silent").split(" "), { cwd }).stdout;
  const lines = read("docs/recipes.md").match(/(?<=`)(?:npm run|node) [^`]+/g);
  equal(lines.map(prints), ["\n", "--dry-run\n", "", "--env-file,missing\n"]);
});
