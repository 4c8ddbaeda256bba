/** The twin of devices/quality.py, which explains the rules. Compact mode needs it here. */

import type { Description } from "../link/stream.ts";
import { power, sum } from "./fft.ts";

const UNUSABLE = 0b11;
const NEUROSKY_MICROVOLTS = (1.8 / 4096 / 2000) * 1e6;

export function assess(channels: Float64Array[], stream: Description): number {
  const found = channels.map((channel) => faults(channel, stream));
  let flags = 0;
  for (let bit = 0; bit < 7; bit++) {
    const count = found.filter((ofChannel) => ofChannel[bit]).length;
    if ((1 << bit) & UNUSABLE ? count >= channels.length / 2 : count > 0) flags |= 1 << bit;
  }
  return flags & UNUSABLE || flags;
}

/** In the order of the flags' bits. */
function faults(raw: Float64Array, { rate_hz, unit }: Description): boolean[] {
  const count = raw.length;
  const [low, high] = [Math.min(...raw), Math.max(...raw)];
  const flat = low === high;
  const atLimits = raw.filter((value) => value === low || value === high).length;
  const x = detrended(raw);
  const spectrum = power(x);
  const rms = (lowHz: number, highHz: number) => {
    const step = rate_hz / count;
    return Math.sqrt(sum(spectrum.filter((_, k) => k * step >= lowHz && k * step <= highHz)));
  };
  const [eeg, fast, hum50, hum60] = [rms(2, 30), rms(8, 30), rms(48, 52), rms(58, 62)];
  const muscle = Math.hypot(rms(31, 45), rms(65, 95));
  const width = Math.floor(rate_hz / 10);
  const slow = x.slice(width).map((_, i) => sum(x.subarray(i + 1, i + 1 + width)) / width);
  const swings = slow
    .slice(2 * width, -2 * width)
    .map((value, i) =>
      Math.abs(value - ((slow[i] as number) + (slow[i + 4 * width] as number)) / 2),
    );
  const isNeuroSky = unit === "counts" && rate_hz === 512;
  const scale = isNeuroSky ? NEUROSKY_MICROVOLTS : Number(unit === "uV");
  const hum = Math.max(hum50, hum60);
  const picksUpMains = isNeuroSky && hum * scale > 15 && hum > 2 * eeg;
  return [
    !flat && (atLimits >= 0.2 * count || picksUpMains),
    flat,
    !flat && atLimits >= Math.max(6, 0.03 * count),
    hum50 > 2 * eeg && hum50 >= hum60,
    hum60 > 2 * eeg && hum60 > hum50,
    Math.max(0, ...swings) > 5 * fast,
    muscle > 2 * fast || (muscle > 0.8 * fast && muscle * scale > 5),
  ];
}

function detrended(raw: Float64Array): Float64Array {
  const ramp = raw.map((_, i) => i - (raw.length - 1) / 2);
  const along = (values: Float64Array) => sum(values.map((v, i) => v * (ramp[i] as number)));
  const [mean, slope] = [sum(raw) / raw.length, along(raw) / along(ramp)];
  return raw.map((value, i) => value - mean - slope * (ramp[i] as number));
}
