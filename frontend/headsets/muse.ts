/** The Muse 2 and the Muse S. An Athena is chosen in the same way, and then told apart. */

import { Gap, type Piece } from "../link/stream.ts";
import { ATHENA_DATA, athena } from "./athena.ts";
import type { Profile } from "./bluetooth.ts";
import { CONTROL, command, ELECTRODES, SERVICE, uuid } from "./muse-service.ts";
import { unsigned } from "./thinkgear.ts";

const CHANNELS = ["03", "04", "05", "06"].map(uuid);
const WIDTH = 4;
const SAMPLES = 12;
const MICROVOLTS = 0.48828125;
const MOST_UNFINISHED = 64;
// About five seconds. Counted in packets, because a hidden tab throttles timers.
const KEEP_ALIVE_PACKETS = 100;

export const muse: Profile = {
  description: {
    rate_hz: 256,
    channels: ELECTRODES,
    unit: "uV",
    dtype: "float32",
    device: "Muse, Web Bluetooth",
  },
  request: {
    filters: [{ services: [SERVICE] }, { namePrefix: "Muse" }],
    optionalServices: [SERVICE],
  },

  async variant(gatt) {
    const service = await gatt.service(SERVICE);
    return service && (await gatt.find(service, ATHENA_DATA)) ? athena : null;
  },

  async start(gatt, deliver) {
    const service = await gatt.service(SERVICE);
    const control = await gatt.characteristic(service, CONTROL);
    const joiner = new Joiner();
    let packets = 0;
    // Other clients listen to the replies, so a headset may count on it.
    await gatt.subscribe(control, () => {});
    // Halted first, so that a stream left running does not look like this one with a gap.
    await gatt.write(control, command("h"));
    for (const [channel, id] of CHANNELS.entries()) {
      await gatt.subscribe(await gatt.characteristic(service, id), (bytes) => {
        const piece = joiner.add(channel, bytes);
        if (!piece) return;
        deliver(piece);
        // If this fails and it matters, the stream stalls and is connected again.
        if (++packets % KEEP_ALIVE_PACKETS === 0) gatt.write(control, command("k")).catch(() => {});
      });
    }
    for (const text of ["p21", "s", "d"]) await gatt.write(control, command(text));
    return () => "bluetoothSilent";
  },
};

/** Each channel comes on its own. Packets with the same counter hold the same twelve moments. */
export class Joiner {
  readonly #unfinished = new Map<number, Map<number, Uint8Array>>();
  #last: number | null = null;

  get unfinished(): number {
    return this.#unfinished.size;
  }

  add(channel: number, bytes: Uint8Array): Piece | null {
    if (bytes.length !== 20) return null;
    const counter = unsigned(bytes.subarray(0, 2));
    const skipped = this.#last === null ? 0 : (counter - this.#last - 1) & 0xffff;
    // The counter wraps round, so the far half of its circle is the past.
    if (skipped >= 0x8000) return null;
    const parts = this.#unfinished.get(counter) ?? new Map<number, Uint8Array>();
    this.#unfinished.set(counter, parts.set(channel, bytes.slice(2)));
    for (const oldest of this.#unfinished.keys()) {
      if (this.#unfinished.size <= MOST_UNFINISHED) break;
      this.#unfinished.delete(oldest);
    }
    if (parts.size < WIDTH) return null;
    // What was begun before this one has lost a channel for good.
    for (const earlier of this.#unfinished.keys()) {
      if (((counter - earlier) & 0xffff) < 0x8000) this.#unfinished.delete(earlier);
    }
    this.#last = counter;
    const gap = skipped ? Gap.lostPackets : Gap.none;
    return { values: interleave(parts), contact: 0, gap, lost: skipped * SAMPLES };
  }
}

function interleave(parts: Map<number, Uint8Array>): number[] {
  const values = new Array<number>(SAMPLES * WIDTH);
  for (const [channel, packed] of parts) {
    for (let sample = 0; sample < SAMPLES; sample++) {
      const at = Math.floor(sample * 1.5);
      const word = unsigned(packed.subarray(at, at + 2));
      const value = sample % 2 ? word & 0xfff : word >> 4;
      values[sample * WIDTH + channel] = (value - 2048) * MICROVOLTS;
    }
  }
  return values;
}
