// A program of many files: notes in a JSON file, with one module for each command, loaded on demand.
//   notes add Call the plumber
//   notes --book work.json list plumber
//   notes stats          (added by a plug-in)
//   notes backup /mnt    (runs the program notes-backup, if there is one)

import { CommandLine, completionOption } from "../../CommandLine.ts";
import { bookPath } from "./book.ts";
import { runExternal } from "./external.ts";
import { statistics } from "./statistics.ts";

const notes = new CommandLine({
  name: "notes",
  description: "Keep notes in a JSON file. Any other command runs the program notes-<command>.",
  envPrefix: "NOTES",
  options: { book: bookPath, completion: completionOption() },
  commands: {
    add: { description: "Write a note", section: "Writing", load: () => import("./commands/add.ts") },
    remove: {
      description: "Delete a note",
      section: "Writing",
      aliases: ["rm"],
      load: () => import("./commands/remove.ts"),
    },
    list: {
      description: "Show the notes",
      section: "Reading",
      aliases: ["ls"],
      load: () => import("./commands/list.ts"),
    },
  },
  onUnknownCommand: runExternal,
});

await notes.with(statistics).main();
