// CommandLine.ts, the small edition. It is vendored code, which your linter and formatter should leave alone.
/* eslint-disable */
/* oxlint-disable */
// deno-lint-ignore-file
// deno-fmt-ignore-file
/// <reference lib="es2022" />

/**
 * A command-line parser with inferred types, in one file with no dependencies, to be read from the top.
 *
 *     await new CommandLine({
 *       name: "greet",
 *       options: {
 *         times: Option.value(["-n", "--times"], { type: Type.integer({ min: 1 }), default: 1 }),
 *         name: Option.positional(),
 *       },
 *       run: ({ times, name }, { stdout }) => stdout(`Hello, ${name}!\n`.repeat(times)),
 *     }).main();
 *
 * The grammar of a command line:
 *
 *     line    = { option | operand } [ command line | "--" { operand } ]
 *     option  = name | name "=" value | name value | cluster
 *     name    = "-" character | "--" word
 *     cluster = "-" characters        `-xvf a.tar`, `-xvfa.tar`: the first name that takes a value ends it
 *
 * A flag takes only a value that is attached, as in `--cache=false`. A word that looks like an option is never the
 * separate value of another. `-` and negative numbers are operands.
 *
 * Data flows one way, and each section uses only those above it: the definition, which never changes once it is made,
 * then the scan of the words, their conversion to values, text for people, and last the process.
 *
 * This edition gives up config files, rules between options, secrets, prompts, completion, colour and dialects.
 * The whole file has them, under the same names: put it in the place of this one, with no other edit.
 * To upgrade, run in the new release:
 *   node examples/trim.ts --upgrade <this file>
 */

/** The version of this file, for comparing your copy with a newer one. */
export const VERSION = "1.4.0";

// === Text ============================================================================================================
// Making input safe to show, and finding the word that was meant.

// Controls, line separators, and the marks that reorder text. Printed as they are, they could steer a terminal.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/gu;
// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with ESC
const COLOR_CODES = /\x1b\[[\d;:]*m/g;

function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return control === "\n" ? "\\n" : code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}

/** Text of several lines, with no colour, and with no control characters but tabs and line breaks. */
const printable = (text: string): string => text.replace(COLOR_CODES, "").replace(/[^\n\t]+/g, escapeControls);

/** Input as it is safe to show: short, and on one line. */
function echo(text: string, limit = 60): string {
  const cut = (long: string): string =>
    long.length > limit ? `${long.slice(0, (limit * 2) / 3)}...${long.slice(-limit / 4)}` : long;
  // Escaping makes text longer, so it is cut again.
  return cut(escapeControls(cut(text)));
}

const quote = (text: string, limit?: number): string => `'${echo(text, limit)}'`;

/** `outDir` as `out-dir`, and `baseURL` as `base-url`. A key that is not in camel case stays as it is. */
function hyphenated(key: string): string {
  const words = key.split(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/);
  return words.length > 1 && /[a-z]/.test(key) ? words.join("-").toLowerCase() : key;
}

/** A tip that names the candidate which `typed` is most likely a slip for, if any is near enough. */
function didYouMean(typed: string, candidates: readonly string[]): string | undefined {
  if (typed.length > 100 || candidates.includes(typed)) return undefined;
  const bare = (name: string): string => name.replace(/^[-+/]+/, "").toLowerCase();
  const word = bare(typed);
  let best: string | undefined;
  let bestCost = Infinity;
  for (const candidate of candidates) {
    const other = bare(candidate);
    const cost = other === word ? 0 : other.startsWith(word) ? 1 : editDistance(word, other);
    // One slip is allowed for every three characters. A single letter is near any other, and so gets none.
    const tolerance = Math.min(word.length, other.length) < 2 ? 0 : Math.max(word.length, other.length) / 3;
    if (cost <= tolerance && cost < bestCost) [best, bestCost] = [candidate, cost];
  }
  return best === undefined ? undefined : `did you mean ${quote(best)}?`;
}

/** How many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const costs: number[] = [];
  // The distance between the first `i` characters of `a` and the first `j` of `b`.
  const cost = (i: number, j: number): number => (i && j ? (costs[i * b.length + j] ?? 0) : i + j);
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const replace = cost(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cost(i - 2, j - 2) + 1 : Infinity;
      costs[i * b.length + j] = Math.min(cost(i - 1, j) + 1, cost(i, j - 1) + 1, replace, swap);
    }
  }
  return cost(a.length, b.length);
}

// === Errors ==========================================================================================================
// Sorted by who is at fault: the programmer, the person typing, or nobody.

/** The program's definition is wrong. Nothing in this file catches it. */
export class DefinitionError extends Error {
  override readonly name = "DefinitionError";
}

/** One thing that is wrong with a command line. */
export interface Problem {
  /** Only the whole file gives `ambiguous-option` and `file`. They are here so that a `switch` fits both editions. */
  readonly code:
    | `${"unknown" | "ambiguous" | "repeated" | "missing"}-option`
    | `${"missing" | "invalid"}-value`
    | `${"missing" | "unexpected"}-argument`
    | `${"unknown" | "missing"}-command`
    | "rule"
    | "file";
  readonly message: string;
  /** The key of the option concerned. */
  readonly key?: string;
  readonly tip?: string;
}

/** The command line is wrong. A handler may throw one too: `new UsageError(message)`. */
export class UsageError extends Error {
  override readonly name = "UsageError";
  readonly problems: readonly Problem[];
  readonly exitCode: number;
  /** The names of the subcommands that lead to the command at fault; none for the root. */
  readonly command: readonly string[] = [];

  constructor(problems: string | readonly Problem[], exitCode = 2) {
    const all = typeof problems === "string" ? [{ code: "rule" as const, message: problems }] : problems;
    super(all.map((problem) => problem.message).join("\n"));
    this.problems = all;
    this.exitCode = exitCode;
  }
}

/** Ends a run. The message goes to stdout for exit code 0, else to stderr. */
export class Exit extends Error {
  override readonly name = "Exit";
  readonly exitCode: number;

  constructor(exitCode: number, message = "") {
    super(message);
    this.exitCode = exitCode;
  }
}

function invalid(culprit: string, fault: string): never {
  throw new DefinitionError(`${culprit} ${fault}`);
}

// === Checks ==========================================================================================================
// Tests of settings at run time, since JavaScript callers and definitions built from data have no compiler.

type Settings<T> = { readonly [K in keyof T]?: T[K] | undefined };
type Test = (value: unknown) => boolean;
type Tests = Readonly<Record<string, Test>>;

/** The key under which this file's objects keep their insides. A program cannot name it, and so cannot rely on them. */
const INSIDE: unique symbol = Symbol();
const WHOLE_FILE = "the whole file in place of this small edition";

const isBoolean: Test = (value) => typeof value === "boolean";
const isFunction: Test = (value) => typeof value === "function";
const isText = (value: unknown): value is string => typeof value === "string";
const isWord: Test = (value) => isText(value) && value !== "";
const isTexts: Test = (value) => Array.isArray(value) && value.every(isText);
const isNumber: Test = (value) => typeof value === "number" && !Number.isNaN(value);
const isCount: Test = (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= 0);
const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;
/** A `Map` would pass for a record, and then seem to be empty. */
const isRecord: Test = (value) => isObject(value) && !Array.isArray(value) && !(value instanceof Map);
const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  isObject(value) && "then" in value && isFunction(value.then);

/** A copy of a list or map, so that changing one result cannot change the next. */
function unshared(value: unknown): unknown {
  return Array.isArray(value) ? [...value] : value instanceof Map ? new Map(value) : value;
}

/** Checks settings against the tests for them. Returns a copy, which later changes to the original cannot reach. */
function check<T extends object>(owner: string, settings: T, tests: Tests): T {
  if (!isRecord(settings)) invalid(owner, "needs its settings as an object");
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(settings)) {
    const value: unknown = settings[name as keyof T];
    const isSound = Object.hasOwn(tests, name) && (value === undefined || tests[name]?.(value));
    if (!isSound) invalid(owner, `has a setting '${name}' that is wrong, or needs ${WHOLE_FILE}`);
    copy[name] = tests[name] === isRecord ? { ...(value as object) } : unshared(value);
  }
  return copy as T;
}

function checkNames(owner: string, names: readonly unknown[]): void {
  names.forEach((name, index) => {
    if (!isText(name) || !/^-(?:[^-\s=,|]|-[^\s=,|]+)$/.test(name)) {
      invalid(owner, `has the name '${name}'; write ["-x", "--long-name"], or use ${WHOLE_FILE}`);
    }
    if (names.indexOf(name) < index) invalid(owner, `has the name '${name}' twice`);
  });
}

// === Value types =====================================================================================================
// From text to a value. A type gives only the reason for a refusal, and the parser adds the option and the text.

interface Reader<T = unknown> {
  /** Returns the value, or throws an error whose message is the reason. */
  readonly read: (text: string) => T;
  /** What help says of the type: "at least 1". */
  readonly note?: string;
  readonly choices?: readonly string[];
}

/** A built-in type. */
type ValueType<T> = { readonly [INSIDE]: Reader<T> };
type Bounds = Settings<{ min: number; max: number }>;

