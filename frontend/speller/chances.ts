/** Arithmetic on lists of probabilities. */

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function normalised(weights: Float64Array): Float64Array {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** `share` of the second, and the rest of the first. */
export function mixed(first: Float64Array, second: Float64Array, share: number): Float64Array {
  return first.map((one, at) => (1 - share) * one + share * (second[at] ?? 0));
}

export function add(weights: Float64Array, at: number, more: number): void {
  weights[at] = (weights[at] ?? 0) + more;
}
