/** What the headset tests share: packets, a clock that is moved by hand, and a supervised driver. */

import type { TestContext } from "node:test";
import "../../tests/browser/fake_headsets.js";
import type { Driver } from "../headsets/driver.ts";
import { Supervisor } from "../headsets/supervisor.ts";
import type { Piece } from "../link/stream.ts";

export const { FakePort, FakeDevice, serialWith, bluetoothWith } = globalThis.fakeHeadsets;

export const hex = (text: string) => [...Buffer.from(text.replaceAll(" ", ""), "hex")];
export const range = (count: number, from = 0) => Array.from({ length: count }, (_, i) => from + i);

export function packet(...payload: number[]): number[] {
  const sum = payload.reduce((total, byte) => total + byte, 0);
  return [0xaa, 0xaa, payload.length, ...payload, 255 - (sum % 256)];
}

export const raw = (values: number[]) =>
  values.flatMap((value) => packet(0x80, 2, (value >> 8) & 0xff, value & 0xff));
export const summary = (poorSignal = 0) => packet(0x02, poorSignal);

export class Bench {
  pieces: Piece[] = [];
  notices: string[] = [];
  flushes = 0;
  joins = 0;
  isClosed = false;
  failure: (Error & { reason?: string }) | null = null;
  sendAway: (why: string) => void = () => {};
  readonly supervisor: Supervisor;
  readonly #test: TestContext;

  /** The outlet is handed over once `joined` has resolved. */
  constructor(test: TestContext, driver: Driver, joined = Promise.resolve()) {
    this.#test = test;
    test.mock.timers.enable({ apis: ["setTimeout", "setInterval", "Date"] });
    this.supervisor = new Supervisor(driver, (notice) => this.notices.push(notice));
    const outlet = {
      add: (piece: Piece) => this.pieces.push(piece),
      flush: () => this.flushes++,
      close: () => {
        this.isClosed = true;
      },
      ended: new Promise<string>((resolve) => {
        this.sendAway = resolve;
      }),
    };
    const join = async () => {
      this.joins += 1;
      await joined;
      return outlet;
    };
    this.supervisor.start(join).catch((error) => {
      this.failure = error;
    });
  }

  get values(): number[] {
    return this.pieces.flatMap((piece) => piece.values);
  }

  /** Each gap as the index of the value after it, its kind and the samples lost. */
  get gaps(): number[][] {
    let at = 0;
    return this.pieces.flatMap(({ values, gap, lost }) => {
      at += values.length;
      return gap ? [[at - values.length, gap, lost]] : [];
    });
  }

  async pass(seconds: number): Promise<void> {
    for (let ms = 0; ms < seconds * 1000; ms += 20) {
      await new Promise(setImmediate);
      this.#test.mock.timers.tick(20);
    }
    await new Promise(setImmediate);
  }
}
