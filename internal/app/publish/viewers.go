package publish

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/app/watch"
	"github.com/brisk-rtc/brisk/internal/app/web"
	"github.com/brisk-rtc/brisk/whip"
)

// minSharedBitrate is how far the slowest viewer may lower the shared encoder: about the minimum for 360p.
const minSharedBitrate congestion.Rate = 300_000

// listen binds the page's address, and returns the function that serves it.
func (s *sender) listen() (serve func(context.Context) error, err error) {
	if lacksRelay(s.ICE) {
		return nil, errNoRelay
	}
	_, codec, _ := strings.Cut(s.mimeType(), "/")
	stopEncoder := func() error { return nil }
	if !s.Source.Copy {
		if s.audience.broadcast, err = brisk.NewBroadcast(s.NewEncoder(), minSharedBitrate,
			s.Brisk.AsOption()); err != nil {
			return nil, err
		}
		stopEncoder = s.audience.broadcast.Close
	}
	listener, err := web.Listen(web.Config{
		Address: s.Listen, CertFile: s.TLSCert, KeyFile: s.TLSKey, Hosts: s.AllowHost,
		Guarded: s.Client.Token != "", Risk: "anyone can watch: set --token", Warn: s.console.Warn,
	})
	if err != nil {
		return nil, errors.Join(err, stopEncoder())
	}
	var count atomic.Int64
	whep := &whip.Server{Token: s.Client.Token, MaxSessions: s.MaxViewers, Hosts: listener.Hosts,
		Origins: s.AllowOrigin}
	whep.Accept = func(request *http.Request, offer string) (string, whip.Resource, error) {
		if !strings.Contains(strings.ToUpper(offer), " "+strings.ToUpper(codec)+"/") {
			reason := "the stream is " + codec + ", which this player does not offer to play"
			return "", nil, &whip.StatusError{Code: http.StatusNotAcceptable, Reason: reason}
		}
		return s.accept(request, offer, fmt.Sprintf("viewer-%d", count.Add(1)))
	}
	s.console.Say("Watch at " + listener.URL + "/")
	status := func(viewer string) watch.Status { return watch.Status{Stream: 1, Reading: s.audience.shownTo(viewer)} }
	return func(ctx context.Context) error {
		err := listener.Serve(ctx, watch.Page(whep, status))
		whep.Close()
		return errors.Join(err, stopEncoder())
	}, nil
}

func (s *sender) accept(request *http.Request, offer, name string) (string, whip.Resource, error) {
	c, err := s.newConnection(name, s.ICE)
	if err != nil {
		return "", nil, err
	}
	c.page = watch.Viewer(request)
	answer, err := s.answer(request.Context(), c, offer)
	if err != nil {
		_ = c.Close() // The first error is the cause.
		return "", nil, err
	}
	if c.turnRefused.Load() {
		s.console.Warn(errTURN.Error())
	}
	go func() {
		if c.join(nil) {
			s.console.Say(fmt.Sprintf("%s is watching from %s", name, request.RemoteAddr))
		}
	}()
	return answer, c, nil
}

func (s *sender) answer(ctx context.Context, c *connection, offer string) (string, error) {
	var err error
	if s.Source.Copy {
		c.copied, err = c.sending.AddSwitch(s.mimeType(), len(s.Source.Inputs))
	} else {
		_, err = s.audience.broadcast.Add(c.sending)
	}
	if err == nil && s.input.HasSound() && watch.PlaysOpus(offer) {
		c.audio, err = c.sending.AddAudio()
	}
	if err != nil {
		return "", err
	}
	return whip.Answer(ctx, c.PeerConnection, offer)
}
