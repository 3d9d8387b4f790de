// Compiled, never run. `same` pins an inferred type, and `@ts-expect-error` a compile error.

import {
  CommandLine,
  type Context,
  complete,
  completionOption,
  explain,
  type Messages,
  manPage,
  markdown,
  Option,
  type RunContext,
  Type,
  unparse,
  type Values,
  type ValueType,
} from "../../CommandLine.ts";
import { same, type ValueOf } from "./same.ts";

declare const maybe: string | undefined;
declare const either: "auto" | number;
declare const sometimes: boolean;
const typeOf = <O extends Option>(option: O) => option as unknown as ValueOf<O>;

// Flags and counts
same<boolean>()(typeOf(Option.flag("-f")));
same<boolean>()(typeOf(Option.flag("-f", { description: "" })));
same<boolean | undefined>()(typeOf(Option.flag("--f", { negatable: true })));
same<boolean | undefined>()(typeOf(Option.flag("+f", { negatable: ["-f"] })));
same<boolean>()(typeOf(Option.flag("--f", { negatable: true, default: true })));
same<boolean>()(typeOf(Option.flag("--f", { negatable: true, required: true })));
same<number>()(typeOf(Option.count("-v")));

// Single values
same<string | undefined>()(typeOf(Option.value("-o")));
same<string>()(typeOf(Option.value("-o", { required: true })));
same<string | undefined>()(typeOf(Option.value("-o", { required: sometimes })));
same<string>()(typeOf(Option.value("-o", { default: "x" })));
same<string>()(typeOf(Option.value("-o", { default: () => "x" })));
same<string | undefined>()(typeOf(Option.value("-o", { default: maybe })));
same<string | undefined>()(typeOf(Option.value("-o", { default: () => maybe })));
same<string | undefined>()(typeOf(Option.value("-o", { implied: "x" })));
same<number>()(typeOf(Option.value("-o", { type: Type.integer(), default: 1 })));
same<number | undefined>()(typeOf(Option.value("-o", { type: Number })));
same<string[] | undefined>()(typeOf(Option.value("-o", { type: (text) => text.split(":") })));
same<string[]>()(typeOf(Option.value("-o", { type: (text) => text.split(":"), default: [] })));
same<string[]>()(typeOf(Option.value("-o", { type: (text) => text.split(":"), default: ["a"] })));
same<{ n: number }>()(typeOf(Option.value("-o", { type: { parse: (text) => ({ n: +text }) }, required: true })));
same<{ n: number }>()(typeOf(Option.value("-o", { type: (text) => ({ n: +text }), default: { n: 1 } })));
same<"auto" | number>()(typeOf(Option.value("-o", { type: () => either, default: either })));

// Built-in types
same<"a" | "b">()(typeOf(Option.value("-o", { type: Type.choice(["a", "b"]), default: "a" })));
same<"a" | "b">()(typeOf(Option.value("-o", { type: Type.choice(["a", "b"]), default: () => "a" })));
same<1 | 2>()(typeOf(Option.positional({ type: Type.choice({ low: 1, high: 2 }) })));
same<bigint>()(typeOf(Option.positional({ type: Type.bigint() })));
same<boolean>()(typeOf(Option.positional({ type: Type.boolean() })));
same<Date>()(typeOf(Option.positional({ type: Type.date() })));
same<RegExp>()(typeOf(Option.positional({ type: Type.regexp() })));
same<string>()(typeOf(Option.positional({ type: Type.url() })).href);

// Collections and operands
same<string[]>()(typeOf(Option.list("-I")));
same<number[]>()(typeOf(Option.list("-I", { type: Type.number(), default: [1], arity: [1, 2] })));
same<Map<string, number>>()(typeOf(Option.map("-D", { type: Type.bytes(), default: { a: 1 }, implied: 1 })));
same<string>()(typeOf(Option.positional()));
same<string>()(typeOf(Option.positional({ default: "." })));
same<string | undefined>()(typeOf(Option.positional({ required: false })));
same<string | undefined>()(typeOf(Option.positional({ default: maybe })));
same<number[]>()(typeOf(Option.variadic({ type: Type.duration(), min: 1 })));
same<string[]>()(typeOf(Option.rest()));
same<(string | undefined)[]>()(typeOf(Option.custom("-x", { consume: (words) => words.next() })));
const members = { input: Option.value("-i", { required: true }), gain: Option.value("-g", { type: Number }) };
same<{ input: string; gain: number | undefined }[]>()(typeOf(Option.group(members)));

