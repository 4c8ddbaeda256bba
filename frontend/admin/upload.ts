document.addEventListener(
  "change",
  (event) => {
    const { target } = event;
    if (!(target instanceof HTMLInputElement) || target.type !== "file") return;
    // Unfold takes every file input for its own widget. It would write the file's name into the
    // nearest text field, and throw where there is none.
    event.stopPropagation();
    if (target.matches("[data-max-bytes]")) checkLimits(target);
  },
  { capture: true },
);

/** Refuses too large a choice before any of it is sent. */
function checkLimits(target: HTMLInputElement): void {
  const files = [...(target.files ?? [])];
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const maxBytes = Number(target.getAttribute("data-max-bytes"));
  const maxFiles = Number(target.getAttribute("data-max-files"));
  const limits = `An upload holds up to ${maxFiles} files and ${maxBytes / 2 ** 20} MB.`;
  target.setCustomValidity(bytes > maxBytes || files.length > maxFiles ? limits : "");
  target.reportValidity();
}
