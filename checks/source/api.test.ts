// The declared public API changes only on purpose, and the docs name all of it.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inRepository, output, read, scratch, TSC } from "../support.ts";

const folder = scratch();
output([...TSC, "-p", inRepository("tsconfig.build.json"), "--removeComments", "--outDir", folder]);
// The version number changes with every release, and is no part of the promise.
const declaredIn = (path) => readFileSync(join(folder, path), "utf8").replace(/(VERSION) = .*/, "$1: string;");
const declared = declaredIn("CommandLine.d.ts");

for (const [name, text] of Object.entries({
  "api.txt": declared,
  "api-small.txt": declaredIn("small/CommandLine.d.ts"),
})) {
  test(`the declarations are those in ${name}`, () => {
    const recorded = inRepository(`checks/${name}`);
    if (process.env.UPDATE_API) writeFileSync(recorded, text);
    assert.equal(text, readFileSync(recorded, "utf8"));
  });
}

test("the docs name every export, setting and error code", () => {
  const pages = readdirSync(inRepository("docs")).map((name) => read(`docs/${name}`));
  const code = pages.flatMap((page) => page.match(/`[^`\n]+`/g)).join(" ");
  const documented = new Set([...code.match(/\w+/g), ...code.match(/[\w-]+/g)]);
  // examples/german.ts lists the messages, and the shape of a Standard Schema is not ours.
  const ours = declared.replace(
    /^(declare const \w+_MESSAGES|type StandardSchema|type SchemaResult|type Url)\b.*?^}\S*$/gms,
    "",
  );
  const names = ours.match(
    /(?<=^export (declare \w+|type|interface) )\w+|(?<=^ +(readonly |static )?)\w+(?=\??[:(<])|(?<=")[a-z]+-[a-z]+(?=")/gm,
  );
  assert.ok(names.length > 150);
  const internal = ["advice", "constructor", "item", "loadable", "plain", "prototype"];
  assert.deepEqual(
    [...new Set(names)].filter((name) => !documented.has(name) && !internal.includes(name)),
    [],
  );
});
