// @ts-nocheck: for tests, written without types
// A small client of the Chrome DevTools Protocol, and a `sos` for it to attach to.

import { SOS, start } from "../support/cli.ts";

export class Debugger {
  scripts = new Map();
  #events = [];
  #answers = new Map();
  #lastId = 0;
  #wake = () => {};

  static async attach(address) {
    const client = new Debugger(new WebSocket(address));
    await new Promise((resolve, reject) =>
      Object.assign(client.socket, { onopen: resolve, onerror: reject })
    );
    await client.send("Runtime.enable");
    await client.send("Debugger.enable");
    return client;
  }

  constructor(socket) {
    this.socket = socket;
    /** All that it was sent. */
    this.heard = "";
    socket.onmessage = ({ data }) => {
      this.heard += data;
      const { id, method, params, result, error } = JSON.parse(data);
      if (method === "Debugger.scriptParsed") this.scripts.set(params.scriptId, params.url);
      if (method) this.#events.push({ method, params });
      else if (error) this.#answers.get(id).reject(new Error(error.message));
      else this.#answers.get(id).resolve(result);
      this.#wake();
    };
    this.closed = new Promise((resolve) => socket.onclose = () => resolve(this.#wake()));
  }

  send(method, params) {
    const answer = Promise.withResolvers();
    this.#answers.set(++this.#lastId, answer);
    this.socket.send(JSON.stringify({ id: this.#lastId, method, params }));
    return answer.promise;
  }

  async next(method) {
    for (;;) {
      const event = this.#events.shift();
      if (event?.method === method) return event.params;
      if (event) continue;
      if (this.socket.readyState === WebSocket.CLOSED) throw new Error(`no ${method} came`);
      await new Promise((resolve) => this.#wake = resolve);
    }
  }

  /** Sends `command`, if any, and gives the stack at the next pause, as `name file:line`. */
  async stop(command) {
    if (command) await this.send(command.includes(".") ? command : `Debugger.${command}`);
    this.paused = await this.next("Debugger.paused");
    return this.paused.callFrames.map(({ functionName, location: { scriptId, lineNumber } }) =>
      `${functionName} ${this.scripts.get(scriptId).split("/").at(-1)}:${lineNumber + 1}`.trim()
    );
  }

  breakAt(url, line, more) {
    return this.send("Debugger.setBreakpointByUrl", { url, lineNumber: line - 1, ...more });
  }

  /** In the top frame. What it throws is given as text. */
  async evaluate(expression) {
    const { callFrameId } = this.paused.callFrames[0];
    const { result } = await this.send("Debugger.evaluateOnCallFrame", { callFrameId, expression });
    return result.value ?? result.description;
  }

  async [Symbol.asyncDispose]() {
    this.socket.close();
    await this.closed;
  }
}

/** Starts `sos`, which is killed at the end if it still runs. */
export function inspected(args, cwd) {
  const child = start([...SOS, ...args], { cwd });
  const stdout = child.stdout.text();
  const reader = child.stderr.pipeThrough(new TextDecoderStream()).getReader();
  let stderr = "";
  async function said(pattern) {
    while (!pattern.test(stderr)) {
      const { value } = await reader.read();
      if (value === undefined) throw new Error(`sos never said ${pattern}: ${stderr}`);
      stderr += value;
    }
    return pattern.exec(stderr)[1];
  }
  let outcome;
  const finish = () =>
    outcome ??= (async () => {
      await child.stdin.close().catch(() => {});
      for (let read; !(read = await reader.read()).done;) stderr += read.value;
      return { status: (await child.status).code, stdout: await stdout, stderr };
    })();
  return {
    child,
    said,
    finish,
    held: async () => await Debugger.attach(await said(/waits for a debugger: (\S+)\n/)),
    async [Symbol.asyncDispose]() {
      try {
        child.kill("SIGKILL");
      } catch { /* It has ended. */ }
      await finish();
    },
  };
}