/** The built-in value types. Call them: `Type.integer()`. */
export const Type = {
  /** Any text, the empty string included. Lengths count code points. */
  string(settings: Settings<{ pattern: RegExp; minLength: number; maxLength: number }> = {}): ValueType<string> {
    const tests = { pattern: isObject, minLength: isCount, maxLength: isCount };
    const { pattern, minLength = 0, maxLength = Infinity } = check("Type.string", settings, tests);
    const range = rangeOf("Type.string", minLength || -Infinity, maxLength);
    const read = (text: string): string => {
      const { length } = [...text];
      if (length < minLength) refuse(`the length must be at least ${minLength}`);
      if (length > maxLength) refuse(`the length must be at most ${maxLength}`);
      // Unlike `test`, `search` keeps no state in a pattern with the `g` flag.
      return pattern && text.search(pattern) < 0 ? refuse(`must match ${pattern}`) : text;
    };
    return { [INSIDE]: { read, note: range && `length: ${range}` } };
  },
  /** A whole number up to 2^53 - 1: `-12`, `1_000`, `0x1f`, `0o17`, `0b11`. */
  integer: (bounds: Bounds = {}): ValueType<number> => bounded("Type.integer", bounds, readInteger),
  /** A finite decimal: `-4e-3`, `.5`. */
  number: (bounds: Bounds = {}): ValueType<number> => bounded("Type.number", bounds, readNumber),
  /** true/false, yes/no, on/off or 1/0, in any case. */
  boolean: (): ValueType<boolean> => ({ [INSIDE]: { read: readBoolean } }),
  /** One of the listed words. */
  choice<const C extends readonly string[]>(words: C, settings?: never): ValueType<C[number]> {
    check("Type.choice", settings ?? {}, {});
    if (!isTexts(words) || words.length === 0) invalid("Type.choice", `needs a list of words, or ${WHOLE_FILE}`);
    const [choices, listed] = [[...words], words.join(", ")];
    const read = (text: string): string => (choices.includes(text) ? text : refuse(`expected one of ${listed}`));
    return { [INSIDE]: { read, note: `choices: ${listed}`, choices } };
  },
} as const;

