package rtsp

import (
	"bytes"
	"context"
	"io"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/brisk-rtc/brisk/internal/app/media"
)

// maxUnread is about two seconds of frames, which is longer than ffmpeg takes to start.
const maxUnread = 64

// feed hands one track to ffmpeg. It is in Matroska, which keeps the timestamps and needs no frame to end the last.
type feed struct {
	ctx    context.Context
	frames chan []byte
	unread bytes.Buffer
}

func newFeed(ctx context.Context, entry webm.TrackEntry) *feed {
	var head struct {
		EBML    webm.EBMLHeader `ebml:"EBML"`
		Segment struct {
			Info   webm.Info   `ebml:"Info"`
			Tracks webm.Tracks `ebml:"Tracks"`
		} `ebml:"Segment,size=unknown"`
	}
	head.EBML = *webm.DefaultEBMLHeader
	head.EBML.DocType = "matroska"
	entry.TrackNumber, entry.TrackUID = 1, 1
	head.Segment.Info.TimecodeScale = uint64(time.Microsecond)
	head.Segment.Tracks.TrackEntry = []webm.TrackEntry{entry}
	f := &feed{ctx: ctx, frames: make(chan []byte, maxUnread)}
	_ = ebml.Marshal(&head, &f.unread) // It fails only for a type that it does not know.
	return f
}

// read runs ffmpeg on the track, until the session ends.
func (f *feed) read(want media.Tracks, to media.Output) error {
	return media.Read(f.ctx, media.Matroska(f), want, to)
}

// offer adds a frame. It reports false if ffmpeg is too far behind, as a slow decoder would be without end.
func (f *feed) offer(frame []byte, at time.Duration) bool {
	var element struct {
		Cluster webm.Cluster `ebml:"Cluster"`
	}
	element.Cluster.Timecode = uint64(max(at.Microseconds(), 0))
	element.Cluster.SimpleBlock = []ebml.Block{{TrackNumber: 1, Keyframe: true, Data: [][]byte{frame}}}
	var written bytes.Buffer
	_ = ebml.Marshal(&element, &written)
	select {
	case f.frames <- written.Bytes():
		return true
	default:
		return false
	}
}

func (f *feed) Read(into []byte) (int, error) {
	if f.unread.Len() == 0 {
		select {
		case frame := <-f.frames:
			f.unread.Write(frame)
		case <-f.ctx.Done():
			return 0, io.EOF
		}
	}
	return f.unread.Read(into)
}
