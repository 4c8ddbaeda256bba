export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no #${id}`);
  return element as Found;
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(id: string, text: string): void {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
}

export function setShown(id: string, shown: boolean): void {
  byId(id).toggleAttribute("hidden", !shown);
}

export function onClick(id: string, action: () => void): void {
  byId(id).addEventListener("click", action);
}

/** Shows one screen, and takes keyboard and screen reader to its heading. */
export function showScreen(name: string): void {
  if (!byId(name).hidden) return;
  // A coordinator can end the session under an open dialog, which would leave the page inert.
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  for (const screen of document.querySelectorAll<HTMLElement>(".screen")) {
    screen.hidden = screen.id !== name;
  }
  byId(name).querySelector("h1")?.focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** A browser that refuses storage just forgets. */
export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(key, value);
  } catch {}
}

export function recall(key: string): string | null {
  try {
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}

/** Marks the way on, which is then taken after so many seconds (frontend/access/hands-free.ts). */
export function setAuto(button: HTMLElement, seconds: number | false): void {
  if (seconds === false) delete button.dataset.auto;
  else button.dataset.auto = `${seconds}`;
}

export function sleep(seconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal.reason);
    };
    const timer = setTimeout(() => {
      signal.removeEventListener("abort", abort);
      resolve();
    }, seconds * 1000);
    signal.addEventListener("abort", abort, { once: true });
  });
}

export async function until(holds: () => boolean, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  while (!holds()) await sleep(0.02, signal);
}

/** The header stays in view, and its height depends on the language, the width and its notices. */
export function scrollClearOfHeader(): void {
  const header = document.querySelector("header");
  if (!header) return;
  new ResizeObserver(() => {
    document.documentElement.style.scrollPaddingTop = `${header.offsetHeight}px`;
  }).observe(header);
}
