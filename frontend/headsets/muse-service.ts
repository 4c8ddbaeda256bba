/** What every Muse shares: its service, its electrodes and how it is given commands. */

export const SERVICE = "0000fe8d-0000-1000-8000-00805f9b34fb";
export const uuid = (number: string) => `273e00${number}-4c4d-454d-96be-f03bac821358`;
export const CONTROL = uuid("01");
export const ELECTRODES = ["TP9", "AF7", "AF8", "TP10"];

export function command(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.of(text.length + 1, ...new TextEncoder().encode(text), 0x0a);
}
