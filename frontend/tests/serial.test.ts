import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { chooseSerial, type Kind } from "../headsets/serial.ts";
import { Gap } from "../link/stream.ts";
import { Bench, FakePort, hex, packet, range, raw, serialWith, summary } from "./bench.ts";

const RAMP = range(30_000);
const SIGNAL = raw(RAMP);
const SUMMARIES = range(100).flatMap(() => summary());
const STANDBY = range(100).flatMap(() => packet(0xd4, 1, 0));
const SLOW = { baud: 9600, bytesPerSecond: 6 };
const CH340 = { usbVendorId: 0x1a86, usbProductId: 0x7523 };

async function connect(t: TestContext, port, kind: Kind = "plain", serial = serialWith(port)) {
  return new Bench(t, await chooseSerial(serial, kind, "Test"));
}

const bauds = (port) => port.opens.map((options) => options.baudRate);

function dongle(options = {}) {
  const port = new FakePort(STANDBY, { baud: 115200, bytesPerSecond: 14, info: CH340, ...options });
  port.onWrite = ([command]) => {
    if (command === 0xc1) return;
    const data = [...packet(0xd0, 2, 0x12, 0x34), ...SIGNAL];
    Object.assign(port, { data, played: 0, bytesPerSecond: 4132 });
  };
  return port;
}

test("a headset streams from its first sample, after its odd packets, and is sent nothing", async (t) => {
  const port = new FakePort([...hex("AA AA 02 BA 04 41 AA AA 02 BC 04 3F"), ...SIGNAL]);
  const bench = await connect(t, port);
  await bench.pass(60);
  assert.deepEqual(bench.values, RAMP);
  assert.deepEqual([bench.gaps, port.written, bauds(port)], [[], [], [57600]]);
  assert.ok(port.opens[0].bufferSize > 60 * 4132);
});

test("the speed is found from valid checksums, and kept for reconnecting", async (t) => {
  const port = new FakePort(SIGNAL, { baud: 115200 });
  const bench = await connect(t, port);
  await bench.pass(4);
  assert.deepEqual(bench.values.slice(0, 100), range(100));
  port.fail("NetworkError");
  await bench.pass(1);
  assert.deepEqual(bauds(port), [57600, 115200, 115200]);
});

for (const [reason, kind, port, words] of [
  ["silent", "plain", new FakePort([]), /nothing came/],
  ["garbage", "plain", new FakePort(SIGNAL, { baud: 300 }), /no valid packets/],
  ["garbage", "dongle", dongle({ baud: 300 }), /another USB socket/],
  ["garbage", "plain", new FakePort([...raw([5]), ...range(99)], { bytesPerSecond: 9 }), /valid/],
  ["summariesOnly", "plain", new FakePort(SUMMARIES, SLOW), /no raw signal.*9600/],
  ["tgamStaysSlow", "tgam", new FakePort(SUMMARIES, SLOW), /RX pin/],
  ["portBusy", "plain", new FakePort([], { isBusy: true }), /ThinkGear Connector/],
  ["usbBusy", "dongle", dongle({ isBusy: true }), /ThinkGear Connector/],
  ["dongleAlone", "dongle", Object.assign(dongle(), { onWrite() {} }), /finds no headset/],
  ["isDongle", "plain", dongle(), /MindWave with USB dongle/],
]) {
  test(`${kind}: ${reason} is named, the port is closed and no session is joined`, async (t) => {
    const bench = await connect(t, port, kind);
    await bench.pass(20);
    assert.equal(bench.failure?.reason, reason);
    assert.match(bench.failure.message, words);
    assert.deepEqual([port.isOpen, bench.joins], [false, 0]);
    if (kind === "plain") assert.deepEqual(port.written, []);
  });
}

test("a closed chooser and a forbidden one are told apart", async () => {
  await assert.rejects(chooseSerial(serialWith(null), "plain", ""), { reason: "noPortChosen" });
  await assert.rejects(chooseSerial(serialWith(null), "dongle", ""), { reason: "noDongleChosen" });
  const forbidden = { requestPort: () => Promise.reject(new DOMException("", "SecurityError")) };
  await assert.rejects(chooseSerial(forbidden, "plain", ""), { reason: "blocked" });
});

test("a TGAM is switched to raw at 57600 baud, and again after losing power", async (t) => {
  const port = new FakePort(SUMMARIES, SLOW);
  port.onWrite = () =>
    Object.assign(port, { data: SIGNAL, played: 0, baud: 57600, bytesPerSecond: 4132 });
  const bench = await connect(t, port, "tgam");
  await bench.pass(8);
  assert.deepEqual([port.written, bauds(port)], [[0x02], [57600, 9600, 57600]]);
  const before = bench.values.length;
  Object.assign(port, { data: SUMMARIES, played: 0, ...SLOW });
  await bench.pass(12);
  assert.deepEqual(port.written, [0x02, 0x02]);
  assert.deepEqual(bench.gaps, [[before, Gap.headsetDropped, 0]]);
});

test("a dongle gets its handshake, and after a replug asks for the same headset", async (t) => {
  const [first, second] = [dongle(), dongle()];
  const serial = serialWith(first);
  const bench = await connect(t, first, "dongle", serial);
  await bench.pass(3);
  assert.deepEqual(first.written, [0xc1, 0xc2]);
  assert.deepEqual(bench.values.slice(0, 100), range(100));
  serial.ports = [];
  first.fail("NetworkError");
  await bench.pass(1);
  assert.match(bench.notices.at(-1), /Plug it in again/);
  serial.ports = [second];
  await bench.pass(4);
  assert.deepEqual(second.written, [0xc1, 0xc0, 0x12, 0x34]);
  assert.deepEqual([bench.notices.at(-1), serial.requests.length], ["", 1]);
});

test("a dongle that already streams is left alone", async (t) => {
  const port = dongle({ data: SIGNAL, bytesPerSecond: 4132 });
  const bench = await connect(t, port, "dongle");
  await bench.pass(2);
  assert.deepEqual([port.written, bench.joins], [[], 1]);
});

test("a buffer overrun is a gap and not an end, even between whole packets", async (t) => {
  const port = new FakePort(raw(range(100)));
  const bench = await connect(t, port);
  await bench.pass(0.5);
  port.fail("BufferOverrunError");
  await bench.pass(0.1);
  port.send(raw([7, 8]));
  await bench.pass(0.1);
  assert.deepEqual(bench.values, [...range(100), 7, 8]);
  assert.deepEqual([bench.gaps, port.opens.length], [[[100, Gap.lostPackets, 0]], 1]);
});