// @ts-expect-error: a misspelt setting
Option.value("-o", { requierd: true });
// @ts-expect-error: a misspelt setting beside a right one
Option.value("-o", { type: Type.integer(), defualt: 1 });
// @ts-expect-error: a setting of another kind
Option.flag("-f", { split: "," });
// @ts-expect-error: a number as the default of text
Option.value("-o", { default: 1 });
// @ts-expect-error: text as the default of a number
Option.value("-o", { type: Type.integer(), default: "1" });
// @ts-expect-error: a default that is no choice
Option.value("-o", { type: Type.choice(["a"]), default: "b" });
// @ts-expect-error: a computed default of the wrong type
Option.value("-o", { type: Type.integer(), default: () => "1" });
// @ts-expect-error: an implied value of the wrong type
Option.value("-o", { type: Type.integer(), implied: "1" });
// @ts-expect-error: a list's default of the wrong type
Option.list("-o", { default: [1] });
// @ts-expect-error: an uncalled type
Option.value("-o", { type: Type.integer });
// @ts-expect-error: an uncalled type that takes no settings
Option.value("-o", { type: Type.boolean });
// @ts-expect-error: an unknown key in a group's rule
Option.group(members, { rules: [{ when: "gain", requires: "inptu" }] });
// @ts-expect-error: options are immutable
Option.flag("-f").description = "";

// Commands
const shared = { verbose: Option.flag("-v", { inherited: true }), completion: completionOption() };
const handler = (values: Values<typeof shared>, { stdout }: Context) => stdout(String(values.verbose));
const add = new CommandLine({ options: { ...shared, files: Option.variadic() }, run: handler });
const remote = new CommandLine({ commands: { show: new CommandLine({ options: { url: Option.positional() } }) } });
export const git = new CommandLine({
  options: { ...shared, depth: Option.value("-d", { type: Type.integer(), default: 1 }) },
  commands: { add, remote: () => remote },
  rules: [{ when: "verbose", requires: { not: { anyOf: ["depth"] } } }],
  validate: ({ depth }) => (depth > 9 ? "too deep" : undefined),
  before: (values) => same<{ verbose: boolean; depth: number }>()(values),
});

const result = git.parse([]);
same<Values<typeof git>>()(result.values);
same<"add" | "remote" | undefined>()(result.subcommand?.name);
if (result.subcommand?.name === "add") same<string[]>()(result.subcommand.values.files);
if (result.subcommand?.name === "remote") same<string | undefined>()(result.subcommand.subcommand?.values.url);
for (const one of result.occurrences()) if (one.key === "depth") same<number>()(one.value);
// @ts-expect-error: not narrowed
result.subcommand?.values.files;
// @ts-expect-error: an action has no value
result.values.completion;
// @ts-expect-error: an unknown key
result.sourceOf("dpeth");
// @ts-expect-error: an unknown key in a rule
new CommandLine({ options: shared, rules: [{ exactlyOne: ["verbose", "quiet"] }] });
// @ts-expect-error: an unknown key in a nested condition
new CommandLine({ options: shared, rules: [{ when: "verbose", requires: { not: "quiet" } }] });
// @ts-expect-error: an unknown default command
new CommandLine({ commands: { add }, defaultCommand: "ad" });
// @ts-expect-error: a misspelt command setting
new CommandLine({ descripton: "" });
// @ts-expect-error: a misspelt syntax setting
new CommandLine({ syntax: { abbreviation: true } });
// @ts-expect-error: a message of the wrong shape
new CommandLine({ messages: { unknownOption: "no" } });

// Every command and result fits the tools, and a plain annotation.
export const commands: CommandLine[] = [git, add, remote];
export const texts: string[] = [manPage(git), markdown(git), explain(result), ...unparse(git, result.values)];
export const candidates: string[] = complete(git, [""]).map(({ value }) => value);
// @ts-expect-error: a value of the wrong type
unparse(git, { depth: "1" });

