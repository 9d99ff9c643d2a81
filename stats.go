package brisk

import "github.com/brisk-rtc/brisk/internal/engine"

// Stats describes a connection: the estimated rate, the round trip, any rate limiter, and what was sent and lost.
type Stats = engine.Stats

// BytesByKind is bytes on the wire, by what they were for.
type BytesByKind = engine.BytesByKind

// StreamStats describes a stream: its target and size, its queue, and what became of its frames.
type StreamStats = engine.StreamStats
