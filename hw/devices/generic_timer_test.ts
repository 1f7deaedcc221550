import assert from "node:assert/strict";
import { GenericTimer, TimerControl, TimerRegister } from "./generic_timer.ts";

function bench() {
  const state = { now: 0, level: false, reads: 0 };
  const timer = new GenericTimer(() => (state.reads++, state.now), (level) => state.level = level);
  return { state, timer };
}

Deno.test("the line rises at the compare value, and falls when that moves on", () => {
  const { state, timer } = bench();
  timer.compare = 1000;
  assert.equal(timer.deadline, Infinity);
  timer.control = TimerControl.enable;
  timer.update(999);
  assert.deepEqual([state.level, timer.deadline], [false, 1000]);
  timer.update(1000);
  assert.deepEqual([state.level, timer.deadline], [true, Infinity]);
  timer.compare = 2000;
  assert.deepEqual([state.level, timer.deadline, state.reads], [false, 2000, 0]);
});

Deno.test("the mask hides the line but not the status bit", () => {
  const { state, timer } = bench();
  state.now = 50;
  timer.write(TimerRegister.virtualControl, 0xff);
  assert.deepEqual([timer.read(TimerRegister.virtualControl), state.level], [0b111, false]);
  timer.write(TimerRegister.virtualControl, TimerControl.enable);
  assert.equal(state.level, true);
  timer.write(TimerRegister.virtualControl, 0);
  assert.deepEqual([timer.control, state.level], [0, false]);
});

Deno.test("the timer value is a signed 32-bit view that counts down through zero", () => {
  const { state, timer } = bench();
  state.now = 2 ** 32 + 7;
  timer.write(TimerRegister.physicalTimerValue, 100);
  assert.equal(timer.compare, 2 ** 32 + 107);
  state.now += 101;
  assert.equal(timer.read(TimerRegister.physicalTimerValue), 0xffff_ffff);
  timer.write(TimerRegister.physicalTimerValue, 0xffff_fff6);
  assert.equal(timer.compare, state.now - 10);
});

Deno.test("count and compare value are 64 bits wide", () => {
  const { state, timer } = bench();
  state.now = 5 * 2 ** 32 + 9;
  assert.deepEqual([0x08, 0x0c, 0x10].map((offset) => timer.read(offset)), [9, 5, 1e9]);
  timer.write(0x30, 0xffff_ffff);
  timer.write(0x34, 0xffff_ffff);
  assert.deepEqual([timer.read(0x30), timer.read(0x34)], [0xffff_ffff, 0xffff_ffff]);
  timer.compare = Infinity;
  timer.control = TimerControl.enable;
  assert.deepEqual([timer.read(0x34), state.level], [0xffff_ffff, false]);
});