// With `declaration` on, the compiler has to be able to write these types down.
export const exported = { shared, members, add, result, group: Option.group(members), url: Type.url() };

// A generic helper can pass its own type parameter on.
function setting<T>(name: string, type: ValueType<T>, fallback: T) {
  return Option.value(name, { type, default: fallback });
}
same<number>()(typeOf(setting("-n", Type.integer(), 1)));

// So can helpers that are generic in other ways, and settings that may or may not have a default.
declare const common: { description: string; default?: string };
export const helpers = {
  converter: <T>(type: (text: string) => T) => Option.list("-o", { type }),
  // biome-ignore lint/suspicious/noExplicitAny: programs write this
  bounded: <V extends ValueType<any>>(type: V) => Option.value("-o", { type }),
  required: <R extends boolean>(required: R, fallback: string) => Option.value("-o", { required, default: fallback }),
  optional: <T>(type: ValueType<T>, fallback?: T) => Option.value("-o", { type, required: true, default: fallback }),
  spread: Option.value("-o", { ...common, required: true }),
  maybe: Option.value("-o", { required: true, default: maybe }),
  sometimes: Option.value("-o", { required: sometimes, default: "x" }),
  json: Option.value("-o", { type: JSON.parse }),
  failing: Option.value("-o", { type: (text): never => JSON.parse(text) as never }),
  explicit: Option.value<number>("-o", { type: Type.integer() }),
};

// Maps with typed keys, and the settings for files and prompts
same<Map<number, string>>()(typeOf(Option.map("-L", { keyType: Type.integer(), default: { 1: "a" }, merge: true })));
same<Map<"a", Date>>()(typeOf(Option.map("-L", { keyType: Type.choice(["a"]), type: Type.date() })));
same<Map<string, string>>()(typeOf(Option.map("-L")));
same<string>()(typeOf(Option.positional({ type: Type.path({ resolve: true }) })));
Option.value("-p", { prompt: "PIN", promptOnly: true, suggest: async ({ prefix, values }) => [`${prefix}${values}`] });
new CommandLine({ envPrefix: "APP", config: { values: () => ({ a: 1 }) }, validate: async () => ["a", "b"] });
// @ts-expect-error: only lists and maps merge
Option.value("-o", { merge: true });
// @ts-expect-error: an operand has no name to ask with
Option.positional({ prompt: "PIN", promptOnly: true });

// Registration
const port = Option.value("-p", { type: Type.integer(), default: 80 });
const merged = Option.merge(shared, { port }, { name: Option.positional() });
same<{ verbose: boolean; port: number; name: string }>()(new CommandLine({ options: merged }).parse([]).values);
const grown = git.with({ options: { port }, commands: { more: add }, rules: [{ lastWins: ["port", "depth"] }] });
same<{ verbose: boolean; depth: number; port: number }>()(grown.parse([]).values);
same<"add" | "remote" | "more" | undefined>()(grown.parse([]).subcommand?.name);
// @ts-expect-error: the first command is unchanged
git.parse([]).values.port;
// @ts-expect-error: an unknown key in an added rule
git.with({ rules: [{ atMostOne: ["depth", "port"] }] });

// Handlers
const database = async ({ defer }: RunContext) => ({ defer, rows: 1 });
new CommandLine({
  async run(_, { get, use, own, color, columns }) {
    same<number>()(get(port));
    same<number>()((await use(database)).rows);
    same<[string[], boolean, number]>()([own.unknown, color, columns] as [string[], boolean, number]);
  },
  onUnknownCommand: (name, words) => [same<string>()(name), same<string[]>()(words)],
  onUsageError: ({ command }, { help }) => [same<readonly string[]>()(command), same<string>()(help())],
});
handler({ verbose: true }, { result, stdout() {}, stderr() {}, help: () => "" });

// Commands that load
export const loading = new CommandLine({
  commands: {
    module: { description: "", aliases: ["m"], load: async () => ({ default: add, other: 1 }) },
    plain: { load: () => remote },
    add,
  },
  defaultCommand: "plain",
});
const loaded = (await loading.load()).parse([]).subcommand;
same<"module" | "plain" | "add" | undefined>()(loaded?.name);
if (loaded?.name === "module") same<string[]>()(loaded.values.files);
if (loaded?.name === "plain") same<"show" | undefined>()(loaded.subcommand?.name);
if (loaded?.name === "add") same<string[]>()(loaded.values.files);
// @ts-expect-error: a module with no default export
new CommandLine({ commands: { a: { load: async () => ({ add }) } } });
export const more: CommandLine[] = [grown, loading];
export const records = { merged, grown };

