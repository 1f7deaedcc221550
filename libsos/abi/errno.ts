// The one vocabulary of errors, shared by the kernel, the devices and the servers. The numbers are
// those of Linux on arm64, so a failure reaches a C program without translation.

const ERRORS = {
  EPERM: [1, "operation not permitted"],
  ENOENT: [2, "no such file or directory"],
  ESRCH: [3, "no such process"],
  EINTR: [4, "interrupted system call"],
  EIO: [5, "input/output error"],
  ENXIO: [6, "no such device or address"],
  E2BIG: [7, "argument list too long"],
  ENOEXEC: [8, "exec format error"],
  EBADF: [9, "bad file descriptor"],
  ECHILD: [10, "no child processes"],
  EAGAIN: [11, "resource temporarily unavailable"],
  ENOMEM: [12, "cannot allocate memory"],
  EACCES: [13, "permission denied"],
  EFAULT: [14, "bad address"],
  ENOTBLK: [15, "block device required"],
  EBUSY: [16, "device or resource busy"],
  EEXIST: [17, "file exists"],
  EXDEV: [18, "invalid cross-device link"],
  ENODEV: [19, "no such device"],
  ENOTDIR: [20, "not a directory"],
  EISDIR: [21, "is a directory"],
  EINVAL: [22, "invalid argument"],
  ENFILE: [23, "too many open files in system"],
  EMFILE: [24, "too many open files"],
  ENOTTY: [25, "inappropriate ioctl for device"],
  ETXTBSY: [26, "text file busy"],
  EFBIG: [27, "file too large"],
  ENOSPC: [28, "no space left on device"],
  ESPIPE: [29, "illegal seek"],
  EROFS: [30, "read-only file system"],
  EMLINK: [31, "too many links"],
  EPIPE: [32, "broken pipe"],
  EDOM: [33, "numerical argument out of domain"],
  ERANGE: [34, "numerical result out of range"],
  EDEADLK: [35, "resource deadlock avoided"],
  ENAMETOOLONG: [36, "file name too long"],
  ENOLCK: [37, "no locks available"],
  ENOSYS: [38, "function not implemented"],
  ENOTEMPTY: [39, "directory not empty"],
  ELOOP: [40, "too many levels of symbolic links"],
  ENOMSG: [42, "no message of desired type"],
  EIDRM: [43, "identifier removed"],
  ENODATA: [61, "no data available"],
  ETIME: [62, "timer expired"],
  EPROTO: [71, "protocol error"],
  EBADMSG: [74, "bad message"],
  EOVERFLOW: [75, "value too large for defined data type"],
  ELIBBAD: [80, "accessing a corrupted shared library"],
  EILSEQ: [84, "invalid or incomplete multibyte or wide character"],
  ENOTSOCK: [88, "socket operation on non-socket"],
  EDESTADDRREQ: [89, "destination address required"],
  EMSGSIZE: [90, "message too long"],
  EPROTOTYPE: [91, "protocol wrong type for socket"],
  ENOPROTOOPT: [92, "protocol not available"],
  EPROTONOSUPPORT: [93, "protocol not supported"],
  ESOCKTNOSUPPORT: [94, "socket type not supported"],
  EOPNOTSUPP: [95, "operation not supported"],
  EAFNOSUPPORT: [97, "address family not supported by protocol"],
  EADDRINUSE: [98, "address already in use"],
  EADDRNOTAVAIL: [99, "cannot assign requested address"],
  ENETDOWN: [100, "network is down"],
  ENETUNREACH: [101, "network is unreachable"],
  ECONNABORTED: [103, "software caused connection abort"],
  ECONNRESET: [104, "connection reset by peer"],
  ENOBUFS: [105, "no buffer space available"],
  EISCONN: [106, "transport endpoint is already connected"],
  ENOTCONN: [107, "transport endpoint is not connected"],
  ETIMEDOUT: [110, "connection timed out"],
  ECONNREFUSED: [111, "connection refused"],
  EHOSTUNREACH: [113, "no route to host"],
  EALREADY: [114, "operation already in progress"],
  EINPROGRESS: [115, "operation now in progress"],
  ESTALE: [116, "stale file handle"],
  EREMOTEIO: [121, "remote I/O error"],
  EDQUOT: [122, "disk quota exceeded"],
  ECANCELED: [125, "operation canceled"],
  EOWNERDEAD: [130, "owner died"],
} as const;

export type ErrnoName = keyof typeof ERRORS;

export const Errno = Object.fromEntries(
  Object.entries(ERRORS).map(([name, [code]]) => [name, code]),
) as { readonly [Name in ErrnoName]: (typeof ERRORS)[Name][0] };

const NAMES = new Map(Object.entries(Errno).map(([name, code]) => [code as number, name]));

/** `"ENOENT"` for 2. */
export function errnoName(code: number): string {
  return NAMES.get(code) ?? `error ${code}`;
}

/** `"no such file or directory"` for 2. */
export function errnoText(code: number): string {
  return ERRORS[NAMES.get(code) as ErrnoName]?.[1] ?? `error ${code}`;
}

/**
 * A call that did not succeed. A handler throws one to answer with it, and a stub throws the one
 * that it was answered with. It is an `Error` without a stack: failures are ordinary answers (a
 * path search is mostly `ENOENT`), and taking a stack costs more than the whole call.
 */
export class Failure {
  /** A program sets this, so that one that it does not catch says where it came from. */
  static withStacks = false;

  constructor(readonly code: number, readonly detail: string = "") {
    if (Failure.withStacks) Error.captureStackTrace(this, Failure);
  }

  get name(): string {
    return errnoName(this.code);
  }

  get message(): string {
    return this.detail || errnoText(this.code);
  }
}
Object.setPrototypeOf(Failure.prototype, Error.prototype);
