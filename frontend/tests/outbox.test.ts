import assert from "node:assert/strict";
import { test } from "node:test";
import { Framer } from "../link/framer.ts";
import { Outbox } from "../link/outbox.ts";
import { Gap } from "../link/stream.ts";

const MUSE = { rate_hz: 256, channels: ["a", "b"], unit: "uV", dtype: "float32", device: "" };
const piece = (samples, more) => ({
  values: Array(2 * samples).fill(1),
  contact: 0,
  gap: 0,
  lost: 0,
  ...more,
});

test("a gap or a change of contact begins a new frame, which ends on the grid", () => {
  const frames = [];
  const framer = new Framer(MUSE, (f) => frames.push([f.samples, f.contact, f.gap, f.lost]));
  framer.add(piece(70), 0);
  framer.add(piece(70, { gap: Gap.lostPackets, lost: 12 }), 0);
  framer.add(piece(1, { contact: 200 }), 0);
  framer.flush();
  const expected = "64,0,0,0 6,0,0,0 58,0,1,12 12,0,0,0 1,200,0,0";
  assert.equal(frames.join(" "), expected);
});

test("a full outbox keeps the old frames, and counts the dropped ones as a gap", () => {
  const outbox = new Outbox(1000, 1200);
  const framer = new Framer(MUSE, (frame) => outbox.add(frame));
  framer.add(piece(5 * 64), 0);
  outbox.acknowledge(1064);
  framer.add(piece(64), 0);
  assert.deepEqual(
    outbox.frames.map(({ start, gap, lost }) => [start, gap, lost]),
    [
      [1064, 0, 0],
      [1128, Gap.bufferFull, 192],
    ],
  );
});
