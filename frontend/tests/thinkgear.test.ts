import assert from "node:assert/strict";
import { test } from "node:test";
import { Cycle } from "../headsets/neurosky.ts";
import { Parser } from "../headsets/thinkgear.ts";
import { Gap } from "../link/stream.ts";
import { hex, packet, range, raw, summary } from "./bench.ts";

const parse = (bytes: number[], parser = new Parser()) => parser.feed(Uint8Array.from(bytes));

function outline(...parts: number[][]): number[][] {
  const pieces = new Cycle().pieces(parse(parts.flat()));
  return pieces.map(({ values, contact, gap, lost }) => [values.length, contact, gap, lost]);
}

test("the undocumented packets of newer headsets are counted and skipped", () => {
  const parser = new Parser();
  const bytes = hex("AA AA 02 BA 04 41 AA AA 02 BC 04 3F AA AA 04 80 02 FE D8 A7");
  assert.deepEqual(parse(bytes, parser), [-296]);
  assert.deepEqual([parser.packets, parser.unknownRows, parser.badPackets], [3, 2, 0]);
});

test("a byte within a row is never taken for the attention code", () => {
  const [event] = parse(packet(0x90, 2, 0x04, 77, 0x02, 0x04, 0x05, 0));
  const expected = { poorSignal: 4, attention: null, meditation: null, bands: null };
  assert.deepEqual(event, { kind: "summary", ...expected });
});

test("band powers are unsigned and big-endian", () => {
  const [event] = parse(packet(0x83, 24, ...hex("008000 800000 000080 FFFFFF".repeat(2))));
  assert.deepEqual(event.bands.slice(0, 4), [32768, 8388608, 128, 16777215]);
});

test("contact is the last poor signal, and a whole cycle has no gap", () => {
  const found = outline(raw([1, 2]), summary(200), raw(range(512)), summary(0), raw([3]));
  assert.deepEqual(found, [
    [2, 0, 0, 0],
    [512, 200, 0, 0],
    [1, 0, 0, 0],
  ]);
});

for (const [count, lost] of [
  [0, 512],
  [262, 250],
  [1000, 24],
  [1024, 0],
]) {
  test(`${count} samples between summaries mean that ${lost} were lost`, () => {
    const found = outline(summary(), raw(range(count)), summary(25), raw([1]));
    assert.deepEqual(found.at(-1), [1, 25, lost ? Gap.lostPackets : Gap.none, lost]);
  });
}

test("damage marks a gap of unknown length at the next sample", () => {
  const found = outline(raw([1, 2]), raw([3]).slice(1), raw([4]));
  assert.deepEqual(found.at(-1), [1, 0, Gap.lostPackets, 0]);
});
