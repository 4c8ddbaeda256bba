/** An incremental parser of ThinkGear. It must stay the exact twin of devices/thinkgear.py. */

const SYNC = 0xaa;
const MAX_PAYLOAD = 169;
const EXTENSION = 0x55;
const [POOR_SIGNAL, ATTENTION, MEDITATION] = [0x02, 0x04, 0x05];
const [RAW, BANDS] = [0x80, 0x83];
const FIRST_LONG_CODE = 0x80;
const [FIRST_DONGLE_CODE, LAST_DONGLE_CODE] = [0xd0, 0xd4];

/** The headset's report on the last second. What it left out or could not compute is null. */
export interface Summary {
  kind: "summary";
  poorSignal: number | null;
  attention: number | null;
  meditation: number | null;
  bands: number[] | null;
}

export interface DongleStatus {
  kind: "dongle";
  code: number;
  value: number[];
}

/** A number is one raw sample. Damage covers all up to the next good packet. */
export type Event = number | Summary | DongleStatus | { kind: "damage" };

/** Gives the same events and counts however the stream is split. */
export class Parser {
  packets = 0;
  badPackets = 0;
  unknownRows = 0;
  skippedBytes = 0;
  // At most one unfinished packet.
  #pending = new Uint8Array();
  // A stream is usually joined in mid-packet, which is no damage.
  #synced = false;
  #damaged = false;

  feed(data: Uint8Array): Event[] {
    const buffer = new Uint8Array(this.#pending.length + data.length);
    buffer.set(this.#pending);
    buffer.set(data, this.#pending.length);
    const events: Event[] = [];
    let at = 0;
    while (at + 2 < buffer.length) {
      const length = buffer[at + 2] ?? 0;
      if (buffer[at] !== SYNC || buffer[at + 1] !== SYNC || length > SYNC) {
        this.#skip(events);
        at += 1;
        continue;
      }
      if (length > MAX_PAYLOAD) {
        // A third sync byte is allowed.
        at += 1;
        continue;
      }
      this.#synced = true;
      const end = at + 3 + length;
      if (end >= buffer.length) break;
      const payload = buffer.subarray(at + 3, end);
      if (checksum(payload) === buffer[end]) {
        this.packets += 1;
        this.#damaged = false;
        this.#readPayload(payload, events);
        at = end + 1;
      } else {
        // The length may be what is wrong, so good packets can start within this one.
        this.badPackets += 1;
        this.#skip(events);
        at += 1;
      }
    }
    this.#pending = buffer.slice(at);
    return events;
  }

  /** Bytes are known to be missing, so the unfinished packet must not meet what follows. */
  interrupt(): Event[] {
    this.skippedBytes += this.#pending.length;
    this.#pending = new Uint8Array();
    return this.#damage();
  }

  #skip(events: Event[]): void {
    this.skippedBytes += 1;
    events.push(...this.#damage());
  }

  #damage(): Event[] {
    if (!this.#synced || this.#damaged) return [];
    this.#damaged = true;
    return [{ kind: "damage" }];
  }

  #readPayload(payload: Uint8Array, events: Event[]): void {
    const levels = new Map<number, number>();
    let bands: number[] | null = null;
    for (const [code, value] of rows(payload)) {
      if (code === RAW && value.length === 2) {
        events.push((unsigned(value) << 16) >> 16);
      } else if (code === POOR_SIGNAL || code === ATTENTION || code === MEDITATION) {
        levels.set(code, unsigned(value));
      } else if (code === BANDS && value.length === 24) {
        bands = Array.from({ length: 8 }, (_, i) => unsigned(value.subarray(3 * i, 3 * i + 3)));
      } else if (code >= FIRST_DONGLE_CODE && code <= LAST_DONGLE_CODE) {
        events.push({ kind: "dongle", code, value: [...value] });
      } else {
        this.unknownRows += 1;
      }
    }
    if (!levels.size && !bands) return;
    events.push({
      kind: "summary",
      poorSignal: levels.get(POOR_SIGNAL) ?? null,
      attention: levels.get(ATTENTION) || null,
      meditation: levels.get(MEDITATION) || null,
      bands,
    });
  }
}

export function checksum(bytes: Uint8Array): number {
  return ~bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

/** Big-endian. */
export function unsigned(bytes: Uint8Array): number {
  return bytes.reduce((value, byte) => value * 256 + byte, 0);
}

type Row = [code: number, value: Uint8Array];
const UNREADABLE: Row = [-1, new Uint8Array()];

/** Each row's code and value, or UNREADABLE if it is extended or overruns the payload. */
function rows(payload: Uint8Array): Row[] {
  const found: Row[] = [];
  let at = 0;
  while (at < payload.length) {
    const extended = payload[at] === EXTENSION;
    while (payload[at] === EXTENSION) at += 1;
    const [code, next] = [payload[at], payload[at + 1]];
    if (code === undefined || next === undefined) return [...found, UNREADABLE];
    const [start, size] = code >= FIRST_LONG_CODE ? [at + 2, next] : [at + 1, 1];
    at = start + size;
    found.push(extended || at > payload.length ? UNREADABLE : [code, payload.subarray(start, at)]);
  }
  return found;
}
