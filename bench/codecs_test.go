//go:build cgo && linux

package bench

import (
	"context"
	_ "embed" // for the page
	"flag"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/internal/app/browser"
	"github.com/brisk-rtc/brisk/internal/app/media"
	"github.com/brisk-rtc/brisk/internal/app/videocodec"
	"github.com/brisk-rtc/brisk/internal/testutil/browsertest"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/internal/video/yuv"
)

var clipPath = flag.String("clip", "", "the video that the encoders are given, in place of the built-in scene")

//go:embed chromium.html
var chromiumPage string

// counter is a stock Pion receiver that counts what it gets, and decodes nothing.
type counter struct {
	*rtctest.Viewer
	frames, payload atomic.Int64
}

func newCounter(b *testing.B) *counter {
	c := &counter{Viewer: rtctest.NewViewer(b, rtctest.Stock)}
	c.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		// Copies of packets, which both senders use as padding, are counted once.
		var newest uint16
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			if c.payload.Load() > 0 && int16(packet.SequenceNumber-newest) <= 0 {
				continue
			}
			newest = packet.SequenceNumber
			c.payload.Add(int64(len(packet.Payload)))
			if packet.Marker {
				c.frames.Add(1)
			}
		}
	})
	return c
}

// reading is what a stretch of a call delivered and cost. CPU is in cores.
type reading struct {
	fps, mbps           float64
	ownCPU, childrenCPU float64
}

// read waits for the first frame and a warm-up, and then measures for a time.
func (c *counter) read(b *testing.B, warmUp, span time.Duration) reading {
	rtctest.Await(b, "the first frame", func() bool { return c.frames.Load() > 0 })
	time.Sleep(warmUp)
	children, own := descendantsCPU(b), spent(b).cpu
	start, frames, payload := time.Now(), c.frames.Load(), c.payload.Load()
	time.Sleep(span)
	elapsed, frames, payload := time.Since(start), c.frames.Load()-frames, c.payload.Load()-payload
	own, children = spent(b).cpu-own, descendantsCPU(b)-children
	b.ReportMetric(0, "ns/op")
	r := reading{
		fps: float64(frames) / elapsed.Seconds(), mbps: congestion.Bytes(payload).Per(elapsed).Mbps(),
		ownCPU: own.Seconds() / elapsed.Seconds(), childrenCPU: children.Seconds() / elapsed.Seconds(),
	}
	b.ReportMetric(r.fps, "fps")
	b.ReportMetric(r.mbps, "Mbps")
	return r
}

// descendantsCPU returns the user and system time of all processes below this one.
func descendantsCPU(b *testing.B) time.Duration {
	// These count from the field after the program's name, as proc_pid_stat(5) lists them.
	const parentAt, timesAt, times, tick = 1, 11, 4, 10 * time.Millisecond
	paths, err := filepath.Glob("/proc/[0-9]*/stat")
	require.NoError(b, err)
	parents, used := map[string]string{}, map[string]time.Duration{}
	for _, path := range paths {
		stat, err := os.ReadFile(path)
		if err != nil {
			continue // The process has ended.
		}
		id, fields := filepath.Base(filepath.Dir(path)), string(stat)
		after := strings.Fields(fields[strings.LastIndexByte(fields, ')')+1:])
		parents[id] = after[parentAt]
		for _, field := range after[timesAt:][:times] {
			ticks, err := strconv.Atoi(field)
			require.NoError(b, err)
			used[id] += time.Duration(ticks) * tick
		}
	}
	var sum time.Duration
	for id, cpu := range used {
		for above := parents[id]; above != ""; above = parents[above] {
			if above == strconv.Itoa(os.Getpid()) {
				sum += cpu
			}
		}
	}
	return sum
}

