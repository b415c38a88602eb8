// Draws each canvas of chart.html. marketportal/charts.py describes what it holds.
import "./vendor/chartjs/chart.umd.min.js";

// Told apart with the common kinds of colour blindness too. Past these, lines are dashed.
const COLOURS = ["#0b6e8a", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#12303f", "#8c6d31"];

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.color = "#566872";
Chart.defaults.borderColor = "#e6ecef";

function dataset(trace, index, axis, behindLines) {
  const colour = COLOURS[index % COLOURS.length];
  const bar = trace.kind === "bar";
  const alone = ({ dataIndex: at }) => (trace.values[at - 1] ?? trace.values[at + 1] ?? null) === null;
  return {
    type: bar ? "bar" : "line",
    label: trace.name,
    data: trace.values,
    yAxisID: axis,
    order: Number(bar),
    stack: bar ? "bars" : `line ${index}`,
    stepped: trace.kind === "step" && "middle",
    backgroundColor: bar && behindLines ? `${colour}66` : colour,
    borderColor: colour,
    borderWidth: bar ? 0 : 2,
    borderDash: index < COLOURS.length ? [] : [6, 3],
    pointRadius: (point) => (alone(point) ? 3 : 0), // a value between two gaps has no line
  };
}

function draw(canvas) {
  const chart = JSON.parse(canvas.dataset.chart);
  const units = [...new Set(chart.traces.map((trace) => trace.unit))];
  const hasLines = chart.traces.some((trace) => trace.kind !== "bar");
  const scales = {
    x: {
      title: { display: Boolean(chart.x_title), text: chart.x_title },
      grid: { display: false },
      ticks: { maxRotation: 0, autoSkipPadding: 16 },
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
    const set = dataset(trace, index, `y${units.indexOf(trace.unit)}`, hasLines);
    return chart.stacked ? set : { ...set, stack: undefined };
  });
  const label = ({ dataset, datasetIndex, raw }) => {
    const unit = chart.traces[datasetIndex].unit;
    const digits = { minimumFractionDigits: unit.includes("EUR") ? 2 : 0, maximumFractionDigits: 2 };
    return `${dataset.label}: ${raw.toLocaleString("en", digits)} ${unit}`;
  };
  const asGiven = (a, b) => a.datasetIndex - b.datasetIndex;
  new Chart(canvas, {
    data: { labels: chart.labels, datasets },
    options: {
      locale: "en",
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "index", intersect: false },
      scales,
      plugins: {
        legend: { position: "bottom", display: datasets.length > 1, labels: { boxWidth: 12, sort: asGiven } },
        tooltip: { filter: (item) => item.raw !== null, callbacks: { label } },
      },
    },
  });
}

document.querySelectorAll("canvas[data-chart]").forEach(draw);
