// Fills in a template. The command for it is built at run time, from the fields that its JSON file describes.
//   template invitation.json --help
//   template invitation.json --guest Ada --seats 2

import { readFileSync } from "node:fs";
import { CommandLine, DefinitionError, Exit, Option, Type, type ValueType } from "../CommandLine.ts";

interface Field {
  description?: string;
  default?: string | number;
  choices?: string[];
  integer?: boolean;
}

function optionFor(name: string, { choices, integer, ...settings }: Field): Option {
  const type: ValueType<string | number> = choices ? Type.choice(choices) : integer ? Type.integer() : Type.string();
  return Option.value(`--${name}`, { ...settings, type, required: settings.default === undefined });
}

/** As a value type, so that a faulty description is reported like any other bad argument. */
function commandFrom(path: string): CommandLine<Record<string, Option>> {
  const { name, description, text, fields } = JSON.parse(readFileSync(path, "utf8")) ?? {};
  if (typeof text !== "string" || !fields) throw new Error("a template needs a 'text' and 'fields'");
  try {
    return new CommandLine({
      name,
      description,
      options: Object.fromEntries(Object.entries<Field>(fields).map(([key, field]) => [key, optionFor(key, field)])),
      run: (values, { stdout }) => stdout(`${text.replace(/\{(\w+)\}/g, (all, key) => String(values[key] ?? all))}\n`),
    });
  } catch (error) {
    // A DefinitionError blames the programmer and is never caught, but this definition is the user's.
    throw error instanceof DefinitionError ? new Error(error.message) : error;
  }
}

const template = new CommandLine({
  name: "template",
  description: "Fill in a template. Put --help after its file to see its fields.",
  syntax: { stopAtPositional: true },
  options: {
    command: Option.positional({ type: commandFrom, label: "file", description: "The JSON description" }),
    fields: Option.variadic({ description: "The template's own options" }),
  },
  async run({ command, fields }) {
    throw new Exit(await command.execute(fields));
  },
});

await template.main();
