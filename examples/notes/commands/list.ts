import { CommandLine, formatTable, Option, Type } from "../../../CommandLine.ts";
import { book } from "../book.ts";

export default new CommandLine({
  options: {
    pattern: Option.positional({
      type: Type.regexp({ flags: "i" }),
      required: false,
      description: "Only those that match",
    }),
  },
  async run({ pattern }, { use, stdout, columns }) {
    const { notes } = await use(book);
    const rows = notes.flatMap((note, index) => (pattern?.test(note) === false ? [] : [[`${index + 1}`, note]]));
    if (rows.length > 0) stdout(`${formatTable(rows, columns)}\n`);
  },
});
