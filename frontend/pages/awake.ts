/** Keeps the screen on. The browser drops the lock when the tab is hidden, so it is asked again. */
export class WakeLock {
  #wanted = false;
  #held: Promise<WakeLockSentinel | null> | null = null;

  constructor() {
    document.addEventListener("visibilitychange", () => this.#update());
  }

  want(wanted: boolean): void {
    this.#wanted = wanted;
    this.#update();
  }

  #update(): void {
    if (this.#wanted && !document.hidden) {
      // It is refused in battery-saving mode, and absent without HTTPS. The tasks still work.
      this.#held ??= navigator.wakeLock?.request("screen").catch(() => null);
    } else {
      void this.#held?.then((lock) => lock?.release());
      this.#held = null;
    }
  }
}
