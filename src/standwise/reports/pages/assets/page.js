// Helpers for every page. Users' text only ever enters the page as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const numberFormats = {
  large: new Intl.NumberFormat("en", { maximumFractionDigits: 0 }),
  usual: new Intl.NumberFormat("en", { maximumFractionDigits: 2 }),
  small: new Intl.NumberFormat("en", { maximumSignificantDigits: 2 }),
};

function amount(value) {
  const size = Math.abs(value);
  return numberFormats[size >= 1000 ? "large" : size >= 0.1 ? "usual" : "small"].format(value);
}

// Paper cannot be clicked open.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  closed.forEach((details) => (details.open = true));
  const close = () => closed.forEach((details) => (details.open = false));
  addEventListener("afterprint", close, { once: true });
});
