// The shape of a system description. Each message says what the field should be.

import * as z from "zod/mini";
import { INTERRUPT_COUNT, MAX_CORES } from "../../hw/devices/gic.ts";
import { MAX_LONG_MESSAGE_BYTES } from "../../libsos/abi/buffer.ts";
import { describe, type Protocol } from "../../libsos/abi/protocol.ts";
import { MAX_SOCKETS } from "../../libsos/protocol/network.ts";
import { parseAllowNet, parsePublish } from "../network_options.ts";
import { suggest } from "../suggest.ts";
import { parseBudget, parseDuration, parseSize } from "../units.ts";

export const Priority = {
  /** The root server is above it. */
  highestServer: 254,
  /** The shell is above it. */
  highestProcess: 144,
  normalProcess: 100,
} as const;

const MAX_DURATION = "24h";
const MAX_REQUESTS = 1_000_000;
const MAX_CRITICALITY = 255;

/** Any value that `read` accepts. What it throws is the message. */
function readable(read: (value: never) => unknown): z.ZodMiniType {
  return z.unknown().check(({ value, issues }) => {
    try {
      read(value as never);
    } catch (error) {
      issues.push({ code: "custom", input: value, message: (error as Error).message });
    }
  });
}

function whole(min: number, max: number): z.ZodMiniType {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.int({ error }).check(z.gte(min, { error }), z.lte(max, { error }));
}

function sizeWithin(min: string, max: string): z.ZodMiniType {
  return readable((size: string) => {
    const bytes = parseSize(size);
    if (bytes < parseSize(min) || bytes > parseSize(max)) {
      throw new Error(`must be from ${min} to ${max}`);
    }
  });
}

function listOf(element: z.ZodMiniType, example: string): z.ZodMiniType {
  return z.array(element, { error: `must be a list, such as ${example}` });
}

function entry(what: string, fields: Record<string, z.ZodMiniType>): z.ZodMiniType {
  const known = Object.keys(fields);
  const unknown = (key: string): string =>
    `has no field "${key}"${suggest(key, known) || `; its fields are ${known.join(", ")}`}`;
  return z.strictObject(fields, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? issue.keys.map(unknown).join("; and ")
        : `must be ${what}`,
  });
}

const { optional } = z;
const flag = z.boolean({ error: "must be true or false" });
const text = z.string({ error: "must be a string" });
const size = sizeWithin("0", "2000M");

export const NAME_PATTERN: RegExp = /^[a-z][\w-]{0,31}$/i;
export const NAME_RULE = "must be up to 32 letters, digits, - and _, starting with a letter";
const name = z.string({ error: NAME_RULE }).check(z.regex(NAME_PATTERN, NAME_RULE));

const budget = readable((value: unknown) => {
  if (typeof value !== "string") throw new Error('must be a string such as "2ms/10ms"');
  parseBudget(value);
});

function durationFrom(min: string): z.ZodMiniType {
  return readable((value: string) => {
    const nanoseconds = parseDuration(value);
    if (nanoseconds < parseDuration(min) || nanoseconds > parseDuration(MAX_DURATION)) {
      throw new Error(`must be from ${min} to ${MAX_DURATION}`);
    }
  });
}

const requests = z.record(text, whole(0, MAX_REQUESTS), { error: "must be like { store: 2 }" });

const file = readable((url: unknown) => {
  if (!(url instanceof URL) || url.protocol !== "file:") {
    const path = typeof url === "string" ? url : "./main.ts";
    throw new Error(`must be a file's URL; write new URL("${path}", import.meta.url)`);
  }
  let isFile = false;
  try {
    ({ isFile } = Deno.statSync(url));
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) {
      throw new Error("cannot be read; run Deno with -A");
    }
  }
  if (!isFile) throw new Error(`there is no file ${decodeURIComponent(url.pathname)}`);
});

const protocol = readable((protocol: Protocol | undefined) => {
  if (typeof protocol?.name !== "string" || typeof protocol.methods !== "object") {
    throw new Error("must be a protocol; import the value that protocol() returns");
  }
  for (const [method, declared] of Object.entries(protocol.methods)) {
    const where = `${protocol.name}.${method}`;
    if (!declared?.request || !declared.reply) {
      throw new Error(`${where}: must be call({ ...request }, { ...reply })`);
    }
    for (const [field, type] of [declared.request, declared.reply].flatMap(Object.entries)) {
      if (type?._zod) continue;
      throw new Error(`${where}: ${field}: must be a type of libsos or zod, such as uint`);
    }
  }
  describe(protocol);
});
const protocols = listOf(protocol, "[Counter]");

