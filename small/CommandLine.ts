// CommandLine.ts, the small edition. It is vendored code, which your linter and formatter should leave alone.
/* eslint no-undefined: "warn" -- so that the next line is never reported as unused */
/* eslint-disable */
/* oxlint-disable */
// deno-lint-ignore-file
// deno-fmt-ignore-file
/// <reference lib="es2022" />

/**
 * A command-line parser with inferred types, in one file with no dependencies.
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
 *     option  = name [ "=" value ] { value } | cluster
 *     name    = "-" character | "--" word
 *     cluster = "-" characters        `-xvf a.tar`, `-xvfa.tar`: the first name that takes a value ends it
 *
 * A flag takes only a value that is attached, as in `--cache=false`. A word that looks like an option is never the
 * separate value of another. `-` and negative numbers are operands.
 *
 * Data flows one way: definition -> scan -> convert -> result. Each section uses only those above it:
 *
 *   Foundations   Text, Errors, Checks
 *   Definition    Settings, Registration, Names
 *   Parsing       Matching, Inputs, Problems, Tips, Scanning, Operands, Value types, Conversion,
 *                 Enforcement, Results
 *   Output        Platform, Text layout, Description, Outline, Help
 *   Entry points  Phases, Endings, Running, Main
 *   Interface     Option settings, Options, Commands, CommandLine
 *
 * With ten minutes, read Registration, Inputs, Scanning, Conversion and Phases. You can skip Foundations, Tips and
 * Output, which word and print things, and Option settings, which is for the compiler. To use it, read the last three.
 *
 * This edition gives up config files, rules between options, secrets, prompts, completion, colour and most dialects.
 * The whole file has them, under the same names: put it in the place of this one, with no other edit.
 * To upgrade, run in the new release:
 *   node examples/trim.ts --upgrade <this file>
 */

/** The version of this file, for comparing your copy with a newer one. */
export const VERSION = "1.4.0";

// === Text ============================================================================================================
// Making input safe to show, and finding the word that was meant.

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes and links start with ESC
const STYLE_CODES = /\x1b(?:\[[\d;:]*m|\]8;[^\x07\x1b]*(?:\x07|\x1b\\))/g;

// Controls, line separators, and the marks that reorder text. Printed as they are, they could steer a terminal.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/gu;

function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, (control) => {
    if (control === "\n") return "\\n";
    const code = control.charCodeAt(0).toString(16);
    return code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}

function withoutStyles(text: string): string {
  return text.replace(STYLE_CODES, "");
}

/** Text of several lines, with no colour, and with no control characters but tabs and line breaks. */
function printable(text: string): string {
  return withoutStyles(text).replace(/[^\n\t]+/g, escapeControls);
}

/** Text with `...` for the password of each URL in it. A pattern for all of that would take quadratic time. */
function withoutPasswords(text: string): string {
  return text.replace(/(?<=:\/\/)[^/]+/g, (authority) => {
    const from = authority.indexOf(":") + 1;
    const to = authority.lastIndexOf("@");
    return from > 0 && from < to ? `${authority.slice(0, from)}...${authority.slice(to)}` : authority;
  });
}

/** Input as it is safe to show: short, on one line, and with no password. */
function echo(text: string, limit = 60): string {
  const cut = (long: string): string =>
    long.length > limit ? `${long.slice(0, (limit * 2) / 3)}...${long.slice(-limit / 4)}` : long;
  // Escaping makes text longer, so it is cut again.
  return cut(escapeControls(cut(withoutPasswords(text))));
}

function quote(text: string, limit?: number): string {
  return `'${echo(text, limit)}'`;
}

/** 'a', 'b' or 'c' */
function quotedSeries(names: readonly string[]): string {
  const quoted = names.map((name) => quote(name));
  return quoted.join(", ").replace(/, (\S+)$/, " or $1");
}

const NO = "no-";

/** `--no-cache` for `--cache`. */
function negated(name: string): string {
  return name.replace(/^--/, `--${NO}`);
}

/** `--[no-]cache` for `--cache`, which is how help writes both. */
function eitherWay(name: string): string {
  return name.replace(/^--/, `--[${NO}]`);
}

/** `--cache` for `--no-cache`, and "" for any other name. */
function unnegated(name: string): string {
  return name.startsWith(`--${NO}`) ? name.replace(NO, "") : "";
}

/** `outDir` as `out-dir`, and `baseURL` as `base-url`. A key that is not in camel case stays as it is. */
function hyphenated(key: string): string {
  const words = key.split(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/);
  return words.length > 1 && /[a-z]/.test(key) ? words.join("-").toLowerCase() : key;
}

/** The candidate that `typed` is most likely a slip for, if any is near enough. */
function closest(typed: string, candidates: readonly string[]): string | undefined {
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
    if (cost <= tolerance && cost < bestCost) {
      best = candidate;
      bestCost = cost;
    }
  }
  return best;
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

/** An error of another copy of this file, known by its name and shape, as this copy's own. Any other stays as it is. */
function adopted(error: unknown): unknown {
  if (error instanceof Exit || error instanceof UsageError) return error;
  const { name, message, exitCode, problems } = Object(error);
  if (name === "DefinitionError") return new DefinitionError(message);
  if (typeof exitCode !== "number") return error;
  if (name === "Exit") return new Exit(exitCode, message);
  const hasProblems = Array.isArray(problems) && problems.every((problem) => typeof problem?.message === "string");
  return name === "UsageError" && hasProblems ? new UsageError(problems, exitCode) : error;
}

/** Refuses a text. A type gives only the reason, and the parser adds the option and the text. */
function refuse(reason: string): never {
  throw new Error(reason);
}

function invalid(culprit: string, fault: string): never {
  throw new DefinitionError(`${culprit} ${fault}`);
}

// === Checks ==========================================================================================================
// Tests of settings at run time, since JavaScript callers and definitions built from data have no compiler.

type Test = (value: unknown) => boolean;
type Tests = Readonly<Record<string, Test>>;

/** The key under which options and types keep their insides. A program cannot name it, and so cannot rely on them. */
const INSIDE: unique symbol = Symbol();

const isAnything: Test = () => true;
const isBoolean: Test = (value) => typeof value === "boolean";
const isFunction: Test = (value) => typeof value === "function";
const isText = (value: unknown): value is string => typeof value === "string";
const isWord: Test = (value) => isText(value) && value !== "";
const isTexts = (value: unknown): value is readonly string[] => Array.isArray(value) && value.every(isText);
const isCount: Test = (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= 0);
const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

function isRecord(value: unknown): boolean {
  return isObject(value) && !Array.isArray(value) && !(INSIDE in value);
}

/** A `Map` would pass for a record, and then seem to be empty. */
function isKeyed(value: unknown): boolean {
  return isRecord(value) && !(value instanceof Map);
}

function isPromise(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && "then" in value && isFunction(value.then);
}

const OR_FOREIGN = "or comes from another copy of this file";
const WHOLE_FILE = "the whole file in place of this small edition";

/** The forms of this edition's settings that only the whole file takes. */
const WHOLE_FORMS: Tests = {
  default: isFunction,
  type: (type) => "~standard" in Object(type) || (isObject(type) && "parse" in type),
  negatable: isTexts,
  version: isFunction,
  usage: isTexts,
  repeats: (value) => value === "warn",
  stopAtPositional: Number.isInteger,
  color: Boolean,
};

/** Checks settings against the tests for them, and returns a copy without the undefined ones. */
function check<T extends object>(owner: string, settings: T, tests: Tests): T {
  if (!isRecord(settings)) invalid(owner, "needs its settings as an object");

  const copy: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(settings)) {
    if (!Object.hasOwn(tests, name)) invalid(owner, `has an unknown setting '${name}'; ${settingTip(name, tests)}`);
    if (value === undefined) continue;
    if (WHOLE_FORMS[name]?.(value)) invalid(owner, `has '${name}' in a form that needs ${WHOLE_FILE}`);
    if (!tests[name]?.(value)) invalid(owner, `has an invalid '${name}'`);
    copy[name] = Array.isArray(value) ? [...value] : value;
  }
  return copy as T;
}

function settingTip(name: string, tests: Tests): string {
  const near = closest(name, Object.keys(tests));
  return `${near ? `did you mean '${near}', or ` : ""}does it need ${WHOLE_FILE}?`;
}

function checkOrder(owner: string, min: number, max: number): void {
  if (min > max) invalid(owner, "has its min above its max");
}

/** What a program has given, in a place where nothing can wait for a promise. */
function immediate(result: unknown, culprit: string, fault: string): unknown {
  if (!isPromise(result)) return result;
  // Nobody is going to await it, and its rejection would end the process.
  result.then(undefined, () => {});
  return invalid(culprit, fault);
}

// === Settings ========================================================================================================
// What each kind of option is, and which settings an option, a command and a dialect accept at run time.

type Settings<T> = { readonly [K in keyof T]?: T[K] | undefined };

function isArity(value: unknown): boolean {
  const [min, max] = Array.isArray(value) ? value : [value, value];
  return Number.isInteger(min) && isCount(max) && min >= 0 && max >= Math.max(min, 1);
}

function isType(value: unknown): boolean {
  return isFunction(value) || isFunction((value as ValueType<unknown> | null)?.[INSIDE]?.parse);
}

const SHOWN: Tests = { description: isText, label: isText, hidden: isBoolean };
const VALUED: Tests = { ...SHOWN, required: isBoolean, env: isWord, default: isAnything };
const TYPED: Tests = { ...VALUED, type: isType };
const NAMED: Tests = { inherited: isBoolean };
const LISTED: Tests = { default: Array.isArray };

type KindName = "flag" | "count" | "value" | "list" | "positional" | "variadic" | "rest";

interface Kind {
  /** What it takes from the command line, after its name if it has one. */
  readonly takes: "nothing" | "values" | "operands";
  /** How its items, one for each flag or word, make up its value. */
  readonly shape: "one" | "sum" | "list";
  readonly settings: Tests;
}

function kindOf(takes: Kind["takes"], shape: Kind["shape"], ...settings: Tests[]): Kind {
  return { takes, shape, settings: Object.assign({}, ...settings) };
}

const KINDS: Readonly<Record<KindName, Kind>> = {
  flag: kindOf("nothing", "one", VALUED, NAMED, { negatable: isBoolean }),
  count: kindOf("nothing", "sum", SHOWN, NAMED),
  value: kindOf("values", "one", TYPED, NAMED, { implied: isAnything, separate: isBoolean }),
  list: kindOf("values", "list", TYPED, NAMED, LISTED, { arity: isArity }),
  positional: kindOf("operands", "one", TYPED),
  variadic: kindOf("operands", "list", TYPED, LISTED, { min: isCount }),
  rest: kindOf("operands", "list", SHOWN),
};

const COMMAND_SETTINGS: Tests = {
  name: isWord,
  version: isText,
  versionNames: isTexts,
  description: isText,
  usage: isText,
  footer: isText,
  options: isKeyed,
  commands: isKeyed,
  aliases: isTexts,
  syntax: isRecord,
  run: isFunction,
};

const SYNTAX_SETTINGS: Tests = {
  repeats: (value) => value === "error" || value === "last",
  stopAtPositional: isBoolean,
};

// === Registration ====================================================================================================
// From a definition to the tables that a parse reads. Making them finds the duplicates.

