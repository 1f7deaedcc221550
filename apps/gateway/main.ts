// The program behind a server's `http` field. It is told its protocol as data, in a file of /boot.

import { describedApi, type GatewayConfig } from "../../libsos/gateway/described_api.ts";
import { installGlobals } from "../../libsos/loader/mod.ts";
import { readTextFile } from "../../libsos/program/files.ts";
import { args } from "../../libsos/program/processes.ts";

installGlobals();

const config: GatewayConfig = JSON.parse(readTextFile(args[0]!));
const { fetch } = describedApi(config);
for (const port of config.ports) Deno.serve({ port, hostname: "127.0.0.1", onListen() {} }, fetch);
