// Frames publishes pictures, and lets Brisk run the encoder.
//
//	go run ./examples/frames http://127.0.0.1:8080/whip
package main

import (
	"context"
	"image"
	"log"
	"os"
	"os/signal"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
	"github.com/brisk-rtc/brisk/whip"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: frames WHIP-URL")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := publish(ctx, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func publish(ctx context.Context, url string, options ...brisk.Option) error {
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, options...)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	video, err := conn.AddVideo(vpx.VP8())
	if err != nil {
		return err
	}
	session, err := whip.Client{}.Publish(ctx, url, conn.PeerConnection)
	if err != nil {
		return err
	}

	picture := image.NewRGBA(image.Rect(0, 0, 320, 180))
	for frame, camera := 0, time.Tick(time.Second/30); ctx.Err() == nil; frame++ {
		capturedAt := <-camera
		for i := range picture.Pix {
			picture.Pix[i] = byte(i/4%320 ^ i/4/320 + frame*(i%4))
		}
		if err := video.WriteFrame(picture, capturedAt); err != nil {
			return err
		}
	}
	return session.Close(context.WithoutCancel(ctx))
}
