import type { Live, StreamInfo } from "../link/messages.ts";
import { texts } from "../pages/texts.ts";
import { axis, LivePlot } from "./plot.ts";

const TRACE_S = 4;
const MAX_LINES = 4;
const TICKS_HZ = [0.3, 1, 3, 10, 30, 100];

/** The live trace and the live log-binned spectrum. */
export class SignalPlots {
  readonly stream: StreamInfo;
  readonly #trace: LivePlot;
  readonly #spectrum: LivePlot;
  #recent: number[][];

  constructor(stream: StreamInfo, traceBox: HTMLElement, spectrumBox: HTMLElement) {
    const lines = Math.min(stream.channels.length, MAX_LINES);
    this.stream = stream;
    this.#recent = Array.from({ length: lines }, () => []);
    this.#trace = new LivePlot(traceBox, lines, { x: { time: false, range: [-TRACE_S, 0] } }, [
      axis(texts.seconds, { values: (_, ticks) => ticks.map((tick) => `${-tick}`), size: 30 }),
      axis(stream.unit),
    ]);
    const range: [number, number] = [stream.bins_hz[0] ?? 1, (stream.bins_hz.at(-1) ?? 1) * 1.01];
    this.#spectrum = new LivePlot(spectrumBox, 1, { x: { time: false, distr: 3, range } }, [
      axis(texts.hertz, { splits: () => TICKS_HZ, filter: (_, ticks) => ticks, size: 30 }),
      axis(texts.power),
    ]);
  }

  show({ trace, bins }: Live): void {
    if (bins) this.#spectrum.show(this.stream.bins_hz, [bins]);
    if (!trace) return;
    const kept = Math.round(TRACE_S * trace.rate_hz);
    this.#recent = this.#recent.map((line, i) => line.concat(trace.channels[i] ?? []).slice(-kept));
    const count = this.#recent[0]?.length ?? 0;
    const ago = Array.from({ length: count }, (_, i) => (i - count) / trace.rate_hz);
    this.#trace.show(ago, this.#recent.map(centred));
  }

  remove(): void {
    this.#trace.remove();
    this.#spectrum.remove();
  }
}

function centred(line: number[]): number[] {
  const mean = line.reduce((sum, value) => sum + value, 0) / line.length;
  return line.map((value) => value - mean);
}
