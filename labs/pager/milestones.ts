// The tests of the pager lab. `sos test` runs them, each on a new machine.
//
// A `Program` here is an address space that the test touches through the machine's MMU. If the MMU
// stops a `load`, `store` or `touch`, your pager gets a `fault`, and the access is made again.

import { Errno, PAGE_SIZE, PageRights } from "libsos";
import { expect, expectEqual, expectFailure, type Lab } from "sos/labs/harness/lab.ts";
import { type Program, startBench } from "sos/labs/pager/support/bench.ts";
import { FRAMES, SWAP_SLOTS } from "./protocol.ts";
import system from "./system.ts";

const CODE = 0x40_0000;
const HEAP = 0x100_0000;
const STACK_TOP = 0xffff_ff00_0000;
const STACK_PAGES = 5120;
const STACK_BOTTOM = STACK_TOP - STACK_PAGES * PAGE_SIZE;
const READ_WRITE = PageRights.read | PageRights.write;
const READ_EXECUTE = PageRights.read | PageRights.execute;

const hex = (address: number): string => `0x${address.toString(16)}`;
const heapPage = (page: number): number => HEAP + page * PAGE_SIZE;

async function checkWord(program: Program, address: number, value: number): Promise<void> {
  const what = `the word at ${hex(address)} of space ${program.space}`;
  expectEqual(what, await program.load(address), value);
}

/** The word at each end of a page of the heap, with a value that no other word has. */
function* marks(program: Program, pages: number): Generator<[address: number, value: number]> {
  for (let page = 0; page < pages; page++) {
    yield [heapPage(page), program.space * 1e6 + page];
    yield [heapPage(page + 1) - 4, program.space * 1e6 + 1e5 + page];
  }
}

/** Checks that the heap's first pages are new, and marks them. */
async function fill(program: Program, pages: number): Promise<void> {
  for (const [address, value] of marks(program, pages)) {
    await checkWord(program, address, 0);
    await program.store(address, value);
  }
}

async function checkFilled(program: Program, pages: number): Promise<void> {
  for (const [address, value] of marks(program, pages)) await checkWord(program, address, value);
}

function checkRefused(program: Program, address: number, access: "read" | "write" | "execute") {
  const what = `a fault to ${access} at ${hex(address)}`;
  return expectFailure(what, program.touch(address, access), Errno.EFAULT);
}

