// Draws each canvas of chart.html. marketportal/charts.py describes what it holds.
import "./vendor/chartjs/chart.umd.min.js";

// The first eight are told apart with the common kinds of colour blindness too. Past those, lines are dashed.
const COLOURS = ["#0b6e8a", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#12303f", "#8c6d31", "#7a52c7", "#a3202d", "#8fb339", "#8b9ba4"];
const DENSE = 100; // with more values, the gaps between bars would show as stripes

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.color = "#566872";
Chart.defaults.borderColor = "#e6ecef";

// A step before a gap needs a point at which to end.
const stepEnd = (value, at, values) => value ?? values[at - 1] ?? null;

function written(figure, unit) {
  const digits = { minimumFractionDigits: unit.includes("EUR") ? 2 : 0, maximumFractionDigits: 2 };
  return `${figure.toLocaleString("en", digits)} ${unit}`;
}

function dataset(trace, index, axis, behindLines, fromStarts) {
  const place = trace.colour ?? index;
  const colour = COLOURS[place % COLOURS.length];
  const bar = trace.kind === "bar";
  const alone = ({ dataIndex: at }) => (trace.values[at - 1] ?? trace.values[at + 1] ?? null) === null;
  return {
    type: bar ? "bar" : "line",
    label: trace.name,
    data: fromStarts ? [...trace.values, null].map(stepEnd) : trace.values,
    yAxisID: axis,
    order: Number(bar),
    stack: bar ? "bars" : `line ${index}`,
    stepped: trace.kind === "step" && (fromStarts ? "before" : "middle"),
    backgroundColor: bar && behindLines ? `${colour}66` : colour,
    borderColor: colour,
    ...(trace.values.length > DENSE && { barPercentage: 1, categoryPercentage: 1 }),
    borderWidth: bar ? 0 : trace.values.length > 2 * DENSE ? 1.25 : 2,
    borderDash: place < 8 ? [] : [6, 3],
    segment: fromStarts ? { borderColor: ({ p0DataIndex: at }) => (trace.values[at] === null ? "transparent" : colour) } : undefined,
    pointRadius: (point) => (alone(point) && !fromStarts ? 3 : 0), // a value between two gaps has no line
  };
}

function drawTraces(canvas, chart) {
  const labels = chart.last_end ? [...chart.labels, chart.last_end] : chart.labels;
  const units = [...new Set(chart.traces.map((trace) => trace.unit))];
  const hasLines = chart.traces.some((trace) => trace.kind !== "bar");
  const scales = {
    x: {
      title: { display: Boolean(chart.x_title), text: chart.x_title },
      grid: { display: false },
      ticks: chart.every_label ? { autoSkip: false, maxRotation: 90 } : { maxRotation: 0, autoSkipPadding: 16 },
    },
  };
  units.forEach((unit, index) => {
    scales[`y${index}`] = {
      position: index ? "right" : "left",
      beginAtZero: true,
      stacked: chart.stacked,
      title: { display: true, text: unit },
      grid: { drawOnChartArea: !index },
    };
  });
  const datasets = chart.traces.map((trace, index) => {
    const set = dataset(trace, index, `y${units.indexOf(trace.unit)}`, hasLines, Boolean(chart.last_end));
    return chart.stacked ? set : { ...set, stack: undefined };
  });
  const label = ({ dataset, datasetIndex, raw }) => `${dataset.label}: ${written(raw, chart.traces[datasetIndex].unit)}`;
  const title = ([item]) => item && (chart.last_end ? `${item.label}–${labels[item.dataIndex + 1]}` : item.label);
  const given = (item) => (chart.traces[item.datasetIndex].values[item.dataIndex] ?? null) !== null;
  const generateLabels = (of) => Chart.defaults.plugins.legend.labels.generateLabels(of).map((key) => ({ ...key, lineDash: [] }));
  const asGiven = (a, b) => a.datasetIndex - b.datasetIndex;
  new Chart(canvas, {
    data: { labels, datasets },
    options: {
      locale: "en",
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "index", intersect: false },
      scales,
      plugins: {
        legend: { position: "bottom", display: datasets.length > 1, labels: { boxWidth: 12, sort: asGiven, generateLabels } },
        tooltip: { filter: given, callbacks: { label, title } },
      },
    },
  });
}

// Chart.js has no bars of differing widths, so each is an unseen point with a rectangle drawn under it.
function drawLadder(canvas, ladder) {
  const groups = ladder.groups.map((label, at) => ({ label, backgroundColor: COLOURS[at % COLOURS.length], data: [] }));
  let total = 0;
  for (const { group, mw, price } of ladder.rungs) {
    groups[ladder.groups.indexOf(group)].data.push({ x: total + mw / 2, y: price, mw });
    total += mw;
  }
  const datasets = groups.filter((group) => group.data.length);
  const beforeDatasetDraw = ({ ctx, scales }, { index }) => {
    ctx.fillStyle = datasets[index].backgroundColor;
    for (const { x, y, mw } of datasets[index].data) {
      const [left, right] = [x - mw / 2, x + mw / 2].map((edge) => scales.x.getPixelForValue(edge));
      const height = Math.max(scales.y.bottom - scales.y.getPixelForValue(y), 2);
      ctx.fillRect(left, scales.y.bottom - height, right - left - (right - left > 3), height);
    }
  };
  const label = ({ dataset, raw }) => `${dataset.label}: ${written(raw.mw, "MW")} at ${written(raw.y, ladder.unit)}`;
  new Chart(canvas, {
    type: "scatter",
    data: { datasets },
    plugins: [{ id: "rungs", beforeDatasetDraw }],
    options: {
      locale: "en",
      animation: false,
      maintainAspectRatio: false,
      elements: { point: { radius: 0 } },
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { min: 0, max: total, title: { display: true, text: ladder.x_title }, grid: { display: false }, ticks: { maxRotation: 0, includeBounds: false } },
        y: { beginAtZero: true, title: { display: true, text: ladder.unit } },
      },
      plugins: { legend: { position: "bottom", labels: { boxWidth: 12 } }, tooltip: { callbacks: { label, title: () => "" } } },
    },
  });
}

for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
  const chart = JSON.parse(canvas.dataset.chart);
  (chart.rungs ? drawLadder : drawTraces)(canvas, chart);
}
