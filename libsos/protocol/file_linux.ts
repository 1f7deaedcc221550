// The Linux system calls that the file server answers, by their arm64 numbers. Each behaves as its
// manual page says; the constants and structures are in libsos/linux/file.ts.

import {
  call,
  cint,
  cuint,
  long,
  type Method,
  pointer,
  protocol,
  type Shape,
  word,
} from "../abi/protocol.ts";

function trap<Request extends Shape>(
  number: number,
  request: Request,
): Method<Request, { result: typeof long }> {
  return call(request, { result: long }, { trap: number });
}

const fd = cint;
const path = pointer;
const flags = cint;
const mode = cuint;
const at = { dirfd: cint, path };
const oldAndNew = { olddirfd: cint, oldpath: path, newdirfd: cint, newpath: path };
const buffer = { buffer: pointer, count: word };
const vector = { fd, iov: pointer, iovcnt: word };
const vectorAt = { ...vector, offset: long };
const attribute = { name: pointer, value: pointer, size: word };
const between = { fdIn: fd, offsetIn: pointer, fdOut: fd, offsetOut: pointer, count: word, flags };
const events = { epfd: fd, events: pointer, maxevents: cint };
const mask = { sigmask: pointer, sigsetsize: word };
const givenAddress = { address: pointer, addressLength: cint };
const takenAddress = { address: pointer, addressLength: pointer };
const option = { fd, level: cint, name: cint, value: pointer };

