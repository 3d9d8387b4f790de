// What the compiler says of the usual mistakes: a short message, at the setting.

import assert from "node:assert/strict";
import { test } from "node:test";
import { COMPILERS, diagnose } from "../compiler.ts";
import { needs, read } from "../support.ts";

// The code, the setting at fault, and what the message has to say.
const MISTAKES = [
  ['Option.value("-o", { requierd: true })', "requierd", /Did you mean to write 'required'/],
  ['Option.list("-o", { type: Type.integer(), splt: "," })', "splt", /Did you mean to write 'split'/],
  ['Option.flag("-o", { descripton: "" })', "descripton", /Did you mean to write 'description'/],
  ["new CommandLine({ comands: {} })", "comands", /Did you mean to write 'commands'/],
  ['Option.value("-o", { type: Type.integer })', "type", /call it: Type\.integer\(\)/],
  ["Option.variadic({ type: Type.choice })", "type", /call it: Type\.choice\(\)/],
  ['Option.value("-o", { type: Type.integer(), default: "1" })', "default", /'string' is not assignable.*number/],
  ['Option.value("-o", { type: Type.choice(["a", "b"]), default: "c" })', "default", /"c".*"[ab]" \| "[ab]"/],
  ['Option.value("-o", { required: true, default: "a" })', "required", /with a default cannot be required/],
  ['Option.list("-o", { default: ["a"], required: true })', "required", /with a default cannot be required/],
  ['Option.value("-o", { type: async (text) => text })', "type", /cannot be async/],
];

for (const [name, { tsc }] of Object.entries(COMPILERS)) {
  test(`${name} points at the setting, in few words`, needs([[...tsc, "--version"]]), () => {
    const main = ['import { CommandLine, Option, Type } from "./CommandLine.ts"', ...MISTAKES.map(([code]) => code)];
    const { printed } = diagnose(tsc, {}, { "CommandLine.ts": read("CommandLine.ts"), "main.ts": main.join(";\n") });
    const errors = printed.split(/^(?=main\.ts)/m);
    assert.equal(errors.length, MISTAKES.length, printed);
    MISTAKES.forEach(([code, setting, pattern], index) => {
      assert.ok(errors[index].startsWith(`main.ts(${index + 2},${code.indexOf(`${setting}:`) + 1})`), errors[index]);
      assert.match(errors[index], pattern);
      assert.ok(errors[index].length < 330 && !errors[index].includes("~"), errors[index]);
    });
  });
}
