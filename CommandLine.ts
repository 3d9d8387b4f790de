/**
 * CommandLine.ts: a command-line parser with inferred types, in one file with no dependencies.
 *
 *     const greet = new CommandLine({
 *       name: "greet",
 *       options: {
 *         times: Option.value(["-n", "--times"], { type: Type.integer({ min: 1 }), default: 1 }),
 *         name: Option.positional(),
 *       },
 *       run: ({ times, name }) => console.log(`Hello, ${name}!\n`.repeat(times)),
 *     });
 *     await greet.main();
 *
 * A word is an option if it is, in this order: a name (`--out`), a name with a value (`--out=x`),
 * an abbreviation (if enabled), a `joined` name with its value (`-Xmx1g`), or a cluster (`-xvf`).
 * Other words are commands and operands, and `--` ends the options.
 *
 * Data flows one way: definition -> scan -> sources -> convert -> rules -> result. Definitions are
 * immutable, the state of a parse lives in its call, and text for people is rendered last.
 *
 * The sections, in order:
 *   Public API     Options, Value types, Commands, Errors, Messages
 *   Definition     Settings, Registration
 *   Parsing        Matching, Parse state, Scanning, Tips, Files, Sources, Conversion, Rules, Results
 *   Output         Running, Text layout, Description, Help, Platform
 *   Optional       Tools
 *
 * Nothing refers to Tools (completion, man page, Markdown, unparse, explain), so you may delete it.
 */

/** The version of this file, for comparing your copy with a newer one. */
export const VERSION = "1.0.0";

// === Options =========================================================================================================
// What a command accepts. The type parameters of the factories always mean the same: `K` is the
// names of the given settings, `T` or `S` what the converter or schema gives, `R` the value of
// `required` and `D` that of `default`.

type Names = string | readonly string[];
type Options = Readonly<Record<string, Option>>;
type Lazy<T> = T | (() => T);
type Settings<T> = { readonly [K in keyof T]?: T[K] | undefined };
type Given<K extends PropertyKey> = { readonly [P in K]?: unknown };
type Parsed<K, T, S> = "type" extends K ? ([S] extends [never] ? T : S) : string;
type Called<D> = D extends () => infer Returned ? Returned : D;
type Absent<R, D> = [R] extends [true] ? never : undefined extends D ? undefined : never;
/** Demands nothing, but lets the compiler infer `D`. An optional property would drop `undefined` from it. */
type InferDefault<D> = [D] extends [unknown] ? unknown : { readonly default: D | (() => D) };
/** It comes to `V`, like `NoInfer<V>`, but keeps the compiler from widening `() => "a"` to `() => string`. */
type Fixed<V> = [V][[V] extends [unknown] ? 0 : never] | ([V] extends [unknown] ? never : string | number);

type CommonSettings<V, R = boolean, D = unknown> = Settings<{
  /** What help says about it. */
  description: string;
  /** The placeholder for its value in help. Default: its key. */
  label: string;
  /** Whether some source has to give it. */
  required: R;
  /** Its value when no source gives one, or a function that is called only then. */
  default: Lazy<Fixed<V> | undefined>;
  /** What help shows in place of the default. */
  defaultLabel: string;
  /** Leaves it out of help, tips and completion. */
  hidden: boolean;
  /** The heading that help lists it under. */
  section: string;
  /** Makes using it add a warning, with this advice if it is text. */
  deprecated: boolean | string;
  /** Keeps its value out of everything that this file prints. */
  secret: boolean;
}> &
  InferDefault<D>;

type EnvSetting = Settings<{
  /** The environment variable to read when the command line does not give it. */
  env: string;
}>;

type NamedSettings = Settings<{
  /** Accepts it in every subcommand too. */
  inherited: boolean;
  /** Lets names that do not start with `--` take their value directly and verbatim: `-Xmx512m`. */
  joined: boolean;
  /** Takes the next word as the value even when it looks like an option. */
  dashValues: boolean;
}>;

type CompleteSetting = Settings<{
  /** Candidates for tab completion. Those that do not start with `prefix` are dropped. */
  complete: Completer;
}>;

type TypedSettings<T, S> = EnvSetting &
  CompleteSetting &
  Settings<{
    /** Converts the text: a `Type.*`, a function, a `{ parse }` object or a Standard Schema. */
    type: StandardSchema<S> | ValueType<T> | (((text: string) => T) & { "~uncalled"?: never });
    /** The question to ask when the value is missing. */
    prompt: string;
  }>;

type CountSettings = Settings<{
  /** The fewest values or records. Above 0, and with no `default`, it makes the option required. */
  min: number;
  /** The most values or records. */
  max: number;
}>;

type SplitSetting = Settings<{
  /** Splits each word at this text. A part in double quotes stays whole, as in CSV. */
  split: string;
}>;

type FlagSettings<R, D, N> = CommonSettings<boolean, R, D> &
  EnvSetting &
  NamedSettings &
  Settings<{
    /** `true` adds `--no-x` for each `--x`; a list gives the names that turn the flag off. */
    negatable: N;
  }>;

type ValueSettings<V, T, S, R, D> = CommonSettings<V, R, D> &
  NamedSettings &
  TypedSettings<T, S> &
  Settings<{
    /** Makes the value optional: the bare option gives this, and only an attached value binds. */
    implied: NoInfer<V>;
    /** Lets an optional value be the next word too. */
    separate: boolean;
  }>;

type VariadicSettings<V, T, S> = CommonSettings<readonly V[]> & TypedSettings<T, S> & CountSettings;

type ListSettings<V, T, S> = VariadicSettings<V, T, S> &
  NamedSettings &
  SplitSetting &
  Settings<{
    /** The number of words per occurrence, or `[fewest, most]`. */
    arity: number | readonly [number, number];
  }>;

type MapSettings<V, T, S> = CommonSettings<Readonly<Record<string, V>>> &
  NamedSettings &
  TypedSettings<T, S> &
  SplitSetting &
  Settings<{
    /** The value of a key that comes without `=`. */
    implied: NoInfer<V>;
  }>;

type PositionalSettings<V, T, S, R, D> = CommonSettings<V, R, D> & TypedSettings<T, S>;

type GroupSettings<O extends Options> = CommonSettings<readonly ValuesOf<O>[]> &
  CountSettings &
  Pick<NamedSettings, "inherited"> &
  Settings<{
    /** Rules that each record has to meet. */
    rules: readonly Rule<NoInfer<keyof O & string>>[];
  }>;

type CustomSettings<T> = CommonSettings<readonly T[]> &
  NamedSettings &
  CompleteSetting & {
    /** Reads the words of one occurrence. What it throws is reported as an invalid value. */
    readonly consume: (words: Words) => T;
  };

type ActionSettings = CompleteSetting &
  Pick<NamedSettings, "inherited"> &
  Pick<CommonSettings<never>, "description" | "label" | "hidden" | "section" | "deprecated"> & {
    /** Returns the text to print. `cli` is the command that declares the action. */
    readonly run: (words: Words, cli: CommandLine) => string;
  };

/** The settings of all kinds together, as an `Option` shows them. */
type AnySettings = CommonSettings<unknown> &
  NamedSettings &
  TypedSettings<unknown, unknown> &
  CountSettings &
  SplitSetting &
  Settings<{
    negatable: boolean | readonly string[];
    implied: unknown;
    separate: boolean;
    arity: number | readonly [number, number];
    members: Options;
    rules: readonly Rule[];
    consume: (words: Words) => unknown;
    run: ActionSettings["run"];
  }>;

/** The command line as `consume` and an action's `run` read it. */
export interface Words {
  /** The value attached to the name, as in `--name=value`. */
  readonly attached: string | undefined;
  /** The next word, without taking it; `undefined` at the end. */
  peek(): string | undefined;
  /** Takes the next word; `undefined` at the end. */
  next(): string | undefined;
}

export interface Option extends AnySettings {}

/** One thing that a command accepts. It is immutable, so many commands can share it. */
export class Option<Value = unknown, Item = unknown> {
  /** The name of the factory that made it. */
  readonly kind: KindName;
  /** The declared names; none for operands and groups. */
  readonly names: readonly string[];
  /** Carries the inferred types. It does not exist at run time. */
  declare readonly "~types"?: { readonly value: Value; readonly item: Item };

  private constructor(kind: KindName, names: Names, settings: object = {}, members?: Options) {
    this.kind = kind;
    this.names = Object.freeze(Array.isArray(names) ? [...names] : [names]);
    Object.assign(this, checkedSettings(this, settings, members));
    Object.freeze(this);
  }

  /** A switch: `--force`. Absent, it is `false`, or `undefined` if negatable with no default. */
  static flag<R extends boolean = false, D = undefined, N extends boolean | readonly string[] = false>(
    names: Names,
    settings?: FlagSettings<R, D, N>,
  ): NoInfer<Option<boolean | ([N] extends [false] ? never : Absent<R, D>), boolean>> {
    return new Option("flag", names, settings);
  }

  /** A switch that counts how often it is given: `-vvv`. */
  static count(names: Names, settings?: CommonSettings<number> & EnvSetting & NamedSettings): Option<number, boolean> {
    return new Option("count", names, settings);
  }

  /** An option with one value: `--port 80`. */
  static value<
    T,
    S = never,
    K extends keyof ValueSettings<T, T, S, R, D> = never,
    R extends boolean = false,
    const D = undefined,
  >(
    names: Names,
    settings?: Given<K> & ValueSettings<Parsed<K, T, S>, T, S, R, D>,
  ): NoInfer<Option<Parsed<K, T, S> | Absent<R, D>, Parsed<K, T, S>>> {
    return new Option("value", names, settings);
  }

  /** An option that collects values: `-I a -I b`. */
  static list<T, S = never, K extends keyof ListSettings<T, T, S> = never>(
    names: Names,
    settings?: Given<K> & ListSettings<Parsed<K, T, S>, T, S>,
  ): NoInfer<Option<Parsed<K, T, S>[], Parsed<K, T, S>>> {
    return new Option("list", names, settings);
  }

  /** An option that collects `key=value` entries: `-D a=1 -D b=2`. */
  static map<T, S = never, K extends keyof MapSettings<T, T, S> = never>(
    names: Names,
    settings?: Given<K> & MapSettings<Parsed<K, T, S>, T, S>,
  ): NoInfer<Option<Map<string, Parsed<K, T, S>>, [string, Parsed<K, T, S>]>> {
    return new Option("map", names, settings);
  }

  /** One operand. It is required unless it has a `default` or `required: false`. */
  static positional<
    T,
    S = never,
    K extends keyof PositionalSettings<T, T, S, R, D> = never,
    R extends boolean = true,
    const D = undefined,
  >(
    settings?: Given<K> & PositionalSettings<Parsed<K, T, S>, T, S, R, D>,
  ): NoInfer<Option<Parsed<K, T, S> | Absent<"default" extends K ? false : R, D>, Parsed<K, T, S>>> {
    return new Option("positional", [], settings);
  }

  /** Any number of operands. */
  static variadic<T, S = never, K extends keyof VariadicSettings<T, T, S> = never>(
    settings?: Given<K> & VariadicSettings<Parsed<K, T, S>, T, S>,
  ): NoInfer<Option<Parsed<K, T, S>[], Parsed<K, T, S>>> {
    return new Option("variadic", [], settings);
  }

  /** The words after `--`, untouched. */
  static rest(settings?: CommonSettings<readonly string[]> & EnvSetting & CompleteSetting): Option<string[], string> {
    return new Option("rest", [], settings);
  }

  /** Options that repeat together and give one record each time: `-i a -g 2 -i b`. */
  static group<O extends Options>(
    members: O,
    settings?: GroupSettings<O>,
  ): NoInfer<Option<ValuesOf<O>[], ValuesOf<O>>> {
    return new Option("group", [], settings, members);
  }

  /** An option that reads its own words, as `find -exec ... ;` does. */
  static custom<T>(names: Names, settings: CustomSettings<T>): NoInfer<Option<T[], T>> {
    return new Option("custom", names, settings);
  }

  /** An option that prints text and ends the run with 0, whatever else is wrong: `--license`. */
  static action(names: Names, settings: ActionSettings): Option<never, never> {
    return new Option("action", names, settings);
  }
}

// === Value types =====================================================================================================
// From text to a value and back. A type gives only the reason for a refusal; the parser adds the
// option, the text and where the text came from.

type Candidate = { readonly value: string; readonly description?: string };
type Completer = (prefix: string) => readonly (string | Candidate)[];

/** Converts between text and a value. The built-in types have this shape too. */
export interface ValueType<T> {
  /** Returns the value, or throws an error whose message is the reason. */
  parse(text: string): T;
  /** The inverse of `parse`, for defaults in help and for `unparse`. Default: `String`. */
  format?(value: T): string;
  /** Candidates for tab completion. Default: `choices`. */
  readonly complete?: Completer;
  /** The accepted words, for help. */
  readonly choices?: readonly string[];
}

/** The part of Standard Schema V1 that this file uses. */
type StandardSchema<T> = {
  readonly "~standard": {
    readonly validate: (text: unknown) => SchemaResult<T> | Promise<SchemaResult<T>>;
  };
};
type SchemaResult<T> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly { readonly message: string }[] };

type Bounds<T> = Settings<{ min: T; max: T }>;
type NumberSettings = Bounds<number> & Settings<{ percent: boolean; locale: string }>;
type PathSettings = Settings<{
  /** `"file"` is anything but a directory. It turns `mustExist` on unless that is `false`. */
  kind: "file" | "directory";
  mustExist: boolean;
  readable: boolean;
  /** For a path that does not exist yet, its directory has to be writable. */
  writable: boolean;
  /** Lets `-` pass unchecked. */
  stdio: boolean;
}>;
type Choices = readonly string[] | Readonly<Record<string, unknown>>;
type Url = typeof globalThis extends { URL: { prototype: infer U } }
  ? U
  : { readonly href: string; readonly protocol: string };

interface TypeFactories {
  /** Any text, the empty string included. Lengths count code points. */
  string(settings?: Settings<{ pattern: RegExp; minLength: number; maxLength: number }>): ValueType<string>;
  /** A whole number up to 2^53 - 1: `-12`, `1_000`, `0x1f`, `0o17`, `0b11`. */
  integer(settings?: Bounds<number>): ValueType<number>;
  /** A whole number of any size. */
  bigint(settings?: Bounds<bigint | number>): ValueType<bigint>;
  /** A finite decimal: `-4e-3`, `.5`; `50%` with `percent`; `$1,234.5` with a `locale`. */
  number(settings?: NumberSettings): ValueType<number>;
  /** true/false, yes/no, on/off or 1/0, in any case. */
  boolean(): ValueType<boolean>;
  /** One of the listed words, or the value of one of the record's keys. */
  choice<const C extends Choices>(
    choices: C,
    settings?: Settings<{ ignoreCase: boolean }>,
  ): ValueType<C extends readonly string[] ? C[number] : C[keyof C]>;
  /** An ISO 8601 date or date and time, local when it has no zone. */
  date(settings?: Bounds<Date>): ValueType<Date>;
  /** Milliseconds, from `250ms`, `90s`, `1h30m`, `1.5d`, `PT1H` or `0`. */
  duration(settings?: Bounds<number>): ValueType<number>;
  /** Bytes, from `512`, `10kB` (1000s), `4KiB` or `4K` (1024s). */
  bytes(settings?: Bounds<number>): ValueType<number>;
  /** An absolute URL. */
  url(settings?: Settings<{ protocols: readonly string[] }>): ValueType<Url>;
  /** A regular expression. */
  regexp(settings?: Settings<{ flags: string }>): ValueType<RegExp>;
  /** A path that is not empty, returned as it was typed. */
  path(settings?: PathSettings): ValueType<string>;
}

/** The built-in value types. Call them: `Type.integer()`. */
export const Type = {
  string: stringType,
  integer: integerType,
  bigint: bigintType,
  number: numberType,
  boolean: booleanType,
  choice: choiceType,
  date: dateType,
  duration: durationType,
  bytes: bytesType,
  url: urlType,
  regexp: regexpType,
  path: pathType,
} as { readonly [K in keyof TypeFactories]: TypeFactories[K] & { "~uncalled"?: true } };

const INTEGER = /^[+-]?(?:\d+(?:_\d+)*|0x[\da-f]+(?:_[\da-f]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*)$/i;
const DECIMAL = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:e([+-]?\d+))?( ?%)?$/i;
const ISO_DAY = /^(\d{4})(-?)(\d\d)\2(\d\d)(?:[T ](.+))?$/i;
const ISO_TIME = /^([01]\d|2[0-3]):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?(?:(Z)|([+-]\d\d)(?::?(\d\d))?)?$/i;
const BOOLEAN_WORDS = ["true", "false", "yes", "no", "on", "off", "1", "0"];
const TIME_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const BYTE_PREFIXES = "KMGTP";

/** Text as it is: the type of an option that names none. */
const TEXT: ValueType<string> = { parse: (text) => text };

function stringType(settings: Parameters<TypeFactories["string"]>[0] = {}): ValueType<string> {
  const allowed = { pattern: isObject, minLength: isCount, maxLength: isCount };
  const { pattern, minLength = 0, maxLength = Infinity } = check("Type.string", settings, allowed);
  checkOrder("Type.string", minLength, maxLength);
  return {
    parse(text) {
      let length = 0;
      for (const _ of text) length++;
      if (length < minLength) refuse((say) => say.tooShort(minLength));
      if (length > maxLength) refuse((say) => say.tooLong(maxLength));
      // Unlike `test`, `search` keeps no state in a pattern with the `g` flag.
      if (pattern && text.search(pattern) < 0) refuse((say) => say.noMatch(String(pattern)));
      return text;
    },
  };
}

/** A type whose values have an order, with `min` and `max` enforced. */
function bounded<T extends number | bigint | Date>(
  owner: string,
  settings: Bounds<T>,
  read: (text: string) => T,
  format: (value: T) => string = String,
): ValueType<T> {
  const { min, max } = check(owner, settings, { min: isOrdered, max: isOrdered });
  checkOrder(owner, min, max);
  return {
    format,
    parse(text) {
      const value = read(text);
      if (min !== undefined && value < min) refuse((say) => say.tooSmall(format(min)));
      if (max !== undefined && value > max) refuse((say) => say.tooLarge(format(max)));
      return value;
    },
  };
}

function readWhole<T extends number | bigint>(text: string, make: (digits: string) => T): T {
  if (!INTEGER.test(text)) refuse((say) => say.notInteger);
  // `Number` and `BigInt` take no sign before `0x`.
  const size = make(text.replace(/[-+_]/g, ""));
  return text[0] === "-" && size ? (-size as T) : size;
}

function exact(value: number): number {
  return Number.isSafeInteger(value) ? value : refuse((say) => say.outOfRange);
}

function readInteger(text: string): number {
  // Most integers are plain digits, which are not worth compiling a pattern for.
  const plain = Number(text);
  return exact(plain > 0 && text === String(plain | 0) ? plain : readWhole(text, Number));
}

function integerType(settings: Bounds<number> = {}): ValueType<number> {
  return bounded("Type.integer", settings, readInteger);
}

function bigintType(settings: Bounds<bigint | number> = {}): ValueType<bigint | number> {
  return bounded("Type.bigint", settings, (text) => readWhole(text, BigInt));
}

function numberType({ percent, locale, ...bounds }: NumberSettings = {}): ValueType<number> {
  if (locale !== undefined && !attempt(() => Intl.getCanonicalLocales(locale))) {
    invalid("Type.number", `has an invalid locale '${locale}'`);
  }
  const format = (value: number): string => {
    const text = Object.is(value, -0) ? "-0" : String(value);
    return locale ? text.replace(".", decimalMark(locale)) : text;
  };
  const read = (text: string): number => {
    const plain = locale ? withoutLocale(text, locale) : text;
    const [, digits, exponent = "0", percentSign] = DECIMAL.exec(plain) ?? [];
    if (!digits || (percentSign && !percent)) refuse((say) => say.notNumber(format(1234.5)));
    // Moving the exponent is exact where dividing by 100 is not: 1.1% is 0.011.
    const value = Number(`${digits}e${Number(exponent) - (percentSign ? 2 : 0)}`);
    return Number.isFinite(value) ? value : refuse((say) => say.outOfRange);
  };
  return bounded("Type.number", bounds, read, format);
}

function decimalMark(locale: string): string {
  return inLocale(0.5, locale).charAt(1);
}

function inLocale(value: number, locale: string): string {
  const style = { numberingSystem: "latn", useGrouping: true };
  return value.toLocaleString(locale, style);
}

/** Respells a local number the plain way, or gives "" where that would be a guess. */
function withoutLocale(text: string, locale: string): string {
  const tidy = (local: string): string => local.replace(/\s/g, " ").replaceAll("\u2019", "'").replace("\u2212", "-");
  const currency = "[A-Z]{0,3}\\p{Sc}";
  const bare = tidy(text).replace(new RegExp(`(?<=^[+-]?)${currency} ?| ?${currency}$`, "u"), "");
  const [whole = "", ...fraction] = bare.split(decimalMark(locale));
  const [grouped = ""] = /\d[\d.,' ]*\d/.exec(whole) ?? [];
  const digits = grouped.replace(/\D/g, "");
  // Group marks count only where the locale puts them: German `1.5` is neither 15 nor 1.5.
  if (grouped !== digits && grouped !== tidy(inLocale(Number(digits), locale))) return "";
  const ungrouped = whole.replace(grouped, digits);
  return ungrouped.includes(".") ? "" : [ungrouped, ...fraction].join(".");
}

function readBoolean(text: string): boolean {
  const index = BOOLEAN_WORDS.indexOf(text.toLowerCase());
  return index < 0 ? refuse((say) => say.notBoolean) : index % 2 === 0;
}

function booleanType(): ValueType<boolean> {
  return { parse: readBoolean, complete: () => ["true", "false"] };
}

function choiceType(source: Choices, settings: Settings<{ ignoreCase: boolean }> = {}): ValueType<unknown> {
  const { ignoreCase } = check("Type.choice", settings, { ignoreCase: isBoolean });
  const values = isObject(source) ? Object.values(source) : [];
  const choices = isTexts(source) ? [...source] : isRecord(source) ? Object.keys(source) : [];
  if (choices.length === 0) invalid("Type.choice", "needs a list of words or a record");
  return {
    choices,
    format(value) {
      const index = values.includes(value) ? values.indexOf(value) : values.findIndex((one) => same(one, value));
      return choices[index] ?? String(value);
    },
    parse(text) {
      let index = choices.indexOf(text);
      if (index < 0 && ignoreCase) {
        index = choices.findIndex((choice) => choice.toLowerCase() === text.toLowerCase());
      }
      if (index >= 0) return values[index];
      throw new Refusal((say) => say.notChoice(choices.join(", ")), closest(text, choices));
    },
  };
}

function dateType(settings: Bounds<Date> = {}): ValueType<Date> {
  return bounded("Type.date", settings, readDate, (date) => date.toISOString());
}

function readDate(text: string): Date {
  const [, year, , month, day, time] = ISO_DAY.exec(text) ?? [];
  const [, hour, minute, second = "00", fraction = "", utc, zoneHours, zoneMinutes = "00"] =
    ISO_TIME.exec(time ?? "00:00") ?? [];
  if (!year || !hour) refuse((say) => say.notDate);
  const zone = utc ? "Z" : zoneHours ? `${zoneHours}:${zoneMinutes}` : "";
  const millisecond = fraction.padEnd(3, "0").slice(0, 3);
  const clock = `${year}-${month}-${day}T${hour}:${minute}:${second}.${millisecond}`;
  const date = new Date(clock + zone);
  // `Date` moves February 30 into March, and a time that daylight saving skips into the next hour.
  const isRealDay = new Date(`${clock}Z`).getUTCDate() === Number(day);
  const isSkipped = time && !zone && date.getHours() * 60 + date.getMinutes() !== Number(hour) * 60 + Number(minute);
  if (Number.isNaN(date.getTime()) || !isRealDay || isSkipped) refuse((say) => say.noSuchDate);
  return date;
}

/** Writes an amount in the first of the units that divides it. */
function inUnits(value: number, units: readonly [string, number][], smallest: string): string {
  const [unit, size] = units.find(([, size]) => value && value % size === 0) ?? [smallest, 1];
  return `${value / size}${unit}`;
}

function durationType(settings: Bounds<number> = {}): ValueType<number> {
  const units = Object.entries(TIME_UNITS).slice(1);
  return bounded("Type.duration", settings, readDuration, (value) => inUnits(value, units, "ms"));
}

function readDuration(text: string): number {
  if (text === "0") return 0;
  const amounts = (...units: string[]): string =>
    units.map((unit) => `(?:(\\d+(?:\\.\\d+)?|\\.\\d+)${unit} ?)?`).join("");
  // Both forms capture their amounts in the order of TIME_UNITS. Months and years have no length.
  const short = new RegExp(`^(?=.)${amounts(...Object.keys(TIME_UNITS))}$`);
  const iso = new RegExp(`^P(?=.)${amounts("W", "D")}(?:T(?=.)${amounts("H", "M", "S")})?$`, "i");
  const found = short.exec(text) ?? iso.exec(text) ?? refuse((say) => say.notDuration);
  const total = Object.values(TIME_UNITS).reduce((sum, size, index) => sum + size * Number(found[index + 1] ?? 0), 0);
  exact(Math.round(total));
  // Binary fractions would make 1.1h 3960000.0000000005.
  return Number.isInteger(total) ? total : Number(total.toPrecision(15));
}

function bytesType(settings: Bounds<number> = {}): ValueType<number> {
  const units = [...BYTE_PREFIXES].flatMap((prefix, index): [string, number][] => [
    [`${prefix.replace("K", "k")}B`, 1000 ** (index + 1)],
    [`${prefix}iB`, 1024 ** (index + 1)],
  ]);
  units.reverse();
  return bounded("Type.bytes", settings, readBytes, (value) => inUnits(value, units, ""));
}

function readBytes(text: string): number {
  const [, amount, prefix, binary, b] =
    /^(\d+(?:\.\d+)?|\.\d+)(?: ?(?=.)(?:([KMGTP])(I)?)?(B)?)?$/.exec(text.toUpperCase()) ?? [];
  if (!amount || (!prefix && amount.includes("."))) refuse((say) => say.notBytes);
  const power = prefix ? BYTE_PREFIXES.indexOf(prefix) + 1 : 0;
  return exact(Math.round(Number(amount) * (b && !binary ? 1000 : 1024) ** power));
}

function urlType(settings: Parameters<TypeFactories["url"]>[0] = {}): ValueType<Url> {
  const { protocols } = check("Type.url", settings, { protocols: isTexts });
  const schemes = protocols?.map((protocol) => protocol.replace(/:$/, "").toLowerCase());
  return {
    parse(text) {
      const url = attempt(() => new platform.URL(text));
      // `localhost:8080` is a valid URL with the scheme "localhost", which nobody means.
      if (!url || (!schemes && /^[\w.-]+:\d{1,5}(\/|$)/.test(text))) refuse((say) => say.notUrl);
      if (schemes?.includes(url.protocol.slice(0, -1)) === false) {
        refuse((say) => say.wrongProtocol(schemes.join(", ")));
      }
      return url;
    },
  };
}

function regexpType(settings: Parameters<TypeFactories["regexp"]>[0] = {}): ValueType<RegExp> {
  const areFlags: Test = (value) => isText(value) && !!attempt(() => new RegExp("", value));
  const { flags } = check("Type.regexp", settings, { flags: areFlags });
  return {
    format: (pattern) => pattern.source,
    parse(text) {
      try {
        return new RegExp(text, flags);
      } catch (error) {
        // Engines repeat the pattern before the cause.
        return refuse((say) => say.notRegExp(reasonOf(error, say).replace(/^.*: /s, "")));
      }
    },
  };
}

function pathType(settings: PathSettings = {}): ValueType<string> {
  const { kind, mustExist, readable, writable, stdio } = check("Type.path", settings, {
    kind: isOneOf("file", "directory"),
    mustExist: isBoolean,
    readable: isBoolean,
    writable: isBoolean,
    stdio: isBoolean,
  });
  const rules = { kind, mustExist: mustExist ?? Boolean(kind || readable), readable, writable };
  return {
    complete: (prefix) => pathsStartingWith(prefix, kind === "directory"),
    parse(path) {
      if (path === "" || path.includes("\0")) refuse((say) => say.notPath);
      if (!(stdio && path === "-") && Object.values(rules).some(Boolean)) checkPath(path, rules);
      return path;
    },
  };
}

function checkPath(path: string, { kind, mustExist, readable, writable }: PathSettings): void {
  const { statSync, accessSync, constants } = fileSystem();
  const stats = statSync(path, { throwIfNoEntry: Boolean(mustExist) });
  if (stats && kind && stats.isDirectory() !== (kind === "directory")) {
    refuse((say) => (kind === "file" ? say.isDirectory : say.notDirectory));
  }
  if (stats && readable) accessSync(path, constants.R_OK);
  if (writable) accessSync(stats ? path : (builtin("path")?.dirname(path) ?? "."), constants.W_OK);
}

function pathsStartingWith(prefix: string, onlyDirectories: boolean): string[] {
  const typedFolder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
  const folder = withHome(typedFolder || "./", {});
  const start = prefix.slice(typedFolder.length);
  const names = attempt(() => fileSystem().readdirSync(folder)) ?? [];
  return names
    .filter((name) => name.startsWith(start) && (start !== "" || name[0] !== "."))
    .sort()
    .flatMap((name) => {
      const stats = attempt(() => fileSystem().statSync(folder + name));
      if (stats?.isDirectory()) return `${typedFolder}${name}/`;
      return onlyDirectories ? [] : typedFolder + name;
    });
}

/** Whether two values are equal in content, as those of a parse can be. */
function same(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b) || a === b) return Object.is(a, b);
  const partsOf = (value: object): unknown[] => {
    if (Symbol.iterator in value) return [...(value as Iterable<unknown>)];
    if (value instanceof Date) return [value.getTime()];
    const keys = Object.keys(value).sort();
    return keys.length > 0 ? keys.flatMap((key) => [key, Reflect.get(value, key)]) : [attempt(() => String(value))];
  };
  const [left, right] = [partsOf(a), partsOf(b)];
  return left.length === right.length && left.every((part, index) => same(part, right[index]));
}

