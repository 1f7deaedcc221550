// What a host-backed device may ask of the board that it is plugged into.

export interface Host {
  /** Whether time is counted work rather than the host's clock. */
  readonly virtual: boolean;
  /** Ends the machine's idle wait. Call it after any outside event. */
  wake(): void;
  /** Under the virtual clock the machine stands still until `work` settles, so runs repeat. */
  hold(work: Promise<unknown>): void;
}
