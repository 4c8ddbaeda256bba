// The server sees a request only once all of it has arrived, so the quick refusal is made here.
document.addEventListener("change", ({ target }) => {
  if (!(target instanceof HTMLInputElement) || !target.matches("[data-max-bytes]")) return;
  const files = [...(target.files ?? [])];
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const maxBytes = Number(target.getAttribute("data-max-bytes"));
  const maxFiles = Number(target.getAttribute("data-max-files"));
  const limits = `An upload holds up to ${maxFiles} files and ${maxBytes / 2 ** 20} MB.`;
  target.setCustomValidity(bytes > maxBytes || files.length > maxFiles ? limits : "");
  target.reportValidity();
});
