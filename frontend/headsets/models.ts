/** Which routes each headset has. The keys are the values of the connect screen's choices. */

import { chooseBluetooth, type Profile } from "./bluetooth.ts";
import type { Driver } from "./driver.ts";
import { mobile2 } from "./mobile2.ts";
import { muse } from "./muse.ts";
import { chooseSerial, type Kind } from "./serial.ts";
import type { Serial } from "./serial-line.ts";
import { uart } from "./uart.ts";

export type Route = "serial" | "bluetooth";
export type BridgeSource = "serial" | "connector" | "lsl" | "brainflow";

export interface Model {
  /** Stored with the recording, so never translated. */
  name: string;
  serial?: Kind;
  bluetooth?: Profile;
  bridge: BridgeSource[];
}

export const MODELS: Record<string, Model> = {
  mobile2: {
    name: "MindWave Mobile 2",
    serial: "plain",
    bluetooth: mobile2,
    bridge: ["serial", "connector"],
  },
  mobile: { name: "MindWave Mobile", serial: "plain", bridge: ["serial", "connector"] },
  dongle: { name: "MindWave", serial: "dongle", bridge: ["serial", "connector"] },
  mindset: { name: "MindSet", serial: "plain", bridge: ["serial", "connector"] },
  tgam: { name: "TGAM", serial: "tgam", bluetooth: uart, bridge: ["serial"] },
  muse: { name: "Muse", bluetooth: muse, bridge: ["lsl"] },
  other: { name: "LSL", bridge: ["lsl", "brainflow"] },
};

export interface Apis {
  serial?: Serial;
  bluetooth?: Bluetooth;
}

/** For each route that this headset has and this browser can take, what opens its chooser. */
export function routes(model: Model, apis: Apis): Map<Route, () => Promise<Driver>> {
  const found = new Map<Route, () => Promise<Driver>>();
  const [{ serial: kind, bluetooth: profile }, { serial, bluetooth }] = [model, apis];
  if (kind && serial) found.set("serial", () => chooseSerial(serial, kind, model.name));
  if (profile && bluetooth) found.set("bluetooth", () => chooseBluetooth(bluetooth, profile));
  return found;
}

export function bridgeOptions(model: Model, source: BridgeSource): string {
  if (source === "connector") return "--connector 127.0.0.1:13854";
  if (source === "lsl") return "--lsl NAME";
  if (source === "brainflow") return "--brainflow BOARD";
  return model.serial === "plain" ? "--serial PORT" : `--serial PORT --model ${model.serial}`;
}
