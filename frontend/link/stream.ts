/** What a headset hands to a sender. The Python twins are in devices/headsets/headset.py. */

export const Gap = { none: 0, lostPackets: 1, headsetDropped: 2, newSender: 3, bufferFull: 4 };

export interface Description {
  rate_hz: number;
  channels: string[];
  /** "counts" for a NeuroSky's own numbers, "uV" for microvolts. */
  unit: string;
  dtype: "int16" | "float32";
  device: string;
}

/** Samples with one contact value, and what was lost just before them. */
export interface Piece {
  /** Sample by sample, with the channels of one sample together. */
  values: number[];
  contact: number;
  gap: number;
  lost: number;
}
