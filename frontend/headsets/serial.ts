import type { Description } from "../link/stream.ts";
import { type Deliver, type Driver, Failure, nameOf, type Reason } from "./driver.ts";
import { ByteStream, neurosky } from "./neurosky.ts";
import { Line, type Port, type Serial } from "./serial-line.ts";

/** "plain" headsets stream unasked, and are never sent a byte. */
export type Kind = "plain" | "dongle" | "tgam";

const RAW_BAUD = 57600;
// The likeliest first. The rest catch a module that was set up otherwise, or a wrong model.
const BAUDS = {
  plain: [RAW_BAUD, 115200, 9600],
  dongle: [115200, RAW_BAUD],
  tgam: [RAW_BAUD, 9600, 1200, 115200],
};
// Long enough for two summaries, which is all that a slow module sends.
const LISTEN_MS = 3000;
const SEARCH_MS = 10_000;
const TGAM_RAW_ON = 0x02;
const [DONGLE_CONNECT, DONGLE_DISCONNECT, DONGLE_CONNECT_ANY] = [0xc0, 0xc1, 0xc2];
const DONGLE_IDS = [
  { usbVendorId: 0x1a86, usbProductId: 0x7523 },
  { usbVendorId: 0x1a86, usbProductId: 0x5523 },
  { usbVendorId: 0x4348, usbProductId: 0x5523 },
];

export async function chooseSerial(serial: Serial, kind: Kind, name: string): Promise<Driver> {
  const port = await serial
    .requestPort(kind === "dongle" ? { filters: DONGLE_IDS } : {})
    .catch((error) => {
      if (nameOf(error) !== "NotFoundError") throw new Failure("blocked");
      throw new Failure(kind === "dongle" ? "noDongleChosen" : "noPortChosen");
    });
  return new SerialDriver(serial, port, await serial.getPorts(), kind, name);
}

class SerialDriver implements Driver {
  readonly description: Description;
  readonly #serial: Serial;
  readonly #others: Port[];
  readonly #kind: Kind;
  #port: Port;
  #bauds: number[];
  #headsetId: number[] | null = null;

  constructor(serial: Serial, port: Port, known: Port[], kind: Kind, name: string) {
    this.description = neurosky(`${name}, Web Serial`);
    this.#serial = serial;
    this.#port = port;
    this.#others = known.filter((other) => other !== port);
    this.#kind = kind;
    this.#bauds = BAUDS[kind];
  }

  async run(deliver: Deliver, signal: AbortSignal): Promise<never> {
    await this.#followReplug();
    let trouble: Reason = "silent";
    for (const baud of this.#bauds) {
      const found = await this.#tryAt(baud, deliver, signal);
      if (found === "summariesOnly" && this.#kind === "tgam") {
        await this.#tryAt(RAW_BAUD, deliver, signal);
        throw new Failure("tgamStaysSlow");
      }
      if (found === "garbage") trouble = found;
      else if (found !== "silent") throw new Failure(found);
    }
    throw new Failure(trouble);
  }

  /** Streams for as long as it can, or else says why this speed gave no samples. */
  async #tryAt(baud: number, deliver: Deliver, signal: AbortSignal): Promise<Reason> {
    const line = await Line.open(this.#port, baud, new ByteStream(deliver), signal);
    const { stream, watch } = line;
    try {
      if (this.#kind === "dongle") await this.#wakeDongle(line);
      if (await watch.until(() => stream.isFlowing, LISTEN_MS)) {
        // A TGAM falls back to its slow mode whenever it loses power.
        if (this.#kind !== "tgam") this.#bauds = [baud];
        this.#headsetId = stream.headsetId ?? this.#headsetId;
        return await watch.forever();
      }
      if (stream.dongle) return this.#kind === "dongle" ? "dongleAlone" : "isDongle";
      if (this.#kind === "tgam" && stream.isValid) await line.write(TGAM_RAW_ON);
      return stream.trouble;
    } finally {
      await line.close();
    }
  }

  async #wakeDongle(line: Line): Promise<void> {
    const { stream, watch } = line;
    // After a reload it is still linked to its headset, and the handshake would cut that.
    if (await watch.until(() => stream.isFlowing, 500)) return;
    await line.setSignals(false);
    await watch.sleep(100);
    await line.setSignals(true);
    if (stream.isFlowing) return;
    await line.write(DONGLE_DISCONNECT);
    await watch.sleep(400);
    // Asking for any headset a second time could bring in a neighbour's.
    const id = this.#headsetId;
    await line.write(...(id ? [DONGLE_CONNECT, ...id] : [DONGLE_CONNECT_ANY]));
    if (await watch.until(() => stream.dongle !== null || stream.isFlowing, LISTEN_MS)) {
      await watch.until(() => stream.isFlowing, SEARCH_MS - LISTEN_MS);
    }
  }

  /** A USB device that is plugged in again is a new port to the browser. */
  async #followReplug(): Promise<void> {
    const { usbVendorId, usbProductId } = this.#port.getInfo();
    const ports = await this.#serial.getPorts();
    if (!usbVendorId || ports.includes(this.#port)) return;
    const isSame = (port: Port) =>
      port.getInfo().usbVendorId === usbVendorId && port.getInfo().usbProductId === usbProductId;
    const port = ports.find((one) => isSame(one) && !this.#others.includes(one));
    if (!port) throw new Failure("unplugged");
    this.#port = port;
  }
}
