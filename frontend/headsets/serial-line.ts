import { Failure, nameOf } from "./driver.ts";
import type { ByteStream } from "./neurosky.ts";
import { Watch } from "./watch.ts";

/** The part of Web Serial that is used here. TypeScript's own library does not have it. */
export interface Port {
  readonly readable: ReadableStream<Uint8Array> | null;
  readonly writable: WritableStream<Uint8Array> | null;
  open(options: { baudRate: number; bufferSize: number }): Promise<void>;
  close(): Promise<void>;
  setSignals(signals: { dataTerminalReady: boolean; requestToSend: boolean }): Promise<void>;
  getInfo(): { usbVendorId?: number; usbProductId?: number; bluetoothServiceClassId?: string };
}

export interface Serial {
  requestPort(options: { filters?: object[] }): Promise<Port>;
  getPorts(): Promise<Port[]>;
}

// Four minutes of signal. The default holds 60 ms, which any busy moment would overrun.
const BUFFER_BYTES = 1 << 20;
const WRITE_MS = 3000;
// After these the port stays open and offers a new stream.
const PASSING_ERRORS = ["BufferOverrunError", "FramingError", "ParityError", "BreakError"];

/** A port that is open at one speed, with its bytes going to a ByteStream. */
export class Line {
  readonly watch: Watch;
  readonly stream: ByteStream;
  readonly #port: Port;
  readonly #reading: Promise<void>;
  #reader: ReadableStreamDefaultReader<Uint8Array> | null = null;

  static async open(port: Port, baudRate: number, stream: ByteStream, signal: AbortSignal) {
    signal.throwIfAborted();
    try {
      await port.open({ baudRate, bufferSize: BUFFER_BYTES });
    } catch {
      // The browser gives one error for a port in use and for a headset out of reach.
      throw new Failure(port.getInfo().usbVendorId ? "usbBusy" : "portBusy");
    }
    return new Line(port, stream, signal);
  }

  private constructor(port: Port, stream: ByteStream, signal: AbortSignal) {
    this.#port = port;
    this.stream = stream;
    this.watch = new Watch(signal);
    this.#reading = this.#read().catch((error) => this.watch.end(error));
  }

  async write(...bytes: number[]): Promise<void> {
    const writer = this.#port.writable?.getWriter();
    const dropped = () => new Failure("dropped");
    if (!writer) throw dropped();
    try {
      // Closing the writer waits for the bytes to leave; closing the port would discard them.
      const sent = writer.write(Uint8Array.from(bytes)).then(() => writer.close());
      await this.watch.within(sent, WRITE_MS, dropped);
    } catch {
      this.watch.signal.throwIfAborted();
      throw dropped();
    } finally {
      writer.releaseLock();
    }
  }

  async setSignals(on: boolean): Promise<void> {
    // Not every driver has these lines, and most dongles do without.
    await this.#port.setSignals({ dataTerminalReady: on, requestToSend: on }).catch(() => {});
  }

  async close(): Promise<void> {
    this.watch.end();
    // Both reject if the device has gone, and then there is nothing left to free.
    await this.#reader?.cancel().catch(() => {});
    await this.#reading;
    await this.#port.close().catch(() => {});
  }

  async #read(): Promise<void> {
    while (!this.watch.signal.aborted && this.#port.readable) {
      const reader = this.#port.readable.getReader();
      this.#reader = reader;
      try {
        if (!(await this.#drain(reader))) break;
      } finally {
        reader.releaseLock();
      }
    }
    throw new Failure("dropped");
  }

  /** True if reading can go on with a new stream. */
  async #drain(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<boolean> {
    for (;;) {
      const read = await reader.read().catch((error) => PASSING_ERRORS.includes(nameOf(error)));
      if (read === true) this.stream.interrupt();
      if (typeof read === "boolean") return read;
      if (read.done) return false;
      this.stream.feed(read.value);
      this.watch.check();
    }
  }
}
