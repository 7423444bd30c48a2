// What the network holds in the chosen period and scenario.

const CERTAIN = 1 - 1e-6;

// A number for each of the network's streams, then for each of its batches and sizes.
function chosenAmounts(network, period, node) {
  const at = network.nodes.findIndex((candidate) => candidate.node === node);
  const periods = network.expected.filter((_, i) => !period || network.periods[i] === period);
  return network.expected[0].map((_, i) =>
    at >= 0 ? network.nodeFlows[i * network.nodes.length + at] : periods.reduce((sum, row) => sum + row[i], 0),
  );
}

// The streams, batches or sizes that are in use, each with its amount.
function inUse(network, amounts, kind) {
  const first = { streams: 0, batches: network.streams.length, sizes: network.streams.length + network.batches.length }[kind];
  return network[kind].flatMap((item, i) => (amounts[first + i] ? { ...item, amount: amounts[first + i] } : []));
}

// One for each lane and mode, the widest first. Different products are compared by weight.
function lanesIn(network, amounts, only) {
  const found = new Map();
  for (const { origin, destination, mode, product, amount } of inUse(network, amounts, "streams")) {
    if (only && product !== only) continue;
    const key = `${origin} ${destination} ${mode}`;
    const direction = RULES.layers[network.sites[origin].layer].forward ? "forward" : "reverse";
    if (!found.has(key)) found.set(key, { origin, destination, mode, direction, amount: 0, width: 0, details: new Map() });
    const lane = found.get(key);
    lane.amount += amount;
    lane.width += only ? amount : amount * network.weights.get(product);
    addTo(lane.details, product, amount);
  }
  return [...found.values()].sort((a, b) => b.width - a.width);
}

// The lanes that carry more or less than the baseline's, whatever their modes.
function changedLanes(network, baseline, period, only) {
  const place = new Map(network.sites.map((site, at) => [site.name, at]));
  const found = new Map();
  let widest = 0;
  for (const [source, sign, name] of [[baseline, -1, "Baseline"], [network, 1, "This run"]]) {
    for (const lane of lanesIn(source, chosenAmounts(source, period, ""), only)) {
      const [origin, destination] = [lane.origin, lane.destination].map((at) => place.get(source.sites[at].name));
      if (origin === undefined || destination === undefined) continue;
      const key = `${origin} ${destination}`;
      if (!found.has(key)) found.set(key, { origin, destination, mode: "", amount: 0, width: 0, details: new Map() });
      found.get(key).amount += sign * lane.amount;
      found.get(key).width += sign * lane.width;
      addTo(found.get(key).details, name, lane.amount);
      widest = Math.max(widest, lane.width);
    }
  }
  const lanes = [...found.values()].map((lane) => ({ ...lane, direction: lane.width > 0 ? "more" : "less", width: Math.abs(lane.width) }));
  return lanes.filter((lane) => lane.width > 1e-6 * widest).sort((a, b) => b.width - a.width);
}

// Which lanes each choice of flows shows, given whether a customer is at their start or end.
const LANE_FILTERS = {
  "": () => true,
  outline: (lane, fromCustomer) => !fromCustomer,
  trunk: (lane, fromCustomer, toCustomer) => !fromCustomer && !toCustomer,
  forward: (lane) => lane.direction === "forward",
  reverse: (lane) => lane.direction === "reverse",
};

function shownLanes(network, lanes, choice) {
  const isCustomer = (at) => network.sites[at].layer === "customer";
  return lanes.filter((lane) => LANE_FILTERS[choice](lane, isCustomer(lane.origin), isCustomer(lane.destination)));
}

// Whether each site is open and at what size: in one period, or else at any time.
function siteStates(network, amounts, isOnePeriod) {
  const states = network.sites.map((site) => {
    const open = isOnePeriod ? site.layer === "customer" : Boolean(site.open);
    return { open, chance: Number(open), size: "", scale: 1, details: [], received: 0, sent: 0 };
  });
  const smallestFirst = inUse(network, amounts, "sizes").sort((a, b) => a.rank - b.rank);
  for (const { entity, size, rank, amount } of isOnePeriod ? smallestFirst : []) {
    const state = states[entity];
    const chance = amount < CERTAIN ? `, with probability ${formatNumber(100 * amount)}%` : "";
    if (size || chance) state.details.push((size ? `Size ${size}` : "Open") + chance);
    state.smallest ??= size;
    const sizes = state.smallest === size ? size : `${state.smallest} to ${size}`;
    Object.assign(state, { open: true, chance: state.chance + amount, size: sizes, scale: 1 + 0.25 * Math.min(rank, 4) });
  }
  for (const { entity, recipe, amount } of inUse(network, amounts, "batches")) {
    states[entity].details.push(`Runs ${recipe}: ${formatNumber(amount)} batches`);
  }
  return states;
}
