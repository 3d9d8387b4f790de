// Compiled, never run: the types that real Standard Schema libraries give.

import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";
import { CommandLine, Option } from "../../CommandLine.ts";
import { same } from "./same.ts";

const { values } = new CommandLine({
  options: {
    port: Option.value("--port", { type: z.coerce.number().int(), default: 80 }),
    level: Option.value("--level", { type: z.enum(["low", "high"]) }),
    lengths: Option.list("--word", { type: z.string().transform((text) => text.length) }),
    size: Option.positional({ type: v.pipe(v.string(), v.transform(Number)) }),
    modes: Option.map("--mode", { type: v.picklist(["r", "w"]) }),
    ratio: Option.value("--ratio", { type: type("string.numeric.parse"), required: true }),
  },
}).parse([]);

same<number>()(values.port);
same<"low" | "high" | undefined>()(values.level);
same<number[]>()(values.lengths);
same<number>()(values.size);
same<Map<string, "r" | "w">>()(values.modes);
same<number>()(values.ratio);

// @ts-expect-error: the default has the schema's output type
Option.value("--port", { type: z.coerce.number(), default: "80" });
// @ts-expect-error: likewise
Option.value("--mode", { type: v.picklist(["r", "w"]), default: "x" });
