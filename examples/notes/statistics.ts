// A plug-in: what `with` adds to the program.

import { CommandLine } from "../../CommandLine.ts";
import { book } from "./book.ts";

const stats = new CommandLine({
  description: "Count the notes and their words",
  section: "Reading",
  async run(_, { use, stdout }) {
    const { notes } = await use(book);
    stdout(`notes: ${notes.length}, words: ${notes.join(" ").match(/\S+/g)?.length ?? 0}\n`);
  },
});

export const statistics = { commands: { stats } };
