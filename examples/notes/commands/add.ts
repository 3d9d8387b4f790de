import { CommandLine, Option } from "../../../CommandLine.ts";
import { book } from "../book.ts";

export default new CommandLine({
  options: { words: Option.variadic({ min: 1, description: "The text of the note" }) },
  async run({ words }, { use }) {
    const { notes, save } = await use(book);
    await save([...notes, words.join(" ")]);
  },
});
