// Draws a deflected module in 3-D, over the module at rest. It needs WebGL.

const FLAT_LIGHT = { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 }; // so that a colour means one value

function hasWebGl() {
  const context = document.createElement("canvas").getContext("webgl");
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return Boolean(context);
}

// Return the true displacement in µm: x, y and z of one point after another.
function displacementAt(view, frame) {
  const displacement = new Float64Array(3 * view.points[0].length);
  view.shapes.forEach((shape, number) => {
    const weight = view.weights[frame][number];
    for (let index = 0; index < shape.length; index++) displacement[index] += weight * shape[index];
  });
  return displacement;
}

// Return the attributes of the mesh that change from frame to frame.
function meshAt(view, frame) {
  const [restX, restY] = view.points;
  const displacement = displacementAt(view, frame);
  const moved = restX.map((_, point) => [...displacement.subarray(3 * point, 3 * point + 3)]);
  return {
    x: restX.map((x, point) => x + view.magnification * moved[point][0]),
    y: restY.map((y, point) => y + view.magnification * moved[point][1]),
    z: moved.map((along) => view.magnification * along[2]),
    intensity: view.stress ?? moved.map((along) => Math.hypot(...along)),
    customdata: moved.map((along, point) => [restX[point], restY[point], ...along, view.stress?.[point]]),
  };
}

function spaceTraces(view, frame) {
  const [x, y] = view.points;
  const [i, j, k] = view.triangles;
  const mesh = { type: "mesh3d", i, j, k, lighting: FLAT_LIGHT };
  const hoverLines = [
    ...(view.stress ? ["<b>Stress (MPa): %{customdata[5]:,.4~r}</b>"] : []),
    "At (µm): %{customdata[0]:.1f}, %{customdata[1]:.1f}",
    "Moved in X, Y, Z (µm): %{customdata[2]:.3~r}, %{customdata[3]:.3~r}, %{customdata[4]:.3~r}",
  ];
  const largest = view.stress ? view.stress.reduce((one, other) => Math.max(one, other)) : view.largestMotion;
  const deflected = {
    ...mesh,
    ...meshAt(view, frame),
    cmin: 0,
    cmax: largest || 1,
    colorscale: view.colours.map((rgb, index) => [index / (view.colours.length - 1), `rgb(${rgb})`]),
    colorbar: {
      title: { text: view.stress ? "Largest principal stress (MPa)" : "Displacement (µm)", side: "right" },
      thickness: 12,
      len: 0.85,
      outlinewidth: 0,
    },
    hovertemplate: `${hoverLines.join("<br>")}<extra></extra>`,
  };
  // It lies a little below its plane, where it cannot flicker through a module that stays in that plane.
  const below = -0.002 * (view.box[0][1] - view.box[0][0]);
  const atRest = { ...mesh, x, y, z: x.map(() => below), color: "#8a949e", opacity: 0.2, hoverinfo: "skip" };
  const ends = view.anchors.flat();
  const anchors = {
    type: "scatter3d",
    mode: "markers",
    x: ends.map((end) => end[0]),
    y: ends.map((end) => end[1]),
    z: ends.map(() => 0),
    marker: { color: INK, size: 2, symbol: "square" },
    hoverinfo: "skip",
  };
  return [deflected, atRest, anchors];
}

function spaceLayout(view, camera) {
  const longest = Math.max(...view.box.map(([low, high]) => high - low));
  const ranges = view.box.map(([low, high]) => [low - 0.03 * longest, high + 0.03 * longest]);
  const diagonal = Math.hypot(...ranges.map(([low, high]) => high - low));
  const [x, y, z] = ranges.map(([low, high]) => (2 * (high - low)) / diagonal); // one scale for all three
  const axis = (text, range) => {
    return { title: { text }, range, gridcolor: GRID, zeroline: false, showspikes: false, nticks: 5 };
  };
  const eye = view.inPlane ? { x: 0.3, y: -1.5, z: 2.1 } : { x: 1.05, y: -1.9, z: 1 };
  const scale = view.magnification === 1 ? "to scale" : `× ${view.magnification.toLocaleString("en-US")}`;
  return {
    font: { ...FONT, size: 12 },
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    hoverlabel: HOVER_LABEL,
    annotations: [{ text: `Deflection ${scale}`, x: 0.01, y: 0.99, xanchor: "left", showarrow: false }],
    scene: {
      xaxis: axis("X (µm)", ranges[0]),
      yaxis: axis("Y (µm)", ranges[1]),
      zaxis: { ...axis("Z", ranges[2]), showticklabels: false }, // They would give the magnified deflection.
      aspectmode: "manual",
      aspectratio: { x, y, z },
      camera: camera ?? { eye, center: { x: 0, y: 0, z: -0.35 } },
      dragmode: "turntable",
    },
  };
}

// A browser allows only some sixteen 3-D views at once, so each exists only while it is near the window.
// `open` returns the element to draw in, and the frame to draw. `close` is called once it is empty again.
function keepSpaceView(figure, view, open, close) {
  let plot = null;
  let camera = null;
  let queue = Promise.resolve();

  async function show() {
    let frame;
    ({ plot, frame } = open());
    // The wheel scrolls the page. The toolbar has a button to zoom.
    const options = { ...plotOptions(["tableRotation", "zoom3d", "pan3d", "resetCameraLastSave3d"]), scrollZoom: false };
    await Plotly.newPlot(plot, spaceTraces(view, frame), spaceLayout(view, camera), options);
  }

  function hide() {
    camera = plot.layout?.scene.camera;
    const contexts = [...plot.querySelectorAll(".gl-container canvas, .scene canvas")];
    Plotly.purge(plot);
    for (const canvas of contexts) canvas.getContext("webgl")?.getExtension("WEBGL_lose_context")?.loseContext();
    plot = null;
    close();
  }

  new IntersectionObserver((entries) => {
    const isNear = entries.at(-1).isIntersecting;
    queue = queue.then(() => (isNear ? plot ?? show() : plot && hide())).catch((error) => {
      hide();
      reportError(error);
    });
  }, { rootMargin: "100px" }).observe(figure);
}

function allowTurning(figure, view) {
  let cover;
  function open() {
    const covered = coverPicture(figure, view.title);
    cover = covered.cover;
    return { plot: covered.plot, frame: 0 };
  }
  keepSpaceView(figure, view, open, () => cover.remove());
  addHint(figure, "Drag to turn it.");
}