/** An option under its key in one command. */
interface RegisteredOption {
  readonly key: string;
  readonly settings: AnySettings;
  readonly kind: Kind;
  /** Its position among the options of its command. */
  readonly index: number;
  /** For an inherited option, the parent's, whose value it shares. */
  readonly shares: RegisteredOption | undefined;
  /** Whether it has a key in `values`. Help, version and unlisted inherited options have none. */
  readonly listed: boolean;
  readonly required: boolean;
  /** The words that it takes: each time if it is named, and in all if it takes operands. */
  readonly minWords: number;
  readonly maxWords: number;
}

/** An option under one of its names. */
interface NamedOption {
  readonly name: string;
  readonly option: RegisteredOption;
  /** Whether this name turns a flag off. */
  readonly off: boolean;
}

/** Where a `CommandLine` keeps its `Command`. */
const COMMAND: unique symbol = Symbol();

/**
 * A command in its place. A `CommandLine` has one on its own and one under each parent, since the dialect and the
 * inherited options come from above. Only this section changes one.
 */
class Command {
  readonly settings: CommandSettings;
  readonly parent: Command | undefined;
  /** Its key in its parent. The root has "". */
  readonly name: string;
  readonly syntax: Syntax;

  readonly options: RegisteredOption[] = [];
  readonly names: Map<string, NamedOption> = new Map();
  readonly help: RegisteredOption | undefined;
  readonly version: RegisteredOption | undefined;

  /** The options that share the operands, and the one for those that follow the end of the options. */
  readonly positionals: RegisteredOption[] = [];
  rest: RegisteredOption | undefined;
  requiredOperands = 0;
  maxOperands = 0;

  /** The subcommands, by each name and alias. */
  readonly children: Map<string, Command> = new Map();

  constructor(settings: CommandSettings, name = "", parent?: Command) {
    const { version, versionNames = ["-V", "--version"] } = settings;
    this.settings = settings;
    this.parent = parent;
    this.name = name;
    this.syntax = { ...parent?.syntax, ...settings.syntax };

    addOptions(this);
    this.help = addBuiltIn(this, "help", ["-h", "--help"], "Show this help");
    this.version = addBuiltIn(this, "version", version ? versionNames : [], "Show the version");
    addCommands(this);
  }
}

/** Adds a command's own options in the order of their keys, and then the inherited ones that it does not list. */
function addOptions(command: Command): void {
  const { options, parent } = command;
  let unlisted = parent?.options.filter(({ settings }) => settings.inherited) ?? [];

  for (const [key, { [INSIDE]: settings }] of Object.entries(command.settings.options ?? {})) {
    const shares = unlisted.find((above) => above.settings === settings);
    if (shares) unlisted = unlisted.filter((above) => above !== shares);
    addOption(command, registered(key, settings, options.length, true, shares));
  }

  for (const shares of unlisted) {
    addOption(command, registered(shares.key, shares.settings, options.length, false, shares));
  }
}

/** Help and version get those of their names that the program leaves free. */
function addBuiltIn(command: Command, key: string, wanted: readonly string[], description: string): Command["help"] {
  const names = wanted.filter((name) => !command.names.has(name));
  if (names.length === 0) return undefined;

  const option = registered(key, { kind: KINDS.flag, names, description }, command.options.length, false);
  addOption(command, option);
  return option;
}

function registered(
  key: string,
  settings: AnySettings,
  index: number,
  listed: boolean,
  shares?: RegisteredOption,
): RegisteredOption {
  const { kind, min = 0 } = settings;
  const isNeeded = kind === KINDS.positional ? settings.required !== false : min > 0;
  const required = settings.required || (isNeeded && settings.default === undefined);
  const [minWords, maxWords] = kind.takes === "operands" ? operandRange(settings, required) : valueRange(settings);
  return { key, settings, kind, index, shares, listed, required, minWords, maxWords };
}

type Range = readonly [min: number, max: number];

function operandRange({ kind, min = 0 }: AnySettings, required: boolean): Range {
  return [Math.max(min, required ? 1 : 0), kind.shape === "one" ? 1 : Infinity];
}

/** How many words follow an option's name. An attached value counts as the first, and is always allowed. */
function valueRange({ kind, implied, separate, arity = 1 }: AnySettings): Range {
  if (kind.takes === "nothing") return [0, 0];
  if (implied !== undefined) return [0, separate ? 1 : 0];
  return typeof arity === "number" ? [arity, arity] : arity;
}

function addOption(command: Command, option: RegisteredOption): void {
  const { key, kind, settings } = option;
  for (const name of settings.names) addName(command, { name, option, off: false });
  for (const name of settings.offNames ?? []) addName(command, { name, option, off: true });

  // Of two lists of operands, nobody could tell where the first ends.
  const isOperandList = kind.takes === "operands" && kind.shape === "list";
  const rival = isOperandList && command.options.find((other) => other.kind === kind);
  if (rival) invalid(`options '${rival.key}' and '${key}'`, `are both ${kind === KINDS.rest ? "rest" : "variadic"}`);

  command.options.push(option);
  if (kind === KINDS.rest) {
    command.rest = option;
  } else if (kind.takes === "operands") {
    command.positionals.push(option);
    command.requiredOperands += option.required ? option.minWords : 0;
    command.maxOperands += option.maxWords;
  }
}

function addName(command: Command, named: NamedOption): void {
  const { name, option } = named;
  const other = command.names.get(name);
  if (other) invalid(rivalsIn(command, other.option, option), `both have the name '${name}'`);
  command.names.set(name, named);
}

/** Names two options for an error. An inherited one may have the same key as its rival. */
function rivalsIn({ name }: Command, first: RegisteredOption, second: RegisteredOption): string {
  if (!first.shares && !second.shares) return `options '${first.key}' and '${second.key}'`;
  const told = ({ key, shares }: RegisteredOption): string => `the ${shares ? "inherited " : ""}option '${key}'`;
  return `in command '${name}', ${told(first)} and ${told(second)}`;
}

function addCommands(parent: Command): void {
  for (const [key, cli] of Object.entries(parent.settings.commands ?? {})) {
    const isLazy = !cli?.[COMMAND] && (isFunction(cli) || Object.hasOwn(Object(cli), "load"));
    if (isLazy) invalid(`command '${key}'`, `is lazy, which needs ${WHOLE_FILE}`);
    const { settings } = cli?.[COMMAND] ?? invalid(`command '${key}'`, `is not a CommandLine, ${OR_FOREIGN}`);

    const child = new Command(settings, key, parent);
    for (const name of [key, ...(settings.aliases ?? [])]) addCommandName(parent, name, child);
  }
}

function addCommandName({ children }: Command, name: string, child: Command): void {
  if (!/^[^\s-]\S*$/.test(name)) invalid(`command '${child.name}'`, `has the malformed name '${name}'`);
  const other = children.get(name);
  if (other) invalid(`commands '${other.name}' and '${child.name}'`, `both have the name '${name}'`);
  children.set(name, child);
}

function childrenOf({ children }: Command): Command[] {
  return [...new Set(children.values())];
}

/** The chain from the root down to a command. */
function pathTo(command: Command): Command[] {
  return command.parent ? [...pathTo(command.parent), command] : [command];
}

function needsCommand({ children, settings }: Command): boolean {
  return children.size > 0 && !settings.run;
}

// === Names ===========================================================================================================
// What to call an option in a message.

/** How messages name an option that was not typed: by its long name, or as `<label>`. */
function titleOf(option: RegisteredOption): string {
  const { names } = option.settings;
  return names.find((name) => name.startsWith("--")) ?? names[0] ?? `<${labelOf(option)}>`;
}

function labelOf({ settings, key }: RegisteredOption): string {
  return settings.label ?? hyphenated(key);
}

// === Matching ========================================================================================================
// What one word means to a command. Nothing here has state.

/** The options in a word: one, or several if they are a cluster. */
interface Match {
  readonly matches: readonly NamedOption[];
  /** The value that the word holds for its last option. */
  readonly attached?: string | undefined;
  /** The name at which a cluster stops being one. */
  readonly stranger?: string;
}

const LONG_DASHES = /^[\u2010-\u2015\u2212][-\u2010-\u2015\u2212]?/;

/** Whether a word starts with `-` or a pasted dash. Most operands stop here. */
function hasOptionPrefix(word: string): boolean {
  if (word.length < 2) return false;
  const first = word.charCodeAt(0);
  return first === 45 || (first > 0x2000 && LONG_DASHES.test(word));
}

/** Whether a word cannot be the value of the option before it. `-5` can, and so can prose such as "- buy milk". */
function looksLikeOption({ names }: Command, word: string): boolean {
  return hasOptionPrefix(word) && (names.has(word) || /^-(?!\.?\d|[^=\s]*\s)/.test(word));
}

/** Whether a word is `-m"fix bug"`, which its space keeps from looking like an option. `-m is a flag` is not. */
function hasTextAttached(command: Command, word: string): boolean {
  return /\s/.test(word) && /^\S/.test(matchOption(command, word)?.attached ?? "");
}

/** `-5` and `-.5` are operands, unless the command has an option `-5`. */
function isNegativeOperand({ names }: Command, word: string): boolean {
  const digit = /^-\.?(\d)/.exec(word)?.[1];
  return digit !== undefined && !names.has(`-${digit}`);
}

/** Reads a word as a name, with or without a value, or else as a cluster. */
function matchOption(command: Command, word: string): Match | undefined {
  const name = nameIn(word);
  const named = command.names.get(name);
  if (named) return { matches: [named], attached: name === word ? undefined : word.slice(name.length + 1) };

  const cluster = readCluster(command, word);
  return cluster.stranger || cluster.matches.length === 0 ? undefined : cluster;
}

/** A word without its `=value`. */
function nameIn(word: string): string {
  const at = word.indexOf("=", 2);
  if (at < 0) return word;
  return word.startsWith("--=") ? "--=" : word.slice(0, at);
}

/** Reads one-character names up to the first that takes a value, or up to an unknown one. */
function readCluster({ names }: Command, word: string): Match {
  const matches: NamedOption[] = [];
  for (const letter of word.slice(1)) {
    const name = word[0] + letter;
    const named = names.get(name);
    if (!named) return { matches, stranger: name };
    matches.push(named);

    const after = word.slice(1 + matches.length);
    if (after[0] === "=") return { matches, attached: after.slice(1) };
    if (named.option.kind.takes === "values") return { matches, attached: after || undefined };
  }
  return { matches };
}

/**
 * The option that a word was before a word processor or a web page made a long dash of its hyphens.
 * It has to be refused: as an operand, a pasted `--dry-run` would be ignored without a word.
 */
function withPlainDash(command: Command, word: string): string | undefined {
  const bare = word.replace(LONG_DASHES, "");
  if (bare === word || bare === "") return undefined;

  const isLetter = /^.(=|$)/.test(bare);
  const forms = isLetter ? [`-${bare}`, `--${bare}`] : [`--${bare}`, `-${bare}`];
  return forms.find((form) => matchOption(command, form));
}

// === Inputs ==========================================================================================================
// What the command line and the environment gave, sorted by command and by option.

/** One time that an option is given, with its text not yet converted. Each word of `--point 1 2` is one. */
interface Mention {
  /** The option under the name that was typed. A variable has none. */
  readonly named?: NamedOption;
  /** `undefined` for a bare name. */
  readonly text: string | undefined;
}

