// Who a process is: its ids, its group and session, its users and groups.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { changeIds } from "../../lifecycle/credentials.ts";
import type { Manager } from "../../manager.ts";
import { MAX_GROUPS } from "../../records/limits.ts";
import { isPrivileged } from "../../records/permissions.ts";
import type { Ids, Process } from "../../records/records.ts";
import { MANAGER_PID, parentPid } from "../../records/table.ts";
import { NO_TERMINAL } from "../../signals/terminals.ts";
import { ints, readView } from "../../support/bytes.ts";
import { forbidden, invalid, noSuchProcess } from "../../support/failures.ts";
import { type LinuxHandlers, SUCCESS } from "./calls.ts";

type Kind = "users" | "groups";

/** As an argument: leave this id as it is. */
const UNCHANGED = 0xffff_ffff;
const CapabilityVersion = { first: 0x19980330, second: 0x20071026, third: 0x20080522 } as const;
const CAPABILITY_DATA_BYTES = 12;
export const LAST_CAPABILITY = 40;

/** `bytes` is the size of the sets. It is 0 for an unknown version, which is replaced by the latest. */
async function readCapabilityHeader(
  caller: Caller,
  header: number,
): Promise<{ pid: number; bytes: number }> {
  const view = await readView(caller, header, 8);
  const [version, pid] = [view.getUint32(0, true), view.getInt32(4, true)];
  if (Object.values<number>(CapabilityVersion).includes(version)) {
    return { pid, bytes: (version === CapabilityVersion.first ? 1 : 2) * CAPABILITY_DATA_BYTES };
  }
  await caller.write(header, ints(CapabilityVersion.third));
  return { pid, bytes: 0 };
}

