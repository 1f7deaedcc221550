// Run by Node: times the sandboxes that are installed in its working folder, and prints JSON.

import { createRequire } from "node:module";
import process from "node:process";
import { timeSnippets } from "./snippets.js";

const require = createRequire(`${process.cwd()}/`);
const script = (expression) => `((input) => ${expression})(1)`;

const PEERS = {
  "isolated-vm": ({ Isolate }) => async (expression) => {
    const isolate = new Isolate({ memoryLimit: 128 });
    const result = await (await isolate.createContext()).eval(script(expression));
    isolate.dispose();
    return result;
  },
  async "quickjs-emscripten"({ getQuickJS }) {
    const engine = await getQuickJS();
    return (expression) => engine.evalCode(script(expression), { memoryLimitBytes: 128 << 20 });
  },
};

const times = {};
for (const [name, evaluatorOf] of Object.entries(PEERS)) {
  try {
    times[name] = await timeSnippets(await evaluatorOf(require(name)));
  } catch (error) {
    console.error(`${name} is left out: ${error.message.split("\n")[0]}`);
  }
}
console.log(JSON.stringify(times));
