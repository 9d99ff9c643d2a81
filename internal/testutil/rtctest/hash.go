package rtctest

import (
	"encoding/binary"
	"hash"
	"hash/fnv"
	"time"
)

// PacketHash is a running hash of packets and their send times. A refactoring must leave it unchanged.
type PacketHash struct{ hash.Hash64 }

// NewPacketHash returns the hash of no packets.
func NewPacketHash() PacketHash { return PacketHash{fnv.New64a()} }

// Add takes the next packet.
func (h PacketHash) Add(sentAt time.Time, data []byte) {
	_, _ = h.Write(binary.BigEndian.AppendUint64(nil, uint64(sentAt.UnixNano())))
	_, _ = h.Write(data)
}