// sendFromBrisk connects a video to a counter, and writes picture n of a camera to it in each interval.
func sendFromBrisk(b *testing.B, encoder encoderctl.Encoder, interval time.Duration, camera func(n int) *image.YCbCr,
	options ...brisk.Option,
) (*brisk.Video, *counter) {
	options = append(options, brisk.WithSettings(rtctest.Loopback))
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, options...)
	require.NoError(b, err)
	b.Cleanup(func() { require.NoError(b, conn.Close()) })
	video, err := conn.AddVideo(encoder)
	require.NoError(b, err)
	receiver := newCounter(b)
	rtctest.Negotiate(b, conn.PeerConnection, receiver.PeerConnection)
	n := 0
	rtctest.Every(b, interval, func(time.Time) {
		if err := video.WriteFrame(camera(n), time.Now()); err != nil {
			b.Error(err)
		}
		n++
	})
	return video, receiver
}

func openClip(b *testing.B) media.Clip {
	clip, err := media.OpenClip(*clipPath, media.Options{})
	require.NoError(b, err)
	b.Cleanup(func() { require.NoError(b, clip.Close()) })
	return clip
}

// BenchmarkKeepUp offers 1080p at 60 fps over loopback, and reports the frame rate that arrives and the heights that
// Brisk chose to hold it. The pictures are the clip's first, scaled in advance, and played forwards and backwards.
func BenchmarkKeepUp(b *testing.B) {
	// The span includes several attempts to go back to a larger size.
	const width, height, interval, held, warmUp = 1920, 1080, time.Second / 60, 120, 5 * time.Second
	span := 4 * *window
	clip, pictures := openClip(b), make([]*image.YCbCr, held)
	var scaler encoderctl.Scaler
	for n := range pictures {
		picture := clip.Format().NewPicture()
		require.NoError(b, clip.Frame(n, picture))
		pictures[n] = yuv.Copy(nil, scaler.Scale(picture, width, height))
	}
	camera := func(n int) *image.YCbCr {
		n %= 2 * (held - 1)
		return pictures[min(n, 2*(held-1)-n)]
	}
	for _, codec := range videocodec.All {
		if codec.Name != "vp8" && codec.Name != "h264" {
			continue
		}
		b.Run(codec.Name, func(b *testing.B) {
			video, receiver := sendFromBrisk(b, codec.NewEncoder(), interval, camera)
			var mu sync.Mutex
			var heights []int
			const sampleEvery = 100 * time.Millisecond
			rtctest.Every(b, sampleEvery, func(time.Time) {
				mu.Lock()
				defer mu.Unlock()
				heights = append(heights, video.Stats().Height)
			})
			b.ReportMetric(receiver.read(b, warmUp, span).ownCPU, "cores")
			mu.Lock()
			defer mu.Unlock()
			shares, measured := map[int]float64{}, heights[max(len(heights)-int(span/sampleEvery), 0):]
			for _, height := range measured {
				shares[height] += 100 / float64(len(measured))
			}
			for height, share := range shares {
				b.ReportMetric(share, fmt.Sprintf("%%at-%dp", height))
			}
		})
	}
}

