// Words the reason for a server's crash, for whoever wrote that server.

const CURES: [mistake: RegExp, cure: string][] = [
  [/^its module ended/, "a server's module must call serve([handle(...)])"],
  [
    /^Uncaught ReferenceError: set(Timeout|Interval) is not/,
    'a server has no timers: list "timer" in its calls, and use its sleep',
  ],
];

/** A server that fails again in the same way gets the first line alone. */
export function wordCrash(reason: string, previous: string | undefined): string {
  if (reason === previous) return reason.split("\n")[0]!;
  const cure = CURES.find(([mistake]) => mistake.test(reason))?.[1];
  return cure ? `${reason}\n${cure}` : reason;
}
