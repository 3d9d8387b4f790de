// Serves a program's commands as tools of the Model Context Protocol, over stdio, with no dependency.
//   node examples/mcp.ts examples/todo.ts
// The program needs no change, but it has to import the same copy of the library as this file.
//
// The protocol is JSON-RPC, one message on a line. Since that owns stdin and stdout, the program never runs in this
// process. Each request starts mcp/worker.ts, so a handler can print, read or exit as it likes.

import { execFile } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { CommandLine, Exit, Option, Type } from "../CommandLine.ts";
import type { Tool } from "./mcp/worker.ts";

/** The revisions of the protocol that this speaks, the newest first. */
const VERSIONS = ["2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05"];
const WORKER = fileURLToPath(import.meta.url).replace(/\.(\w+)$/, "/worker.$1");

interface Request {
  readonly id?: string | number;
  readonly method?: string;
  readonly params?: { readonly protocolVersion?: string; readonly name?: string; readonly arguments?: unknown };
}

type Reply = { result: object } | { error: { code: number; message: string } };

/** Runs the worker with `input` on its stdin, and gives all that it has printed. */
function inWorker(words: string[], input = ""): Promise<{ stdout: string; stderr: string; failure?: string }> {
  return new Promise((resolve) => {
    const args = [...process.execArgv, WORKER, ...words];
    const child = execFile(process.execPath, args, { maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ stdout, stderr, ...(error && { failure: `The command failed: ${error.signal ?? error.code}` }) }),
    );
    // A worker that has already ended has said why.
    child.stdin?.on("error", () => {}).end(input);
  });
}

async function toolsOf(program: string): Promise<Tool[]> {
  const { stdout, stderr, failure } = await inWorker([program, "list"]);
  if (failure) throw new Exit(1, `mcp: cannot list the program's commands\n${stderr}`);
  // The program may have printed something as it loaded.
  return JSON.parse(stdout.slice(stdout.lastIndexOf("\n") + 1));
}

/** A wrong call is a result, and no error of the protocol, so that the caller gets to read the problems. */
async function call(program: string, { path }: Tool, values: unknown): Promise<object> {
  const { stdout, stderr, failure } = await inWorker([program, "call", ...path], JSON.stringify(values ?? {}));
  const texts = [stdout, stderr || failure].filter(Boolean);
  return { content: texts.map((text) => ({ type: "text", text })), isError: failure !== undefined };
}

async function replyTo({ method, params }: Request, program: string, tools: readonly Tool[]): Promise<Reply> {
  if (method === "initialize") {
    const protocolVersion = VERSIONS.find((version) => version === params?.protocolVersion) ?? VERSIONS[0];
    return { result: { protocolVersion, capabilities: { tools: {} }, serverInfo: { name: "mcp", version: "1.0.0" } } };
  }
  if (method === "ping") return { result: {} };
  if (method === "tools/list") return { result: { tools: tools.map(({ path, ...tool }) => tool) } };
  if (method !== "tools/call") return { error: { code: -32601, message: `unknown method ${method}` } };

  const tool = tools.find(({ name }) => name === params?.name);
  if (!tool) return { error: { code: -32602, message: `unknown tool ${params?.name}` } };
  return { result: await call(program, tool, params?.arguments) };
}

function requestIn(line: string): Request | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}

await new CommandLine({
  name: "mcp",
  description: "Serve a program's commands as MCP tools, on stdin and stdout.",
  options: { program: Option.positional({ type: Type.path({ kind: "file", resolve: true }) }) },
  async run({ program }, { stdout }) {
    const tools = await toolsOf(program);
    const send = (id: unknown, reply: Reply): void => stdout(`${JSON.stringify({ jsonrpc: "2.0", id, ...reply })}\n`);
    for await (const line of createInterface({ input: process.stdin })) {
      const request = line.trim() === "" ? {} : requestIn(line);
      if (!request) send(null, { error: { code: -32700, message: "the line is not JSON" } });
      // A message with no id is a notification, and gets no reply. Calls may overlap.
      else if (request.id !== undefined) replyTo(request, program, tools).then((reply) => send(request.id, reply));
    }
  },
}).main({ server: true });
