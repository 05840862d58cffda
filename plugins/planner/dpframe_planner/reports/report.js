"use strict";
const parts = document.querySelectorAll("[data-route]");
let chosen = null;

function choose(route) {
  chosen = route === chosen ? null : route;
  document.body.classList.toggle("choosing", chosen !== null);
  for (const part of parts) {
    const isChosen = part.dataset.route === chosen;
    part.classList.toggle("chosen", isChosen);
    if (part.tagName === "BUTTON") part.setAttribute("aria-pressed", isChosen);
  }
}

document.querySelector("main").addEventListener("click", (event) => {
  const part = event.target.closest("[data-route]");
  if (part || event.target.closest("svg")) choose(part ? part.dataset.route : null);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") choose(null);
});