/** Brings each form of the `type` setting to the one that the machinery uses. */
function valueTypeOf(type: Option["type"], key: string): ValueType<unknown> {
  if (type === undefined) return TEXT;
  // A schema can also be a function or have a `parse` method, so it is looked for first.
  if (!("~standard" in type)) return typeof type === "function" ? { parse: type } : type;
  return {
    parse(text) {
      const result = type["~standard"].validate(text);
      if ("then" in result) {
        result.then(undefined, () => {});
        invalid(`option '${key}'`, "has an asynchronous schema");
      }
      if (result.issues) throw new Error(result.issues.map((issue) => issue.message).join("; "));
      return "value" in result ? result.value : undefined;
    },
  };
}

// === Commands ========================================================================================================
// The command, its rules, what a parse gives and what a handler gets.

type None = Record<never, never>;
type Commands = Readonly<Record<string, Lazy<CommandLine>>>;
type TypesOf<O> = O extends { readonly "~types"?: infer Types } ? NonNullable<Types> : never;
type ValueOf<O> = TypesOf<O> extends { readonly value: infer Value } ? Value : never;
type ItemOf<O> = TypesOf<O> extends { readonly item: infer Item } ? Item : never;
type KeyOf<O> = keyof ValuesOf<O> & string;
type ValuesOf<O> = { -readonly [K in keyof O as [ValueOf<O[K]>] extends [never] ? never : K]: ValueOf<O[K]> } & {};
type ResultOf<C> = C extends { parse(args: never): infer Found } ? Found : never;
/** With no keys it is `Otherwise`, so that every command fits the plain type `CommandLine`. */
type UnionOf<T, Otherwise> = [keyof T] extends [never] ? Otherwise : T[keyof T];
type Subcommand<C> = UnionOf<
  { [N in keyof C & string]: ResultOf<Called<C[N]>> & { readonly name: N } },
  Result<None, None> & { readonly name: string }
>;
type Occurrence<Key = string, Value = unknown> = { key: Key; value: Value };

/** The type of `values`, for a command or for a record of options. */
export type Values<T> = T extends { parse(args: never): { readonly values: infer V } } ? V : ValuesOf<T>;

type Source = "args" | "env" | "config" | "prompt" | "default";

/** What a parse found for one command. */
export interface Result<O extends Options = Options, C extends Commands = Commands> {
  /** The value of every option, by its key. */
  readonly values: ValuesOf<O>;
  /** The first subcommand's result. Testing its `name` narrows its `values`. */
  readonly subcommand: Subcommand<C> | undefined;
  /** The results of all subcommands, in order; more than one needs `repeatCommands`. */
  readonly subcommands: readonly Subcommand<C>[];
  /** The words that `unknown: "collect"` set aside, here and in subcommands. */
  readonly unknown: string[];
  /** The warnings of the whole parse. `execute` prints them. */
  readonly warnings: string[];
  /** Where a value came from; `undefined` when it is absent and has no `default`. */
  sourceOf(key: KeyOf<O>): Source | undefined;
  /** Each flag and value in command-line order, for tools where position matters. */
  occurrences(): UnionOf<{ [K in KeyOf<O>]: Occurrence<K, ItemOf<O[K]>> }, Occurrence>[];
}

/** What a handler gets beside its values. */
export interface Context {
  /** The root command's result. */
  readonly result: Result;
  /** Writes text as it is. If the reader has gone, the run ends quietly. */
  stdout(text: string): void;
  /** Writes text as it is. */
  stderr(text: string): void;
  /** The help text of the handler's command. */
  help(): string;
}

/** Stands in for parts of the process, in tests and in programs that embed a command. */
export interface Host
  extends Settings<{
    /** Replaces the whole environment. */
    env: Readonly<Record<string, string | undefined>>;
    stdout: (text: string) => void;
    stderr: (text: string) => void;
    columns: number;
    color: boolean;
    prompt: (question: string, settings: { secret: boolean }) => string | Promise<string>;
  }> {}

type Condition<Key extends string = string> =
  | Key
  | { readonly allOf: readonly Condition<Key>[] }
  | { readonly anyOf: readonly Condition<Key>[] }
  | { readonly not: Condition<Key> };

/** A rule between options. A key holds when a source gave it, and for a flag only when true. */
export type Rule<Key extends string = string> = Settings<{ message: string; exitCode: number }> &
  (
    | { readonly exactlyOne: readonly Condition<Key>[] }
    | { readonly atMostOne: readonly Condition<Key>[] }
    | { readonly atLeastOne: readonly Condition<Key>[] }
    | { readonly allOrNone: readonly Condition<Key>[] }
    | ({ readonly among: readonly Condition<Key>[] } & Bounds<number>)
    | { readonly when: Condition<Key>; readonly requires: Condition<Key> }
  );

interface Syntax {
  /** What a single value given twice does. Default: `"error"`. */
  readonly repeats: "error" | "last";
  /** Lets a unique prefix stand for a long name or a command. */
  readonly abbreviations: boolean;
  /** Matches option and command names in any case. */
  readonly ignoreCase: boolean;
  /** Reads `-xv` as `-x -v`. Default: `true`. */
  readonly clusters: boolean;
  /** What may stand between a name and its value. Default: `["="]`. */
  readonly separators: readonly string[];
  /** Also accepts `/x`, `/name`, `/name:value` and `/?`. */
  readonly slashes: boolean;
  /** Lets every option take the next word, even one that looks like an option. */
  readonly dashValues: boolean;
  /** Ends the options at the first operand, as wrappers such as `valgrind` do. */
  readonly stopAtPositional: boolean;
  /** What becomes of unknown options. Default: `"error"`. */
  readonly unknown: "error" | "collect" | "operand";
  /** Reads `@file` as the words, or the `"lines"`, of that file. */
  readonly argumentFiles: boolean | "lines";
  /** Lets a sibling follow a subcommand. */
  readonly repeatCommands: boolean;
}

type ThemeElement = "heading" | "literal" | "placeholder" | "note" | "error" | "warning" | "tip";
type Style = (text: string) => string;
type Theme = Readonly<Record<ThemeElement, Style>>;
type HelpSection = { readonly id: string; readonly title: string; readonly body: string };
type Example = { readonly command: string; readonly description?: string };

type CommandSettings<O extends Options = Options, C extends Commands = Commands> = Settings<{
  /** The program's name. A subcommand is named by its key in `commands`. */
  name: string;
  /** Adds `-V, --version`. */
  version: Lazy<string>;
  /** What help says about the command. Its parent lists the first line. */
  description: string;
  /** The options and operands, by the keys that their values get. */
  options: O;
  /** The subcommands, by name. A function is called once, when first needed. */
  commands: C;
  /** Other names for this subcommand. */
  aliases: readonly string[];
  /** Leaves this subcommand out of help, tips and completion. */
  hidden: boolean;
  /** Makes using this subcommand add a warning, with this advice if it is text. */
  deprecated: boolean | string;
  /** Default: true for a command with `commands` and no `run`. */
  commandRequired: boolean;
  /** The subcommand to use when none is named. */
  defaultCommand: NoInfer<keyof C & string>;
  /** Rules between the options. */
  rules: readonly Rule<NoInfer<KeyOf<O>>>[];
  /** Returns a message if the values do not fit together. It runs when all else is well. */
  validate: (values: NoInfer<ValuesOf<O>>) => string | undefined;
  /** Runs before the handlers of this command and its subcommands. */
  before: (values: NoInfer<ValuesOf<O>>, context: Context) => unknown;
  /** Runs when this is the last command named. */
  run: (values: NoInfer<ValuesOf<O>>, context: Context) => unknown;
  /** On the root: returns an exit code for an error that it has dealt with. */
  onError: (error: unknown) => unknown;
  /** The dialect, for subcommands too. */
  syntax: Settings<Syntax>;
  /** On the root: the config files to read. */
  config: Settings<{
    /** Later files win, missing ones are skipped, and `~` is the home directory. */
    files: readonly string[];
    /** The key of the option that names one more file, which has to exist. */
    option: NoInfer<KeyOf<O>>;
    /** Reads another format, such as YAML or TOML, into an object. */
    parse: (text: string, path: string) => unknown;
  }>;
  /** Replaces `-h, --help`, for subcommands too. `[]` removes them and the `help` command. */
  helpNames: readonly string[];
  /** Replaces `-V, --version`. */
  versionNames: readonly string[];
  /** Replaces the generated usage line. */
  usage: string | readonly string[];
  /** Text at the top of help. */
  header: string;
  /** Text at the bottom of help. */
  footer: string;
  /** Command lines to show in help. */
  examples: readonly Example[];
  /** What each exit code means, for help. */
  exitCodes: Readonly<Record<number, string>>;
  /** How to style each element when colour is on, for subcommands too. */
  theme: Settings<Theme>;
  /** Reorders, adds or replaces the sections of help. */
  sections: (list: HelpSection[]) => readonly HelpSection[];
  /** Replaces what end users read, for subcommands too. */
  messages: Settings<Messages>;
}>;

/** A command or subcommand. The constructor throws `DefinitionError` for a faulty definition. */
export class CommandLine<O extends Options = None, C extends Commands = None> {
  constructor(settings: CommandSettings<O, C> = {}) {
    register(this as CommandLine, settings as CommandSettings);
  }

  /** Returns the result, or throws `UsageError` or `Exit`. It never prints, prompts or exits. */
  parse(args: readonly string[], host: Host = {}): Result<O, C> {
    return parseAll(new Parse(this, args, host, "parse")) as Result<O, C>;
  }

  /** For scripts: returns the result for the process's arguments, or prints and exits. */
  parseOrExit(): Result<O, C> {
    return parseOrExit(new Parse(this, processArguments(), {}, "parse")) as Result<O, C>;
  }

  /** Parses, prompts, runs the handlers, prints, and returns the exit code. */
  async execute(args: readonly string[], host: Host = {}): Promise<number> {
    return execute(new Parse(this, args, host, "execute"));
  }

  /** Executes the process's arguments, and sets `process.exitCode` unless that gives 0. */
  async main(): Promise<void> {
    return main(new Parse(this, processArguments(), {}, "execute"));
  }

  /** The help text of this command, or of the subcommand at the path `command`. */
  help(settings: Pick<Host, "columns" | "color"> & Settings<{ command: readonly string[] }> = {}): string {
    return renderHelp(commandAt(grammarOf(this), settings.command ?? []), settings);
  }

  /** The whole interface as JSON-ready data. It loads every lazy subcommand. */
  describe(): CommandDescription {
    return describeCommand(grammarOf(this), Infinity);
  }
}

// === Errors ==========================================================================================================
// Sorted by who is at fault: the programmer, the person typing, or nobody.

/** The program's definition is wrong. Nothing in this file catches it. */
export class DefinitionError extends Error {
  override readonly name = "DefinitionError";
}

/** One thing that is wrong with a command line. */
export interface Problem {
  readonly code:
    | "unknown-option"
    | "ambiguous-option"
    | "missing-value"
    | "invalid-value"
    | "repeated-option"
    | "missing-option"
    | "missing-argument"
    | "unexpected-argument"
    | "unknown-command"
    | "missing-command"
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

  constructor(problems: string | readonly Problem[], exitCode = 2) {
    const all = isText(problems) ? [{ code: "rule" as const, message: problems }] : problems;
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

type Reason = (say: Messages) => string;

/** Why a text or a file cannot be used, worded only once the command's language is known. */
class Refusal extends Error {
  readonly reason: Reason;
  readonly suggestion: string | undefined;
  readonly line: number | undefined;

  constructor(reason: Reason, suggestion?: string, line?: number) {
    super(reason(ENGLISH));
    this.reason = reason;
    this.suggestion = suggestion;
    this.line = line;
  }
}

function refuse(reason: Reason, line?: number): never {
  throw new Refusal(reason, undefined, line);
}

function invalid(culprit: string, fault: string): never {
  throw new DefinitionError(`${culprit} ${fault}`);
}

/** Words what a converter or the file system threw, and lets deliberate errors pass. */
function reasonOf(error: unknown, say: Messages): string {
  if (error instanceof DefinitionError || error instanceof Exit) throw error;
  if (error instanceof Refusal) return error.reason(say);
  const known: Record<string, string> = {
    ENOENT: say.notFound,
    ENOTDIR: say.notFound,
    EISDIR: say.isDirectory,
    EACCES: say.noPermission,
    EPERM: say.noPermission,
  };
  return known[errorCode(error)] ?? echo(error instanceof Error ? error.message : String(error), 300);
}

function errorCode(error: unknown): string {
  return isRecord(error) && isText(error["code"]) ? error["code"] : "";
}

/** The result of `work`, or `undefined` if it throws. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

// === Messages ========================================================================================================
// All that an end user reads. Names and input arrive quoted, shortened and escaped. The machinery
// calls the table `say`.

/** Every sentence and heading shown to an end user. The `messages` setting overrides any of them. */
export type Messages = Readonly<typeof ENGLISH>;

const ENGLISH = {
  // Headings and placeholders
  usage: "Usage",
  commands: "Commands",
  arguments: "Arguments",
  options: "Options",
  globalOptions: "Global options",
  examples: "Examples",
  exitCodes: "Exit codes",
  manName: "Name",
  manSynopsis: "Synopsis",
  manDescription: "Description",
  optionsLabel: "options",
  commandLabel: "command",
  keyLabel: "key",

  // Rows of help
  helpOption: "Show this help",
  helpCommand: "Show the help of a command",
  versionOption: "Show the version",
  completionScript: "Print the tab completion script for a shell",
  requiredNote: "required",
  repeatableNote: "repeatable",
  defaultCommandNote: "default",
  deprecatedNote: (advice: string): string => (advice ? `deprecated: ${advice}` : "deprecated"),
  choicesNote: (choices: string): string => `choices: ${choices}`,
  defaultNote: (value: string): string => `default: ${value}`,
  envNote: (variable: string): string => `env: ${variable}`,
  aliasesNote: (aliases: string): string => `also: ${aliases}`,

  // The frame of an error, and warnings
  error: "error",
  warning: "warning",
  tip: "tip",
  tryHelp: (command: string): string => `Try ${command} for more information.`,
  deprecated: (name: string, advice: string): string => `${name} is deprecated${advice && `: ${advice}`}`,
  unknownKey: (key: string, place: string): string => `unknown key ${key} in ${place}`,

  // Problems
  unknownOption: (name: string): string => `unknown option ${name}`,
  unknownInCluster: (name: string, word: string): string => `unknown option ${name} in ${word}`,
  ambiguousOption: (name: string): string => `option ${name} is ambiguous`,
  missingValue: (name: string, count: number): string =>
    `option ${name} needs ${count > 1 ? `${count} values` : "a value"}`,
  invalidValue: (text: string, name: string, reason: string): string => `invalid value ${text} for ${name}: ${reason}`,
  invalidUse: (name: string, reason: string): string => `invalid value for ${name}${reason && `: ${reason}`}`,
  tooFewValues: (name: string, min: number, count: number): string =>
    `too few values for ${name}: expected at least ${min}, got ${count}`,
  tooManyValues: (name: string, max: number, count: number): string =>
    `too many values for ${name}: expected at most ${max}, got ${count}`,
  repeatedOption: (name: string): string => `option ${name} cannot be given more than once`,
  missingOption: (name: string): string => `missing required option ${name}`,
  missingArgument: (name: string): string => `missing argument ${name}`,
  unexpectedArgument: (word: string): string => `unexpected argument ${word}`,
  unknownCommand: (word: string): string => `unknown command ${word}`,
  ambiguousCommand: (word: string): string => `command ${word} is ambiguous`,
  missingCommand: "missing command",
  badFile: (place: string, reason: string): string => `cannot read ${place}: ${reason}`,

  // Rules
  conflict: (names: string): string => `${names} cannot be used together`,
  requires: (name: string, needed: string): string => `${name} requires ${needed}`,
  needsOne: (names: string): string => `one of ${names} is required`,
  needsAtLeast: (count: number, names: string): string =>
    `at least ${count > 1 ? count : "one"} of ${names} must be given`,
  allowsAtMost: (count: number, names: string): string => `at most ${count} of ${names} can be given`,
  and: (list: string, last: string): string => `${list} and ${last}`,
  or: (list: string, last: string): string => `${list} or ${last}`,
  not: (name: string): string => `leaving out ${name}`,

  // Tips
  didYouMean: (names: string): string => `did you mean ${names}?`,
  longDashTip: (word: string): string => `that is a long dash; type ${word}`,
  attachTip: (word: string): string => `if that is its value, write ${word}`,
  operandTip: "to pass an argument that starts with '-', put '--' before it",
  beforeTip: (command: string): string => `put it before ${command}`,
  afterTip: (commands: string): string => `put it after ${commands}`,
  envTip: (variable: string): string => `you can also set ${variable}`,
  commandsTip: (names: string): string => `choose ${names}`,

  // Where a value came from
  fromArgs: "command line",
  fromEnv: (variable: string): string => `environment variable ${variable}`,
  fromConfig: (key: string, place: string): string => `key ${key} in ${place}`,
  fromPrompt: "prompt",
  fromDefault: "default",
  notSet: "not set",
  atLine: (path: string, line: number): string => `${path}, line ${line}`,
  optionColumn: "Option",
  valueColumn: "Value",
  sourceColumn: "Source",

  // Reasons of the value types
  notValid: "it is not valid",
  notInteger: "expected a whole number, such as 42",
  notNumber: (example: string): string => `expected a number, such as ${example}`,
  notBoolean: "expected true or false (or yes/no, on/off, 1/0)",
  notChoice: (choices: string): string => `expected one of ${choices}`,
  notDate: "expected YYYY-MM-DD, such as 2026-03-31 or 2026-03-31T14:30",
  noSuchDate: "there is no such date or time",
  notDuration: "expected a duration with a unit, such as 250ms, 90s or 1h30m",
  notBytes: "expected a size, such as 512, 10kB or 1.5MiB",
  notUrl: "expected an absolute URL, such as https://example.org",
  wrongProtocol: (protocols: string): string => `the protocol must be one of ${protocols}`,
  notRegExp: (detail: string): string => `expected a regular expression (${detail})`,
  notPath: "expected a path",
  notEntry: "expected key=value",
  notSingle: "expected a single value",
  notRecord: "expected a set of keys and values",
  outOfRange: "the number is too large",
  tooSmall: (min: string): string => `must be at least ${min}`,
  tooLarge: (max: string): string => `must be at most ${max}`,
  tooShort: (length: number): string => `the length must be at least ${length}`,
  tooLong: (length: number): string => `the length must be at most ${length}`,
  noMatch: (pattern: string): string => `must match ${pattern}`,
  badQuotes: "a quoted part must end with a quote; double a quote inside it",

  // Reasons of files
  notFound: "no such file or directory",
  isDirectory: "it is a directory",
  notDirectory: "it is not a directory",
  noPermission: "permission denied",
  noFileSystem: "there is no file system here",
  notUnicode: "it is not valid UTF-8 or UTF-16; save it as UTF-8",
  notText: "it is binary, or UTF-16 with no byte-order mark; save it as UTF-8",
  unclosedQuote: "a quote is not closed on its line",
  badLine: "expected 'key = value', '[section]' or a comment",
  badJson: (expected: string): string => `invalid JSON: expected ${expected}`,
  badJsonValue: "invalid JSON: expected a value; text goes in double quotes",
  badJsonText: "invalid JSON: a backslash in text must be doubled, and a tab written as \\t",
  badJsonComma: "invalid JSON: no comma may follow the last entry",
  badJsonComment: "invalid JSON: it allows no comments, and no text before the opening brace",
  badJsonEnd: "invalid JSON: there is more text after the closing brace",
  cycle: "it includes itself",
  tooDeep: (levels: number): string => `it is nested more than ${levels} levels deep`,
  tooManyBytes: (limit: string): string => `the input exceeds the limit of ${limit}`,
  tooManyFiles: (limit: number): string => `the input exceeds the limit of ${limit} files`,
  tooManyEntries: (limit: number): string => `the input exceeds the limit of ${limit} entries`,
};

// === Settings ========================================================================================================
// What each kind of option is, and which settings it accepts. The compiler checks the same, but
// JavaScript callers and definitions built from data have no compiler.

type Test = (value: unknown) => boolean;
type Tests = Readonly<Record<string, Test>>;

const isAnything: Test = () => true;
const isBoolean: Test = (value) => typeof value === "boolean";
const isFunction: Test = (value) => typeof value === "function";
const isText = (value: unknown): value is string => typeof value === "string";
const isWord: Test = (value) => isText(value) && value !== "";
const isTexts = (value: unknown): value is readonly string[] => Array.isArray(value) && value.every(isText);
const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;
const isRecord = (value: unknown): value is Record<string, unknown> => isObject(value) && !Array.isArray(value);
const isCount: Test = (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= 0);
const isOrdered: Test = (value) => !isText(value) && !Number.isNaN(Number(value));
const isOneOf =
  (...allowed: unknown[]): Test =>
  (value) =>
    allowed.includes(value);
const isEither =
  (first: Test, second: Test): Test =>
  (value) =>
    first(value) || second(value);
const isListOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const isArity: Test = (value) => {
  const [min, max] = Array.isArray(value) ? value : [value, value];
  return Number.isInteger(min) && isCount(max) && min >= 0 && max >= Math.max(min, 1);
};
const isType: Test = (value) =>
  isFunction(value) || (isRecord(value) && ("~standard" in value || isFunction(value["parse"])));

const SHOWN: Tests = {
  description: isText,
  label: isText,
  hidden: isBoolean,
  section: isText,
  deprecated: isEither(isBoolean, isText),
};
const VALUED: Tests = {
  ...SHOWN,
  required: isBoolean,
  default: isAnything,
  defaultLabel: isText,
  secret: isBoolean,
};
const NAMED: Tests = { inherited: isBoolean, joined: isBoolean, dashValues: isBoolean };
const SWITCH: Tests = { ...VALUED, ...NAMED, env: isWord };
const TYPED: Tests = { ...VALUED, env: isWord, type: isType, prompt: isWord, complete: isFunction };
const COUNTED: Tests = { min: isCount, max: isCount };
const LISTED: Tests = { default: isEither(Array.isArray, isFunction) };

/** How the items of an option, one for each flag, word or record, make up its value. */
interface Shape {
  gather(items: readonly unknown[]): unknown;
  spread(value: unknown): readonly unknown[];
}

const ONE: Shape = {
  gather: (items) => items[items.length - 1],
  spread: (value) => (value === undefined ? [] : [value]),
};
const SUM: Shape = {
  gather: (items) => items.reduce((sum: number, item) => sum + Number(item), 0),
  spread: ONE.spread,
};
const LIST: Shape = {
  gather: (items) => items.slice(),
  spread: (value) => (value ?? []) as unknown[],
};
const MAP: Shape = {
  gather: (items) => new Map(items as [string, unknown][]),
  spread: (value) => (value instanceof Map ? [...value] : Object.entries(value ?? {})),
};

type KindName =
  "flag" | "count" | "value" | "list" | "map" | "positional" | "variadic" | "rest" | "group" | "custom" | "action";

interface Kind {
  /** What it takes from the command line, after its name if it has one. */
  readonly takes: "nothing" | "values" | "words" | "operands" | "members";
  readonly shape: Shape;
  readonly settings: Tests;
}

const KINDS: Readonly<Record<KindName, Kind>> = {
  flag: {
    takes: "nothing",
    shape: ONE,
    settings: { ...SWITCH, negatable: isEither(isBoolean, isTexts) },
  },
  count: { takes: "nothing", shape: SUM, settings: SWITCH },
  value: {
    takes: "values",
    shape: ONE,
    settings: { ...TYPED, ...NAMED, implied: isAnything, separate: isBoolean },
  },
  list: {
    takes: "values",
    shape: LIST,
    settings: { ...TYPED, ...NAMED, ...LISTED, ...COUNTED, split: isWord, arity: isArity },
  },
  map: {
    takes: "values",
    shape: MAP,
    settings: { ...TYPED, ...NAMED, default: isEither(isRecord, isFunction), split: isWord, implied: isAnything },
  },
  positional: { takes: "operands", shape: ONE, settings: TYPED },
  variadic: { takes: "operands", shape: LIST, settings: { ...TYPED, ...LISTED, ...COUNTED } },
  rest: {
    takes: "operands",
    shape: LIST,
    settings: { ...VALUED, ...LISTED, env: isWord, complete: isFunction },
  },
  group: {
    takes: "members",
    shape: LIST,
    settings: { ...VALUED, ...LISTED, ...COUNTED, inherited: isBoolean, rules: Array.isArray },
  },
  custom: {
    takes: "words",
    shape: LIST,
    settings: { ...VALUED, ...NAMED, ...LISTED, complete: isFunction, consume: isFunction },
  },
  action: {
    takes: "nothing",
    shape: ONE,
    settings: { ...SHOWN, inherited: isBoolean, complete: isFunction, run: isFunction },
  },
};

const COMMAND_SETTINGS: Tests = {
  name: isWord,
  version: isEither(isText, isFunction),
  description: isText,
  options: isRecord,
  commands: isRecord,
  aliases: isTexts,
  hidden: isBoolean,
  deprecated: isEither(isBoolean, isText),
  commandRequired: isBoolean,
  defaultCommand: isText,
  rules: Array.isArray,
  validate: isFunction,
  before: isFunction,
  run: isFunction,
  onError: isFunction,
  syntax: isRecord,
  config: isRecord,
  helpNames: isTexts,
  versionNames: isTexts,
  usage: isEither(isText, isTexts),
  header: isText,
  footer: isText,
  examples: isListOf((example) => isRecord(example) && isText(example["command"])),
  exitCodes: (codes) => isRecord(codes) && isTexts(Object.values(codes)),
  theme: isRecord,
  sections: isFunction,
  messages: isRecord,
};

const DEFAULT_SYNTAX: Syntax = {
  repeats: "error",
  abbreviations: false,
  ignoreCase: false,
  clusters: true,
  separators: ["="],
  slashes: false,
  dashValues: false,
  stopAtPositional: false,
  unknown: "error",
  argumentFiles: false,
  repeatCommands: false,
};

const SYNTAX_CHOICES: Tests = {
  repeats: isOneOf("error", "last"),
  separators: isListOf(isWord),
  unknown: isOneOf("error", "collect", "operand"),
  argumentFiles: isOneOf(false, true, "lines"),
};

/** Checks settings against the tests for them, and returns a copy without the undefined ones. */
function check<T extends object>(owner: string, settings: T, tests: Tests): T {
  if (!isRecord(settings)) invalid(owner, "needs its settings as an object");
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(settings)) {
    const value = settings[name];
    if (!Object.hasOwn(tests, name)) {
      const near = closest(name, Object.keys(tests));
      invalid(owner, `has an unknown setting '${name}'${near ? `; did you mean '${near}'?` : ""}`);
    }
    if (value === undefined) continue;
    if (!tests[name]?.(value)) invalid(owner, `has an invalid '${name}'`);
    copy[name] = Array.isArray(value) ? Object.freeze([...value]) : value;
  }
  return copy as T;
}

/** A table with some entries replaced by others of the same type, or that pass their own test. */
function overridden<T extends object>(owner: string, table: T, changes?: Settings<T>, own?: Tests): T {
  if (!changes) return table;
  const sameType = Object.entries(table).map(([name, entry]): [string, Test] => [
    name,
    (value) => typeof value === typeof entry,
  ]);
  return { ...table, ...check(owner, changes, { ...Object.fromEntries(sameType), ...own }) };
}

function checkOrder<T>(owner: string, min: T | undefined, max: T | undefined): void {
  if (min != null && max != null && min > max) invalid(owner, "has its min above its max");
}

function checkNames(owner: string, names: readonly unknown[]): void {
  if (names.length === 0) invalid(owner, "has no name");
  for (let index = 0; index < names.length; index++) {
    const name = names[index];
    if (!isText(name) || name === "--" || !/^[-+/][^\s=]+$/.test(name)) {
      invalid(owner, `has the malformed name '${name}'; write it as -v, --verbose, +x or /Fo`);
    }
    if (names.indexOf(name) < index) invalid(owner, `has the name '${name}' twice`);
  }
}

/** The settings of a new option, once they are found to be sound together. */
function checkedSettings({ kind, names }: Option, given: object, members?: Options): AnySettings {
  const { takes, settings: tests } = KINDS[kind];
  const owner = names.length > 0 ? `Option.${kind}('${names[0]}')` : `Option.${kind}`;
  if (takes !== "operands" && takes !== "members") checkNames(owner, names);
  const settings = check<AnySettings>(owner, given, tests);
  const { type, negatable, implied, min, max } = settings;
  checkOrder(owner, min, max);
  if (negatable) checkNames(`${owner}, as a negatable flag,`, offNamesOf(names, negatable));
  if (settings.required && settings.default !== undefined) invalid(owner, "is required and has a default");
  if (kind === "value" && settings.prompt && implied !== undefined) invalid(owner, "has both prompt and implied");
  if (settings.separate && implied === undefined) invalid(owner, "has separate without implied");
  if (kind === "custom" && !settings.consume) invalid(owner, "needs consume");
  if (kind === "action" && !settings.run) invalid(owner, "needs run");
  if (type === Boolean) invalid(owner, "has type Boolean, which reads 'false' as true; use Type.boolean()");
  if (isFunction(type) && Object.values<unknown>(Type).includes(type)) {
    invalid(owner, "has an uncalled type; write it as Type.integer()");
  }
  return kind === "group" ? { ...settings, members: checkedMembers(members, settings) } : settings;
}

function offNamesOf(names: readonly string[], negatable: Option["negatable"]): readonly string[] {
  if (negatable !== true) return negatable || [];
  return names.filter((name) => name.startsWith("--")).map((name) => `--no-${name.slice(2)}`);
}

function checkedOptions(options: Options = {}): Options {
  const copy = { ...options };
  for (const key of Object.keys(copy)) {
    if (!(copy[key] instanceof Option)) invalid(`option '${key}'`, "is not an Option");
  }
  return copy;
}

function checkedMembers(given: Options = {}, { rules, inherited }: AnySettings): Options {
  const members = checkedOptions(given);
  const [first = invalid("Option.group", "has no members")] = Object.values(members);
  for (const [key, { kind, names, ...member }] of Object.entries(members)) {
    const owner = `group member '${key}'`;
    if (kind === "action" || (names.length === 0 && kind !== "positional")) invalid(owner, `cannot be Option.${kind}`);
    if (member.inherited || member.prompt) invalid(owner, "cannot be inherited or have a prompt");
    if ((kind === "positional") !== (first.kind === "positional")) invalid(owner, "mixes named and positional members");
    if (kind === "positional" && inherited) invalid(owner, "is positional, so its group cannot be inherited");
  }
  for (const rule of rules ?? []) compileRule(rule, members);
  return Object.freeze(members);
}

// === Registration ====================================================================================================
// From a definition to the tables that a parse reads. A command has one `Grammar` on its own and one under each
// parent, since the dialect and the inherited options come from above.

/** An option in its place: under a key, in a command or a group. */
interface Slot {
  readonly key: string;
  readonly option: Option;
  readonly kind: Kind;
  readonly type: ValueType<unknown>;
  /** Its position in its command's or group's slots. */
  readonly index: number;
  /** For an inherited option, the parent's slot, whose value it shares. */
  readonly shares: Slot | undefined;
  /** Whether it has a key in `values`. Actions and unlisted inherited options have none. */
  readonly listed: boolean;
  readonly positional: boolean;
  readonly required: boolean;
  /** Whether it, its group or one of its members is secret. */
  readonly secret: boolean;
  /** The words that it takes: per occurrence if it is named, in all if it is positional. */
  readonly minWords: number;
  readonly maxWords: number;
  readonly members: Layout | undefined;
}

/** Options whose values make up one object: those of a command, or of a group's record. */
interface Layout {
  readonly slots: readonly Slot[];
  readonly rules: readonly CompiledRule[];
}

/** One way to name an option. */
interface Spelling {
  readonly name: string;
  readonly slot: Slot;
  /** Whether this name turns a flag off. */
  readonly off: boolean;
  readonly group: Slot | undefined;
  /** Whether a value follows this name directly and verbatim. */
  readonly joined: boolean;
}

interface Definition {
  readonly cli: CommandLine;
  readonly settings: CommandSettings;
  readonly options: Options;
  readonly rules: readonly CompiledRule[];
  /** The subcommands. A lazy one, once called, is replaced by a function that remembers the result. */
  readonly commands: Record<string, unknown>;
}

/** A command in its place. Only this section changes one. */
class Grammar implements Layout {
  readonly definition: Definition;
  readonly settings: CommandSettings;
  readonly rules: readonly CompiledRule[];
  readonly givenName: string | undefined;
  readonly parent: Grammar | undefined;
  readonly depth: number;
  readonly syntax: Syntax;
  readonly say: Messages;
  readonly theme: Theme;
  readonly helpNames: readonly string[];
  readonly slots: Slot[] = [];
  help: Slot | undefined;
  /** The option names, folded as the dialect asks. */
  readonly names = new Map<string, Spelling>();
  longestName = 0;
  /** The joined names that take a value, longest first. */
  readonly joined: Spelling[] = [];
  readonly positionals: Slot[] = [];
  rest: Slot | undefined;
  requiredOperands = 0;
  maxOperands = 0;
  /** The key for each folded command name, and for each alias of the subcommands loaded so far. */
  readonly commandKeys = new Map<string, string>();
  readonly children = new Map<string, Grammar>();

