// Serves a directory on loopback. Settings come from flags, then the environment, then .env and serve.toml.
//   serve public --port 3000 --header Cache-Control=no-store
//   SERVE_PORT=3000 serve --config site.toml --explain

import { once } from "node:events";
import { readFile, realpath, stat } from "node:fs/promises";
import { createServer, validateHeaderName, validateHeaderValue } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join, sep } from "node:path";
import { CommandLine, Exit, explain, Option, Type } from "../CommandLine.ts";

const MEDIA_TYPES: Record<string, string> = {
  ".css": "text/css",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".json": "application/json",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
};

/** The file that a URL stands for. Neither `..` nor a link leads out of the root. */
async function fileFor(url: string, root: string, index: string): Promise<string> {
  const path = join(root, decodeURIComponent(url.replace(/\?.*/, "")));
  const file = await realpath((await stat(path)).isDirectory() ? join(path, index) : path);
  if (!file.startsWith(join(await realpath(root), sep))) throw new Error("outside the root");
  return file;
}

const serve = new CommandLine({
  name: "serve",
  description: "Serve a directory on 127.0.0.1.",
  syntax: { argumentFiles: true },
  envPrefix: "SERVE",
  // Other programs share .env, so only SERVE_PORT and the like count there.
  config: {
    files: ["~/.serve.conf", "serve.conf", "serve.toml", { path: ".env", variablesOnly: true }],
    option: "config",
  },
  options: {
    port: Option.value(["-p", "--port"], {
      type: Type.integer({ min: 0, max: 65535 }),
      default: 8080,
      description: "Port to listen on; 0 picks a free one",
    }),
    index: Option.value("--index", { default: "index.html", label: "file", description: "What a directory shows" }),
    headers: Option.map(["-H", "--header"], { label: "name=value", merge: true, description: "Add a response header" }),
    log: Option.flag("--log", { negatable: true, default: true, description: "Log each request" }),
    config: Option.value(["-c", "--config"], { label: "file", description: "One more config file" }),
    explain: Option.flag("--explain", { description: "Show where each setting comes from, and stop" }),
    root: Option.positional({
      type: Type.path({ kind: "directory", resolve: true }),
      default: ".",
      env: "SERVE_ROOT",
      description: "Directory to serve",
    }),
  },
  validate({ headers }) {
    try {
      for (const [name, value] of headers) {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      }
      return undefined;
    } catch (error) {
      return (error as Error).message;
    }
  },
  async run({ port, index, headers, log, root, ...values }, { result, stdout }) {
    if (values.explain) throw new Exit(0, explain(result));
    const server = createServer(async ({ url = "/" }, response) => {
      try {
        const file = await fileFor(url, root, index);
        const body = await readFile(file);
        response.setHeader("Content-Type", MEDIA_TYPES[extname(file)] ?? "application/octet-stream");
        response.writeHead(200, Object.fromEntries(headers)).end(body);
      } catch {
        response.writeHead(404).end("Not found\n");
      }
      if (log) console.log(response.statusCode, JSON.stringify(url));
    });
    await once(server.listen(port, "127.0.0.1"), "listening").catch((error) => {
      throw new Exit(1, `serve: cannot listen on port ${port} (${error.code})`);
    });
    stdout(`Serving on http://127.0.0.1:${(server.address() as AddressInfo).port}/\n`);
  },
});

// Without `server`, it would stop answering whenever the reader of its log pauses.
await serve.main({ server: true });
