import type { Description } from "../link/stream.ts";
import { type Deliver, type Driver, Failure, nameOf, type Reason } from "./driver.ts";
import { Gatt } from "./gatt.ts";
import { Watch } from "./watch.ts";

/** How one kind of Bluetooth Low Energy headset speaks. */
export interface Dialect {
  description: Description;
  /** Starts the stream. What it returns can say why no samples came. */
  start(gatt: Gatt, deliver: Deliver): Promise<() => Reason>;
}

/** A headset as the person chooses it. */
export interface Profile extends Dialect {
  request: RequestDeviceOptions;
  /** The dialect of a model that looks the same in the chooser, if the device is one. */
  variant?(gatt: Gatt): Promise<Dialect | null>;
}

const FIRST_SAMPLES_MS = 5000;

export async function chooseBluetooth(bluetooth: Bluetooth, profile: Profile): Promise<Driver> {
  // Nothing may be awaited before the chooser, which needs the click to be recent.
  const device = await bluetooth.requestDevice(profile.request).catch(async (error) => {
    if (nameOf(error) !== "NotFoundError") throw new Failure("blocked");
    throw new Failure((await bluetooth.getAvailability()) ? "noDeviceChosen" : "bluetoothOff");
  });
  let dialect: Dialect = profile;
  const start: Dialect["start"] = async (gatt, deliver) => {
    dialect = (await profile.variant?.(gatt)) ?? profile;
    return dialect.start(gatt, deliver);
  };
  return {
    get description() {
      return dialect.description;
    },
    run: (deliver, signal) => run(device, start, deliver, signal),
  };
}

async function run(
  device: BluetoothDevice,
  start: Dialect["start"],
  deliver: Deliver,
  signal: AbortSignal,
): Promise<never> {
  if (!device.gatt) throw new Failure("wrongDevice");
  const watch = new Watch(signal);
  const gatt = new Gatt(device.gatt, watch);
  let isFlowing = false;
  try {
    await gatt.connect();
    const drop = () => watch.end(new Failure("dropped"));
    (device as EventTarget).addEventListener("gattserverdisconnected", drop, {
      signal: watch.signal,
    });
    const trouble = await start(gatt, (piece) => {
      isFlowing = true;
      deliver(piece);
    });
    if (!(await watch.until(() => isFlowing, FIRST_SAMPLES_MS))) throw new Failure(trouble());
    return await watch.forever();
  } finally {
    watch.end();
    device.gatt.disconnect();
  }
}
