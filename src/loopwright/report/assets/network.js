// Draws the network as SVG, in pixels, so that marks and names keep their size at any zoom.

const WIDEST_LANE = 12;
const camera = { zoom: 1, x: 0.5, y: 0.5 };

function svgElement(parent, tag, attributes, text) {
  const element = document.createElementNS(byId("drawing").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function showTip(event, lines) {
  const tip = byId("tooltip");
  tip.textContent = lines.join("\n");
  tip.hidden = false;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(4, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4))}px`;
}

function explainOnHover(element, lines) {
  for (const type of ["pointermove", "click"]) element.addEventListener(type, (event) => showTip(event, lines));
  element.addEventListener("pointerleave", () => (byId("tooltip").hidden = true));
}

function siteMark(parent, layer, isOpen, attributes = {}) {
  const { shape, colour } = RULES.layers[layer];
  const look = isOpen ? { fill: colour, stroke: "white" } : { fill: "white", stroke: "#7b8794" };
  return svgElement(parent, "path", { d: shape, ...look, ...attributes });
}

function drawLane(svg, lane, from, to, thickness) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bend = { x: (from.x + to.x) / 2 - RULES.bow * dy, y: (from.y + to.y) / 2 + RULES.bow * dx };
  const d = `M${from.x},${from.y} Q${bend.x},${bend.y} ${to.x},${to.y}`;
  const colour = RULES.colours[lane.direction];
  const group = svgElement(svg, "g", { class: "lane", "data-origin": from.name, "data-destination": to.name, "data-amount": lane.amount });
  svgElement(group, "path", { d, fill: "none", stroke: "transparent", "stroke-width": 7 });
  svgElement(group, "path", { d, fill: "none", stroke: colour, "stroke-width": thickness });
  if (Math.hypot(dx, dy) > 40) {
    const [x, y] = [(from.x + 2 * bend.x + to.x) / 4, (from.y + 2 * bend.y + to.y) / 4];
    const transform = `translate(${x},${y}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI}) scale(${3 + 0.6 * thickness})`;
    svgElement(group, "path", { d: "M1.2,0 L-1,0.9 L-1,-0.9Z", fill: colour, transform });
  }
  const details = [...lane.details].map(([what, amount]) => `${what}: ${formatNumber(amount)}`);
  explainOnHover(group, [`${from.name} → ${to.name}`, `Total: ${formatNumber(lane.amount)}`, ...details]);
}

function drawSite(svg, site, size, received, sent) {
  const transform = `translate(${site.x},${site.y}) scale(${site.open ? size * site.scale : 0.8 * size})`;
  const data = { "data-site": site.name, "data-open": Number(site.open), "data-size": site.size };
  const mark = siteMark(svg, site.layer, site.open, { transform, "fill-opacity": site.open && site.chance < CERTAIN ? 0.5 : 1, ...data });
  const state = site.layer === "customer" ? "" : site.open ? ": open" : ": closed";
  const amounts = site.open ? [`Receives ${formatNumber(received)}`, `Sends ${formatNumber(sent)}`] : [];
  explainOnHover(mark, [site.name, RULES.layers[site.layer].name + state, ...site.details, ...amounts]);
  mark.addEventListener("pointerenter", () => {
    svg.classList.add("focused");
    for (const lane of svg.querySelectorAll(".lane")) {
      lane.classList.toggle("lit", [lane.dataset.origin, lane.dataset.destination].includes(site.name));
    }
  });
  mark.addEventListener("pointerleave", () => {
    svg.classList.remove("focused");
    for (const lane of svg.querySelectorAll(".lit")) lane.classList.remove("lit");
  });
}

// Open sites first, each on the first side that is free. A name with no room is left to its tooltip.
function labelSites(svg, sites, isMap, frame, size) {
  const rank = (site) => (!site.open ? 2 : site.layer === "customer" ? 1 : 0);
  const taken = sites.map(({ x, y }) => ({ x, y, w: 5 * size, h: 5 * size }));
  const around = [[1, 0], [-1, 0], [0, -1], [0, 1], [0.9, -0.8], [0.9, 0.8], [-0.9, -0.8], [-0.9, 0.8]];
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${frame.isNarrow ? 9.5 : 11.5}px ${FONT.family}`;
  for (const site of [...sites].sort((a, b) => rank(a) - rank(b))) {
    if (isMap && camera.zoom === 1 && rank(site) > (frame.isNarrow ? 0 : 1)) continue;
    const text = site.size ? `${site.name} (${site.size})` : site.name;
    const [w, h] = [ruler.measureText(text).width / 2 + 1, 6.5];
    const sides = isMap || site.layer === "customer" ? around : [[0, 1], ...around];
    const reaches = rank(site) || frame.isNarrow ? [0] : [0, 14, 28];
    const place = (reach, [sx, sy]) => ({ x: site.x + sx * (w + 8 * size + reach), y: site.y + sy * (h + 7 * size + reach), w, h, reach });
    const box = reaches
      .flatMap((reach) => sides.map((side) => place(reach, side)))
      .filter(({ x, y }) => x > w && x < frame.width - w && y > h && y < frame.height - h)
      .find(({ x, y }) => taken.every((o) => Math.abs(o.x - x) >= o.w + w || Math.abs(o.y - y) >= o.h + h));
    if (!box) continue;
    taken.push(box);
    if (box.reach) {
      const end = { x2: clamp(site.x, box.x - w, box.x + w), y2: clamp(site.y, box.y - h, box.y + h) };
      svgElement(svg, "line", { class: "leader", x1: site.x, y1: site.y, ...end });
    }
    svgElement(svg, "text", { x: box.x, y: box.y, class: rank(site) > (isMap ? 0 : 1) ? "minor" : "" }, text);
  }
}

