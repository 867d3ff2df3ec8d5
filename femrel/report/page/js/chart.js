// Draws a chart to look like its PNG file. As there, a logarithmic axis is a linear one of log10 values,
// which has room for 1e-400 and a place for 0.

const SYMBOLS = [
  "circle", "square", "triangle-up", "diamond", "triangle-down", "triangle-left", "triangle-right", "cross",
];
const MOST_MARKERS = 60; // A curve with more points has a marker only here and there.

// `layer` decides what lies on top. A style without a line or without a marker does not draw one.
const STYLES = {
  curve: { layer: 1, line: { width: 2 }, marker: { size: 6 } },
  markers: { layer: 1, marker: { size: 9 } },
  line: { layer: 1, line: { width: 1.7 } },
  dashed: { layer: 1, line: { width: 1.5, dash: "6px,4px" } },
  steps: { layer: 2, line: { width: 2.5, shape: "hv" } },
  dots: { layer: 1, marker: { size: 6, symbol: "circle" } },
  rings: { layer: 2, marker: { size: 11, symbol: "circle-open" } },
  diamond: { layer: 3, marker: { size: 11, symbol: "diamond" } },
  star: { layer: 4, marker: { size: 16, symbol: "star", line: { color: INK, width: 1 } } },
};
const BAND_ALPHA = "29"; // the last two digits of a colour, in hexadecimal
const REFERENCE_LINE = { color: INK, width: 1, dash: "8px,3px,2px,3px" };

// Return the attributes of a Plotly trace in this style. `symbol` is null for a grey series.
function styled(styleName, colour, symbol = 0) {
  const { line, marker } = STYLES[styleName];
  return {
    type: "scatter",
    mode: [line && "lines", marker && "markers"].filter(Boolean).join("+"),
    line: { color: colour, ...line, ...(symbol === null && { width: 1 }) },
    marker: { color: colour, symbol: SYMBOLS[symbol ?? 0], line: { color: colour, width: 1 }, ...marker },
  };
}

function hoverText(chart, series, index, designs) {
  const design = designs[series.designs[index]];
  const heading = design ? design.title : series.label;
  const lines = [
    ...(design ? design.parameters.map(([title, value]) => `${title}: ${value}`) : []),
    `${chart.x.label}: ${series.xText[index]}`,
    `${chart.y.label}: ${series.yText[index]}`,
    ...(series.contact[index] ? ["Past contact"] : []),
  ];
  const shown = [...new Set(lines)].map(literal); // A parameter can be on an axis too.
  return [...(heading ? [`<b>${literal(heading)}</b>`] : []), ...shown].join("<br>");
}

// Past contact, markers are hollow and lines are dotted. A dashed line fades instead, to keep its meaning.
function seriesTraces(chart, series, designs) {
  const look = () => ({ ...styled(series.style, series.colour, series.symbol), showlegend: false });
  const legendgroup = legendGroup(series);
  const whole = {
    ...look(),
    legendgroup,
    x: series.x,
    y: series.y,
    customdata: series.designs,
    hoverinfo: "text",
    hovertext: series.x.map((_, index) => hoverText(chart, series, index, designs)),
  };
  if (series.x.length === 1) whole.mode = "markers";
  if (series.style === "curve" && series.x.length > MOST_MARKERS) whole.marker.maxdisplayed = 12;
  if (!series.contact.includes(true)) return [whole];

  if (series.style === "dashed") whole.opacity = 0.5;
  else whole.line = { ...whole.line, dash: "dot", width: 1.5 };
  delete whole.marker.maxdisplayed;
  whole.marker.color = series.contact.map((past) => (past ? "#fff" : series.colour));
  if (!STYLES[series.style].line) return [whole];
  const y = series.y.map((value, index) => (series.contact[index] ? null : value));
  return [whole, { ...look(), legendgroup, mode: "lines", x: series.x, y, hoverinfo: "skip" }];
}