const INTEGER = /^[+-]?(?:\d+(?:_\d+)*|0x[\da-f]+(?:_[\da-f]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*)$/i;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const TOO_LARGE = "the number is too large";
/** In pairs, each with the word for true first. */
const BOOLEAN_WORDS = ["true", "false", "yes", "no", "on", "off", "1", "0"];

function refuse(reason: string): never {
  throw new Error(reason);
}

function bounded(owner: string, bounds: Bounds, readAny: (text: string) => number): ValueType<number> {
  const { min = -Infinity, max = Infinity } = check(owner, bounds, { min: isNumber, max: isNumber });
  const read = (text: string): number => {
    const value = readAny(text);
    if (value < min) refuse(`must be at least ${min}`);
    if (value > max) refuse(`must be at most ${max}`);
    return value;
  };
  return { [INSIDE]: { read, note: rangeOf(owner, min, max) } };
}

/** Bounds in words, or "" if there are none. */
function rangeOf(owner: string, min: number, max: number): string {
  if (min > max) invalid(owner, "has its min above its max");
  if (min === -Infinity) return max === Infinity ? "" : `at most ${max}`;
  if (max === Infinity) return `at least ${min}`;
  return min === max ? `${min}` : `${min} to ${max}`;
}

/** `Number` alone would take "", " 1" and "1e3", and round what is too large. */
function readInteger(text: string): number {
  // Most integers are plain digits, which are not worth compiling a pattern for.
  const plain = Number(text);
  if (text === String(plain | 0)) return plain;
  if (!INTEGER.test(text)) refuse("expected a whole number, such as 42");
  // `Number` takes no sign before `0x`.
  const size = Number(text.replace(/[-+_]/g, ""));
  if (!Number.isSafeInteger(size)) refuse(TOO_LARGE);
  return text[0] === "-" && size > 0 ? -size : size;
}

function readNumber(text: string): number {
  if (!DECIMAL.test(text)) refuse("expected a number, such as 1234.5");
  return Number.isFinite(Number(text)) ? Number(text) : refuse(TOO_LARGE);
}

function readBoolean(text: string): boolean {
  const index = BOOLEAN_WORDS.indexOf(text.toLowerCase());
  return index < 0 ? refuse("expected true or false (or yes/no, on/off, 1/0)") : index % 2 === 0;
}

// === Options =========================================================================================================
// What a command accepts. The types come first, and exist only for the compiler. Their parameters always mean the same:
// `T` is what the `type` gives, `K` the names of the given settings, `R` the type of `required`, `D` that of `default`.

/**
 * Lets the compiler infer `K`, and so tell "there is no `type`", which means text, from "`T` is not known yet".
 * With a plain `T = string` it would settle on text before it has read `type: (text) => text.split(",")`, and then
 * refuse `default: []` beside that.
 */
type Given<K extends PropertyKey> = { readonly [Name in K]?: unknown };
type Parsed<K, T> = ["type"] extends [K] ? T : string;
/** As in the whole file, a default that is typed as any text makes a list of choices a list of any text. */
type Listed<T, D> = ([D] extends [readonly T[] | undefined] ? T : T extends string ? string : T)[];
/** `undefined`, unless `required` or `default` makes sure of a value. */
type Absent<R, D> = [R] extends [true] ? never : undefined extends D ? undefined : never;
/** The compiler infers `D` from the branch that is never taken. The other demands nothing. */
type InferDefault<D> = [D] extends [unknown] ? unknown : { readonly default: D };

/** Nothing has this type, so the compiler shows `Advice` for whatever is given. */
type Mistake<Advice> = { readonly advice: Advice };
/** A schema may be a function too, but the whole file would read it in another way. */
type Converter<T> = ValueType<T> | (((text: string) => T) & { readonly "~standard"?: never });
/** A promise, or what an uncalled `Type.integer` would give. `any`, as from `JSON.parse`, is neither. */
type Unfinished<T> = unknown extends T ? never : Extract<T, PromiseLike<unknown> | ValueType<unknown>>;
type Finished<T> = [Unfinished<T>] extends [never] ? unknown : Mistake<"a type cannot be async, or left uncalled">;
type NotBoth<R, D> = [R, Absent<false, D>] extends [true, never]
  ? { readonly required?: Mistake<"an option with a default cannot be required"> }
  : unknown;

type ShownSettings = Settings<{
  /** What help says about it. */
  description: string;
  /** The placeholder for its value in help. Default: its key, with `outDir` as `out-dir`. */
  label: string;
  /** Leaves it out of help and tips. */
  hidden: boolean;
}>;

interface NamedSettings {
  /** Accepts it in every subcommand too. */
  readonly inherited?: boolean | undefined;
}

interface SourceSettings<Value, R> extends ShownSettings {
  /** Whether the command line or its variable has to give it. */
  readonly required?: R | undefined;
  /** Its value when neither does. */
  readonly default?: NoInfer<Value> | undefined;
  /** The environment variable to read when the command line does not give it. */
  readonly env?: string | undefined;
}

interface TypedSettings<T, Value, R> extends SourceSettings<Value, R> {
  /** Converts the text: a `Type.*`, or a function that throws to refuse. It cannot be async. */
  readonly type?: (Converter<T> & Finished<T>) | undefined;
}

interface FlagSettings<R, N> extends SourceSettings<boolean, R>, NamedSettings {
  /** Adds `--no-x` for each `--x`. The last one typed wins. */
  readonly negatable?: N | undefined;
}

interface ValueSettings<T, Value, R> extends TypedSettings<T, Value, R>, NamedSettings {}

interface VariadicSettings<T, Value, R> extends TypedSettings<T, Value, R> {
  /** The fewest operands. Above 0, and with no `default`, it makes them required. */
  readonly min?: number | undefined;
}

/** What a factory takes: the settings `S`, and what it needs to infer its result and to catch mistakes. */
type Inferring<S, K extends PropertyKey, R, D> = Given<K> & S & InferDefault<D> & NotBoth<R, D>;
type Names = string | readonly string[];

// From here on, what the compiler knew has to be checked again.

interface Kind {
  /** What it takes from the command line, after its name if it has one. */
  readonly takes: "nothing" | "value" | "operands";
  /** How its items, one for each time that it is given, make up its value. */
  readonly holds: "one" | "sum" | "list";
  readonly settings: Tests;
}

const isType: Test = (value) =>
  isFunction(value) ? !("~standard" in (value as object)) : isObject(value) && INSIDE in value;
/** The whole file would call a function, so it cannot be a plain value here. */
const isPlainValue: Test = (value) => !isFunction(value) && !isPromise(value);

const SHOWN: Tests = { description: isText, label: isText, hidden: isBoolean };
const SOURCED: Tests = { ...SHOWN, required: isBoolean, env: isWord, default: isPlainValue };
const TYPED: Tests = { ...SOURCED, type: isType };

const KINDS: Readonly<Record<keyof typeof Option, Kind>> = {
  flag: { takes: "nothing", holds: "one", settings: { ...SOURCED, inherited: isBoolean, negatable: isBoolean } },
  count: { takes: "nothing", holds: "sum", settings: { ...SHOWN, inherited: isBoolean } },
  value: { takes: "value", holds: "one", settings: { ...TYPED, inherited: isBoolean } },
  list: { takes: "value", holds: "list", settings: { ...TYPED, inherited: isBoolean, default: Array.isArray } },
  positional: { takes: "operands", holds: "one", settings: TYPED },
  variadic: { takes: "operands", holds: "list", settings: { ...TYPED, min: isCount, default: Array.isArray } },
  rest: { takes: "operands", holds: "list", settings: SHOWN },
};

/** The inside of an `Option`. */
interface Spec extends Omit<FlagSettings<boolean, boolean>, "default">, VariadicSettings<unknown, unknown, boolean> {
  readonly kind: Kind;
  readonly names: readonly string[];
  /** The names that turn a negatable flag off. */
  readonly offNames?: readonly string[];
  /** None for text as it is. */
  readonly reader?: Reader | undefined;
}

function makeOption(factory: keyof typeof Option, given: Names, unchecked: object = {}): Option<never> {
  const kind = KINDS[factory];
  const names: readonly string[] = Array.isArray(given) ? [...given] : [given];
  const owner = names.length > 0 ? `Option.${factory}('${names[0]}')` : `Option.${factory}`;
  if (names.length === 0 && kind.takes !== "operands") invalid(owner, "has no name");
  checkNames(owner, names);
  const settings = check<Partial<Spec>>(owner, unchecked, kind.settings);
  const { negatable, type, min = 0 } = settings;
  const hasDefault = settings.default !== undefined;
  if (settings.required && hasDefault) invalid(owner, "is required and has a default; to read a variable, set 'env'");
  // `Boolean("false")` is true, and an uncalled type would give a type in place of a value.
  const isSlip = [Boolean, ...Object.values(Type)].includes(type as never);
  if (isSlip) invalid(owner, "needs its type called, as in Type.boolean() or Type.integer()");
  const negated = negatable ? names.filter((name) => name.startsWith("--")) : [];
  const offNames = negated.map((name) => `--no-${name.slice(2)}`);
  if (negatable && (negated.length === 0 || negated.some((name) => name.startsWith("--no-")))) {
    invalid(owner, `is 'negatable', which needs a long name with no '--no-', or ${WHOLE_FILE}`);
  }
  const isNeeded = kind === KINDS.positional ? settings.required !== false : min > 0;
  const required = settings.required || (isNeeded && !hasDefault);
  const reader = typeof type === "function" ? { read: type } : type?.[INSIDE];
  return { [INSIDE]: Object.assign(settings, { kind, names, offNames, reader, required }) };
}

/** One thing that a command accepts. It never changes, so many commands can share it. */
export interface Option<Value = unknown> {
  /** `value` carries the inferred type. It does not exist at run time. */
  readonly [INSIDE]: Spec & { readonly value?: [Value] };
}

/** The kinds of option. */
export const Option = {
  /** A switch: `--force`. Absent, it is `false`, or `undefined` if negatable with no default. */
  flag: <R extends boolean = false, D = undefined, N extends boolean = false>(
    names: Names,
    settings?: Inferring<FlagSettings<R, N>, never, R, D>,
  ): NoInfer<Option<boolean | ([N] extends [false] ? never : Absent<R, D>)>> => makeOption("flag", names, settings),
  /** A switch that counts how often it is given: `-vvv`. */
  count: (names: Names, settings?: ShownSettings & NamedSettings): Option<number> =>
    makeOption("count", names, settings),
  /** An option with one value: `--port 80`. */
  value: <T, K extends keyof ValueSettings<T, T, R> = never, R extends boolean = false, const D = undefined>(
    names: Names,
    settings?: Inferring<ValueSettings<T, Parsed<K, T>, R>, K, R, D>,
  ): NoInfer<Option<Parsed<K, T> | Absent<R, D>>> => makeOption("value", names, settings),
  /** An option that collects values: `-I a -I b`. */
  list: <T, K extends keyof ValueSettings<T, T, R> = never, R extends boolean = false, D = undefined>(
    names: Names,
    settings?: Inferring<ValueSettings<T, readonly Parsed<K, T>[], R>, K, R, D>,
  ): NoInfer<Option<Listed<Parsed<K, T>, D>>> => makeOption("list", names, settings),
  /** One operand. It is required unless it has a `default` or `required: false`. */
  positional: <T, K extends keyof TypedSettings<T, T, R> = never, R extends boolean = true, const D = undefined>(
    settings?: Inferring<TypedSettings<T, Parsed<K, T>, R>, K, R, D>,
  ): NoInfer<Option<Parsed<K, T> | Absent<"default" extends K ? false : R, D>>> =>
    makeOption("positional", [], settings),
  /** Any number of operands. */
  variadic: <T, K extends keyof VariadicSettings<T, T, R> = never, R extends boolean = false, D = undefined>(
    settings?: Inferring<VariadicSettings<T, readonly Parsed<K, T>[], R>, K, R, D>,
  ): NoInfer<Option<Listed<Parsed<K, T>, D>>> => makeOption("variadic", [], settings),
  /** The words after `--`, untouched. */
  rest: (settings?: ShownSettings): Option<string[]> => makeOption("rest", [], settings),
} as const;

// === Commands ========================================================================================================
// What a command is given and gives back, and then the tables that a parse reads. Making them finds the duplicates.

type None = Record<never, never>;
type Options = Readonly<Record<string, Option>>;
type Commands = Readonly<Record<string, CommandLine>>;
type ValuesOf<O> = { -readonly [K in keyof O]: O[K] extends Option<infer Value> ? Value : never } & {};
type ResultOf<C> = C extends { parse(args: never): infer Found } ? Found : never;
/** The type of `values`, for a command or for a record of options. */
export type Values<T> = T extends { parse(args: never): { readonly values: infer V } } ? V : ValuesOf<T>;

/** What a parse found for one command. */
interface Result<O = Options, C = None> {
  /** The value of every option, by its key. */
  readonly values: ValuesOf<O>;
  /** The subcommand's result. Testing its `name` narrows its `values`. */
  readonly subcommand: Subcommand<C> | undefined;
}

/** With no names it is any result, so that every command fits the plain type `CommandLine`. */
type Subcommand<C> = [keyof C & string] extends [never]
  ? Result<None> & { readonly name: string }
  : { [Name in keyof C & string]: ResultOf<C[Name]> & { readonly name: Name } }[keyof C & string];

/** What a handler gets beside its values. Its functions work when destructured. */
export interface Context {
  /** Writes text as it is. If the reader has gone, the run ends quietly. */
  stdout(text: string): void;
  /** Writes text as it is. */
  stderr(text: string): void;
  /** The help text of the handler's command. */
  help(): string;
  /** The whole file's context has more, so one that is built by hand would not fit there. */
  readonly [INSIDE]: true;
}

type CommandSettings<O = Options, C = Commands> = Settings<{
  /** The program's name. A subcommand is named by its key in `commands`. */
  name: string;
  /** Adds `-V, --version`. */
  version: string;
  /** Replaces `-V, --version`. */
  versionNames: readonly string[];
  /** What help says about the command. Its parent lists the first line. */
  description: string;
  /** Replaces the generated usage line. */
  usage: string;
  /** Text at the bottom of help. */
  footer: string;
  /** The options and operands, by the keys that their values get. */
  options: O;
  /** The subcommands, by name. One of them is required unless this command has `run`. */
  commands: C;
  /** Other names for this subcommand. */
  aliases: readonly string[];
  /** Runs when this is the last command named. Its result is ignored; `throw new Exit(code)` sets the exit code. */
  run: (values: NoInfer<ValuesOf<O>>, context: Context) => unknown;
}>;

const COMMAND_SETTINGS: Tests = {
  name: isWord,
  version: isText,
  versionNames: isTexts,
  description: isText,
  usage: isText,
  footer: isText,
  options: isRecord,
  commands: isRecord,
  aliases: isTexts,
  run: isFunction,
};

/** An option under its key in one command. */
interface Entry {
  readonly key: string;
  readonly spec: Spec;
  /** `listed` has a key in `values`. `inherited` comes from above, and this command does not list it. */
  readonly role: "listed" | "inherited" | "help" | "version";
  /** For an option that is inherited, listed or not: its entry in the command that it comes from. */
  readonly origin?: Entry | undefined;
}

/** A command in its place. It has one of these on its own and one under each parent, whose options it may inherit. */
class Command {
  readonly settings: CommandSettings;
  readonly parent: Command | undefined;
  /** Its key in its parent, and the keys that lead here from the root. The root has "" and none. */
  readonly name: string;
  readonly path: readonly string[];
  readonly entries: Entry[] = [];
  /** The entries by each of their names, those that turn a flag off included. */
  readonly names: Map<string, Entry> = new Map();
  /** The entries that share the operands, and the one for the words after `--`. */
  readonly positionals: Entry[] = [];
  rest: Entry | undefined;
  /** How many operands it has to get, and how many it can take. */
  minOperands = 0;
  maxOperands = 0;
  /** The subcommands, by each name and alias. */
  readonly children: Map<string, Command> = new Map();

  constructor(settings: CommandSettings, name = "", parent?: Command) {
    this.settings = settings;
    this.parent = parent;
    this.name = name;
    this.path = parent ? [...parent.path, name] : [];
    addOptions(this);
    addBuiltIn(this, "help", ["-h", "--help"], "Show this help");
    if (settings.version) addBuiltIn(this, "version", settings.versionNames ?? ["-V", "--version"], "Show the version");
    for (const [key, cli] of Object.entries(settings.commands ?? {})) addChild(this, key, cli?.[INSIDE]);
  }
}

/** Adds a command's own options in the order of their keys, and then the inherited ones that it does not list. */
function addOptions(command: Command): void {
  const unlisted = command.parent?.entries.filter(({ spec }) => spec.inherited) ?? [];
  for (const [key, option] of Object.entries(command.settings.options ?? {})) {
    const spec = option?.[INSIDE]?.kind ? option[INSIDE] : invalid(`option '${key}'`, "is not an Option");
    const at = unlisted.findIndex((above) => above.spec === spec);
    const [above] = at < 0 ? [] : unlisted.splice(at, 1);
    addEntry(command, { key, spec, role: "listed", origin: above?.origin ?? above });
  }
  for (const above of unlisted) addEntry(command, { ...above, role: "inherited", origin: above.origin ?? above });
}

/** Help and version get those of their names that the program leaves free. */
function addBuiltIn(command: Command, role: "help" | "version", wanted: readonly string[], description: string): void {
  const names = wanted.filter((name) => !command.names.has(name));
  if (names.length > 0) addEntry(command, { key: role, spec: { kind: KINDS.flag, names, description }, role });
}

function addEntry(command: Command, entry: Entry): void {
  const { kind, names, offNames = [], required } = entry.spec;
  const clash = (other: Entry, fault: string): never => invalid(`options '${other.key}' and '${entry.key}'`, fault);
  for (const name of [...names, ...offNames]) {
    const other = command.names.get(name);
    if (other) clash(other, `both have the name '${name}'`);
    command.names.set(name, entry);
  }
  // Of two lists of operands, nobody could tell where the first ends.
  const rival = names.length === 0 && kind.holds === "list" && command.entries.find(({ spec }) => spec.kind === kind);
  if (rival) clash(rival, `are both ${kind === KINDS.rest ? "rest" : "variadic"}`);
  command.entries.push(entry);
  if (kind === KINDS.rest) command.rest = entry;
  else if (kind.takes === "operands") {
    command.positionals.push(entry);
    command.minOperands += required ? fewestOperands(entry) : 0;
    command.maxOperands += kind.holds === "one" ? 1 : Infinity;
  }
}

function addChild(parent: Command, key: string, alone: unknown): void {
  if (!(alone instanceof Command)) invalid(`command '${key}'`, `is not a CommandLine, or needs ${WHOLE_FILE}`);
  const child = new Command(alone.settings, key, parent);
  for (const name of [key, ...(alone.settings.aliases ?? [])]) {
    if (!/^[^\s-]\S*$/.test(name)) invalid(`command '${key}'`, `has the malformed name '${name}'`);
    const other = parent.children.get(name);
    if (other) invalid(`commands '${other.name}' and '${key}'`, `both have the name '${name}'`);
    parent.children.set(name, child);
  }
}

const fewestOperands = ({ spec }: Entry): number => Math.max(spec.min ?? 0, spec.required ? 1 : 0);
const childrenOf = ({ children }: Command): Command[] => [...new Set(children.values())];
const needsCommand = ({ children, settings }: Command): boolean => children.size > 0 && !settings.run;
const labelOf = ({ spec, key }: Entry): string => spec.label ?? hyphenated(key);

/** What to call an option that was not typed: its long name, or `<label>`. */
function titleOf(entry: Entry): string {
  const { names } = entry.spec;
  return names.find((name) => name.startsWith("--")) ?? names[0] ?? `<${labelOf(entry)}>`;
}

// === Matching ========================================================================================================
// What one word means to a command. Nothing here has state.

/** The names in a word, and the value that it holds for the last of them. */
interface Match {
  readonly found: readonly string[];
  readonly attached?: string | undefined;
  /** The first name that the command does not have. With one, the word is no match. */
  readonly stranger?: string;
}

/** A word without its `=value`. */
function nameIn(word: string): string {
  const at = word.indexOf("=", 2);
  return at < 0 ? word : word.startsWith("--=") ? "--=" : word.slice(0, at);
}

/** Reads a word that starts with a dash: as a name, with or without a value, or else as a cluster. */
function matchOption({ names }: Command, word: string): Match {
  if (names.has(word)) return { found: [word] };
  const start = nameIn(word);
  if (names.has(start)) return { found: [start], attached: word.slice(start.length + 1) };
  const found: string[] = [];
  for (const letter of word.slice(1)) {
    const entry = names.get(`-${letter}`);
    if (!entry) return { found, stranger: `-${letter}` };
    found.push(`-${letter}`);
    const after = word.slice(1 + found.length);
    if (after[0] === "=") return { found, attached: after.slice(1) };
    if (entry.spec.kind.takes === "value") return { found, attached: after || undefined };
  }
  return { found };
}

const startsWithDash = (word: string): boolean => word.length > 1 && word[0] === "-";

/** Whether a word cannot be the value of the option before it. `-5` can, and so can prose such as "- buy milk". */
const looksLikeOption = ({ names }: Command, word: string): boolean =>
  names.has(word) || /^-(?!$|\.?\d|[^=\s]*\s)/.test(word);

/** `-5` and `-.5` are operands, unless the command has an option `-5`. */
function isNegativeNumber({ names }: Command, word: string): boolean {
  const digit = /^-\.?(\d)/.exec(word)?.[1];
  return digit !== undefined && !names.has(`-${digit}`);
}

/**
 * The option that a word was before a word processor or a web page made a long dash of its hyphens.
 * It has to be refused: as an operand, a pasted `--dry-run` would be ignored without a word.
 */
function withPlainDash(command: Command, word: string): string | undefined {
  if (!(word.charCodeAt(0) > 0x2000)) return undefined;
  const bare = word.replace(/^[\u2010-\u2015\u2212][-\u2010-\u2015\u2212]?/, "");
  if (bare === word || bare === "") return undefined;
  const forms = /^.(=|$)/.test(bare) ? [`-${bare}`, `--${bare}`] : [`--${bare}`, `-${bare}`];
  return forms.find((form) => !matchOption(command, form).stranger);
}

// === Problems ========================================================================================================
// What is wrong with a line. All of it is collected, so that the user need not find one mistake at a time.

class Problems {
  readonly list: Problem[] = [];
  /** The command being read or run. From the first problem on, `blamed` is the one whose usage line is shown. */
  command: Command;
  blamed: Command | undefined;
  /** A tip about the line as a whole, which goes with the first problem. */
  firstTip: string | undefined;
  /** After an unknown option, whose value would pass for an operand or a command. Nothing is said about those. */
  isInDoubt = false;
  /** After an unknown command some words went unread, so what seems to be missing may not be. */
  isPartial = false;

  constructor(command: Command) {
    this.command = command;
  }

  /** Whether there are as many as anyone would read. Work that only serves further ones can stop then. */
  get isFull(): boolean {
    return this.list.length >= 20;
  }

  report(code: Problem["code"], message: string, entry?: Entry, ownTip?: string): void {
    const tip = (this.list.length === 0 && this.firstTip) || ownTip;
    if (!this.isFull) this.list.push({ code, message, ...(entry && { key: entry.key }), ...(tip && { tip }) });
    this.blamed ??= this.command;
  }

  throwIfAny(): void {
    if (this.blamed) throw Object.assign(new UsageError(this.list), { command: [...this.blamed.path] });
  }
}

function reportUnknownOption(problems: Problems, word: string): void {
  problems.isInDoubt = true;
  if (problems.isFull) return;
  const name = nameIn(word);
  const plain = withPlainDash(problems.command, word);
  const tip = plain ? `that is a long dash; type ${quote(nameIn(plain))}` : unknownOptionTip(problems.command, name);
  // With no better idea of what was meant, it is taken for a cluster with one wrong letter.
  const { found, stranger } = matchOption(problems.command, name);
  const what = !tip && found.length > 0 && stranger ? `${quote(stranger)} in ${quote(name)}` : quote(name);
  problems.report("unknown-option", `unknown option ${what}`, undefined, tip);
}

function unknownOptionTip(command: Command, name: string): string | undefined {
  // Hidden options are never suggested.
  const visibleIn = ({ names }: Command): string[] => [...names.keys()].filter((one) => !names.get(one)?.spec.hidden);
  // The name may be right, and only stand on the wrong side of a command's.
  for (let child = command; child.parent; child = child.parent) {
    if (visibleIn(child.parent).includes(name)) return `put it before ${oneOf([child])}`;
  }
  const owners = childrenOf(command).filter((child) => visibleIn(child).includes(name));
  if (owners.length > 0) return `put it after ${oneOf(owners.slice(0, MAX_LISTED))}`;
  const positive = name.replace(/^--no-/, "--");
  const { spec, role } = command.names.get(positive) ?? {};
  const isSwitch = spec?.kind.takes === "nothing" && !spec.hidden && role !== "help" && role !== "version";
  if (isSwitch) return `did you mean ${quote(`${positive}=false`)}?`;
  const mayBeOperand = command.maxOperands > 0 && /[\s/]|\.\w/.test(name);
  const operandTip = mayBeOperand ? "to pass an argument that starts with '-', put '--' before it" : undefined;
  return didYouMean(name, visibleIn(command)) ?? operandTip;
}

/** The most commands that a tip lists. */
const MAX_LISTED = 8;

/** 'a', 'b' or 'c' */
function oneOf(commands: readonly Command[]): string {
  const names = commands.map(({ name }) => quote(name));
  return names.join(", ").replace(/, (\S+)$/, " or $1");
}

/** Reports a word that names no subcommand or, with no word, that one is missing. */
function reportCommand(problems: Problems, word?: string): void {
  const children = childrenOf(problems.command);
  const choose = children.length <= MAX_LISTED ? `choose ${oneOf(children)}` : undefined;
  const near = word && didYouMean(word, [...problems.command.children.keys(), "help"]);
  if (word === undefined) problems.report("missing-command", "missing command", undefined, choose);
  else problems.report("unknown-command", `unknown command ${quote(word)}`, undefined, near || choose);
}

// === Scanning ========================================================================================================
// The one pass over the words. It sorts them by command and by option, and converts nothing.

/** One time that an option is given. */
interface Mention {
  readonly source: "name" | "operand" | "variable";
  /** The name that was typed, if one was. */
  readonly name?: string;
  /** `undefined` for a bare name. */
  readonly text: string | undefined;
}

/** One command on the line. */
interface Visit {
  readonly command: Command;
  readonly operands: string[];
  /** How many operands come before those of `Option.rest`. */
  restFrom?: number;
  /** The first operand that there was no room for. */
  spare?: string;
  child?: Visit;
}

/** Where the pass over the words stands. Only this section changes it. */
interface Scanner {
  readonly words: readonly string[];
  readonly problems: Problems;
  /** An inherited option's are under its origin, so it has one value whichever command it is typed after. */
  readonly mentions: Map<Entry, Mention[]>;
  /** The command whose words are being read, and the place of the next word. */
  visit: Visit;
  index: number;
  /** After `--`: every word is an operand. */
  isPastDashes?: boolean;
  /** After an unknown command, whose options nobody knows: only help is recognised. */
  isLost?: boolean;
  /** How help was asked for, and a word after that which has named no command. */
  help?: "option" | "command";
  badTopic?: string | undefined;
  /** The command whose version was asked for. */
  version?: Command;
}

function startScan(command: Command, words: readonly string[]): Scanner {
  if (!isTexts(words)) invalid("the arguments", "must be a list of strings");
  return { words, problems: new Problems(command), mentions: new Map(), visit: { command, operands: [] }, index: 0 };
}

function scan(scanner: Scanner): void {
  // Help lets the scan go on, since `app --help build` means the help of `build`. The version ends it.
  while (scanner.index < scanner.words.length && !scanner.version) {
    const word = scanner.words[scanner.index++] as string;
    if (scanner.isPastDashes) scanOperand(scanner, word);
    else if (word === "--") scanDashes(scanner);
    else if (startsWithDash(word)) scanOption(scanner, word);
    else if (withPlainDash(scanner.visit.command, word) && !scanner.isLost) reportUnknownOption(scanner.problems, word);
    else scanOperand(scanner, word);
  }
}

function scanDashes(scanner: Scanner): void {
  const { visit, problems, words, index } = scanner;
  scanner.isPastDashes = true;
  // What follows still fills the operands that are required, and only then goes to the rest.
  if (visit.command.rest) visit.restFrom = Math.max(visit.operands.length, visit.command.minOperands);
  // pnpm passes on the `--` that npm needs before a script's options.
  const next = (index === 1 && words[1]) || "";
  const isOption = startsWithDash(next) && !matchOption(visit.command, next).stranger;
  if (isOption) problems.firstTip = "leave out the '--' at the start, which makes all that follows an argument";
}

function scanOption(scanner: Scanner, word: string): void {
  const { command } = scanner.visit;
  const { found, attached, stranger } = matchOption(command, word);
  if (!stranger) {
    for (const [at, name] of found.entries()) scanName(scanner, name, at === found.length - 1 ? attached : undefined);
  } else if (scanner.isLost || isNegativeNumber(command, word)) {
    scanOperand(scanner, word);
  } else {
    // As the last word, `--version` reaches the nearest command above that has one.
    let owner = scanner.index === scanner.words.length ? command.parent : undefined;
    while (owner && owner.names.get(word)?.role !== "version") owner = owner.parent;
    if (owner) scanner.version = owner;
    else reportUnknownOption(scanner.problems, word);
  }
}

function scanName(scanner: Scanner, name: string, attached: string | undefined): void {
  const { command } = scanner.visit;
  const entry = command.names.get(name) as Entry;
  // Of help and version, the first on the line wins.
  if (entry.role === "help" && !scanner.version) scanner.help = "option";
  if (scanner.isLost) return;
  if (entry.role === "version" && !scanner.help) scanner.version = command;
  const text = attached ?? (entry.spec.kind.takes === "value" ? takeValue(scanner, name, entry) : undefined);
  const earlier = scanner.mentions.get(entry.origin ?? entry);
  if (earlier) earlier.push({ source: "name", name, text });
  else scanner.mentions.set(entry.origin ?? entry, [{ source: "name", name, text }]);
}

/** Takes the next word as an option's value, but never so that `--label --dry-run` would swallow the flag. */
function takeValue(scanner: Scanner, name: string, entry: Entry): string | undefined {
  const next = scanner.words[scanner.index] ?? "--";
  if (!looksLikeOption(scanner.visit.command, next)) return scanner.words[scanner.index++];
  const tip = next === "--" ? undefined : `if that is its value, write ${quote(`${name}=${next}`)}`;
  return void scanner.problems.report("missing-value", `option ${quote(name)} needs a value`, entry, tip);
}

function scanOperand(scanner: Scanner, word: string): void {
  const { visit, problems } = scanner;
  const mayBeCommand = mayStartCommand(scanner);
  if ((mayBeCommand && scanCommand(scanner, word)) || scanner.isLost) return;
  if (visit.operands.length < visit.command.maxOperands || visit.restFrom !== undefined) {
    visit.operands.push(word);
  } else if (mayBeCommand) {
    scanner.isLost = problems.isPartial = true;
    if (!problems.isInDoubt) reportCommand(problems, word);
  } else {
    visit.spare ??= word;
  }
}

/** A command's own operands come before its subcommand, as in `app <project> deploy`. Help does not wait for them. */
function mayStartCommand({ visit, isPastDashes, isLost, help, problems }: Scanner): boolean {
  if (visit.command.children.size === 0 || isPastDashes) return false;
  // The word that seemed an unknown command may have been an unknown option's value, with the command yet to come.
  if (isLost && !problems.isInDoubt) return false;
  return help !== undefined || visit.operands.length >= visit.command.minOperands;
}

/** Returns whether the word names a subcommand, or is `help`. */
function scanCommand(scanner: Scanner, word: string): boolean {
  const { visit } = scanner;
  const command = visit.command.children.get(word);
  if (command) {
    scanner.visit = visit.child = { command, operands: [] };
    scanner.problems.command = command;
    scanner.isLost = false;
    scanner.badTopic = undefined;
  } else if (word === "help") scanner.help ??= "command";
  else if (scanner.help) scanner.badTopic ??= word;
  return command !== undefined || word === "help";
}

// === Values ==========================================================================================================
// From the mentions of each option to its value: the command line wins, then the variable, then the default.

type Environment = Readonly<Record<string, string | undefined>>;
/** A function, since Deno asks the user before it gives the environment. */
type Variables = () => Environment | undefined;

/** The result for a command and those after it. `above` has the values of the options that they may inherit. */
function resultOf(scanner: Scanner, visit: Visit, variables: Variables, above = new Map<Entry, unknown>()): Result {
  const { problems, mentions } = scanner;
  const { command, spare, child } = visit;
  problems.command = command;
  dealOperands(visit, mentions);
  // A copy of the options has all the keys already, which makes even `__proto__` an ordinary one.
  const values: Record<string, unknown> = { ...command.settings.options };
  for (const entry of command.entries) {
    const { key, role, origin } = entry;
    if (role !== "listed") continue;
    values[key] = origin ? above.get(origin) : valueFor(problems, entry, mentions.get(entry), variables);
    if (child) above.set(entry, values[key]);
  }
  if (!problems.isInDoubt) {
    if (spare !== undefined) problems.report("unexpected-argument", `unexpected argument ${quote(spare)}`);
    else if (!child && needsCommand(command) && !problems.isPartial) reportCommand(problems);
  }
  return { values, subcommand: child && { name: child.command.name, ...resultOf(scanner, child, variables, above) } };
}

/**
 * Shares out the operands, once it is known how many there are. Each positional first gets what it needs, then each
 * optional one gets one, and the variadic gets what is left. So `cp <sources>... <target>` works.
 */
function dealOperands({ command, operands, restFrom = Infinity }: Visit, mentions: Scanner["mentions"]): void {
  const { positionals, rest } = command;
  const all = operands.map((text): Mention => ({ source: "operand", text }));
  if (rest && all.length > restFrom) mentions.set(rest, all.splice(restFrom));
  let optional = positionals.filter(({ spec }) => spec.kind.holds === "one" && !spec.required).length;
  let extra = positionals.reduce((left, entry) => left - fewestOperands(entry), all.length);
  let from = 0;
  for (const entry of positionals) {
    const { kind, required } = entry.spec;
    const isOptional = kind.holds === "one" && !required;
    // The variadic leaves one for each optional operand that comes after it.
    const more = Math.max(0, kind.holds === "list" ? extra - optional : isOptional ? Math.min(extra, 1) : 0);
    const share = all.slice(from, from + fewestOperands(entry) + more);
    if (share.length > 0) mentions.set(entry, share);
    [from, extra] = [from + share.length, extra - more];
    if (isOptional) optional--;
  }
}

/** The value of an option. After a problem it means nothing, since no result is given then. */
function valueFor(problems: Problems, entry: Entry, typed: Mention[] | undefined, variables: Variables): unknown {
  const { kind, env, required } = entry.spec;
  // An empty variable counts as unset, since `NAME= app` is how a shell takes one away.
  const text = typed || !env ? undefined : variables()?.[env];
  const mentions: Mention[] | undefined = isWord(text) ? [{ source: "variable", text }] : typed;
  if (!mentions) return required ? reportMissing(problems, entry) : absentValue(entry.spec);
  if (problems.isInDoubt && mentions[0]?.source === "operand") return undefined;
  const items = mentions.map((mention) => convert(problems, entry, mention));
  if (!items.includes(REFUSED)) checkCount(problems, entry, mentions);
  if (kind.holds === "one") return items.at(-1);
  return kind.holds === "list" ? items : items.filter(Boolean).length;
}

function absentValue({ kind, negatable, default: value }: Spec): unknown {
  if (value !== undefined) return unshared(value);
  if (kind === KINDS.flag) return negatable ? undefined : false;
  return kind.holds === "one" ? undefined : kind.holds === "list" ? [] : 0;
}

/** Stands for an item about which there is a problem already. */
const REFUSED = Symbol();

function convert(problems: Problems, entry: Entry, mention: Mention): unknown {
  const { kind, reader, offNames } = entry.spec;
  const { name = "", text } = mention;
  const isOff = offNames?.includes(name) ?? false;
  if (text === undefined) return kind.takes === "nothing" ? !isOff : REFUSED;
  // Throwing is slow, so a flood of bad values is not looked at.
  if (problems.isFull) return REFUSED;
  try {
    if (kind.takes === "nothing") return readBoolean(text) !== isOff;
    const value = reader ? reader.read(text) : text;
    if (isPromise(value)) invalid(`option '${entry.key}'`, "has an asynchronous type");
    // This is how `Number` and `parseInt` refuse.
    return Number.isNaN(value) ? refuse("expected a number, such as 42") : value;
  } catch (error) {
    if (error instanceof DefinitionError || error instanceof Exit) throw error;
    const reason = escapeControls(error instanceof Error ? error.message : String(error)) || "it is not valid";
    const message = `invalid value ${quote(text, 120)} for ${subjectOf(entry, mention)}: ${reason}`;
    problems.report("invalid-value", message, entry, didYouMean(text, reader?.choices ?? []));
    return REFUSED;
  }
}

/** Reports a single value that came twice, or a variadic with too few. */
function checkCount(problems: Problems, entry: Entry, mentions: readonly Mention[]): void {
  const { kind, negatable, min = 0 } = entry.spec;
  const last = mentions.at(-1) as Mention;
  if (mentions.length > 1 && kind.holds === "one" && !negatable) {
    problems.report("repeated-option", `option ${subjectOf(entry, last)} cannot be given more than once`, entry);
  } else if (mentions.length < min && !problems.isPartial) {
    const message = `too few values for ${subjectOf(entry, last)}: expected at least ${min}, got ${mentions.length}`;
    problems.report(last.source === "operand" ? "missing-argument" : "invalid-value", message, entry);
  }
}

function reportMissing(problems: Problems, entry: Entry): void {
  const { names, env } = entry.spec;
  const isOperand = names.length === 0;
  if (problems.isPartial || (isOperand && problems.isInDoubt)) return;
  const message = `missing ${isOperand ? "argument" : "required option"} ${quote(titleOf(entry))}`;
  problems.report(isOperand ? "missing-argument" : "missing-option", message, entry, env && `you can also set ${env}`);
}

/** How a message names an option: as it was typed, or with the variable that gave it. */
function subjectOf(entry: Entry, { source, name = titleOf(entry) }: Mention): string {
  return source === "variable" ? `${quote(name)} (environment variable ${entry.spec.env})` : quote(name);
}

// === Layout ==========================================================================================================
// Wrapping text, and rows in two columns.

type Row = readonly [term: string, text: string];

/** The least room that a description needs beside its term. */
const MIN_TEXT_WIDTH = 24;

/** Accents and the like. As a literal, this pattern would be compiled at every start. */
const ZERO_WIDTH = "[\\p{Mn}\\p{Me}\\p{Cf}\\p{Cc}]";

/** Every character counts as one cell, but for those that take none. */
const widthOf = (text: string): number => [...text.replace(new RegExp(ZERO_WIDTH, "gu"), "")].length;

/** Wraps one line at its spaces. Its indentation carries over, and a long word such as a URL stays whole. */
function wrapLine(text: string, columns: number): string[] {
  const [indent = ""] = /^ */.exec(text) ?? [];
  const lines: string[] = [];
  let line = "";
  for (const [, gap = "", word = ""] of text.matchAll(/( *)([^ ]+|$)/g)) {
    if (word === "") break;
    const fits = line === "" || widthOf(line + gap + word) <= columns;
    if (!fits) lines.push(line);
    line = fits ? line + gap + word : indent + word;
  }
  return [...lines, line];
}

function wrap(text: string, columns: number): string {
  const lines = text
    .replace(COLOR_CODES, "")
    .replaceAll("\t", "    ")
    .split(/\r\n?|\n/);
  return lines.flatMap((line) => wrapLine(line, columns)).join("\n");
}

const indented = (text: string, width: number): string => text.replace(/^(?=.)/gm, " ".repeat(width));

/** `start`, then text whose further lines stand under its first. */
function hanging(start: string, text: string): string {
  const width = widthOf(start);
  return text === "" ? start.trimEnd() : start + indented(text, width).slice(text[0] === "\n" ? 0 : width);
}

/** Sets long names in, so that they line up whether or not a short name comes first. */
function aligned(rows: readonly Row[]): Row[] {
  const hasShort = rows.some(([term]) => /^-[^-], --/.test(term));
  return rows.map(([term, text]) => [hasShort && term.startsWith("--") ? `    ${term}` : term, text]);
}

/** Where the descriptions start. A long term does not push them over; with mostly long ones there is no such column. */
function textOffset(rows: readonly Row[], columns: number): number | undefined {
  const limit = Math.min(columns * 0.45, columns - 2 - MIN_TEXT_WIDTH);
  const fitting = rows.map(([term]) => widthOf(term)).filter((width) => width <= limit);
  return fitting.length * 2 > rows.length ? Math.max(...fitting) + 2 : undefined;
}

/** Puts a description beside its term if there is room, and else under it. */
function layOutRow([term, text]: Row, offset: number | undefined, columns: number): string {
  const start = offset ?? 6;
  const wrapped = wrap(text, columns - start);
  const gap = offset === undefined ? 0 : offset - widthOf(term);
  if (gap >= 2) return hanging(term + " ".repeat(gap), wrapped);
  return [wrap(term, columns), indented(wrapped, start)].filter(Boolean).join("\n");
}

// === Help ============================================================================================================
// The two pages that a person sees: help, and what was wrong. `program` is the name of the root command.

function helpPage(command: Command, program: string, columns: number): string {
  const { description = "", footer = "" } = command.settings;
  const rowsOf = (test: (entry: Entry) => unknown): Row[] => shown(command.entries).filter(test).map(optionRow);
  const tables = Object.entries({
    Commands: commandRows(command),
    Arguments: rowsOf(({ spec }) => spec.names.length === 0),
    Options: rowsOf(({ spec, origin }) => spec.names.length > 0 && !origin),
    "Global options": rowsOf(({ origin }) => origin),
  }).filter(([, rows]) => rows.length > 0);
  // All tables share one column for their descriptions, and are set in by two.
  const allRows = tables.flatMap(([, rows]) => aligned(rows));
  const offset = textOffset(allRows, columns - 2);
  const listed = tables.map(([title, rows]) => {
    const lines = (offset ? aligned(rows) : rows).map((row) => layOutRow(row, offset, columns - 2));
    return `${title}:\n${indented(lines.join("\n"), 2)}`;
  });
  const sections = [wrap(description, columns), usageText(command, program, columns), ...listed, wrap(footer, columns)];
  const texts = sections.map((section) => section.trimEnd()).filter(Boolean);
  return printable(`${texts.join("\n\n")}\n`);
}

function errorPage({ problems }: UsageError, command: Command, program: string, columns: number): string {
  // These lines are not wrapped, so that a log can be searched for them.
  const lines = problems.flatMap(({ message, tip }) => [`error: ${message}`, ...(tip ? [`  tip: ${tip}`] : [])]);
  lines.push("", usageText(command, program, columns));
  const help = command.entries.find(({ role }) => role === "help");
  if (help) lines.push(`Try '${invocationOf(command, program)} ${titleOf(help)}' for more information.`);
  return printable(`${lines.join("\n")}\n`);
}

const shown = (entries: readonly Entry[]): Entry[] => entries.filter(({ spec }) => !spec.hidden);

function withNotes(description: string | undefined, notes: readonly (string | false | undefined)[]): string {
  const text = notes.filter(Boolean).join("; ");
  return [description, text && `(${text})`].filter(Boolean).join(" ");
}

function commandRows(parent: Command): Row[] {
  const rows = childrenOf(parent).map(({ name, settings: { description = "", aliases = [] } }): Row => {
    const [summary] = description.trim().split(/[\r\n]/);
    return [name, withNotes(summary, [aliases.length > 0 && `also: ${aliases.join(", ")}`])];
  });
  if (rows.length > 0 && !parent.children.has("help")) rows.push(["help [command]", "Show the help of a command"]);
  return rows;
}

function optionRow(entry: Entry): Row {
  const { kind, names, reader, required, description, negatable, env, min = 0 } = entry.spec;
  const spelt = names.map((name) => (negatable ? name.replace(/^--/, "--[no-]") : name));
  const text = withNotes(description, [
    names.length > 0 && required && "required",
    reader?.note,
    defaultNote(entry.spec),
    env && `env: ${env}`,
    min > 1 && `count: at least ${min}`,
    names.length > 0 && kind.holds !== "one" && "repeatable",
  ]);
  return [synopsisOf(entry, spelt.join(", ")), text];
}

/** Only a default that reads as it would be typed is shown. That a plain flag starts off goes without saying. */
function defaultNote({ kind, negatable, default: value }: Spec): string | undefined {
  const items = kind.holds === "list" ? ((value ?? []) as unknown[]) : [value];
  const isObvious = items.length === 0 || value === undefined || (kind === KINDS.flag && !value && !negatable);
  if (isObvious || items.some(isObject)) return undefined;
  const marked = (text: string): string => (/^$|^\s|\s$/.test(text) ? `"${echo(text, 200)}"` : echo(text, 200));
  return `default: ${items.map(String).map(marked).join(", ")}`;
}

/** How an option is written, under these names: `--out <file>`, `[files]...`. */
function synopsisOf(entry: Entry, names = titleOf(entry)): string {
  const { kind, required } = entry.spec;
  const label = labelOf(entry);
  if (kind === KINDS.rest) return `[-- <${label}>...]`;
  if (kind.takes === "operands") return (required ? `<${label}>` : `[${label}]`) + (kind.holds === "one" ? "" : "...");
  return kind.takes === "value" ? `${names} <${label}>` : names;
}

/** The words that lead to a command, with the operands that its ancestors need on the way. */
function invocationOf({ parent, name }: Command, program: string): string {
  if (!parent) return program;
  const operands = parent.positionals.filter(({ spec }) => spec.required).map((entry) => synopsisOf(entry));
  return [invocationOf(parent, program), ...operands, name].join(" ");
}

function usageLine(command: Command, program: string): string {
  const named = shown(command.entries).filter(({ spec }) => spec.names.length > 0);
  const parts = [
    invocationOf(command, program),
    named.some(({ spec }) => !spec.required) && "[options]",
    ...[...named.filter(({ spec }) => spec.required), ...shown(command.positionals)].map((entry) => synopsisOf(entry)),
    command.children.size > 0 && (needsCommand(command) ? "<command>" : "[command]"),
    command.rest && !command.rest.spec.hidden && synopsisOf(command.rest),
  ];
  return parts.filter(Boolean).join(" ");
}

function usageText(command: Command, program: string, columns: number): string {
  const { usage = usageLine(command, program) } = command.settings;
  const room = columns - "Usage: ".length;
  const lines = usage.split("\n").flatMap((line) => {
    // No-break spaces keep an option with its placeholder, and a `|` with what stands before it.
    const glued = line.replace(/(?<=[-+/][^\s)]*) (?=<)| (?=\|)/g, "\u00a0");
    // Further lines are set in, to tell them from new ones.
    const [first = "", ...others] = wrapLine(glued, room);
    return others.length > 0 ? [first, ...wrapLine(`  ${others.join(" ")}`, room)] : [first];
  });
  return hanging("Usage: ", lines.join("\n").replaceAll("\u00a0", " "));
}

