/** Frames of the wire format (docs/developer/websockets.md). */

export const VERSION = 1;
const HEADER_BYTES = 32;

/** With `rows`, the values are log bins. Each row is its last sample and its quality flags. */
export interface Frame {
  start: number;
  samples: number;
  values: Int16Array | Float32Array;
  rows: [number, number][];
  contact: number;
  gap: number;
  lost: number;
  /** When the last sample arrived, on the page's clock; null for a frame of an earlier page. */
  arrivedMs: number | null;
}

export function sizeOf(frame: Frame): number {
  return HEADER_BYTES + 4 * frame.rows.length + frame.values.byteLength;
}

export function encode(frame: Frame, timeMs: number): ArrayBuffer {
  const view = new DataView(new ArrayBuffer(sizeOf(frame)));
  view.setUint16(0, 0x4257);
  view.setUint8(2, VERSION);
  view.setUint8(3, frame.gap);
  view.setUint32(4, frame.lost, true);
  view.setBigUint64(8, BigInt(frame.start), true);
  view.setFloat64(16, timeMs, true);
  view.setUint16(24, frame.samples, true);
  view.setUint16(26, frame.rows.length, true);
  view.setUint8(28, frame.contact);
  for (const [index, number] of frame.rows.flat().entries()) {
    view.setUint16(HEADER_BYTES + 2 * index, number, true);
  }
  const at = HEADER_BYTES + 4 * frame.rows.length;
  for (const [index, value] of frame.values.entries()) {
    if (frame.values instanceof Int16Array) view.setInt16(at + 2 * index, value, true);
    else view.setFloat32(at + 4 * index, value, true);
  }
  return view.buffer;
}
