/** The MindWave Mobile 2 over Bluetooth Low Energy, where it has packets of its own. */

import type { Profile } from "./bluetooth.ts";
import { Cycle, neurosky } from "./neurosky.ts";
import { checksum, type Summary, unsigned } from "./thinkgear.ts";

const uuid = (start: string) => `039a${start}-2c94-11e3-9e06-0002a5d5c51b`;
const SERVICE = uuid("fff0");
const [RAW_ON, SUMMARIES_ON] = [0x15, 0x17];
const PACKET_BYTES = 20;
// Samples come ten at a time and apart from the summaries, so a whole cycle is never just 512.
const CYCLE_SLACK = 32;

export const mobile2: Profile = {
  description: neurosky("MindWave Mobile 2, Web Bluetooth"),
  // It is not known to advertise its service.
  request: { filters: [{ namePrefix: "MindWave" }], optionalServices: [SERVICE] },

  async start(gatt, deliver) {
    const service = await gatt.service(SERVICE);
    const commands = await gatt.characteristic(service, uuid("ffa0"));
    let [hasSamples, hasSummaries, countsLoss] = [false, false, false];
    const cycle = new Cycle((count) => (countsLoss && count < 512 - CYCLE_SLACK ? 512 - count : 0));
    await gatt.subscribe(await gatt.characteristic(service, uuid("fff4")), (bytes) => {
      hasSamples = true;
      const events = bytes.length === PACKET_BYTES ? samples(bytes) : [{ kind: "damage" } as const];
      for (const piece of cycle.pieces(events)) deliver(piece);
    });
    await gatt.subscribe(await gatt.characteristic(service, uuid("fff8")), (bytes) => {
      const summary = readSummary(bytes);
      if (!summary || summary.poorSignal === null) return;
      cycle.pieces([summary]);
      hasSummaries = true;
      // Summaries are switched on first, so the cycle in which samples begin is short.
      countsLoss = hasSamples;
    });
    await gatt.write(commands, command(SUMMARIES_ON));
    await gatt.write(commands, command(RAW_ON));
    return () => (hasSamples || hasSummaries ? "mobile2NoRaw" : "bluetoothSilent");
  },
};

function command(code: number): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(PACKET_BYTES);
  bytes.set([0x77, 0x01, code]);
  bytes[19] = checksum(bytes.subarray(1, 19));
  return bytes;
}

function samples(bytes: Uint8Array): number[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return Array.from({ length: bytes.length / 2 }, (_, index) => view.getInt16(2 * index));
}

/** A second's summary comes in three parts: the levels, four low bands and four high bands. */
export function readSummary(bytes: Uint8Array): Summary | null {
  if (bytes.length !== PACKET_BYTES) return null;
  const hasLevels = bytes[2] === 0xea;
  if (!hasLevels && bytes[2] !== 0xeb && bytes[2] !== 0xec) return null;
  const level = (at: number) => (hasLevels ? (bytes[at] ?? null) : null);
  return {
    kind: "summary",
    poorSignal: level(6),
    attention: level(8) || null,
    meditation: level(10) || null,
    bands: hasLevels ? null : [5, 9, 13, 17].map((at) => unsigned(bytes.subarray(at, at + 3))),
  };
}
