// Rolls dice, in German: help and errors take their words from german.ts.
//   wuerfel --seiten 20 3
//   wuerfel --hilfe

import { randomInt } from "node:crypto";
import { CommandLine, Option, Type } from "../CommandLine.ts";
import { GERMAN } from "./german.ts";

const wuerfel = new CommandLine({
  name: "wuerfel",
  version: "1.0.0",
  description: "Wirft Würfel.",
  messages: GERMAN,
  helpNames: ["-h", "--hilfe"],
  options: {
    seiten: Option.value(["-s", "--seiten"], {
      type: Type.integer({ min: 2, max: 1000 }),
      default: 6,
      env: "WUERFEL_SEITEN",
      description: "Seiten je Würfel",
    }),
    ausgabe: Option.value("--ausgabe", {
      type: Type.choice(["einzeln", "summe"]),
      default: "einzeln",
      description: "Was gezeigt wird",
    }),
    anzahl: Option.positional({ type: Type.integer({ min: 1, max: 1000 }), description: "Wie viele Würfel" }),
  },
  run({ seiten, ausgabe, anzahl }, { stdout }) {
    const augen = Array.from({ length: anzahl }, () => randomInt(seiten) + 1);
    stdout(`${ausgabe === "summe" ? augen.reduce((a, b) => a + b) : augen.join(" ")}\n`);
  },
});

await wuerfel.main();
