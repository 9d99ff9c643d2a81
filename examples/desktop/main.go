// Desktop sends the screen, answers a control channel and sends a file, all on one connection to a browser.
//
//	go run -tags x11 ./examples/desktop FILE     # then open http://127.0.0.1:8080/
package main

import (
	_ "embed"
	"image"
	"io"
	"log"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/whip"
)

//go:embed page.html
var page []byte

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: desktop FILE")
	}
	screen, err := brisk.NewBroadcast(vpx.VP8(), 500*congestion.Kbps, brisk.WithContentHint(encoderctl.Detail))
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		log.Fatal(captureScreen(func(picture image.Image) error { return screen.WriteFrame(picture, time.Now()) }))
	}()
	server := &http.Server{Addr: "127.0.0.1:8080", Handler: site(screen, os.Args[1]), ReadHeaderTimeout: time.Minute}
	log.Print("Open http://" + server.Addr + "/")
	log.Fatal(server.ListenAndServe())
}

func site(screen *brisk.Broadcast, path string, options ...brisk.Option) http.Handler {
	whep := &whip.Server{} // With no token, it refuses other sites' pages.
	whep.Accept = func(request *http.Request, offer string) (string, whip.Resource, error) {
		conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, options...)
		if err != nil {
			return "", nil, err
		}
		v := newViewer(conn, path)
		var answer string
		if _, err = screen.Add(conn); err == nil {
			answer, err = whip.Answer(request.Context(), conn.PeerConnection, offer)
		}
		if err != nil {
			_ = conn.Close()
			return "", nil, err
		}
		return answer, v, nil
	}
	mux := http.NewServeMux()
	for _, host := range []string{"127.0.0.1", "localhost"} { // Any other name may be DNS rebinding.
		mux.Handle(host+"/whep", whep)
		mux.Handle(host+"/whep/", whep)
		mux.HandleFunc(host+"/{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(page) })
	}
	return mux
}

// viewer is a whip.Resource.
type viewer struct {
	*brisk.Connection
	failed chan struct{}
}

func (v viewer) Done() <-chan struct{} { return v.failed }

func newViewer(conn *brisk.Connection, path string) viewer {
	v := viewer{conn, make(chan struct{})}
	end := sync.OnceFunc(func() { close(v.failed) })
	conn.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateFailed || state == webrtc.PeerConnectionStateClosed {
			end()
		}
	})
	conn.OnDataChannel(func(channel *webrtc.DataChannel) {
		if channel.Label() == "file" {
			go sendFile(conn, channel, path)
			return
		}
		// Small messages need no writer. A real program would move the pointer here.
		channel.OnMessage(func(message webrtc.DataChannelMessage) { _ = channel.SendText(string(message.Data)) })
	})
	return v
}

func sendFile(conn *brisk.Connection, channel *webrtc.DataChannel, path string) {
	const weight = 1 // as much as the video
	writer, err := conn.NewBulkWriter(channel, weight)
	var file *os.File
	if err == nil {
		file, err = os.Open(path)
	}
	if err == nil {
		defer func() { _ = file.Close() }()
		_, err = io.Copy(writer, file)
	}
	if err == nil {
		err = channel.SendText("end")
	}
	if err != nil {
		log.Print(err)
	}
}