/** All that is known about one option. An inherited option has one input, whichever command it is typed after. */
interface OptionInput {
  readonly option: RegisteredOption;
  readonly mentions: Mention[];
  /** A positional's words. There may be millions, so they get no mentions. */
  operands: string[] | undefined;
  /** Whether a problem with it has been reported. */
  failed: boolean;
  value: unknown;
}

/** A word that has found no place, and the option that stands right before it without its optional value. */
interface SpareWord {
  readonly text: string;
  readonly after: NamedOption | undefined;
}

/** One command on the command line. The scanner fills it in. */
class Visit {
  readonly command: Command;
  readonly inputs: readonly OptionInput[];
  readonly operands: string[] = [];
  /** The number of operands that come before those of `Option.rest`. */
  restFrom: number;
  /** The first operand that there was no room for. */
  spare: SpareWord | undefined;
  child: Visit | undefined;

  constructor(command: Command, parent?: Visit) {
    this.command = command;
    this.inputs = command.options.map((option) =>
      parent && option.shares ? inputOf(parent, option.shares) : emptyInput(option),
    );
    this.restFrom = command.maxOperands;
  }
}

function emptyInput(option: RegisteredOption): OptionInput {
  return { option, mentions: [], operands: undefined, failed: false, value: undefined };
}

function inputOf({ inputs }: Visit, option: RegisteredOption): OptionInput {
  return inputs[option.index] as OptionInput;
}

function isGiven({ mentions, operands }: OptionInput): boolean {
  return mentions.length > 0 || operands !== undefined;
}

// === Problems ========================================================================================================
// What is wrong with a line. All of it is collected, so that the user need not find one mistake at a time.

const MAX_PROBLEMS = 20;

class Problems {
  readonly list: Problem[] = [];
  /** The command of the first problem, whose usage line is shown. */
  blamed: Command | undefined;
  /** A tip about the line as a whole, which goes with the first problem that has none of its own. */
  lineTip: string | undefined;
  /** After an unknown option, whose value would pass for an operand or a command. Nothing is said about those. */
  operandsInDoubt = false;
  /** After an unknown command some words went unread, so what seems to be missing may not be. */
  incomplete = false;

  /** Whether there are as many as anyone would read. Work that only serves further ones can stop then. */
  get isFull(): boolean {
    return this.list.length >= MAX_PROBLEMS;
  }

  report(command: Command, code: Problem["code"], message: string, option?: RegisteredOption, ownTip?: string): void {
    if (this.isFull) return;
    const tip = ownTip || this.lineTip;
    if (!ownTip) this.lineTip = undefined;
    this.list.push({ code, message, ...(option && { key: option.key }), ...(tip && { tip }) });
    this.blamed ??= command;
  }

  throwIfAny(): void {
    if (!this.blamed) return;
    const [, ...below] = pathTo(this.blamed);
    throw Object.assign(new UsageError(this.list), { command: below.map(({ name }) => name) });
  }
}

/** How messages name an option: as it was typed, or with the variable that gave it. */
function subjectOf(option: RegisteredOption, mention: Mention | undefined): string {
  const name = quote(mention?.named?.name ?? titleOf(option));
  return mention && !mention.named ? `${name} (environment variable ${option.settings.env})` : name;
}

/** The message for an option that has too few words after it. */
function missingValue(subject: string, { minWords }: RegisteredOption): string {
  return `option ${subject} needs ${minWords > 1 ? `${minWords} values` : "a value"}`;
}

/** The most commands that a tip lists. */
const MAX_SUGGESTIONS = 8;

function didYouMean(name: string | undefined): string | undefined {
  return name === undefined ? undefined : `did you mean ${quote(name)}?`;
}

// === Tips ============================================================================================================
// What to say about a word that the scanner cannot place. Hidden options are never suggested.

function visibleNames({ names }: Command): string[] {
  return [...names.values()].filter(({ option }) => !option.settings.hidden).map(({ name }) => name);
}

function commandsTip(command: Command): string | undefined {
  const names = childrenOf(command).map(({ name }) => name);
  return names.length <= MAX_SUGGESTIONS ? `choose ${quotedSeries(names)}` : undefined;
}

function reportUnknownOption(problems: Problems, command: Command, word: string): void {
  problems.operandsInDoubt = true;
  if (problems.isFull) return;

  const name = nameIn(word);
  const tip = unknownOptionTip(command, word, name);
  // With no better idea of what was meant, it is taken for a cluster with one wrong letter.
  const { matches, stranger } = readCluster(command, name);
  const what = !tip && matches.length > 0 && stranger ? `${quote(stranger)} in ${quote(name)}` : quote(name);
  problems.report(command, "unknown-option", `unknown option ${what}`, undefined, tip);
}

function unknownOptionTip(command: Command, word: string, name: string): string | undefined {
  const plain = withPlainDash(command, word);
  if (plain) return `that is a long dash; type ${quote(nameIn(plain))}`;

  // The name may be right, and only stand on the wrong side of a command's.
  for (let child = command; child.parent; child = child.parent) {
    if (visibleNames(child.parent).includes(name)) return `put it before ${quote(child.name)}`;
  }
  const owners = childrenOf(command).filter((child) => visibleNames(child).includes(name));
  const ownerNames = owners.slice(0, MAX_SUGGESTIONS).map((child) => child.name);
  if (owners.length > 0) return `put it after ${quotedSeries(ownerNames)}`;

  const spaced = command.names.get(word.split(/\s/, 1)[0] ?? "");
  if (spaced?.option.maxWords) return `a name and its value are two words, so pass ${quote(spaced.name)} by itself`;

  // A flag that is not negatable can still be turned off.
  const positive = unnegated(name);
  const flag = command.names.get(positive)?.option;
  const isSwitch = flag?.kind.takes === "nothing" && flag !== command.help && flag !== command.version;
  if (isSwitch && !flag.settings.hidden) return didYouMean(`${positive}=false`);

  const isOperandLike = command.maxOperands > 0 && /[\s/]|\.\w/.test(name);
  const operandTip = isOperandLike ? "to pass an argument that starts with '-', put '--' before it" : undefined;
  return didYouMean(closest(name, visibleNames(command))) ?? operandTip;
}

/** Shows how a word would be attached to the option before it. */
function attachTip(named: NamedOption | undefined, next: string): string | undefined {
  return named && `if that is its value, write ${quote(`${named.name}=${next}`)}`;
}

function reportUnknownCommand(problems: Problems, command: Command, { text, after }: SpareWord): void {
  const near = closest(text, [...command.children.keys(), "help"]);
  const tip = didYouMean(near) ?? attachTip(after, text) ?? commandsTip(command);
  problems.report(command, "unknown-command", `unknown command ${quote(text)}`, undefined, tip);
}

function reportSpareOperand(problems: Problems, command: Command, { text, after }: SpareWord): void {
  const tip = attachTip(after, text);
  problems.report(command, "unexpected-argument", `unexpected argument ${quote(text)}`, undefined, tip);
}

// === Scanning ========================================================================================================
// The one pass over the words. It sorts them into the inputs of the commands, and converts nothing.

/** Where the pass over the words stands. Only this section changes it. */
class Scanner {
  readonly problems = new Problems();
  readonly words: readonly string[];
  /** The place of the next word. */
  index = 0;
  /** The first command on the line, and the one whose words are being read. */
  readonly root: Visit;
  visit: Visit;

  /** What has ended the options: `--`, or an operand under `stopAtPositional`. */
  optionsEnd: "dashes" | "operand" | undefined;
  /** The last option that came without its optional value, and the place of the word after it. */
  bare: { readonly named: NamedOption; readonly index: number } | undefined;
  /**
   * After an unknown command, whose options nobody knows: only help is recognised. It is only "for now" where that
   * word may have been an unknown option's value, with the command yet to come.
   */
  lost: "for now" | "for good" | undefined;

  /** How help was asked for, and a word after that which has named no command. */
  help: "option" | "command" | undefined;
  unknownTopic: SpareWord | undefined;
  /** The command whose version was asked for. */
  version: Command | undefined;

  constructor(command: Command, words: readonly string[]) {
    this.words = isTexts(words) ? words : invalid("the arguments", "must be a list of strings");
    this.root = this.visit = new Visit(command);
  }
}

function scan(scanner: Scanner): void {
  // Help lets the scan go on, since `app --help build` means the help of `build`. The version ends it.
  while (scanner.index < scanner.words.length && !scanner.version) {
    const word = scanner.words[scanner.index++] as string;
    if (scanner.optionsEnd || !hasOptionPrefix(word)) scanOperand(scanner, word);
    else scanOpenWord(scanner, word);
  }
}

/** Reads a word that starts like an option, where one may stand. */
function scanOpenWord(scanner: Scanner, word: string): void {
  const { command } = scanner.visit;
  // Most such words are just a name.
  const exact = command.names.get(word);
  if (exact) scanName(scanner, exact, undefined);
  else if (word === "--") scanDashes(scanner);
  else scanMatch(scanner, word, matchOption(command, word));
}

function scanDashes(scanner: Scanner): void {
  const { visit, problems, words, index } = scanner;
  const { command, operands } = visit;
  scanner.optionsEnd = "dashes";

  // What follows still fills the operands that are required, and only then goes to the rest.
  if (command.rest) visit.restFrom = Math.max(operands.length, command.requiredOperands);

  // pnpm passes on the `--` that npm needs before a script's options. The script itself may have words before it.
  const next = words[index] ?? "";
  const isFull = operands.length >= command.maxOperands && !command.rest && problems.list.length === 0;
  if ((index === 1 || isFull) && (matchOption(command, next) || command.children.has(next))) {
    problems.lineTip = "leave out the '--', which makes all that follows an argument";
  }
}

function scanMatch(scanner: Scanner, word: string, match: Match | undefined): void {
  if (!match) {
    scanUnknown(scanner, word);
    return;
  }
  const { matches, attached } = match;
  for (const [at, named] of matches.entries()) {
    scanName(scanner, named, at === matches.length - 1 ? attached : undefined);
  }
}

function scanUnknown(scanner: Scanner, word: string): void {
  const { command } = scanner.visit;
  const isOption = word[0] === "-" ? !isNegativeOperand(command, word) : withPlainDash(command, word);
  if (!isOption || scanner.lost) scanOperand(scanner, word);
  else if (!scanVersionAbove(scanner, word)) reportUnknownOption(scanner.problems, command, word);
}

/** As the last word, `--version` reaches the nearest command above that has one. */
function scanVersionAbove(scanner: Scanner, word: string): boolean {
  if (scanner.index < scanner.words.length) return false;
  const nearestFirst = pathTo(scanner.visit.command).reverse();
  scanner.version = nearestFirst.find(({ version }) => version?.settings.names.includes(word));
  return scanner.version !== undefined;
}

function scanName(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { command } = scanner.visit;
  const { option } = named;

  // Of help and version, the first on the line wins.
  if (option === command.help && !scanner.version) scanner.help = "option";
  if (scanner.lost) return;
  if (option === command.version && !scanner.help) scanner.version = command;

  if (option.kind.takes === "values") scanValues(scanner, named, attached);
  else recordMention(scanner, named, attached);
}

function recordMention({ visit }: Scanner, named: NamedOption, text: string | undefined): void {
  inputOf(visit, named.option).mentions.push({ named, text });
}

