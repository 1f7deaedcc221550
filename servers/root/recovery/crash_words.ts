// Words the reason for a server's crash, for whoever wrote that server.

/** A server that fails again in the same way gets the first line alone. */
export function wordCrash(reason: string, previous: string | undefined): string {
  if (reason === previous) return reason.split("\n")[0]!;
  if (!reason.startsWith("its module ended")) return reason;
  return `${reason}\na server's module must call serve([handle(...)])`;
}
