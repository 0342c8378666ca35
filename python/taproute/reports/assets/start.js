// Unpacks the figures, which are gzipped JSON in base64, and draws every section.
async function unpackFigures() {
  const bytes = Uint8Array.from(atob(byId("figures").textContent), (letter) => letter.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(text).json();
}

function busiestInterval(data) {
  const totalFlow = (interval) => sum(data.flows.mean.map((flows) => flows[interval]));
  const totals = range(data.intervals.length).map(totalFlow);
  return totals.indexOf(largest(totals));
}

async function start() {
  const data = await unpackFigures();
  const clock = new Clock(data, busiestInterval(data));
  startFlowMap(data, clock);
  startProfiles(data, clock);
  startExplorer(data);
  startCosts(data, clock);
  startCoefficients(data, clock);
  drawChecks(data);
  document.body.dataset.ready = "true";
}

start();
