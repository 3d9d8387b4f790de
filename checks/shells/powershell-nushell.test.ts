// Presses Tab in the real PowerShell and Nushell, which quote in their own ways and add no space after a candidate.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fromConda, needs } from "../support.ts";
import { openShell } from "../tab.ts";
import { SCRIPT } from "../terminal.ts";

const PWSH = fromConda("powershell/bin/pwsh");
const NU = fromConda("nushell/bin/nu");
const QUIET = { POWERSHELL_TELEMETRY_OPTOUT: "1", POWERSHELL_UPDATECHECK: "Off" };

const SHELLS = {
  PowerShell: {
    program: PWSH,
    start: `${PWSH} -NoLogo -NoProfile -NoExit -File start.ps1`,
    files: {
      "start.ps1": `tab --completion powershell | Out-String | Invoke-Expression
        Set-StrictMode -Version Latest
        Set-PSReadLineOption -PredictionSource None
        Set-PSReadLineKeyHandler -Chord Ctrl+o -Function MenuComplete
        function prompt { "ready> " }`,
    },
    showMenu: "\x0f",
    cases: [
      ["--file $HOME/my\t\t", ["--file", "~/my docs/notes: 1.txt"]],
      ["--file=$HOME/data.\t", ["--file=~/data.txt"]],
      ["--file my\t\t", ["--file", "my docs/notes: 1.txt"]],
      ["--odd two` w\t", ["--odd", "two words"]],
      ["2>$null --mov\t", ["--move"]],
      ["--token data.\t", ["--token", "data."]],
      // An item that needs quotes would arrive as an argument of its own.
      ["--tags red,s\t", ["--tags", "red,s"]],
      ["--tags red,x\t", ["--tags", "red,x@y"]],
      ["--tags red,é\t", ["--tags", "red,é1"]],
      // PowerShell passes on the quotes of an item in a list, so Tab adds nothing to such a list.
      ["--tags 'red',gr\t", ["--tags", "'red',gr"]],
      // Tab runs nothing. Ctrl-A then makes a comment of the line, so that Enter does not either.
      ["--config (New-Item hit) --mov\t\x01tab #", []],
    ],
  },
  Nushell: {
    program: NU,
    start: `tab --completion nushell > tab.nu; ${NU} --config start.nu`,
    files: {
      "start.nu": `source tab.nu
        $env.config.show_banner = false
        $env.config.show_hints = false
        $env.config.completions.external.completer = {|spans| [{value: mine}] }
        $env.PROMPT_COMMAND = "ready"
        $env.PROMPT_COMMAND_RIGHT = ""
        alias tr = tab remote`,
      "bin/other": '#!/bin/sh\nexec tab "$@"\n',
    },
    showMenu: "\t",
    cases: [
      ["--file my\tn\t", ["--file", "my docs/notes: 1.txt"]],
      ["--odd `two w\t", ["--odd", "two words"]],
      // The first Enter closes the empty menu.
      ["--token data.\t\r", ["--token", "data."]],
      ["--config (touch hit) --odd tw\t\x01tab #", []],
      ["--odd ~r\t", ["--odd", "~root"]],
      ["--tags red,s\t", ["--tags", "red,sky blue"]],
      ["--help -h", ["--help", "-h"]],
      ["\x15tr pr\t", ["remote", "prune"]],
      ["\x15other m\t", ["mine"]],
    ],
  },
};

// What is typed, and the arguments that arrive.
const CASES = {
  "commands, options, choices and suggestions": [
    ["rem\t pr\t", ["remote", "prune"]],
    ["--mod\t f\t", ["--mode", "fast"]],
    ["--mode=s\t", ["--mode=safe"]],
    ["--tags red,g\t", ["--tags", "red,green"]],
    ["--mode safe --late \t", ["--mode", "safe", "--late", "safe-late"]],
  ],
  "a candidate arrives as it is, whatever the shell makes of its characters": [
    ["--odd=host:8\t", ["--odd=host:8080"]],
    ["--odd tw\t", ["--odd", "two words"]],
    ["--odd=tw\t", ["--odd=two words"]],
    ['--odd "two w\t', ["--odd", "two words"]],
    ["--odd 'it\t", ["--odd", "it's"]],
    ["--odd sa\t", ["--odd", 'say"x"']],
    ["--odd ru\t", ["--odd", "run$(touch hit)`touch hit`"]],
    ["--odd ba\t", ["--odd", "back\\slash"]],
    ["--odd gl\t", ["--odd", "glob*!?"]],
    ["--odd pk\t", ["--odd", "pkg/..."]],
    ["--odd=pk\t", ["--odd=pkg/..."]],
    ["--odd é\t", ["--odd", "été"]],
  ],
  paths: [
    ["--folder d\tx", ["--folder", "data/x"]],
    ["--file ~/data.\t", ["--file", "~/data.txt"]],
    ["--file '~/my docs/n\t", ["--file", "~/my docs/notes: 1.txt"]],
    ["--config data.\t", ["--config", "data.txt"]],
  ],
};

for (const [name, { program, start, files, showMenu, cases }] of Object.entries(SHELLS)) {
  test(`Tab completes in ${name}`, needs(SCRIPT, [[program, "--version"]]), async (t) => {
    const { home, terminal, completes } = openShell(t, start, { ...files, "globe!x": "" }, QUIET);
    for (const [rule, rows] of Object.entries({ ...CASES, [`only in ${name}`]: cases })) {
      for (const [keys, expected] of rows) {
        await terminal.expect(/ready/);
        await completes(`tab ${keys}`, expected, rule);
      }
    }
    await terminal.expect(/ready/);
    terminal.type(`tab --mo${showMenu}`);
    await terminal.expect(/Speed: \$\(touch hit\) or care/);
    assert.ok(!existsSync(join(home, "hit")));
    assert.doesNotMatch(terminal.shown(), /error|exception|Password/i);
  });
}

test("the script works in PowerShell's ConstrainedLanguage mode", needs(SCRIPT, [[PWSH, "--version"]]), async (t) => {
  const start = `function prompt { "ready> " }
    $ExecutionContext.SessionState.LanguageMode = 'ConstrainedLanguage'
    tab --completion powershell | Out-String | Invoke-Expression`;
  const { terminal, completes } = openShell(
    t,
    `${PWSH} -NoLogo -NoProfile -NoExit -Command "$(cat start)"`,
    { start },
    QUIET,
  );
  for (const [keys, expected] of [
    ["$ExecutionContext.SessionState.LanguageMode", ["ConstrainedLanguage"]],
    ["--token data.\t", ["--token", "data."]],
    ...Object.values(CASES)
      .flat()
      .filter(([keys]) => /^(rem|--odd (é|tw|ru))/.test(keys)),
  ]) {
    await terminal.expect(/ready/);
    await completes(`tab ${keys}`, expected);
  }
});