  constructor(definition: Definition, name: string | undefined, parent?: Grammar) {
    const { settings } = definition;
    this.definition = definition;
    this.settings = settings;
    this.rules = definition.rules;
    this.givenName = name;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.syntax = overridden("syntax", parent?.syntax ?? DEFAULT_SYNTAX, settings.syntax, SYNTAX_CHOICES);
    this.say = overridden("messages", parent?.say ?? ENGLISH, settings.messages);
    this.theme = overridden("theme", parent?.theme ?? DEFAULT_THEME, settings.theme);
    this.helpNames = settings.helpNames ?? parent?.helpNames ?? ["-h", "--help"];
    addOptions(this);
    addBuiltIns(this);
    for (const key of Object.keys(definition.commands)) addCommandName(this, key, key);
    for (const [key, command] of Object.entries(definition.commands)) if (!isFunction(command)) childOf(this, key);
  }

  /** The script's name is looked up late, since most commands with no name are subcommands and never need it. */
  get name(): string {
    return this.givenName ?? programName();
  }
}

/** Where a `CommandLine` keeps its own grammar, out of its users' sight. */
const GRAMMAR = Symbol();

function register(cli: CommandLine, given: CommandSettings): void {
  const owner = given?.name ? `command '${given.name}'` : "a command";
  const settings = check(owner, given, COMMAND_SETTINGS);
  const { name, defaultCommand, config, helpNames, versionNames } = settings;
  const options = checkedOptions(settings.options);
  const commands = { ...settings.commands };
  for (const names of [helpNames, versionNames]) if (names?.length) checkNames(owner, names);
  if (defaultCommand !== undefined && !Object.hasOwn(commands, defaultCommand)) {
    invalid(owner, `has the unknown defaultCommand '${defaultCommand}'`);
  }
  const option = config && check("config", config, { files: isTexts, option: isText, parse: isFunction }).option;
  if (option !== undefined && !["value", "list", "positional", "variadic"].includes(options[option]?.kind ?? "")) {
    invalid("config", `names '${option}', which is not the key of an option with a value`);
  }
  const rules = settings.rules?.map((rule) => compileRule(rule, options)) ?? [];
  Object.defineProperty(cli, GRAMMAR, { value: new Grammar({ cli, settings, options, rules, commands }, name) });
}

function grammarOf(cli: unknown, culprit = "the command"): Grammar {
  return (cli as { [GRAMMAR]?: Grammar } | undefined)?.[GRAMMAR] ?? invalid(culprit, "is not a CommandLine");
}

/** Adds a command's own options in declaration order, then the inherited ones that it does not list. */
function addOptions(grammar: Grammar): void {
  const { slots, parent, definition } = grammar;
  const inherited = parent?.slots.filter((slot) => slot.option.inherited) ?? [];
  for (const key of Object.keys(definition.options)) {
    const option = definition.options[key] as Option;
    const shares = inherited.find((slot) => slot.option === option);
    addSlot(grammar, makeSlot(key, option, slots.length, shares));
  }
  for (const shares of inherited) {
    const isListed = slots.some((slot) => slot.shares === shares);
    if (!isListed) addSlot(grammar, { ...shares, index: slots.length, shares, listed: false });
  }
}

function makeSlot(key: string, option: Option, index: number, shares?: Slot, inSecret?: boolean): Slot {
  const kind = KINDS[option.kind];
  const members = option.members && membersOf(option, option.members);
  const positional = members?.slots[0]?.positional ?? kind.takes === "operands";
  const isNeeded = kind === KINDS.positional ? option.required !== false : (option.min ?? 0) > 0;
  const required = option.required || (isNeeded && option.default === undefined);
  const secret = Boolean(inSecret || option.secret || members?.slots.some((member) => member.secret));
  const [minWords, maxWords] = positional ? operandRange(option, required, members) : valueRange(option);
  const type = valueTypeOf(option.type, key);
  const listed = kind !== KINDS.action;
  return { key, option, kind, type, index, shares, listed, positional, required, secret, minWords, maxWords, members };
}

function membersOf({ rules = [], secret }: Option, members: Options): Layout {
  return {
    slots: Object.entries(members).map(([key, member], index) => makeSlot(key, member, index, undefined, secret)),
    rules: rules.map((rule) => compileRule(rule, members)),
  };
}

type Range = readonly [min: number, max: number];

function operandRange({ kind, min = 0, max = Infinity }: Option, required: boolean, members?: Layout): Range {
  const perItem = members?.slots.length ?? 1;
  return [Math.max(min, Number(required)) * perItem, kind === "positional" ? 1 : max * perItem];
}

function valueRange({ kind, arity = 1, implied, separate }: Option): Range {
  if (KINDS[kind].takes !== "values") return [0, 0];
  if (kind === "value" && implied !== undefined) return [0, separate ? 1 : 0];
  return typeof arity === "number" ? [arity, arity] : arity;
}

function addSlot(grammar: Grammar, slot: Slot): void {
  const isRest = slot.kind === KINDS.rest;
  grammar.slots.push(slot);
  if (!slot.positional) {
    for (const member of slot.members?.slots ?? [slot]) addNames(grammar, member, slot.members && slot);
    return;
  }
  const isVariadic = ({ kind }: Slot): boolean => kind.shape === LIST;
  const rival = isRest ? grammar.rest : isVariadic(slot) && grammar.positionals.find(isVariadic);
  if (rival) invalid(`options '${rival.key}' and '${slot.key}'`, `are both ${isRest ? "rest" : "variadic"}`);
  if (isRest) {
    grammar.rest = slot;
    return;
  }
  grammar.positionals.push(slot);
  grammar.requiredOperands += slot.required ? slot.minWords : 0;
  grammar.maxOperands += slot.maxWords;
}

function addNames(grammar: Grammar, slot: Slot, group?: Slot): void {
  const { names, negatable, joined = false } = slot.option;
  const all = negatable ? [...names, ...offNamesOf(names, negatable)] : names;
  for (let index = 0; index < all.length; index++) {
    const name = all[index] as string;
    const off = index >= names.length;
    addName(grammar, spell(name, slot, off, group, joined && !name.startsWith("--")));
    if (grammar.syntax.slashes) addName(grammar, spell(name.replace(/^--?/, "/"), slot, off, group));
  }
}

function spell(name: string, slot: Slot, off = false, group?: Slot, joined = false): Spelling {
  return { name, slot, off, group, joined };
}

function addName(grammar: Grammar, spelling: Spelling): void {
  const { name, slot, off } = spelling;
  const folded = fold(name, grammar);
  const other = grammar.names.get(folded);
  if (other) {
    // The `/` forms of one option's names may coincide, and those of help and version give way.
    const isBuiltIn = !(slot.option instanceof Option);
    const isHarmless = name[0] === "/" && other.off === off && (other.slot === slot || isBuiltIn);
    if (!isHarmless) invalid(`options '${other.slot.key}' and '${slot.key}'`, `both have the name '${name}'`);
    return;
  }
  grammar.names.set(folded, spelling);
  grammar.longestName = Math.max(grammar.longestName, folded.length);
  if (!spelling.joined || slot.kind.takes === "nothing") return;
  grammar.joined.push(spelling);
  grammar.joined.sort((a, b) => b.name.length - a.name.length);
}

function fold(name: string, { syntax }: Grammar): string {
  return syntax.ignoreCase ? name.toLowerCase() : name;
}

/** Adds the help and version actions, under those of their names that the program leaves free. */
function addBuiltIns(grammar: Grammar): void {
  const { slots, settings, say, helpNames, syntax } = grammar;
  const add = (key: string, wanted: readonly string[], description: string, run?: () => string): Slot | undefined => {
    const names = wanted.filter((name) => !lookUp(grammar, name));
    if (names.length === 0) return undefined;
    addSlot(grammar, makeSlot(key, { kind: "action", names, description, run }, slots.length));
    return slots.at(-1);
  };
  // Help has no `run`, since its text depends on the words after it.
  grammar.help = add("help", syntax.slashes && helpNames.length > 0 ? [...helpNames, "/?"] : helpNames, say.helpOption);
  const { version, versionNames = ["-V", "--version"] } = settings;
  if (version) add("version", versionNames, say.versionOption, () => `${grammar.name} ${called(version)}`);
}

function called<T>(value: Lazy<T>): T {
  return typeof value === "function" ? (value as () => T)() : value;
}

function addCommandName(grammar: Grammar, name: string, key: string): void {
  if (!/^[^\s-]\S*$/.test(name)) invalid(`command '${key}'`, `has the malformed name '${name}'`);
  const other = grammar.commandKeys.get(fold(name, grammar));
  if (other) invalid(`commands '${other}' and '${key}'`, `both have the name '${name}'`);
  grammar.commandKeys.set(fold(name, grammar), key);
}

/** A subcommand's grammar. The first call loads and checks the command. */
function childOf(parent: Grammar, key: string): Grammar {
  const known = parent.children.get(key);
  if (known) return known;
  const { commands } = parent.definition;
  const command = called(commands[key]);
  if (isFunction(commands[key])) commands[key] = () => command;
  const child = new Grammar(grammarOf(command, `command '${key}'`).definition, key, parent);
  for (const alias of child.settings.aliases ?? []) addCommandName(parent, alias, key);
  parent.children.set(key, child);
  return child;
}

function childrenOf(grammar: Grammar): Grammar[] {
  return Object.keys(grammar.definition.commands).map((key) => childOf(grammar, key));
}

/** The chain from the root down to a grammar or a visit. */
function pathTo<T extends { readonly parent: T | undefined }>(last: T): T[] {
  return last.parent ? [...pathTo(last.parent), last] : [last];
}

/** Whether a command is among its own ancestors, as a lazy one can be. */
function isRecursive(grammar: Grammar): boolean {
  return pathTo(grammar).some((one) => one !== grammar && one.definition === grammar.definition);
}

function needsCommand({ settings, commandKeys }: Grammar): boolean {
  return commandKeys.size > 0 && !settings.defaultCommand && (settings.commandRequired ?? !settings.run);
}

/** A rule in the one shape that is evaluated: so many of these conditions hold. */
interface CompiledRule extends Settings<{ message: string; exitCode: number }> {
  readonly form: string;
  /** For `when`, the trigger and then the requirement. */
  readonly conditions: readonly Condition[];
  readonly min: number;
  readonly max: number;
}

/** For each form of rule: how many of its conditions may hold, and its other settings. */
const RULE_FORMS: Readonly<Record<string, readonly [min: number, max: number, more?: Tests]>> = {
  exactlyOne: [1, 1],
  atMostOne: [0, 1],
  atLeastOne: [1, Infinity],
  allOrNone: [0, Infinity],
  among: [0, Infinity, COUNTED],
  when: [0, Infinity, { when: isAnything, requires: isAnything }],
};

function compileRule(rule: Rule, options: Options): CompiledRule {
  const [form, [min, max, more]] =
    Object.entries(RULE_FORMS).find(([form]) => isRecord(rule) && form in rule) ??
    invalid("a rule", `needs one of ${Object.keys(RULE_FORMS).join(", ")}`);
  const owner = `rule '${form}'`;
  const tests = { [form]: Array.isArray, message: isText, exitCode: Number.isInteger, ...more };
  const given: Record<string, unknown> = check(owner, rule, tests);
  const conditions = (form === "when" ? [given[form], given["requires"]] : given[form]) as Condition[];
  for (const key of keysIn({ allOf: conditions })) {
    const isKnown = Object.hasOwn(options, key) && options[key]?.kind !== "action";
    if (!isKnown) invalid(owner, `names the unknown key '${key}'`);
  }
  const compiled = { form, conditions, min, max, ...given };
  checkOrder(owner, compiled.min, Math.min(compiled.max, conditions.length));
  return compiled;
}

function keysIn(condition: Condition): string[] {
  if (isText(condition)) return [condition];
  const [[operator, operand] = [], extra] = Object.entries(condition ?? {});
  if (operator === "not" && !extra) return keysIn(operand);
  const isList = (operator === "allOf" || operator === "anyOf") && Array.isArray(operand);
  if (isList && !extra && operand.length > 0) return operand.flatMap(keysIn);
  return invalid("a rule", "needs conditions: keys, { allOf: [...] }, { anyOf: [...] } or { not }");
}

// === Matching ========================================================================================================
// What one word means in a grammar. Nothing here has state.

/** The options in a word: one, or several if they are a cluster or the word is ambiguous. */
interface Match {
  readonly spellings: readonly Spelling[];
  /** The value that the word holds for its last option. */
  readonly attached: string | undefined;
  readonly ambiguous?: boolean;
  /** The name at which a cluster stops being one. */
  readonly stranger?: string;
}

const LONG_DASHES = /^[\u2010-\u2015\u2212][-\u2010-\u2015\u2212]?/;

/** Whether a word starts with `-`, `+`, `/` or a pasted dash. Most operands stop here. */
function hasOptionPrefix(word: string): boolean {
  if (word.length < 2) return false;
  const first = word.charCodeAt(0);
  return first === 45 || first === 43 || first === 47 || (first > 0x2000 && LONG_DASHES.test(word));
}

function withoutPrefix(name: string): string {
  return name.replace(/^[-+/]+/, "");
}

/** Whether a word is kept from being an option's separate value. */
function looksLikeOption(grammar: Grammar, word: string): boolean {
  if (!hasOptionPrefix(word)) return false;
  return lookUp(grammar, word) !== undefined || /^-(?!\.?\d|[^=\s]*\s)/.test(word);
}

function isNegativeOperand(grammar: Grammar, word: string): boolean {
  const digit = /^-\.?(\d)/.exec(word)?.[1];
  return digit !== undefined && !grammar.names.has(`-${digit}`);
}

function lookUp(grammar: Grammar, name: string): Spelling | undefined {
  return name.length > grammar.longestName ? undefined : grammar.names.get(fold(name, grammar));
}

function matchOption(grammar: Grammar, word: string): Match | undefined {
  const exact = lookUp(grammar, word);
  return exact ? { spellings: [exact], attached: undefined } : matchCompound(grammar, word);
}

/** Matches a word that is not just a name. */
function matchCompound(grammar: Grammar, word: string): Match | undefined {
  const match =
    matchSeparated(grammar, word) ??
    matchAbbreviation(grammar, word) ??
    matchJoined(grammar, word) ??
    readCluster(grammar, word);
  return match?.stranger ? undefined : match;
}

function separatorsFor({ syntax }: Grammar, word: string): readonly string[] {
  return syntax.slashes && word[0] === "/" ? [":", ...syntax.separators] : syntax.separators;
}

/** A name, a separator and a value. A name may hold a separator such as `:`; the longest wins. */
function matchSeparated(grammar: Grammar, word: string): Match | undefined {
  const separators = separatorsFor(grammar, word);
  for (let end = Math.min(word.length - 1, grammar.longestName); end > 1; end--) {
    const separator = separatorAt(word, end, separators);
    const spelling = separator && lookUp(grammar, word.slice(0, end));
    if (spelling && !spelling.joined) return { spellings: [spelling], attached: word.slice(end + separator.length) };
  }
  return undefined;
}

function separatorAt(word: string, at: number, separators: readonly string[]): string | undefined {
  for (const separator of separators) if (word[at] === separator[0] && word.startsWith(separator, at)) return separator;
  return undefined;
}

/** Splits a word at its first separator, whether or not a name comes before it. */
function splitAtSeparator(grammar: Grammar, word: string): [name: string, value?: string] {
  let parts: [string, string?] = [word];
  for (const separator of separatorsFor(grammar, word)) {
    const at = parts[0].indexOf(separator, 2);
    if (at > 0) parts = [word.slice(0, at), word.slice(at + separator.length)];
  }
  return parts;
}

function matchAbbreviation(grammar: Grammar, word: string): Match | undefined {
  if (!grammar.syntax.abbreviations || isNegativeOperand(grammar, word)) return undefined;
  const [typed, attached] = splitAtSeparator(grammar, word);
  if (typed === "--" || lookUp(grammar, typed)) return undefined;
  const start = fold(typed, grammar);
  const spellings: Spelling[] = [];
  for (const [name, spelling] of grammar.names) {
    // Two names of one option, such as --color and --colour, are no ambiguity.
    const isSame = ({ slot, off }: Spelling): boolean => slot === spelling.slot && off === spelling.off;
    if (name.startsWith(start) && !spellings.some(isSame)) spellings.push(spelling);
  }
  return spellings.length > 0 ? { spellings, attached, ambiguous: spellings.length > 1 } : undefined;
}

function matchJoined(grammar: Grammar, word: string): Match | undefined {
  const spelling = grammar.joined.find(({ name }) => fold(word.slice(0, name.length), grammar) === fold(name, grammar));
  return spelling && { spellings: [spelling], attached: word.slice(spelling.name.length) };
}

/** Reads one-character names up to the first that takes a value, or up to an unknown one. */
function readCluster(grammar: Grammar, word: string): Match | undefined {
  const { clusters, separators } = grammar.syntax;
  if (!clusters || word[0] === "/") return undefined;
  const spellings: Spelling[] = [];
  for (let at = 1; ; ) {
    const end = at + ((word.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
    const name = word[0] + word.slice(at, end);
    const spelling = lookUp(grammar, name);
    if (!spelling) return { spellings, attached: undefined, stranger: name };
    spellings.push(spelling);
    if (end === word.length) return { spellings, attached: undefined };
    const separator = (!spelling.joined && separatorAt(word, end, separators)) || "";
    if (separator || spelling.slot.kind.takes !== "nothing") {
      return { spellings, attached: word.slice(end + separator.length) };
    }
    at = end;
  }
}

/** The option that a word would be without its pasted long dash. */
function withPlainDash(grammar: Grammar, word: string): string | undefined {
  const bare = word.replace(LONG_DASHES, "");
  if (bare === word || bare === "") return undefined;
  const forms = /^.(=|$)/.test(bare) ? [`-${bare}`, `--${bare}`] : [`--${bare}`, `-${bare}`];
  return forms.find((form) => matchOption(grammar, form));
}

/** The subcommands that a word can name. Lazy ones load only if it is not a command's own name. */
function matchCommand(grammar: Grammar, word: string): Grammar[] {
  const { commandKeys, syntax } = grammar;
  const typed = fold(word, grammar);
  if (!commandKeys.has(typed)) childrenOf(grammar);
  const key = commandKeys.get(typed);
  if (key) return [childOf(grammar, key)];
  if (!syntax.abbreviations || word === "" || isHelpCommand(grammar, word)) return [];
  const keys = [...commandKeys].filter(([name]) => name.startsWith(typed)).map(([, key]) => key);
  return [...new Set(keys)].map((key) => childOf(grammar, key));
}

function isHelpCommand(grammar: Grammar, word = "help"): boolean {
  const { commandKeys, helpNames } = grammar;
  return commandKeys.size > 0 && helpNames.length > 0 && !commandKeys.has("help") && fold(word, grammar) === "help";
}

function commandAt(root: Grammar, path: readonly string[]): Grammar {
  return path.reduce((grammar, word) => {
    const [child, other] = matchCommand(grammar, word);
    if (child && !other) return child;
    throw new UsageError([{ code: "unknown-command", message: grammar.say.unknownCommand(quote(word)) }]);
  }, root);
}

// === Parse state =====================================================================================================
// What one call knows. Each phase adds to it, and problems collect here so that all come at once.

/** Where the text for an option came from. Of two origins, the one of higher rank wins. */
interface Origin {
  readonly source: Exclude<Source, "default">;
  readonly rank: number;
  readonly path?: string;
}

// Config files rank from 1 upwards, in the order in which they are read.
const FROM_ARGS: Origin = { source: "args", rank: 2e9 };
const FROM_ENV: Origin = { source: "env", rank: 1e9 };
const FROM_PROMPT: Origin = { source: "prompt", rank: 0 };

/** One mention of an option, with its text not yet converted. */
interface Token {
  /** The name as typed, or the variable or config key. */
  readonly spelling: Spelling;
  /** `undefined` for a bare name. */
  text: string | undefined;
  /** Its place among the words, or its line in a config file; 0 if it has neither. */
  readonly position: number;
  /** How many items it gave. */
  yields: number;
  /** What `consume` returned. */
  result?: unknown;
}

/** All that is known about one option. An inherited option has one cell for the whole path. */
interface Cell {
  readonly slot: Slot;
  origin: Origin | undefined;
  tokens: Token[] | undefined;
  /** A positional's words. There may be millions, so they get no tokens. */
  operands: readonly string[] | undefined;
  records: Scope[] | undefined;
  /** The converted values; `undefined` until then. */
  items: readonly unknown[] | undefined;
  /** Whether a problem with it has been reported. */
  failed: boolean;
  /** `UNSETTLED` until it is first needed, so that a default is computed once at most. */
  value: unknown;
}

const UNSETTLED = Symbol();

/** The cells of one command or record. */
interface Scope {
  readonly layout: Layout;
  readonly cells: readonly Cell[];
}

/** One command on the command line. */
class Visit implements Scope {
  readonly layout: Grammar;
  readonly cells: readonly Cell[];
  readonly parent: Visit | undefined;
  readonly children: Visit[] = [];
  /** Whether it is a default command that no word named. */
  implicit = false;
  /** The position of its first word. */
  start = 1;
  /** Where its operands start among those of the parse. */
  firstOperand = 0;
  operandCount = 0;
  /** The number of operands that come before those of `Option.rest`. */
  restFrom: number;
  /** The first operand that there was no room for. */
  spare: string | undefined;
  readonly unknown: string[] = [];
  values: Record<string, unknown> = {};

  constructor(grammar: Grammar, parent?: Visit) {
    this.layout = grammar;
    this.cells = grammar.slots.map((slot) => (parent && slot.shares ? cellOf(parent, slot.shares) : makeCell(slot)));
    this.parent = parent;
    this.restFrom = grammar.maxOperands;
  }
}

class Parse {
  /** Only `execute` prompts. `complete` and `verify` read no files, run no actions and ask for no command. */
  readonly purpose: "parse" | "execute" | "complete" | "verify";
  readonly host: Host;
  readonly words: WordStream;
  /** The operands of all commands. Growing this list word by word would be half the cost of a long line. */
  readonly operands: string[];
  readonly root: Visit;
  readonly visits: Visit[];
  /** The command being scanned, checked or run. */
  visit: Visit;
  /** What has ended the options: `--`, or an operand under `stopAtPositional`. */
  optionsEnd: "dashes" | "operand" | undefined;
  position = 1;
  /** The option that the words ran out on, which completion then offers values for. */
  awaiting: { readonly slot: Slot; readonly needed: boolean } | undefined;
  action: { readonly spelling: Spelling; readonly attached: string | undefined } | undefined;
  helpAsked = false;
  /** After an unknown command: only help is recognised. */
  lost = false;
  /** After an unknown option, whose values would pass for operands and commands. */
  operandsInDoubt = false;
  /** Some input went unread, so what seems to be missing may not be. */
  incomplete = false;
  budget: Budget | undefined;
  readonly problems: Problem[] = [];
  warnings: string[] = [];
  /** The command whose usage line goes with the problems. */
  blamed: Grammar | undefined;
  exitCode: number | undefined;

  constructor(cli: unknown, args: readonly string[], host: Host, purpose: Parse["purpose"]) {
    this.purpose = purpose;
    this.host = host;
    this.words = new WordStream(args);
    this.operands = new Array(args.length);
    this.root = this.visit = new Visit(grammarOf(cli));
    this.visits = [this.root];
  }

  get say(): Messages {
    return this.visit.layout.say;
  }
}

function makeCell(slot: Slot, origin?: Origin): Cell {
  const none = undefined;
  return { slot, origin, tokens: none, operands: none, records: none, items: none, failed: false, value: UNSETTLED };
}

function cellOf(scope: Scope, slot: Slot): Cell {
  return scope.cells[slot.index] as Cell;
}

function slotWithKey({ slots }: Layout, key: string): Slot {
  return slots.find((slot) => slot.listed && slot.key === key) ?? invalid(`'${key}'`, "is not the key of an option");
}

function cellWithKey(scope: Scope, key: string): Cell {
  return cellOf(scope, slotWithKey(scope.layout, key));
}

function rankOf({ origin }: Cell): number {
  return origin?.rank ?? 0;
}

/** Forgets what a weaker source gave. With no origin, the option is as if absent. */
function reset(cell: Cell, origin?: Origin): void {
  Object.assign(cell, makeCell(cell.slot, origin));
}

function addToken(cell: Cell, origin: Origin, spelling: Spelling, text: string | undefined, position = 0): Token {
  const token = { spelling, text, position, yields: 1 };
  cell.origin = origin;
  if (cell.tokens) cell.tokens.push(token);
  else cell.tokens = [token];
  return token;
}

function addRecord(group: Cell, layout: Layout): Scope {
  const record = { layout, cells: layout.slots.map((slot) => makeCell(slot)) };
  group.records ??= [];
  group.records.push(record);
  return record;
}

const MAX_PROBLEMS = 20;

/** Whether further problems would be dropped. Work that only serves them, such as tips, can stop then. */
function isFull(parse: Parse): boolean {
  return parse.problems.length >= MAX_PROBLEMS;
}

function report(parse: Parse, code: Problem["code"], message: string, slot?: Slot, tip?: string | false): void {
  if (isFull(parse)) return;
  parse.problems.push({ code, message, ...(slot && { key: slot.key }), ...(tip && { tip }) });
  parse.blamed ??= parse.visit.layout;
}

function warn({ warnings }: Parse, warning: string): void {
  if (warnings.length < MAX_PROBLEMS && !warnings.includes(warning)) warnings.push(warning);
}

function warnOfDeprecation(parse: Parse, subject: string, deprecated: true | string): void {
  warn(parse, parse.say.deprecated(subject, adviceOf(deprecated)));
}

function adviceOf(deprecated: boolean | string): string {
  return isText(deprecated) ? deprecated : "";
}

/** How messages name an option that was not typed: by its long name, or as `<label>`. */
function titleOf(slot: Slot): string {
  const { option, members } = slot;
  const member = members?.slots.find((member) => member.required) ?? members?.slots[0];
  return member ? titleOf(member) : (preferredName(option.names) ?? `<${labelOf(slot)}>`);
}

function labelOf({ option, key }: Slot): string {
  return option.label ?? key;
}

function preferredName(names: readonly string[]): string | undefined {
  return names.find((name) => name.startsWith("--")) ?? names.find(isLong) ?? names[0];
}

function isLong(name: string): boolean {
  return [...name].length > 2;
}

/** How messages name an option: as it was typed, or with the variable or file that gave it. */
function subjectOf(cell: Cell, say: Messages, token = cell.tokens?.at(-1)): string {
  const origin = originOf(cell, say, token);
  const title = titleOf(cell.slot);
  return origin ? `${quote(title)} (${origin})` : quote(token?.spelling.name ?? title);
}

function originOf({ origin, tokens }: Cell, say: Messages, token = tokens?.[0]): string | undefined {
  const name = token?.spelling.name ?? "";
  if (origin === FROM_ENV) return say.fromEnv(name);
  return origin?.path && say.fromConfig(quote(name), placeIn(origin.path, say, token?.position));
}

function placeIn(path: string, say: Messages, line?: number): string {
  return line ? say.atLine(quote(path, 250), line) : quote(path, 250);
}

// === Scanning ========================================================================================================
// The one pass over the words, for parsing and completion alike. It sorts them into the visits of the commands, as
// tokens and operands, and converts nothing.

/** The arguments, with the words of each `@file` in the place of its name. */
class WordStream {
  list: readonly string[];
  index = 0;
  /** For each file being read, where to go on after it. */
  readonly open: { readonly file: string; readonly list: readonly string[]; readonly index: number }[] = [];

  constructor(list: readonly string[]) {
    this.list = Array.isArray(list) ? list : invalid("the arguments", "must be a list of strings");
  }

  peek(): string | undefined {
    // A file stays open until a word after it is wanted, so that its last word can be seen as a cycle.
    while (this.index >= this.list.length) {
      const outer = this.open.pop();
      if (!outer) return undefined;
      this.list = outer.list;
      this.index = outer.index;
    }
    const word = this.list[this.index];
    return isText(word) ? word : invalid("the arguments", "must be a list of strings");
  }

  next(): string | undefined {
    const word = this.peek();
    this.index++;
    return word;
  }

  insert(file: string, words: readonly string[]): void {
    this.open.push({ file, list: this.list, index: this.index });
    this.list = words;
    this.index = 0;
  }
}

function scan(parse: Parse): void {
  while (!parse.action) {
    const word = parse.words.next();
    if (word === undefined) return;
    if (parse.optionsEnd) scanOperand(parse, word);
    else if (!parse.visit.layout.syntax.argumentFiles || word[0] !== "@" || word === "@") scanWord(parse, word);
    else if (word[1] === "@") scanWord(parse, word.slice(1));
    else includeFile(parse, word.slice(1));
  }
}

function scanWord(parse: Parse, word: string): void {
  if (parse.optionsEnd || !hasOptionPrefix(word)) {
    scanOperand(parse, word);
    return;
  }
  const grammar = parse.visit.layout;
  const exact = lookUp(grammar, word);
  if (exact) scanName(parse, exact, undefined);
  else if (word === "--") endOptions(parse);
  else scanMatch(parse, word, matchCompound(grammar, word));
}

function endOptions(parse: Parse): void {
  const { visit } = parse;
  parse.optionsEnd = "dashes";
  if (visit.layout.rest) visit.restFrom = Math.max(visit.operandCount, visit.layout.requiredOperands);
}

function scanMatch(parse: Parse, word: string, match: Match | undefined): void {
  if (!match) {
    scanUnknown(parse, word);
  } else if (match.ambiguous) {
    if (!parse.lost) reportAmbiguousOption(parse, word, match.spellings);
  } else {
    const { spellings, attached } = match;
    for (let index = 0; index < spellings.length && !parse.action; index++) {
      scanName(parse, spellings[index] as Spelling, index === spellings.length - 1 ? attached : undefined);
    }
  }
}

function scanUnknown(parse: Parse, word: string): void {
  const grammar = parse.visit.layout;
  const { unknown } = grammar.syntax;
  const isOption = word[0] === "-" ? !isNegativeOperand(grammar, word) : withPlainDash(grammar, word);
  if (!isOption || unknown === "operand" || parse.lost) scanOperand(parse, word);
  else if (enterDefault(parse)) scanWord(parse, word);
  else if (unknown === "collect") collect(parse, word);
  else reportUnknownOption(parse, word);
}

function collect(parse: Parse, word: string): void {
  for (const visit of pathTo(parse.visit)) visit.unknown.push(word);
}

function scanName(parse: Parse, spelling: Spelling, attached: string | undefined): void {
  const { kind } = spelling.slot;
  if (parse.lost) parse.helpAsked ||= spelling.slot === parse.visit.layout.help;
  else if (kind.takes === "values") scanValues(parse, spelling, attached);
  else if (kind === KINDS.custom) scanCustom(parse, spelling, attached);
  else if (kind === KINDS.action) scanAction(parse, spelling, attached);
  else mention(parse, spelling, attached);
}

/** Records a token for a named option, also in its group's current record if it is a member. */
function mention(parse: Parse, spelling: Spelling, text: string | undefined): Token {
  const { slot, group } = spelling;
  const cell = cellOf(parse.visit, group ?? slot);
  const token = addToken(cell, FROM_ARGS, spelling, text, parse.position++);
  if (parse.budget) countOption(parse, parse.budget);
  if (!group?.members) return token;
  let record = cell.records?.at(-1);
  if (!record || (slot.kind.shape === ONE && cellOf(record, slot).origin)) record = addRecord(cell, group.members);
  else token.yields = 0;
  return addToken(cellOf(record, slot), FROM_ARGS, spelling, text);
}

function scanValues(parse: Parse, spelling: Spelling, attached: string | undefined): void {
  const { slot } = spelling;
  let count = attached === undefined ? 0 : 1;
  if (count > 0) mention(parse, spelling, attached);
  for (; count < slot.maxWords && hasValueNext(parse, slot, count < slot.minWords); count++) {
    mention(parse, spelling, parse.words.next());
  }
  if (count === 0 || count < slot.minWords) mention(parse, spelling, undefined);
  if (count < slot.minWords) reportMissingValue(parse, spelling, count);
}

function hasValueNext(parse: Parse, slot: Slot, needed: boolean): boolean {
  const word = awaited(parse, slot, needed);
  const grammar = parse.visit.layout;
  if (word === undefined) return false;
  if (looksLikeOption(grammar, word)) return slot.option.dashValues ?? grammar.syntax.dashValues;
  return needed || !mayStartCommand(parse) || commandsNamed(parse, word).length !== 1;
}

/** Peeks at the next word on behalf of an option. */
function awaited(parse: Parse, slot: Slot, needed: boolean): string | undefined {
  const word = parse.words.peek();
  if (word === undefined) parse.awaiting = { slot, needed };
  return word;
}

/** The words as `consume` and actions see them. */
function readerFor(parse: Parse, slot: Slot, attached: string | undefined): Words {
  return {
    attached,
    peek: () => awaited(parse, slot, false),
    next: () => (awaited(parse, slot, true) === undefined ? undefined : parse.words.next()),
  };
}

function scanCustom(parse: Parse, spelling: Spelling, attached: string | undefined): void {
  const { slot, name } = spelling;
  const token = mention(parse, spelling, undefined);
  try {
    token.result = slot.option.consume?.(readerFor(parse, slot, attached));
  } catch (error) {
    reportRefusal(parse, slot, quote(name), error);
  }
}

/** Help lets the scan go on to the deepest command. Any other action stops it and reads the rest for itself. */
function scanAction(parse: Parse, spelling: Spelling, attached: string | undefined): void {
  const { slot } = spelling;
  if (slot === parse.visit.layout.help) parse.helpAsked = true;
  else if (parse.purpose !== "complete" && !parse.helpAsked) parse.action = { spelling, attached };
  else if (slot.option.complete && attached === undefined) readerFor(parse, slot, attached).next();
}

function scanOperand(parse: Parse, word: string): void {
  const { visit } = parse;
  const grammar = visit.layout;
  if ((mayStartCommand(parse) && scanCommand(parse, word)) || parse.lost) return;
  const { stopAtPositional } = grammar.syntax;
  if (visit.operandCount < grammar.maxOperands || (grammar.rest && (parse.optionsEnd || stopAtPositional))) {
    parse.operands[visit.firstOperand + visit.operandCount++] = word;
    parse.position++;
  } else if (enterDefault(parse)) {
    scanWord(parse, word);
    return;
  } else {
    scanSpare(parse, word);
  }
  if (stopAtPositional && !parse.lost) parse.optionsEnd ??= "operand";
}

function scanSpare(parse: Parse, word: string): void {
  const grammar = parse.visit.layout;
  const isCommandDue = grammar.commandKeys.size > 0 && mayStartCommand(parse);
  if (grammar.syntax.unknown === "collect" && !(isCommandDue && needsCommand(grammar))) collect(parse, word);
  else if (isCommandDue) reportUnknownCommand(parse, word, []);
  else parse.visit.spare ??= word;
}

/** Only a command that contains itself gets this deep. Without a limit, a long line would overflow the stack. */
const MAX_COMMAND_DEPTH = 500;

function mayStartCommand({ visit, optionsEnd, helpAsked, lost, operandsInDoubt }: Parse): boolean {
  const { commandKeys, requiredOperands, depth } = visit.layout;
  if ((depth === 0 && commandKeys.size === 0) || depth >= MAX_COMMAND_DEPTH) return false;
  // The word that seemed an unknown command may have been an unknown option's value.
  if (optionsEnd === "dashes" || (lost && !operandsInDoubt)) return false;
  if (optionsEnd) return visit.operandCount === requiredOperands;
  return helpAsked || visit.operandCount >= requiredOperands;
}

/** The commands whose subcommands may come next: this one, and those that let siblings follow. */
function commandHolders({ visit }: Parse): Grammar[] {
  const holders = [visit.layout];
  for (let above = visit.layout.parent; above; above = above.parent) {
    if (above.syntax.repeatCommands) holders.push(above);
  }
  return holders;
}

function commandsNamed(parse: Parse, word: string): Grammar[] {
  for (const holder of commandHolders(parse)) {
    const found = matchCommand(holder, word);
    if (found.length > 0) return found;
  }
  return [];
}

function scanCommand(parse: Parse, word: string): boolean {
  const found = commandsNamed(parse, word);
  if (found.length > 1) reportUnknownCommand(parse, word, found);
  else if (found[0]) enter(parse, found[0], false);
  else if (isHelpCommand(parse.visit.layout, word)) parse.helpAsked = true;
  else return false;
  return true;
}

function enter(parse: Parse, grammar: Grammar, implicit: boolean): void {
  const parent = pathTo(parse.visit).find((visit) => visit.layout === grammar.parent);
  const firstOperand = parse.visit.firstOperand + parse.visit.operandCount;
  parse.visit = Object.assign(new Visit(grammar, parent), { implicit, start: parse.position, firstOperand });
  parent?.children.push(parse.visit);
  parse.visits.push(parse.visit);
  parse.lost = false;
  if (parse.optionsEnd === "dashes") endOptions(parse);
  else parse.optionsEnd = undefined;
  const { deprecated } = grammar.settings;
  if (deprecated) warnOfDeprecation(parse, quote(grammar.name), deprecated);
}

function enterDefault(parse: Parse): boolean {
  const grammar = parse.visit.layout;
  const { defaultCommand } = grammar.settings;
  if (!defaultCommand) return false;
  if (grammar.depth > MAX_COMMAND_DEPTH) invalid(`command '${grammar.name}'`, "is its own defaultCommand");
  enter(parse, childOf(grammar, defaultCommand), true);
  return true;
}

/** How many of `count` operands each positional gets: required ones first, then optional ones, the variadic last. */
function shareOperands(positionals: readonly Slot[], count: number): number[] {
  const shares = positionals.map(() => 0);
  for (let round = 0, left = count; round < 3 && left > 0; round++) {
    for (let index = 0; index < shares.length; index++) {
      const { kind, minWords, maxWords } = positionals[index] as Slot;
      const due = round === 2 || (round === 1 && kind.shape === ONE) ? maxWords : minWords;
      const has = shares[index] ?? 0;
      shares[index] = Math.min(due, has + left);
      left = Math.max(0, left + has - due);
    }
  }
  return shares;
}

function dealOperands(parse: Parse, visit: Visit): void {
  const { layout, firstOperand, operandCount, restFrom } = visit;
  const shares = shareOperands(layout.positionals, Math.min(operandCount, restFrom));
  let from = firstOperand;
  for (let index = 0; index < shares.length; index++) {
    const to = from + (shares[index] ?? 0);
    giveOperands(cellOf(visit, layout.positionals[index] as Slot), operandsBetween(parse, from, to));
    from = to;
  }
  if (layout.rest) giveOperands(cellOf(visit, layout.rest), operandsBetween(parse, from, firstOperand + operandCount));
}

function operandsBetween({ operands }: Parse, from: number, to: number): readonly string[] {
  // A long list that goes to one positional whole is not worth a copy.
  if (from > 0 || to < 1000 || operands[to] !== undefined) return operands.slice(from, to);
  operands.length = to;
  return operands;
}

function giveOperands(cell: Cell, words: readonly string[]): void {
  const { members } = cell.slot;
  if (words.length === 0) return;
  cell.origin = FROM_ARGS;
  cell.operands = words;
  for (let at = 0; members && at < words.length; ) {
    for (const member of addRecord(cell, members).cells) giveOperands(member, words.slice(at, ++at));
  }
}

// === Tips ============================================================================================================
// What to say about a word that the scanner cannot place. Hidden things are never suggested.

const MAX_SUGGESTIONS = 8;

/** The candidate that `typed` is most likely a slip for, if any is near enough. */
function closest(typed: string, candidates: readonly string[]): string | undefined {
  if (typed.length > 100) return undefined;
  const word = withoutPrefix(typed).toLowerCase();
  let best: string | undefined;
  let bestCost = Infinity;
  for (const candidate of candidates) {
    const other = withoutPrefix(candidate).toLowerCase();
    const cost = other === word ? 0 : other.startsWith(word) ? 1 : editDistance(word, other);
    const tolerance = Math.min(word.length, other.length) < 2 ? 0 : Math.max(word.length, other.length) / 3;
    if (cost <= tolerance && cost < bestCost) [best, bestCost] = [candidate, cost];
  }
  return best;
}

/** How many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const costs: number[] = [];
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

function didYouMean(say: Messages, ...names: (string | undefined)[]): string {
  const known = names.filter(isText).slice(0, MAX_SUGGESTIONS);
  return known.length > 0 ? say.didYouMean(quotedSeries(known, say.or)) : "";
}

function isVisible({ slot, group }: Spelling): boolean {
  return !slot.option.hidden && !group?.option.hidden;
}

function visibleNames(spellings: Iterable<Spelling>): string[] {
  return [...spellings].filter(isVisible).map(({ name }) => name);
}

function visibleCommands(commands: readonly Grammar[]): Grammar[] {
  return commands.filter((command) => !command.settings.hidden);
}

function commandNames(grammar: Grammar): string[] {
  const names = visibleCommands(childrenOf(grammar)).flatMap(({ name, settings }) => [
    name,
    ...(settings.aliases ?? []),
  ]);
  return isHelpCommand(grammar) ? [...names, "help"] : names;
}

function commandsTip(grammar: Grammar): string | false {
  const names = visibleCommands(childrenOf(grammar)).map(({ name }) => name);
  const isShort = names.length > 0 && names.length <= MAX_SUGGESTIONS;
  return isShort && grammar.say.commandsTip(quotedSeries(names, grammar.say.or));
}

/** The start of a word, without what may be a value, since that may be a secret: `--pasword=...`, `-xp...`. */
function withoutValue(grammar: Grammar, word: string): string {
  let name = splitAtSeparator(grammar, word)[0].replace(/(?<=...?)=.*/s, "");
  for (const spelling of grammar.names.values()) {
    const letters = withoutPrefix(spelling.name);
    const at = spelling.slot.secret && (isLong(spelling.name) || name[1] !== "-") ? name.indexOf(letters) : -1;
    if (at >= 0 && at + letters.length < name.length) name = `${name.slice(0, at + letters.length)}...`;
  }
  return name === "--" ? "--=" : name;
}

function reportUnknownOption(parse: Parse, word: string): void {
  parse.operandsInDoubt = true;
  if (isFull(parse)) return;
  const { say, visit } = parse;
  const name = withoutValue(visit.layout, word);
  const tip = unknownOptionTip(visit.layout, word, name);
  const cluster = tip ? undefined : readCluster(visit.layout, name);
  const stranger = cluster?.spellings[0] && cluster.stranger;
  const message = stranger ? say.unknownInCluster(quote(stranger), quote(name)) : say.unknownOption(quote(name));
  report(parse, "unknown-option", message, undefined, tip);
}

function unknownOptionTip(grammar: Grammar, word: string, name: string): string | false {
  const { say, names, maxOperands } = grammar;
  const plain = withPlainDash(grammar, word);
  if (plain) return say.longDashTip(quote(withoutValue(grammar, plain)));
  for (let child = grammar; child.parent; child = child.parent) {
    const spelling = lookUp(child.parent, name);
    if (spelling && isVisible(spelling)) return say.beforeTip(quote(child.name));
  }
  const knows = (child: Grammar): boolean => visibleNames(child.names.values()).includes(name);
  const owners = visibleCommands([...grammar.children.values()])
    .filter(knows)
    .map((child) => child.name);
  if (owners.length > 0) return say.afterTip(quotedSeries(owners.slice(0, MAX_SUGGESTIONS), say.or));
  const isOperandLike = maxOperands > 0 && /[\s/]|\.\w/.test(name);
  return didYouMean(say, closest(name, visibleNames(names.values()))) || (isOperandLike && say.operandTip);
}

function reportAmbiguousOption(parse: Parse, word: string, candidates: readonly Spelling[]): void {
  const { say, visit } = parse;
  const message = say.ambiguousOption(quote(withoutValue(visit.layout, word)));
  parse.operandsInDoubt = true;
  report(parse, "ambiguous-option", message, undefined, didYouMean(say, ...visibleNames(candidates)));
}

/** Reports that an option got only `count` words, unless a prompt is going to ask for its value. */
function reportMissingValue(parse: Parse, spelling: Spelling, count: number): void {
  const { name, slot } = spelling;
  const { say, words } = parse;
  const grammar = parse.visit.layout;
  const next = words.peek() ?? "--";
  const mayBeSecret = slot.secret && next !== "--" && !lookUp(grammar, splitAtSeparator(grammar, next)[0]);
  const isAsked = count === 0 && slot.option.prompt && parse.purpose === "execute";
  if (isAsked && (!mayBeSecret || matchOption(grammar, next))) return;
  // A secret that starts with a dash must not come back as an unknown option.
  if (mayBeSecret) words.next();
  const tip = next !== "--" && count === 0 && attachTip(grammar, spelling, next);
  report(parse, "missing-value", say.missingValue(quote(name), slot.minWords), slot, tip);
}

/** Shows how the next word would be attached, without what may be a secret in it. */
function attachTip(grammar: Grammar, { name, slot, joined }: Spelling, next: string): string | false {
  const separator = joined ? "" : grammar.syntax.separators[0];
  const holdsSecret = matchOption(grammar, next)?.spellings.some((spelling) => spelling.slot.secret);
  const value = slot.secret ? "..." : holdsSecret ? withoutValue(grammar, next) : next;
  return separator !== undefined && grammar.say.attachTip(quote(name + separator + value));
}

function reportUnknownCommand(parse: Parse, word: string, candidates: readonly Grammar[]): void {
  const { say, visit } = parse;
  parse.lost = parse.incomplete = true;
  if (parse.operandsInDoubt) return;
  const isAmbiguous = candidates.length > 0;
  const near = isAmbiguous
    ? visibleCommands(candidates).map(({ name }) => name)
    : [closest(word, commandNames(visit.layout))];
  const message = (isAmbiguous ? say.ambiguousCommand : say.unknownCommand)(quote(word));
  report(parse, "unknown-command", message, undefined, didYouMean(say, ...near) || commandsTip(visit.layout));
}

/** Reports an operand that there was no room for, or a missing subcommand. */
function checkOperands(parse: Parse, { spare, implicit, layout, children }: Visit): void {
  const { say, parent } = layout;
  if (spare !== undefined) {
    const near =
      parent && (implicit || parent.syntax.repeatCommands) ? closest(spare, commandNames(parent)) : undefined;
    report(parse, "unexpected-argument", say.unexpectedArgument(quote(spare)), undefined, didYouMean(say, near));
  } else if (children.length === 0 && needsCommand(layout) && !parse.incomplete && parse.purpose !== "verify") {
    report(parse, "missing-command", say.missingCommand, undefined, commandsTip(layout));
  }
}

// === Files ===========================================================================================================
// From a path to text, and from text to words or to config entries. Any fault is a `Refusal`.

/** For all the files of one parse together, so that no input can exhaust time or memory. */
const LIMITS = { bytes: 64 * 1024 * 1024, files: 10_000, entries: 5_000_000, depth: 32 };

/** What a parse may still read. Once a count is negative, no further file is opened. */
interface Budget {
  bytes: number;
  files: number;
  entries: number;
}

function spendEntry(budget: Budget, line?: number): void {
  if (--budget.entries < 0) refuse((say) => say.tooManyEntries(LIMITS.entries), line);
}

function checkDepth(depth: number, line?: number): void {
  if (depth > LIMITS.depth) refuse((say) => say.tooDeep(LIMITS.depth), line);
}

function isPresent(path: string): boolean {
  try {
    return Boolean(builtin("fs")?.statSync(path));
  } catch (error) {
    // A file that is there but out of reach is for the reader to report.
    return !["ENOENT", "ENOTDIR"].includes(errorCode(error));
  }
}

function readText(path: string, budget: Budget): string {
  if (--budget.files < 0) refuse((say) => say.tooManyFiles(LIMITS.files));
  const { openSync, closeSync } = fileSystem();
  // Linux cannot open /dev/stdin when it is a socket, as it is in a child process of Node.
  const descriptor = path === "/dev/stdin" ? 0 : openSync(path, "r");
  try {
    return decode(readBytesFrom(descriptor, budget));
  } finally {
    if (path !== "/dev/stdin") closeSync(descriptor);
  }
}

/** Pipes and devices have no size to ask for, so the limit is enforced while reading. */
function readBytesFrom(descriptor: number, budget: Budget): Uint8Array {
  let bytes = new Uint8Array(4096);
  let size = 0;
  for (;;) {
    const count = readSome(descriptor, bytes.subarray(size));
    if (count === 0) return bytes.subarray(0, size);
    size += count;
    budget.bytes -= count;
    if (budget.bytes < 0) refuse((say) => say.tooManyBytes(`${LIMITS.bytes / 2 ** 20} MiB`));
    if (size < bytes.length) continue;
    const larger = new Uint8Array(size + Math.min(size * 3, budget.bytes + 1));
    larger.set(bytes);
    bytes = larger;
  }
}

/** Gives text with no byte-order mark and with `\n` line endings. It guesses no encoding. */
function decode(bytes: Uint8Array): string {
  const mark = (bytes[0] ?? 0) * 256 + (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  const strict = attempt(() => new platform.TextDecoder(encoding, { fatal: true }).decode(bytes));
  const text = (strict ?? new platform.TextDecoder(encoding).decode(bytes)).replace(/\r\n?/g, "\n");
  if (text.includes("\0")) refuse((say) => say.notText, lineAt(text, text.indexOf("\0")));
  if (strict === undefined) refuse((say) => say.notUnicode, lineAt(text, text.indexOf("\ufffd")));
  return text;
}

function lineAt(text: string, offset: number): number {
  return countLineBreaks(text.slice(0, offset)) + 1;
}

function indexOrEnd(text: string, wanted: string, from: number): number {
  const at = text.indexOf(wanted, from);
  return at < 0 ? text.length : at;
}

function countLineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Calls `use` with each line that is not blank, and its number. */
function forEachLine(text: string, use: (content: string, line: number) => void): void {
  for (let from = 0, line = 1; from < text.length; line++) {
    const content = text.slice(from, indexOrEnd(text, "\n", from));
    if (content.trim() !== "") use(content, line);
    from += content.length + 1;
  }
}

/**
 * Splits text into words as an `@file` is split: at whitespace, with `'...'` and `"..."` grouping, `#`
 * starting a comment, and every backslash literal. An unclosed quote throws `UsageError`.
 */
export function splitWords(line: string): string[] {
  try {
    return wordsIn(line.replace(/\r\n?/g, "\n"));
  } catch (error) {
    throw new UsageError(reasonOf(error, ENGLISH));
  }
}

function wordsIn(text: string): string[] {
  const words: string[] = [];
  const piece = /(\s*)(?:([^\s'"]+)|'([^'\n]*)'|"([^"\n]*)"|['"]|$)/y;
  for (;;) {
    const from = piece.lastIndex;
    const [whole = "", space, bare, single, double] = piece.exec(text) ?? [];
    if (whole === space) return words;
    const part = bare ?? single ?? double ?? refuse((say) => say.unclosedQuote, lineAt(text, piece.lastIndex));
    if (from > 0 && space === "") words[words.length - 1] += part;
    else if (bare?.[0] !== "#") words.push(part);
    else piece.lastIndex = indexOrEnd(text, "\n", piece.lastIndex);
  }
}

function linesIn(text: string): string[] {
  const lines: string[] = [];
  forEachLine(text, (content) => {
    if (content.trimStart()[0] !== "#") lines.push(content);
  });
  return lines;
}

type Entry = readonly [key: string, value: unknown, line?: number | undefined];

/** An object or a section of a config file. Unlike an object, it keeps repeated keys and lines. */
class Table {
  readonly entries: Entry[] = [];
}

/** The entries of a table, or of what a `parse` plug-in made; `undefined` for any other value. */
function entriesOf(value: unknown): readonly Entry[] | undefined {
  if (value instanceof Table) return value.entries;
  if (value instanceof Map) return [...value].map(([key, item]) => [String(key), item]);
  return isRecord(value) && !(value instanceof Date) ? Object.entries(value) : undefined;
}

function readIni(text: string, budget: Budget): Table {
  const root = new Table();
  let section = root;
  let sectionDepth = 0;
  const depthOf = (key: string): number => key.split(".", LIMITS.depth + 1).length;
  forEachLine(text, (untrimmed, line) => {
    const content = untrimmed.trim();
    if (content[0] === "#" || content[0] === ";") return;
    spendEntry(budget, line);
    const title = /^\[([^[\]]+)\]\s*(?:[#;]|$)/.exec(content)?.[1]?.trim();
    const at = content.indexOf("=");
    if (title) {
      section = new Table();
      sectionDepth = depthOf(title);
      root.entries.push([title, section, line]);
    } else if (at > 0 && content[0] !== "[") {
      const key = iniValue(content.slice(0, at), line);
      checkDepth(sectionDepth + depthOf(key), line);
      section.entries.push([key, iniValue(content.slice(at + 1), line), line]);
    } else {
      const holdsJson = /^[ \t]*\{/m.test(text);
      refuse((say) => (holdsJson ? say.badJsonComment : say.badLine), line);
    }
  });
  return root;
}

/** Takes off a trailing comment, and quotes that enclose all the rest. Backslashes are literal. */
function iniValue(untrimmed: string, line: number): string {
  const text = untrimmed.trim();
  const [first] = text;
  const isQuoted = first === '"' || first === "'";
  const close = isQuoted ? text.indexOf(first, 1) : 0;
  if (close < 0) refuse((say) => say.unclosedQuote, line);
  const after = text.slice(close + 1);
  if (isQuoted && /^\s*(?:[#;]|$)/.test(after)) return text.slice(1, close);
  // `color = #fff` is a value, and `color = # none` is not.
  if (/^\s+[#;]\s/.test(untrimmed)) return "";
  const comment = after.search(/\s[#;]/);
  return comment < 0 ? text : text.slice(0, close + 1 + comment).trimEnd();
}

/**
 * `JSON.parse` would round large numbers, drop repeated keys, give no line, and quote the file,
 * secrets included, in its errors. Here numbers and booleans stay the text that they were.
 */
function readJson(text: string, budget: Budget): unknown {
  // A string ends at a quote after an even number of backslashes. Said so, any length fits the engine's stack.
  const pattern = /(\s*)("[^\n]*?(?<!\\)(?:\\\\)*"|[\w.+-]+|\S|$)/y;
  let token = "";
  let line = 1;
  const advance = (): string => {
    const previous = token;
    const [, space = "", next = ""] = pattern.exec(text) ?? [];
    if (next !== "") line += countLineBreaks(space);
    if (next === "/" || next === "#") refuse((say) => say.badJsonComment, line);
    if (previous === "," && (next === "}" || next === "]")) refuse((say) => say.badJsonComma, line);
    token = next;
    return previous;
  };
  const expect = (isThere: boolean, ...wanted: string[]): void => {
    if (token === '"') refuse((say) => say.unclosedQuote, line);
    if (!isThere) refuse((say) => say.badJson(quotedSeries(wanted, say.or)), line);
  };
  const readScalar = (): string | null => {
    expect(true);
    const isString = token[0] === '"';
    const value: unknown = attempt(() => JSON.parse(token));
    if (value === undefined) refuse((say) => (isString ? say.badJsonText : say.badJsonValue), line);
    const source = advance();
    return isText(value) ? value : value === null ? null : source;
  };
  const readEntry = (depth: number): Entry => {
    const keyLine = line;
    expect(token[0] === '"', '"..."');
    const key = readScalar() ?? "";
    expect(token === ":", ":");
    advance();
    return [key, readNode(depth), keyLine];
  };
  const readNode = (depth: number): unknown => {
    spendEntry(budget, line);
    if (!/^[[{]/.test(token)) return readScalar();
    checkDepth(depth, line);
    const close = advance() === "{" ? "}" : "]";
    const result = close === "}" ? new Table() : ([] as unknown[]);
    for (let more = token !== close; more; more = token === "," && Boolean(advance())) {
      if (result instanceof Table) result.entries.push(readEntry(depth + 1));
      else result.push(readNode(depth + 1));
    }
    expect(token === close, ",", close);
    advance();
    return result;
  };
  advance();
  const root = readNode(1);
  if (token !== "") refuse((say) => say.badJsonEnd, line);
  return root;
}

// === Sources =========================================================================================================
// Argument files, the environment, config files and prompts. All of them give text, in the same tokens as the command
// line, so one conversion serves them all.

/** What `read` makes of a file, or `undefined` after a `file` problem. */
function fromFile<T>(parse: Parse, path: string, read: (budget: Budget) => T): T | undefined {
  parse.budget ??= { ...LIMITS };
  const { budget, purpose } = parse;
  // Completion must not wait on a pipe, nor take its words away from the real run.
  if (purpose === "complete" || purpose === "verify") return undefined;
  if (Object.values(budget).some((left) => left < 0)) return undefined;
  try {
    return read(budget);
  } catch (error) {
    reportFile(parse, path, error);
    return undefined;
  }
}

function reportFile(parse: Parse, path: string, error: unknown): void {
  const { say } = parse;
  const line = error instanceof Refusal ? error.line : undefined;
  report(parse, "file", say.badFile(placeIn(path, say, line), reasonOf(error, say)));
  parse.incomplete = true;
}

function includeFile(parse: Parse, path: string): void {
  if (parse.lost) return;
  const { words, visit } = parse;
  const file = attempt(() => fileSystem().realpathSync(path)) ?? path;
  const found = fromFile(parse, path, (budget) => {
    const isCycle = words.open.some((outer) => outer.file === file);
    // Reading on would only meet the same problem many times over.
    if (isCycle || words.open.length >= LIMITS.depth) budget.files = -1;
    if (isCycle) refuse((say) => say.cycle);
    checkDepth(words.open.length + 1);
    return (visit.layout.syntax.argumentFiles === "lines" ? linesIn : wordsIn)(readText(path, budget));
  });
  if (found) words.insert(file, found);
  else parse.operandsInDoubt = true;
}

/** Stops a scan whose argument files hold more options than memory should. */
function countOption(parse: Parse, budget: Budget): void {
  try {
    if (parse.words.open.length > 0 && !parse.lost) spendEntry(budget);
  } catch (error) {
    reportFile(parse, parse.words.open.at(-1)?.file ?? "", error);
    parse.lost = true;
  }
}

function readEnvironment(parse: Parse, cell: Cell): void {
  const name = cell.slot.option.env;
  if (name === undefined || cell.origin) return;
  const text = (parse.host.env ?? platform.process?.env)?.[name];
  if (isText(text) && text !== "") addToken(cell, FROM_ENV, spell(name, cell.slot), text);
}

function readConfig(parse: Parse, { files = [], option, parse: plugIn }: NonNullable<CommandSettings["config"]>): void {
  const { root, host } = parse;
  const naming = option === undefined ? undefined : cellWithKey(root, option);
  if (naming) convert(parse, naming);
  if (naming?.failed) parse.incomplete = true;
  const named = naming && !naming.failed ? naming.slot.kind.shape.spread(settledValue(naming)) : [];
  [...files, ...named].forEach((name, index) => {
    const path = withHome(String(name), host);
    // Nobody has named the option's default, so that may be missing like the listed files.
    if ((index < files.length || !naming?.origin) && !isPresent(path)) return;
    const entries = fromFile(parse, path, (budget) => {
      const text = readText(path, budget);
      const read = text.trimStart()[0] === "{" ? readJson : readIni;
      const data = plugIn ? runPlugIn(root.layout, () => plugIn(text, path)) : read(text, budget);
      return entriesOf(data ?? {}) ?? refuse((say) => say.notRecord);
    });
    const origin: Origin = { source: "config", rank: 1 + index * LIMITS.depth, path };
    applyEntries(parse, configTarget(root, origin, "", naming?.slot), entries ?? []);
  });
}

function runPlugIn(root: Grammar, read: () => unknown): unknown {
  const hasSecrets = (grammar: Grammar): boolean =>
    !isRecursive(grammar) && (grammar.slots.some((slot) => slot.secret) || childrenOf(grammar).some(hasSecrets));
  let data: unknown;
  try {
    data = read();
  } catch (error) {
    // Parsers quote the file in their errors, and the file may hold a secret.
    if (hasSecrets(root)) refuse((say) => say.notValid);
    throw error;
  }
  return data instanceof Promise ? invalid("config", "has an asynchronous parse") : data;
}

/** Where the entries of one table go: a command or a record. */
interface ConfigTarget {
  readonly scope: Scope;
  readonly origin: Origin;
  /** The keys of the tables above, for messages. */
  readonly prefix: string;
  /** The options by each key and long name, both as it is and folded. */
  readonly keys: ReadonlyMap<string, Spelling>;
}

function foldKey(key: string): string {
  return key.replace(/[-_]/g, "").toLowerCase();
}

function configTarget(scope: Scope, origin: Origin, prefix: string, except?: Slot): ConfigTarget {
  const slots = scope.layout.slots.filter(
    (slot) => !slot.option.consume && slot.kind !== KINDS.action && slot !== except,
  );
  const longNames = (slot: Slot, names: readonly string[], off: boolean): Spelling[] =>
    names.filter(isLong).map((name) => spell(withoutPrefix(name), slot, off));
  // Later entries win: a key over a long name, and an exact spelling over a folded one.
  const spellings = [
    ...slots.flatMap((slot) => longNames(slot, offNamesOf(slot.option.names, slot.option.negatable), true)),
    ...slots.flatMap((slot) => longNames(slot, slot.option.names, false)),
    ...slots.map((slot) => spell(slot.key, slot)),
  ];
  const keys = new Map(spellings.map((spelling) => [foldKey(spelling.name), spelling]));
  for (const spelling of spellings) keys.set(spelling.name, spelling);
  return { scope, origin, prefix, keys };
}

function applyEntries(parse: Parse, target: ConfigTarget, entries: readonly Entry[]): void {
  for (const entry of entries) if (!isFull(parse)) applyEntry(parse, target, entry);
}

function applyEntry(parse: Parse, target: ConfigTarget, entry: Entry): void {
  const [key, value, line] = entry;
  const find = (key: string): Spelling | undefined => target.keys.get(key) ?? target.keys.get(foldKey(key));
  const known = find(key);
  const table = entriesOf(value);
  // `a.b = 1` means the same as a table `a` that holds `b = 1`.
  const [head = key] = key.split(".", 1);
  const tail = key.slice(head.length + 1);
  const below: readonly Entry[] | undefined = head === key ? table : [[tail, value, line]];
  if (below && known?.slot.kind.shape !== MAP && applyToCommand(parse, target, head, below)) return;
  const takesTable = known?.slot.kind.shape === MAP || known?.slot.members;
  if (table && !takesTable && [...target.keys.keys()].some((name) => name.startsWith(`${foldKey(key)}.`))) {
    // A name such as --log.level can be written as a table with a key.
    for (const [inner, item, line] of table) applyEntry(parse, target, [`${key}.${inner}`, item, line]);
  } else if (known) {
    applyValue(parse, target, known, entry);
  } else if (find(head)?.slot.kind.shape === MAP) {
    applyEntry(parse, target, [head, new Map([[tail, value]]), line]);
  } else if (parse.warnings.length < MAX_PROBLEMS) {
    warnOfUnknownKey(parse, target, entry);
  }
}

/** Returns false if there is no such subcommand. The entries of one that is not in use are not looked at. */
function applyToCommand(parse: Parse, target: ConfigTarget, name: string, entries: readonly Entry[]): boolean {
  const { scope, origin, prefix } = target;
  if (!(scope instanceof Visit)) return false;
  const keys = Object.keys(scope.layout.definition.commands);
  const key = keys.includes(name) ? name : keys.find((key) => foldKey(key) === foldKey(name));
  // For an inherited option, the subcommand's table wins over the top of the same file.
  const deeper = { ...origin, rank: origin.rank + 1 };
  for (const child of scope.children) {
    if (child.layout.name === key) applyEntries(parse, configTarget(child, deeper, `${prefix}${name}.`), entries);
  }
  return key !== undefined;
}

function applyValue(parse: Parse, target: ConfigTarget, { slot, off }: Spelling, [key, value, line]: Entry): void {
  const { scope, origin, prefix } = target;
  const cell = cellOf(scope, slot);
  const rank = rankOf(cell);
  if (value === null || value === undefined || rank > origin.rank) return;
  if (rank < origin.rank) reset(cell, origin);
  const spelling = spell(prefix + key, slot, off);
  const add = (text?: string, at = line): Token => addToken(cell, origin, spelling, text, at);
  const isList = Array.isArray(value) && (slot.kind.shape === LIST || slot.kind.shape === MAP);
  try {
    for (const item of isList ? value.filter((item) => item !== null) : [value]) {
      const entries = entriesOf(item);
      if (slot.members) {
        const record = configTarget(addRecord(cell, slot.members), origin, `${spelling.name}.`);
        applyEntries(parse, record, entries ?? refuse((say) => say.notRecord));
        add();
      } else if (entries && slot.kind.shape === MAP) {
        for (const [key, item, at] of entries) if (item !== null) add(asPart(slot, entryText(key, item)), at);
      } else {
        // What the file has split already is not split again.
        add(isList ? asPart(slot, scalarText(item)) : scalarText(item));
      }
    }
  } catch (error) {
    rejectText(parse, cell, add(), undefined, error);
  }
}

function scalarText(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  return isObject(value) ? refuse((say) => say.notSingle) : String(value);
}

function entryText(key: string, value: unknown): string {
  return key.includes("=") ? refuse((say) => say.notEntry) : `${key}=${scalarText(value)}`;
}

function warnOfUnknownKey(parse: Parse, { scope, origin, prefix, keys }: ConfigTarget, [key, , line]: Entry): void {
  const { say } = parse;
  // Only a key that is near a command's name is worth loading the lazy commands for.
  const isCommandLike = scope instanceof Visit && closest(key, [...scope.layout.commandKeys.keys()]);
  const near = closest(key, [...visibleNames(keys.values()), ...(isCommandLike ? commandNames(scope.layout) : [])]);
  const warning = say.unknownKey(quote(prefix + key), placeIn(origin.path ?? "", say, line));
  warn(parse, near ? `${warning}; ${didYouMean(say, near)}` : warning);
}

/** Marks a required option that no source gave as one to ask for, if anybody is there to ask. */
function planPrompt(parse: Parse, cell: Cell): void {
  const { slot } = cell;
  const isAskable = slot.option.prompt && parse.purpose === "execute" && (parse.host.prompt || isTerminal(0));
  if (isAskable) addToken(cell, FROM_PROMPT, spell(titleOf(slot), slot), undefined);
}

function lacksValue({ spelling, text }: Token): boolean {
  return text === undefined && spelling.slot.minWords > 0;
}

async function answerPrompts(parse: Parse, cell: Cell, question: string): Promise<void> {
  const { slot, tokens = [] } = cell;
  const { prompt = ask } = parse.host;
  for (const token of tokens.filter(lacksValue)) {
    try {
      token.text = await prompt(question, { secret: slot.secret });
      if (!isText(token.text)) report(parse, "missing-value", parse.say.missingValue(quote(titleOf(slot)), 1), slot);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      rejectText(parse, cell, token, undefined, error);
    }
    throwProblems(parse);
    Object.assign(cell, makeCell(slot, FROM_PROMPT), { tokens });
  }
  convert(parse, cell);
  throwProblems(parse);
}

// === Conversion ======================================================================================================
// From the text in a cell to its items, whichever source gave it.

function convert(parse: Parse, cell: Cell): void {
  const { slot, origin, operands, records } = cell;
  if (!origin || cell.items || (operands && parse.operandsInDoubt)) return;
  if (records) cell.items = records.map((record) => settleRecord(parse, record));
  else cell.items = operands ? convertOperands(parse, cell, operands) : convertTokens(parse, cell);
  const { deprecated } = slot.option;
  if (deprecated) warnOfDeprecation(parse, subjectOf(cell, parse.say), deprecated);
  if (!cell.failed) checkCount(parse, cell, cell.items.length);
}

function convertOperands(parse: Parse, cell: Cell, operands: readonly string[]): readonly unknown[] {
  return cell.slot.type === TEXT ? operands : operands.map((text) => convertText(parse, cell, undefined, text));
}

function convertTokens(parse: Parse, cell: Cell): unknown[] {
  const { slot, tokens = [] } = cell;
  const { split, arity } = slot.option;
  if (!split && !arity) return tokens.map((token) => convertToken(parse, cell, token));
  const items: unknown[] = [];
  for (const token of tokens) {
    const { text } = token;
    const before = items.length;
    if (text !== undefined && split) convertParts(parse, cell, token, splitParts(text, split), items);
    else if (text !== undefined || lacksValue(token)) items.push(convertToken(parse, cell, token));
    token.yields = items.length - before;
  }
  return items;
}

function convertToken(parse: Parse, cell: Cell, token: Token): unknown {
  const { kind, option } = cell.slot;
  if (token.text !== undefined) return convertText(parse, cell, token, token.text);
  if (kind.takes === "nothing") return !token.spelling.off;
  if (kind === KINDS.custom) return token.result;
  // The scanner has reported the missing value, or a prompt is yet to give it.
  if (lacksValue(token)) cell.failed = true;
  return unshared(option.implied);
}

function convertParts(parse: Parse, cell: Cell, token: Token, parts: string[] | undefined, items: unknown[]): void {
  if (!parts && !isFull(parse)) rejectText(parse, cell, token, token.text, new Refusal((say) => say.badQuotes));
  for (const part of parts ?? []) items.push(convertText(parse, cell, token, part));
}

function convertText(parse: Parse, cell: Cell, token: Token | undefined, text: string): unknown {
  try {
    // Throwing is slow, so a flood of bad values is not looked at.
    return isFull(parse) ? undefined : readItem(cell, token, text);
  } catch (error) {
    rejectText(parse, cell, token, text, error);
    return undefined;
  }
}

function readItem({ slot, origin }: Cell, token: Token | undefined, text: string): unknown {
  const { kind } = slot;
  if (kind.takes === "nothing") {
    const isLevel = kind === KINDS.count && origin !== FROM_ARGS && /^\d+$/.test(text);
    return isLevel ? readInteger(text) : readBoolean(text) !== token?.spelling.off;
  }
  if (kind.shape !== MAP) return readValue(slot, text);
  const { implied } = slot.option;
  const at = text.indexOf("=");
  if (at > 0) return [text.slice(0, at), readValue(slot, text.slice(at + 1))];
  return at < 0 && text && implied !== undefined ? [text, unshared(implied)] : refuse((say) => say.notEntry);
}

function readValue({ type }: Slot, text: string): unknown {
  const value = type.parse(text);
  return Number.isNaN(value) ? refuse((say) => say.notNumber("42")) : value;
}

/** Splits as CSV does: a quoted part stays whole, and `""` in it is a quote. Gives `undefined` for bad quotes. */
function splitParts(word: string, separator: string): string[] | undefined {
  if (!word.includes('"')) return word === "" ? [] : word.split(separator);
  const parts: string[] = [];
  const quoted = /"((?:"")*|.*?[^"](?:"")*)"(?!")/sy;
  for (let from = 0; from <= word.length; from += separator.length) {
    quoted.lastIndex = from;
    const inside = quoted.exec(word)?.[1];
    const end = indexOrEnd(word, separator, Math.max(from, quoted.lastIndex));
    if (word[from] === '"' && end !== quoted.lastIndex) return undefined;
    parts.push(inside?.replaceAll('""', '"') ?? word.slice(from, end));
    from = end;
  }
  return parts;
}

/** Text in the form in which `split` leaves it whole. */
function asPart({ option: { split } }: Slot, text: string): string {
  const isPlain = !split || (text !== "" && text[0] !== '"' && (text + split).indexOf(split) === text.length);
  return isPlain ? text : `"${text.replaceAll('"', '""')}"`;
}

function rejectText(
  parse: Parse,
  cell: Cell,
  token: Token | undefined,
  text: string | undefined,
  error: unknown,
): void {
  cell.failed = true;
  reportRefusal(parse, cell.slot, subjectOf(cell, parse.say, token), error, text);
}

function reportRefusal(parse: Parse, slot: Slot, subject: string, error: unknown, text?: string): void {
  const { say } = parse;
  const reason = reasonOf(error, say) || say.notValid;
  if (slot.secret || text === undefined) {
    // Even the reason is kept back for a secret: a converter's error may quote its input.
    report(parse, "invalid-value", say.invalidUse(subject, slot.secret ? "" : reason), slot);
  } else {
    const tip = error instanceof Refusal && didYouMean(say, error.suggestion);
    report(parse, "invalid-value", say.invalidValue(quote(text, 120), subject, reason), slot, tip);
  }
}

function checkCount(parse: Parse, cell: Cell, count: number): void {
  const { slot, operands } = cell;
  const { say, visit } = parse;
  if (slot.kind.shape === ONE) {
    const isRepeated = count > 1 && isAllowedOnce(visit.layout, slot);
    if (isRepeated) report(parse, "repeated-option", say.repeatedOption(subjectOf(cell, say)), slot);
    return;
  }
  const { min = 0, max = Infinity, arity, split } = slot.option;
  if (count > max) {
    report(parse, "invalid-value", say.tooManyValues(subjectOf(cell, say), max, count), slot);
  } else if (count < min && !parse.incomplete) {
    const code = operands ? "missing-argument" : "invalid-value";
    report(parse, code, say.tooFewValues(subjectOf(cell, say), min, count), slot);
  } else if (arity && !split && !fitsArity(slot, count)) {
    report(parse, "missing-value", say.missingValue(subjectOf(cell, say), slot.minWords), slot);
  }
}

function isAllowedOnce({ syntax }: Grammar, { kind, option }: Slot): boolean {
  return kind.shape === ONE && !option.negatable && syntax.repeats === "error";
}

/** Whether so many words can be cut into occurrences of the option. */
function fitsArity({ minWords, maxWords }: Slot, count: number): boolean {
  return Math.max(Math.ceil(count / maxWords), Math.min(count, 1)) * minWords <= count;
}

// === Rules ===========================================================================================================
// What has to be there, and what may not be there together.

function reportMissing(parse: Parse, slot: Slot): void {
  if (parse.incomplete || (slot.positional && parse.operandsInDoubt)) return;
  const { say } = parse;
  const { env } = slot.option;
  const message = (slot.positional ? say.missingArgument : say.missingOption)(quote(titleOf(slot)));
  report(parse, slot.positional ? "missing-argument" : "missing-option", message, slot, env && say.envTip(env));
}

function isGiven({ slot, origin, items, failed }: Cell): boolean {
  return origin !== undefined && (slot.kind !== KINDS.flag || failed || items?.at(-1) === true);
}

function holds(scope: Scope, condition: Condition): boolean {
  if (isText(condition)) return isGiven(cellWithKey(scope, condition));
  if ("not" in condition) return !holds(scope, condition.not);
  if ("allOf" in condition) return condition.allOf.every((part) => holds(scope, part));
  return condition.anyOf.some((part) => holds(scope, part));
}

/** The cells of the plain keys among a rule's conditions. */
function cellsIn(scope: Scope, rule: CompiledRule): Cell[] {
  return rule.conditions.filter(isText).map((key) => cellWithKey(scope, key));
}

/** Among exclusive keys, drops those from a weaker source than the strongest that holds. */
function displace(parse: Parse, scope: Scope): void {
  for (const rule of scope.layout.rules) {
    if (rule.form !== "exactlyOne" && rule.form !== "atMostOne") continue;
    let strongest = 0;
    // Strongest first, so that a bad value which is displaced is never converted.
    for (const cell of cellsIn(scope, rule).sort((a, b) => rankOf(b) - rankOf(a))) {
      if (rankOf(cell) < strongest) reset(cell);
      convert(parse, cell);
      if (isGiven(cell)) strongest = rankOf(cell);
    }
  }
}

function checkRule(parse: Parse, scope: Scope, rule: CompiledRule): void {
  const isOperand = (key: string): boolean => slotWithKey(scope.layout, key).positional;
  if (parse.incomplete || (parse.operandsInDoubt && rule.conditions.flatMap(keysIn).some(isOperand))) return;
  const fault = faultOf(scope, rule, parse.say);
  if (fault === undefined) return;
  report(parse, "rule", rule.message ?? fault);
  parse.exitCode ??= rule.exitCode;
}

/** What is wrong, if the rule is broken. */
function faultOf(scope: Scope, { form, conditions, min, max }: CompiledRule, say: Messages): string | undefined {
  const held = conditions.filter((condition) => holds(scope, condition));
  const unmet = conditions.filter((condition) => !held.includes(condition));
  const all = (allOf: readonly Condition[]): string => phraseOf(scope, { allOf }, say);
  const isTriggered = form === "when" ? held[0] === conditions[0] : form === "allOrNone" && held.length > 0;
  const [needed] = unmet;
  if (isTriggered && needed !== undefined) {
    const isBan = !isText(needed) && "not" in needed;
    return isBan ? say.conflict(all([...held, needed.not])) : say.requires(all(held), all(unmet));
  }
  if (held.length > max) return max === 1 ? say.conflict(all(held)) : say.allowsAtMost(max, all(conditions));
  if (held.length >= min) return undefined;
  return max === 1 ? say.needsOne(phraseOf(scope, { anyOf: conditions }, say)) : say.needsAtLeast(min, all(conditions));
}

function phraseOf(scope: Scope, condition: Condition, say: Messages, isNested = false): string {
  if (isText(condition)) return subjectOf(cellWithKey(scope, condition), say);
  if ("not" in condition) return say.not(phraseOf(scope, condition.not, say, true));
  const [parts, join] = "allOf" in condition ? [condition.allOf, say.and] : [condition.anyOf, say.or];
  const isSeries = parts.length > 1;
  const phrases = parts.map((part) => phraseOf(scope, part, say, isSeries || isNested));
  return isSeries && isNested ? `(${series(phrases, join)})` : series(phrases, join);
}

// === Results =========================================================================================================
// The phases in their order, and the result that they lead to.

function parseAll(parse: Parse): Result {
  readCommandLine(parse);
  settle(parse);
  return finish(parse);
}

/** Scans, and throws `Exit` if the words ask for help or another action. */
function readCommandLine(parse: Parse): void {
  scan(parse);
  if (parse.helpAsked) {
    const named = pathTo(parse.visit).filter((visit) => !visit.implicit);
    parse.warnings = [];
    throw new Exit(0, renderHelp((named.pop() ?? parse.root).layout, parse.host));
  }
  if (parse.action) runAction(parse, parse.action.spelling, parse.action.attached);
  while (!parse.lost && enterDefault(parse));
}

function runAction(parse: Parse, { name, slot }: Spelling, attached: string | undefined): never {
  const { run, deprecated } = slot.option;
  const cell = cellOf(parse.visit, slot);
  const owner = pathTo(parse.visit).find((visit) => visit.cells.includes(cell)) ?? parse.root;
  if (deprecated) warnOfDeprecation(parse, quote(name), deprecated);
  try {
    throw new Exit(0, run?.(readerFor(parse, slot, attached), owner.layout.definition.cli));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    reportRefusal(parse, slot, quote(name), error);
    throw new UsageError(parse.problems);
  }
}

/** Fills the cells from the other sources, converts and checks them, and throws any problems. */
function settle(parse: Parse): void {
  const { visits, root } = parse;
  const { config } = root.layout.settings;
  for (const visit of visits) {
    dealOperands(parse, visit);
    for (const cell of visit.cells) readEnvironment(parse, cell);
  }
  parse.visit = root;
  if (config) readConfig(parse, config);
  for (parse.visit of visits) displace(parse, parse.visit);
  for (parse.visit of visits) {
    checkScope(parse, parse.visit);
    if (!parse.operandsInDoubt) checkOperands(parse, parse.visit);
  }
  throwProblems(parse);
}

function checkScope(parse: Parse, scope: Scope): void {
  for (const slot of scope.layout.slots) {
    // The command that declares an inherited option answers for it.
    if (slot.shares) continue;
    const cell = cellOf(scope, slot);
    if (slot.required && !cell.origin) planPrompt(parse, cell);
    if (slot.required && !cell.origin) reportMissing(parse, slot);
    convert(parse, cell);
  }
  for (const rule of scope.layout.rules) checkRule(parse, scope, rule);
}

function settleRecord(parse: Parse, record: Scope): unknown {
  if (isFull(parse)) return undefined;
  for (const cell of record.cells) readEnvironment(parse, cell);
  displace(parse, record);
  checkScope(parse, record);
  return parse.problems.length === 0 ? valuesOf(record) : undefined;
}

function throwProblems({ problems, exitCode }: Parse): void {
  if (problems.length > 0) throw new UsageError(problems, exitCode);
}

/** Fills in the defaults, runs each `validate`, and builds the result. */
function finish(parse: Parse): Result {
  for (parse.visit of parse.visits) {
    const { visit } = parse;
    visit.values = valuesOf(visit);
    const message = visit.layout.settings.validate?.(visit.values);
    if (message) report(parse, "rule", message);
    throwProblems(parse);
  }
  return new ParseResult(parse.root, parse.warnings);
}

function valuesOf(scope: Scope): Record<string, unknown> {
  let values: Record<string, unknown> = {};
  for (const slot of scope.layout.slots) {
    // Assigning to this one key would set the prototype, unless it is a property already.
    if (slot.key === "__proto__") values = { ...values, [slot.key]: undefined };
    if (slot.listed) values[slot.key] = settledValue(cellOf(scope, slot));
  }
  return values;
}

function settledValue(cell: Cell): unknown {
  const { slot, items } = cell;
  if (cell.value === UNSETTLED) cell.value = items ? slot.kind.shape.gather(items) : absentValue(slot);
  return cell.value;
}

function absentValue({ option, kind, members }: Slot): unknown {
  const value = called(option.default);
  if (value === undefined && kind === KINDS.flag) return option.negatable ? undefined : false;
  const items = kind.shape.spread(value);
  if (!members) return unshared(kind.shape.gather(items));
  const copyOf = (record: object): object =>
    Object.fromEntries(Object.entries(record).map(([key, item]) => [key, unshared(item)]));
  return (items as object[]).map(copyOf);
}

/** A copy of a list or map, so that changing one result cannot change the next. */
function unshared(value: unknown): unknown {
  return Array.isArray(value) ? [...value] : value instanceof Map ? new Map(value) : value;
}

class ParseResult implements Result {
  readonly #visit: Visit;
  declare readonly name: string;
  readonly values: Result["values"];
  readonly subcommand: ParseResult | undefined;
  readonly subcommands: readonly ParseResult[];
  readonly unknown: string[];
  readonly warnings: string[];
  // These two are properties rather than methods, so that a result can be destructured.
  readonly sourceOf = (key: string): Source | undefined => sourceOf(cellWithKey(this.#visit, key));
  readonly occurrences = (): Occurrence[] => occurrencesIn(this.#visit);

  constructor(visit: Visit, warnings: string[]) {
    this.#visit = visit;
    if (visit.parent) this.name = visit.layout.name;
    this.values = visit.values;
    this.subcommands = visit.children.map((child) => new ParseResult(child, warnings));
    this.subcommand = this.subcommands[0];
    this.unknown = visit.unknown;
    this.warnings = warnings;
  }

  static visitOf(result: object): Visit {
    return #visit in result ? result.#visit : invalid("the result", "does not come from a parse");
  }
}

function sourceOf({ origin, slot }: Cell): Source | undefined {
  return origin?.source ?? (slot.option.default === undefined ? undefined : "default");
}

function occurrencesIn(visit: Visit): Occurrence[] {
  const { slots, positionals, rest } = visit.layout;
  const byPosition: Occurrence[][] = [];
  for (const slot of slots) {
    const { tokens = [], items = [], origin } = cellOf(visit, slot);
    let from = 0;
    for (const { position, yields } of origin?.path ? [] : tokens) {
      const values = slot.listed && position > 0 ? items.slice(from, from + yields) : [];
      byPosition[position] = values.map((value) => ({ key: slot.key, value }));
      from += yields;
    }
  }
  // Operands have no tokens: they are at the positions that no token has taken.
  let position = visit.start;
  for (const slot of rest ? [...positionals, rest] : positionals) {
    const { items = [], operands = [] } = cellOf(visit, slot);
    operands.forEach((_, index) => {
      const item = index / (slot.members?.slots.length ?? 1);
      while (byPosition[position]) position++;
      byPosition[position] = Number.isInteger(item) ? [{ key: slot.key, value: items[item] }] : [];
    });
  }
  return byPosition.flat();
}

// === Running =========================================================================================================
// Handlers, printing and exit codes.

function parseOrExit(parse: Parse): Result {
  try {
    const result = parseAll(parse);
    printWarnings(parse);
    return result;
  } catch (error) {
    if (!platform.process || !(error instanceof Exit || error instanceof UsageError)) throw error;
    return platform.process.exit(printEnding(parse, error));
  }
}

async function main(parse: Parse): Promise<void> {
  const { process } = platform;
  // `app | head` is no error, whichever way the handler writes.
  const exitQuietly = (): void => process?.exit(process.exitCode ?? 0);
  process?.stdout.on("error", (error) => {
    if (errorCode(error) !== "EPIPE") throw error;
    exitQuietly();
  });
  const exitCode = await execute(parse, exitQuietly);
  if (process && exitCode !== 0) process.exitCode = exitCode;
}

async function execute(parse: Parse, onClosedPipe?: () => void): Promise<number> {
  try {
    readCommandLine(parse);
    settle(parse);
    for (parse.visit of parse.visits) {
      for (const cell of parse.visit.cells) {
        if (cell.slot.option.prompt) await answerPrompts(parse, cell, cell.slot.option.prompt);
      }
    }
    const result = finish(parse);
    printWarnings(parse);
    for (parse.visit of parse.visits) {
      const { layout, values, children } = parse.visit;
      const context = contextFor(parse, result, onClosedPipe);
      await layout.settings.before?.(values, context);
      if (children.length === 0) await layout.settings.run?.(values, context);
    }
    return 0;
  } catch (error) {
    return handleError(parse, error, parse.root.layout.settings.onError);
  }
}

function contextFor({ host, visit }: Parse, result: Result, onClosedPipe?: () => void): Context {
  return {
    result,
    stdout(text) {
      if (write(host, "stdout", text)) return;
      onClosedPipe?.();
      throw new Exit(0);
    },
    stderr: (text) => void write(host, "stderr", text),
    help: () => renderHelp(visit.layout, host),
  };
}

async function handleError(parse: Parse, error: unknown, onError?: CommandSettings["onError"]): Promise<number> {
  if (error instanceof DefinitionError) throw error;
  if (error instanceof Exit || error instanceof UsageError) return printEnding(parse, error);
  try {
    const exitCode = await onError?.(error);
    if (typeof exitCode === "number") return exitCode;
  } catch (next) {
    return handleError(parse, next);
  }
  const stack = (error instanceof Error && error.stack) || (attempt(() => String(error)) ?? "");
  write(parse.host, "stderr", `${escapeLines(stack)}\n`);
  return 1;
}

/** Prints how a run ends, and returns its exit code. */
function printEnding(parse: Parse, error: Exit | UsageError): number {
  const { host, blamed, visit } = parse;
  const { exitCode, message } = error;
  printWarnings(parse);
  if (error instanceof UsageError) {
    write(host, "stderr", renderProblems(blamed ?? visit.layout, error.problems, host));
  } else if (message !== "") {
    write(host, exitCode === 0 ? "stdout" : "stderr", message.endsWith("\n") ? message : `${message}\n`);
  }
  return exitCode;
}

function printWarnings(parse: Parse): void {
  const { host, root, warnings } = parse;
  if (warnings.length === 0) return;
  // The result keeps its own list. This one is emptied, so that a later error does not print them again.
  parse.warnings = [];
  const label = screenOf(root.layout, host, "stderr").theme.warning(`${root.layout.say.warning}:`);
  write(host, "stderr", warnings.map((warning) => `${label} ${warning}\n`).join(""));
}

// === Text layout =====================================================================================================
// Escaping, measuring in terminal cells, wrapping and tables.

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes and links start with ESC
const STYLE_CODES = /\x1b(?:\[[\d;:]*m|\]8;[^\x07\x1b]*(?:\x07|\x1b\\))/g;
// Controls, line separators, and the marks that reorder text.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/gu;
// The wide and fullwidth blocks of Unicode's East Asian Width property, emoji apart.
const EAST_ASIAN =
  /^[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{1b000}-\u{1b2ff}\u{20000}-\u{3fffd}]/u;
// A line starts with no closing bracket, stop or repetition mark, and ends with no opening bracket.
const NO_BREAK_BEFORE =
  /^[\u3001\u3002\uff0c\uff0e\uff1a\uff1b\uff01\uff1f\uff09\u300d\u300f\u3011\u3009\u300b\u30fc\u3005,.:;!?)\]]/;
const NO_BREAK_AFTER = /^[\uff08\u300c\u300e\u3010\u3008\u300a([]/;
/** The least room that a table's last column needs beside the others. */
const MIN_TEXT_WIDTH = 24;

function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return control === "\n" ? "\\n" : code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}

function escapeLines(text: string): string {
  return text.replace(/[^\n\t]+/g, escapeControls);
}

/** Leaves colour codes and links, but nothing else that could steer a terminal. */
function escapeUnstyled(text: string): string {
  const parts = text.split(new RegExp(`(${STYLE_CODES.source})`));
  return parts.map((part, index) => (index % 2 ? part : escapeLines(part))).join("");
}

/** Input as it is safe to show: short, and with no control characters. */
function echo(text: string, limit = 60): string {
  const cut = (long: string): string =>
    long.length > limit ? `${long.slice(0, (limit * 2) / 3)}...${long.slice(-limit / 4)}` : long;
  return cut(escapeControls(cut(text)));
}

function quote(text: string, limit?: number): string {
  return `'${echo(text, limit)}'`;
}

/** "a, b and c", with the given word for "and". */
function series(parts: readonly string[], join: Messages["and"]): string {
  const last = parts.at(-1) ?? "";
  return parts.length > 1 ? join(parts.slice(0, -1).join(", "), last) : last;
}

function quotedSeries(names: readonly string[], join: Messages["and"]): string {
  const quoted = names.map((name) => quote(name));
  return series(quoted, join);
}

// Both are slow to set up, and plain ASCII needs neither. As literals, the patterns would be paid for at load.
let segmenter: Intl.Segmenter | undefined;
let widthPatterns: { readonly none: RegExp; readonly double: RegExp } | undefined;

function graphemesOf(text: string): string[] {
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

function widthOf(styled: string): number {
  const unicodePattern = (source: string): RegExp => new RegExp(source, "u");
  const text = styled.replace(STYLE_CODES, "");
  if (/^[ -~]*$/.test(text)) return text.length;
  widthPatterns ??= {
    none: unicodePattern(String.raw`^[\p{Mn}\p{Me}\p{Cf}\p{Cc}]+$`),
    double: unicodePattern(String.raw`^\p{Emoji_Presentation}|^\p{Emoji}[\ufe0f\p{Emoji_Modifier}]`),
  };
  const { none, double } = widthPatterns;
  const widths = graphemesOf(text).map((one) =>
    none.test(one) ? 0 : EAST_ASIAN.test(one) || double.test(one) ? 2 : 1,
  );
  return widths.reduce((sum: number, width) => sum + width, 0);
}

/** Cuts a word where a line may break in it: around CJK characters, but never within a URL. */
function piecesOf(word: string): string[] {
  if (/^[\0-\u10ff]*$/.test(word)) return [word];
  const [text = "", url] = word.split(/([a-z]{2,12}:\/\/.*)/s);
  const pieces: string[] = [];
  let previous = "";
  for (const one of url ? [...graphemesOf(text), url] : graphemesOf(text)) {
    const isBreak = EAST_ASIAN.test(one) || EAST_ASIAN.test(previous);
    const isAllowed = isBreak && !NO_BREAK_BEFORE.test(one) && !NO_BREAK_AFTER.test(previous);
    if (isAllowed || pieces.length === 0) pieces.push(one);
    else pieces[pieces.length - 1] += one;
    previous = one;
  }
  return pieces;
}

/** Wraps one line. Its indentation carries over to the lines that it becomes. */
function wrapLine(text: string, columns: number): string[] {
  const [indent = ""] = /^ */.exec(text) ?? [];
  const lines: string[] = [];
  let line = "";
  let width = 0;
  for (const [, spaces = "", word = ""] of text.matchAll(/( *)([^ ]+|$)/g)) {
    (word ? piecesOf(word) : []).forEach((piece, index) => {
      const gap = index === 0 ? spaces : "";
      const size = widthOf(piece);
      const fits = line === "" || width + gap.length + size <= columns;
      if (!fits) lines.push(line);
      line = fits ? line + gap + piece : indent + piece;
      width = (fits ? width + gap.length : indent.length) + size;
    });
  }
  return [...lines, line];
}

/** Wraps text to a width in terminal cells. Line breaks stay, and so does a long word such as a URL. */
export function wrapText(text: string, columns: number): string {
  const lines = linesOf(text).flatMap((line) => wrapLine(line, columns));
  return lines.join("\n");
}

/** An author's text as lines, with spaces for its tabs. */
function linesOf(text: string): string[] {
  return text.replaceAll("\t", "    ").split(/\r\n?|\n/);
}

function indented(text: string, width: number): string {
  return text.replace(/^(?=.)/gm, " ".repeat(width));
}

/** `start`, then text whose further lines stand under its first. */
function hanging(start: string, text: string): string {
  const width = widthOf(start);
  return text === "" ? start.trimEnd() : start + indented(text, width).slice(text[0] === "\n" ? 0 : width);
}

/** Aligns rows in columns and wraps the last one. Where that has no room, it moves under the others. */
export function formatTable(rows: readonly (readonly string[])[], columns: number): string {
  const count = rows.reduce((most, row) => Math.max(most, row.length), 1);
  const widths = Array.from({ length: count - 1 }, (_, index) =>
    rows.reduce((most, row) => Math.max(most, widthOf(row[index] ?? "")), 0),
  );
  const pairs = rows.map((row): Row => {
    const cells = widths.map((width, index) => padded(row[index] ?? "", width));
    return [cells.join("  ").trimEnd(), row[count - 1] ?? ""];
  });
  const offset = widths.reduce((sum, width) => sum + width + 2, 0);
  const fitsAsIs = pairs.every(([, text]) => offset + widthOf(text) <= columns);
  return layOutRows(pairs, fitsAsIs || columns - offset >= MIN_TEXT_WIDTH ? offset : undefined, columns);
}

type Row = readonly [term: string, text: string];

function padded(text: string, width: number): string {
  return text + " ".repeat(Math.max(0, width - widthOf(text)));
}

/** Starts each text at `offset`; under its term if that is too long, or if there is no offset. */
function layOutRows(rows: readonly Row[], offset: number | undefined, columns: number): string {
  const start = offset ?? 6;
  const laidOut = rows.map(([term, text]) => {
    const wrapped = wrapText(text, columns - start);
    const isBeside = offset !== undefined && (term === "" || widthOf(term) + 2 <= offset);
    if (isBeside) return hanging(padded(term, offset), wrapped);
    return [wrapText(term, columns), indented(wrapped, start)].filter(Boolean).join("\n");
  });
  return laidOut.join("\n");
}

// === Description =====================================================================================================
// The interface as plain data, and its outline in sections, which help and every other page render.

/** A command as JSON-ready data. Text that is not set is `""`. */
export interface CommandDescription {
  readonly name: string;
  /** The names from the root down to this command. */
  readonly path: readonly string[];
  readonly aliases: readonly string[];
  readonly version: string;
  readonly description: string;
  readonly hidden: boolean;
  readonly deprecated: boolean | string;
  /** The usage lines, generated unless the command has its own. */
  readonly usage: readonly string[];
  readonly header: string;
  readonly footer: string;
  readonly examples: readonly Example[];
  readonly exitCodes: Readonly<Record<number, string>>;
  /** The options and operands, with inherited ones, help and version. */
  readonly options: readonly OptionDescription[];
  readonly rules: readonly Rule[];
  readonly commands: readonly CommandDescription[];
  readonly commandRequired: boolean;
  readonly defaultCommand: string;
  /** Whether `help [command]` is offered. */
  readonly helpCommand: boolean;
}

/** An option or operand as JSON-ready data. Text that is not set is `""`. */
export interface OptionDescription {
  readonly key: string;
  readonly kind: KindName;
  readonly names: readonly string[];
  /** The names that turn a negatable flag off. */
  readonly offNames: readonly string[];
  readonly label: string;
  /** How it is written: `-o, --out <file>`. */
  readonly synopsis: string;
  readonly description: string;
  readonly section: string;
  readonly required: boolean;
  readonly repeatable: boolean;
  readonly hidden: boolean;
  readonly secret: boolean;
  readonly deprecated: boolean | string;
  /** Whether it comes from a command above this one. */
  readonly inherited: boolean;
  /** The default as text. A secret or computed one shows only its `defaultLabel`. */
  readonly default: string;
  readonly choices: readonly string[];
  readonly env: string;
  readonly min: number;
  readonly max: number | null;
  /** A group's members. */
  readonly members: readonly OptionDescription[];
}

/** Describes a command, and `depth` levels of subcommands. Only a whole tree asks for versions. */
function describeCommand(grammar: Grammar, depth: number): CommandDescription {
  const { settings } = grammar;
  const { version = "" } = settings;
  const children = depth > 0 && !isRecursive(grammar) ? childrenOf(grammar) : [];
  return {
    name: grammar.name,
    path: pathTo(grammar).map(({ name }) => name),
    aliases: [...(settings.aliases ?? [])],
    version: depth === Infinity ? called(version) : "",
    description: settings.description ?? "",
    hidden: settings.hidden ?? false,
    deprecated: settings.deprecated ?? false,
    usage: usageLines(grammar),
    header: settings.header ?? "",
    footer: settings.footer ?? "",
    examples: jsonCopy(settings.examples ?? []),
    exitCodes: { ...settings.exitCodes },
    options: grammar.slots.map((slot) => describeOption(grammar, slot)),
    rules: jsonCopy(settings.rules ?? []),
    commands: children.map((child) => describeCommand(child, depth - 1)),
    commandRequired: needsCommand(grammar),
    defaultCommand: settings.defaultCommand ?? "",
    helpCommand: children.length > 0 && isHelpCommand(grammar),
  };
}

function jsonCopy<T>(data: T): T {
  return JSON.parse(JSON.stringify(data));
}

function describeOption(grammar: Grammar, slot: Slot): OptionDescription {
  const { option, kind } = slot;
  const { names, max = Infinity } = option;
  return {
    key: slot.key,
    kind: option.kind,
    names: [...names],
    offNames: [...offNamesOf(names, option.negatable)],
    label: labelOf(slot),
    synopsis: synopsisOf(grammar, slot),
    description: descriptionOf(grammar, option),
    section: option.section ?? "",
    required: slot.required,
    repeatable: kind.shape !== ONE,
    hidden: option.hidden ?? false,
    secret: slot.secret,
    deprecated: option.deprecated ?? false,
    inherited: slot.shares !== undefined,
    default: option.defaultLabel ?? shownDefault(slot),
    choices: slot.secret ? [] : [...(slot.type.choices ?? [])],
    env: option.env ?? "",
    min: option.min ?? 0,
    max: max === Infinity ? null : max,
    members: slot.members?.slots.map((member) => describeOption(grammar, member)) ?? [],
  };
}

function descriptionOf({ say }: Grammar, { description = "" }: Option): string {
  // The completion option is made before its command, and so before the language is known.
  return description === ENGLISH.completionScript ? say.completionScript : description;
}

function shownDefault(slot: Slot): string {
  const { kind, option, secret } = slot;
  const isObvious = kind === KINDS.flag && !option.default && !option.negatable;
  const texts = secret || isObvious || isFunction(option.default) ? [] : textsOf(slot, option.default);
  return texts.map((text) => echo(text, 200) || '""').join(", ");
}

/** The texts that stand for a value: one for each of its items. */
function textsOf(slot: Slot, value: unknown): string[] {
  const { shape } = slot.kind;
  return shape.spread(value).map((item) => {
    if (shape !== MAP) return formatValue(slot, item);
    const [key, entry] = item as [string, unknown];
    return `${key}=${formatValue(slot, entry)}`;
  });
}

function formatValue({ type }: Slot, value: unknown): string {
  if (type.format) return type.format(value);
  if (value instanceof Date) return value.toISOString();
  const text = attempt(() => String(value));
  return text === undefined || text.includes("[object Object]") ? (attempt(() => JSON.stringify(value)) ?? "") : text;
}

/** How an option is written: `-o, --out <file>`, or `[files]...`. */
function synopsisOf(grammar: Grammar, slot: Slot): string {
  const { option, members } = slot;
  const label = labelOf(slot);
  if (members) {
    const parts = members.slots.filter((member) => !member.option.hidden).map((member) => usagePart(grammar, member));
    return slot.required ? `(${parts.join(" ")})...` : `[${parts.join(" ")}]...`;
  }
  if (option.kind === "rest") return slot.required ? `-- <${label}>...` : `[-- <${label}>...]`;
  if (slot.positional) return (slot.required ? `<${label}>` : `[${label}]`) + (slot.kind.shape === ONE ? "" : "...");
  const { names, negatable } = option;
  const shown =
    negatable === true ? names.map((name) => name.replace(/^--/, "--[no-]")) : [...names, ...offNamesOf([], negatable)];
  return shown.join(", ") + placeholderOf(grammar, slot, names.at(-1) ?? "");
}

/** What follows an option's name: ` <file>`, `[=<when>]`, ` <x> <x>` and so on. */
function placeholderOf({ say, syntax }: Grammar, slot: Slot, name: string): string {
  const { option, kind, minWords, maxWords } = slot;
  const label = labelOf(slot);
  if (kind.takes === "words") return ` <${label}>...`;
  if (kind.takes === "nothing") return kind === KINDS.action && option.label ? ` <${label}>` : "";
  let word = `<${label}>`;
  if (kind.shape === MAP && !label.includes("=")) {
    word = `<${say.keyLabel}>${option.implied === undefined ? `=${word}` : `[=${word}]`}`;
  }
  if (option.split) word += `[${option.split}...]`;
  const isJoined = option.joined && !name.startsWith("--");
  if (maxWords === 0) return `[${isJoined ? "" : (syntax.separators[0] ?? "")}${word}]`;
  const optional = maxWords === minWords ? "" : ` [${word}${maxWords > minWords + 1 ? "..." : ""}]`;
  return (` ${word}`.repeat(minWords) + optional).slice(isJoined && minWords > 0 ? 1 : 0);
}

/** An option as the usage line shows it: under one name, and in brackets if it may be left out. */
function usagePart(grammar: Grammar, slot: Slot, isNeeded = slot.required): string {
  const name = preferredName(slot.option.names);
  if (name === undefined) return synopsisOf(grammar, { ...slot, required: isNeeded });
  const part = name + placeholderOf(grammar, slot, name);
  return isNeeded ? part : `[${part}]`;
}

/** The words that lead to a command, with the operands that its ancestors need on the way. */
function invocationOf(grammar: Grammar): string {
  const { parent } = grammar;
  if (!parent) return grammar.name;
  const operands = parent.positionals.filter((slot) => slot.required).map((slot) => usagePart(parent, slot));
  return [invocationOf(parent), ...operands, grammar.name].join(" ");
}

function usageLines(grammar: Grammar): string[] {
  const { usage = usageOf(grammar) } = grammar.settings;
  return isText(usage) ? usage.split("\n") : [...usage];
}

function usageOf(grammar: Grammar): string {
  const { say, rules, rest, positionals, commandKeys } = grammar;
  const visible = grammar.slots.filter((slot) => !slot.option.hidden);
  const choices = rules.filter((rule) => rule.form === "exactlyOne").map((rule) => ({ anyOf: rule.conditions }));
  const chosenKeys = choices.flatMap(keysIn);
  const others = visible.filter((slot) => !(slot.listed && chosenKeys.includes(slot.key)));
  const parts = (test: (slot: Slot) => boolean): string[] =>
    others.filter(test).map((slot) => usagePart(grammar, slot));
  const line = [
    invocationOf(grammar),
    others.some((slot) => !slot.positional && !slot.required) && `[${say.optionsLabel}]`,
    ...choices.map((choice) => conditionUsage(grammar, visible, choice)),
    ...parts((slot) => !slot.positional && slot.required),
    ...parts((slot) => positionals.includes(slot)),
    commandKeys.size > 0 && (needsCommand(grammar) ? `<${say.commandLabel}>` : `[${say.commandLabel}]`),
    ...parts((slot) => slot === rest),
  ];
  return line.filter(Boolean).join(" ");
}

/** What has to be typed for a condition to hold: `(--json | --out <file> --force)`. */
function conditionUsage(grammar: Grammar, visible: readonly Slot[], condition: Condition): string {
  if (isText(condition)) {
    const slot = visible.find(({ key }) => key === condition);
    return slot ? usagePart(grammar, slot, true) : "";
  }
  if ("not" in condition) return "";
  const conditions = "allOf" in condition ? condition.allOf : condition.anyOf;
  const parts = conditions.map((part) => conditionUsage(grammar, visible, part)).filter(Boolean);
  return "allOf" in condition || parts.length < 2 ? parts.join(" ") : `(${parts.join(" | ")})`;
}

/** A section of a page before it is laid out. */
interface Block {
  readonly id: string;
  readonly title: string;
  readonly text?: string;
  readonly usage?: readonly string[];
  readonly rows?: readonly BlockRow[];
  readonly examples?: readonly Example[];
}

type BlockRow = readonly [term: string, description: string, notes: string];

/** The sections of a command's page, in order, without the empty ones. */
function outlineOf(command: CommandDescription, say: Messages): Block[] {
  const description = [command.description, notesText([deprecationNote(command, say)])].filter(Boolean).join(" ");
  const exitCodes = Object.entries(command.exitCodes).map(([code, text]): BlockRow => [code, text, ""]);
  const blocks: Block[] = [
    { id: "header", title: "", text: command.header },
    { id: "description", title: "", text: description },
    { id: "usage", title: say.usage, usage: command.usage },
    { id: "commands", title: say.commands, rows: commandRows(command, say) },
    ...optionBlocks(command.options, say),
    { id: "examples", title: say.examples, examples: command.examples },
    { id: "exitCodes", title: say.exitCodes, rows: exitCodes },
    { id: "footer", title: "", text: command.footer },
  ];
  return blocks.filter(({ text, usage, rows, examples }) => (text ?? usage ?? rows ?? examples)?.length);
}

function notesText(notes: readonly (string | false)[]): string {
  const text = notes.filter(Boolean).join("; ");
  return text && `(${text})`;
}

function deprecationNote({ deprecated }: { deprecated: boolean | string }, say: Messages): string {
  return deprecated ? say.deprecatedNote(adviceOf(deprecated)) : "";
}

function firstLine(text = ""): string {
  return text.trim().split(/[\r\n]/, 1)[0] ?? "";
}

function commandRows(parent: CommandDescription, say: Messages): BlockRow[] {
  const rows = parent.commands
    .filter((command) => !command.hidden)
    .map((command): BlockRow => {
      const notes = notesText([
        command.name === parent.defaultCommand && say.defaultCommandNote,
        command.aliases.length > 0 && say.aliasesNote(command.aliases.join(", ")),
        deprecationNote(command, say),
      ]);
      return [command.name, firstLine(command.description), notes];
    });
  return parent.helpCommand ? [...rows, [`help [${say.commandLabel}]`, say.helpCommand, ""]] : rows;
}

/** Operands first, then the options under each heading in the order of its first use. */
function optionBlocks(options: readonly OptionDescription[], say: Messages): Block[] {
  const blocks = new Map([["arguments", { id: "arguments", title: say.arguments, rows: [] as BlockRow[] }]]);
  for (const option of options) {
    for (const member of option.members.length > 0 ? option.members : [option]) {
      if (option.hidden || member.hidden) continue;
      const section = member.section || option.section;
      const usual = member.names.length === 0 ? "arguments" : option.inherited ? "globalOptions" : "options";
      const id = section ? `section:${section}` : usual;
      const block = blocks.get(id) ?? { id, title: section || say[usual], rows: [] };
      block.rows.push(optionRow(member, option, say));
      blocks.set(id, block);
    }
  }
  return [...blocks.values()].sort((a, b) => Number(a.id === "globalOptions") - Number(b.id === "globalOptions"));
}

/** The row of an option. `whole` is its group, or the option itself. */
function optionRow(option: OptionDescription, whole: OptionDescription, say: Messages): BlockRow {
  const isNamed = option.names.length > 0;
  const notes = notesText([
    isNamed && option.required && whole.required && say.requiredNote,
    option.choices.length > 0 && say.choicesNote(option.choices.join(", ")),
    option.default !== "" && say.defaultNote(option.default),
    option.env !== "" && say.envNote(option.env),
    (isNamed || option !== whole) && whole.repeatable && say.repeatableNote,
    deprecationNote(option, say) || deprecationNote(whole, say),
  ]);
  return [option.synopsis, option.description || whole.description, notes];
}

/** Rewrites the placeholders of a term or usage line one way, and what is typed as it stands another. */
function markUp(term: string, literal: Style, placeholder: Style, punctuation: Style): string {
  const name = /<[^<>]*>|(?<!\S)\[[^-+/<[\] ][^<[\] ]*\]/; // <file> or [file]
  const mark = /\.\.\.|[\s,|()[\]=]/;
  const word = /(?:\[no-\]|[^\s,|()[\]=<])+|</;
  return term.replace(new RegExp(`(${name.source})|(${mark.source})|${word.source}`, "g"), (text, isName, isMark) =>
    (isName ? placeholder : isMark ? punctuation : literal)(text),
  );
}

// === Help ============================================================================================================
// Help and errors for a terminal.

const unstyled: Style = (text) => text;

function ansi(code: string): Style {
  return (text) => `\x1b[${code}m${text}\x1b[0m`;
}

const DEFAULT_THEME: Theme = {
  heading: ansi("1;4"),
  literal: ansi("1"),
  placeholder: ansi("36"),
  note: ansi("2"),
  error: ansi("1;31"),
  warning: ansi("1;33"),
  tip: ansi("32"),
};

interface Screen {
  readonly columns: number;
  readonly theme: Theme;
}

function screenOf({ theme }: Grammar, host: Host, name: StreamName): Screen {
  const stream = host[name] ? undefined : platform.process?.[name];
  const widths = [
    host.columns,
    Number(readSetting(host, "COLUMNS")),
    stream?.isTTY && Math.min(stream.columns ?? 0, 100),
  ];
  const columns = Number(widths.find((width) => Number(width) >= 1) ?? 80);
  if (host.color ?? wantsColor(host, Boolean(stream?.isTTY))) return { columns, theme };
  return { columns, theme: Object.fromEntries(Object.keys(theme).map((key) => [key, unstyled])) as Theme };
}

function wantsColor(host: Host, isTerminal: boolean): boolean {
  if (readSetting(host, "NO_COLOR")) return false;
  const force = readSetting(host, "FORCE_COLOR");
  if (force !== undefined) return force !== "0" && force !== "false";
  if ((readSetting(host, "CLICOLOR_FORCE") ?? "0") !== "0") return true;
  return isTerminal && readSetting(host, "TERM") !== "dumb";
}

function renderHelp(grammar: Grammar, host: Host): string {
  const screen = screenOf(grammar, host, "stdout");
  const blocks = outlineOf(describeCommand(grammar, 1), grammar.say);
  const own = blocks.map((block) => ({ id: block.id, title: block.title, body: renderBlock(block, blocks, screen) }));
  const bodies = new Set(own.map(({ body }) => body));
  const sections = (grammar.settings.sections?.(own) ?? own).map(({ id, title, body }) => {
    const text = bodies.has(body) ? body : wrapText(body, screen.columns - (title ? 2 : 0));
    if (!title) return text;
    const heading = screen.theme.heading(`${title}:`);
    return id === "usage" ? hanging(`${heading} `, text) : `${heading}\n${indented(text, 2)}`;
  });
  return `${sections.map((section) => escapeUnstyled(section.trimEnd())).join("\n\n")}\n`;
}

/** A section's body, without the indentation that its title brings. */
function renderBlock(
  { id, title, text = "", usage, rows, examples }: Block,
  all: readonly Block[],
  screen: Screen,
): string {
  const { columns, theme } = screen;
  if (usage) return renderUsage(usage, title, screen);
  if (rows) return renderRows(rows, id === "exitCodes" ? [{ id, title, rows }] : all, screen);
  if (!examples) return wrapText(text, columns);
  // A command is never wrapped, so that it can be pasted.
  const shown = examples.map(({ command, description }) =>
    description
      ? `${wrapText(description, columns - 2)}\n${indented(theme.literal(command), 2)}`
      : theme.literal(command),
  );
  return shown.join("\n");
}

function renderUsage(lines: readonly string[], title: string, { columns, theme }: Screen): string {
  const room = columns - widthOf(`${title}: `);
  const wrapped = lines.flatMap((line) => {
    // An option stays with its placeholder, and further lines are set in to tell them from new ones.
    const glued = line.replace(/(?<=[-+/][^\s)]*) (?=<)| (?=\|)/g, "\u00a0");
    const [first = "", ...rest] = wrapLine(glued, room);
    return rest.length > 0 ? [first, ...wrapLine(`  ${rest.join(" ")}`, room)] : [first];
  });
  return markUp(wrapped.join("\n").replaceAll("\u00a0", " "), theme.literal, theme.placeholder, unstyled);
}

function renderRows(rows: readonly BlockRow[], all: readonly Block[], { columns, theme }: Screen): string {
  const room = columns - 2;
  // Long names line up with each other, whether or not a short name comes first.
  const aligned = (list: readonly BlockRow[]): string[] => {
    const hasShort = list.some(([term]) => /^-[^-], --/.test(term));
    return list.map(([term]) => (hasShort && term.startsWith("--") ? `    ${term}` : term));
  };
  // All sections share one column. A term that would push it too far gets a line of its own.
  const widths = all.flatMap((block) => aligned(block.rows ?? []).map(widthOf));
  const fitting = widths.filter((width) => width <= Math.min(room * 0.45, room - 2 - MIN_TEXT_WIDTH));
  const offset = fitting.length * 2 > widths.length ? Math.max(...fitting) + 2 : undefined;
  const terms = offset ? aligned(rows) : rows.map(([term]) => term);
  const styledRows = rows.map(
    ([, description, notes], index): Row => [
      markUp(terms[index] ?? "", theme.literal, theme.placeholder, unstyled),
      [description, notes.replace(/\S+/g, (word) => theme.note(word))].filter(Boolean).join(" "),
    ],
  );
  return layOutRows(styledRows, offset, room);
}

function renderProblems(grammar: Grammar, problems: readonly Problem[], host: Host): string {
  const { say, help } = grammar;
  const screen = screenOf(grammar, host, "stderr");
  const { theme } = screen;
  const lines = problems.flatMap(({ message, tip }) => [
    `${theme.error(`${say.error}:`)} ${escapeLines(message)}`,
    ...(tip ? [`  ${theme.tip(`${say.tip}:`)} ${escapeLines(tip)}`] : []),
  ]);
  const usage = renderUsage(usageLines(grammar), say.usage, screen);
  lines.push("", hanging(`${theme.heading(`${say.usage}:`)} `, usage));
  if (help) lines.push(say.tryHelp(`'${theme.literal(`${invocationOf(grammar)} ${titleOf(help)}`)}'`));
  return `${lines.join("\n")}\n`;
}

// === Platform ========================================================================================================
// All contact with the process, its streams and the terminal. Nothing is reached before it is needed,
// and the types are spelt out here, so the file needs neither Node's nor the DOM's.

type StreamName = "stdout" | "stderr";

interface Output {
  readonly fd?: number;
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly writableLength?: number;
  write(text: string): unknown;
  on(event: "error", listener: (error: unknown) => void): unknown;
}

interface Input {
  readonly isRaw?: boolean;
  setRawMode(isRaw: boolean): unknown;
  on(event: string, listener: (chunk: Uint8Array | string) => void): unknown;
  off(event: string, listener: (chunk: Uint8Array | string) => void): unknown;
  unshift(text: string): unknown;
  resume(): unknown;
  pause(): unknown;
}

interface Modules {
  readonly fs: {
    readonly constants: { readonly R_OK: number; readonly W_OK: number };
    accessSync(path: string, mode: number): void;
    closeSync(descriptor: number): void;
    openSync(path: string, flags: string): number;
    readdirSync(path: string): string[];
    readSync(descriptor: number, into: Uint8Array): number;
    realpathSync(path: string): string;
    statSync(path: string, settings?: object): { isDirectory(): boolean } | undefined;
    writeFileSync(path: string, text: string): void;
    writeSync(descriptor: number, bytes: Uint8Array): number;
  };
  readonly os: { homedir(): string };
  readonly path: { dirname(path: string): string };
  readonly tty: { isatty(descriptor: number): boolean };
}

interface Platform {
  readonly process?: Readonly<Record<StreamName, Output>> & {
    readonly stdin: Input;
    readonly argv: readonly string[];
    readonly execArgv?: readonly string[];
    readonly env: Readonly<Record<string, string | undefined>>;
    readonly versions?: { readonly electron?: string };
    readonly defaultApp?: boolean;
    exitCode?: number;
    exit(exitCode: number): never;
    getBuiltinModule?<Name extends keyof Modules>(name: Name): Modules[Name];
  };
  readonly Deno?: { readonly permissions: { querySync(wanted: object): { readonly state: string } } };
  readonly console: Readonly<Record<"log" | "error", (text: string) => void>>;
  readonly URL: new (text: string) => Url;
  readonly TextEncoder: new () => { encode(text: string): Uint8Array };
  readonly TextDecoder: new (
    encoding?: string,
    settings?: { fatal: boolean },
  ) => { decode(bytes: Uint8Array, settings?: { stream: boolean }): string };
}

const platform = globalThis as unknown as Platform;
const MAX_ANSWER_BYTES = 65_536;

function builtin<Name extends keyof Modules>(name: Name): Modules[Name] | undefined {
  return platform.process?.getBuiltinModule?.(name);
}

function fileSystem(): Modules["fs"] {
  return builtin("fs") ?? refuse((say) => say.noFileSystem);
}

function isTerminal(descriptor: number): boolean {
  return builtin("tty")?.isatty(descriptor) ?? false;
}

/** Where the arguments start: `node -e` and packaged Electron have no script before them. */
function argumentsStart(): number {
  const { execArgv = [], versions, defaultApp, env } = platform.process ?? {};
  const isPackaged = versions?.electron && !defaultApp && !env?.["ELECTRON_RUN_AS_NODE"];
  return isPackaged || execArgv.some((word) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(word)) ? 1 : 2;
}

function processArguments(): readonly string[] {
  return platform.process?.argv.slice(argumentsStart()) ?? [];
}

function programName(): string {
  const path = platform.process?.argv[argumentsStart() - 1] ?? "";
  return escapeControls(path.replace(/^.*[/\\]|\.\w+$/gs, "")) || "program";
}

/** A variable that only affects looks, which is not worth a permission prompt in Deno. */
function readSetting(host: Host, variable: string): string | undefined {
  if (host.env) return host.env[variable];
  const state = platform.Deno?.permissions.querySync({ name: "env", variable }).state ?? "granted";
  return state === "granted" ? platform.process?.env[variable] : undefined;
}

function withHome(path: string, host: Host): string {
  return path.replace(/^~(?=[/\\]|$)/, () => host.env?.["HOME"] || (builtin("os")?.homedir() ?? "~"));
}

/** Repeats a read or write that a non-blocking pipe was not ready for. */
function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      // On Windows the end of a pipe is an error.
      if (errorCode(error) === "EOF") return 0;
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

function readSome(descriptor: number, into: Uint8Array): number {
  return patiently(() => fileSystem().readSync(descriptor, into));
}

/** Returns false if the reader has gone. */
function write(host: Host, name: StreamName, text: string): boolean {
  const replacement = host[name];
  const stream = replacement ? undefined : platform.process?.[name];
  // A stream queues what a pipe cannot take, and loses it at exit, so pipes are written directly.
  // Terminals need the stream on Windows, and so does text that has to follow queued text.
  if (stream?.fd !== undefined && !stream.isTTY && !stream.writableLength && builtin("fs")) {
    return writeWhole(stream.fd, new platform.TextEncoder().encode(text));
  }
  if (replacement) replacement(text);
  else if (stream) stream.write(text);
  else platform.console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
  return true;
}

function writeWhole(descriptor: number, bytes: Uint8Array): boolean {
  try {
    for (let done = 0, count = 1; done < bytes.length; done += count) {
      count = patiently(() => fileSystem().writeSync(descriptor, bytes.subarray(done)));
      if (count === 0) return false;
    }
    return true;
  } catch (error) {
    if (["EPIPE", "ECONNRESET"].includes(errorCode(error))) return false;
    throw error;
  }
}

/** Gives `undefined` if the input ends before an answer. */
async function ask(question: string, { secret }: { secret: boolean }): Promise<string | undefined> {
  const stdin = isTerminal(0) && platform.process?.stdin;
  if (!stdin) return builtin("fs") && readLine();
  const show = (text: string): void => {
    if (isTerminal(2)) write({}, "stderr", text);
    else attempt(() => fileSystem().writeFileSync("/dev/tty", text));
  };
  const wasRaw = stdin.isRaw ?? false;
  // Echo goes off before the question shows, so that a fast answer cannot appear.
  stdin.setRawMode(true);
  try {
    show(`${question.trimEnd()}${/[:?>]\s*$/.test(question) ? "" : ":"} `);
    return await editLine(stdin, secret ? undefined : show);
  } finally {
    stdin.setRawMode(wasRaw);
    show("\n");
  }
}

/** Reads byte by byte, which leaves the rest of stdin to the next prompt or to the handler. */
function readLine(): string | undefined {
  const bytes = new Uint8Array(MAX_ANSWER_BYTES);
  let size = 0;
  while (bytes[size - 1] !== 10 && readSome(0, bytes.subarray(size, size + 1)) > 0) {
    if (++size === bytes.length) refuse((say) => say.tooManyBytes(`${MAX_ANSWER_BYTES / 1024} KiB`));
  }
  return size > 0 ? decode(bytes.subarray(0, size)).replace(/\n$/, "") : undefined;
}

/** Reads a line from a terminal in raw mode, with Backspace, Ctrl-U, Ctrl-C and Ctrl-D. */
async function editLine(stdin: Input, show?: (text: string) => void): Promise<string | undefined> {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: arrow keys arrive as escape sequences
  const keys = /\x1b(?:\[[0-?]*[ -/]*[@-~]|O.)|\r\n|./gsu;
  const decoder = new platform.TextDecoder();
  let line = "";
  for (let chunk = await nextChunk(stdin); chunk !== undefined; chunk = await nextChunk(stdin)) {
    const typed = isText(chunk) ? chunk : decoder.decode(chunk, { stream: true });
    for (const { 0: key, index = 0 } of typed.matchAll(keys)) {
      if (key === "\x03") throw new Exit(130);
      if (key === "\x04" && line === "") return undefined;
      if (key[0] === "\r" || key === "\n") {
        stdin.unshift(typed.slice(index + key.length));
        return line;
      }
      if (key === "\x7f" || key === "\b" || key === "\x15") {
        const erased = key === "\x15" ? line : (graphemesOf(line).pop() ?? "");
        line = line.slice(0, line.length - erased.length);
        show?.("\b \b".repeat(widthOf(erased)));
      } else if (key >= " ") {
        line += key;
        show?.(key);
      }
    }
  }
  return undefined;
}

function nextChunk(stdin: Input): Promise<Uint8Array | string | undefined> {
  return new Promise((resolve) => {
    const done = (chunk?: Uint8Array | string): void => {
      stdin.pause();
      for (const event of ["data", "end"]) stdin.off(event, done);
      resolve(chunk);
    };
    for (const event of ["data", "end"]) stdin.on(event, done);
    stdin.resume();
  });
}

// === Tools ===========================================================================================================
// Nothing above refers to this section: a bundler drops what you do not use, and you may delete it.

// --- Completion ------------------------------------------------------------------------------------------------------

/** The candidates for the last of `words`, which are the arguments typed so far. It runs no handler. */
export function complete(cli: CommandLine, words: readonly string[]): Candidate[] {
  const parse = new Parse(cli, words.slice(0, -1), {}, "complete");
  const word = words.at(-1) ?? "";
  scan(parse);
  if (parse.lost) return [];
  const found = candidatesFor(parse, word);
  while (!parse.awaiting && !parse.helpAsked && enterDefault(parse)) found.push(...candidatesFor(parse, word));
  const grammar = parse.visit.layout;
  const matching = found.filter(({ value }) => fold(value, grammar).startsWith(fold(word, grammar)));
  return [...new Map(matching.map((candidate) => [candidate.value, candidate])).values()];
}

function candidatesFor(parse: Parse, word: string): Candidate[] {
  const { awaiting, optionsEnd } = parse;
  const grammar = parse.visit.layout;
  const mayBeOption = !optionsEnd && /^[-+/]/.test(word);
  const values = awaiting ? valueCandidates(awaiting.slot, "", word) : [];
  if (awaiting?.needed && (values.length > 0 || !looksLikeOption(grammar, word))) return values;
  const { spellings, attached, ambiguous } = (mayBeOption && hasOptionPrefix(word) && matchOption(grammar, word)) || {};
  const slot = spellings?.at(-1)?.slot;
  const options = mayBeOption ? optionCandidates(parse) : [];
  if (slot && attached !== undefined && !ambiguous) {
    return [...options, ...valueCandidates(slot, word.slice(0, word.length - attached.length), attached)];
  }
  const commands = mayStartCommand(parse)
    ? commandHolders(parse).flatMap((holder) => commandCandidates(parse, holder))
    : [];
  const slots = parse.helpAsked ? [] : slotsForNextOperand(parse);
  const others = [...values, ...commands, ...slots.flatMap((slot) => valueCandidates(slot, "", word))];
  const isOptionDue = word === "" && !optionsEnd && !awaiting && others.length + slots.length === 0;
  return isOptionDue ? optionCandidates(parse) : [...options, ...others];
}

function described(value: string, text: string | undefined): Candidate {
  const description = firstLine(text);
  return description ? { value, description } : { value };
}

/** The candidates for a value, each behind `start`, the part of the word that is not the value. */
function valueCandidates(slot: Slot, start: string, typed: string): Candidate[] {
  const { option, type, kind } = slot;
  const lastSplit = option.split ? typed.lastIndexOf(option.split) : -1;
  let from = lastSplit < 0 ? 0 : lastSplit + (option.split?.length ?? 0);
  if (kind.shape === MAP && !option.complete) {
    if (!typed.includes("=", from)) return [];
    from = typed.indexOf("=", from) + 1;
  }
  const prefix = typed.slice(from);
  const found = option.complete?.(prefix) ?? (slot.secret ? [] : (type.complete?.(prefix) ?? type.choices ?? []));
  return found
    .map((one) => (isText(one) ? { value: one } : one))
    .filter(({ value }) => value.startsWith(prefix))
    .map(({ value, description }) => described(start + typed.slice(0, from) + value, description));
}

function commandCandidates({ helpAsked }: Parse, grammar: Grammar): Candidate[] {
  const commands = visibleCommands(childrenOf(grammar)).map((child) =>
    described(child.name, child.settings.description),
  );
  const offersHelp = !helpAsked && isHelpCommand(grammar);
  return offersHelp ? [...commands, described("help", grammar.say.helpCommand)] : commands;
}

/** The names that can still be given: not used up, and not excluded by one that was given. */
function optionCandidates(parse: Parse): Candidate[] {
  const { visit } = parse;
  const grammar = visit.layout;
  const excluded = new Set<Cell>();
  for (const scope of pathTo(visit)) {
    for (const rule of scope.layout.rules) {
      const cells = cellsIn(scope, rule);
      for (const cell of cells) if (cell.slot.kind === KINDS.flag) convert(parse, cell);
      if (cells.filter(isGiven).length >= rule.max) for (const cell of cells) if (!isGiven(cell)) excluded.add(cell);
    }
  }
  const isAllowed = ({ slot, group }: Spelling): boolean => {
    const cell = cellOf(visit, group ?? slot);
    const max = isAllowedOnce(grammar, slot) ? 1 : (slot.option.max ?? Infinity);
    return !excluded.has(cell) && (group !== undefined || (cell.tokens?.length ?? 0) < max);
  };
  return [...grammar.names.values()]
    .filter((spelling) => isVisible(spelling) && isAllowed(spelling))
    .map(({ name, slot }) => described(name, descriptionOf(grammar, slot.option)));
}

/** The positionals that the next operand may go to, which depends on how many follow it. */
function slotsForNextOperand({ visit, optionsEnd }: Parse): Slot[] {
  const { positionals, rest, requiredOperands, syntax } = visit.layout;
  const index = visit.operandCount;
  if (index >= visit.restFrom) return rest && (optionsEnd || syntax.stopAtPositional) ? [rest] : [];
  const slots = new Set<Slot>();
  for (let more = 0; more <= requiredOperands; more++) {
    let offset = index;
    shareOperands(positionals, index + 1 + more).forEach((share, at) => {
      const slot = positionals[at] as Slot;
      const members = slot.members?.slots ?? [slot];
      if (offset >= 0 && offset < share) slots.add(members[offset % members.length] ?? slot);
      offset -= share;
    });
  }
  return [...slots];
}

// --- Shells ----------------------------------------------------------------------------------------------------------
// Each script hands the line before the cursor to `program --completion <shell> --line <line>`, and
// reads one candidate per line back. No script evaluates anything that it is given.

interface Shell {
  /** `name` is quoted for the shell; `id` is safe as part of a function's name. */
  script(name: string, id: string): string;
  /** The line that stands for a candidate. `replaced` is the text that bash is going to replace. */
  reply(candidate: Candidate, line: string, replaced: string): string;
}

const SHELLS: Readonly<Record<string, Shell>> = {
  bash: {
    script: (name, id) => `_${id}_complete() {
  local candidate program=$1
  [[ $program == '~/'* ]] && program=$HOME/\${program#*/}
  COMPREPLY=()
  while IFS= read -r candidate; do
    COMPREPLY+=("$candidate")
  done < <("$program" --completion bash --line "\${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null </dev/null)
  [[ \${#COMPREPLY[@]} == 1 && $COMPREPLY == *[/=] ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -F _${id}_complete -- ${name}`,
    reply({ value }, line, replaced) {
      // Bash replaces only what follows the last `=`, `:` or open quote, and escapes nothing itself.
      const { words, open } = readShellLine(line.slice(0, line.length - replaced.length));
      const text = value.slice(words.at(-1)?.length);
      if (open === "'") return text.replaceAll("'", "'\\''");
      if (open === '"') return text.replace(/["$`\\]/g, "\\$&").replaceAll("!", '"\\!"');
      return text.replace(/^~\/|[^\w@%+=:,./\u0080-\uffff-]/g, (found) =>
        found === "~/" && replaced[0] === "~" ? found : `\\${found}`,
      );
    },
  },
  zsh: {
    script: (name, id) => `#compdef ${/^'[\w.-]+'$/.test(name) ? name.slice(1, -1) : id}
_${id}_complete() {
  local line="\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" program=\${(Q)words[1]}
  local -a found finished unfinished
  [[ $program == '~/'* ]] && program=$HOME/\${program#*/}
  found=(\${(f)"$("$program" --completion zsh --line "$line" 2>/dev/null </dev/null)"})
  finished=(\${\${(M)found:#[.]*}#?})
  unfinished=(\${\${(M)found:#[+]*}#?})
  compset -P '[~]/' && finished=(\${finished#[~]/}) unfinished=(\${unfinished#[~]/})
  _describe value finished -- unfinished -S ''
}
if (( $+compstate )); then
  _${id}_complete
else
  compdef _${id}_complete ${name}
fi`,
    reply({ value, description }) {
      // The first character tells the script whether a space follows the value.
      const entry = (/[/=]$/.test(value) ? "+" : ".") + value.replace(/[\\:]/g, "\\$&");
      return description ? `${entry}:${description.replaceAll("\\", "\\\\")}` : entry;
    },
  },
  fish: {
    script: (name, id) => `function __${id}_complete
  set -l program (string replace -r '^~/' "$HOME/" -- (commandline -opc)[1])
  type -q -- $program; or return
  $program --completion fish --line (commandline -cp | string collect) 2>/dev/null </dev/null
end
complete -c ${name} -e
complete -c ${name} -f -a '(__${id}_complete)'`,
    reply: ({ value, description }) => (description ? `${value}\t${description}` : value),
  },
};

/** An option, `--completion <bash|zsh|fish>`, that prints the tab completion script. It goes on the root. */
export function completionOption(): Option<never, never> {
  const shells = Type.choice(SHELLS);
  return Option.action("--completion", {
    label: Object.keys(SHELLS).join("|"),
    description: ENGLISH.completionScript,
    complete: () => Object.keys(SHELLS),
    run(words, cli) {
      const shell = shells.parse(words.attached ?? words.next() ?? "");
      if (words.next() === "--line") return shellReply(cli, shell, words.next() ?? "", words.next() ?? "");
      const name = escapeControls(grammarOf(cli).name);
      // Inside single quotes fish reads a backslash as an escape, so both stay outside them.
      return shell.script(`'${name.replace(/['\\]/g, "'\\$&'")}'`, name.replace(/\W/g, "_"));
    },
  });
}

function shellReply(cli: CommandLine, shell: Shell, line: string, replaced: string): string {
  let candidates: Candidate[] = [];
  try {
    candidates = complete(cli, readShellLine(line).words.slice(1));
  } catch (error) {
    // A completer that fails offers nothing, but a faulty definition is for the programmer to see.
    if (error instanceof DefinitionError) throw error;
  }
  return candidates
    .filter(({ value }) => value !== "" && escapeControls(value) === value)
    .map(({ value, description }) =>
      shell.reply(described(value, escapeControls(description?.replace(STYLE_CODES, "") ?? "")), line, replaced),
    )
    .join("\n");
}

/** The words of an unfinished shell line, with quotes removed and nothing expanded. */
function readShellLine(line: string): { words: string[]; open: string } {
  const words = [""];
  let open = "";
  let isStarted = false;
  for (let at = 0; at < line.length; at++) {
    let text = line.charAt(at);
    if (!open && /[ \t\n]/.test(text)) {
      if (isStarted) words.push("");
      isStarted = false;
      continue;
    }
    const isEscapable = !open || (open === '"' && /["$`\\]/.test(line.charAt(at + 1)));
    if (text === open || (!open && /['"]/.test(text))) [open, text] = [open ? "" : text, ""];
    else if (text === "\\" && isEscapable) text = line.charAt(++at);
    words[words.length - 1] += text;
    isStarted = true;
  }
  return { words, open };
}

// --- Man page and Markdown -------------------------------------------------------------------------------------------

/** Each visible command with the sections of its page, the root first. */
function pagesOf(command: CommandDescription, say: Messages): [CommandDescription, Block[]][] {
  const below = command.commands.filter((child) => !child.hidden).flatMap((child) => pagesOf(child, say));
  return [[command, outlineOf(command, say)], ...below];
}

/** An author's text as paragraphs of lines, without colour codes or control characters. */
function paragraphsOf(text: string): string[][] {
  const lines = linesOf(text.replace(STYLE_CODES, ""));
  const tidy = lines.map((line) => escapeControls(line.trimEnd())).join("\n");
  return tidy
    .split(/\n{2,}/)
    .map((paragraph) => paragraph.split("\n").filter(Boolean))
    .filter((lines) => lines.length > 0);
}

/** A man page in roff, for all commands. Its `date` is fixed unless given, so that builds repeat. */
export function manPage(cli: CommandLine, settings: Settings<{ date: string }> = {}): string {
  const isDay: Test = (value) => isText(value) && /^\d{4}-\d\d-\d\d$/.test(value);
  const { date = "1970-01-01" } = check("manPage", settings, { date: isDay });
  const { say } = grammarOf(cli);
  const root = cli.describe();
  const section = (title: string): string => `.SH "${roff(title.toUpperCase())}"`;
  const summary = paragraphsOf(root.description)[0]?.[0]?.trim() ?? root.name;
  const lines = [
    `.TH "${roff(root.name.toUpperCase())}" 1 ${date} "${roff(`${root.name} ${root.version}`.trim())}"`,
    // Hyphenation and justification would distort option names.
    ".nh",
    ".ad l",
    section(say.manName),
    `${roff(root.name)} \\- ${roff(summary)}`,
  ];
  for (const [command, blocks] of pagesOf(root, say)) {
    const isRoot = command === root;
    const heading = isRoot ? section : (title: string) => `.SS "${roff(title)}"`;
    lines.push(section(isRoot ? say.manSynopsis : command.path.join(" ")), command.usage.map(roffTerm).join("\n.br\n"));
    const prose = blocks.flatMap(({ text }) => paragraphsOf(text ?? ""));
    if (prose.length > 0) lines.push(isRoot ? section(say.manDescription) : ".PP", roffText(prose, ".PP"));
    for (const block of blocks) if (block.rows ?? block.examples) lines.push(heading(block.title), ...roffItems(block));
  }
  return `${lines.filter(Boolean).join("\n")}\n`;
}

const ROFF_ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "^": "\\(ha",
  "~": "\\(ti",
};

/** One line of text in plain ASCII, which roff cannot take for a request or an escape. */
function roff(text: string): string {
  const unicode = (found: string): string =>
    `\\[u${found.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
  return escapeControls(text)
    .replace(/[-\\'"`^~]|[^ -~]/gu, (found) => ROFF_ESCAPES[found] ?? unicode(found))
    .replace(/^\./, "\\&.");
}

function roffTerm(term: string): string {
  return markUp(
    term.trim(),
    (text) => `\\fB${roff(text)}\\fR`,
    (text) => `\\fI${roff(text)}\\fR`,
    roff,
  );
}

function roffText(paragraphs: readonly string[][], between: string): string {
  // A line that starts with a space breaks by itself, and mandoc warns of a second break.
  const joined = paragraphs.map((lines) => lines.map((line) => roff(line).replace(/^ /, "\\& ")).join("\n.br\n"));
  return joined.join(`\n${between}\n`);
}

function roffItems({ rows = [], examples = [] }: Block): string[] {
  return [
    ...rows.flatMap(([term, description, notes]) => [
      ".TP",
      roffTerm(term),
      roffText(paragraphsOf(`${description} ${notes}`.trim()), ".IP"),
    ]),
    ...examples.flatMap(({ command, description = "" }) => [
      ".TP",
      roff(paragraphsOf(description).flat().join(" ").trim()) || "\\&",
      ".nf",
      ...paragraphsOf(command)
        .flat()
        .map((line) => `\\fB${roff(line)}\\fR`),
      ".fi",
    ]),
  ];
}

/** A reference page in Markdown, for all commands. */
export function markdown(cli: CommandLine): string {
  const parts = pagesOf(cli.describe(), grammarOf(cli).say).flatMap(([{ path }, blocks]) => {
    const heading = (text: string, below: number): string =>
      `${"#".repeat(Math.min(path.length, 2) + below)} ${markdownText(escapeControls(text))}`;
    return [
      heading(path.join(" "), 0),
      ...blocks.flatMap((block) => [block.title && heading(block.title, 1), markdownBlock(block)]),
    ];
  });
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function markdownBlock({ text = "", usage, rows, examples }: Block): string {
  if (usage) return codeBlock(usage.join("\n"));
  if (examples) {
    return examples
      .flatMap(({ command, description = "" }) => [markdownText(description), codeBlock(command)])
      .filter(Boolean)
      .join("\n\n");
  }
  if (!rows) return markdownText(text);
  const items = rows.map(([term, description, notes]) => {
    const fence = fenceFor(term, 1);
    const space = fence.length > 1 ? " " : "";
    const code = [fence, escapeControls(term), fence].join(space);
    return hanging("- ", [code, markdownText(`${description} ${notes}`)].filter(Boolean).join(": "));
  });
  return items.join("\n");
}

function markdownText(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
  const escapeLine = (line: string): string =>
    line
      .trim()
      .replace(/[\\`*_[\]|~#$&<>]/g, (mark) => entities[mark] ?? `\\${mark}`)
      .replace(/^[-+=:]|(?<=^\d+)[.)]/, "\\$&");
  return paragraphsOf(text)
    .map((lines) => lines.map(escapeLine).join("\\\n"))
    .join("\n\n");
}

/** A run of backticks that is longer than any in the text. */
function fenceFor(text: string, least: number): string {
  return "`".repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));
}

function codeBlock(text: string): string {
  return `${fenceFor(text, 3)}\n${escapeLines(text)}\n${fenceFor(text, 3)}`;
}

// --- From values back to words ---------------------------------------------------------------------------------------

type ValueRecord = Readonly<Record<string, unknown>>;

/**
 * The words that parse back to `values`, for spawning a child or saving a run. They include secrets.
 * Keys that you leave out are not written. It throws where no words can give the values.
 */
export function unparse<O extends Options, C extends Commands>(
  cli: CommandLine<O, C>,
  values: NoInfer<Partial<ValuesOf<O>>>,
): string[] {
  const grammar = grammarOf(cli);
  const wanted: ValueRecord = values;
  const slots = Object.keys(wanted).map((key) => slotWithKey(grammar, key));
  slots.sort((a, b) => a.index - b.index);
  let fault: string | undefined;
  // Parsing is the judge: each way to write the values is tried until one reads back the same.
  for (const written of choicesOfSlots(grammar, slots, wanted)) {
    for (const words of arrangements(grammar, written, wanted)) {
      const found = faultInWords(grammar, words, slots, wanted);
      if (found === undefined) return words;
      fault ??= found;
    }
  }
  throw new Error(`no command line gives these values: ${fault}`);
}

function faultInWords(
  grammar: Grammar,
  words: readonly string[],
  slots: readonly Slot[],
  wanted: ValueRecord,
): string | undefined {
  const parse = new Parse(grammar.definition.cli, words, { env: {} }, "verify");
  try {
    scan(parse);
    const isMisread = parse.helpAsked || parse.action || parse.budget || parse.visits.length > 1;
    if (isMisread) return "a value would be read as a command, action or file";
    settle(parse);
    const { values } = finish(parse);
    const wrong = slots.find((slot) => !same(values[slot.key], wanted[slot.key]));
    return wrong && `'${wrong.key}' would be read differently`;
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
}

/** Which options to write. One that has the value it would get anyway is written only for a reason. */
function* choicesOfSlots(grammar: Grammar, slots: readonly Slot[], wanted: ValueRecord): Generator<Slot[]> {
  const spare = slots.filter((slot) => !slot.required && same(wanted[slot.key], absentValue(slot)));
  const choose = (extra: readonly Slot[]): Slot[] =>
    slots.filter((slot) => !spare.includes(slot) || extra.includes(slot));
  // Where the words are used, another source or a computed default may give another value.
  const mayChange = ({ option }: Slot): boolean =>
    Boolean(option.env || grammar.settings.config || isFunction(option.default));
  yield choose(spare.filter(mayChange));
  // A rule may need an option to be given, and an operand may need those before it.
  const ruled = grammar.rules.flatMap((rule) => rule.conditions.flatMap(keysIn));
  const open = spare.filter((slot) => slot.positional || ruled.includes(slot.key)).slice(0, 12);
  for (let mask = 0; mask < 2 ** open.length; mask++) yield choose(open.filter((_, bit) => mask & (1 << bit)));
}

/** The orders in which options, operands and `--` can stand, the usual one first. */
function* arrangements(grammar: Grammar, slots: readonly Slot[], wanted: ValueRecord): Generator<string[]> {
  for (const isExplicit of slots.some((slot) => slot.members) ? [false, true] : [false]) {
    const wordsOf = (test: (slot: Slot) => boolean): string[] =>
      slots.filter(test).flatMap((slot) => wordsFor(grammar, slot, wanted[slot.key], isExplicit));
    const options = wordsOf((slot) => !slot.positional);
    const operands = wordsOf((slot) => slot.positional && slot !== grammar.rest);
    const rest = wordsOf((slot) => slot === grammar.rest);
    const escaped = operands.map((word) => (grammar.syntax.argumentFiles ? word.replace(/^@./s, "@$&") : word));
    const tail = rest.length > 0 ? ["--", ...rest] : [];
    yield [...options, ...escaped, ...tail];
    yield [...options, "--", ...operands, ...rest];
    yield [...escaped, ...options, ...tail];
    yield [...options, ...escaped, ...rest];
  }
}

function wordsFor(grammar: Grammar, slot: Slot, value: unknown, isExplicit: boolean): string[] {
  const { kind, option, members } = slot;
  const items = kind.shape.spread(value);
  if (members) return items.flatMap((record) => recordWords(grammar, members, record as ValueRecord, isExplicit));
  if (slot.positional) return textsOf(slot, value);
  const name = preferredName(option.names) ?? "";
  if (value === undefined || kind.takes === "words") return [];
  if (kind.takes === "nothing") {
    const offName = preferredName(offNamesOf(option.names, option.negatable));
    if (value) return Array.from({ length: Number(value) }, () => name);
    return offName ? [offName] : attach(grammar, slot, "false");
  }
  if (kind.shape === ONE && isOnlyImplied(slot, value)) return [name];
  const texts = items.map((item) => asPart(slot, itemText(slot, item)));
  if (texts.length === 0 && !option.split) return slot.minWords === 0 ? [name] : [];
  // With `split`, empty words fill an occurrence without adding values.
  while (option.split && (texts.length === 0 || !fitsArity(slot, texts.length))) texts.push("");
  return inOccurrences(texts, slot).flatMap(([first = "", ...more]) => [...attach(grammar, slot, first), ...more]);
}

/** Whether a value is the implied one, and no text gives it. */
function isOnlyImplied(slot: Slot, value: unknown): boolean {
  const { implied } = slot.option;
  const reread = (): unknown => slot.type.parse(formatValue(slot, value));
  return implied !== undefined && same(value, implied) && !same(attempt(reread), value);
}

function itemText(slot: Slot, item: unknown): string {
  if (slot.kind.shape !== MAP) return formatValue(slot, item);
  const [key, value] = item as [string, unknown];
  return isOnlyImplied(slot, value) ? key : `${key}=${formatValue(slot, value)}`;
}

/** As many occurrences as the arity allows, since only an attached value may look like an option. */
function inOccurrences(texts: readonly string[], { minWords }: Slot): string[][] {
  const count = Math.max(1, Math.floor(texts.length / Math.max(minWords, 1)));
  const edge = (index: number): number => Math.floor((index * texts.length) / count);
  return Array.from({ length: count }, (_, index) => texts.slice(edge(index), edge(index + 1)));
}

/** A name with a value, in one word if the dialect has a way to write that. */
function attach(grammar: Grammar, slot: Slot, text: string): string[] {
  const name = preferredName(slot.option.names) ?? "";
  const forms = [name, ...slot.option.names].flatMap((name) =>
    [...grammar.syntax.separators, ""].map((separator) => name + separator + text),
  );
  const word = forms.find((form) => {
    const { spellings, attached } = matchOption(grammar, form) ?? {};
    return attached === text && spellings?.length === 1 && spellings[0]?.slot.option === slot.option;
  });
  return word === undefined ? [name, text] : [word];
}

/** A record starts with a member that holds one value, since its return is what starts the next. */
function recordWords(grammar: Grammar, { slots }: Layout, record: ValueRecord, isExplicit: boolean): string[] {
  const rank = (slot: Slot): number => {
    if (slot.kind.shape !== ONE) return 3;
    if (slot.positional || slot.required) return 0;
    return absentValue(slot) === undefined ? 2 : 1;
  };
  const isWritten = (slot: Slot): boolean =>
    slot.required || rank(slot) < (isExplicit ? 3 : 1) || !same(record[slot.key], absentValue(slot));
  const written = slots.filter(isWritten).sort((a, b) => rank(a) - rank(b));
  return written.flatMap((slot) => wordsFor(grammar, slot, record[slot.key], isExplicit));
}

// --- Explaining a result ---------------------------------------------------------------------------------------------

/** A table of each option's value and where it came from, for subcommands too. Secrets are masked. */
export function explain(result: Pick<Result, "warnings">): string {
  const root = ParseResult.visitOf(result);
  const { say } = root.layout;
  const sources = { args: say.fromArgs, prompt: say.fromPrompt, default: say.fromDefault, env: "", config: "" };
  const rowsOf = (visit: Visit, prefix: string): string[][] => [
    ...visit.cells
      .filter(({ slot, origin }) => slot.kind !== KINDS.action && (origin || !slot.option.hidden))
      .filter((cell) => visit === root || !visit.parent?.cells.includes(cell))
      .map((cell) => {
        const { slot } = cell;
        const source = sourceOf(cell);
        const texts = textsOf(slot, settledValue(cell)).map((text) => text || '""');
        const shown = slot.secret && source ? "********" : echo(texts.join(", "));
        return [prefix + titleOf(slot), shown, originOf(cell, say) ?? (source ? sources[source] : say.notSet)];
      }),
    ...visit.children.flatMap((child) => rowsOf(child, `${prefix}${child.layout.name} `)),
  ];
  return `${formatTable([[say.optionColumn, say.valueColumn, say.sourceColumn], ...rowsOf(root, "")], Infinity)}\n`;
}
