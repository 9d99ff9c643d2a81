package brisk_test

import (
	"fmt"
	"image"
	"log"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk"
	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/encoderctl/vpx"
)

// These stand for the application's own.
var (
	conn   *brisk.Connection
	sender *webrtc.RTPSender
	camera chan image.Image
)

func ExampleConnection_AddVideo() {
	conn, err := brisk.NewPeerConnection(webrtc.Configuration{}, brisk.WithMaxBitrate(6*congestion.Mbps))
	if err != nil {
		log.Fatal(err)
	}
	video, err := conn.AddVideo(vpx.VP8())
	if err != nil {
		log.Fatal(err)
	}
	// Negotiate as with any PeerConnection. Frames written before that are skipped.
	for picture := range camera {
		if err := video.WriteFrame(picture, time.Now()); err != nil {
			log.Fatal(err)
		}
	}
}

func ExampleRegister() {
	media, registry, settings := &webrtc.MediaEngine{}, &interceptor.Registry{}, &webrtc.SettingEngine{}
	if err := media.RegisterDefaultCodecs(); err != nil {
		log.Fatal(err)
	}
	control, err := brisk.Register(media, registry, settings)
	if err != nil {
		log.Fatal(err)
	}
	conn, err := control.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(conn.ConnectionState(), conn.Close())
	// Output: new <nil>
}

func ExampleStream_NextFrame() {
	stream := conn.Stream(sender)
	for picture := range camera {
		plan := stream.NextFrame(picture.Bounds().Dx(), picture.Bounds().Dy(), time.Now())
		if plan.Skip {
			continue
		}
		fmt.Println("encode at", plan.Width, plan.Height, plan.Bitrate, "as a key frame:", plan.Keyframe)
	}
}

func ExampleStream_OnPlan() {
	conn.Stream(sender).OnPlan(1280, 720, func(plan brisk.Plan) {
		fmt.Println("set the encoder to", plan.Width, plan.Height, plan.Bitrate, "paused:", plan.Skip)
		if plan.Keyframe {
			fmt.Println("force a key frame")
		}
	})
}

func ExampleBroadcast() {
	broadcast, err := brisk.NewBroadcast(vpx.VP8(), 500*congestion.Kbps)
	if err != nil {
		log.Fatal(err)
	}
	// For each viewer, at any time:
	if _, err := broadcast.Add(conn); err != nil {
		log.Fatal(err)
	}
	for picture := range camera {
		if err := broadcast.WriteFrame(picture, time.Now()); err != nil {
			log.Fatal(err)
		}
	}
}

func ExampleConnection_Stats() {
	stats := conn.Stats()
	fmt.Println(stats.Estimate, stats.RTT.Smoothed)
	for _, stream := range stats.Streams {
		fmt.Println(stream.MID, stream.Target, stream.FramesSent)
	}
}