// === Process =========================================================================================================
// All contact with the process. There may be none, as in a browser. The types are spelt out here, so that the file
// needs neither Node's nor the DOM's.

/** Stands in for parts of the process, in tests and in programs that embed a command. */
export type Host = Settings<{ env: Environment; columns: number } & Record<StreamName, (text: string) => void>>;

type StreamName = "stdout" | "stderr";
type Failure = Error & { readonly code?: string; readonly syscall?: string };
type Status = { readonly ino: number; isSocket(): boolean };

interface Stream extends Settings<Record<"fd" | "columns" | "writableLength" | "writableCorked", number>> {
  readonly isTTY?: boolean;
  readonly _handle?: { setBlocking?(isBlocking: boolean): void };
  write(text: string, done?: (error: unknown) => void): void;
  on(event: "error", listener: (error: Failure) => void): void;
  listeners(event: "error"): unknown[];
  uncork(): void;
}

interface Process extends Record<StreamName, Stream>, Record<"argv" | "execArgv", readonly string[]> {
  readonly env: Environment;
  readonly versions?: { readonly bun?: string; readonly electron?: string };
  readonly defaultApp?: boolean;
  exitCode?: number;
  exit(exitCode?: number): never;
  getBuiltinModule?(name: "fs"): { writeSync(to: number, bytes: Uint8Array): number; fstatSync(of: number): Status };
  getBuiltinModule?(name: "tty"): { isatty(descriptor: number): boolean };
  getBuiltinModule?(name: "util"): { inspect(value: unknown): string };
}

