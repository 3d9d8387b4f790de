// The compiled file in Chromium.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { built, EDITIONS, needs, output, scratch } from "../support.ts";

const PROGRAM = `
const cli = new CommandLine({
  name: "app",
  options: { port: Option.value("--port", { type: Type.integer({ max: 99 }), description: "番号" }), url: Option.positional({ type: (text) => new URL(text) }) },
  run: ({ port, url }, { stdout }) => stdout(port + 1 + " " + url.host + "\\n"),
});
let shown = "";
const show = (text) => void (shown += text);
for (const line of ["--port 41 https://a.example", "--help", "--prot 1"]) {
  const exitCode = await cli.execute(line.split(" "), { stdout: show, stderr: show });
  show("exit " + exitCode + "\\n");
}
document.body.textContent = encodeURIComponent(shown);`;

function shownBy(path) {
  const library = readFileSync(built(path.replace(/ts$/, "js")), "utf8");
  const onError = "onerror = (message) => { document.body.textContent = encodeURIComponent(message) }";
  const page = `<meta charset="utf-8"><body><script>${onError}</script><script type="module">${library}\n{${PROGRAM}}</script>`;
  const folder = scratch({ "page.html": page });
  const quiet =
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
  // Chromium does not start as root with its sandbox on.
  const asRoot = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
  const flags = [
    "--headless",
    ...quiet.split(" "),
    ...asRoot,
    `--user-data-dir=${folder}/profile`,
    "--virtual-time-budget=5000",
  ];
  const [, body] = /<body>(.*)<\/body>/s.exec(
    output(["chromium", ...flags, "--dump-dom", `file://${folder}/page.html`]),
  );
  return decodeURIComponent(body);
}

for (const [edition, path] of Object.entries(EDITIONS)) {
  test(`${edition} parses and prints help in a browser`, needs([["chromium", "--version"]]), () => {
    const shown = shownBy(path);
    assert.match(shown, /^42 a\.example\nexit 0\nUsage: app \[options\] <url>\n.*番号 \(at most 99\)\n.*exit 0\n/s);
    assert.match(shown, /error: unknown option '--prot'\n {2}tip: did you mean '--port'\?\n.*exit 2\n$/s);
  });
}
