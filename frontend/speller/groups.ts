/** Divides the keys into groups of about equal chance, so that a selection tells the most. */

import type { Offer } from "./keys.ts";

// In bits for each key: of two runs that tell about as much, the shorter is easier to take in.
const LENGTH_COST = 0.0005;

const bits = (chance: number) => (chance > 0 ? -chance * Math.log2(chance) : 0);

function chanceBetween(keys: Offer[]): (first: number, stop: number) => number {
  const before = [0];
  for (const { chance } of keys) before.push((before.at(-1) ?? 0) + chance);
  return (first, stop) => (before[stop] ?? 0) - (before[first] ?? 0);
}

/** One run of neighbouring keys, and all the others. */
export function runAndRest(keys: Offer[]): Offer[][] {
  const between = chanceBetween(keys);
  let best = { first: 0, stop: 1, worth: -Infinity };
  for (let first = 0; first < keys.length; first++) {
    for (let stop = first + 1; stop <= keys.length; stop++) {
      const chance = between(first, stop);
      const worth = bits(chance) + bits(1 - chance) - LENGTH_COST * (stop - first);
      if (worth > best.worth + 1e-9) best = { first, stop, worth };
      if (chance >= 0.5) break;
    }
  }
  const leader = keys.find(({ chance }) => chance > 0.5);
  const run = leader ? [leader] : keys.slice(best.first, best.stop);
  return [run, keys.filter((key) => !run.includes(key))];
}

/** Up to `count` runs, in the keys' order. A key that is likelier than not stands alone. */
export function runs(keys: Offer[], count: number): Offer[][] {
  const between = chanceBetween(keys);
  const leader = keys.findIndex(({ chance }) => chance > 0.5);
  // For each number of keys, the best way to cut them into as many runs as there have been rounds.
  let best = [{ worth: 0, cuts: [0] }];
  for (let round = 0; round < Math.min(count, keys.length); round++) {
    const before = best;
    best = Array.from({ length: keys.length + 1 }, (_, stop) => {
      let found = { worth: -Infinity, cuts: [0] };
      for (const [first, { worth, cuts }] of before.slice(0, stop).entries()) {
        const hidesLeader = first <= leader && leader < stop && stop - first > 1;
        const total = worth + bits(between(first, stop));
        if (!hidesLeader && total > found.worth) found = { worth: total, cuts: [...cuts, stop] };
      }
      return found;
    });
  }
  const cuts = best.at(-1)?.cuts ?? [];
  return cuts.slice(1).map((stop, at) => keys.slice(cuts[at], stop));
}
