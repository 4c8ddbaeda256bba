/** Keys and groups in words, for someone who listens. */

import type { Key, Offer } from "./keys.ts";
import { restOf } from "./posterior.ts";
import { texts } from "./texts.ts";

const CAPS: Record<string, string> = { space: "␣", delete: "⌫" };
const LISTED = 2;

export function nameOf({ kind, value }: Key): string {
  if (kind === "command") return texts.commands[value] ?? value;
  if (kind === "word" || kind === "phrase") return texts.quoted(value);
  // The capital of ß would be two letters.
  return texts.characters[value] ?? (value === "ß" ? value : value.toUpperCase());
}

/** What is written on the key. */
export function capOf(key: Key): string {
  return CAPS[key.kind] ?? (["letter", "command"].includes(key.kind) ? nameOf(key) : key.value);
}

/** Enough to tell whether one's key is in this run, without seeing which words are on offer. */
export function describe(run: Offer[], offers: Offer[], text: string): string {
  const open = offers.filter(({ chance }) => chance > 0);
  const hasLetters = open.some(({ kind }) => kind === "letter");
  const parts = [...new Set(run.map(({ kind }) => kind))].map((kind) => {
    const names = run.filter((key) => key.kind === kind).map(nameOf);
    const isAll = names.length === open.filter((key) => key.kind === kind).length;
    const whole = isAll && hasLetters && texts.whole[kind];
    const isRange = (kind === "letter" || kind === "digit") && names.length > LISTED;
    return whole || (isRange ? texts.range(names[0] ?? "", names.at(-1) ?? "") : names.join(", "));
  });
  const elsewhere = open
    .filter((key) => key.kind === "word" && !run.includes(key))
    .filter((word) =>
      run.some((key) => key.kind !== "word" && key.value === restOf(word.value, text)[0]),
    );
  const keys = parts.join(", ");
  return elsewhere.length ? texts.except(keys, elsewhere.map(nameOf).join(", ")) : keys;
}

/** What a selection did to the text: a finished word is said whole, and letters one by one. */
export function echo(before: string, after: string): string {
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  const added = after.slice(same);
  const typed = added.endsWith(" ")
    ? (after.trimEnd().split(" ").at(-1) ?? "")
    : [...added].map((value) => nameOf({ kind: "letter", value })).join(" ");
  return `${same < before.length ? texts.deleted : ""} ${typed}`.trim();
}
