/** A button with `data-copy="id"` copies that element's text. */
export function enableCopyButtons(): void {
  document.addEventListener("click", async (event) => {
    const button = (event.target as Element).closest<HTMLElement>("[data-copy]");
    const source = button && document.getElementById(button.dataset.copy ?? "");
    if (!button || !source) return;
    // Without HTTPS there is no clipboard, and the selection is left ready to copy by hand.
    getSelection()?.selectAllChildren(source);
    if (!navigator.clipboard) return;
    await navigator.clipboard.writeText(source.textContent ?? "");
    button.classList.add("copied");
    setTimeout(() => button.classList.remove("copied"), 2000);
  });
}
