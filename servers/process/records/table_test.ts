import assert from "node:assert/strict";
import { Process, type Settings } from "./records.ts";
import { PID_LIMIT, Table } from "./table.ts";

function add(table: Table, where: { group?: number; session?: number; parent?: Process } = {}) {
  const pid = table.nextId();
  const process = new Process(pid, 0, { session: where.session ?? 2 } as Settings);
  process.parent = where.parent;
  table.add(process, where.group ?? pid);
  return process;
}

Deno.test("ids go round in a circle, past those of processes, groups and sessions", () => {
  const table = new Table();
  assert.equal(add(table).pid, 2);
  add(table);
  const [groupLeader, sessionLeader] = [add(table), add(table, { session: 5 })];
  add(table, { group: groupLeader.pid });
  table.remove(add(table));
  add(table, { session: sessionLeader.pid });
  table.remove(groupLeader);
  table.remove(sessionLeader);
  assert.equal(table.nextId(), 9);
  table.last = PID_LIMIT - 2;
  assert.deepEqual([table.nextId(), table.nextId(), table.nextId()], [PID_LIMIT - 1, 7, 9]);
});

Deno.test("a group is orphaned unless a member's parent is elsewhere in the session", () => {
  const table = new Table();
  const shell = add(table);
  const job = add(table, { parent: shell });
  const member = add(table, { parent: job, group: job.pid });
  assert.equal(table.isOrphaned(job.pid), false);
  assert.equal(table.isOrphaned(shell.pid), true);
  job.ended = { kind: "exited", value: 0 };
  member.parent = undefined;
  assert.equal(table.isOrphaned(job.pid), true);
});
