// Compiled, never run: once as it is, and once with the whole file in the place of the small edition.

import {
  CommandLine,
  type Context,
  DefinitionError,
  Exit,
  type Host,
  Option,
  type Problem,
  type Result,
  Type,
  UsageError,
  type Values,
  type ValueType,
  VERSION,
} from "../../small/CommandLine.ts";
import { same } from "./same.ts";

declare const maybe: string | undefined;
declare const either: "auto" | number;
declare const sometimes: boolean;
type ValueOf<O extends Option> = Values<{ option: O }> extends { option: infer Value } ? Value : never;
const typeOf = <O extends Option>(option: O) => option as unknown as ValueOf<O>;

// Flags and counts
same<boolean>()(typeOf(Option.flag("-f")));
same<boolean | undefined>()(typeOf(Option.flag("--f", { negatable: true })));
same<boolean>()(typeOf(Option.flag("--f", { negatable: true, default: true })));
same<boolean>()(typeOf(Option.flag("--f", { negatable: true, required: true })));
same<number>()(typeOf(Option.count(["-v", "--verbose"], { inherited: true })));

// Single values
same<string | undefined>()(typeOf(Option.value("-o")));
same<string>()(typeOf(Option.value("-o", { required: true })));
same<string | undefined>()(typeOf(Option.value("-o", { required: sometimes })));
same<string>()(typeOf(Option.value("-o", { default: "x" })));
same<string | undefined>()(typeOf(Option.value("-o", { default: maybe })));
same<string>()(typeOf(Option.value("-o", { default: maybe, required: true })));
same<number>()(typeOf(Option.value("-o", { type: Type.integer(), default: 1 })));
same<number | undefined>()(typeOf(Option.value("-o", { type: Number })));
same<boolean | undefined>()(typeOf(Option.value("-o", { type: Type.boolean() })));
same<string[]>()(typeOf(Option.value("-o", { type: (text) => text.split(":"), default: [] })));
same<{ n: number }>()(typeOf(Option.value("-o", { type: (text) => ({ n: +text }), default: { n: 1 } })));
same<"auto" | number>()(typeOf(Option.value("-o", { type: () => either, default: either })));
same<"a" | "b">()(typeOf(Option.value("-o", { type: Type.choice(["a", "b"]), default: "a" })));
same<"a" | "b">()(typeOf(Option.value("-o", { default: "a", type: Type.choice(["a", "b"]) })));
same<ReturnType<typeof JSON.parse>>()(typeOf(Option.value("-o", { type: JSON.parse })));
same<unknown>()(typeOf(Option.value("-o", { type: (text): unknown => text })));

// Optional values
same<string | undefined>()(typeOf(Option.value("-o", { implied: "/", separate: true })));
same<"a" | "b">()(typeOf(Option.value("-o", { type: Type.choice(["a", "b"]), implied: "a", default: "b" })));
same<number | undefined>()(typeOf(Option.value("-o", { implied: 1, type: (text) => text.length })));

// Generic helpers
const typed = <T>(type: (text: string) => T) => Option.value("-a", { type });
const defaulted = <T extends NonNullable<unknown>>(type: ValueType<T>, value: T) =>
  Option.value("-a", { type, default: value });
const operand = <T>(type: ValueType<T>, value: T) => Option.positional({ type, default: value });
const needed = <T>(type: ValueType<T>) => Option.list("-a", { type, required: true, arity: 2 });
same<number | undefined>()(typeOf(typed(Number)));
same<number>()(typeOf(defaulted(Type.integer(), 1)));
same<boolean>()(typeOf(operand(Type.boolean(), true)));
same<number[]>()(typeOf(needed(Type.integer())));

// Lists and operands
same<number[]>()(typeOf(Option.list("-I", { type: Type.integer(), arity: [1, Infinity], default: [1] })));
same<string[]>()(typeOf(Option.list("-I")));
same<("a" | "b")[]>()(typeOf(Option.list("-I", { type: Type.choice(["a", "b"]) })));
same<("a" | "b")[]>()(typeOf(Option.variadic({ type: Type.choice(["a", "b"]), default: [] })));
same<string[]>()(typeOf(Option.list("-I", { type: Type.choice(["a", "b"]), default: ["a"] })));
same<string[]>()(typeOf(Option.variadic({ type: Type.choice(["a", "b"]), default: ["a"] })));
same<("a" | "b")[]>()(typeOf(Option.list("-I", { type: Type.choice(["a", "b"]), default: ["a"] as ("a" | "b")[] })));
same<number[]>()(typeOf(Option.list("-I", { type: Type.integer(), default: [1] })));
same<number[]>()(typeOf(Option.list("-I", { type: (text) => text.length, default: [1] })));
same<string[][]>()(typeOf(Option.list("-I", { type: (text) => text.split(":"), default: [] })));
same<boolean[]>()(typeOf(Option.list("-I", { type: Type.boolean(), default: [true] })));
same<string>()(typeOf(Option.positional()));
same<number>()(typeOf(Option.positional({ type: Type.number({ min: 0 }) })));
same<string | undefined>()(typeOf(Option.positional({ required: false })));
same<string>()(typeOf(Option.positional({ default: "." })));
same<string | undefined>()(typeOf(Option.positional({ default: maybe })));
same<bigint[]>()(typeOf(Option.variadic({ type: BigInt, min: 1 })));
same<string[]>()(typeOf(Option.rest({ label: "args" })));

