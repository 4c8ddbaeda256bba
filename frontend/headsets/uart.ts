/** A TGAM behind a module that passes its serial stream on in Bluetooth notifications. */

import type { Profile } from "./bluetooth.ts";
import { Failure } from "./driver.ts";
import { ByteStream, neurosky } from "./neurosky.ts";

const NOTIFIERS_BY_SERVICE = {
  "0000ffe0-0000-1000-8000-00805f9b34fb": "0000ffe1-0000-1000-8000-00805f9b34fb",
  "6e400001-b5a3-f393-e0a9-e50e24dcca9e": "6e400003-b5a3-f393-e0a9-e50e24dcca9e",
  "49535343-fe7d-4ae5-8fa9-9fafd205e455": "49535343-1e4d-4bd9-ba61-23c647249616",
};

export const uart: Profile = {
  description: neurosky("TGAM, Web Bluetooth"),
  // These modules go by any name, and many do not advertise their service.
  request: { acceptAllDevices: true, optionalServices: Object.keys(NOTIFIERS_BY_SERVICE) },

  async start(gatt, deliver) {
    for (const [serviceId, notifierId] of Object.entries(NOTIFIERS_BY_SERVICE)) {
      const service = await gatt.service(serviceId);
      const notifier = service && (await gatt.find(service, notifierId));
      if (!notifier) continue;
      const stream = new ByteStream(deliver);
      await gatt.subscribe(notifier, (bytes) => stream.feed(bytes));
      return () => {
        if (stream.trouble === "silent") return "bluetoothSilent";
        return stream.isValid ? "uartSlow" : "uartGarbage";
      };
    }
    throw new Failure("wrongDevice");
  },
};
