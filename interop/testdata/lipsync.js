// Watches the page's video for some seconds. The film has a flash and a beep at the start of each second:
// the result is how long after each flash its beep was heard, in milliseconds, and the rate of frames.
async seconds => {
  const sleep = ms => new Promise(resolve => setTimeout(resolve, ms));
  const video = document.querySelector('video');
  while (!video.videoWidth) await sleep(20);
  const audio = new AudioContext(), ear = audio.createAnalyser();
  ear.fftSize = 256;
  audio.createMediaStreamSource(video.srcObject).connect(ear);
  const eye = new OffscreenCanvas(1, 1).getContext('2d', {willReadFrequently: true});
  const samples = new Float32Array(ear.fftSize);

  const onsets = () => ({times: [], lastOn: performance.now(), note(on) {
    const now = performance.now();
    if (on && now - this.lastOn > 500) this.times.push(now);
    if (on) this.lastOn = now;
  }});
  const flashes = onsets(), beeps = onsets();
  const frames = () => video.getVideoPlaybackQuality().totalVideoFrames;
  const start = performance.now(), framesBefore = frames();
  while (performance.now() - start < seconds * 1000) {
    eye.drawImage(video, 0, 0, 8, 8, 0, 0, 1, 1);
    flashes.note(eye.getImageData(0, 0, 1, 1).data[1] > 128);
    ear.getFloatTimeDomainData(samples);
    beeps.note(samples.some(sample => Math.abs(sample) > 0.03));
    await sleep(10);
  }
  const fps = (frames() - framesBefore) * 1000 / (performance.now() - start);
  await audio.close();
  const lags = flashes.times.flatMap(flash => beeps.times.map(beep => Math.round(beep - flash)).filter(lag => Math.abs(lag) < 500));
  return {fps, lags};
}
