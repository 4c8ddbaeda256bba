import { Failure, nameOf } from "./driver.ts";
import type { Watch } from "./watch.ts";

type Service = BluetoothRemoteGATTService;
type Characteristic = BluetoothRemoteGATTCharacteristic;

const OPERATION_MS = 15_000;

/** One connection's GATT operations. They take turns, because a second at once would fail. */
export class Gatt {
  readonly #server: BluetoothRemoteGATTServer;
  readonly #watch: Watch;
  #last: Promise<unknown> = Promise.resolve();

  constructor(server: BluetoothRemoteGATTServer, watch: Watch) {
    this.#server = server;
    this.#watch = watch;
  }

  async connect(): Promise<void> {
    await this.#inTurn(() => this.#server.connect());
  }

  service(uuid: string): Promise<Service | null> {
    return this.#inTurn(() => this.#server.getPrimaryService(uuid).catch(absent));
  }

  find(service: Service, uuid: string): Promise<Characteristic | null> {
    return this.#inTurn(() => service.getCharacteristic(uuid).catch(absent));
  }

  async characteristic(service: Service | null, uuid: string): Promise<Characteristic> {
    const found = service && (await this.find(service, uuid));
    if (!found) throw new Failure("wrongDevice");
    return found;
  }

  async subscribe(source: Characteristic, hear: (bytes: Uint8Array) => void): Promise<void> {
    const changed = () => {
      const { value } = source;
      if (value) hear(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      this.#watch.check();
    };
    const { signal } = this.#watch;
    (source as EventTarget).addEventListener("characteristicvaluechanged", changed, { signal });
    await this.#inTurn(() => source.startNotifications());
  }

  /** In the way that is asked for, unless the characteristic has only the other. */
  write(
    target: Characteristic,
    bytes: Uint8Array<ArrayBuffer>,
    { withResponse = true } = {},
  ): Promise<void> {
    const { write, writeWithoutResponse } = target.properties;
    return this.#inTurn(() =>
      write && (withResponse || !writeWithoutResponse)
        ? target.writeValueWithResponse(bytes)
        : target.writeValueWithoutResponse(bytes),
    );
  }

  pause(ms: number): Promise<void> {
    return this.#watch.sleep(ms);
  }

  #inTurn<Result>(operation: () => Promise<Result>): Promise<Result> {
    const unreachable = () => new Failure("unreachable");
    const result = this.#last.then(async () => {
      this.#watch.signal.throwIfAborted();
      const work = operation().catch((error) => {
        throw nameOf(error) === "SecurityError" ? new Failure("blocked") : unreachable();
      });
      return this.#watch.within(work, OPERATION_MS, unreachable);
    });
    this.#last = result.catch(() => {});
    return result;
  }
}

function absent(error: unknown): null {
  if (nameOf(error) !== "NotFoundError") throw error;
  return null;
}
