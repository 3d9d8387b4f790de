// Generated TOML, INI and .env files mean the same here as to real readers. docs/config-files.md lists the differences.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, Option, Type } from "../../CommandLine.ts";
import { inRepository, installed, NODE_24, needs, output, read, scratch } from "../support.ts";

const folder = scratch();
const oneOf = fc.constantFrom;
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part))).map((all) => all.join(""));
const textOf = (...units) => fc.array(oneOf(...units), { maxLength: 6 }).map((all) => all.join(""));

function valuesIn(name, content, options, section) {
  const path = join(folder, name);
  writeFileSync(path, content);
  const { values, warnings } = new CommandLine({ options, config: { files: [{ path, section }] } }).parse([]);
  assert.deepEqual(warnings, []);
  return values;
}

test("TOML agrees with smol-toml", needs([["ls", installed("smol-toml")]]), async () => {
  const { parse } = await import("smol-toml");
  const plain = [..."a #;=,[]{}.:é😀\t"];
  const escapes = ["\\n", "\\t", '\\"', "\\\\", "\\u00e9", "\\U0001F600", "\\b", "\\e[", "\\xE9"];
  const short = fc.oneof(
    joined('"', textOf(...plain, ...escapes, "'"), '"'),
    joined("'", textOf(...plain, "\\", '"'), "'"),
  );
  const string = fc.oneof(
    short,
    joined(
      '"""',
      textOf(...plain, ...escapes, "\n", "\\\n  ", "\\  \n\n", '"a', '""a', "'''"),
      oneOf("", '"', '""'),
      '"""',
    ),
    joined("'''", textOf(...plain, "\n", "\\", "'a", "''a", '"""'), oneOf("", "'", "''"), "'''"),
  );
  const whole = oneOf(
    "0",
    "+7",
    "-12",
    "1_000",
    "0xdead_BEEF",
    "0xb_e",
    "0o7_55",
    "0b1_01",
    "8080.0",
    "1e3",
    "2.5E+1_0",
  );
  const fraction = fc.oneof(whole, oneOf("1.125", "-0.5", "6.626e-34", "1_0.0_1"));
  const date = oneOf("1979-05-27T07:32:00Z", "1979-05-27 00:32:00.999-07:00", "1979-05-27t07:32:00z");
  const gap = oneOf("", " ", "\t");
  const lineGap = oneOf("", " ", "\n", ' # a, "b"]\n  ');
  const arrayOf = (item, space = lineGap) =>
    fc
      .tuple(fc.array(joined(space, item, space), { maxLength: 3 }), oneOf("", ","), space)
      .map(([items, comma, end]) => `[${items.join(",")}${items.length > 0 ? comma : ""}${end}]`);
  const pair = (key, value) => joined(gap, key, gap, "=", gap, value, gap);
  const line = (key, value) => joined(pair(key, value), oneOf("\n", "# c\n", "\r\n\n"));
  const maybe = (part) => fc.oneof(fc.constant(""), part);
  const keyOf = (name) => oneOf(name, `"${name}"`, `'${name}'`);
  const mapKey = oneOf("k", '"a.b"', "'x y'", "1", '"\\u00e9"');
  const user = joined("{", pair("login", short), ",", pair("ids", arrayOf(whole, gap)), "}");
  const document = joined(
    maybe(line(keyOf("text"), string)),
    maybe(line(keyOf("whole"), whole)),
    maybe(line("fraction", fraction)),
    maybe(line("date", date)),
    maybe(line("on", oneOf("true", "false"))),
    maybe(line(keyOf("texts"), arrayOf(string))),
    fc.oneof(
      joined(
        line("users", arrayOf(user)),
        line("map", joined("{", lineGap, pair(mapKey, short), oneOf("", ","), lineGap, "}")),
      ),
      joined(
        fc.oneof(
          line(joined("map", gap, ".", gap, mapKey), string),
          joined("[", gap, keyOf("map"), gap, "] # c\n", line(mapKey, string)),
        ),
        fc
          .array(joined("[[", gap, "users]]\n", line("login", string), maybe(line("ids", arrayOf(whole)))))
          .map((all) => all.join("")),
      ),
    ),
  );
  const options = {
    text: Option.value("--text"),
    whole: Option.value("--whole", { type: Type.integer() }),
    fraction: Option.value("--fraction", { type: Type.number({ locale: "de" }) }),
    date: Option.value("--date", { type: Type.date() }),
    on: Option.flag("--on", { negatable: true }),
    texts: Option.list("--texts", { split: "," }),
    map: Option.map("--map"),
    users: Option.group({ login: Option.value("--login"), ids: Option.list("--id", { type: Type.integer() }) }),
  };
  const agrees = (content) => {
    // smol-toml loses a quote that stands between a line-ending backslash and the closing quotes.
    fc.pre(!/\\\s+""""/.test(content));
    // A string that starts with a drive or a server stays a path.
    fc.pre(!/"(?:a:|\\\\[a.]+)\\/.test(content));
    const { text, whole, fraction, date, on, texts = [], map, users = [] } = parse(content);
    assert.deepStrictEqual(valuesIn("a.toml", content, options), {
      ...{ text, whole, fraction, on, texts },
      date: date && new Date(date.getTime()),
      map: new Map(Object.entries(map)),
      users: users.map(({ login, ids = [] }) => ({ login, ids })),
    });
  };
  fc.assert(fc.property(document, agrees), { seed: 7, numRuns: 2000 });
});

test(".env agrees with Node's parseEnv", needs([[NODE_24, "--version"]]), () => {
  const inner = [..."b =:,$é{[", "\\t", "#", ";", "\\n", "\n"];
  const value = fc.oneof(
    textOf(..."b=:/,$é{", "\\n", "b b", "b'", 'b"'),
    joined('"', textOf(...inner, "'", "`"), '"').filter((text) => !text.startsWith('"b:\\')),
    joined("'", textOf(...inner, '"', "\\"), "'"),
    joined("`", textOf(...inner, '"', "'"), "`"),
  );
  const gap = oneOf("", " ");
  const line = (key) =>
    joined(oneOf("", "export ", "  \n", "# note\n"), key, gap, "=", gap, value, oneOf("\n", " # note\n", "\r\n"));
  const samples = fc.sample(joined(line("ONE"), line("OTHER"), line("APP_TWO")), { seed: 8, numRuns: 2000 });
  // After `KEY= ` and nothing more, Node takes the next line for the value, and it loses `export KEY=`.
  const files = samples.filter((content) => !/(?:= +|export \w+ ?=)\r?\n/.test(content));
  const oracle = 'JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map(util.parseEnv))';
  const expected = JSON.parse(output([NODE_24, "-p", oracle], { input: JSON.stringify(files) }));
  const options = { one: Option.value("--one"), two: Option.value("--two", { env: "APP_TWO" }) };
  files.forEach((content, index) => {
    assert.deepEqual(
      valuesIn(".env", content, options),
      { one: expected[index].ONE, two: expected[index].APP_TWO },
      JSON.stringify(content),
    );
  });
});

test("indented lists and maps agree with Python's configparser", needs([["python3", "--version"]]), () => {
  const words = [
    "a",
    "b c",
    "PORT=1",
    "port = 2",
    "--level=2",
    "lint: on",
    "- x",
    "a>=1.0",
    "{root}/bin",
    "[x] y",
    "C:\\dir\\",
    "it's",
    "%d",
    "é#1",
    "http://h/?a=b",
  ];
  const pair = joined(oneOf("PORT", "name", "a.b", "--x", "k:"), oneOf("=", " = ", "= ", " ="), oneOf("", ...words));
  const aside = oneOf("", "", "", "\n", "# note\n", "      ; note\n");
  const block = (key, item) =>
    fc
      .tuple(
        oneOf(" =", "=", " = "),
        oneOf("  ", "    ", "\t"),
        fc.array(fc.tuple(aside, item), { minLength: 1, maxLength: 4 }),
      )
      .map(
        ([equals, indent, items]) =>
          `${key}${equals}\n${items.map(([before, one]) => `${before}${indent}${one}\n`).join("")}`,
      );
  const entries = fc
    .tuple(
      block("items", oneOf(...words)),
      block("env", pair),
      joined("port", oneOf(" = ", ": ", "="), oneOf("1", "80"), "\n"),
      aside,
    )
    .chain((all) => fc.shuffledSubarray(all))
    .map((some) => some.join(""));
  const files = fc.sample(joined("[other]\n", entries, "[tool:app]\n", entries, "[last]\n", entries), {
    seed: 9,
    numRuns: 2000,
  });
  const oracle = `import configparser, json, sys
def read(text):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(text)
    return {key: [line for line in value.splitlines() if line] for key, value in parser["tool:app"].items()}
print(json.dumps([read(text) for text in json.load(sys.stdin)]))`;
  const expected = JSON.parse(output(["python3", "-c", oracle], { input: JSON.stringify(files) }));
  const options = {
    items: Option.list("--items"),
    env: Option.map("--env"),
    port: Option.value("--port"),
    name: Option.value("--name"),
  };
  files.forEach((content, index) => {
    const { items = [], env = [], port = [] } = expected[index];
    const pairs = env.map((line) => /^(.*?) *= *(.*)$/.exec(line).slice(1));
    assert.deepEqual(
      valuesIn("setup.cfg", content, options, "tool:app"),
      { items, env: new Map(pairs), port: port[0], name: undefined },
      content,
    );
  });
});

test("files that were written for releases 1.0 and 1.1 give the values that those gave", () => {
  const options = {
    port: Option.value("--port", { type: Type.integer() }),
    name: Option.value("--name"),
    cache: Option.flag("--cache", { negatable: true }),
    paths: Option.list("--path"),
    tags: Option.list("--tag", { split: "," }),
    vars: Option.map("-D"),
  };
  for (const release of ["checks/fixtures/released", "checks/fixtures/released/1.1"]) {
    const expected = JSON.parse(read(`${release}/values.json`));
    assert.equal(Object.keys(expected).length, 5);
    for (const [name, values] of Object.entries(expected)) {
      const path = inRepository(`${release}/${name}`);
      const [config, args] = name.endsWith(".args") ? [{}, [`@${path}`]] : [{ files: [path] }, []];
      const found = new CommandLine({ name: "app", options, config, syntax: { argumentFiles: true } }).parse(
        args,
      ).values;
      assert.deepEqual({ ...found, cache: found.cache ?? null, vars: Object.fromEntries(found.vars) }, values, name);
    }
  }
});