function drawNetwork(network, { lanes, widest, states }) {
  const svg = byId("drawing");
  const width = svg.clientWidth;
  const isNarrow = width < 600;
  const natural = (network.height * width) / RULES.width;
  const height = network.isMap ? natural : network.height * (isNarrow ? 0.9 : 1);
  const [kx, ky] = [(camera.zoom * width) / RULES.width, (camera.zoom * height) / network.height];
  const [left, top] = [width * (0.5 - camera.x * camera.zoom), height * (0.5 - camera.y * camera.zoom)];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("class", [network.isMap && "map", camera.zoom > 1 && "zoomed", isNarrow && "narrow"].filter(Boolean).join(" "));
  svgElement(svg, "path", { class: "land", d: network.outlines, transform: `translate(${left},${top}) scale(${kx},${ky})` });

  const sites = network.sites.map((site, i) => ({ ...site, ...states[i], x: left + site.x * kx, y: top + site.y * ky }));
  const size = network.isMap ? clamp(kx, 0.6, 1.1) : isNarrow ? 1 : 1.4;
  const [received, sent] = [new Map(), new Map()];
  for (const lane of lanes) {
    const thickness = Math.max(0.8, (WIDEST_LANE * Math.min(1, Math.sqrt(kx)) * lane.width) / (widest || 1));
    drawLane(svg, lane, sites[lane.origin], sites[lane.destination], thickness);
    addTo(received, lane.destination, lane.amount);
    addTo(sent, lane.origin, lane.amount);
  }
  sites.forEach((site, i) => drawSite(svg, site, size, received.get(i) ?? 0, sent.get(i) ?? 0));
  for (const [text, x, y] of network.headings) {
    svgElement(svg, "text", { class: "heading", x: left + x * kx, y: top + y * ky }, isNarrow ? text.split(" ")[0] : text);
  }
  labelSites(svg, sites, network.isMap, { width, height, isNarrow }, size);
}

function drawLegend(network) {
  const legend = byId("legend");
  legend.replaceChildren();
  const entry = (text) => {
    const item = legend.appendChild(document.createElement("span"));
    const icon = svgElement(item, "svg", { width: 20, height: 20, viewBox: "-10 -10 20 20" });
    item.append(text);
    return icon;
  };
  for (const [layer, { name }] of Object.entries(RULES.layers)) {
    if (network.isMap && network.sites.some((site) => site.layer === layer)) siteMark(entry(name), layer, true);
  }
  siteMark(entry("Closed site"), "factory", false);
  for (const [direction, text] of [["forward", "Forward flow"], ["reverse", "Reverse flow"]]) {
    svgElement(entry(text), "path", { d: "M-9,0H9", stroke: RULES.colours[direction], "stroke-width": 4 });
  }
}

function moveCamera(zoom, x, y) {
  camera.zoom = clamp(zoom, 1, 16);
  const edge = 0.5 / camera.zoom;
  [camera.x, camera.y] = [clamp(x, edge, 1 - edge), clamp(y, edge, 1 - edge)];
}