/** Takes as many words as an option may have, of which an attached value is the first. */
function scanValues(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { minWords, maxWords } = named.option;
  let count = 0;

  if (attached !== undefined) {
    recordMention(scanner, named, attached);
    count++;
  }
  while (count < maxWords && hasValueNext(scanner, count < minWords)) {
    recordMention(scanner, named, scanner.words[scanner.index++]);
    count++;
  }

  if (count === 0) recordMention(scanner, named, undefined);
  if (count < minWords) scanMissingValue(scanner, named, count);
  else if (count === 0) scanner.bare = { named, index: scanner.index };
}

/** `--label --dry-run` never swallows the flag. A value that is not `needed` also stops at a subcommand's name. */
function hasValueNext(scanner: Scanner, needed: boolean): boolean {
  const { command } = scanner.visit;
  const word = scanner.words[scanner.index];
  if (word === undefined || looksLikeOption(command, word)) return false;
  if (needed) return true;

  const isCommand = mayStartCommand(scanner) && command.children.has(word);
  return !isCommand && !hasTextAttached(command, word);
}

/** Reports that an option got only `count` words. */
function scanMissingValue({ visit, problems, words, index }: Scanner, named: NamedOption, count: number): void {
  const { name, option } = named;
  const next = words[index] ?? "--";
  const tip = count === 0 && next !== "--" ? attachTip(named, next) : undefined;

  inputOf(visit, option).failed = true;
  problems.report(visit.command, "missing-value", missingValue(quote(name), option), option, tip);
}

function scanOperand(scanner: Scanner, word: string): void {
  const { visit, optionsEnd } = scanner;
  const { command, operands } = visit;
  const mayBeCommand = mayStartCommand(scanner) || isHelpFirst(scanner, word);
  if (mayBeCommand && scanCommand(scanner, word)) return;
  if (scanner.lost) return;

  const { stopAtPositional } = command.syntax;
  const hasRoom = operands.length < command.maxOperands || (command.rest && (optionsEnd || stopAtPositional));
  if (hasRoom) operands.push(word);
  else if (mayBeCommand) scanUnknownCommand(scanner, word);
  else visit.spare ??= spareWord(scanner, word);

  if (stopAtPositional && !scanner.lost) scanner.optionsEnd ??= "operand";
}

function spareWord({ bare, index }: Scanner, text: string): SpareWord {
  return { text, after: bare?.index === index - 1 ? bare.named : undefined };
}

/** A command's own operands come before its subcommand, as in `app <project> deploy`. Help does not wait for them. */
function mayStartCommand({ visit, optionsEnd, lost, help }: Scanner): boolean {
  const { command, operands } = visit;
  if (command.children.size === 0 || optionsEnd === "dashes" || lost === "for good") return false;
  // What a wrapper passes on is not searched for its own commands.
  if (optionsEnd) return operands.length === command.requiredOperands;
  return help !== undefined || operands.length >= command.requiredOperands;
}

/** Nor does `help` as the first operand, or `app help wipe` would run `wipe` on something called "help". */
function isHelpFirst({ visit: { command, operands }, optionsEnd }: Scanner, word: string): boolean {
  if (operands.length > 0 || optionsEnd) return false;
  return word === "help" && needsCommand(command) && !command.children.has(word);
}

/** Returns whether the word names a subcommand, or is `help`. */
function scanCommand(scanner: Scanner, word: string): boolean {
  const child = scanner.visit.command.children.get(word);
  if (child) enter(scanner, child);
  else if (word === "help") scanner.help ??= "command";
  else if (scanner.help) scanner.unknownTopic ??= spareWord(scanner, word);
  return child !== undefined || word === "help";
}

function scanUnknownCommand(scanner: Scanner, word: string): void {
  const { visit, problems } = scanner;
  scanner.lost = problems.operandsInDoubt ? "for now" : "for good";
  problems.incomplete = true;
  if (!problems.operandsInDoubt) reportUnknownCommand(problems, visit.command, spareWord(scanner, word));
}

function enter(scanner: Scanner, command: Command): void {
  const parent = scanner.visit;
  scanner.visit = parent.child = new Visit(command, parent);
  scanner.optionsEnd = undefined;
  scanner.lost = undefined;
  scanner.unknownTopic = undefined;
}

// === Operands ========================================================================================================
// How the positionals of a command share its operands.

/** How many operands a positional gets. */
interface Share {
  readonly option: RegisteredOption;
  size: number;
}

/** Shares out `count` operands in three rounds, so that `cp <sources>... <target>` works. */
function shareOperands(positionals: readonly RegisteredOption[], count: number): Share[] {
  const shares = positionals.map((option) => ({ option, size: 0 }));
  let left = count;
  const fill = (share: Share, limit: number): void => {
    const more = Math.min(left, limit - share.size);
    share.size += more;
    left -= more;
  };

  // Each gets what it needs, then each optional one gets one, and the variadic gets what is left.
  for (const share of shares) fill(share, share.option.minWords);
  for (const share of shares) if (share.option.kind === KINDS.positional) fill(share, 1);
  for (const share of shares) if (share.option.kind === KINDS.variadic) fill(share, Infinity);
  return shares;
}

/** Gives a command's operands to its positionals, in order, once it is known how many there are. */
function dealOperands(visit: Visit): void {
  const { command, operands, restFrom } = visit;
  const shares = shareOperands(command.positionals, Math.min(operands.length, restFrom));
  if (command.rest) shares.push({ option: command.rest, size: operands.length - restFrom });

  let from = 0;
  for (const { option, size } of shares) {
    if (size > 0) inputOf(visit, option).operands = operands.slice(from, from + size);
    from += size;
  }
}

// === Value types =====================================================================================================
// From text to a value.

/** The inside of a type. */
interface Traits<T> {
  /** Returns the value, or throws an error whose message is the reason. */
  readonly parse: (text: string) => T;
  /** What help says of the type: "at least 1". */
  readonly note?: string;
  readonly choices?: readonly string[];
}

/** A built-in type, as `Type.integer()` gives it. */
export interface ValueType<T> {
  readonly [INSIDE]: Traits<T>;
}

type Bounds = Settings<{
  /** The least value that is accepted. */
  min: number;
  /** The greatest value that is accepted. */
  max: number;
}>;

type StringSettings = Settings<{
  /** A pattern that has to be found in the text. Anchor it to match all of it. */
  pattern: RegExp;
  /** The fewest characters, counted in code points. */
  minLength: number;
  /** The most characters, counted in code points. */
  maxLength: number;
}>;

/** The built-in value types. Call them: `Type.integer()`. */
export const Type = {
  /** Any text, the empty string included. */
  string(settings: StringSettings = {}): ValueType<string> {
    return { [INSIDE]: stringType(settings) };
  },

  /** A whole number up to 2^53 - 1: `-12`, `1_000`, `0x1f`, `0o17`, `0b11`. */
  integer(bounds: Bounds = {}): ValueType<number> {
    return { [INSIDE]: bounded("Type.integer", bounds, readInteger) };
  },

  /** A finite decimal: `-4e-3`, `.5`. */
  number(bounds: Bounds = {}): ValueType<number> {
    return { [INSIDE]: bounded("Type.number", bounds, readNumber) };
  },

  /** true/false, yes/no, on/off or 1/0, in any case. */
  boolean(): ValueType<boolean> {
    return { [INSIDE]: { parse: readBoolean } };
  },

  /** One of the listed words. */
  choice<const C extends readonly string[]>(words: C, settings?: never): ValueType<C[number]> {
    return { [INSIDE]: choiceType(words, settings) };
  },
} as const;

