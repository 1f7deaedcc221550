// Has a release of SOS make the files that later releases are tested against:
//
//   deno run -A tests/released/make_fixtures.ts CHECKOUT_OF_THE_RELEASE tests/released/fixtures/NAME

import { cpSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { command, type Outcome } from "../support/cli.ts";
import { exportsOf, protocolsOf } from "./exports.ts";

const [release, out] = Deno.args.map((path) => resolve(path)) as [string, string];
const INPUTS = `${import.meta.dirname}/inputs`;
const work = Deno.makeTempDirSync();
const outcomes: Record<string, Outcome> = {};

function sos(args: string[], stdin = ""): Promise<Outcome> {
  const words = [Deno.execPath(), "run", "-qA", `${release}/scripts/sos.ts`, ...args];
  return command(words, { cwd: work, stdin });
}

async function record(name: string, [verb, ...args]: string[], stdin?: string): Promise<void> {
  outcomes[name] = await sos([verb!, "--record", `${name}.rec`, ...args], stdin);
  Deno.copyFileSync(`${work}/${name}.rec`, `${out}/${name}.rec`);
}

function makeShare(name: string): string {
  const share = `${work}/${name}`;
  Deno.mkdirSync(`${share}/papers`, { recursive: true });
  Deno.writeTextFileSync(`${share}/note.txt`, "a note from the host\n");
  Deno.writeTextFileSync(`${share}/papers/short.txt`, "three short words\n");
  const lines = Array.from({ length: 30_000 }, (_, index) => `line ${index % 700}\n`);
  Deno.writeTextFileSync(`${share}/papers/long.txt`, lines.join(""));
  Deno.writeTextFileSync(`${share}/unread.txt`, "nobody reads this\n");
  Deno.symlinkSync("papers/short.txt", `${share}/link`);
  Deno.copyFileSync(`${INPUTS}/count.ts`, `${share}/count.ts`);
  Deno.chmodSync(`${share}/count.ts`, 0o755);
  return name;
}

async function recordTerminal(): Promise<void> {
  const { boot, MemoryWire } = await import(`${release}/mod.ts`);
  const wire = new MemoryWire({ window: { rows: 24, columns: 80 } });
  const machine = await boot({ record: `${out}/terminal.rec`, console: wire });
  const type = async (keys: string, then: string): Promise<void> => {
    for (const key of keys) await sleep(20, wire.type(key));
    await wire.expect(then);
    await sleep(300); // As a person would, before the next line.
  };
  await wire.expect("$ ");
  await type("echp\x7fo é > note\r", "$ ");
  wire.resize({ rows: 30, columns: 100 });
  await type("cat no\t\r", "$ ");
  await type("cat\rechoed twice\r\x04", "$ ");
  await type("echo up$?; sleep 1000\r", "up0");
  await type("\x03", "$ ");
  await type("hello\r", "$ ");
  await type("exit 5\r", "5");
  outcomes.terminal = { status: await machine.exited, stdout: wire.output, stderr: "" };
}

Deno.mkdirSync(out, { recursive: true });
cpSync(INPUTS, work, { recursive: true });
await record("script", ["boot", "--script", "script.sosh"]);
await record("share", ["boot", "--share", makeShare("first"), "--script", "share.sosh"]);
const options = ["--share", makeShare("second"), "--env", "GREETING=hello"];
await record("run", ["run", ...options, "report.ts", "a", "b c"], "piped\ninput\n");
await record("custom", ["run", "--system", "counter/system.ts", "counter-client", "7"]);
await recordTerminal();

await sos(["run", "--clock", "virtual", "--trace", "trace.json", "hello"]);
Deno.writeFileSync(`${out}/trace.json.gz`, gzipSync(Deno.readFileSync(`${work}/trace.json`)));

const header = (await sos(["header", "counter/protocol.ts"])).stdout;
Deno.writeTextFileSync(`${work}/counter/protocol.h`, header);
Deno.writeTextFileSync(`${out}/protocol.h`, header);
await sos(["cc", "-Os", "-s", "counter/client.c", "-o", "client"]);
Deno.writeFileSync(`${out}/client.gz`, gzipSync(Deno.readFileSync(`${work}/client`)));

const { stdout: headers } = await command(
  ["sh", "-c", "cat $(find libsos/c/include -name '*.h' | sort)"],
  { cwd: release },
);
Deno.writeFileSync(`${out}/headers.h.gz`, gzipSync(headers));
const save = (name: string, value: unknown): void =>
  Deno.writeTextFileSync(`${out}/${name}.json`, `${JSON.stringify(value, null, 2)}\n`);
save("outcomes", outcomes);
save("exports", exportsOf(release));
Deno.writeFileSync(
  `${out}/protocols.json.gz`,
  gzipSync(JSON.stringify(await protocolsOf(release))),
);
Deno.removeSync(work, { recursive: true });
