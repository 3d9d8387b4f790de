// Asks for a name and a password, and checks them against a file of salted hashes.
//   login --register
//   login --user ada
//   echo "$PASSWORD" | login --user ada --password

import { randomBytes, scryptSync, timingSafeEqual } from "node:crypto";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { CommandLine, Exit, Option, Type } from "../CommandLine.ts";

const hash = (password: string, salt: string): string => scryptSync(password.normalize(), salt, 32).toString("hex");

const login = new CommandLine({
  name: "login",
  description: "Check a password, or register a new user.",
  options: {
    user: Option.value(["-u", "--user"], {
      type: Type.string({ pattern: /^[\p{L}\d._-]+$/u }),
      required: true,
      prompt: "User",
      description: "Who you are",
    }),
    password: Option.value(["-p", "--password"], {
      required: true,
      secret: true,
      prompt: "Password",
      env: "LOGIN_PASSWORD",
      description: "Leave out the value to be asked for it",
    }),
    register: Option.flag("--register", { description: "Add the user" }),
    accounts: Option.value("--accounts", {
      type: Type.path({ kind: "file", mustExist: false, readable: true, writable: true }),
      default: "accounts.txt",
      label: "file",
      description: "Where the hashes are kept",
    }),
  },
  run({ user, password, register, accounts }, { stdout }) {
    const lines = existsSync(accounts) ? readFileSync(accounts, "utf8").split("\n") : [];
    const [, salt = "", known = ""] = lines.find((line) => line.startsWith(`${user}:`))?.split(":") ?? [];
    if (register) {
      if (known) throw new Exit(1, `login: ${user} is registered already`);
      const newSalt = randomBytes(16).toString("hex");
      appendFileSync(accounts, `${user}:${newSalt}:${hash(password, newSalt)}\n`, { mode: 0o600 });
    } else {
      const given = hash(password, salt);
      const isRight = given.length === known.length && timingSafeEqual(Buffer.from(given), Buffer.from(known));
      if (!isRight) throw new Exit(1, "login: wrong user or password");
    }
    stdout(`Welcome, ${user}.\n`);
  },
});

await login.main();
