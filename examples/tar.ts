// A front end in the style of tar, with help sections and rules. It prints what it would do.
//   tar -czvf site.tgz index.html images
//   tar xvf site.tgz --strip-components 1

import { CommandLine, Option, Type } from "../CommandLine.ts";

/** A first word with no dash is a cluster, in which `f` takes the next word wherever it stands. */
function oldStyle(word: string, index: number): string[] | undefined {
  if (index > 0 || !/^[a-z]+$/i.test(word)) return undefined;
  return [`-${word.replace(/f(.*)/, "$1f")}`];
}

const tar = new CommandLine({
  name: "tar",
  header: "tar: a dry run of the tape archiver",
  description: "Pack files into an archive, list it, or unpack it.",
  syntax: { rewrite: oldStyle },
  options: {
    create: Option.flag(["-c", "--create"], { section: "Modes", description: "Make a new archive" }),
    extract: Option.flag(["-x", "--extract"], { section: "Modes", description: "Unpack an archive" }),
    list: Option.flag(["-t", "--list"], { section: "Modes", description: "Show what an archive holds" }),
    gzip: Option.flag(["-z", "--gzip"], { section: "Compression", description: "Filter through gzip" }),
    xz: Option.flag(["-J", "--xz"], { section: "Compression", description: "Filter through xz" }),
    level: Option.value("--level", {
      type: Type.integer({ min: 1, max: 9 }),
      section: "Compression",
      description: "Higher is slower and smaller",
    }),
    archive: Option.value(["-f", "--file"], { type: Type.path(), required: true, description: "The archive" }),
    strip: Option.value("--strip-components", {
      type: Type.integer({ min: 0 }),
      label: "n",
      description: "Drop leading directories when unpacking",
    }),
    verbose: Option.count(["-v", "--verbose"], { description: "Say more" }),
    files: Option.variadic({ type: Type.path(), description: "What to pack, list or unpack" }),
  },
  rules: [
    { exactlyOne: ["create", "extract", "list"] },
    { atMostOne: ["gzip", "xz"] },
    { when: "level", requires: { allOf: ["create", { anyOf: ["gzip", "xz"] }] } },
    { when: "strip", requires: "extract" },
    { when: "create", requires: "files", message: "an archive needs at least one file", exitCode: 3 },
  ],
  examples: [{ command: "tar -czf site.tgz images", description: "Pack a directory:" }],
  exitCodes: { 0: "Success", 2: "Wrong usage", 3: "Nothing to pack" },
  footer: "No file is read or written.",
  run({ create, extract, gzip, xz, level, archive, strip, verbose, files }, { stdout }) {
    const verb = create ? "pack" : extract ? "unpack" : "list";
    const steps = [
      `would ${verb} ${files.join(", ") || "everything"} ${create ? "into" : "from"} ${archive}`,
      (gzip || xz) && `through ${gzip ? "gzip" : "xz"}`,
      level && `at level ${level}`,
      strip && `without the first ${strip} of each path's directories`,
      verbose && `with verbosity ${verbose}`,
    ];
    stdout(`${steps.filter(Boolean).join(" ")}\n`);
  },
});

await tar.main();
