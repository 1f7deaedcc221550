// The options of socket(7), ip(7), ipv6(7) and tcp(7). Any other fails with ENOPROTOOPT.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { BUFFER_BYTES } from "../../../libsos/network/notices.ts";

const Level = { ip: 0, socket: 1, tcp: 6, ipv6: 41 } as const;

interface Option {
  level: number;
  name: number;
  initial: number;
  /** What to keep for the value that a program gives. */
  accept(value: number): number;
}

function flag(level: number, name: number): Option {
  return { level, name, initial: 0, accept: (value) => value === 0 ? 0 : 1 };
}

/** Where `min` is -1, that value stands for the initial one. */
function number(level: number, name: number, initial: number, min: number, max: number): Option {
  const accept = (value: number): number => {
    if (value < min || value > max) throw new Failure(Errno.EINVAL);
    return value === -1 ? initial : value;
  };
  return { level, name, initial, accept };
}

/** Linux doubles the size, and keeps it within the system's limits. */
function bufferSize(name: number, min: number): Option {
  const accept = (value: number): number =>
    Math.max(min, Math.min(2 * (value >>> 0), BUFFER_BYTES));
  return { level: Level.socket, name, initial: BUFFER_BYTES, accept };
}

const OPTIONS = {
  reuseAddress: flag(Level.socket, 2),
  sendBuffer: bufferSize(7, 4608),
  receiveBuffer: bufferSize(8, 2304),
  linger: flag(Level.socket, 13),
  reusePort: flag(Level.socket, 15),
  ipv6Only: flag(Level.ipv6, 26),
  reportErrors: flag(Level.ip, 11),
  reportErrorsIpv6: flag(Level.ipv6, 25),

  // These concern packets on a wire. Here bytes are never delayed or lost, so they change nothing.
  broadcast: flag(Level.socket, 6),
  keepAlive: flag(Level.socket, 9),
  priority: number(Level.socket, 12, 0, 0, 6),
  typeOfService: number(Level.ip, 1, 0, 0, 255),
  timeToLive: number(Level.ip, 2, 64, -1, 255),
  hopLimit: number(Level.ipv6, 16, 64, -1, 255),
  trafficClass: number(Level.ipv6, 67, 0, -1, 255),
  noDelay: flag(Level.tcp, 1),
  cork: flag(Level.tcp, 3),
  keepIdle: number(Level.tcp, 4, 7200, 1, 32767),
  keepInterval: number(Level.tcp, 5, 75, 1, 32767),
  keepCount: number(Level.tcp, 6, 9, 1, 127),
  quickAck: { ...flag(Level.tcp, 12), initial: 1 },
  userTimeout: number(Level.tcp, 18, 0, 0, 2 ** 31 - 1),
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;
/** The options that were set. */
export type Options = Partial<Record<OptionName | "lingerSeconds", number>>;

/** The parts of a socket's record that its options depend on. */
interface Subject {
  ipv6: boolean;
  stream: boolean;
  state: string;
  local?: unknown;
  options: Options;
}

/** The options of level SOL_SOCKET that say what a socket is. */
const FACTS: Record<number, (subject: Subject) => number> = {
  3: ({ stream }) => stream ? 1 : 2, // SO_TYPE
  30: ({ state }) => state === "listening" ? 1 : 0, // SO_ACCEPTCONN
  38: ({ stream }) => stream ? 6 : 17, // SO_PROTOCOL
  39: ({ ipv6 }) => ipv6 ? 10 : 2, // SO_DOMAIN
};

function find({ ipv6, stream }: Subject, level: number, name: number): OptionName {
  const applies = (level !== Level.tcp || stream) && (level !== Level.ipv6 || ipv6);
  const found = (Object.keys(OPTIONS) as OptionName[])
    .find((key) => OPTIONS[key].level === level && OPTIONS[key].name === name);
  if (!found || !applies) throw new Failure(Errno.ENOPROTOOPT);
  return found;
}

export function valueOf({ options }: Subject, key: OptionName): number {
  return options[key] ?? OPTIONS[key].initial;
}

export function getOption(subject: Subject, level: number, name: number): number[] {
  if (level === Level.socket && FACTS[name]) return [FACTS[name](subject)];
  const key = find(subject, level, name);
  const value = valueOf(subject, key);
  return key === "linger" ? [value, subject.options.lingerSeconds ?? 0] : [value];
}

export function setOption(subject: Subject, level: number, name: number, values: number[]): void {
  const key = find(subject, level, name);
  const tooFew = values.length < (key === "linger" ? 2 : 1);
  if (tooFew || (key === "ipv6Only" && subject.local)) throw new Failure(Errno.EINVAL);
  subject.options[key] = OPTIONS[key].accept(values[0]!);
  if (key === "linger" && values[0]) subject.options.lingerSeconds = values[1];
}
