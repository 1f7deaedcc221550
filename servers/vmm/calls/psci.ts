// The firmware calls with which a guest starts and stops its processors and itself: version 1.0 of
// Arm's Power State Coordination Interface.

/** What the calls act on. A processor's affinity is its index. */
export interface PowerControl {
  /** Undefined if there is no such processor. */
  isOn(processor: number): boolean | undefined;
  isInRam(address: number): boolean;
  turnOn(processor: number, entry: number, argument: bigint): void;
  turnOff(processor: number): void;
  end(state: "off" | "reset"): void;
}

const Call = {
  version: 0x8400_0000,
  cpuSuspend: 0x8400_0001,
  cpuOff: 0x8400_0002,
  cpuOn: 0x8400_0003,
  affinityInfo: 0x8400_0004,
  migrateInfoType: 0x8400_0006,
  systemOff: 0x8400_0008,
  systemReset: 0x8400_0009,
  features: 0x8400_000a,
} as const;

const Result = {
  success: 0,
  notSupported: -1,
  invalidParameters: -2,
  alreadyOn: -4,
  invalidAddress: -9,
} as const;

/** A call that takes an address or an affinity has a second number, for 64-bit arguments. */
const WIDE = 0x4000_0000;
const WIDE_CALLS: number[] = [Call.cpuSuspend, Call.cpuOn, Call.affinityInfo];
const VERSION = 0x1_0000;
const Affinity = { on: 0, off: 1 } as const;
const NO_TRUSTED_OS = 2;

/** The entry of `Call` that a register names, if any. */
function callOf(register: bigint): number | undefined {
  const number = Number(BigInt.asUintN(32, register));
  if (WIDE_CALLS.includes(number - WIDE)) return number - WIDE;
  return Object.values<number>(Call).includes(number) ? number : undefined;
}

/** Makes the call in `registers`, which are x0 to x3 of the processor `caller`. Returns its x0. */
export function psci(power: PowerControl, caller: number, registers: bigint[]): number {
  const bits = registers[0]! & BigInt(WIDE) ? 64 : 32;
  const argument = (index: number): bigint => BigInt.asUintN(bits, registers[index]!);
  switch (callOf(registers[0]!)) {
    case Call.version:
      return VERSION;
    case Call.features:
      return callOf(argument(1)) === undefined ? Result.notSupported : Result.success;
    case Call.migrateInfoType:
      return NO_TRUSTED_OS;
    case Call.cpuSuspend:
      // There is no state deeper than WFI, and a suspension may end at any time.
      return Result.success;
    case Call.cpuOn:
      return cpuOn(power, Number(argument(1)), Number(argument(2)), argument(3));
    case Call.cpuOff:
      power.turnOff(caller);
      return Result.success;
    case Call.affinityInfo: {
      const isOn = power.isOn(Number(argument(1)));
      if (isOn === undefined || argument(2) !== 0n) return Result.invalidParameters;
      return isOn ? Affinity.on : Affinity.off;
    }
    case Call.systemOff:
      power.end("off");
      return Result.success;
    case Call.systemReset:
      power.end("reset");
      return Result.success;
    default:
      return Result.notSupported;
  }
}

function cpuOn(power: PowerControl, target: number, entry: number, argument: bigint): number {
  const isOn = power.isOn(target);
  if (isOn === undefined) return Result.invalidParameters;
  if (isOn) return Result.alreadyOn;
  if (entry % 4 !== 0 || !power.isInRam(entry)) return Result.invalidAddress;
  power.turnOn(target, entry, argument);
  return Result.success;
}
