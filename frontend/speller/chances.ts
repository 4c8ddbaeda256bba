/** Arithmetic on lists of probabilities. */

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at] ?? 0;
  return total;
}

export function normalised(weights: Float64Array): Float64Array {
  const total = sum(weights);
  const chances = weights.slice();
  for (let at = 0; at < chances.length; at++) chances[at] = (weights[at] ?? 0) / total;
  return chances;
}

/** `share` of the second, and the rest of the first. */
export function mixed(first: Float64Array, second: Float64Array, share: number): Float64Array {
  return first.map((one, at) => (1 - share) * one + share * (second[at] ?? 0));
}

export function add(weights: Float64Array, at: number, more: number): void {
  weights[at] = (weights[at] ?? 0) + more;
}
