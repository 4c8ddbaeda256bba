import assert from "node:assert/strict";
import { test } from "node:test";
import { SampleClock, ServerClock } from "../link/clocks.ts";

test("the quickest trip each way sets the server's time", () => {
  const clock = new ServerClock();
  clock.note(0, 5010, 300);
  clock.note(1000, 6290, 1300);
  assert.equal(clock.of(2000), 7000);
});

test("a late burst does not hold the sample clock back", () => {
  const clock = new SampleClock(500);
  clock.note(500, 1000);
  clock.note(600, 1400);
  assert.equal(clock.sampleAt(1500), 750);
  assert.equal(clock.isFresh(1500), true);
  assert.equal(clock.isFresh(3000), false);
});