const { process, Deno, console, TextEncoder } = globalThis as unknown as {
  process?: Process;
  Deno?: { readonly permissions: { querySync(wanted: object): { readonly state: string } } };
  console: Record<"log" | "error", (text: string) => void>;
  TextEncoder: new () => { encode(text: string): Uint8Array };
};

const IS_NODE = !Deno && !process?.versions?.bun;
const DESCRIPTORS = { stdout: 1, stderr: 2 };
/** Set by `main`: whether it runs a server, and the last error by which a stream has told it of a closed pipe. */
const pipes: { areServed?: boolean; closedBy?: Failure } = {};

/** The program's path, and then its arguments. `node -e` and packaged Electron have no script before those. */
function processWords(): readonly string[] {
  const { argv = [], execArgv = [], versions, defaultApp, env } = process ?? {};
  const isPackaged = versions?.electron && !defaultApp && !env?.["ELECTRON_RUN_AS_NODE"];
  return isPackaged || execArgv.some((word) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(word)) ? argv : argv.slice(1);
}

/** The root command's `name`, or else that of the script. */
function programOf({ parent, settings }: Command): string {
  const script = (processWords()[0] ?? "").replace(/^[\s\S]*[/\\]|\.(?:[cm]?[jt]sx?|exe)$/gi, "");
  return parent ? programOf(parent) : (settings.name ?? (escapeControls(script) || "program"));
}

