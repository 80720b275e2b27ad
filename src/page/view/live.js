// Keeps the page up to date. The server draws everything; this only puts its parts in place.
"use strict";

const USUAL_INTERVAL_MS = 1000;
const TIMEOUT_MS = 30000;
const byId = (id) => document.getElementById(id);
/** The server's clock, less ours. */
let clockOffsetMs = 0;

function ageText(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.floor(seconds))} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h ago`;
  return `${Math.floor(seconds / 86400)} days ago`;
}

function showAges(root) {
  for (const time of root.querySelectorAll("time")) {
    const seconds = (Date.now() + clockOffsetMs - Date.parse(time.dateTime)) / 1000;
    // A time that is well ahead has no age, and keeps its date.
    const text = seconds > -60 ? ageText(seconds) : time.title;
    if (time.textContent !== text) time.textContent = text;
  }
}

function setClock(root) {
  const stamp = root.getElementById("stamp");
  if (stamp) clockOffsetMs = Number(stamp.dataset.now) - Date.now();
}

function filterMeters() {
  const wanted = byId("filter")?.value.trim().toLowerCase();
  for (const row of document.querySelectorAll("#meters tr[id]")) {
    row.hidden = !row.textContent.toLowerCase().includes(wanted);
  }
}

async function update(address) {
  const since = address.endsWith("since=") ? byId("stamp").dataset.revision : "";
  // Built from parts, because a browser refuses to fetch from an address that holds a login.
  const url = new URL(address + since, location.origin + location.pathname);
  const answer = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!answer.ok) throw new Error(answer.statusText);
  const parts = new DOMParser().parseFromString(await answer.text(), "text/html");
  setClock(parts);
  showAges(parts);
  for (const part of parts.querySelectorAll("[data-live]")) {
    const old = byId(part.id);
    // What has not changed stays, and with it the user's selection.
    if (old && !old.isEqualNode(part)) old.replaceWith(part);
  }
  filterMeters();
}

async function follow({ follow: address, every = USUAL_INTERVAL_MS }) {
  for (;;) {
    await new Promise((resume) => setTimeout(resume, Number(every)));
    if (document.hidden) continue;
    byId("offline").hidden = await update(address).then(() => true, () => false);
    showAges(document);
  }
}

setClock(document);
showAges(document);
document.querySelectorAll("[data-follow]").forEach((element) => follow(element.dataset));
if (byId("filter")) {
  byId("filter").hidden = false;
  byId("filter").addEventListener("input", filterMeters);
}
