import { Gap } from "./stream.ts";
import { type Frame, sizeOf } from "./wire.ts";

const MAX_BYTES = 64 * 1024 * 1024;

/** Frames not yet acknowledged. When full it keeps the old, drops the new, and marks a gap. */
export class Outbox {
  readonly frames: Frame[] = [];
  end: number;
  #room: number;
  #dropped = 0;

  constructor(firstSample: number, maxBytes = MAX_BYTES) {
    this.end = firstSample;
    this.#room = maxBytes;
  }

  /** The frame as it will be sent, or null if there is no room. */
  add(frame: Frame): Frame | null {
    if (sizeOf(frame) > this.#room) {
      this.#dropped += frame.samples + frame.lost;
      return null;
    }
    const gap = this.#dropped ? { gap: Gap.bufferFull, lost: this.#dropped + frame.lost } : {};
    const placed = { ...frame, ...gap, start: this.end };
    this.frames.push(placed);
    this.#room -= sizeOf(frame);
    this.#dropped = 0;
    this.end += frame.samples;
    return placed;
  }

  acknowledge(nextSample: number): void {
    const kept = this.frames.findIndex((frame) => frame.start + frame.samples > nextSample);
    for (const frame of this.frames.splice(0, kept < 0 ? this.frames.length : kept)) {
      this.#room += sizeOf(frame);
    }
  }
}
