//go:build !linux && !darwin

package live

import (
	"net"
	"time"
)

// Here the kernel gives no timestamps, so the time of reading stands in.
const timestampSpace = 0

func askForTimestamps(*net.UDPConn) {}

func receivedAt(_ []byte, now time.Time) time.Time { return now }
