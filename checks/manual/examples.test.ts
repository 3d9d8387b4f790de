// Runs each example as a user would. The login example is in process/prompts.test.ts.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { splitWords } from "../../CommandLine.ts";
import { built, ENV, example, inRepository, needs, output, run, scratch } from "../support.ts";

const equal = assert.deepStrictEqual;
const inExamples = { cwd: inRepository("examples") };

function commandOf(line) {
  const [name, ...args] = splitWords(line);
  return [...example(name), ...args];
}

const prints = (line, settings = inExamples) => output(commandOf(line), settings);

function refusal(line, settings = inExamples) {
  const { status, stderr } = run(commandOf(line), settings);
  return `${status} ${stderr.split("\n")[0]}`;
}

test("every example has help that fits 40 columns", () => {
  const programs = readdirSync(inExamples.cwd).filter((name) => name.endsWith(".ts") && name !== "german.ts");
  for (const name of [...programs, "notes/notes.ts"]) {
    const help = prints(`${name.slice(0, -3)} -h`, { env: { COLUMNS: "40" } });
    assert.match(help, /-h, /);
    assert.doesNotMatch(help, /.{41}/);
  }
});

test("checksum agrees with sha256sum", needs([["sha256sum", "--version"]]), () => {
  equal(prints("checksum ../CommandLine.ts"), output(["sha256sum", "../CommandLine.ts"], inExamples));
});

test("checksum reads stdin, and refuses a directory", () => {
  equal(prints("checksum -qa md5 -", { input: "abc" }), "900150983cd24fb0d6963f7d28e17f72\n");
  equal(refusal("checksum ."), "2 error: invalid value '.' for '<file>': it is a directory");
});

/** Runs an example of the small edition, and asserts that it does the same with the whole file in its place. */
function onBothEditions(name, words, files = {}) {
  const swapped = scratch({
    "package.json": '{ "type": "module" }',
    [`examples/${name}.js`]: readFileSync(built(`examples/${name}.js`)),
    "small/CommandLine.js": readFileSync(built("CommandLine.js")),
  });
  const [onSmall, onWhole] = [built(`examples/${name}.js`), `${swapped}/examples/${name}.js`].map((script) =>
    run([process.execPath, script, ...words], { cwd: scratch(files) }),
  );
  equal(onWhole, onSmall);
  return onSmall;
}

test("largest ranks real files, on both editions", () => {
  const files = { "a.txt": "1\n2\n3\n", "sub/b.md": "a long line\n", "sub/c.txt": "", ".git/d": "x".repeat(99) };
  for (const [line, shown] of Object.entries({
    "": /^12\tsub\/b.md\n6\ta.txt\n0\tsub\/c.txt\n$/,
    "-an1": /^99\t.git\/d\n$/,
    "--by=lines -e .txt . -n 1": /^3\ta.txt\n$/,
    "--by line gone": /did you mean 'lines'.*'gone' for '<folders>': there is no such folder/s,
    "--help": /^List the largest files/,
  })) {
    const { stdout, stderr } = onBothEditions("largest", splitWords(line), files);
    assert.match(stdout + stderr, shown);
  }
});

test("retry wraps a program that fails twice, on both editions", () => {
  const flaky = `const fs = require("node:fs");
    fs.appendFileSync("tries", "x");
    console.log(process.argv.slice(2).join());
    process.exitCode = fs.statSync("tries").size < 3 ? 75 : 0;`;
  const retry = (line) =>
    onBothEditions("retry", [...splitWords(line), process.execPath, "flaky.cjs", "-n", "--", "--help"], {
      "flaky.cjs": flaky,
    });
  const failures = "retry: try 1 of 3 ended with 75\nretry: try 2 of 3 ended with 75\n";
  equal(retry("--on 1 75 --wait=0.01"), { status: 0, stdout: "-n,--,--help\n".repeat(3), stderr: failures });
  equal(retry("-n 5 -n 1 --wait"), { status: 75, stdout: "-n,--,--help\n", stderr: "" });
  equal(retry("--on 1 2 --").status, 75);
  equal(onBothEditions("retry", ["no-such-program"]).stderr, 'retry: cannot run "no-such-program": ENOENT\n');
});

test("random repeats for a seed, and checks its options against each other", () => {
  const draw = (seed) => prints(`random -s ${seed} --min -2 --max 3 -un6`);
  equal(draw(1), draw(1));
  assert.notEqual(draw(1), draw(2));
  equal(draw(1).trim().split("\n").sort(), ["-1", "-2", "0", "1", "2", "3"]);
  equal(refusal("random -s 1 --min 2 --max 1"), "2 error: --min cannot be above --max");
});

