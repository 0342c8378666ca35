// The predictive checks. `observed`, `predicted` and `interval` have an entry for each trip.
const CHECK_SIZE = { width: 350, height: 270 };
const THIN = { "stroke-width": 1 };
// An interval with fewer trips than this gets no mean error.
const FEWEST_TRIPS = 5;

function drawObservedAgainstPredicted({ observed, predicted }) {
  const top = Math.min(largest(observed), 1.5 * largest(predicted)) / 60 + 1;
  const chart = new Chart(byId("check-scatter"), {
    x: [0, top],
    y: [0, top],
    xLabel: "predicted minutes",
    yLabel: "observed minutes",
    ...CHECK_SIZE,
  });
  const style = { r: 1.3, fill: ESTIMATE_COLOUR, opacity: 0.3 };
  observed.forEach((seconds, trip) => {
    chart.dot(Math.min(predicted[trip] / 60, top), Math.min(seconds / 60, top), style);
  });
  chart.line([0, top], [0, top], INK, THIN);
}

function drawCalibration({ observed, pit }) {
  const percentages = pit.map((trips) => (100 * trips) / observed.length);
  const chart = new Chart(byId("check-pit"), {
    x: [0, 1],
    y: [0, Math.max(15, ...percentages)],
    xLabel: "observed time's predicted quantile",
    yLabel: "% of trips",
    ...CHECK_SIZE,
  });
  const style = { fill: ESTIMATE_COLOUR, opacity: 0.6 };
  percentages.forEach((percentage, tenth) => {
    chart.box(tenth / 10 + 0.004, tenth / 10 + 0.096, 0, percentage, style);
  });
  chart.line([0, 1], [10, 10], INK, THIN);
}

// The mean error of each interval that has enough trips, with a margin of two standard errors.
function meanErrors(checks, intervalCount) {
  const errorsByInterval = range(intervalCount).map(() => []);
  checks.interval.forEach((interval, trip) => {
    errorsByInterval[interval].push(checks.observed[trip] - checks.predicted[trip]);
  });
  const means = [];
  errorsByInterval.forEach((errors, interval) => {
    if (errors.length < FEWEST_TRIPS) return;
    const mean = sum(errors) / errors.length;
    const sumOfSquares = sum(errors.map((error) => (error - mean) ** 2));
    const standardError = Math.sqrt(sumOfSquares / errors.length / (errors.length - 1));
    means.push({ middle: interval + 0.5, mean, margin: 2 * standardError });
  });
  return means;
}

function drawErrorsByTime(checks, intervals) {
  const means = meanErrors(checks, intervals.length);
  const reach = 1.05 * Math.max(10, ...means.map(({ mean, margin }) => Math.abs(mean) + margin));
  const chart = new Chart(byId("check-time"), {
    x: [0, intervals.length],
    y: [-reach, reach],
    xTicks: timeTicks(intervals, 4),
    xLabel: "tap-in",
    yLabel: "observed less predicted, s",
    ...CHECK_SIZE,
  });
  chart.line([0, intervals.length], [0, 0], INK, THIN);
  for (const { middle, mean, margin } of means) {
    chart.line([middle, middle], [mean - margin, mean + margin], ESTIMATE_COLOUR, { opacity: 0.5 });
    chart.dot(middle, mean, { r: 2.5, fill: ESTIMATE_COLOUR });
  }
}

function drawChecks({ checks, intervals }) {
  drawObservedAgainstPredicted(checks);
  drawCalibration(checks);
  drawErrorsByTime(checks, intervals);
}
