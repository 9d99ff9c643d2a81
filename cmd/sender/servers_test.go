//go:build cgo && unix

package main

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/pion/turn/v5"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/testutil/recordtest"
)

func TestATimeLimitedTURNUserWorksAndAWrongPasswordIsNamed(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	require.NoError(t, err)
	server, err := turn.NewServer(turn.ServerConfig{
		Realm: "test",
		AuthHandler: func(request *turn.RequestAttributes) (string, []byte, bool) {
			return request.Username, turn.GenerateAuthKey("1900000000:cam", "test", "right/="), true
		},
		ListenerConfigs: []turn.ListenerConfig{{
			Listener: listener,
			RelayAddressGenerator: &turn.RelayAddressGeneratorStatic{RelayAddress: net.IPv4(127, 0, 0, 1),
				Address: "127.0.0.1"},
			PermissionHandler: func(_ net.Addr, peer net.IP) bool { return peer.IsLoopback() },
		}},
	})
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close()) }()
	r := newReceiver(t, "")
	arguments := func(password string, more ...string) []string {
		return append(more, "--whip", r.url, "--input", smallClip(t), "--loop",
			"--ice-server", "turn:1900000000:cam:"+password+"@"+listener.Addr().String()+"?transport=tcp")
	}

	p := launch(t, arguments("right/=", "--relay-only")...)
	r.awaitFrames(t, 5)
	require.NoError(t, p.Stop(syscall.SIGINT))

	p = launch(t, arguments("hunter2", "--relay-only")...)
	require.Error(t, p.Wait())
	require.Regexp(t, `^sender: the TURN server refused the user or the password.*\n$`, p.Stderr.String())
	require.NotContains(t, p.Stdout.String()+p.Stderr.String(), "hunter2")

	p = launch(t, arguments("hunter2")...)
	p.Stderr.Await(t, "the TURN server refused")
	r.awaitFrames(t, 5) // by the direct path
	require.NoError(t, p.Stop(syscall.SIGINT))
}

func TestAServerThatTakesNoSoundGetsTheVideo(t *testing.T) {
	t.Parallel()
	film := filepath.Join(t.TempDir(), "film.mkv")
	recordtest.Run(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=s=160x96", "-f", "lavfi", "-i", "sine", "-t", "2",
		"-c:v", "mjpeg", "-c:a", "flac", film)
	for name, edit := range map[string]struct{ pattern, with string }{
		"port 0":        {`m=audio \d+`, "m=audio 0"},
		"inactive":      {`(?s)(m=audio.*)a=recvonly`, "${1}a=inactive"},
		"another codec": {`opus/48000/2`, "G722/8000"},
		"left out":      {`(?s)m=audio.*`, ""},
		"a refusal":     {},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newReceiver(t, "")
			server := serve(t, func(w http.ResponseWriter, request *http.Request) {
				offer, _ := io.ReadAll(request.Body)
				if edit.pattern == "" && strings.Contains(string(offer), "m=audio") {
					http.Error(w, "codecs not supported", http.StatusBadRequest)
					return
				}
				request.Body = io.NopCloser(strings.NewReader(string(offer)))
				reply := httptest.NewRecorder()
				r.ServeHTTP(reply, request)
				w.Header().Set("Location", reply.Header().Get("Location"))
				w.WriteHeader(reply.Code)
				_, _ = w.Write(regexp.MustCompile(edit.pattern).ReplaceAll(reply.Body.Bytes(), []byte(edit.with)))
			})
			p := launch(t, "--whip", server.URL+"/whip", "--input", film, "--loop")
			r.awaitFrames(t, 10)
			r.down()
			r.up()
			p.Stdout.Await(t, `(?s)Connected.*Connected`)
			r.awaitFrames(t, 10)
			require.NoError(t, p.Stop(syscall.SIGINT))
			require.Zero(t, r.sounds.Load())
			require.Equal(t, 1, strings.Count(p.Stderr.String(), "sending video alone"))
		})
	}
}