test("todo keeps its list in a file", () => {
  const here = { cwd: scratch() };
  for (const line of ["add Buy milk", "add Call", "add Read", "done 1", "rm 2", "-f work add Plan"])
    prints(`todo ${line}`, here);
  equal(readFileSync(`${here.cwd}/todo.txt`, "utf8"), "x Buy milk\n- Read\n");
  equal([prints("todo", here), prints("todo ls -a --file work", here)], ["2 - Read\n", "1 - Plan\n"]);
  equal(refusal("todo done 9", here), "2 error: there is no task 9");
});

test("todo finds its file in the package.json of a folder above", () => {
  const project = scratch({
    "package.json": '{ "file": "x", "todo": { "file": "TODO.txt" } }',
    "lib/package.json": "{}",
  });
  equal(run(commandOf("todo add Test"), { cwd: `${project}/lib` }), { status: 0, stdout: "", stderr: "" });
  equal(readFileSync(`${project}/TODO.txt`, "utf8"), "- Test\n");
});

test("tar enforces its rules", () => {
  equal(
    prints("tar -czvf a.tgz --level 9 x y"),
    "would pack x, y into a.tgz through gzip at level 9 with verbosity 1\n",
  );
  equal(refusal("tar -xtf a"), "2 error: '-x' and '-t' cannot be used together");
  equal(refusal("tar -cf a x --level 1"), "2 error: '--level' requires '-c' and ('--gzip' or '--xz')");
  equal(refusal("tar -cf a"), "3 error: an archive needs at least one file");
});

test("dialects reads ten tools' syntax", () => {
  const reads = (line, expected) => equal(JSON.parse(prints(`dialects ${line}`)), expected);
  const copy = { recursive: true, verbose: true, backup: "numbered", sources: ["a", "b"], destination: "d" };
  reads("cp -rv a --back=numbered b d", copy);
  reads("gcc -O2 -Wall -Wl,-s,-x -DA -DB=2 -I inc -std=c17 a.c -lm -oapp", {
    compileOnly: false,
    output: "app",
    optimize: "2",
    standard: "c17",
    defines: { A: "1", B: "2" },
    includes: ["inc"],
    libraries: ["m"],
    warnings: ["all"],
    linker: ["-s", "-x"],
    files: ["a.c"],
  });
  reads("cl /nologo /W4 /Foa.obj /std:c17 /src/a.c", {
    noLogo: true,
    standard: "c17",
    warnings: 4,
    object: "a.obj",
    files: ["/src/a.c"],
  });
  reads("ant -buildfile b.xml -Dx=1 -verbose dist", {
    buildFile: "b.xml",
    verbose: true,
    properties: { x: "1" },
    targets: ["dist"],
  });
  reads("find . -name -x -o -exec wc -l {} ;", [
    { key: "paths", value: "." },
    { key: "name", value: "-x" },
    { key: "or", value: true },
    { key: "exec", value: ["wc", "-l", "{}"] },
  ]);
  reads("valgrind -q ls -q --help", { leakCheck: "summary", quiet: true, program: "ls", args: ["-q", "--help"] });
  reads("head -5 planets.json", { lines: 5, files: ["planets.json"] });
  reads("ssh host -v ls -l", { verbose: 1, host: "host", command: ["ls", "-l"] });
  reads("ffmpeg -i a.mp4 -ss 5 -i b.wav -y -map 0 -map 1 -c:a aac out.mp4", {
    overwrite: true,
    inputs: [
      { maps: [], input: "a.mp4" },
      { start: 5, maps: [], input: "b.wav" },
    ],
    outputs: [{ audioCodec: "aac", maps: ["0", "1"], output: "out.mp4" }],
  });
  equal(refusal("dialects ffmpeg -i a b -ss 5"), "2 error: '-ss' must be followed by '-i' or '<output>'");
  reads("rg -i -s x", { ignoreCase: false, caseSensitive: true, smartCase: false, pattern: "x", paths: [] });
});

