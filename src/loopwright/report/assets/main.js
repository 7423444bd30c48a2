// Ties the selectors to what is drawn.

let network = null;
let lanes = [];

async function loadNetwork(key) {
  const loaded = await unpack(key).json();
  const hasNodes = loaded.nodes !== null;
  return {
    ...loaded,
    outlines: await unpack(loaded.land).json(),
    nodes: hasNodes ? await unpack(loaded.nodes).json() : [],
    nodeFlows: hasNodes ? new Float32Array(await unpack(loaded.nodeFlows).arrayBuffer()) : null,
  };
}

// The first option has the value "", which no name has. A choice is kept if it is still offered.
function offer(select, first, options) {
  const chosen = select.value;
  select.replaceChildren(new Option(first, ""), ...options.map(([value, text]) => new Option(text, value)));
  select.value = options.some(([value]) => value === chosen) ? chosen : "";
}

function offerNodes() {
  const period = byId("period").value;
  const label = (node) => `${node.period}, ${node.node}: ${node.events} (${formatNumber(100 * node.probability)}%)`;
  const nodes = network.nodes.filter((node) => !period || node.period === period);
  offer(byId("node"), "Expected over all scenarios", nodes.map((node) => [node.node, label(node)]));
}

// The lanes in use under the current choices, the largest first.
function chosenLanes() {
  const [period, product, node] = ["period", "product", "node"].map((id) => byId(id).value);
  const at = network.nodes.findIndex((candidate) => candidate.node === node);
  const periods = network.expected.filter((_, i) => !period || network.periods[i] === period);
  const found = new Map();
  network.streams.forEach((stream, i) => {
    const amount = at >= 0 ? network.nodeFlows[i * network.nodes.length + at] : periods.reduce((sum, row) => sum + row[i], 0);
    if (!amount || (product && stream.product !== product)) return;
    const { origin, destination } = stream;
    const key = `${origin} ${destination}`;
    const direction = RULES.layers[network.sites[origin].layer].forward ? "forward" : "reverse";
    if (!found.has(key)) found.set(key, { origin, destination, direction, amount: 0, details: new Map() });
    found.get(key).amount += amount;
    addTo(found.get(key).details, `${stream.product} by ${stream.mode}`, amount);
  });
  return [...found.values()].sort((a, b) => b.amount - a.amount);
}

async function drawFlows() {
  const chosen = chosenLanes();
  const [direction, node, period, product] = ["direction", "node", "period", "product"].map((id) => byId(id).value);
  lanes = chosen.filter((lane) => !direction || lane.direction === direction);
  drawNetwork(network, lanes);
  const when = node ? `Amounts at node ${node}` : `Expected amounts ${period ? `in ${period}` : "over all periods"}`;
  const what = `${when}, of ${product || "all products"}.`;
  const source = `From run ${byId("run").value}.`;
  byId("network-caption").textContent = [
    what,
    lanes.length ? `The widest lane carries ${formatNumber(lanes[0].amount)}. Point at a site or a lane for details.` : "Nothing flows.",
    network.isMap ? "Sites in one town are drawn apart. Outlines: Natural Earth." : "",
    network.nodeFlows ? "" : "To keep this page small, flows at single nodes are only in the run's flows.csv.",
    source,
  ].join(" ");
  byId("sankey-caption").textContent = `${what} Green flows close the loop: they re-enter the chain one period later. ${source}`;
  await drawSankey(network, chosen);
}

async function showRun() {
  const option = byId("run").selectedOptions[0];
  const key = option?.dataset.network;
  for (const part of document.querySelectorAll("[data-run]")) part.hidden = part.dataset.run !== option.value;
  for (const part of document.querySelectorAll("[data-needs-plan]")) part.hidden = !key;
  network = key ? await loadNetwork(key) : null;
  if (network) {
    const products = [...new Set(network.streams.map((stream) => stream.product))].sort();
    offer(byId("period"), "All periods", network.periods.map((period) => [period, period]));
    offer(byId("product"), "All products", products.map((product) => [product, product]));
    offerNodes();
    drawLegend(network);
    await drawFlows();
  }
  for (const element of document.querySelectorAll(".chart:not([data-drawn])")) {
    if (element.offsetParent) enqueueChart(element);
  }
}

// One drawing at a time, so that a slow one never paints over a later choice.
let queue = Promise.resolve();
let waiting = 0;
function enqueue(task) {
  document.body.setAttribute("aria-busy", ++waiting > 0);
  queue = queue.then(task).catch(reportError).then(() => document.body.setAttribute("aria-busy", --waiting > 0));
}

function enqueueChart(element) {
  enqueue(() => element.offsetParent && !("drawn" in element.dataset) && drawChart(element));
}

function onChange(id, task) {
  byId(id).addEventListener("change", () => enqueue(task));
}

function look(zoom, x, y) {
  moveCamera(zoom, x, y);
  if (network) drawNetwork(network, lanes);
}

onChange("run", showRun);
onChange("product", drawFlows);
onChange("direction", drawFlows);
onChange("node", drawFlows);
onChange("period", () => {
  offerNodes();
  return drawFlows();
});
for (const button of document.querySelectorAll("[data-show]")) {
  button.addEventListener("click", () => {
    byId("run").value = button.dataset.show;
    scrollTo(0, 0);
    enqueue(showRun);
  });
}
byId("zoom-in").addEventListener("click", () => look(camera.zoom * 2, camera.x, camera.y));
byId("zoom-out").addEventListener("click", () => look(camera.zoom / 2, camera.x, camera.y));
byId("drawing").addEventListener("pointermove", (event) => {
  if (camera.zoom === 1 || !event.buttons) return;
  const svg = event.currentTarget;
  svg.setPointerCapture(event.pointerId);
  const [dx, dy] = [event.movementX / svg.clientWidth, event.movementY / svg.clientHeight];
  look(camera.zoom, camera.x - dx / camera.zoom, camera.y - dy / camera.zoom);
});
addEventListener("resize", () => look(camera.zoom, camera.x, camera.y));
addEventListener("scroll", () => (byId("tooltip").hidden = true));
enqueue(showRun);
