// Compiled, never run, on each edition: under `declaration`, all that a program can get has a type with a name.

import { CommandLine, Option, Type, UsageError, type ValueType } from "../../small/CommandLine.ts";

export const types = [Type.string(), Type.integer(), Type.number(), Type.boolean(), Type.choice(["a", "b"])] as const;
export const options = {
  flag: Option.flag("--flag", { negatable: true }),
  count: Option.count("-c"),
  value: Option.value("-v", { type: Type.choice(["a", "b"]), implied: "a" }),
  list: Option.list("-l", { type: Type.integer(), arity: 2 }),
  positional: Option.positional(),
  variadic: Option.variadic({ type: Number }),
  rest: Option.rest(),
};

export const leaf = new CommandLine({ options });
export const empty = new CommandLine();
export const cli = new CommandLine({ commands: { leaf, group: new CommandLine({ commands: { leaf } }) } });
export const result = cli.parseOrExit();
export const { values, subcommand } = leaf.parse([]);
export const below = result.subcommand;
export const parse = cli.parse.bind(cli);
export const { problems } = new UsageError("a");

export const typed = <T>(type: (text: string) => T) => Option.value("-a", { type });
export const defaulted = <T>(type: ValueType<T>, value: T) => Option.value("-a", { type, default: value });
export const listed = <T>(type: ValueType<T>) => Option.list("-a", { type });
export const operand = <T>(type: ValueType<T>) => Option.positional({ type });
export const chosen = <C extends string>(words: readonly C[]) => Type.choice(words);
export const command = <O extends Record<string, Option>>(options: O) => new CommandLine({ options });
export const parsed = <O extends Record<string, Option>>(options: O) => new CommandLine({ options }).parse([]);
export const valuesOf = <O extends Record<string, Option>>(options: O) => parsed(options).values;
