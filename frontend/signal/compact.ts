/** Compact mode: the twin of calibration/science/compact.py. */

import type { Description } from "../link/stream.ts";
import type { Frame } from "../link/wire.ts";
import { power, sum } from "./fft.ts";
import { assess } from "./quality.ts";

export interface CompactSettings {
  window_s: number;
  hop_s: number;
  bins: number;
  bin_statistic: "mean" | "median";
}

const TOP_HZ = 256;
const POWER_FLOOR = 1e-12;

export class Compactor {
  readonly description: object;
  readonly #raw: Description;
  readonly #window: number;
  readonly #hop: number;
  readonly #edges: number[];
  readonly #statistic: (values: Float64Array) => number;
  #recent: number[] = [];
  #stop = -1;

  constructor(settings: CompactSettings, raw: Description) {
    this.#raw = raw;
    this.#window = roundToEven(settings.window_s * raw.rate_hz);
    this.#hop = roundToEven(settings.hop_s * raw.rate_hz);
    this.#statistic = settings.bin_statistic === "median" ? median : mean;
    const stepHz = raw.rate_hz / this.#window;
    const values = Math.floor(Math.min(this.#window / 2, TOP_HZ / stepHz + 1e-9));
    this.#edges = binEdges(values, settings.bins);
    const hz = new Float64Array(values).map((_, k) => (k + 1) * stepHz);
    this.description = {
      ...raw,
      kind: "bins",
      dtype: "float32",
      window_samples: this.#window,
      hop_samples: this.#hop,
      frequencies_hz: this.#parts(hz).map(mean),
    };
  }

  compact(frame: Frame): Frame {
    const channels = this.#raw.channels.length;
    const before = frame.start === this.#stop ? this.#recent : [];
    const recent = [...before, ...frame.values];
    const first = frame.start - before.length / channels;
    this.#stop = frame.start + frame.samples;
    this.#recent = recent.slice(-(this.#window - 1) * channels);
    const rows: Frame["rows"] = [];
    const values: number[] = [];
    let start = Math.ceil(first / this.#hop) * this.#hop;
    for (; start + this.#window <= this.#stop; start += this.#hop) {
      const at = (start - first) * channels;
      const windows = this.#raw.channels.map((_, channel) =>
        new Float64Array(this.#window).map((_, i) => recent[at + i * channels + channel] as number),
      );
      values.push(...windows.flatMap((window) => this.#logBins(window)));
      const lastSecond = windows.map((window) => window.slice(-roundToEven(this.#raw.rate_hz)));
      rows.push([start + this.#window - 1 - frame.start, assess(lastSecond, this.#raw)]);
    }
    return { ...frame, rows, values: Float32Array.from(values) };
  }

  #logBins(window: Float64Array): number[] {
    const level = mean(window);
    const stepHz = this.#raw.rate_hz / window.length;
    const density = power(window.map((value) => value - level))
      // Half the rate has no mirror image to fold in.
      .map((value, k) => value / stepHz / (2 * k === window.length ? 2 : 1))
      .subarray(1);
    return this.#parts(density).map((bin) =>
      Math.log10(Math.max(this.#statistic(bin), POWER_FLOOR)),
    );
  }

  #parts(values: Float64Array): Float64Array[] {
    return this.#edges.slice(1).map((stop, k) => values.subarray(this.#edges[k], stop));
  }
}

function binEdges(values: number, wanted: number): number[] {
  const bins = Math.min(wanted, values);
  const spare = (k: number) => roundToEven((values - bins + 1) ** (k / bins));
  const widths = Array.from({ length: bins }, (_, k) => 1 + spare(k + 1) - spare(k));
  let edge = 0;
  return [0, ...widths.sort((a, b) => a - b)].map((width) => {
    edge += width;
    return edge;
  });
}

/** As Python rounds. */
function roundToEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

function mean(values: Float64Array): number {
  return sum(values) / values.length;
}

function median(values: Float64Array): number {
  const middle = (values.length - 1) / 2;
  return mean(values.toSorted().subarray(Math.floor(middle), Math.ceil(middle) + 1));
}
