import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { ServerClock } from "../link/clocks.ts";
import { Socket } from "../link/socket.ts";

function connected(t: TestContext, clock?: ServerClock) {
  const seen = { pings: 0, drops: 0 };
  const server = { answers: true, say: (_message: object) => {} };
  globalThis.location = { origin: "http://127.0.0.1" };
  globalThis.WebSocket = class {
    static OPEN = 1;
    readyState = 1;
    constructor() {
      server.say = (message) => this.onmessage?.({ data: JSON.stringify(message) });
    }
    send(text: string) {
      const pong = { type: "pong", sent_ms: JSON.parse(text).sent_ms, server_ms: Date.now() };
      seen.pings++;
      if (server.answers) setTimeout(() => server.say(pong), 10);
    }
    close() {}
  };
  t.mock.timers.enable({ apis: ["setTimeout", "Date"], now: 60_000 });
  t.mock.method(performance, "now", () => Date.now());
  const dropped = () => seen.drops++;
  new Socket("/", { hello: () => ({}), message() {}, refused() {}, dropped, clock });
  const pass = (seconds: number) => {
    for (let ms = 0; ms < 1000 * seconds; ms += 10) t.mock.timers.tick(10);
  };
  const acknowledge = (seconds: number) => {
    for (let second = 0; second < seconds; second++) {
      server.say({ type: "ack" });
      pass(1);
    }
  };
  pass(3);
  seen.pings = 0;
  return { seen, server, pass, acknowledge };
}

test("a sender does not ping while its frames are acknowledged", (t) => {
  const { seen, acknowledge } = connected(t);
  acknowledge(30);
  assert.deepEqual(seen, { pings: 0, drops: 0 });
});

test("a sender with nothing to send still pings, and notices a dead line", (t) => {
  const { seen, server, pass } = connected(t);
  pass(30);
  assert.deepEqual(seen, { pings: 12, drops: 0 });
  server.answers = false;
  pass(13);
  assert.equal(seen.drops, 1);
});

test("a page pings twice a second for its clock, whatever else it hears", (t) => {
  const clock = new ServerClock();
  const { seen, acknowledge } = connected(t, clock);
  assert.ok(clock.pings >= 40);
  acknowledge(30);
  assert.deepEqual(seen, { pings: 60, drops: 0 });
});
