// The Linux system calls that the process manager serves. A request's fields are x0 to x5.

import { call, cint, cuint, i64, long, pointer, protocol, u64, word } from "../abi/protocol.ts";

const result = { result: long };

export const ProcessLinux = protocol("process.linux", {
  // Creating and ending.

  /** fork, vfork and threads. Namespaces are refused. */
  clone: call(
    { flags: word, stack: word, parentTid: pointer, tls: u64, childTid: pointer },
    result,
    { trap: 220 },
  ),
  /** As `clone`, from a `struct clone_args`. The caller cannot choose an id or a cgroup. */
  clone3: call({ request: pointer, size: word }, result, { trap: 435 }),
  /** A descriptor that stands for a process, and becomes readable when it ends. */
  pidfd_open: call({ pid: cint, flags: cuint }, result, { trap: 434 }),
  /** Runs an ELF file, a `#!` script or a TypeScript module. */
  execve: call({ path: pointer, argv: pointer, envp: pointer }, result, { trap: 221 }),
  /** As `execve`, from a folder or a descriptor. */
  execveat: call(
    { folder: cint, path: pointer, argv: pointer, envp: pointer, flags: cint },
    result,
    { trap: 281 },
  ),
  /** Ends the thread. The pointer lends its memory, for robust futexes and `set_tid_address`. */
  exit: call({ status: cint, unused: pointer }, result, { trap: 93 }),
  /** Ends the process. */
  exit_group: call({ status: cint, unused: pointer }, result, { trap: 94 }),
  /** Waits for a child to end, stop or continue. */
  wait4: call({ pid: cint, status: pointer, options: cuint, usage: pointer }, result, {
    trap: 260,
  }),
  /** As `wait4`, with `WNOWAIT` and pidfds. */
  waitid: call({ type: cint, id: cint, info: pointer, options: cuint, usage: pointer }, result, {
    trap: 95,
  }),
  /** The word that is cleared and woken when the thread ends. */
  set_tid_address: call({ address: word }, result, { trap: 96 }),

  // Futexes.

  /** Wait, wake, requeue, wake-op, bitsets and priority-inheritance locks, private or shared. */
  futex: call(
    { address: pointer, operation: cint, value: cuint, timeout: word, second: word, third: cuint },
    result,
    { trap: 98 },
  ),
  /** The futexes to release when the thread ends. */
  set_robust_list: call({ head: word, length: word }, result, { trap: 99 }),
  /** What `set_robust_list` set. */
  get_robust_list: call({ tid: cint, head: pointer, length: pointer }, result, { trap: 100 }),

  // Signals.

  /** Signals a process, a group or all. */
  kill: call({ pid: cint, signal: cint }, result, { trap: 129 }),
  /** Signals the process that a pidfd stands for. */
  pidfd_send_signal: call({ descriptor: cint, signal: cint, info: pointer, flags: cuint }, result, {
    trap: 424,
  }),
  /** Signals a thread. */
  tkill: call({ tid: cint, signal: cint }, result, { trap: 130 }),
  /** Signals a thread of a process. */
  tgkill: call({ pid: cint, tid: cint, signal: cint }, result, { trap: 131 }),
  /** The alternate signal stack. */
  sigaltstack: call({ stack: pointer, old: pointer }, result, { trap: 132 }),
  /** Waits for a signal under another mask. */
  rt_sigsuspend: call({ mask: pointer, size: word }, result, { trap: 133 }),
  /** A TypeScript program may only ignore a signal or restore its default. */
  rt_sigaction: call({ signal: cint, action: pointer, old: pointer, size: word }, result, {
    trap: 134,
  }),
  /** The thread's mask. */
  rt_sigprocmask: call({ how: cint, mask: pointer, old: pointer, size: word }, result, {
    trap: 135,
  }),
  /** The signals that wait, blocked. */
  rt_sigpending: call({ mask: pointer, size: word }, result, { trap: 136 }),
  /** Takes a signal without a handler. */
  rt_sigtimedwait: call({ mask: pointer, info: pointer, timeout: pointer, size: word }, result, {
    trap: 137,
  }),
  /** Signals a process, with a value. */
  rt_sigqueueinfo: call({ pid: cint, signal: cint, info: pointer }, result, { trap: 138 }),
  /** Signals a thread, with a value. */
  rt_tgsigqueueinfo: call({ pid: cint, tid: cint, signal: cint, info: pointer }, result, {
    trap: 240,
  }),
  /** Returns from a handler. */
  rt_sigreturn: call({ unused: pointer }, { result: i64 }, { trap: 139 }),
  /** Sets the mask, and passes the call to the file server. */
  ppoll: call(
    { descriptors: pointer, count: word, timeout: pointer, mask: pointer, size: word },
    result,
    { trap: 73 },
  ),
  /** Sets the mask, and passes the call to the file server. */
  pselect6: call(
    {
      count: cint,
      read: pointer,
      write: pointer,
      except: pointer,
      timeout: pointer,
      mask: pointer,
    },
    result,
    { trap: 72 },
  ),
  /** Sets the mask, and passes the call to the file server. */
  epoll_pwait: call(
    { descriptor: cint, events: pointer, count: cint, timeout: cint, mask: pointer, size: word },
    result,
    { trap: 22 },
  ),
  /** As `epoll_pwait`. */
  epoll_pwait2: call(
    { descriptor: cint, events: pointer, count: cint, timeout: pointer, mask: pointer, size: word },
    result,
    { trap: 441 },
  ),

  // Timers and CPU time.

  /** An interval timer. */
  getitimer: call({ which: cint, value: pointer }, result, { trap: 102 }),
  /** Real, virtual and profiling interval timers. */
  setitimer: call({ which: cint, value: pointer, old: pointer }, result, { trap: 103 }),
  /** A POSIX timer. */
  timer_create: call({ clock: cint, event: pointer, id: pointer }, result, { trap: 107 }),
  /** The time that is left. */
  timer_gettime: call({ id: cint, value: pointer }, result, { trap: 108 }),
  /** The expiries that its last signal stood for. */
  timer_getoverrun: call({ id: cint }, result, { trap: 109 }),
  /** Arms or disarms it. */
  timer_settime: call({ id: cint, flags: cint, value: pointer, old: pointer }, result, {
    trap: 110,
  }),
  /** Deletes it. */
  timer_delete: call({ id: cint }, result, { trap: 111 }),
  /** CPU time in ticks. All of it counts as user time. */
  times: call({ times: pointer }, result, { trap: 153 }),
  /** CPU time and memory. */
  getrusage: call({ who: cint, usage: pointer }, result, { trap: 165 }),

  // Identity.

  /** The process id. */
  getpid: call({}, result, { trap: 172 }),
  /** The parent's id. */
  getppid: call({}, result, { trap: 173 }),
  /** The thread id. */
  gettid: call({}, result, { trap: 178 }),
  /** Moves a process to a group. */
  setpgid: call({ pid: cint, group: cint }, result, { trap: 154 }),
  /** A process's group. */
  getpgid: call({ pid: cint }, result, { trap: 155 }),
  /** A process's session. */
  getsid: call({ pid: cint }, result, { trap: 156 }),
  /** Starts a session, without a terminal. */
  setsid: call({}, result, { trap: 157 }),
  /** The real user. Ids start as 0, and are inherited. */
  getuid: call({}, result, { trap: 174 }),
  /** The effective user. */
  geteuid: call({}, result, { trap: 175 }),
  /** The real group. */
  getgid: call({}, result, { trap: 176 }),
  /** The effective group. */
  getegid: call({}, result, { trap: 177 }),
  /** Sets the user. */
  setuid: call({ id: cuint }, result, { trap: 146 }),
  /** Sets the group. */
  setgid: call({ id: cuint }, result, { trap: 144 }),
  /** Sets two users. */
  setreuid: call({ real: cuint, effective: cuint }, result, { trap: 145 }),
  /** Sets two groups. */
  setregid: call({ real: cuint, effective: cuint }, result, { trap: 143 }),
  /** Sets three users. */
  setresuid: call({ real: cuint, effective: cuint, saved: cuint }, result, { trap: 147 }),
  /** Sets three groups. */
  setresgid: call({ real: cuint, effective: cuint, saved: cuint }, result, { trap: 149 }),
  /** The three users. */
  getresuid: call({ real: pointer, effective: pointer, saved: pointer }, result, { trap: 148 }),
  /** The three groups. */
  getresgid: call({ real: pointer, effective: pointer, saved: pointer }, result, { trap: 150 }),
  /** Sets the user that opens files, and gives the former one. */
  setfsuid: call({ id: cuint }, result, { trap: 151 }),
  /** The same for the group. */
  setfsgid: call({ id: cuint }, result, { trap: 152 }),
  /** The supplementary groups. */
  getgroups: call({ count: cint, list: pointer }, result, { trap: 158 }),
  /** Sets them. */
  setgroups: call({ count: cint, list: pointer }, result, { trap: 159 }),
  /** No process has a Linux capability. */
  capget: call({ header: pointer, data: pointer }, result, { trap: 90 }),
  /** So only empty sets can be set. */
  capset: call({ header: pointer, data: pointer }, result, { trap: 91 }),

  // Limits and scheduling.

  /** A resource limit. */
  getrlimit: call({ resource: cuint, limit: pointer }, result, { trap: 163 }),
  /** Sets one. */
  setrlimit: call({ resource: cuint, limit: pointer }, result, { trap: 164 }),
  /** Both, for any process. */
  prlimit64: call({ pid: cint, resource: cuint, limit: pointer, old: pointer }, result, {
    trap: 261,
  }),
  /** Sets the nice value. */
  setpriority: call({ which: cint, who: cint, nice: cint }, result, { trap: 140 }),
  /** 20 less the nice value. */
  getpriority: call({ which: cint, who: cint }, result, { trap: 141 }),
  /** Sets the I/O priority, which is kept and inherited and orders nothing. */
  ioprio_set: call({ which: cint, who: cint, priority: cint }, result, { trap: 30 }),
  /** The I/O priority. */
  ioprio_get: call({ which: cint, who: cint }, result, { trap: 31 }),
  /** Only priority 0. */
  sched_setparam: call({ tid: cint, parameters: pointer }, result, { trap: 118 }),
  /** The real-time policies are refused: use a budget. */
  sched_setscheduler: call({ tid: cint, policy: cint, parameters: pointer }, result, { trap: 119 }),
  /** Sets the policy and the nice value together. */
  sched_setattr: call({ tid: cint, attributes: pointer, flags: cuint }, result, { trap: 274 }),
  /** Reads them. */
  sched_getattr: call({ tid: cint, attributes: pointer, size: cuint, flags: cuint }, result, {
    trap: 275,
  }),
  /** The policy. */
  sched_getscheduler: call({ tid: cint }, result, { trap: 120 }),
  /** Priority 0. */
  sched_getparam: call({ tid: cint, parameters: pointer }, result, { trap: 121 }),
  /** The cores that a thread may use. */
  sched_setaffinity: call({ tid: cint, size: cuint, mask: pointer }, result, { trap: 122 }),
  /** Reads them. */
  sched_getaffinity: call({ tid: cint, size: cuint, mask: pointer }, result, { trap: 123 }),
  /** Lets the others of this priority run. */
  sched_yield: call({}, result, { trap: 124 }),
  /** As on Linux. */
  sched_get_priority_max: call({ policy: cint }, result, { trap: 125 }),
  /** As on Linux. */
  sched_get_priority_min: call({ policy: cint }, result, { trap: 126 }),
  /** The time slice. */
  sched_rr_get_interval: call({ tid: cint, interval: pointer }, result, { trap: 127 }),
  /** The thread's core. */
  getcpu: call({ core: pointer, node: pointer }, result, { trap: 168 }),
  /** Memory is sequentially consistent, so every barrier holds already. */
  membarrier: call({ command: cint, flags: cuint }, result, { trap: 283 }),

  // The system.

  /** Linux on aarch64. */
  uname: call({ names: pointer }, result, { trap: 160 }),
  /** Sets the name that `uname` gives. */
  sethostname: call({ name: pointer, length: cint }, result, { trap: 161 }),
  /** Sets the domain that `uname` gives. */
  setdomainname: call({ name: pointer, length: cint }, result, { trap: 162 }),
  /** Uptime, memory, swap and the number of processes. */
  sysinfo: call({ info: pointer }, result, { trap: 179 }),
  /** Random bytes. */
  getrandom: call({ buffer: pointer, length: word, flags: cuint }, result, { trap: 278 }),
  /** Names, the parent-death signal, subreapers and a few flags. */
  prctl: call({ option: cint, argument: pointer }, result, { trap: 167 }),
  /** Addresses are never randomised. A flag that would change anything else is refused. */
  personality: call({ persona: cuint }, result, { trap: 92 }),
});
