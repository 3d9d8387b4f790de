// Prompts on a pseudo-terminal and without one.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BASH, BUN, built, DENO, example, forShell, needs, output, run, scratch } from "../support.ts";
import { openTerminal, SCRIPT } from "../terminal.ts";

const login = example("login");
const PASSWORD = "pässwörd東";
const cwd = scratch();
output([...login, "--register", "--user", "zoë", "--password", PASSWORD], { cwd });
const onTerminal = needs(SCRIPT);

/** After the program, the terminal shows its exit code and whether its settings are as before. */
function watch(t, line) {
  const after = 'echo "exit $?"; [ "$before" = "$(stty -g)" ] && echo restored || echo changed';
  return openTerminal(t, `trap : INT; before=$(stty -g); ${line}; ${after}`, cwd);
}

const start = (t, args = "") => watch(t, `${forShell(login)} ${args}`);

async function ending(terminal) {
  const [, code, state] = await terminal.expect(/exit (\d+)\r\n(restored|changed)/);
  assert.equal(state, "restored");
  return Number(code);
}

test("two prompts in a row take Backspace and non-ASCII input, and a secret has no echo", onTerminal, async (t) => {
  const terminal = start(t);
  await terminal.expect(/User: /);
  terminal.type("wrong\x15zo東\x7f\x1b[Aë\r");
  await terminal.expect(/Password: /);
  terminal.type(`${PASSWORD}😀\x7f\r`);
  assert.equal(await ending(terminal), 0);
  assert.ok(terminal.shown().includes("zo東\b \b\b \bë\r\nPassword: \r\nWelcome, zoë."), terminal.shown());
});

test("two answers pasted at once go to their two prompts", onTerminal, async (t) => {
  const terminal = start(t);
  await terminal.expect(/User: /);
  terminal.type(`zoë\r${PASSWORD}\r`);
  assert.equal(await ending(terminal), 0);
  assert.ok(!terminal.shown().includes(PASSWORD));
});

for (const [name, keys, code] of [
  ["Ctrl-C", "abc\x03", 130],
  ["Ctrl-D", "\x04", 2],
]) {
  test(`${name} restores the terminal and gives ${code}`, onTerminal, async (t) => {
    const terminal = start(t, "--user zoë");
    await terminal.expect(/Password: /);
    terminal.type(keys);
    assert.equal(await ending(terminal), code);
  });
}

const confirming = [process.execPath, built("checks/fixtures/ask.js"), "--age=1", "confirm"];

test("a flag asks for yes or no, and again after a slip", onTerminal, async (t) => {
  for (const [keys, sure] of Object.entries({ "yse\rY\r": true, "\r": false, "\x04": false })) {
    const terminal = watch(t, forShell(confirming));
    await terminal.expect(/Drop it \[y\/N\]\? /);
    terminal.type(keys);
    assert.equal(await ending(terminal), 0);
    assert.ok(terminal.shown().includes(`read "${sure}"`), terminal.shown());
  }
});

test("with no terminal a flag is not asked, and stdin is left to the handler", () => {
  assert.deepEqual(run(confirming, { input: "y\n" }), { status: 0, stdout: 'age 1\nread "y\\n"\n', stderr: "" });
});

const RUNTIMES = {
  Node: [process.execPath],
  Bun: [BUN],
  Deno: [DENO, "run"],
  "Deno with permissions": [DENO, "run", "-A"],
};

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const available = needs(SCRIPT, BASH, [[runtime[0], "--version"]]);
  const ask = forShell([...runtime, built("checks/fixtures/ask.js")]);

  for (const way of ["events", "iterator", "sync"]) {
    test(`on ${name}, stdin can be read after a prompt: ${way}`, available, async (t) => {
      const terminal = watch(t, `${ask} ${way}`);
      await terminal.expect(/Age: /);
      terminal.type("7\r");
      await terminal.expect(/age 7\r\n/);
      terminal.type("more\r\x04");
      await terminal.expect(/read "more\\n"/);
      assert.equal(await ending(terminal), 0);
    });
  }

  test(`on ${name}, readline works after a prompt`, available, async (t) => {
    const terminal = watch(t, `${ask} readline`);
    await terminal.expect(/Age: /);
    terminal.type("7\r");
    await terminal.expect(/More\? /);
    terminal.type("more\r");
    await terminal.expect(/read "more"/);
    assert.equal(await ending(terminal), 0);
  });

  test(`on ${name}, an empty answer gives the default, which shows unless it is secret`, available, async (t) => {
    const terminal = watch(t, `${ask} defaults --age 7 --name --pin`);
    for (const question of [/Name \[ada\]: /, /PIN: /]) {
      await terminal.expect(question);
      terminal.type("\r");
    }
    await terminal.expect(/read "ada,1234"/);
    assert.equal(await ending(terminal), 0);
  });

  test(`on ${name}, a wrong or empty answer is asked for again, three times in all`, available, async (t) => {
    for (const [last, code] of Object.entries({ "1 2 \x17\x177": 0, y: 2 })) {
      const terminal = watch(t, ask);
      for (const [keys, reply] of [
        ["x", /error: invalid value 'x'/],
        ["", /error: option '--age' needs a value/],
        [last, /age 7|invalid value 'y'/],
      ]) {
        await terminal.expect(/Age: /);
        terminal.type(`${keys}\r`);
        await terminal.expect(reply);
      }
      assert.equal(await ending(terminal), code);
    }
  });

  test(`on ${name}, Ctrl-C stops a script's loop`, available, async (t) => {
    const terminal = watch(t, forShell(["bash", "-c", `for n in 1 2; do ${ask}; echo next; done`]));
    await terminal.expect(/Age: /);
    terminal.type("1\x03");
    assert.equal(await ending(terminal), 130);
    assert.doesNotMatch(terminal.shown(), /next/);
  });
}

test("a worker thread can ask", onTerminal, async (t) => {
  const terminal = watch(t, forShell([process.execPath, built("checks/fixtures/ask.js"), "worker"]));
  await terminal.expect(/Age: /);
  terminal.type("7\r");
  await terminal.expect(/age 7/);
  assert.equal(await ending(terminal), 0);
});

test("the question shows when the output is redirected", onTerminal, async (t) => {
  const terminal = start(t, "--user zoë >log 2>&1");
  await terminal.expect(/Password: /);
  terminal.type("wrong\r");
  assert.equal(await ending(terminal), 1);
});

test("with no terminal, each option named without a value reads one line of stdin", () => {
  const input = `\ufeffzoë\r\n${PASSWORD}`;
  assert.equal(output([...login, "--user", "--password"], { cwd, input }), "Welcome, zoë.\n");
});

test("with no terminal, an absent option is missing, and empty or endless stdin is an error", () => {
  const fault = (args, input) => run([...login, "--user", "zoë", ...args], { cwd, input }).stderr.split("\n")[0];
  assert.equal(fault([], PASSWORD), "error: missing required option '--password'");
  assert.equal(fault(["-p"], ""), "error: option '--password' needs a value");
  assert.equal(
    fault(["-p"], "x".repeat(65_537)),
    "error: invalid value for '-p': the input exceeds the limit of 64 KiB",
  );
});
