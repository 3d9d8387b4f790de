// A to-do list in a text file, with git-style subcommands and tab completion.
//   todo add Buy milk
//   todo done 1 --file work.txt
//   todo list --all
// In a project whose package.json has "todo": { "file": "TODO.txt" }, every folder shares that list.

import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { CommandLine, completionOption, Option, Type, UsageError } from "../CommandLine.ts";

// Inherited, so it is accepted before and after a subcommand's name. A subcommand lists it to get its value.
const file = Option.value(["-f", "--file"], {
  type: Type.path({ kind: "file", mustExist: false, readable: true, writable: true, resolve: true }),
  default: "todo.txt",
  env: "TODO_FILE",
  inherited: true,
  description: "The list",
});
const number = Option.positional({ type: Type.integer({ min: 1 }), description: "The task's number in the list" });

const DONE = "x ";

function load(path: string): string[] {
  return existsSync(path) ? readFileSync(path, "utf8").split(/\r?\n/).filter(Boolean) : [];
}

function replace(path: string, number: number, change: (task: string) => string[]): void {
  const tasks = load(path);
  const task = tasks[number - 1];
  if (task === undefined) throw new UsageError(`there is no task ${number}`);
  tasks.splice(number - 1, 1, ...change(task));
  writeFileSync(path, tasks.map((line) => `${line}\n`).join(""));
}

const add = new CommandLine({
  description: "Add a task",
  options: {
    file,
    words: Option.variadic({ type: Type.string({ pattern: /^.+$/ }), min: 1, description: "What to do" }),
  },
  run: ({ file, words }) => appendFileSync(file, `- ${words.join(" ")}\n`),
});

const list = new CommandLine({
  description: "Show the open tasks",
  aliases: ["ls"],
  options: { all: Option.flag(["-a", "--all"], { description: "Show finished tasks too" }), file },
  run({ file, all }, { stdout }) {
    load(file).forEach((task, index) => {
      if (all || !task.startsWith(DONE)) stdout(`${index + 1} ${task}\n`);
    });
  },
});

const done = new CommandLine({
  description: "Mark a task as finished",
  options: { file, number },
  run: ({ file, number }) => replace(file, number, (task) => [task.replace(/^([-x] )?/, DONE)]),
});

const remove = new CommandLine({
  description: "Delete a task",
  aliases: ["rm"],
  options: { file, number },
  run: ({ file, number }) => replace(file, number, () => []),
});

await new CommandLine({
  name: "todo",
  version: "1.0.0",
  description: "Keep a to-do list in a text file.",
  options: { file, completion: completionOption() },
  config: { files: [{ path: "package.json", section: "todo", upward: true }] },
  commands: { add, list, done, remove },
  defaultCommand: "list",
}).main();
