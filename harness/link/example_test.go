package link_test

import (
	"fmt"
	"log"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/harness/link"
)

func Example() {
	l, err := link.New(link.Config{Capacity: link.Constant(congestion.Mbps), Delay: 25 * time.Millisecond})
	if err != nil {
		log.Fatal(err)
	}
	l.Send(0, link.Packet{Data: make([]byte, 1222)})
	l.Send(0, link.Packet{Data: make([]byte, 1222)})
	for l.Next() != link.Never {
		delivery, _ := l.Receive(l.Next())
		fmt.Println(delivery.Size(), "bytes at", delivery.At)
	}
	// Output:
	// 1250 bytes at 35ms
	// 1250 bytes at 45ms
}