test("query filters and sorts", () => {
  const names = (args) => prints(`query planets.json ${args}`).match(/(?<="name":")\w+/g);
  equal(names("-w 'moons>0 and not name=Earth or name=Venus' -s moons:desc"), ["Neptune", "Mars", "Venus"]);
  equal(names(`-w 'kind!="ice giant"' -w moons<=1 -s moons,name:desc`), ["Venus", "Mercury", "Earth"]);
  assert.match(
    refusal("query planets.json -w moons"),
    /^2 error: invalid value 'moons' for '-w': expected field<op>value/,
  );
  equal(refusal("query invitation.json"), '1 query: "invitation.json" is not a JSON list of objects');
});

test("template builds its command from JSON", () => {
  equal(prints("template invitation.json --guest Ada --seats 2"), "Dear Ada, come to dinner. Seats kept for you: 2.\n");
  assert.match(prints("template invitation.json --help"), /Usage: invitation \[options\] --guest <guest>/);
  equal(refusal("template invitation.json"), "2 error: missing required option '--guest'");
  const cwd = scratch({ bad: '{ "text": "", "fields": { "a b": {} } }' });
  assert.match(refusal("template bad", { cwd }), /^2 error: .*malformed name '--a b'/);
});

test("serve takes its settings from flags, the environment and a config file", async (t) => {
  const cwd = scratch({
    "serve.conf": "port = 1\nroot = site\nindex = unused.html\n[header]\nX-From = config\n",
    "site/home.txt": "Hello",
    "private.txt": "",
  });
  const [node, ...args] = commandOf("serve --index home.txt");
  const server = spawn(node, args, { cwd, env: { ...ENV, SERVE_PORT: "0" } });
  t.after(() => server.kill());
  const url = new URL(/http\S+/.exec(await once(server.stdout, "data"))[0]);
  const response = await fetch(url);
  equal([await response.text(), response.headers.get("x-from")], ["Hello", "config"]);
  equal((await fetch(`${url}..%2fprivate.txt`)).status, 404);
  equal(refusal(`serve -p ${url.port}`, { cwd }), `1 serve: cannot listen on port ${url.port} (EADDRINUSE)`);
  assert.match(prints("serve --explain", { cwd }), /--port +1 +key 'port' in 'serve.conf', line 1/);
});

test("serve reads a TOML file and a .env, and adds up their headers", () => {
  const cwd = scratch({
    "conf/site.toml": 'root = "../public"\nheader = { X-B = "2" }\n',
    "serve.toml": 'port = 8_001\nindex = "a.html"\n[header]\nX-A = "1"\n',
    ".env": "export SERVE_PORT=8002\nDATABASE_URL=other\nINDEX=other\n",
    "public/a.html": "",
  });
  const { stdout, stderr } = run(commandOf("serve -c conf/site.toml -H X-C=3 --explain"), { cwd });
  equal(stderr, "");
  for (const row of [
    /--port +8002 +key 'SERVE_PORT' in '.env'/,
    /--index +a.html/,
    /X-A=1, X-B=2, X-C=3/,
    /<root> +\/.*\/public /,
  ]) {
    assert.match(stdout, row);
  }
});

test("notes loads its commands, unlocks its book after an error, and hands on an unknown command", () => {
  const cwd = scratch({ "bin/notes-echo": '#!/bin/sh\necho "$NOTES_BOOK $*"; exit 3\n' });
  const here = { cwd, env: { PATH: `${cwd}/bin:${ENV.PATH}` } };
  for (const line of ["add Call Ada", "add Buy milk", "add Read", "rm 1"]) prints(`notes/notes ${line}`, here);
  equal(
    [prints("notes/notes ls MILK", here), prints("notes/notes stats", here)],
    ["1  Buy milk\n", "notes: 2, words: 3\n"],
  );
  equal(refusal("notes/notes rm 9", here), "2 error: there is no note 9");
  equal(readdirSync(cwd), ["bin", "notes.json"]);
  equal(run(commandOf("notes/notes -b x echo -h --"), here), { status: 3, stdout: "x -h --\n", stderr: "" });
  equal(refusal("notes/notes nothing", here), "2 error: unknown command 'nothing'");
});

test("notes lists its commands under headings, and still takes --file", () => {
  assert.match(prints("notes/notes -h"), /^Writing:\n {2}add .*\n {2}remove .*\n\nReading:\n {2}list .*\n {2}stats /m);
  const stderr = "warning: '--file' is now called '--book'\n";
  equal(run(commandOf("notes/notes stats --file x"), { cwd: scratch() }), {
    status: 0,
    stdout: "notes: 0, words: 0\n",
    stderr,
  });
});

test("wuerfel speaks no English", () => {
  assert.match(prints("wuerfel -s 2 3"), /^[12] [12] [12]\n$/);
  const lines = ["--hilfe", "", "x y", "0 --seiten", "1 --seitn 2", "1 -s 2 -s 3 --ausgabe sume"];
  const shown = lines.map((line) => Object.values(run(commandOf(`wuerfel ${line}`))).join("")).join("");
  assert.match(shown, /Diese Hilfe zeigen.*Fehler: .*Tipp: meinten Sie/s);
  assert.doesNotMatch(
    shown,
    /\b(usage|options|arguments|show|the|help|error|tip|try|for|default|env|choices|value|must|expected)\b/i,
  );
});
