// The charts under the replay.

const timeAxis = () => axis("time (s)", { range: [0, horizon] });
const legend = () => ({
  showlegend: true,
  legend: { orientation: "h", traceorder: "normal", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
});

function card(title, note, wide = false) {
  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  const section = add(byId("charts"), "section", { className: wide ? "wide" : "" });
  add(add(section, "h2", { textContent: `${title} ` }), "small", { textContent: note });
  return add(section, "div", { className: "plot" });
}

function limitLine(y) {
  return {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: y,
    y1: y,
    line: { color: colors.broken, width: 1.2, dash: "dash" },
  };
}

function rangeOf(values) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = [
    finite.reduce((a, b) => Math.min(a, b), Infinity),
    finite.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  const room = Math.max(0.08 * (high - low), 1e-3 * Math.abs(high), 1e-9);
  return [low - room, high + room];
}

function band(x, low, high) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  return [
    { ...edge, y: low },
    { ...edge, y: high, fill: "tonexty", fillcolor: `${colors.obstacle}90` },
  ];
}

function separationChart() {
  const { times, distances, pairs } = data.closest;
  const name = (index) => (Number.isNaN(pairs[index]) ? "" : asText(shortName(pairs[index])));
  // With downwash, the limit in metres depends on the direction, so no one line could show it.
  const inMetres = world.downwash === 1;
  const unit = inMetres ? 1 : world.separation;
  const trace = {
    x: times,
    y: distances.map((distance) => distance / unit),
    mode: "lines",
    line: { color: colorOf(0), width: 2 },
    text: Array.from(times, (_, frame) => `${name(2 * frame)} and ${name(2 * frame + 1)}`),
    hovertemplate: `%{y:.4~g} ${inMetres ? "m" : "times the limit"} at %{x:.2f} s<br>%{text}<extra></extra>`,
  };
  // The last few agents in the air can be far apart, which would flatten all that matters.
  const sorted = distances.filter(Number.isFinite).sort();
  const top = Math.max(
    1.5 * world.separation,
    Math.min(1.08 * sorted.at(-1), 1.5 * sorted[Math.floor(0.85 * sorted.length)]) || 0,
  );
  return {
    element: card("Least separation", "the closest pair at each instant; click to see it in the replay", true),
    traces: [trace],
    layout: {
      xaxis: timeAxis(),
      yaxis: axis(inMetres ? "distance (m)" : "distance / limit in its direction", { range: [0, top / unit] }),
      shapes: [limitLine(world.separation / unit)],
      hovermode: "x",
    },
    seeks: true,
  };
}

function signalChart(signal) {
  const lines = signal.lines.map(({ agent, times, values }) => ({
    x: times,
    y: values,
    mode: "lines",
    line: { color: colorOf(agent), width: 1.3, shape: signal.held ? "hv" : "linear" },
    name: asText(shortName(agent)),
    meta: asText(shortName(agent)),
    hovertemplate: "%{meta}<br>%{y:.4~g} at %{x:.2f} s<extra></extra>",
  }));
  const { times, low = [], high = [] } = signal.band ?? {};
  const limits = signal.limits.length > 8 ? [signal.limits[0], signal.limits.at(-1)] : [...signal.limits];
  const range = rangeOf([...limits, ...low, ...high, ...signal.lines.flatMap((line) => [...line.values])]);
  const title = signal.name.replaceAll("_", " ");
  const mixed = data.signals.some(({ model }) => model !== signal.model);
  const notes = [mixed && signal.model, !data.flown && "averaged between samples", times && "grey: all agents", "dashed: limits"];
  return {
    element: card(title.length > 2 ? title[0].toUpperCase() + title.slice(1) : title, notes.filter(Boolean).join("; ")),
    traces: [...(times ? band(times, low, high) : []), ...lines],
    layout: {
      xaxis: timeAxis(),
      yaxis: axis(signal.unit ? `${title} (${signal.unit})` : title, { range }),
      shapes: limits.map(limitLine),
      ...(lines.length <= 6 && legend()),
    },
    seeks: true,
  };
}

