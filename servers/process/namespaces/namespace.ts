// A namespace's processes: who belongs to it, and how many may.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Namespace, Process } from "../records/records.ts";
import type { Table } from "../records/table.ts";

/** These take the place of the machine's quotas, so that no namespace can use up another's. */
const QUOTAS = {
  processes: { max: 16, count: (): number => 1 },
  threads: { max: 64, count: ({ threads }: Process): number => threads.size },
  "TypeScript programs": {
    max: 4,
    // One that is still loading may turn out to be one.
    count: ({ ended, memory, settings }: Process): number =>
      Number(!ended && (!memory || settings.program.worker)),
  },
} as const;

export function membersOf(table: Table, namespace: Namespace): Process[] {
  return [...table.processes.values()].filter(({ settings }) => settings.namespace === namespace);
}

/** A process outside every namespace sees all the others. */
export function canSee({ settings: { namespace } }: Process, other: Process): boolean {
  return namespace === undefined || namespace === other.settings.namespace;
}

/** Fails unless the namespace has room for one more of `what`, leaving `replaced` aside. */
export function checkNamespaceQuota(
  table: Table,
  namespace: Namespace,
  what: keyof typeof QUOTAS,
  replaced?: Process,
): void {
  const { max, count } = QUOTAS[what];
  const counted = membersOf(table, namespace).filter((member) => member !== replaced);
  if (counted.reduce((sum, member) => sum + count(member), 0) < max) return;
  throw new Failure(Errno.EAGAIN, `a guest may have ${max} ${what} at once`);
}