const INTEGER = /^[+-]?(?:\d+(?:_\d+)*|0x[\da-f]+(?:_[\da-f]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*)$/i;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const TOO_LARGE = "the number is too large";
/** In pairs, each with the word for true first. */
const BOOLEAN_WORDS = ["true", "false", "yes", "no", "on", "off", "1", "0"];

function stringType(settings: StringSettings): Traits<string> {
  const tests = { pattern: isObject, minLength: isCount, maxLength: isCount };
  const { pattern, minLength = 0, maxLength = Infinity } = check("Type.string", settings, tests);
  checkOrder("Type.string", minLength, maxLength);

  const parse = (text: string): string => {
    const { length } = [...text];
    if (length < minLength) refuse(`the length must be at least ${minLength}`);
    if (length > maxLength) refuse(`the length must be at most ${maxLength}`);
    // Unlike `test`, `search` keeps no state in a pattern with the `g` flag.
    if (pattern && text.search(pattern) < 0) refuse(`must match ${pattern}`);
    return text;
  };

  const range = boundsNote(minLength || -Infinity, maxLength);
  return { parse, note: range && `length: ${range}` };
}

const isOrdered: Test = (value) => !isText(value) && !Number.isNaN(Number(value));

/** A type of numbers, with `min` and `max` enforced. */
function bounded(owner: string, settings: Bounds, read: (text: string) => number): Traits<number> {
  const bounds = check(owner, settings, { min: isOrdered, max: isOrdered });
  const min = bounds.min ?? -Infinity;
  const max = bounds.max ?? Infinity;
  checkOrder(owner, min, max);

  const parse = (text: string): number => {
    const value = read(text);
    if (value < min) refuse(`must be at least ${min}`);
    if (value > max) refuse(`must be at most ${max}`);
    return value;
  };
  return { parse, note: boundsNote(min, max) };
}

/** Bounds in words, or "" if there are none. */
function boundsNote(min: number, max: number): string {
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
  const value = Number(text);
  return Number.isFinite(value) ? value : refuse(TOO_LARGE);
}

function readBoolean(text: string): boolean {
  const index = BOOLEAN_WORDS.indexOf(text.toLowerCase());
  return index < 0 ? refuse("expected true or false (or yes/no, on/off, 1/0)") : index % 2 === 0;
}

function choiceType(words: readonly string[], settings: object | undefined): Traits<string> {
  check("Type.choice", settings ?? {}, {});
  if (!isTexts(words) || words.length === 0) invalid("Type.choice", `needs a list of words, or ${WHOLE_FILE}`);

  const choices = [...words];
  const listed = choices.join(", ");
  const parse = (text: string): string => (choices.includes(text) ? text : refuse(`expected one of ${listed}`));
  return { parse, note: `choices: ${listed}`, choices };
}

// === Conversion ======================================================================================================
// From the text of an input to its items, one for each flag or word, and from those to its value.

/** The value of an option that was given. After a problem it means nothing, since no result is made then. */
function convert(problems: Problems, command: Command, input: OptionInput): unknown {
  const { kind } = input.option;
  const items = input.operands ? convertOperands(problems, command, input) : convertMentions(problems, command, input);
  if (!input.failed) checkItems(problems, command, input, items.length);

  if (kind.shape === "one") return items.at(-1);
  return kind.shape === "list" ? items : items.filter(Boolean).length;
}

function convertOperands(problems: Problems, command: Command, input: OptionInput): unknown[] {
  const { option, operands = [] } = input;
  return option.settings.traits ? operands.map((text) => convertText(problems, command, input, text)) : operands;
}

function convertMentions(problems: Problems, command: Command, input: OptionInput): unknown[] {
  const { kind, settings } = input.option;
  const items: unknown[] = [];
  for (const mention of input.mentions) {
    if (mention.text !== undefined) items.push(convertText(problems, command, input, mention.text, mention));
    else if (kind.takes === "nothing") items.push(!mention.named?.off);
    // A bare name adds nothing to a list.
    else if (kind.shape === "one") items.push(unshared(settings.implied));
  }
  return items;
}

function convertText(
  problems: Problems,
  command: Command,
  input: OptionInput,
  text: string,
  mention?: Mention,
): unknown {
  const { option } = input;
  try {
    // Throwing is slow, so a flood of bad values is not looked at.
    return problems.isFull ? undefined : readItem(option, text, mention);
  } catch (error) {
    const own = adopted(error);
    if (own instanceof DefinitionError || own instanceof Exit) throw error;
    const reason = echo(error instanceof Error ? error.message : String(error), Infinity) || "it is not valid";
    const message = `invalid value ${quote(text, 120)} for ${subjectOf(option, mention)}: ${reason}`;
    const tip = didYouMean(closest(text, option.settings.traits?.choices ?? []));

    input.failed = true;
    problems.report(command, "invalid-value", message, option, tip);
    return undefined;
  }
}

function readItem({ key, kind, settings }: RegisteredOption, text: string, mention: Mention | undefined): unknown {
  if (kind.takes === "nothing") return mention?.named?.off ? !readBoolean(text) : readBoolean(text);
  if (!settings.traits) return text;

  const value = settings.traits.parse(text);
  // This is how `Number` and `parseInt` refuse.
  if (Number.isNaN(value)) refuse("expected a number, such as 42");
  return isObject(value) ? immediate(value, `option '${key}'`, "has an asynchronous type") : value;
}

/** Reports an option that has too many items, or too few. */
function checkItems(problems: Problems, command: Command, input: OptionInput, count: number): void {
  const { option, mentions, operands } = input;
  const { negatable, min = 0, arity } = option.settings;
  const mayRepeat = option.kind.shape !== "one" || negatable || command.syntax.repeats === "last";
  const subject = (): string => subjectOf(option, mentions.at(-1));

  if (count > 1 && !mayRepeat) {
    problems.report(command, "repeated-option", `option ${subject()} cannot be given more than once`, option);
  } else if (count < min && !problems.incomplete) {
    const message = `too few values for ${subject()}: expected at least ${min}, got ${count}`;
    problems.report(command, operands ? "missing-argument" : "invalid-value", message, option);
  } else if (arity && count < option.minWords) {
    // A variable holds only one word.
    problems.report(command, "missing-value", missingValue(subject(), option), option);
  }
}

function valuesOf(visit: Visit): Record<string, unknown> {
  const { settings, options } = visit.command;
  // A copy of the options has all the keys already, which makes even `__proto__` an ordinary one.
  const values: Record<string, unknown> = { ...settings.options };
  for (const option of options) {
    if (option.listed) values[option.key] = inputOf(visit, option).value;
  }
  return values;
}

/** The value of an option that was not given. */
function absentValue({ kind, settings }: RegisteredOption): unknown {
  if (settings.default !== undefined) return unshared(settings.default);
  if (kind === KINDS.flag) return settings.negatable ? undefined : false;
  if (kind === KINDS.count) return 0;
  return kind.shape === "list" ? [] : undefined;
}

/** A copy of a list or map, so that changing one result cannot change the next. */
function unshared(value: unknown): unknown {
  if (Array.isArray(value)) return [...value];
  return value instanceof Map ? new Map(value) : value;
}

// === Enforcement =====================================================================================================
// Which source wins, and what has to be there. The command line comes first, then the variable, then the default.

/** Gives each option on the line's commands its value, and throws any problems. */
function settle({ root, problems }: Scanner, environment: () => Host["env"]): void {
  for (let visit: Visit | undefined = root; visit; visit = visit.child) {
    if (visit.operands.length > 0) dealOperands(visit);
    readEnvironment(environment, visit);
    checkInputs(problems, visit);
    if (!problems.operandsInDoubt) checkOperands(problems, visit);
  }
  problems.throwIfAny();
}

/** `environment` is called only for an option that needs it, since Deno asks the user before it gives that. */
function readEnvironment(environment: () => Host["env"], { inputs }: Visit): void {
  for (const input of inputs) {
    const { env } = input.option.settings;
    const text = env === undefined || isGiven(input) ? undefined : environment()?.[env];
    // An empty variable counts as unset, since `NAME= app` is how a shell takes one away.
    if (isWord(text)) input.mentions.push({ text });
  }
}

function checkInputs(problems: Problems, visit: Visit): void {
  const { command } = visit;
  for (const option of command.options) {
    const input = inputOf(visit, option);
    // An inherited option has its value from the command that declares it.
    if (!option.listed || option.shares) continue;
    if (input.operands && problems.operandsInDoubt) continue;

    if (isGiven(input)) input.value = convert(problems, command, input);
    else if (option.required) reportMissing(problems, command, option);
    else input.value = absentValue(option);
  }
}

function reportMissing(problems: Problems, command: Command, option: RegisteredOption): void {
  const { env } = option.settings;
  const isOperand = option.kind.takes === "operands";
  if (problems.incomplete || (isOperand && problems.operandsInDoubt)) return;

  const code = isOperand ? "missing-argument" : "missing-option";
  const message = `missing ${isOperand ? "argument" : "required option"} ${quote(titleOf(option))}`;
  problems.report(command, code, message, option, env && `you can also set ${env}`);
}

/** Reports an operand that there was no room for, or a missing subcommand. */
function checkOperands(problems: Problems, { command, spare, child }: Visit): void {
  if (spare) {
    reportSpareOperand(problems, command, spare);
  } else if (needsCommand(command) && !child && !problems.incomplete) {
    problems.report(command, "missing-command", "missing command", undefined, commandsTip(command));
  }
}

// === Results =========================================================================================================
// What a program sees of the inputs.

function resultOf(visit: Visit): Result {
  const { child } = visit;
  return { values: valuesOf(visit), subcommand: child && { name: child.command.name, ...resultOf(child) } };
}

// === Platform ========================================================================================================
// The contact with the process and its streams. There may be none, as in a browser. The types are spelt out here, so
// that the file needs neither Node's nor the DOM's.

/** Stands in for parts of the process, in tests and in programs that embed a command. */
export type Host = Settings<{
  /** Replaces the whole environment. */
  env: Readonly<Record<string, string | undefined>>;
  /** Gets what would be written to stdout. */
  stdout: (text: string) => void;
  /** Gets what would be written to stderr. */
  stderr: (text: string) => void;
  /** The width that help is wrapped to. */
  columns: number;
}>;

type StreamName = "stdout" | "stderr";
type Failure = Error & { readonly code?: string; readonly syscall?: string };
type FileStatus = { readonly ino: number; isSocket(): boolean };

interface Stream {
  readonly fd?: number;
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly writableLength?: number;
  readonly writableCorked?: number;
  readonly _handle?: { setBlocking?(isBlocking: boolean): void };
  write(text: string, done?: (error: unknown) => void): void;
  on(event: "error", listener: (error: Failure) => void): void;
  listeners(event: "error"): unknown[];
  uncork(): void;
}

interface Modules {
  readonly fs: { writeSync(descriptor: number, bytes: Uint8Array): number; fstatSync(descriptor: number): FileStatus };
  readonly tty: { isatty(descriptor: number): boolean };
  readonly util: { inspect(value: unknown): string };
}

interface Process extends Record<StreamName, Stream> {
  readonly argv: readonly string[];
  readonly execArgv: readonly string[];
  readonly env: Host["env"];
  readonly versions?: { readonly bun?: string; readonly electron?: string };
  readonly defaultApp?: boolean;
  exitCode?: number;
  exit(exitCode?: number): never;
  getBuiltinModule?<Name extends keyof Modules>(name: Name): Modules[Name];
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

function builtin<Name extends keyof Modules>(name: Name): Modules[Name] | undefined {
  return process?.getBuiltinModule?.(name);
}

/** Where the arguments start: `node -e` and packaged Electron have no script before them. */
function argumentsStart(): number {
  const { execArgv = [], versions, defaultApp, env } = process ?? {};
  const isPackaged = versions?.electron && !defaultApp && !env?.["ELECTRON_RUN_AS_NODE"];
  return isPackaged || execArgv.some((word) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(word)) ? 1 : 2;
}

function processArguments(): readonly string[] {
  return process?.argv?.slice(argumentsStart()) ?? [];
}

/** The root command's `name`, or else that of the script. */
function programName({ parent, settings }: Command): string {
  if (parent) return programName(parent);
  const path = process?.argv?.[argumentsStart() - 1] ?? "";
  const script = path.replace(/^[\s\S]*[/\\]|\.(?:[cm]?[jt]sx?|exe)$/gi, "");
  return settings.name ?? (escapeControls(script) || "program");
}

/** Bun and Deno print without their streams. Making one is slow there, and on Bun stops a pipe from blocking. */
function streamOf(name: StreamName): Stream | undefined {
  const isNeeded = IS_NODE || pipes.areServed || builtin("tty")?.isatty(DESCRIPTORS[name]);
  return isNeeded ? process?.[name] : undefined;
}

function columnsOf(host: Host, name: StreamName): number {
  // The width is not worth a permission prompt in Deno.
  const mayRead = !Deno || Deno.permissions.querySync({ name: "env", variable: "COLUMNS" }).state === "granted";
  const environment = host.env ?? (mayRead ? process?.env : undefined);
  const stream = host[name] ? undefined : streamOf(name);

  const widths = [host.columns, environment?.["COLUMNS"], Math.min(stream?.columns ?? 0, 100)];
  return widths.map(Number).find((width) => width >= 1) ?? 80;
}

/** A terminal needs its stream on Windows. A worker's has no descriptor, and a test may have replaced `write`. */
function isPlainPipe(stream: Stream): boolean {
  return !stream.isTTY && Boolean(stream.fd) && stream.write === Object.getPrototypeOf(stream).write;
}

/**
 * Writes text, and returns false if the reader has gone. A stream queues what a pipe cannot take, loses that at
 * `process.exit`, and tells late of a closed pipe. So a pipe or file is written directly.
 * Text follows what is queued unless it `overtakes`: before an exit, or where only a closed pipe leaves a queue.
 */
function write(host: Host, name: StreamName, text: string, overtakes = false): boolean {
  const stream = host[name] ? undefined : streamOf(name);
  const mustQueue = pipes.areServed || (stream?.writableLength && !overtakes);
  const isDirect = process?.getBuiltinModule && !mustQueue && (!stream || isPlainPipe(stream));

  try {
    if (host[name]) host[name]?.(text);
    else if (isDirect) writeWhole(DESCRIPTORS[name], text);
    else if (stream) stream.write(text);
    else console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
    return true;
  } catch (error) {
    // There is nowhere left to tell of a failed stderr, and it is no reason to change how the run ends.
    const isLost = name === "stderr" ? isSystemError(error as Failure) : isClosedPipe(error as Failure);
    if (isLost) return false;
    throw error;
  }
}

/** Waits for a slow reader, even where another process has stopped the pipe from blocking. */
function writeWhole(descriptor: number, chunk: string | Uint8Array): void {
  let left = ArrayBuffer.isView(chunk) ? chunk : new TextEncoder().encode(chunk);
  while (left.length > 0) {
    // Deno does not tell how much of a failed write got through. So it gets whole lines, and no more than a pipe
    // takes in one piece.
    const block = Deno ? left.subarray(0, left.subarray(0, 4096).lastIndexOf(10) + 1 || 4096) : left;
    try {
      left = left.subarray(builtin("fs")?.writeSync(descriptor, block));
    } catch (error) {
      // Deno keeps a short, unfinished line in a buffer, and a second try would write that twice.
      const isKept = Deno && block.length < 1024 && !block.includes(10);
      if ((error as Failure)?.code !== "EAGAIN" || isKept) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** An error of the operating system, such as `ENOSPC`. A test's failed assertion is none. */
function isSystemError(error: Failure): boolean {
  return /^E[A-Z\d]+$/.test(error?.code ?? "");
}

/** The reader has gone, as in `app | head`. Windows has the last code. */
function isClosedPipe(error: Failure): boolean {
  return /^(EPIPE|ECONNRESET|EOF)$/.test(error?.code ?? "");
}

// === Text layout =====================================================================================================
// Wrapping text, and rows in two columns.

type Row = readonly [term: string, text: string];

/** The least room that a description needs beside its term. */
const MIN_TEXT_WIDTH = 24;

/** Accents and the like. As a literal, this pattern would be compiled at every start. */
const ZERO_WIDTH = "[\\p{Mn}\\p{Me}\\p{Cf}\\p{Cc}]";

/** Every character counts as one cell, but for those that take none. */
function widthOf(text: string): number {
  const isPlainAscii = /^[ -~]*$/.test(text);
  return isPlainAscii ? text.length : [...text.replace(new RegExp(ZERO_WIDTH, "gu"), "")].length;
}

/** Wraps one line at its spaces. Its indentation carries over, and a long word such as a URL stays whole. */
function wrapLine(text: string, columns: number): string[] {
  const [indent = ""] = /^ */.exec(text) ?? [];
  const lines: string[] = [];
  let line = "";
  let width = 0;

  for (const [, gap = "", word = ""] of text.matchAll(/( *)([^ ]+|$)/g)) {
    if (word === "") break;
    width += widthOf(gap + word);
    if (line === "" || width <= columns) {
      line += gap + word;
    } else {
      lines.push(line);
      line = indent + word;
      width = widthOf(line);
    }
  }
  return [...lines, line];
}

function wrapText(text: string, columns: number): string {
  const lines = withoutStyles(text)
    .replaceAll("\t", "    ")
    .split(/\r\n?|\n/);
  return lines.flatMap((line) => wrapLine(line, columns)).join("\n");
}

function indented(text: string, width: number): string {
  return text.replace(/^(?=.)/gm, " ".repeat(width));
}

/** `start`, then text whose further lines stand under its first. */
function hanging(start: string, text: string): string {
  if (text === "") return start.trimEnd();
  const width = widthOf(start);
  return start + indented(text, width).slice(text[0] === "\n" ? 0 : width);
}

/** Starts each text at `offset`; under its term if that is too long, or if there is no offset. */
function layOutRows(rows: readonly Row[], offset: number | undefined, columns: number): string {
  const start = offset ?? 6;
  const laidOut = rows.map(([term, text]) => {
    const wrapped = wrapText(text, columns - start);
    const gap = offset === undefined ? 0 : offset - widthOf(term);
    if (gap >= 2) return hanging(term + " ".repeat(gap), wrapped);
    return [wrapText(term, columns), indented(wrapped, start)].filter(Boolean).join("\n");
  });
  return laidOut.join("\n");
}

// === Description =====================================================================================================
// How options and commands are written in help.

function visibleOptions(options: readonly RegisteredOption[]): RegisteredOption[] {
  return options.filter(({ settings }) => !settings.hidden);
}

/** Only a default that reads as it would be typed is shown. That a plain flag starts off goes without saying. */
function shownDefault({ kind, settings }: RegisteredOption): string {
  const { negatable, default: value } = settings;
  if (value === undefined || (kind === KINDS.flag && !value && !negatable)) return "";

  const items = kind.shape === "list" ? (value as unknown[]) : [value];
  return items.some(isObject) ? "" : items.map(String).map(quotedIfBlank).join(", ");
}

/** A value's text, in quotes where it is empty or has whitespace at an end, which nobody could see otherwise. */
function quotedIfBlank(text: string): string {
  return /^$|^\s|\s$/.test(text) ? `"${echo(text, 200)}"` : echo(text, 200);
}

/** How an option is written, under these names: `--out <file>`, `[files]...`. */
function synopsisOf({ syntax }: Command, option: RegisteredOption, names = titleOf(option)): string {
  const { kind, required } = option;
  const label = labelOf(option);
  // Where an operand ends the options, a `--` after it would be passed on.
  if (kind === KINDS.rest && !syntax.stopAtPositional) return `[-- <${label}>...]`;
  if (kind.takes === "operands") return (required ? `<${label}>` : `[${label}]`) + (kind.shape === "one" ? "" : "...");
  return kind.takes === "values" ? names + placeholderOf(option) : names;
}

/** What follows an option's name: ` <file>`, `[=<when>]`, ` <x> <x>` and so on. */
function placeholderOf(option: RegisteredOption): string {
  const { minWords, maxWords } = option;
  const word = `<${labelOf(option)}>`;
  if (maxWords === 0) return `[=${word}]`;

  const needed = ` ${word}`.repeat(minWords);
  if (maxWords === minWords) return needed;
  return `${needed} [${word}${maxWords > minWords + 1 ? "..." : ""}]`;
}

/** The words that lead to a command, with the operands that its ancestors need, and perhaps their options. */
function invocationOf(command: Command, showsOptions = false): string {
  const { parent, name } = command;
  if (!parent) return programName(command);

  // These can come from nowhere else.
  const options = parent.options.filter(
    ({ kind, settings }) => showsOptions && kind.takes !== "operands" && !settings.inherited && !settings.env,
  );
  const needed = [...visibleOptions(options), ...parent.positionals].filter(({ required }) => required);
  return [invocationOf(parent, showsOptions), ...needed.map((option) => synopsisOf(parent, option)), name].join(" ");
}

function usageOf(command: Command): string {
  const { options, positionals, rest, children } = command;
  const named = visibleOptions(options).filter(({ kind }) => kind.takes !== "operands");
  const spelt = [...named.filter(({ required }) => required), ...visibleOptions(positionals)];

  const parts = [
    invocationOf(command, true),
    named.some(({ required }) => !required) && "[options]",
    ...spelt.map((option) => synopsisOf(command, option)),
    children.size > 0 && (needsCommand(command) ? "<command>" : "[command]"),
    rest && !rest.settings.hidden && synopsisOf(command, rest),
  ];
  return parts.filter(Boolean).join(" ");
}

// === Outline =========================================================================================================
// The tables of a command's help, with no layout yet.

type Block = readonly [title: string, rows: readonly Row[]];

/** The tables in order, without the empty ones. */
function outlineOf(command: Command): Block[] {
  const options = visibleOptions(command.options);
  const rowsOf = (test: (option: RegisteredOption) => unknown): Row[] =>
    options.filter(test).map((option) => optionRow(command, option));

  const blocks: Block[] = [
    ["Commands", commandRows(command)],
    ["Arguments", rowsOf(({ kind }) => kind.takes === "operands")],
    ["Options", rowsOf(({ kind, shares }) => kind.takes !== "operands" && !shares)],
    ["Global options", rowsOf(({ shares }) => shares)],
  ];
  return blocks.filter(([, rows]) => rows.length > 0);
}

function withNotes(description: string | undefined, notes: readonly (string | false | undefined)[]): string {
  const text = notes.filter(Boolean).join("; ");
  return [description, text && `(${text})`].filter(Boolean).join(" ");
}

function commandRows(parent: Command): Row[] {
  const rows = childrenOf(parent).map(({ name, settings }): Row => {
    const { description = "", aliases = [] } = settings;
    const [summary] = description.trim().split(/[\r\n]/);
    return [name, withNotes(summary, [aliases.length > 0 && `also: ${aliases.join(", ")}`])];
  });

  if (rows.length > 0 && !parent.children.has("help")) rows.push(["help [command]", "Show the help of a command"]);
  return rows;
}

function optionRow(command: Command, option: RegisteredOption): Row {
  const { names, traits, description, negatable, env, min = 0 } = option.settings;
  const isNamed = names.length > 0;
  const fallback = shownDefault(option);

  const text = withNotes(description, [
    isNamed && option.required && "required",
    traits?.note,
    fallback && `default: ${fallback}`,
    env && `env: ${env}`,
    min > 1 && `count: at least ${min}`,
    isNamed && option.kind.shape !== "one" && "repeatable",
  ]);
  const spelt = negatable ? names.map(eitherWay) : names;
  return [synopsisOf(command, option, spelt.join(", ")), text];
}

// === Help ============================================================================================================
// The two pages that a person sees: help, and what was wrong.

function renderHelp(command: Command, host: Host): string {
  const { description = "", footer = "" } = command.settings;
  const columns = columnsOf(host, "stdout");
  const blocks = outlineOf(command);

  // All tables share one column for their descriptions, and are set in by two.
  const offset = textOffset(blocks, columns - 2);
  const tables = blocks.map(([title, rows]) => {
    const body = layOutRows(offset ? alignedRows(rows) : rows, offset, columns - 2);
    return `${title}:\n${indented(body, 2)}`;
  });

  const parts = [wrapText(description, columns), renderUsage(command, columns), ...tables, wrapText(footer, columns)];
  const texts = parts.map((part) => part.trimEnd()).filter(Boolean);
  return printable(`${texts.join("\n\n")}\n`);
}

function renderUsage(command: Command, columns: number): string {
  const { usage = usageOf(command) } = command.settings;
  const room = columns - "Usage: ".length;

  const lines = usage.split("\n").flatMap((line) => {
    // No-break spaces keep an option with its placeholder, and a `|` with what stands before it.
    const glued = withoutStyles(line).replace(/ (?<=[-+/][^\s)]* )(?=<)| (?=\|)/g, "\u00a0");
    // Further lines are set in, to tell them from new ones.
    const [first = "", ...others] = wrapLine(glued, room);
    return others.length > 0 ? [first, ...wrapLine(`  ${others.join(" ")}`, room)] : [first];
  });
  return hanging("Usage: ", lines.join("\n").replaceAll("\u00a0", " "));
}

/** Sets long names in, so that they line up whether or not a short name comes first. */
function alignedRows(rows: readonly Row[]): Row[] {
  const hasShort = rows.some(([term]) => /^-[^-], --/.test(term));
  return rows.map(([term, text]) => [hasShort && term.startsWith("--") ? `    ${term}` : term, text]);
}

/** Where the descriptions start. A long term does not push them over; with mostly long ones there is no such column. */
function textOffset(blocks: readonly Block[], columns: number): number | undefined {
  const widths = blocks.flatMap(([, rows]) => alignedRows(rows)).map(([term]) => widthOf(term));
  const limit = Math.min(columns * 0.45, columns - 2 - MIN_TEXT_WIDTH);
  const fitting = widths.filter((width) => width <= limit);
  return fitting.length * 2 > widths.length ? Math.max(...fitting) + 2 : undefined;
}

function renderProblems(command: Command, problems: readonly Problem[], host: Host): string {
  // These lines are not wrapped, so that a log can be searched for them.
  const lines = problems.flatMap(({ message, tip }) => [`error: ${message}`, ...(tip ? [`  tip: ${tip}`] : [])]);
  lines.push("", renderUsage(command, columnsOf(host, "stderr")));
  if (command.help) lines.push(`Try '${invocationOf(command)} ${titleOf(command.help)}' for more information.`);
  return printable(`${lines.join("\n")}\n`);
}

// === Phases ==========================================================================================================
// The steps of a parse in their order.

/** Gives the result, or throws `UsageError`, or `Exit` for help and the version. */
function parseNow(scanner: Scanner, host: Host): Result {
  scan(scanner);

  const { help, version } = scanner;
  if (help) showHelp(scanner, host);
  if (version) throw new Exit(0, printable(`${version.name || programName(version)} ${version.settings.version}`));

  settle(scanner, () => host.env ?? process?.env);
  return resultOf(scanner.root);
}

/** Asking for help wins over every problem, unless what is asked about does not exist: `app help biuld`. */
function showHelp({ visit, problems, help, unknownTopic }: Scanner, host: Host): never {
  const { command, operands } = visit;
  if (help === "command" && unknownTopic) {
    const isReported = problems.list.some(({ code }) => code === "unknown-command");
    if (!isReported) reportUnknownCommand(problems, command, unknownTopic);
    problems.throwIfAny();
  }

  // `app wipe --help` asks about `wipe`, though that has been read as an operand that `app` requires.
  const meant = command.syntax.stopAtPositional ? undefined : command.children.get(operands[0] ?? "");
  throw new Exit(0, renderHelp(meant ?? command, host));
}

// === Endings =========================================================================================================
// What is printed when a run ends early or badly, and the exit code that goes with it.

/** Says so if `main` or `parseOrExit` has been handed words to parse, unless they are those that it reads anyway. */
function warnOfIgnoredList(given: unknown): void {
  if (!isTexts(given) || given.length === 0) return;
  const isOwn = [processArguments(), process?.argv].some((words) => words?.join("\0") === given.join("\0"));
  const warning = "main() and parseOrExit() ignore a list, and read the process's arguments; pass a list to execute()";
  if (!isOwn) write({}, "stderr", `warning: ${warning}\n`);
}

function parseOrExit(scanner: Scanner): Result {
  try {
    return parseNow(scanner, {});
  } catch (error) {
    if (!process) throw error;
    return process.exit(printEnding(scanner, {}, error, true));
  }
}

/** Prints what a run has thrown, and gives the exit code for it. */
function printEnding({ problems, visit }: Scanner, host: Host, thrown: unknown, overtakes = false): number {
  const error = adopted(thrown);
  if (error instanceof DefinitionError) throw thrown;
  const exitCode = error instanceof UsageError || error instanceof Exit ? error.exitCode : 1;
  const name = error instanceof Exit && exitCode === 0 ? "stdout" : "stderr";
  const text = endingText(problems.blamed ?? visit.command, host, error);

  try {
    if (text !== "") write(host, name, text.endsWith("\n") ? text : `${text}\n`, overtakes);
  } catch (failure) {
    if (name === "stderr") throw failure;
    return cannotWrite(host, failure as Failure);
  }
  return reliable(exitCode);
}

function endingText(command: Command, host: Host, error: unknown): string {
  if (error instanceof Exit) return error.message;
  if (error instanceof UsageError) return renderProblems(command, error.problems, host);
  return printable((isObject(error) && builtin("util")?.inspect(error)) || String(error));
}

/** Says why output cannot be written, as on a full disk, and gives the exit code for that. */
function cannotWrite(host: Host, { message }: Failure): number {
  write(host, "stderr", `error: cannot write the output: ${message}\n`);
  return 1;
}

/** The system keeps only the low eight bits of an exit code, which would make a success of 256. */
function reliable(exitCode: number): number {
  return exitCode === 0 || (Number.isSafeInteger(exitCode) && exitCode % 256 !== 0) ? exitCode : 1;
}

// === Running =========================================================================================================
// The handler and its context.

/** Parses, and runs the handler of the last command. `stdout` is how that prints. Returns the exit code. */
async function execute(scanner: Scanner, host: Host, stdout: Context["stdout"]): Promise<number> {
  try {
    parseNow(scanner, host);
    const { visit } = scanner;
    await visit.command.settings.run?.(valuesOf(visit), contextFor(visit.command, host, stdout));
    return 0;
  } catch (error) {
    // `pipeline` passes a stream's word of a closed pipe on to the handler.
    if (error && error === pipes.closedBy) return 0;
    return printEnding(scanner, host, error);
  }
}

function contextFor(command: Command, host: Host, stdout: Context["stdout"]): Context {
  return {
    stdout,
    stderr: (text) => void write(host, "stderr", text),
    help: () => renderHelp(command, host),
    [INSIDE]: true,
  };
}

// === Main ============================================================================================================
// A run that is the whole process. A command waits for a slow reader and ends quietly at a closed pipe, as in C, Go and
// Python. A server must do neither for the sake of its log.

async function main(command: Command, isServer: boolean): Promise<void> {
  pipes.areServed = isServer;
  // Stderr too, since under `2>&1` Node would unblock the pipe again when that is first used.
  // Bun and Deno need no help to run a command.
  if (process && (IS_NODE || isServer)) await Promise.all([process.stdout, process.stderr].map(preparePipe));

  const exitCode = await execute(new Scanner(command, processArguments()), {}, (text) => {
    if (!write({}, "stdout", text, true)) process?.exit();
  });
  if (process && exitCode !== 0) process.exitCode = exitCode;
}

/** All that `main` changes in the process, but for the exit code. */
async function preparePipe(stream: Stream): Promise<void> {
  if (!stream.listeners("error").includes(onOutputError)) stream.on("error", onOutputError);
  if (pipes.areServed || stream.isTTY || !stream._handle) return;

  // Under inetd, one socket is both stdin and stdout. If it blocked, so would every read.
  const [input, own] = [0, stream.fd ?? 0].map((descriptor) => builtin("fs")?.fstatSync(descriptor));
  if (!own?.isSocket() || own.ino !== input?.ino) stream._handle.setBlocking?.(true);

  // What was written before goes first, even from behind a cork. A mock of `write` might never call back.
  while (stream.writableLength && stream.writableCorked) stream.uncork();
  if (stream.writableLength) await new Promise((done) => Object.getPrototypeOf(stream).write.call(stream, "", done));
}

function onOutputError(this: Stream, error: Failure): void {
  // `pipeline` also passes on the errors of its other streams. Those are for whoever else listens.
  if (error.syscall !== "write" && this.listeners("error").length > 1) return;

  const isHarmless = error.syscall === "write" && (this === process?.stderr || isClosedPipe(error));
  if (!isHarmless) process?.exit(cannotWrite({}, error));
  if (!pipes.areServed && this === process?.stdout) process.exit();
  pipes.closedBy = error;
}

// === Option settings =================================================================================================
// What each kind of option accepts, as the compiler and the editor see it. The type parameters always mean the same:
// `T` is what the `type` gives, `K` the names of the given settings, `V` the value, `R` the type of `required` and `D`
// that of `default`. `P` only serves to catch a type that is async or has not been called.

type Names = string | readonly string[];
type Options = Readonly<Record<string, Option>>;

/**
 * Lets the compiler infer `K`, and so tell "there is no `type`", which means text, from "`T` is not known yet".
 * With a plain `T = string` it would settle on text before it has read `type: (text) => text.split(",")`, and then
 * refuse `default: []` beside that.
 */
type Given<K extends PropertyKey> = { readonly [Name in K]?: unknown };
type Parsed<K, T> = ["type"] extends [K] ? T : string;
/** As in the whole file, a default that is typed as any text makes a list of choices a list of any text. */
type Listed<T, D> = ([D] extends [undefined]
  ? T
  : [D] extends [readonly T[] | undefined]
    ? T
    : T extends string
      ? string
      : T)[];

/** `undefined`, unless `required` or `default` makes sure of a value. */
type Absent<R, D> = [R] extends [true] ? never : undefined extends D ? undefined : never;
/** Demands nothing, but lets the compiler infer `T` from `Pattern`, the branch that is never taken. */
type Infer<T, Pattern> = [T] extends [unknown] ? unknown : Pattern;

/** Nothing has this type, so the compiler shows `Advice` for whatever is given. */
type Mistake<Advice> = { readonly advice: Advice };

/** A schema may be a function too, but the whole file would read it in another way. */
type Converter<T> = ValueType<T> | (((text: string) => T) & { readonly "~standard"?: never });

/**
 * The bound of `P`: a promise, or what an uncalled `Type.integer` would give. A type that gives one is inferred as it
 * is, which is narrower. Any other, a generic one too, misses the bound and leaves the whole of it, and so passes.
 */
type Unfinished = PromiseLike<unknown> | ValueType<unknown>;
type Checked<T, P> = [Unfinished] extends [P]
  ? Converter<T>
  : [P] extends [never]
    ? Converter<T>
    : Mistake<"a type cannot be async, or left uncalled">;

/** Refuses `required: true` beside a default. It tests `R` first, so that a generic default passes. */
type NotBoth<R, D> = [R] extends [true]
  ? undefined extends D
    ? unknown
    : { readonly required?: Mistake<"an option with a default cannot be required"> }
  : unknown;

/** The settings `Own` of a kind that has a default, with what its factory needs to infer the result. */
type Valued<Own, R, D> = Own & Infer<D, { default: D }> & NotBoth<R, D>;
/** The same, for a kind that has a `type` too. */
type Typed<Own, K extends PropertyKey, R, D, P> = Given<K> & Valued<Own, R, D> & Infer<P, { type: Converter<P> }>;

type ShownSettings = {
  /** What help says about it. */
  readonly description?: string | undefined;
  /** The placeholder for its value in help. Default: its key, with `outDir` as `out-dir`. */
  readonly label?: string | undefined;
  /** Leaves it out of help and tips. */
  readonly hidden?: boolean | undefined;
};

type NamedSettings = {
  /** Accepts it in every subcommand too. */
  readonly inherited?: boolean | undefined;
};

type CommonSettings<V, R> = ShownSettings & {
  /**
   * Makes it an error if neither the command line nor its `env` variable gives it.
   * A flag may still be `false`, as from `--yes=false`, so test it.
   */
  readonly required?: R | undefined;
  /** Its value when neither the command line nor its `env` variable gives one. It does not go through the `type`. */
  readonly default?: NoInfer<V> | undefined;
  /** The environment variable to read when the command line does not give it. */
  readonly env?: string | undefined;
};

type TypedSettings<V, C, R> = CommonSettings<V, R> & {
  /** Converts the text: a `Type.*`, or a function that throws to refuse. It cannot be async. */
  readonly type?: C | undefined;
};

type FlagSettings<R, N> = CommonSettings<boolean, R> &
  NamedSettings & {
    /** Adds `--no-x` for each `--x`. The last one typed wins. */
    readonly negatable?: N | undefined;
  };

type ValueSettings<V, C, R> = TypedSettings<V, C, R> &
  NamedSettings & {
    /** Makes the value optional: the bare option gives this, and only an attached value binds: `--color=never`. */
    readonly implied?: NoInfer<V> | undefined;
    /** Lets an optional value be the next word too, as in `--open /docs`. It needs `implied`. */
    readonly separate?: boolean | undefined;
  };

type ListSettings<V, C, R> = TypedSettings<readonly V[], C, R> &
  NamedSettings & {
    /** How many words follow its name each time, or `[fewest, most]`: 2 for `--point 1 2`. Default: 1. */
    readonly arity?: number | readonly [number, number] | undefined;
  };

type VariadicSettings<V, C, R> = TypedSettings<readonly V[], C, R> & {
  /** The fewest operands. Above 0, and with no `default`, it makes them required. */
  readonly min?: number | undefined;
};

/** The inside of an `Option`: the settings of all kinds together, and what follows from them. */
interface AnySettings extends ValueSettings<unknown, Converter<unknown>, boolean> {
  readonly negatable?: boolean | undefined;
  readonly arity?: number | Range | undefined;
  readonly min?: number | undefined;

  readonly kind: Kind;
  readonly names: readonly string[];
  /** The names that turn a negatable flag off. */
  readonly offNames?: readonly string[];
  /** Those of its `type`. Text as it is has none. */
  readonly traits?: Traits<unknown> | undefined;
}

// === Options =========================================================================================================
// What a command accepts, and the checks that make an option sound in itself.

/** One thing that a command accepts. It never changes, so many commands can share it. */
export interface Option<Value = unknown> {
  /** `value` carries the inferred type. It does not exist at run time. */
  readonly [INSIDE]: AnySettings & { readonly value?: [Value] };
}

/** The kinds of option. */
export const Option = {
  /** A switch: `--force`. Absent, it is `false`, or `undefined` if negatable with no default. */
  flag<R extends boolean = false, D = undefined, N extends boolean = false>(
    names: Names,
    settings?: Valued<FlagSettings<R, N>, R, D>,
  ): NoInfer<Option<boolean | ([N] extends [false] ? never : Absent<R, D>)>> {
    return makeOption("flag", names, settings);
  },

  /** A switch that counts how often it is given: `-vvv`. */
  count(names: Names, settings?: ShownSettings & NamedSettings): Option<number> {
    return makeOption("count", names, settings);
  },

  /** An option with one value: `--port 80`. */
  value<
    T,
    K extends keyof ValueSettings<T, T, R> = never,
    R extends boolean = false,
    const D = undefined,
    P extends Unfinished = never,
  >(
    names: Names,
    settings?: Typed<ValueSettings<Parsed<K, T>, Checked<T, P>, R>, K, R, D, P>,
  ): NoInfer<Option<Parsed<K, T> | Absent<R, D>>> {
    return makeOption("value", names, settings);
  },

  /** An option that collects values: `-I a -I b`. */
  list<
    T,
    K extends keyof ListSettings<T, T, R> = never,
    R extends boolean = false,
    D = undefined,
    P extends Unfinished = never,
  >(
    names: Names,
    settings?: Typed<ListSettings<Parsed<K, T>, Checked<T, P>, R>, K, R, D, P>,
  ): NoInfer<Option<Listed<Parsed<K, T>, D>>> {
    return makeOption("list", names, settings);
  },

  /** One operand. It is required unless it has a `default` or `required: false`. */
  positional<
    T,
    K extends keyof TypedSettings<T, T, R> = never,
    R extends boolean = true,
    const D = undefined,
    P extends Unfinished = never,
  >(
    settings?: Typed<TypedSettings<Parsed<K, T>, Checked<T, P>, R>, K, R, D, P>,
  ): NoInfer<Option<Parsed<K, T> | Absent<"default" extends K ? false : R, D>>> {
    return makeOption("positional", [], settings);
  },

  /** Any number of operands. */
  variadic<
    T,
    K extends keyof VariadicSettings<T, T, R> = never,
    R extends boolean = false,
    D = undefined,
    P extends Unfinished = never,
  >(
    settings?: Typed<VariadicSettings<Parsed<K, T>, Checked<T, P>, R>, K, R, D, P>,
  ): NoInfer<Option<Listed<Parsed<K, T>, D>>> {
    return makeOption("variadic", [], settings);
  },

  /** The words after `--`, untouched. Under `stopAtPositional`, those after the last operand. */
  rest(settings?: ShownSettings): Option<string[]> {
    return makeOption("rest", [], settings);
  },
} as const;

function makeOption(factory: KindName, given: Names, unchecked: object = {}): Option<never> {
  const kind = KINDS[factory];
  const names: readonly string[] = Array.isArray(given) ? [...given] : [given];
  const owner = names.length > 0 ? `Option.${factory}('${names[0]}')` : `Option.${factory}`;
  if (names.length === 0 && kind.takes !== "operands") invalid(owner, "has no name");
  checkNames(owner, names);

  const settings = checkedSettings(owner, unchecked, kind);
  const { type, negatable } = settings;
  const offNames = negatable ? offNamesOf(owner, names) : [];
  const traits = typeof type === "function" ? { parse: type } : type?.[INSIDE];
  return { [INSIDE]: Object.assign(settings, { kind, names, offNames, traits }) };
}

function checkNames(owner: string, names: readonly unknown[]): void {
  names.forEach((name, index) => {
    if (!isText(name) || !/^-(?:[^-\s=,|]|-[^\s=,|]+)$/.test(name)) {
      invalid(owner, `has the name '${name}'; write ["-x", "--long-name"], or use ${WHOLE_FILE}`);
    }
    if (names.indexOf(name) < index) invalid(owner, `has the name '${name}' twice`);
  });
}

/** The settings of a new option, once they are found to be sound together. */
function checkedSettings(owner: string, given: object, kind: Kind): Partial<AnySettings> {
  const settings = check<Partial<AnySettings>>(owner, given, kind.settings);
  const { required, default: fallback, separate, implied, type } = settings;

  if (required && fallback !== undefined) {
    invalid(owner, "is required and has a default; to read a variable, set 'env' in place of the default");
  }
  if (separate && implied === undefined) invalid(owner, "has separate without implied");
  if (isFunction(type)) checkConverter(owner, type);
  immediate(fallback, owner, "has an asynchronous default");
  return settings;
}

function checkConverter(owner: string, converter: unknown): void {
  if (converter === Boolean) invalid(owner, "has type Boolean, which reads 'false' as true; use Type.boolean()");
  const [name] = Object.entries(Type).find(([, factory]) => factory === converter) ?? [];
  if (name) invalid(owner, `has an uncalled type; write it as Type.${name}()`);
}

function offNamesOf(owner: string, names: readonly string[]): string[] {
  const long = names.filter((name) => name.startsWith("--"));
  if (long.length === 0) invalid(owner, "is 'negatable', which needs a long name");
  if (long.some(unnegated)) {
    invalid(owner, `is 'negatable' under a name with '--no-', which needs ${WHOLE_FILE}`);
  }
  return long.map(negated);
}

function checkedOptions(options: Options = {}): Options {
  for (const [key, option] of Object.entries(options)) {
    if (!option?.[INSIDE]?.kind) invalid(`option '${key}'`, `is not an Option, ${OR_FOREIGN}`);
    // What a spread adds would be ignored.
    const [added] = Object.keys(option);
    if (added) invalid(`option '${key}'`, `has '${added}' added to it; make a new Option with that setting`);
  }
  return { ...options };
}

// === Commands ========================================================================================================
// The settings of a command, what a parse gives and what a handler gets.

type None = Record<never, never>;
type Commands = Readonly<Record<string, CommandLine>>;
type ValuesOf<O> = { -readonly [K in keyof O]: O[K] extends Option<infer Value> ? Value : never } & {};
type ResultOf<C> = C extends { parse(args: never): infer Found } ? Found : never;

/** The type of `values`, for a command or for a record of options. */
export type Values<T> = T extends { parse(args: never): { readonly values: infer V } } ? V : ValuesOf<T>;

/** What a parse found for one command. */
export interface Result<O extends Options = Options, C extends Commands = Commands> {
  /** The value of every option, by its key. */
  readonly values: ValuesOf<O>;
  /** The subcommand's result. Testing its `name` narrows its `values`. */
  readonly subcommand: Subcommand<C> | undefined;
}

/** With no names it is any result, so that every command fits the plain type `CommandLine`. */
type Subcommand<C> = [keyof C & string] extends [never]
  ? Result<None, None> & { readonly name: string }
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

type Syntax = Settings<{
  /** What a single value given twice does: it is an `"error"`, which is the default, or the `"last"` one counts. */
  repeats: "error" | "last";
  /** Ends the options at the first operand, so that all later words can be passed on, as in `c8 mocha --bail`. */
  stopAtPositional: boolean;
}>;

type CommandSettings<O = Options, C = Commands> = Settings<{
  /** The program's name. A subcommand is named by its key in `commands`. */
  name: string;
  /** The text that `-V` and `--version` print. Without it there are no such options. */
  version: string;
  /** The names to use in place of `-V` and `--version`. */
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
  /** How the command line is read, in subcommands too. */
  syntax: Syntax;
  /** Runs when this is the last command named. Its result is ignored; `throw new Exit(code)` sets the exit code. */
  run: (values: NoInfer<ValuesOf<O>>, context: Context) => unknown;
}>;

/** A copy of a command's settings, which later changes to the original cannot reach. */
function checkedCommand(given: CommandSettings): CommandSettings {
  const owner = given?.name ? `command '${given.name}'` : "a command";
  const settings = check(owner, given, COMMAND_SETTINGS);
  const { options, commands, syntax = {}, versionNames = [] } = settings;
  checkNames(owner, versionNames);

  return {
    ...settings,
    // A class's method `run` counts. Its other methods are no settings.
    run: settings.run ?? given.run?.bind?.(given),
    options: checkedOptions(options),
    commands: { ...commands },
    syntax: check("syntax", syntax, SYNTAX_SETTINGS),
  };
}

// === CommandLine =====================================================================================================
// The class that ties it all together.

// biome-ignore lint/correctness/noUnusedVariables: to merge with the class, it needs the same type parameters
export interface CommandLine<O extends Options = None, C extends Commands = None> {
  readonly [COMMAND]: Command;
}

/** A command or subcommand. The constructor throws `DefinitionError` for a faulty definition. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor assigns the member of the interface above
export class CommandLine<O extends Options = None, C extends Commands = None> {
  constructor(settings: CommandSettings<O, C> = {}) {
    Object.defineProperty(this, COMMAND, { value: new Command(checkedCommand(settings as CommandSettings)) });
  }

  /** Returns the result, or throws `UsageError` or `Exit`. It never prints or exits. */
  parse(args: readonly string[], host: Host = {}): Result<O, C> {
    return parseNow(new Scanner(this[COMMAND], args), host) as Result<O, C>;
  }

  /** For scripts: returns the result for the process's arguments, or prints and exits. */
  parseOrExit(): Result<O, C>;
  parseOrExit(ignored?: unknown): Result<O, C> {
    warnOfIgnoredList(ignored);
    return parseOrExit(new Scanner(this[COMMAND], processArguments())) as Result<O, C>;
  }

  /** Parses, runs the handler, prints, and returns the exit code. It changes nothing in the process. */
  async execute(args: readonly string[], host: Host = {}): Promise<number> {
    return execute(new Scanner(this[COMMAND], args), host, (text) => {
      if (!write(host, "stdout", text)) throw new Exit(0);
    });
  }

  /**
   * Executes the process's arguments, and sets `process.exitCode` unless that gives 0. Pipes block, and a closed one
   * ends the process. With `server: true` neither happens. Any other argument is ignored.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: `main` may be handed to `then`
  async main(settings?: { readonly server?: boolean | undefined } | NonNullable<unknown> | null | void): Promise<void> {
    warnOfIgnoredList(settings);
    return main(this[COMMAND], (settings as { server?: unknown } | undefined)?.server === true);
  }

  /** The help text of this command. */
  help(settings: Pick<Host, "columns"> = {}): string {
    return renderHelp(this[COMMAND], check("help()", settings, { columns: isAnything, color: isAnything }));
  }
}
