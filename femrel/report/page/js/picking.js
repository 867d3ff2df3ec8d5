// A click on a design of a sweep or a search rings it in every chart, and opens a panel that describes it.

const RING_RADIUS_PX = 11;

// The charts that can ring a design, each as { plot, chart }.
const pickableCharts = [];

function allowPicking(figure, plot, chart, designs) {
  pickableCharts.push({ plot, chart });
  addHint(figure, "Click a design to see its parameters and results.");
  plot.on("plotly_click", ({ points }) => {
    const number = points[0].customdata;
    if (number === undefined) return;
    ringDesign(number);
    showDesign(figure.closest(".picture-group"), designs[number]);
  });
}

// A number of null takes the rings away.
function ringDesign(number) {
  for (const { plot, chart } of pickableCharts) {
    const shapes = chartShapes(chart);
    const series = chart.series.find((one) => one.designs.includes(number));
    const index = series?.designs.indexOf(number);
    if (series && series.x[index] !== null && series.y[index] !== null) {
      const [low, high] = [-RING_RADIUS_PX, RING_RADIUS_PX];
      const centre = { xanchor: series.x[index], yanchor: series.y[index] };
      const size = { xsizemode: "pixel", ysizemode: "pixel", x0: low, x1: high, y0: low, y1: high };
      shapes.push({ type: "circle", name: "picked", line: { color: "#c0271d", width: 2.5 }, ...centre, ...size });
    }
    Plotly.relayout(plot, { shapes });
  }
}

function showDesign(group, design) {
  const panel = document.getElementById("picked-design").content.firstElementChild.cloneNode(true);
  const part = (selector) => panel.querySelector(selector);
  part("h3").textContent = design.title;
  part(".verdict").textContent = design.verdict;
  showPairs(part(".parameters"), design.parameters);
  showPairs(part(".results"), design.results);
  part(".lines").hidden = !design.lines;
  part("pre").textContent = design.lines;

  part(".copy").onclick = async () => {
    getSelection().selectAllChildren(part("pre"));
    try {
      await navigator.clipboard.writeText(`${design.lines}\n`);
      part(".copy").textContent = "Copied";
    } catch {
      part(".copy").textContent = "Now press Ctrl+C"; // The browser keeps the page from the clipboard.
    }
  };
  part(".close").onclick = () => {
    panel.remove();
    ringDesign(null);
  };
  document.querySelector(".picked")?.remove();
  group.append(panel);
}
