// What your file server is asked. Leave this file as it is. README.md lists the errors.

import { call, lease, oneOf, protocol, string, uint } from "libsos";

/** The most bytes that a pipe holds. */
export const PIPE_CAPACITY = 4096;

/** It starts at the root, with or without a first slash. */
const path = string(200);
/** A descriptor. Each client has a table of its own. */
const fd = uint;

export const LabFile = protocol("lab.file", {
  /** Gives the lowest free descriptor, from 0. "write" makes the file, or empties it. */
  open: call({ path, mode: oneOf(["read", "write"]) }, { fd }),
  close: call({ fd }, {}),
  /** Fills the start of `into`, and says how much. A count of 0 means the end. */
  read: call({ fd, into: lease("write") }, { count: uint }),
  /** Writes all of `from` to the console or a file. A pipe may take less. */
  write: call({ fd, from: lease("read") }, { count: uint }),

  makeDirectory: call({ path }, {}),
  /** The name of a directory's entry number `index`, from 0 and in any order. "" is past the last. */
  list: call({ path, index: uint }, { name: string(200) }),
  /** Removes a file, or an empty directory. */
  remove: call({ path }, {}),

  /** Makes a pipe, and gives a descriptor for each of its ends. */
  pipe: call({}, { reader: fd, writer: fd }),
  /** Gives the client whose badge is `client` a descriptor for the same open file, and says which. */
  share: call({ fd, client: uint }, { fd }),
});
