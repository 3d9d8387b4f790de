// `trim --upgrade` and `--force`, on copies of every release. The earlier releases come from the git history.

import assert from "node:assert/strict";
import { appendFileSync, chmodSync, lstatSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { VERSION } from "../../CommandLine.ts";
import { built, inRepository, NODE_24, needs, output, read, run, scratch, TSC } from "../support.ts";

const RELEASES = { "1.0.0": "0dc8cee", "1.1.0": "2ad44b2", "1.2.0": "bd09ee7", "1.3.0": "d7ee3d6" };
const git = (...args) => ["git", "-C", inRepository(""), ...args];
const withNode24 = needs([[NODE_24, "--version"]]);
const withHistory = withNode24.skip ? withNode24 : needs([git("log", "-1", RELEASES["1.0.0"])]);

const TRIM = [NODE_24, built("examples/trim.js")];
const made = (...args) => output([...TRIM, ...args]);

/** A folder with these files, and ways to run trim in it and to read it. */
function project(files = {}) {
  const cwd = scratch({ "package.json": '{ "type": "module" }', ...files });
  const trim = (line) => run([...TRIM, ...line.split(" ")], { cwd });
  return { cwd, trim, text: (name) => readFileSync(join(cwd, name), "utf8") };
}

const KEPT = 'trim: the old copy may hold changes of yours, so it is kept as "a.mts.orig"\n';

function upgraded(copy, more = "", isKept = false) {
  const { trim, text } = project({ "a.mts": copy });
  const { status, stderr } = trim(`--upgrade a.mts${more}`);
  assert.deepEqual([status, stderr], [0, isKept ? KEPT : ""]);
  if (isKept) assert.equal(text("a.mts.orig"), copy);
  return text("a.mts");
}

test("a plain copy of any release, with any line endings, gets every section", withHistory, () => {
  const all = made("--keep=all");
  const earlier = Object.values(RELEASES).map((commit) => output(git("show", `${commit}:CommandLine.ts`)));
  for (const copy of [...earlier, read("CommandLine.ts")]) {
    assert.equal(upgraded(copy), all);
    assert.equal(upgraded(`\ufeff${copy.replaceAll("\n", "\r\n")}`), all);
  }
});

test("a plain copy of the last release's small edition stays small", withHistory, () => {
  assert.equal(upgraded(output(git("show", `${RELEASES["1.3.0"]}:small/CommandLine.ts`))), made("--small"));
});

for (const version of ["1.1.0", "1.2.0"]) {
  test(`a copy that ${version} trimmed keeps its sections, and the command in its header works`, withHistory, () => {
    const release = scratch();
    output(["sh", "-c", '"$@" | tar x', "sh", ...git("archive", RELEASES[version])], { cwd: release });
    for (const keep of [[], ["--keep", "toml,completion"]]) {
      const copy = output([NODE_24, "examples/trim.ts", ...keep], { cwd: release });
      assert.equal(upgraded(`${copy}// Nothing tells of this edit.\n`, "", true), made(...keep));
      const [, flags] = /^ \* +node examples\/trim\.ts(.*)$/m.exec(copy);
      assert.equal(made(...flags.split(" ").filter(Boolean)), made(...keep));
    }
  });
}

test("--keep and --for add sections, and make the core of a small copy", withNode24, () => {
  const [small, program] = [read("small/CommandLine.ts"), join(scratch({ "b.ts": "f({ prompt })" }), "b.ts")];
  assert.equal(
    upgraded(made("--keep=pages"), ` --keep=explain --for=${program}`),
    made("--keep=pages,explain,prompts"),
  );
  for (const copy of [small, made("--small")]) assert.equal(upgraded(copy), made("--small"));
  assert.equal(upgraded(small, " --keep=pages"), made("--keep=pages"));
});

test("every header gives the same command, with no path", withNode24, () => {
  for (const copy of [made(), made("--small"), made("--keep=all")]) {
    assert.match(copy, /^ \* {3}node examples\/trim\.ts --upgrade <this file>$/m);
  }
});

test("both files of a JavaScript copy are written again, whichever is named", withNode24, () => {
  for (const named of ["a.mjs", "a.mts"]) {
    const { trim, text } = project();
    trim("--small --out a.mjs");
    assert.match(trim(`--upgrade ${named} --keep pages`).stdout, /^Wrote a\.mjs and a\.mts\n/);
    for (const name of ["a.mjs", "a.mts"]) assert.match(text(name), /^export function manPage/m);
  }
  const { trim, text } = project({ "a.ts": made(), "a.js": "// mine" });
  assert.deepEqual([trim("--upgrade a.ts").status, text("a.js")], [0, "// mine"]);
});

test("an edit to the JavaScript is refused, beside its TypeScript or alone", withNode24, () => {
  const { cwd, trim } = project();
  trim("--out a.js");
  appendFileSync(join(cwd, "a.js"), "// a local fix\n");
  assert.match(trim("--upgrade a.ts").stderr, /"a\.js": it has been edited/);
  rmSync(join(cwd, "a.ts"));
  assert.match(trim("--upgrade a.js").stderr, /"a\.js": it has been edited/);
});

test("JavaScript that a compiler has made is replaced, and kept", withNode24, () => {
  const { cwd, trim, text } = project({ "a.mts": made("--small") });
  output([...TSC, "--noCheck", "--module", "nodenext", "a.mts"], { cwd });
  const compiled = text("a.mjs");
  assert.equal(trim("--upgrade a.mts").status, 0);
  assert.deepEqual([text("a.mjs.orig"), readdirSync(cwd).length], [compiled, 4]);
});

test("an old file that is kept never replaces another", withNode24, () => {
  const { trim, text } = project({ "a.mts": `${made()}// third`, "a.mts.orig": "first", "a.mts.2.orig": "second" });
  assert.match(trim("--upgrade a.mts --force").stderr, /"a\.mts\.3\.orig"/);
  assert.deepEqual(
    [text("a.mts.orig"), text("a.mts.2.orig"), text("a.mts.3.orig").slice(-5)],
    ["first", "second", "third"],
  );
});

test("a file keeps its mode, and a symbolic link stays one", withNode24, () => {
  const { cwd, trim, text } = project({ "real/a.mts": made() });
  chmodSync(join(cwd, "real/a.mts"), 0o640);
  for (const name of ["a.mts", "new.mts"]) {
    symlinkSync(`real/${name}`, join(cwd, name));
    trim(`--small --out ${name}`);
    assert.deepEqual([lstatSync(join(cwd, name)).isSymbolicLink(), text(`real/${name}`)], [true, made("--small")]);
  }
  assert.equal(lstatSync(join(cwd, "real/a.mts")).mode & 0o777, 0o640);
});

test("Ctrl-C while the drafts are written changes nothing", withNode24, () => {
  const copy = `${made()}// mine`;
  const interrupt = `const fs = require("node:fs");
    const { copyFileSync } = fs;
    fs.copyFileSync = (...args) => [copyFileSync(...args), process.kill(process.pid, "SIGINT")];`;
  const { cwd, text } = project({ "a.mts": copy, "interrupt.cjs": interrupt });
  const { status } = run([NODE_24, "-r", "./interrupt.cjs", TRIM[1], "--force", "--out=a.mjs"], { cwd });
  assert.deepEqual([status, text("a.mts"), readdirSync(cwd)], [null, copy, ["a.mts", "interrupt.cjs", "package.json"]]);
});

/** The files of each kind of copy that a release can give, and whether those can be proved to be untouched. */
function copiesOf(version) {
  const release = version === VERSION ? inRepository("") : scratch();
  if (version !== VERSION)
    output(["sh", "-c", '"$@" | tar x', "sh", ...git("archive", RELEASES[version])], { cwd: release });
  const plain = ["CommandLine.ts", ...(version >= "1.3" ? ["small/CommandLine.ts"] : [])];
  const flags = [
    ...(version >= "1.1" ? [[], ["--keep=toml"]] : []),
    ...(version >= "1.2" ? [["--out=a.mjs"], ["--out=a.mjs", "--keep=all"]] : []),
    ...(version >= "1.3" ? [["--small"], ["--small", "--out=a.mjs"]] : []),
  ];
  const trimmed = flags.map((words) => {
    const cwd = scratch();
    const printed = output([NODE_24, join(release, "examples/trim.ts"), ...words], { cwd });
    const written = readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), "utf8")]);
    return {
      files: written.length > 0 ? Object.fromEntries(written) : { "a.mts": printed },
      isProvable: version >= "1.3",
    };
  });
  const copied = plain.map((path) => ({
    files: { "a.mts": readFileSync(join(release, path), "utf8") },
    isProvable: true,
  }));
  return [...copied, ...trimmed];
}

