import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { chooseSerial } from "../headsets/serial.ts";
import { Gap } from "../link/stream.ts";
import { Bench, FakePort, range, raw, serialWith } from "./bench.ts";

async function streaming(t: TestContext, joined?: Promise<void>) {
  // Whole packets at each tick, so that a drop cuts none in two.
  const port = new FakePort(raw(range(30_000)), { bytesPerSecond: 4000 });
  const bench = new Bench(t, await chooseSerial(serialWith(port), "plain", "Test"), joined);
  await bench.pass(1);
  return { port, bench };
}

test("a silent stall is noticed, keeps what came before and is marked once", async (t) => {
  const { port, bench } = await streaming(t);
  port.pause();
  await bench.pass(1.8);
  assert.deepEqual(bench.notices, []);
  await bench.pass(0.4);
  assert.match(bench.notices[0], /stopped sending.*Reconnecting/);
  assert.ok(bench.flushes > 0);
  await bench.pass(10);
  port.resume();
  await bench.pass(10);
  assert.deepEqual(bench.values, range(port.played / 8));
  assert.deepEqual(bench.gaps, [[500, Gap.headsetDropped, 0]]);
  assert.deepEqual([bench.notices.at(-1), bench.joins], ["", 1]);
});

test("attempts slow down to one in eight seconds and never stop", async (t) => {
  const { port, bench } = await streaming(t);
  const attempts = [Date.now()];
  t.mock.method(port, "open", async () => {
    attempts.push(Date.now());
    throw new DOMException("", "NetworkError");
  });
  port.fail("NetworkError");
  await bench.pass(32);
  const waits = attempts.slice(1).map((ms, index) => ms - attempts[index]);
  assert.deepEqual(waits, [500, 1000, 2000, 4000, 8000, 8000, 8000]);
  assert.match(bench.notices.at(-1), /out of reach/);
});

test("a page that froze does not take the headset for stalled", async (t) => {
  const { port, bench } = await streaming(t);
  port.pause();
  t.mock.timers.setTime(Date.now() + 30_000);
  t.mock.timers.tick(0);
  port.resume();
  await bench.pass(1);
  assert.deepEqual([bench.notices, bench.gaps], [[], []]);
});

test("samples that come while joining are kept", async (t) => {
  const joined = Promise.withResolvers<void>();
  const { bench } = await streaming(t, joined.promise);
  joined.resolve();
  await bench.pass(1);
  assert.deepEqual(bench.values, range(1000));
});

test("a refusal by the server is passed on, and frees the port", async (t) => {
  const joined = Promise.withResolvers<void>();
  const { port, bench } = await streaming(t, joined.promise);
  joined.reject(new Error("The session has ended."));
  await bench.pass(0.1);
  assert.deepEqual([bench.failure?.message, port.isOpen], ["The session has ended.", false]);
});

for (const when of ["streaming", "reconnecting"]) {
  test(`being sent away while ${when} frees the port for good`, async (t) => {
    const { port, bench } = await streaming(t);
    if (when === "reconnecting") port.fail("NetworkError");
    await bench.pass(0.1);
    bench.sendAway("Another sender took over.");
    await bench.pass(20);
    assert.deepEqual([port.isOpen, port.opens.length, bench.isClosed], [false, 1, true]);
    assert.equal(bench.notices.at(-1), "");
  });
}
