// The flows between stages. A stage is a layer, or one recipe at the sites of a layer.

// The product, what it is made from and what it becomes, through any number of recipes.
function relatives(recipes, product) {
  const related = new Set();
  for (const [near, far] of [["input", "output"], ["output", "input"]]) {
    const found = new Set([product]);
    for (const name of found) {
      for (const recipe of recipes.values()) {
        if (recipe[near].some(([other]) => other === name)) recipe[far].forEach(([other]) => found.add(other));
      }
      related.add(name);
    }
  }
  return related;
}

// For each site and product: what it receives and sends, and what each recipe uses and makes.
function siteAccounts(network, amounts) {
  const accounts = new Map();
  const account = (site, product) => {
    const key = `${site} ${product}`;
    if (!accounts.has(key)) accounts.set(key, { site, product, received: 0, sent: 0, input: new Map(), output: new Map() });
    return accounts.get(key);
  };
  for (const { origin, destination, product, amount } of inUse(network, amounts, "streams")) {
    account(origin, product).sent += amount;
    account(destination, product).received += amount;
  }
  for (const { entity, recipe, amount } of inUse(network, amounts, "batches")) {
    for (const [side, items] of Object.entries(network.recipes.get(recipe) ?? {})) {
      for (const [product, each] of items) addTo(account(entity, product)[side], recipe, amount * each);
    }
  }
  return accounts;
}

const total = (amounts) => [...amounts.values()].reduce((sum, amount) => sum + amount, 0);

// The share of each recipe, and of the site itself (""), in what a site takes in or gives out.
function stageShares({ received, sent, input, output }, side) {
  const passing = clamp(sent - total(output), 0, received);
  const parts = new Map(side === "input" ? input : output);
  if (passing > 1e-5 * received || !parts.size) parts.set("", parts.size ? passing : 1);
  return [...parts].map(([recipe, amount]) => [recipe, amount / total(parts)]);
}

// Links {from, to, product, amount}, whose ends are {layer, recipe}.
function stageLinks(network, amounts) {
  const accounts = siteAccounts(network, amounts);
  const links = [];
  const connect = (giver, gives, taker, takes, amount) => {
    for (const [first, given] of gives) {
      for (const [second, taken] of takes) {
        const [from, to] = [[giver, first], [taker, second]].map(([{ site }, recipe]) => ({ layer: network.sites[site].layer, recipe }));
        links.push({ from, to, product: giver.product, amount: amount * given * taken });
      }
    }
  };
  for (const { origin, destination, product, amount } of inUse(network, amounts, "streams")) {
    const [giver, taker] = [origin, destination].map((site) => accounts.get(`${site} ${product}`));
    connect(giver, stageShares(giver, "output"), taker, stageShares(taker, "input"), amount);
  }
  // What one recipe makes for another at the same site is on no lane.
  for (const account of accounts.values()) {
    const [made, used] = [total(account.output), total(account.input)];
    const kept = Math.min(made - account.sent, used);
    const shares = (parts, whole) => [...parts].map(([recipe, amount]) => [recipe, amount / whole]);
    if (kept > 1e-5 * made) connect(account, shares(account.output, made), account, shares(account.input, used), kept);
  }
  return links;
}
