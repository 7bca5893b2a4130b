// While the run goes on: loads the stamp now and then, and this page again once the stamp is a newer page's.
function follow(stamp) {
  if (stamp === document.getElementById("following").dataset.stamp) return;
  const open = [...document.querySelectorAll("details[id]")].map((details) => [details.id, details.open]);
  history.replaceState({ open, top: scrollY }, "");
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
  for (const [id, open] of history.state?.open ?? []) document.getElementById(id)?.toggleAttribute("open", open);
  if (history.state) scrollTo(0, history.state.top);
  history.replaceState(null, "");
  if (document.getElementById("following")) setInterval(loadStamp, 2000);
});