// A table of messages is still a plain record.
declare const table: Messages;
export const record: Record<string, unknown> = table;

// Dependent defaults
const copying = {
  archive: Option.flag("-a"),
  links: Option.value("--links", { type: Type.choice(["keep", "follow"]) }),
  preserve: Option.list("--preserve", { type: Type.choice(["mode", "owner"]) }),
  limits: Option.map("--limit", { type: Type.integer() }),
};
const copied = new CommandLine({
  defaults: ({ archive, port }) => (archive ? { links: "keep", preserve: ["mode"], limits: { port }, port: 1 } : {}),
  options: { ...copying, port: Option.value("-p", { type: Type.integer(), default: 80 }) },
  run: ({ links }) => same<"keep" | "follow" | undefined>()(links),
}).parse([]).values;
same<number>()(copied.port);
same<boolean>()(copied.archive);
same<("mode" | "owner")[]>()(copied.preserve);
new CommandLine({ options: copying, defaults: () => ({ links: "keep", preserve: ["owner"], archive: true }) });
new CommandLine({ options: copying, defaults: ({ limits }) => (limits.size > 0 ? { limits } : undefined) });
new CommandLine({ options: copying, defaults: ({ archive }) => ({ links: archive ? "keep" : undefined }) });
new CommandLine({
  commands: {
    a: new CommandLine({ options: copying, defaults: () => ({ links: "keep" }) }),
    b: new CommandLine({ options: copying, defaults: ({ archive }) => (archive ? { preserve: ["mode"] } : {}) }),
    // @ts-expect-error: not one of the choices, in a subcommand
    c: new CommandLine({ options: copying, defaults: () => ({ links: "drop" }) }),
  },
});
// @ts-expect-error: not one of the choices
new CommandLine({ options: copying, defaults: () => ({ links: "drop" }) });
// @ts-expect-error: nor in a list
new CommandLine({ options: copying, defaults: ({ archive }) => (archive ? { preserve: ["time"] } : {}) });
// @ts-expect-error: an unknown key
new CommandLine({ options: copying, defaults: () => ({ link: "keep" }) });
// @ts-expect-error: a promise
new CommandLine({ options: copying, defaults: async () => ({ archive: true }) });

same<boolean>()(typeOf(Option.flag("--yes", { prompt: "Sure?" })));
new CommandLine({ syntax: { repeats: "warn", abbreviations: "parts", argumentFiles: (text) => text.split("\n") } });

// Groups with ends, with operands and with groups
const media = {
  start: Option.value("-ss"),
  input: Option.value("-i", { required: true }),
  output: Option.positional(),
};
same<{ start: string | undefined; input: string; output: string }[]>()(
  typeOf(Option.group(media, { endsAt: "input" })),
);
same<{ start: string | undefined; input: string; output: string }[]>()(
  typeOf(Option.group(media, { endsAt: ["input"] })),
);
same<{ start: string | undefined; input: string | undefined; output: string | undefined }[]>()(
  typeOf(Option.group(media, { endsAt: ["input", "output"] })),
);
same<{ a: string | undefined; b: string[] }[]>()(
  typeOf(Option.group({ a: Option.value("-a"), b: Option.list("-b") }, { endsAt: ["a", "b"], default: [] })),
);
same<{ ports: { port: number | undefined }[] }[]>()(
  typeOf(Option.group({ ports: Option.group({ port: Option.value("-p", { type: Type.integer() }) }) })),
);
// @ts-expect-error: no member has this key
Option.group(media, { endsAt: "inptu" });

// `main` names its setting, and takes whatever programs have handed it before there was one.
await new CommandLine().main({ server: true });
await Promise.resolve(1).then(new CommandLine().main.bind(new CommandLine()));
export class Subclass extends CommandLine {
  override async main(_argv?: string[]): Promise<void> {}
}
