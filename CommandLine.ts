// CommandLine.ts, the whole file. It is vendored code, which your linter and formatter should leave alone.
/* eslint no-undefined: "warn" -- so that the next line is never reported as unused */
/* eslint-disable */
/* oxlint-disable */
// deno-lint-ignore-file
// deno-fmt-ignore-file
/// <reference lib="es2022" />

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
 * The file is built in layers. Each section uses only those above it:
 *
 *   Foundations   Text, Messages, Errors, Checks, Platform
 *   Definition    Value types, Schemas, Settings, Hooks, Rules, Option settings, Options, Commands,
 *                 Registration, Names
 *   Parsing       Matching, Inputs, Secrets, Problems, Tips, Words, Operands, Records,
 *                 Scanning, Conversion, Enforcement, Results
 *   Output        Text layout, Description, Rule notes, Outline, Help
 *   Entry points  Phases, Endings, Running, Main, CommandLine
 *   Optional      Paths, Files, More value types, Argument files, Config readers, Config entries,
 *                 Config files, TOML, Prompts, Loading, Shells, Completion, Pages, Unparse, Explain, Calls
 *
 * To use it, read Options, Value types, Commands and CommandLine. You may delete any optional
 * section that no remaining one needs, with no other edit. A new feature is a new optional section,
 * which joins the core through Hooks.
 *
 * To upgrade, run in the new release:
 *   node examples/trim.ts --upgrade <this file>
 */

/** The version of this file, for comparing your copy with a newer one. */
export const VERSION = "1.4.0";

// === Text ============================================================================================================
// Making input safe to show, joining names into phrases, and finding the word that was meant.

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes and links start with ESC
const STYLE_CODES = /\x1b(?:\[[\d;:]*m|\]8;[^\x07\x1b]*(?:\x07|\x1b\\))/g;
// Controls, line separators, and the marks that reorder text.
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to escape
const UNPRINTABLE = /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]/gu;

/** A pattern with `\p{...}`. As a literal it would be compiled at every start. */
function unicodePattern(source: string): RegExp {
  return new RegExp(source, "u");
}

function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, (control) => {
    const code = control.charCodeAt(0).toString(16);
    return control === "\n" ? "\\n" : code.length > 2 ? `\\u${code}` : `\\x${code.padStart(2, "0")}`;
  });
}

function escapeLines(text: string): string {
  return text.replace(/[^\n\t]+/g, escapeControls);
}

function withoutStyles(text: string): string {
  return text.replace(STYLE_CODES, "");
}

/** Text with `...` for the password of each URL in it. A pattern for all of that would take quadratic time. */
function withoutPasswords(text: string): string {
  return text.replace(/(?<=:\/\/)[^/]+/g, (authority) => {
    const from = authority.indexOf(":") + 1;
    const to = authority.lastIndexOf("@");
    return from > 0 && from < to ? `${authority.slice(0, from)}...${authority.slice(to)}` : authority;
  });
}

/** Input as it is safe to show: short, and with no password or control character. */
function echo(text: string, limit = 60): string {
  return shortened(withoutPasswords(text), limit);
}

function shortened(text: string, limit: number): string {
  const cut = (long: string): string =>
    long.length > limit ? `${long.slice(0, (limit * 2) / 3)}...${long.slice(-limit / 4)}` : long;
  return cut(escapeControls(cut(text)));
}

function quote(text: string, limit?: number): string {
  return `'${echo(text, limit)}'`;
}

/** "a, b and c", with the given word for "and". */
function series(parts: readonly string[], join: AllMessages["and"]): string {
  const last = parts.at(-1) ?? "";
  return parts.length > 1 ? join(parts.slice(0, -1).join(", "), last) : last;
}

function quotedSeries(names: readonly string[], join: AllMessages["and"]): string {
  const quoted = names.map((name) => quote(name));
  return series(quoted, join);
}

function firstLine(text = ""): string {
  return text.trim().split(/[\r\n]/, 1)[0] ?? "";
}

/** The advice in a `deprecated` setting, if it has any. */
function adviceOf(deprecated: boolean | string): string {
  return typeof deprecated === "string" ? withoutStyles(deprecated) : "";
}

function indexOrEnd(text: string, wanted: string, from: number): number {
  const at = text.indexOf(wanted, from);
  return at < 0 ? text.length : at;
}

function withoutPrefix(name: string): string {
  return name.replace(/^[-+/]+/, "");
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
  if (!/[a-z]/.test(key)) return key;
  const words = key.split(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/);
  return words.length > 1 ? words.join("-").toLowerCase() : key;
}

/** The candidate that `typed` is most likely a slip for, if any is near enough. */
function closest(typed: string, candidates: readonly string[]): string | undefined {
  if (typed.length > 100 || candidates.includes(typed)) return undefined;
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

// === Messages ========================================================================================================
// All that an end user reads. Names and input arrive quoted, shortened and escaped.

/** Every sentence and heading shown to an end user. The `messages` setting overrides any of them. */
export type Messages = Readonly<MessageTable>;

/** Programs declare whole tables, so every key that release 1.0 lacks has to be among the `Optional` ones. */
type MessagesOf<Table, Optional extends keyof Table = never> = Omit<Table, Optional> & Partial<Pick<Table, Optional>>;

type OptionalNote = `${"length" | "count" | "keys" | "conflict" | "requires" | "overrides"}Note`;
type OptionalHelp =
  "rules" | "defaultOptions" | "between" | "atLeast" | "atMost" | "allOrNone" | "lastWins" | "perRecord";
type OptionalError =
  | `${"in" | "at"}Word`
  | "needsEnd"
  | "together"
  | `${"leadingDashes" | "commandFirst" | "commandSlip" | "twoWords"}Tip`;
type OptionalCall =
  `input${"" | "Option" | "AtTerminal"}` | "fromInput" | "unknownInputKey" | "repeatedKey" | `notJson${"" | "Type"}`;
type OptionalFrame = "causedBy" | "cannotWrite" | "renamed" | "repeated" | "oneDash";

interface MessageTable
  extends MessagesOf<
    typeof CORE_MESSAGES,
    OptionalNote | OptionalHelp | OptionalError | OptionalFrame | OptionalCall
  > {}

type AllMessages = Readonly<Required<MessageTable>>;

const CORE_MESSAGES = {
  // Headings and placeholders
  usage: "Usage",
  commands: "Commands",
  arguments: "Arguments",
  options: "Options",
  globalOptions: "Global options",
  defaultOptions: (command: string): string => `Options of the default command, ${command}`,
  rules: "Rules",
  examples: "Examples",
  exitCodes: "Exit codes",
  optionsLabel: "options",
  commandLabel: "command",
  keyLabel: "key",

  // Rows of help
  helpOption: "Show this help",
  helpCommand: "Show the help of a command",
  versionOption: "Show the version",
  requiredNote: "required",
  repeatableNote: "repeatable",
  defaultCommandNote: "default",
  deprecatedNote: (advice: string): string => (advice ? `deprecated: ${advice}` : "deprecated"),
  choicesNote: (choices: string): string => `choices: ${choices}`,
  defaultNote: (value: string): string => `default: ${value}`,
  envNote: (variable: string): string => `env: ${variable}`,
  aliasesNote: (aliases: string): string => `also: ${aliases}`,
  keysNote: (choices: string): string => `keys: ${choices}`,
  lengthNote: (range: string): string => `length: ${range}`,
  countNote: (range: string): string => `count: ${range}`,
  conflictNote: (names: string): string => `not with ${names}`,
  requiresNote: (names: string): string => `needs ${names}`,
  overridesNote: (names: string): string => `overrides ${names}`,
  between: (min: string, max: string): string => `${min} to ${max}`,
  atLeast: (min: string): string => `at least ${min}`,
  atMost: (max: string): string => `at most ${max}`,

  // The frame of an error, and warnings
  error: "error",
  warning: "warning",
  tip: "tip",
  causedBy: "Caused by",
  cannotWrite: (reason: string): string => `cannot write the output: ${reason}`,
  tryHelp: (command: string): string => `Try ${command} for more information.`,
  deprecated: (name: string, advice: string): string => `${name} is deprecated${advice && `: ${advice}`}`,
  renamed: (former: string, present: string): string => `${former} is now called ${present}`,
  repeated: (name: string): string => `option ${name} is given more than once; the last one counts`,
  oneDash: (word: string, name: string, meant: string): string =>
    `${word} is read as ${name} with a value; did you mean ${meant}?`,

  // Problems
  inWord: (name: string, word: string): string => `${name} in ${word}`,
  atWord: (word: string, number: number): string => `${word} (word ${number})`,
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
  together: (names: string): string => `${names} together`,
  repeatedOption: (name: string): string => `option ${name} cannot be given more than once`,
  missingOption: (name: string): string => `missing required option ${name}`,
  missingArgument: (name: string): string => `missing argument ${name}`,
  unexpectedArgument: (word: string): string => `unexpected argument ${word}`,
  unknownCommand: (word: string): string => `unknown command ${word}`,
  ambiguousCommand: (word: string): string => `command ${word} is ambiguous`,
  missingCommand: "missing command",

  // Rules
  conflict: (names: string): string => `${names} cannot be used together`,
  requires: (name: string, needed: string): string => `${name} requires ${needed}`,
  needsOne: (names: string): string => `one of ${names} is required`,
  needsAtLeast: (count: number, names: string): string =>
    `at least ${count > 1 ? count : "one"} of ${names} must be given`,
  allowsAtMost: (count: number, names: string): string => `at most ${count} of ${names} can be given`,
  allOrNone: (names: string): string => `give all of ${names}, or none`,
  lastWins: (names: string): string => `of ${names}, the last one counts`,
  perRecord: (rule: string): string => `in each repetition, ${rule}`,
  needsEnd: (names: string, ends: string): string => `${names} must be followed by ${ends}`,
  and: (list: string, last: string): string => `${list} and ${last}`,
  or: (list: string, last: string): string => `${list} or ${last}`,
  not: (name: string): string => `leaving out ${name}`,

  // Tips
  didYouMean: (names: string): string => `did you mean ${names}?`,
  longDashTip: (word: string): string => `that is a long dash; type ${word}`,
  attachTip: (word: string): string => `if that is its value, write ${word}`,
  operandTip: "to pass an argument that starts with '-', put '--' before it",
  leadingDashesTip: "leave out the '--', which makes all that follows an argument",
  twoWordsTip: (name: string): string => `a name and its value are two words, so pass ${name} by itself`,
  commandFirstTip: (command: string): string => `put the command ${command} first`,
  commandSlipTip: (word: string, command: string): string => `for ${word}, did you mean ${command}?`,
  beforeTip: (command: string): string => `put it before ${command}`,
  afterTip: (commands: string): string => `put it after ${commands}`,
  envTip: (variable: string): string => `you can also set ${variable}`,
  commandsTip: (names: string): string => `choose ${names}`,

  // Where a value came from
  fromEnv: (variable: string): string => `environment variable ${variable}`,

  // Reasons for refusing a value
  notValid: "it is not valid",
  notInteger: "expected a whole number, such as 42",
  notNumber: (example: string): string => `expected a number, such as ${example}`,
  notBoolean: "expected true or false (or yes/no, on/off, 1/0)",
  notChoice: (choices: string): string => `expected one of ${choices}`,
  notEntry: "expected key=value",
  outOfRange: "the number is too large",
  tooSmall: (min: string): string => `must be at least ${min}`,
  tooLarge: (max: string): string => `must be at most ${max}`,
  tooShort: (length: number): string => `the length must be at least ${length}`,
  tooLong: (length: number): string => `the length must be at most ${length}`,
  noMatch: (pattern: string): string => `must match ${pattern}`,
  badQuotes: "a quoted part must end with a quote; double a quote inside it",
  notFound: "no such file or directory",
  isDirectory: "it is a directory",
  noPermission: "permission denied",

  // For the sections that register no hook, so that a bundler can drop them
  completionScript: "Print the tab completion script for a shell",
  manName: "Name",
  manSynopsis: "Synopsis",
  manDescription: "Description",
  optionColumn: "Option",
  valueColumn: "Value",
  sourceColumn: "Source",
  fromArgs: "command line",
  fromPrompt: "prompt",
  fromDefault: "default",
  notSet: "not set",
  inputOption: "Take values from a JSON object: its text, a file, or - for stdin",
  input: "the input",
  fromInput: (key: string): string => `key ${key} of the input`,
  unknownInputKey: (key: string): string => `unknown key ${key} in the input`,
  repeatedKey: (key: string): string => `an object has the key ${key} twice`,
  inputAtTerminal: "stdin is a terminal; pipe the JSON in, or name a file",
  notJson: "it is not JSON; check its quotes and commas, and leave out comments",
  notJsonType: (type: string): string => `expected a JSON ${type}`,
};

/** The table of a command with no `messages`. Optional sections add theirs to it. */
const ENGLISH = CORE_MESSAGES as AllMessages;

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

/** A call that cannot wait has met something that is not there yet. `execute` can wait, and try again. */
class NotReady extends DefinitionError {
  readonly wait: () => Promise<unknown>;

  constructor(message: string, wait: () => Promise<unknown>) {
    super(message);
    this.wait = wait;
  }
}

type Reason = (messages: AllMessages) => string;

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

function rethrowIfDeliberate(error: unknown): void {
  const own = adopted(error);
  if (own instanceof DefinitionError || own instanceof Exit) throw error;
}

/** Words what a converter or the file system threw. For a text that is withheld, only this file's own words are safe. */
function reasonOf(error: unknown, messages: AllMessages, isWithheld = false): string {
  if (error instanceof Refusal) return error.reason(messages);
  const known: Record<string, string> = {
    ENOENT: messages.notFound,
    ENOTDIR: messages.notFound,
    EISDIR: messages.isDirectory,
    EACCES: messages.noPermission,
    EPERM: messages.noPermission,
  };
  const told = isWithheld ? "" : echo(error instanceof Error ? error.message : String(error), 300);
  return (known[errorCode(error)] ?? told) || messages.notValid;
}

function errorCode(error: unknown): string {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" ? code : "";
}

function rethrow(error: unknown): never {
  throw error;
}

/** The result of `work`, or `undefined` if it throws. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

// === Checks ==========================================================================================================
// Tests of values at run time, since JavaScript callers and definitions built from data have no compiler.

type Test = (value: unknown) => boolean;
type Tests = Readonly<Record<string, Test>>;

/** A value, or a promise of it where the program's own function is async. */
type Soon<T> = T | PromiseLike<T>;

const isAnything: Test = () => true;
const isBoolean: Test = (value) => typeof value === "boolean";
const isFunction: Test = (value) => typeof value === "function";
const isText = (value: unknown): value is string => typeof value === "string";
const isWord: Test = (value) => isText(value) && value !== "";
const isTexts = (value: unknown): value is readonly string[] => Array.isArray(value) && value.every(isText);
const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;
const isRecord = (value: unknown): value is Record<string, unknown> => isObject(value) && !Array.isArray(value);
/** A `Map` would pass for a record, and then seem to be empty. */
const isKeyed: Test = (value) => isRecord(value) && !(value instanceof Map);
const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  isObject(value) && isFunction((value as { then?: unknown }).then);
const isCount: Test = (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= 0);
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

/** Checks settings against the tests for them, and returns a copy without the undefined ones. */
function check<T extends object>(owner: string, settings: T, tests: Tests): T {
  if (!isRecord(settings)) invalid(owner, "needs its settings as an object");
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(settings)) {
    const value = settings[name];
    if (!Object.hasOwn(tests, name)) invalid(owner, `has an unknown setting '${name}'${settingTip(name, tests)}`);
    if (value === undefined) continue;
    if (!tests[name]?.(value)) invalid(owner, `has an invalid '${name}'`);
    copy[name] = Array.isArray(value) ? Object.freeze([...value]) : value;
  }
  return copy as T;
}

const OR_FOREIGN = "or comes from another copy of this file";
const leftOut = (section: string): string => `this copy lacks the section '${section}'`;

/** Settings that people bring from other parsers, and those of optional sections until one of those adds them. */
const SETTING_TIPS = new Map([
  ["action", "a command's handler is called 'run'"],
  ["handler", "a command's handler is called 'run'"],
  ["alias", 'give an option all its names in one list, as in ["-p", "--port"]'],
  ["choices", "write it as type: Type.choice([...])"],
  ["argumentFiles", leftOut("argument-files")],
  ["config", leftOut("config-files")],
  ["prompt", leftOut("prompts")],
  ["promptOnly", leftOut("prompts")],
  ["prompts", leftOut("prompts")],
]);

function settingTip(name: string, tests: Tests): string {
  const near = closest(name, Object.keys(tests));
  const known = near?.startsWith(name) ? undefined : SETTING_TIPS.get(name);
  return known ? `; ${known}` : near ? `; did you mean '${near}'?` : "";
}

/** A table with some entries replaced by others of the same type. */
function overridden<T extends object>(owner: string, table: T, changes?: Settings<T>): T {
  if (!changes) return table;
  const tests = Object.entries(table).map(([name, entry]) => [name, (value: unknown) => typeof value === typeof entry]);
  return { ...table, ...check(owner, changes, Object.fromEntries(tests)) };
}

function checkOrder<T>(owner: string, min: T | undefined, max: T | undefined): void {
  if (min != null && max != null && min > max) invalid(owner, "has its min above its max");
}

/** The result of a program's function, in a place where nothing can wait for a promise. */
function immediate<T>(result: Soon<T>, culprit: string, fault: string): T {
  if (!isPromise(result)) return result as T;
  // Nobody is going to await it, and its rejection would hide the error below.
  result.then(undefined, () => {});
  return invalid(culprit, fault);
}

type Lazy<T> = T | (() => T);

function called<T>(value: Lazy<T>): T {
  return typeof value === "function" ? (value as () => T)() : value;
}

/** Whether two values are equal in content, as those of a parse can be. */
function isSame(a: unknown, b: unknown): boolean {
  if (!isObject(a) || !isObject(b) || a === b) return Object.is(a, b);
  const partsOf = (value: object): unknown[] => {
    if (Symbol.iterator in value) return [...(value as Iterable<unknown>)];
    if (value instanceof Date) return [value.getTime()];
    const keys = Object.keys(value).sort();
    return keys.length > 0 ? keys.flatMap((key) => [key, Reflect.get(value, key)]) : [attempt(() => String(value))];
  };
  const [left, right] = [partsOf(a), partsOf(b)];
  return left.length === right.length && left.every((part, index) => isSame(part, right[index]));
}

// === Platform ========================================================================================================
// The core's contact with the process and its streams. Nothing is reached before it is needed, and
// the types are spelt out here, so the file needs neither Node's nor the DOM's.

/** Stands in for parts of the process, in tests and in programs that embed a command. */
export interface Host
  extends Settings<{
    /** Replaces the whole environment. */
    env: Readonly<Record<string, string | undefined>>;
    stdout: (text: string) => void;
    stderr: (text: string) => void;
    columns: number;
    color: boolean;
  }> {}

type StreamName = "stdout" | "stderr";

interface Stream {
  readonly fd?: number;
  readonly _handle?: { setBlocking?(isBlocking: boolean): unknown } | null;
}

interface Output extends Stream {
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly writableLength?: number;
  readonly errored?: unknown;
  write(text: string, done?: () => void): unknown;
}

type FileStatus = { readonly dev: number; readonly ino: number; isFIFO(): boolean; isSocket(): boolean };

interface FileSystem {
  fstatSync(descriptor: number): FileStatus;
  writeSync(descriptor: number, chunk: string | Uint8Array): number;
}

interface Modules {
  readonly fs: FileSystem;
  readonly buffer: {
    readonly Buffer: {
      byteLength(chunk: string | Uint8Array): number;
      from(chunk: string | Uint8Array, encoding: string): Uint8Array;
    };
  };
  readonly util: { inspect(value: unknown, settings: object): string };
}

interface Process extends Readonly<Record<StreamName, Output>> {
  readonly argv: readonly string[];
  readonly execArgv?: readonly string[];
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly versions?: { readonly electron?: string; readonly bun?: string };
  readonly defaultApp?: boolean;
  readonly platform: string;
  exit(exitCode: number): never;
  getBuiltinModule?<Name extends keyof Modules>(name: Name): Modules[Name];
}

interface DenoGlobal {
  readonly noColor: boolean;
  readonly permissions: { querySync(wanted: object): { readonly state: string } };
}

interface Platform {
  readonly process?: Process;
  readonly Deno?: DenoGlobal;
  readonly console: Readonly<Record<"log" | "error", (text: string) => void>>;
  setTimeout(work: () => void, milliseconds: number): unknown;
}

const platform = globalThis as unknown as Platform;

function builtin<Name extends keyof Modules>(name: Name): Modules[Name] | undefined {
  return platform.process?.getBuiltinModule?.(name);
}

function isWindows(): boolean {
  return platform.process?.platform === "win32";
}

/** Whether something may be done without Deno stopping to ask the user. */
function isPermitted(wanted: { name: string; variable?: string }): boolean {
  return (platform.Deno?.permissions.querySync(wanted).state ?? "granted") === "granted";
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
  return escapeControls(path.replace(/^[\s\S]*[/\\]|\.(?:[cm]?[jt]sx?|exe)$/gi, "")) || "program";
}

/** A variable that only affects looks, which is not worth a permission prompt in Deno. */
function readSetting(host: Host, variable: string): string | undefined {
  if (host.env) return host.env[variable];
  return isPermitted({ name: "env", variable }) ? platform.process?.env[variable] : undefined;
}

/** Repeats a read or write that a non-blocking pipe was not ready for. */
function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

function statusOf(descriptor = -1): FileStatus | undefined {
  return attempt(() => builtin("fs")?.fstatSync(descriptor));
}

/** Whether two descriptors lead to one file, pipe or socket. */
function isSameFile(first: number | undefined, second: number): boolean {
  const [a, b] = [statusOf(first), statusOf(second)];
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}

/** On Windows a stream blocks from the start. */
function setBlocking(stream: Stream, isBlocking: boolean): void {
  if (isWindows() || !stream._handle) return;
  // Under inetd, one socket is both stdin and stdout. If it blocked, so would every read.
  if (!(statusOf(stream.fd)?.isSocket() && isSameFile(stream.fd, 0))) stream._handle.setBlocking?.(isBlocking);
}

/** The pipes of a server. They never block: text waits in their streams, and is dropped once the reader has gone. */
const servedPipes = new Set<Output | undefined>();

/** Making a stream stops its pipe from blocking, for all who share that. Node undoes it at exit, and Bun does not. */
function streamOf(name: StreamName): Output | undefined {
  const stream = platform.process?.[name];
  if (stream && platform.process?.versions?.bun && !servedPipes.has(stream)) setBlocking(stream, true);
  return stream;
}

/** The `write` that the runtime gave a stream, whatever a test has put in its place. */
function ownWrite(stream: Output): Output["write"] {
  // Bun's is a property of the stream itself. A spy on it keeps the name.
  const isBuns = platform.process?.versions?.bun && stream.write.name === "writeFast" && !("mock" in stream.write);
  return isBuns ? stream.write : Object.getPrototypeOf(stream)?.write;
}

/** Whether a stream leads to a pipe or file, and still has its own `write`. */
function isPlainPipe(stream: Output): stream is Output & { readonly fd: number } {
  return stream.fd !== undefined && !stream.isTTY && stream.write === ownWrite(stream);
}

/** Returns false if the reader has gone. `isLast` says that the process exits next, and drops what is queued. */
function write(host: Host, name: StreamName, text: string, isLast = false): boolean {
  const replacement = host[name];
  const stream = replacement ? undefined : streamOf(name);
  // A stream queues what a pipe cannot take, and tells late of a closed one, so pipes are written directly.
  // Terminals need the stream on Windows, and so does text that has to follow queued text.
  const isServed = servedPipes.has(stream);
  const isDirect = stream && isPlainPipe(stream) && (isLast || !(stream.writableLength || isServed));
  if (stream && isLast) setBlocking(stream, true);
  try {
    if (replacement) replacement.call(host, text);
    else if (isDirect && builtin("fs")) writerTo(stream.fd)(text);
    else if (stream) stream.write(text);
    else platform.console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
  } catch (error) {
    // There is nowhere left to tell of a failed stderr, and it is no reason to change how the run ends.
    const isLost = name === "stderr" ? isSystemError(error) : isDirect && isClosedPipe(error);
    return isLost ? false : rethrow(error);
  }
  return isServed || !isClosedPipe(stream?.errored);
}

/** A function that writes to a descriptor. It waits for a slow reader, and throws at a closed pipe. */
function writerTo(descriptor: number): (chunk: string | Uint8Array, encoding?: string) => void {
  const { writeSync } = builtin("fs") as FileSystem;
  const { Buffer } = builtin("buffer") as Modules["buffer"];
  const writeSome = (part: string | Uint8Array): number => patiently(() => writeSync(descriptor, part));
  return (chunk, encoding = "utf8") => {
    // Most text goes through in one piece, and is not worth encoding here.
    let done = isText(chunk) && encoding === "utf8" && !platform.Deno ? writeSome(chunk) : 0;
    if (done === Buffer.byteLength(chunk)) return;
    const bytes = Buffer.from(chunk, encoding);
    while (done < bytes.length) done += (platform.Deno ? writeOnDeno : writeSome)(bytes.subarray(done), descriptor);
  };
}

/** Deno does not tell how much of a failed write got through, so it gets only what a pipe takes whole or not at all. */
function writeOnDeno(bytes: Uint8Array, descriptor: number): number {
  const block = bytes.subarray(0, 4096);
  const lines = block.subarray(0, block.lastIndexOf(10) + 1);
  const transfer = (): number => (builtin("fs") as FileSystem).writeSync(descriptor, lines.length > 0 ? lines : block);
  // It keeps a short, unfinished line in a buffer, so a second try would write that twice.
  return lines.length === 0 && block.length < 1024 ? transfer() : patiently(transfer);
}

/** An error of the operating system, such as `ENOSPC`. A test's failed assertion is none. */
function isSystemError(error: unknown): boolean {
  return /^E[A-Z\d]+$/.test(errorCode(error));
}

function isClosedPipe(error: unknown): boolean {
  // Windows has the last one, for either end.
  return ["EPIPE", "ECONNRESET", "EOF"].includes(errorCode(error));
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

/** What a built-in type tells the parser, beyond what any type can. */
interface Traits {
  /** Its name in `Type`. */
  readonly name: string;
  readonly holds?: "text" | "integer" | "number" | undefined;
  /** The bounds of the value, or of its length if it is text. */
  readonly range?: readonly [min: unknown, max: unknown];
  /** Writes a value for the person at this machine, where `format` has to be the same everywhere. */
  readonly display?: ((value: never) => string) | undefined;
  /** Rewrites text whose meaning depends on where it came from. */
  readonly prepare?: (text: string, origin: Origin, host: Host) => string;
}

/** A symbol, so that it cannot meet a member of a program's own type. */
const TRAITS = Symbol();

function withTraits<T>(type: ValueType<T>, traits: Traits): ValueType<T> {
  (type as { [TRAITS]?: Traits })[TRAITS] = traits;
  return type;
}

function traitsOf(type: ValueType<unknown>): Traits | undefined {
  return (type as { [TRAITS]?: Traits })[TRAITS];
}

type Bounds<T> = Settings<{ min: T; max: T }>;
type NumberSettings = Bounds<number> & Settings<{ percent: boolean; locale: string }>;
type Choices = readonly string[] | Readonly<Record<string, unknown>>;

interface TypeFactories {
  /** Any text, the empty string included. Lengths count code points. */
  string(settings?: Settings<{ pattern: RegExp; minLength: number; maxLength: number }>): ValueType<string>;
  /** A whole number up to 2^53 - 1: `-12`, `1_000`, `0x1f`, `0o17`, `0b11`. */
  integer(settings?: Bounds<number>): ValueType<number>;
  /** A finite decimal: `-4e-3`, `.5`; `50%` with `percent`; `$1,234.5` with a `locale`. */
  number(settings?: NumberSettings): ValueType<number>;
  /** true/false, yes/no, on/off or 1/0, in any case. */
  boolean(): ValueType<boolean>;
  /** One of the listed words, or the value of one of the record's keys. */
  choice<const C extends Choices>(
    choices: C,
    settings?: Settings<{ ignoreCase: boolean }>,
  ): ValueType<C extends readonly string[] ? C[number] : C[keyof C]>;
}

/** A factory that the compiler can tell from a converter, and name when it has not been called. */
type Factory<Name extends keyof TypeFactories> = TypeFactories[Name] & { readonly "~call"?: `Type.${Name}()` };

/** The built-in value types. Call them: `Type.integer()`. */
export const Type = {
  string: stringType,
  integer: integerType,
  number: numberType,
  boolean: booleanType,
  choice: choiceType,
} as { readonly [K in keyof TypeFactories]: Factory<K> };

const INTEGER = /^[+-]?(?:\d+(?:_\d+)*|0x[\da-f]+(?:_[\da-f]+)*|0o[0-7]+(?:_[0-7]+)*|0b[01]+(?:_[01]+)*)$/i;
const DECIMAL = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:e([+-]?\d+))?( ?%)?$/i;
const BOOLEAN_WORDS = ["true", "false", "yes", "no", "on", "off", "1", "0"];

/** Text as it is: the type of an option that names none. */
const TEXT = withTraits({ parse: (text) => text }, { name: "string", holds: "text" });

function stringType(settings: Parameters<TypeFactories["string"]>[0] = {}): ValueType<string> {
  const allowed = { pattern: isObject, minLength: isCount, maxLength: isCount };
  const { pattern, minLength = 0, maxLength = Infinity } = check("Type.string", settings, allowed);
  checkOrder("Type.string", minLength, maxLength);
  const parse = (text: string): string => {
    let length = 0;
    for (const _ of text) length++;
    if (length < minLength) refuse((messages) => messages.tooShort(minLength));
    if (length > maxLength) refuse((messages) => messages.tooLong(maxLength));
    // Unlike `test`, `search` keeps no state in a pattern with the `g` flag.
    if (pattern && text.search(pattern) < 0) refuse((messages) => messages.noMatch(String(pattern)));
    return text;
  };
  return withTraits({ parse }, { name: "string", holds: "text", range: [minLength || undefined, maxLength] });
}

const isOrdered: Test = (value) => !isText(value) && !Number.isNaN(Number(value));

/** A type whose values have an order, with `min` and `max` enforced. */
function bounded<T extends number | bigint | Date>(
  name: string,
  settings: Bounds<T>,
  read: (text: string) => T,
  { format = String, holds, display }: Pick<ValueType<T>, "format"> & Pick<Traits, "holds" | "display">,
): ValueType<T> {
  const bounds = check(`Type.${name}`, settings, { min: isOrdered, max: isOrdered });
  // A definition that is read from JSON has `null` for no bound.
  const min: T | undefined = bounds.min ?? undefined;
  const max: T | undefined = bounds.max ?? undefined;
  checkOrder(`Type.${name}`, min, max);
  const shown = (display ?? format) as (bound: T) => string;
  const parse = (text: string): T => {
    const value = read(text);
    if (min !== undefined && value < min) refuse((messages) => messages.tooSmall(shown(min)));
    if (max !== undefined && value > max) refuse((messages) => messages.tooLarge(shown(max)));
    return value;
  };
  return withTraits({ format, parse }, { name, holds, display, range: [min, max] });
}

function readWhole<T extends number | bigint>(text: string, make: (digits: string) => T): T {
  if (!INTEGER.test(text)) refuse((messages) => messages.notInteger);
  // `Number` and `BigInt` take no sign before `0x`.
  const size = make(text.replace(/[-+_]/g, ""));
  return text[0] === "-" && size ? (-size as T) : size;
}

function exact(value: number): number {
  return Number.isSafeInteger(value) ? value : refuse((messages) => messages.outOfRange);
}

function readInteger(text: string): number {
  // Most integers are plain digits, which are not worth compiling a pattern for.
  const plain = Number(text);
  return exact(plain > 0 && text === String(plain | 0) ? plain : readWhole(text, Number));
}

function integerType(settings: Bounds<number> = {}): ValueType<number> {
  return bounded("integer", settings, readInteger, { holds: "integer" });
}

function numberType({ percent, locale, ...bounds }: NumberSettings = {}): ValueType<number> {
  if (locale !== undefined && !attempt(() => Intl.getCanonicalLocales(locale))) {
    invalid("Type.number", `has an invalid locale '${locale}'`);
  }
  const styleFor = locale ? numberStyles(locale) : undefined;
  const format = (value: number): string => {
    const text = Object.is(value, -0) ? "-0" : String(value);
    return styleFor ? text.replace(".", partsOf(styleFor(""), 0.5, "decimal")) : text;
  };
  const read = (text: string): number => {
    const plain = styleFor ? withoutLocale(text, styleFor) : text;
    const [, digits, exponent = "0", percentSign] = DECIMAL.exec(plain) ?? [];
    if (!digits || (percentSign && !percent)) refuse((messages) => messages.notNumber(format(1234.5)));
    // Moving the exponent is exact where dividing by 100 is not: 1.1% is 0.011.
    const value = Number(`${digits}e${Number(exponent) - (percentSign ? 2 : 0)}`);
    return Number.isFinite(value) ? value : refuse((messages) => messages.outOfRange);
  };
  return bounded("number", bounds, read, { format, holds: "number" });
}

/** How a locale writes amounts with a currency symbol, or for "" plain numbers; `undefined` if that is no symbol. */
type NumberStyles = (symbol: string) => Intl.NumberFormat | undefined;

function numberStyles(locale: string): NumberStyles {
  const styles = new Map<string, Intl.NumberFormat>();
  const styleOf = (currency?: string): Intl.NumberFormat => {
    const digits = { numberingSystem: "latn", useGrouping: true, minimumFractionDigits: 1 };
    return new Intl.NumberFormat(locale, currency ? { ...digits, style: "currency", currency } : digits);
  };
  return (symbol) => {
    if (styles.size === 0) styles.set("", styleOf());
    // These take milliseconds to make, so they wait for the first amount.
    if (symbol && styles.size === 1) {
      for (const style of Intl.supportedValuesOf("currency").map(styleOf)) {
        styles.set(partsOf(style, 1, "currency"), style);
      }
    }
    const isSign = unicodePattern(String.raw`^[A-Z]{0,3}\p{Sc}$`).test(symbol);
    return styles.get(symbol) ?? (isSign ? styleOf("USD") : undefined);
  };
}

/** Respells a local number the plain way, or gives "" where that would be a guess. */
function withoutLocale(text: string, styleFor: NumberStyles): string {
  // The point of `Rs.5` is part of the symbol.
  const number = String.raw`(?:(?<![^-+ \p{Sc}])[.,])?\d(?:.*\d)?[.,]?(?: ?%)?`;
  const amount = unicodePattern(String.raw`^([-+]?)(\D*?) ?([-+]?)(${number})(-?) ?(\D*)$`);
  const [, first = "", before = "", second = "", digits = "", last = "", after = ""] =
    amount.exec(plainMarks(text)) ?? [];
  const style = before && after ? undefined : styleFor(before || after);
  if (!style || (last && !before) || text !== text.trim()) return "";
  return first + second + last + (ungrouped(digits, style) || ungrouped(digits, styleFor("") ?? style));
}

/** Text without direction marks, and with the spaces, apostrophes and minus signs of a keyboard. */
function plainMarks(text: string): string {
  return text
    .replace(/[\u200e\u200f\u061c\u202a-\u202e]/g, "")
    .replace(/\s/g, " ")
    .replaceAll("\u2019", "'")
    .replace("\u2212", "-");
}

function partsOf(style: Intl.NumberFormat | undefined, value: number | bigint, ...types: string[]): string {
  const parts = style?.formatToParts(value).filter(({ type }) => types.includes(type)) ?? [];
  return plainMarks(parts.map((part) => part.value).join(""));
}

/** Group marks count only where the locale puts them: German `1.5` is neither 15 nor 1.5. */
function ungrouped(number: string, style: Intl.NumberFormat): string {
  const [whole = "", ...fraction] = number.split(partsOf(style, 0.5, "decimal"));
  const [grouped = ""] = /^\d[^e%]*\d/i.exec(whole) ?? [];
  const digits = grouped.replace(/\D/g, "");
  if (grouped !== digits && grouped !== partsOf(style, BigInt(digits), "integer", "group")) return "";
  const plain = whole.replace(grouped, digits);
  return plain.includes(".") ? "" : [plain, ...fraction].join(".");
}

function readBoolean(text: string): boolean {
  const index = BOOLEAN_WORDS.indexOf(text.toLowerCase());
  return index < 0 ? refuse((messages) => messages.notBoolean) : index % 2 === 0;
}

function booleanType(): ValueType<boolean> {
  return withTraits({ parse: readBoolean, complete: () => ["true", "false"] }, { name: "boolean" });
}

function choiceType(source: Choices, settings: Settings<{ ignoreCase: boolean }> = {}): ValueType<unknown> {
  const { ignoreCase } = check("Type.choice", settings, { ignoreCase: isBoolean });
  const record = (isRecord(source) ? source : {}) as Record<string, unknown>;
  // A numeric `enum` also maps each number back to its name.
  const isReverse = (key: string, name = record[key]): boolean =>
    isText(name) && record[name] === Number(key) && key === String(Number(key));
  const choices = isTexts(source) ? [...source] : Object.keys(record).filter((key) => !isReverse(key));
  const values = isTexts(source) ? choices : choices.map((key) => record[key]);
  if (choices.length === 0) invalid("Type.choice", "needs a list of words or a record");
  const format = (value: unknown): string => {
    const index = values.includes(value) ? values.indexOf(value) : values.findIndex((one) => isSame(one, value));
    return choices[index] ?? String(value);
  };
  const parse = (text: string): unknown => {
    let index = choices.indexOf(text);
    if (index < 0 && ignoreCase) index = choices.findIndex((choice) => choice.toLowerCase() === text.toLowerCase());
    if (index >= 0) return values[index];
    throw new Refusal((messages) => messages.notChoice(choices.join(", ")), closest(text, choices));
  };
  return withTraits({ choices, format, parse }, { name: "choice" });
}

// === Schemas =========================================================================================================
// Functions and Standard Schemas, brought to the shape of the built-in types.

/** The parts of Standard Schema V1 and Standard JSON Schema that this file uses. */
type StandardSchema<T> = {
  readonly "~standard": {
    readonly validate: (text: unknown) => SchemaResult<T> | Promise<SchemaResult<T>>;
  };
};

type SchemaResult<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };
type SchemaIssue = { readonly message: string };
type JsonSchema = Settings<{
  enum: unknown[];
  const: unknown;
  anyOf: JsonSchema[];
  oneOf: JsonSchema[];
  type: unknown;
  $ref: string;
}>;

function valueTypeOf(type: Option["type"], key: string): ValueType<unknown> {
  if (type === undefined) return TEXT;
  // A schema can also be a function or have a `parse` method, so it is looked for first.
  if (!("~standard" in type)) return typeof type === "function" ? { parse: type } : type;
  return {
    parse: (text) => validated(type, text, key),
    get choices() {
      const choices = attempt(() => choicesIn(jsonSchemaOf(type)));
      return isTexts(choices) ? [...new Set(choices)] : [];
    },
  };
}

/** What a schema says of the input that it takes, if it says. It may throw. */
function jsonSchemaOf(schema: StandardSchema<unknown>): JsonSchema {
  const { jsonSchema } = schema["~standard"] as { jsonSchema?: { input(settings: object): JsonSchema } };
  return jsonSchema?.input({ target: "draft-2020-12" }) ?? {};
}

function validated(schema: StandardSchema<unknown>, text: string, key: string): unknown {
  const outcome = schema["~standard"].validate(text);
  if (isPromise(outcome)) {
    outcome.then(undefined, () => {});
    rethrowFromZod(schema, text);
  }
  const result = immediate(outcome, `option '${key}'`, "has an asynchronous schema");
  if (result.issues) throw new Error(Array.from(result.issues, issueText).join("; "));
  return "value" in result ? result.value : undefined;
}

/** Zod turns a transform that throws into a rejected promise. Only its own `safeParse` tells that from an async one. */
function rethrowFromZod(schema: object, text: string): void {
  try {
    (schema as { safeParse?(text: string): unknown }).safeParse?.(text);
  } catch (error) {
    if (!/during synchronous parse/.test(String(error))) throw error;
  }
}

function issueText(issue: SchemaIssue): string {
  const { path } = issue as { path?: Iterable<PropertyKey | { key: PropertyKey | null }> };
  // The items of a set have no key.
  const keys = Array.from(path ?? [], (step) => (isObject(step) ? step.key : step)).filter((key) => key != null);
  return keys.length > 0 ? `${keys.map(String).join(".")}: ${issue.message}` : issue.message;
}

/** The values that a schema allows, with `undefined` for a part of it that allows too many to list. */
function choicesIn(schema: JsonSchema, root = schema, followed: readonly string[] = []): unknown[] {
  const { $ref } = schema;
  if ($ref) return followed.includes($ref) ? [] : choicesIn(partAt($ref, root), root, [...followed, $ref]);
  const parts = (schema.anyOf ?? schema.oneOf)?.flatMap((part) => choicesIn(part, root, followed));
  return schema.type === "null" ? [] : (schema.enum ?? parts ?? [schema.const]).filter((choice) => choice !== null);
}

/** The part that a reference such as `#/$defs/Level` points at. One into another document may allow anything. */
function partAt(reference: string, root: JsonSchema): JsonSchema {
  const [document, ...steps] = reference.split("/");
  const keyOf = (step: string): string => decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~");
  return steps.reduce((part, step) => Reflect.get(part, keyOf(step)) ?? {}, document === "#" ? root : {});
}

// === Settings ========================================================================================================
// What each kind of option is, and which settings an option, a command and a dialect accept at run time.

type Settings<T> = { readonly [K in keyof T]?: T[K] | undefined };

const isArity: Test = (value) => {
  const [min, max] = Array.isArray(value) ? value : [value, value];
  return Number.isInteger(min) && isCount(max) && min >= 0 && max >= Math.max(min, 1);
};
const isTextOrTexts = isEither(isText, isTexts);
const isEntries = isEither(isRecord, isFunction);
const isType: Test = (value) =>
  isFunction(value) || (isRecord(value) && ("~standard" in value || isFunction(value["parse"])));

/** What help lists of an option or a command. */
const ROW: Tests = { description: isText, hidden: isBoolean, section: isText, deprecated: isEither(isBoolean, isText) };
const SHOWN: Tests = { ...ROW, label: isText };
const VALUED: Tests = { ...SHOWN, required: isBoolean, default: isAnything, defaultLabel: isText, secret: isBoolean };
const INHERITED: Tests = { inherited: isBoolean };
const NAMED: Tests = { ...INHERITED, formerNames: isTexts, joined: isBoolean, dashValues: isBoolean };
const SWITCH: Tests = { ...VALUED, ...NAMED, env: isWord };
const COMPLETED: Tests = { complete: isFunction, suggest: isFunction };
const TYPED: Tests = { ...VALUED, ...COMPLETED, env: isWord, type: isType };
const COUNTED: Tests = { min: isCount, max: isCount };
const LISTED: Tests = { default: isEither(Array.isArray, isFunction) };
const COLLECTED: Tests = { ...TYPED, ...NAMED, split: isWord, merge: isBoolean };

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

/** Each kind has a table of its own, since optional sections add to it. */
function kindOf(takes: Kind["takes"], shape: Shape, ...settings: Tests[]): Kind {
  return { takes, shape, settings: Object.assign({}, ...settings) };
}

const KINDS: Readonly<Record<KindName, Kind>> = {
  flag: kindOf("nothing", ONE, SWITCH, { negatable: isEither(isBoolean, isTexts) }),
  count: kindOf("nothing", SUM, SWITCH),
  value: kindOf("values", ONE, TYPED, NAMED, { implied: isAnything, separate: isBoolean }),
  list: kindOf("values", LIST, COLLECTED, LISTED, COUNTED, { arity: isArity }),
  map: kindOf("values", MAP, COLLECTED, { default: isEntries, implied: isAnything, keyType: isType }),
  positional: kindOf("operands", ONE, TYPED),
  variadic: kindOf("operands", LIST, TYPED, LISTED, COUNTED),
  rest: kindOf("operands", LIST, VALUED, LISTED, COMPLETED, { env: isWord }),
  group: kindOf("members", LIST, VALUED, LISTED, COUNTED, INHERITED, { rules: Array.isArray, endsAt: isTextOrTexts }),
  custom: kindOf("words", LIST, VALUED, NAMED, LISTED, COMPLETED, { consume: isFunction }),
  action: kindOf("nothing", ONE, SHOWN, COMPLETED, INHERITED, { formerNames: isTexts, run: isFunction }),
};

const COMMAND_SETTINGS: Tests = {
  ...ROW,
  name: isWord,
  version: isEither(isText, isFunction),
  options: isKeyed,
  commands: isKeyed,
  aliases: isTexts,
  standalone: isBoolean,
  commandRequired: isBoolean,
  defaultCommand: isText,
  rules: Array.isArray,
  defaults: isFunction,
  validate: isFunction,
  before: isFunction,
  run: isFunction,
  onError: isFunction,
  onUsageError: isFunction,
  onUnknownCommand: isFunction,
  syntax: isRecord,
  envPrefix: isWord,
  helpNames: isTexts,
  versionNames: isTexts,
  usage: isTextOrTexts,
  detailedUsage: isBoolean,
  header: isText,
  footer: isText,
  examples: isListOf((example) => isRecord(example) && isText(example["command"])),
  exitCodes: (codes) => isRecord(codes) && isTexts(Object.values(codes)),
  theme: isRecord,
  sections: isFunction,
  messages: isRecord,
};

const SYNTAX_SETTINGS: Tests = {
  repeats: isOneOf("error", "last", "warn"),
  abbreviations: isOneOf(false, true, "parts"),
  ignoreCase: isBoolean,
  clusters: isBoolean,
  separators: isListOf(isWord),
  slashes: isBoolean,
  dashValues: isBoolean,
  stopAtPositional: (value) => isBoolean(value) || (Number.isInteger(value) && Number(value) > 0),
  unknown: isOneOf("error", "collect", "operand"),
  repeatCommands: isBoolean,
  commandFirst: isBoolean,
  rewrite: isFunction,
};

// === Hooks ===========================================================================================================
// The one way in which an optional section joins the core: it calls `addFeature` as the file loads.
// Its types join by interface merging, and it keeps its own state.

/** Where the core calls out, in the order in which it does. */
interface Hooks {
  /** Throws `DefinitionError` for an option whose settings do not fit together. */
  checkOption(owner: string, settings: AnySettings, kind: KindName): void;
  /** Throws `DefinitionError` for a command whose settings do not fit together. */
  checkCommand(settings: CommandSettings): void;
  /** Whether an option's value has to come from elsewhere than the command line, which may only name it. */
  isNeverTyped(settings: Option): boolean;
  /** Whether an option may be asked for, so that a line need not have it. */
  isAskedFor(settings: Option): boolean;
  /** Recognises a further form of entry in `commands`. */
  commandEntry(key: string, given: unknown): CommandEntry | undefined;
  /** What is to see each word where an option or operand could start, if a dialect needs that. */
  wordExpander(syntax: Syntax): WordExpander | undefined;
  /** Adds to the command line what counts as typed on it, before the environment is read. */
  completeLine(parse: Parse, visits: readonly Visit[]): void;
  /** Whether `readSources` may give values to a command's options. */
  hasSources(settings: CommandSettings): boolean;
  /** Does what `readSources` needs and cannot wait for. Only `execute` and `main` call it. */
  prepareSources(parse: Parse, visits: readonly Visit[]): Promise<void>;
  /** Adds to what the command line and the environment gave, before anything is converted. */
  readSources(parse: Parse, visits: readonly Visit[]): void;
  /** Whether `supply` is going to give a value that is missing. `isNamed` says that the option's name was typed. */
  willSupply(parse: Parse, option: RegisteredOption, isNamed: boolean): boolean;
  /** Gives such values to a command, once all else is well. Only `execute` and `main` call it. */
  supply(parse: Parse, visit: Visit, options: readonly RegisteredOption[]): Promise<void>;
}

interface WordExpander {
  /** Returns the word to read, or nothing if it has dealt with it. */
  expand(scanner: Scanner, word: string): string | undefined;
  /** What to type so that `expand` gives this word. */
  escape(word: string): string;
}

interface Feature {
  readonly messages?: Partial<AllMessages>;
  readonly types?: Readonly<Record<string, unknown>>;
  readonly optionSettings?: { readonly [K in KindName]?: Tests };
  readonly commandSettings?: Tests;
  readonly syntaxSettings?: Tests;
  readonly hooks?: Partial<Hooks>;
}

const HOOKS: Partial<Hooks>[] = [];

function addFeature({ messages, types, optionSettings = {}, commandSettings, syntaxSettings, hooks }: Feature): void {
  Object.assign(ENGLISH, messages);
  Object.assign(Type, types);
  addSettings(COMMAND_SETTINGS, commandSettings);
  addSettings(SYNTAX_SETTINGS, syntaxSettings);
  for (const [kind, tests] of Object.entries(optionSettings)) addSettings(KINDS[kind as KindName].settings, tests);
  if (hooks) HOOKS.push(hooks);
}

function addSettings(table: Tests, more: Tests = {}): void {
  Object.assign(table, more);
  for (const name in more) SETTING_TIPS.delete(name);
}

// With every optional section deleted, the compiler would call these unused.
void [addFeature];

// === Rules ===========================================================================================================
// What a rule between options is, and how it is put into words.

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
    | { readonly lastWins: readonly Key[] }
  );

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
  lastWins: [0, 1, { lastWins: isTexts }],
};

function compileRule(rule: Rule): CompiledRule {
  const [form, [min, max, more]] =
    Object.entries(RULE_FORMS).find(([form]) => isRecord(rule) && form in rule) ??
    invalid("a rule", `needs one of ${Object.keys(RULE_FORMS).join(", ")}`);
  const owner = `rule '${form}'`;
  const tests = { [form]: Array.isArray, message: isText, exitCode: Number.isInteger, ...more };
  const given: Record<string, unknown> = check(owner, rule, tests);
  const conditions = (form === "when" ? [given[form], given["requires"]] : given[form]) as Condition[];
  const compiled = { form, conditions, min, max, ...given };
  checkOrder(owner, compiled.min, Math.min(compiled.max, conditions.length));
  return compiled;
}

/** Compiles rules, and checks their keys against the options that they are about. */
function compileRules(rules: readonly Rule[] | undefined, options: Options): CompiledRule[] {
  return (rules ?? []).map((given) => {
    const rule = compileRule(given);
    for (const key of keysIn({ allOf: rule.conditions })) {
      const kind = Object.hasOwn(options, key) ? options[key]?.kind : undefined;
      if (!kind || kind === "action") invalid(`rule '${rule.form}'`, `names the unknown key '${key}'`);
      if (rule.form === "lastWins" && KINDS[kind].takes === "operands") {
        invalid("rule 'lastWins'", `names '${key}', which is an operand`);
      }
    }
    return rule;
  });
}

function keysIn(condition: Condition): string[] {
  if (isText(condition)) return [condition];
  const [[operator, operand] = [], extra] = Object.entries(condition ?? {});
  if (operator === "not" && !extra) return keysIn(operand);
  const isList = (operator === "allOf" || operator === "anyOf") && Array.isArray(operand);
  if (isList && !extra && operand.length > 0) return operand.flatMap(keysIn);
  return invalid("a rule", "needs conditions: keys, { allOf: [...] }, { anyOf: [...] } or { not }");
}

function isExclusive({ form }: CompiledRule): boolean {
  return form === "exactlyOne" || form === "atMostOne";
}

/** Whether a group's rule makes alternatives of all its members, so that a record holds one of them. */
function listsAlternatives(rule: CompiledRule, members: readonly { readonly key: string }[]): boolean {
  const isBan = (condition: Condition): boolean =>
    !isText(condition) && ("not" in condition || Object.values(condition).flat().some(isBan));
  const keys = rule.conditions.flatMap(keysIn);
  return isExclusive(rule) && !rule.conditions.some(isBan) && members.every(({ key }) => keys.includes(key));
}

type NameOf = (key: string) => string;

/** A condition in words: "--a or (--b and --c)". */
function phraseOf(condition: Condition, nameOf: NameOf, messages: AllMessages, isNested = false): string {
  if (isText(condition)) return nameOf(condition);
  if ("not" in condition) return messages.not(phraseOf(condition.not, nameOf, messages, true));
  const [parts, join] = "allOf" in condition ? [condition.allOf, messages.and] : [condition.anyOf, messages.or];
  const isSeries = parts.length > 1;
  const phrases = parts.map((part) => phraseOf(part, nameOf, messages, isSeries || isNested));
  return isSeries && isNested ? `(${series(phrases, join)})` : series(phrases, join);
}

// === Option settings =================================================================================================
// What each kind of option accepts, as the compiler and the editor see it. The type parameters always mean the same:
// `K` is the names of the given settings, `T` or `S` what the converter or schema gives, `V` the value, `R` that of
// `required` and `D` that of `default`. `P`, `U` and `Q` only serve to catch a promise, an uncalled type, and
// `required` beside `default`.

type Names = string | readonly string[];
type Options = Readonly<Record<string, Option>>;
/** Lets the compiler infer `K`, and so tell "there is no `type`", which means text, from "`T` is not known yet". */
type Given<K extends PropertyKey> = { readonly [P in K]?: unknown };
/** What the setting `Name` converts to, which is text if it is not given. */
type Parsed<K, T, S, Name = "type"> = [Name] extends [K] ? ([S] extends [never] ? T : S) : string;
type Called<D> = D extends () => infer Returned ? Returned : D;
type Absent<R, D> = [R] extends [true] ? never : undefined extends D ? undefined : never;
/** `V`, as a type that the compiler checks a default against, but does not infer `V` from. */
type Uninferred<V> = [V][[V] extends [unknown] ? 0 : never];
/** Always `never`. But while `V` is open, the other branch keeps `() => "a"` from being widened to `() => string`. */
type LiteralHint<V> = [V] extends [unknown] ? never : string | number;
type Converter<T, S> = StandardSchema<S> | ValueType<T> | ((text: string) => T);
type MapOption<Key, Value> = Option<Map<Key, Value>, [Key, Value]>;
type Joined<T> = { readonly [K in keyof T]: T[K] } & {};
type Merged<List> = List extends readonly [infer First, ...infer Others]
  ? First & Merged<Others>
  : List extends readonly (infer Each)[]
    ? [Each] extends [never]
      ? unknown
      : Each
    : never;

/** Demands nothing, but lets the compiler infer `T` from `Pattern`. */
type Infer<T, Pattern> = [T] extends [unknown] ? unknown : Pattern;
/** Nothing has this type, so the compiler shows `Advice` for whatever is given. */
interface Mistake<Advice> {
  readonly advice: Advice;
}

// These two are the mistakes that `P` and `Q` are bound to. Settings that make the mistake are inferred as they are,
// which is narrower. Any others, generic ones too, miss the bound and leave the whole of it, which is how they pass.
type AnyPromise = PromiseLike<unknown>;
/** `required` beside a default. The text is there only to make the bound wider than any such settings. */
type Clash = { readonly required: true; readonly default: NonNullable<unknown> } | "neither";

/** A converter, unless it is an uncalled type or gives a promise. */
type Checked<T, S, P, U> = [U] extends [`Type.${string}`]
  ? Mistake<`call it: ${U}`>
  : [AnyPromise] extends [P]
    ? Converter<T, S>
    : [P] extends [never]
      ? Converter<T, S>
      : Mistake<"a type cannot be async">;
type InferType<P, U> = Infer<P | U, { type: Converter<P, P> & { "~call"?: U } }>;

type InferDefault<D> = Infer<D, { default: D | (() => D) }>;
/** Refuses `required: true` beside a default that is sure to be there. */
type NotBoth<Q> = Infer<Q, Q> &
  (Clash extends Q ? unknown : { readonly required?: Mistake<"an option with a default cannot be required"> });
/** The settings of a kind that has a `type`, with all that its factory infers from them. */
type Typed<Own, K extends PropertyKey, P, U, Q> = Given<K> & Own & InferType<P, U> & NotBoth<Q>;

interface ShownSettings
  extends Settings<{
    /** What help says about it. */
    description: string;
    /** The placeholder for its value in help. Default: its key, with `outDir` as `out-dir`. */
    label: string;
    /** Leaves it out of help, tips and completion. */
    hidden: boolean;
    /** The heading that help lists it under. */
    section: string;
    /** Makes using it add a warning, with this advice if it is text. */
    deprecated: boolean | string;
  }> {}

interface CommonSettings<V, R = boolean>
  extends ShownSettings,
    Settings<{
      /** Whether some source has to give it. A flag may still be `false`, as from `--yes=false`, so test it. */
      required: R;
      /** Its value when no source gives one, or a function that is called only then. */
      default: Lazy<Uninferred<V> | LiteralHint<V> | undefined>;
      /** What help shows in place of the default. */
      defaultLabel: string;
      /** Keeps its value out of everything that this file prints. */
      secret: boolean;
    }> {}

type EnvSetting = Settings<{
  /** The environment variable to read when the command line does not give it. */
  env: string;
}>;

type NamedSettings = Settings<{
  /** Accepts it in every subcommand too. */
  inherited: boolean;
  /** Names that it used to have. They still work, with a warning, and are offered nowhere. */
  formerNames: readonly string[];
  /** Lets names that do not start with `--` take their value directly and verbatim: `-Xmx512m`. */
  joined: boolean;
  /** Takes the next word as the value even when it looks like an option. */
  dashValues: boolean;
}>;

type CompleteSettings = Settings<{
  /** Candidates for tab completion. Those that do not start with `prefix` are dropped. */
  complete: Completer;
  /** Like `complete`, but it also gets the values typed so far, and under `main()` it may be async. */
  suggest: (typed: {
    readonly prefix: string;
    readonly values: Readonly<Record<string, unknown>>;
  }) => ReturnType<Completer> | PromiseLike<ReturnType<Completer>>;
}>;

/** What the options that have a `type` share, and what the named ones among them do. */
interface TextSettings extends EnvSetting, CompleteSettings {}
interface NamedTextSettings extends NamedSettings {}

interface TypedSettings<C> extends TextSettings {
  /** Converts the text: a `Type.*`, a function, a `{ parse }` object or a Standard Schema. It cannot be async. */
  readonly type?: C | undefined;
}

type CountSettings = Settings<{
  /** The fewest values or records. Above 0, and with no `default`, it makes the option required. */
  min: number;
  /** The most values or records. */
  max: number;
}>;

type CollectionSettings = Settings<{
  /** Splits each word at this text. A part in double quotes stays whole, as in CSV. */
  split: string;
  /** Makes its sources add up, weakest first, where they would replace each other. */
  merge: boolean;
}>;

interface CounterSettings extends CommonSettings<number>, EnvSetting, NamedSettings {}

interface RestSettings extends CommonSettings<readonly string[]>, EnvSetting, CompleteSettings {}

interface FlagSettings<R, N> extends CommonSettings<boolean, R>, EnvSetting, NamedSettings {
  /** `true` adds `--no-x` for each `--x`, and `--x` for `--no-x`; a list gives the names that turn the flag off. */
  readonly negatable?: N | undefined;
}

interface ValueSettings<V, C, R> extends CommonSettings<V, R>, TypedSettings<C>, NamedTextSettings {
  /** Makes the value optional: the bare option gives this, and only an attached value binds. */
  readonly implied?: NoInfer<V> | undefined;
  /** Lets an optional value be the next word too. */
  readonly separate?: boolean | undefined;
}

interface ListSettings<V, C>
  extends CommonSettings<readonly V[]>,
    TypedSettings<C>,
    NamedTextSettings,
    CountSettings,
    CollectionSettings {
  /** The number of words per occurrence, or `[fewest, most]`. */
  readonly arity?: number | readonly [number, number] | undefined;
}

interface MapSettings<V, C, KeyC>
  extends CommonSettings<Readonly<Record<string, V>>>,
    TypedSettings<C>,
    NamedTextSettings,
    CollectionSettings {
  /** The value of a key that comes without `=`. */
  readonly implied?: NoInfer<V> | undefined;
  /** Converts and checks the keys, as `type` does the values. */
  readonly keyType?: KeyC | undefined;
}

interface PositionalSettings<V, C, R> extends CommonSettings<V, R>, TypedSettings<C> {}

interface VariadicSettings<V, C> extends CommonSettings<readonly V[]>, TypedSettings<C>, CountSettings {}

/** The keys of `endsAt`, if it has several. A record has only one of those, so any other may be absent. */
type SeveralEnds<E> = E extends readonly [unknown] ? never : E extends readonly (infer Key)[] ? Key : never;
type MaybeAbsent<O> = [ValueOf<O>] extends [ItemOf<O>] ? ValueOf<O> | undefined : ValueOf<O>;
type RecordOf<O, E> = [SeveralEnds<E>] extends [never]
  ? ValuesOf<O>
  : { -readonly [K in keyof O]: K extends SeveralEnds<E> ? MaybeAbsent<O[K]> : ValueOf<O[K]> } & {};

interface GroupSettings<O, E>
  extends CommonSettings<readonly RecordOf<O, NoInfer<E>>[]>,
    CountSettings,
    Pick<NamedSettings, "inherited"> {
  /** Rules that each record has to meet. */
  readonly rules?: readonly Rule<NoInfer<keyof O & string>>[] | undefined;
  /** The member, or members, after which a record ends, so that options belong to the file that follows them. */
  readonly endsAt?: E | undefined;
}

interface CustomSettings<T> extends CommonSettings<readonly T[]>, NamedSettings, CompleteSettings {
  /** Reads the words of one occurrence. What it throws is reported as an invalid value. */
  readonly consume: (words: Words) => T;
}

interface ActionSettings extends ShownSettings, CompleteSettings, Pick<NamedSettings, "inherited" | "formerNames"> {
  /** Returns the text to print. `cli` is the command that declares the action. */
  readonly run: (words: Words, cli: CommandLine) => string;
}

/** The settings of all kinds together, as an `Option` shows them. */
interface AnySettings
  extends CommonSettings<unknown>,
    TypedSettings<Converter<unknown, unknown>>,
    NamedTextSettings,
    CountSettings,
    CollectionSettings,
    Settings<{
      negatable: boolean | readonly string[];
      implied: unknown;
      separate: boolean;
      arity: number | readonly [number, number];
      keyType: Converter<unknown, unknown>;
      members: Options;
      endsAt: Names;
      rules: readonly Rule[];
      consume: (words: Words) => unknown;
      run: ActionSettings["run"];
    }> {}

// === Options =========================================================================================================
// What a command accepts, and the checks that make an option sound in itself.

/** The command line as `consume` and an action's `run` read it. */
export interface Words {
  /** The value attached to the name, as in `--name=value`. */
  readonly attached: string | undefined;
  /** The next word, without taking it; `undefined` at the end. */
  peek(): string | undefined;
  /** Takes the next word; `undefined` at the end. */
  next(): string | undefined;
}

export interface Option<Value = unknown, Item = unknown> extends AnySettings {
  /** Carries the inferred types. It does not exist at run time. */
  readonly "~types"?: { readonly value: Value; readonly item: Item };
}

/** One thing that a command accepts. It is immutable, so many commands can share it. */
// biome-ignore lint: the interface above uses the type parameters, and the constructor assigns its settings
export class Option<Value = unknown, Item = unknown> {
  /** The name of the factory that made it. */
  readonly kind: KindName;
  /** The declared names; none for operands and groups. */
  readonly names: readonly string[];

  private constructor(kind: KindName, names: Names, settings: object = {}, members?: Options) {
    this.kind = kind;
    this.names = Array.isArray(names) ? [...names] : [names];
    Object.assign(this, checkedSettings(this, settings, members));
    // Only now, since a frozen list is slower to check.
    Object.freeze(this.names);
    Object.freeze(this);
  }

  /** A switch: `--force`. Absent, it is `false`, or `undefined` if negatable with no default. */
  static flag<
    R extends boolean = false,
    D = undefined,
    N extends boolean | readonly string[] = false,
    Q extends Clash = Clash,
  >(
    names: Names,
    settings?: FlagSettings<R, N> & InferDefault<D> & NotBoth<Q>,
  ): NoInfer<Option<boolean | ([N] extends [false] ? never : Absent<R, D>), boolean>> {
    return new Option("flag", names, settings);
  }

  /** A switch that counts how often it is given: `-vvv`. */
  static count<Q extends Clash = Clash>(
    names: Names,
    settings?: CounterSettings & NotBoth<Q>,
  ): Option<number, boolean> {
    return new Option("count", names, settings);
  }

  /** An option with one value: `--port 80`. */
  static value<
    T,
    S = never,
    K extends keyof ValueSettings<T, T, R> = never,
    R extends boolean = false,
    const D = undefined,
    P extends AnyPromise = never,
    U = unknown,
    Q extends Clash = Clash,
  >(
    names: Names,
    settings?: Typed<ValueSettings<Parsed<K, T, S>, Checked<T, S, P, U>, R>, K, P, U, Q> & InferDefault<D>,
  ): NoInfer<Option<Parsed<K, T, S> | Absent<R, D>, Parsed<K, T, S>>> {
    return new Option("value", names, settings);
  }

  /** An option that collects values: `-I a -I b`. */
  static list<
    T,
    S = never,
    K extends keyof ListSettings<T, T> = never,
    P extends AnyPromise = never,
    U = unknown,
    Q extends Clash = Clash,
  >(
    names: Names,
    settings?: Typed<ListSettings<Parsed<K, T, S>, Checked<T, S, P, U>>, K, P, U, Q>,
  ): NoInfer<Option<Parsed<K, T, S>[], Parsed<K, T, S>>> {
    return new Option("list", names, settings);
  }

  /** An option that collects `key=value` entries: `-D a=1 -D b=2`. */
  static map<
    T,
    S = never,
    K extends keyof MapSettings<T, T, T> = never,
    KeyT = string,
    KeyS = never,
    P extends AnyPromise = never,
    U = unknown,
    Q extends Clash = Clash,
  >(
    names: Names,
    settings?: Typed<MapSettings<Parsed<K, T, S>, Checked<T, S, P, U>, Converter<KeyT, KeyS>>, K, P, U, Q>,
  ): NoInfer<MapOption<Parsed<K, KeyT, KeyS, "keyType">, Parsed<K, T, S>>> {
    return new Option("map", names, settings);
  }

  /** One operand. It is required unless it has a `default` or `required: false`. */
  static positional<
    T,
    S = never,
    K extends keyof PositionalSettings<T, T, R> = never,
    R extends boolean = true,
    const D = undefined,
    P extends AnyPromise = never,
    U = unknown,
    Q extends Clash = Clash,
  >(
    settings?: Typed<PositionalSettings<Parsed<K, T, S>, Checked<T, S, P, U>, R>, K, P, U, Q> & InferDefault<D>,
  ): NoInfer<Option<Parsed<K, T, S> | Absent<"default" extends K ? false : R, D>, Parsed<K, T, S>>> {
    return new Option("positional", [], settings);
  }

  /** Any number of operands. */
  static variadic<
    T,
    S = never,
    K extends keyof VariadicSettings<T, T> = never,
    P extends AnyPromise = never,
    U = unknown,
    Q extends Clash = Clash,
  >(
    settings?: Typed<VariadicSettings<Parsed<K, T, S>, Checked<T, S, P, U>>, K, P, U, Q>,
  ): NoInfer<Option<Parsed<K, T, S>[], Parsed<K, T, S>>> {
    return new Option("variadic", [], settings);
  }

  /** The words after `--`, untouched. */
  static rest<Q extends Clash = Clash>(settings?: RestSettings & NotBoth<Q>): Option<string[], string> {
    return new Option("rest", [], settings);
  }

  /** Options that repeat together and give one record each time: `-i a -g 2 -i b`. */
  static group<
    O extends Options,
    Q extends Clash = Clash,
    const E extends (keyof O & string) | readonly (keyof O & string)[] = never,
  >(members: O, settings?: GroupSettings<O, E> & NotBoth<Q>): NoInfer<Option<RecordOf<O, E>[], RecordOf<O, E>>> {
    return new Option("group", [], settings, members);
  }

  /** An option that reads its own words, as `find -exec ... ;` does. */
  static custom<T, Q extends Clash = Clash>(
    names: Names,
    settings: CustomSettings<T> & NotBoth<Q>,
  ): NoInfer<Option<T[], T>> {
    return new Option("custom", names, settings);
  }

  /** An option that prints text and ends the run with 0, whatever else is wrong: `--license`. */
  static action(names: Names, settings: ActionSettings): Option<never, never> {
    return new Option("action", names, settings);
  }

  /** Joins records of options. Unlike a spread, it refuses a key under which two of them have different options. */
  static merge<List extends readonly Options[]>(...records: List): Joined<Merged<List>> {
    return joinRecords("option", records.map(checkedOptions)) as Joined<Merged<List>>;
  }
}

function joinRecords<T>(noun: string, records: readonly Readonly<Record<string, T>>[]): Record<string, T> {
  const joined = new Map<string, T>();
  for (const [key, entry] of records.flatMap((record) => Object.entries(record))) {
    if (joined.has(key) && joined.get(key) !== entry) invalid(`the ${noun} key '${key}'`, "is used twice");
    joined.set(key, entry);
  }
  return Object.fromEntries(joined);
}

function checkNames(owner: string, names: readonly unknown[]): void {
  if (names.length === 0) invalid(owner, "has no name");
  names.forEach((name, index) => {
    const text = isText(name) ? name : "";
    if (!isName(text)) invalid(owner, `has the malformed name '${name}'; write it as ${rightNames(text)}`);
    if (names.indexOf(name) < index) invalid(owner, `has the name '${name}' twice`);
  });
}

/** A comma may be part of a name, as in `-Wl,-rpath,`, but `-v,--verbose` is two names. */
function isName(text: string): boolean {
  if (/^[-+/][^\s=,|]+$/.test(text)) return text !== "--";
  return /^[-+/][^\s=]+$/.test(text) && !text.split(/[,|]/).every((part) => /^(-[^-]|--.+)$/.test(part));
}

/** How to write the names in a text such as `-p, --port <n>` or `force`. */
function rightNames(text: string): string {
  const words = text.replace(/[=<[][\s\S]*/, "").match(/[^\s,|]*\w[^\s,|]*/g) ?? [];
  const dashed = words.filter((word) => /^[-+/]/.test(word));
  const names = dashed.length > 0 ? dashed : words.map((word) => (word.length > 1 ? `--${word}` : `-${word}`));
  return names.length > 1 ? `["${names.join('", "')}"]` : names[0] ? `"${names[0]}"` : "-v, --verbose, +x or /Fo";
}

/** Refuses the forms that other parsers have for names and types, with the form that is right here. */
function checkForeignForms(owner: string, names: readonly string[], given: unknown): void {
  if (isText(given) && given[0] === "-")
    invalid(owner, `needs its names in one list: ${rightNames(`${names} ${given}`)}`);
  const { type } = (given ?? {}) as { type?: unknown };
  if (!isText(type)) return;
  const kind = { boolean: "flag", count: "count", array: "list" }[type];
  const form = `Type.${Object.hasOwn(Type, type) ? type : "string"}()`;
  invalid(owner, `has an invalid 'type'; write it as ${form}${isText(kind) ? `, or use Option.${kind}` : ""}`);
}

/** The settings of a new option, once they are found to be sound together. */
function checkedSettings({ kind, names }: Option, given: object, members?: Options): AnySettings {
  const { takes, settings: tests } = KINDS[kind];
  const owner = names.length > 0 ? `Option.${kind}('${names[0]}')` : `Option.${kind}`;
  if (takes !== "operands" && takes !== "members") checkNames(owner, names);
  checkForeignForms(owner, names, given);
  let settings = check<AnySettings>(owner, given, tests);
  const { type, keyType, negatable, implied, min, max, formerNames } = settings;
  checkOrder(owner, min, max);
  if (formerNames) checkFormerNames(owner, names, formerNames, negatable);
  if (negatable) checkNames(`${owner}, as a negatable flag,`, offNamesOf(names, negatable));
  if (settings.required && settings.default !== undefined) {
    invalid(owner, "is required and has a default; to read a variable, set 'env' in place of the default");
  }
  if (settings.separate && implied === undefined) invalid(owner, "has separate without implied");
  if (kind === "custom" && !settings.consume) invalid(owner, "needs consume");
  if (kind === "action" && !settings.run) invalid(owner, "needs run");
  if (isFunction(type)) checkConverter(owner, type);
  if (isFunction(keyType)) checkConverter(owner, keyType);
  if (kind === "group") settings = { ...settings, members: checkedMembers(members, settings) };
  for (const hooks of HOOKS) hooks.checkOption?.(owner, settings, kind);
  return settings;
}

function checkFormerNames(owner: string, names: Option["names"], former: Option["names"], negatable: unknown): void {
  checkNames(owner, [...names, ...former]);
  const gained = negatable === true ? offNamesOf([...names, ...former], true) : [];
  const doubled = former.find((name) => gained.includes(name));
  if (doubled) invalid(owner, `gets '${doubled}' as a negatable flag; list only the former name that turns it on`);
}

function checkConverter(owner: string, converter: unknown): void {
  if (converter === Boolean) invalid(owner, "has type Boolean, which reads 'false' as true; use Type.boolean()");
  const [name] = Object.entries(Type).find(([, factory]) => factory === converter) ?? [];
  if (name) invalid(owner, `has an uncalled type; write it as Type.${name}()`);
}

function offNamesOf(names: readonly string[], negatable: Option["negatable"]): readonly string[] {
  if (negatable !== true) return negatable || [];
  return names.filter((name) => name.startsWith("--")).map(negated);
}

function checkedOptions(options: Options = {}): Options {
  if (!isKeyed(options)) invalid("the options", "must be a plain object, with a key for each");
  const copy = { ...options };
  for (const key of Object.keys(copy)) {
    if (!(copy[key] instanceof Option)) invalid(`option '${key}'`, `is not an Option, ${OR_FOREIGN}`);
  }
  return copy;
}

function checkedMembers(given: Options = {}, { rules, inherited, endsAt }: AnySettings): Options {
  const members = checkedOptions(given);
  const positionals = positionalKeys(members);
  if (Object.keys(members).length === 0) invalid("Option.group", "has no members");
  for (const [key, { kind, ...member }] of Object.entries(members)) {
    const owner = `group member '${key}'`;
    if (kind === "action" || kind === "variadic" || kind === "rest") invalid(owner, `cannot be Option.${kind}`);
    if (member.inherited) invalid(owner, "cannot be inherited");
    if (kind === "positional" && inherited) invalid(owner, "is positional, so its group cannot be inherited");
    if (positionalKeys(member.members).length > 0)
      invalid(owner, "is a group within a group, so its members need names");
  }
  if (isTexts(endsAt) && endsAt.length === 0) invalid("Option.group", "has an empty endsAt");
  for (const key of endsOf(endsAt)) {
    const kind = Object.hasOwn(members, key) ? members[key]?.kind : invalid("endsAt", `names the unknown key '${key}'`);
    if (kind === "group") invalid("endsAt", `names '${key}', which is a group`);
    if (positionals.slice(0, -1).includes(key)) invalid("endsAt", `names '${key}', which is not the last positional`);
  }
  compileRules(rules, members);
  return Object.freeze(members);
}

function positionalKeys(members: Options = {}): string[] {
  return Object.keys(members).filter((key) => members[key]?.kind === "positional");
}

function endsOf(endsAt: Names = []): string[] {
  return [...new Set([endsAt].flat())];
}

// === Commands ========================================================================================================
// The settings of a command, what a parse gives and what a handler gets.

type None = Record<never, never>;
/** The forms that an entry of `commands` can take. */
interface CommandForms {
  readonly plain: Lazy<CommandLine>;
}
/** The command that an entry stands for, in each of those forms. */
interface CommandIn<Entry> {
  readonly plain: Called<Entry>;
}
type Commands = Readonly<Record<string, CommandForms[keyof CommandForms]>>;
type TypesOf<O> = O extends { readonly "~types"?: infer Types } ? NonNullable<Types> : never;
type ValueOf<O> = TypesOf<O> extends { readonly value: infer Value } ? Value : never;
type ItemOf<O> = TypesOf<O> extends { readonly item: infer Item } ? Item : never;
type KeyOf<O> = keyof ValuesOf<O> & string;
type ValuesOf<O> = { -readonly [K in keyof O as [ValueOf<O[K]>] extends [never] ? never : K]: ValueOf<O[K]> } & {};
type ResultOf<C> = C extends { parse(args: never): infer Found } ? Found : never;
/** With no keys it is `Otherwise`, so that every command fits the plain type `CommandLine`. */
type UnionOf<T, Otherwise> = [keyof T] extends [never] ? Otherwise : T[keyof T];
type Subcommand<C> = UnionOf<
  { [N in keyof C & string]: ResultOf<CommandIn<C[N]>[keyof CommandForms]> & { readonly name: N } },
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

/** The least that a handler can ask for beside its values. A test can build one by hand. */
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

/** What a handler gets beside its values. All its functions work when destructured. */
export interface RunContext extends Context {
  /** The result of the handler's own command. */
  readonly own: Result;
  /** Whether help would use colour on stdout. */
  readonly color: boolean;
  /** The width that help would use on stdout. */
  readonly columns: number;
  /** The value of an option of this command, or of one above it. */
  get<Value>(option: Option<Value>): Value;
  /** What `provider` returns. It is called once in a run, however many handlers ask. */
  use<T>(provider: (context: RunContext) => T): T;
  /** Runs `work` when the run ends, last first: also after an error, and under `main()` on SIGINT or SIGTERM. */
  defer(work: () => unknown): void;
}

interface Syntax {
  /** What a single value given twice does. Default: `"error"`. */
  readonly repeats: "error" | "last" | "warn";
  /** Lets a unique prefix stand for a long name or a command, and with `"parts"` also `--d-r` for `--dry-run`. */
  readonly abbreviations: boolean | "parts";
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
  /** Ends the options at the first operand, as wrappers such as `valgrind` do, or at the operand with this number. */
  readonly stopAtPositional: boolean | number;
  /** What becomes of unknown options. Default: `"error"`. */
  readonly unknown: "error" | "collect" | "operand";
  /** Lets a sibling follow a subcommand. */
  readonly repeatCommands: boolean;
  /** Lets only a first operand name a subcommand, and the positionals are then not required. */
  readonly commandFirst: boolean;
  /** Returns the words to read in place of this command's word number `index`. Subcommands do not inherit it. */
  readonly rewrite?: ((word: string, index: number) => readonly string[] | undefined) | undefined;
}

type ThemeElement = "heading" | "literal" | "placeholder" | "note" | "error" | "warning" | "tip";
type Style = (text: string) => string;
type Theme = Readonly<Record<ThemeElement, Style>>;
type HelpSection = { readonly id: string; readonly title: string; readonly body: string };
type Example = { readonly command: string; readonly description?: string };
/** A value as a default may be written: a list may be read-only, and a map a record. */
type Written<V> = V extends (infer Item)[]
  ? readonly Item[]
  : V extends Map<infer Key, infer Entry>
    ? ReadonlyMap<Key, Entry> | Readonly<Record<string, Entry>>
    : V;
type Defaults<V> = NoInfer<{ readonly [K in keyof V]?: Written<V[K]> | undefined }> | KeepingLiterals;
/** Nothing has this type. But where it may be meant, the compiler does not widen `{ mode: "fast" }` to any text. */
type KeepingLiterals = Record<string, Literal | readonly Literal[] | Record<string, Literal>> & Mistake<"none">;
type Literal = "" | 0 | true;
type Verdict = string | readonly (string | undefined)[] | undefined;

type CommandSettings<O extends Options = Options, C extends Commands = Commands> = Settings<
  CommandFields<O> & SubcommandFields<C>
>;

interface SubcommandFields<C> {
  /** The subcommands, by name. A function is called once, when first needed. */
  commands: C;
  /** The subcommand to use when none is named. */
  defaultCommand: NoInfer<keyof C & string>;
}

interface CommandFields<O extends Options> {
  /** The program's name. A subcommand is named by its key in `commands`. */
  name: string;
  /** Adds `-V, --version`. */
  version: Lazy<string>;
  /** What help says about the command. Its parent lists the first line. */
  description: string;
  /** The options and operands, by the keys that their values get. */
  options: O;
  /** Other names for this subcommand. */
  aliases: readonly string[];
  /** Leaves this subcommand out of help, tips and completion. */
  hidden: boolean;
  /** The heading that its parent's help lists this subcommand under. */
  section: string;
  /** Makes using this subcommand add a warning, with this advice if it is text. */
  deprecated: boolean | string;
  /** Frees this subcommand from the required options, rules, `validate` and `before` of the commands above it. */
  standalone: boolean;
  /** Default: true for a command with `commands` and no `run`. */
  commandRequired: boolean;
  /** Rules between the options. */
  rules: readonly Rule<NoInfer<KeyOf<O>>>[];
  /** Returns values that replace the `default` of options that no source gave, as `cp -a` implies `--recursive`. */
  defaults: (values: NoInfer<ValuesOf<O>>) => Defaults<ValuesOf<O>> | undefined;
  /** Returns messages if the values do not fit together. It runs last, and under `execute` it may be async. */
  validate: (values: NoInfer<ValuesOf<O>>) => Verdict | PromiseLike<Verdict>;
  /** Runs before the handlers of this command and its subcommands. */
  before: (values: NoInfer<ValuesOf<O>>, context: RunContext) => unknown;
  /** Runs when this is the last command named. Its result is ignored; `throw new Exit(code)` sets the exit code. */
  run: (values: NoInfer<ValuesOf<O>>, context: RunContext) => unknown;
  /** Runs in place of an `unknown-command` problem. It gets all later words, untouched. */
  onUnknownCommand: (name: string, words: string[], context: RunContext) => unknown;
  /** Returns an exit code for an error that it has dealt with. If it does not, the command above is asked. */
  onError: (error: unknown) => unknown;
  /** Like `onError`, for a usage error that it has told the user about. */
  onUsageError: (error: UsageError, context: Omit<Context, "result">) => unknown;
  /** The dialect, for subcommands too. */
  syntax: Settings<Syntax>;
  /** On the root: with `"APP"`, a named option `dryRun` that has no `env` reads `APP_DRY_RUN`. */
  envPrefix: string;
  /** Replaces `-h, --help`, for subcommands too. `[]` removes them and the `help` command. */
  helpNames: readonly string[];
  /** Replaces `-V, --version`. */
  versionNames: readonly string[];
  /** Replaces the generated usage line. */
  usage: string | readonly string[];
  /** Lists each option in the usage line, in place of `[options]`, for subcommands too. */
  detailedUsage: boolean;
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
}

// === Registration ====================================================================================================
// From a definition to the tables that a parse reads. A `CommandLine` has one `Command` on its own and one under each
// parent, since the dialect and the inherited options come from above.

/** An `Option` under its key, in a command or a group. */
interface RegisteredOption {
  readonly key: string;
  readonly settings: Option;
  readonly kind: Kind;
  readonly type: ValueType<unknown>;
  readonly keyType: ValueType<unknown>;
  /** Its position among the options of its command or group. */
  readonly index: number;
  /** For an inherited option, the parent's, whose value it shares. */
  readonly shares: RegisteredOption | undefined;
  /** Whether it has a key in `values`. Actions and unlisted inherited options have none. */
  readonly listed: boolean;
  /** Whether it takes operands. A group that does may have named members too. */
  readonly positional: boolean;
  readonly required: boolean;
  /** Whether it, its group or one of its members is secret. */
  readonly secret: boolean;
  /** Whether it or its group is hidden. */
  readonly hidden: boolean;
  /** Its environment variable. */
  readonly env: string | undefined;
  /** The words that it takes: per occurrence if it is named, in all if it is positional. */
  readonly minWords: number;
  readonly maxWords: number;
  /** Whether the command line may give only its name. Its value has to come from elsewhere. */
  readonly isNeverTyped: boolean;
  readonly members: Members | undefined;
  /** Whether each mention is one item, with nothing to count or to warn of. Most are, and take a short way. */
  readonly isPlain: boolean;
}

type OptionTest = (option: RegisteredOption) => boolean;

/** Options whose values make up one object: those of a command, or of a group's record. */
interface OptionSet {
  readonly options: readonly RegisteredOption[];
  readonly rules: readonly CompiledRule[];
  /** The listed options, once one has been looked for. */
  byKey?: ReadonlyMap<string, RegisteredOption>;
}

interface Members extends OptionSet {
  /** Those of `endsAt`. */
  readonly ends: readonly RegisteredOption[];
}

/** An option under one of its names. */
interface NamedOption {
  readonly name: string;
  readonly option: RegisteredOption;
  /** Whether this name turns a flag off. */
  readonly off: boolean;
  /** The outermost group that it is in. */
  readonly group: RegisteredOption | undefined;
  /** Whether a value follows this name directly and verbatim. */
  readonly joined: boolean;
  /** Whether it comes from `formerNames`. */
  readonly former: boolean;
  /** Whether it is the `--cache` that a negatable `--no-cache` gains. */
  readonly positive?: boolean;
}

/** A command, apart from where it stands. */
interface Definition {
  readonly cli: CommandLine;
  readonly settings: CommandSettings;
  readonly options: Options;
  readonly rules: readonly CompiledRule[];
  readonly commands: ReadonlyMap<string, CommandEntry>;
  /** The line that its parent lists, if that is not the first of its description. */
  readonly summary?: string | undefined;
  /** Set while this definition only stands in for one that has to be waited for. */
  readonly pending?: {
    wait(command: Command): Promise<void>;
    /** Throws for a call that cannot wait. */
    refuse(command: Command): void;
  };
}

/** A subcommand as its parent holds it. */
interface CommandEntry {
  /** The entry of `commands` that it was made from. */
  readonly given: unknown;
  /** The aliases, if they are known with no call of `definition`. */
  readonly aliases?: readonly string[] | undefined;
  definition(): Definition;
}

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
  repeatCommands: false,
  commandFirst: false,
};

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

/** The options that only steer a parse. They have no key in `values`, and nothing but the command line gives them. */
const KEYLESS = new WeakSet<Option>();

/** Only a command that contains itself gets this deep. Without a limit, a long line would overflow the stack. */
const MAX_COMMAND_DEPTH = 500;

/** A command in its place. Only this section changes one. */
class Command implements OptionSet {
  readonly definition: Definition;
  readonly settings: CommandSettings;
  readonly rules: readonly CompiledRule[];
  readonly givenName: string | undefined;
  readonly parent: Command | undefined;
  readonly depth: number;
  readonly syntax: Syntax;
  readonly messages: AllMessages;
  readonly theme: Theme;
  readonly helpNames: readonly string[];
  readonly envPrefix: string | undefined;
  readonly hasDetailedUsage: boolean;
  readonly expander: WordExpander | undefined;
  readonly options: RegisteredOption[] = [];
  help: RegisteredOption | undefined;
  /** The option names, folded as the dialect asks. */
  readonly names = new Map<string, NamedOption>();
  longestName = 0;
  /** The options that its subcommands get. */
  readonly inherited = new Map<Option, RegisteredOption>();
  readonly positionals: RegisteredOption[] = [];
  rest: RegisteredOption | undefined;
  requiredOperands = 0;
  maxOperands = 0;
  /** How many positional members its group has, if it has such a group. */
  operandsPerRecord = 0;
  /** The key for each folded command name, and for each alias of the subcommands loaded so far. */
  readonly commandKeys = new Map<string, string>();
  hasAllAliases = false;
  readonly children = new Map<string, Command>();

  constructor(definition: Definition, name: string | undefined, parent?: Command) {
    const { settings } = definition;
    const syntax = parent?.syntax.rewrite
      ? { ...parent.syntax, rewrite: undefined }
      : (parent?.syntax ?? DEFAULT_SYNTAX);
    this.definition = definition;
    this.settings = settings;
    this.rules = definition.rules;
    this.givenName = name;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.syntax = settings.syntax
      ? { ...syntax, ...check("syntax", settings.syntax as Syntax, SYNTAX_SETTINGS) }
      : syntax;
    this.messages = overridden<AllMessages>("messages", parent?.messages ?? ENGLISH, settings.messages);
    this.theme = overridden("theme", parent?.theme ?? DEFAULT_THEME, settings.theme);
    this.helpNames = settings.helpNames ?? parent?.helpNames ?? ["-h", "--help"];
    this.envPrefix = settings.envPrefix ?? (parent?.envPrefix && variableName(parent.envPrefix, this.name));
    this.hasDetailedUsage = settings.detailedUsage ?? parent?.hasDetailedUsage ?? false;
    this.expander = HOOKS.map((hooks) => hooks.wordExpander?.(this.syntax)).find(Boolean);
    addOptions(this);
    addBuiltIns(this);
    addPositiveNames(this);
    if (definition.commands.size > 0) addCommands(this);
  }

  /** The script's name is looked up late, since most commands with no name are subcommands and never need it. */
  get name(): string {
    return this.givenName ?? programName();
  }
}

/** Where a `CommandLine` keeps its own `Command`, out of its users' sight. */
const COMMAND = Symbol();

/** `known` holds the entries of a command that this one is made from, so that none is loaded twice. */
function register(cli: CommandLine, given: CommandSettings, known?: Definition["commands"]): void {
  const owner = given?.name ? `command '${given.name}'` : "a command";
  const settings = Object.assign(check(owner, given, COMMAND_SETTINGS), methodRun(given));
  const { name, defaultCommand, helpNames, versionNames } = settings;
  const options = checkedOptions(settings.options);
  const commands = new Map<string, CommandEntry>();
  for (const [key, entry] of Object.entries(settings.commands ?? {})) {
    commands.set(key, known?.get(key) ?? entryFor(key, entry));
  }
  if (helpNames?.length) checkNames(owner, helpNames);
  if (versionNames?.length) checkNames(owner, versionNames);
  if (defaultCommand !== undefined) {
    if (!commands.has(defaultCommand)) invalid(owner, `has the unknown defaultCommand '${defaultCommand}'`);
    if (settings.onUnknownCommand) invalid(owner, "has both defaultCommand and onUnknownCommand");
  }
  for (const hooks of HOOKS) hooks.checkCommand?.(settings);
  const definition = { cli, settings, options, rules: compileRules(settings.rules, options), commands };
  Object.defineProperty(cli, COMMAND, { value: new Command(definition, name), configurable: true });
}

/** The method `run` of the class that the settings are an object of. Its other methods are no settings. */
function methodRun(given: CommandSettings): Pick<CommandSettings, "run"> {
  const { run } = given;
  return typeof run === "function" && !Object.hasOwn(given, "run") ? { run: run.bind(given) } : {};
}

function commandOf(cli: unknown, culprit = "the command"): Command {
  return (
    (cli as { [COMMAND]?: Command } | undefined)?.[COMMAND] ?? invalid(culprit, `is not a CommandLine, ${OR_FOREIGN}`)
  );
}

function entryFor(key: string, given: unknown): CommandEntry {
  for (const hooks of HOOKS) {
    const entry = hooks.commandEntry?.(key, given);
    if (entry) return entry;
  }
  const isLoadable = isRecord(given) && !(COMMAND in given) && Object.hasOwn(given, "load");
  if (isLoadable) invalid(`command '${key}'`, `has 'load', but ${leftOut("loading")}`);
  let known: Definition | undefined;
  const definition = (): Definition => {
    known ??= commandOf(called(given), `command '${key}'`).definition;
    return known;
  };
  return { given, definition };
}

function variableName(prefix: string, key: string): string {
  return `${prefix.replace(/_$/, "")}_${hyphenated(key).replace(/\W/g, "_").toUpperCase()}`;
}

/** Adds a command's own options in declaration order, then the inherited ones that it does not list. */
function addOptions(command: Command): void {
  const { options, parent, definition, envPrefix } = command;
  for (const key of Object.keys(definition.options)) {
    const settings = definition.options[key] as Option;
    const shares = parent?.inherited.get(settings);
    const option = registered(key, settings, options.length);
    const isPrefixed = envPrefix && option.listed && !option.env && !option.positional && "env" in option.kind.settings;
    if (shares) addOption(command, { ...option, shares, env: shares.env });
    else addOption(command, isPrefixed ? { ...option, env: variableName(envPrefix, key) } : option);
  }
  for (const [settings, shares] of parent?.inherited ?? []) {
    if (command.inherited.has(settings)) continue;
    const required = shares.required && !command.settings.standalone;
    addOption(command, { ...shares, index: options.length, shares, listed: false, required });
  }
}

/** What a group passes on to its members. */
type Veil = Pick<RegisteredOption, "secret" | "hidden">;

function registered(key: string, settings: Option, index: number, outer?: Veil): RegisteredOption {
  const { split, arity, merge, deprecated, min = 0, max } = settings;
  const kind = KINDS[settings.kind];
  const [secret, hidden] = [Boolean(outer?.secret || settings.secret), Boolean(outer?.hidden || settings.hidden)];
  const members = settings.members && membersOf(settings, settings.members, { secret, hidden });
  const positional = members?.options.some((member) => member.positional) ?? kind.takes === "operands";
  const isNeeded = kind === KINDS.positional ? settings.required !== false : min > 0;
  const required = settings.required || (isNeeded && settings.default === undefined);
  const [minWords, maxWords] = positional ? operandRange(settings, required, members) : valueRange(settings);
  return {
    key,
    settings,
    kind,
    type: valueTypeOf(settings.type, key),
    keyType: valueTypeOf(settings.keyType, key),
    index,
    shares: undefined,
    listed: kind !== KINDS.action && !KEYLESS.has(settings),
    positional,
    required,
    secret: members?.options.some((member) => member.secret) ?? secret,
    hidden,
    env: settings.env,
    minWords,
    maxWords,
    isNeverTyped: minWords > 0 && HOOKS.some((hooks) => hooks.isNeverTyped?.(settings)),
    members,
    isPlain: !(split || arity || merge || deprecated || min) && max === undefined,
  };
}

function membersOf({ rules, endsAt }: Option, members: Options, veil: Veil): Members {
  const ends = endsOf(endsAt);
  const options = Object.entries(members).map(([key, member], index) => {
    const option = registered(key, member, index, veil);
    // A record has only one of several ends.
    return ends.length > 1 && ends.includes(key) ? { ...option, required: false } : option;
  });
  return { options, rules: compileRules(rules, members), ends: options.filter(({ key }) => ends.includes(key)) };
}

/** The options of a command or a group, and those of their groups. */
function withMembers({ options }: OptionSet): RegisteredOption[] {
  return options.flatMap((option) => [option, ...(option.members ? withMembers(option.members) : [])]);
}

type Range = readonly [min: number, max: number];

function operandRange({ kind, min = 0, max = Infinity }: Option, required: boolean, members?: Members): Range {
  const fewestItems = Math.max(min, Number(required));
  if (!members) return [fewestItems, kind === "positional" ? 1 : max];
  const slots = members.options.filter(({ positional }) => positional);
  // Only named members can start a record before the last one has all its operands.
  const filled = slots.length < members.options.length ? slots.filter((slot) => slot.required) : slots;
  return [fewestItems * filled.length, max * slots.length];
}

function valueRange(settings: Option): Range {
  const { kind, arity = 1, implied, separate } = settings;
  if (KINDS[kind].takes !== "values") return [0, 0];
  if (kind === "value" && implied !== undefined) return [0, separate ? 1 : 0];
  return typeof arity === "number" ? [arity, arity] : arity;
}

function addOption(command: Command, option: RegisteredOption): void {
  const isRest = option.kind === KINDS.rest;
  command.options.push(option);
  if (option.settings.inherited) command.inherited.set(option.settings, option);
  if (option.members) for (const member of withMembers(option.members)) addNames(command, member, option);
  else addNames(command, option);
  if (!option.positional) return;
  const isVariadic = ({ kind }: RegisteredOption): boolean => kind.shape === LIST;
  const rival = isRest ? command.rest : isVariadic(option) && command.positionals.find(isVariadic);
  if (rival) invalid(`options '${rival.key}' and '${option.key}'`, `are both ${isRest ? "rest" : "variadic"}`);
  if (isRest) {
    command.rest = option;
    return;
  }
  command.positionals.push(option);
  command.requiredOperands += option.required ? option.minWords : 0;
  command.maxOperands += option.maxWords;
  command.operandsPerRecord ||= positionalKeys(option.settings.members).length;
}

function addNames(command: Command, option: RegisteredOption, group?: RegisteredOption): void {
  const { names, formerNames, negatable, joined = false } = option.settings;
  const add = (list: readonly string[], off: boolean, former: boolean): void => {
    for (let index = 0; index < list.length; index++) {
      const name = list[index] as string;
      const named = { name, option, off, group, joined: joined && !name.startsWith("--"), former };
      addName(command, named);
      if (command.syntax.slashes) addName(command, { ...named, name: name.replace(/^--?/, "/"), joined: false });
    }
  };
  add(names, false, false);
  if (negatable) add(offNamesOf(names, negatable), true, false);
  if (formerNames) add(formerNames, false, true);
  if (formerNames && negatable === true) add(offNamesOf(formerNames, true), true, true);
}

/** An option under a name that is not typed on the command line, such as its variable. */
function nameFor(name: string, option: RegisteredOption, off = false, former = false): NamedOption {
  return { name, option, off, group: undefined, joined: false, former };
}

function addName(command: Command, named: NamedOption): void {
  const { name, option, off } = named;
  const folded = fold(name, command);
  const other = command.names.get(folded);
  if (other) {
    // The `/` forms of one option's names may coincide, and those of help and version give way.
    const isHarmless = name[0] === "/" && other.off === off && (other.option === option || isBuiltIn(option));
    if (!isHarmless) invalid(rivalsIn(command, other, named), `both have the name '${name}'`);
    return;
  }
  command.names.set(folded, named);
  command.longestName = Math.max(command.longestName, folded.length);
}

/** Names two options for an error. An inherited one may have the same key as its rival. */
function rivalsIn(command: Command, first: NamedOption, second: NamedOption): string {
  const isInherited = ({ option, group }: NamedOption): boolean => (group ?? option).shares !== undefined;
  if (!isInherited(first) && !isInherited(second)) return `options '${first.option.key}' and '${second.option.key}'`;
  const told = (named: NamedOption): string =>
    `the ${isInherited(named) ? "inherited " : ""}option '${named.option.key}'`;
  return `in command '${command.name}', ${told(first)} and ${told(second)}`;
}

/** Whether an option is the help or the version that every command gets. */
function isBuiltIn({ settings }: RegisteredOption): boolean {
  return !(settings instanceof Option);
}

function fold(name: string, { syntax }: Command): string {
  return syntax.ignoreCase ? name.toLowerCase() : name;
}

/** Adds the help and version actions, under those of their names that the program leaves free. */
function addBuiltIns(command: Command): void {
  const { options, settings, messages, helpNames, syntax } = command;
  const add = (key: string, wanted: readonly string[], description: string, run?: () => string): boolean => {
    const names = wanted.filter((name) => !lookUp(command, name));
    if (names.length === 0) return false;
    addOption(command, registered(key, { kind: "action", names, description, run }, options.length));
    return true;
  };
  // Help has no `run`, since its text depends on the words after it.
  const wanted = syntax.slashes && helpNames.length > 0 ? [...helpNames, "/?"] : helpNames;
  if (add("help", wanted, messages.helpOption)) command.help = options.at(-1);
  const { version, versionNames = ["-V", "--version"] } = settings;
  if (version) add("version", versionNames, messages.versionOption, () => `${command.name} ${called(version)}`);
}

function lookUp(command: Command, name: string): NamedOption | undefined {
  return name.length > command.longestName ? undefined : command.names.get(fold(name, command));
}

/** Gives a negatable `--no-cache` the name `--cache`, unless that is or abbreviates a declared name. */
function addPositiveNames(command: Command): void {
  for (const named of command.names.values()) {
    const { name, option, off } = named;
    const positive = option.settings.negatable === true && !off ? unnegated(name) : "";
    if (positive.length <= 2) continue;
    const isAbbreviation = (other: string): boolean => other.startsWith(fold(positive, command));
    const isTaken = command.syntax.abbreviations
      ? [...command.names.keys()].some(isAbbreviation)
      : lookUp(command, positive);
    if (!isTaken) addName(command, { ...named, name: positive, off: true, positive: true });
  }
}

/** The names that turn a flag off in this command, the plainest first. */
function offNamesIn(set: OptionSet, { settings }: RegisteredOption, names = settings.names): string[] {
  const positive = names
    .flatMap((name) => (set instanceof Command && lookUp(set, unnegated(name))) || [])
    .filter((named) => named.option.settings === settings && named.positive);
  return [...positive.map(({ name }) => name), ...offNamesOf(names, settings.negatable)];
}

function addCommands(command: Command): void {
  const { definition, settings, syntax, positionals } = command;
  for (const key of definition.commands.keys()) addCommandName(command, key, key);
  for (const [key, { given, aliases }] of definition.commands) {
    for (const alias of aliases ?? []) addCommandName(command, alias, key);
    if (!aliases && !isFunction(given)) childOf(command, key);
  }
  // These would get `undefined` where their type promises a value.
  const handler = syntax.commandFirst && ["before", "validate", "defaults"].find((name) => name in settings);
  const single = positionals.find((option) => option.required && option.kind.shape === ONE);
  if (handler && single) invalid(`operand '${single.key}'`, `cannot be required beside commandFirst and ${handler}`);
}

function addCommandName(command: Command, name: string, key: string): void {
  if (!/^[^\s-]\S*$/.test(name)) invalid(`command '${key}'`, `has the malformed name '${name}'`);
  const other = command.commandKeys.get(fold(name, command));
  if (other) invalid(`commands '${other}' and '${key}'`, `both have the name '${name}'`);
  command.commandKeys.set(fold(name, command), key);
}

/** A subcommand in its place. The first call makes and checks a lazy command. */
function childOf(parent: Command, key: string): Command {
  const entry = parent.definition.commands.get(key) as CommandEntry;
  const definition = entry.definition();
  const known = parent.children.get(key);
  if (known?.definition === definition) return known;
  const child = new Command(definition, key, parent);
  if (!entry.aliases) for (const alias of child.settings.aliases ?? []) addCommandName(parent, alias, key);
  parent.children.set(key, child);
  return child;
}

function childrenOf(command: Command): Command[] {
  return Array.from(command.definition.commands.keys(), (key) => childOf(command, key));
}

/** The subcommand with this name or alias. Lazy ones are made only if the word is not a command's own name. */
function childNamed(command: Command, word: string): Command | undefined {
  const { commandKeys } = command;
  if (!command.hasAllAliases && !commandKeys.has(fold(word, command))) {
    childrenOf(command);
    command.hasAllAliases = true;
  }
  const key = commandKeys.get(fold(word, command));
  return key === undefined ? undefined : childOf(command, key);
}

/** The chain from the root down to a command. */
function pathTo<T extends { readonly parent: T | undefined }>(last: T): T[] {
  return last.parent ? [...pathTo(last.parent), last] : [last];
}

/** Whether a command is among its own ancestors, as a lazy one can be. */
function isRecursive(command: Command): boolean {
  return pathTo(command).some((one) => one !== command && one.definition === command.definition);
}

/** The next steps of a walk, which stops at a command that contains itself and refuses an endless one. */
function branchesOf(command: Command): Command[] {
  if (isRecursive(command)) return [];
  if (command.depth > MAX_COMMAND_DEPTH) invalid(`command '${command.name}'`, "loads further commands without end");
  return childrenOf(command);
}

/** Whether a first operand is either a subcommand or a positional, so that a line never has both. */
function isCommandFirst({ syntax, commandKeys }: Command): boolean {
  return syntax.commandFirst && commandKeys.size > 0;
}

function needsCommand(command: Command): boolean {
  const { settings, commandKeys, positionals } = command;
  const worksAlone = settings.run !== undefined || (isCommandFirst(command) && positionals.length > 0);
  return commandKeys.size > 0 && !settings.defaultCommand && (settings.commandRequired ?? !worksAlone);
}

// === Names ===========================================================================================================
// Finding an option by its key, and what to call it in a message.

function optionWithKey(set: OptionSet, key: string): RegisteredOption {
  set.byKey ??= new Map(set.options.filter(({ listed }) => listed).map((option) => [option.key, option]));
  return set.byKey.get(key) ?? invalid(`'${key}'`, "is not the key of an option");
}

/** How messages name an option that was not typed: by its long name, or as `<label>`. */
function titleOf(option: RegisteredOption): string {
  const leader = leaderOf(option);
  return preferredName(leader.settings.names) ?? `<${labelOf(leader)}>`;
}

/** What stands for an option in a message: for a group its leader, and else the option itself. */
function leaderOf(option: RegisteredOption): RegisteredOption {
  const { options = [], ends = [] } = option.members ?? {};
  const member = leaderAmong(options, ends, ({ required }) => required);
  return member ? leaderOf(member) : option;
}

/** The member that stands for a group: one that every record has, if there is any. */
function leaderAmong<T>(members: readonly T[], ends: readonly T[], isRequired: (member: T) => boolean): T | undefined {
  const onlyEnd = ends.length === 1 ? ends[0] : undefined;
  return onlyEnd ?? members.find(isRequired) ?? ends[0] ?? members[0];
}

/** What a former name has become. */
function presentName({ option, off }: NamedOption, command: Command): string {
  return (off && preferredName(offNamesIn(command, option))) || titleOf(option);
}

function labelOf({ settings, key }: RegisteredOption): string {
  return settings.label ?? hyphenated(key);
}

function preferredName(names: readonly string[]): string | undefined {
  return names.find((name) => name.startsWith("--")) ?? names.find(isLong) ?? names[0];
}

function isLong(name: string): boolean {
  return [...name].length > 2;
}

// === Matching ========================================================================================================
// What one word means to a command. Nothing here has state.

/** The options in a word: one, or several if they are a cluster or the word is ambiguous. */
interface Match {
  readonly matches: readonly NamedOption[];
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

/** Whether a word is kept from being an option's separate value. */
function looksLikeOption(command: Command, word: string): boolean {
  if (!hasOptionPrefix(word)) return false;
  return lookUp(command, word) !== undefined || /^-(?!\.?\d|[^=\s]*\s)/.test(word);
}

/** Whether a word is `-m"fix bug"`, which its space keeps from looking like an option. `-m is a flag` is not. */
function hasTextAttached(command: Command, word: string): boolean {
  return word[0] === "-" && /\s/.test(word) && /^\S/.test(matchOption(command, word)?.attached ?? "");
}

function isNegativeOperand(command: Command, word: string): boolean {
  const digit = /^-\.?(\d)/.exec(word)?.[1];
  return digit !== undefined && !command.names.has(`-${digit}`);
}

function matchOption(command: Command, word: string): Match | undefined {
  const exact = lookUp(command, word);
  return exact ? { matches: [exact], attached: undefined } : matchCompound(command, word);
}

/** Matches a word that is not just a name. */
function matchCompound(command: Command, word: string): Match | undefined {
  const match =
    matchSeparated(command, word) ??
    matchAbbreviation(command, word) ??
    matchJoined(command, word) ??
    readCluster(command, word);
  return match?.stranger ? undefined : match;
}

function separatorsFor({ syntax }: Command, word: string): readonly string[] {
  return syntax.slashes && word[0] === "/" ? [":", ...syntax.separators] : syntax.separators;
}

/** A name, a separator and a value. A name may hold a separator such as `:`; the longest wins. */
function matchSeparated(command: Command, word: string): Match | undefined {
  const separators = separatorsFor(command, word);
  for (let end = Math.min(word.length - 1, command.longestName); end > 1; end--) {
    const separator = separatorAt(word, end, separators);
    const named = separator && lookUp(command, word.slice(0, end));
    if (named && !named.joined) return { matches: [named], attached: word.slice(end + separator.length) };
  }
  return undefined;
}

function separatorAt(word: string, at: number, separators: readonly string[]): string | undefined {
  for (const separator of separators) if (word[at] === separator[0] && word.startsWith(separator, at)) return separator;
  return undefined;
}

/** A word without its value: all before a separator or `=`. */
function nameIn(command: Command, word: string): string {
  const [name] = splitAtSeparator(command, word);
  return name === "--" ? "--=" : name.slice(0, indexOrEnd(name, "=", 2));
}

/** Splits a word at its first separator, whether or not a name comes before it. */
function splitAtSeparator(command: Command, word: string): [name: string, value?: string] {
  let parts: [string, string?] = [word];
  for (const separator of separatorsFor(command, word)) {
    const at = parts[0].indexOf(separator, 2);
    if (at > 0) parts = [word.slice(0, at), word.slice(at + separator.length)];
  }
  return parts;
}

function matchAbbreviation(command: Command, word: string): Match | undefined {
  if (!command.syntax.abbreviations || isNegativeOperand(command, word)) return undefined;
  const [typed, attached] = splitAtSeparator(command, word);
  if (typed === "--" || lookUp(command, typed)) return undefined;
  const start = fold(typed, command);
  const fitting = (test: (name: string) => boolean): NamedOption[] =>
    [...command.names].flatMap(([name, named]) => (test(name) && !named.former ? named : []));
  let all = fitting((name) => name.startsWith(start));
  if (all.length === 0 && command.syntax.abbreviations === "parts") all = fitting((name) => hasParts(name, start));
  const declared = all.filter((named) => !named.positive);
  const matches: NamedOption[] = [];
  for (const named of declared.length > 0 ? declared : all) {
    // Two names of one option, such as --color and --colour, are no ambiguity.
    if (!matches.some(({ option, off }) => option === named.option && off === named.off)) matches.push(named);
  }
  return matches.length > 0 ? { matches, attached, ambiguous: matches.length > 1 } : undefined;
}

/** Whether each part of a word starts the same part of a `--` name, as `--d-r` does with `--dry-run`. */
function hasParts(name: string, word: string): boolean {
  if (!name.startsWith("--") || !word.startsWith("--") || word.length > name.length) return false;
  const [parts, typed] = [name.slice(2).split("-"), word.slice(2).split("-")];
  return typed.every((part, index) => part !== "" && parts[index]?.startsWith(part));
}

function matchJoined(command: Command, word: string): Match | undefined {
  for (let end = Math.min(word.length - 1, command.longestName); end > 1; end--) {
    const named = lookUp(command, word.slice(0, end));
    if (named?.joined && named.option.kind.takes !== "nothing") return { matches: [named], attached: word.slice(end) };
  }
  return undefined;
}

/** Reads one-character names up to the first that takes a value, or up to an unknown one. */
function readCluster(command: Command, word: string): Match | undefined {
  const { clusters, separators } = command.syntax;
  if (!clusters || word[0] === "/") return undefined;
  const matches: NamedOption[] = [];
  for (let at = 1; ; ) {
    const end = at + ((word.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
    const name = word[0] + word.slice(at, end);
    const named = lookUp(command, name);
    if (!named) return { matches, attached: undefined, stranger: name };
    matches.push(named);
    if (end === word.length) return { matches, attached: undefined };
    const separator = (!named.joined && separatorAt(word, end, separators)) || "";
    if (separator || named.option.kind.takes !== "nothing") {
      return { matches, attached: word.slice(end + separator.length) };
    }
    at = end;
  }
}

/** The option that a word would be without its pasted long dash. */
function withPlainDash(command: Command, word: string): string | undefined {
  const bare = word.replace(LONG_DASHES, "");
  if (bare === word || bare === "") return undefined;
  const forms = /^.(=|$)/.test(bare) ? [`-${bare}`, `--${bare}`] : [`--${bare}`, `-${bare}`];
  return forms.find((form) => matchOption(command, form));
}

/** The subcommands that a word can name. */
function matchCommand(command: Command, word: string): Command[] {
  const { commandKeys, syntax } = command;
  const exact = childNamed(command, word);
  if (exact) return [exact];
  if (!syntax.abbreviations || word === "" || isHelpCommand(command, word)) return [];
  const typed = fold(word, command);
  const keys = [...commandKeys].filter(([name]) => name.startsWith(typed)).map(([, key]) => key);
  return [...new Set(keys)].map((key) => childOf(command, key));
}

/** The default command, its own default command, and so on. */
function defaultsBelow(command: Command): Command[] {
  const { defaultCommand } = command.settings;
  const child = defaultCommand && command.depth < MAX_COMMAND_DEPTH && childOf(command, defaultCommand);
  return child ? [child, ...defaultsBelow(child)] : [];
}

/** What the nearest default command that declares it makes of a word. */
function matchInDefault(command: Command, word: string): Match | undefined {
  const matches = defaultsBelow(command).map((child) => matchOption(child, word));
  return matches.find((match) => match?.matches.every(({ option }) => !isBuiltIn(option)));
}

function isHelpCommand(command: Command, word = "help"): boolean {
  const { commandKeys, helpNames } = command;
  return commandKeys.size > 0 && helpNames.length > 0 && !commandKeys.has("help") && fold(word, command) === "help";
}

function commandAt(root: Command, path: readonly string[]): Command {
  return path.reduce((command, word) => {
    command.definition.pending?.refuse(command);
    const [child, other] = matchCommand(command, word);
    if (child && !other) return child;
    throw new UsageError([{ code: "unknown-command", message: command.messages.unknownCommand(quote(word)) }]);
  }, root);
}

// === Inputs ==========================================================================================================
// What the sources gave for each option, before and after conversion.

/** Where the text for an option came from. Of two origins, the one of higher rank wins. */
interface Origin {
  readonly source: Exclude<Source, "default">;
  readonly rank: number;
  /** Names the place for a message, unless the user has just typed the text. */
  readonly describe?: (mention: Mention, messages: AllMessages) => string;
  /** Whether the text was written in a document, where it may have many lines, and spaces after its commas. */
  readonly isWritten?: boolean;
}

const ARGS_RANK = 2e9;
const FROM_ARGS: Origin = { source: "args", rank: ARGS_RANK };
const FROM_ENV: Origin = { source: "env", rank: 1e9, describe: ({ named }, { fromEnv }) => fromEnv(named.name) };
const FROM_LATER: Origin = { source: "prompt", rank: 0 };

/** A word that `syntax.rewrite` has replaced, kept so that messages can show it. */
interface TypedWord {
  readonly text: string;
  /** How many options it has stood for. */
  options: number;
}

/** Where something stands on the command line. */
interface Spot {
  /** How many operands come before it. */
  readonly operandsBefore: number;
  /** Its number among the options. An operand comes after all that have as many operands before them. */
  readonly position: number;
}

/** One time that an option is given, with its text not yet converted. Each word of `--point 1 2` is one. */
interface Mention extends Spot {
  /** The option under the name that was typed, or under the name of its variable or key. */
  readonly named: NamedOption;
  readonly origin: Origin;
  /** `undefined` for a bare name. */
  text: string | undefined;
  /** Its number among the options of the command line, its line in a file, or its number in an array; else 0. */
  readonly position: number;
  operandsBefore: number;
  /** Whether it is a further word of the same occurrence, as the `2` of `--point 1 2` is. */
  isFurther?: boolean;
  /** How many items it gave, if that may be other than one. */
  yields?: number;
  /** The parts of the text, if its source has split it already. */
  parts?: readonly string[];
  /** For an entry of a table, whose key may be empty or hold a `=`: where that key ends. */
  keyEnd?: number;
  /** What `consume` returned. */
  result?: unknown;
  typed?: TypedWord;
}

/** All that is known about one option. An inherited option has one input for the whole path. */
type OptionInput = Readonly<InputState>;

/** An input as it can be changed. Only the operations at the end of this section take it so. */
interface InputState {
  readonly option: RegisteredOption;
  /** The strongest origin. */
  origin: Origin | undefined;
  mentions: Mention[] | undefined;
  /** A positional's words. There may be millions, so they get no mentions. */
  operands: readonly string[] | undefined;
  /** How many operands of the line come before those. */
  firstOperand?: number;
  /** A group's records from a file, and where each of those from the command line starts. */
  records: InputSet[] | undefined;
  starts?: Spot[];
  /** The converted values; `undefined` until then. */
  items: readonly unknown[] | undefined;
  /** Whether a problem with it has been reported. */
  failed: boolean;
  /** Whether a `lastWins` rule lets it come more than once. */
  mayRepeat?: boolean;
  /** Whether `defaults` has given the value, comes too late for that, or yields to a default that the user accepted. */
  defaults?: "given" | "too late" | "yields";
  /** `UNSETTLED` until it is first needed, so that a default is computed once at most. */
  value: unknown;
}

const UNSETTLED = Symbol();

/** The inputs of one command, or of one record of a group. */
interface InputSet {
  readonly set: OptionSet;
  readonly inputs: readonly OptionInput[];
}

/** A word that has found no place, and the option with an `implied` value that stands right before it. */
interface SpareWord {
  /** As it was typed, before any `rewrite`. */
  readonly text: string;
  /** Its place on the line, from 1. */
  readonly number: number;
  readonly after?: NamedOption | undefined;
}

/** One command on the command line. The scanner fills it in, all but the `values`. */
class Visit implements InputSet {
  readonly command: Command;
  /** The command again, for code that also serves the records of a group. */
  readonly set: OptionSet;
  readonly inputs: readonly OptionInput[];
  readonly parent: Visit | undefined;
  readonly children: Visit[] = [];
  /** Whether it is a default command that no word named. */
  implicit = false;
  /** How many operands the commands before it have. */
  firstOperand = 0;
  operandCount = 0;
  /** The number of operands that come before those of `Option.rest`. */
  restFrom: number;
  /** The first operand that there was no room for. */
  spare: SpareWord | undefined;
  readonly unknown: string[] = [];
  /** An unknown subcommand and all the words after it, for `onUnknownCommand`. */
  external: readonly [name: string, words: string[]] | undefined;
  values: Record<string, unknown> | undefined;

  constructor(command: Command, parent?: Visit) {
    this.command = this.set = command;
    this.inputs = command.options.map((option) =>
      parent && option.shares ? inputOf(parent, option.shares) : emptyInput(option),
    );
    this.parent = parent;
    this.restFrom = command.maxOperands;
  }
}

function emptyInput(option: RegisteredOption, origin?: Origin): OptionInput {
  const none = undefined;
  return {
    option,
    origin,
    mentions: none,
    operands: none,
    records: none,
    items: none,
    failed: false,
    value: UNSETTLED,
  };
}

function inputOf(owner: InputSet, option: RegisteredOption): OptionInput {
  return owner.inputs[option.index] as OptionInput;
}

function inputWithKey(owner: InputSet, key: string): OptionInput {
  return inputOf(owner, optionWithKey(owner.set, key));
}

function rankOf({ origin }: OptionInput): number {
  return origin?.rank ?? 0;
}

function emptyRecord(set: OptionSet): InputSet {
  return { set, inputs: set.options.map((option) => emptyInput(option)) };
}

function lacksValue({ named, text }: Mention): boolean {
  return text === undefined && named.option.minWords > 0;
}

/** Whether a mention counts in rules: any but one that turns its option off, or adds nothing to a count. */
function isOn({ option, off }: NamedOption, text: string | undefined): boolean {
  if (option.kind.takes !== "nothing" || text === undefined) return !off;
  // Text that is no boolean, such as a count of 3 or a mistake, is no way to turn it off.
  const said = /^0+$/.test(text) ? false : attempt(() => readBoolean(text));
  return off ? said !== true : said !== false;
}

function isGiven({ option, origin, mentions, operands }: OptionInput): boolean {
  if (operands) return true;
  const counted = option.kind === KINDS.count ? mentions : mentions?.slice(-1);
  return origin !== undefined && (counted?.some(({ named, text }) => isOn(named, text)) ?? true);
}

// --- What changes an input -------------------------------------------------------------------------------------------
// First the sources give it text, then conversion gives it items, and last it gets its value.

function addMention(input: InputState, origin: Origin, named: NamedOption, text?: string, position = 0): Mention {
  return giveMention(input, { named, origin, text, position, operandsBefore: 0 });
}

function giveMention(input: InputState, mention: Mention): Mention {
  if (mention.origin.rank >= rankOf(input)) input.origin = mention.origin;
  if (input.mentions) input.mentions.push(mention);
  else input.mentions = [mention];
  return mention;
}

function giveOperands(input: InputState, words: readonly string[], firstOperand: number): void {
  if (words.length === 0) return;
  input.origin = FROM_ARGS;
  input.operands = words;
  input.firstOperand = firstOperand;
}

function giveRecord(group: InputState, record: InputSet): void {
  group.records ??= [];
  group.records.push(record);
}

/** Puts other mentions in the place of those that it has: fewer of them, or in another order. */
function replaceMentions(input: InputState, mentions: Mention[]): void {
  input.mentions = mentions;
}

/** Forgets what the sources gave, so that the option is as if absent, or else as `fresh` has it. */
function reset(input: InputState, fresh = emptyInput(input.option)): void {
  Object.assign(input, fresh);
}

function giveItems(input: InputState, items: readonly unknown[], starts?: Spot[]): void {
  input.items = items;
  if (starts) input.starts = starts;
}

function giveValue(input: InputState, value: unknown): void {
  input.value = value;
}

function markFailed(input: InputState): void {
  input.failed = true;
}

function allowRepeats(input: InputState): void {
  input.mayRepeat = true;
}

function markDefaults(input: InputState, state: NonNullable<InputState["defaults"]>): void {
  input.defaults = state;
}

// With every optional section deleted, the compiler would call this unused.
void [giveRecord];

// === Secrets =========================================================================================================
// What a message may show of the command line. A word is suspect if it starts like an option and holds the name of a
// secret one, or a slip for that. On a line with such a word, the secret could be nearly anywhere. Apart from that, no
// text of the user's shows anything past the name of a secret option, such as `token=`. All this is a safety net.

/** What a text was taken for: an option, the value of a one-word option, or anything else; or that it is no word. */
type Role = "option" | "value" | "other" | "elsewhere";

const WITHHELD = "...";
/** The search for slips is slow. What comes after so many different options is taken for a secret. */
const MAX_SEARCHED_WORDS = 1000;

/** Made only when a message needs it, and after the scan, when all words and commands are known. */
class Secrecy {
  readonly words: readonly string[];
  /** The commands on the line, and all that are built or loaded. */
  readonly entered: readonly Command[];
  readonly known: readonly Command[];
  readonly secretNames: readonly string[];
  readonly secretStarts: RegExp | undefined;
  /** For each word that has been searched, where the secret's name ends in it; 0 if it is not suspect. */
  readonly nameEnds = new Map<string, number>();
  /** The words that follow a suspect one with no value. */
  readonly followers = new Set<string>();
  /** The words up to the end of the search, if that has been cut short. */
  searched: readonly string[] | undefined;
  hasSuspect = false;

  constructor(words: readonly string[], visits: readonly Visit[]) {
    this.words = words;
    this.entered = [...new Set(visits.map(({ command }) => command))];
    this.known = this.entered.slice(0, 1).flatMap(builtTree);
    const named = this.known.flatMap(({ names }) => [...names.values()]);
    this.secretNames = [...new Set(named.filter(({ option }) => option.secret).map(({ name }) => name))];
    this.secretStarts = secretStartPattern(this.known.flatMap(withMembers));
    if (this.secretNames.length > 0) this.search();
  }

  search(): void {
    const folded = (text: string): string => text.toLowerCase().replaceAll("_", "-");
    const longNames = this.secretNames.filter((name) => name.startsWith("--")).map(folded);
    let isValueDue = false;
    for (let index = 0; index < this.words.length; index++) {
      const word = this.words[index] as string;
      if (isValueDue && (hasOptionPrefix(word) || word[0] === "@")) this.followers.add(word);
      const end = this.nameEndIn(word);
      // `--port=80--token` has lost a space, and its value comes next.
      const endsInName = longNames.some((name) => folded(word).endsWith(name));
      const isBare = end > 0 && (/^[=:]?$/.test(word.slice(end)) || closest(word, this.secretNames) !== undefined);
      // After `--token =`, `--token --` and `--token @file`, the value is yet to come.
      isValueDue = isBare || endsInName || (isValueDue && /^(?:=|:|--)$|^@/.test(word));
      if (this.nameEnds.size > MAX_SEARCHED_WORDS) this.searched = this.words.slice(0, index);
      this.hasSuspect ||= end > 0 || endsInName || this.searched !== undefined;
      if (this.searched) return;
    }
  }

  nameEndIn(word: string): number {
    if (!hasOptionPrefix(word)) return 0;
    const end = this.nameEnds.get(word) ?? secretNameEnd(word, this);
    this.nameEnds.set(word, end);
    return end;
  }

  /** The one way in which the user's text enters a message. `whole` is the word that it is a part of. */
  shown(text: string, role: Role, whole = text): string {
    const safe = this.upToSecret(role === "elsewhere" ? text : this.besideSuspects(text, role));
    const start = whole === text ? whole : this.upToSecret(whole);
    return start === whole || start.includes(safe) ? safe : WITHHELD;
  }

  /** Whether any word may hold a secret. */
  hidesAny(): boolean {
    return this.besideSuspects("", "other") === WITHHELD || this.words.some((word) => this.upToSecret(word) !== word);
  }

  upToSecret(text: string): string {
    for (const found of this.secretStarts ? text.matchAll(this.secretStarts) : []) {
      const isAnotherOption = found[1] !== undefined;
      const end = (found.index ?? 0) + found[0].length;
      if (!isAnotherOption) return end < text.length ? text.slice(0, end) + WITHHELD : text;
    }
    return text;
  }

  besideSuspects(text: string, role: Role): string {
    const isIn = (words: Iterable<string>): boolean => [...words].some((word) => word.includes(text));
    if (this.entered.flatMap(withMembers).some(({ kind, secret }) => kind.takes === "operands" && secret)) {
      return this.known.some((command) => lookUp(command, text)) ? text : WITHHELD;
    }
    if (!this.hasSuspect) return text;
    if (isIn(this.followers) || (this.searched && !isIn(this.searched))) return WITHHELD;
    const end = this.nameEndIn(text);
    if (end > 0) return cutAt(text, end);
    const holders = [...this.nameEnds].filter(([word, end]) => end > 0 && end < word.length).map(([word]) => word);
    if (role === "other" || isIn(holders)) return WITHHELD;
    return role === "option" ? cutAt(text, /^[-+][^-]/.test(text) ? 2 : indexOrEnd(text, "=", 0)) : text;
  }
}

/** A command, and those below it that have been made so far. */
function builtTree(command: Command): Command[] {
  return [command, ...[...command.children.values()].flatMap(builtTree)];
}

/**
 * Finds a secret option's key, variable or long name before `=` or `:`, and its variable or `--name` before a space.
 * It also finds, and captures, the names of other options, so that a declared `api-token=` is not taken for `token`.
 */
function secretStartPattern(options: readonly RegisteredOption[]): RegExp | undefined {
  const secrets = options.filter(({ secret }) => secret);
  if (secrets.length === 0) return undefined;
  const anyOf = (texts: readonly (string | undefined)[]): string => {
    const escaped = texts.filter(isText).map((text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"));
    return `(?:${escaped.filter(Boolean).join("|").replace(/[-_]/g, "[-_]") || "(?!)"})`;
  };
  const namesOf = ({ settings }: RegisteredOption): string[] =>
    [...settings.names, ...(settings.formerNames ?? [])].filter(isLong);
  const spellings = (some: readonly RegisteredOption[]): string =>
    anyOf(some.flatMap((option) => [option.key, option.env, ...namesOf(option).map(withoutPrefix)]));
  const [start, closingQuote] = [String.raw`(?<![\p{L}\p{N}])`, String.raw`(?:\\?["'\x60\u2019\u201d])?`];
  const forms = [
    String.raw`${start}${spellings(secrets)}${closingQuote}\s*[=:]`,
    String.raw`(?:${anyOf(secrets.flatMap(namesOf))}|${start}${anyOf(secrets.map(({ env }) => env))})${closingQuote}\s`,
    String.raw`(${start}${spellings(options.filter(({ secret }) => !secret))})(?=${closingQuote}[\s=:])`,
  ];
  return new RegExp(forms.join("|"), "giu");
}

function cutAt(word: string, end: number): string {
  return end < word.length ? word.slice(0, word[end] === "=" ? end + 1 : end) + WITHHELD : word;
}

/** Where the name of a secret option ends in a word, or 0. A word that a command reads as another option has none. */
function secretNameEnd(word: string, { entered, secretNames }: Secrecy): number {
  const readings = entered.flatMap((command) => matchOption(command, word) ?? []);
  const secret = readings.find(({ matches }) => matches.some(({ option }) => option.secret));
  if (secret) return word.length - (secret.attached?.length ?? 0);
  // `-password` means `--password`, even where `-p` takes the rest for its value.
  if (readings.length > 0 && !secretNames.some((name) => `-${word}`.startsWith(name))) return 0;
  const [prefix = "", name = ""] = /^(\W+)([^=:\s]*)/.exec(word)?.slice(1) ?? [];
  const ends = secretNames.map((secretName) => endOfName(withoutPrefix(secretName), prefix, name)).filter(Boolean);
  const end = ends.length > 0 ? Math.min(...ends) : closest(name, secretNames) && name.length;
  return end ? prefix.length + end : 0;
}

/** Where a secret's name ends in a typed one that may go on with the value: `-vtVALUE`, `--toknVALUE`. Else 0. */
function endOfName(secret: string, prefix: string, typed: string): number {
  const [wanted, folded] = [secret.toLowerCase(), typed.toLowerCase()];
  // A path holds a name only at its start, and one letter counts only after one dash.
  const isLetter = secret.length === 1;
  if (isLetter && (prefix.length > 1 || prefix === "/")) return 0;
  if (folded.startsWith(wanted)) return secret.length;
  const at = isLetter ? typed.indexOf(secret) : folded.indexOf(wanted);
  if (at >= 0 && prefix !== "/") return at + secret.length;
  // A longer name may also come with one slip in it.
  const lengths = wanted.length < 5 ? [] : [wanted.length - 1, wanted.length, wanted.length + 1];
  return lengths.find((length) => editDistance(folded.slice(0, length), wanted) <= 1) ?? 0;
}

// === Problems ========================================================================================================
// What one call is asked to do, and all that it finds wrong, which it collects so that all comes at once.

/** One call of `parse`, `execute` or the like, as it works on one command. `turnTo` gives it for another. */
interface Parse {
  /** `inspect` looks at words and has no effect: it reads no file, runs no action and asks for no command. */
  readonly mode: "parse" | "parseOrExit" | "execute" | "main" | "inspect";
  readonly host: Host;
  readonly root: Command;
  readonly problems: Problems;
  /** The command that the call has turned to last. It answers for an error that is thrown. */
  readonly latest: { command: Command };
}

function startParse(root: Command, mode: Parse["mode"], host: Host): Parse {
  return { mode, host, root, problems: new Problems(root), latest: { command: root } };
}

function turnTo(parse: Parse, command: Command): Parse {
  const { problems, latest } = parse;
  latest.command = command;
  return command === problems.command ? parse : { ...parse, problems: new Problems(command, problems.found) };
}

/** The command whose usage line and error handlers go with the way that a run ends. */
function commandAtFault({ problems, latest }: Parse): Command {
  return problems.found.blamed ?? latest.command;
}

function canWait({ mode }: Parse): boolean {
  return mode === "execute" || mode === "main";
}

function willBeSupplied(parse: Parse, option: RegisteredOption, isNamed: boolean): boolean {
  return HOOKS.some((hooks) => hooks.willSupply?.(parse, option, isNamed));
}

const MAX_PROBLEMS = 20;

/** A problem before it is worded. Only once the whole line is known is it clear what may be shown of it. */
interface Draft {
  readonly code: Problem["code"];
  readonly message: Lazy<string>;
  readonly option: RegisteredOption | undefined;
  readonly tip: Tip;
}

type Tip = Lazy<string | false | undefined>;

/** All that one call has found, in whichever command. */
class Findings {
  /** The command line, if the problems are about one, and what may be shown of it. */
  line: Pick<Scanner, "words" | "visits"> | undefined;
  secrecy: Secrecy | undefined;
  readonly list: Draft[] = [];
  /** How many the list takes. Once the input is past a limit, it takes no more. */
  room = MAX_PROBLEMS;
  warnings: string[] = [];
  /** The command whose usage line goes with the problems. */
  blamed: Command | undefined;
  exitCode: number | undefined;
  /** A tip about the line as a whole, which goes with the first problem that has none of its own. */
  lineTip: Tip;
  /** What was typed for each operand that `syntax.rewrite` made. */
  typedOperands: Map<string, string> | undefined;
  /** For options that were not given: where a message says that they could have been. */
  absentPlaces: Map<OptionInput, string> | undefined;
  /** The operands may not be what they seem, as after an unknown option with a value. Nothing is said about them. */
  operandsInDoubt = false;
  /** Some input went unread, so what seems to be missing may not be. */
  incomplete = false;
}

/** Where the problems of one command are reported, in its language. */
class Problems {
  readonly command: Command;
  readonly found: Findings;

  constructor(command: Command, found = new Findings()) {
    this.command = command;
    this.found = found;
  }

  get messages(): AllMessages {
    return this.command.messages;
  }

  /** Whether further problems would be dropped. Work that only serves them, such as tips, can stop then. */
  get isFull(): boolean {
    return this.found.list.length >= this.found.room;
  }

  report(code: Problem["code"], message: Lazy<string>, option?: RegisteredOption, tip?: Tip): void {
    if (this.isFull) return;
    this.found.list.push({ code, message, option, tip });
    this.found.blamed ??= this.command;
  }

  /** During the scan, ask for it only from a message or tip that is a function. */
  get secrecy(): Secrecy | undefined {
    this.found.secrecy ??= this.found.line && new Secrecy(this.found.line.words.all(), this.found.line.visits);
    return this.found.secrecy;
  }

  shown(text: string, role: Role = "other", whole = text): string {
    return this.secrecy?.shown(text, role, whole) ?? text;
  }

  /** A word in quotes. One that is withheld altogether is told by its place. */
  quoted({ text, number }: SpareWord, messages: AllMessages, role?: Role): string {
    const shown = this.shown(text, role);
    return shown === WITHHELD && text !== WITHHELD ? messages.atWord(quote(shown), number) : quote(shown);
  }

  worded(): Problem[] {
    const { list, lineTip } = this.found;
    const tips = list.map(({ tip }) => called(tip));
    const firstWithout = tips.findIndex((tip) => !tip);
    return list.map(({ code, message, option }, index) => {
      const tip = index === firstWithout ? called(lineTip) : tips[index];
      return { code, message: called(message), ...(option && { key: option.key }), ...(tip && { tip }) };
    });
  }

  noteRewrite(operand: string, typed: string): void {
    this.found.typedOperands ??= new Map();
    this.found.typedOperands.set(operand, typed);
  }

  warn(warning: string): void {
    if (this.found.warnings.length < MAX_PROBLEMS && !this.found.warnings.includes(warning))
      this.found.warnings.push(warning);
  }

  warnOfDeprecation(subject: string, deprecated: true | string): void {
    this.warn(this.messages.deprecated(subject, adviceOf(deprecated)));
  }

  warnOfRenaming(subject: string, present: string): void {
    this.warn(this.messages.renamed(subject, quote(present)));
  }

  throwIfAny(): void {
    if (this.found.list.length > 0)
      throw blame(new UsageError(this.worded(), this.found.exitCode), this.found.blamed ?? this.command);
  }
}

/** Records in an error which command is at fault. */
function blame(error: UsageError, command: Command): UsageError {
  const [, ...below] = pathTo(command);
  return Object.assign(error, { command: below.map(({ name }) => name) });
}

/** How messages name an option: as it was typed, or with the variable or file that gave it. */
function subjectOf(problems: Problems, input: OptionInput, mention = input.mentions?.at(-1)): string {
  const { messages } = problems;
  const place = mention ? mention.origin.describe?.(mention, messages) : problems.found.absentPlaces?.get(input);
  const title = quote(titleOf(input.option));
  return place
    ? `${title} (${place})`
    : mention
      ? typedName(problems, mention.named.name, mention.typed, messages)
      : title;
}

function typedName(problems: Problems, name: string, typed: TypedWord | undefined, messages: AllMessages): string {
  if (!typed || typed.text === name || problems.shown(typed.text) !== typed.text) return quote(name);
  return typed.options > 1 ? messages.inWord(quote(name), quote(typed.text)) : quote(typed.text);
}

/** Reports what `consume` or an action threw. It may have read any of the words. */
function rejectUse(problems: Problems, { name, option }: NamedOption, error: unknown, typed?: TypedWord): void {
  const { messages } = problems;
  rethrowIfDeliberate(error);
  const reason = (): string => reasonOf(error, messages, option.secret || problems.secrecy?.hidesAny());
  const message = (): string => messages.invalidUse(typedName(problems, name, typed, messages), reason());
  problems.report("invalid-value", message, option);
}

/** Reports what a type threw. `text` is what it was given. */
function rejectText(problems: Problems, input: OptionInput, error: unknown, mention?: Mention, text?: string): void {
  const { option } = input;
  const { messages } = problems;
  rethrowIfDeliberate(error);
  markFailed(input);
  const shown = option.secret || text === undefined ? undefined : shownValue(problems, option, mention, text);
  // The choices of a secret are secrets too.
  const isMute = option.secret && Boolean(option.type.choices?.length);
  const reason = isMute ? messages.notValid : reasonOf(error, messages, option.secret || shown !== text);
  const subject = subjectOf(problems, input, mention);
  const message = isText(shown)
    ? messages.invalidValue(quote(shown, 120), subject, reason)
    : messages.invalidUse(subject, reason);
  const tip = !option.secret && error instanceof Refusal && didYouMean(messages, error.suggestion);
  problems.report("invalid-value", message, option, tip);
}

function shownValue(problems: Problems, option: RegisteredOption, mention: Mention | undefined, text: string): string {
  const origin = mention?.origin ?? FROM_ARGS;
  const role = origin !== FROM_ARGS ? "elsewhere" : option.positional || option.maxWords > 1 ? "other" : "value";
  const shown = problems.shown(text, role, mention?.text || text);
  // The further lines of a value in a file may be a setting that was indented by mistake, and so a secret.
  return origin.isWritten ? shown.replace(/\n[\s\S]*/, "\n...") : shown;
}

const MAX_SUGGESTIONS = 8;

function didYouMean(messages: AllMessages, ...names: (string | undefined)[]): string {
  const known = names.filter(isText).slice(0, MAX_SUGGESTIONS);
  return known.length > 0 ? messages.didYouMean(quotedSeries(known, messages.or)) : "";
}

// === Tips ============================================================================================================
// What to say about a word that the scanner cannot place. Hidden things are never suggested.

function isVisible({ option, former }: NamedOption): boolean {
  return !former && !option.hidden;
}

function visibleNames(all: Iterable<NamedOption>): string[] {
  return [...all].filter(isVisible).map(({ name }) => name);
}

function visibleCommands(commands: readonly Command[]): Command[] {
  return commands.filter((command) => !command.settings.hidden);
}

function commandNames(command: Command): string[] {
  const commands = visibleCommands(childrenOf(command));
  const names = commands.flatMap(({ name, settings }) => [name, ...(settings.aliases ?? [])]);
  return isHelpCommand(command) ? [...names, "help"] : names;
}

function commandsTip(command: Command): string | false {
  const names = visibleCommands(childrenOf(command)).map(({ name }) => name);
  const isShort = names.length > 0 && names.length <= MAX_SUGGESTIONS;
  return isShort && command.messages.commandsTip(quotedSeries(names, command.messages.or));
}

function reportUnknownOption({ parse: { problems }, visit, words, typed, operands }: Scanner, word: string): void {
  problems.found.operandsInDoubt = true;
  if (problems.isFull) return;
  const { messages, command } = problems;
  const name = nameIn(command, word);
  const placed = { text: typed?.text ?? name, number: words.count };
  const ownTip = unknownOptionTip(problems, word, name);
  // The command's first operand may be a slip for the name of another command, which has this option.
  const firstOperand = operands[visit.firstOperand] ?? visit.spare?.text;
  const meant = firstOperand === undefined ? undefined : nearSibling(visit, firstOperand);
  const isSlip = meant && (!ownTip || matchCommand(command.parent as Command, meant).some((one) => lookUp(one, name)));
  const slipTip = (): string => messages.commandSlipTip(quote(problems.shown(firstOperand ?? "")), quote(meant ?? ""));
  const cluster = ownTip || isSlip ? undefined : readCluster(command, name);
  const stranger = cluster?.matches[0] && cluster.stranger;
  const message = (): string => {
    const shown = problems.quoted(placed, messages, typed ? "other" : "option");
    return stranger ? messages.unknownInCluster(quote(problems.shown(stranger)), shown) : messages.unknownOption(shown);
  };
  problems.report("unknown-option", message, undefined, isSlip ? slipTip : ownTip);
}

function unknownOptionTip(problems: Problems, word: string, name: string): Tip {
  const { command, messages } = problems;
  const { names, maxOperands, syntax } = command;
  const plain = withPlainDash(command, word);
  if (plain) return () => messages.longDashTip(quote(problems.shown(nameIn(command, plain), "option")));
  for (let child = command; child.parent; child = child.parent) {
    const named = lookUp(child.parent, name);
    if (named && isVisible(named)) return messages.beforeTip(quote(child.name));
  }
  const knows = (child: Command): boolean => visibleNames(child.names.values()).includes(name);
  const owners = visibleCommands([...command.children.values()])
    .filter(knows)
    .map((child) => child.name);
  if (owners.length > 0) return messages.afterTip(quotedSeries(owners.slice(0, MAX_SUGGESTIONS), messages.or));
  const spaced = lookUp(command, word.split(/\s/, 1)[0] ?? "");
  const takesNextWord = spaced && spaced.option.maxWords > 0 && !spaced.option.isNeverTyped;
  if (takesNextWord) return messages.twoWordsTip(quote(spaced.name));
  const positive = lookUp(command, unnegated(name));
  const isFlag =
    positive?.option.kind.takes === "nothing" && positive.option.kind !== KINDS.action && isVisible(positive);
  if (isFlag && syntax.separators[0]) return didYouMean(messages, `${positive.name}${syntax.separators[0]}false`);
  const isOperandLike = maxOperands > 0 && /[\s/]|\.\w/.test(name);
  return didYouMean(messages, closest(name, visibleNames(names.values()))) || (isOperandLike && messages.operandTip);
}

/** The command that a word may be a slip for, where it has gone to a default or repeated one. */
function nearSibling({ implicit, command: { parent } }: Visit, word: string): string | undefined {
  return parent && (implicit || parent.syntax.repeatCommands) ? closest(word, commandNames(parent)) : undefined;
}

function reportAmbiguousOption(problems: Problems, word: string, candidates: readonly NamedOption[]): void {
  const { messages, command } = problems;
  const message = (): string => messages.ambiguousOption(quote(problems.shown(nameIn(command, word), "option")));
  problems.found.operandsInDoubt = true;
  problems.report("ambiguous-option", message, undefined, didYouMean(messages, ...visibleNames(candidates)));
}

/** Shows how the next word would be attached. */
function attachTip(problems: Problems, { name, joined }: NamedOption, next: string): Tip {
  const { syntax, messages } = problems.command;
  const separator = joined ? "" : syntax.separators[0];
  const shown = (): string => problems.shown(next, hasOptionPrefix(next) ? "option" : "other");
  return separator !== undefined && (() => messages.attachTip(quote(name + separator + shown())));
}

/** Warns of `-dry-run`, which is read as `-d ry-run`. */
function warnOfOneDash(problems: Problems, word: string, { matches, attached = "" }: Match): void {
  const { command, messages } = problems;
  const name = nameIn(command, word);
  const meant = name.length > word.length - attached.length ? lookUp(command, `-${name}`) : undefined;
  const read = matches.at(-1)?.name ?? "";
  if (meant && isVisible(meant))
    problems.warn(messages.oneDash(quote(meant.name.slice(1)), quote(read), quote(meant.name)));
}

function reportUnknownCommand(problems: Problems, word: SpareWord, candidates: Command[] = []): void {
  const { text, after } = word;
  const { messages, command } = problems;
  const isAmbiguous = candidates.length > 0;
  const near = isAmbiguous
    ? visibleCommands(candidates).map(({ name }) => name)
    : [closest(text, commandNames(command))];
  const message = isAmbiguous ? messages.ambiguousCommand : messages.unknownCommand;
  const tip = didYouMean(messages, ...near) || (after && attachTip(problems, after, text)) || commandsTip(command);
  problems.report("unknown-command", () => message(problems.quoted(word, messages)), undefined, tip);
}

function reportMissingCommand(problems: Problems): void {
  problems.report("missing-command", problems.messages.missingCommand, undefined, commandsTip(problems.command));
}

function reportSpareOperand(problems: Problems, visit: Visit, word: SpareWord): void {
  if (problems.isFull) return;
  const { text, after } = word;
  const { messages } = problems;
  const isItsName = ({ implicit, parent }: Visit): unknown =>
    implicit && parent && commandNames(parent.command).includes(text);
  const tip =
    (pathTo(visit).some(isItsName) && messages.commandFirstTip(quote(text))) ||
    (after && attachTip(problems, after, text)) ||
    didYouMean(messages, nearSibling(visit, text));
  problems.report("unexpected-argument", messages.unexpectedArgument(problems.quoted(word, messages)), undefined, tip);
}

// === Words ===========================================================================================================
// The arguments as a stream.

/** What is known of words that are read in the place of another. */
interface Insertion {
  /** The word that `syntax.rewrite` made them from. */
  readonly typed?: TypedWord | undefined;
  /** Is called for all among them that takes memory: an option or a record of operands, and a command. */
  readonly count?: (what: "entries" | "commands") => void;
}

/** The arguments, into which other words can be inserted as they are read. */
class WordStream {
  list: readonly string[];
  index = 0;
  insertion: Insertion | undefined;
  /** Where to go on after the inserted words. */
  outer: Pick<WordStream, "list" | "start" | "index" | "insertion" | "outer"> | undefined;
  /** The runs of words that came before `list[start]`, in the order in which they were read. */
  readonly passed: (readonly string[])[] = [];
  start = 0;
  /** How many words have been taken. A rewritten word counts as the one that was typed. */
  count = 0;

  constructor(list: readonly string[]) {
    this.list = Array.isArray(list) ? list : invalid("the arguments", "must be a list of strings");
  }

  /** It leaves an insertion open, so that the word which was just taken is still seen as part of that. */
  peek(): string | undefined {
    let place: NonNullable<WordStream["outer"]> = this;
    while (place.index >= place.list.length) {
      if (!place.outer) return undefined;
      place = place.outer;
    }
    const word = place.list[place.index];
    return isText(word) ? word : invalid("the arguments", "must be a list of strings");
  }

  next(): string | undefined {
    while (this.outer && this.index >= this.list.length) {
      this.passed.push(this.list.slice(this.start));
      Object.assign(this, this.outer);
    }
    const word = this.peek();
    if (word !== undefined) this.step(1);
    return word;
  }

  /** Moves on by a word, or with -1 back to the one that was just taken. */
  step(by: 1 | -1): void {
    this.index += by;
    if (!this.insertion?.typed) this.count += by;
  }

  takeAll(): string[] {
    const words: string[] = [];
    for (let word = this.next(); word !== undefined; word = this.next()) words.push(word);
    return words;
  }

  /** The words of a line that has been read to its end, each followed by those that were inserted for it. */
  all(): readonly string[] {
    return this.passed.length > 0 ? this.passed.flat().concat(this.list.slice(this.start)) : this.list;
  }

  /** Reads `words` in the place of the word that was just taken. */
  insert(words: readonly string[], about: Insertion): void {
    const { list, index, insertion, outer } = this;
    if (!about.typed && !insertion?.typed) this.count--;
    this.passed.push(list.slice(this.start, index));
    this.outer = { list, start: index, index, insertion, outer };
    this.list = words;
    this.start = this.index = 0;
    this.insertion = { ...insertion, typed: undefined, ...about };
  }
}

// === Operands ========================================================================================================
// How the positionals of a command share its operands.

/** How many of `count` operands each positional gets: what it needs, then one if it is optional, then the variadic. */
function shareOperands(positionals: readonly RegisteredOption[], count: number): number[] {
  if (positionals.length === 1) return [Math.min(count, positionals[0]?.maxWords ?? 0)];
  const shares = positionals.map(() => 0);
  let left = count;
  const fill = (limitOf: (option: RegisteredOption) => number): void => {
    for (let index = 0; index < shares.length && left > 0; index++) {
      const share = shares[index] as number;
      const more = Math.min(left, limitOf(positionals[index] as RegisteredOption) - share);
      shares[index] = share + more;
      left -= more;
    }
  };
  fill(({ minWords }) => minWords);
  fill(({ kind, minWords, maxWords }) => (kind.shape === ONE ? maxWords : minWords));
  fill(({ maxWords }) => maxWords);
  return shares;
}

/** Gives a command's operands to its positionals, once it is known how many there are. */
function dealOperands(operands: string[], visit: Visit): void {
  const { command, firstOperand, operandCount, restFrom } = visit;
  const shares = shareOperands(command.positionals, Math.min(operandCount, restFrom));
  let from = firstOperand;
  for (let index = 0; index < shares.length; index++) {
    const to = from + (shares[index] ?? 0);
    const input = inputOf(visit, command.positionals[index] as RegisteredOption);
    giveOperands(input, sliceOf(operands, from, to), from);
    from = to;
  }
  if (!command.rest) return;
  giveOperands(inputOf(visit, command.rest), sliceOf(operands, from, firstOperand + operandCount), from);
}

/** Like `slice`, but a long list that is wanted whole is not copied. It only loses its unused room. */
function sliceOf(operands: string[], from: number, to: number): readonly string[] {
  const isWhole = from === 0 && operands[to] === undefined;
  const isWorthKeeping = to >= 1000;
  if (!isWhole || !isWorthKeeping) return operands.slice(from, to);
  operands.length = to;
  return operands;
}

// === Records =========================================================================================================
// How a group's words make records. They are read in the order typed, and each joins the open record or starts the next.

/** A mention of a named member, or an operand. */
type GroupWord = Mention | (Spot & { readonly named?: undefined; readonly text: string });
const isMention = (word: GroupWord): word is Mention => word.named !== undefined;

interface GroupRecord extends InputSet {
  /** For one from the command line: where it starts, and with `endsAt` whether it has come to its end. */
  readonly start?: Spot;
  end?: "due" | "reached" | undefined;
}

/** They come one by one, so that millions of them need not be held at once. */
function* recordsOf(group: OptionInput): Iterable<GroupRecord> {
  if (group.origin !== FROM_ARGS) return yield* group.records ?? [];
  const members = group.option.members as Members;
  let record: GroupRecord | undefined;
  for (const word of wordsOf(group)) {
    if (!record || startsRecord(record, word)) {
      if (record) yield record;
      const end = members.ends.length > 0 ? "due" : undefined;
      record = { set: members, inputs: emptyRecord(members).inputs, start: word, end };
    }
    const input = memberFor(record, word) as OptionInput;
    if (isMention(word)) giveMention(input, word);
    else giveOperands(input, [word.text], word.operandsBefore);
    if (members.ends.includes(input.option)) record.end = "reached";
  }
  if (record) yield record;
}

function* wordsOf({ mentions = [], operands = [], firstOperand = 0 }: OptionInput): Iterable<GroupWord> {
  let next = 0;
  for (const [index, text] of operands.entries()) {
    const operandsBefore = firstOperand + index;
    while ((mentions[next]?.operandsBefore ?? Infinity) <= operandsBefore) yield mentions[next++] as Mention;
    yield { text, operandsBefore, position: Infinity };
  }
  yield* mentions.slice(next);
}

/** A mention goes to its member, or to the inner group that has it. An operand goes to the first empty positional. */
function memberFor({ inputs }: InputSet, { named }: GroupWord): OptionInput | undefined {
  if (!named) return inputs.find(({ option, origin }) => option.positional && !origin);
  const holds: OptionTest = (option) =>
    option.settings === named.option.settings || Boolean(option.members?.options.some(holds));
  return inputs.find(({ option }) => holds(option));
}

function startsRecord(record: GroupRecord, word: GroupWord): boolean {
  if (isMention(word) && word.isFurther) return false;
  const input = memberFor(record, word);
  if (!input || record.end === "reached") return true;
  // Before its end nothing else closes a record, and nor do the members of an inner group.
  if (record.end === "due" || input.option.members) return false;
  const comesAgain = input.option.kind.shape === ONE && input.origin !== undefined;
  const isThere: OptionTest = (option) => isGiven(inputOf(record, option));
  return comesAgain || ((!word.named || isOn(word.named, word.text)) && hasRival(record.set, input.option, isThere));
}

/** Whether a record has an alternative to a member already. Operands are no alternatives to each other. */
function hasRival(members: OptionSet, member: RegisteredOption, isThere: OptionTest): boolean {
  const isRival: OptionTest = (option) => !(option.positional && member.positional) && isThere(option);
  const hasOne = (keys: string[]): boolean =>
    !keys.includes(member.key) && keys.some((key) => isRival(optionWithKey(members, key)));
  return members.rules.some(
    (rule) => listsAlternatives(rule, members.options) && rule.conditions.map(keysIn).some(hasOne),
  );
}

// === Scanning ========================================================================================================
// The one pass over the words, for parsing and completion alike. It sorts them into the inputs of the commands, as
// mentions and operands, and converts nothing.

/** Where the pass over the words stands. Only this section and a `WordExpander` change it. */
class Scanner {
  /** The call, turned to the command whose words are being read. */
  parse: Parse;
  readonly words: WordStream;
  /** The operands of all commands. Growing this list word by word would be half the cost of a long line. */
  readonly operands: string[];
  readonly visits: Visit[];
  /** The command whose words are being read, and the count of words before its first. */
  visit: Visit;
  firstWord = 0;
  optionCount = 0;
  /** The word that the current one was rewritten from. */
  typed: TypedWord | undefined;
  /** The last option that came without its optional value, and the count of words up to it. */
  bare: { readonly named: NamedOption; readonly count: number } | undefined;
  /** What has ended the options: `--`, or an operand under `stopAtPositional`. */
  optionsEnd: "dashes" | "operand" | undefined;
  /** The option that the words ran out on. */
  awaiting: { readonly option: RegisteredOption; readonly needed: boolean } | undefined;
  /** The first action, the command that declares it, and the words that it has taken. */
  action: Readonly<{ named: NamedOption; owner: Command; attached?: string | undefined; words: string[] }> | undefined;
  /** How help was asked for, and a word after `help` that has named no command. */
  help: "option" | "command" | undefined;
  unknownTopic: SpareWord | undefined;
  /** The command that the scan has stopped for, since the next word means nothing until it is loaded. */
  waitingFor: Command | undefined;
  /**
   * After an unknown command, whose options nobody knows: only help is recognised. It is only "for now" where that
   * word may have been an unknown option's value, with the command yet to come.
   */
  lost: "for now" | "for good" | undefined;
  /** Whether a word stands for others that have not been read, as `@file` does in an inspection. */
  hasUnreadWords = false;

  constructor(parse: Parse, args: readonly string[]) {
    this.parse = parse;
    this.words = new WordStream(args);
    this.operands = new Array(args.length);
    this.visit = new Visit(parse.root);
    this.visits = [this.visit];
    parse.problems.found.line = this;
  }
}

/** Reads to the end of the words, or to a command that is pending. A later call goes on from there. */
function scan(scanner: Scanner): void {
  const { words } = scanner;
  scanner.waitingFor = undefined;
  while (!scanner.waitingFor) {
    const word = words.next();
    if (word === undefined) return;
    scanner.typed = words.insertion?.typed;
    if (scanner.optionsEnd) scanOperand(scanner, word);
    else scanOpenWord(scanner, word);
  }
}

/** Reads a word where an option or an operand could start. */
function scanOpenWord(scanner: Scanner, typed: string): void {
  const { command } = scanner.visit;
  const word = command.expander ? command.expander.expand(scanner, typed) : typed;
  if (word === undefined || (command.syntax.rewrite && rewrite(scanner, word))) return;
  if (!hasOptionPrefix(word)) {
    scanOperand(scanner, word);
    return;
  }
  const exact = lookUp(command, word);
  if (command.settings.defaultCommand && yieldsToDefault(scanner, word)) handToDefault(scanner);
  else if (exact) scanName(scanner, exact, undefined);
  else if (word === "--") scanDashes(scanner);
  else scanMatch(scanner, word, matchCompound(command, word));
}

/** Returns whether other words now stand in the place of this one. */
function rewrite(scanner: Scanner, word: string): boolean {
  const { words, visit, firstWord } = scanner;
  const { command } = visit;
  const found = scanner.typed || scanner.lost ? undefined : command.syntax.rewrite?.(word, words.count - 1 - firstWord);
  if (!found) return false;
  if (!isTexts(found)) invalid("syntax.rewrite", "must return a list of words, or undefined");
  if (found.length === 1 && found[0] === word) return false;
  words.insert(found, { typed: { text: nameIn(command, word), options: 0 } });
  return true;
}

function scanDashes(scanner: Scanner): void {
  const { words, visit, parse } = scanner;
  const { command, operandCount } = visit;
  const { found } = parse.problems;
  const next = words.peek() ?? "";
  // pnpm passes on the `--` that npm needs before a script's options. The script itself may have words before it.
  const isFull = operandCount >= command.maxOperands && !command.rest && found.list.length === 0;
  if (words.count === 1 || isFull) {
    const isOption = (): unknown =>
      hasOptionPrefix(next) && (matchOption(command, next) ?? matchInDefault(command, next));
    found.lineTip = () => Boolean(isOption() || childNamed(command, next)) && command.messages.leadingDashesTip;
  }
  endOptions(scanner);
}

function endOptions(scanner: Scanner): void {
  const { visit } = scanner;
  scanner.optionsEnd = "dashes";
  if (visit.command.rest) visit.restFrom = Math.max(visit.operandCount, visit.command.requiredOperands);
}

function scanMatch(scanner: Scanner, word: string, match: Match | undefined): void {
  if (!match) {
    scanUnknown(scanner, word);
  } else if (match.ambiguous) {
    if (!scanner.lost) reportAmbiguousOption(scanner.parse.problems, scanner.typed?.text ?? word, match.matches);
  } else {
    const { matches, attached } = match;
    if (attached && word[1] !== "-" && !scanner.lost) warnOfOneDash(scanner.parse.problems, word, match);
    for (let index = 0; index < matches.length; index++) {
      scanName(scanner, matches[index] as NamedOption, index === matches.length - 1 ? attached : undefined);
    }
  }
}

function scanUnknown(scanner: Scanner, word: string): void {
  const { visit } = scanner;
  const { command } = visit;
  const { unknown } = command.syntax;
  const isOption = word[0] === "-" ? !isNegativeOperand(command, word) : withPlainDash(command, word);
  if (!isOption || unknown === "operand" || scanner.lost) scanOperand(scanner, word);
  else if (command.settings.defaultCommand) handToDefault(scanner);
  else if (unknown === "collect") collect(visit, word);
  else if (!scanVersionAbove(scanner, word)) reportUnknownOption(scanner, word);
}

/** As the last word, `--version` reaches the nearest command above that has one. */
function scanVersionAbove(scanner: Scanner, word: string): boolean {
  if (scanner.words.peek() !== undefined) return false;
  for (const owner of pathTo(scanner.visit.command).reverse()) {
    const named = lookUp(owner, word);
    if (!named || !isBuiltIn(named.option) || named.option === owner.help) continue;
    scanner.action ??= { named, owner, words: [] };
    return true;
  }
  return false;
}

function collect(last: Visit, word: string): void {
  for (const visit of pathTo(last)) visit.unknown.push(word);
}

function scanName(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { kind } = named.option;
  if (scanner.typed) scanner.typed.options++;
  if (named.former) scanner.parse.problems.warnOfRenaming(quote(named.name), presentName(named, scanner.visit.command));
  if (kind === KINDS.action) scanAction(scanner, named, attached);
  else if (scanner.lost) return;
  else if (kind.takes === "values") scanValues(scanner, named, attached);
  else if (kind === KINDS.custom) scanCustom(scanner, named, attached);
  else recordMention(scanner, named, attached);
}

/** Records a mention of a named option. That of a member goes to its group. */
function recordMention(scanner: Scanner, named: NamedOption, text: string | undefined, isFurther = false): Mention {
  const { visit, typed } = scanner;
  const mention = addMention(
    inputOf(visit, named.group ?? named.option),
    FROM_ARGS,
    named,
    text,
    ++scanner.optionCount,
  );
  mention.operandsBefore = visit.firstOperand + visit.operandCount;
  if (typed) mention.typed = typed;
  if (isFurther) mention.isFurther = true;
  scanner.words.insertion?.count?.("entries");
  return mention;
}

function scanValues(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { option } = named;
  let count = attached === undefined ? 0 : 1;
  if (count > 0) recordMention(scanner, named, attached);
  for (; count < option.maxWords && hasValueNext(scanner, option, count < option.minWords); count++) {
    recordMention(scanner, named, scanner.words.next(), count > 0);
  }
  if (count === 0 || count < option.minWords) recordMention(scanner, named, undefined, count > 0);
  if (count < option.minWords) scanMissingValue(scanner, named, count);
  else if (count === 0) scanner.bare = { named, count: scanner.words.count };
}

function hasValueNext(scanner: Scanner, option: RegisteredOption, needed: boolean): boolean {
  const word = option.isNeverTyped ? undefined : awaited(scanner, option, needed);
  const { command } = scanner.visit;
  if (word === undefined) return false;
  const isOption = looksLikeOption(command, word) || (!needed && hasTextAttached(command, word));
  if (isOption) return option.settings.dashValues ?? command.syntax.dashValues;
  return needed || !mayStartCommand(scanner) || commandsNamed(command, word).length !== 1;
}

/** Reports that an option got only `count` words, unless its value is going to be supplied later. */
function scanMissingValue({ parse, words, visit, typed }: Scanner, named: NamedOption, count: number): void {
  const { option } = named;
  const { command } = visit;
  const { problems } = parse;
  const { messages } = command;
  const next = (option.isNeverTyped ? undefined : words.peek()) ?? "--";
  // A generated secret may well start with a dash. That is one problem, and no unknown option beside it.
  const isItsValue = option.secret && next !== "--" && !lookUp(command, splitAtSeparator(command, next)[0]);
  const comesLater = count === 0 && willBeSupplied(parse, option, true);
  if (comesLater && (!isItsValue || matchOption(command, next))) return;
  if (isItsValue) words.next();
  const message = (): string =>
    messages.missingValue(typedName(problems, named.name, typed, messages), option.minWords);
  problems.report("missing-value", message, option, next !== "--" && count === 0 && attachTip(problems, named, next));
}

/** Peeks at the next word on behalf of an option. */
function awaited(scanner: Scanner, option: RegisteredOption, needed: boolean): string | undefined {
  const word = scanner.words.peek();
  if (word === undefined) scanner.awaiting = { option, needed };
  return word;
}

function scanCustom(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { option } = named;
  const mention = recordMention(scanner, named, undefined);
  const words: Words = {
    attached,
    peek: () => awaited(scanner, option, false),
    next: () => (awaited(scanner, option, true) === undefined ? undefined : scanner.words.next()),
  };
  try {
    mention.result = immediate(
      option.settings.consume?.(words),
      `option '${option.key}'`,
      "has an asynchronous consume",
    );
  } catch (error) {
    rejectUse(scanner.parse.problems, named, error, mention.typed);
  }
}

/** Help lets the scan go on to the deepest command. Any other action takes the rest of the words for itself. */
function scanAction(scanner: Scanner, named: NamedOption, attached: string | undefined): void {
  const { option } = named;
  const isInspected = scanner.parse.mode === "inspect";
  if (option === scanner.visit.command.help) {
    if (isInspected || !scanner.action) scanner.help = "option";
  } else if (!scanner.lost) {
    const { command } = scanner.visit;
    const owner = pathTo(command).find(({ inherited }) => inherited.has(option.settings)) ?? command;
    if (!scanner.help) scanner.action ??= { named, owner, attached, words: isInspected ? [] : scanner.words.takeAll() };
    // An action that offers candidates takes a word, as `--completion <shell>` does.
    const takesWord = (option.settings.complete ?? option.settings.suggest) && attached === undefined;
    if (takesWord && awaited(scanner, option, true) !== undefined) scanner.words.next();
  }
}

function scanOperand(scanner: Scanner, word: string): void {
  const { visit } = scanner;
  const { command } = visit;
  const mayBeCommand =
    !isAlone(command) && (mayStartCommand(scanner) || mayBeStandalone(scanner, word) || isHelpFirst(scanner, word));
  if ((mayBeCommand && scanCommand(scanner, word)) || scanner.lost) return;
  const { stopAtPositional } = command.syntax;
  const hasRoom =
    visit.operandCount < command.maxOperands || (command.rest && (scanner.optionsEnd || stopAtPositional));
  if (hasRoom) {
    const { operandsPerRecord } = command;
    if (operandsPerRecord && visit.operandCount % operandsPerRecord === 0) scanner.words.insertion?.count?.("entries");
    scanner.operands[visit.firstOperand + visit.operandCount++] = word;
    if (scanner.typed) scanner.parse.problems.noteRewrite(word, scanner.typed.text);
  } else if (command.settings.defaultCommand) {
    handToDefault(scanner);
    return;
  } else {
    scanSpare(scanner, word);
  }
  const isLast = stopAtPositional && (!hasRoom || visit.operandCount >= Number(stopAtPositional));
  if (isLast && !scanner.lost) scanner.optionsEnd ??= "operand";
}

/** A standalone command does not wait for the operands that its parent requires. */
function mayBeStandalone({ visit: { command }, optionsEnd, parse }: Scanner, word: string): boolean {
  const waits = command.requiredOperands > 0 && !command.syntax.commandFirst && !optionsEnd;
  const child = waits ? childNamed(command, word) : undefined;
  return Boolean(child?.definition.pending ? canWait(parse) : child?.settings.standalone);
}

/** Nor does `help` as the first operand, or `app help wipe` would run `wipe` on something called "help". */
function isHelpFirst({ visit, optionsEnd }: Scanner, word: string): boolean {
  const { command, operandCount } = visit;
  if (operandCount > 0 || optionsEnd || command.settings.onUnknownCommand) return false;
  return isHelpCommand(command, word) && needsCommand(command);
}

function spareWord({ typed, bare, words }: Scanner, word: string): SpareWord {
  return {
    text: typed?.text ?? word,
    number: words.count,
    after: bare?.count === words.count - 1 ? bare.named : undefined,
  };
}

function scanSpare(scanner: Scanner, word: string): void {
  const { visit } = scanner;
  const { command } = visit;
  const isDispatcher = command.settings.onUnknownCommand && scanner.optionsEnd !== "dashes";
  const isCommandDue = command.commandKeys.size > 0 ? mayStartCommand(scanner) : isDispatcher;
  if (command.syntax.unknown === "collect" && !(isCommandDue && needsCommand(command))) collect(visit, word);
  else if (isCommandDue) scanUnknownCommand(scanner, word, []);
  else visit.spare ??= spareWord(scanner, word);
}

/** Whether a program has only this one command, so that no word can name another. */
function isAlone({ depth, commandKeys }: Command): boolean {
  return depth === 0 && commandKeys.size === 0;
}

function mayStartCommand({ visit, optionsEnd, help, lost }: Scanner): boolean {
  const { command, operandCount } = visit;
  const { requiredOperands, depth } = command;
  if (isAlone(command) || depth >= MAX_COMMAND_DEPTH) return false;
  if (optionsEnd === "dashes" || lost === "for good") return false;
  if (isCommandFirst(command)) return operandCount === 0;
  if (optionsEnd) return operandCount === requiredOperands;
  return help !== undefined || operandCount >= requiredOperands;
}

/** The commands whose subcommands may come next: this one, and those that let siblings follow. */
function commandHolders(command: Command): Command[] {
  const holders = [command];
  for (let above = command.parent; above; above = above.parent) {
    if (above.syntax.repeatCommands) holders.push(above);
  }
  return holders;
}

function commandsNamed(command: Command, word: string): Command[] {
  for (const holder of commandHolders(command)) {
    const found = matchCommand(holder, word);
    if (found.length > 0) return found;
  }
  return [];
}

function scanCommand(scanner: Scanner, word: string): boolean {
  const { command } = scanner.visit;
  const found = commandsNamed(command, word);
  const [only] = found.length === 1 ? found : [];
  const isHelp = found.length === 0 && isHelpCommand(command, word);
  if (!only && !isHelp && scanner.help && command.commandKeys.size > 0)
    scanner.unknownTopic ??= spareWord(scanner, word);
  if (only) enter(scanner, only, false);
  else if (isHelp) scanner.help ??= "command";
  else if (found.length > 1) scanUnknownCommand(scanner, word, found);
  // After `help`, a word that names nothing is no reason to go into the default command.
  else return scanner.help === "command" && command.settings.defaultCommand !== undefined;
  // The word is read again once its command is loaded.
  if (scanner.waitingFor) scanner.words.step(-1);
  return true;
}

function scanUnknownCommand(scanner: Scanner, word: string, candidates: Command[]): void {
  const { visit, parse } = scanner;
  const { problems } = parse;
  if (visit.command.settings.onUnknownCommand && canWait(parse) && !scanner.help && !problems.found.operandsInDoubt) {
    visit.external = [word, scanner.words.takeAll()];
    return;
  }
  scanner.lost = problems.found.operandsInDoubt ? "for now" : "for good";
  problems.found.incomplete = true;
  if (!problems.found.operandsInDoubt) reportUnknownCommand(problems, spareWord(scanner, word), candidates);
}

function enter(scanner: Scanner, command: Command, implicit: boolean): void {
  if (command.definition.pending) {
    scanner.waitingFor = command;
    return;
  }
  const parent = pathTo(scanner.visit).find((visit) => visit.command === command.parent);
  const firstOperand = scanner.visit.firstOperand + scanner.visit.operandCount;
  scanner.visit = Object.assign(new Visit(command, parent), { implicit, firstOperand });
  scanner.firstWord = scanner.words.count;
  parent?.children.push(scanner.visit);
  scanner.visits.push(scanner.visit);
  scanner.lost = undefined;
  scanner.unknownTopic = undefined;
  if (scanner.optionsEnd === "dashes") endOptions(scanner);
  else scanner.optionsEnd = undefined;
  scanner.parse = turnTo(scanner.parse, command);
  const { deprecated } = command.settings;
  if (deprecated) scanner.parse.problems.warnOfDeprecation(quote(command.name), deprecated);
  if (!implicit) scanner.words.insertion?.count?.("commands");
}

/**
 * The names that this file has made give way to those that a default command declares: the `--cache` of `--no-cache`
 * always, and those of help and version if a value comes with them.
 */
function yieldsToDefault(scanner: Scanner, word: string): boolean {
  const { command } = scanner.visit;
  const { matches, attached } = matchOption(command, word) ?? {};
  const own = matches?.at(-1);
  const isGivenValue =
    own && isBuiltIn(own.option) && !scanner.help && (attached !== undefined || isValueNext(scanner));
  if (!own?.positive && !isGivenValue) return false;
  if (canWait(scanner.parse)) scanner.waitingFor = defaultsBelow(command).find(({ definition }) => definition.pending);
  if (scanner.waitingFor) return true;
  const rival = matchInDefault(command, word)?.matches.at(-1);
  if (!rival || own?.positive) return rival?.off === false;
  const { kind, maxWords, isNeverTyped } = rival.option;
  const takesNextWord = maxWords > 0 && !isNeverTyped;
  return kind.takes === "words" || (kind.takes === "values" && (attached !== undefined || takesNextWord));
}

/** Whether the next word is no option, and names no command here or in a default command. */
function isValueNext({ visit: { command }, words }: Scanner): boolean {
  const next = words.peek();
  if (next === undefined || looksLikeOption(command, next)) return false;
  return [command, ...defaultsBelow(command)].every((one) => !matchCommand(one, next)[0] && !isHelpCommand(one, next));
}

/** Has the default command read the word that its parent cannot use. */
function handToDefault(scanner: Scanner): void {
  scanner.words.step(-1);
  if (!scanner.waitingFor) enterDefault(scanner);
}

function enterDefault(scanner: Scanner): void {
  const { command } = scanner.visit;
  if (command.depth > MAX_COMMAND_DEPTH) invalid(`command '${command.name}'`, "is its own defaultCommand");
  enter(scanner, childOf(command, command.settings.defaultCommand as string), true);
}

// === Conversion ======================================================================================================
// From the text of an input to its items and its value, whichever source gave it.

function convert(parse: Parse, input: OptionInput): void {
  const { problems } = parse;
  const { option, origin, operands } = input;
  if (!origin || input.items || (operands && problems.found.operandsInDoubt)) return;
  const items = operands ? convertOperands(parse, input) : convertMentions(parse, input);
  const count = items.length;
  giveItems(input, items);
  if (!option.isPlain || (count > 1 && option.kind.shape === ONE)) checkItems(problems, input, count);
}

function convertOperands(parse: Parse, input: OptionInput): readonly unknown[] {
  const { option, operands = [] } = input;
  return option.type === TEXT ? operands : operands.map((text) => convertText(parse, input, undefined, text));
}

function convertMentions(parse: Parse, input: OptionInput): unknown[] {
  const { option, mentions = [] } = input;
  if (option.isPlain && input.origin === FROM_ARGS) {
    const first = mentions[0];
    if (first && mentions.length === 1) return [convertMention(parse, input, first)];
    return mentions.map((mention) => convertMention(parse, input, mention));
  }
  const { split, arity, merge } = option.settings;
  if (merge)
    replaceMentions(
      input,
      [...mentions].sort((a, b) => a.origin.rank - b.origin.rank),
    );
  const items: unknown[] = [];
  for (const mention of input.mentions ?? []) {
    const before = items.length;
    if (mention.parts || (split && mention.text !== undefined)) {
      for (const part of splitMention(parse.problems, input, mention))
        items.push(convertText(parse, input, mention, part));
    } else if (!arity || mention.text !== undefined || lacksValue(mention)) {
      items.push(convertMention(parse, input, mention));
    }
    mention.yields = items.length - before;
  }
  return items;
}

function convertMention(parse: Parse, input: OptionInput, mention: Mention): unknown {
  const { kind, settings } = input.option;
  if (mention.text !== undefined) return convertText(parse, input, mention, mention.text);
  if (kind.takes === "nothing") return !mention.named.off;
  if (kind === KINDS.custom) return mention.result;
  // The scanner has reported the missing value, or it is yet to be supplied.
  if (lacksValue(mention)) markFailed(input);
  return unshared(settings.implied);
}

function convertText(parse: Parse, input: OptionInput, mention: Mention | undefined, text: string): unknown {
  try {
    // Throwing is slow, so a flood of bad values is not looked at.
    return parse.problems.isFull ? undefined : readItem(input.option, text, mention, parse.host);
  } catch (error) {
    rejectText(
      parse.problems,
      input,
      error,
      mention,
      mention ? text : (parse.problems.found.typedOperands?.get(text) ?? text),
    );
    return undefined;
  }
}

function readItem(option: RegisteredOption, text: string, mention: Mention | undefined, host: Host): unknown {
  const { kind, key, type, keyType } = option;
  const origin = mention?.origin ?? FROM_ARGS;
  if (kind.takes === "nothing") {
    const isLevel = kind === KINDS.count && origin !== FROM_ARGS && /^\d+$/.test(text);
    return isLevel ? readInteger(text) : readBoolean(text) !== mention?.named.off;
  }
  if (kind.shape !== MAP) return readValue(key, type, text, origin, host);
  const { implied } = option.settings;
  const at = mention?.keyEnd ?? indexOrEnd(text, "=", 0);
  const lacksKey = at === 0 && mention?.keyEnd === undefined;
  if (lacksKey || (at === text.length && implied === undefined)) refuse((messages) => messages.notEntry);
  const entryKey = readValue(key, keyType, text.slice(0, at), origin, host);
  return [entryKey, at < text.length ? readValue(key, type, text.slice(at + 1), origin, host) : unshared(implied)];
}

function readValue(key: string, type: ValueType<unknown>, text: string, origin: Origin, host: Host): unknown {
  if (type === TEXT) return text;
  const value = type.parse(traitsOf(type)?.prepare?.(text, origin, host) ?? text);
  if (Number.isNaN(value)) refuse((messages) => messages.notNumber("42"));
  return isObject(value) ? immediate(value, `option '${key}'`, "has an asynchronous type") : value;
}

function splitMention(problems: Problems, input: OptionInput, mention: Mention): readonly string[] {
  const { parts, text = "", origin } = mention;
  const found = parts ?? splitParts(text, input.option.settings.split ?? "", origin.isWritten);
  if (!found && !problems.isFull) rejectText(problems, input, new Refusal(({ badQuotes }) => badQuotes), mention, text);
  return found ?? [];
}

/** Splits as CSV does: a quoted part stays whole, and `""` in it is a quote. Gives `undefined` for bad quotes. */
function splitParts(word: string, separator: string, dropsSpaces = false): string[] | undefined {
  if (word === "") return [];
  if (!dropsSpaces && !word.includes('"')) return word.split(separator);
  const parts: string[] = [];
  // Between two tabs that separate, there is an empty part.
  const isSpace = (one: string): boolean => one === " " || (/\s/.test(one) && !separator.includes(one));
  const quoted = /"((?:"")*|[\s\S]*?[^"](?:"")*)"(?!")/y;
  for (let from = 0; from <= word.length; from += separator.length) {
    while (dropsSpaces && from > 0 && isSpace(word.charAt(from))) from++;
    quoted.lastIndex = from;
    const inside = quoted.exec(word)?.[1];
    const end = indexOrEnd(word, separator, Math.max(from, quoted.lastIndex));
    const part = dropsSpaces && end < word.length ? word.slice(from, end).trimEnd() : word.slice(from, end);
    if (part[0] === '"' && from + part.length !== quoted.lastIndex) return undefined;
    parts.push(inside?.replaceAll('""', '"') ?? part);
    from = end;
  }
  return parts;
}

/** Warns of a deprecated option, and reports one that has too many items or too few. */
function checkItems(problems: Problems, input: OptionInput, count: number): void {
  const { option, operands } = input;
  const { messages, command } = problems;
  const { deprecated } = option.settings;
  if (deprecated) problems.warnOfDeprecation(subjectOf(problems, input), deprecated);
  if (input.failed) return;
  if (option.kind.shape === ONE) {
    if (count < 2 || !isAllowedOnce(command, input)) return;
    if (command.syntax.repeats === "warn") problems.warn(messages.repeated(subjectOf(problems, input)));
    else problems.report("repeated-option", messages.repeatedOption(subjectOf(problems, input)), option);
    return;
  }
  const { min = 0, max = Infinity, arity, split } = option.settings;
  // The member that was typed last may be in any number of records.
  const isLed = input.origin === FROM_ARGS && option.members && (option.members.ends[0] || leaderOf(option).required);
  const subject = (): string => (isLed ? countedMembers(option, messages) : subjectOf(problems, input));
  if (count > max) {
    problems.report("invalid-value", messages.tooManyValues(subject(), max, count), option);
  } else if (count < min && !problems.found.incomplete) {
    const code = operands ? "missing-argument" : "invalid-value";
    problems.report(code, messages.tooFewValues(subject(), min, count), option);
  } else if (arity && !split && !fitsArity(option, count)) {
    problems.report("missing-value", messages.missingValue(subjectOf(problems, input), option.minWords), option);
  }
}

/** The members whose number is that of a group's records: its leader, or else all its ends. */
function countedMembers(group: RegisteredOption, messages: AllMessages): string {
  const ends = group.members?.ends ?? [];
  return ends.length > 1 ? messages.together(quotedSeries(ends.map(titleOf), messages.and)) : quote(titleOf(group));
}

function isAllowedOnce({ syntax }: Command, { option, mayRepeat }: OptionInput): boolean {
  return option.kind.shape === ONE && !option.settings.negatable && !mayRepeat && syntax.repeats !== "last";
}

/** Whether so many words can be cut into occurrences of the option. */
function fitsArity({ minWords, maxWords }: RegisteredOption, count: number): boolean {
  return Math.max(Math.ceil(count / maxWords), Math.min(count, 1)) * minWords <= count;
}

function valuesOf(owner: InputSet): Record<string, unknown> {
  let values: Record<string, unknown> = {};
  for (const option of owner.set.options) {
    if (!option.listed) continue;
    // Assigning to this one key would set the prototype, unless it is a property already.
    if (option.key === "__proto__") values = { ...values, [option.key]: undefined };
    values[option.key] = settledValue(inputOf(owner, option));
  }
  return values;
}

function settledValue(input: OptionInput): unknown {
  const { option, items } = input;
  if (input.value === UNSETTLED) giveValue(input, items ? option.kind.shape.gather(items) : absentValue(option));
  return input.value;
}

function ownDefault({ settings, key }: RegisteredOption): unknown {
  if (settings.default === undefined) return undefined;
  return immediate(called(settings.default), `option '${key}'`, "has an asynchronous default");
}

/** The value of an option that no source gave, made from a default as the program wrote it. */
function absentValue(option: RegisteredOption, value = ownDefault(option)): unknown {
  const { settings, kind, members } = option;
  if (value === undefined && kind === KINDS.flag) return settings.negatable ? undefined : false;
  const items = kind.shape.spread(value);
  if (settings.keyType) return new Map((items as [unknown, unknown][]).map((entry) => withConvertedKey(option, entry)));
  if (!members) return unshared(kind.shape.gather(items));
  const copyOf = (record: object): object =>
    Object.fromEntries(Object.entries(record).map(([key, item]) => [key, unshared(item)]));
  return (items as object[]).map(copyOf);
}

function withConvertedKey({ key, keyType }: RegisteredOption, [name, value]: [unknown, unknown]): [unknown, unknown] {
  try {
    return [isText(name) ? readValue(key, keyType, name, FROM_ARGS, {}) : name, value];
  } catch (error) {
    return invalid(`option '${key}'`, `has the invalid key '${name}' in its default: ${reasonOf(error, ENGLISH)}`);
  }
}

/** A copy of a list or map, so that changing one result cannot change the next. */
function unshared(value: unknown): unknown {
  return Array.isArray(value) ? [...value] : value instanceof Map ? new Map(value) : value;
}

// === Enforcement =====================================================================================================
// Which source wins, what has to be there, and what may not be there together.

/** Fills the inputs from the operands and the environment. */
function gather({ parse, visits, operands }: Scanner): void {
  for (const visit of visits) if (visit.operandCount > 0) dealOperands(operands, visit);
  for (const hooks of HOOKS) hooks.completeLine?.(parse, visits);
  for (const visit of visits) readEnvironment(parse.host, visit);
  for (const visit of visits) displace(visit);
}

/** Fills the inputs from the other sources, converts and checks them, and throws any problems. */
function settle({ parse, visits }: Scanner): void {
  const { problems } = parse;
  for (const hooks of HOOKS) hooks.readSources?.(parse, visits);
  for (const visit of visits) {
    const own = turnTo(parse, visit.command);
    checkInputs(own, visit, isLifted(visit), isCommandFirst(visit.command) && hasSubcommand(visit));
    if (!problems.found.operandsInDoubt) checkOperands(own, visit);
  }
  problems.throwIfAny();
}

function readEnvironment(host: Host, owner: InputSet): void {
  for (const option of owner.set.options) {
    if (option.env === undefined || option.shares) continue;
    const input = inputOf(owner, option);
    const text = input.origin && !option.settings.merge ? undefined : (host.env ?? platform.process?.env)?.[option.env];
    if (isText(text) && text !== "") addMention(input, FROM_ENV, nameFor(option.env, option), text);
  }
}

function hasSubcommand({ children, external }: Visit): boolean {
  return children.length > 0 || external !== undefined;
}

/** Whether all that runs below a command is `standalone`, which lifts its demands. */
function isLifted({ children }: Visit): boolean {
  return children.length > 0 && children.every((child) => child.command.settings.standalone || isLifted(child));
}

/** The inputs of the plain keys among a rule's conditions. */
function inputsIn(owner: InputSet, rule: CompiledRule): OptionInput[] {
  return rule.conditions.filter(isText).map((key) => inputWithKey(owner, key));
}

/** Among exclusive keys, drops those that a stronger source, or under `lastWins` a later word, overrules. */
function displace(owner: InputSet): void {
  for (const rule of owner.set.rules) {
    const isByOrder = rule.form === "lastWins";
    if (!isByOrder && !isExclusive(rule)) continue;
    const rivals = inputsIn(owner, rule);
    // Only the command line has an order, though with `merge` other sources add to the mentions.
    const lastPosition = ({ mentions = [] }: OptionInput): number =>
      mentions.filter(({ origin }) => origin === FROM_ARGS).at(-1)?.position ?? 0;
    const strengthOf = (input: OptionInput): number => rankOf(input) + (isByOrder ? lastPosition(input) : 0);
    const strongest = Math.max(0, ...rivals.filter(isGiven).map(strengthOf));
    for (const input of rivals) {
      if (strengthOf(input) < strongest && (!isByOrder || isGiven(input))) reset(input);
      if (isByOrder) allowRepeats(input);
    }
  }
}

function checkInputs(parse: Parse, owner: InputSet, isFree = false, areOperandsFree = false): void {
  for (const option of owner.set.options) {
    const input = inputOf(owner, option);
    const isDue = option.required && option.listed && !isFree && !(areOperandsFree && option.positional);
    if (isDue && !input.origin && !input.failed) demand(parse, input);
    if (input.origin) (option.members ? convertRecords : convert)(parse, input);
  }
  if (!isFree) for (const rule of owner.set.rules) checkRule(parse.problems, owner, rule);
}

/** Deals with a required option that no source has given. */
function demand(parse: Parse, input: OptionInput): void {
  const { option } = input;
  if (!willBeSupplied(parse, option, false)) {
    markFailed(input);
    reportMissing(parse.problems, input);
  } else if (option.kind !== KINDS.flag) {
    // A value that is to come counts as given in rules. A flag may yet turn out to be off.
    addMention(input, FROM_LATER, nameFor(titleOf(option), option));
  }
}

function reportMissing(problems: Problems, input: OptionInput): void {
  const { option } = input;
  const [{ env }, { positional }] = [option, leaderOf(option)];
  if (problems.found.incomplete || (option.positional && problems.found.operandsInDoubt)) return;
  const { messages } = problems;
  const message = (positional ? messages.missingArgument : messages.missingOption)(subjectOf(problems, input));
  problems.report(positional ? "missing-argument" : "missing-option", message, option, env && messages.envTip(env));
}

function convertRecords(parse: Parse, group: OptionInput): void {
  const { problems } = parse;
  if (group.items || (group.operands && problems.found.operandsInDoubt)) return;
  const items: unknown[] = [];
  const starts: Spot[] = [];
  giveItems(group, items, starts);
  for (const record of recordsOf(group)) {
    if (problems.isFull) return;
    if (record.start) starts.push(record.start);
    if (record.end === "due") reportUnended(problems, group, record);
    readEnvironment(parse.host, record);
    displace(record);
    checkInputs(parse, record, record.end === "due");
    items.push(problems.found.list.length === 0 ? valuesOf(record) : undefined);
  }
  checkItems(problems, group, items.length);
}

function reportUnended(problems: Problems, group: OptionInput, { inputs }: InputSet): void {
  const { messages } = problems;
  const { positional, members } = group.option;
  markFailed(group);
  if (problems.found.incomplete || (positional && problems.found.operandsInDoubt)) return;
  const typed = inputs.filter(({ origin }) => origin).map((input) => subjectOf(problems, input));
  const ends = quotedSeries((members as Members).ends.map(titleOf), messages.or);
  problems.report("rule", messages.needsEnd(series(typed, messages.and), ends), group.option);
}

/** Reports an operand that there was no room for, or a missing subcommand. */
function checkOperands({ problems, mode }: Parse, visit: Visit): void {
  const { spare, command } = visit;
  if (spare !== undefined) {
    reportSpareOperand(problems, visit, spare);
  } else if (needsCommand(command) && !hasSubcommand(visit) && !problems.found.incomplete && mode !== "inspect") {
    reportMissingCommand(problems);
  }
}

function holds(owner: InputSet, condition: Condition): boolean {
  if (isText(condition)) return isGiven(inputWithKey(owner, condition));
  if ("not" in condition) return !holds(owner, condition.not);
  if ("allOf" in condition) return condition.allOf.every((part) => holds(owner, part));
  return condition.anyOf.some((part) => holds(owner, part));
}

function checkRule(problems: Problems, owner: InputSet, rule: CompiledRule): void {
  const isOperand = (key: string): boolean => optionWithKey(owner.set, key).positional;
  if (problems.found.incomplete || (problems.found.operandsInDoubt && rule.conditions.flatMap(keysIn).some(isOperand)))
    return;
  const fault = faultOf(problems, owner, rule);
  if (fault === undefined) return;
  problems.report("rule", rule.message ?? fault);
  problems.found.exitCode ??= rule.exitCode;
}

/** What is wrong, if the rule is broken. */
function faultOf(problems: Problems, owner: InputSet, rule: CompiledRule): string | undefined {
  const { messages } = problems;
  const { form, conditions, min, max } = rule;
  const held = conditions.filter((condition) => holds(owner, condition));
  const unmet = conditions.filter((condition) => !held.includes(condition));
  const nameOf = (key: string): string => subjectOf(problems, inputWithKey(owner, key));
  const all = (allOf: readonly Condition[]): string => phraseOf({ allOf }, nameOf, messages);
  const isTriggered = form === "when" ? held[0] === conditions[0] : form === "allOrNone" && held.length > 0;
  const [needed] = unmet;
  if (isTriggered && needed !== undefined) {
    const isBan = !isText(needed) && "not" in needed;
    return isBan ? messages.conflict(all([...held, needed.not])) : messages.requires(all(held), all(unmet));
  }
  if (held.length > max) return max === 1 ? messages.conflict(all(held)) : messages.allowsAtMost(max, all(conditions));
  if (held.length >= min) return undefined;
  if (max === 1) return messages.needsOne(phraseOf({ anyOf: conditions }, nameOf, messages));
  return messages.needsAtLeast(min, all(conditions));
}

/** The keys and values that a command's `defaults` gives for these values. */
function defaultsFor({ settings }: Command, values: Record<string, unknown>): [string, unknown][] {
  return Object.entries(immediate(settings.defaults?.(values), "defaults", "cannot be async") ?? {});
}

/** Has each command's `defaults` replace those of the options that no source gave, the deepest last. */
function applyDefaults({ visits }: Scanner): void {
  const owners = visits.filter((visit) => visit.command.settings.defaults && !isLifted(visit));
  for (const visit of owners.sort((a, b) => a.command.depth - b.command.depth)) {
    for (const [key, value] of defaultsFor(visit.command, valuesOf(visit))) {
      const input = inputWithKey(visit, key);
      const { option, origin, defaults } = input;
      if (value === undefined) continue;
      if (defaults === "too late") invalid("defaults", `cannot set '${key}', whose value is needed before`);
      if (!option.kind.settings["default"]?.(value)) invalid("defaults", `has an invalid '${key}'`);
      if (origin || defaults === "yields") continue;
      giveValue(input, absentValue(option, value));
      markDefaults(input, "given");
    }
  }
}

// === Results =========================================================================================================
// What a program sees of the inputs.

/** Only a subcommand's result has a name. */
type NamedResult = ParseResult & { readonly name: string };

class ParseResult implements Result {
  readonly #visit: Visit;
  readonly values: Result["values"];
  readonly subcommand: NamedResult | undefined;
  readonly subcommands: readonly NamedResult[];
  readonly unknown: string[];
  readonly warnings: string[];
  // These two are properties rather than methods, so that a result can be destructured.
  readonly sourceOf = (key: string): Source | undefined => sourceOf(inputWithKey(this.#visit, key));
  readonly occurrences = (): Occurrence[] => occurrencesIn(this.#visit);

  constructor(visit: Visit, warnings: string[]) {
    this.#visit = visit;
    if (visit.parent) Object.assign(this, { name: visit.command.name });
    this.values = visit.values ?? {};
    this.subcommands = visit.children.map((child) => new ParseResult(child, warnings) as NamedResult);
    this.subcommand = this.subcommands[0];
    this.unknown = visit.unknown;
    this.warnings = warnings;
  }

  static visitOf(result: object): Visit {
    return #visit in result ? result.#visit : invalid("the result", "does not come from a parse");
  }
}

function resultOf({ visits, parse }: Scanner): ParseResult {
  return new ParseResult(visits[0] as Visit, parse.problems.found.warnings);
}

function sourceOf({ origin, option, defaults }: OptionInput): Source | undefined {
  return origin?.source ?? (defaults === "given" || option.settings.default !== undefined ? "default" : undefined);
}

function occurrencesIn(visit: Visit): Occurrence[] {
  const all: (Occurrence & { readonly spot: Spot })[] = [];
  for (const option of visit.command.options.filter(({ listed }) => listed)) {
    const input = inputOf(visit, option);
    for (const [at, spot] of spotsOf(input).entries())
      if (spot) all.push({ key: option.key, value: input.items?.[at], spot });
  }
  all.sort(({ spot: a }, { spot: b }) => a.operandsBefore - b.operandsBefore || a.position - b.position);
  return all.map(({ key, value }) => ({ key, value }));
}

/** Where each item of an option stands on the command line; `undefined` for one from another source. */
function spotsOf({ starts, operands, firstOperand = 0, mentions = [] }: OptionInput): (Spot | undefined)[] {
  if (starts) return starts;
  if (operands) return operands.map((_, index) => ({ operandsBefore: firstOperand + index, position: Infinity }));
  return mentions.flatMap((mention) =>
    new Array(mention.yields ?? 1).fill(mention.origin === FROM_ARGS ? mention : undefined),
  );
}

// === Text layout =====================================================================================================
// Measuring in terminal cells, wrapping and tables.

const PLAIN_ASCII = /^[ -~]*$/;
// The wide and fullwidth blocks of Unicode's East Asian Width property, emoji apart.
const EAST_ASIAN =
  /^[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f265}\u{20000}-\u{3fffd}]/u;
// A line starts with no closing bracket, stop or repetition mark, and ends with no opening bracket.
const NO_BREAK_BEFORE =
  /^[\u3001\u3002\uff0c\uff0e\uff1a\uff1b\uff01\uff1f\uff09\u300d\u300f\u3011\u3009\u300b\u30fc\u3005,.:;!?)\]]/;
const NO_BREAK_AFTER = /^[\uff08\u300c\u300e\u3010\u3008\u300a([]/;
/** The least room that a table's last column needs beside the others. */
const MIN_TEXT_WIDTH = 24;

// Both are slow to set up, and plain ASCII needs neither.
let segmenter: Intl.Segmenter | undefined;
let widthPatterns: Readonly<Record<"emoji" | "none" | "visibleFormat", RegExp>> | undefined;

function graphemesOf(text: string): string[] {
  segmenter ??= new Intl.Segmenter();
  const all: string[] = [];
  // Node 20 copies its input for each segment, so that has to be short. The last two may be cut off in it.
  for (let at = 0; at < text.length; ) {
    const found = Array.from(segmenter.segment(text.slice(at, at + 256)), ({ segment }) => segment);
    const whole = at + 256 < text.length && found.length > 2 ? found.slice(0, -2) : found;
    all.push(...whole);
    at += whole.join("").length;
  }
  return all;
}

/** An emoji takes two cells, however many characters it has. All else adds up as it does for `wcwidth`. */
function widthOf(styled: string): number {
  const text = withoutStyles(styled);
  if (PLAIN_ASCII.test(text)) return text.length;
  widthPatterns ??= {
    emoji: unicodePattern(String.raw`\p{Emoji_Presentation}|\p{Emoji}[\ufe0f\p{Emoji_Modifier}]`),
    // With the Hangul vowels and finals, which join the syllable before them.
    none: unicodePattern(String.raw`[\p{Mn}\p{Me}\p{Cf}\p{Cc}\u1160-\u11ff\ud7b0-\ud7ff]`),
    // The soft hyphen, and the signs that stand above a number.
    visibleFormat: unicodePattern(String.raw`[\xad\u0600-\u0605\u06dd\u070f\u0890\u0891\u08e2\u{110bd}\u{110cd}]`),
  };
  const { emoji, none, visibleFormat } = widthPatterns;
  const cellsOf = (one: string): number =>
    none.test(one) && !visibleFormat.test(one) ? 0 : EAST_ASIAN.test(one) ? 2 : 1;
  const parts = emoji.test(text) ? graphemesOf(text) : [text];
  const widths = parts.flatMap((part) => (emoji.test(part) ? 2 : Array.from(part, cellsOf)));
  return widths.reduce((sum, width) => sum + width, 0);
}

/** Cuts a word where a line may break in it: around CJK characters, but never within a URL. */
function piecesOf(word: string): string[] {
  if (/^[\0-\u10ff]*$/.test(word)) return [word];
  const [text = "", url] = word.split(/([a-z]{2,12}:\/\/[\s\S]*)/);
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
  if (text.length <= columns && PLAIN_ASCII.test(text)) return [text.trimEnd()];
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

/** Text without the indentation that the source code around a template literal gave it. */
function dedented(text = ""): string {
  const [first = "", ...others] = text.split(/\r?\n/);
  const indents = others.filter((line) => line.trim()).map((line) => line.length - line.trimStart().length);
  const indent = indents.reduce((least, one) => Math.min(least, one), Infinity);
  // After text on the first line, a little indentation is meant, and so is any under a line that ends in a colon.
  const isMeant = first.trim() !== "" && (indent < 4 || first.endsWith(":")) && !/\n[ \t]+$/.test(text);
  if (isMeant || indents.length === 0) return text;
  return [first, ...others.map((line) => line.slice(indent))]
    .join("\n")
    .replace(/^\s*\n/, "")
    .trimEnd();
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
// The interface as plain data, which help and every other page render.

/** A command as JSON-ready data. Text that is not set is `""`. */
export interface CommandDescription {
  readonly name: string;
  /** The names from the root down to this command. */
  readonly path: readonly string[];
  readonly aliases: readonly string[];
  readonly version: string;
  readonly description: string;
  /** The one line that its parent lists. */
  readonly summary: string;
  /** The heading that its parent lists it under. */
  readonly commandSection?: string;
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
  /** The name of its built-in type, as in `Type`. A flag has `"boolean"`, and a count `"integer"`. */
  readonly typeName?: string;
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
  /** The choices of a map's keys. */
  readonly keyChoices: readonly string[];
  /** The bounds of its type, as text. With `isLength` they bound the length of the value. */
  readonly range: { readonly min: string; readonly max: string; readonly isLength: boolean };
  readonly env: string;
  readonly min: number;
  readonly max: number | null;
  /** A group's members. */
  readonly members: readonly OptionDescription[];
  /** The keys of the members that end a group's records, if it has `endsAt`. */
  readonly endsAt?: readonly string[];
  /** The rules that each of a group's records has to meet. */
  readonly rules: readonly Rule[];
}

/** Describes a command and all below it. */
function describeTree(command: Command): CommandDescription {
  command.definition.pending?.refuse(command);
  const commands = branchesOf(command).map(describeTree);
  return { ...describeCommand(command, commands, formatValue), version: called(command.settings.version ?? "") };
}

/** What a parent's help needs to know of a subcommand. */
type Listing = Pick<CommandDescription, "name" | "aliases" | "summary" | "commandSection" | "hidden" | "deprecated"> &
  Partial<Pick<CommandDescription, "options" | "rules">>;

function listingOf(name: string, { settings, summary }: Definition): Listing {
  const { aliases = [], description, section: commandSection = "", hidden = false, deprecated = false } = settings;
  return {
    name,
    aliases: [...aliases],
    summary: firstLine(summary ?? description),
    commandSection,
    hidden,
    deprecated,
  };
}

type Page<Below = Listing> = Omit<CommandDescription, "commands"> & { readonly commands: readonly Below[] };

/** Describes a command for its help, which lists the subcommands and shows the options of the default one. */
function describePage(command: Command): Page {
  const commands = Array.from(isRecursive(command) ? [] : command.definition.commands, ([key, entry]): Listing => {
    if (key === command.settings.defaultCommand) return describeCommand(childOf(command, key), [], displayValue);
    // An entry that tells its aliases needs no `Command`, which counts in a program of many commands.
    return listingOf(key, entry.aliases ? entry.definition() : childOf(command, key).definition);
  });
  return describeCommand(command, commands, displayValue);
}

function describeCommand<Below>(command: Command, commands: readonly Below[], format: Format): Page<Below> {
  const { settings } = command;
  return {
    ...listingOf(command.name, command.definition),
    path: pathTo(command).map(({ name }) => name),
    version: "",
    description: dedented(settings.description),
    usage: usageLines(command),
    header: dedented(settings.header),
    footer: dedented(settings.footer),
    examples: jsonCopy(settings.examples ?? []),
    exitCodes: { ...settings.exitCodes },
    options: command.options.map((option) => describeOption(command, option, format)),
    rules: jsonCopy(settings.rules ?? []),
    commands,
    commandRequired: needsCommand(command),
    defaultCommand: settings.defaultCommand ?? "",
    helpCommand: commands.length > 0 && isHelpCommand(command),
  };
}

function jsonCopy<T>(data: T): T {
  return JSON.parse(JSON.stringify(data));
}

function describeOption(command: Command, option: RegisteredOption, format: Format): OptionDescription {
  const { settings, kind, members, type } = option;
  const { names, max = Infinity } = settings;
  const { range = [], holds } = traitsOf(type) ?? {};
  const isOpen = (bound: unknown): boolean => !Number.isFinite(Number(bound ?? Infinity));
  const [least = "", most = ""] = range.map((bound) => (isOpen(bound) ? "" : attempt(() => format(type, bound))));
  return {
    key: option.key,
    kind: settings.kind,
    typeName: typeNameOf(option),
    names: [...names],
    offNames: offNamesIn(command, option),
    label: labelOf(option),
    synopsis: synopsisOf(command, option),
    description: descriptionOf(command, settings),
    section: settings.section ?? "",
    required: option.required,
    repeatable: kind.shape !== ONE,
    hidden: settings.hidden ?? false,
    secret: option.secret,
    deprecated: settings.deprecated ?? false,
    inherited: option.shares !== undefined,
    default: settings.defaultLabel ?? shownDefault(option, format),
    choices: option.secret ? [] : [...(option.type.choices ?? [])],
    keyChoices: [...(option.keyType.choices ?? [])],
    range: { min: least, max: most, isLength: holds === "text" },
    env: option.env ?? "",
    min: settings.min ?? 0,
    max: max === Infinity ? null : max,
    members: members?.options.map((member) => describeOption(command, member, format)) ?? [],
    ...(settings.endsAt !== undefined && { endsAt: endsOf(settings.endsAt) }),
    rules: jsonCopy(settings.rules ?? []),
  };
}

function typeNameOf({ kind, type }: RegisteredOption): string {
  if (kind.takes === "values" || kind.takes === "operands") return traitsOf(type)?.name ?? "";
  return kind === KINDS.flag ? "boolean" : kind === KINDS.count ? "integer" : "";
}

/** The options that this file offers are made before their command, and so before its language is known. */
const OWN_DESCRIPTIONS = new WeakMap<Option, Reason>();

function descriptionOf({ messages }: Command, option: Option): string {
  return OWN_DESCRIPTIONS.get(option)?.(messages) ?? dedented(option.description);
}

function shownDefault(option: RegisteredOption, format: Format): string {
  const { kind, settings, secret } = option;
  const isObvious = kind === KINDS.flag && !settings.default && !settings.negatable;
  if (secret || isObvious || isFunction(settings.default)) return "";
  const texts = textsOf(option, settings.keyType ? absentValue(option) : settings.default, format);
  return texts.map((text) => quotedIfBlank(text, 200)).join(", ");
}

/** A value's text, in quotes where it is empty or has whitespace at an end, which nobody could see otherwise. */
function quotedIfBlank(text: string, limit: number): string {
  return text === "" || text !== text.trim() ? `"${shortened(text, limit)}"` : shortened(text, limit);
}

/** The texts that stand for a value: one for each of its items. */
function textsOf({ kind, type, keyType }: RegisteredOption, value: unknown, format = displayValue): string[] {
  return kind.shape.spread(value).map((item) => {
    if (kind.shape !== MAP) return format(type, item);
    const [key, entry] = item as [unknown, unknown];
    return `${format(keyType, key)}=${format(type, entry)}`;
  });
}

/** `formatValue`, which is exact and the same on every machine, or `displayValue`, which is for a person at this one. */
type Format = (type: ValueType<unknown>, value: unknown) => string;

function displayValue(type: ValueType<unknown>, value: unknown): string {
  return withoutPasswords(traitsOf(type)?.display?.(value as never) ?? formatValue(type, value));
}

function formatValue(type: ValueType<unknown>, value: unknown): string {
  if (type.format) return type.format(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Set) return Array.from(value, (item) => formatValue(TEXT, item)).join(", ");
  if (value instanceof Map)
    return Array.from(value, (entry) => entry.map((one) => formatValue(TEXT, one)).join("=")).join(", ");
  const text = attempt(() => String(value));
  if (text !== undefined && !(isObject(value) && /\[object \w+\]/.test(text))) return text;
  const withItems = (_: string, part: unknown): unknown =>
    part instanceof Set || part instanceof Map ? [...part] : part;
  return attempt(() => JSON.stringify(value, withItems)) ?? "";
}

/** How an option is written: `-o, --out <file>`, or `[files]...`. */
function synopsisOf(command: Command, option: RegisteredOption): string {
  const { settings, kind, members, required } = option;
  const label = labelOf(option);
  if (members) return required ? `(${recordUsage(command, members)})...` : `[${recordUsage(command, members)}]...`;
  // Where an operand ends the options, a `--` after it would be passed on.
  if (kind === KINDS.rest && !command.syntax.stopAtPositional)
    return required ? `-- <${label}>...` : `[-- <${label}>...]`;
  if (option.positional) return (required ? `<${label}>` : `[${label}]`) + (option.kind.shape === ONE ? "" : "...");
  const { names } = settings;
  return withOffNames(command, option, names).join(", ") + placeholderOf(command, option, names.at(-1) ?? "");
}

/** A record's members in an order that reads as it looks: what starts a record comes first, and what ends one last. */
function recordUsage(command: Command, { options, ends }: Members): string {
  const visible = options.filter(({ settings }) => !settings.hidden);
  // An operand that comes before a required one is needed as much, and has to stay before it.
  const isNeeded: OptionTest = (member) =>
    member.required || (member.positional && options.slice(member.index).some((one) => one.positional && one.required));
  const rank = (member: RegisteredOption): number =>
    member.kind.shape !== ONE ? 3 : isNeeded(member) ? 0 : member.positional ? 1 : 2;
  const others = visible.filter((member) => !ends.includes(member));
  if (ends.length === 0) others.sort((a, b) => rank(a) - rank(b));
  const last = visible.filter((member) => ends.includes(member)).map((end) => usagePart(command, end, true));
  const parts = others.map((member) => usagePart(command, member));
  return [...parts, ...(last.length > 1 ? [`(${last.join(" | ")})`] : last)].join(" ");
}

/** Some of an option's names, and those that turn it off: `--[no-]color`, or `--color` and `--plain`. */
function withOffNames(command: Command, option: RegisteredOption, names: readonly string[]): string[] {
  const { negatable } = option.settings;
  if (negatable !== true) return [...names, ...(negatable || [])];
  const offNames = offNamesIn(command, option);
  return names.map((name) => eitherWay(offNames.includes(unnegated(name)) ? unnegated(name) : name));
}

/** What follows an option's name: ` <file>`, `[=<when>]`, ` <x> <x>` and so on. */
function placeholderOf({ messages, syntax }: Command, option: RegisteredOption, name: string): string {
  const { settings, kind, minWords, maxWords } = option;
  const label = labelOf(option);
  if (kind.takes === "words") return ` <${label}>...`;
  if (kind.takes === "nothing") return kind === KINDS.action && settings.label ? ` <${label}>` : "";
  let word = `<${label}>`;
  if (kind.shape === MAP && !label.includes("=")) {
    word = `<${messages.keyLabel}>${settings.implied === undefined ? `=${word}` : `[=${word}]`}`;
  }
  if (settings.split) word += `[${settings.split}...]`;
  const isJoined = settings.joined && !name.startsWith("--");
  if (option.isNeverTyped) return "";
  if (maxWords === 0) return `[${isJoined ? "" : (syntax.separators[0] ?? "")}${word}]`;
  const optional = maxWords === minWords ? "" : ` [${word}${maxWords > minWords + 1 ? "..." : ""}]`;
  return (` ${word}`.repeat(minWords) + optional).slice(isJoined && minWords > 0 ? 1 : 0);
}

/** An option as the usage line shows it: under one name, and in brackets if it may be left out. */
function usagePart(command: Command, option: RegisteredOption, isNeeded = option.required): string {
  const name = preferredName(option.settings.names);
  if (name === undefined) return synopsisOf(command, { ...option, required: isNeeded });
  const isDetailed = command.hasDetailedUsage;
  const names = isDetailed ? withOffNames(command, option, [name]) : [name];
  const part = names.join(" | ") + placeholderOf(command, option, name);
  const whole = !isNeeded ? `[${part}]` : names.length > 1 ? `(${part})` : part;
  return isDetailed && option.kind.shape !== ONE && !whole.endsWith("...") ? `${whole}...` : whole;
}

/** The words that lead to a command, with the operands that its ancestors need, and perhaps their options. */
function invocationOf(command: Command, showsOptions = false): string {
  const { parent, settings, name } = command;
  if (!parent) return name;
  const isDue = showsOptions && !settings.standalone;
  const skipsOperands = isCommandFirst(parent) || settings.standalone;
  const operands = skipsOperands ? [] : parent.positionals.filter((option) => option.required);
  const parts = [...(isDue ? demandsOf(parent) : []), ...operands.map((option) => usagePart(parent, option))];
  return [invocationOf(parent, isDue), ...parts, name].join(" ");
}

/** The options that have to be typed before the name of a subcommand, since they can come from nowhere else. */
function demandsOf(parent: Command): string[] {
  const isTypedHere: OptionTest = ({ settings, positional, hidden, env }) =>
    !(positional || hidden || env || settings.inherited || HOOKS.some((hooks) => hooks.isAskedFor?.(settings)));
  const choices = usageChoices(parent).filter(({ anyOf }) =>
    keysIn({ anyOf }).every((key) => isTypedHere(optionWithKey(parent, key))),
  );
  const options = parent.options.filter((option) => option.required && isTypedHere(option));
  return [...choices.map(({ text }) => text), ...options.map((option) => usagePart(parent, option))];
}

function usageLines(command: Command): string[] {
  const { usage = usageOf(command) } = command.settings;
  return isText(usage) ? usage.split("\n") : [...usage];
}

function usageOf(command: Command): string[] {
  const { messages, rest, commandKeys } = command;
  const choices = usageChoices(command);
  const choiceWith = ({ key, listed }: RegisteredOption): UsageChoice | undefined =>
    choices.find(({ anyOf }) => listed && keysIn({ anyOf }).includes(key));
  const visible = command.options.filter((option) => !option.settings.hidden);
  const named = visible.filter((option) => !option.positional && !choiceWith(option));
  const optional = named.filter(({ required }) => !required).map((option) => usagePart(command, option));
  const start = [
    invocationOf(command, true),
    ...(command.hasDetailedUsage ? optional : [optional.length > 0 && `[${messages.optionsLabel}]`]),
    ...choices.filter(({ firstOperand }) => !firstOperand).map(({ text }) => text),
    ...named.filter(({ required }) => required).map((option) => usagePart(command, option)),
  ];
  const operandPart = (option: RegisteredOption): string | false => {
    const choice = choiceWith(option);
    if (choice) return choice.firstOperand === option && choice.text;
    return !option.settings.hidden && usagePart(command, option);
  };
  const operands = command.positionals.map(operandPart).filter(Boolean);
  const end = rest !== undefined && operandPart(rest);
  const line = (...words: (string | false)[]): string => [...start, ...words].filter(Boolean).join(" ");
  const [needed, possible] = [`<${messages.commandLabel}>`, `[${messages.commandLabel}]`];
  if (isCommandFirst(command) && operands.length > 0) return [line(...operands, end), line(needed)];
  return [line(...operands, commandKeys.size > 0 && (needsCommand(command) ? needed : possible), end)];
}

/** An `exactlyOne` as the usage line shows it. With operands, it stands in the place of those. */
interface UsageChoice {
  readonly anyOf: readonly Condition[];
  readonly text: string;
  readonly firstOperand: RegisteredOption | undefined;
}

/** The choices that can be shown so that a line which follows them gives each operand to the right key. */
function usageChoices(command: Command): UsageChoice[] {
  const { rules, positionals, rest, syntax } = command;
  const order = rest ? [...positionals, rest] : positionals;
  const operandsIn = (condition: Condition): RegisteredOption[] =>
    keysIn(condition).flatMap((key) => order.filter((option) => option.key === key));
  const all = rules.filter(({ form }) => form === "exactlyOne").map(({ conditions }) => conditions);
  const [holder, otherHolder] = all.flat().filter((condition) => operandsIn(condition).length > 0);
  const chosen = holder === undefined ? [] : operandsIn(holder);
  const start = order.indexOf(chosen[0] as RegisteredOption);
  // One alternative holds them, side by side and in order. No other operand may come or go, and so shift them.
  const isOneRun = otherHolder === undefined && chosen.every((option, index) => order[start + index] === option);
  const isPlain = isText(holder) || (holder !== undefined && "allOf" in holder && isTexts(holder.allOf));
  const isFixed: OptionTest = (option) => chosen.includes(option) || option.minWords === option.maxWords;
  // Where an operand ends the options, none can follow one.
  const mayFollow = !syntax.stopAtPositional || (start === 0 && isText(holder));
  const canShowOperands = isOneRun && isPlain && mayFollow && positionals.every(isFixed);
  return all
    .map((anyOf) => ({ anyOf, text: conditionUsage(command, { anyOf }), firstOperand: operandsIn({ anyOf })[0] }))
    .filter(({ firstOperand }) => !firstOperand || canShowOperands);
}

/** What has to be typed for a condition to hold: `(--json | --out <file> --force)`. */
function conditionUsage(command: Command, condition: Condition): string {
  if (isText(condition)) {
    const option = optionWithKey(command, condition);
    return option.settings.hidden ? "" : usagePart(command, option, true);
  }
  if ("not" in condition) return "";
  const conditions = "allOf" in condition ? condition.allOf : condition.anyOf;
  const parts = conditions.map((part) => conditionUsage(command, part)).filter(Boolean);
  return "allOf" in condition || parts.length < 2 ? parts.join(" ") : `(${parts.join(" | ")})`;
}

// === Rule notes ======================================================================================================
// What help and the pages say of the rules in a description.

/** Each rule is told once: as notes on the rows of its options if it is short, and else as a sentence. */
interface RuleTexts {
  readonly notes: Map<OptionDescription, string[]>;
  readonly sentences: string[];
}

type Phrase = (condition: Condition) => string;

function explainRules(command: Pick<Page, "options" | "rules" | "usage">, messages: AllMessages): RuleTexts {
  const notes: RuleTexts["notes"] = new Map();
  const sentences: string[] = [];
  const tell = (rules: readonly CompiledRule[], options: readonly OptionDescription[], frame: Style): void => {
    // A listed option comes before an inherited or built-in one that has its key.
    const byKey = new Map([...options].reverse().map((option) => [option.key, option]));
    const optionOf = (key: string): OptionDescription => byKey.get(key) as OptionDescription;
    const nameOf = (key: string): string => describedName(optionOf(key));
    const phrase = (condition: Condition): string => phraseOf(condition, nameOf, messages);
    for (const rule of rules) {
      const told = withoutHidden(rule, (key) => !optionOf(key).hidden);
      if (!told || (options === command.options && isInUsage(told, nameOf, command.usage))) continue;
      const found = ruleNotes(told, phrase, messages);
      for (const [key, note] of found) notes.set(optionOf(key), [...(notes.get(optionOf(key)) ?? []), note]);
      if (found.length === 0) sentences.push(...ruleSentences(told, phrase, messages).map((one) => frame(one)));
    }
  };
  tell(command.rules.map(compileRule), command.options, String);
  const tellOfGroups = (options: readonly OptionDescription[]): void => {
    for (const group of options.filter(({ hidden }) => !hidden)) {
      const { rules, members, endsAt } = group;
      // Without `endsAt`, alternatives may stand together on a line, since each starts a record.
      const limits = rules.map(compileRule).filter((rule) => endsAt || !listsAlternatives(rule, members));
      tell(limits, members, messages.perRecord);
      sentences.push(...endSentence(group, messages));
      tellOfGroups(members);
    }
  };
  tellOfGroups(command.options);
  return { notes, sentences };
}

/** Whether a usage line shows the choice of an `exactlyOne`: it has the alternatives, with `|` between them. */
function isInUsage({ form, conditions }: CompiledRule, nameOf: NameOf, usage: readonly string[]): boolean {
  if (form !== "exactlyOne") return false;
  const namesIn = (condition: Condition): string[] => keysIn(condition).map((key) => nameOf(key).replace(/[<>]/g, ""));
  const has = (text: string, name: string): boolean =>
    text.split(name).some((after, index) => index > 0 && !/^[\w-]/.test(after));
  // With its rivals hidden, one alternative is left, which only has to stand outside brackets.
  const isDemanded = (name: string): boolean => usage.some((line) => has(line, name) && !line.includes(` [${name}`));
  if (conditions.length === 1) return conditions.flatMap(namesIn).every(isDemanded);

  return usage.flatMap(choicesInUsage).some((alternatives) => {
    const places = conditions.map((one) =>
      alternatives.findIndex((text) => namesIn(one).every((name) => has(text, name))),
    );
    return !places.includes(-1) && new Set(places).size === places.length;
  });
}

/** The texts that `|` joins: within each pair of brackets, from the inside out, and in the line as a whole. */
function choicesInUsage(line: string): string[][] {
  const [inner] = /[([{<][^()[\]{}<>]*[)\]}>]/.exec(line) ?? [];
  if (!inner) return [line.split("|")];
  const alternatives = inner.slice(1, -1).split("|");
  return [alternatives, ...choicesInUsage(line.replace(inner, () => ` ${alternatives.join(" ")} `))];
}

/** What can be told of a rule without naming a hidden option, if anything. */
function withoutHidden(rule: CompiledRule, isShown: (key: string) => boolean): CompiledRule | undefined {
  const conditions = rule.conditions.filter((condition) => keysIn(condition).every(isShown));
  const isLeft = conditions.length > 1 || (conditions.length > 0 && rule.min > 0);
  return isLeft && conditions.length >= rule.min ? { ...rule, conditions } : undefined;
}

function endSentence({ members, endsAt = [] }: OptionDescription, messages: AllMessages): string[] {
  const namesOf = (areEnds: boolean): string[] =>
    members.filter(({ key, hidden }) => !hidden && endsAt.includes(key) === areEnds).map(describedName);
  const [others, ends] = [series(namesOf(false), messages.and), series(namesOf(true), messages.or)];
  return others && ends ? [messages.needsEnd(others, ends)] : [];
}

function describedName(option: OptionDescription): string {
  const { names, label } = shownLeaderOf(option);
  return preferredName(names) ?? `<${label}>`;
}

/** What stands for an option in help. A group needs a member that has a row, and prefers the first end. */
function shownLeaderOf(option: OptionDescription): OptionDescription {
  const visible = option.members.filter(({ hidden }) => !hidden);
  const firstEnd = visible.filter(({ key }) => option.endsAt?.includes(key)).slice(0, 1);
  const member = leaderAmong(visible, firstEnd, ({ required, members }) => required && members.length === 0);
  return member ? shownLeaderOf(member) : option;
}

/** A note for each key of a rule that is short enough to be told that way; else none. */
function ruleNotes(rule: CompiledRule, phrase: Phrase, messages: AllMessages): [string, string][] {
  const { form, conditions } = rule;
  const [trigger, needed] = conditions;
  if (form === "when") {
    if (!isText(trigger) || needed === undefined) return [];
    const isBan = !isText(needed) && "not" in needed;
    return [[trigger, isBan ? messages.conflictNote(phrase(needed.not)) : messages.requiresNote(phrase(needed))]];
  }
  const note = {
    atMostOne: (others: string[]) => messages.conflictNote(phrase({ anyOf: others })),
    allOrNone: (others: string[]) => messages.requiresNote(phrase({ allOf: others })),
    lastWins: (others: string[]) => messages.overridesNote(phrase({ allOf: others })),
  }[form];
  if (!note || !isTexts(conditions) || conditions.length > 3) return [];
  return conditions.map((key) => [key, note(conditions.filter((other) => other !== key))]);
}

function ruleSentences(rule: CompiledRule, phrase: Phrase, messages: AllMessages): string[] {
  const { form, conditions, min, max } = rule;
  const all = phrase({ allOf: conditions });
  if (form === "when") return [messages.requires(...(conditions.map(phrase) as [string, string]))];
  if (form === "allOrNone" || form === "lastWins") return [messages[form](all)];
  if (min === 1 && max === 1) return [messages.needsOne(phrase({ anyOf: conditions }))];
  return [
    min > 0 && messages.needsAtLeast(min, all),
    max < conditions.length && messages.allowsAtMost(max, all),
  ].filter(isText);
}

// === Outline =========================================================================================================
// A description as sections of rows and text, with no layout yet.

/** A section of a page before it is laid out. */
interface Block {
  readonly id: string;
  readonly title: string;
  readonly text?: string;
  readonly usage?: readonly string[];
  readonly rows?: readonly BlockRow[];
  readonly items?: readonly string[];
  readonly examples?: readonly Example[];
}

type BlockRow = readonly [term: string, description: string, notes: string];

/** The sections of a command's page, in order, without the empty ones. */
function outlineOf(command: Page, messages: AllMessages): Block[] {
  const description = [command.description, notesText([deprecationNote(command, messages)])].filter(Boolean).join(" ");
  const exitCodes = Object.entries(command.exitCodes).map(([code, text]): BlockRow => [code, text, ""]);
  const rules = explainRules(command, messages);
  const blocks: Block[] = [
    { id: "header", title: "", text: command.header },
    { id: "description", title: "", text: description },
    { id: "usage", title: messages.usage, usage: command.usage },
    ...commandBlocks(command, messages),
    ...optionBlocks(command.options, rules, messages),
    ...defaultCommandBlocks(command, messages),
    { id: "rules", title: messages.rules, items: rules.sentences },
    { id: "examples", title: messages.examples, examples: command.examples },
    { id: "exitCodes", title: messages.exitCodes, rows: exitCodes },
    { id: "footer", title: "", text: command.footer },
  ];
  return blocks.filter(
    ({ text, usage, rows, items, examples }) => (text ?? usage ?? rows ?? items ?? examples)?.length,
  );
}

function notesText(notes: readonly (string | false)[]): string {
  const text = notes.filter(Boolean).join("; ");
  return text && `(${text})`;
}

function deprecationNote({ deprecated }: { deprecated: boolean | string }, messages: AllMessages): string {
  return deprecated ? messages.deprecatedNote(adviceOf(deprecated)) : "";
}

/** Rows under their headings, which keep the order of their first use. */
class Headings extends Map<string, Block & { readonly rows: BlockRow[] }> {
  add(id: string, title: string, ...rows: BlockRow[]): void {
    if (this.has(id)) this.get(id)?.rows.push(...rows);
    else this.set(id, { id, title, rows });
  }
}

function commandBlocks(parent: Page, messages: AllMessages): Block[] {
  const headings = new Headings();
  for (const command of parent.commands.filter(({ hidden }) => !hidden)) {
    const { name, aliases, summary, commandSection: section } = command;
    const notes = notesText([
      name === parent.defaultCommand && messages.defaultCommandNote,
      aliases.length > 0 && messages.aliasesNote(aliases.join(", ")),
      deprecationNote(command, messages),
    ]);
    const title = section || messages.commands;
    headings.add(title === messages.commands ? "commands" : `commands:${title}`, title, [name, summary, notes]);
  }
  const helpRow: BlockRow = [`help [${messages.commandLabel}]`, messages.helpCommand, ""];
  if (parent.helpCommand) headings.add("commands", messages.commands, helpRow);
  return [...headings.values()];
}

/** What the default command accepts and its parent does not, since that can be typed with no command's name. */
function defaultCommandBlocks(parent: Page, messages: AllMessages): Block[] {
  const command = parent.commands.find(({ name, hidden }) => name === parent.defaultCommand && !hidden);
  if (!command?.options) return [];
  const taken = new Set(parent.options.flatMap(({ names }) => names));
  const own = command.options.filter(({ names, inherited }) => !inherited && !names.some((name) => taken.has(name)));
  const rules = explainRules({ options: command.options, rules: command.rules ?? [], usage: [] }, messages);
  const rows = optionBlocks(own, rules, messages).flatMap((block) => block.rows ?? []);
  return [{ id: "defaultOptions", title: messages.defaultOptions(command.name), rows }];
}

/** Operands first, then the options under each heading in the order of its first use. */
function optionBlocks(options: readonly OptionDescription[], rules: RuleTexts, messages: AllMessages): Block[] {
  const headings = new Headings();
  headings.add("arguments", messages.arguments);
  for (const nest of options.flatMap((option) => visibleNests([option]))) {
    const builtIn = nest[0].names.length === 0 ? (["arguments"] as const) : (["options", "globalOptions"] as const);
    const usual = nest.some(({ inherited }) => inherited) ? "globalOptions" : builtIn[0];
    const title = nest.find(({ section }) => section)?.section ?? messages[usual];
    const id = [usual, ...builtIn].find((one) => messages[one as typeof usual] === title) ?? `section:${title}`;
    headings.add(id, title, optionRow(nest, rules, messages));
  }
  return [...headings.values()].sort((a, b) => Number(a.id === "globalOptions") - Number(b.id === "globalOptions"));
}

/** An option, and then its groups from the innermost. */
type Nest = readonly [OptionDescription, ...OptionDescription[]];

function visibleNests(nest: Nest): Nest[] {
  const [{ hidden, members }] = nest;
  return hidden ? [] : members.length > 0 ? members.flatMap((member) => visibleNests([member, ...nest])) : [nest];
}

function optionRow(nest: Nest, rules: RuleTexts, messages: AllMessages): BlockRow {
  const [option] = nest;
  const isNamed = option.names.length > 0;
  const range = rangeText(option.range.min, option.range.max, messages);
  // A group's bounds are told once, on the row of the member that stands for it.
  const counts = nest.map((one) => shownLeaderOf(one) === option && countNote(one, messages)).filter(Boolean);
  const notes = notesText([
    isNamed && nest.every(({ required }) => required) && messages.requiredNote,
    option.keyChoices.length > 0 && messages.keysNote(option.keyChoices.join(", ")),
    option.choices.length > 0 && messages.choicesNote(option.choices.join(", ")),
    range && option.range.isLength ? messages.lengthNote(range) : range,
    option.default !== "" && messages.defaultNote(defaultAsShown(option)),
    option.env !== "" && messages.envNote(option.env),
    ...counts,
    counts.length === 0 && (nest.length > 1 || (isNamed && option.repeatable)) && messages.repeatableNote,
    ...new Set(nest.flatMap((one) => rules.notes.get(one) ?? [])),
    deprecationNote(nest.find(({ deprecated }) => deprecated) ?? option, messages),
  ]);
  return [option.synopsis, nest.find(({ description }) => description)?.description ?? "", notes];
}

/** A negatable `--no-dns` is shown as `--[no-]dns`, so its default is told of `--dns`. */
function defaultAsShown({ names, synopsis, default: text }: OptionDescription): string {
  const name = preferredName(names) ?? "";
  const isTurnedRound = synopsis.split(", ").includes(eitherWay(unnegated(name)));
  if (isTurnedRound && /^(true|false)$/.test(text)) return String(text === "false");
  // The pages are made from `describe()`, which is exact.
  return text.split(", ").map(withoutPasswords).join(", ");
}

function rangeText(min: string, max: string, messages: AllMessages): string {
  if (min && max) return min === max ? min : messages.between(min, max);
  return min ? messages.atLeast(min) : max && messages.atMost(max);
}

function countNote({ min, max }: OptionDescription, messages: AllMessages): string {
  // That there has to be one is what "required" says.
  const range = rangeText(min > 1 || (min && max) ? String(min) : "", String(max ?? ""), messages);
  return range && messages.countNote(range);
}

/** Rewrites the placeholders of a term or usage line one way, and what is typed as it stands another. */
function markUp(term: string, literal: Style, placeholder: Style, punctuation: Style): string {
  if (/^[\w-]+$/.test(term)) return literal(term);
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

interface Screen {
  readonly columns: number;
  readonly color: boolean;
  readonly theme: Theme;
}

function screenOf({ theme }: Command, host: Host, name: StreamName): Screen {
  const stream = host[name] ? undefined : streamOf(name);
  const widths = [
    host.columns,
    Number(readSetting(host, "COLUMNS")),
    stream?.isTTY && Math.min(stream.columns ?? 0, 100),
  ];
  const columns = Number(widths.find((width) => Number(width) >= 1) ?? 80);
  const color = host.color ?? wantsColor(host, Boolean(stream?.isTTY));
  if (color) return { columns, color, theme };
  return { columns, color, theme: Object.fromEntries(Object.keys(theme).map((key) => [key, unstyled])) as Theme };
}

function wantsColor(host: Host, isTerminal: boolean): boolean {
  // Deno tells of NO_COLOR even where the environment may not be read.
  if (readSetting(host, "NO_COLOR") || (!host.env && platform.Deno?.noColor)) return false;
  const force = readSetting(host, "FORCE_COLOR");
  if (force !== undefined) return force !== "0" && force !== "false";
  if ((readSetting(host, "CLICOLOR_FORCE") || "0") !== "0") return true;
  if (readSetting(host, "CLICOLOR") === "0" || readSetting(host, "NODE_DISABLE_COLORS")) return false;
  return isTerminal && readSetting(host, "TERM") !== "dumb";
}

/** Leaves colour codes and links, but nothing else that could steer a terminal. */
function escapeUnstyled(text: string): string {
  const parts = text.split(new RegExp(`(${STYLE_CODES.source})`));
  return parts.map((part, index) => (index % 2 ? part : escapeLines(part))).join("");
}

function renderHelp(command: Command, host: Host): string {
  command.definition.pending?.refuse(command);
  const screen = screenOf(command, host, "stdout");
  const blocks = outlineOf(describePage(command), command.messages);
  const aligned = blocks.filter(({ id }) => id !== "exitCodes");
  const offset = textOffset(aligned, screen.columns);
  const own = blocks.map((block) => ({ id: block.id, title: block.title, body: renderBlock(block, offset, screen) }));
  const bodies = new Set(own.map(({ body }) => body));
  const sections = (command.settings.sections?.(own) ?? own).map(({ id, title, body }) => {
    const text = bodies.has(body) ? body : wrapText(body, screen.columns - (title ? 2 : 0));
    if (!title) return text;
    const heading = screen.theme.heading(`${title}:`);
    return id === "usage" ? hanging(`${heading} `, text) : `${heading}\n${indented(text, 2)}`;
  });
  const page = `${sections.map((section) => escapeUnstyled(section.trimEnd())).join("\n\n")}\n`;
  return screen.color ? page : withoutStyles(page);
}

/** A section's body, without the indentation that its title brings. */
function renderBlock(block: Block, offset: number | undefined, screen: Screen): string {
  const { id, title, text = "", usage, rows, items, examples } = block;
  const { columns, theme } = screen;
  if (usage) return renderUsage(usage, title, screen);
  if (rows) return renderRows(rows, id === "exitCodes" ? textOffset([block], columns) : offset, screen);
  if (items) return items.map((item) => hanging("- ", wrapText(item, columns - 4))).join("\n");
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
    const glued = line.replace(/ (?<=[-+/][^\s)]* )(?=<)| (?=\|)/g, "\u00a0");
    const [first = "", ...rest] = wrapLine(glued, room);
    return rest.length > 0 ? [first, ...wrapLine(`  ${rest.join(" ")}`, room)] : [first];
  });
  return markUp(wrapped.join("\n").replaceAll("\u00a0", " "), theme.literal, theme.placeholder, unstyled);
}

/** Long names line up with each other, whether or not a short name comes first. */
function alignedTerms(rows: readonly BlockRow[]): string[] {
  const hasShort = rows.some(([term]) => /^-[^-], --/.test(term));
  return rows.map(([term]) => (hasShort && term.startsWith("--") ? `    ${term}` : term));
}

/** The column that the descriptions of these sections share. A term that would push it too far gets its own line. */
function textOffset(blocks: readonly Block[], columns: number): number | undefined {
  const room = columns - 2;
  const widths = blocks.flatMap((block) => alignedTerms(block.rows ?? []).map(widthOf));
  const fitting = widths.filter((width) => width <= Math.min(room * 0.45, room - 2 - MIN_TEXT_WIDTH));
  return fitting.length * 2 > widths.length ? Math.max(...fitting) + 2 : undefined;
}

function renderRows(rows: readonly BlockRow[], offset: number | undefined, { columns, theme }: Screen): string {
  const terms = offset ? alignedTerms(rows) : rows.map(([term]) => term);
  const styledRows = rows.map(
    ([, description, notes], index): Row => [
      markUp(terms[index] ?? "", theme.literal, theme.placeholder, unstyled),
      [description, notes.replace(/\S+/g, (word) => theme.note(word))].filter(Boolean).join(" "),
    ],
  );
  return layOutRows(styledRows, offset, columns - 2);
}

function renderProblems(command: Command, problems: readonly Problem[], host: Host): string {
  const { messages, help } = command;
  const screen = screenOf(command, host, "stderr");
  const { theme } = screen;
  const lines = problems.flatMap(({ message, tip }) => [
    `${theme.error(`${messages.error}:`)} ${escapeLines(withoutStyles(message))}`,
    ...(tip ? [`  ${theme.tip(`${messages.tip}:`)} ${escapeLines(withoutStyles(tip))}`] : []),
  ]);
  const usage = renderUsage(usageLines(command), messages.usage, screen);
  lines.push("", hanging(`${theme.heading(`${messages.usage}:`)} `, usage));
  if (help) lines.push(messages.tryHelp(`'${theme.literal(`${invocationOf(command)} ${titleOf(help)}`)}'`));
  const page = `${lines.join("\n")}\n`;
  return screen.color ? page : withoutStyles(page);
}

// === Phases ==========================================================================================================
// The steps of a parse in their order. One gives a promise only under a call that can wait.

const NEEDS_EXECUTE = "is asynchronous, so it needs execute() or main()";

type Phase = (scanner: Scanner) => Soon<void>;

/** From what the scan has sorted to the values. */
const VALUE_PHASES: readonly Phase[] = [gather, prepareSources, settle, supplyValues, applyDefaults, validateAll];
const PHASES: readonly Phase[] = [scanLine, answerRequests, ...VALUE_PHASES];

function parseNow(parse: Parse, args: readonly string[]): Result {
  const scanner = new Scanner(parse, args);
  runPhases(PHASES, scanner);
  return resultOf(scanner);
}

async function parseInTime(parse: Parse, args: readonly string[]): Promise<ParseResult> {
  const scanner = new Scanner(parse, args);
  await runPhases(PHASES, scanner);
  return resultOf(scanner);
}

function runPhases(phases: readonly Phase[], scanner: Scanner): Soon<void> {
  return inTurn(phases, (phase) => phase(scanner));
}

/** Does some work for each item in order. It waits only where the work gives a promise. */
function inTurn<T>(items: readonly T[], work: (item: T) => Soon<void>, from = 0): Soon<void> {
  let next = from;
  let pending: Soon<void> | undefined;
  while (!pending && next < items.length) pending = work(items[next++] as T);
  return pending ? pending.then(() => inTurn(items, work, next)) : undefined;
}

/** Scans the words and goes into any default command. It starts again after each command that has to be loaded. */
function scanLine(scanner: Scanner): Soon<void> {
  scan(scanner);
  const isSettled = (): unknown => scanner.waitingFor || scanner.lost || scanner.help || scanner.action;
  while (scanner.visit.command.settings.defaultCommand && !isSettled()) enterDefault(scanner);

  const { waitingFor: command, parse } = scanner;
  if (!command) return undefined;
  if (!canWait(parse)) return command.definition.pending?.refuse(command);
  return Promise.resolve(command.definition.pending?.wait(command)).then(() => scanLine(scanner));
}

/** Ends the run if the line asks for help, or has an action such as the version. */
function answerRequests(scanner: Scanner): Soon<void> {
  if (scanner.help) return showHelp(scanner);
  if (!scanner.action) return undefined;
  const end = (text: string | undefined): never => rethrow(new Exit(0, text));
  if (canWait(scanner.parse)) return whenReady(() => runAction(scanner)).then(end);
  return end(immediate(runAction(scanner), "an action", NEEDS_EXECUTE));
}

function prepareSources({ parse, visits }: Scanner): Soon<void> {
  return canWait(parse) ? inTurn(HOOKS, (hooks) => hooks.prepareSources?.(parse, visits)) : undefined;
}

function supplyValues({ parse, visits }: Scanner): Soon<void> {
  if (!canWait(parse)) return undefined;
  return inTurn(visits, (visit) => {
    const own = turnTo(parse, visit.command);
    return inTurn(HOOKS, (hooks) => hooks.supply?.(own, visit, visit.command.options));
  });
}

function showHelp(scanner: Scanner): Soon<void> {
  const { parse, visit, help, unknownTopic } = scanner;
  const { problems } = parse;
  problems.found.warnings = [];
  if (help === "command" && unknownTopic !== undefined) {
    if (!problems.found.list.some(({ code }) => code === "unknown-command"))
      reportUnknownCommand(problems, unknownTopic);
    problems.throwIfAny();
  }

  const meant = commandInOperand(scanner);
  const pending = meant?.definition.pending;
  if (pending && canWait(parse)) return pending.wait(meant).then(() => showHelp(scanner));
  const named = pathTo(visit).filter(({ implicit }) => !implicit);
  const command = meant && !pending ? meant : (named.at(-1)?.command ?? parse.root);
  throw new Exit(0, renderHelp(command, parse.host));
}

/** The subcommand that `app wipe --help` asks about, though `wipe` has been read as an operand that `app` requires. */
function commandInOperand({ visit, operands }: Scanner): Command | undefined {
  const { command, firstOperand, operandCount } = visit;
  const word = operandCount > 0 && !command.syntax.stopAtPositional ? operands[firstOperand] : undefined;
  return word === undefined ? undefined : childNamed(command, word);
}

/** The `run` of an action as it is called. This file's own actions read the parse too, and may be async. */
type Action = (words: Words, cli: CommandLine, parse: Parse) => string | Promise<string>;

/** Gives the text of the action on the line. */
function runAction({ parse, action }: Scanner): string | Promise<string> | undefined {
  if (!action) return undefined;
  const { problems } = parse;
  const { name, option } = action.named;
  const { run, deprecated } = option.settings;
  const words = new WordStream(action.words);
  const reader = { attached: action.attached, peek: () => words.peek(), next: () => words.next() };
  if (deprecated) problems.warnOfDeprecation(quote(name), deprecated);
  try {
    const text = (run as Action)(reader, action.owner.definition.cli, parse);
    const isPlain = isBuiltIn(option) && !screenOf(action.owner, parse.host, "stdout").color;
    return isPlain ? withoutStyles(text as string) : text;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    rejectUse(problems, action.named, error);
    return void problems.throwIfAny();
  }
}

async function whenReady<T>(work: () => Soon<T>): Promise<T> {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof NotReady)) throw error;
    await error.wait();
    return work();
  }
}

function validateAll({ parse, visits }: Scanner): Soon<void> {
  return inTurn(visits, (visit) => validate(turnTo(parse, visit.command), visit));
}

/** Fills in a command's defaults, and enforces what its `validate` says. */
function validate(parse: Parse, visit: Visit): Soon<void> {
  const { settings } = visit.command;
  visit.values = valuesOf(visit);
  const verdict = settings.validate && !isLifted(visit) ? settings.validate(visit.values) : undefined;
  if (isPromise(verdict) && canWait(parse)) return Promise.resolve(verdict).then((said) => enforce(parse, said));
  // An inspection cannot wait either, and leaves the verdict to the run that gets its words.
  if (isPromise(verdict) && parse.mode === "inspect") return void verdict.then(undefined, () => {});
  return enforce(parse, immediate(verdict, "validate", NEEDS_EXECUTE));
}

function enforce({ problems }: Parse, verdict: Verdict): void {
  if (verdict) for (const message of [verdict].flat()) if (message) problems.report("rule", message);
  problems.throwIfAny();
}

// === Endings =========================================================================================================
// What is printed when a run ends early or badly, and the exit code that goes with it.

/** Says so if `main` or `parseOrExit` has been handed words to parse, unless they are those that it reads anyway. */
function warnOfIgnoredList(given: unknown): void {
  if (!isTexts(given) || given.length === 0) return;
  const isOwn = [processArguments(), platform.process?.argv].some((words) => words?.join("\0") === given.join("\0"));
  const warning = "main() and parseOrExit() ignore a list, and read the process's arguments; pass a list to execute()";
  if (!isOwn) write({}, "stderr", `warning: ${warning}\n`);
}

function parseOrExit(parse: Parse, args: readonly string[]): Result {
  try {
    const result = parseNow(parse, args);
    printWarnings(parse);
    return result;
  } catch (error) {
    if (!platform.process) throw error;
    return platform.process.exit(reliable(immediate(handleError(parse, error), "onUsageError", NEEDS_EXECUTE)));
  }
}

/** The system keeps only the low eight bits of an exit code, which would make a success of 256. */
function reliable(exitCode: number): number {
  return exitCode === 0 || (Number.isSafeInteger(exitCode) && exitCode % 256 !== 0) ? exitCode : 1;
}

function print({ host, mode }: Parse, name: StreamName, text: string): boolean {
  return write(host, name, text, mode === "parseOrExit");
}

/** Gives the exit code for whatever a run has thrown. The program's own handlers see it first, the innermost first. */
function handleError(parse: Parse, thrown: unknown): Soon<number> {
  const asked = new Set<unknown>();
  const offer = (error: unknown, command: Command | undefined): Soon<number> => {
    const isDeliberate = error instanceof Exit || error instanceof UsageError;
    if (error instanceof DefinitionError) throw error;
    if (!isDeliberate && (!command || !canWait(parse))) return endWith(error);
    if (!command || error instanceof Exit) return printEnding(parse, error as Exit | UsageError);
    const { settings, parent } = command;
    const passOn = (next: unknown): Soon<number> => offer(next, parent);
    const decide = (own: unknown): Soon<number> => (typeof own === "number" ? own : passOn(error));
    const handler = isDeliberate ? settings.onUsageError : settings.onError;
    if (asked.has(handler)) return passOn(error);
    asked.add(handler);
    let own: unknown;
    try {
      own = error instanceof UsageError ? offerUsageError(parse, error, command) : settings.onError?.(error);
    } catch (next) {
      return passOn(next);
    }
    return isPromise(own) ? own.then(decide, passOn) : decide(own);
  };
  // An error that no `onError` has dealt with may still be another copy's way to end a run.
  const endWith = (error: unknown): Soon<number> => {
    const own = adopted(error);
    if (own instanceof Exit || own instanceof UsageError) return offer(own, commandAtFault(parse));
    return own instanceof DefinitionError || !canWait(parse) ? rethrow(error) : printError(parse, error);
  };
  return offer(thrown, commandAtFault(parse));
}

function printError(parse: Parse, error: unknown): number {
  print(parse, "stderr", `${escapeLines(errorText(error, parse.root.messages))}\n`);
  return 1;
}

function offerUsageError(parse: Parse, error: UsageError, { settings }: Command): unknown {
  const command = commandAtFault(parse);
  return settings.onUsageError?.(blame(error, command), {
    stdout: (text) => void print(parse, "stdout", text),
    stderr: (text) => void print(parse, "stderr", text),
    help: () => renderHelp(command, parse.host),
  });
}

/** Prints how a run ends, and returns its exit code. */
function printEnding(parse: Parse, error: Exit | UsageError): number {
  const { host } = parse;
  const { exitCode, message } = error;
  printWarnings(parse);
  if (error instanceof UsageError) {
    print(parse, "stderr", renderProblems(commandAtFault(parse), error.problems, host));
  } else if (message !== "") {
    const text = message.endsWith("\n") ? message : `${message}\n`;
    if (exitCode === 0) return printOutput(parse, text);
    print(parse, "stderr", text);
  }
  return exitCode;
}

/** Prints the text that a run ends with, such as help. If it cannot, as on a full disk, the run has failed. */
function printOutput(parse: Parse, text: string): number {
  const { messages } = parse.root;
  try {
    print(parse, "stdout", text);
    return 0;
  } catch (error) {
    if (!errorCode(error)) throw error;
    print(parse, "stderr", `${messages.error}: ${messages.cannotWrite(reasonOf(error, messages))}\n`);
    return 1;
  }
}

function printWarnings(parse: Parse): void {
  const { host, root, problems } = parse;
  const { warnings } = problems.found;
  if (warnings.length === 0) return;
  // The result keeps its own list. This one is emptied, so that a later error does not print them again.
  problems.found.warnings = [];
  const label = screenOf(root, host, "stderr").theme.warning(`${root.messages.warning}:`);
  print(parse, "stderr", warnings.map((warning) => `${label} ${warning}\n`).join(""));
}

/** The most errors that are shown for one, since causes can form a circle, or a very long chain. */
const MAX_CAUSES = 100;

/** An error with its stack, and then its causes and the errors that it holds. */
function errorText(error: unknown, messages: AllMessages, seen: unknown[] = []): string {
  seen.push(error);
  const { name = "Error", message, stack, cause, errors } = (isObject(error) ? error : {}) as Record<string, unknown>;
  // An error from another realm is no `instanceof Error`.
  if (!(error instanceof Error) && !(isText(message) && isText(stack))) return contentsOf(error);
  // Bun's DOMException has no message in its stack, and no engine notices a name or message that is set later.
  const trace = isText(stack) ? stack : "";
  const frames = trace.slice(Math.max(0, trace.search(/^ +at /m)));
  const isWhole = trace.includes(String(name)) && trace.includes(String(message));
  const lines = [isWhole ? trace : `${message ? `${name}: ${message}` : name}\n${frames}`.trimEnd()];
  const isNew = (inner: unknown): boolean => seen.length < MAX_CAUSES && !(isObject(inner) && seen.includes(inner));
  for (const inner of Array.isArray(errors) ? errors : []) {
    if (isNew(inner)) lines.push(hanging("- ", errorText(inner, messages, seen)));
  }
  if (cause !== undefined && isNew(cause)) lines.push(`${messages.causedBy}: ${errorText(cause, messages, seen)}`);
  return lines.join("\n");
}

function contentsOf(thrown: unknown): string {
  if (!isObject(thrown)) return String(thrown);
  return attempt(() => builtin("util")?.inspect(thrown, { depth: 4 }) ?? JSON.stringify(thrown)) ?? "{...}";
}

// === Running =========================================================================================================
// The handlers, their context, and the work that they leave for the end.

/** One call of `execute` or `main`, from the handlers' side. */
class Run {
  readonly parse: Parse;
  /** For each provider, a function that repeats what it returned or threw. */
  readonly provided = new Map<unknown, () => unknown>();
  readonly deferred: (() => unknown)[] = [];
  /** Set once the run has begun to end. It gives the exit code of the deferred work. */
  ending: Promise<number> | undefined;
  hasDeferred = false;
  /** What `main` wants to hear of. */
  onDefer: (() => void) | undefined;
  onClosedPipe: (() => void) | undefined;

  constructor(parse: Parse) {
    this.parse = parse;
  }
}

/** The errors by which stdout has told `main` of a closed pipe. `pipeline` and `once` pass them on to a handler. */
const closedPipeErrors = new WeakSet<object>();

async function execute(run: Run, args: readonly string[]): Promise<number> {
  const { parse } = run;
  let exitCode = 0;
  try {
    const result = await parseInTime(parse, args);
    printWarnings(parse);
    await runHandlers(run, result, result);
  } catch (error) {
    if (!closedPipeErrors.has(error as object)) exitCode = await handleError(parse, error);
  } finally {
    const deferredCode = await endRun(run);
    exitCode = reliable(exitCode) || deferredCode;
  }
  return exitCode;
}

async function runHandlers(run: Run, root: ParseResult, own: ParseResult): Promise<void> {
  const visit = ParseResult.visitOf(own);
  const { settings } = visit.command;
  const context = contextFor(run, root, own);
  turnTo(run.parse, visit.command);
  if (!isLifted(visit)) await settings.before?.(own.values, context);
  if (visit.external) await settings.onUnknownCommand?.(...visit.external, context);
  else if (own.subcommands.length === 0) await settings.run?.(own.values, context);
  for (const child of own.subcommands) await runHandlers(run, root, child);
}

function contextFor(run: Run, result: Result, own: Result): RunContext {
  const { host, latest } = run.parse;
  const visit = ParseResult.visitOf(own);
  const context: RunContext = {
    result,
    own,
    stdout(text) {
      if (write(host, "stdout", text)) return;
      run.onClosedPipe?.();
      throw new Exit(0);
    },
    stderr: (text) => void write(host, "stderr", text),
    help: () => renderHelp(visit.command, host),
    get color() {
      return screenOf(visit.command, host, "stdout").color;
    },
    get columns() {
      return screenOf(visit.command, host, "stdout").columns;
    },
    get: (option) => valueOfOption(latest.command, visit, option) as never,
    use: (provider) => provide(run, provider, () => provider(context)) as never,
    defer: (work) => defer(run, work),
  };
  return context;
}

function valueOfOption(command: Command, visit: Visit, wanted: Option): unknown {
  const nearestFirst = pathTo(visit).reverse();
  const input = nearestFirst
    .flatMap(({ inputs }) => inputs)
    .find(({ option }) => option.settings === wanted && option.listed);
  if (!input) invalid(`the option for get() in '${visit.command.name}'`, "is not one of that command or above it");
  // A standalone command runs without it, until it turns out to need it.
  if (input.option.required && !input.origin) {
    const problems = new Problems(command);
    reportMissing(problems, input);
    problems.throwIfAny();
  }
  return settledValue(input);
}

function provide({ provided }: Run, provider: unknown, make: () => unknown): unknown {
  if (!provided.has(provider)) {
    provided.set(provider, () => invalid("a provider given to use()", "needs itself"));
    try {
      const value = make();
      provided.set(provider, () => value);
    } catch (error) {
      provided.set(provider, () => rethrow(error));
    }
  }
  return provided.get(provider)?.();
}

function defer(run: Run, work: () => unknown): void {
  if (!isFunction(work)) invalid("defer()", "needs a function");
  run.deferred.push(work);
  run.hasDeferred = true;
  // Work that comes after the end, as from a callback, has nothing left to wait for.
  if (run.ending) run.ending = run.ending.then(async (exitCode) => (await runDeferred(run)) || exitCode);
  else run.onDefer?.();
}

/** Runs the deferred work once, whichever of the handlers, a signal and a closed pipe ends the run first. */
function endRun(run: Run): Promise<number> {
  run.ending ??= Promise.resolve(run).then(runDeferred);
  return run.ending;
}

async function runDeferred({ parse, deferred }: Run): Promise<number> {
  let exitCode = 0;
  const faults: unknown[] = [];
  for (let work = deferred.pop(); work; work = deferred.pop()) {
    try {
      await work();
    } catch (error) {
      try {
        const code = reliable(await handleError(parse, error));
        exitCode ||= adopted(error) instanceof Exit ? code : code || 1;
      } catch (fault) {
        // Even a `DefinitionError` waits for the rest of the work.
        faults.push(fault);
      }
    }
  }
  if (faults.length > 0) throw faults[0];
  return exitCode;
}

// === Main ============================================================================================================
// A run that is the whole process. `execute` changes nothing there. This is all that `main` changes:
//   1. It makes stdout block for good, if that is a pipe, and under `2>&1` stderr too. Node would queue what a slow
//      reader cannot take, and lose that at `process.exit`.
//   2. Until it returns, it replaces `_write` on those streams, since any process on the same pipe can undo the first.
//   3. It listens for their errors, so that a closed pipe ends the process quietly. Once `context.stdout` has met one,
//      it also listens for uncaught exceptions, since a callback has nobody to catch the `Exit`.
//   4. From the first `defer` until it returns, it listens for SIGINT and SIGTERM, so that deferred work is done.
//   5. It sets `process.exitCode`, unless that would be 0.
// With `server: true` it leaves out the first two, and ignores a closed pipe.

type Listener = (detail: never) => void;

interface Emitter {
  on(event: string, listener: Listener): unknown;
  prependListener(event: string, listener: Listener): unknown;
  off(event: string, listener: Listener): unknown;
  listeners(event: string): readonly unknown[];
}

interface Output extends Emitter {
  readonly writableCorked?: number;
  uncork(): void;
  _write?(chunk: string | Uint8Array, encoding: string, done: (error?: unknown) => void): void;
  _writev?: null;
}

interface Process extends Emitter {
  readonly pid: number;
  exitCode?: number;
  kill(pid: number, signal: string): unknown;
}

interface FileSystem {
  fstat(descriptor: number, done: () => void): void;
}

interface Modules {
  readonly timers: { setImmediate(work: () => void): unknown };
}

/** The runs under `main` that have not ended. A handler may call `main` too, and there is only one process. */
const openRuns = new Set<Run>();
/** What is ending the process: the work that a signal has started, and the writes that have met a closed pipe. */
const leaving: { bySignal?: Promise<void> | undefined; closedWrites: number } = { closedWrites: 0 };

async function main(run: Run, args: readonly string[], isServer: boolean): Promise<void> {
  const { process } = platform;
  if (!process) return void (await execute(run, args));
  openRuns.add(run);
  run.onDefer = () => listenForSignals(process, true);
  run.onClosedPipe = () => onClosedWrite(process, run);
  const releases: (() => void)[] = [];
  servedPipes.clear();
  for (const stream of isServer ? [process.stdout, process.stderr] : outputPipes(process)) {
    if (!stream.listeners("error").includes(onOutputError)) stream.on("error", onOutputError);
    if (!isServer && stream.writableLength) await flush(stream);
    if (!isServer) releases.push(withoutQueue(stream));
    else if (isPipe(statusOf(stream.fd))) servedPipes.add(stream);
  }
  try {
    const exitCode = await execute(run, args);
    if (exitCode !== 0) process.exitCode = exitCode;
  } finally {
    if (run.hasDeferred) await signalsDelivered();
    await leaving.bySignal;
    openRuns.delete(run);
    if (![...openRuns].some(({ hasDeferred }) => hasDeferred)) listenForSignals(process, false);
    for (const release of releases) release();
    if (leaving.closedWrites > 0) exitSoon(process);
  }
}

/** Runs all deferred work, and gives its exit code. */
async function endOpenRuns(): Promise<number> {
  return Math.max(0, ...(await Promise.all(Array.from(openRuns, endRun))));
}

// --- Pipes -----------------------------------------------------------------------------------------------------------

/** A handler that catches what `context.stdout` throws, and writes on, is stopped after so many tries. */
const MAX_CLOSED_WRITES = 1000;

/** Stdout unless it is a terminal, and with `2>&1` stderr too, whose first use would unblock the pipe again. */
function outputPipes(process: Process): Output[] {
  if (process.stdout.isTTY) return [];
  // Deno takes long to load `fs`, and unblocks no pipe. So there the question can wait for an error.
  const mayBeShared = platform.Deno ? !process.stderr.isTTY : isSameFile(1, 2);
  return mayBeShared ? [process.stdout, process.stderr] : [process.stdout];
}

function isPipe(status: FileStatus | undefined): boolean {
  return status !== undefined && (status.isFIFO() || status.isSocket());
}

/** Waits for what was written before `main`. Behind a cork that would never leave, and a mock may never call back. */
function flush(stream: Output): Promise<void> {
  while (stream.writableCorked) stream.uncork();
  return new Promise((done) => (ownWrite(stream) ?? stream.write).call(stream, "", done));
}

/**
 * Makes a pipe block for good, as others who share it expect. Any of them can undo that, so until the returned
 * function is called, Node's stream also writes each chunk at once. Bun's and Deno's have a `_write` of their own.
 */
function withoutQueue(stream: Output): () => void {
  const { fd } = stream;
  setBlocking(stream, true);
  if (fd === undefined || Object.hasOwn(stream, "_write") || !builtin("fs")) return () => {};
  const writeWhole = writerTo(fd);
  stream._writev = null;
  stream._write = (chunk, encoding, done) => {
    try {
      writeWhole(chunk, encoding);
    } catch (error) {
      return done(error);
    }
    return done();
  };
  return () => {
    delete stream._write;
    delete stream._writev;
  };
}

/** `app | head` is no error, whichever way the program writes, and from wherever. */
function onOutputError(this: Output, error: Error & { readonly syscall?: string }): void {
  const isServed = servedPipes.has(this);
  const isFullStderr = this === platform.process?.stderr && error?.syscall === "write" && !isClosedPipe(error);
  if (isFullStderr) return;
  // `pipeline` also passes on the errors of its other streams. Those, and a stderr of its own, are the program's.
  const isOurs = error?.syscall === "write" && (isServed || this === platform.process?.stdout || isSameFile(1, 2));
  if (!isOurs && this.listeners("error").length > 1) return;
  if (!isOurs || !isClosedPipe(error)) throw error;
  closedPipeErrors.add(error);
  // Once `context.stdout` has thrown, the handler's `finally` blocks have their turn first.
  if (!isServed && leaving.closedWrites === 0) exitSoon(platform.process as Process);
}

function onClosedWrite(process: Process, run: Run): void {
  // In a callback, nobody is there to catch the `Exit` that `context.stdout` throws.
  const onUncaught = (error: unknown): void => {
    if (!(adopted(error) instanceof Exit)) process.exitCode = printError(run.parse, error);
    exitSoon(process);
  };
  if (++leaving.closedWrites === 1) process.prependListener("uncaughtException", onUncaught);
  if (leaving.closedWrites > MAX_CLOSED_WRITES) process.exit(process.exitCode ?? 0);
  if (!openRuns.has(run)) exitSoon(process);
}

/** Exits after the deferred work, though timers or servers would keep the process alive. */
function exitSoon(process: Process): void {
  platform.setTimeout(async () => {
    const exitCode = await endOpenRuns();
    await leaving.bySignal;
    process.exit(process.exitCode || exitCode);
  }, 0);
}

// --- Signals ---------------------------------------------------------------------------------------------------------

/** A listener for each signal, since `process.emit("SIGINT")` does not tell a listener which it is. */
const SIGNAL_LISTENERS = { SIGINT: (): void => onSignal("SIGINT", 2), SIGTERM: (): void => onSignal("SIGTERM", 15) };

/** Only from the first `defer` on, since a listener keeps a signal from stopping code that is busy. */
function listenForSignals(process: Process, isOn: boolean): void {
  for (const [signal, listener] of Object.entries(SIGNAL_LISTENERS)) {
    if (!isOn) process.off(signal, listener);
    else if (!process.listeners(signal).includes(listener)) process.prependListener(signal, listener);
  }
}

/** A signal that came during synchronous work is heard when the event loop polls. A timer could be a test's fake. */
async function signalsDelivered(): Promise<void> {
  const fs = builtin("fs");
  // Deno may finish an `fstat` without polling. There it is repeated until two immediates have run, or seem fake.
  const timers = platform.Deno && builtin("timers");
  let rounds = timers ? 1000 : 1;
  const stop = (): void => {
    rounds = 0;
  };
  timers?.setImmediate(() => timers.setImmediate(stop));
  while (fs && rounds-- > 0) await new Promise<void>((done) => fs.fstat(1, () => fs.fstat(1, () => done())));
}

/** The listeners of the package signal-exit, versions 4 and 3. They end the process once no other is left. */
function countSignalExits(process: Process): number {
  const emitters = [
    Reflect.get(platform, Symbol.for("signal-exit emitter")),
    Reflect.get(process, "__signal_exit_emitter__"),
  ];
  return emitters.reduce((sum, emitter) => sum + (emitter?.count ?? 0), 0);
}

/** Runs the deferred work, and then raises the signal again, unless the program listens for it too. */
function onSignal(signal: string, number: number): void {
  const process = platform.process as Process;
  const signalExits = countSignalExits(process);
  const isOursAlone = process.listeners(signal).length - signalExits <= 1;
  // The system drops a signal to process 1, as in a container, unless that listens for it.
  const dropsSignals = process.pid === 1;
  const raise = async (): Promise<void> => {
    listenForSignals(process, false);
    if (isOursAlone && dropsSignals) process.exit(128 + number);
    if (isOursAlone) process.kill(process.pid, signal);
    // Deno acts on the signal in another thread. A timer keeps the process from ending with code 0 before that.
    if (isOursAlone && platform.Deno) platform.setTimeout(() => {}, 1000);
    await signalsDelivered();
    leaving.bySignal = undefined;
  };
  // With no listener, a second signal stops even code that is busy. But signal-exit would act on this one.
  if (signalExits === 0 && !dropsSignals) listenForSignals(process, false);
  leaving.bySignal = leaving.bySignal ? raise() : endOpenRuns().then(raise);
}

// === CommandLine =====================================================================================================
// The class that ties the layers together.

/** What `with` adds to a command that has the options `O`. */
type Additions<O, MoreO, MoreC> = Settings<{
  options: MoreO;
  commands: MoreC;
  rules: readonly Rule<NoInfer<KeyOf<O & MoreO>>>[];
}>;

// biome-ignore lint/suspicious/noEmptyInterface: optional sections add to it
interface AddedMethods {}
// biome-ignore lint/correctness/noUnusedVariables: to merge with the class, it needs the same type parameters
export interface CommandLine<O extends Options = None, C extends Commands = None> extends AddedMethods {}

/** A command or subcommand. The constructor throws `DefinitionError` for a faulty definition. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: a section that adds a method puts it on the prototype
export class CommandLine<O extends Options = None, C extends Commands = None> {
  constructor(settings: CommandSettings<O, C> = {}) {
    register(this as CommandLine, settings as CommandSettings);
  }

  /** Returns the result, or throws `UsageError` or `Exit`. It never prints, prompts or exits. */
  parse(args: readonly string[], host: Host = {}): Result<O, C> {
    return parseNow(startParse(commandOf(this), "parse", host), args) as Result<O, C>;
  }

  /** For scripts: returns the result for the process's arguments, or prints and exits. */
  parseOrExit(): Result<O, C>;
  parseOrExit(ignored?: unknown): Result<O, C> {
    warnOfIgnoredList(ignored);
    return parseOrExit(startParse(commandOf(this), "parseOrExit", {}), processArguments()) as Result<O, C>;
  }

  /** Parses, prompts, runs the handlers, prints, and returns the exit code. */
  async execute(args: readonly string[], host: Host = {}): Promise<number> {
    return execute(new Run(startParse(commandOf(this), "execute", host)), args);
  }

  /**
   * Executes the process's arguments, and sets `process.exitCode` unless that gives 0. Pipes block, and a closed one
   * ends the process. With `server: true` neither happens. Any other argument is ignored.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: `main` may be handed to `then`
  async main(settings?: { readonly server?: boolean | undefined } | NonNullable<unknown> | null | void): Promise<void> {
    warnOfIgnoredList(settings);
    const isServer = isRecord(settings) && settings["server"] === true;
    return main(new Run(startParse(commandOf(this), "main", {})), processArguments(), isServer);
  }

  /** A new command with more options, subcommands or rules. A key or name that is taken is a `DefinitionError`. */
  with<MoreO extends Options = None, MoreC extends Commands = None>(
    additions: Additions<O, MoreO, MoreC>,
  ): CommandLine<Joined<O & MoreO>, Joined<C & MoreC>> {
    const { settings, options, commands } = commandOf(this).definition;
    const tests = { options: isKeyed, commands: isKeyed, rules: Array.isArray };
    const more = check("with()", additions as CommandSettings, tests);
    const own = Object.fromEntries(Array.from(commands, ([key, { given }]) => [key, given]));
    const joined = {
      ...settings,
      options: joinRecords("option", [options, more.options ?? {}]),
      commands: joinRecords("command", [own as Commands, more.commands ?? {}]),
      rules: [...(settings.rules ?? []), ...(more.rules ?? [])],
    };
    const cli = new CommandLine();
    register(cli, joined, commands);
    return cli as CommandLine<never, never>;
  }

  /** The help text of this command, or of the subcommand at the path `command`. */
  help(settings: Pick<Host, "columns" | "color"> & Settings<{ command: readonly string[] }> = {}): string {
    return renderHelp(commandAt(commandOf(this), settings.command ?? []), settings);
  }

  /** The whole interface as JSON-ready data. It calls every subcommand that is a function. */
  describe(): CommandDescription {
    return describeTree(commandOf(this));
  }
}

// === Paths (optional) ================================================================================================
// The home directory in a path, and the paths that one may go on to.

interface FileSystem {
  readdirSync(path: string): string[];
  statSync(path: string, settings?: object): { isDirectory(): boolean } | undefined;
}

interface Modules {
  readonly os: { homedir(): string };
}

function withHome(path: string, host: Host): string {
  return path.replace(/^~(?=[/\\]|$)/, () => host.env?.["HOME"] || (builtin("os")?.homedir() ?? "~"));
}

/** A shell hands over the line as it was typed, with nothing expanded. */
function withShellHome(typed: string): string {
  return typed.replace(/(?:^~|(?<=^|=)\$(?:HOME|\{HOME\}))(?=[/\\])/, () => withHome("~", {}));
}

function pathsStartingWith(prefix: string, onlyDirectories = false): string[] {
  const [typedFolder = ""] = (isWindows() ? /^[\s\S]*[/\\]|^[a-z]:/i : /^[\s\S]*\//).exec(prefix) ?? [];
  const folder = withShellHome(typedFolder || "./");
  const separator = typedFolder.endsWith("\\") ? "\\" : "/";
  const start = prefix.slice(typedFolder.length);
  const names = attempt(() => builtin("fs")?.readdirSync(folder)) ?? [];
  return names
    .filter((name) => name.startsWith(start) && (start !== "" || name[0] !== "."))
    .sort()
    .flatMap((name) => {
      const stats = attempt(() => builtin("fs")?.statSync(folder + name));
      if (stats?.isDirectory()) return typedFolder + name + separator;
      return onlyDirectories ? [] : typedFolder + name;
    });
}

// With the sections that need it deleted, the compiler would call this unused.
void [pathsStartingWith];

// === Files (optional) ================================================================================================
// From a path to text, within limits. Any fault is a `Refusal`.

interface FileSystem {
  readonly constants: { readonly R_OK: number; readonly W_OK: number };
  accessSync(path: string, mode: number): void;
  closeSync(descriptor: number): void;
  openSync(path: string, flags: string): number;
  readSync(descriptor: number, into: Uint8Array): number;
  realpathSync(path: string): string;
  writeFileSync(path: string, text: string): void;
}

interface Terminals {
  isatty(descriptor: number): boolean;
}

interface Modules {
  readonly path: { dirname(path: string): string; resolve(...paths: string[]): string };
  readonly tty: Terminals;
}

interface Platform {
  readonly TextDecoder: new (
    encoding?: string,
    settings?: { fatal: boolean },
  ) => { decode(bytes: Uint8Array, settings?: { stream: boolean }): string };
}

interface Origin {
  /** Where a relative path in the text starts, if not at the working directory. */
  readonly folder?: string | undefined;
}

const FILE_MESSAGES = {
  badFile: (place: string, reason: string): string => `cannot read ${place}: ${reason}`,
  atLine: (path: string, line: number): string => `${path}, line ${line}`,
  noFileSystem: "there is no file system here",
  notUnicode: "it is not valid UTF-8 or UTF-16; save it as UTF-8",
  notText: "it is binary, or UTF-16 with no byte-order mark; save it as UTF-8",
  unclosedQuote: "a quote is not closed on its line",
  tooDeep: (levels: number): string => `it is nested more than ${levels} levels deep`,
  tooManyBytes: (limit: string): string => `the input exceeds the limit of ${limit}`,
  tooManyFiles: (limit: number): string => `the input exceeds the limit of ${limit} files`,
  tooManyEntries: (limit: number): string => `the input exceeds the limit of ${limit} entries`,
};

interface MessageTable extends MessagesOf<typeof FILE_MESSAGES> {}

addFeature({ messages: FILE_MESSAGES });

/** For all the files of one parse together, so that no input can exhaust time or memory. */
const LIMITS = { bytes: 64 * 1024 * 1024, files: 10_000, entries: 5_000_000, commands: 1_000_000, depth: 32 };

/** What a parse may still read. Once a count is negative, no further file is opened. */
interface Budget {
  bytes: number;
  files: number;
  entries: number;
  commands: number;
}

const budgets = new WeakMap<Findings, Budget>();

function budgetOf({ problems }: Parse): Budget {
  const budget = budgets.get(problems.found) ?? { ...LIMITS };
  budgets.set(problems.found, budget);
  return budget;
}

/** Counts one more of something, and refuses the file once there are too many. */
function spend(budget: Budget, what: keyof Budget, tooMany: Reason, line?: number): void {
  if (--budget[what] < 0) refuse(tooMany, line);
}

function spendEntry(budget: Budget, line?: number): void {
  spend(budget, "entries", (messages) => messages.tooManyEntries(LIMITS.entries), line);
}

function checkDepth(depth: number, line?: number): void {
  if (depth > LIMITS.depth) refuse((messages) => messages.tooDeep(LIMITS.depth), line);
}

function fileSystem(): Modules["fs"] {
  return builtin("fs") ?? refuse((messages) => messages.noFileSystem);
}

function isTerminal(descriptor: number): boolean {
  return builtin("tty")?.isatty(descriptor) ?? false;
}

/** What `read` makes of a file, or `undefined` after a `file` problem. `place` names the file. */
function fromFile<T>(parse: Parse, place: Place, read: (budget: Budget) => T): T | undefined {
  const budget = budgetOf(parse);
  // Completion must not wait on a pipe, nor take its words away from the real run.
  if (parse.mode === "inspect" || Object.values(budget).some((left) => left < 0)) return undefined;
  try {
    return read(budget);
  } catch (error) {
    reportFile(parse.problems, place, error);
    return undefined;
  }
}

/** A file's path, or the words for a source that has none. */
type Place = string | Reason;

function placeIn(place: Place, messages: AllMessages, line?: number): string {
  const name = isText(place) ? quote(place, 250) : place(messages);
  return line ? messages.atLine(name, line) : name;
}

function reportFile(problems: Problems, place: Place, error: unknown): void {
  const { messages } = problems;
  const line = error instanceof Refusal ? error.line : undefined;
  rethrowIfDeliberate(error);
  problems.report("file", () => {
    // A file of the program's own is skipped if it is missing, and else its path is no text of the user's.
    const isUsers = (path: string): boolean =>
      /^ENO(ENT|TDIR)$/.test(errorCode(error)) || Boolean(problems.secrecy?.words.some((word) => word.includes(path)));
    const shown = isText(place) && isUsers(place) ? problems.shown(place, "value") : place;
    return messages.badFile(placeIn(shown, messages, line), reasonOf(error, messages, shown !== place));
  });
  problems.found.incomplete = true;
}

function readText(path: string, budget: Budget): string {
  spend(budget, "files", (messages) => messages.tooManyFiles(LIMITS.files));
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
    if (budget.bytes < 0) refuse((messages) => messages.tooManyBytes(`${LIMITS.bytes / 2 ** 20} MiB`));
    if (size < bytes.length) continue;
    const larger = new Uint8Array(size + Math.min(size * 3, budget.bytes + 1));
    larger.set(bytes);
    bytes = larger;
  }
}

function readSome(descriptor: number, into: Uint8Array): number {
  try {
    return patiently(() => fileSystem().readSync(descriptor, into));
  } catch (error) {
    // On Windows the end of a pipe is an error.
    return errorCode(error) === "EOF" ? 0 : rethrow(error);
  }
}

/** Gives text with no byte-order mark and with `\n` line endings. It guesses no encoding. */
function decode(bytes: Uint8Array): string {
  const mark = (bytes[0] ?? 0) * 256 + (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  const strict = attempt(() => new platform.TextDecoder(encoding, { fatal: true }).decode(bytes));
  const text = (strict ?? new platform.TextDecoder(encoding).decode(bytes)).replace(/\r\n?/g, "\n");
  if (text.includes("\0")) refuse((messages) => messages.notText, lineAt(text, text.indexOf("\0")));
  if (strict === undefined) refuse((messages) => messages.notUnicode, lineAt(text, text.indexOf("\ufffd")));
  return text;
}

function lineAt(text: string, offset: number): number {
  return countLineBreaks(text.slice(0, offset)) + 1;
}

function countLineBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Calls the program's own reader, which is the `setting` of `owner`. */
function runPlugIn(root: Command, owner: string, setting: string, read: () => unknown): unknown {
  try {
    return immediate(read(), owner, `has an asynchronous ${setting}`);
  } catch (error) {
    // Parsers quote the file in their errors, and the file may hold a secret.
    const isWithheld = !(error instanceof DefinitionError) && treeOf(root).some(mayHaveSecret);
    return isWithheld ? refuse((messages) => messages.notValid) : rethrow(error);
  }
}

/** A command and all below it, lazy ones too. */
function treeOf(command: Command): Command[] {
  return [command, ...branchesOf(command).flatMap(treeOf)];
}

function mayHaveSecret({ definition, options }: Command): boolean {
  return definition.pending !== undefined || options.some(({ secret }) => secret);
}

// With the sections that need them deleted, the compiler would call these unused.
void [spendEntry, checkDepth, isTerminal, fromFile, readText, runPlugIn];

// === More value types (optional) =====================================================================================
// Needs: Paths, Files.
// Big integers, dates, durations, sizes, URLs, regular expressions and paths.

type PathSettings = Settings<{
  /** `"file"` is anything but a directory. It turns `mustExist` on unless that is `false`. */
  kind: "file" | "directory";
  mustExist: boolean;
  readable: boolean;
  /** For a path that does not exist yet, its directory has to be writable. */
  writable: boolean;
  /** Lets `-` pass unchecked. */
  stdio: boolean;
  /** Gives an absolute path. A relative one starts at the folder of its config file, else at the working directory. */
  resolve: boolean;
}>;
type Url = typeof globalThis extends { URL: { prototype: infer U } }
  ? U
  : { readonly href: string; readonly protocol: string };

interface Platform {
  readonly URL: new (text: string) => Url;
}

interface TypeFactories {
  /** A whole number of any size. */
  bigint(settings?: Bounds<bigint | number>): ValueType<bigint>;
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
  /** A path that is not empty. It stays as typed, but that `~/` is expanded if it is checked or resolved. */
  path(settings?: PathSettings): ValueType<string>;
}

const TYPE_MESSAGES = {
  notDate: "expected YYYY-MM-DD, such as 2026-03-31 or 2026-03-31T14:30",
  noSuchDate: "there is no such date or time",
  notDuration: "expected a duration with a unit, such as 250ms, 90s or 1h30m",
  notBytes: "expected a size, such as 512, 10kB or 1.5MiB",
  notUrl: "expected an absolute URL, such as https://example.org",
  wrongProtocol: (protocols: string): string => `the protocol must be one of ${protocols}`,
  notRegExp: (detail: string): string => `expected a regular expression (${detail})`,
  notPath: "expected a path",
  notDirectory: "it is not a directory",
};

interface MessageTable extends MessagesOf<typeof TYPE_MESSAGES> {}

addFeature({
  messages: TYPE_MESSAGES,
  types: {
    bigint: bigintType,
    date: dateType,
    duration: durationType,
    bytes: bytesType,
    url: urlType,
    regexp: regexpType,
    path: pathType,
  },
});

const ISO_DAY = /^(\d{4})(-?)(\d\d)\2(\d\d)(?:[T ](.+))?$/i;
const ISO_TIME = /^([01]\d|2[0-4]):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?(?:(Z)|([+-]\d\d)(?::?(\d\d))?)?$/i;
const TIME_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const BYTE_PREFIXES = "KMGTP";

function bigintType(settings: Bounds<bigint | number> = {}): ValueType<bigint | number> {
  return bounded("bigint", settings, (text) => readWhole(text, BigInt), { holds: "integer" });
}

function dateType(settings: Bounds<Date> = {}): ValueType<Date> {
  return bounded("date", settings, readDate, { format: (date) => date.toISOString(), display: localDate });
}

/** A date as it would be typed here, without the parts at its end that are zero. */
function localDate(date: Date): string {
  const shifted = new Date(0);
  shifted.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  shifted.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return shifted.toISOString().replace(/(?:(?:(?:T00:00)?:00)?\.000)?Z$/, "");
}

function readDate(text: string): Date {
  const [, year, , month, day, time] = ISO_DAY.exec(text) ?? [];
  const [, hour, minute, second = "00", fraction = "", utc, zoneHours, zoneMinutes = "00"] =
    ISO_TIME.exec(time ?? "00:00") ?? [];
  if (!year || !hour) refuse((messages) => messages.notDate);
  const zone = utc ? "Z" : zoneHours ? `${zoneHours}:${zoneMinutes}` : "";
  const millisecond = fraction.padEnd(3, "0").slice(0, 3);
  const date = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}.${millisecond}${zone}`);
  // `Date` moves February 30 into March, and a time that daylight saving skips into the next hour.
  const isRealDay = new Date(`${year}-${month}-${day}`).getUTCDate() === Number(day);
  // 24:00 is the end of the day, whatever the clock shows then.
  const isExact = time && !zone && hour !== "24";
  const isSkipped = isExact && date.getHours() * 60 + date.getMinutes() !== Number(hour) * 60 + Number(minute);
  if (Number.isNaN(date.getTime()) || !isRealDay || isSkipped) refuse((messages) => messages.noSuchDate);
  return date;
}

/** Writes an amount in the first of the units that divides it. */
function inUnits(value: number, units: readonly [string, number][], smallest: string): string {
  const [unit, size] = units.find(([, size]) => value && value % size === 0) ?? [smallest, 1];
  return `${value / size}${unit}`;
}

function durationType(settings: Bounds<number> = {}): ValueType<number> {
  const units = Object.entries(TIME_UNITS).slice(1);
  return bounded("duration", settings, readDuration, { format: (value) => inUnits(value, units, "ms") });
}

function readDuration(text: string): number {
  if (text === "0") return 0;
  const amounts = (...units: string[]): string =>
    units.map((unit) => `(?:(\\d+(?:\\.\\d+)?|\\.\\d+)${unit} ?)?`).join("");
  // Both forms capture their amounts in the order of TIME_UNITS. Months and years have no length.
  const short = new RegExp(`^(?=.)${amounts(...Object.keys(TIME_UNITS))}$`);
  const iso = new RegExp(`^P(?=.)${amounts("W", "D")}(?:T(?=.)${amounts("H", "M", "S")})?$`, "i");
  const found = short.exec(text) ?? iso.exec(text) ?? refuse((messages) => messages.notDuration);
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
  return bounded("bytes", settings, readBytes, { format: (value) => inUnits(value, units, ""), holds: "integer" });
}

function readBytes(text: string): number {
  const [, amount, prefix, binary, b] =
    /^(\d+(?:\.\d+)?|\.\d+)(?: ?(?=.)(?:([KMGTP])(I)?)?(B)?)?$/.exec(text.toUpperCase()) ?? [];
  if (!amount || (!prefix && amount.includes("."))) refuse((messages) => messages.notBytes);
  const power = prefix ? BYTE_PREFIXES.indexOf(prefix) + 1 : 0;
  return exact(Math.round(Number(amount) * (b && !binary ? 1000 : 1024) ** power));
}

function urlType(settings: Parameters<TypeFactories["url"]>[0] = {}): ValueType<Url> {
  const { protocols } = check("Type.url", settings, { protocols: isTexts });
  const schemes = protocols?.map((protocol) => protocol.replace(/:$/, "").toLowerCase());
  const parse = (text: string): Url => {
    const url = attempt(() => new platform.URL(text));
    // `localhost:8080` is a valid URL with the scheme "localhost", which nobody means.
    if (!url || (!schemes && /^[\w.-]+:\d{1,5}(\/|$)/.test(text))) refuse((messages) => messages.notUrl);
    if (schemes?.includes(url.protocol.slice(0, -1)) === false) {
      refuse((messages) => messages.wrongProtocol(schemes.join(", ")));
    }
    return url;
  };
  return withTraits({ parse }, { name: "url" });
}

function regexpType(settings: Parameters<TypeFactories["regexp"]>[0] = {}): ValueType<RegExp> {
  const areFlags: Test = (value) => isText(value) && !!attempt(() => new RegExp("", value));
  const { flags } = check("Type.regexp", settings, { flags: areFlags });
  const parse = (text: string): RegExp => {
    try {
      return new RegExp(text, flags);
    } catch (error) {
      // Engines repeat the pattern before the cause.
      return refuse((messages) => messages.notRegExp(reasonOf(error, messages).replace(/^[\s\S]*: /, "")));
    }
  };
  return withTraits({ parse, format: (pattern) => pattern.source }, { name: "regexp" });
}

function pathType(settings: PathSettings = {}): ValueType<string> {
  const { kind, mustExist, readable, writable, stdio, resolve } = check("Type.path", settings, {
    kind: isOneOf("file", "directory"),
    mustExist: isBoolean,
    readable: isBoolean,
    writable: isBoolean,
    stdio: isBoolean,
    resolve: isBoolean,
  });
  const rules = { kind, mustExist: mustExist ?? Boolean(kind || readable), readable, writable };
  const isChecked = Object.values(rules).some(Boolean);
  const isExempt = (path: string): boolean => path === "" || (stdio === true && path === "-");
  const locate = (typed: string, folder = ".", host: Host = {}): string => {
    if (isExempt(typed) || !(isChecked || resolve)) return typed;
    const path = withHome(typed, host);
    return resolve ? (builtin("path") ?? refuse((messages) => messages.noFileSystem)).resolve(folder, path) : path;
  };
  const parse = (text: string): string => {
    if (text === "" || text.includes("\0")) refuse((messages) => messages.notPath);
    const path = locate(text);
    if (isChecked && !isExempt(path)) checkPath(path, rules);
    return path;
  };
  return withTraits(
    { parse, complete: (prefix) => pathsStartingWith(prefix, kind === "directory") },
    { name: "path", holds: "text", prepare: (text, { folder }, host) => locate(text, folder, host) },
  );
}

function checkPath(path: string, { kind, mustExist, readable, writable }: PathSettings): void {
  const { statSync, accessSync, constants } = fileSystem();
  const stats = statSync(path, { throwIfNoEntry: Boolean(mustExist) });
  if (stats && kind && stats.isDirectory() !== (kind === "directory")) {
    refuse((messages) => (kind === "file" ? messages.isDirectory : messages.notDirectory));
  }
  if (stats && readable) accessSync(path, constants.R_OK);
  if (writable) accessSync(stats ? path : (builtin("path")?.dirname(path) ?? "."), constants.W_OK);
}

// === Argument files (optional) =======================================================================================
// Needs: Files.
// `@file` stands for the words in that file.

interface Syntax {
  /** Reads `@file` as the words of that file, as its `"lines"`, or as what a function makes of its text. */
  readonly argumentFiles?: boolean | "lines" | ((text: string) => readonly string[]);
}

interface Insertion {
  /** The files that are being read, outermost first. */
  readonly files?: readonly string[];
}

const ARGUMENT_FILE_MESSAGES = {
  cycle: "it includes itself",
  tooManyCommands: (limit: number): string => `the input exceeds the limit of ${limit} commands`,
};

interface MessageTable extends MessagesOf<typeof ARGUMENT_FILE_MESSAGES, "tooManyCommands"> {}

addFeature({
  messages: ARGUMENT_FILE_MESSAGES,
  syntaxSettings: { argumentFiles: isEither(isOneOf(false, true, "lines"), isFunction) },
  hooks: {
    wordExpander: ({ argumentFiles }) => (argumentFiles ? { expand: expandAtWord, escape: escapeAtWord } : undefined),
  },
});

function expandAtWord(scanner: Scanner, word: string): string | undefined {
  if (word[0] !== "@" || word === "@") return word;
  if (word[1] === "@") return word.slice(1);
  if (!scanner.lost) includeFile(scanner, word.slice(1));
  return undefined;
}

function escapeAtWord(word: string): string {
  return word[0] === "@" && word !== "@" ? `@${word}` : word;
}

function includeFile(scanner: Scanner, path: string): void {
  const { parse, words, visit } = scanner;
  const open = words.insertion?.files ?? [];
  const file = attempt(() => fileSystem().realpathSync(path)) ?? path;
  const isRead = fromFile(parse, path, (budget) => {
    // Reading on would only meet the same problem many times over.
    if (open.includes(file) || open.length >= LIMITS.depth) budget.files = -1;
    if (open.includes(file)) refuse((messages) => messages.cycle);
    checkDepth(open.length + 1);
    const found = wordsOfFile(parse.root, visit.command.syntax, readText(path, budget));
    words.insert(found, { files: [...open, file], count: (what) => countInFile(scanner, file, what, budget) });
    return true;
  });
  if (isRead) return;
  scanner.hasUnreadWords = true;
  parse.problems.found.operandsInDoubt = true;
}

function wordsOfFile(root: Command, { argumentFiles: format }: Syntax, text: string): readonly string[] {
  if (typeof format !== "function") return format === "lines" ? linesIn(text) : wordsIn(text);
  const words = runPlugIn(root, "syntax", "argumentFiles", () => format(text));
  return isTexts(words) ? words : invalid("syntax.argumentFiles", "must return a list of words");
}

/** Stops a parse whose argument files hold more than memory should, before anything is made of that. */
function countInFile(scanner: Scanner, file: string, what: "entries" | "commands", budget: Budget): void {
  try {
    if (what === "entries") spendEntry(budget);
    else spend(budget, what, (messages) => messages.tooManyCommands(LIMITS.commands));
  } catch (error) {
    const { problems } = scanner.parse;
    reportFile(problems, file, error);
    problems.found.room = 0;
    scanner.lost = "for good";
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
    const part =
      bare ?? single ?? double ?? refuse((messages) => messages.unclosedQuote, lineAt(text, piece.lastIndex));
    if (from > 0 && space === "") words[words.length - 1] += part;
    else if (bare?.[0] !== "#") words.push(part);
    else piece.lastIndex = indexOrEnd(text, "\n", piece.lastIndex);
  }
}

function linesIn(text: string): string[] {
  return text.split("\n").filter((line) => /^\s*[^\s#]/.test(line));
}

// === Config readers (optional) =======================================================================================
// Needs: Files.
// From the text of a JSON, `.env` or `key = value` file to a table of entries. Nothing here knows any option.

const READER_MESSAGES = {
  badLine: "expected 'key = value', '[section]' or a comment",
  badJson: (expected: string): string => `invalid JSON: expected ${expected}`,
  badJsonValue: "invalid JSON: expected a value; text goes in double quotes",
  badJsonText: "invalid JSON: a backslash in text must be doubled, and a tab written as \\t",
  badJsonComma: "invalid JSON: a comma has no entry before it",
  badJsonComment: "invalid JSON: only comments may stand before the opening brace",
  badJsonEnd: "invalid JSON: there is more text after the closing brace",
  badArray: "the list needs quotes around its text, commas between its items, and a closing ']'",
  notExpanded: "a variable in it is not expanded; write out its value, or use single quotes to keep the text",
  notYaml: "it is YAML, which is not read; write 'key = value' lines or JSON",
  noToml: "this program was built without its TOML reader, and reads only plain 'key = value' lines",
};

interface MessageTable extends MessagesOf<typeof READER_MESSAGES, "badArray" | "notExpanded" | "notYaml" | "noToml"> {}

addFeature({ messages: READER_MESSAGES });

interface Entry {
  readonly key: string;
  readonly value: unknown;
  readonly line?: number | undefined;
  /** How an array or inline table was written, for a type that reads such text itself. */
  readonly source?: string | undefined;
}

/** An object or a section of a config file. Unlike an object, it keeps repeated keys and lines. */
class Table {
  readonly entries: Entry[] = [];
}

/** A number that its format wrote as one. It keeps its digits, which a `number` would round. */
class Numeral {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** A further line of a value: as it is written, and with no quotes or comment. */
type ValueLine = Readonly<{ raw: string; text: string; line: number; blanksBefore: number }>;

/** The value in a `key = value` line. Only its option can tell whether it is text, a list or a blank. */
class LineValue {
  /** All that follows the `=`, or `undefined` for a key that stands alone. */
  readonly raw: string | undefined;
  /** That, with no quotes or comment. */
  readonly text: string;
  /** The lines that continue it. */
  more: ValueLine[] | undefined;
  /** For a blank value: all the deeper lines, which a list or map takes for its items. Any other has `more`. */
  block: (() => ValueLine[]) | undefined;
  /** Why it may not be what its writer meant. */
  doubt: Reason | undefined;

  constructor(raw: string | undefined, text: string) {
    this.raw = raw;
    this.text = text;
  }
}

/** A line that is wrong, unless it turns out to be an item of the key above it. */
class BadLine {
  readonly reason: Reason;

  constructor(reason: Reason) {
    this.reason = reason;
  }
}

/** What a reader may ask about the program that it reads for. */
interface Audience {
  /** Whether the section with a title is going to be used. The lines of any other cannot be wrong. */
  isWanted(title: string): boolean;
  /** Whether a key in that section may set something. */
  isSetting(title: string, key: string): boolean;
}

const ANYONE: Audience = { isWanted: () => true, isSetting: () => true };

type ConfigReader = (text: string, budget: Budget, audience: Audience) => Table;

/** The readers by a file's ending. Any other file holds lines. */
const CONFIG_READERS = new Map<string, ConfigReader>([
  ["properties", (text, budget, audience) => readLines(text, new Sections(budget, audience), PROPERTIES)],
  ["toml", readPlainToml],
  ["yaml", readUnlessYaml],
  ["yml", readUnlessYaml],
]);

function isEnvFile(path: string): boolean {
  return /(?:^|[/\\])\.env\.[^/\\]*$|\.env$/i.test(path);
}

function readConfigText(text: string, path: string, budget: Budget, audience: Audience): Table {
  const reader = CONFIG_READERS.get(/\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? "");
  if (reader !== readUnlessYaml && isJson(text)) return readJson(text, budget);
  if (reader) return reader(text, budget, audience);
  const sections = new Sections(budget, audience);
  return isEnvFile(path) ? readEnv(text, sections) : readLines(text, sections, INI);
}

/** A place in a text, and the number of its line. */
class Cursor {
  readonly text: string;
  at = 0;
  line = 1;

  constructor(text: string) {
    this.text = text;
  }

  /** The next character, or "" at the end. */
  get next(): string {
    return this.text.charAt(this.at);
  }

  /** Moves over what a sticky pattern matches here, and returns that. */
  take(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    return pattern.test(this.text) ? this.takeUpTo(pattern.lastIndex) : "";
  }

  takeUpTo(end: number): string {
    const taken = this.text.slice(this.at, end);
    this.at += taken.length;
    this.line += countLineBreaks(taken);
    return taken;
  }

  /** A cursor at the same place, for looking ahead. */
  copy(): Cursor {
    return Object.assign(new Cursor(this.text), this);
  }

  get endOfLine(): number {
    return indexOrEnd(this.text, "\n", this.at);
  }
}

/** The position of the first `"` after `open` that no backslash escapes, or -1. */
function closingQuote(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at += text[at] === "\\" ? 2 : 1) if (text[at] === '"') return at;
  return -1;
}

// --- JSON ------------------------------------------------------------------------------------------------------------
//   value = object | array | string | number | "true" | "false" | "null"
// The file is one object. A comma may trail, and `//`, `/* */` and `#` start comments.
// `JSON.parse` would refuse comments, round large numbers, drop repeated keys, give no line, and quote the file,
// secrets included, in its errors.

function isJson(text: string): boolean {
  const cursor = new Cursor(text);
  skipJsonSpace(cursor);
  return cursor.next === "{";
}

function skipJsonSpace(cursor: Cursor): void {
  while (cursor.take(/\s+|(?:\/\/|#)[^\n]*|\/\*[\s\S]*?\*\//y));
}

/** Takes a mark, and the space after it, if it is next. */
function takeJsonMark(cursor: Cursor, mark: string): boolean {
  if (cursor.next !== mark) return false;
  cursor.at++;
  skipJsonSpace(cursor);
  return true;
}

function refuseJson(cursor: Cursor, ...wanted: string[]): never {
  const line = cursor.next === "" ? lineAt(cursor.text, cursor.text.trimEnd().length) : cursor.line;
  const expected = cursor.text.startsWith("/*", cursor.at) ? ["*/"] : wanted;
  if (expected.length === 0) refuse((messages) => messages.badJsonValue, line);
  return refuse((messages) => messages.badJson(quotedSeries(expected, messages.or)), line);
}

function readJson(text: string, budget: Budget): Table {
  const cursor = new Cursor(text);
  skipJsonSpace(cursor);
  const root = readJsonValue(cursor, budget, 1) as Table;
  if (cursor.next !== "") refuse((messages) => messages.badJsonEnd, cursor.line);
  return root;
}

function readJsonValue(cursor: Cursor, budget: Budget, depth: number): unknown {
  spendEntry(budget, cursor.line);
  if (cursor.next !== "[" && cursor.next !== "{") return readJsonScalar(cursor);
  checkDepth(depth, cursor.line);
  const [open, close] = cursor.next === "[" ? ["[", "]"] : ["{", "}"];
  const found = open === "[" ? ([] as unknown[]) : new Table();
  takeJsonMark(cursor, open);
  while (!takeJsonMark(cursor, close)) {
    if (takeJsonMark(cursor, ",")) refuse((messages) => messages.badJsonComma, cursor.line);
    if (found instanceof Table) found.entries.push(readJsonEntry(cursor, budget, depth + 1));
    else found.push(readJsonValue(cursor, budget, depth + 1));
    if (!takeJsonMark(cursor, ",") && (cursor.next as string) !== close) refuseJson(cursor, ",", close);
  }
  return found;
}

function readJsonEntry(cursor: Cursor, budget: Budget, depth: number): Entry {
  const { line } = cursor;
  const key = cursor.next === '"' ? String(readJsonScalar(cursor)) : refuseJson(cursor, '"..."');
  if (!takeJsonMark(cursor, ":")) refuseJson(cursor, ":");
  return { key, value: readJsonValue(cursor, budget, depth), line };
}

function readJsonScalar(cursor: Cursor): unknown {
  const { line } = cursor;
  const isString = cursor.next === '"';
  const source = isString ? cursor.takeUpTo(closingQuote(cursor.text, cursor.at) + 1) : cursor.take(/[\w.+-]+/y);
  if (isString && (source === "" || cursor.line > line)) refuse((messages) => messages.unclosedQuote, line);
  const value: unknown = attempt(() => JSON.parse(source));
  if (value === undefined) return isString ? refuse((messages) => messages.badJsonText, line) : refuseJson(cursor);
  skipJsonSpace(cursor);
  return typeof value === "number" ? new Numeral(source) : value;
}

// --- One line --------------------------------------------------------------------------------------------------------
// What the formats that are made of lines have in common. A backslash is literal, so that Windows paths survive.
//   title   = "[" name "]"
//   entry   = key "=" value | key ": " value | "--" name [" " value] | name
//   value   = (text | '"' text '"' | "'" text "'") [comment]
//   comment = whitespace, "#" or ";", and the rest of the line

const TITLE = /^\[([^[\]]+)\]\s*(?:[#;]|$)/;
const ONLY_COMMENT = /\s*(?:[#;]|$)/y;
const COLON_ENTRY = /^[\w.-]+:(?:\s|$)/;
const YAML_MARK = /^(?:-|---)(?:\s|$)/;
/** It starts with a drive or a server, and its backslashes are not doubled. */
const WINDOWS_PATH = /^(?:[a-z]:|\\\\[\w.-]+)\\(?!\\)/i;

/** A line that is neither blank nor a comment. */
interface Line {
  readonly number: number;
  readonly indent: number;
  readonly content: string;
  readonly blanksBefore: number;
}

/** Takes the next such line. `endOf` says where it ends, if that can be further on than the line break. */
function takeLine(cursor: Cursor, commentMarks = "#;", endOf = (at: Cursor): number => at.endOfLine): Line | undefined {
  for (let blanksBefore = 0; cursor.next !== ""; ) {
    const number = cursor.line;
    const indent = cursor.take(/[^\S\n]*/y).length;
    const content = cursor.takeUpTo(endOf(cursor)).trimEnd();
    cursor.takeUpTo(cursor.at + 1);
    if (content === "") blanksBefore++;
    else if (!commentMarks.includes(content.charAt(0))) return { number, indent, content, blanksBefore };
  }
  return undefined;
}

/** Puts entries into the section that was opened last. */
class Sections {
  readonly root = new Table();
  readonly budget: Budget;
  readonly audience: Audience;
  current = this.root;
  title = "";
  depth = 0;

  constructor(budget: Budget, audience = ANYONE) {
    this.budget = budget;
    this.audience = audience;
  }

  /** Refuses the file for a bad line, unless nobody is going to look at its section. */
  fail(reason: Reason, line: number): void {
    if (this.audience.isWanted(this.title)) refuse(reason, line);
  }

  open(title: string, line: number): void {
    const section = new Table();
    this.current = this.root;
    this.depth = 0;
    this.add({ key: title, value: section, line });
    this.current = section;
    this.title = title;
    this.depth = depthOfKey(title);
  }

  add(entry: Entry): void {
    spendEntry(this.budget, entry.line);
    checkDepth(this.depth + depthOfKey(entry.key), entry.line);
    this.current.entries.push(entry);
  }
}

function depthOfKey(key: string): number {
  return key.split(".", LIMITS.depth + 1).length;
}

/** Opens a section, if the line is a title. */
function readTitle(sections: Sections, content: string, line: number): boolean {
  const title = TITLE.exec(content)?.[1]?.trim();
  // Git writes `[remote "origin"]` for `[remote.origin]`.
  if (title) sections.open(title.replace(/^([\w-]+)\s+"([^"]*)"$/, "$1.$2"), line);
  return Boolean(title);
}

/** Gives the text of a value, or `undefined` if a quote is not closed. */
type Unquote = (raw: string) => string | undefined;

type LineEntry = Entry & { readonly value: LineValue };

/** The entry in a line of the file `text`, or what is wrong with the line. */
function entryIn(content: string, line: number, text: string, unquote: Unquote = unquoted): LineEntry | Reason {
  if (YAML_MARK.test(content)) return (messages) => messages.notYaml;
  const [written, raw] = loneNameIn(content) ?? pairIn(content) ?? [];
  if (written === undefined) return (messages) => (/^\{/m.test(text) ? messages.badJsonComment : messages.badLine);
  const [key, plain] = [unquoted(written), raw === undefined ? "" : unquote(raw)];
  if (key === undefined || plain === undefined) return (messages) => messages.unclosedQuote;
  return { key, value: new LineValue(raw, plain), line };
}

/** A name that stands alone, or an option as on the command line, with all that follows it. */
function loneNameIn(content: string): [key: string, rest?: string] | undefined {
  const [word = ""] = /^[^\s=]*/.exec(content) ?? [];
  const rest = content.slice(word.length);
  if (!/^[^[\]{}"']+$/.test(word) || word.endsWith(":")) return undefined;
  const isOption = word[0] === "-";
  // Guess: after an option, `#fff` is a value.
  const isComment = (isOption ? /^\s+[#;]\s/ : /^\s+[#;]/).test(rest);
  if (rest === "" || isComment) return [word];
  return isOption ? [word, rest.replace(/^\s*=/, "")] : undefined;
}

/** Cuts a line at its `=`, or at an earlier colon that has a space after it and no quoted key before it. */
function pairIn(content: string): [key: string, rest: string] | undefined {
  const equals = indexOrEnd(content, "=", 0);
  const colon = /^["'{]/.test(content) ? -1 : content.search(/:(?:\s(?!\s*=)|$)/);
  const at = colon > 0 && colon < equals ? colon : equals;
  return content[0] !== "[" && at > 0 && at < content.length
    ? [content.slice(0, at), content.slice(at + 1)]
    : undefined;
}

/** Reads a title or an entry with an `=`, for the formats in which nothing else is sure to be meant as a line. */
function readPlainLine(sections: Sections, content: string, line: number): LineValue | undefined {
  if (readTitle(sections, content, line)) return undefined;
  const isEntry = content.includes("=") || YAML_MARK.test(content);
  const entry = isEntry ? entryIn(content, line, "") : refuse((messages) => messages.badLine, line);
  if (!("key" in entry)) refuse(entry, line);
  sections.add(entry);
  return entry.value;
}

/**
 * Where the quote at `open` closes so that only `after` follows, or -1. In double quotes `\"` is a quote where
 * the text closes rightly that way, and else the backslash is literal, as in `"C:\dir\"`.
 */
function rightClose(text: string, open: number, after: RegExp): number {
  const mark = text.charAt(open);
  const isRight = (close: number): boolean => {
    after.lastIndex = close + 1;
    return close > 0 && after.test(text);
  };
  return [mark === '"' ? closingQuote(text, open) : -1, text.indexOf(mark, open + 1)].find(isRight) ?? -1;
}

function insideQuotes(text: string, open: number, close: number): string {
  const inside = text.slice(open + 1, close);
  return text[open] === '"' ? inside.replaceAll('\\"', '"') : inside;
}

/** What is inside quotes that enclose all of a text but its comment. */
function enclosed(text: string, marks: string): string | undefined {
  const close = marks.includes(text[0] ?? " ") ? rightClose(text, 0, ONLY_COMMENT) : -1;
  return close > 0 ? insideQuotes(text, 0, close) : undefined;
}

/** Takes off a trailing comment, and quotes that enclose all the rest. */
function unquoted(raw: string): string | undefined {
  const text = raw.trim();
  // Most values have neither, and the search for a comment is slow.
  if (!/^["']|[#;]/.test(text)) return text;
  const inside = enclosed(text, `"'`);
  if (inside !== undefined) return inside;
  const from = /^["']/.test(text) ? text.indexOf(text.charAt(0), 1) + 1 : 1;
  if (from === 0) return undefined;
  // Guess: `color = #fff` is a value, and `color = # none` is not.
  if (/^[#;]\s/.test(text)) return "";
  return text.slice(0, commentStart(text, from)).trimEnd();
}

/** Where a comment starts, or the text ends. A mark between quotes starts none, but the `'` of "it's" shields no mark. */
function commentStart(text: string, from = 0): number {
  const quotedOrMark = /(?<![\w\\])(?:"[\s\S]*?(?<!\\)"|'[^']*'(?!\w))|'[^'#;]*'|(\s[#;])/g;
  quotedOrMark.lastIndex = from;
  for (const found of text.matchAll(quotedOrMark)) if (found[1]) return found.index ?? 0;
  return text.length;
}

// --- Further lines ---------------------------------------------------------------------------------------------------
// A line that is indented deeper continues the value above it, unless it is a title or looks like an entry. One that
// only seems to be an entry, such as `requests>=2`, continues it too, unless its key is one of the program's.
// Here and in the sections on entries and files, each rule that no format lays down has a comment with "Guess:".

/** The last entry that has a value, and its line. `seeming` is the last seeming entry that has continued it. */
type Above = { readonly value: LineValue; readonly line: Line; seeming?: Line };

/**
 * Whether a line stands under an entry. Guess: the bracket that closes an array does, wherever it stands:
 *     files = [
 *       "a.txt",
 *     ]
 */
function isBelow(above: Above, { indent, content }: Line): boolean {
  const closesArray = content === "]" && above.value.text[0] === "[";
  return indent > above.line.indent || closesArray;
}

/**
 * Guess: a list, a table or a block of text under `key:` is YAML, which has to be refused. In an `.apprc`:
 *     server:
 *       port: 80
 */
function isNestedYaml({ value, line }: Above, { content }: Line): boolean {
  if (value.more || !COLON_ENTRY.test(line.content)) return false;
  const startsText = /^[|>][-+]?$/.test(value.text);
  const isItemOrQuotedKey = /^(?:-(?:\s|$)|["'].*:(?:\s|$))/.test(content);
  return startsText || (value.text === "" && (COLON_ENTRY.test(content) || isItemOrQuotedKey));
}

/** Whether a deeper line is sure to continue a value. */
function continues({ text, more }: LineValue, content: string): boolean {
  if (TITLE.test(content)) return false;
  if (more) return !isSpacedEntry(content);
  return !COLON_ENTRY.test(content) && (!content.includes("=") || (text === "" && startsAsItem(content)));
}

/** Whether a deeper line of an INI file continues the value. After a seeming entry, any line may be a setting. */
function takesLine(above: Above, line: Line, { audience, title }: Sections): boolean {
  const { value, seeming } = above;
  const { content } = line;
  if (TITLE.test(content)) return false;
  if (seeming ? hangsUnder(seeming, line) : continues(value, content)) return true;
  if (!isPlainText(content) && !isUrlOrComparison(content) && !isCommandUnder(value, content)) return false;

  const [key = ""] = loneNameIn(content) ?? pairIn(content) ?? [];
  above.seeming = line;
  return !audience.isSetting(title, unquoted(key) ?? key);
}

/** Whether a line has nothing that would make it an entry with a value. */
function isPlainText(content: string): boolean {
  return !content.includes("=") && !COLON_ENTRY.test(content);
}

/**
 * Guess: once a value has several lines, only `key = value` with a space before the `=` ends it. In a `tox.ini`:
 *     commands =
 *         pytest
 *         make MODE=fast
 */
function isSpacedEntry(content: string): boolean {
  return /^[\w.-]+\s+=(?!=)/.test(content);
}

/**
 * Guess: under a key with nothing after it, a first line with a comparison or a URL is an item. In a `setup.cfg`:
 *     install_requires =
 *         requests>=2.0
 */
function startsAsItem(content: string): boolean {
  return /^[^=]*(?:[<>!~=]=|:\/\/)/.test(content);
}

/**
 * Guess: a URL or a comparison is a further line of any value, though it holds a `=`. In a `pip.conf`:
 *     find-links = https://a.example/wheels
 *                  https://b.example/?page=2
 */
function isUrlOrComparison(content: string): boolean {
  return /^[a-z][\w+.-]*:\/\/|^[^=]*[<>!~=]=/i.test(content);
}

/**
 * Guess: under a key with nothing after it, several words before a `=` are a command, and no key. In a `tox.ini`:
 *     commands =
 *         pytest --cov=app
 */
function isCommandUnder(value: LineValue, content: string): boolean {
  return /^[^\s=]+\s+[^\s=][^=]*=/.test(content) && isBlankValue(value);
}

/**
 * Guess: plain text that is deeper than a seeming entry belongs to that, even if it is the name of a flag:
 *     commands =
 *         pytest --cov=app
 *             verbose
 */
function hangsUnder(seeming: Line, { content, indent }: Line): boolean {
  return isPlainText(content) && indent > seeming.indent;
}

function valueLine({ number, blanksBefore }: Line, content: string, unquote: Unquote): ValueLine {
  // Prose may start with a quote that it does not close.
  return { raw: content, text: unquote(content) ?? content, line: number, blanksBefore };
}

function addLine(value: LineValue, line: ValueLine, budget: Budget): void {
  spendEntry(budget, line.line);
  value.more ??= [];
  value.more.push(line);
}

/** Whether nothing but a comment follows the `=`. */
function isBlankValue({ text, raw }: LineValue): boolean {
  return text === "" && /^\s*(?:[#;]|$)/.test(raw ?? "-");
}

// --- Lines -----------------------------------------------------------------------------------------------------------
// INI, `setup.cfg` and git-style files.
//   file = { title | entry { further line } | comment | blank line }
// Nothing here knows which keys are lists, so the deeper lines under a blank value are read both as its `block`, and
// as further lines and entries.

/** What tells `.properties` from the other files of lines. */
interface LineFormat {
  readonly commentMarks: string;
  readonly unquote: Unquote;
  /** A line with those that a `\` at its end leads on to. `floor` is the indentation of its key. */
  takeWhole(cursor: Cursor, content: string, floor: number): string;
  /** Rewrites a form of entry that only this format has. */
  asEntry(content: string): string;
}

const INI: LineFormat = { commentMarks: "#;", unquote: unquoted, takeWhole: takeDeeperLines, asEntry: String };

/** Where the reading of a file of lines stands. */
interface LineReader {
  readonly cursor: Cursor;
  readonly sections: Sections;
  readonly format: LineFormat;
  /** The last line of the outermost block that has been met. */
  endOfBlock: number;
}

function readLines(text: string, sections: Sections, format: LineFormat): Table {
  const cursor = new Cursor(text);
  const reader = { cursor, sections, format, endOfBlock: 0 };
  let above: Above | undefined;
  for (let line = takeLine(cursor, format.commentMarks); line; line = takeLine(cursor, format.commentMarks)) {
    const owner = above && isBelow(above, line) ? above : undefined;
    if (owner && isNestedYaml(owner, line)) failUnlessInBlock(reader, (messages) => messages.notYaml, line.number);

    if (owner && takesLine(owner, line, sections)) {
      addLine(owner.value, wholeLine(cursor, line, owner, format), sections.budget);
    } else {
      above = readTitle(sections, line.content, line.number) ? undefined : readEntry(reader, line);
    }
  }
  return sections.root;
}

/** Reads a line that has to be an entry. Returns it if further lines may follow. */
function readEntry(reader: LineReader, line: Line): Above | undefined {
  const { cursor, sections, format } = reader;
  const { content, number, indent } = line;
  const entry = entryIn(format.takeWhole(cursor, format.asEntry(content), indent), number, cursor.text, format.unquote);
  if (!("key" in entry)) return void failUnlessInBlock(reader, entry, number);

  const { value } = entry;
  sections.add(entry);
  if (isBlankValue(value)) openBlock(reader, value, line);
  return value.raw === undefined ? undefined : { value, line };
}

/**
 * Guess: the deeper lines under a blank value may be its items, however much they look like entries. In a `tox.ini`:
 *     setenv =
 *         LANG = C
 */
function openBlock(reader: LineReader, value: LineValue, line: Line): void {
  value.block = blockReader(reader.cursor.copy(), { value, line }, reader.format);
  if (line.number > reader.endOfBlock) reader.endOfBlock = keepBlock(value).at(-1)?.line ?? 0;
}

/**
 * Guess: a bad line in a block may be an item, or another program's, so only its key can condemn it. In a `setup.cfg`:
 *     classifiers =
 *         Programming Language :: Python
 */
function failUnlessInBlock({ sections, endOfBlock }: LineReader, reason: Reason, line: number): void {
  if (line > endOfBlock) sections.fail(reason, line);
  else sections.add({ key: "", value: new BadLine(reason), line });
}

function wholeLine(cursor: Cursor, line: Line, above: Above, { takeWhole, unquote }: LineFormat): ValueLine {
  return valueLine(line, takeWhole(cursor, line.content, above.line.indent), unquote);
}

/** Reads a block once for all. That suits only the outermost, since those within it hold the same lines again. */
function keepBlock(value: LineValue): ValueLine[] {
  const lines = value.block?.() ?? [];
  value.block = () => lines;
  return lines;
}

/** A block ends at a title, or at a line that is shallower than its first. */
function blockReader(start: Cursor, above: Above, format: LineFormat): () => ValueLine[] {
  return () => {
    const cursor = start.copy();
    const first = takeLine(cursor, format.commentMarks);
    const lines: ValueLine[] = [];
    if (!first || !isBelow(above, first) || isNestedYaml(above, first)) return lines;
    for (let line: Line | undefined = first; line; line = takeLine(cursor, format.commentMarks)) {
      if (line.indent < first.indent || TITLE.test(line.content) || lines.length > LIMITS.entries) break;
      lines.push(wholeLine(cursor, line, above, format));
    }
    return lines;
  };
}

/** Guess: after a space, a comma or the `=`, a `\` leads on to a deeper line. `C:\dir\` is a path. */
function takeDeeperLines(cursor: Cursor, content: string, floor: number): string {
  let whole = "";
  let last = content;
  while (last.endsWith("\\") && /(?:^|[\s,=])\\$/.test(last) && commentStart(last) === last.length) {
    const ahead = cursor.copy();
    const next = takeLine(ahead);
    if (!next || next.indent <= floor || next.blanksBefore > 0) break;
    Object.assign(cursor, ahead);
    whole += last.slice(0, -1);
    last = next.content;
  }
  return whole + last;
}

// --- Properties ------------------------------------------------------------------------------------------------------
// Lines, and beside them what Java has: `!` comments, `key:value`, escapes, and a `\` that leads on to any line.

const PROPERTIES: LineFormat = {
  commentMarks: "#;!",
  unquote: (raw) => {
    const text = unquoted(raw);
    return text && withoutJavaEscapes(text);
  },
  takeWhole: takeJavaLines,
  asEntry: (content) => (content.includes("=") ? content : content.replace(/^([\w.-]+)\s*:(?=\S)/, "$1=")),
};

const JAVA_ESCAPE = /\\(?:u([\da-fA-F]{4})|([tnrf\\:=#! "']))/g;
const CONTROL_ESCAPES: Readonly<Record<string, string>> = { b: "\b", t: "\t", n: "\n", f: "\f", r: "\r" };

/** Guess: `C:\new`, `..\tmp` and `build\tmp` are paths. `\t`, `Hello\n` and `one line\nand the next` are not. */
function looksLikePath(text: string): boolean {
  if (WINDOWS_PATH.test(text) || /^(?:\.\.?|~|%\w+%)\\\w/.test(text)) return true;
  const [, ...names] = text.replace(/\\$/, "").split("\\");
  return names.length > 0 && !/\s/.test(text) && names.every((name) => /^(?!u[\da-fA-F]{4})\w./.test(name));
}

function withoutJavaEscapes(text: string): string {
  if (looksLikePath(text) || text.replace(JAVA_ESCAPE, "").includes("\\")) return text;
  return text.replace(JAVA_ESCAPE, (_, code, mark) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (CONTROL_ESCAPES[mark] ?? mark),
  );
}

function takeJavaLines(cursor: Cursor, content: string): string {
  let whole = "";
  let last = content;
  for (let value = pairIn(content)?.[1].trim() ?? content; ; value = last) {
    const endsInBackslash = value.replaceAll("\\\\", "").endsWith("\\");
    if (!endsInBackslash || looksLikePath(value) || commentStart(last) < last.length) return whole + last;
    // The space of a last `\ ` has been trimmed off the line.
    if (cursor.text.slice(Math.max(0, cursor.at - 3), cursor.at).includes("\\ ")) return `${whole}${last}u0020`;
    whole += last.slice(0, -1);
    last = cursor.take(/[^\n]*\n?/y).trim();
  }
}

// --- Dotenv ----------------------------------------------------------------------------------------------------------
//   file = { title | ["export "] entry { further line } | "export " names | comment | blank line }
// Backticks quote too, a quoted value may have several lines, and `\n` in double quotes is a line break. Only a blank
// value or an open array has further lines.

const HEX_COLOUR = /^#(?:[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i;

function readEnv(text: string, sections: Sections): Table {
  const cursor = new Cursor(text);
  let above: Above | undefined;
  for (let line = takeLine(cursor, "#;", endOfEnvEntry); line; line = takeLine(cursor, "#;", endOfEnvEntry)) {
    if (above && isBelow(above, line) && isUnfinished(above.value) && continues(above.value, line.content)) {
      addLine(above.value, valueLine(line, line.content, envText), sections.budget);
    } else {
      const value = readEnvLine(sections, line, text);
      above = value?.raw === undefined ? undefined : { value, line };
    }
  }
  return sections.root;
}

function isUnfinished({ text, more }: LineValue): boolean {
  return text === "" || (text[0] === "[" && !(more?.at(-1)?.text ?? text).endsWith("]"));
}

function readEnvLine(sections: Sections, { content, number }: Line, text: string): LineValue | undefined {
  // With no `=`, `export` only passes on a variable that is set elsewhere.
  if (readTitle(sections, content, number) || /^export(?:\s+\w+)+$/.test(content)) return undefined;
  const entry = entryIn(content.replace(/^export\s+(?=[^\s=])/, ""), number, text, envText);
  if (!("key" in entry)) return void sections.fail(entry, number);
  const { value } = entry;
  const outsideSingleQuotes = /^\s*"/.test(value.raw ?? "") ? value.text : value.text.replace(/'[^']*'/g, "");
  const isLiteral = enclosed(value.raw?.trim() ?? "", "'") !== undefined;
  if (!isLiteral && /\$\{[a-z_]\w*[}:?+-]/i.test(outsideSingleQuotes)) value.doubt = ({ notExpanded }) => notExpanded;
  sections.add(entry);
  return value;
}

/** The end of the line, or of the later line on which its quoted value closes. */
function endOfEnvEntry({ text, at, endOfLine }: Cursor): number {
  const content = text.slice(at, endOfLine);
  const open = (/^[^=#;]+=\s*["'`]/.exec(content)?.[0].length ?? 0) - 1;
  if (open < 0 || rightClose(content, open, ONLY_COMMENT) > 0) return endOfLine;
  const close = rightClose(text, at + open, /[^\S\n]*(?:[#;\n]|$)/y);
  return close < endOfLine ? endOfLine : indexOrEnd(text, "\n", close);
}

function envText(raw: string): string | undefined {
  const text = raw.trim();
  const inside = enclosed(text, '"`');
  const isPath = /^(?:[a-z]:|\\\\[\w.-]+)\\/i.test(inside ?? "");
  if (inside !== undefined) return text[0] === '"' && !isPath ? inside.replaceAll("\\n", "\n") : inside;
  const plain = unquoted(text);
  // Guess: `A=#fff` and `A=#1` are values. `A= #none` and `A=#ask your admin` are not.
  const isComment = text[0] === "#" && !HEX_COLOUR.test(plain ?? "") && (/^\s/.test(raw) || /\s/.test(plain ?? ""));
  return isComment ? "" : plain;
}

// --- Arrays in lines -------------------------------------------------------------------------------------------------
//   array = "[" { (array | quoted text | number | "true" | "false" | word) "," } "]"

/** The items of a value that is written as an array, `["a", "b"]`; `undefined` if it is not. */
function arrayIn(value: LineValue, splitsAtCommas: boolean, budget: Budget, line?: number): unknown[] | undefined {
  const text = [value.raw?.trim(), ...(value.more ?? []).map(({ raw }) => raw)].join("\n");
  if (text[0] !== "[") return undefined;
  const cursor = new Cursor(text);
  // Guess: `[a, b]` is a list and `[a-z]` a pattern. So is `[a,b]`, unless `split` would tear it apart.
  const takesWords = (splitsAtCommas ? /^\[[^\]]*,/ : /^\[[^\]]*,\s/).test(text);
  const items = readArray(cursor, budget, 1, takesWords);
  if (items && cursor.next === "") return items;
  const goesOnAfterQuotedItem = /^\[\s*(?:"[^"]*"|'[^']*')(?!\s*\])/.test(text);
  return goesOnAfterQuotedItem ? refuse((messages) => messages.badArray, line) : undefined;
}

function readArray(cursor: Cursor, budget: Budget, depth: number, takesWords: boolean): unknown[] | undefined {
  const takeMark = (mark: string): boolean => {
    if (cursor.next !== mark) return false;
    cursor.at++;
    while (cursor.take(/\s+|(?<=[\s\]])[#;][^\n]*/y));
    return true;
  };
  const items: unknown[] = [];
  for (takeMark("["); !takeMark("]"); takeMark(",")) {
    const isNested = cursor.next === "[" && depth < LIMITS.depth;
    const item = isNested ? readArray(cursor, budget, depth + 1, takesWords) : readArrayItem(cursor, takesWords);
    while (cursor.take(/\s+|[#;][^\n]*/y));
    if (item === undefined || !/[,\]]/.test(cursor.next)) return undefined;
    spendEntry(budget, cursor.line);
    items.push(item);
  }
  return items;
}

function readArrayItem(cursor: Cursor, takesWords: boolean): unknown {
  const { text, at } = cursor;
  if (/["']/.test(cursor.next)) {
    const close = rightClose(text, at, /\s*[,\]#;]/y);
    return close > 0 && cursor.takeUpTo(close + 1) ? insideQuotes(text, at, close) : undefined;
  }
  const word = cursor.take(/[^\n,[\]{}"'#;]+/y).trimEnd();
  if (/^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(word)) return new Numeral(word);
  return /^(?:true|false)$/.test(word) || (takesWords && word !== "") ? word : undefined;
}

// --- Formats that are not read ---------------------------------------------------------------------------------------

function readPlainLines(text: string, budget: Budget): Table {
  const sections = new Sections(budget);
  const cursor = new Cursor(text);
  for (let line = takeLine(cursor); line; line = takeLine(cursor)) readPlainLine(sections, line.content, line.number);
  return sections.root;
}

/** A key that is not quoted, and a colon with a space or nothing after it, before any `=`. */
const YAML_ENTRY = /^[^\s=#;"'[{][^=]*?:(?: (?! *=)|$)/;

/** Programs have read JSON and lines from files with this ending, so only what is neither is refused. */
function readUnlessYaml(text: string, budget: Budget): Table {
  const yamlLine = isJson(text) ? -1 : text.split("\n").findIndex((line) => YAML_ENTRY.test(line.trimStart()));
  if (yamlLine >= 0) refuse((messages) => messages.notYaml, yamlLine + 1);
  try {
    return isJson(text) ? readJson(text, budget) : readPlainLines(text, budget);
  } catch (error) {
    if (!(error instanceof Refusal) || budget.entries < 0) throw error;
    return refuse((messages) => messages.notYaml, error.line);
  }
}

/** Stands in for the TOML section, and takes only lines that mean the same with it and without. */
function readPlainToml(text: string, budget: Budget): Table {
  const value = String.raw`\d+|"[^"\\]*"|'[^']*'|[a-z][^#;]*[^\s#;]|[a-z]`;
  const titleOrEntry = String.raw`\[[\w.-]+\]|[\w.-]+\s*=\s*(?:${value})`;
  const plainLine = new RegExp(String.raw`^(?:${titleOrEntry})(?:\s+[#;].*)?$|^[#;]|^$`, "i");
  const odd = text.split("\n").findIndex((line) => !plainLine.test(line.trim()));
  return odd < 0 ? readPlainLines(text, budget) : refuse((messages) => messages.noToml, odd + 1);
}

// With the section that needs them deleted, the compiler would call these unused.
void [readConfigText, arrayIn];

// === Config entries (optional) =======================================================================================
// Needs: Files, Config readers.
// From the entries of a file to the options that they name, as the mentions that the command line gives.

const CONFIG_MESSAGES = {
  unknownKey: (key: string, place: string): string => `unknown key ${key} in ${place}`,
  fromConfig: (key: string, place: string): string => `key ${key} in ${place}`,
  notSingle: "expected a single value",
  notRecord: "expected a set of keys and values",
  configValues: "the stored settings",
  notFlag: "only a flag may stand alone on a line; write 'key = value'",
  wrongArity: "an inner list has the wrong number of items",
  noSection: (place: string, section: string): string => `${place} has no section ${section}`,
  notSection: "it is skipped, since the section has to be a table of keys and values",
  sectionTip: (sections: string): string => `put it in the section ${sections}`,
  foreignKey: (variable: string): string => `it may be another program's; this one's variable is ${variable}`,
  skippedKey: (variable: string): string => `it is skipped as another program's; this one's variable is ${variable}`,
};

type ReleasedConfigMessage = "unknownKey" | "fromConfig" | "notSingle" | "notRecord";
interface MessageTable
  extends MessagesOf<typeof CONFIG_MESSAGES, Exclude<keyof typeof CONFIG_MESSAGES, ReleasedConfigMessage>> {}

addFeature({ messages: CONFIG_MESSAGES });

/** What adds to the rank of an entry, from what counts most to what counts least. */
const CONFIG_RANKS = {
  laterFile: 16 * (MAX_COMMAND_DEPTH + 2),
  subcommand: 16,
  section: 4,
  foreignBlock: 2,
  variable: 1,
};

/** One file, or `config.values`, once it has been read for a command. */
interface ConfigSource {
  readonly visit: Visit;
  /** A command above that has this source too. */
  readonly outer?: Visit | undefined;
  readonly place: Place;
  readonly entries: readonly Entry[];
  readonly variablesOnly?: boolean | undefined;
  /** The file's real path, and the keys that lead to the entries there, each with a dot after it. */
  readonly realPath?: string;
  readonly above?: string;
}

/** What the sources of one parse share as they are applied. */
interface Configuration {
  readonly parse: Parse;
  readonly visits: readonly Visit[];
  /** The options that name files or turn them off, which no file may set. */
  readonly naming: readonly OptionInput[];
  /** What has become of the block under a key: a list's or map's items, or the lines of an unknown key. */
  readonly blockUses: Map<unknown, "items" | "foreign">;
  /** Warnings about values. One counts only if no stronger source replaces its value. */
  readonly doubts: { readonly input: OptionInput; readonly rank: number; readonly warning: () => string }[];
  /** Where each command stands on the line, and the last of those that are repeated. */
  readonly positions: ReadonlyMap<InputSet, number>;
  readonly lasts: ReadonlyMap<OptionSet, InputSet>;
  /** The position of the command whose section has given a single value. */
  readonly givenAt: Map<OptionInput, number>;
  /** The folded variables of all commands, once they have been needed. */
  variables?: ReadonlySet<string>;
  /** The entries that have been read, by file and section. */
  readonly files: Map<string, readonly Entry[] | undefined>;
}

/** Where the entries of one table go: a command or a record. */
interface ConfigTarget {
  readonly config: Configuration;
  readonly source: ConfigSource;
  readonly owner: InputSet;
  readonly origin: Origin;
  /** The keys of the tables above, for messages. */
  readonly prefix: string;
  /** Whether the table is the file's top level, or a section that stands for it. */
  readonly isTop: boolean;
  /** Whether the entries stand in the block of an unknown key, and so may not be meant for this program. */
  readonly isForeign?: boolean;
  /** A command above that reads the same file, and gets the keys that this one does not know. */
  readonly outer?: ConfigTarget | undefined;
}

// --- From a key to its option ----------------------------------------------------------------------------------------

/** The entries of a table, or of an object that the program made; `undefined` for any other value. */
function entriesOf(value: unknown): readonly Entry[] | undefined {
  if (value instanceof Table) return value.entries;
  if (!isRecord(value) || [Date, Numeral, LineValue, BadLine].some((scalar) => value instanceof scalar))
    return undefined;
  return (value instanceof Map ? [...value] : Object.entries(value)).map(([key, value]) => ({
    key: String(key),
    value,
  }));
}

function foldKey(key: string): string {
  return key.replace(/[-_]/g, "").toLowerCase();
}

/** What the keys of a table can name, by their folded forms. */
interface KeyIndex {
  /** The options by each key and name, also as it is. */
  readonly options: ReadonlyMap<string, NamedOption>;
  readonly variables: ReadonlyMap<string, RegisteredOption[]>;
  readonly commands: ReadonlyMap<string, string>;
  /** The starts of dotted names: `log` for --log.level, which can be written as a table with a key. */
  readonly stems: ReadonlySet<string>;
}

const keyIndexes = new WeakMap<OptionSet, KeyIndex>();

function indexOf(set: OptionSet): KeyIndex {
  const known = keyIndexes.get(set);
  if (known) return known;
  const options = keysOf(set);
  const variables = new Map<string, RegisteredOption[]>();
  for (const option of set.options) {
    if (option.env) variables.set(foldKey(option.env), [...(variables.get(foldKey(option.env)) ?? []), option]);
  }
  const names = set instanceof Command ? [...set.definition.commands.keys()] : [];
  const commands = new Map([
    ...[...names].reverse().map((name) => [foldKey(name), name] as const),
    ...names.map((name) => [name, name] as const),
  ]);
  const index = { options, variables, commands, stems: new Set([...options.keys()].flatMap(stemsOf)) };
  keyIndexes.set(set, index);
  return index;
}

/** `a` and `a.b` for `a.b.c`. */
function stemsOf(key: string): string[] {
  const parts = key.split(".", LIMITS.depth);
  return parts.slice(1).map((_, index) => parts.slice(0, index + 1).join("."));
}

function keysOf(set: OptionSet): Map<string, NamedOption> {
  const options = set.options.filter(
    ({ kind, settings }) => kind !== KINDS.custom && kind !== KINDS.action && !KEYLESS.has(settings),
  );
  const namesOf = (option: RegisteredOption, former: boolean): NamedOption[] => {
    const names = option.settings[former ? "formerNames" : "names"] ?? [];
    return [
      ...offNamesIn(set, option, names).map((name) => nameFor(name, option, true, former)),
      ...names.map((name) => nameFor(name, option, false, former)),
    ];
  };
  const names = [true, false].flatMap((former) => options.flatMap((option) => namesOf(option, former)));
  // Later entries win: a key over a name, a name over an off-name, and an exact spelling over a folded one.
  const longNames = names.filter(({ name }) => isLong(name)).sort((a, b) => Number(b.off) - Number(a.off));
  const all = [
    ...longNames.map((named) => ({ ...named, name: withoutPrefix(named.name) })),
    ...options.map((option) => nameFor(option.key, option)),
  ];
  const keys = new Map(all.map((named) => [foldKey(named.name), named]));
  for (const named of all) keys.set(named.name, named);
  const shortNames = names.filter(({ name, off }) => !off && !isLong(name) && !keys.has(foldKey(name)));
  for (const named of shortNames) keys.set(named.name, named);
  return keys;
}

function optionAt({ owner, config }: ConfigTarget, key: string): NamedOption | undefined {
  const { options } = indexOf(owner.set);
  const named = options.get(key) ?? options.get(foldKey(key.replace(/\[\]$/, "")));
  return named && config.naming.includes(inputOf(owner, named.option)) ? undefined : named;
}

/** The lines of a block are among the entries too. What they are is known once its key has been applied. */
function applyEntries(target: ConfigTarget, entries: readonly Entry[]): void {
  const { parse, blockUses } = target.config;
  const lastLines = { items: 0, foreign: 0 };
  for (const entry of entries) {
    const { value, line = Infinity } = entry;
    if (parse.problems.isFull || line <= lastLines.items) continue;
    applyEntry(line <= lastLines.foreign ? { ...target, isForeign: true } : target, entry);
    const use = blockUses.get(value);
    if (use) lastLines[use] = Math.max(lastLines[use], blockOf(value).at(-1)?.line ?? 0);
  }
}

function noteBlockUse({ config }: ConfigTarget, value: unknown, use: "items" | "foreign"): void {
  if (value instanceof LineValue && value.block) config.blockUses.set(value, use);
}

function blockOf(value: unknown): readonly ValueLine[] {
  return (value instanceof LineValue && value.block?.()) || [];
}

function applyEntry(target: ConfigTarget, entry: Entry): void {
  const { source, isTop, outer } = target;
  // In a `.env` file a variable is at home, and a key may be another program's variable.
  const isVariable =
    (source.variablesOnly || isDotenv(source)) && applyToVariable(target, entry, CONFIG_RANKS.variable);
  if (isVariable && (source.variablesOnly || optionAt(target, entry.key)?.option.env !== undefined)) return;
  const isApplied = (!source.variablesOnly && applyToKey(target, entry)) || isVariable;
  if (isApplied || applyToVariable(target, entry, -CONFIG_RANKS.variable)) return;
  if (outer && isTop) applyEntry(outer, entry);
  else reportUnknownKey(target, entry);
}

function isDotenv({ place }: ConfigSource): boolean {
  return isText(place) && isEnvFile(place);
}

/** Finds what a key names: a subcommand, an option, a part of one, or the top level. Returns false if nothing. */
function applyToKey(target: ConfigTarget, entry: Entry): boolean {
  const { key, value, line } = entry;
  const known = optionAt(target, key);
  const table = entriesOf(value);
  // `a.b = 1` means the same as a table `a` that holds `b = 1`.
  const entriesUnder = (stem: string): Entry[] => [{ ...entry, key: key.slice(stem.length + 1) }];
  const stems = stemsOf(key);
  const [head = key] = stems;
  const below = head === key ? table : entriesUnder(head);
  const holder = stems.find((stem) => takesTable(optionAt(target, stem)?.option));
  if (below && known?.option.kind.shape !== MAP && applyToCommand(target, head, below)) return true;
  if (table && !takesTable(known?.option) && indexOf(target.owner.set).stems.has(foldKey(key))) {
    applyEntries(
      target,
      table.map((inner) => ({ ...inner, key: `${key}.${inner.key}` })),
    );
  } else if (known) {
    applyValue(target, known, entry);
  } else if (holder !== undefined) {
    applyValue(target, optionAt(target, holder) as NamedOption, {
      key: holder,
      value: new PartialTable(entriesUnder(holder)),
      line,
    });
  } else {
    return below !== undefined && !optionAt(target, head) && applyAsTop(target, head, below);
  }
  return true;
}

function takesTable(option: RegisteredOption | undefined): boolean {
  return option?.kind === KINDS.map || option?.kind === KINDS.group;
}

/** What a dotted key gives: more entries for the last record of a group, where a table would start one. */
class PartialTable extends Table {
  constructor(entries: readonly Entry[]) {
    super();
    for (const entry of entries) this.entries.push(entry);
  }
}

function withRank(target: ConfigTarget, more: number): ConfigTarget {
  return { ...target, origin: { ...target.origin, rank: target.origin.rank + more } };
}

/** Returns false if there is no such subcommand. The entries of one that is not in use are not looked at. */
function applyToCommand(target: ConfigTarget, name: string, entries: readonly Entry[]): boolean {
  const { owner, prefix } = target;
  if (!(owner instanceof Visit)) return false;
  const { commands } = indexOf(owner.command);
  const key = commands.get(name) ?? commands.get(foldKey(name));
  if (key === undefined) return false;
  const children = owner.children.filter(({ command }) => command.name === key);
  // For an inherited option, the subcommand's table wins over the top of the same file.
  const deeper = { ...withRank(target, CONFIG_RANKS.subcommand), prefix: `${prefix}${name}.`, isTop: false };
  for (const child of children) applyEntries({ ...deeper, owner: child }, entries);
  if (children.length === 0) noteBlockUse(target, entries[0]?.value, "items");
  return true;
}

/** `[app]` stands for the top level and wins over it, and `[DEFAULT]` gives way to it. */
function applyAsTop(target: ConfigTarget, name: string, entries: readonly Entry[]): boolean {
  const isOwnName = pathTo(target.source.visit).some(({ command }) => foldKey(command.name) === foldKey(name));
  const direction = isOwnName ? 1 : foldKey(name) === "default" ? -1 : 0;
  if (target.prefix !== "" || direction === 0 || target.outer) return false;
  applyEntries({ ...withRank(target, direction * CONFIG_RANKS.section), prefix: `${name}.` }, entries);
  return true;
}

/** Gives an entry to each option whose variable it names: at the top of a file, those of the other commands too. */
function applyToVariable(target: ConfigTarget, entry: Entry, moreRank: number): boolean {
  const { config, isTop } = target;
  const found = (isTop ? config.visits : [target.owner]).flatMap((owner) =>
    (indexOf(owner.set).variables.get(foldKey(entry.key)) ?? [])
      .filter((option) => !config.naming.includes(inputOf(owner, option)) && !(isTop && option.shares))
      .map((option) => ({ owner, option })),
  );
  for (const { owner, option } of found) {
    applyValue({ ...withRank(target, moreRank), owner }, nameFor(entry.key, option), entry);
  }
  return found.length > 0;
}

function reportUnknownKey(target: ConfigTarget, { key, value, line }: Entry): void {
  const { config, source, owner, prefix, isTop, isForeign } = target;
  const { problems } = config.parse;
  const { messages } = problems;
  const fault = value instanceof BadLine ? value.reason : isBare(value) && (({ notFlag }: AllMessages) => notFlag);
  noteBlockUse(target, value, "foreign");
  if (fault && !isForeign && !source.variablesOnly)
    reportFile(problems, source.place, new Refusal(fault, undefined, line));
  if (fault || source.variablesOnly) return;
  // Other programs share a `.env` file, and an editor reads `$schema`.
  if (isDotenv(source) || key === "$schema" || problems.found.warnings.length >= MAX_PROBLEMS) return;
  // Only a key that looks like a variable, or like a command's name, is worth calling the lazy commands for.
  if (isTop && /^[A-Z][A-Z\d_]+$/.test(key) && mayBeVariable(config, key)) return;
  const isCommandLike = owner instanceof Visit && closest(key, [...owner.command.commandKeys.keys()]);
  const shown = problems.shown(withoutSecret(key, value), "elsewhere");
  const near = closest(shown, [
    ...visibleNames(indexOf(owner.set).options.values()),
    ...(isCommandLike ? commandNames(owner.command) : []),
  ]);
  const warning = messages.unknownKey(quote(prefix + shown), placeIn(source.place, messages, line));
  const homes = sectionsWith(target, key).slice(0, MAX_SUGGESTIONS);
  const tip = homes.length > 0 ? messages.sectionTip(quotedSeries(homes, messages.or)) : didYouMean(messages, near);
  problems.warn(tip ? `${warning}; ${tip}` : warning);
}

/** The sections of the subcommands that have a key, as far as those commands have been made. */
function sectionsWith({ owner, source, prefix }: ConfigTarget, key: string): string[] {
  if (!(owner instanceof Visit)) return [];
  return builtTree(owner.command).flatMap((command) => {
    const path = pathTo(command).slice(owner.command.depth + 1);
    const named = indexOf(command).options.get(foldKey(key));
    const isThere = named && isVisible(named) && !named.option.shares && visibleCommands(path).length === path.length;
    return isThere && path.length > 0 ? (source.above ?? "") + prefix + path.map(({ name }) => name).join(".") : [];
  });
}

/** Whether some command has this variable. One that is not loaded may have any, which "" stands for. */
function mayBeVariable(config: Configuration, key: string): boolean {
  const variablesOf = (command: Command): string[] =>
    command.definition.pending ? [""] : [...indexOf(command).variables.keys()];
  config.variables ??= new Set(treeOf(config.parse.root).flatMap(variablesOf));
  return config.variables.has("") || config.variables.has(foldKey(key));
}

/** A mistyped line can put a value where its key should be: `token c2VjcmV0=`, or `c2VjcmV0==` alone. */
function withoutSecret(key: string, value: unknown): string {
  if (!(value instanceof LineValue)) return key;
  const [name = ""] = /^[^\s:"']*/.exec(key) ?? [];
  const isPadding = name === key && /^=?$/.test(value.raw ?? "") && /\d/.test(key);
  return isPadding ? "..." : name === key ? key : `${name}...`;
}

// --- From a value to mentions ----------------------------------------------------------------------------------------

function isBare(value: unknown): boolean {
  return value instanceof LineValue && value.raw === undefined;
}

function isBlank(value: unknown): boolean {
  return value instanceof LineValue && isBlankValue(value) && !value.more;
}

function accepts({ config }: ConfigTarget, option: RegisteredOption, text: string): boolean {
  try {
    readItem(option, text, undefined, config.parse.host);
    return true;
  } catch (error) {
    return error instanceof DefinitionError ? rethrow(error) : false;
  }
}

function takesPlainText({ type, settings }: RegisteredOption): boolean {
  return traitsOf(type)?.holds === "text" || settings.type === String;
}

/**
 * Guess: a blank value means "not set", unless empty text is a right value for the option. In a copied `.env.example`:
 *     PORT=
 */
function isUnset(target: ConfigTarget, option: RegisteredOption, value: unknown): boolean {
  if (!isBlank(value)) return value === null || value === undefined;
  return option.required || option.members !== undefined || !(option.settings.split || accepts(target, option, ""));
}

/** Gives an entry to its option. One that may be another program's is skipped if it does not fit. */
function applyValue(target: ConfigTarget, named: NamedOption, entry: Entry): void {
  const { option } = named;
  const input = inputOf(target.owner, option);
  if (takesItems(option)) noteBlockUse(target, entry.value, "items");
  if (isLeftToLastRepeat(target, input, option)) return;

  const variable = bypassedVariable(target, option, entry);
  const yields = yieldsAsForeign(target, option);
  const place = yields ? withRank(target, -CONFIG_RANKS.foreignBlock) : target;
  const isOutranked = yields && rankOf(input) >= place.origin.rank;
  const isSkipped = isOutranked || ((target.isForeign || variable) && !fits(target, named, entry));
  if (variable && !isBlank(entry.value)) {
    noteDoubt(target, input, entry, ({ skippedKey, foreignKey }) => (isSkipped ? skippedKey : foreignKey)(variable));
  }
  if (isSkipped) return;

  const { problems } = target.config.parse;
  if (named.former) problems.warnOfRenaming(keyIn(target, entry), withoutPrefix(presentName(named, problems.command)));
  for (const one of option.kind.shape === MAP ? (entriesOf(entry.value) ?? [entry]) : [entry]) {
    if (one.value instanceof LineValue && one.value.doubt) noteDoubt(target, input, one, one.value.doubt);
  }
  addValue(place, input, named, entry);
}

/**
 * Guess: what the repeats of a command share, they get once. For `app build build` and an inherited list `tags`:
 *     [build]
 *     tags = a
 */
function isLeftToLastRepeat({ config, owner }: ConfigTarget, input: OptionInput, option: RegisteredOption): boolean {
  const last = config.lasts.get(owner.set) ?? owner;
  return last !== owner && inputOf(last, option) === input;
}

/**
 * The option's own variable, where a `.env` file reaches the option by another name in capitals.
 * Guess: that line may be meant for another program. Beside an option `port` whose variable is `APP_PORT`:
 *     PORT=5432
 */
function bypassedVariable({ source }: ConfigTarget, { env }: RegisteredOption, { key }: Entry): string | undefined {
  const isInCapitals = /^[A-Z][A-Z\d_]*$/.test(key) && isDotenv(source);
  return isInCapitals && foldKey(env ?? key) !== foldKey(key) ? env : undefined;
}

/**
 * Guess: a single value in the block of an unknown key gives way to one that is sure to be meant. The port is 80:
 *     port = 80
 *     proxy =
 *         port = 3128
 */
function yieldsAsForeign({ isForeign }: ConfigTarget, option: RegisteredOption): boolean {
  return isForeign === true && !takesItems(option);
}

function takesItems({ kind }: RegisteredOption): boolean {
  return kind.shape === MAP || (kind.shape === LIST && kind !== KINDS.group);
}

/** How messages name an entry: by its key, file and line. */
function keyIn({ config, source, prefix }: ConfigTarget, { key, line }: Entry): string {
  const { messages } = config.parse.problems;
  return messages.fromConfig(quote(prefix + key), placeIn(source.place, messages, line));
}

function noteDoubt(target: ConfigTarget, input: OptionInput, entry: Entry, doubt: Reason): void {
  const { config, origin } = target;
  const { messages } = config.parse.problems;
  config.doubts.push({ input, rank: origin.rank, warning: () => `${keyIn(target, entry)}: ${doubt(messages)}` });
}

/** Whether an entry would give its option a value with no problem. */
function fits(target: ConfigTarget, named: NamedOption, entry: Entry): boolean {
  const { config } = target;
  const parse = { ...config.parse, problems: new Problems(config.parse.problems.command) };
  const input = emptyInput(named.option);
  addValue({ ...target, config: { ...config, parse } }, input, named, entry);
  if (!named.option.members) convert(parse, input);
  return parse.problems.found.list.length === 0;
}

function addValue(target: ConfigTarget, input: OptionInput, { option, off }: NamedOption, entry: Entry): void {
  const { config, source, origin, prefix } = target;
  const { problems } = config.parse;
  const position = config.positions.get(target.owner) ?? 0;
  // Above 0, what the option has already wins. Below, the entry replaces that. At 0 the two add up.
  const lead = option.settings.merge ? 0 : rankOf(input) - origin.rank || leadOfLaterCommand(config, input, position);
  const named = nameFor(prefix + entry.key, option, off);
  const add: AddMention = (text, line = entry.line) =>
    Array.isArray(text)
      ? Object.assign(addMention(input, origin, named, "", line), { parts: text })
      : addMention(input, origin, named, text, line);
  try {
    if (isBare(entry.value) && option.kind.takes !== "nothing") refuse((messages) => messages.notFlag, entry.line);
    const lines = takesItems(option) ? itemLines(entry) : [];
    if (lead > 0 || (lines.length === 0 && isUnset(target, option, entry.value))) return;
    if (lead < 0) reset(input);
    if (option.shares) config.givenAt.set(input, position);
    if (option.members) addRecords({ ...target, prefix: `${named.name}.`, isTop: false }, input, entry.value, add);
    else if (takesItems(option)) addItems(target, option, entry, lines, add);
    else add(isBare(entry.value) ? undefined : singleText(target, option, entry));
  } catch (error) {
    if (error instanceof Refusal && error.line) reportFile(problems, source.place, error);
    else rejectText(problems, input, error, add([]));
  }
}

/**
 * Guess: of two commands' sections that give one single value, the later command's wins. For `app test build`, it is 2:
 *     [build]
 *     jobs = 2
 *     [test]
 *     jobs = 4
 */
function leadOfLaterCommand({ givenAt }: Configuration, input: OptionInput, position: number): number {
  return input.option.kind.shape === ONE ? (givenAt.get(input) ?? position) - position : 0;
}

/** The items of a value that has several lines. Lines that continue it count even where its block has ended. */
function itemLines({ value, line = 0 }: Entry): readonly Pick<ValueLine, "text" | "line">[] {
  const { text = "", more = [] } = value instanceof LineValue ? value : {};
  if (text !== "" && more.length > 0) return [{ text, line }, ...more];
  const block = blockOf(value);
  return block.length > more.length ? block : more;
}

/** Adds a mention for a text, or for parts that are not to be split again. */
type AddMention = (text: string | string[] | undefined, line?: number) => Mention;

/** Records that a dotted key has started, whose own table may yet come: `[user.keys]` before `[user]`. */
const unopenedRecords = new WeakSet<InputSet>();

function addRecords(target: ConfigTarget, group: OptionInput, value: unknown, add: AddMention): void {
  add([]);
  for (const item of Array.isArray(value) ? value.filter((one) => one !== null) : [value]) {
    const entries = entriesOf(item) ?? refuse((messages) => messages.notRecord);
    const last = group.records?.at(-1);
    const goesOn = last && (item instanceof PartialTable || unopenedRecords.delete(last));
    const record = goesOn ? last : emptyRecord(group.option.members as Members);
    if (!goesOn) giveRecord(group, record);
    if (!goesOn && item instanceof PartialTable) unopenedRecords.add(record);
    applyEntries({ ...target, owner: record }, entries);
  }
}

/** The text for one value, or with `start` for one entry of a map. An array stays text for a type that reads it. */
function singleText(target: ConfigTarget, option: RegisteredOption, { value, source }: Entry, start = ""): string {
  const isForType = source !== undefined && !takesPlainText(option) && accepts(target, option, start + source);
  return start + (isForType ? source : scalarText(option, value));
}

/** A line's value as the array that it is written as, unless the option's type reads such text itself. */
function unbracketed(target: ConfigTarget, option: RegisteredOption, { value, line }: Entry): unknown {
  if (!(value instanceof LineValue) || value.text[0] !== "[") return value;
  if (!takesPlainText(option) && accepts(target, option, value.text)) return value;
  return arrayIn(value, option.settings.split === ",", budgetOf(target.config.parse), line) ?? value;
}

function addItems(
  target: ConfigTarget,
  option: RegisteredOption,
  entry: Entry,
  lines: ReturnType<typeof itemLines>,
  add: AddMention,
): void {
  const { split, arity } = option.settings;
  const value = unbracketed(target, option, entry);
  if (value instanceof LineValue && lines.length > 0) {
    for (const { text, line } of lines) {
      const item = option.kind.shape === MAP && text.includes("=") ? withoutSpacedEquals(text) : text;
      // A separator at the end of a line only leads on to the next.
      add(split && item.endsWith(split) ? item.slice(0, -split.length) : item, line);
    }
  } else if (option.kind.shape === MAP && (Array.isArray(value) || entriesOf(value))) {
    add([]);
    for (const item of [value].flat()) addMapEntries(target, option, item, add);
  } else if (Array.isArray(value)) {
    const items = value.flatMap((item) => (arity && Array.isArray(item) ? occurrenceOf(option, item) : [item]));
    add(items.filter((item) => item !== null).map((item) => scalarText(option, item)));
  } else {
    const text = scalarText(option, value);
    // A number may have been given the locale's comma, which is no separator.
    add(numeralOf(value) === undefined ? text : [text]);
  }
}

function withoutSpacedEquals(entry: string): string {
  const at = entry.indexOf("=");
  return `${entry.slice(0, at).trimEnd()}=${entry.slice(at + 1).trimStart()}`;
}

function occurrenceOf({ minWords, maxWords }: RegisteredOption, items: unknown[]): unknown[] {
  return items.length >= minWords && items.length <= maxWords ? items : refuse((messages) => messages.wrongArity);
}

/** `item` is a table, or the text of one entry. */
function addMapEntries(target: ConfigTarget, option: RegisteredOption, item: unknown, add: AddMention): void {
  const entries = entriesOf(item);
  if (!entries && item !== null) add([scalarText(option, item)]);
  for (const entry of entries ?? []) {
    const { key, value, line } = entry;
    if (value instanceof BadLine) refuse(value.reason, line);
    if (isBare(value)) refuse((messages) => messages.notFlag, line);
    if (value === null || value === undefined || (isBlank(value) && !accepts(target, option, `${key}=`))) continue;
    if (key.includes("=")) refuse((messages) => messages.notEntry);
    add([singleText(target, option, entry, `${key}=`)], line).keyEnd = key.length;
  }
}

function scalarText(option: RegisteredOption, value: unknown): string {
  const numeral = numeralOf(value);
  if (numeral !== undefined) return numberText(option, numeral);
  if (value instanceof LineValue) return joinedLines(value);
  if (value instanceof Date) return value.toISOString();
  return isObject(value) ? refuse((messages) => messages.notSingle) : String(value);
}

function joinedLines({ text, more = [] }: LineValue): string {
  const below = more.map((one) => "\n".repeat(1 + one.blanksBefore) + one.text).join("");
  return text === "" ? below.replace(/^\n+/, "") : text + below;
}

function numeralOf(value: unknown): string | undefined {
  return value instanceof Numeral ? value.text : typeof value === "number" ? String(value) : undefined;
}

/** Writes a number of the file's format so that the option's type reads the same number. */
function numberText(option: RegisteredOption, written: string): string {
  const { type, kind } = option;
  const plain = written.replaceAll("_", "");
  const holds = kind.takes === "nothing" ? "integer" : traitsOf(type)?.holds;
  if (holds === "integer") return wholeDigits(plain) ?? plain;
  if (holds === "number") return Number.isFinite(Number(plain)) ? formatValue(type, Number(plain)) : plain;
  return takesPlainText(option) || type.choices?.includes(written) ? written : plain;
}

/** The plain digits of a number that is whole, however it is written: `8080.0`, `1e3`, `0xff`. Nothing is rounded. */
function wholeDigits(text: string): string | undefined {
  if (/^0[xob]/.test(text) && text.length < 1000) return String(BigInt(text));
  const [, sign, whole, fraction = "", exponent = "0"] =
    /^(?:\+|(-))?(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const point = Math.max(0, whole.length + Number(exponent));
  const digits = (whole + fraction).padEnd(point, "0");
  if (/[1-9]/.test(digits.slice(point))) return undefined;
  return (sign ?? "") + (digits.slice(0, point).replace(/^0+/, "") || "0");
}

// With the section that needs it deleted, the compiler would call this unused.
void [applyEntries];

// === Config files (optional) =========================================================================================
// Needs: Paths, Files, Config readers, Config entries.
// Which files are read for the commands on a line, and in which order.

/** A config file that other programs may share. */
interface SharedFile
  extends Settings<{
    /** Reads only this table or section, as the top level: `"tool.app"`. */
    section: string;
    /** Looks from the working directory up to the home directory, for the nearest such file that has the `section`. */
    upward: boolean;
    /** Lets only the options' `env` names count as keys. */
    variablesOnly: boolean;
  }> {
  readonly path: string;
}

interface CommandFields<O extends Options> {
  /** The config files to read when the line enters this command. They win over those of the commands above. */
  config: Settings<{
    /** Later files win, missing ones are skipped, and `~` is the home directory. */
    files: readonly (string | SharedFile)[];
    /** The key of the option that names one more file, which has to exist. */
    option: NoInfer<KeyOf<O>>;
    /** The key of a flag that turns off all files but the one that the user names, in subcommands too. */
    unless: NoInfer<KeyOf<O>>;
    /** Reads every file into an object, in place of the built-in readers. */
    parse: (text: string, path: string) => unknown;
    /** Gives an object that counts as the first and weakest file, such as a stored profile. */
    values: () => unknown;
  }>;
}

interface Origin {
  readonly from?: ConfigSource;
}

addFeature({
  commandSettings: { config: isRecord },
  hooks: {
    checkCommand: checkConfig,
    hasSources: ({ config }) => config !== undefined,
    prepareSources: askForPaths,
    readSources: readConfig,
  },
});

const SHARED_FILE_SETTINGS: Tests = { path: isWord, section: isWord, upward: isBoolean, variablesOnly: isBoolean };

function checkConfig({ config, options }: CommandSettings): void {
  if (!config) return;
  const tests = {
    files: isListOf(isEither(isText, isRecord)),
    option: isText,
    unless: isText,
    parse: isFunction,
    values: isFunction,
  };
  const { option, unless, files = [] } = check("config", config, tests);
  for (const file of files) {
    if (!isText(file) && !check("a config file", file, SHARED_FILE_SETTINGS).path)
      invalid("a config file", "needs path");
  }
  if (option !== undefined && !["value", "list", "positional", "variadic"].includes(options?.[option]?.kind ?? "")) {
    invalid("config", `names '${option}', which is not the key of an option with a value`);
  }
  if (unless !== undefined && options?.[unless]?.kind !== "flag") {
    invalid("config", `names '${unless}', which is not the key of a flag`);
  }
}

function readConfig(parse: Parse, visits: readonly Visit[]): void {
  const readers = visits.filter(({ command }) => command.settings.config);
  if (readers.length === 0) return;
  const naming = readers.flatMap((visit) => [inputFor(visit, "option") ?? [], inputFor(visit, "unless") ?? []].flat());
  for (const input of naming) markDefaults(input, "too late");
  const config: Configuration = {
    parse,
    visits,
    naming,
    blockUses: new Map(),
    doubts: [],
    positions: new Map(visits.map((visit, index) => [visit, index])),
    lasts: new Map(visits.map((visit) => [visit.command, visit])),
    givenAt: new Map(),
    files: new Map(),
  };
  sourcesOfAll(config, readers).forEach((source, index) => {
    const origin = originIn(source, (index + 1) * CONFIG_RANKS.laterFile);
    const target = {
      config: configFor(config, source.visit),
      source,
      owner: source.visit,
      origin,
      prefix: "",
      isTop: true,
    };
    applyEntries({ ...target, outer: source.outer && { ...target, owner: source.outer } }, source.entries);
  });
  for (const visit of visits) displace(visit);
  if (readers.length > 1) new Set(visits.flatMap(({ inputs }) => inputs)).forEach(countEntriesOnce);
  for (const { input, rank, warning } of config.doubts) {
    const counts = (input.option.settings.merge || rankOf(input) <= rank) && !isDisplaced(visits, input);
    if (counts) parse.problems.warn(warning());
  }
}

function configFor(config: Configuration, { command }: Visit): Configuration {
  return { ...config, parse: turnTo(config.parse, command) };
}

/** With `merge`, an entry that the sections of two commands both reach counts at its last place only. */
function countEntriesOnce(input: OptionInput): void {
  const { option, mentions } = input;
  if (!option.settings.merge || !mentions) return;
  const idOf = ({ origin: { from }, named }: Mention): string =>
    `${from?.realPath}\0${foldKey(from?.above + named.name)}`;
  const lastSections = new Map(mentions.map((mention) => [idOf(mention), mention.origin.from?.above]));
  const isLast = (mention: Mention): boolean => lastSections.get(idOf(mention)) === mention.origin.from?.above;
  replaceMentions(input, mentions.filter(isLast));
}

/** The input of the option that a setting of `config` names. */
function inputFor(visit: Visit, setting: "option" | "unless"): OptionInput | undefined {
  const key = visit.command.settings.config?.[setting];
  return key === undefined ? undefined : inputWithKey(visit, key);
}

/** Whether the flag of `unless` is on, in this command or in one above it. */
function isTurnedOff(parse: Parse, last: Visit): boolean {
  return pathTo(last).some((visit) => {
    const input = inputFor(visit, "unless");
    if (input) convert(parse, input);
    return input !== undefined && settledValue(input) === true;
  });
}

/** Whether a rule has put another option in the place of this one. */
function isDisplaced(visits: readonly Visit[], input: OptionInput): boolean {
  const isRivalGiven = (visit: Visit, rule: CompiledRule): boolean => {
    const rivals = isExclusive(rule) || rule.form === "lastWins" ? inputsIn(visit, rule) : [];
    return rivals.includes(input) && rivals.some(isGiven);
  };
  return !isGiven(input) && visits.some((visit) => visit.command.rules.some((rule) => isRivalGiven(visit, rule)));
}

/** Other values are asked for once all else is well, but the path of a file is needed before that can be known. */
async function askForPaths(parse: Parse, visits: readonly Visit[]): Promise<void> {
  for (const visit of visits) {
    const input = inputFor(visit, "option");
    if (!input || parse.problems.found.list.length > 0) continue;
    const own = turnTo(parse, visit.command);
    const isDue = input.option.required && !input.origin && !isLifted(visit) && !isDisplaced(visits, input);
    if (isDue && willBeSupplied(own, input.option, false)) demand(own, input);
    for (const hooks of HOOKS) await hooks.supply?.(own, visit, [input.option]);
  }
}

/** The sources that each command reads, under their entries, which are one list wherever a source is reached. */
type SourcesByVisit = Map<Visit, Map<unknown, ConfigSource>>;

/** The sources, weakest first. */
function sourcesOfAll(config: Configuration, readers: readonly Visit[]): ConfigSource[] {
  const byVisit: SourcesByVisit = new Map();
  for (const visit of readers) {
    byVisit.set(visit, new Map());
    for (const source of sourcesOf(configFor(config, visit), visit)) countAtLastPlace(byVisit, source);
  }
  return [...byVisit.values()].flatMap((sources) => [...sources.values()]);
}

/**
 * Guess: a source that is reached twice counts once, at its last place, so that its lists are not doubled. A command
 * above that had it still gets the keys that the later one does not know. Where a program lists `app.ini`:
 *     app --config app.ini
 */
function countAtLastPlace(byVisit: SourcesByVisit, source: ConfigSource): void {
  const { visit, entries } = source;
  const holder = pathTo(visit).find((one) => byVisit.get(one)?.has(entries)) ?? visit;
  const earlier = byVisit.get(holder)?.get(entries);
  byVisit.get(holder)?.delete(entries);
  byVisit.get(visit)?.set(entries, { ...source, outer: earlier?.outer ?? (holder === visit ? undefined : holder) });
}

function* sourcesOf(config: Configuration, visit: Visit): Generator<ConfigSource> {
  const { parse } = config;
  const { problems, host } = parse;
  const { files = [], values } = visit.command.settings.config ?? {};
  const isOff = isTurnedOff(parse, visit);
  const place: Place = (messages) => messages.configValues;
  const stored =
    values && !isOff && fromFile(parse, place, () => recordIn(runPlugIn(parse.root, "config", "values", values)));
  if (stored) yield { visit, place, entries: stored };
  const listed = files.map((file) => (isText(file) ? { path: file } : file));
  for (const file of isOff ? [] : listed) {
    const first = withHome(file.path, host);
    for (const path of file.upward ? pathsAbove(first, host) : [first]) {
      const source = isPresent(path) && fileSource(config, visit, { ...file, path });
      if (!source) continue;
      yield source;
      break;
    }
  }
  const naming = inputFor(visit, "option");
  for (const path of naming && (naming.origin || !isOff) ? namedPaths(config, naming) : []) {
    const file = { ...listed.filter((one) => baseName(one.path) === baseName(path)).at(-1), path };
    const source = fileSource(config, visit, file);
    if (source) yield source;
    else if (naming?.origin) problems.warn(problems.messages.noSection(quote(path, 250), quote(file.section ?? "")));
  }
}

/** Gives `undefined` for a file that lacks the section. */
function fileSource(config: Configuration, visit: Visit, file: SharedFile): ConfigSource | undefined {
  const { path, section, variablesOnly } = file;
  const realPath = attempt(() => fileSystem().realpathSync(path)) ?? path;
  const above = section ? `${section}.` : "";
  const id = `${realPath}\0${above}`;
  if (!config.files.has(id)) config.files.set(id, readConfigFile(config, visit.command, file));
  const entries = config.files.get(id);
  return entries && { visit, place: path, entries, variablesOnly, realPath, above };
}

function namedPaths({ parse, visits }: Configuration, naming: OptionInput): string[] {
  if (isDisplaced(visits, naming)) return [];
  convert(parse, naming);
  if (naming.failed) parse.problems.found.incomplete = true;
  const named = naming.failed ? [] : naming.option.kind.shape.spread(settledValue(naming));
  // Nobody has named the option's default, so that may be missing like the listed files.
  return named.map((name) => withHome(String(name), parse.host)).filter((path) => naming.origin || isPresent(path));
}

function baseName(path: string): string {
  return path.split(/[/\\]/).at(-1) ?? "";
}

/** A relative path from the working directory, and from each folder above that, up to the home directory or the root. */
function pathsAbove(path: string, host: Host): string[] {
  const paths = builtin("path");
  if (!paths) return [];
  const home = attempt(() => fileSystem().realpathSync(withHome("~", host)));
  const found = [path];
  for (let folder = paths.resolve(); folder !== home && folder !== paths.dirname(folder); ) {
    folder = paths.dirname(folder);
    found.push(paths.resolve(folder, path));
  }
  return found;
}

/** The entries of a file or of its section; none after a problem, and `undefined` if it lacks the section. */
function readConfigFile(config: Configuration, command: Command, file: SharedFile): readonly Entry[] | undefined {
  const { parse } = config;
  const { path, section } = file;
  const plugIn = command.settings.config?.parse;
  const entries = fromFile(parse, path, (budget) => {
    const text = readText(path, budget);
    if (plugIn) return recordIn(runPlugIn(parse.root, "config", "parse", () => plugIn(text, path)));
    return recordIn(readConfigText(text, path, budget, audienceOf(config, file)));
  });
  if (!entries || !section) return entries ?? [];
  const names = foldKey(section).split(".");
  const found = entriesAt(entries, names);
  // `"app": "./shared.json"` is how some programs point at another file. Here it would do nothing.
  const stray = !found && entriesAt(entries, names.slice(0, -1))?.find(({ key }) => foldKey(key) === names.at(-1));
  if (stray && isTextOrList(stray.value)) {
    const { messages } = parse.problems;
    const place = messages.fromConfig(quote(section), placeIn(path, messages, stray.line));
    parse.problems.warn(`${place}: ${messages.notSection}`);
  }
  return found;
}

function isTextOrList(value: unknown): boolean {
  return value instanceof LineValue ? !isBare(value) && !isBlank(value) : isText(value) || Array.isArray(value);
}

/** A key may be a setting if any part of it names an option on the line, or a map, whose keys are the user's own. */
function audienceOf({ visits }: Configuration, { section, variablesOnly }: SharedFile): Audience {
  let indexes: KeyIndex[] | undefined;
  const setsIn = (set: OptionSet): OptionSet[] => [set, ...withMembers(set).flatMap(({ members }) => members ?? [])];
  return {
    isWanted: (title) => !section || `${foldKey(title)}.`.startsWith(`${foldKey(section)}.`),
    isSetting(title, key) {
      indexes ??= [...new Set(visits.map(({ command }) => command))].flatMap(setsIn).map(indexOf);
      const parts = foldKey(`${title}.${key.replace(/\[\]$/, "")}`).split(".", 2 * LIMITS.depth);
      const tails = parts.map((_, from) => parts.slice(from).join("."));
      const isKnown = ({ options, variables }: KeyIndex): boolean =>
        options.has(key) ||
        tails.some((tail) => options.has(tail) || variables.has(tail)) ||
        tails.flatMap(stemsOf).some((stem) => options.get(stem)?.option.kind.shape === MAP);
      return variablesOnly === true || indexes.some(isKnown);
    },
  };
}

function recordIn(value: unknown): readonly Entry[] {
  return entriesOf(value ?? {}) ?? refuse((messages) => messages.notRecord);
}

/** The entries of the section with these folded names, whether tables, titles or dotted keys lead there. */
function entriesAt(entries: readonly Entry[], names: readonly string[]): readonly Entry[] | undefined {
  if (names.length === 0) return entries;
  const found = entries.map((entry) => {
    const parts = entry.key.split(".");
    if (!parts.slice(0, names.length).every((part, index) => foldKey(part) === names[index])) return undefined;
    if (parts.length > names.length) return [{ ...entry, key: parts.slice(names.length).join(".") }];
    const table = entriesOf(entry.value);
    return table && entriesAt(table, names.slice(parts.length));
  });
  return found.some(Boolean) ? found.flatMap((some) => some ?? []) : undefined;
}

/** A directory is not: `.env` is often one, made by Python. */
function isPresent(path: string): boolean {
  try {
    return builtin("fs")?.statSync(path)?.isDirectory() === false;
  } catch (error) {
    // A file that is there but out of reach is for the reader to report.
    return !["ENOENT", "ENOTDIR"].includes(errorCode(error));
  }
}

function originIn(from: ConfigSource, rank: number): Origin {
  const { place } = from;
  return {
    from,
    source: "config",
    rank,
    describe: ({ named, position }, messages) =>
      messages.fromConfig(quote(named.name), placeIn(place, messages, position)),
    isWritten: true,
    // A pipe has no folder that its writer could have meant.
    folder:
      isText(place) && !/^\/(?:dev|proc)\/(?:stdin|(?:self\/)?fd\/)/.test(place)
        ? builtin("path")?.dirname(place)
        : undefined,
  };
}

// === TOML (optional) =================================================================================================
// Needs: Files, Config readers, Config files.
// TOML 1.1. A line that is not TOML, such as `name = bare text`, reads as it does in any other file.

const TOML_MESSAGES = {
  badTomlArray: "invalid TOML: an array needs quotes around its text, commas between its items, and a closing ']'",
  badTomlTable: "invalid TOML: an inline table is written as { key = value, other = value }",
  badTomlEscape: "invalid TOML: a backslash starts no escape here; double it, or put the text in single quotes",
  notToml: "it is not valid TOML, and is read as it stands; check its quotes and backslashes, and what follows them",
  badTomlText:
    "invalid TOML: text of several lines needs its three closing quotes, and a backslash in it must be doubled",
  brokenAt: (reason: string, line: number): string => `${reason} (see line ${line})`,
};

interface MessageTable extends Partial<typeof TOML_MESSAGES> {}

addFeature({ messages: TOML_MESSAGES });
CONFIG_READERS.set("toml", readToml);

const TOML_NUMBER =
  /^(?:[+-]?(?:(?:0|[1-9][\d_]*)(?:\.[\d_]+)?(?:[eE][+-]?[\d_]+)?|inf|nan)|0x[\da-fA-F_]+|0o[0-7_]+|0b[01_]+)$/;
/** An underscore that does not stand between two digits. */
const STRAY_UNDERSCORE = /(?<![\da-fA-F])_|_(?![\da-fA-F])|^(?!0x).*(?:[eb]_|_e)/i;
const TOML_DAY = /\d{4}-\d\d-\d\d[Tt ]?/y;
const TOML_TIME = /(?:\d\d:\d\d:\d\d(?:\.\d+)?|[0-2]\d:[0-5]\d)(?:[Zz]|[+-]\d\d:\d\d)?/y;
const TOML_ESCAPE = /\\(?:(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8})|([ \t]*\n[ \t\n]*)|([\s\S]))/g;
const TOML_LETTERS: Readonly<Record<string, string>> = { ...CONTROL_ESCAPES, e: "\x1b", '"': '"', "\\": "\\" };

class TomlCursor extends Cursor {
  /** Whether the last string that was read has failed for an escape. */
  hasBadEscape = false;
}

/** How a value starts that was meant as an array or a table, unlike `[a-z]`, `[INFO] text`, `{name}` and JSON. */
const MEANT_AS_TOML = Object.values({
  unclosedArray: /^\[[\s[]*(?:[\d.+]+\s*|true\s*|false\s*)?$/,
  arrayOfText: /^\[[\s[]*(?:,|["']\w|"[^"]*"|'[^']*')/,
  arrayOfScalars: /^\[[\s[]*(?:[\d.+-]+|true|false)(?:\]*\s*,|\s+(?:[\d"']|true|false))/,
  arrayOfWords: /^\[[\s[]*[\w.+:-]+\]*,\s/,
  table: /^[\s[]*\{\s*(?:$|,|[\w.-]+\s*=|"[^"]*"\s*=|'[^']*'\s*=)/,
  longText: /^"""|^'''/,
});

function readToml(text: string, budget: Budget): Table {
  const sections = new Sections(budget);
  const cursor = new TomlCursor(text);
  for (skipTomlSpace(cursor); cursor.next !== ""; skipTomlSpace(cursor)) {
    const { at, line } = cursor;
    if (cursor.next === "[" ? readTomlHeader(cursor, sections) : readTomlEntry(cursor, sections)) continue;
    Object.assign(cursor, { at, line, hasBadEscape: false });
    const content = cursor.takeUpTo(cursor.endOfLine).trimEnd();
    const value = content[0] === ";" ? undefined : readPlainLine(sections, content, line);
    if (value && isBrokenString(value)) value.doubt = ({ notToml }) => notToml;
  }
  return sections.root;
}

/** Whether a value that is not TOML was meant as a string of it. A Windows path or a `;` comment shows that it was not. */
function isBrokenString({ raw = "", text }: LineValue): boolean {
  const hasIniComment = !/^["']/.test(text) && /["']\s*;/.test(raw);
  return /^\s*["']/.test(raw) && !WINDOWS_PATH.test(text) && !hasIniComment;
}

function skipTomlSpace(cursor: Cursor): void {
  while (cursor.take(/\s+|#[^\n]*/y));
}

/** Takes what is left of the line if that is only a comment. */
function endsLine(cursor: Cursor, comment = /#[^\n]*/y): boolean {
  cursor.take(/[^\S\n]*/y);
  cursor.take(comment);
  return cursor.next === "\n" || cursor.next === "";
}

/** `[[name]]` needs no more than `[name]`, since each table for a group is a record. */
function readTomlHeader(cursor: TomlCursor, sections: Sections): boolean {
  const open = cursor.take(/\[\[?/y);
  const key = readTomlKey(cursor);
  const isClosed = cursor.take(/\]\]?/y).length === open.length;
  if (key === undefined || !isClosed || !endsLine(cursor, /[#;][^\n]*/y)) return false;
  sections.open(key, cursor.line);
  return true;
}

function readTomlEntry(cursor: TomlCursor, sections: Sections): boolean {
  const { line } = cursor;
  const key = readTomlKey(cursor);
  if (key === undefined || !cursor.take(/=[ \t]*/y)) return false;
  const start = cursor.at;
  const firstLine = cursor.text.slice(start, cursor.endOfLine);
  const value = readTomlValue(cursor, sections.budget, sections.depth + depthOfKey(key));
  const source = isObject(value) && !(value instanceof Numeral) ? cursor.text.slice(start, cursor.at) : undefined;
  // After text, a `;` shows that the line is not TOML, so its backslashes are not escapes.
  if (
    value !== undefined &&
    endsLine(cursor, isText(value) && cursor.line === line ? undefined : /(?:#|(?<=[\s\]}"']);)[^\n]*/y)
  ) {
    sections.add({ key, value, line, source });
    return true;
  }
  const isBroken = cursor.line > line || MEANT_AS_TOML.some((pattern) => pattern.test(firstLine));
  return isBroken && refuseToml(cursor, firstLine, line);
}

function refuseToml({ at, text, hasBadEscape, line: lastLine }: TomlCursor, start: string, line: number): never {
  const lineOfFault = at < text.trimEnd().length ? lastLine : line;
  return refuse((messages) => {
    const { badTomlArray, badTomlTable, badTomlText, badTomlEscape } = messages;
    const ofBrackets = hasBadEscape ? badTomlEscape : start[0] === "[" ? badTomlArray : badTomlTable;
    const reason = /^["']/.test(start) ? badTomlText : ofBrackets;
    return lineOfFault > line ? messages.brokenAt(reason, lineOfFault) : reason;
  }, line);
}

// The readers below give `undefined` at a fault, and leave the cursor there.

/** A key with its parts joined by dots, as the other formats have it. */
function readTomlKey(cursor: TomlCursor): string | undefined {
  const parts: string[] = [];
  do {
    cursor.take(/[ \t]*/y);
    const part = /["']/.test(cursor.next) ? readTomlString(cursor) : cursor.take(/[\w-]+/y) || undefined;
    if (part === undefined) return undefined;
    checkDepth(parts.push(part), cursor.line);
    cursor.take(/[ \t]*/y);
  } while (cursor.take(/\./y));
  return parts.join(".");
}

function readTomlValue(cursor: TomlCursor, budget: Budget, depth: number): unknown {
  if (cursor.next === "[") return readTomlArray(cursor, budget, depth + 1);
  if (cursor.next === "{") return readTomlTable(cursor, budget, depth + 1);
  if (/["']/.test(cursor.next)) return readTomlString(cursor);
  const date = cursor.take(TOML_DAY) + cursor.take(TOML_TIME);
  if (date) return date.trimEnd();
  const word = cursor.take(/[\w.+-]+/y);
  if (word === "true" || word === "false") return word;
  return TOML_NUMBER.test(word) && !STRAY_UNDERSCORE.test(word) ? new Numeral(word) : undefined;
}

function readTomlArray(cursor: TomlCursor, budget: Budget, depth: number): unknown[] | undefined {
  const items: unknown[] = [];
  checkDepth(depth, cursor.line);
  cursor.take(/\[/y);
  for (skipTomlSpace(cursor); !cursor.take(/\]/y); skipTomlSpace(cursor)) {
    spendEntry(budget, cursor.line);
    const item = readTomlValue(cursor, budget, depth);
    if (item === undefined) return undefined;
    items.push(item);
    skipTomlSpace(cursor);
    if (!cursor.take(/,/y) && cursor.next !== "]") return undefined;
  }
  return items;
}

function readTomlTable(cursor: TomlCursor, budget: Budget, depth: number): Table | undefined {
  const table = new Table();
  checkDepth(depth, cursor.line);
  cursor.take(/\{/y);
  for (skipTomlSpace(cursor); !cursor.take(/\}/y); skipTomlSpace(cursor)) {
    const { line } = cursor;
    spendEntry(budget, line);
    const key = readTomlKey(cursor);
    if (key === undefined || !cursor.take(/=[ \t]*/y)) return undefined;
    const value = readTomlValue(cursor, budget, depth + depthOfKey(key) - 1);
    if (value === undefined) return undefined;
    table.entries.push({ key, value, line });
    skipTomlSpace(cursor);
    if (!cursor.take(/,/y) && cursor.next !== "}") return undefined;
  }
  return table;
}

function readTomlString(cursor: TomlCursor): string | undefined {
  const { text, at } = cursor;
  const mark = cursor.next;
  const fence = text.startsWith(mark.repeat(3), at) ? mark.repeat(3) : mark;
  const isLong = fence !== mark;
  let close = at + fence.length;
  while (!text.startsWith(fence, close)) {
    if (close >= text.length || (!isLong && text[close] === "\n")) return undefined;
    const isEscape = mark === '"' && text[close] === "\\" && text[close + 1] !== "\n";
    close += isEscape ? 2 : 1;
  }
  // Up to two quotes before the closing three belong to the text.
  for (let extra = 0; isLong && extra < 2 && text[close + 3] === mark; extra++) close++;
  const inside = text.slice(at + fence.length, close).replace(/^\n/, "");
  cursor.takeUpTo(close + fence.length);
  const plain = mark !== '"' ? inside : isLong || !isPathAmongEscapes(inside) ? withoutTomlEscapes(inside) : undefined;
  cursor.hasBadEscape = plain === undefined;
  return plain;
}

/** TOML 1.1 made escapes of `\e` and `\x64`, which people mean as parts of `C:\etc`, `..\examples` and `bin\x64`. */
function isPathAmongEscapes(text: string): boolean {
  const found = text.replaceAll("\\\\", "/").match(/\\e[a-z]{2}|\\e|\\x../gi) ?? [];
  const isWord = (one: string): boolean => /^\\e../.test(one);
  const isPlatform = (one: string): boolean => one === "\\x64" || one === "\\x86";
  return found.length > 0 && (WINDOWS_PATH.test(text) || found.some(isWord) || found.every(isPlatform));
}

function withoutTomlEscapes(text: string): string | undefined {
  let isValid = true;
  const plain = text.replace(TOML_ESCAPE, (_, digits, lineEnd, letter) => {
    if (lineEnd) return "";
    const code = Number.parseInt(digits?.slice(1), 16);
    const isCharacter = code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
    const found = isCharacter ? String.fromCodePoint(code) : TOML_LETTERS[letter];
    isValid &&= found !== undefined;
    return found ?? "";
  });
  return isValid ? plain : undefined;
}

// === Prompts (optional) ==============================================================================================
// Needs: Files.
// Asking for a value that is missing.

export interface Host {
  readonly prompt?: ((question: string, settings: { secret: boolean }) => string | Promise<string>) | undefined;
}

interface TextSettings {
  /** The question to ask when the value is missing. */
  readonly prompt?: string | undefined;
}

// biome-ignore lint/correctness/noUnusedVariables: to merge, it needs the same type parameters
interface FlagSettings<R, N> {
  /** A question of yes or no, to ask when no source has given the flag and somebody is there to answer. */
  readonly prompt?: string | undefined;
}

interface NamedTextSettings {
  /** Takes no value on the command line, so that none reaches the shell's history. The bare name asks. */
  readonly promptOnly?: boolean | undefined;
}

interface CommandFields<O extends Options> {
  /** When to ask nobody, in subcommands too. */
  prompts: Settings<{
    /** The key of a flag which says that nobody is there to ask, even at a terminal. */
    unless: NoInfer<KeyOf<O>>;
  }>;
}

interface Terminal extends Stream {
  readonly isRaw?: boolean;
  setRawMode?(isRaw: boolean): unknown;
  on(event: "data", listener: (chunk: Uint8Array) => void): unknown;
  destroy(): unknown;
}

interface Process {
  readonly stdin: Terminal;
}

interface Terminals {
  readonly ReadStream: new (descriptor: number) => Terminal;
}

interface DenoGlobal {
  readonly stdin: {
    setRaw(isRaw: boolean, settings?: { cbreak: boolean }): void;
    read(into: Uint8Array): Promise<number | null>;
  };
}

const PROMPT_MESSAGES = {
  promptOnly: "it takes no value on the command line; give only its name, and you will be asked",
  noTerminal: "the terminal cannot be reached from here",
};

interface MessageTable extends Partial<typeof PROMPT_MESSAGES> {}

const PROMPTED: Tests = { prompt: isWord };
const NAMED_PROMPTED: Tests = { ...PROMPTED, promptOnly: isBoolean };

addFeature({
  messages: PROMPT_MESSAGES,
  commandSettings: { prompts: isRecord },
  optionSettings: {
    flag: PROMPTED,
    value: NAMED_PROMPTED,
    list: NAMED_PROMPTED,
    map: NAMED_PROMPTED,
    positional: PROMPTED,
    variadic: PROMPTED,
  },
  hooks: {
    checkOption: checkPrompt,
    checkCommand: checkPrompts,
    isNeverTyped: ({ promptOnly }) => promptOnly === true,
    isAskedFor: ({ prompt }) => prompt !== undefined,
    readSources(parse, visits) {
      for (const visit of visits) for (const input of silencerOf(visit)) markDefaults(input, "too late");
      refuseTypedValues(parse, visits);
    },
    willSupply: (parse, { settings }, isNamed) =>
      Boolean(settings.prompt && canWait(parse) && (isNamed || isAttended(parse))),
    supply: askForAll,
  },
});

/** How often a person at a terminal is asked, in all. */
const MAX_TRIES = 3;
const MAX_ANSWER_BYTES = 65_536;

function checkPrompt(owner: string, settings: AnySettings, kind: KindName): void {
  const { prompt, promptOnly, implied, arity, members } = settings;
  if (kind === "value" && prompt && implied !== undefined) invalid(owner, "has both prompt and implied");
  if (promptOnly && !prompt) invalid(owner, "has promptOnly without prompt");
  if (promptOnly && arity) invalid(owner, "has both promptOnly and arity");
  for (const key in members) if (members[key]?.prompt) invalid(`group member '${key}'`, "cannot have a prompt");
}

function checkPrompts({ prompts = {}, options }: CommandSettings): void {
  const { unless } = check("prompts", prompts, { unless: isText });
  if (unless !== undefined && options?.[unless]?.kind !== "flag") {
    invalid("prompts", `names '${unless}', which is not the key of a flag`);
  }
}

function refuseTypedValues(parse: Parse, visits: readonly Visit[]): void {
  for (const { command, inputs } of visits) {
    for (const input of inputs) {
      if (!input.option.isNeverTyped || input.failed) continue;
      const mention = input.mentions?.find(({ origin, text }) => origin === FROM_ARGS && isText(text));
      if (!mention) continue;
      const { problems } = turnTo(parse, command);
      const message = command.messages.invalidUse(subjectOf(problems, input, mention), command.messages.promptOnly);
      problems.report("invalid-value", message, input.option);
      markFailed(input);
      giveItems(input, []);
    }
  }
}

/** The input of the flag that a command's `prompts.unless` names, if it has one. */
function silencerOf(visit: Visit): OptionInput[] {
  const key = visit.command.settings.prompts?.unless;
  return key === undefined ? [] : [inputWithKey(visit, key)];
}

/** Whether somebody is there to answer for the command whose turn it is. */
function isAttended({ host, problems }: Parse): boolean {
  const path = pathTo(problems.command);
  const silencers = problems.found.line?.visits.filter(({ command }) => path.includes(command)).flatMap(silencerOf);
  const isSilenced = silencers?.some((input) => (input.origin ? isGiven(input) : settledValue(input) === true));
  return !isSilenced && (host.prompt !== undefined || isTerminal(0));
}

/** The flags that have been asked for. One that is inherited has one input for several commands. */
const askedFlags = new WeakSet<OptionInput>();

async function askForAll(parse: Parse, visit: Visit, options: readonly RegisteredOption[]): Promise<void> {
  for (const option of options.filter(({ settings }) => settings.prompt)) {
    const input = inputOf(visit, option);
    if (option.kind !== KINDS.flag) {
      if (input.mentions?.some(lacksValue)) await askForValues(parse, input);
      continue;
    }
    const isOpen = !input.origin && input.defaults !== "too late" && !askedFlags.has(input);
    if (isOpen && option.listed && !isLifted(visit) && isAttended(parse)) await askYesOrNo(parse, input);
  }
}

/** Asks until `ask` finds no problem: once, or a few times if a person is at the terminal. */
async function askPatiently(parse: Parse, ask: (problems: Problems) => Promise<void>): Promise<void> {
  for (let triesLeft = !parse.host.prompt && isTerminal(0) ? MAX_TRIES - 1 : 0; ; triesLeft--) {
    const problems = new Problems(parse.problems.command);
    await ask(problems);
    for (const warning of problems.found.warnings) parse.problems.warn(warning);
    if (problems.found.list.length === 0) return;
    if (triesLeft === 0) problems.throwIfAny();
    for (const { message, tip } of problems.worded()) {
      showOnTerminal(`${problems.messages.error}: ${escapeLines(tip ? `${message}; ${tip}` : message)}\n`);
    }
  }
}

function askForValues(parse: Parse, input: OptionInput): Promise<void> {
  const { option, mentions = [] } = input;
  const { defaultLabel, default: given } = option.settings;
  const unanswered = mentions.filter(lacksValue);
  const isEmptyAnswer = (mention: Mention): boolean => unanswered.includes(mention) && mention.text === "";
  const counted = option.kind.shape === ONE ? mentions.slice(-1) : mentions;
  // Enter gives the default that the question shows. A label or a secret shows none, and may stand for `defaults`.
  const absent = emptyInput(option);
  if (defaultLabel === undefined && !option.secret) markDefaults(absent, "yields");
  const shownDefault = (): string =>
    given === undefined || option.secret ? "" : (defaultLabel ?? textsOf(option, settledValue(absent)).join(", "));
  return askPatiently(parse, async (problems) => {
    reset(input, { ...emptyInput(option, FROM_LATER), mentions });
    for (const mention of unanswered) {
      mention.text = await answerFor(parse, input, shownDefault);
      if (mention.text === undefined) reportNoAnswer(parse.problems, option);
      parse.problems.throwIfAny();
    }
    if (given !== undefined && counted.every(isEmptyAnswer)) reset(input, absent);
    else if (option.required && unanswered.some(isEmptyAnswer)) reportNoAnswer(problems, option);
    else convert({ ...parse, problems }, input);
  });
}

function askYesOrNo(parse: Parse, input: OptionInput): Promise<void> {
  const { option } = input;
  const { required, negatable, default: given } = option.settings;
  askedFlags.add(input);
  // The capital is what Enter gives, where that is sure.
  const isSure =
    !required && !negatable && !given && !pathTo(parse.problems.command).some(({ settings }) => settings.defaults);
  return askPatiently(parse, async (problems) => {
    reset(input);
    const answer = (await answerFor(parse, input, () => (isSure ? "y/N" : "y/n")))?.trim();
    const word = answer?.replace(/^y$/i, "yes").replace(/^n$/i, "no");
    if (word) addMention(input, FROM_LATER, nameFor(titleOf(option), option), word);
    else if (required) reportMissing(problems, input);
    convert({ ...parse, problems }, input);
  });
}

function reportNoAnswer(problems: Problems, option: RegisteredOption): void {
  problems.report("missing-value", problems.messages.missingValue(quote(titleOf(option)), 1), option);
}

/** The question as a terminal shows it, with a hint at the answer: `Name [ada]: `. */
function questionWith(hint: string, prompt: string): string {
  const note = hint && ` [${echo(hint)}]`;
  return `${prompt.trimEnd().replace(/[:?>]?$/, (mark) => note + (mark || ":"))} `;
}

/** Gives `undefined` at the end of the input. Throws `UsageError` where that cannot be read, since asking again would not help. */
async function answerFor(parse: Parse, input: OptionInput, hint: () => string): Promise<string | undefined> {
  const { host, mode, problems } = parse;
  const { settings, secret } = input.option;
  const { prompt = "" } = settings;
  let answer: unknown;
  try {
    const isPiped = !host.prompt && !isTerminal(0);
    if (isPiped) answer = builtin("fs") && readPipedLine();
    else if (!isAttended(parse)) answer = undefined;
    else if (host.prompt) answer = await host.prompt(prompt, { secret });
    else answer = await askTerminal(questionWith(hint(), prompt), secret, mode === "main");
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    rejectText(problems, input, error, input.mentions?.find(lacksValue));
  }
  problems.throwIfAny();
  return isText(answer) ? answer : undefined;
}

/** Reads byte by byte, which leaves the rest of stdin to the next prompt or to the handler. */
function readPipedLine(): string | undefined {
  const bytes = new Uint8Array(MAX_ANSWER_BYTES);
  let size = 0;
  while (bytes[size - 1] !== 10 && readSome(0, bytes.subarray(size, size + 1)) > 0) {
    if (++size === bytes.length) refuse((messages) => messages.tooManyBytes(`${MAX_ANSWER_BYTES / 1024} KiB`));
  }
  return size > 0 ? decode(bytes.subarray(0, size)).replace(/\n$/, "") : undefined;
}

// --- The terminal ----------------------------------------------------------------------------------------------------

function showOnTerminal(text: string): void {
  // The stream of a worker thread would hold the text back, but Windows needs it for all that is not ASCII.
  if (isTerminal(2)) void (isWindows() ? write({}, "stderr", text) : writerTo(2)(text));
  else attempt(() => fileSystem().writeFileSync("/dev/tty", text));
}

/** Gives `undefined` if the input ends before an answer. */
async function askTerminal(question: string, secret: boolean, isWholeProcess: boolean): Promise<string | undefined> {
  // Echo goes off before the question shows, so that a fast answer cannot appear.
  const keyboard = openKeyboard(isWholeProcess);
  let answer: string | undefined;
  try {
    showOnTerminal(question);
    answer = await editLine(keyboard, secret ? undefined : showOnTerminal);
  } finally {
    keyboard.close();
    showOnTerminal("\n");
  }
  if (answer !== CTRL_C) return answer;
  if (isWholeProcess && !isWindows()) await interrupt();
  throw new Exit(130);
}

/** Signals the whole process group, as the terminal would have, since only that stops a script's loop. */
async function interrupt(): Promise<void> {
  const { process } = platform;
  attempt(() => process?.kill(isPermitted({ name: "run" }) ? 0 : process.pid, "SIGINT"));
  // A program that listens for the signal gets its turn.
  await pause(50);
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => platform.setTimeout(resolve, milliseconds));
}

/** The terminal in raw mode. It is read past `process.stdin`, which would keep what follows the answer. */
interface Keyboard {
  /** Gives `undefined` at the end of the input. */
  nextByte(): Promise<number | undefined>;
  close(): void;
}

function openKeyboard(isWholeProcess: boolean): Keyboard {
  const { process, Deno } = platform;
  if (process && Deno)
    return denoKeyboard(process, Deno, isWholeProcess && !isWindows() && !isPermitted({ name: "run" }));
  const tty = builtin("tty");
  // In a worker thread, `process.stdin` is not the terminal.
  const terminal =
    process?.stdin.setRawMode && !isWindows() ? process.stdin : tty && attempt(() => new tty.ReadStream(0));
  if (!terminal?.setRawMode) refuse((messages) => messages.noTerminal);
  const wasRaw = terminal.isRaw ?? false;
  terminal.setRawMode(true);
  setBlocking(terminal, false);
  // A console gives all that is not ASCII only to a stream.
  if (isWindows()) terminal.on("data", (chunk) => typedAhead.push(...chunk));
  return {
    async nextByte() {
      for (;;) {
        const byte = isWindows() ? (typedAhead.shift() ?? null) : pollByte();
        if (byte !== null) return byte;
        // Waiting between tries, where a read would block, keeps the program's timers and signals alive.
        await pause(10);
      }
    },
    close() {
      terminal.setRawMode?.(wasRaw);
      // `readFileSync(0)` needs the descriptor as it was.
      setBlocking(terminal, true);
      if (isWindows()) terminal.destroy();
    },
  };
}

const typedAhead: number[] = [];

/** Gives `null` if no byte is there yet. */
function pollByte(): number | null | undefined {
  const byte = new Uint8Array(1);
  try {
    return fileSystem().readSync(0, byte) > 0 ? byte[0] : undefined;
  } catch (error) {
    return ["EAGAIN", "EINTR"].includes(errorCode(error)) ? null : undefined;
  }
}

/**
 * Deno's `readline` hangs once `process.stdin` has been read past. With no permission to signal the process group,
 * Ctrl-C is left to the terminal, and listened for.
 */
function denoKeyboard(process: Process, { stdin }: DenoGlobal, leavesCtrlC: boolean): Keyboard {
  let onCtrlC = (): void => {};
  const signalled = new Promise<number>((resolve) => {
    onCtrlC = () => resolve(CTRL_C.charCodeAt(0));
  });
  if (leavesCtrlC) process.on("SIGINT", onCtrlC);
  stdin.setRaw(true, { cbreak: leavesCtrlC });
  const byte = new Uint8Array(1);
  return {
    nextByte: () => Promise.race([signalled, stdin.read(byte).then((count) => (count ? byte[0] : undefined))]),
    close() {
      stdin.setRaw(false);
      process.off("SIGINT", onCtrlC);
    },
  };
}

const [CTRL_C, CTRL_D, CTRL_U, CTRL_W] = ["\x03", "\x04", "\x15", "\x17"] as const;

/** Reads a line, with Backspace, Ctrl-U and Ctrl-W. Gives `CTRL_C` for that key, and `undefined` for Ctrl-D. */
async function editLine(keyboard: Keyboard, show?: (text: string) => void): Promise<string | undefined> {
  let line = "";
  for (let key = await nextKey(keyboard); key !== undefined; key = await nextKey(keyboard)) {
    if (key === CTRL_C) return key;
    if (key === CTRL_D && line === "") return undefined;
    if (key === "\r" || key === "\n") return line;
    const erased = erasedBy(key, line);
    if (erased !== undefined) {
      line = line.slice(0, line.length - erased.length);
      show?.("\b \b".repeat(widthOf(erased)));
    } else if (key >= " ") {
      line += key;
      show?.(key);
    }
  }
  return undefined;
}

/** The end of the line that a key erases, if it is one that erases. */
function erasedBy(key: string, line: string): string | undefined {
  if (key === "\x7f" || key === "\b") return graphemesOf(line).pop() ?? "";
  if (key === CTRL_W) return line.slice(line.trimEnd().lastIndexOf(" ") + 1);
  return key === CTRL_U ? line : undefined;
}

/** The last key of any prompt, since the second half of a pasted CRLF arrives at the next one. */
let lastKey = "";

/** One character. The escape sequences of arrow keys and the like are skipped. */
async function nextKey(keyboard: Keyboard): Promise<string | undefined> {
  const decoder = new platform.TextDecoder();
  let sequence: string | undefined;
  for (let byte = await keyboard.nextByte(); byte !== undefined; byte = await keyboard.nextByte()) {
    const key = decoder.decode(Uint8Array.of(byte), { stream: true });
    const isInSequence = sequence !== undefined && key >= " " && (sequence !== "" || key === "[" || key === "O");
    const isSkipped = key === "" || key === "\x1b" || isInSequence || (key === "\n" && lastKey === "\r");
    const goesOn = isInSequence && (sequence === "" || key < "@");
    sequence = key === "\x1b" ? "" : goesOn ? sequence + key : undefined;
    lastKey = key;
    if (!isSkipped) return key;
  }
  return undefined;
}

// === Loading (optional) ==============================================================================================
// Subcommands in modules of their own, which are imported only when the line enters them.

type Loaded = CommandLine | { readonly default: CommandLine };

type Loadable = Settings<Pick<CommandFields<None>, "description" | "aliases" | "hidden" | "section" | "deprecated">> & {
  /** Gives the command, or a module whose default export is one, or a promise of either. */
  readonly load: () => Loaded | PromiseLike<Loaded>;
};

interface CommandForms {
  readonly loadable: Loadable;
}

interface CommandIn<Entry> {
  // A `CommandLine` has `load` too.
  readonly loadable: Entry extends CommandLine
    ? never
    : Entry extends { readonly load: () => infer Given }
      ? Awaited<Given> | (Awaited<Given> extends { readonly default: infer Command } ? Command : never)
      : never;
}

interface AddedMethods {
  /** Loads every subcommand, at any depth, for the calls that cannot wait: `parse`, `describe` and `manPage`. */
  load(): Promise<this>;
}

CommandLine.prototype.load = async function () {
  await loadTree(commandOf(this));
  return this;
};

const LOADING_MESSAGES = {
  loadFailed: (command: string): string => `cannot load the command ${command}`,
};

interface MessageTable extends Partial<typeof LOADING_MESSAGES> {}

addFeature({ messages: LOADING_MESSAGES, hooks: { commandEntry: loadableEntry } });

const LOADABLE_SETTINGS: Tests = { ...ROW, aliases: isTexts, load: isFunction };

/** Until it is loaded, a command has a definition with nothing in it but what its entry says. */
function loadableEntry(key: string, given: unknown): CommandEntry | undefined {
  if (!isRecord(given) || COMMAND in given || !Object.hasOwn(given, "load")) return undefined;
  const { load, ...listed } = check(`command '${key}'`, given as unknown as Loadable, LOADABLE_SETTINGS);
  if (!load) invalid(`command '${key}'`, "needs load");
  const { aliases = [], description: summary } = listed;
  let loading: Promise<void> | undefined;
  const replace = async (command: Command): Promise<void> => {
    try {
      const own = await loadDefinition(command, load);
      const settings = { ...own.settings, ...listed, aliases, description: own.settings.description ?? summary };
      definition = { ...own, settings, summary };
    } finally {
      loading = undefined;
    }
  };
  const wait = (command: Command): Promise<void> => {
    loading ??= replace(command);
    return loading;
  };
  let definition = { ...NOTHING, settings: listed, pending: { wait, refuse: refuseUnloaded } } as Definition;
  return { given, aliases, definition: () => definition };
}

const NOTHING: Partial<Definition> = { options: {}, rules: [], commands: new Map() };

function pathOf(command: Command): string {
  const [, ...below] = pathTo(command);
  return below.map(({ name }) => name).join(" ");
}

async function loadDefinition(command: Command, load: Loadable["load"]): Promise<Definition> {
  let found: unknown;
  try {
    found = await load();
  } catch (cause) {
    rethrowIfDeliberate(cause);
    throw new Error(command.messages.loadFailed(quote(pathOf(command))), { cause });
  }
  // A module that was compiled to CommonJS has its default export one level further down.
  const unwrap = (value: unknown): unknown => (isRecord(value) && !(COMMAND in value) ? value["default"] : value);
  return commandOf(unwrap(unwrap(found)), `what command '${pathOf(command)}' loads`).definition;
}

function refuseUnloaded(command: Command): never {
  const [root = command] = pathTo(command);
  const advice = "call `await cli.load()` first, or use execute() or main()";
  throw new NotReady(`command '${pathOf(command)}' is not loaded; ${advice}`, () => loadTree(root));
}

async function loadTree(command: Command): Promise<void> {
  await Promise.all(branchesOf(command).map((child) => child.definition.pending?.wait(child)));
  await Promise.all(branchesOf(command).map(loadTree));
}

// === Shells (optional) ===============================================================================================
// Needs: Paths.
// Each script hands the line before the cursor to `program --completion <shell> --line <line>`, and
// reads one candidate per line back. No script evaluates anything that it is given.
// Users save the scripts, so that call and its replies have to keep their form.

interface Shell {
  /** Writes any text as one literal word. */
  quote(text: string): string;
  /** `name` is quoted for the shell; `id` is safe as part of a function's name. */
  script(name: string, id: string): string;
  /** The words of what a script sends as the line; none if the last is not the program's to complete. */
  read(line: string): string[];
  /** The line that stands for a candidate, or "" for none. `replaced` is the text that the shell is going to replace. */
  reply(candidate: Candidate, line: string, replaced: string): string;
}

/** An operator such as `2>`, `>>`, `&>`, `<<<` or `>&`. */
const REDIRECTION = /(?:(?<!\S)\d+|&)?(?:<<<|<<|<>|>>|>\||[<>]&?)(?!\()/y;

/**
 * The words of an unfinished shell line, with quotes and redirections removed and nothing expanded. `open` is a
 * quote that is not closed yet, and `isRedirection` says that the last word is a redirection's file.
 */
function readShellLine(line: string): { words: string[]; open: string; isRedirection: boolean } {
  const words = [""];
  let open = "";
  let isStarted = false;
  let isRedirection = false;
  const endWord = (): void => {
    if (!isStarted) return;
    if (isRedirection) words.pop();
    words.push("");
    isStarted = isRedirection = false;
  };
  for (let at = 0; at < line.length; at++) {
    let text = line.charAt(at);
    REDIRECTION.lastIndex = at;
    if (open !== "'" && line.startsWith("\\\n", at)) {
      at++;
    } else if (!open && /[ \t\n]/.test(text)) {
      endWord();
    } else if (!open && REDIRECTION.test(line)) {
      endWord();
      isRedirection = true;
      at = REDIRECTION.lastIndex - 1;
    } else {
      const isEscapable = !open || (open === '"' && /["$`\\]/.test(line.charAt(at + 1)));
      if (text === open || (!open && /['"]/.test(text))) [open, text] = [open ? "" : text, ""];
      else if (text === "\\" && isEscapable) text = line.charAt(++at);
      words[words.length - 1] += text;
      isStarted = true;
    }
  }
  return { words, open, isRedirection };
}

/** Inside single quotes fish reads a backslash as an escape, so both stay outside them. */
function unixQuoted(text: string): string {
  return `'${text.replace(/['\\]/g, "'\\$&'")}'`;
}

function unixWords(line: string): string[] {
  const { words, isRedirection } = readShellLine(line);
  return isRedirection ? [] : words;
}

const BASH: Shell = {
  quote: unixQuoted,
  read: unixWords,
  // It has to run in bash 3.2, which has no BASH_ALIASES and no compopt.
  script: (name, id) => `_${id}_complete() {
  local candidate text name=${name} line=\${COMP_LINE:0:COMP_POINT}
  local -a program=("$1")
  if text=$(alias -- "$1" 2>/dev/null); then
    text=\${text#*=?} text=\${text%?}
    read -r -a program <<<"$text"
    if [[ \${program[0]##*/} == "$name" ]]; then
      line=$text\${line#*"$1"} program=("\${program[0]}")
    elif [[ $1 != "$name" ]]; then
      program=("$name")
    fi
  fi
  program=("\${program[@]/#[~]\\//$HOME/}")
  program=("\${program[@]/#[$]HOME\\//$HOME/}")
  COMPREPLY=()
  [[ $3 == *[\\<\\>] ]] && compopt -o default 2>/dev/null
  while IFS= read -r candidate; do
    COMPREPLY+=("$candidate")
  done < <("\${program[@]}" --completion bash --line "$line" "$2" 2>/dev/null </dev/null)
  [[ \${#COMPREPLY[@]} == 1 && $COMPREPLY == *[/=\\\\] ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -F _${id}_complete -- ${name}`,
  reply({ value }, line, replaced) {
    // Bash replaces only what follows the last `=`, `:` or open quote, and escapes nothing itself.
    // A variable stays as it was typed, and only the rest of the candidate is added.
    const kept = /\$\{?HOME/.test(replaced) ? replaced.replace(/(?<!\\)\\$/, "") : "";
    const { words, open } = readShellLine(line.slice(0, line.length - replaced.length) + kept);
    const text = value.slice(words.at(-1)?.length);
    if (open === "'") return kept + text.replaceAll("'", "'\\''");
    if (open === '"') return kept + text.replace(/["$`\\]/g, "\\$&").replaceAll("!", '"\\!"');
    return (
      kept +
      text.replace(/^~\/|[^\w@%+=:,./\u0080-\uffff-]/g, (found) =>
        found === "~/" && replaced[0] === "~" ? found : `\\${found}`,
      )
    );
  },
};

const ZSH: Shell = {
  quote: unixQuoted,
  read: unixWords,
  script: (name, id) => `#compdef ${/^'[\w.-]+'$/.test(name) ? name.slice(1, -1) : id}
_${id}_complete() {
  local line="\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" program=\${(Q)words[1]}
  local -a found finished unfinished
  program=\${\${program/#[~]\\//$HOME/}/#[$]HOME\\//$HOME/}
  found=(\${(f)"$("$program" --completion zsh --line "$line" 2>/dev/null </dev/null)"})
  finished=(\${\${(M)found:#[.]*}#?})
  unfinished=(\${\${(M)found:#[+]*}#?})
  if compset -P '[~]/' || compset -P '(|*=)[$](HOME|[{]HOME[}])/'; then
    finished=(\${finished#*/}) unfinished=(\${unfinished#*/})
  fi
  _describe value finished -- unfinished -S ''
}
if (( $+compstate )); then
  _${id}_complete
else
  compdef _${id}_complete ${name}
fi`,
  reply({ value, description }) {
    // The first character tells the script whether a space follows the value.
    const entry = (/[/=\\]$/.test(value) ? "+" : ".") + value.replace(/[\\:]/g, "\\$&");
    return description ? `${entry}:${description.replaceAll("\\", "\\\\")}` : entry;
  },
};

const FISH: Shell = {
  quote: unixQuoted,
  read: unixWords,
  // `read --tokenize` works in fish 3 and 4, where `commandline` has different options for that.
  script: (name, id) => `function __${id}_complete
  set -l line (commandline -cp | string collect)
  printf %s "$line" | read --local --null --list --tokenize words
  set -l program (string replace -r '^(~|[$]HOME)/' "$HOME/" -- $words[1])
  type -q -- $program; or return
  $program --completion fish --line "$line" 2>/dev/null </dev/null
end
complete -c ${name} -e
complete -c ${name} -f -a '(__${id}_complete)'`,
  reply: ({ value, description }) => (description ? `${value}\t${description}` : value),
};

/** What PowerShell would not take as it is after a comma. */
const NO_BARE_ITEM = /^(?:[@#]|$)|[\s'"`$(){}[\];,|&<>*?\u2018-\u201e]/;

const POWERSHELL: Shell = {
  // Curly quotes are quotes too.
  quote: (text) => `'${text.replace(/['\u2018-\u201b]/g, "$&$&")}'`,
  // With no result at all PowerShell would offer files, even for a secret. An empty one stops that.
  // ConstrainedLanguage mode allows few types. `[Uri]` is one, and a plain string serves as a result there.
  script: (name) => `Register-ArgumentCompleter -Native -CommandName ${name} -ScriptBlock {
  param($replaced, $command, $cursor)
  Set-StrictMode -Off
  $ErrorActionPreference = 'Ignore'
  $exitCode = $global:LASTEXITCODE
  $parts = @($command.CommandElements | Where-Object { $_.Extent.StartOffset -lt $cursor })
  $words = @($parts | ForEach-Object { if ($_.Value -is [string]) { $_.Value } else { $_.Extent.Text } })
  if ($parts[-1].Extent.EndOffset -lt $cursor) { $words += '' }
  $line, $word = ($words -join [char]0), $replaced | ForEach-Object {
    -join ([Uri]::EscapeDataString($_) -split '(%..|.)' -ne '' | ForEach-Object {
      if ($_.Length -gt 1) { $_.Substring(1) } else { '{0:X2}' -f [int][char]$_ }
    })
  }
  $found = @(& $words[0] --completion powershell --line $line $word 2>$null | Where-Object { $_ } | ForEach-Object {
    $text, $label, $kind, $tip = $_ -split ' ' | ForEach-Object { [Uri]::UnescapeDataString($_) }
    if ($ExecutionContext.SessionState.LanguageMode -ne 'FullLanguage') { $text }
    else { [Management.Automation.CompletionResult]::new($text, $label, $kind, $tip) }
  })
  $global:LASTEXITCODE = $exitCode
  if ($found) { $found } else { '' }
}`,
  read: wordsInHex,
  reply({ value, description = value }, line, replaced) {
    // Of `a,b` and `-x:b`, PowerShell replaces only the `b`.
    const [last = "", word = ""] = [wordsInHex(line).at(-1), ...wordsInHex(replaced)];
    const head = last.endsWith(word) ? last.slice(0, last.length - word.length) : "";
    const text = value.slice(/[,:]$/.test(head) ? head.length : 0);
    const isItem = head.endsWith(",");
    // It would also cut a word with one dash in two at a dot or a colon.
    const isBare = isItem ? !NO_BARE_ITEM.test(text) : /^(?:-[\w-]*|(?:--|(?!-))[\w+=:./\\~-]+)$/.test(text);
    // Quotes beside a comma make a list of the word, whose items arrive apart.
    if (isItem && (!isBare || /['"`\u2018-\u201e]/.test(head))) return "";
    const kind = /[/\\]$/.test(text) ? "ProviderContainer" : "ParameterValue";
    // The console's code page would spoil all that is not ASCII.
    return [isBare ? text : this.quote(withShellHome(text)), value, kind, description]
      .map(encodeURIComponent)
      .join(" ");
  },
};

const NUSHELL: Shell = {
  quote: (text) => `"${text.replace(/["\\]/g, "\\$&")}"`,
  // An `extern` leaves the user's own completer for other programs alone.
  script: (name, id) => `def "nu-complete ${id}" [spans: list<string>] {
  let line = $spans | str join (char nul) | encode hex
  try { "" | ^${name} --completion nushell --line $line | complete | get stdout | from json --objects } catch { [] }
}
@complete "nu-complete ${id}"
export extern ${name} []`,
  read: (line) => wordsInHex(line).map(withoutNushellQuotes),
  reply({ value, description }) {
    // Outside quotes, Nushell makes `../..` of `...`, and a user's home directory of `~a`.
    const isBare = /^[\w@%+=:,./~-]+$/.test(value) && !/\.{3}|(?:^|=)~(?!\/)/.test(value);
    return JSON.stringify({ value: isBare ? value : this.quote(withShellHome(value)), description });
  },
};

const SHELLS = { bash: BASH, zsh: ZSH, fish: FISH, powershell: POWERSHELL, nushell: NUSHELL };

/** Words with a NUL between them, in hex, since PowerShell 5.1 and npm's `.cmd` shims mangle or run other text. */
function wordsInHex(hex: string): string[] {
  return decodeURIComponent(hex.replace(/../g, "%$&")).split("\0");
}

/** Only double quotes have escapes, and the last quote may be open. */
function withoutNushellQuotes(word: string): string {
  const quoted = /'([^']*)'?|`([^`]*)`?|"((?:[^"\\]|\\.?)*)"?/g;
  return word.replace(quoted, (_, single, ticked, double) => single ?? ticked ?? double.replace(/\\(.?)/g, "$1"));
}

// With the section that needs it deleted, the compiler would call this unused.
void [SHELLS];

// === Completion (optional) ===========================================================================================
// Needs: Paths, Shells.
// The candidates for a word, and the option through which shells ask for them.

function andThen<T, U>(value: Soon<T>, next: (value: T) => Soon<U>): Soon<U> {
  return isPromise(value) ? (value as PromiseLike<T>).then(next) : next(value as T);
}

/** The candidates for the last of `words`, which are the arguments typed so far. It runs no handler. */
export function complete(cli: CommandLine, words: readonly string[]): Candidate[] {
  const offers = offersAfter(cli, words, false);
  const found = andThen(offers, (line) => candidatesFor(line, ownCandidates));
  return immediate(found, "suggest", "is asynchronous, which only main() can wait for");
}

/** A word to complete, and all that may stand in its place. */
interface Offers {
  readonly scanner: Scanner;
  readonly word: string;
  readonly list: readonly Offer[];
  /** The values typed so far, if a `suggest` is going to ask for them. */
  readonly values: Record<string, unknown>;
}

/** A request for the candidates of an option's value: `typed` is the value so far, after `start`. */
type ValueOffer = { readonly option: RegisteredOption; readonly start: string; readonly typed: string };
type Offer = Candidate | ValueOffer;

function offersAfter(cli: CommandLine, words: readonly string[], mayWait: boolean): Soon<Offers> {
  const scanner = new Scanner(startParse(commandOf(cli), "inspect", {}), words.slice(0, -1));
  const word = words.at(-1) ?? "";
  const scanOn = (): Soon<Offers> => {
    scan(scanner);
    const command = scanner.waitingFor;
    if (command && !mayWait) command.definition.pending?.refuse(command);
    if (command?.definition.pending) return command.definition.pending.wait(command).then(scanOn);
    const list = scanner.lost ? [] : offersFor(scanner, word);
    while (scanner.visit.command.settings.defaultCommand && !scanner.lost && !scanner.awaiting && !scanner.help) {
      enterDefault(scanner);
      if (scanner.waitingFor) break;
      list.push(...offersFor(scanner, word));
    }
    const isSuggested = list.some((offer) => "option" in offer && offer.option.settings.suggest);
    return { scanner, word, list, values: isSuggested ? valuesSoFar(scanner) : {} };
  };
  return scanOn();
}

/** Lists what a value may be, or with `isKey` the key of a map's entry. */
type Lister = (
  option: RegisteredOption,
  typed: { readonly prefix: string; readonly values: Record<string, unknown> },
  isKey: boolean,
) => Soon<ReturnType<Completer>>;

const ownCandidates: Lister = (option, typed, isKey) => {
  const { suggest, complete } = option.settings;
  const type = isKey ? option.keyType : option.type;
  const ofType = (): ReturnType<Completer> =>
    option.secret ? [] : (type.complete?.(typed.prefix) ?? type.choices ?? []);
  return suggest?.(typed) ?? complete?.(typed.prefix) ?? ofType();
};

/** A script takes away the shell's own completion of file names, so plain text gets that from here. */
const fileNames: Lister = (option, { prefix }, isKey) => {
  const isPlainText = typeNameOf(option) === "string" || option.settings.type === String;
  return isPlainText && !isKey && !option.secret ? pathsStartingWith(prefix) : [];
};

function candidatesFor({ scanner, word, list, values }: Offers, lister: Lister): Soon<Candidate[]> {
  const lists = list.map((offer) => ("option" in offer ? valueCandidates(offer, lister, values) : [offer]));
  const { command } = scanner.visit;
  return andThen(lists.some(isPromise) ? Promise.all(lists) : (lists as Candidate[][]), (found) => {
    let matching = found.flat().filter(({ value }) => fold(value, command).startsWith(fold(word, command)));
    // What looks like an option is offered as one only where no value fits.
    const [own = []] = scanner.awaiting?.needed ? found : [];
    if (own.length > 0) matching = own;
    return [...new Map(matching.map((candidate) => [candidate.value, candidate])).values()];
  });
}

function offersFor(scanner: Scanner, word: string): Offer[] {
  const { awaiting, optionsEnd, help } = scanner;
  const { command } = scanner.visit;
  const mayBeOption = !optionsEnd && /^[-+/]/.test(word);
  const values = awaiting ? [{ option: awaiting.option, start: "", typed: word }] : [];
  if (awaiting?.needed && !looksLikeOption(command, word)) return values;
  const { matches, attached, ambiguous } = (mayBeOption && hasOptionPrefix(word) && matchOption(command, word)) || {};
  const option = matches?.at(-1)?.option;
  const options = mayBeOption ? optionCandidates(scanner.visit) : [];
  if (option && attached !== undefined && !ambiguous) {
    return [...values, ...options, { option, start: word.slice(0, word.length - attached.length), typed: attached }];
  }
  const commands = mayStartCommand(scanner)
    ? commandHolders(command).flatMap((holder) => commandCandidates(holder, !help))
    : [];
  const operands = (help ? [] : nextPositionals(scanner)).map((option) => ({ option, start: "", typed: word }));
  const isOptionDue = word === "" && !optionsEnd && !awaiting && commands.length + operands.length === 0;
  return isOptionDue ? optionCandidates(scanner.visit) : [...values, ...options, ...commands, ...operands];
}

/** The valid values on the line so far, by key. Those of a subcommand hide those of its parents. */
function valuesSoFar({ visit, operands, parse }: Scanner): Record<string, unknown> {
  const path = pathTo(visit);
  for (const one of path) dealOperands(operands, one);
  return Object.fromEntries(path.flatMap((one) => validEntries(parse.root, one)));
}

function validEntries(root: Command, owner: InputSet): [string, unknown][] {
  const listed = owner.set.options.filter((option) => option.listed);
  return listed.flatMap((option): [string, unknown][] => {
    const input = inputOf(owner, option);
    const validPart = (record: InputSet): object => Object.fromEntries(validEntries(root, record));
    if (option.members) giveItems(input, Array.from(recordsOf(input), validPart));
    convert(startParse(root, "inspect", {}), input);
    const items = input.items?.filter((item) => item !== undefined) ?? [];
    return items.length > 0 ? [[option.key, option.kind.shape.gather(items)]] : [];
  });
}

function described(value: string, text: string | undefined): Candidate {
  const description = firstLine(text);
  return description ? { value, description } : { value };
}

/** The candidates for a value, each behind `start`, the part of the word that is not the value. */
function valueCandidates(
  { option, start, typed }: ValueOffer,
  lister: Lister,
  values: Record<string, unknown>,
): Soon<Candidate[]> {
  const { settings, kind, isNeverTyped } = option;
  const { split = "", complete, suggest } = settings;
  if (isNeverTyped) return [];
  const lastSplit = split ? typed.lastIndexOf(split) : -1;
  let from = lastSplit < 0 ? 0 : lastSplit + split.length;
  const isEntry = kind.shape === MAP && !complete && !suggest;
  const isKey = isEntry && !typed.includes("=", from);
  if (isEntry && !isKey) from = typed.indexOf("=", from) + 1;
  const prefix = typed.slice(from);
  return andThen(lister(option, { prefix, values }, isKey), (list) =>
    list
      .map((one) => (isText(one) ? { value: one } : one))
      .filter(({ value }) => value.startsWith(prefix))
      .map(({ value, description }) =>
        described(start + typed.slice(0, from) + value + (isKey ? "=" : ""), description),
      ),
  );
}

function commandCandidates(command: Command, offersHelp: boolean): Candidate[] {
  const commands = visibleCommands(childrenOf(command)).map(({ name, definition }) =>
    described(name, listingOf(name, definition).summary),
  );
  return offersHelp && isHelpCommand(command)
    ? [...commands, described("help", command.messages.helpCommand)]
    : commands;
}

/** The names that can still be given: not used up, and not excluded by one that was given. */
function optionCandidates(visit: Visit): Candidate[] {
  const { command } = visit;
  const excluded = new Set<OptionInput>();
  for (const owner of pathTo(visit)) {
    displace(owner);
    for (const rule of owner.command.rules.filter(({ form }) => form !== "lastWins")) {
      const inputs = inputsIn(owner, rule);
      if (inputs.filter(isGiven).length < rule.max) continue;
      for (const input of inputs) if (!isGiven(input)) excluded.add(input);
    }
  }
  const isAllowed = ({ option, group }: NamedOption): boolean => {
    const input = inputOf(visit, group ?? option);
    const max = isAllowedOnce(command, input) ? 1 : (option.settings.max ?? Infinity);
    return !excluded.has(input) && (group !== undefined || (input.mentions?.length ?? 0) < max);
  };
  // `--no-no-cache` is accepted, but with `--cache` there it is not worth offering.
  const isDoubleNegative = (name: string): boolean => lookUp(command, unnegated(unnegated(name)))?.off === true;
  return [...command.names.values()]
    .filter((named) => isVisible(named) && isAllowed(named) && !isDoubleNegative(named.name))
    .map(({ name, option }) => described(name, descriptionOf(command, option.settings)));
}

/** The positionals that the next operand may go to, which depends on how many follow it. */
function nextPositionals({ visit, optionsEnd, operands }: Scanner): RegisteredOption[] {
  const { positionals, rest, requiredOperands, syntax } = visit.command;
  const index = visit.operandCount;
  if (index >= visit.restFrom) return rest && (optionsEnd || syntax.stopAtPositional) ? [rest] : [];
  const found = new Set<RegisteredOption>();
  for (let more = 0; more <= requiredOperands; more++) {
    let offset = index;
    shareOperands(positionals, index + 1 + more).forEach((share, at) => {
      const option = positionals[at] as RegisteredOption;
      const from = visit.firstOperand + index - offset;
      const isNext = offset >= 0 && offset < share;
      if (isNext) found.add(nextMember(inputOf(visit, option), operands.slice(from, from + offset), from));
      offset -= share;
    });
  }
  return [...found];
}

/** The member of a group that one more operand would go to. Any other positional takes it itself. */
function nextMember(group: OptionInput, earlier: readonly string[], firstOperand: number): RegisteredOption {
  if (!group.option.members) return group.option;
  const trial = { ...group };
  giveOperands(trial, [...earlier, ""], firstOperand);
  const filled = [...recordsOf(trial)].at(-1)?.inputs.filter(({ operands }) => operands);
  return filled?.at(-1)?.option ?? group.option;
}

/** An option, `--completion <shell>`, that prints the tab completion script. It goes on the root. */
export function completionOption(): Option<never, never> {
  const names = Object.keys(SHELLS);
  const run: Action = (words, cli, parse) => {
    const shell = Type.choice(SHELLS).parse(words.attached ?? words.next() ?? "");
    const isTab = words.next() === "--line";
    if (isTab) return shellReply(cli, shell, words.next() ?? "", words.next() ?? "", canWait(parse));
    const name = escapeControls(commandOf(cli).name);
    return shell.script(shell.quote(name), name.replace(/\W/g, "_"));
  };
  const describe: Reason = (messages) => `${messages.completionScript} (${names.join(", ")})`;
  const settings = { label: "shell", description: describe(ENGLISH), complete: () => names };
  const option = Option.action("--completion", { ...settings, run: run as ActionSettings["run"] });
  OWN_DESCRIPTIONS.set(option, describe);
  return option;
}

function shellReply(
  cli: CommandLine,
  shell: Shell,
  line: string,
  replaced: string,
  mayWait: boolean,
): string | Promise<string> {
  const isPrintable = ({ value }: Candidate): boolean => value !== "" && escapeControls(value) === value;
  const lineFor = ({ value, description = "" }: Candidate): string =>
    shell.reply(described(value, escapeControls(withoutStyles(description))), line, replaced);
  const replyTo = (all: Candidate[]): string => all.filter(isPrintable).map(lineFor).filter(Boolean).join("\n");
  // A completer that fails offers nothing, but a faulty definition is for the programmer to see.
  const onFailure = (error: unknown): string => (error instanceof DefinitionError ? rethrow(error) : "");
  const withFiles = (offers: Offers): Soon<Candidate[]> =>
    andThen(candidatesFor(offers, ownCandidates), (own) => (own.length > 0 ? own : candidatesFor(offers, fileNames)));
  try {
    const words = shell.read(line);
    const found = words.length > 0 ? andThen(offersAfter(cli, words.slice(1), mayWait), withFiles) : [];
    return isPromise(found) ? Promise.resolve(found).then(replyTo, onFailure) : replyTo(found as Candidate[]);
  } catch (error) {
    return onFailure(error);
  }
}

// === Pages (optional) ================================================================================================
// The man page and the Markdown reference.

/** Each visible command with the sections of its page, the root first. */
function pagesOf(command: CommandDescription, messages: AllMessages): [CommandDescription, Block[]][] {
  const below = command.commands.filter((child) => !child.hidden).flatMap((child) => pagesOf(child, messages));
  return [[command, outlineOf(command, messages)], ...below];
}

/** An author's text as paragraphs of lines, without colour codes or control characters. */
function paragraphsOf(text: string): string[][] {
  const lines = linesOf(withoutStyles(text));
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
  const { messages } = commandOf(cli);
  const root = cli.describe();
  const section = (title: string): string => `.SH "${roff(title.toUpperCase())}"`;
  const summary = paragraphsOf(root.description)[0]?.[0]?.trim() ?? root.name;
  // `whatis` reads no escapes for characters, so this one line is in UTF-8.
  const nameLine = `${roff(root.name, true)} \\- ${roff(summary, true)}`;
  const lines = [
    `.TH "${roff(root.name.toUpperCase())}" 1 ${date} "${roff(`${root.name} ${firstLine(withoutStyles(root.version))}`.trim())}"`,
    // Hyphenation and justification would distort option names.
    ".nh",
    ".ad l",
    section(messages.manName),
    nameLine,
  ];
  if (/[^ -~]/.test(nameLine)) lines.unshift('.\\" -*- coding: UTF-8 -*-');
  for (const [command, blocks] of pagesOf(root, messages)) {
    const isRoot = command === root;
    const heading = isRoot ? section : (title: string) => `.SS "${roff(title)}"`;
    lines.push(
      section(isRoot ? messages.manSynopsis : command.path.join(" ")),
      command.usage.map(roffTerm).join("\n.br\n"),
    );
    const prose = blocks.flatMap(({ text }) => paragraphsOf(text ?? ""));
    if (prose.length > 0) lines.push(isRoot ? section(messages.manDescription) : ".PP", roffText(prose, ".PP"));
    const lists = blocks.filter(({ rows, items, examples }) => rows ?? items ?? examples);
    for (const block of lists) lines.push(heading(block.title), ...roffItems(block));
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

/** One line of text which roff cannot take for a request or an escape; in plain ASCII unless `isUtf8`. */
function roff(text: string, isUtf8 = false): string {
  const unicode = (found: string): string =>
    `\\[u${found.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
  return escapeControls(text)
    .replace(/[-\\'"`^~]|[^ -~]/gu, (found) => ROFF_ESCAPES[found] ?? (isUtf8 ? found : unicode(found)))
    .replace(/^\./, "\\&.");
}

/** Roff breaks a line only at a space, or where it is told that it may: here, between wide characters. */
function roffProse(line: string): string {
  const words = line.split(" ").map((word) => Array.from(piecesOf(word), (piece) => roff(piece)).join("\\:"));
  // Only a dot at the start of the line needs its guard.
  return words.join(" ").replaceAll(" \\&.", " .");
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
  const joined = paragraphs.map((lines) => lines.map((line) => roffProse(line).replace(/^ /, "\\& ")).join("\n.br\n"));
  return joined.join(`\n${between}\n`);
}

function roffItems({ rows = [], items = [], examples = [] }: Block): string[] {
  return [
    ...items.flatMap((item) => [".IP \\(bu 2", roffProse(withoutStyles(item))]),
    ...rows.flatMap(([term, description, notes]) => [
      ".TP",
      roffTerm(term),
      roffText(paragraphsOf(`${description} ${notes}`.trim()), ".IP"),
    ]),
    ...examples.flatMap(({ command, description = "" }) => [
      ".TP",
      roffProse(paragraphsOf(description).flat().join(" ").trim()) || "\\&",
      ".nf",
      ...linesOf(withoutStyles(command).trimEnd()).map((line) => (line ? `\\fB${roff(line)}\\fR` : "\\&")),
      ".fi",
    ]),
  ];
}

/** A reference page in Markdown, for all commands. */
export function markdown(cli: CommandLine): string {
  const parts = pagesOf(cli.describe(), commandOf(cli).messages).flatMap(([{ path }, blocks]) => {
    const heading = (text: string, below: number): string =>
      `${"#".repeat(Math.min(path.length, 2) + below)} ${markdownText(escapeControls(text))}`;
    return [
      heading(path.join(" "), 0),
      ...blocks.flatMap((block) => [block.title && heading(block.title, 1), markdownBlock(block)]),
    ];
  });
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function markdownBlock({ text = "", usage, rows, items: sentences, examples }: Block): string {
  if (sentences) return sentences.map((sentence) => hanging("- ", markdownText(sentence))).join("\n");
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
    const told = markdownText([description, notes].filter(Boolean).join(" "));
    return hanging("- ", told ? `${code}: ${told}` : code);
  });
  return items.join("\n");
}

/** What ends a URL in running text: spaces, brackets and quotes, and the punctuation of East Asian text. */
const URL_CHARACTER =
  /[^\s<>()"`\xab\xbb\u2018-\u201f\u2026\u3001\u3002\u3008-\u301f\uff01-\uff0f\uff1a-\uff1f\uff61-\uff64]/;

/** Splits text around the URLs that GitHub would make links of, without the punctuation of the sentence. */
function splitAtUrls(text: string): string[] {
  const one = URL_CHARACTER.source;
  const start = String.raw`(?:https?|ftp):\/\/|(?<![a-z\d.@-])www\.`;
  return text.split(new RegExp(String.raw`((?:${start})(?:${one}|\(${one}*\))+(?<![.,;:!?'*\]]))`, "i"));
}

function escapeMarks(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };
  return text.replace(/[\\`*_[\]|~#$&<>]/g, (mark) => entities[mark] ?? `\\${mark}`);
}

/** Left bare, a link would take in the backslashes of escapes, and whatever follows it up to the next space. */
function markdownLink(url: string): string {
  if (!/^www/i.test(url)) return `<${url}>`;
  // An underscore within a word marks nothing.
  const text = escapeMarks(url).replace(/(?<=[a-z\d])\\_(?=[a-z\d])/gi, "_");
  return `[${text}](<http://${url.replace(/[\\&]/g, "\\$&")}>)`;
}

function markdownText(text: string): string {
  const escapeLine = (line: string): string =>
    splitAtUrls(line)
      .map((part, index) => (index % 2 ? markdownLink(part) : escapeMarks(part)))
      .join("")
      // Before a link, a `!` would make an image of it. The others would start a list, an underline or a table.
      .replace(/!(?=\[www\.\S*\]\(<)/gi, "\\!")
      .replace(/^[-+=:]|(?<=^\d+)[.)]/, "\\$&")
      .replace(/^ +/, (indent) => "&nbsp;".repeat(indent.length));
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

// === Unparse (optional) ==============================================================================================
// From values back to words.

type ValueRecord = Readonly<Record<string, unknown>>;

/** What `unparse` is asked for: the values, and the options that they belong to, in order. */
interface Goal {
  readonly command: Command;
  readonly options: readonly RegisteredOption[];
  readonly wanted: ValueRecord;
}

/**
 * The words that parse back to `values`, for spawning a child or saving a run. They include secrets.
 * Keys that you leave out are not written. It throws where no words can give the values.
 */
export function unparse<O extends Options, C extends Commands>(
  cli: CommandLine<O, C>,
  values: NoInfer<Partial<ValuesOf<O>>>,
): string[] {
  const command = commandOf(cli);
  const wanted: ValueRecord = values;
  const options = Object.keys(wanted).map((key) => optionWithKey(command, key));
  options.sort((a, b) => a.index - b.index);
  const goal = { command, options, wanted };
  let fault: string | undefined;
  // Parsing is the judge: each way to write the values is tried until one reads back the same.
  for (const written of selectionsToWrite(goal)) {
    for (const words of arrangements(goal, written)) {
      const found = faultInWords(goal, words);
      if (found === undefined) return words;
      fault ??= found;
    }
  }
  throw new Error(`no command line gives these values: ${fault}`);
}

function faultInWords({ command, options, wanted }: Goal, words: readonly string[]): string | undefined {
  const scanner = new Scanner(startParse(command, "inspect", { env: {} }), words);
  const { problems } = scanner.parse;
  try {
    scan(scanner);
    const isFile = scanner.hasUnreadWords && problems.found.list.length === 0;
    const isMisread = scanner.help || scanner.action || scanner.waitingFor || scanner.visits.length > 1 || isFile;
    if (isMisread) return "a value would be read as a command, action or file";
    runPhases(VALUE_PHASES, scanner);
    const wrong = options.find(({ key }) => !isSame(scanner.visit.values?.[key], wanted[key]));
    return wrong && `'${wrong.key}' would be read differently`;
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
}

/** The most options whose every combination is tried. */
const MAX_OPEN_CHOICES = 12;

/** The sets of options to try writing. One that has the value it would get anyway is written only for a reason. */
function* selectionsToWrite({ command, options, wanted }: Goal): Generator<RegisteredOption[]> {
  const dependent = dependentDefaults(command, wanted);
  const atDefault = options.filter(
    (option) => !option.required && isSame(wanted[option.key], absentValue(option, dependent.get(option.key))),
  );
  const neededAnd = (isExtra: OptionTest): RegisteredOption[] =>
    options.filter((option) => !atDefault.includes(option) || isExtra(option));
  const isInDoubt = doubtfulDefaults(command, wanted);
  // A rule or `defaults` may need an option to be given, or not to be, and an operand may need those before it.
  const ruled = [...command.rules.flatMap((rule) => rule.conditions.flatMap(keysIn)), ...dependent.keys()];
  const open = atDefault.filter((option) => option.positional || ruled.includes(option.key));
  const subsets = subsetsOf(open.slice(0, MAX_OPEN_CHOICES));
  for (const turned of subsets) yield neededAnd((option) => isInDoubt(option) !== turned.includes(option));
  for (const extra of subsets) yield neededAnd((option) => extra.includes(option));
}

/** `defaults` may count on a value that is missing here. Parsing then tells of that, or meets the same error. */
function dependentDefaults(command: Command, wanted: ValueRecord): Map<string, unknown> {
  const values = (): Record<string, unknown> => ({ ...valuesOf(new Visit(command)), ...wanted });
  return new Map(command.settings.defaults && attempt(() => defaultsFor(command, values())));
}

/** Tells whether an option that is left out may get another value where the words are used. */
function doubtfulDefaults(command: Command, wanted: ValueRecord): OptionTest {
  const hasSources = HOOKS.some((hooks) => hooks.hasSources?.(command.settings));
  const mayChange = ({ env, settings, listed }: RegisteredOption): boolean =>
    listed && (env !== undefined || hasSources || isFunction(settings.default));
  const isPinned: OptionTest = (option) =>
    !option.settings.merge && wordsFor(command, option, wanted[option.key]).length > 0;
  // What `defaults` makes of a value that may change is anybody's guess.
  const mayAllChange = command.settings.defaults && command.options.some((one) => mayChange(one) && !isPinned(one));
  return (option) => !option.isNeverTyped && (mayAllChange || mayChange(option));
}

/** Every subset, the empty one first. */
function subsetsOf<T>(items: readonly T[]): T[][] {
  const subsets: T[][] = [[]];
  for (const item of items) subsets.push(...subsets.map((subset) => [...subset, item]));
  return subsets;
}

/** An operand is told from any other word, since it may need `--` before it, or an escape. */
type Word = string | { readonly operand: string };

type Manner = Settings<{
  /** Writes every default of a record that has a word. */
  isExplicit: boolean;
  /** Writes the named members of a record before its operands. */
  namesFirst: boolean;
  /** Writes a list as one occurrence, since a second one of an end would be the next record's. */
  isOnce: boolean;
}>;

const MANNERS: Manner[] = [{}, { namesFirst: true }, { isExplicit: true }, { isExplicit: true, namesFirst: true }];

/** The orders in which options, operands and `--` can stand, the usual one first. */
function* arrangements({ command, wanted }: Goal, written: readonly RegisteredOption[]): Generator<string[]> {
  const escapeOperand = command.expander?.escape ?? String;
  const escaped = (words: Word[]): string[] => words.map((word) => (isText(word) ? word : escapeOperand(word.operand)));
  const plain = (words: Word[]): string[] => words.map((word) => (isText(word) ? word : word.operand));
  for (const manner of written.some((option) => option.members) ? MANNERS : [{}]) {
    const wordsOf = (test: OptionTest): Word[] =>
      written.filter(test).flatMap((option) => wordsFor(command, option, wanted[option.key], manner));
    const options = plain(wordsOf((option) => !option.positional));
    // A group's named members stand among these, and `--` can only follow the last of them.
    const operands = wordsOf((option) => option.positional && option !== command.rest);
    const dashesAt = operands.map(isText).lastIndexOf(true) + 1;
    const rest = plain(wordsOf((option) => option === command.rest));
    const tail = rest.length > 0 ? ["--", ...rest] : [];
    yield [...options, ...escaped(operands), ...tail];
    yield [...options, ...escaped(operands.slice(0, dashesAt)), "--", ...plain(operands.slice(dashesAt)), ...rest];
    yield [...escaped(operands), ...options, ...tail];
    yield [...options, ...escaped(operands), ...rest];
  }
}

function wordsFor(command: Command, option: RegisteredOption, value: unknown, manner: Manner = {}): Word[] {
  const { kind, settings, members } = option;
  const items = kind.shape.spread(value);
  if (members) return groupWords(command, members, items as ValueRecord[], manner);
  if (option.positional) return textsOf(option, value, formatValue).map((operand) => ({ operand }));
  const name = preferredName(settings.names) ?? "";
  if (value === undefined || kind.takes === "words") return [];
  if (kind.takes === "nothing") {
    const offName = preferredName(offNamesIn(command, option));
    if (value) return Array.from({ length: Number(value) }, () => name);
    return offName ? [offName] : attach(command, option, "false");
  }
  if (kind.shape === ONE && isOnlyImplied(option, value)) return [name];
  const parts = items.map((item) => asPart(option, itemText(option, item)));
  const texts = manner.isOnce && settings.split ? [parts.join(settings.split)] : parts;
  if (texts.length === 0 && !settings.split) return option.minWords === 0 ? [name] : [];
  // With `split`, empty words fill an occurrence without adding values.
  while (settings.split && (texts.length === 0 || !fitsArity(option, texts.length))) texts.push("");
  const occurrences = manner.isOnce ? [texts] : inOccurrences(texts, option);
  return occurrences.flatMap(([first = "", ...more]) => [...attach(command, option, first), ...more]);
}

/** Text in the form in which `split` leaves it whole. */
function asPart({ settings: { split } }: RegisteredOption, text: string): string {
  const isPlain = !split || (text !== "" && text[0] !== '"' && (text + split).indexOf(split) === text.length);
  return isPlain ? text : `"${text.replaceAll('"', '""')}"`;
}

/** Whether a value is the implied one, and no text gives it. */
function isOnlyImplied({ settings: { implied }, type }: RegisteredOption, value: unknown): boolean {
  const reread = (): unknown => type.parse(formatValue(type, value));
  return implied !== undefined && isSame(value, implied) && !isSame(attempt(reread), value);
}

function itemText(option: RegisteredOption, item: unknown): string {
  if (option.kind.shape !== MAP) return formatValue(option.type, item);
  const [key, value] = item as [unknown, unknown];
  const keyText = formatValue(option.keyType, key);
  return isOnlyImplied(option, value) ? keyText : `${keyText}=${formatValue(option.type, value)}`;
}

/** As many occurrences as the arity allows, since only an attached value may look like an option. */
function inOccurrences(texts: readonly string[], { minWords }: RegisteredOption): string[][] {
  const count = Math.max(1, Math.floor(texts.length / Math.max(minWords, 1)));
  const edge = (index: number): number => Math.floor((index * texts.length) / count);
  return Array.from({ length: count }, (_, index) => texts.slice(edge(index), edge(index + 1)));
}

/** A name with a value, in one word if the dialect has a way to write that. */
function attach(command: Command, option: RegisteredOption, text: string): string[] {
  const name = preferredName(option.settings.names) ?? "";
  const forms = [name, ...option.settings.names].flatMap((name) =>
    [...command.syntax.separators, ""].map((separator) => name + separator + text),
  );
  const word = forms.find((form) => {
    const { matches, attached } = matchOption(command, form) ?? {};
    return attached === text && matches?.length === 1 && matches[0]?.option.settings === option.settings;
  });
  return word === undefined ? [name, text] : [word];
}

// --- Records ---------------------------------------------------------------------------------------------------------

/** A record's values, and the members that are going to be written for it. */
interface Plan {
  readonly members: Members;
  readonly values: ValueRecord;
  /** Those for whose values there are words, and those among them that are chosen. */
  readonly possible: readonly RegisteredOption[];
  readonly chosen: Set<RegisteredOption>;
}

function groupWords(command: Command, members: Members, records: readonly ValueRecord[], manner: Manner): Word[] {
  const hasEnds = members.ends.length > 0;
  const plans = records.map((values) => planFor(command, members, values, manner));
  // The member that starts each record, or with `endsAt` ends it. Choosing one may add to the record before.
  const marks = plans.map((plan, at) => (hasEnds ? chooseEnd(plan, manner) : chooseStart(plan, plans[at - 1], manner)));
  return plans.flatMap(({ values, possible, chosen }, at) => {
    const mark = marks[at];
    // An operand needs those before it.
    const last = possible.filter((one) => one.positional && (chosen.has(one) || one === mark)).at(-1)?.index ?? -1;
    const operands = possible.filter((one) => one.positional && one.index <= last && one !== mark);
    const named = possible.filter((one) => !one.positional && chosen.has(one) && one !== mark);
    const ordered = hasEnds || manner.namesFirst ? [...named, ...operands] : [...operands, ...named];
    if (mark) ordered.splice(hasEnds ? ordered.length : 0, 0, mark);
    return ordered.flatMap((one) =>
      wordsFor(command, one, values[one.key], { ...manner, isOnce: members.ends.includes(one) }),
    );
  });
}

function planFor(command: Command, members: Members, values: ValueRecord, manner: Manner): Plan {
  // No operand can follow one that is absent.
  const gap = members.options.find(({ positional, key }) => positional && values[key] === undefined)?.index ?? Infinity;
  const hasWords: OptionTest = (one) => one.members !== undefined || wordsFor(command, one, values[one.key]).length > 0;
  const possible = members.options.filter((one) => (one.positional ? one.index < gap : hasWords(one)));
  const isExtra: OptionTest = (one) =>
    manner.isExplicit === true && one.kind.shape === ONE && !members.ends.includes(one);
  const chosen = possible.filter((one) => one.required || isExtra(one) || !isSame(values[one.key], absentValue(one)));
  return { members, values, possible, chosen: new Set(chosen) };
}

/** The end that the record has a value for. If all have their defaults, any of them serves. */
function chooseEnd({ members, possible, chosen }: Plan, manner: Manner): RegisteredOption | undefined {
  const ends = members.ends.filter((end) => possible.includes(end));
  return ends.find((end) => chosen.has(end)) ?? ends.find((end) => end.positional === !manner.namesFirst) ?? ends[0];
}

/** The best start adds the fewest words, to this record and to the one before. */
function chooseStart(plan: Plan, before: Plan | undefined, manner: Manner): RegisteredOption | undefined {
  const firstSlot = plan.members.options.find(({ positional }) => positional);
  const hasNamesFirst = manner.namesFirst && (!before || [...plan.chosen].some(({ positional }) => !positional));
  const isUsual: OptionTest = (one) =>
    firstSlot && !hasNamesFirst ? one === firstSlot : !one.positional && one.kind.shape === ONE;
  const starts = plan.possible.filter((one) => (!one.positional || one === firstSlot) && mayHold(plan, one));
  const ways = starts.flatMap((start) =>
    (before ? waysToStart(start, plan, before) : [[]]).map((needed) => {
      const added = needed.filter((one) => !before?.chosen.has(one)).length + Number(!plan.chosen.has(start));
      return { start, needed, cost: 2 * added + Number(!isUsual(start)) };
    }),
  );
  const [best] = ways.sort((a, b) => a.cost - b.cost);
  for (const member of best?.needed ?? []) before?.chosen.add(member);
  if (best) plan.chosen.add(best.start);
  return best?.start;
}

/** For each way in which a member can start a record, what the record before has to hold: a rival, or that member. */
function waysToStart(start: RegisteredOption, plan: Plan, before: Plan): RegisteredOption[][] {
  const { members } = plan;
  const isRival: OptionTest = (one) => countsIn(before, one) && hasRival(members, start, (other) => other === one);
  const ways = countsIn(plan, start) && !start.members ? before.possible.filter(isRival).map((one) => [one]) : [];
  if (start.kind.shape === ONE) ways.push(start.positional ? members.options.filter((one) => one.positional) : [start]);
  return ways.filter((needed) => needed.every((one) => mayHold(before, one)));
}

/** Whether a member can be written into a record, and not split it as an alternative to what it has. */
function mayHold(plan: Plan, member: RegisteredOption): boolean {
  const isThere: OptionTest = (one) => plan.chosen.has(one) && countsIn(plan, one);
  return plan.possible.includes(member) && !(countsIn(plan, member) && hasRival(plan.members, member, isThere));
}

/** A flag that is off counts in no rule. */
function countsIn({ values }: Plan, { kind, key }: RegisteredOption): boolean {
  return kind.takes !== "nothing" || Boolean(values[key]);
}

// === Explain (optional) ==============================================================================================
// Where each value of a result came from.

/** A table of each option's value and where it came from, for subcommands too. Secrets are masked. */
export function explain(result: Pick<Result, "warnings">): string {
  const root = ParseResult.visitOf(result);
  const { messages } = root.command;
  const rowsOf = (visit: Visit, prefix: string): string[][] => [
    ...visit.inputs
      .filter(({ option, origin }) => option.listed && (origin || !option.settings.hidden))
      .filter(({ option }) => visit === root || visit.command.options[option.index] === option)
      .map((input) => {
        const { option } = input;
        const texts = textsOf(option, settledValue(input)).map((text) => quotedIfBlank(text, Infinity));
        const shown = option.secret && sourceOf(input) ? "********" : echo(texts.join(", "));
        return [prefix + titleOf(option), shown, placesOf(input, messages)];
      }),
    ...visit.children.flatMap((child) => rowsOf(child, `${prefix}${child.command.name} `)),
  ];
  const head = [messages.optionColumn, messages.valueColumn, messages.sourceColumn];
  return `${formatTable([head, ...rowsOf(root, "")], Infinity)}\n`;
}

/** The source of a value, or with `merge` each of its sources. */
function placesOf(input: OptionInput, messages: AllMessages): string {
  const source = sourceOf(input);
  if (source === undefined || source === "default") return source ? messages.fromDefault : messages.notSet;
  if (source === "prompt") return messages.fromPrompt;
  const firsts = (input.mentions ?? []).filter(({ origin }, index, all) => origin.rank !== all[index - 1]?.origin.rank);
  return (
    firsts.map((mention) => mention.origin.describe?.(mention, messages) ?? messages.fromArgs).join("; ") ||
    messages.fromArgs
  );
}

// === Calls (optional) ================================================================================================
// Needs: Files.
// For programs that call a command: its values as one JSON object, and the schema of that object.

/**
 * An option, `--input-json <json>`, that gives the values of other options as an object: its text, the path of a
 * file, or `-` for stdin. Subcommands inherit it, and it has no key in `values`.
 */
export function inputOption(names: Names = "--input-json"): Option<never, never> {
  // Only now, so that a bundler can drop this section from a program that does not use it.
  if (!HOOKS.some(({ completeLine }) => completeLine === readCall)) addFeature({ hooks: { completeLine: readCall } });
  const option = Option.value(names, { label: "json", inherited: true, description: ENGLISH.inputOption });
  KEYLESS.add(option);
  OWN_DESCRIPTIONS.set(option, (messages) => messages.inputOption);
  return option as Option<never, never>;
}

/** The options of a command or a group that an object can give. Those of a parent leave out its operands. */
function keyedOptions({ options }: OptionSet, isParent = false): RegisteredOption[] {
  return options.filter(
    ({ listed, kind, isNeverTyped, positional }) =>
      listed && kind !== KINDS.custom && !isNeverTyped && !(isParent && positional),
  );
}

/** What a Standard Schema says of itself, by its type. Asking for that is slow, and a list may have a million items. */
const declarations = /* @__PURE__ */ new WeakMap<object, Record<string, unknown>>();

function declarationOf({ settings: { type } }: RegisteredOption): Record<string, unknown> {
  if (!type || !("~standard" in type)) return {};
  if (!declarations.has(type)) declarations.set(type, attempt(() => jsonSchemaOf(type)) ?? {});
  return declarations.get(type) ?? {};
}

/** The JSON type of one item in its plain form. */
function jsonTypeOf(option: RegisteredOption): "string" | "integer" | "number" | "boolean" {
  const name = typeNameOf(option);
  const declared = traitsOf(option.type)?.holds ?? declarationOf(option)["type"];
  const type = name === "boolean" || name === "integer" ? name : declared;
  return type === "integer" || type === "number" || type === "boolean" ? type : "string";
}

// --- Reading the object ----------------------------------------------------------------------------------------------

function readCall(parse: Parse, visits: readonly Visit[]): void {
  const all = new Set(visits.flatMap((visit) => visit.inputs));
  const inputs = [...all].filter(({ option }) => KEYLESS.has(option.settings));
  const [first, second] = inputs.flatMap(({ mentions = [] }) => mentions);
  // Their text is no item, and no message may show it.
  for (const input of inputs) giveItems(input, []);
  if (!first) return;

  const last = visits.at(-1) as Visit;
  const own = turnTo(parse, last.command);
  const { problems } = own;
  const { found, messages } = problems;
  if (second) {
    problems.report("repeated-option", messages.repeatedOption(quote(second.named.name)), second.named.option);
  }

  // Reading may wait on a pipe, and which keys are right depends on the commands. But a spare word beside inline JSON
  // may be a piece of it, which a shell has torn off.
  const given = first.text ?? "";
  const isLineWrong = found.list.length > 0 || (visits.some(({ spare }) => spare) && !isInlineJson(given));
  if (isLineWrong || (needsCommand(last.command) && !last.external)) {
    // What the unread object may hold is not missing.
    found.incomplete = true;
    if (!isLineWrong) reportMissingCommand(problems);
    return;
  }

  const object = readObject(own, given);
  if (!object) found.operandsInDoubt = true;
  else applyObject(own, slotsOf(own, visits), object, "");
}

function isInlineJson(given: string): boolean {
  return /^[\s'"\u2018-\u201e]*[{[]/.test(given);
}

function readObject(parse: Parse, given: string): Record<string, unknown> | undefined {
  const isInline = isInlineJson(given);
  const place: Place = isInline || given === "-" ? (messages) => messages.input : given;
  return fromFile(parse, place, (budget) => {
    if (given === "-" && isTerminal(0)) refuse((messages) => messages.inputAtTerminal);
    const text = isInline ? given : readText(given === "-" ? "/dev/stdin" : given, budget);
    checkJson(text, budget);
    const value = parseJson(text);
    return isRecord(value) ? value : refuse((messages) => messages.notJsonType("object"));
  });
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\ufeff/, ""));
  } catch (error) {
    // An engine's own message quotes the text. Some also say where they stopped.
    const position = /at position (\d+)/.exec(String(error))?.[1];
    return refuse((messages) => messages.notJson, position ? lineAt(text, Number(position)) : undefined);
  }
}

/** Enforces the limits before anything is built, and refuses a repeated key, which `JSON.parse` would drop. */
function checkJson(text: string, budget: Budget): void {
  /** For each object or array that is open, its keys so far. */
  const open: Set<string>[] = [];
  /** Where the open string starts, or -1 outside of one. Before a `:`, the last string is a key. */
  let start = -1;
  let lastText = "";
  for (const { 0: mark, index = 0 } of text.matchAll(/\\.|["{}[\],:]/g)) {
    if (mark === '"') {
      if (start >= 0) lastText = text.slice(start, index);
      start = start < 0 ? index + 1 : -1;
    } else if (start < 0) {
      if (mark === "{" || mark === "[") checkDepth(open.push(new Set()));
      if (mark === "}" || mark === "]") open.pop();
      if (mark === ",") spendEntry(budget);
      if (mark === ":" && open.at(-1)?.has(lastText)) refuse((messages) => messages.repeatedKey(quote(lastText)));
      if (mark === ":") open.at(-1)?.add(lastText);
    }
  }
}

// --- From the object to mentions -------------------------------------------------------------------------------------

/** Where the value under a key goes, and whether it has to be there. */
interface Slot {
  readonly parse: Parse;
  readonly input: OptionInput;
  readonly isRequired: boolean;
}

/** As strong as the command line, but with no place on it. A mention's position counts the items of its array. */
const FROM_CALL: Origin = {
  source: "args",
  rank: ARGS_RANK,
  describe: ({ named, position }, messages) =>
    messages.fromInput(quote(position > 0 ? `${named.name}[${position - 1}]` : named.name)),
};

/** The slots by key. Of two commands that share a key, the deeper one gets it. */
function slotsOf(parse: Parse, visits: readonly Visit[]): Map<string, Slot> {
  const slots = new Map<string, Slot>();
  for (const visit of [...visits].sort((a, b) => a.command.depth - b.command.depth)) {
    for (const option of keyedOptions(visit.command, visit !== visits.at(-1))) {
      const isRequired = option.required && !isLifted(visit);
      slots.set(option.key, { parse: turnTo(parse, visit.command), input: inputOf(visit, option), isRequired });
    }
  }
  return slots;
}

/** `prefix` leads to the object, for messages: `mounts[1].` */
function applyObject(parse: Parse, slots: ReadonlyMap<string, Slot>, object: object, prefix: string): void {
  const { problems } = parse;
  for (const [key, value] of Object.entries(object)) {
    const slot = slots.get(key);
    if (problems.isFull) return;
    if (!slot) reportUnknownInputKey(problems, slots, key, prefix);
    else if (value !== null) applyToSlot(slot, value, prefix + key);
  }

  // The problem about a missing option is to name its key too. There may be a million records, so only where it is due.
  for (const [key, { input, isRequired }] of slots) {
    if (input.origin || (prefix && !isRequired)) continue;
    problems.found.absentPlaces ??= new Map();
    problems.found.absentPlaces.set(input, problems.messages.fromInput(quote(prefix + key)));
  }
}

function reportUnknownInputKey(
  problems: Problems,
  slots: ReadonlyMap<string, Slot>,
  key: string,
  prefix: string,
): void {
  const { messages } = problems;
  const visible = [...slots].filter(([, { input }]) => !input.option.hidden);
  const isItsName = (name: string): boolean => withoutPrefix(name) === withoutPrefix(key);
  const [named] = visible.find(([, { input }]) => input.option.settings.names.some(isItsName)) ?? [];
  const visibleKeys = visible.map(([one]) => one);
  const near = named ?? closest(key, visibleKeys);
  const message = messages.unknownInputKey(quote(prefix + problems.shown(key, "elsewhere")));
  problems.report("unknown-option", message, undefined, didYouMean(messages, near));
}

function applyToSlot(slot: Slot, value: unknown, path: string): void {
  const { parse, input } = slot;
  const { problems } = parse;
  const { option } = input;
  const named = nameFor(path, option);
  if (input.origin) {
    const subject = subjectOf(problems, input, addMention(emptyInput(option), FROM_CALL, named));
    problems.report("repeated-option", problems.messages.repeatedOption(subject), option);
  } else if (option.kind.shape === ONE || option.kind.shape === SUM) {
    addItem(slot, named, value);
  } else if (option.kind.shape === MAP ? !isRecord(value) : !Array.isArray(value)) {
    rejectShape(slot, named, option.kind.shape === MAP ? "object" : "array");
  } else {
    addCollection(slot, named, value as object);
  }
}

/** Gives a list its items, a map its entries, or a group its records. */
function addCollection(slot: Slot, named: NamedOption, collection: object): void {
  const { parse, input, isRequired } = slot;
  const { members, secret } = input.option;
  if (Array.isArray(collection)) {
    for (const [index, item] of collection.entries()) {
      if (parse.problems.isFull) return;
      if (!members) addItem(slot, named, item, index + 1);
      else if (isRecord(item)) addRecord(slot, item, `${named.name}[${index}].`);
      else rejectShape(slot, named, "object", index + 1);
    }
  } else {
    for (const [key, item] of Object.entries(collection)) {
      if (parse.problems.isFull) return;
      if (item !== null) addItem(slot, secret ? named : { ...named, name: `${named.name}.${key}` }, item, 0, key);
    }
  }

  // The last mention stands for the whole. An empty one replaces the other sources, but is off in rules.
  const isEmpty = !input.origin && !input.records;
  addNothing(input, { ...named, off: isEmpty });
  if (!isEmpty || !isRequired) return;
  reportMissing(parse.problems, input);
  markFailed(input);
}

/** Adds a mention that gives no item. */
function addNothing(input: OptionInput, named: NamedOption, position = 0): Mention {
  return Object.assign(addMention(input, FROM_CALL, named, "", position), { parts: [] });
}

function rejectShape({ parse, input }: Slot, named: NamedOption, expected: string, position = 0): void {
  const refusal = new Refusal((messages) => messages.notJsonType(expected));
  rejectText(parse.problems, input, refusal, addNothing(input, named, position));
}

/** Adds one item, or with `key` one entry of a map. */
function addItem(slot: Slot, named: NamedOption, item: unknown, position = 0, key?: string): void {
  const { option } = slot.input;
  const isBareName = item === true && option.settings.implied !== undefined;
  const text = isBareName ? undefined : itemAsText(option, item);
  if (text === undefined && !isBareName) {
    rejectShape(slot, named, expectedOf(option, item), position);
    return;
  }

  const whole = key === undefined ? text : key + (isBareName ? "" : `=${text}`);
  const mention = addMention(slot.input, FROM_CALL, named, whole, position);
  if (key !== undefined) mention.keyEnd = key.length;
  if (whole !== undefined && option.settings.split) mention.parts = [whole];
}

/** The text that says the same to an option's type, if the option takes such an item. */
function itemAsText(option: RegisteredOption, item: unknown): string | undefined {
  const { kind, type } = option;
  const jsonType = jsonTypeOf(option);
  if (isText(item)) return kind.takes === "nothing" ? undefined : item;
  // A schema that coerces reads the text "false" as true.
  if (typeof item === "boolean" && jsonType === "boolean") {
    return attempt(() => type.parse(String(item))) === !item ? undefined : String(item);
  }
  // Any other type would get `1.10` without its zero.
  if (typeof item !== "number" || (jsonType !== "integer" && jsonType !== "number")) return undefined;
  if (kind === KINDS.count) return isCount(item) && !isRounded(item) ? String(item) : undefined;
  if (traitsOf(type)?.name === "number") return formatValue(type, item);
  return isRounded(item) ? undefined : String(item);
}

/** Whether a number may differ from what the JSON said. */
function isRounded(number: number): boolean {
  return Math.abs(number) > Number.MAX_SAFE_INTEGER;
}

function expectedOf(option: RegisteredOption, item: unknown): string {
  const type = jsonTypeOf(option);
  if (option.kind === KINDS.count) return `${type} >= 0`;
  const isTooLarge = typeof item === "number" && (type === "integer" || type === "number");
  return isTooLarge ? `${type} < 2^53` : type;
}

function addRecord(slot: Slot, object: object, prefix: string): void {
  const { parse, input } = slot;
  const { problems } = parse;
  const members = input.option.members as Members;
  const record = emptyRecord(members);
  const slotOf = (member: RegisteredOption): [string, Slot] => [
    member.key,
    { parse, input: inputOf(record, member), isRequired: member.required },
  ];
  giveRecord(input, record);
  applyObject(parse, new Map(keyedOptions(members).map(slotOf)), object, prefix);

  const ends = members.ends.map((end) => inputOf(record, end));
  const given = ends.filter(({ origin }) => origin);
  // An only end that is required is missed as any other member is.
  const isChecked = ends.length === 1 && ends[0]?.option.required;
  if (ends.length === 0 || given.length === 1 || isChecked) return;

  const paths = ends.map(({ option }) => prefix + option.key);
  const { conflict, needsOne, and, or } = problems.messages;
  const message = given.length > 1 ? conflict(quotedSeries(paths, and)) : needsOne(quotedSeries(paths, or));
  problems.report("rule", message, input.option);
}

// --- The schema ------------------------------------------------------------------------------------------------------

/** A part of a JSON Schema. */
type SchemaPart = { [keyword: string]: unknown };

/** The JSON Schema of an object. It is written out, so that it fits where other libraries take such a schema. */
type ObjectSchema = {
  type: "object";
  properties: { [key: string]: { [keyword: string]: unknown } };
  required: string[];
  additionalProperties: false;
  [keyword: string]: unknown;
};

/** The JSON Schema, draft 2020-12, of the object that `inputOption` takes for the command at the path `command`. */
export function jsonSchema(cli: CommandLine, settings: Settings<{ command: readonly string[] }> = {}): ObjectSchema {
  const named = commandAt(commandOf(cli), check("jsonSchema()", settings, { command: isTexts }).command ?? []);
  const path = [...pathTo(named), ...defaultsBelow(named)];
  for (const command of path) command.definition.pending?.refuse(command);

  const optionsOf = (command: Command): RegisteredOption[] => keyedOptions(command, command !== path.at(-1));
  // A standalone command lifts the demands of those above it.
  const firstDue = path.map((command) => Boolean(command.settings.standalone)).lastIndexOf(true);
  const demanded = path.slice(Math.max(firstDue, 0)).flatMap(optionsOf).filter(isDemanded);
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    ...descriptionPart(named.settings.description),
    ...objectSchema(path.flatMap(optionsOf), demanded),
  };
}

function isDemanded({ required, settings }: RegisteredOption): boolean {
  return required && settings.env === undefined;
}

function descriptionPart(text: string | undefined): SchemaPart {
  return text ? { description: withoutStyles(dedented(text)) } : {};
}

/** Of two options with one key, the later one has it. */
function objectSchema(options: readonly RegisteredOption[], demanded: readonly RegisteredOption[]): ObjectSchema {
  const shown = [...new Map(options.map((option) => [option.key, option])).values()].filter(({ hidden }) => !hidden);
  const declared = (option: RegisteredOption): RegisteredOption => (option.shares ? declared(option.shares) : option);
  const required = demanded.flatMap((option) => {
    const keys = shown.filter((one) => declared(one) === declared(option)).map(({ key }) => key);
    if (keys.length === 0) invalid(`option '${option.key}'`, "is required, but hidden or shadowed by a deeper key");
    // An inherited option that a subcommand lists under another key may be given under either.
    return keys.length === 1 ? keys : [];
  });
  const properties = Object.fromEntries(
    shown.map((option) => [option.key, propertySchema(option, demanded.includes(option))]),
  );
  return { type: "object", properties, required: [...new Set(required)], additionalProperties: false };
}

function propertySchema(option: RegisteredOption, isRequired: boolean): SchemaPart {
  const { settings, secret } = option;
  const isShown = !secret && settings.default !== undefined && !isFunction(settings.default);
  const fallback = isShown ? attempt(() => plainValue(option, absentValue(option))) : undefined;
  return {
    ...valueSchema(option, isRequired),
    ...descriptionPart(settings.description),
    ...(fallback !== undefined && { default: fallback }),
    ...(settings.deprecated && { deprecated: true }),
  };
}

function valueSchema(option: RegisteredOption, isRequired: boolean): SchemaPart {
  const { kind, settings, members, keyType, secret } = option;
  if (kind.shape === MAP) {
    const keys = !secret && keyType.choices?.length ? { propertyNames: { enum: [...keyType.choices] } } : {};
    return {
      type: "object",
      additionalProperties: itemSchema(option),
      ...keys,
      ...(isRequired && { minProperties: 1 }),
    };
  }
  if (kind.shape !== LIST) return itemSchema(option);
  const minItems = Math.max(settings.min ?? 0, Number(isRequired)) || undefined;
  const items = members ? recordSchema(members) : itemSchema(option);
  return { type: "array", items, ...finite({ minItems, maxItems: settings.max }) };
}

function recordSchema(members: Members): SchemaPart {
  const options = keyedOptions(members);
  const { ends } = members;
  const isOnlyEnd: OptionTest = (option) => ends.length === 1 && ends[0] === option;
  const schema = objectSchema(
    options,
    options.filter((option) => isDemanded(option) || isOnlyEnd(option)),
  );
  // A strict validator wants each required key to be a property beside it.
  const oneOf = ends.map(({ key }) => ({ properties: { [key]: {} }, required: [key] }));
  return ends.length > 1 ? { ...schema, oneOf } : schema;
}

function itemSchema(option: RegisteredOption): SchemaPart {
  const type = jsonTypeOf(option);
  const choices = type === "string" && !option.secret ? (option.type.choices ?? []) : [];
  const schema = { type, ...(choices.length > 0 && { enum: [...choices] }), ...boundsOf(option, type) };
  const takesBareName = option.settings.implied !== undefined && type !== "boolean";
  return takesBareName ? { anyOf: [schema, { const: true }] } : schema;
}

/** The bounds of a number, or of a text's length, from a built-in type or from a schema's own declaration. */
function boundsOf(option: RegisteredOption, type: string): SchemaPart {
  const { range: [min, max] = [], holds, name } = traitsOf(option.type) ?? {};
  const {
    minimum = min,
    maximum = max,
    exclusiveMinimum,
    exclusiveMaximum,
    minLength,
    maxLength,
  } = declarationOf(option);
  if (type === "boolean") return {};
  if (type === "string")
    return finite(holds === "text" ? { minLength: min, maxLength: max } : { minLength, maxLength });
  const floor = option.kind === KINDS.count || name === "bytes" ? 0 : undefined;
  return finite({ minimum: minimum ?? floor, maximum, exclusiveMinimum, exclusiveMaximum });
}

/** Those of some bounds that JSON can hold. */
function finite(bounds: SchemaPart): SchemaPart {
  const numbers = Object.entries(bounds).map(([keyword, bound]) => [keyword, Number(bound)] as const);
  return Object.fromEntries(numbers.filter(([, bound]) => Number.isFinite(bound)));
}

/** A value as the object would give it. Throws if no object could. */
function plainValue(option: RegisteredOption, value: unknown): unknown {
  const { kind, members, keyType } = option;
  const plain = kind.shape.spread(value).map((item) => {
    if (members) return plainRecord(members, item as Record<string, unknown>);
    if (kind.shape !== MAP) return plainItem(option, item);
    const [key, entry] = item as [unknown, unknown];
    return [formatValue(keyType, key), plainItem(option, entry)];
  });
  if (kind.shape === MAP) return Object.fromEntries(plain as [string, unknown][]);
  return kind.shape === LIST ? plain : plain[0];
}

function plainRecord(members: Members, record: Record<string, unknown>): object {
  const isSet: OptionTest = (member) => member.required || !isSame(record[member.key], absentValue(member));
  const given = keyedOptions(members).filter((member) => !member.hidden && isSet(member));
  return Object.fromEntries(given.map((member) => [member.key, plainValue(member, record[member.key])]));
}

function plainItem(option: RegisteredOption, item: unknown): unknown {
  const { type, settings } = option;
  const jsonType = jsonTypeOf(option);
  const plain = jsonType === "string" ? formatValue(type, item) : jsonType === "boolean" ? item : Number(item);
  const text = itemAsText(option, plain);
  // A path reads back as another, or not at all, where it is checked or resolved.
  const isTrusted = option.kind.takes === "nothing" || traitsOf(type)?.name === "path";
  if (
    text !== undefined &&
    (isTrusted ||
      isSame(
        attempt(() => type.parse(text)),
        item,
      ))
  )
    return plain;
  return isSame(item, settings.implied) || refuse((messages) => messages.notValid);
}