/** Bun and Deno print without their streams. Making one is slow there, and on Bun stops a pipe from blocking. */
function streamOf(name: StreamName): Stream | undefined {
  const isNeeded = IS_NODE || pipes.areServed || process?.getBuiltinModule?.("tty").isatty(DESCRIPTORS[name]);
  return isNeeded ? process?.[name] : undefined;
}

function columnsOf(host: Host, name: StreamName = "stdout"): number {
  // The width is not worth a permission prompt in Deno.
  const mayRead = !Deno || Deno.permissions.querySync({ name: "env", variable: "COLUMNS" }).state === "granted";
  const wanted = (host.env ?? (mayRead ? process?.env : undefined))?.["COLUMNS"];
  const stream = host[name] ? undefined : streamOf(name);
  const widths = [host.columns, wanted, Math.min(stream?.columns ?? 0, 100)];
  return widths.map(Number).find((width) => width >= 1) ?? 80;
}

/** The reader has gone, as in `app | head`. Windows has the last code. */
const isClosedPipe = (error: Failure): boolean => /^(EPIPE|ECONNRESET|EOF)$/.test(error?.code ?? "");

/**
 * Writes text, and returns false if the reader has gone. A stream queues what a pipe cannot take, loses that at
 * `process.exit`, and tells late of a closed pipe. So a pipe or file is written directly.
 * Text follows what is queued unless it `overtakes`: before an exit, or where only a closed pipe leaves a queue.
 */