const EDITS = [
  (text) => text,
  (text) => `${text}// MINE\n`,
  (text) => `// MINE\n${text}`,
  (text) => `import "./MINE.mjs";\n${text}`,
  (text) => text.replace("unknown option", "MINE"),
];

for (const [index, version] of [...Object.keys(RELEASES), VERSION].entries()) {
  test(`no edit to a copy from ${version} is lost, and one that is proved clean leaves nothing`, withHistory, () => {
    const anEdit = fc.constantFrom(...EDITS);
    const trials = fc.sample(fc.tuple(fc.tuple(anEdit, anEdit), fc.boolean()), { seed: 14 + index, numRuns: 30 });
    for (const { files, isProvable } of copiesOf(version)) {
      for (const [edits, isForced] of [[[String, String], false], ...trials.splice(0, 3)]) {
        const given = Object.entries(files).map(([name, text], at) => [name, edits[at](text)]);
        const { cwd, trim, text } = project(Object.fromEntries(given));
        const { status, stderr } = trim(`--upgrade ${given[0][0]}${isForced ? " --force" : ""}`);
        const edited = given.filter(([name, content]) => content !== files[name]);
        assert.ok(status === 0 || (status === 2 && !isForced && edited.length > 0), stderr);

        const names = readdirSync(cwd);
        if (status === 2)
          assert.deepEqual(
            names.slice(0, -1).map((name) => [name, text(name)]),
            given,
          );
        else for (const [name, content] of edited) assert.equal(text(`${name}.orig`), content);
        if (status === 0 && isProvable)
          assert.equal(names.filter((name) => name.endsWith(".orig")).length, edited.length);
      }
    }
  });
}

