// When a read of a terminal is over: VMIN and VTIME, as termios(3) describes them.

export class ReadRule {
  /** Any input will do, and there is no time limit. */
  static readonly ANY: ReadRule = new ReadRule(1, 0);

  /** `timeout` is in nanoseconds. */
  constructor(private readonly least: number, readonly timeout: number) {}

  /** What `poll` says. */
  isReadable(available: number): boolean {
    return available >= (this.timeout === 0 && this.least || 1);
  }

  /** Whether a read of `length` bytes can end now. */
  isMet(available: number, length: number, mayWait: boolean): boolean {
    const { least, timeout } = this;
    return (least === 0 && timeout === 0) || available >= Math.min(mayWait && least || 1, length);
  }

  /** With a VMIN, VTIME is the time between bytes; without one it runs from the start. */
  isTimed(available: number): boolean {
    return this.timeout > 0 && (this.least === 0 || available > 0);
  }
}