// Return the bounds as a band along a curve, or as a bar on each point. They lie under all series.
function boundsTraces(series) {
  if (!series.bounds) return [];
  const [low, high] = series.bounds;
  const stretches = [[]]; // of neighbouring points that have bounds; for bars, each point by itself
  series.x.forEach((_, index) => {
    if (low[index] !== null) stretches.at(-1).push(index);
    if (low[index] === null || !series.hasBand) stretches.push([]);
  });
  return stretches.filter((indices) => indices.length).map((along) => {
    const back = [...along].reverse();
    const isBand = along.length > 1;
    return {
      type: "scatter",
      mode: "lines",
      x: [...along, ...back].map((index) => series.x[index]),
      y: [...along.map((index) => low[index]), ...back.map((index) => high[index])],
      line: { color: series.colour, width: isBand ? 0 : 1.5 },
      ...(isBand && { fill: "toself", fillcolor: series.colour + BAND_ALPHA }),
      legendgroup: legendGroup(series),
      showlegend: false,
      hoverinfo: "skip",
    };
  });
}

// A click on an entry of the legend hides every series of its group.
function legendGroup(series) {
  return `${series.colour} ${series.label}`;
}

// The legend is made of traces without points: one for each label, and one for each style with a meaning.
function legendTraces(chart) {
  const entries = new Map();
  for (const series of chart.series.filter((one) => one.label)) {
    const look = styled(series.style, series.colour, series.symbol);
    entries.set(legendGroup(series), { ...look, name: series.label });
  }
  for (const [name, style] of chart.styleLegend) entries.set(name, { ...styled(style, INK), name });
  for (const { label: name } of chart.referenceLines) {
    entries.set(name, { mode: "lines", line: REFERENCE_LINE, name });
  }
  if (chart.series.some((series) => series.bounds)) {
    const band = { mode: "lines", line: { color: INK + BAND_ALPHA, width: 10 } };
    const bar = { mode: "markers", marker: { symbol: "line-ns", size: 11, line: { color: INK, width: 1.5 } } };
    entries.set("bounds", { ...(chart.series.some((series) => series.hasBand) ? band : bar), name: "95 % bounds" });
  }
  if (chart.series.some((series) => series.contact.includes(true))) {
    const marker = { color: INK, size: 6, symbol: "circle-open" };
    entries.set("Past contact", { mode: "markers", marker, name: "Past contact" });
  }
  return [...entries].map(([legendgroup, entry]) => {
    return { ...entry, legendgroup, name: literal(entry.name), x: [null], y: [null], showlegend: true };
  });
}

// Return a line, or a band from `from` to `to`, across the whole chart.
function across(axisName, from, to, attributes) {
  const other = axisName === "x" ? "y" : "x";
  const ends = { [`${axisName}0`]: from, [`${axisName}1`]: to, [`${other}0`]: 0, [`${other}1`]: 1 };
  return { type: "line", [`${other}ref`]: "paper", ...ends, ...attributes };
}

function chartShapes(chart) {
  const lines = chart.referenceLines.map(({ axis, at }) => across(axis, at, at, { line: REFERENCE_LINE }));
  // A grey band, centred on zero, sets it apart from the logarithmic scale.
  const grey = { type: "rect", fillcolor: "#eceef1", line: { width: 0 }, layer: "below" };
  const bands = ["x", "y"].filter((name) => chart[name].zero !== null).map((name) => {
    const [edge] = chart[name].limits;
    return across(name, edge, 2 * chart[name].zero - edge, grey);
  });
  return [...lines, ...bands];
}

// Return about five multiples of 1, 2 or 5 times a power of ten, from `low` to `high`.
function roundValues(low, high, smallestStep = 0) {
  const wanted = Math.max((high - low) / 6, smallestStep);
  const decade = 10 ** Math.floor(Math.log10(wanted));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= wanted);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

// Label factor × 10^decade, which may be beyond the range of a float.
function powerLabel(factor, decade) {
  const value = factor * 10 ** decade;
  if (value >= 1e-3 && value < 1e9) return value.toLocaleString("en-US", { maximumSignificantDigits: 12 });
  const [mantissa, exponent] = factor.toExponential().split("e");
  return `${mantissa}e${Number(exponent) + decade}`;
}

