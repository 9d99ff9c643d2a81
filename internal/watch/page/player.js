// Asks the server each second whether a stream is live, and plays it over WHEP.

import { plot } from "./charts.js";

const $ = (selector) => document.querySelector(selector);
const video = $("video");
// A browser with no route to the server's candidates stays "new", and never says "failed".
const connectWithinMs = 15000;

let headers = {};
let session = null;

function request(url, options = {}) {
  return fetch(url, { signal: AbortSignal.timeout(connectWithinMs), ...options, headers: { ...headers, ...options.headers } });
}

function notice(title, text, { command = "", askToken = false } = {}) {
  video.hidden = true;
  $("#notice").hidden = false;
  $("#state").textContent = "Not playing";
  $("#notice h2").textContent = title;
  $("#notice p").textContent = text;
  if ($("code").textContent !== command) $("code").textContent = command; // keeps a selection
  $("code").hidden = !command;
  $("form").hidden = !askToken;
}

async function join(stream) {
  const pc = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  const joining = (session = { stream, pc, since: performance.now() });
  for (const kind of ["video", "audio"]) pc.addTransceiver(kind, { direction: "recvonly" });
  const media = new MediaStream();
  pc.ontrack = ({ track }) => {
    media.addTrack(track);
    video.srcObject = media;
  };
  // The offer needs no candidates: the server learns our address from our ICE checks.
  await pc.setLocalDescription();
  const response = await request("whep", { method: "POST", headers: { "Content-Type": "application/sdp" }, body: pc.localDescription.sdp });
  const body = await response.text();
  if (!response.ok) throw new Error(body);
  joining.resource = new URL(response.headers.get("Location"), response.url);
  await pc.setRemoteDescription({ type: "answer", sdp: body });
}

function leave() {
  if (session?.resource) request(session.resource, { method: "DELETE", keepalive: true }).catch(() => {});
  session?.pc.close();
  session = video.srcObject = null;
}

// measure returns what this browser has received since the last call.
async function measure(watched) {
  const stats = [...(await watched.pc.getStats()).values()];
  const now = stats.find((entry) => entry.type === "inbound-rtp" && entry.kind === "video");
  const pair = stats.find((entry) => entry.type === "candidate-pair" && entry.nominated);
  const before = watched.counts;
  watched.counts = now;
  watched.codec = stats.find((entry) => entry.id === now?.codecId)?.mimeType.replace("video/", "");
  if (!now || !before || now.timestamp <= before.timestamp) return null;

  const gain = (key) => Math.max(0, (now[key] ?? 0) - (before[key] ?? 0));
  const seconds = gain("timestamp") / 1000;
  // A packet that a resend or parity repaired was still lost on the way.
  const lost = Math.max(gain("packetsLost"), gain("nackCount"));
  return {
    video_mbps: (Math.max(0, gain("bytesReceived") - gain("retransmittedBytesReceived") - gain("fecBytesReceived")) * 8) / seconds / 1e6,
    fps: gain("framesDecoded") / seconds,
    loss_pct: (100 * lost) / (lost + gain("packetsReceived") || 1),
    delay_ms: 1000 * ((pair?.currentRoundTripTime ?? 0) / 2 + gain("jitterBufferDelay") / (gain("jitterBufferEmittedCount") || 1)),
  };
}

async function play(status) {
  if (session?.stream !== status.stream) {
    leave();
    if ($("#notice h2").textContent !== "Cannot play the stream") notice("Connecting…", "");
    await join(status.stream);
  }
  const watched = session;
  const state = watched.pc.connectionState;
  const stuck = ["new", "connecting"].includes(state) && performance.now() - watched.since > connectWithinMs;
  if (stuck || state === "failed") throw new Error("No UDP gets through between this browser and the server.");

  const own = await measure(watched);
  if (video.videoWidth) {
    video.hidden = false;
    $("#notice").hidden = true;
    $("#state").textContent = ["Live", `${video.videoWidth}×${video.videoHeight}`, watched.codec].filter(Boolean).join(" · ");
  } else if (state === "connected") {
    notice("Waiting for a key frame…", "");
  }
  $("#source").textContent = status.reading
    ? "The charts show the stream as the server receives it. Delay is half the round trip plus time in queues."
    : "The charts show the stream as this browser receives it. Delay is half the round trip plus time in the jitter buffer.";
  return status.reading ?? own;
}

// step brings the page up to date, and returns a reading if a stream is live.
async function step() {
  const response = await request("status").catch(() => null);
  if (!response?.ok) {
    leave();
    if (response?.status === 401) {
      notice(headers.Authorization ? "That token is wrong" : "This stream needs a token", "Enter the one that the server was started with.", { askToken: true });
    } else {
      notice("The server does not answer", "Start it again, and this page will reconnect.");
    }
    return null;
  }
  const status = await response.json();
  if (status.stream) return play(status);
  leave();
  const command = status.command?.replaceAll("{origin}", location.origin);
  notice("No stream is live", command ? "Start one, and it will play here:" : "It will play here when it starts.", { command });
  return null;
}

async function loop() {
  plot(await step().catch((error) => {
    leave();
    notice("Cannot play the stream", error.message);
    return null;
  }));
  setTimeout(loop, session && video.hidden ? 250 : 1000);
}

$("form").onsubmit = (event) => {
  event.preventDefault();
  // A header is bytes, so a token beyond ASCII goes as its UTF-8.
  headers = { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode($("input").value.trim()))}` };
};
addEventListener("pagehide", leave);
loop();