// BenchmarkBesideChromium has Chromium and then Brisk send the same file to the same receiver, at the file's size and
// at 3 Mbps. Each one's CPU time includes reading the file. Chromium's is that of all its processes, with its denoiser
// off. Brisk shares this process with the receiver, so what the process used during Chromium's turn is taken off.
func BenchmarkBesideChromium(b *testing.B) {
	const bitrate, warmUp = 3 * congestion.Mbps, 3 * time.Second
	browsertest.Need(b)
	path := cameraFile(b, warmUp+*window+time.Second)
	clip, err := media.OpenClip(path, media.Options{})
	require.NoError(b, err)
	b.Cleanup(func() { require.NoError(b, clip.Close()) })
	picture := clip.Format().NewPicture()
	for _, codec := range videocodec.All {
		var chromium reading
		b.Run(codec.Name+"/chromium", func(b *testing.B) {
			page, receiver := sendFromChromium(b, path, codec.MimeType, clip.Format(), bitrate)
			chromium = receiver.read(b, warmUp, *window)
			height, err := browser.Call[int](b.Context(), page, "sentHeight")
			require.NoError(b, err)
			require.Equal(b, clip.Format().Height, height)
			b.ReportMetric(chromium.childrenCPU, "cores")
		})
		b.Run(codec.Name+"/brisk", func(b *testing.B) {
			camera := func(n int) *image.YCbCr {
				if err := clip.Frame(n, picture); err != nil {
					b.Error(err)
				}
				return picture
			}
			video, receiver := sendFromBrisk(b, codec.NewEncoder(), clip.Format().Interval, camera,
				brisk.WithMaxBitrate(bitrate), brisk.WithFixedResolution())
			own := receiver.read(b, warmUp, *window)
			require.Equal(b, clip.Format().Height, video.Stats().Height)
			cores := own.ownCPU - chromium.ownCPU
			b.ReportMetric(cores, "cores")
			if chromium.childrenCPU > 0 {
				b.ReportMetric(cores/chromium.childrenCPU, "of-chromium")
				const tolerance = 0.1
				if !near(own.fps, chromium.fps, tolerance) || !near(own.mbps, chromium.mbps, tolerance) {
					b.Log("the two sent at unequal rates, so the ratio says little: run it again on a quiet machine")
				}
			}
		})
	}
}

func near(a, b, tolerance float64) bool { return max(a, b) <= (1+tolerance)*min(a, b) }

// cameraFile writes the start of the clip as Y4M, which Chromium's fake camera reads.
func cameraFile(b *testing.B, length time.Duration) string {
	clip := openClip(b)
	file, err := os.Create(filepath.Join(b.TempDir(), "camera.y4m"))
	require.NoError(b, err)
	require.NoError(b, media.WriteY4M(file, clip, int(length/clip.Format().Interval)))
	require.NoError(b, file.Sync()) // Left to itself, the system would write it to disk during a measurement.
	require.NoError(b, file.Close())
	return file.Name()
}

func sendFromChromium(
	b *testing.B, path, mimeType string, format media.Format, bitrate congestion.Rate,
) (*browser.Browser, *counter) {
	ctx := context.WithoutCancel(b.Context())
	page, err := browser.Start(ctx, browser.Flags{"use-file-for-fake-video-capture": path})
	require.NoError(b, err)
	b.Cleanup(page.Close)
	require.NoError(b, page.Load(ctx, chromiumPage))
	offer, err := browser.Call[string](ctx, page, "offer", mimeType, format.Width, format.Height, bitrate)
	require.NoError(b, err)
	receiver := newCounter(b)
	require.NoError(b, receiver.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}))
	_, err = browser.Call[struct{}](ctx, page, "accept",
		atFullRate(rtctest.Answer(b, receiver.PeerConnection).SDP, mimeType, bitrate))
	require.NoError(b, err)
	return page, receiver
}

// atFullRate changes an answer so that Chromium's estimate starts and stays above a bitrate.
func atFullRate(answer, mimeType string, bitrate congestion.Rate) string {
	kbps := int(2 * bitrate / congestion.Kbps)
	limits := fmt.Sprintf("x-google-min-bitrate=%d;x-google-start-bitrate=%[1]d;x-google-max-bitrate=%d", kbps, 2*kbps)
	rtpmap := regexp.MustCompile(`a=rtpmap:(\d+) ` + strings.TrimPrefix(mimeType, "video/") + `/.*\n`)
	for _, match := range rtpmap.FindAllStringSubmatch(answer, -1) {
		if fmtp := "a=fmtp:" + match[1] + " "; strings.Contains(answer, fmtp) {
			answer = strings.Replace(answer, fmtp, fmtp+limits+";", 1)
		} else {
			answer = strings.Replace(answer, match[0], match[0]+fmtp+limits+"\r\n", 1)
		}
	}
	return answer
}