const http = entry('like { protocol: Counter, publish: ["8080:80"] }', {
  protocol,
  publish: readable(parsePublish),
  methods: optional(listOf(text, '["add"]')),
  maxBodyBytes: optional(whole(2, MAX_LONG_MESSAGE_BYTES)),
  version: optional(text),
  priority: optional(whole(1, Priority.highestProcess)),
  budget: optional(budget),
  memory: optional(sizeWithin("1M", "1T")),
  sockets: optional(whole(1, MAX_SOCKETS)),
});

const server: z.ZodMiniType = entry(
  "a server, such as { name, entry, protocols, priority, budget }",
  {
    name,
    entry: file,
    protocols,
    programProtocols: optional(protocols),
    priority: whole(0, Priority.highestServer),
    throttledPriority: optional(whole(0, Priority.highestServer)),
    budget,
    passive: optional(flag),
    longestRequest: optional(durationFrom("1us")),
    onTimeout: optional(z.enum(["rollback", "emergency", "extend", "kill"], {
      error: 'must be "rollback", "emergency", "extend" or "kill"',
    })),
    requests: optional(requests),
    core: optional(whole(0, MAX_CORES - 1)),
    calls: optional(listOf(text, '["timer"]')),
    onDemand: optional(listOf(z.lazy(() => server), "[networkServer]")),
    memory: optional(size),
    heap: optional(sizeWithin("16M", "4G")),
    retained: optional(size),
    irqs: optional(
      z.record(text, whole(16, INTERRUPT_COUNT - 1), { error: "must be like { NAME: 33 }" }),
    ),
    managesPriorities: optional(whole(1, Priority.highestServer)),
    restart: optional(flag),
    guest: optional(z.object({ cores: z.array(z.int()), priority: z.int() }, {
      error: "is set by SOS; list a guest in the system's guests",
    })),
    http: optional(http),
    equip: optional(z.custom((value) => typeof value === "function", {
      error: "must be a function that returns { devices, config }",
    })),
  },
);

const process = entry('a process, such as { program: "hello" }', {
  program: z.string({ error: "must be a name from programs" }),
  args: optional(listOf(text, '["one", "two"]')),
  priority: optional(whole(1, Priority.highestServer)),
  // Which of its two forms it must have depends on the other fields.
  budget: optional(z.string({ error: 'must be a string such as "2ms/10ms"' })),
  period: optional(durationFrom("10us")),
  deadline: optional(durationFrom("10us")),
  offset: optional(durationFrom("0s")),
  criticality: optional(whole(0, MAX_CRITICALITY)),
  requests: optional(requests),
  core: optional(whole(0, MAX_CORES - 1)),
  memory: optional(sizeWithin("1M", "1T")),
  sockets: optional(whole(0, MAX_SOCKETS)),
  calls: optional(listOf(text, '["file"]')),
  publish: optional(readable(parsePublish)),
  allowNet: optional(readable(parseAllowNet)),
  restart: optional(flag),
});

const guest = entry("a guest, such as { name, kernel }", {
  name,
  kernel: file,
  initrd: optional(file),
  append: optional(text),
  disk: optional(file),
  cores: optional(whole(1, MAX_CORES)),
  core: optional(whole(0, MAX_CORES - 1)),
  memory: optional(size),
  priority: optional(whole(1, Priority.highestServer - 1)),
  budget: optional(budget),
  console: optional(z.enum(["shared", "exclusive", "none"], {
    error: 'must be "shared", "exclusive" or "none"',
  })),
  openToPrograms: optional(flag),
  restart: optional(flag),
});

const channel = entry("a channel, such as { name, from, to }", {
  name,
  from: name,
  to: name,
  size: optional(sizeWithin("1K", "64M")),
});

export const SystemShape: z.ZodMiniType = entry(
  "a system, such as extendSystem(defaultSystem, { servers: [...] })",
  {
    servers: listOf(server, "[{ name, entry, protocols, priority, budget }]"),
    programs: z.record(z.string(), file, { error: "must be like { NAME: URL }" }),
    startup: optional(listOf(process, '[{ program: "hello" }]')),
    guests: optional(listOf(guest, "[{ name, kernel }]")),
    channels: optional(listOf(channel, "[{ name, from, to }]")),
  },
);
