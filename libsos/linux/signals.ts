// Linux's signals on AArch64: their numbers, their names and their default actions. See signal(7).

export const Signal = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGILL: 4,
  SIGTRAP: 5,
  SIGABRT: 6,
  SIGBUS: 7,
  SIGFPE: 8,
  SIGKILL: 9,
  SIGUSR1: 10,
  SIGSEGV: 11,
  SIGUSR2: 12,
  SIGPIPE: 13,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGSTKFLT: 16,
  SIGCHLD: 17,
  SIGCONT: 18,
  SIGSTOP: 19,
  SIGTSTP: 20,
  SIGTTIN: 21,
  SIGTTOU: 22,
  SIGURG: 23,
  SIGXCPU: 24,
  SIGXFSZ: 25,
  SIGVTALRM: 26,
  SIGPROF: 27,
  SIGWINCH: 28,
  SIGIO: 29,
  SIGPWR: 30,
  SIGSYS: 31,
} as const;

/** The real-time signals run from here to `LAST_SIGNAL`. They have no names, and they queue. */
export const FIRST_REAL_TIME_SIGNAL = 32;
export const LAST_SIGNAL = 64;

const { SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH } = Signal;
const IGNORED: number[] = [SIGCHLD, SIGCONT, SIGURG, SIGWINCH];
const STOPPING: number[] = [SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU];

/** What a signal does to a running process that neither handles nor ignores it. */
export function defaultAction(signal: number): "ignore" | "stop" | "end" {
  if (IGNORED.includes(signal)) return "ignore";
  return STOPPING.includes(signal) ? "stop" : "end";
}

/** "SIGINT" for 2, and "signal 40" for a number that has no name. */
export function signalName(signal: number): string {
  return Object.entries(Signal).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}
