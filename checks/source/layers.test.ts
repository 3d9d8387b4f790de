// The file's layers: a section uses only those above it, and an optional one only those that its header names.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { EDITIONS, inRepository, installed, needs, read } from "../support.ts";

const BANNER = /^\/\/ === (.+?)( \(optional\))? =+$(?:\n\/\/ Needs: (.+)\.$)?/gm;
const sectionsOf = (path) =>
  [...read(path).matchAll(BANNER)].map(({ 1: title, 2: optional, 3: needed, index }) => ({
    title,
    isOptional: optional !== undefined,
    needed: needed?.split(", ") ?? [],
    start: index,
  }));
const titlesOf = (path) => sectionsOf(path).map(({ title }) => title);

/** Each use of a function, class or constant from another section. Types do not count. */
function usesAcrossSections(path) {
  const sections = sectionsOf(path);
  const ts = createRequire(import.meta.url)(installed("typescript-5.4"));
  const program = ts.createProgram([inRepository(path)], { noLib: true, types: [] });
  const [file] = program.getSourceFiles();
  const checker = program.getTypeChecker();
  const sectionOf = (node) => sections.findLast(({ start }) => start <= node.getStart());
  const uses = [];
  const walk = (node) => {
    if (
      ts.isIdentifier(node) &&
      !ts.findAncestor(
        node,
        (one) => ts.isPartOfTypeNode(one) || ts.isTypeQueryNode(one) || ts.isInterfaceDeclaration(one),
      )
    ) {
      const declaration = checker.resolveName(node.text, node, ts.SymbolFlags.Value, false)?.valueDeclaration;
      const isMemberName = node.parent.name === node && !ts.isShorthandPropertyAssignment(node.parent);
      const isReference = declaration && !isMemberName && node.parent.propertyName !== node;
      if (isReference) uses.push({ name: node.text, from: sectionOf(node), to: sectionOf(declaration) });
    }
    ts.forEachChild(node, walk);
  };
  walk(file);
  return uses.filter(({ from, to }) => from && to && from !== to);
}

for (const [edition, path] of Object.entries(EDITIONS)) {
  const available = needs([["ls", installed("typescript-5.4")]]);

  test(`in ${edition}, a section uses only the core above it, and the sections that it needs`, available, () => {
    const uses = usesAcrossSections(path);
    assert.ok(uses.length > 100);
    const faults = uses.filter(
      ({ from, to }) => to.start > from.start || (to.isOptional && !from.needed.includes(to.title)),
    );
    assert.deepEqual(
      faults.map(({ name, from, to }) => `${from.title} uses ${name} of ${to.title}`),
      [],
    );
  });

  test(`the tests of ${edition} follow the same sections, in the same order`, () => {
    const [, ...tested] = titlesOf(path.replace(".ts", ".test.ts"));
    assert.deepEqual(
      tested,
      titlesOf(path).filter((title) => tested.includes(title)),
    );
    assert.deepEqual(
      sectionsOf(path).filter(({ title, isOptional }) => isOptional && !tested.includes(title)),
      [],
    );
  });
}

test("a name that both editions declare stands in sections of the same title", () => {
  const [inWhole, inSmall] = ["CommandLine.ts", "small/CommandLine.ts"].map((path) => {
    const sections = sectionsOf(path);
    const declarations = [
      ...read(path).matchAll(/^(?:export |async )*(?:function|class|interface|type|const) (\w+)/gm),
    ];
    // The first declaration counts, since later sections add to some interfaces.
    const titleAt = (index) => sections.findLast(({ start }) => start <= index)?.title;
    return new Map(declarations.reverse().map(({ 1: name, index }) => [name, titleAt(index)]));
  });
  const shared = [...inSmall.keys()].filter((name) => inWhole.has(name));
  assert.ok(shared.length > 0.8 * inSmall.size);
  assert.deepEqual(
    shared.filter((name) => inSmall.get(name) !== inWhole.get(name)),
    [],
  );
});

test("only the section Inputs can change an option's input", () => {
  const text = read("CommandLine.ts");
  const uses = [...text.matchAll(/\bInputState\b|Object\.assign\((?:input|group)\b/g)];
  const sectionAt = ({ index }) => sectionsOf("CommandLine.ts").findLast(({ start }) => start <= index).title;
  assert.deepEqual([...new Set(uses.map(sectionAt))], ["Inputs"]);
});

test("the optional sections come last, and the header and the guide list them all", () => {
  const [sections, titles] = [sectionsOf("CommandLine.ts"), titlesOf("CommandLine.ts")];
  assert.ok(sections.slice(sections.findIndex(({ isOptional }) => isOptional)).every(({ isOptional }) => isOptional));
  const [list] = /(?<=those above it:\n \*\n).*?(?=\n \*\n)/s.exec(read("CommandLine.ts"));
  assert.deepEqual(
    list
      .replace(/^ \*.{16}/gm, "")
      .split(/,?\n|, /)
      .map((title) => title.trim()),
    titles,
  );
  assert.deepEqual(
    titles.filter((title) => !read("docs/contributing.md").includes(title)),
    [],
  );
});
