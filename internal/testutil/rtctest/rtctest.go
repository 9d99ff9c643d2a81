// Package rtctest has what tests with real PeerConnections share. Everything stays on loopback.
package rtctest

import (
	"bytes"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/app/peer"
)

// timeout only passes when a test fails, so it can allow for the busiest machine.
const timeout = time.Minute

// Loopback keeps a connection to 127.0.0.1, and Pion's log quiet.
func Loopback(settings *webrtc.SettingEngine) { peer.KeepToLoopback(settings) }

// Offer returns pc's offer with all its candidates.
func Offer(t testing.TB, pc *webrtc.PeerConnection, options *webrtc.OfferOptions) webrtc.SessionDescription {
	t.Helper()
	offer, err := pc.CreateOffer(options)
	require.NoError(t, err)
	return describe(t, pc, offer)
}

// Answer returns pc's answer to the offer that it has been given.
func Answer(t testing.TB, pc *webrtc.PeerConnection) webrtc.SessionDescription {
	t.Helper()
	answer, err := pc.CreateAnswer(nil)
	require.NoError(t, err)
	return describe(t, pc, answer)
}

func describe(t testing.TB, pc *webrtc.PeerConnection, local webrtc.SessionDescription) webrtc.SessionDescription {
	gathered := webrtc.GatheringCompletePromise(pc)
	require.NoError(t, pc.SetLocalDescription(local))
	<-gathered
	return *pc.LocalDescription()
}

// Negotiate runs one offer and answer. It does not wait for the connection.
func Negotiate(t testing.TB, offerer, answerer *webrtc.PeerConnection) {
	t.Helper()
	require.NoError(t, answerer.SetRemoteDescription(Offer(t, offerer, nil)))
	require.NoError(t, offerer.SetRemoteDescription(Answer(t, answerer)))
}

// Await waits for a condition.
func Await(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(5 * time.Millisecond) {
		require.Less(t, time.Since(start), timeout, "still waiting for %s", what)
	}
}

// Every calls tick on a goroutine until the test ends.
func Every(t testing.TB, interval time.Duration, tick func(now time.Time)) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				tick(time.Now())
			case <-t.Context().Done():
				return
			}
		}
	})
}

// Log keeps what is logged. The zero value is ready to use.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

// Logger returns a logger that writes here.
func (l *Log) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

// Count returns how often some words were logged.
func (l *Log) Count(words string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), words)
}
