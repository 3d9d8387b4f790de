// What the commands share: the global option, and the book that it names.

import { readFile, rm, writeFile } from "node:fs/promises";
import { Exit, Option, type RunContext, Type } from "../../CommandLine.ts";

export const bookPath = Option.value(["-b", "--book"], {
  type: Type.path({ kind: "file", mustExist: false, readable: true, writable: true }),
  default: "notes.json",
  inherited: true,
  formerNames: ["--file"],
  label: "file",
  description: "Where the notes are kept",
});

export interface Book {
  readonly notes: readonly string[];
  save(notes: readonly string[]): Promise<void>;
}

/** A provider for `use`. It locks the book until the run ends, however that happens. */
export async function book({ get, defer }: RunContext): Promise<Book> {
  const path = get(bookPath);
  const lock = `${path}.lock`;
  await writeFile(lock, "", { flag: "wx" }).catch(({ code }) => {
    throw new Exit(
      1,
      code === "EEXIST" ? `notes: the book is in use; if not, delete ${lock}` : `notes: cannot lock the book (${code})`,
    );
  });
  defer(() => rm(lock));
  return { notes: await notesIn(path), save: (notes) => writeFile(path, `${JSON.stringify(notes, null, 2)}\n`) };
}

async function notesIn(path: string): Promise<string[]> {
  try {
    const notes: unknown = JSON.parse(await readFile(path, "utf8"));
    if (Array.isArray(notes) && notes.every((note) => typeof note === "string")) return notes;
  } catch (error) {
    if ((error as { code?: string }).code === "ENOENT") return [];
  }
  throw new Exit(1, `notes: ${JSON.stringify(path)} is not a JSON list of notes`);
}