export const FileLinux = protocol("file.linux", {
  /** Opens or creates a file. */
  openat: trap(56, { ...at, flags, mode }),
  /** As `openat`, with limits on where the path may lead. */
  openat2: trap(437, { ...at, how: pointer, size: word }),
  /** Closes a descriptor. */
  close: trap(57, { fd }),
  /** Closes a range of descriptors, or marks them close-on-exec. */
  close_range: trap(436, { first: cuint, last: cuint, flags }),
  /** Copies a descriptor to the lowest free number. */
  dup: trap(23, { fd }),
  /** Copies a descriptor to a given number. */
  dup3: trap(24, { oldfd: fd, newfd: fd, flags }),
  /** Descriptor flags, status flags, record locks, pipe sizes and seals. */
  fcntl: trap(25, { fd, command: cint, argument: pointer }),
  /** Terminal requests, FIONREAD, FIONBIO, FIOCLEX and FIONCLEX. */
  ioctl: trap(29, { fd, request: cuint, argument: pointer }),
  /** Locks a whole file. */
  flock: trap(32, { fd, operation: cint }),

  /** Reads at the file's offset. */
  read: trap(63, { fd, ...buffer }),
  /** Writes at the file's offset. */
  write: trap(64, { fd, ...buffer }),
  /** Reads into several buffers. */
  readv: trap(65, vector),
  /** Writes from several buffers. */
  writev: trap(66, vector),
  /** Reads at a given offset. */
  pread64: trap(67, { fd, ...buffer, offset: long }),
  /** Writes at a given offset. */
  pwrite64: trap(68, { fd, ...buffer, offset: long }),
  /** `readv` at a given offset. */
  preadv: trap(69, vectorAt),
  /** `writev` at a given offset. */
  pwritev: trap(70, vectorAt),
  /** `preadv` with flags. */
  preadv2: trap(286, { ...vectorAt, offsetHigh: long, flags }),
  /** `pwritev` with flags. */
  pwritev2: trap(287, { ...vectorAt, offsetHigh: long, flags }),
  /** Moves the file's offset. */
  lseek: trap(62, { fd, offset: long, whence: cint }),
  /** Copies from a file to any descriptor. */
  sendfile: trap(71, { fdOut: fd, fdIn: fd, offset: pointer, count: word }),
  /** Copies to or from a pipe. */
  splice: trap(76, between),
  /** Copies between regular files. */
  copy_file_range: trap(285, between),
  /** Sets the size of the file at a path. */
  truncate: trap(45, { path, length: long }),
  /** Sets the size of an open file. */
  ftruncate: trap(46, { fd, length: long }),
  /** Extends a file. */
  fallocate: trap(47, { fd, mode: cint, offset: long, length: long }),
  /** Checks the advice, which changes nothing. */
  fadvise64: trap(223, { fd, offset: long, length: long, advice: cint }),
  /** Checks the advice, which changes nothing. */
  readahead: trap(213, { fd, offset: long, count: word }),
  /** Makes a file durable. */
  fsync: trap(82, { fd }),
  /** As `fsync`. */
  fdatasync: trap(83, { fd }),
  /** As `fsync`. */
  sync_file_range: trap(84, { fd, offset: long, count: long, flags }),
  /** Makes all files durable. */
  sync: trap(81, {}),
  /** As `sync`. */
  syncfs: trap(267, { fd }),

  /** The attributes of the file at a path. */
  newfstatat: trap(79, { ...at, stat: pointer, flags }),
  /** The attributes of an open file. */
  fstat: trap(80, { fd, stat: pointer }),
  /** The attributes of a file, in the extended structure. */
  statx: trap(291, { ...at, flags, mask: cuint, statx: pointer }),
  /** The size and use of the file system that holds a path. */
  statfs: trap(43, { path, statfs: pointer }),
  /** The size and use of the file system that holds an open file. */
  fstatfs: trap(44, { fd, statfs: pointer }),
  /** Checks permissions. */
  faccessat: trap(48, { ...at, mode }),
  /** `faccessat` with flags. */
  faccessat2: trap(439, { ...at, mode, flags }),
  /** Sets the mode of an open file. */
  fchmod: trap(52, { fd, mode }),
  /** Sets the mode of the file at a path. */
  fchmodat: trap(53, { ...at, mode }),
  /** `fchmodat` with flags. */
  fchmodat2: trap(452, { ...at, mode, flags }),
  /** Sets the owner of the file at a path. */
  fchownat: trap(54, { ...at, uid: cint, gid: cint, flags }),
  /** Sets the owner of an open file. */
  fchown: trap(55, { fd, uid: cint, gid: cint }),
  /** Sets a file's times. */
  utimensat: trap(88, { ...at, times: pointer, flags }),
  /** Sets the mask for the modes of new files. */
  umask: trap(166, { mask: mode }),

  /** The working directory's path. */
  getcwd: trap(17, { buffer: pointer, size: word }),
  /** Changes the working directory. */
  chdir: trap(49, { path }),
  /** Changes the working directory to an open one. */
  fchdir: trap(50, { fd }),
  /** Reads a directory. */
  getdents64: trap(61, { fd, buffer: pointer, count: cuint }),
  /** Makes a directory. */
  mkdirat: trap(34, { ...at, mode }),
  /** Makes a FIFO, a socket's name or an empty file. */
  mknodat: trap(33, { ...at, mode, device: cuint }),
  /** Removes a name, or an empty directory. */
  unlinkat: trap(35, { ...at, flags }),
  /** Makes a symbolic link. */
  symlinkat: trap(36, { target: path, ...at }),
  /** Reads a symbolic link. */
  readlinkat: trap(78, { ...at, buffer: pointer, size: cint }),
  /** Makes a hard link. */
  linkat: trap(37, { ...oldAndNew, flags }),
  /** Moves a name. */
  renameat: trap(38, oldAndNew),
  /** `renameat` with RENAME_NOREPLACE. */
  renameat2: trap(276, { ...oldAndNew, flags }),

  /** Fails with EOPNOTSUPP: no file has extended attributes. */
  setxattr: trap(5, { path, ...attribute, flags }),
  /** As `setxattr`. */
  lsetxattr: trap(6, { path, ...attribute, flags }),
  /** As `setxattr`. */
  fsetxattr: trap(7, { fd, ...attribute, flags }),
  /** As `setxattr`. */
  getxattr: trap(8, { path, ...attribute }),
  /** As `setxattr`. */
  lgetxattr: trap(9, { path, ...attribute }),
  /** As `setxattr`. */
  fgetxattr: trap(10, { fd, ...attribute }),
  /** Gives an empty list. */
  listxattr: trap(11, { path, list: pointer, size: word }),
  /** As `listxattr`. */
  llistxattr: trap(12, { path, list: pointer, size: word }),
  /** As `listxattr`. */
  flistxattr: trap(13, { fd, list: pointer, size: word }),
  /** As `setxattr`. */
  removexattr: trap(14, { path, name: pointer }),
  /** As `setxattr`. */
  lremovexattr: trap(15, { path, name: pointer }),
  /** As `setxattr`. */
  fremovexattr: trap(16, { fd, name: pointer }),

  /** Makes a pipe. */
  pipe2: trap(59, { fds: pointer, flags }),
  /** Makes an event counter. */
  eventfd2: trap(19, { initial: cuint, flags }),
  /** Makes a file that signals are read from, or changes which. */
  signalfd4: trap(74, { fd, ...mask, flags }),
  /** Makes a queue for the events of files. */
  inotify_init1: trap(26, { flags }),
  /** Watches a file or a directory, or changes which events are wanted. */
  inotify_add_watch: trap(27, { fd, path, mask: cint }),
  /** Stops watching. */
  inotify_rm_watch: trap(28, { fd, watch: cint }),
  /** Makes a memory file that has no name. */
  memfd_create: trap(279, { name: pointer, flags }),
  /** Makes a timer that is read as a file. */
  timerfd_create: trap(85, { clock: cint, flags }),
  /** Arms or disarms a timer. */
  timerfd_settime: trap(86, { fd, flags, value: pointer, oldValue: pointer }),
  /** The time left on a timer. */
  timerfd_gettime: trap(87, { fd, value: pointer }),

  /** Waits for descriptors in a list. The process manager has already applied the mask. */
  ppoll: trap(73, { fds: pointer, count: cuint, timeout: pointer, ...mask }),
  /** Waits for descriptors in sets. */
  pselect6: trap(72, {
    count: cint,
    readfds: pointer,
    writefds: pointer,
    exceptfds: pointer,
    timeout: pointer,
    sigmask: pointer,
  }),
  /** Makes an epoll instance. */
  epoll_create1: trap(20, { flags }),
  /** Changes what an epoll instance watches. */
  epoll_ctl: trap(21, { epfd: fd, operation: cint, fd, event: pointer }),
  /** Waits on an epoll instance, for milliseconds. */
  epoll_pwait: trap(22, { ...events, timeout: cint, ...mask }),
  /** Waits on an epoll instance, for a `timespec`. */
  epoll_pwait2: trap(441, { ...events, timeout: pointer, ...mask }),

  /** Makes a local, an IPv4 or an IPv6 socket. */
  socket: trap(198, { family: cint, type: cint, protocol: cint }),
  /** Makes two connected local sockets. */
  socketpair: trap(199, { family: cint, type: cint, protocol: cint, fds: pointer }),
  /** Gives a socket a path, an abstract name, or an address. */
  bind: trap(200, { fd, ...givenAddress }),
  /** Lets a socket take connections. */
  listen: trap(201, { fd, backlog: cint }),
  /** Takes a connection. */
  accept: trap(202, { fd, ...takenAddress }),
  /** `accept` with flags. */
  accept4: trap(242, { fd, ...takenAddress, flags }),
  /** Connects to a named socket. */
  connect: trap(203, { fd, ...givenAddress }),
  /** A socket's name. */
  getsockname: trap(204, { fd, ...takenAddress }),
  /** The name of a socket's peer. */
  getpeername: trap(205, { fd, ...takenAddress }),
  /** Sends bytes. */
  sendto: trap(206, { fd, ...buffer, flags, ...givenAddress }),
  /** Receives bytes. */
  recvfrom: trap(207, { fd, ...buffer, flags, ...takenAddress }),
  /** Sends bytes and descriptors. */
  sendmsg: trap(211, { fd, message: pointer, flags }),
  /** Sends several datagrams. */
  sendmmsg: trap(269, { fd, messages: pointer, count: cuint, flags }),
  /** Receives bytes and descriptors. */
  recvmsg: trap(212, { fd, message: pointer, flags }),
  /** Sets a socket's option. */
  setsockopt: trap(208, { ...option, length: cint }),
  /** Reads a socket's option. */
  getsockopt: trap(209, { ...option, length: pointer }),
  /** Ends one or both directions of a connection. */
  shutdown: trap(210, { fd, how: cint }),
});
