// What every page does: the phone menu, toolbars that apply at once, and polling that waits its turn.
document.addEventListener("click", (event) => {
  const toggle = event.target.closest(".menu-toggle");
  if (toggle) toggle.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") !== "true");
});

// Arrow keys change a closed list one option at a time, so a keyboard user applies with Enter or the button.
let usingKeys = false;
document.addEventListener("keydown", () => (usingKeys = true));
document.addEventListener("pointerdown", () => (usingKeys = false));
document.addEventListener("change", (event) => {
  if (!usingKeys && event.target.matches("[data-auto-submit] select")) event.target.form.requestSubmit();
});

// Refreshing a whole page must not take away what someone is typing.
document.addEventListener("htmx:beforeRequest", (event) => {
  if (event.target.matches("[data-unless-busy]") && document.activeElement.closest("main form")) {
    event.preventDefault();
  }
});

document.querySelector('.tabs [aria-current="page"]')?.scrollIntoView({ block: "nearest", inline: "center" });
