// Pages as the pager counts them. Inside the pager a place in an address space is a page number,
// and a range runs from its first page up to, but not including, `to`. Page numbers have 36 bits,
// so they never meet a bitwise operator.

import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { Layout } from "../../libsos/protocol/pager.ts";

export { PAGE_SIZE };

export const LOWEST_PAGE = Layout.lowest / PAGE_SIZE;
export const MAP_TOP_PAGE = Layout.mapTop / PAGE_SIZE;
export const STACK_TOP_PAGE = Layout.stackTop / PAGE_SIZE;
export const END_PAGE = Layout.end / PAGE_SIZE;

/** The page that holds a byte. */
export function pageOf(address: number): number {
  return Math.floor(address / PAGE_SIZE);
}

/** The pages that it takes to hold `bytes`. */
export function pagesFor(bytes: number): number {
  return Math.ceil(bytes / PAGE_SIZE);
}

export function isAligned(address: number): boolean {
  return address % PAGE_SIZE === 0;
}

/** Calls `visit` with each longest run of consecutive numbers, as indexes into `numbers`. */
export function forEachRun(numbers: number[], visit: (first: number, count: number) => void): void {
  for (let first = 0, next = 1; first < numbers.length; first = next++) {
    while (next < numbers.length && numbers[next] === numbers[next - 1]! + 1) next++;
    visit(first, next - first);
  }
}

/** A copy of a typed array that is twice as long. */
export function doubled<Of extends Int32Array | Uint8Array | Float64Array>(array: Of): Of {
  const longer = new (array.constructor as new (length: number) => Of)(array.length * 2);
  longer.set(array);
  return longer;
}
