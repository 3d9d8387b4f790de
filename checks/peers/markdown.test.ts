// The Markdown reference, as a renderer of GitHub's dialect sees it.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { CommandLine, markdown, Option } from "../../CommandLine.ts";
import { installed, needs } from "../support.ts";

const available = needs([["ls", installed("micromark"), installed("micromark-extension-gfm")]]);

async function renderer() {
  const [{ micromark }, { gfm, gfmHtml }] = [await import("micromark"), await import("micromark-extension-gfm")];
  return (settings) =>
    micromark(markdown(new CommandLine({ name: "app", ...settings })), {
      allowDangerousProtocol: true,
      extensions: [gfm()],
      htmlExtensions: [gfmHtml()],
    });
}

const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"' };
const textOf = (html) => html.replace(/<[^>]*>/g, "").replace(/&\w+;/g, (entity) => ENTITIES[entity]);
const linksIn = (html) =>
  Array.from(html.matchAll(/<a href="([^"]*)">(.*?)<\/a>/g), ([, href, text]) => [
    decodeURI(textOf(href)),
    textOf(text),
  ]);

test("a link leads where its text says, and ends before the punctuation around it", available, async () => {
  const render = await renderer();
  for (const url of [
    "www.example.com/a_b",
    "www.example.com/_a_/*b*c?d=1&e=~2",
    "ftp://example.com/a_b",
    "https://example.com/東_(a)",
  ]) {
    for (const frame of ["see @.", "(@)", "（@）や", "@，次", "“@”", "*@*", "Go!@ now"]) {
      const description = frame.replace("@", url);
      const html = render({ description, options: { a: Option.flag("-a", { description }) } });
      const link = [url.replace(/^www/, "http://www"), url];
      assert.deepEqual(linksIn(html), [link, link], description);
    }
  }
});

test("any text shows as it was written, with its indentation, and makes nothing but links", available, async () => {
  const render = await renderer();
  const marks = "* _ ` [ ] ( ) < > ! # - + 1. = | ~ \\ & : $ a ， www.a.org https://a.org/ ftp://a.org &amp;".split(
    " ",
  );
  const line = fc.string({ unit: fc.constantFrom(...marks, " ", "    "), maxLength: 6 }).map((text) => `${text}z`);
  const isAsWritten = (lines) => {
    const footer = ["Start:", ...lines].join("\n");
    const [, html] = /<p>(Start:.*)<\/p>\n$/s.exec(render({ footer }));
    assert.equal(textOf(html).replaceAll("\u00a0", " "), footer);
    assert.doesNotMatch(html, /<(?!\/?a\b|br)/);
    for (const [href, text] of linksIn(html)) assert.equal(href, text.replace(/^www/, "http://www"));
  };
  fc.assert(fc.property(fc.array(line, { maxLength: 3 }), isAsWritten), { seed: 29, numRuns: 1500 });
});
