// Real Standard Schema libraries as value types. Their inferred types are pinned in types/schemas.ts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { CommandLine, complete, Option } from "../../CommandLine.ts";
import { installed, needs } from "../support.ts";

const SCHEMAS = {
  zod: ({ z }) => ({
    digit: z.coerce.number().max(9),
    limits: z
      .string()
      .transform((text) => JSON.parse(text))
      .pipe(z.object({ cpu: z.array(z.number()) })),
    level: z.enum(["high", "low"]),
    late: z.string().transform(async (text) => text),
  }),
  valibot: async (v) => ({
    digit: v.pipe(v.string(), v.transform(Number), v.maxValue(9)),
    limits: v.pipe(
      v.string(),
      v.transform((text) => JSON.parse(text)),
      v.object({ cpu: v.array(v.number()) }),
    ),
    level: (await import("@valibot/to-json-schema")).toStandardJsonSchema(v.picklist(["high", "low"])),
    late: v.pipeAsync(
      v.string(),
      v.transformAsync(async (text) => text),
    ),
  }),
  arktype: ({ type }) => ({
    digit: type("string.numeric.parse").to("number <= 9"),
    limits: type("string").pipe((text) => JSON.parse(text), type({ cpu: "number[]" })),
    level: type("'high' | 'low'"),
    late: type("string").pipe(async (text) => text),
  }),
};

for (const [library, schemasFrom] of Object.entries(SCHEMAS)) {
  test(`the schemas of ${library}`, needs([["ls", installed(library)]]), async (t) => {
    const schemas = Object.entries(await schemasFrom(await import(library)));
    const cli = new CommandLine({
      options: Object.fromEntries(schemas.map(([key, type]) => [key, Option.value(`--${key}`, { type })])),
    });
    const refuses = (word, message) => assert.throws(() => cli.parse([word]), { name: "UsageError", message });

    await t.test("convert and refuse", () => {
      assert.equal(cli.parse(["--digit=7"]).values.digit, 7);
      refuses("--digit=10", /^invalid value '10' for '--digit': .*9/);
    });
    await t.test("refuse where a transform throws", () =>
      refuses("--limits={", /^invalid value '\{' for '--limits': .*JSON/),
    );
    await t.test("give an issue's path", () => refuses('--limits={"cpu":["x"]}', /'--limits': cpu\.0: /));
    await t.test("show their choices", () => {
      assert.match(cli.help({ color: false }), /--level <level> +\(choices: high, low\)/);
      assert.deepEqual(complete(cli, ["--level", "l"]), [{ value: "low" }]);
    });
    await t.test("cannot be async", () => assert.throws(() => cli.parse(["--late=x"]), { name: "DefinitionError" }));
  });
}

test(
  "Zod's choices behind a reference and in a union, and an item of a Valibot set",
  needs([["ls", installed("zod")]]),
  async () => {
    const [{ z }, v] = [await import("zod"), await import("valibot")];
    const level = z.enum(["high", "low"]).meta({ id: "Level" });
    const numbers = v.pipe(
      v.string(),
      v.transform((text) => new Set([text])),
      v.set(v.number()),
    );
    const cli = new CommandLine({
      options: {
        a: Option.value("-a", { type: z.union([level, z.enum(["low", "off"])]) }),
        b: Option.value("-b", { type: numbers }),
      },
    });
    assert.deepEqual(cli.describe().options[0].choices, ["high", "low", "off"]);
    assert.throws(() => cli.parse(["-bx"]), { message: /'-b': Invalid type/ });
  },
);
