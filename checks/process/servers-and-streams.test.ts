// `main({ server: true })`, and what else meets `main` in a real process: streams, sockets, a full disk and process 1.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BASH, built, forShell, needs, RUNTIMES, run, scratch } from "../support.ts";

const equal = assert.deepEqual;
const inBash = (line) => run(["bash", "-o", "pipefail", "-c", line], { cwd: scratch(), timeout: 30_000 });
const ending = (line) => Object.values(inBash(line));

/** Runs a command with one socket as its stdin and stdout, on which 64 KiB wait to be read. */
const ON_SOCKET = `import socket, subprocess, sys
ours, theirs = socket.socketpair()
ours.sendall(b"x" * 65536)
sys.exit(subprocess.call(sys.argv[1:], stdin=theirs, stdout=theirs, timeout=20))`;

// Not every system lets a user make a process 1, and nothing can be installed for that.
const UNSHARE = "unshare --user --map-root-user --pid --fork --kill-child";
const asProcess1 = { skip: inBash(`${UNSHARE} true`).status !== 0 && "this system allows no PID namespace" };

for (const [name, runtime] of Object.entries(RUNTIMES)) {
  const available = needs(BASH, [[runtime[0], "--version"]]);
  const isNode = name.startsWith("Node");
  const programOn = (edition) => forShell([...runtime, built("checks/fixtures/serving.js"), edition]);

  for (const edition of ["whole", "small"]) {
    const [command, server] = [programOn(edition), `SERVER=1 ${programOn(edition)}`];
    const where = `on ${name} with the ${edition} edition`;

    test(`${where}, a server does not wait for its reader, and loses nothing`, available, () => {
      // Deno waits in every write, and Bun in console.log.
      for (const way of { Deno: [], Bun: ["stdout"] }[name] ?? ["stdout", "log"]) {
        const line = `mkfifo said; ${server} ${way} 2>said | (read word <said; echo $word; wc -c)`;
        equal(ending(line), [0, "alive\n1000000\n", ""], way);
      }
      equal(ending(`${server} ending | (sleep 0.3; uniq | tr -s x)`), [0, "x\nend\n", ""]);
    });

    test(`${where}, a server outlives its reader, and ends as a command does`, available, () => {
      for (const way of ["stdout", "log"]) equal(ending(`${server} ${way} | head -c 1`), [0, "x", "alive\n"], way);
      equal(ending(`{ ${server} stderr 2>&1 >&3 | head -c 1 >/dev/null; } 3>&1`), [0, "alive\n", ""]);
      for (const words of ["-V", "--bogus"]) equal(ending(`${server} ${words}`), ending(`${command} ${words}`));
    });

    test(`${where}, stdout's own closed pipe is quiet, and any other error is not`, available, () => {
      // On Bun and Deno, the small edition does not make the stream of a command, and so cannot listen to it.
      for (const program of isNode || edition === "whole" ? [command, server] : [server]) {
        for (const way of ["drain", "endless"]) equal(ending(`${program} ${way} | head -c 1`), [0, "x", ""], way);
      }
      equal(ending(`${command} missing | cat`), [0, "", "ENOENT\n"]);
      assert.match(ending(`${command} foreign | cat`).join(), /^1,,Error: another pipe/);
    });

    test(`${where}, a full disk is a failure, whoever listens`, available, () => {
      for (const line of [`${command} -h`, `${server} -V`]) {
        assert.match(ending(`${line} >/dev/full`).join(), /^1,,error: cannot write the output: .*no space left.*\n$/i);
      }
      if (isNode || edition === "whole")
        assert.match(ending(`${command} listened >/dev/full`).join(), /^1,,.*no space/is);
    });

    if (!isNode) continue;
    const withPython = available.skip ? available : needs([["python3", "--version"]]);
    test(`${where}, a cork and a socket that is stdin too stop nothing`, withPython, () => {
      equal(ending(`${command} corked | cat`), [0, "ab", ""]);
      equal(ending(`${forShell(["python3", "-c", ON_SOCKET])} ${command} socket`), [0, "", "alive\n"]);
    });
  }

  test(`on ${name}, an emitted SIGINT is SIGINT`, available, () => {
    equal(ending(`${programOn("whole")} emit; echo $?`), [0, "130\n", "tidied\n"]);
  });

  test(`on ${name}, process 1 exits as if the signal had ended it`, available.skip ? available : asProcess1, () => {
    equal(ending(`${UNSHARE} ${programOn("whole")} first`), [143, "", "tidied\n"]);
    equal(ending(`${UNSHARE} ${programOn("whole")} firstTwice`), [130, "", ""]);
  });
}
