/** The Muse S Athena, which sends all its sensors as tagged parts of one stream of packets. */

import { Gap, type Piece } from "../link/stream.ts";
import type { Dialect } from "./bluetooth.ts";
import { CONTROL, command, ELECTRODES, SERVICE, uuid } from "./muse-service.ts";

/** Earlier Muses lack this characteristic. */
export const ATHENA_DATA = uuid("13");
const MORE_DATA = uuid("14");
const COMMAND_GAP_MS = 100;
// Unconfirmed: this is OpenMuse's scale, and another client gives 0.403.
const MICROVOLTS = 1450 / 16383;
const BITS = 14;
const MIDDLE = 1 << (BITS - 1);
const VALUES = 16;
const FIRST_TAG_AT = 9;
// A tag, a counter and three bytes of unknown meaning.
const PART_HEADER = 5;
// Tag 88 has no fixed length, so like an unknown tag it hides the rest of its packet.
const DATA_BYTES: Record<number, number> = {
  17: 28,
  18: 28,
  52: 30,
  53: 40,
  54: 40,
  71: 36,
  83: 24,
  152: 20,
};
// Of eight channels, the last four are unconnected.
const EEG_CHANNELS: Record<number, number> = { 17: 4, 18: 8 };

export const athena: Dialect = {
  description: {
    rate_hz: 256,
    channels: ELECTRODES,
    unit: "uV",
    dtype: "float32",
    device: "Muse S Athena (scale unconfirmed), Web Bluetooth",
  },

  async start(gatt, deliver) {
    const service = await gatt.service(SERVICE);
    const control = await gatt.characteristic(service, CONTROL);
    const send = async (...texts: string[]) => {
      for (const text of texts) {
        await gatt.write(control, command(text), { withResponse: false });
        await gatt.pause(COMMAND_GAP_MS);
      }
    };
    let decoder: AthenaDecoder | null = null;
    await gatt.subscribe(control, () => {});
    for (const id of [ATHENA_DATA, MORE_DATA]) {
      await gatt.subscribe(await gatt.characteristic(service, id), (bytes) => {
        for (const piece of decoder?.add(bytes) ?? []) deliver(piece);
      });
    }
    await send("v6", "s", "h");
    // Only once halted, so that a stream left running does not look like this one with a gap.
    decoder = new AthenaDecoder();
    await send("p21", "s", "dc001", "dc001", "L1");
    return () => "bluetoothSilent";
  },
};

/** Losses are told from the EEG parts' own counter. The packets' clock repeats and steps back. */
export class AthenaDecoder {
  #last: number | null = null;

  add(notification: Uint8Array): Piece[] {
    const pieces: Piece[] = [];
    for (const { tag, counter, data } of parts(notification)) {
      const channels = EEG_CHANNELS[tag];
      if (!channels) continue;
      const skipped = this.#last === null ? 0 : (counter - this.#last - 1) & 0xff;
      this.#last = counter;
      const values = counts(data)
        .filter((_, at) => at % channels < ELECTRODES.length)
        .map((count) => (count - MIDDLE) * MICROVOLTS);
      const gap = skipped ? Gap.lostPackets : Gap.none;
      // The supervisor holds a set number of pieces while it joins, so these must not be tiny.
      const before = pieces.at(-1);
      if (before && !gap) before.values.push(...values);
      else pieces.push({ values, contact: 0, gap, lost: (skipped * VALUES) / channels });
    }
    return pieces;
  }
}

function* parts(notification: Uint8Array) {
  let rest = notification;
  while ((rest[0] ?? 0) > FIRST_TAG_AT) {
    let packet = rest.subarray(FIRST_TAG_AT, rest[0]);
    rest = rest.subarray(rest[0]);
    for (;;) {
      const [tag = 0, counter = 0] = packet;
      const end = PART_HEADER + (DATA_BYTES[tag] ?? Infinity);
      if (end > packet.length) break;
      yield { tag, counter, data: packet.subarray(PART_HEADER, end) };
      packet = packet.subarray(end);
    }
  }
}

/** They are packed lowest bit first. */
function counts(data: Uint8Array): number[] {
  return Array.from({ length: VALUES }, (_, index) => {
    const bit = index * BITS;
    const [low = 0, middle = 0, high = 0] = data.subarray(bit >> 3);
    return ((low | (middle << 8) | (high << 16)) >> (bit & 7)) & ((1 << BITS) - 1);
  });
}
