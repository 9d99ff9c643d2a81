package media

import (
	"bufio"
	"bytes"
	"errors"
	"image"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/clitest"
)

// tiny is a 2x2 video of two frames.
const tiny = "YUV4MPEG2 W2 H2 F30:1\nFRAME\nabcdefFRAME\nghijkl"

func TestPlainY4MNeedsNoFFmpeg(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for name, c := range map[string]struct{ header, frame string }{
		"no colour tag":    {"W2 H2", "\nabcdef"},
		"jpeg":             {"W2 H2 C420jpeg", "\nabcdef"},
		"mpeg2":            {"W2 H2 Ip A1:1 C420mpeg2", "\nabcdef"},
		"paldv":            {"C420paldv H2 W2 A0:0 I?", "\nabcdef"},
		"long header":      {"W2 H2 " + strings.Repeat("XNOTE=something ", 14), "\nabcdef"},
		"frame parameters": {"W2 H2", " Ip XA=1\nabcdef"},
		"odd size":         {"W3 H1", "\nabcdefg"},
	} {
		content := "YUV4MPEG2 F30000:1001 " + c.header + "\nFRAME" + c.frame + "FRAME" + c.frame
		_, want, _ := strings.Cut(c.frame, "\n")
		got, slow := &collected{}, iotest.OneByteReader(strings.NewReader(content))
		require.NoError(t, ReadStream(t.Context(), slow, "", everything, got))
		require.Equal(t, []string{want, want}, got.samples(), name)
		require.Equal(t, 33366666*time.Nanosecond, got.frames[1].At)

		clip, err := OpenClip(writeFile(t, content), Options{})
		require.NoError(t, err)
		picture := clip.Format().NewPicture()
		require.NoError(t, errors.Join(clip.Frame(1, picture), clip.Close()))
		require.Equal(t, want, samples(picture), name)
	}
	_, err := readPipe(t, []byte("\x00\x00\x00\x20ftypisom"))
	require.ErrorContains(t, err, "ffmpeg is needed for any input but plain Y4M: install it")
}

func TestOtherY4MIsConverted(t *testing.T) {
	clitest.Need(t, "ffmpeg")
	planes := func(luma string, chromaSamples int, cb, cr string) string {
		return strings.Repeat(luma, 12*12) + strings.Repeat(cb, chromaSamples) + strings.Repeat(cr, chromaSamples)
	}
	for header, c := range map[string]struct {
		frame string
		width int
		want  []byte
	}{
		"C422":                      {planes("a", 72, "B", "F"), 12, []byte("aBF")},
		"C444":                      {planes("a", 144, "B", "F"), 12, []byte("aBF")},
		"C420p10":                   {planes("\x00\x01", 36, "\x00\x02", "\x00\x03"), 12, []byte{64, 128, 192}},
		"C420jpeg XCOLORRANGE=FULL": {planes("\xff", 36, "\x80", "\x00"), 12, []byte{235, 128, 16}},
		"A4:3":                      {planes("a", 36, "B", "F"), 16, []byte("aBF")},
	} {
		t.Run(header, func(t *testing.T) {
			t.Parallel()
			content := "YUV4MPEG2 W12 H12 F30:1 " + header + "\nFRAME\n" + c.frame
			got, err := readPipe(t, []byte(content))
			require.NoError(t, err)
			require.Equal(t, FrameRate, got.frames[0].Timing)
			clip, err := OpenClip(writeFile(t, content), Options{})
			require.NoError(t, err)
			picture := clip.Format().NewPicture()
			require.NoError(t, errors.Join(clip.Frame(0, picture), clip.Close()))
			for _, picture := range []*image.YCbCr{got.frames[0].Picture, picture} {
				require.Equal(t, image.Pt(c.width, 12), picture.Rect.Size())
				require.InDeltaSlice(t, c.want, []byte{picture.Y[0], picture.Cb[0], picture.Cr[0]}, 1)
			}
		})
	}
}

func TestCutLastFrameIsAWarning(t *testing.T) {
	for _, tail := range []string{"FRA", "FRAME\n", "FRAME\nabcd"} {
		got, err := readPipe(t, []byte(tiny+tail))
		require.NoError(t, err)
		require.Len(t, got.frames, 2)
		clip, err := OpenClip(writeFile(t, tiny+tail), Options{Warn: func(text string) { got.Warn(errors.New(text)) }})
		require.NoError(t, err)
		require.Equal(t, 2, clip.Len())
		require.NoError(t, clip.Close())
		require.Len(t, got.warnings, 2)
		require.Contains(t, got.warnings[1], "last frame is cut short")
	}
}

func TestBadY4MNamesTheCause(t *testing.T) {
	for content, cause := range map[string]string{
		"":                                     "is empty",
		"YUV4MPEG2 W2 H2":                      "header is cut short",
		"YUV4MPEG2 W2 H2\n":                    "no whole frame",
		"YUV4MPEG2 W2 H2\nFRAME\nab":           "no whole frame",
		"YUV4MPEG2 W2\n":                       "a picture of 2x0",
		"YUV4MPEG2 Wide H2\n":                  `"Wide"`,
		"YUV4MPEG2 W99999 H2\n":                "limit of 8192",
		"YUV4MPEG2 W8192 H8192\n":              "35389440 in all",
		"YUV4MPEG2 W2 H2 F30:0\n":              "apart",
		"YUV4MPEG2 W2 H2 F1:61\n":              "apart",
		"YUV4MPEG2 W2 H2 F30\n":                "F30:1",
		"YUV4MPEG2" + strings.Repeat(" ", 5e3): "limit of 4096 bytes",
		tiny + "mnFRAME\n":                     "frame 3 does not start with FRAME",
	} {
		_, err := readPipe(t, []byte(content))
		require.ErrorContains(t, err, cause)
		_, err = OpenClip(writeFile(t, content), Options{})
		require.ErrorContains(t, err, cause)
		require.ErrorContains(t, err, "clip.y4m")
	}
}

func TestWritesWhatItReads(t *testing.T) {
	for _, rate := range []string{"30:1", "30000:1001", "12500:1000"} {
		content := "YUV4MPEG2 W3 H1 F" + rate + " Ip A1:1 C420mpeg2\nFRAME\nabcdefg"
		clip, err := OpenClip(writeFile(t, content+"FRAME\nhijklmn"), Options{})
		require.NoError(t, err)
		var out bytes.Buffer
		require.NoError(t, errors.Join(WriteY4M(&out, clip, 1), clip.Close()))
		require.Equal(t, content, out.String())
	}
}

// Whatever is read is within the limits, and fits in the input.
func FuzzY4M(f *testing.F) {
	f.Add([]byte(tiny))
	f.Add([]byte("YUV4MPEG2 W3 H1 F0:0 A1:1 C420paldv\nFRAME Ip\n0123456789abcd"))
	f.Fuzz(func(t *testing.T, data []byte) {
		in := bufio.NewReaderSize(bytes.NewReader(data), maxHeader)
		header, err := peekY4M(in)
		if err != nil {
			require.Regexp(t, `^[^\n]{1,500}$`, err.Error())
			return
		}
		require.True(t, header.Interval >= minInterval && header.Interval <= maxInterval)
		require.LessOrEqual(t, header.Width*header.Height, maxPixels)
		if header.Width*header.Height > 1<<14 { // Large pictures only slow the search.
			return
		}
		got := &collected{}
		_ = readY4M(in, header, got)
		require.LessOrEqual(t, int64(len(got.frames))*header.frameBytes(), int64(len(data)))
	})
}
