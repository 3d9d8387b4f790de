import type { Option, Values } from "../../CommandLine.ts";

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

export type ValueOf<O extends Option> = Values<{ option: O }> extends { option: infer Value } ? Value : never;

/** Compiles only if the value has exactly the expected type, which rules out `any` too. */
export function same<Expected>() {
  return <Actual>(value: Actual, ..._: Equal<Actual, Expected> extends true ? [] : [differs: Expected]) => value;
}
