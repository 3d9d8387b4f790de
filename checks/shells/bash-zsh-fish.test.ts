// Presses Tab in the real bash, zsh and fish.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BASH, forShell, inRepository, needs } from "../support.ts";
import { openShell } from "../tab.ts";
import { SCRIPT } from "../terminal.ts";

const SHELLS = {
  bash: { probe: BASH, start: "bash --norc -i", load: 'eval "$(tab --completion bash)"' },
  zsh: {
    probe: [["zsh", "--version"]],
    start: "zsh -f -i",
    load: "autoload -U compinit; compinit -u -D; source <(tab --completion zsh)",
  },
  "zsh, from fpath": {
    probe: [["zsh", "--version"]],
    start: "zsh -f -i",
    load: "tab --completion zsh > bin/_tab; fpath=($PWD/bin $fpath); autoload -U compinit; compinit -u -D",
  },
  fish: { probe: [["fish", "--version"]], start: "fish --no-config -i", load: "tab --completion fish | source" },
};

// Users keep the scripts that they have saved, so those of each release stay here as they were.
for (const [release, folder] of Object.entries({ "1.0": "released", 1.1: "released/1.1" })) {
  for (const name of ["bash", "zsh", "fish"]) {
    const saved = forShell([inRepository(`checks/fixtures/${folder}/tab.${name}`)]);
    const load = `${name === "zsh" ? "autoload -U compinit; compinit -u -D; " : ""}source ${saved}`;
    SHELLS[`${name}, with a script saved from ${release}`] = { ...SHELLS[name], load, isOldest: release === "1.0" };
  }
}

// What is typed, and the arguments that arrive. A trailing `x` shows whether a space followed the candidate.
const CASES = {
  "commands, options and choices": [
    ["rem\tpr\tx", ["remote", "prune", "x"]],
    ["--mod\tf\t", ["--mode", "fast"]],
    ["--mode=s\t", ["--mode=safe"]],
  ],
  "a candidate arrives as it is, whatever the shell makes of its characters": [
    ["--odd ho\t", ["--odd", "host:8080"]],
    ["--odd host:\t", ["--odd", "host:8080"]],
    ["--odd=host:8\t", ["--odd=host:8080"]],
    ["--odd tw\t", ["--odd", "two words"]],
    ["--odd two\\ w\t", ["--odd", "two words"]],
    ['--odd "two w\t', ["--odd", "two words"]],
    ["--odd it\t", ["--odd", "it's"]],
    ["--odd 'it\t", ["--odd", "it's"]],
    ["--odd sa\t", ["--odd", 'say"x"']],
    ["--odd ru\t", ["--odd", "run$(touch hit)`touch hit`"]],
    ['--odd "ru\t', ["--odd", "run$(touch hit)`touch hit`"]],
    ["--odd ba\t", ["--odd", "back\\slash"]],
    ["--odd gl\t", ["--odd", "glob*!?"]],
    ["--odd é\t", ["--odd", "été"]],
  ],
  paths: [
    ["--file my\tn\tx", ["--file", "my docs/notes: 1.txt", "x"]],
    ["--file=my\tn\t", ["--file=my docs/notes: 1.txt"]],
    ["--folder d\tx", ["--folder", "data/x"]],
    ["--file ~/data.\t", ["--file", "~/data.txt"]],
    ["--config my\tn\t", ["--config", "my docs/notes: 1.txt"]],
    ["--config=data.\t", ["--config=data.txt"]],
  ],
  "no file names for a secret or a choice": [
    ["--token data.\t", ["--token", "data."]],
    ["--mode data.\t", ["--mode", "data."]],
  ],
  "mistakes and redirections earlier on the line": [
    ["--bogus --mode nothing --mov\t", ["--bogus", "--mode", "nothing", "--move"]],
    ["bogus zz\t", ["bogus", "zz"]],
    ["2>/dev/null --mov\t", ["--move"]],
    ["--mode </dev/null s\t", ["--mode", "safe"]],
  ],
};

const NEWER_CASES = [
  ["--file $HOME/data.\t", ["--file", "~/data.txt"]],
  ["--file $HOME/my\tn\t", ["--file", "~/my docs/notes: 1.txt"]],
  ["--file=$HOME/data.\t", ["--file=~/data.txt"]],
  ["--mode safe --late \t", ["--mode", "safe", "--late", "safe-late"]],
];

// An alias with words of its own, and what else makes the shell complete it.
const ALIASES = {
  bash: "alias tr='tab remote'; complete -F _tab_complete tr",
  zsh: "alias tr='tab remote'",
  fish: "alias tr='tab remote'",
};

for (const [name, { probe, start, load, isOldest }] of Object.entries(SHELLS)) {
  test(`Tab completes in ${name}`, needs(SCRIPT, probe), async (t) => {
    const { home, terminal, completes } = openShell(t, start);
    const [shell] = name.split(",");
    terminal.type(`${load}; ${ALIASES[shell]}; tab ready\r`);
    await terminal.expect(/GOT \["ready"\]/);

    for (const [rule, rows] of Object.entries({ ...CASES, "in newer shells": isOldest ? [] : NEWER_CASES })) {
      for (const [keys, expected] of rows) await completes(`tab ${keys}`, expected, rule);
    }
    if (!isOldest) await completes("tr pr\t", ["remote", "prune"]);
    // In quotes, Tab makes zsh expand a variable itself.
    if (!isOldest && shell !== "zsh")
      await completes('tab --file "$HOME/my\tn\t', ["--file", "~/my docs/notes: 1.txt"]);
    // Bash passes only the last line of a command that goes on.
    if (shell !== "bash") await completes("tab --mode \\\r s\t", ["--mode", "safe"]);
    terminal.type("tab --mo\t\t");
    await terminal.expect(shell === "bash" ? /--mode +--move/ : /Speed: \$\(touch hit\) or care.*Keep no copy/s);
    assert.ok(!existsSync(join(home, "hit")));
    assert.doesNotMatch(terminal.shown(), /error|not found|Password/i);
  });
}