// Return [position, label] for each tick: those of the PNG file, until the reader zooms or pans.
function ticksWithin(axis, [low, high]) {
  const isHome = low === axis.limits[0] && high === axis.limits[1];
  if (isHome || axis.scale === "category") return axis.positions.map((at, index) => [at, axis.labels[index]]);
  if (axis.scale !== "log" && axis.scale !== "probability") {
    const values = roundValues(low, high, axis.scale === "count" ? 1 : 0);
    return values.map((at) => [at, at ? (at < 0 ? "-" : "") + powerLabel(Math.abs(at), 0) : "0"]);
  }
  const decade = Math.floor(low);
  const ticks = high - low > 2
    ? roundValues(low, high, 1).map((at) => [at, powerLabel(1, at)])
    : factorsWithin(10 ** (low - decade), 10 ** (high - decade))
      .map((factor) => [decade + Math.log10(factor), powerLabel(factor, decade)]);
  const start = axis.zero === null ? -Infinity : 2 * axis.zero - axis.limits[0];
  const end = axis.scale === "probability" ? 0 : Infinity;
  return [...(axis.zero === null ? [] : [[axis.zero, "0"]]), ...ticks.filter(([at]) => at > start && at <= end)];
}

// Return round factors for a logarithmic axis of up to two decades.
function factorsWithin(low, high) {
  if (high < 5 * low) return roundValues(low, high);
  return [1, 2, 5, 10, 20, 50, 100, 200, 500].filter((factor) => factor >= low && factor <= high);
}

function tickAttributes(axis, range) {
  const ticks = ticksWithin(axis, range);
  return { tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, label]) => literal(label)) };
}

// Break a title of more than `letters` at the first space past its middle.
function axisTitle(label, letters) {
  const space = label.length > letters ? label.indexOf(" ", label.length / 2 - 4) : -1;
  const lines = space < 0 ? [label] : [label.slice(0, space), label.slice(space + 1)];
  return { text: lines.map(literal).join("<br>"), font: { size: 14 }, standoff: 8 };
}

function axisLayout(axis, letters) {
  return {
    type: "linear",
    range: [...axis.limits],
    title: axisTitle(axis.label, letters),
    tickmode: "array",
    ...tickAttributes(axis, axis.limits),
    ticks: "outside",
    showline: true,
    linecolor: "#777777",
    gridcolor: GRID,
    zeroline: false,
    automargin: true,
  };
}

async function drawChart(plot, chart, designs = []) {
  const layer = (series) => (series.symbol === null ? 0 : STYLES[series.style].layer);
  const bottomFirst = [...chart.series].sort((one, other) => layer(one) - layer(other));
  const traces = [
    ...chart.series.flatMap(boundsTraces),
    ...bottomFirst.flatMap((series) => seriesTraces(chart, series, designs)),
    ...legendTraces(chart),
  ];
  const layout = {
    font: FONT,
    margin: { l: 50, r: 34, t: 8, b: 45 },
    modebar: { orientation: "v" }, // in the right margin, where it covers no point
    xaxis: axisLayout(chart.x, 50),
    yaxis: axisLayout(chart.y, 30),
    shapes: chartShapes(chart),
    hovermode: "closest",
    hoverlabel: HOVER_LABEL,
    // On a touch screen, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    legend: { orientation: "h", x: 0.5, xanchor: "center", yref: "container", y: 0, tracegroupgap: 0 },
  };
  const options = { ...plotOptions(["zoom2d", "pan2d", "resetScale2d"]), doubleClick: "reset" };
  await Plotly.newPlot(plot, traces, layout, options);

  plot.on("plotly_relayout", (changes) => {
    if (!Object.keys(changes).some((key) => key.includes("range"))) return;
    const update = {};
    for (const name of ["x", "y"]) {
      const { tickvals, ticktext } = tickAttributes(chart[name], plot.layout[`${name}axis`].range);
      Object.assign(update, { [`${name}axis.tickvals`]: tickvals, [`${name}axis.ticktext`]: ticktext });
    }
    Plotly.relayout(plot, update);
  });
}