export function identityCalls(manager: Manager) {
  const { table } = manager;
  const settingsOf = (caller: Caller) => manager.processOf(caller).settings;
  const named = (caller: Caller, pid: number): Process =>
    pid === 0 ? manager.processOf(caller) : table.process(pid);

  /** Without privilege, each new id must be one of those that `allowed` gives for its place. */
  function setIds(caller: Caller, kind: Kind, wanted: Ids, allowed: (place: number) => number[]) {
    const process = manager.processOf(caller);
    const [real, effective, saved] = wanted.map((id, place) => {
      if (id === UNCHANGED) return process.settings[kind][place]!;
      return isPrivileged(process) || allowed(place).includes(id) ? id : forbidden();
    });
    const fileIds = { ...process.settings.fileIds, [kind]: effective! };
    changeIds(manager, process, { [kind]: [real, effective, saved], fileIds });
    return SUCCESS;
  }

  /** As on Linux, it gives the former id whether or not the change was allowed. */
  const setFileId = (kind: Kind) => ({ id }: { id: number }, caller: Caller) => {
    const process = manager.processOf(caller);
    const { fileIds, [kind]: ids } = process.settings;
    if (id !== UNCHANGED && (isPrivileged(process) || ids.includes(id))) {
      changeIds(manager, process, { fileIds: { ...fileIds, [kind]: id } });
    }
    return { result: fileIds[kind] };
  };

  const setOne = (kind: Kind) => ({ id }: { id: number }, caller: Caller) => {
    if (id === UNCHANGED) invalid();
    const [real, , saved] = settingsOf(caller)[kind];
    const others = isPrivileged(manager.processOf(caller)) ? id : UNCHANGED;
    return setIds(caller, kind, [others, id, others], () => [real, saved]);
  };

  const setTwo = (kind: Kind) => (ids: { real: number; effective: number }, caller: Caller) => {
    const old = settingsOf(caller)[kind];
    const effective = ids.effective === UNCHANGED ? old[1] : ids.effective;
    const saves = ids.real !== UNCHANGED || (ids.effective !== UNCHANGED && effective !== old[0]);
    const wanted: Ids = [ids.real, ids.effective, saves ? effective : UNCHANGED];
    return setIds(caller, kind, wanted, (place) => old.slice(0, place === 0 ? 2 : 3));
  };

  type Three = { real: number; effective: number; saved: number };

  const setThree = (kind: Kind) => ({ real, effective, saved }: Three, caller: Caller) =>
    setIds(caller, kind, [real, effective, saved], () => [...settingsOf(caller)[kind]]);

  const getThree = (kind: Kind) => async ({ real, effective, saved }: Three, caller: Caller) => {
    const ids = settingsOf(caller)[kind];
    for (const [place, address] of [real, effective, saved].entries()) {
      await caller.write(address, ints(ids[place]!));
    }
    return SUCCESS;
  };

  const getOne = (kind: Kind, place: 0 | 1) => (_: unknown, caller: Caller) => ({
    result: settingsOf(caller)[kind][place],
  });

  return {
    getpid: (_, caller) => ({ result: manager.processOf(caller).pid }),
    getppid: (_, caller) => ({ result: parentPid(manager.processOf(caller)) }),
    gettid: (_, caller) => ({ result: manager.threadOf(caller).tid }),
    getpgid: ({ pid }, caller) => ({
      result: pid === MANAGER_PID ? pid : named(caller, pid).group,
    }),
    getsid: ({ pid }, caller) => ({
      result: pid === MANAGER_PID ? pid : named(caller, pid).settings.session,
    }),

    setpgid({ pid, group }, caller) {
      const asker = manager.processOf(caller);
      group ||= pid || asker.pid;
      if (group < 0) invalid();
      const process = named(caller, pid);
      if (pid !== 0 && process.pid !== pid) invalid();
      if (process !== asker) {
        if (process.parent !== asker) noSuchProcess();
        if (process.settings.session !== asker.settings.session) forbidden();
        if (process.executed) throw new Failure(Errno.EACCES);
      }
      if (process.settings.session === process.pid) forbidden();
      if (group !== process.pid && table.sessionOf(group) !== asker.settings.session) forbidden();
      table.move(process, group);
      return SUCCESS;
    },

    setsid(_, caller) {
      const process = manager.processOf(caller);
      if (table.groups.has(process.pid)) forbidden();
      table.move(process, process.pid, process.pid);
      process.settings.terminal = NO_TERMINAL;
      return { result: process.pid };
    },

    getuid: getOne("users", 0),
    geteuid: getOne("users", 1),
    getgid: getOne("groups", 0),
    getegid: getOne("groups", 1),
    setfsuid: setFileId("users"),
    setfsgid: setFileId("groups"),
    setuid: setOne("users"),
    setgid: setOne("groups"),
    setreuid: setTwo("users"),
    setregid: setTwo("groups"),
    setresuid: setThree("users"),
    setresgid: setThree("groups"),
    getresuid: getThree("users"),
    getresgid: getThree("groups"),

    async getgroups({ count, list }, caller) {
      const { otherGroups } = settingsOf(caller);
      if (count !== 0 && count < otherGroups.length) invalid();
      if (count !== 0) await caller.write(list, ints(...otherGroups));
      return { result: otherGroups.length };
    },

    async setgroups({ count, list }, caller) {
      if (!isPrivileged(manager.processOf(caller))) forbidden();
      if (count < 0 || count > MAX_GROUPS) invalid();
      const groups = new Uint32Array((await caller.read(list, count * 4)).buffer);
      if (groups.includes(UNCHANGED)) invalid();
      changeIds(manager, manager.processOf(caller), { otherGroups: [...groups.sort()] });
      return SUCCESS;
    },

    async capget({ header, data }, caller) {
      const { pid, bytes } = await readCapabilityHeader(caller, header);
      if (data === 0) return SUCCESS;
      if (bytes === 0 || pid < 0) invalid();
      if (pid !== MANAGER_PID) named(caller, pid);
      await caller.write(data, new Uint8Array(bytes));
      return SUCCESS;
    },

    async capset({ header, data }, caller) {
      const { pid, bytes } = await readCapabilityHeader(caller, header);
      if (bytes === 0) invalid();
      if (pid !== 0 && pid !== caller.badge) forbidden();
      return (await caller.read(data, bytes)).some((byte) => byte !== 0) ? forbidden() : SUCCESS;
    },
  } satisfies Partial<LinuxHandlers>;
}
