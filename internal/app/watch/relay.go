package watch

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/whip"
)

// Relay passes the newest [Broadcast] on to viewers, as it was encoded. It does not adapt to a
// viewer's link: it is for looking at a stream, and an SFU is for serving one.
type Relay struct {
	// Network is where viewers' media goes. It may be nil.
	Network *peer.Network

	mu sync.Mutex
	// live are the broadcasts that have video, oldest first.
	live []*Broadcast
}

// Newest returns the broadcast that a new viewer gets, or nil.
func (r *Relay) Newest() *Broadcast {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.live) == 0 {
		return nil
	}
	return r.live[len(r.live)-1]
}

func (r *Relay) add(b *Broadcast) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.live = append(r.live, b)
}

func (r *Relay) remove(b *Broadcast) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.live = slices.DeleteFunc(r.live, func(other *Broadcast) bool { return other == b })
}

// Accept takes a viewer's offer. It is the Accept of a [whip.Server].
func (r *Relay) Accept(request *http.Request, offer string) (string, whip.Resource, error) {
	b := r.Newest()
	if b == nil {
		return "", nil, &whip.StatusError{Code: http.StatusConflict, Reason: "no stream is live"}
	}
	conn, err := r.newViewer()
	if err != nil {
		return "", nil, err
	}
	var answer string
	if err = b.attach(conn, offer); err == nil {
		answer, err = whip.Answer(request.Context(), conn.PeerConnection, offer)
	}
	if err != nil {
		_ = conn.Close()
		return "", nil, err
	}
	return answer, conn, nil
}

func (r *Relay) newViewer() (*peer.Conn, error) {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	for i, capability := range capabilities {
		const firstDynamicType = 96
		kind, _, _ := strings.Cut(capability.MimeType, "/")
		format := webrtc.RTPCodecParameters{RTPCodecCapability: capability,
			PayloadType: webrtc.PayloadType(firstDynamicType + i)}
		if err := engine.RegisterCodec(format, webrtc.NewRTPCodecType(kind)); err != nil {
			return nil, err
		}
	}
	if err := webrtc.ConfigureNack(engine, registry); err != nil {
		return nil, err
	}
	return peer.New(webrtc.NewAPI(
		webrtc.WithSettingEngine(r.Network.Settings()), webrtc.WithMediaEngine(engine),
		webrtc.WithInterceptorRegistry(registry)))
}

// PlaysOpus says whether a viewer's offer takes sound. One that does not still gets the picture.
func PlaysOpus(offer string) bool { return strings.Contains(strings.ToLower(offer), " opus/48000") }

// attach gives a viewer the tracks, and ends the viewer's connection with the broadcast.
func (b *Broadcast) attach(conn *peer.Conn, offer string) error {
	for _, track := range []*track{b.video, b.sound} {
		if track == nil || track == b.sound && !PlaysOpus(offer) {
			continue
		}
		sender, err := track.addViewer(conn)
		if err != nil {
			return err
		}
		go b.readRequests(sender)
	}
	go func() {
		for connected := conn.Connected(); ; connected = nil {
			select {
			case <-connected:
				b.source.RequestKeyframe()
			case <-b.done:
				conn.End()
				return
			case <-conn.Done():
				return
			}
		}
	}()
	return nil
}

// readRequests also drives Pion's interceptors, which see a NACK only when it is read.
func (b *Broadcast) readRequests(sender *webrtc.RTPSender) {
	for packets, _, err := sender.ReadRTCP(); err == nil; packets, _, err = sender.ReadRTCP() {
		for _, packet := range packets {
			switch packet.(type) {
			case *rtcp.PictureLossIndication, *rtcp.FullIntraRequest:
				b.source.RequestKeyframe()
			}
		}
	}
}
