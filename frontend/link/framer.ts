import type { Description, Piece } from "./stream.ts";
import type { Frame } from "./wire.ts";

const FRAME_S = 0.25;

/**
 * Gathers a headset's small pieces into frames, four a second. The outbox numbers them.
 * They end where the stream's windows do, or a press would wait for the next frame.
 */
export class Framer {
  readonly #stream: Description;
  readonly #emit: (frame: Frame) => void;
  #held: Piece | null = null;
  #arrivedMs = 0;
  // Counts values, so each channel's.
  #position: number;

  constructor(stream: Description, emit: (frame: Frame) => void, firstSample = 0) {
    this.#position = firstSample * stream.channels.length;
    this.#stream = stream;
    this.#emit = emit;
  }

  add(piece: Piece, arrivedMs: number): void {
    if (piece.gap || piece.contact !== this.#held?.contact) this.flush();
    const full = Math.round(FRAME_S * this.#stream.rate_hz) * this.#stream.channels.length;
    for (let at = 0; at < piece.values.length; ) {
      this.#held ??= { ...piece, values: [], ...(at ? { gap: 0, lost: 0 } : {}) };
      const taken = piece.values.slice(at, at + full - (this.#position % full));
      this.#held.values.push(...taken);
      this.#arrivedMs = arrivedMs;
      at += taken.length;
      this.#position += taken.length;
      if (this.#position % full === 0) this.flush();
    }
  }

  flush(): void {
    if (!this.#held) return;
    const { values, contact, gap, lost } = this.#held;
    this.#held = null;
    this.#emit({
      start: 0,
      samples: values.length / this.#stream.channels.length,
      values: this.#stream.dtype === "int16" ? Int16Array.from(values) : Float32Array.from(values),
      rows: [],
      arrivedMs: this.#arrivedMs,
      contact,
      gap,
      lost,
    });
  }
}
