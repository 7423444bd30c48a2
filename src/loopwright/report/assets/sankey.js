// The flows between layers. Goods that re-enter the forward chain end in a node of their own:
// they arrive a period later, and the diagram then reads from left to right with no crossing back.

function drawSankey(network, lanes) {
  const order = Object.keys(RULES.layers);
  const totals = new Map();
  for (const lane of lanes) {
    const [from, to] = [lane.origin, lane.destination].map((site) => order.indexOf(network.sites[site].layer));
    addTo(totals, `${from} ${to > from ? to : order.length + to}`, lane.amount);
  }
  const links = [...totals].map(([key, value]) => [...key.split(" ").map(Number), value]);
  const used = [...new Set(links.flatMap(([from, to]) => [from, to]))].sort((a, b) => a - b);
  const layerOf = (node) => RULES.layers[order[node % order.length]];
  const nameOf = (node) => (node < order.length ? layerOf(node).name : `Back to ${layerOf(node).name.toLowerCase()}`);
  const through = (node) => Math.max(...[0, 1].map((end) => links.reduce((sum, link) => sum + (link[end] === node ? link[2] : 0), 0)));
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    node: {
      label: used.map((node) => `${nameOf(node).replace(/(?<=^Back to) | (?=centres)/g, "<br>")}<br><b>${formatNumber(through(node))}</b>`),
      color: used.map((node) => layerOf(node).colour),
      align: "left",
      pad: 42,
      thickness: 12,
      line: { width: 0 },
      hoverinfo: "skip",
    },
    link: {
      source: links.map(([from]) => used.indexOf(from)),
      target: links.map(([, to]) => used.indexOf(to)),
      value: links.map(([, , value]) => value),
      color: links.map(([from, to]) => (layerOf(from).forward ? "#0072b233" : layerOf(to).forward ? "#009e7340" : "#d55e0038")),
      customdata: links.map(([from, to, value]) => `${nameOf(from)} → ${layerOf(to).name}: ${formatNumber(value)}`),
      hovertemplate: "%{customdata}<extra></extra>",
    },
    textfont: { ...FONT, size: 11.5, shadow: "none" },
  };
  // Plotly labels its last column on the left, over other labels: an unseen column goes last.
  if (links.length) {
    const speck = Math.min(...trace.link.value) * 1e-9;
    trace.node.label.push("");
    trace.node.color.push("rgba(0,0,0,0)");
    for (const node of used.filter((node) => links.every(([from]) => from !== node))) {
      const unseen = { source: used.indexOf(node), target: used.length, value: speck, color: "rgba(0,0,0,0)", customdata: "" };
      for (const [key, value] of Object.entries(unseen)) trace.link[key].push(value);
    }
  }
  const layout = { font: FONT, margin: { l: 4, r: 0, t: 20, b: 24 } };
  return Plotly.react(byId("sankey"), links.length ? [trace] : [], { ...layout, xaxis: { visible: false }, yaxis: { visible: false } }, PLOT_OPTIONS);
}
