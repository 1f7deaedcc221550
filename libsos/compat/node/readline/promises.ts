// node:readline/promises

import { absent } from "../../support.ts";
import { Interface as WithCallbacks, type QuestionOptions } from "./interface.ts";

export class Interface extends WithCallbacks {
  override question(query: string, options?: QuestionOptions): Promise<string> {
    return new Promise((resolve, reject) => this.ask(query, options, resolve, reject));
  }
}

export const createInterface = (first: unknown, output?: unknown): Interface =>
  new Interface(first, output);

export const Readline = absent("readline.Readline", "use cursorTo and its like, of node:readline");
