/** The squared magnitudes of a real signal's discrete Fourier transform, of any length. */
export function squaredTransform(signal: Float64Array): Float64Array {
  const [re, im] = [new Float64Array(signal.length), new Float64Array(signal.length)];
  transform(signal, 0, 1, signal.length, re, im, 0);
  return re.map((real, k) => real ** 2 + (im[k] as number) ** 2);
}

export function hann(length: number): Float64Array {
  return circle(length).cos.map((cos) => 0.5 - 0.5 * cos);
}

const circles = new Map<number, { cos: Float64Array; sin: Float64Array }>();

function circle(length: number): { cos: Float64Array; sin: Float64Array } {
  const known = circles.get(length);
  if (known) return known;
  const angles = new Float64Array(length).map((_, k) => (-2 * Math.PI * k) / length);
  circles.set(length, { cos: angles.map(Math.cos), sin: angles.map(Math.sin) });
  return circle(length);
}

/** Cooley and Tukey's, split by the smallest factor, since a study may choose any window. */
function transform(
  signal: Float64Array,
  from: number,
  step: number,
  length: number,
  re: Float64Array,
  im: Float64Array,
  at: number,
): void {
  if (length === 1) {
    re[at] = signal[from] as number;
    return;
  }
  let parts = 2;
  while (length % parts) parts++;
  const size = length / parts;
  for (let part = 0; part < parts; part++) {
    transform(signal, from + part * step, step * parts, size, re, im, at + part * size);
  }
  const { cos, sin } = circle(length);
  const held: number[] = [];
  for (let k = 0; k < size; k++) {
    for (let part = 0; part < parts; part++) {
      held[2 * part] = re[at + part * size + k] as number;
      held[2 * part + 1] = im[at + part * size + k] as number;
    }
    for (let out = k; out < length; out += size) {
      let real = 0;
      let imaginary = 0;
      for (let part = 0; part < parts; part++) {
        const turn = (part * out) % length;
        const a = held[2 * part] as number;
        const b = held[2 * part + 1] as number;
        real += a * (cos[turn] as number) - b * (sin[turn] as number);
        imaginary += a * (sin[turn] as number) + b * (cos[turn] as number);
      }
      re[at + out] = real;
      im[at + out] = imaginary;
    }
  }
}

export function sum(values: Float64Array): number {
  return values.reduce((total, value) => total + value, 0);
}

/** One-sided power in each step of frequency, from 0 Hz on, of a Hann-tapered signal. */
export function power(centred: Float64Array): Float64Array {
  const taper = hann(centred.length);
  const scale = 2 / (centred.length * sum(taper.map((value) => value ** 2)));
  return squaredTransform(centred.map((value, i) => value * (taper[i] as number)))
    .slice(0, Math.floor(centred.length / 2) + 1)
    .map((value) => value * scale);
}
