/** Translation at run time. The server puts the catalogue in the page; English needs none. */

const page: Document | undefined = globalThis.document;
const words = new Map<string, string>(
  Object.entries(JSON.parse(page?.getElementById("words")?.textContent ?? "{}")),
);

/** Write `english` as one double-quoted literal, so that it is found for the catalogue. */
export function t(english: string, values: Record<string, string | number> = {}): string {
  return (words.get(english) ?? english).replace(
    /\{(\w+)\}/g,
    (all, name) => `${values[name] ?? all}`,
  );
}

export function decimal(value: number, least = 1): string {
  const digits = { minimumFractionDigits: least, maximumFractionDigits: 1 };
  return value.toLocaleString(page?.documentElement.lang || "en", digits);
}

/** The server speaks English. A refusal that holds details is explained, with those after it. */
export function refusalText({ code, message }: { code: string; message: string }): string {
  if (!words.size || words.has(message)) return t(message);
  return code === "other_stream"
    ? t("This session was begun with another source. Connect that again, or ask for a new session.")
    : t("The server could not go on. It says: {message}", { message });
}
