// The last minute of four figures. Each axis starts at zero, and `least` keeps noise from filling it.

const seconds = 60;

const charts = [
  { key: "video_mbps", name: "Bitrate", unit: "Mbps", digits: 2, least: 0.5 },
  { key: "fps", name: "Frame rate", unit: "fps", digits: 0, least: 40 },
  { key: "loss_pct", name: "Packet loss", unit: "%", digits: 1, least: 5 },
  { key: "delay_ms", name: "Delay", unit: "ms", digits: 0, least: 50 },
].map((chart) => {
  const figure = document.querySelector("#chart").content.firstElementChild.cloneNode(true);
  figure.querySelector("figcaption span").textContent = chart.name;
  document.querySelector("#charts").append(figure);
  return { ...chart, figure };
});

let history = [];

// plot adds a reading. A missing one leaves a gap.
export function plot(reading) {
  const now = performance.now() / 1000;
  history = [...history.filter(({ at }) => now - at <= seconds), { at: now, reading }];
  for (const { key, unit, digits, least, figure } of charts) {
    const top = roundUp(Math.max(least, ...history.map((point) => point.reading?.[key] ?? 0)));
    const steps = history.map((point, i) => {
      if (!point.reading) return "";
      const place = `${seconds - (now - point.at)} ${100 - (100 * point.reading[key]) / top}`;
      return history[i - 1]?.reading ? `L${place}` : `M${place}h0`;
    });
    figure.querySelector("path").setAttribute("d", steps.join(""));
    figure.querySelector("output").textContent = reading ? `${reading[key].toFixed(digits)} ${unit}` : "–";
    figure.querySelector("small").children[1].textContent = `0 to ${top} ${unit}`;
  }
}

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return Number(([1, 2, 4, 5, 8, 10].find((step) => step * decade >= value) * decade).toPrecision(1));
}
