// A project whose files a test edits, and clients that keep a service busy.

import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

export interface Project extends Disposable {
  folder: string;
  write(name: string, text: string): URL;
}

export function project(): Project {
  const folder = Deno.makeTempDirSync({ prefix: "sos-operating-" });
  return {
    folder,
    write(name, text) {
      Deno.writeTextFileSync(`${folder}/${name}`, text);
      return pathToFileURL(`${folder}/${name}`);
    },
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

export async function until(what: string, isTrue: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 200_000; !await isTrue(); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
  }
}

/** Repeats `request` from several clients at once. `stop` gives the errors that they met. */
export function load<Answer>(clients: number, request: () => Promise<Answer>) {
  const answers: Answer[] = [];
  const errors: string[] = [];
  let stopped = false;
  const running = Array.from({ length: clients }, async () => {
    while (!stopped) {
      await request().then((answer) => answers.push(answer), async (error) => {
        errors.push(`${error} ${error.cause ?? ""}`);
        await sleep(20);
      });
    }
  });
  return {
    answers,
    /** Waits for so many more answers. */
    more(count: number): Promise<void> {
      const wanted = answers.length + count;
      return until("answers", () => answers.length >= wanted || errors.length > 0);
    },
    async stop(): Promise<string[]> {
      stopped = true;
      await Promise.all(running);
      return errors;
    },
  };
}

/** It answers with `word`. /slow does so in two parts, and /never only begins to. */
export function webProgram(word: string): string {
  return `
    const encode = (text) => new TextEncoder().encode(text);
    Deno.serve({ port: 80, onListen() {} }, ({ url }) => {
      if (!/slow|never/.test(url)) return new Response("${word}");
      return new Response(new ReadableStream({
        start(body) {
          body.enqueue(encode("slowly "));
          if (url.endsWith("slow")) setTimeout(() => (body.enqueue(encode("${word}")), body.close()), 1500);
        },
      }));
    });`;
}

/** The body of a response that must be a success. It is a POST, which no client sends twice. */
export async function post(port: number, path: string = "/"): Promise<string> {
  const response = await fetch(`http://127.0.0.1:${port}${path}`, { method: "POST", body: "x" });
  const text = await response.text();
  if (!response.ok) throw new Error(`status ${response.status}: ${text}`);
  return text;
}

/** The status and text of /health, or "closed". */
export function health(port: number): Promise<string> {
  return fetch(`http://127.0.0.1:${port}/health`)
    .then(async (response) => `${response.status} ${(await response.text()).trim()}`)
    .catch(() => "closed");
}