export default {
  name: "pager",
  milestones: [{
    title: "hello runs",
    tests: [{
      name: "a fault maps a page of zeros, which keeps what is stored",
      read: "README.md#mapping-a-page",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(HEAP, 3, READ_WRITE);
        await checkWord(program, HEAP + 0x1234, 0);
        await fill(program, 3);
        await checkFilled(program, 3);
      },
    }, {
      name: "write puts bytes where the program then finds them",
      read: "README.md#1-hello-runs",
      async run(trial) {
        const { pager, start } = await startBench(trial, system);
        const program = await start();
        await program.addRegion(CODE, 2, READ_EXECUTE);
        const words = [[CODE + 0x1010, 11], [CODE, 22], [CODE + 0x1ffc, 33]] as const;
        for (const [address, value] of words) {
          await pager.write({ space: program.space, address, from: Uint8Array.of(value, 0, 0, 0) });
        }
        await program.touch(CODE, "execute");
        for (const [address, value] of words) await checkWord(program, address, value);
      },
    }, {
      name: "two spaces have different pages at the same address",
      read: "README.md#1-hello-runs",
      async run(trial) {
        const { start } = await startBench(trial, system);
        const programs = [await start(), await start()];
        for (const program of programs) await program.addRegion(HEAP, 2, READ_WRITE);
        for (const program of programs) await fill(program, 2);
        for (const program of programs) await checkFilled(program, 2);
      },
    }, {
      name: "a page can lie at the top of the 48-bit space",
      read: "README.md#1-hello-runs",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(STACK_BOTTOM, STACK_PAGES, READ_WRITE);
        await program.store(STACK_TOP - 4, 7);
        await checkWord(program, STACK_TOP - 4, 7);
      },
    }, {
      name: "the shell runs hello",
      read: "README.md#1-hello-runs",
      async run(trial) {
        expectEqual("the output", await trial.shell(system, "hello"), "Hello from C on SOS\n");
      },
    }],
  }, {
    title: "The heap and the stack",
    tests: [{
      name: "the heap starts empty, and grows",
      read: "README.md#2-the-heap-and-the-stack",
      async run(trial) {
        const { pager, start } = await startBench(trial, system);
        const program = await start();
        await program.addRegion(HEAP, 0, READ_WRITE);
        await checkRefused(program, HEAP, "read");
        await pager.resizeRegion({ space: program.space, start: HEAP, end: heapPage(4) });
        await fill(program, 4);
        await checkRefused(program, heapPage(4), "write");
        await pager.resizeRegion({ space: program.space, start: HEAP, end: heapPage(1e6) });
        await checkWord(program, heapPage(1e6 - 1), 0);
        await checkFilled(program, 4);
      },
    }, {
      name: "the stack takes only the pages that are touched, and has an end",
      read: "README.md#2-the-heap-and-the-stack",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(STACK_BOTTOM, STACK_PAGES, READ_WRITE);
        const addresses = Array.from({ length: 20 }, (_, index) => STACK_BOTTOM + index * 2 ** 20);
        for (const [index, address] of addresses.entries()) await program.store(address, index);
        for (const [index, address] of addresses.entries()) {
          await checkWord(program, address, index);
        }
        await checkRefused(program, STACK_BOTTOM - 4, "write");
        await checkRefused(program, 0, "read");
      },
    }, {
      name: "code cannot be written, and data cannot be run",
      read: "README.md#2-the-heap-and-the-stack",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(CODE, 1, READ_EXECUTE);
        await program.addRegion(HEAP, 1, READ_WRITE);
        // Both before the page is mapped, and afterwards.
        for (let round = 0; round < 2; round++) {
          await checkRefused(program, CODE, "write");
          await checkRefused(program, HEAP, "execute");
          await program.touch(CODE, "execute");
          await program.touch(HEAP, "write");
        }
      },
    }, {
      name: "the shell runs grow, and segfault is killed",
      read: "README.md#2-the-heap-and-the-stack",
      async run(trial) {
        const output = await trial.shell(system, "grow 64K\nsegfault\necho $?");
        const wanted = /^grow: 65536 bytes of heap and of stack verified\n.*^139\n$/ms;
        expect(wanted.test(output), "grow's verdict, and then status 139", output);
      },
    }],
  }, {
    title: "Freeing",
    tests: [{
      name: "the pages of a removed region are gone, and their frames are used again",
      read: "README.md#3-freeing",
      async run(trial) {
        const { pager, start } = await startBench(trial, system);
        const program = await start();
        for (let round = 0; round < 3; round++) {
          await program.addRegion(HEAP, 40, READ_WRITE);
          await fill(program, 40);
          await pager.removeRegion({ space: program.space, start: HEAP });
          await checkRefused(program, HEAP, "read");
          await checkRefused(program, heapPage(39), "read");
        }
      },
    }, {
      name: "a heap that shrinks loses only its end, which comes back as zeros",
      read: "README.md#3-freeing",
      async run(trial) {
        const { pager, start } = await startBench(trial, system);
        const program = await start();
        await program.addRegion(HEAP, 4, READ_WRITE);
        await fill(program, 4);
        await pager.resizeRegion({ space: program.space, start: HEAP, end: heapPage(2) });
        await checkRefused(program, heapPage(2), "read");
        await pager.resizeRegion({ space: program.space, start: HEAP, end: heapPage(4) });
        await checkWord(program, heapPage(2), 0);
        await checkFilled(program, 2);
      },
    }, {
      name: "a program never sees what an earlier one left in its frames",
      read: "README.md#3-freeing",
      async run(trial) {
        const { start } = await startBench(trial, system);
        for (let round = 0; round < 3; round++) {
          const program = await start();
          await program.addRegion(HEAP, 40, READ_WRITE);
          await fill(program, 40);
          await program.exit();
        }
        expectEqual("the number of writes to swap", trial.invocations("swap.write"), 0);
      },
    }, {
      name: "250 programs in a row leave no page table or address space behind",
      read: "README.md#3-freeing",
      async run(trial) {
        const { start } = await startBench(trial, system);
        for (let round = 0; round < 250; round++) {
          const program = await start();
          await program.addRegion(HEAP, 1, READ_WRITE);
          await program.store(HEAP, 1);
          await program.exit();
        }
      },
    }],
  }, {
    title: "Second chance and swap",
    tests: [{
      name: "two programs keep more pages than there are frames",
      read: "README.md#4-second-chance-and-swap",
      async run(trial) {
        const { start } = await startBench(trial, system);
        const programs = [await start(), await start()];
        for (const program of programs) await program.addRegion(HEAP, FRAMES, READ_WRITE);
        for (const program of programs) await fill(program, FRAMES);
        for (const program of [...programs, ...programs]) await checkFilled(program, FRAMES);
      },
    }, {
      name: "a page that changes after it came back from swap keeps the change",
      read: "README.md#4-second-chance-and-swap",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(HEAP, 2 * FRAMES, READ_WRITE);
        for (let round = 0; round < 3; round++) {
          for (let page = 0; page < 2 * FRAMES; page++) {
            await checkWord(program, heapPage(page), round * page);
            await program.store(heapPage(page), (round + 1) * page);
          }
        }
      },
    }, {
      name: "pages that are in constant use stay out of swap",
      read: "README.md#4-second-chance-and-swap",
      async run(trial) {
        const program = await (await startBench(trial, system)).start();
        await program.addRegion(HEAP, 400, READ_WRITE);
        await fill(program, 8);
        for (let page = 8; page < 400; page++) {
          await program.store(heapPage(page), 1);
          await checkFilled(program, 8);
        }
        // The hand's first turn finds every page referenced, and may take each of the eight once.
        const reads = trial.invocations("swap.read");
        expect(reads <= 16, "at most 16 reads of swap, for 8 busy pages", `${reads}`);
      },
    }, {
      name: "when swap is full a new page is refused, and an exit frees its slots",
      read: "README.md#4-second-chance-and-swap",
      async run(trial) {
        const { start } = await startBench(trial, system);
        const [greedy, next] = [await start(), await start()];
        await greedy.addRegion(HEAP, 1000, READ_WRITE);
        await expectFailure("the fault for one page too many", fill(greedy, 1000), Errno.ENOMEM);
        await greedy.exit();
        await next.addRegion(HEAP, SWAP_SLOTS, READ_WRITE);
        await fill(next, SWAP_SLOTS);
      },
    }, {
      name: "the shell runs thrash, with twice as many pages as frames",
      read: "README.md#4-second-chance-and-swap",
      async run(trial) {
        const output = await trial.shell(system, "thrash 512K");
        expectEqual("the output", output, "thrash: 524288 bytes written and verified\n");
      },
    }],
  }],
} satisfies Lab;
