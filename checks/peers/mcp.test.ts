// examples/mcp.ts, as the official client of the Model Context Protocol sees it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { built, ENV, example, installed, needs, run, scratch } from "../support.ts";

const withSdk = needs([["ls", installed("@modelcontextprotocol/sdk")]]);
const library = pathToFileURL(built("CommandLine.js"));

async function connect(t, program, cwd) {
  const { Client } = await import("@modelcontextprotocol/sdk/client/index.js");
  const { StdioClientTransport } = await import("@modelcontextprotocol/sdk/client/stdio.js");
  const [command, ...args] = [...example("mcp"), program];
  const client = new Client({ name: "check", version: "1.0.0" });
  client.onerror = (error) => assert.fail(error);
  await client.connect(new StdioClientTransport({ command, args, cwd, env: ENV }));
  t.after(() => client.close());
  const call = async (name, values) => {
    const { content, isError } = await client.callTool({ name, arguments: values });
    return [isError, ...content.map(({ text }) => text)];
  };
  return { client, call };
}

test("the client lists the tools of todo, and keeps a list in a real file", withSdk, async (t) => {
  const cwd = scratch();
  const { client, call } = await connect(t, built("examples/todo.js"), cwd);
  const { tools } = await client.listTools();
  assert.deepEqual(tools.map(({ name }) => name).sort(), ["todo_add", "todo_done", "todo_list", "todo_remove"]);
  assert.deepEqual(tools.find(({ name }) => name === "todo_done").inputSchema.required, ["number"]);

  assert.deepEqual(await call("todo_add", { words: ["--buy", "milk"] }), [false]);
  await call("todo_done", { number: 1 });
  assert.equal(readFileSync(join(cwd, "todo.txt"), "utf8"), "x --buy milk\n");
  assert.deepEqual(await call("todo_list", { all: true }), [false, "1 x --buy milk\n"]);

  const [isError, told] = await call("todo_done", { numbr: 1, file: 5 });
  assert.equal(isError, true);
  assert.match(told, /unknown key 'numbr'.*did you mean 'number'.*key 'file' of the input\): expected a JSON string/s);
  await assert.rejects(call("todo_other", {}), { code: -32602 });
  assert.deepEqual(await client.ping(), {});
});

test("a handler that prints, reads stdin and exits does the protocol no harm", withSdk, async (t) => {
  const cwd = scratch({
    "app.mjs": `import { readFileSync, writeSync } from "node:fs";
      import { CommandLine } from "${library}";
      console.log("loading");
      export default new CommandLine({ run() { writeSync(1, "read: " + readFileSync(0).length); process.exit(3); } });`,
  });
  const { call } = await connect(t, "app.mjs", cwd);
  for (const _ of "ab") assert.deepEqual(await call("app", {}), [true, "loading\nread: 0", "The command failed: 3"]);
});

test("a program on another copy of the library is refused, and not run", () => {
  const { status, stdout, stderr } = run([...example("mcp"), built("examples/largest.js")], { input: "" });
  assert.deepEqual([status, stdout], [1, ""]);
  assert.match(stderr, /^mcp: cannot list.*\nit has to call main\(\)/);
});

test("a line that is not JSON gets an error, and a notification nothing", () => {
  const input = '{\n\n{"jsonrpc":"2.0","method":"a"}\n{"jsonrpc":"2.0","id":1,"method":"a"}\n';
  const { stdout } = run([...example("mcp"), built("examples/todo.js")], { input });
  assert.deepEqual(stdout.match(/-\d+/g), ["-32700", "-32601"]);
});
