import { type Description, Gap, type Piece } from "../link/stream.ts";
import type { Deliver, Reason } from "./driver.ts";
import { type DongleStatus, type Event, Parser } from "./thinkgear.ts";

const CYCLE = 512;

export function neurosky(device: string): Description {
  return { rate_hz: 512, channels: ["EEG"], unit: "counts", dtype: "int16", device };
}

/** Turns one connection's events into pieces. Only the count between summaries shows a loss. */
export class Cycle {
  readonly #missing: (samples: number) => number;
  #contact = 0;
  #sinceSummary: number | null = null;
  #gap = Gap.none;
  #lost = 0;

  /** `missing` says how many samples a cycle of that length has lost. */
  constructor(missing = missingFromCycle) {
    this.#missing = missing;
  }

  pieces(events: Event[]): Piece[] {
    const pieces: Piece[] = [];
    for (const event of events) {
      if (typeof event === "number") this.#addSample(event, pieces);
      else if (event.kind === "damage") this.#gap = Gap.lostPackets;
      else if (event.kind === "summary") this.#addSummary(event.poorSignal);
    }
    return pieces;
  }

  #addSample(value: number, pieces: Piece[]): void {
    const last = pieces.at(-1);
    if (last?.contact === this.#contact && !this.#gap) last.values.push(value);
    else pieces.push({ values: [value], contact: this.#contact, gap: this.#gap, lost: this.#lost });
    this.#gap = Gap.none;
    this.#lost = 0;
    if (this.#sinceSummary !== null) this.#sinceSummary += 1;
  }

  #addSummary(poorSignal: number | null): void {
    this.#contact = poorSignal ?? this.#contact;
    const lost = this.#sinceSummary === null ? 0 : this.#missing(this.#sinceSummary);
    this.#sinceSummary = 0;
    if (lost) this.#gap = Gap.lostPackets;
    this.#lost += lost;
  }
}

/** More than a cycle means that a summary went missing too. */
function missingFromCycle(samples: number): number {
  return samples === 0 ? CYCLE : (CYCLE - (samples % CYCLE)) % CYCLE;
}

// One valid checksum can come from noise.
const PACKETS_TO_TRUST = 2;

/** One connection's ThinkGear bytes: passes samples on, and knows what has been heard so far. */
export class ByteStream {
  dongle: DongleStatus | null = null;
  headsetId: number[] | null = null;
  #isFlowing = false;
  #isHeard = false;
  readonly #parser = new Parser();
  readonly #cycle = new Cycle();
  readonly #deliver: Deliver;
  #held: Piece[] = [];

  constructor(deliver: Deliver) {
    this.#deliver = deliver;
  }

  get isFlowing(): boolean {
    return this.#isFlowing;
  }

  get isValid(): boolean {
    return this.#parser.packets >= PACKETS_TO_TRUST;
  }

  /** Why no samples have come. */
  get trouble(): Reason {
    if (this.isValid) return "summariesOnly";
    return this.#isHeard ? "garbage" : "silent";
  }

  feed(bytes: Uint8Array): void {
    this.#take(this.#parser.feed(bytes));
  }

  interrupt(): void {
    this.#take(this.#parser.interrupt());
  }

  #take(events: Event[]): void {
    this.#isHeard = true;
    for (const event of events) {
      if (typeof event === "number" || event.kind !== "dongle") continue;
      this.dongle = event;
      if (event.code === 0xd0 && event.value.length >= 2) this.headsetId = event.value.slice(0, 2);
    }
    this.#held = this.#held.concat(this.#cycle.pieces(events));
    if (!this.isValid) return;
    for (const piece of this.#held.splice(0)) {
      this.#isFlowing = true;
      this.#deliver(piece);
    }
  }
}
