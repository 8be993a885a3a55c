// Conveniences for the desk. Every page works without them, and none works out a figure.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// "/" and Ctrl-K go to the search box, and Escape closes a menu.
document.addEventListener("keydown", (event) => {
  const search = document.getElementById("search-everything");
  const isTyping = event.target.matches("input:not([type=checkbox]), select, textarea");
  const hasModifier = event.ctrlKey || event.metaKey;
  if (search && (hasModifier ? event.key === "k" : event.key === "/" && !isTyping)) {
    event.preventDefault();
    search.focus();
    search.select();
  }
  if (event.key === "Escape") {
    for (const menu of all(".menu[open]")) {
      menu.open = false;
      menu.querySelector("summary").focus();
    }
  }
});

// A menu closes when the pointer or the focus goes elsewhere, so that it never hides what has the focus.
for (const type of ["click", "focusin"]) {
  document.addEventListener(type, (event) => {
    for (const menu of all(".menu[open]")) menu.open = menu.contains(event.target);
  });
}

// The theme changes in place, so that a half-filled form is not lost.
document.getElementById("theme")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const { target: form, submitter: pressed } = event;
  document.documentElement.dataset.theme = pressed.value;
  for (const button of all("button", form)) button.setAttribute("aria-pressed", button === pressed);
  const body = new URLSearchParams(new FormData(form, pressed));
  fetch(form.action, { method: "POST", body, redirect: "manual", keepalive: true });
});

// A table that fits needs no box of its own to scroll in.
const fitting = new ResizeObserver(() => {
  for (const box of all(".scrolls")) {
    box.classList.toggle("fits", box.firstElementChild.offsetWidth <= box.offsetWidth);
  }
});
for (const box of all(".scrolls")) fitting.observe(box.firstElementChild);
fitting.observe(document.body);

// Selection: a box in the header ticks every row, and the bar says how many are ticked.
for (const bar of all("form.bulk")) {
  const boxes = all(`input[type=checkbox][form="${bar.id}"]`);
  const everyRow = document.querySelector(`[data-picks="${bar.id}"]`);
  const output = bar.querySelector("output");
  const invitation = output.textContent;
  const show = () => {
    const count = boxes.filter((box) => box.checked).length;
    output.textContent = count ? `${count} selected` : invitation;
    bar.classList.toggle("in-use", count > 0);
    for (const button of all("button", bar)) button.disabled = !count;
    everyRow.checked = count === boxes.length;
    everyRow.indeterminate = count > 0 && count < boxes.length;
  };
  bar.hidden = !boxes.length;
  if (bar.hidden) continue;
  everyRow.hidden = false;
  everyRow.addEventListener("change", () => {
    for (const box of boxes) box.checked = everyRow.checked;
    show();
  });
  for (const box of boxes) box.addEventListener("change", show);
  window.addEventListener("pageshow", show);
}

// The side bar's counts, if the server did not have them ready. It answers 202 until it does.
async function fillCounts(triesLeft) {
  const response = await fetch("/waiting", { redirect: "manual" }).catch(() => null);
  if (response?.status === 202 && triesLeft) setTimeout(fillCounts, 2000, triesLeft - 1);
  if (response?.status !== 200) return;
  const counts = await response.json();
  for (const badge of all("[data-count]")) {
    const count = counts[badge.dataset.count] ?? 0;
    badge.textContent = count.toLocaleString("en-US");
    (badge.closest("[data-if-counted]") ?? badge).hidden = !count;
  }
}
if (document.querySelector("[data-counts-due]")) fillCounts(10);

// A part that shows an old answer takes the new one when it is ready, but not from under a user who is at work in it.
async function renew(triesLeft) {
  const part = document.querySelector("[data-renews]:has([aria-busy])");
  if (!part || !triesLeft) return;
  const response = await fetch(location.href, { redirect: "manual" }).catch(() => null);
  if (response?.status !== 200) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const renewed = page.querySelector("[data-renews]");
  if (renewed && !part.matches(":focus-within, :has(details[open])")) part.replaceWith(renewed);
  setTimeout(renew, 2000, triesLeft - 1);
}
setTimeout(renew, 2000, 30);

// A download does not leave the page, which would go on saying that the payment file has not been written.
document.addEventListener("submit", ({ target: form }) => {
  if (!form.matches('[data-renews] form[action="/payments/file"]')) return;
  form.setAttribute("aria-busy", "true");
  form.querySelector("button").blur();
  setTimeout(renew, 2000, 30);
});