function write(host: Host, name: StreamName, text: string, overtakes = false): boolean {
  const stream = host[name] ? undefined : streamOf(name);
  // A terminal needs its stream on Windows. A worker thread's has no descriptor, and a test may have replaced `write`.
  const isSpecial = stream && (stream.isTTY || !stream.fd || stream.write !== Object.getPrototypeOf(stream).write);
  const needsStream = isSpecial || pipes.areServed || (stream?.writableLength && !overtakes);
  try {
    if (host[name]) host[name]?.(text);
    else if (process?.getBuiltinModule && !needsStream) writeWhole(DESCRIPTORS[name], new TextEncoder().encode(text));
    else if (stream) stream.write(text);
    else console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
    return true;
  } catch (error) {
    if (isClosedPipe(error as Failure)) return false;
    throw error;
  }
}

/** Waits for a slow reader, even where another process has stopped the pipe from blocking. */
function writeWhole(descriptor: number, bytes: Uint8Array): void {
  for (let left = bytes; left.length > 0; ) {
    // Deno does not tell how much of a failed write got through. So it gets whole lines, and no more than a pipe
    // takes in one piece. It keeps a short, unfinished line in a buffer, and a second try would write that twice.
    const block = Deno ? left.subarray(0, left.subarray(0, 4096).lastIndexOf(10) + 1 || 4096) : left;
    try {
      left = left.subarray(process?.getBuiltinModule?.("fs").writeSync(descriptor, block));
    } catch (error) {
      if ((error as Failure)?.code !== "EAGAIN" || (Deno && block.length < 1024 && !block.includes(10))) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Says why output cannot be written, as on a full disk, and gives the exit code for that. */
function cannotWrite(host: Host, { message }: Failure): number {
  write(host, "stderr", `error: cannot write the output: ${message}\n`);
  return 1;
}

function onStreamError(this: Stream, error: Failure): void {
  // `pipeline` also passes on the errors of its other streams. Those are for whoever else listens.
  if (error.syscall !== "write" && this.listeners("error").length > 1) return;
  if (error.syscall !== "write" || !isClosedPipe(error)) process?.exit(cannotWrite({}, error));
  if (!pipes.areServed && this === process?.stdout) process.exit();
  pipes.closedBy = error;
}

/**
 * All that `main` changes in the process. A command waits for a slow reader and ends quietly at a closed pipe, as in C,
 * Go and Python. A server must do neither for the sake of its log. Bun and Deno need no help to run a command.
 */
async function preparePipe(stream: Stream): Promise<void> {
  if (!stream.listeners("error").includes(onStreamError)) stream.on("error", onStreamError);
  if (pipes.areServed || stream.isTTY || !stream._handle) return;
  // Under inetd, one socket is both stdin and stdout. If it blocked, so would every read.
  const [input, own] = [0, stream.fd ?? 0].map((one) => process?.getBuiltinModule?.("fs").fstatSync(one));
  if (!own?.isSocket() || own.ino !== input?.ino) stream._handle.setBlocking?.(true);
  // What was written before goes first, even from behind a cork.
  while (stream.writableLength && stream.writableCorked) stream.uncork();
  if (stream.writableLength) await new Promise((done) => stream.write("", done));
}

// === Running =========================================================================================================
// The steps of a parse in their order, the handler, and how a run ends.

const helpOf = (command: Command, host: Host): string => helpPage(command, programOf(command), columnsOf(host));

/** Gives the result, or throws `UsageError`, or `Exit` for help and the version. */
function parse(scanner: Scanner, host: Host): Result {
  const { problems, visit: root } = scanner;
  scan(scanner);
  const { help, badTopic, version } = scanner;
  // Asking for help wins over every problem, unless what is asked about does not exist: `app help biuld`.
  if (help === "command" && badTopic !== undefined) {
    if (!problems.list.some(({ code }) => code === "unknown-command")) reportCommand(problems, badTopic);
    problems.throwIfAny();
  }
  if (help) throw new Exit(0, helpOf(problems.command, host));
  if (version) throw new Exit(0, printable(`${version.name || programOf(version)} ${version.settings.version}`));
  const result = resultOf(scanner, root, () => host.env ?? process?.env);
  problems.throwIfAny();
  return result;
}

/** Parses, and runs the handler of the last command. `stdout` is how that prints. Returns the exit code. */
async function execute(scanner: Scanner, host: Host, stdout: Context["stdout"]): Promise<number> {
  try {
    let result: Result<None> = parse(scanner, host);
    while (result.subcommand) result = result.subcommand;
    const { command } = scanner.visit;
    const stderr = (text: string): void => void write(host, "stderr", text);
    await command.settings.run?.(result.values, { stdout, stderr, help: () => helpOf(command, host), [INSIDE]: true });
    return 0;
  } catch (error) {
    return error && error === pipes.closedBy ? 0 : printEnding(scanner.problems, host, error);
  }
}

/** Prints what a run has thrown, and gives the exit code for it. */
function printEnding({ command, blamed = command }: Problems, host: Host, error: unknown, overtakes = false): number {
  if (error instanceof DefinitionError) throw error;
  const exitCode = error instanceof UsageError || error instanceof Exit ? error.exitCode : 1;
  let text: string;
  if (error instanceof Exit) text = error.message;
  else if (error instanceof UsageError) text = errorPage(error, blamed, programOf(blamed), columnsOf(host, "stderr"));
  else text = printable((isObject(error) && process?.getBuiltinModule?.("util").inspect(error)) || String(error));
  const name = error instanceof Exit && exitCode === 0 ? "stdout" : "stderr";
  try {
    if (text !== "") write(host, name, text.endsWith("\n") ? text : `${text}\n`, overtakes);
  } catch (failure) {
    return cannotWrite(host, failure as Failure);
  }
  // The system keeps only the low eight bits of an exit code, which would make a success of 256.
  return exitCode === 0 || (Number.isSafeInteger(exitCode) && exitCode % 256 !== 0) ? exitCode : 1;
}

// === CommandLine =====================================================================================================
// The class that ties it all together.

// biome-ignore lint/correctness/noUnusedVariables: to merge with the class, it needs the same type parameters
export interface CommandLine<O extends Options = None, C extends Commands = None> {
  readonly [INSIDE]: Command;
}

/** A command or subcommand. The constructor throws `DefinitionError` for a faulty definition. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor assigns the member of the interface above
export class CommandLine<O extends Options = None, C extends Commands = None> {
  constructor(settings: CommandSettings<O, C> = {}) {
    const owner = settings?.name ? `command '${settings.name}'` : "a command";
    const checked = check(owner, settings as CommandSettings, COMMAND_SETTINGS);
    checkNames(owner, checked.versionNames ?? []);
    Object.defineProperty(this, INSIDE, { value: new Command(checked) });
  }

  /** Returns the result, or throws `UsageError` or `Exit`. It never prints or exits. */
  parse(args: readonly string[], host: Host = {}): Result<O, C> {
    return parse(startScan(this[INSIDE], args), host) as Result<O, C>;
  }

  /** For scripts: returns the result for the process's arguments, or prints and exits. */
  parseOrExit(): Result<O, C> {
    const scanner = startScan(this[INSIDE], processWords().slice(1));
    try {
      return parse(scanner, {}) as Result<O, C>;
    } catch (error) {
      if (!process) throw error;
      return process.exit(printEnding(scanner.problems, {}, error, true));
    }
  }

  /** Parses, runs the handler, prints, and returns the exit code. It changes nothing in the process. */
  async execute(args: readonly string[], host: Host = {}): Promise<number> {
    return execute(startScan(this[INSIDE], args), host, (text) => {
      if (!write(host, "stdout", text)) throw new Exit(0);
    });
  }

  /**
   * Executes the process's arguments, and sets `process.exitCode` unless that gives 0. Pipes block, and a closed one
   * ends the process. With `server: true` neither happens. Any other argument is ignored.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: `main` may be handed to `then`
  async main(settings?: { readonly server?: boolean | undefined } | NonNullable<unknown> | null | void): Promise<void> {
    pipes.areServed = (settings as { server?: unknown } | undefined)?.server === true;
    // Stderr too, since under `2>&1` Node would unblock the pipe again when that is first used.
    if (process && (IS_NODE || pipes.areServed)) await Promise.all([process.stdout, process.stderr].map(preparePipe));
    const stdout = (text: string): void => void (write({}, "stdout", text, true) || process?.exit());
    const exitCode = await execute(startScan(this[INSIDE], processWords().slice(1)), {}, stdout);
    if (process && exitCode !== 0) process.exitCode = exitCode;
  }

  /** The help text of this command. */
  help(settings: Pick<Host, "columns"> = {}): string {
    return helpOf(this[INSIDE], check("help()", settings, { columns: isNumber, color: (value) => !value }));
  }
}
