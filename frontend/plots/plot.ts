import uPlot from "uplot";

const HEIGHT = 210;

function themed(name: string): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(name);
}

export function axis(label: string, more: uPlot.Axis = {}): uPlot.Axis {
  const lines = { stroke: themed("--line"), width: 1 };
  const font = "13px system-ui, sans-serif";
  const ink = themed("--quiet");
  return {
    label,
    font,
    labelFont: font,
    labelSize: 18,
    stroke: ink,
    grid: lines,
    ticks: lines,
    ...more,
  };
}

/** A plot that fills its box, follows the theme, and draws once a frame at most. */
export class LivePlot {
  readonly #plot: uPlot;
  readonly #resizer: ResizeObserver;
  #waiting: uPlot.AlignedData | null = null;

  constructor(box: HTMLElement, lines: number, scales: uPlot.Scales, axes: uPlot.Axis[]) {
    const series = Array.from({ length: lines }, (_, index) => ({
      stroke: themed(`--series-${index}`),
      width: 1.5,
      points: { show: false },
    }));
    const bare = { legend: { show: false }, cursor: { show: false } };
    const size = () => ({ width: Math.max(box.clientWidth, 200), height: HEIGHT });
    this.#plot = new uPlot({ ...size(), ...bare, scales, axes, series: [{}, ...series] }, [], box);
    this.#resizer = new ResizeObserver(() => this.#plot.setSize(size()));
    this.#resizer.observe(box);
  }

  show(x: number[], lines: (number | null)[][]): void {
    if (!this.#waiting) {
      requestAnimationFrame(() => {
        if (this.#waiting) this.#plot.setData(this.#waiting);
        this.#waiting = null;
      });
    }
    this.#waiting = [x, ...lines];
  }

  remove(): void {
    this.#waiting = null;
    this.#resizer.disconnect();
    this.#plot.destroy();
  }
}
