//go:build cgo && interop && linux

package interop

import (
	"bytes"
	"flag"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/substructs"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/app/videocodec"
	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

var otherSender = flag.String("sender", "", "another build of the sender, to measure beside this one")

const (
	// The film is 720p, and lasts one second. The grey of a corner gives each frame's number.
	filmFrames, greyStep = 30, 7
	// Each run starts with warmUp, which is not counted.
	warmUp, measured = 4 * filmFrames, 10 * filmFrames
)

// liveFilm is the film as Y4M frames, and as the NAL units of H.264 at 3 Mbps.
type liveFilm struct {
	header   []byte
	pictures [][]byte
	units    [][][]byte
}

func newLiveFilm(b *testing.B) (film liveFilm) {
	raw := filepath.Join(b.TempDir(), "film.y4m")
	recordtest.Run(b, "ffmpeg", "-f", "lavfi", "-i", "testsrc2=1280x720:r=30:d=1", "-f", "lavfi", "-i",
		fmt.Sprintf("color=s=64x64:r=30:d=1,format=yuv420p,geq=16+%d*N:128:128", greyStep), "-lavfi", "overlay", raw)
	content, err := os.ReadFile(raw)
	require.NoError(b, err)
	start := bytes.Index(content, []byte("FRAME"))
	film.header = content[:start]
	film.pictures = slices.Collect(slices.Chunk(content[start:], (len(content)-start)/filmFrames))
	coded := recordtest.Run(b, "ffmpeg", "-i", raw, "-c:v", "libx264", "-preset", "veryfast", "-profile:v", "baseline",
		"-b:v", "3M", "-maxrate", "3M", "-bufsize", "300k", "-aud", "1", "-f", "h264", "-")
	for _, frame := range bytes.Split(coded, []byte{0, 0, 0, 1, 9})[1:] {
		var units h264.AnnexB
		require.NoError(b, units.Unmarshal(frame[1:]))
		film.units = append(film.units, units)
	}
	return film
}

// A liveInput returns the sender's --input and standard input, and the function that hands over frame n.
type liveInput func(*testing.B, liveFilm) (input string, stdin *os.File, write func(n int))

func overPipe(b *testing.B, film liveFilm) (string, *os.File, func(int)) {
	in, out, err := os.Pipe()
	require.NoError(b, err)
	b.Cleanup(func() { _, _ = in.Close(), out.Close() })
	_, _ = out.Write(film.header)
	return "-", in, func(n int) { _, _ = out.Write(film.pictures[n%filmFrames]) }
}

// overUDP sends a transport stream, with silence in Opus.
func overUDP(b *testing.B, film liveFilm) (string, *os.File, func(int)) {
	address := freeUDP(b)
	socket, err := net.Dial("udp4", address)
	require.NoError(b, err)
	b.Cleanup(func() { _ = socket.Close() })
	video := &mpegts.Track{Codec: &codecs.H264{}}
	sound := &mpegts.Track{Codec: &codecs.Opus{Desc: &substructs.OpusAudioDescriptor{ChannelConfigCode: 2}}}
	var frame bytes.Buffer
	stream := &mpegts.Writer{W: &frame, Tracks: []*mpegts.Track{video, sound}}
	require.NoError(b, stream.Initialize())
	packets := int64(0)
	return "udp://" + address, nil, func(n int) {
		for ; packets*1800 <= int64(n)*3000; packets++ {
			require.NoError(b, stream.WriteOpus(sound, packets*1800, [][]byte{{0xFC, 0xFF, 0xFE}}))
		}
		require.NoError(b, stream.WriteH264(video, int64(n)*3000, int64(n)*3000, film.units[n%filmFrames]))
		for frame.Len() > 0 {
			_, _ = socket.Write(frame.Next(7 * 188)) // It fails until the sender listens.
		}
	}
}

// overRTSP publishes to MediaMTX, with noise in G.711.
func overRTSP(b *testing.B, film liveFilm) (string, *os.File, func(int)) {
	server := startCameraServer(b)
	codec := &format.H264{PayloadTyp: 96, PacketizationMode: 1}
	video := &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{codec}}
	sound := &description.Media{Type: description.MediaTypeAudio,
		Formats: []format.Format{&format.G711{PayloadTyp: 8, SampleRate: 8000, ChannelCount: 1}}}
	camera := &gortsplib.Client{Protocol: new(gortsplib.ProtocolTCP)}
	require.NoError(b, camera.StartRecording("rtsp://"+server+"/main",
		&description.Session{Medias: []*description.Media{video, sound}}))
	b.Cleanup(camera.Close)
	packetizer, err := codec.CreateEncoder()
	require.NoError(b, err)
	noise := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 8}, Payload: film.pictures[0][200_000:][:160]}
	return "rtsp://admin:hunter2@" + server + "/main", nil, func(n int) {
		for ; int(noise.Timestamp)*filmFrames <= n*8000; noise.Timestamp += 160 {
			noise.SequenceNumber++
			require.NoError(b, camera.WritePacketRTP(sound, &noise))
		}
		packets, err := packetizer.Encode(film.units[n%filmFrames])
		require.NoError(b, err)
		for _, packet := range packets {
			packet.Timestamp = uint32(n * 3000)
			require.NoError(b, camera.WritePacketRTP(video, packet))
		}
	}
}

