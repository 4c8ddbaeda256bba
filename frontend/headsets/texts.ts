/** What is said about headsets while the page runs. Fixed words are in the template. */

import { t } from "../pages/language.ts";

export const texts = {
  choosing: t("Choose your headset in the browser’s list."),
  connecting: t("Connecting and listening for a signal. This can take 20 seconds."),
  joining: t("The headset works. Joining the session…"),
  reconnecting: (why: string) => t("{why} What was recorded is kept. Reconnecting…", { why }),
  explain: (error: unknown) => (error instanceof Error ? error.message : String(error)),
  awaitingCode: t("Getting a code from the server…"),
  codeLife: (minutes: number) => t("The code works once, within {minutes} minutes.", { minutes }),

  failures: {
    noPortChosen: t(
      "No port was chosen. If your headset was not in the list, pair it with this computer or plug it in, then try again.",
    ),
    noDongleChosen: t(
      "No dongle was chosen. If the list was empty, plug the dongle in or install its driver. A MindWave that came without a dongle is a MindWave Mobile.",
    ),
    noDeviceChosen: t(
      "No headset was chosen. If yours was not in the list, check that Bluetooth and the headset are on and that no other app is connected to it, then try again.",
    ),
    bluetoothOff: t(
      "Bluetooth is off, or this device has none that the browser can use. Turn it on in the system’s settings, allow the browser to use it, then try again.",
    ),
    blocked: t(
      "The browser is not allowed to reach devices from this page. Allow serial ports and Bluetooth in the site’s settings, or use the bridge.",
    ),
    portBusy: t(
      "The port could not be opened: the headset is off or out of reach, or another program has it. Switch the headset on, and quit the ThinkGear Connector, any bridge and other tabs that use it.",
    ),
    usbBusy: t(
      "The port could not be opened, most likely because another program has it. Quit the ThinkGear Connector, any bridge and other tabs that use it. On Linux, you must also be in the dialout group.",
    ),
    unplugged: t(
      "The USB device is gone. Plug it in again; if it is not picked up, connect the headset anew.",
    ),
    silent: t(
      "The port opened, but nothing came. Switch the headset on and check its battery. If the list has two ports for it, try the other.",
    ),
    garbage: t(
      "Bytes came, but no valid packets at any speed. Check that this port is the headset’s. For a dongle, try another USB socket or install its driver again.",
    ),
    summariesOnly: t(
      "The headset sends summaries but no raw signal, as a module at 9600 baud does. If it is a toy or a home-built one, choose “TGAM module”, which switches the raw signal on.",
    ),
    tgamStaysSlow: t(
      "The module sends summaries but no raw signal, and did not switch to 57600 baud when asked. Connect its RX pin to the adapter’s TX, or set its pads to 57600 baud.",
    ),
    dongleAlone: t(
      "The dongle works, but finds no headset. Switch the headset off and on, bring it close to the dongle, and try a new battery.",
    ),
    isDongle: t("This port is a MindWave’s USB dongle. Choose “MindWave with USB dongle” instead."),
    wrongDevice: t(
      "That device does not speak like the headset you selected. Choose another from the list, or check the model.",
    ),
    unreachable: t(
      "The headset does not answer over Bluetooth. Switch it off and on, bring it closer, and close any other app that is connected to it.",
    ),
    bluetoothSilent: t(
      "The headset is connected, but sends no signal. Switch it off and on, and check its battery.",
    ),
    mobile2NoRaw: t(
      "The headset is connected, but sends no raw signal that can be read. Pair it with this computer and connect it as a paired headset instead.",
    ),
    uartSlow: t(
      "The module sends summaries but no raw signal. Set both the TGAM and its Bluetooth module to 57600 baud.",
    ),
    uartGarbage: t(
      "Bytes came, but no valid packets. Check that this is the right device, and that the TGAM and its Bluetooth module are both set to 57600 baud.",
    ),
    dropped: t("The connection to the headset broke. Check that it is on and within reach."),
    stalled: t("The headset stopped sending. Check its battery, and that it is within reach."),
  },
};
