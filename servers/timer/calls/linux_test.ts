import assert from "node:assert/strict";
import { Errno } from "../../../libsos/abi/errno.ts";
import { FakeCaller } from "../../../tests/support/fake_caller.ts";
import { AlarmClock } from "../alarms/alarm_clock.ts";
import { linuxCalls } from "./linux.ts";

const TIME = 8;
const LEFT = 24;

function bench(...time: bigint[]) {
  const state = { now: 2_750_000_001 };
  const registers = { write() {} };
  const clock = new AlarmClock({ now: () => state.now, registers, retained: new Uint8Array(64) });
  const cpuTime = (thread: number, id: number) => Promise.resolve(thread * 1e9 + id);
  const { handlers } = linuxCalls({
    clock,
    epochMillis: 1_700_000_000_500,
    cpuTime,
    isPrivileged: () => Promise.resolve(true),
  });
  const caller = new FakeCaller();
  const cells = new BigInt64Array(caller.memory.buffer, TIME, 4);
  cells.set(time);
  const call = async (name: string, request: object) =>
    await handlers[name]!(request as never, caller);
  return { state, clock, caller, cells, call };
}

const turn = () => new Promise((resolve) => setTimeout(resolve));

Deno.test("the clocks are exact to the nanosecond", async () => {
  const { call, cells } = bench();
  const read = async (
    clock: number,
  ) => (await call("clock_gettime", { clock, time: TIME }), [...cells.slice(0, 2)]);
  assert.deepEqual(await read(0), [1_700_000_003n, 250_000_001n]);
  assert.deepEqual(await read(1), [2n, 750_000_001n]);
  assert.deepEqual(await read(3), [7n, 3n]);
  await call("gettimeofday", { time: TIME, zone: 0 });
  assert.deepEqual([...cells.slice(0, 2)], [1_700_000_003n, 250_000n]);
});

Deno.test("bad clocks, times and pointers get the manual's errors", async () => {
  const fails = (code: number, name: string, request: object, ...time: bigint[]) =>
    assert.rejects(bench(...time).call(name, { flags: 0, remaining: 0, ...request }), { code });
  await fails(Errno.EINVAL, "clock_gettime", { clock: 10, time: TIME });
  await fails(Errno.EINVAL, "clock_getres", { clock: 99, resolution: 0 });
  await fails(Errno.EFAULT, "clock_gettime", { clock: 1, time: 0 });
  await fails(Errno.EFAULT, "nanosleep", { duration: 250 });
  await fails(Errno.EINVAL, "nanosleep", { duration: TIME }, 0n, 1_000_000_000n);
  await fails(Errno.EINVAL, "nanosleep", { duration: TIME }, -1n, 0n);
  await fails(Errno.EINVAL, "clock_nanosleep", { clock: 3, time: TIME });
  await fails(Errno.EOPNOTSUPP, "clock_nanosleep", { clock: 5, time: TIME });
  await fails(Errno.EPERM, "clock_settime", { clock: 0, time: TIME });
});

Deno.test("an absolute sleep on the wall clock ends at that nanosecond", async () => {
  const { state, clock, call } = bench(1_700_000_004n, 7n);
  let woken = false;
  call("clock_nanosleep", { clock: 0, flags: 1, time: TIME, remaining: 0 }).then(() =>
    woken = true
  );
  for (const [now, expected] of [[3_500_000_006, false], [3_500_000_007, true]] as const) {
    state.now = now;
    clock.wakeDue();
    await turn();
    assert.equal(woken, expected);
  }
});

Deno.test("an interrupted sleep leaves the time that is left", async () => {
  const { state, caller, cells, call } = bench(3n, 0n);
  const sleep = call("nanosleep", { duration: TIME, remaining: LEFT });
  await turn();
  state.now += 1_250_000_000;
  caller.cancel();
  await assert.rejects(sleep, { code: 514 });
  assert.deepEqual([...cells.slice(2)], [1n, 750_000_000n]);
});
