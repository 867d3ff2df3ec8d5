// Plays a pulse back: a cursor runs along its curve, and the module moves beside it where it can be drawn.

const PLAYING_TIME_MS = 10000; // of the whole history

async function startPlayback(figure, playback, withSpaceView) {
  const { chart, times, readings, view } = playback;
  const button = figure.querySelector("button");
  const slider = figure.querySelector("input");
  const curve = element("div", "plot");
  const module = view && withSpaceView ? element("div", "plot") : null;
  let isPlaying = false;

  async function showFrame() {
    const frame = slider.valueAsNumber;
    showPairs(figure.querySelector(".readings"), readings.map(([title, texts]) => [title, texts[frame]]));
    const cursor = across("x", times[frame], times[frame], { name: "cursor", line: { color: "#c0271d", width: 2 } });
    await Plotly.relayout(curve, { shapes: [...chartShapes(chart), cursor] });
    if (module?.data) {
      const changes = Object.entries(meshAt(view, frame)).map(([name, values]) => [name, [values]]);
      await Plotly.restyle(module, Object.fromEntries(changes), [0]);
    }
  }

  function setPlaying(value) {
    isPlaying = value;
    button.textContent = isPlaying ? "Pause" : "Play";
  }

  // The frame follows the clock, so a slow computer skips frames and does not play more slowly.
  async function play() {
    const last = times.length - 1;
    const from = times[slider.valueAsNumber === last ? 0 : slider.valueAsNumber];
    const speed = (times[last] - times[0]) / PLAYING_TIME_MS;
    const start = performance.now();
    setPlaying(true);
    while (isPlaying) {
      const time = from + speed * (performance.now() - start);
      const frame = times.findLastIndex((at) => at <= time);
      if (frame !== slider.valueAsNumber) {
        slider.value = frame;
        await showFrame();
      }
      if (frame === last) setPlaying(false);
      await new Promise(requestAnimationFrame);
    }
  }

  figure.hidden = false;
  figure.querySelector(".stage").append(...(module ? [module, curve] : [curve]));
  slider.max = times.length - 1;
  await drawChart(curve, chart);
  await showFrame();
  button.onclick = () => (isPlaying ? setPlaying(false) : play());
  slider.oninput = () => {
    setPlaying(false);
    showFrame();
  };
  if (module) keepSpaceView(figure, view, () => ({ plot: module, frame: slider.valueAsNumber }), () => {});
}
