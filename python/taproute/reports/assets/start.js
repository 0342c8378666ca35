// The figures are gzipped JSON in base64.
(async () => {
  const bytes = Uint8Array.from(atob(byId("figures").textContent), (letter) => letter.charCodeAt(0));
  const data = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const loads = data.intervals.map((_, at) => sum(data.flows.mean.map((own) => own[at])));
  const clock = new Clock(data, loads.indexOf(largest(loads)));
  startFlowMap(data, clock);
  startProfiles(data, clock);
  startExplorer(data);
  startCosts(data, clock);
  startCoefficients(data, clock);
  drawChecks(data);
  document.body.dataset.ready = "true";
})();
