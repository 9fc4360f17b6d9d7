// Fetch the tests anew every few seconds. The clock runs apart from that, so that a page which
// gets no answer ages and says so.
"use strict";

const REFRESH_MS = 2000;
const LOST_MS = 8000;
const main = document.querySelector("main");
const banner = document.getElementById("lost");
let fetched = performance.timeOrigin;
let refused = false;

function ageText(seconds) {
  const whole = Math.round(seconds);
  const hours = Math.floor(whole / 3600);
  const two = (count) => String(Math.floor(count) % 60).padStart(2, "0");
  if (hours >= 48) return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  return whole < 60 ? `${whole} s` : `${hours}:${two(whole / 60)}:${two(whole)}`;
}

function showAge() {
  // Date, unlike performance.now, goes on while a phone sleeps.
  const silence = Math.abs(Date.now() - fetched);
  const lost = refused || silence > LOST_MS;
  for (const age of main.querySelectorAll("[data-age]")) {
    age.textContent = ageText(Number(age.dataset.age) + silence / 1000);
  }
  document.body.classList.toggle("lost", lost);
  banner.hidden = !lost;
  const news = main.querySelector("article.alarm") ? "ALARM: " : "";
  document.title = `${lost ? "NOT LIVE: " : news}fatigue-rig`;
  if (!lost) return;
  banner.textContent = refused
    ? "NOT LIVE. The page was started anew, with another address."
    : `NOT LIVE. No answer from the rig's PC for ${ageText(silence / 1000)}.`;
  for (const state of main.querySelectorAll(".state:not(.past)")) {
    state.classList.add("past");
    state.prepend("last seen: ");
  }
}

// Keep a picture that has not changed, and wait a moment for one that has, so that none flickers.
async function withPictures(fresh) {
  const shown = new Map([...main.querySelectorAll("img")].map((image) => [image.src, image]));
  const images = [...fresh.querySelectorAll("img")];
  const loaded = Promise.allSettled(images.filter((i) => !shown.has(i.src)).map((i) => i.decode()));
  await Promise.race([loaded, new Promise((done) => setTimeout(done, REFRESH_MS))]);
  for (const image of images) {
    if (shown.get(image.src)?.naturalWidth) image.replaceWith(shown.get(image.src));
  }
  return [...fresh.childNodes];
}

async function refresh() {
  const asked = Date.now();
  const request = new AbortController();
  const deadline = setTimeout(() => request.abort(), LOST_MS);
  try {
    const answer = await fetch(main.dataset.source, { signal: request.signal });
    refused = answer.status === 403;
    if (answer.ok) {
      const fresh = document.createElement("div");
      fresh.innerHTML = await answer.text(); // the server has escaped users' text
      main.replaceChildren(...(await withPictures(fresh)));
      fetched = asked;
    }
  } catch {
    // showAge tells of it.
  }
  clearTimeout(deadline);
  showAge();
  setTimeout(refresh, REFRESH_MS);
}

document.addEventListener("visibilitychange", showAge);
window.addEventListener("pageshow", showAge);
setInterval(showAge, 1000);
setTimeout(refresh, REFRESH_MS);
