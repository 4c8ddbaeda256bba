import assert from "node:assert/strict";
import { test } from "node:test";
import { AthenaDecoder } from "../headsets/athena.ts";
import { chooseBluetooth } from "../headsets/bluetooth.ts";
import { muse } from "../headsets/muse.ts";
import { SERVICE, uuid } from "../headsets/muse-service.ts";
import { Gap } from "../link/stream.ts";
import { Bench, bluetoothWith, FakeDevice, range } from "./bench.ts";

const part = (tag: number, counter: number, bytes = 28) => [
  ...[tag, counter, 0, 0, 0],
  ...Array(bytes).fill(0x11),
];
const packet = (...parts: number[][]) => [9 + parts.flat().length, ...range(8), ...parts.flat()];

function decode(...notifications: number[][]) {
  const decoder = new AthenaDecoder();
  return notifications.flatMap((bytes) => decoder.add(Uint8Array.from(bytes)));
}

test("the EEG counter shows lost samples, across its wrap and whatever lies between", () => {
  const others = [part(0x47, 9, 36), part(0x34, 1, 30), part(0x53, 2, 24), part(0x98, 3, 20)];
  const pieces = decode(
    [...packet(part(0x11, 254), ...others, part(0x11, 255)), ...packet(part(0x11, 0))],
    packet(part(0x11, 3), part(0x88, 0, 20), part(0x11, 4)),
    packet(part(0x12, 5)),
  );
  assert.deepEqual(
    pieces.map(({ values, gap, lost }) => [values.length, gap, lost]),
    [
      [48, Gap.none, 0],
      [16, Gap.lostPackets, 8],
      [8, Gap.lostPackets, 2],
    ],
  );
});

test("a notification that is cut short, or has a wrong length, gives only its whole parts", () => {
  const whole = packet(part(0x11, 0), part(0x11, 1));
  const count = (bytes: number[]) => decode(bytes).flatMap(({ values }) => values).length;
  for (const length of range(whole.length + 1)) {
    const expected = 16 * Math.max(0, Math.floor((length - 9) / 33));
    assert.equal(count(whole.slice(0, length)), expected);
    assert.equal(count(whole.with(0, length).slice(0, length || 1)), expected);
  }
});

test("an Athena is told from other Muses, halted, started, and started again", async (t) => {
  const device = new FakeDevice({ [SERVICE]: ["01", "13", "14"].map(uuid) });
  const driver = await chooseBluetooth(bluetoothWith(device), muse);
  const bench = new Bench(t, driver);
  while (!device.written.length) await bench.pass(0.02);
  device.notify(uuid("13"), packet(part(0x11, 200)));
  await bench.pass(0.04);
  assert.equal(device.written.length, 1);
  await bench.pass(1.5);
  device.notify(uuid("13"), packet(part(0x11, 7)));
  device.gatt.disconnect();
  await bench.pass(2.5);
  device.notify(uuid("14"), packet(part(0x11, 0)));
  const commands = ["v6", "s", "h", "p21", "s", "dc001", "dc001", "L1"];
  const written = device.written.map((bytes) => String.fromCharCode(...bytes.slice(1, -1)));
  assert.deepEqual(written, [...commands, ...commands]);
  assert.equal(device.unanswered, written.length);
  assert.deepEqual([bench.values.length, bench.gaps], [32, [[16, Gap.headsetDropped, 0]]]);
  assert.match(driver.description.device, /Athena \(scale unconfirmed\)/);
});
