import type { Description, Piece } from "../link/stream.ts";
import { texts } from "./texts.ts";

export type Deliver = (piece: Piece) => void;

/** One chosen headset. It can be run again and again without a new chooser. */
export interface Driver {
  /** Final once the first piece has come. */
  readonly description: Description;
  /**
   * Connects and delivers pieces until it fails or `signal` aborts. Either way it rejects, and
   * only once the device is closed. It gives up by itself if no first piece comes.
   */
  run(deliver: Deliver, signal: AbortSignal): Promise<never>;
}

export type Reason = keyof typeof texts.failures;

/** Its message names the cause and the next thing to try. */
export class Failure extends Error {
  readonly reason: Reason;

  constructor(reason: Reason) {
    super(texts.failures[reason]);
    this.reason = reason;
  }
}

/** The name by which a browser tells one DOMException from another. */
export function nameOf(error: unknown): string {
  return error instanceof Error ? error.name : "";
}
