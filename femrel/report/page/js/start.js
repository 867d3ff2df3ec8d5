// Unpacks Plotly and the data, and brings each figure to life. A figure that fails keeps its picture.

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

async function startChart(figure, chart, designs) {
  const { cover, plot } = coverPicture(figure, chart.title);
  try {
    await drawChart(plot, chart, designs);
  } catch (error) {
    cover.remove();
    reportError(error);
    return;
  }
  if (chart.series.some((series) => series.designs.length)) allowPicking(figure, plot, chart, designs);
  const leftOut = chart.series.reduce((sum, series) => sum + series.leftOut, 0);
  if (leftOut) addHint(figure, `${leftOut.toLocaleString("en-US")} dots are left out here. The PNG file has them all.`);
}

async function start() {
  const [source, json] = await Promise.all([unpacked("plotly-source"), unpacked("live-data")]);
  document.head.append(element("script", "", source));
  const { charts, views, playbacks, designs } = JSON.parse(json);
  const withSpaceViews = hasWebGl();

  for (const figure of document.querySelectorAll("figure[data-picture]")) {
    const name = figure.dataset.picture;
    if (charts[name]) await startChart(figure, charts[name], designs);
    else if (views[name] && withSpaceViews) allowTurning(figure, views[name]);
    else if (views[name]) addHint(figure, "A browser with WebGL would let you turn it.");
    await new Promise((resume) => setTimeout(resume)); // The reader can scroll in the meantime.
  }
  for (const [index, figure] of document.querySelectorAll(".playback").entries()) {
    await startPlayback(figure, playbacks[index], withSpaceViews);
  }
  document.body.classList.add("is-live");
}

start();