// firstPackets is a receiver's socket. It notes when each RTP timestamp first comes, which SRTP leaves readable.
type firstPackets struct {
	net.PacketConn
	mu     sync.Mutex
	at     map[uint32]time.Time
	frames []receive.Frame
}

func (f *firstPackets) ReadFrom(into []byte) (int, net.Addr, error) {
	n, from, err := f.PacketConn.ReadFrom(into)
	var header rtp.Header
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, invalid := header.Unmarshal(into[:n]); invalid == nil && f.at[header.Timestamp].IsZero() {
		f.at[header.Timestamp] = time.Now()
	}
	return n, from, err
}

func (f *firstPackets) keep(frame receive.Frame) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if frame.Data = bytes.Clone(frame.Data); frame.Codec.IsVideo() {
		f.frames = append(f.frames, frame)
	}
}

// cpuOf returns the processor time of a process and all its descendants.
func cpuOf(pid string) (total time.Duration) {
	threads, _ := filepath.Glob("/proc/" + pid + "/task/*")
	for _, thread := range threads {
		var running time.Duration
		stat, _ := os.ReadFile(thread + "/schedstat")
		_, _ = fmt.Sscan(string(stat), &running)
		total += running
		children, _ := os.ReadFile(thread + "/children")
		for _, child := range strings.Fields(string(children)) {
			total += cpuOf(child)
		}
	}
	return total
}

// BenchmarkLiveInput measures the time from a live input's frame to the first packet of it, and the CPU of the sender
// with its ffmpeg processes. The encoder is held to 2 Mbps, so that both builds ask the same of it.
func BenchmarkLiveInput(b *testing.B) {
	output, err := buildPrograms()
	require.NoError(b, err, string(output))
	film := newLiveFilm(b)
	for _, c := range []struct {
		name, flags string
		open        liveInput
	}{
		{"pipe", "--max-bitrate 2M", overPipe}, {"rtsp", "--max-bitrate 2M", overRTSP},
		{"udp", "--max-bitrate 2M", overUDP}, {"rtsp-copy", "--codec copy", overRTSP},
	} {
		for name, program := range map[string]string{"this": programs + "sender", "other": *otherSender} {
			if program != "" {
				b.Run(c.name+"/"+name, func(b *testing.B) { measureInput(b, program, c.flags, c.open, film) })
			}
		}
	}
}

func measureInput(b *testing.B, program, flags string, open liveInput, film liveFilm) {
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(b, err)
	got := &firstPackets{PacketConn: socket, at: map[uint32]time.Time{}}
	endpoint := ingest.NewServer(ingest.Config{Conn: got, Receive: receive.Config{OnFrame: got.keep}})
	server := httptest.NewServer(endpoint)
	defer server.Close()
	input, stdin, write := open(b, film)
	sender := clitest.LaunchProgram(b, program, stdin,
		append(strings.Fields(flags+" --retry --fixed-resolution"), "--input", input, "--whip", server.URL+"/whip")...)

	var writtenAt []time.Time
	var cpu time.Duration
	for start, n := time.Now(), 0; n < warmUp+measured; n++ {
		if n == warmUp {
			cpu = -cpuOf(strconv.Itoa(sender.Pid()))
		}
		time.Sleep(time.Until(start.Add(time.Duration(n) * time.Second / filmFrames)))
		writtenAt = append(writtenAt, time.Now())
		write(n)
	}
	cpu += cpuOf(strconv.Itoa(sender.Pid()))
	_ = sender.Stop(os.Kill)
	endpoint.Close()

	require.NotEmpty(b, got.frames)
	codec, err := videocodec.Find(got.frames[0].Codec.MimeType())
	require.NoError(b, err)
	decoder, err := codec.NewDecoder()
	require.NoError(b, err)
	defer decoder.Close()
	var delays []time.Duration
	for _, frame := range got.frames {
		picture, err := decoder.Decode(frame.Data)
		require.NoError(b, err)
		// It is the last frame with this number that was written before its packet came.
		number, at := (int(picture.YCbCrAt(24, 24).Y)-16+greyStep/2)/greyStep, got.at[frame.Timestamp]
		written, _ := slices.BinarySearchFunc(writtenAt, at, time.Time.Compare)
		if n := written - 1 - (written-1-number+filmFrames)%filmFrames; n >= warmUp {
			delays = append(delays, at.Sub(writtenAt[n]))
		}
	}
	require.NotEmpty(b, delays)
	slices.Sort(delays)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "P50-ms")
	b.ReportMetric(delays[len(delays)*95/100].Seconds()*1000, "P95-ms")
	b.ReportMetric(float64(len(delays))/measured*100, "%sent")
	b.ReportMetric(cpu.Seconds()/(measured/filmFrames), "cores")
}
