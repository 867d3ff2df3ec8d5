// What all live views share. page/scripts.py joins the files of this folder into one script.

const INK = "#222222";
const GRID = "#e4e6e9";
const FONT = { family: 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif', size: 13, color: INK };
const HOVER_LABEL = { bgcolor: "#fff", bordercolor: "#8a949e", font: FONT, align: "left" };

// Plotly reads tags, entities, %{templates} and $formulas$ in any text. Every label passes through here.
function literal(text) {
  return text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

// The buttons are listed, so that none that a later Plotly adds can send the data anywhere.
function plotOptions(buttons) {
  return { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [buttons] };
}

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// Fill a <dl> with pairs of a title and a value.
function showPairs(list, pairs) {
  const rows = pairs.map(([title, value]) => {
    const row = element("div");
    row.append(element("dt", "", title), element("dd", "", value));
    return row;
  });
  list.replaceChildren(...rows);
}

// Lay a titled, empty plot over a figure's picture. Removing `cover` brings the picture back.
function coverPicture(figure, title) {
  const image = figure.querySelector("img");
  if (!image.parentElement.matches(".frame")) {
    const frame = element("div", "frame");
    image.replaceWith(frame);
    frame.append(image);
  }
  const cover = element("div", "live");
  const plot = element("div", "plot");
  cover.append(element("h4", "", title), plot);
  image.after(cover);
  return { cover, plot };
}

// Add a sentence to a figure's caption that holds on the screen only.
function addHint(figure, sentence) {
  figure.querySelector("figcaption").append(element("span", "hint", ` ${sentence}`));
}
