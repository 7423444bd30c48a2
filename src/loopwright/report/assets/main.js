// Ties the selectors to what is drawn.

let network = null;
let scene = null;

async function loadNetwork(key) {
  const loaded = await unpack(key).json();
  const hasNodes = loaded.nodes !== null;
  return {
    ...loaded,
    weights: new Map(loaded.weights),
    recipes: new Map(loaded.recipes),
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

async function drawFlows() {
  const [direction, node, period, product] = ["direction", "node", "period", "product"].map((id) => byId(id).value);
  const amounts = chosenAmounts(network, period, node);
  const lanesOf = (amounts) => lanesIn(network, amounts, product).filter((lane) => !direction || lane.direction === direction);
  const lanes = lanesOf(amounts);
  // One scale for all periods, so that stepping through them shows what grows.
  const rivals = period && !node ? network.expected.map(lanesOf) : [lanes];
  const widest = Math.max(...rivals.map((lanes) => lanes[0]?.width ?? 0));
  scene = { lanes, widest, states: siteStates(network, amounts, Boolean(period || node)) };
  drawNetwork(network, scene);
  const when = node ? `Amounts at node ${node}` : `Expected amounts ${period ? `in ${period}` : "over all periods"}`;
  const what = `${when}, of ${product || "all products"}.`;
  const source = `From run ${byId("run").value}.`;
  const isWeighed = [...network.weights.values()].some((weight) => weight !== 1);
  const heaviest = () => `The widest lane carries ${isWeighed && !product ? "a weight of " : ""}${formatNumber(lanes[0].width)}.`;
  byId("network-caption").textContent = [
    what,
    lanes.length ? `${heaviest()} Point at a site or a lane for details.` : "Nothing flows.",
    scene.states.some((state) => state.chance > 0 && state.chance < CERTAIN) ? "Pale sites are open in some scenarios only." : "",
    network.isMap ? "Sites in one town are drawn apart. Outlines: Natural Earth." : "",
    network.nodeFlows ? "" : "To keep this page small, flows at single nodes are only in the run's flows.csv.",
    source,
  ].join(" ");
  byId("sankey-caption").textContent = [
    what,
    product && network.recipes.size ? "Pale flows are what it is made from and what it becomes." : "",
    isWeighed && (!product || network.recipes.size) ? "Widths and totals are weights." : "",
    network.recipes.size ? "Goods that go back up the chain end in a box of their own." : "Green flows close the loop: they re-enter the chain.",
    source,
  ].join(" ");
  await drawSankey(network, amounts, product);
}

function showPeriod() {
  offerNodes();
  return drawFlows();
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
  if (network) drawNetwork(network, scene);
}

onChange("run", showRun);
onChange("product", drawFlows);
onChange("direction", drawFlows);
onChange("node", drawFlows);
onChange("period", showPeriod);
for (const button of document.querySelectorAll("[data-step]")) {
  button.addEventListener("click", () => {
    const select = byId("period");
    select.selectedIndex = (select.selectedIndex + Number(button.dataset.step) + select.length) % select.length;
    enqueue(showPeriod);
  });
}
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
