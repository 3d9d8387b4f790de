import { CommandLine, Option, Type, UsageError } from "../../../CommandLine.ts";
import { book } from "../book.ts";

export default new CommandLine({
  options: {
    number: Option.positional({ type: Type.integer({ min: 1 }), description: "The note's number in the list" }),
  },
  async run({ number }, { use }) {
    const { notes, save } = await use(book);
    if (number > notes.length) throw new UsageError(`there is no note ${number}`);
    await save(notes.filter((_, index) => index !== number - 1));
  },
});
