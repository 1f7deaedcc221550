// Typical mistakes, each planted in a model solution, with the test that must catch it.

export interface Mistake {
  name: string;
  /** Text of the solution, and what takes its place. */
  change: [from: string, to: string];
  milestone: number;
  /** A part of the test's name. */
  test: string;
  /** What the student is told. */
  says: RegExp;
}

export const MISTAKES: Record<string, Mistake[]> = {
  timer: [{
    name: "the halves are joined by a shift",
    change: ["high * WORD + low", "(high << 32 | low) >>> 0"],
    milestone: 1,
    test: "more than 32 bits",
    says: /Expected: now\(\) to give a time from 500000\d{4} /,
  }, {
    name: "each half is read once",
    change: ["if (read(Register.countHigh) === high) ", ""],
    milestone: 1,
    test: "wraps between two reads",
    says: /Expected: now\(\) to give a time/,
  }, {
    name: "the interrupt is not acknowledged",
    change: ["irq.acknowledge();", ""],
    milestone: 2,
    test: "follow another",
    says: /no answer to sleep\(\{ nanoseconds: 0 \}\): interrupt 27 was never acknowledged/,
  }, {
    name: "the timer stays on",
    change: ["registers.write({ offset: Register.control, value: 0 });", ""],
    milestone: 2,
    test: "quiet",
    says: /the machine works on and on/,
  }, {
    name: "the timer is not set again for an earlier sleeper",
    change: ["place === 0", "sleepers.length === 1"],
    milestone: 3,
    test: "its own deadline",
    says: /Got: +one that was \d+ ns late/,
  }, {
    name: "a cancelled sleeper is dropped with no answer",
    change: ["fail(new Failure(Errno.EINTR));", ""],
    milestone: 3,
    test: "cancelled",
    says: /no answer to sleepUntil.*: every thread is waiting/,
  }],

  pager: [{
    name: "an address is rounded with a 32-bit mask",
    change: ["inside - inside % PAGE_SIZE", "(inside & -PAGE_SIZE) >>> 0"],
    milestone: 1,
    test: "top of the 48-bit space",
    says: /the same fault again/,
  }, {
    name: "write ignores the offset in the page",
    change: [" + address % PAGE_SIZE, from", ", from"],
    milestone: 1,
    test: "write puts bytes",
    says: /Expected: the word at 0x401010 of space 1 to be 11\nGot: +0/,
  }, {
    name: "a region includes its end",
    change: ["address < end)", "address <= end)"],
    milestone: 2,
    test: "heap starts empty",
    says: /to fail with EFAULT\nGot: +it succeeded/,
  }, {
    name: "every page is mapped with all rights",
    change: ["address), region.rights)", "address), 7)"],
    milestone: 2,
    test: "code cannot be written",
    says: /a fault to write at 0x400000 to fail with EFAULT/,
  }, {
    name: "a freed page stays mapped",
    change: ["continue;\n    unmap(page);", "continue;"],
    milestone: 3,
    test: "removed region",
    says: /to fail with EFAULT\nGot: +it succeeded/,
  }, {
    name: "a frame is not cleared",
    change: ["frames.write({ offset: page.frame * PAGE_SIZE, from: data });", ""],
    milestone: 3,
    test: "never sees",
    says: /of space 2 to be 0\nGot: +1000000/,
  }, {
    name: "page tables leak",
    change: ["for (const table of space.tables) removeCapability(table);", ""],
    milestone: 3,
    test: "in a row",
    says: /failed with ENOMEM/,
  }, {
    name: "a page stays mapped when its frame is taken",
    change: ["page.referenced = false;\n    unmap(page);", "page.referenced = false;"],
    milestone: 4,
    test: "more pages than there are frames",
    says: /Expected: the word at 0x1000000 of space 1/,
  }, {
    name: "the oldest page is taken, however busy it is",
    change: ["if (!page.referenced) return page;", "return unmap(page), page;"],
    milestone: 4,
    test: "constant use",
    says: /at most 16 reads of swap/,
  }, {
    name: "an exit leaves its slots taken",
    change: ["if (page.slot !== undefined) freeSlots.push(page.slot);", ""],
    milestone: 4,
    test: "swap is full",
    says: /fault\(\{ space: 2, .* failed with ENOMEM/,
  }],

  file: [{
    name: "all clients share one table",
    change: ["tables.get(badge)?.[fd]", "tables.get(1)?.[fd]"],
    milestone: 1,
    test: "descriptors of its own",
    says: /another client's to fail with EBADF/,
  }, {
    name: "a cancel is not passed on to the console",
    change: ["caller.onCancel(pending.cancel);", ""],
    milestone: 1,
    test: "cancelled",
    says: /no answer to read\(\{ fd: 0, into: 100 bytes \}\): every thread is waiting/,
  }, {
    name: "the position moves by what was asked for",
    change: ["position += data.length;\n      return data;", "position += length;\n return data;"],
    milestone: 2,
    test: "then its end",
    says: /after the file has grown to be " three"/,
  }, {
    name: "opening to write does not empty the file",
    change: [`if (node !== "console" && mode === "write") node.data = new Uint8Array();`, ""],
    milestone: 2,
    test: "empties",
    says: /Got: +"shortg text"/,
  }, {
    name: "a directory is removed with all that it holds",
    change: ["node.size > 0", "false"],
    milestone: 3,
    test: "bad path",
    says: /removing \/a to fail with ENOTEMPTY/,
  }, {
    name: "a reader that wakes does not look again",
    change: ["while (!isReady())", "if (!isReady())"],
    milestone: 4,
    test: "two waiting readers",
    says: /one of the reads to wait/,
  }, {
    name: "EPIPE is thrown as an Error, which is a crash",
    change: ["fail(Errno.EPIPE)", `throw new Error("EPIPE")`],
    milestone: 4,
    test: "no reader is left",
    says: /the machine stopped.*\nLog: .*Uncaught Error: EPIPE/,
  }, {
    name: "a shared descriptor is not counted",
    change: ["file.descriptors++", "file.descriptors = 1"],
    milestone: 4,
    test: "last writer",
    says: /while one writer is left, to wait/,
  }],

  // These are planted together, since each lies in another part of the kernel.
  kernel: [{
    name: "the capabilities are not told of their new slots",
    change: ["object.fill(second, one);", "object.fill(second, one); one.slot = first;"],
    milestone: 1,
    test: "swap exchanges",
    says: /slot/,
  }, {
    name: "a thread's own count is read from the caller",
    change: ["(_, { object }) => ({ count: object.", "(_, { caller }) => ({ count: caller."],
    milestone: 2,
    test: "more urgent",
    says: /to be 1\nGot: +0/,
  }, {
    name: "a table's descriptor is taken for a page's",
    change: ["level < LAST_LEVEL ? 0 : ", ""],
    milestone: 3,
    test: "lacks a table",
    says: /to be \[ false, false, false \]/,
  }],
};
