// An element with an id and data-live="SECONDS" is fetched anew at that interval, unless somebody works in it.
// One that comes back with data-reload has the whole page loaded again.
(function watch() {
  const part = document.querySelector("[data-live]");
  if (!part) return;
  const edited = (input) => input.value !== input.defaultValue || input.checked !== input.defaultChecked;
  const inUse = () =>
    [...part.querySelectorAll("input:not([type=hidden], [type=submit]), textarea")].some(
      (input) => input === document.activeElement || edited(input),
    ) || part.matches(":active, :has(:focus-visible)");
  setTimeout(async () => {
    if (!document.hidden && !inUse()) {
      const answer = await fetch(location.href).catch(() => null);
      const page = answer?.ok && new DOMParser().parseFromString(await answer.text(), "text/html");
      const fresh = page && page.getElementById(part.id);
      if (fresh?.hasAttribute("data-reload")) return location.reload();
      part.classList.toggle("stale", !fresh);
      if (fresh && !inUse()) part.replaceWith(fresh);
    }
    watch();
  }, part.dataset.live * 1000);
})();