test("an edited copy is replaced only with --force", withHistory, () => {
  const edit = (copy) => copy.replace("unknown option", "no such option");
  for (const [copy, told, forced] of [
    [edit(made("--keep=pages")), "it has been edited", made("--keep=pages")],
    [made("--small").replaceAll("  ", "\t"), "it has been edited", made("--small")],
    [`// Ours\n${read("small/CommandLine.ts")}`, "it has lines of its own above the header", made("--small")],
    [made("--small").replace(VERSION, "1.10.0"), "it is of a newer release, 1.10.0", made("--small")],
    [read("CommandLine.ts").split("// === Paths")[0], "it differs from its release, 1.4.0", made()],
    [edit(output(git("show", "2ad44b2:CommandLine.ts"))), "it differs from its release, 1.1.0", made("--keep=all")],
  ]) {
    const { cwd, trim, text } = project({ "a.mts": copy });
    const stderr = `trim: cannot write "a.mts": ${told}; to replace it and keep the old one beside it, add --force\n`;
    for (const line of ["--upgrade a.mts", "--out a.mjs"])
      assert.deepEqual(trim(line), { status: 2, stdout: "", stderr });
    assert.deepEqual([text("a.mts"), readdirSync(cwd)], [copy, ["a.mts", "package.json"]]);
    assert.equal(upgraded(copy, " --force", true), forced);
  }
});

test("where no file can be written, one line says so and the copy stays whole", withNode24, () => {
  const copy = made();
  const { cwd, text } = project({ "a.mts": copy });
  // Unlike a folder's permissions, a limit on the size of files stops root too.
  const limited = ["sh", "-c", 'trap "" XFSZ; ulimit -f 8; exec "$@"', "sh", ...TRIM, "--upgrade=a.mts", "--keep=all"];
  assert.deepEqual(run(limited, { cwd }), {
    status: 1,
    stdout: "",
    stderr: 'trim: cannot write "a.mts": file too large\n',
  });
  assert.deepEqual([text("a.mts"), readdirSync(cwd)], [copy, ["a.mts", "package.json"]]);
});
