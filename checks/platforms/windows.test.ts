// Node for Windows, under Wine.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { built, ENV, forShell, fromConda, inRepository, needs, output, read, run, scratch } from "../support.ts";
import { openTerminal, SCRIPT } from "../terminal.ts";

const NODE = fromConda("node-windows/node.exe");
const available = needs([["wine", "--version"]], [["ls", NODE]]);
const env = { WINEPREFIX: scratch(), WINEDEBUG: "-all" };
const cwd = join(env.WINEPREFIX, "drive_c/work");
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
// Wine shows the Linux root as the drive Z.
const PATHS = `Z:${built("checks/fixtures/paths.js")}`;
let home = "";

/** Wine's pipes give EBADF, so the streams are files. */
function onWindows(...args) {
  const { status } = run(["sh", "-c", `${forShell(["wine", NODE, ...args])} <empty >out 2>err`], { cwd, env });
  return { status, stdout: readFileSync(join(cwd, "out"), "utf8"), stderr: readFileSync(join(cwd, "err"), "utf8") };
}

function paths(...args) {
  const { status, stdout, stderr } = onWindows(PATHS, ...args);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

test("Wine runs it as Windows", available, () => {
  output(["wine", "winecfg", "-v", "win10"], { env, stdio: "ignore" });
  const files = {
    empty: "",
    "sub/a.txt": "",
    "sub/deep/b.txt": "",
    "sub/app.toml": utf16("name = 'Zoë 東京'\r\noutput = 'build\\x'\r\n"),
    "app.env": 'NAME="a\r\nb"\r\nOUTPUT="C:\\new\\"\r\n',
    args: utf16('--input "C:\\work\\sub\\a.txt"\r\n'),
  };
  cpSync(scratch(files), cwd, { recursive: true });
  const [platform, found] = onWindows("-p", "process.platform + ' ' + os.homedir()").stdout.trim().split(" ");
  assert.equal(platform, "win32");
  home = found;
  cpSync(
    scratch({ "app.ini": "name = home\r\n" }),
    join(env.WINEPREFIX, "drive_c", home.slice(3).replaceAll("\\", "/")),
    { recursive: true },
  );
});

after(() => run(["wineserver", "--kill"], { env }));

test("the checksum example runs from its source, and refuses a directory", available, () => {
  const checksum = `Z:${inRepository("examples/checksum.ts")}`;
  const digest = createHash("sha256").update(read("README.md")).digest("hex");
  assert.equal(onWindows(checksum, "-q", `Z:${inRepository("README.md")}`).stdout, `${digest}\n`);
  const { status, stderr } = onWindows(checksum, "C:\\work");
  assert.equal(status, 2);
  assert.match(stderr, /error: invalid value 'C:\\work' for '<file>': it is a directory/);
});

test("files with CRLF and in UTF-16 are read, and their paths start beside them", available, () => {
  const expected = { name: "Zoë 東京", input: "C:\\work\\sub\\a.txt", output: "C:\\work\\sub\\build\\x" };
  assert.deepEqual(paths("--config", "sub\\app.toml", "@args"), expected);
  assert.deepEqual(paths("--config", "C:\\work\\app.env"), { name: "a\nb", output: "C:\\new" });
});

test("~\\ is the home directory, and a drive letter starts a path", available, () => {
  assert.deepEqual(paths("--input", "~\\app.ini", "--output", "Z:\\x"), {
    name: "home",
    input: `${home}\\app.ini`,
    output: "Z:\\x",
  });
});

test("paths complete with either slash", available, () => {
  assert.deepEqual(paths("--tab", "sub\\"), ["sub\\a.txt", "sub\\app.toml", "sub\\deep\\"]);
  assert.deepEqual(paths("--tab", "C:\\work\\sub/d"), ["C:\\work\\sub/deep/"]);
  assert.deepEqual(paths("--tab", "~\\app."), ["~\\app.ini"]);
});

test("a prompt on the console takes text that is not ASCII", available.skip ? available : needs(SCRIPT), async (t) => {
  const terminal = openTerminal(t, `${forShell(["wine", NODE, PATHS, "--name"])} >answer; echo "exit $?"`, cwd, {
    ...ENV,
    ...env,
  });
  await terminal.expect(/Name:/);
  terminal.type("Zoëx\x7f\r");
  await terminal.expect(/exit 0/);
  assert.equal(readFileSync(join(cwd, "answer"), "utf8"), '{"name":"Zoë"}');
});
