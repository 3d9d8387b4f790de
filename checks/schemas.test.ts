// Real Standard Schema libraries as value types. Their inferred types are pinned in types/schemas.ts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CommandLine, Option } from "../CommandLine.ts";
import { installed, needs } from "./support.ts";

const SCHEMAS = {
  zod: ({ z }) => z.coerce.number().max(9),
  valibot: (v) => v.pipe(v.string(), v.transform(Number), v.maxValue(9)),
  arktype: ({ type }) => type("string.numeric.parse").to("number <= 9"),
};

for (const [library, schemaFrom] of Object.entries(SCHEMAS)) {
  test(`a schema of ${library} converts and refuses`, needs([["ls", installed(library)]]), async () => {
    const cli = new CommandLine({ options: { n: Option.value("-n", { type: schemaFrom(await import(library)) }) } });
    assert.equal(cli.parse(["-n7"]).values.n, 7);
    assert.throws(() => cli.parse(["-n10"]), { name: "UsageError", message: /^invalid value '10' for '-n': .*9/ });
  });
}
