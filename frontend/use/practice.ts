import type { State } from "../link/messages.ts";
import { setShown, setText } from "../pages/dom.ts";
import { decimal } from "../pages/language.ts";
import { FEWEST_TRIALS, texts } from "./texts.ts";

/** The figures of the last round of practice. */
export function drawPractice({ practice, stream }: State): void {
  setShown("practice", practice !== null);
  if (!practice || !stream) return;
  const { errors, level, rest_s, selections, trials, updated } = practice;
  setText("practice-pace", decimal(practice.selections_a_minute));
  setText("practice-errors", texts.errors(errors, selections));
  // Bits are worked out from the share of selections that were correct.
  const enough = selections >= FEWEST_TRIALS;
  setText("practice-bits", enough ? decimal(practice.bits_a_minute) : texts.tooFew);
  setText(
    "practice-false",
    practice.false_a_minute === null ? texts.notMeasured : decimal(practice.false_a_minute),
  );
  const sentences = [
    texts.practice(trials, trials - selections, texts.level[level]),
    rest_s > 0 && texts.rested(rest_s),
    updated && texts.updated,
    texts.source[stream.source],
  ];
  setText("practice-detail", sentences.filter(Boolean).join(" "));
}
