// The script of the trace panel. It scrolls to the failing cycles, and tells the extension what the user chooses.

const editor = acquireVsCodeApi();

function announce({ dataset }) {
  editor.postMessage({ kind: "cycle", property: Number(dataset.property), cycle: Number(dataset.cycle) });
}

// The last cycles stand at the right edge, so that as many as fit lead up to the failure.
function scrollToFailures() {
  for (const failing of document.querySelectorAll(".cycle.fails")) {
    const table = failing.parentElement;
    table.scrollLeft += failing.getBoundingClientRect().right - table.getBoundingClientRect().right;
  }
}

// The panel gets its width, and the page its style, only after this script has started.
const untilUsed = new ResizeObserver(scrollToFailures);
for (const table of document.querySelectorAll(".trace")) untilUsed.observe(table);
for (const use of ["pointerdown", "keydown", "wheel"]) addEventListener(use, () => untilUsed.disconnect());

addEventListener("change", ({ target }) => {
  if (target.type !== "radio") return;
  target.closest(".cycle").scrollIntoView({ block: "nearest", inline: "nearest" });
  announce(target);
});
addEventListener("click", ({ target }) => {
  if (target.dataset.model !== undefined) editor.postMessage({ kind: "model", name: target.dataset.model });
  if (target.id === "source") editor.postMessage({ kind: "source" });
});
addEventListener("message", ({ data }) => {
  const source = document.getElementById("source");
  if (source !== null) Object.assign(source, { hidden: data.source === "", textContent: data.source });
});

const chosen = document.querySelector(".cycle :checked");
if (chosen !== null) {
  announce(chosen);
  const section = chosen.closest("section");
  if (section !== document.querySelector("section")) section.scrollIntoView();
}
