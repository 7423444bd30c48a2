"use strict";
// What the page's other scripts share. Users' names reach the page only as text nodes or escaped.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const RULES = JSON.parse(byId("rules").textContent);
const BLOCKS = JSON.parse(byId("blocks").textContent);
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1f2933" };
const PLOT_OPTIONS = { displayModeBar: false, responsive: true };

function unpack(key) {
  const bytes = Uint8Array.from(atob(BLOCKS[key]), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

function formatNumber(value) {
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  return value.toLocaleString("en", digits);
}

const withUnit = (value, measure) => `${formatNumber(value)} ${RULES.units[measure]}`.trim();

// Plotly reads tags and entities in every text that it is given.
function plotText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("\n", "<br>");
}

function addTo(totals, key, amount) {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}
