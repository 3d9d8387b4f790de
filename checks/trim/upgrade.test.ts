// `trim --upgrade` and `--force`, on copies of every release. The earlier releases come from the git history.

import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { built, inRepository, NODE_24, needs, output, read, run, scratch } from "../support.ts";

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

function upgraded(copy, more = "") {
  const { trim, text } = project({ "a.mts": copy });
  assert.equal(trim(`--upgrade a.mts${more}`).stderr, "");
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
      assert.equal(upgraded(`${copy}// Nothing tells of this edit.\n`), made(...keep));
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
    const { cwd, trim, text } = project();
    trim("--small --out a.mjs");
    appendFileSync(join(cwd, "a.mjs"), "// as a compiler might leave it\n");
    assert.match(trim(`--upgrade ${named} --keep pages`).stdout, /^Wrote a\.mjs and a\.mts\n/);
    for (const name of ["a.mjs", "a.mts"]) assert.match(text(name), /^export function manPage/m);
  }
  const { trim, text } = project({ "a.ts": made(), "a.js": "// mine" });
  assert.deepEqual([trim("--upgrade a.ts").status, text("a.js")], [0, "// mine"]);
});

test("JavaScript that is alone is checked in the place of its TypeScript", withNode24, () => {
  const { cwd, trim } = project();
  const upgradeAlone = () => rmSync(join(cwd, "a.ts")) ?? trim("--upgrade a.js");
  trim("--out a.js");
  assert.equal(upgradeAlone().status, 0);
  appendFileSync(join(cwd, "a.js"), "// a local fix\n");
  assert.match(upgradeAlone().stderr, /"a\.js": it has been edited/);
});

test("an edited copy is replaced only with --force", withHistory, () => {
  const edit = (copy) => copy.replace("unknown option", "no such option");
  for (const [copy, told, forced] of [
    [edit(made("--keep=pages")), "it has been edited", made("--keep=pages")],
    [made("--small").replaceAll("  ", "\t"), "it has been edited", made("--small")],
    [`// Ours\n${read("small/CommandLine.ts")}`, "it differs from its release, 1.4.0", made("--small")],
    [read("CommandLine.ts").split("// === Paths")[0], "it differs from its release, 1.4.0", made()],
    [edit(output(git("show", "2ad44b2:CommandLine.ts"))), "it differs from its release, 1.1.0", made("--keep=all")],
  ]) {
    const { cwd, trim, text } = project({ "a.mts": copy });
    const stderr = `trim: cannot write "a.mts": ${told}; save your changes, and then replace it with --force\n`;
    for (const line of ["--upgrade a.mts", "--out a.mjs"])
      assert.deepEqual(trim(line), { status: 2, stdout: "", stderr });
    assert.deepEqual([text("a.mts"), readdirSync(cwd)], [copy, ["a.mts", "package.json"]]);
    assert.equal(upgraded(copy, " --force"), forced);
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
