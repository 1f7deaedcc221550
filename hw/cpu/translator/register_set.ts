/** A set of numbers from 0 to 63: registers, or the windows that go with them. */
export class RegisterSet {
  constructor(public low = 0, public high = 0) {}

  has(register: number): boolean {
    return ((register < 32 ? this.low : this.high) >> register & 1) === 1;
  }

  add(register: number): void {
    if (register < 32) this.low |= 1 << register;
    else this.high |= 1 << register;
  }

  delete(register: number): void {
    if (register < 32) this.low &= ~(1 << register);
    else this.high &= ~(1 << register);
  }

  clear(): void {
    this.low = this.high = 0;
  }

  forEach(visit: (register: number) => void): void {
    for (let bits = this.low; bits; bits &= bits - 1) visit(31 - Math.clz32(bits & -bits));
    for (let bits = this.high; bits; bits &= bits - 1) visit(63 - Math.clz32(bits & -bits));
  }

  copy(): RegisterSet {
    return new RegisterSet(this.low, this.high);
  }

  intersection(other: RegisterSet): RegisterSet {
    return new RegisterSet(this.low & other.low, this.high & other.high);
  }
}
