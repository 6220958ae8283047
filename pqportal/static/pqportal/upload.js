// Drag and drop, and a progress bar. Without this script the form still works.
(() => {
  const form = document.querySelector("#upload");
  if (!form) return;
  const [input, zone, list, error, progress, button] = [
    "[type=file]", ".dropzone", "#chosen", "#upload-error", "progress", "button.primary",
  ].map((selector) => form.querySelector(selector));
  let chosen = [];

  function say(message) {
    error.textContent = message;
    error.hidden = !message;
  }

  function choose(files) {
    chosen = files;
    const transfer = new DataTransfer();
    files.forEach((file) => transfer.items.add(file));
    input.files = transfer.files;
    list.replaceChildren(...files.map(describe));
    const tooLarge = files.reduce((sum, file) => sum + file.size, 0) > Number(form.dataset.limit);
    say(tooLarge ? form.dataset.tooLarge : "");
    button.disabled = tooLarge;
  }

  function describe(file) {
    const item = document.createElement("li");
    const size = file.size < 2 ** 20 ? `${Math.ceil(file.size / 1024)} KB` : `${(file.size / 2 ** 20).toFixed(1)} MB`;
    const remove = Object.assign(document.createElement("button"), { type: "button", textContent: form.dataset.remove });
    remove.addEventListener("click", () => choose(chosen.filter((other) => other !== file)));
    item.append(`${file.name} (${size})`, remove);
    return item;
  }

  function add(files) {
    const known = (file) => chosen.some((c) => c.name === file.name && c.size === file.size);
    choose([...chosen, ...[...files].filter((file) => !known(file))]);
  }

  function finish(request) {
    if (request.status === 200 && request.responseURL !== form.action) {
      location.assign(request.responseURL);
      return;
    }
    const fields = request.response?.querySelector("#upload-fields");
    const problem = request.response?.querySelector("#problem")?.textContent;
    if (fields) form.querySelector("#upload-fields").replaceWith(fields);
    else say(problem || (request.status === 413 ? form.dataset.tooLarge : form.dataset.failed));
    progress.hidden = true;
    button.disabled = false;
  }

  input.addEventListener("change", () => add(input.files));
  // The whole page takes a drop, since a near miss would otherwise open the file and lose the form.
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") add(event.dataTransfer.files);
    });
  }
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const request = new XMLHttpRequest();
    request.upload.addEventListener("progress", (sent) => (progress.value = (100 * sent.loaded) / sent.total));
    request.addEventListener("loadend", () => finish(request));
    request.open("POST", form.action);
    request.responseType = "document";
    request.send(new FormData(form));
    say("");
    progress.hidden = false;
    button.disabled = true;
  });
})();
