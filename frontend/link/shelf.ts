/** A copy of unacknowledged frames in IndexedDB, so that they outlive the page. */

import type { Frame } from "./wire.ts";

export interface Shelved {
  secret: string;
  stream: object;
  frame: Frame;
}

let database: IDBDatabase | null = null;

// Where storage is refused, as in some private windows, frames are kept in memory alone.
const shelfReady = new Promise<void>((resolve) => {
  const opening = indexedDB.open("bciweb", 1);
  opening.onupgradeneeded = () =>
    opening.result.createObjectStore("frames", { keyPath: ["secret", "frame.start"] });
  opening.onsuccess = () => {
    database = opening.result;
    database.onclose = () => {
      database = null;
    };
    resolve();
  };
  opening.onerror = () => resolve();
}).catch(() => {});

/** For a page that must leave no signal in the browser, and must not touch a study's. */
export function doWithoutShelf(): void {
  void shelfReady.then(() => {
    database?.close();
    database = null;
  });
}

function write(change: (frames: IDBObjectStore) => void): void {
  const transaction = database?.transaction("frames", "readwrite", { durability: "relaxed" });
  if (!transaction) return;
  change(transaction.objectStore("frames"));
  transaction.commit();
}

function before(secret: string, sample: number): IDBKeyRange {
  return IDBKeyRange.bound([secret], [secret, sample], false, true);
}

export function shelve(shelved: Shelved): void {
  write((frames) => frames.put(shelved));
}

export function unshelve(secret: string, beforeSample = Number.POSITIVE_INFINITY): void {
  write((frames) => frames.delete(before(secret, beforeSample)));
}

/** In order. Without a secret, those of every sender. */
export async function shelved(secret?: string): Promise<Shelved[]> {
  await shelfReady;
  const range = secret ? before(secret, Number.POSITIVE_INFINITY) : null;
  const request = database?.transaction("frames").objectStore("frames").getAll(range);
  return new Promise((resolve) => {
    if (!request) return resolve([]);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => resolve([]);
  });
}
