import { Outbox } from "./outbox.ts";
import { shelve, shelved, unshelve } from "./shelf.ts";
import { newSecret, type Refusal, Socket } from "./socket.ts";
import { encode, type Frame, VERSION } from "./wire.ts";

type Heard = { type: "welcome" | "ack"; next_sample: number };

const IN_FLIGHT = 64;

let sending = Promise.resolve();

/** One sender's connection. It sends each frame until that is acknowledged. */
export class Uplink {
  /** Resolves once seated. */
  readonly welcomed: Promise<void>;
  /** With the refusal, or null when it was finished and all is stored. */
  readonly ended: Promise<Refusal | null>;
  readonly #secret: string;
  readonly #stream: object;
  readonly #serverTime: (localMs: number) => number;
  readonly #socket: Socket<Heard>;
  #outbox: Outbox | null = null;
  #sent: number | null = null;
  #finishing = false;
  #end: (refusal: Refusal | null) => void = () => {};

  constructor(stream: object, code: string, serverTime = (_: number) => 0, secret = newSecret()) {
    this.#secret = secret;
    this.#stream = stream;
    this.#serverTime = serverTime;
    let welcome = () => {};
    this.welcomed = new Promise((resolve) => {
      welcome = resolve;
    });
    this.ended = new Promise((resolve) => {
      this.#end = (refusal) => {
        this.#socket.close();
        this.#outbox = null;
        unshelve(secret);
        resolve(refusal);
      };
    });
    // While this is held, no other tab mistakes our frames for ones left behind.
    if (code) void navigator.locks.request(secret, () => this.ended);
    this.#socket = new Socket("/ws/stream/", {
      hello: () => {
        const said = { version: VERSION, sender: secret, code: this.#outbox ? "" : code };
        return { type: "hello", ...said, stream: { ...stream, source: "headset" } };
      },
      message: (heard) => {
        this.#hear(heard);
        welcome();
      },
      refused: this.#end,
      dropped: () => {
        this.#sent = null;
      },
    });
  }

  /** The index that the next frame will begin at. */
  get end(): number {
    return this.#outbox?.end ?? 0;
  }

  add(frame: Frame): void {
    const placed = this.#outbox?.add(frame);
    if (placed) shelve({ secret: this.#secret, stream: this.#stream, frame: placed });
    this.#send();
  }

  /** Ends once all that it holds is stored. */
  finish(leftovers: Frame[] = []): Promise<unknown> {
    this.#finishing = true;
    this.#outbox ??= new Outbox(leftovers[0]?.start ?? 0);
    for (const frame of leftovers) this.#outbox.add({ ...frame, arrivedMs: null });
    this.#send();
    return this.ended;
  }

  #hear({ type, next_sample }: Heard): void {
    this.#outbox ??= new Outbox(next_sample);
    this.#outbox.acknowledge(next_sample);
    unshelve(this.#secret, next_sample);
    if (type === "welcome") this.#sent = next_sample;
    this.#send();
  }

  #send(): void {
    if (this.#finishing && this.#outbox?.frames.length === 0) this.#end(null);
    for (const frame of this.#outbox?.frames.slice(0, IN_FLIGHT) ?? []) {
      if (this.#sent === null || frame.start < this.#sent) continue;
      this.#socket.send(encode(frame, frame.arrivedMs ? this.#serverTime(frame.arrivedMs) : 0));
      this.#sent = frame.start + frame.samples;
    }
  }
}

/** Sends the frames that a closed or reloaded page left behind. */
export function sendLeftovers(): Promise<void> {
  // In turn, so that a caller never goes on while an earlier call still holds some.
  sending = sending.then(sendEach);
  return sending;
}

async function sendEach(): Promise<void> {
  for (const secret of new Set((await shelved()).map((one) => one.secret))) {
    await navigator.locks.request(secret, { ifAvailable: true }, async (lock) => {
      const left = lock ? await shelved(secret) : [];
      const frames = left.map((one) => one.frame);
      if (left[0]) await new Uplink(left[0].stream, "", undefined, secret).finish(frames);
    });
  }
}
