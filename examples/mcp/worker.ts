// The process in which mcp.ts lets a program run.
//   worker <program> list               prints its tools as JSON, on the last line
//   worker <program> call <command>...  runs that command on the JSON object on stdin

import { pathToFileURL } from "node:url";
import { type CommandDescription, CommandLine, inputOption, jsonSchema } from "../../CommandLine.ts";

export interface Tool {
  readonly name: string;
  readonly description: string;
  readonly inputSchema: object;
  /** The names of the subcommands that lead to its command. */
  readonly path: readonly string[];
}

/** The command that a program calls `main` on, or else exports by default. Nothing is run. */
async function commandOf(program: string): Promise<CommandLine | undefined> {
  const { main } = CommandLine.prototype;
  let found: unknown;
  CommandLine.prototype.main = async function () {
    found = this;
  };
  // A program that starts in another way then only prints its help.
  process.argv = [process.execPath, program, "--help"];
  const module = await import(pathToFileURL(program).href);
  CommandLine.prototype.main = main;
  found ??= module.default;
  return found instanceof CommandLine ? found.load() : undefined;
}

/** One tool for each command that can run. One that needs a parent's operand cannot, since that has no key. */
function toolsIn(cli: CommandLine, command: CommandDescription): Tool[] {
  const { commands, commandRequired, defaultCommand, description, options } = command;
  const needsOperand = options.some(({ names, required }) => required && names.length === 0);
  const below = needsOperand ? [] : commands.filter(({ hidden }) => !hidden).flatMap((child) => toolsIn(cli, child));
  if (commandRequired || defaultCommand) return below;

  const [, ...path] = command.path;
  const name = command.path.join("_").replace(/[^\w.-]/g, "-");
  return [{ name, description, inputSchema: jsonSchema(cli, { command: path }), path }, ...below];
}

const [program = "", job, ...path] = process.argv.slice(2);
const ADVICE = "it has to call main() on a CommandLine of this copy of the library, or export one by default";
// Until the command is found, even a program that exits by itself has failed.
const giveUp = (): void => {
  console.error(ADVICE);
  process.exitCode = 1;
};
process.on("exit", giveUp);
const cli = (await commandOf(program))?.with({ options: { mcpInput: inputOption("--mcp-input") } }) ?? process.exit();
process.off("exit", giveUp);

if (job === "list") process.stdout.write(`\n${JSON.stringify(toolsIn(cli, cli.describe()))}`, () => process.exit());
else process.exitCode = await cli.execute([...path, "--mcp-input", "-"]);
