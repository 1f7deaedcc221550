// The system that a sandbox boots: the usual servers, with less that a program may ask of them.
//
// Every process in it belongs to a guest. So a call that would let one guest reach another is left
// out of the servers' protocols, and the kernel refuses it. The calls are listed, so that one that
// a server gains later is refused until it has been judged.

import { buildTrusted, translatorBytecode } from "../../host/build/mod.ts";
import type { OutsideDevice } from "../../host/devices/outside/device.ts";
import { type Protocol, protocol } from "../../libsos/abi/protocol.ts";
import { Pager, PagerFaults, PagerLinux, PagerSos } from "../../libsos/protocol/pager.ts";
import { Process, ProcessFaults, ProcessLinux } from "../../libsos/protocol/process.ts";
import { FileNamespaces, ProcessNamespaces } from "../../libsos/protocol/sandbox/namespaces.ts";
import { defaultSystem } from "../default.ts";
import type { Equipment, Platform, ServerDescription, SystemDescription } from "../description.ts";
import { consoleServer } from "../servers/console.ts";
import { fileServer } from "../servers/file.ts";
import { networkServer, withOutside } from "../servers/network.ts";
import { pagerServer } from "../servers/pager.ts";
import { processServer } from "../servers/process.ts";
import { timerServer } from "../servers/timer.ts";

export const GUEST_PROGRAM = "guest";
const GUEST_ENTRY = new URL("../../apps/guest/main.ts", import.meta.url);

function only({ name, methods }: Protocol, names: string): Protocol {
  const kept = names.trim().split(/\s+/).map((method) => [method, methods[method]!]);
  return protocol(name, Object.fromEntries(kept));
}

/** servers/process/namespaces/hiding.ts keeps these to the caller's own namespace. */
const PROCESS_CALLS = [
  only(Process, "spawn wait kill exit self list setBudget nice capability maps"),
  only(
    ProcessLinux,
    `clone execve execveat exit exit_group wait4 waitid set_tid_address
    futex set_robust_list get_robust_list
    kill tkill tgkill sigaltstack rt_sigsuspend rt_sigaction rt_sigprocmask rt_sigpending
    rt_sigtimedwait rt_sigqueueinfo rt_tgsigqueueinfo rt_sigreturn
    ppoll pselect6 epoll_pwait epoll_pwait2
    getitimer setitimer timer_create timer_gettime timer_getoverrun timer_settime timer_delete
    times getrusage getpid getppid gettid setpgid getpgid getsid setsid
    getuid geteuid getgid getegid setuid setgid setreuid setregid setresuid setresgid
    getresuid getresgid setfsuid setfsgid getgroups setgroups capget
    getrlimit setrlimit prlimit64 setpriority getpriority
    sched_getscheduler sched_getparam sched_setaffinity sched_getaffinity sched_yield
    sched_get_priority_max sched_get_priority_min getcpu membarrier
    uname sysinfo getrandom prctl personality`,
  ),
  ProcessFaults,
];

/** `shareVm` is the one that shares memory with any process that asks. */
const PAGER_CALLS = [
  only(Pager, "read write"),
  only(PagerSos, "mmap munmap brk growStack"),
  only(PagerLinux, "brk mmap munmap mremap mprotect msync mincore madvise"),
  PagerFaults,
];

/** `server`, which programs may now ask for `calls` alone. The host may also use `forHost`. */
function narrowed(
  server: ServerDescription,
  calls: Protocol[],
  forHost: Protocol[] = [],
): ServerDescription {
  const forServers = server.protocols.filter((served) =>
    !server.programProtocols?.includes(served)
  );
  return { ...server, protocols: [...calls, ...forServers, ...forHost], programProtocols: calls };
}

/** The guest program is SOS's own, but runs others' code. So it is built with the guards. */
async function withGuestProgram(platform: Platform): Promise<Equipment> {
  const [image] = await Promise.all([
    buildTrusted(GUEST_ENTRY, { program: true, guarded: true }),
    translatorBytecode(),
  ]);
  platform.images.set(GUEST_PROGRAM, { ...image, guest: true });
  platform.bootFiles[GUEST_PROGRAM] = new TextEncoder().encode(`#!sos-image ${GUEST_PROGRAM}\n`);
  return await processServer.equip!(platform);
}

/** The sandbox keeps `outside`, to grant each guest its own ports and destinations. */
export function sandboxSystem(outside: OutsideDevice): SystemDescription {
  const onDemand = [{ ...networkServer, equip: () => withOutside(outside) }];
  return {
    servers: [
      narrowed(pagerServer, PAGER_CALLS),
      { ...narrowed(processServer, PROCESS_CALLS, [ProcessNamespaces]), equip: withGuestProgram },
      { ...narrowed(fileServer, fileServer.programProtocols!, [FileNamespaces]), onDemand },
      timerServer,
      { ...consoleServer, programProtocols: [] },
    ],
    programs: defaultSystem.programs,
  };
}
