// A form with data-confirm asks before it is sent.
document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !window.confirm(question)) event.preventDefault();
});

// Gates close on the server's clock, so this computer's clock only measures the time since the page came.
const arrivedAt = Date.now() - performance.now() + (performance.getEntriesByType("navigation")[0]?.responseStart ?? 0);
const serverAhead = Date.parse(document.body.dataset.now) - arrivedAt;
const URGENT_SECONDS = 15 * 60;
const marketClock = new Intl.DateTimeFormat("en-GB", { timeZone: "Europe/Brussels", timeStyle: "long" });

function timeLeft(seconds) {
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h`;
  return hours ? `${hours} h ${minutes} min` : `${minutes} min ${Math.floor(seconds % 60)} s`;
}

function tick() {
  const now = Date.now() + serverAhead;
  for (const time of document.querySelectorAll("time.countdown")) {
    const seconds = (Date.parse(time.dateTime) - now) / 1000;
    time.textContent = seconds > 0 ? `in ${timeLeft(seconds)}` : "closed";
    time.classList.toggle("urgent", seconds < URGENT_SECONDS);
  }
  document.getElementById("clock")?.replaceChildren(marketClock.format(now));
  setTimeout(tick, 1000 - (now % 1000));
}
tick();

// The menu item that is nearest to the open page shows it.
[...document.querySelectorAll(".top nav a")]
  .filter((link) => location.pathname.startsWith(link.pathname))
  .sort((a, b) => b.pathname.length - a.pathname.length)[0]
  ?.setAttribute("aria-current", "page");
