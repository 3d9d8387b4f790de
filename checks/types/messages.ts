// Compiled, never run: a whole table that was written for release 1.0 is still a `Messages`, and has no stray key.

import type { Messages } from "../../CommandLine.ts";

type WordsOf<Text, Found = never> = Text extends `${infer Word} ${infer Rest}`
  ? WordsOf<Rest, Found | Word>
  : Found | Text;

type Released = WordsOf<
  | "usage commands arguments options globalOptions examples exitCodes manName manSynopsis manDescription"
  | "optionsLabel commandLabel keyLabel helpOption helpCommand versionOption completionScript requiredNote"
  | "repeatableNote defaultCommandNote deprecatedNote choicesNote defaultNote envNote aliasesNote error warning tip"
  | "tryHelp deprecated unknownKey unknownOption unknownInCluster ambiguousOption missingValue invalidValue"
  | "invalidUse tooFewValues tooManyValues repeatedOption missingOption missingArgument unexpectedArgument"
  | "unknownCommand ambiguousCommand missingCommand badFile conflict requires needsOne needsAtLeast allowsAtMost"
  | "and or not didYouMean longDashTip attachTip operandTip beforeTip afterTip envTip commandsTip fromArgs fromEnv"
  | "fromConfig fromPrompt fromDefault notSet atLine optionColumn valueColumn sourceColumn notValid notInteger"
  | "notNumber notBoolean notChoice notDate noSuchDate notDuration notBytes notUrl wrongProtocol notRegExp notPath"
  | "notEntry notSingle notRecord outOfRange tooSmall tooLarge tooShort tooLong noMatch badQuotes notFound"
  | "isDirectory notDirectory noPermission noFileSystem notUnicode notText unclosedQuote badLine badJson"
  | "badJsonValue badJsonText badJsonComma badJsonComment badJsonEnd cycle tooDeep tooManyBytes tooManyFiles"
  | "tooManyEntries"
>;

declare const table: Pick<Messages, Released>;
export const messages: Messages = table;
