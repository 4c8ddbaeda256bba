import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { chooseBluetooth, type Profile } from "../headsets/bluetooth.ts";
import { mobile2, readSummary } from "../headsets/mobile2.ts";
import { Joiner, muse } from "../headsets/muse.ts";
import { uart } from "../headsets/uart.ts";
import { Gap } from "../link/stream.ts";
import { Bench, bluetoothWith, FakeDevice, hex, range, raw, summary } from "./bench.ts";

const m2 = (start: string) => `039a${start}-2c94-11e3-9e06-0002a5d5c51b`;
const mu = (number: number | string) => `273e00${number}-4c4d-454d-96be-f03bac821358`;
const short = (id: string) => `0000${id}-0000-1000-8000-00805f9b34fb`;
const MOBILE2 = { [m2("fff0")]: ["ffa0", "fff4", "fff8"].map(m2) };
const MUSE = { [short("fe8d")]: ["01", "03", "04", "05", "06"].map(mu) };
const UART = { [short("ffe0")]: [short("ffe1")] };
// From a real Mobile 2, by way of the tests of nsk-bci/mindwave-sdk-windows.
const LEVELS = hex("00 00 EA 00 00 02 00 04 40 05 2F 00 00 00 00 00 00 00 00 00");
const LOW_BANDS = hex("00 00 EB 00 06 03 E6 30 07 00 81 BA 08 00 13 40 09 00 27 4E");

async function connect(t: TestContext, profile: Profile, services: object, options = {}) {
  const device = Object.assign(new FakeDevice(services), options);
  const bench = new Bench(t, await chooseBluetooth(bluetoothWith(device), profile));
  await bench.pass(1);
  return { device, bench };
}

const musePacket = (counter: number, body = "800".repeat(12)) =>
  Uint8Array.of(counter >> 8, counter & 0xff, ...hex(body));

function whole(joiner: Joiner, counter: number) {
  return range(4).map((channel) => joiner.add(channel, musePacket(counter)))[3];
}

test("packets captured from a Mobile 2 decode to their known values", () => {
  const { poorSignal, attention, meditation } = readSummary(Uint8Array.from(LEVELS));
  assert.deepEqual([poorSignal, attention, meditation], [0, 64, 47]);
  assert.deepEqual(readSummary(Uint8Array.from(LOW_BANDS)).bands, [255536, 33210, 4928, 10062]);
});

test("a Mobile 2's cycles may vary by a few notifications, but a short one is a gap", async (t) => {
  const { device, bench } = await connect(t, mobile2, MOBILE2);
  for (const notifications of [0, 20, 51, 52, 50, 40, 1]) {
    for (const _ of range(notifications)) device.notify(m2("fff4"), hex("FED8".repeat(10)));
    device.notify(m2("fff8"), LEVELS.with(6, notifications === 40 ? 200 : 0));
    device.notify(m2("fff8"), LOW_BANDS);
  }
  await bench.pass(0.1);
  assert.deepEqual(bench.values, Array(2140).fill(-296));
  assert.deepEqual(bench.gaps, [[2130, Gap.lostPackets, 112]]);
  assert.deepEqual([bench.pieces.at(-2).contact, bench.pieces.at(-1).contact], [0, 200]);
});

test("after a drop the commands are sent again, and no sample comes twice", async (t) => {
  const { device, bench } = await connect(t, mobile2, MOBILE2);
  device.notify(m2("fff4"), hex("0001".repeat(10)));
  device.gatt.disconnect();
  await bench.pass(1.5);
  device.notify(m2("fff4"), hex("0002".repeat(10)));
  assert.deepEqual(bench.values, [...Array(10).fill(1), ...Array(10).fill(2)]);
  assert.deepEqual(bench.gaps, [[10, Gap.headsetDropped, 0]]);
  assert.deepEqual(
    device.written.map((bytes) => bytes[2]),
    [0x17, 0x15, 0x17, 0x15],
  );
});

for (const [reason, profile, services, notifier, bytes] of [
  ["wrongDevice", mobile2, MUSE],
  ["wrongDevice", muse, MOBILE2],
  ["wrongDevice", uart, MUSE],
  ["bluetoothSilent", muse, { [short("fe8d")]: ["01", "13", "14"].map(mu) }],
  ["bluetoothSilent", muse, MUSE],
  ["mobile2NoRaw", mobile2, MOBILE2, m2("fff8"), LEVELS],
  ["uartSlow", uart, UART, short("ffe1"), [...summary(), ...summary()]],
  ["uartGarbage", uart, UART, short("ffe1"), raw([1, 2, 3]).map((byte) => byte >> 1)],
]) {
  test(`${profile.description.device}: ${reason} is named and the device is let go`, async (t) => {
    const { device, bench } = await connect(t, profile, services);
    if (notifier) device.notify(notifier, bytes);
    await bench.pass(7);
    assert.deepEqual([bench.failure?.reason, device.gatt.connected], [reason, false]);
  });
}

test("a connection that never answers is given up", async (t) => {
  const gatt = { connect: () => new Promise(() => {}), disconnect: t.mock.fn() };
  const { bench } = await connect(t, muse, MUSE, { gatt });
  await bench.pass(15);
  assert.deepEqual([bench.failure?.reason, gatt.disconnect.mock.callCount()], ["unreachable", 1]);
});

test("a Muse is started, and kept alive one write at a time", async (t) => {
  const { device, bench } = await connect(t, muse, MUSE);
  for (const counter of range(200)) {
    for (const id of ["03", "04", "05", "06"]) device.notify(mu(id), musePacket(counter));
  }
  await bench.pass(0.2);
  const texts = device.written.map((bytes) => String.fromCharCode(...bytes));
  assert.deepEqual(texts, ["\x02h\n", "\x04p21\n", "\x02s\n", "\x02d\n", "\x02k\n", "\x02k\n"]);
});

test("a Muse's channels are joined by counter, in whatever order they come", () => {
  const joiner = new Joiner();
  const bodies = ["000801", "fff802", "7ff803", "800804"].map((pair) => pair.repeat(6));
  joiner.add(2, musePacket(7, bodies[2]));
  joiner.add(2, musePacket(8));
  const piece = [3, 0, 1].map((channel) => joiner.add(channel, musePacket(7, bodies[channel])))[2];
  const counts = piece.values.map((microvolts) => microvolts / 0.48828125);
  assert.deepEqual(counts, Array(6).fill([-2048, 2047, -1, 0, 1, 2, 3, 4]).flat());
  assert.equal(joiner.unfinished, 1);
});

test("a Muse's counter shows lost packets, across its wrap too", () => {
  const joiner = new Joiner();
  const lost = (counters: number[]) => counters.map((counter) => whole(joiner, counter)?.lost);
  assert.deepEqual(lost([65535, 0, 0, 30000, 60000]).slice(0, 3), [0, 0, undefined]);
  whole(joiner, 65534);
  joiner.add(0, musePacket(65535));
  const { gap, lost: samples } = whole(joiner, 1);
  assert.deepEqual([gap, samples, joiner.unfinished], [Gap.lostPackets, 24, 0]);
});

test("a Muse with a dead channel fills no memory", () => {
  const joiner = new Joiner();
  for (const counter of range(5000)) joiner.add(0, musePacket(counter));
  assert.equal(joiner.unfinished, 64);
});
