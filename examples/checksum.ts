// Prints the checksum of a file, in the format of sha256sum.
//   checksum README.md
//   checksum -q --algorithm md5 README.md

import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { CommandLine, Option, Type } from "../CommandLine.ts";

const checksum = new CommandLine({
  name: "checksum",
  version: "1.0.0",
  description: "Print the checksum of a file.",
  options: {
    algorithm: Option.value(["-a", "--algorithm"], {
      type: Type.choice(["md5", "sha1", "sha256"]),
      default: "sha256",
      description: "Hash to use",
    }),
    quiet: Option.flag(["-q", "--quiet"], { description: "Print the digest only" }),
    file: Option.positional({
      type: Type.path({ kind: "file", readable: true, stdio: true }),
      description: "File to read, or - for stdin",
    }),
  },
  async run({ algorithm, quiet, file }, { stdout }) {
    const hash = createHash(algorithm);
    for await (const chunk of file === "-" ? process.stdin : createReadStream(file)) hash.update(chunk);
    stdout(`${hash.digest("hex")}${quiet ? "" : `  ${file}`}\n`);
  },
});

await checksum.main();
