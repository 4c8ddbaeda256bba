import { type Description, Gap, type Piece } from "../link/stream.ts";
import { type Driver, Failure } from "./driver.ts";
import { texts } from "./texts.ts";
import { Watch } from "./watch.ts";

/** Where the samples go: the part of a Sender that is needed here. */
export interface Outlet {
  add(piece: Piece): void;
  flush(): void;
  close(): void;
  readonly ended: Promise<string>;
}

const STALL_MS = 2000;
const GRACE_MS = 250;
const RETRY_MS = [500, 1000, 2000, 4000, 8000];
// Ten seconds, so that a link that fails again at once is not retried at the fastest pace.
const STEADY_S = 10;
// About a minute. If the server takes longer to answer, the stream starts that much later.
const MOST_HELD = 3000;

/** Keeps one headset's signal going to the session, through drops and stalls. */
export class Supervisor {
  readonly #driver: Driver;
  readonly #notify: (notice: string) => void;
  readonly #closing = new AbortController();
  #running: Promise<void> = Promise.resolve();
  #outlet: Outlet | null = null;
  #held: Piece[] = [];
  #hasStarted = false;
  #isDown = false;
  #failures = 0;

  /** `notify` gets what the person should know, and "" once all is well again. */
  constructor(driver: Driver, notify: (notice: string) => void) {
    this.#driver = driver;
    this.#notify = notify;
  }

  /** Joins only when samples flow, so that a headset that fails displaces no other sender. */
  async start(join: (description: Description) => Promise<Outlet>): Promise<void> {
    try {
      await new Promise<void>((started, failed) => {
        this.#running = this.#keepRunning(started).catch(failed);
      });
      const outlet = await join(this.#driver.description);
      if (this.#closing.signal.aborted) outlet.close();
      this.#closing.signal.throwIfAborted();
      this.#outlet = outlet;
      for (const piece of this.#held.splice(0)) outlet.add(piece);
      void outlet.ended.then(() => this.close());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Resolves when the device is free. */
  async close(): Promise<void> {
    if (!this.#closing.signal.aborted) {
      this.#closing.abort();
      this.#outlet?.flush();
      this.#outlet?.close();
      this.#outlet = null;
      this.#notify("");
    }
    await this.#running;
  }

  async #keepRunning(started: () => void): Promise<never> {
    const watch = new Watch(this.#closing.signal);
    for (;;) {
      const error = await this.#runOnce(started).catch((reason) => reason);
      watch.signal.throwIfAborted();
      if (!this.#hasStarted) throw error;
      this.#goDown(error);
      await watch.sleep(RETRY_MS[Math.min(this.#failures++, RETRY_MS.length - 1)] ?? 0);
    }
  }

  async #runOnce(started: () => void): Promise<never> {
    const attempt = new Watch(this.#closing.signal);
    const { rate_hz, channels } = this.#driver.description;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let values = 0;
    const stall = () => {
      attempt.end(new Failure("stalled"));
      // Said now, because closing a dead link can take long.
      this.#goDown(attempt.signal.reason);
    };
    // In two steps: if it was the page that froze, the data that waited gets its turn between.
    const suspect = () => {
      timer = setTimeout(stall, GRACE_MS);
    };
    attempt.signal.addEventListener("abort", () => clearTimeout(timer));
    try {
      return await this.#driver.run((piece) => {
        if (attempt.signal.aborted) return;
        // Set anew by each piece: a hidden tab throttles chains of timers far more than these.
        clearTimeout(timer);
        timer = setTimeout(suspect, STALL_MS - GRACE_MS);
        values += piece.values.length;
        if (values >= STEADY_S * rate_hz * channels.length) this.#failures = 0;
        this.#hasStarted = true;
        this.#pass(piece);
        started();
      }, attempt.signal);
    } finally {
      attempt.end();
    }
  }

  #goDown(error: unknown): void {
    this.#isDown = true;
    this.#outlet?.flush();
    this.#notify(texts.reconnecting(texts.explain(error)));
  }

  #pass(arrived: Piece): void {
    const piece = this.#isDown ? { ...arrived, gap: Gap.headsetDropped, lost: 0 } : arrived;
    if (this.#isDown) this.#notify("");
    this.#isDown = false;
    if (this.#outlet) this.#outlet.add(piece);
    else if (this.#held.push(piece) > MOST_HELD) this.#held.shift();
  }
}
