// The file in other people's projects, and the compile-only tests in types/, on the oldest and newest compiler.

import { test } from "node:test";
import { COMPILERS, compile } from "../compiler.ts";
import { inRepository, installed, needs, read } from "../support.ts";

const [greet] = /(?<=```ts\n).*?(?=```)/s.exec(read("README.md"));
/** Each edition, with a program for it. */
const PROJECTS = {
  "the whole file": { "CommandLine.ts": read("CommandLine.ts"), "main.ts": read("checks/fixtures/portable.ts") },
  "the small edition": { "CommandLine.ts": read("small/CommandLine.ts"), "main.ts": greet.replace(".mts", ".ts") },
};

function largeProgram(isWhole) {
  const kinds = ['flag("--N")', 'value("--N", { type: Type.integer(), default: 1 })', 'list("--N")'];
  kinds.push(isWhole ? 'map("--N")' : 'count("--N")');
  const options = (count) =>
    Array.from({ length: count }, (_, n) => `o${n}: Option.${kinds[n % 4].replace("N", `o${n}`)}`);
  const commands = Array.from(
    { length: 50 },
    (_, n) => `c${n}: ${isWhole && n % 2 ? "() => " : ""}new CommandLine({ options: { ${options(5)} } })`,
  );
  return `import { CommandLine, Option, Type } from "./CommandLine.ts";
    const { values, subcommand } = new CommandLine({
      options: { ${options(200)} },
      commands: { ${commands} },
      ${isWhole ? 'rules: [{ atMostOne: ["o0", "o199"] }],' : ""}
    }).parse([]);
    export const sum: number = values.o197 + (subcommand?.name === "c49" ? subcommand.values.o1 : 0);
    // @ts-expect-error: the types have not decayed to any
    export const text: string = values.o197;`;
}

const withSchemas = needs([["ls", ...["zod", "valibot", "arktype"].map(installed)]]);

for (const [name, { tsc, newer }] of Object.entries(COMPILERS)) {
  const available = needs([[...tsc, "--version"]]);

  for (const [edition, files] of Object.entries(PROJECTS)) {
    test(`${name} compiles ${edition} as ESM, with neither DOM nor Node types`, available, () => {
      compile(tsc, { ...newer, verbatimModuleSyntax: true }, files);
    });

    test(`${name} compiles ${edition} as CommonJS, with Node types`, available, () => {
      compile(tsc, { ...newer, types: ["node"] }, { ...files, "package.json": '{ "type": "commonjs" }' });
    });

    test(`${name} compiles ${edition} for a bundler, with DOM types, with and without Node's`, available, () => {
      const web = { module: "ESNext", moduleResolution: "Bundler", lib: ["ES2022", "DOM"] };
      for (const types of [[], ["node"]]) compile(tsc, { ...web, types }, files);
    });

    test(`${name} compiles ${edition} with no strictness at all`, available, () => {
      compile(tsc, { strict: false, exactOptionalPropertyTypes: false, noUncheckedIndexedAccess: false }, files);
    });

    test(`${name} infers the types of types/editions.ts from ${edition}`, available, () => {
      const types = ["editions", "same", ...(edition === "the small edition" ? ["lacking"] : [])];
      const project = {
        ...Object.fromEntries(types.map((one) => [`checks/types/${one}.ts`, read(`checks/types/${one}.ts`)])),
        "CommandLine.ts": files["CommandLine.ts"],
        "small/CommandLine.ts": files["CommandLine.ts"],
      };
      for (const exactOptionalPropertyTypes of [true, false]) compile(tsc, { exactOptionalPropertyTypes }, project);
    });

    test(`${name} lets a program export what it gets from ${edition}`, available, () => {
      const program = read("checks/types/exported.ts").replace("../../small/", "./");
      compile(tsc, {}, { ...files, "main.ts": program });
    });

    test(`${name} copes with 200 options and 50 subcommands in ${edition}`, available, () => {
      compile(tsc, {}, { ...files, "main.ts": largeProgram(edition === "the whole file") });
    });
  }

  for (const [file, condition] of Object.entries({ "inference.ts": available, "schemas.ts": withSchemas })) {
    test(`${name} infers the types in types/${file}`, condition, () => {
      const include = [inRepository(`checks/types/${file}`), inRepository("checks/types/messages.ts")];
      for (const exactOptionalPropertyTypes of [true, false]) {
        compile(tsc, { exactOptionalPropertyTypes, rootDir: inRepository("") }, {}, { include });
      }
    });
  }
}
