//go:build linux || darwin

package live

import (
	"encoding/binary"
	"net"
	"syscall"
	"time"
)

// timestampSpace is room for the control message that carries a timestamp.
const timestampSpace = 64

// askForTimestamps has the kernel note when each datagram came. Without that, the time of reading stands in.
func askForTimestamps(socket *net.UDPConn) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_TIMESTAMP, 1)
		})
	}
}

// receivedAt returns the kernel's time for a datagram that was read now, on now's monotonic clock.
func receivedAt(control []byte, now time.Time) time.Time {
	// An age outside this range more likely means that the wall clock was set.
	const oldest = time.Second
	messages, _ := syscall.ParseSocketControlMessage(control)
	for _, message := range messages {
		var stamp syscall.Timeval
		if message.Header.Level != syscall.SOL_SOCKET || message.Header.Type != syscall.SCM_TIMESTAMP {
			continue
		}
		if _, err := binary.Decode(message.Data, binary.NativeEndian, &stamp); err != nil {
			continue
		}
		if age := now.Sub(time.Unix(stamp.Unix())); age >= 0 && age < oldest {
			return now.Add(-age)
		}
	}
	return now
}
