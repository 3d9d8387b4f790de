// Compiled, never run: what the small edition lacks is a compile error.

import { CommandLine, Option, Type } from "../../small/CommandLine.ts";

// @ts-expect-error: a setting of an option
Option.value("-o", { secret: true });
// @ts-expect-error: the same beside a type
Option.list("-o", { type: Type.integer(), split: "," });
// @ts-expect-error: the same for a flag
Option.flag("-o", { deprecated: true });
// @ts-expect-error: the same for a count
Option.count("-o", { env: "A" });
// @ts-expect-error: a list of names that turn a flag off
Option.flag("--o", { negatable: ["-n"] });
// @ts-expect-error: a computed default
Option.value("-o", { default: () => "a" });
// @ts-expect-error: a type that is an object
Option.value("-o", { type: { parse: Number } });
// @ts-expect-error: a schema, even one that can be called
Option.value("-o", { type: Object.assign(Number, { "~standard": {} }) });
// @ts-expect-error: a kind of option
Option.map("-D");
// @ts-expect-error: a type
Type.path();
// @ts-expect-error: a setting of a type
Type.number({ locale: "de" });
// @ts-expect-error: a record of choices
Type.choice({ low: 1 });
// @ts-expect-error: a setting of a choice
Type.choice(["a"], { ignoreCase: true });
// @ts-expect-error: a setting of a command
new CommandLine({ rules: [] });
// @ts-expect-error: the rest of the dialect
new CommandLine({ syntax: { abbreviations: true } });
// @ts-expect-error: a warning for a repeated option
new CommandLine({ syntax: { repeats: "warn" } });
// @ts-expect-error: a later operand that ends the options
new CommandLine({ syntax: { stopAtPositional: 2 } });
// @ts-expect-error: a computed version
new CommandLine({ version: () => "1" });
// @ts-expect-error: a lazy command
new CommandLine({ commands: { a: () => new CommandLine() } });
// @ts-expect-error: a member of the context
new CommandLine({ run: (_, { defer }) => defer });
// @ts-expect-error: a member of the result
new CommandLine().parse([]).sourceOf;
// @ts-expect-error: a member of the host
new CommandLine().parse([], { color: true });
// @ts-expect-error: a setting of help
new CommandLine().help({ command: [] });
