const JUMP_MS = 100;

/** The server's time, from pings. The quickest trip each way was the least delayed. */
export class ServerClock {
  #trips: { there: number; back: number }[] = [];

  get pings(): number {
    return this.#trips.length;
  }

  note(sentMs: number, serverMs: number, receivedMs: number): void {
    const [there, back] = [serverMs - sentMs, receivedMs - serverMs];
    // No trip takes less than no time, so one that seems to is from before a clock jumped.
    const agreeing = this.#trips.filter(
      (trip) => Math.min(trip.there + back, there + trip.back) > -JUMP_MS,
    );
    this.#trips = [...agreeing.slice(-119), { there, back }];
  }

  /** 0 until the first ping has come back. */
  of(localMs: number): number {
    if (!this.pings) return 0;
    const there = Math.min(...this.#trips.map((trip) => trip.there));
    const back = Math.min(...this.#trips.map((trip) => trip.back));
    return localMs + (there - back) / 2;
  }
}

// Short, so that a headset running at 514 Hz in place of 512 is off by 8 ms at most.
const MEMORY_MS = 2000;
const STALE_MS = 1500;

/** Which sample is arriving at a given time, though samples come in late bursts. */
export class SampleClock {
  readonly #perMs: number;
  #arrivals: { samples: number; ms: number }[] = [];

  constructor(rateHz: number) {
    this.#perMs = rateHz / 1000;
  }

  note(samples: number, ms: number): void {
    this.#arrivals = this.#arrivals.filter((earlier) => Math.abs(ms - earlier.ms) < MEMORY_MS);
    this.#arrivals.push({ samples, ms });
  }

  isFresh(ms: number): boolean {
    return ms - (this.#arrivals.at(-1)?.ms ?? Number.NEGATIVE_INFINITY) < STALE_MS;
  }

  /** A burst can only be late, so the arrival that implies the most samples is the truest. */
  sampleAt(ms: number): number {
    const implied = this.#arrivals.map((one) => one.samples + (ms - one.ms) * this.#perMs);
    return Math.round(Math.max(0, ...implied));
  }
}
