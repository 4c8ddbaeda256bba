import assert from "node:assert/strict";
import { test } from "node:test";
import { Speller } from "../use/speller.ts";

const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/** Heads for a symbol as a person would, and returns how many selections it took. */
function reach(speller: Speller, symbol: string): number {
  for (let taken = 1; ; taken++) {
    const side = speller.halves[0].includes(symbol) ? 0 : 1;
    const arrived = speller.halves[side].join("") === symbol;
    speller.select(side);
    if (arrived) return taken;
  }
}

test("every letter takes six selections at the most", () => {
  const speller = new Speller(ALPHABET);
  for (const symbol of `${ALPHABET}␣`) assert.ok(reach(speller, symbol) <= 6);
  assert.equal(speller.text, `${ALPHABET} `);
});

test("the switch alone mends a wrong half and a wrong letter", () => {
  const speller = new Speller(ALPHABET);
  speller.select(1);
  reach(speller, "A"); // no longer on offer, so this leaves by the way out
  for (const symbol of "X⌫") reach(speller, symbol);
  assert.equal(speller.text, "A");
});

test("undo takes back one selection, even the one that ended a letter", () => {
  const speller = new Speller(ALPHABET);
  reach(speller, "A");
  speller.undo();
  assert.deepEqual([speller.text, speller.halves], ["", [["A"], ["B", "↶"]]]);
});
