/**
 * The waits of one connection, all cut short by an abort or a failure. Conditions are checked when
 * data comes and not by polling, because a hidden tab throttles timers.
 */
export class Watch {
  readonly #own = new AbortController();
  readonly #checks = new Set<() => void>();

  constructor(outer: AbortSignal) {
    if (outer.aborted) this.end(outer.reason);
    else outer.addEventListener("abort", () => this.end(outer.reason), { signal: this.signal });
  }

  /** Aborted once the connection is over, which removes the listeners that were given it. */
  get signal(): AbortSignal {
    return this.#own.signal;
  }

  /** The first reason stands. */
  end(reason?: unknown): void {
    this.#own.abort(reason);
    this.check();
  }

  check(): void {
    for (const check of this.#checks) check();
  }

  /** False if the time ran out first. */
  until(holds: () => boolean, ms?: number): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const check = (late = false) => {
        if (this.signal.aborted) reject(this.signal.reason);
        else if (late || holds()) resolve(holds());
        else return;
        clearTimeout(timer);
        this.#checks.delete(check);
      };
      const timer = ms === undefined ? undefined : setTimeout(() => check(true), ms);
      this.#checks.add(check);
      check();
    });
  }

  async sleep(ms: number): Promise<void> {
    await this.until(() => false, ms);
  }

  async forever(): Promise<never> {
    for (;;) await this.until(() => false);
  }

  /** Waits for a browser call that may never answer. */
  async within<Result>(work: Promise<Result>, ms: number, late: () => Error): Promise<Result> {
    let settled = false;
    const settle = () => {
      settled = true;
      this.check();
    };
    work.then(settle, settle);
    if (!(await this.until(() => settled, ms))) throw late();
    return work;
  }
}
