import assert from "node:assert/strict";
import { test } from "node:test";
import { SampleClock, ServerClock } from "../link/clocks.ts";

test("the quickest trip each way sets the server's time", () => {
  const clock = new ServerClock();
  clock.note(0, 5010, 300);
  clock.note(1000, 6290, 1300);
  assert.equal(clock.of(2000), 7000);
});

test("the server's time follows at once when the computer wakes from sleep", () => {
  const clock = new ServerClock();
  clock.note(0, 1005, 10);
  clock.note(500, 61_505, 510);
  assert.equal(clock.of(1000), 62_000);
});

test("a late burst does not hold the sample clock back", () => {
  const clock = new SampleClock(500);
  clock.note(500, 1000);
  clock.note(600, 1400);
  assert.equal(clock.sampleAt(1500), 750);
  assert.equal(clock.isFresh(1500), true);
  assert.equal(clock.isFresh(3000), false);
});

test("with 300 ms of jitter and a headset at 514 Hz, cues stay within 50 ms for 20 minutes", () => {
  let seed = 7;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  // As over TCP, nothing overtakes what was sent before it.
  const line = () => {
    let last = 0;
    return (sentMs) => {
      last = Math.max(last, sentMs + 5 + 300 * random());
      return last;
    };
  };
  const [pageUp, pageDown, senderUp, senderDown] = [line(), line(), line(), line()];
  const [page, sender, samples] = [new ServerClock(), new ServerClock(), new SampleClock(512)];
  const [pageAhead, senderAhead] = [-123_456, 987_654];
  let due = [];
  let worstMs = 0;
  for (let now = 0; now < 1_200_000; now += 50) {
    for (const [clock, up, down, ahead] of [
      [page, pageUp, pageDown, pageAhead],
      [sender, senderUp, senderDown, senderAhead],
    ]) {
      if (now % 500 && clock.pings >= 40) continue;
      const there = up(now);
      const back = down(there);
      due.push([back, () => clock.note(now + ahead, there, back + ahead)]);
    }
    if (now % 250 === 0) {
      const stamp = sender.of(now + senderAhead);
      const arrived = Math.floor(0.514 * (now - 20 * random()));
      due.push([pageDown(senderUp(now)), () => samples.note(arrived, stamp)]);
    }
    for (const [at, happen] of due) if (at <= now) happen();
    due = due.filter(([at]) => at > now);
    // No cue comes sooner after connecting than the contact check and a countdown.
    if (now < 10_000) continue;
    const error = samples.sampleAt(page.of(now + pageAhead)) / 0.514 - now;
    worstMs = Math.max(worstMs, Math.abs(error));
  }
  assert.ok(worstMs < 50, `off by ${worstMs} ms`);
});