function arrivalChart() {
  const { timed, interval, tolerance, window } = data.arrival;
  const places = agents.map((agent) => agent + 1);
  const traces = [
    {
      x: places,
      y: data.arrivals,
      mode: "markers",
      marker: { color: agents.map(colorOf), size: agents.length > 100 ? 4 : 9 },
      text: data.names.map(asText),
      hovertemplate: "%{text}<br>%{y:.3f} s<extra></extra>",
    },
  ];
  const late = data.starts.some((start) => start > 0);
  if (late) {
    const x = places.flatMap((place) => [place, place, null]);
    const y = agents.flatMap((agent) => [data.starts[agent], data.arrivals[agent], null]);
    traces.unshift({ x, y, mode: "lines", line: { color: colors.faint, width: 1 }, hoverinfo: "skip" });
  }
  const allowed = late ? [0] : [];
  if (timed) {
    const [earliest, latest] = rangeOf(data.arrivals.map((arrival, agent) => arrival - agent * interval));
    const ends = [0.5, agents.length + 0.5];
    const edge = (side) => ends.map((place) => (earliest + latest + side * tolerance) / 2 + (place - 1) * interval);
    traces.unshift(...band(ends, edge(-1), edge(1)));
    allowed.push(...edge(-1), ...edge(1));
  }
  const ticks =
    agents.length <= 20
      ? {
          tickvals: places,
          ticktext: agents.map((a) => asText(shortName(a))),
          automargin: true,
          tickangle: agents.length > 6 ? -90 : "auto",
          ticklabeloverflow: "allow",
        }
      : {};
  const notes = [timed ? "grey: the arrival rule" : "arrival is free", late && "lines rise from the start times"];
  return {
    element: card("Arrival times", notes.filter(Boolean).join("; ")),
    traces,
    layout: {
      xaxis: axis(ticks.tickvals ? "" : "agent, in the mission's order", {
        range: [0.5, agents.length + 0.5],
        showgrid: false,
        ...ticks,
      }),
      yaxis: axis("arrival (s)", { range: rangeOf([...data.arrivals, ...allowed]) }),
      shapes: late ? [] : [...window].filter(Number.isFinite).map(limitLine), // the window limits durations
    },
  };
}

function convergenceCharts() {
  const { history } = data;
  const series = (name, index) => ({
    x: history.round,
    y: history[name],
    name: name.replace("_", " "),
    mode: history.round.length > 40 ? "lines" : "lines+markers",
    line: { color: colorOf(index), width: 2 },
    marker: { size: 5 },
    hovertemplate: "%{y:.4~g} in round %{x}<extra></extra>",
  });
  const rounds = () => axis("round", history.round.length <= 10 ? { dtick: 1 } : {});
  const cost = { traces: [series("cost", 0)], layout: { xaxis: rounds(), yaxis: axis("cost") } };
  const residuals = ["primal_residual", "dual_residual"].map(series);
  const logarithmic = residuals.some(({ y }) => y.some((value) => value > 0));
  if (logarithmic) for (const trace of residuals) trace.y = trace.y.map((value) => value || NaN);
  const yaxis = axis("residual", logarithmic ? { type: "log", minorloglabels: "complete" } : { range: [-0.1, 1] });
  return [
    { element: card("Cost", "by round"), ...cost },
    {
      element: card("Convergence", logarithmic ? "by round; a gap is a zero" : "by round"),
      traces: residuals,
      layout: { xaxis: rounds(), yaxis, ...legend() },
    },
  ];
}

// All cards are laid out before any is drawn, because their widths depend on each other.
async function drawCharts(seek) {
  const charts = [
    ...(agents.length > 1 ? [separationChart()] : []),
    ...data.signals.map(signalChart),
    ...(data.flown ? [arrivalChart()] : []), // the last sample need not be an arrival
    ...(data.history.round.length ? convergenceCharts() : []),
  ];
  for (const { element, traces, layout, seeks } of charts) {
    await plot(element, traces, layout);
    if (seeks) element.on("plotly_click", ({ points }) => seek(points[0].x));
  }
}
