// Filters and sorts a JSON list of objects. Filters and sort keys are custom value types.
//   query planets.json --where 'moons>0 and not name=Earth' --sort moons:desc

import { readFileSync } from "node:fs";
import { CommandLine, Exit, Option, splitWords, Type, type ValueType } from "../CommandLine.ts";

type Row = Record<string, unknown>;
type Filter = (row: Row) => boolean;

/** Numbers compare as numbers, and all else as text. */
function compare(value: unknown, other: unknown): number {
  return typeof value === "number" ? value - Number(other) : String(value).localeCompare(String(other), "en");
}

const OPERATORS: Record<string, (order: number) => boolean> = {
  "=": (order) => order === 0,
  "!=": (order) => order !== 0,
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

/** Takes `[not] field<op>value` off the front of the words. */
function comparison(words: string[]): Filter {
  const word = words.shift() ?? "";
  if (word === "not") {
    const inner = comparison(words);
    return (row) => !inner(row);
  }
  const [, field, operator = "", value] = /^([^!<>=]+)([!<>]?=|[<>])(.*)$/.exec(word) ?? [];
  const accepts = OPERATORS[operator];
  if (!field || !accepts) throw new Error(`expected field<op>value with one of ${Object.keys(OPERATORS).join(" ")}`);
  return (row) => Object.hasOwn(row, field) && accepts(compare(row[field], value));
}

/** A type can be a plain function. `and` binds more tightly than `or`. */
function filter(text: string): Filter {
  const words = ["or", ...splitWords(text)];
  const alternatives: Filter[][] = [];
  while (words.length > 0) {
    const joiner = words.shift();
    if (joiner === "or") alternatives.push([]);
    else if (joiner !== "and") throw new Error("expected 'and' or 'or' between two comparisons");
    alternatives.at(-1)?.push(comparison(words));
  }
  return (row) => alternatives.some((all) => all.every((test) => test(row)));
}

/** Or an object, which can also write its values back for help and `unparse`. */
const sortKey: ValueType<{ field: string; sign: number }> = {
  parse(text) {
    const [, field, order] = /^([^:]+)(?::(asc|desc))?$/.exec(text) ?? [];
    if (!field) throw new Error("expected field, field:asc or field:desc");
    return { field, sign: order === "desc" ? -1 : 1 };
  },
  format: ({ field, sign }) => (sign < 0 ? `${field}:desc` : field),
};

function readRows(path: string): Row[] {
  try {
    const rows: unknown = JSON.parse(readFileSync(path === "-" ? 0 : path, "utf8"));
    if (Array.isArray(rows) && rows.every((row) => row && typeof row === "object")) return rows;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new Exit(1, `query: ${JSON.stringify(path)} is not a JSON list of objects`);
}

const query = new CommandLine({
  name: "query",
  description: "Print the matching objects of a JSON list, one per line.",
  options: {
    where: Option.list(["-w", "--where"], {
      type: filter,
      label: "filter",
      description: "field<op>value, combined with and, or, not",
    }),
    sort: Option.list(["-s", "--sort"], {
      type: sortKey,
      split: ",",
      label: "key",
      description: "field or field:desc",
    }),
    file: Option.positional({
      type: Type.path({ kind: "file", readable: true, stdio: true }),
      description: "The list, or - for stdin",
    }),
  },
  run({ where, sort, file }, { stdout }) {
    const rows = readRows(file).filter((row) => where.every((test) => test(row)));
    rows.sort((a, b) => sort.reduce((order, { field, sign }) => order || sign * compare(a[field], b[field]), 0));
    for (const row of rows) stdout(`${JSON.stringify(row)}\n`);
  },
});

await query.main();
