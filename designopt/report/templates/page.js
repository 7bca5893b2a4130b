// What the reader has chosen. It outlives a reload, and the explorer adds its own entries.
const remembered = history.state ?? {};

function remember() {
  remembered.open = [...document.querySelectorAll("details[id]")].map((details) => [details.id, details.open]);
  remembered.top = scrollY;
  history.replaceState(remembered, "");
}

// While the run goes on, the stamp is loaded now and then. It calls this, which loads the page again if that is newer.
let isPointerDown = false;
function follow(stamp) {
  const isBusy = isPointerDown || document.activeElement?.matches(".range input");
  if (isBusy || stamp === document.getElementById("following").dataset.stamp) return;
  remember();
  location.reload();
}

function loadStamp() {
  const script = document.createElement("script");
  script.src = `.report-stamp.js?${Date.now()}`;
  script.onload = () => script.remove();
  script.onerror = () => {
    script.remove();
    document.getElementById("following").textContent = "This page no longer follows the run: designopt report renews it.";
  };
  document.head.append(script);
}

addEventListener("load", () => {
  for (const [id, open] of remembered.open ?? []) document.getElementById(id)?.toggleAttribute("open", open);
  if (remembered.top) scrollTo(0, remembered.top);
  if (document.getElementById("following")) setInterval(loadStamp, 2000);
});
for (const kind of ["pointerdown", "pointerup", "pointercancel"]) {
  addEventListener(kind, () => (isPointerDown = kind === "pointerdown"), true);
}

// On paper nothing can be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