// Commands
const options = { port: Option.value("-p", { type: Type.integer(), required: true }) };
const handler = (values: Values<typeof options>, { stdout, help }: Context) => stdout(help() + values.port);
const add = new CommandLine({ options, run: handler });
const remote = new CommandLine({ commands: { add } });
const list = new CommandLine({ options: { all: Option.flag("-a") }, run: ({ all }) => same<boolean>()(all) });
export const cli = new CommandLine({ options: { v: Option.count("-v") }, commands: { remote, list } });
const wrapper = new CommandLine({ options, syntax: { repeats: "last", stopAtPositional: true } });
same<Result<typeof options, Record<never, never>>>()(wrapper.parse([]));
export const anyResult: Result = cli.parse([]);
const host: Host = { env: {}, columns: 40, stdout() {}, stderr() {} };
const { values, subcommand } = cli.parse([], host);
same<{ v: number }>()(values);
same<{ v: number }>()({} as Values<typeof cli>);
same<"remote" | "list" | undefined>()(subcommand?.name);
if (subcommand?.name === "list") same<{ all: boolean }>()(subcommand.values);
if (subcommand?.name === "remote") same<number | undefined>()(subcommand.subcommand?.values.port);
same<Promise<number>>()(cli.execute([]));
same<{ v: number }>()(cli.parseOrExit().values);
same<string>()(cli.help({ columns: 40 }));
export const all: CommandLine[] = [cli, remote, add];
export const built: Record<string, Option> = { ...options, rest: Option.rest() };
export const started = Promise.resolve().then(cli.main.bind(cli));

// Errors
const codes: Record<Problem["code"], 1> = {
  "unknown-option": 1,
  "ambiguous-option": 1,
  "missing-value": 1,
  "invalid-value": 1,
  "repeated-option": 1,
  "missing-option": 1,
  "missing-argument": 1,
  "unexpected-argument": 1,
  "unknown-command": 1,
  "missing-command": 1,
  rule: 1,
  file: 1,
};
export const errors = [codes, new UsageError("a", 3).command, new Exit(1).exitCode, new DefinitionError(VERSION)];

// Mistakes in both
// @ts-expect-error: a misspelt setting
Option.value("-o", { requierd: true });
// @ts-expect-error: a default of another type
Option.value("-o", { type: Type.integer(), default: "1" });
// @ts-expect-error: a default with no type is text
Option.value("-o", { default: 1 });
// @ts-expect-error: the same for a list
Option.list("-o", { default: [1] });
// @ts-expect-error: a default that is no choice
Option.value("-o", { type: Type.choice(["a"]), default: "c" });
// @ts-expect-error: required beside a default
Option.value("-o", { required: true, default: "a" });
// @ts-expect-error: the same for a flag
Option.flag("-o", { required: true, default: true });
// @ts-expect-error: the same for a list
Option.list("-o", { default: ["a"], required: true });
// @ts-expect-error: the same for an operand
Option.positional({ default: "a", required: true });
// @ts-expect-error: an uncalled type
Option.value("-o", { type: Type.integer });
// @ts-expect-error: one that takes no settings
Option.variadic({ type: Type.boolean });
// @ts-expect-error: an async type
Option.value("-o", { type: async (text) => text });
// @ts-expect-error: an implied value of another type
Option.value("-o", { type: Type.integer(), implied: "1" });
// @ts-expect-error: one that is no choice
Option.value("-o", { type: Type.choice(["a"]), implied: "c" });
// @ts-expect-error: only a list has an arity
Option.value("-o", { arity: 2 });
// @ts-expect-error: an option is no type
Option.value("-o", { type: options.port });
// @ts-expect-error: a dialect that does not exist
new CommandLine({ syntax: { repeats: "first" } });
// @ts-expect-error: an operand cannot be inherited
Option.positional({ inherited: true });
// @ts-expect-error: a context that is built by hand
export const context: Context = { stdout() {}, stderr() {}, help: () => "" };
