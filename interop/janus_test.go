//go:build interop

package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/ingest"
	"github.com/brisk-rtc/brisk/internal/app/peer"
	"github.com/brisk-rtc/brisk/internal/app/receive"
	"github.com/brisk-rtc/brisk/internal/testutil/rtctest"
	"github.com/brisk-rtc/brisk/whip"
)

// janusFiles keeps Janus to loopback, with the video room and HTTP alone. They take the HTTP port and the room's cap.
var janusFiles = map[string]string{
	"janus.jcfg": `nat: { ice_enforce_list = "lo"; ice_lite = true; ignore_mdns = true }
transports: { disable = "libjanus_websockets.so,libjanus_mqtt.so,libjanus_rabbitmq.so,libjanus_nanomsg.so" }`,
	"janus.transport.http.jcfg":   `general: { http = true; port = %[1]s; ip = "127.0.0.1"; base_path = "/janus" }`,
	"janus.plugin.videoroom.jcfg": `room-1: { bitrate = %[2]d; videocodec = "vp8"; transport_wide_cc_ext = true }`,
}

const janusRoom, janusFeed = 1, 1

type janusMessage struct {
	Janus       string     `json:"janus"`
	Transaction string     `json:"transaction"`
	Plugin      string     `json:"plugin,omitempty"`
	Body        *janusBody `json:"body,omitempty"`
	JSEP        *janusJSEP `json:"jsep,omitempty"`
}

type janusBody struct {
	Request string `json:"request"`
	Role    string `json:"ptype,omitempty"`
	Room    int    `json:"room"`
	ID      int    `json:"id,omitempty"`
	Feed    int    `json:"feed,omitempty"`
}

type janusJSEP struct {
	Type    string `json:"type"`
	SDP     string `json:"sdp"`
	Trickle bool   `json:"trickle"`
}

type janusReply struct {
	Janus      string
	Data       struct{ ID uint64 }
	JSEP       janusJSEP
	Plugindata struct{ Data struct{ Error string } }
}

// janusHandle is a session with the video room attached.
type janusHandle struct {
	t               testing.TB
	session, handle string
}

func attachJanus(t testing.TB, api string) *janusHandle {
	h := &janusHandle{t: t}
	h.session = fmt.Sprint(api, "/", h.call(http.MethodPost, api, janusMessage{Janus: "create"}).Data.ID)
	attached := h.call(http.MethodPost, h.session, janusMessage{Janus: "attach", Plugin: "janus.plugin.videoroom"})
	h.handle = fmt.Sprint(h.session, "/", attached.Data.ID)
	return h
}

func (h *janusHandle) call(method, url string, message janusMessage) (reply janusReply) {
	var body bytes.Buffer
	if message.Transaction = "t"; method == http.MethodPost {
		require.NoError(h.t, json.NewEncoder(&body).Encode(message))
	}
	request, err := http.NewRequestWithContext(h.t.Context(), method, url, &body)
	require.NoError(h.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(h.t, err)
	require.NoError(h.t, json.NewDecoder(response.Body).Decode(&reply))
	require.NoError(h.t, response.Body.Close())
	require.NotEqual(h.t, "error", reply.Janus)
	return reply
}

// ask sends the room a request, and returns the event that answers it.
func (h *janusHandle) ask(body janusBody, jsep *janusJSEP) janusReply {
	body.Room = janusRoom
	h.call(http.MethodPost, h.handle, janusMessage{Janus: "message", Body: &body, JSEP: jsep})
	for {
		if event := h.call(http.MethodGet, h.session, janusMessage{}); event.Janus == "event" {
			return event
		}
	}
}

// startJanus runs the real server until the test ends. It has no WHIP, so an endpoint of the test passes the offer on.
// The video is read back by a subscriber.
func startJanus(t testing.TB, roomCap congestion.Rate) server {
	program := firstThatRuns(t, "Janus", []string{"janus"}, "--help")
	web, folder := freeTCP(t), t.TempDir()
	_, port, err := net.SplitHostPort(web)
	require.NoError(t, err)
	for name, text := range janusFiles {
		if name != "janus.jcfg" {
			text = fmt.Sprintf(text, port, roomCap)
		}
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	preload := filepath.Join(folder, "loopback.so")
	output, err := exec.Command("cc", "-shared", "-fPIC", "-o", preload, "testdata/loopback.c", "-ldl").CombinedOutput()
	require.NoError(t, err, "%s", output)
	start(t, func(output string) {
		if t.Failed() {
			t.Log(output)
		}
	}, "env", "--chdir", folder, "LD_PRELOAD="+preload, program, "--configs-folder", folder,
		"--interface", "127.0.0.1", "--session-timeout", "0", "--disable-colors")
	api := "http://" + web + "/janus"
	rtctest.Await(t, "Janus to take requests", func() bool {
		response, err := http.Get(api + "/info")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})

	publisher := attachJanus(t, api)
	endpoint := httptest.NewServer(&whip.Server{Accept: func(_ *http.Request, sdp string) (string, whip.Resource,
		error) {
		join := janusBody{Request: "joinandconfigure", Role: "publisher", ID: janusFeed}
		return publisher.ask(join, &janusJSEP{Type: "offer", SDP: sdp}).JSEP.SDP, nil, nil
	}})
	t.Cleanup(endpoint.Close)
	return server{whip: endpoint.URL, read: func(onFrame func([]byte)) { subscribeToJanus(t, api, onFrame) }}
}

// subscribeToJanus gives Janus's offer to our own receiver, which passes on each frame that can be decoded.
func subscribeToJanus(t testing.TB, api string, onFrame func([]byte)) {
	receiver := ingest.NewServer(ingest.Config{Network: peer.Loopback(), Receive: receive.Config{
		OnFrame: func(frame receive.Frame) { onFrame(frame.Data) },
	}})
	t.Cleanup(receiver.Close)
	web := httptest.NewServer(receiver)
	t.Cleanup(web.Close)

	subscriber := attachJanus(t, api)
	var offer string
	rtctest.Await(t, "the publisher's feed", func() bool {
		offer = subscriber.ask(janusBody{Request: "join", Role: "subscriber", Feed: janusFeed}, nil).JSEP.SDP
		return offer != ""
	})
	session, err := whip.Client{}.Offer(t.Context(), web.URL, offer)
	require.NoError(t, err)
	started := subscriber.ask(janusBody{Request: "start"}, &janusJSEP{Type: "answer", SDP: session.Answer})
	require.Empty(t, started.Plugindata.Data.Error)
}
