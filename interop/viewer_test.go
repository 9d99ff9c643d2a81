//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	// enoughFrames is a second of video.
	enoughFrames = 30
	// patience only passes when a test fails, so it can allow for the busiest machine.
	patience = time.Minute
)

// report is what a receiver says of itself at one time. Counts are totals so far.
type report struct {
	Decoded          int             `json:"decoded"`
	Width            int             `json:"width"`
	KeyframeRequests int             `json:"keyframeRequests"`
	Frames           []receivedFrame `json:"frames"`
	Error            string          `json:"error"`
}

// receivedFrame is a frame as it went to the decoder, since the report before.
type receivedFrame struct {
	Timestamp uint32 `json:"timestamp"`
	Checksum  uint32 `json:"checksum"`
}

// viewer is the test's view of a receiver.
type viewer struct {
	// url is where a receiver in another process finds its page and the offer, and posts its answer and its reports.
	url     string
	sender  *sender
	mu      sync.Mutex
	reports []report
}

func newViewer(t *testing.T, s *sender) *viewer {
	v := &viewer{sender: s}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}",
		func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, "testdata/viewer.html") })
	mux.HandleFunc("GET /offer", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, s.offer()) })
	mux.HandleFunc("POST /answer", func(_ http.ResponseWriter, r *http.Request) {
		answer, _ := io.ReadAll(r.Body)
		assert.NoError(t, s.accept(string(answer)))
	})
	mux.HandleFunc("POST /report", func(_ http.ResponseWriter, r *http.Request) {
		var latest report
		if json.NewDecoder(r.Body).Decode(&latest) == nil { // the last one may be cut short
			v.add(latest)
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	v.url = server.URL + "/"
	return v
}

func (v *viewer) add(latest report) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.reports = append(v.reports, latest)
}

func (v *viewer) fail(reason string) { v.add(report{Error: reason}) }

func (v *viewer) all() []report {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Clip(v.reports)
}

// await waits until the reports that come from now on, of which there is at least one, meet a condition.
func (v *viewer) await(t *testing.T, what string, met func([]report) bool) {
	t.Helper()
	from := len(v.all())
	var latest report
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if reports := v.all()[from:]; len(reports) > 0 {
			latest = reports[len(reports)-1]
			require.Empty(t, latest.Error)
			if met(reports) {
				return
			}
		}
	}
	t.Fatalf("waited %v for %s\nreceiver: %+v\nconnection: %+v", patience, what, latest,
		v.sender.conn.Stats())
}

// plays waits until the receiver has decoded enoughFrames more frames at the camera's present size.
func (v *viewer) plays(t *testing.T) {
	t.Helper()
	v.playsAt(t, int(v.sender.width.Load()))
}

func (v *viewer) playsAt(t *testing.T, width int) {
	t.Helper()
	v.await(t, fmt.Sprint("frames of width ", width), func(reports []report) bool {
		first := slices.IndexFunc(reports, func(r report) bool { return r.Width == width })
		return first >= 0 && reports[len(reports)-1].Decoded >= reports[first].Decoded+enoughFrames
	})
}

// playsThroughLoss has the path lose 3% of packets, and waits for the frames that follow the first lost video.
func (v *viewer) playsThroughLoss(t *testing.T) {
	t.Helper()
	video := uint32(v.sender.encoding().SSRC)
	v.sender.path.lose(atRandom(0.03))
	v.await(t, "some losses", func([]report) bool {
		return len(slices.DeleteFunc(v.sender.path.losses(), func(h rtp.Header) bool { return h.SSRC != video })) >= 3
	})
	v.plays(t)
}

func (v *viewer) requireNoKeyframeRequest(t *testing.T) {
	t.Helper()
	reports := v.all()
	first := reports[slices.IndexFunc(reports, func(r report) bool { return r.Decoded > 0 })]
	require.Equal(t, first.KeyframeRequests, reports[len(reports)-1].KeyframeRequests,
		"key-frame requests after the first frame")
}

// requireIntactFrames checks each frame that was reported against those sent, and returns their timestamps.
func (v *viewer) requireIntactFrames(t *testing.T) map[uint32]bool {
	t.Helper()
	timestamps := map[uint32]bool{}
	for _, r := range v.all() {
		for _, frame := range r.Frames {
			require.True(t, v.sender.sent(frame.Checksum), "the frame at %d is not one that was sent", frame.Timestamp)
			timestamps[frame.Timestamp] = true
		}
	}
	require.NotEmpty(t, timestamps)
	return timestamps
}
