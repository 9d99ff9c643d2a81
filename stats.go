package brisk

import "github.com/brisk-rtc/brisk/stats"

type (
	// Stats describes a connection.
	Stats = stats.Connection
	// StreamStats describes a stream.
	StreamStats = stats.Stream
	// BytesByKind is bytes on the wire, by what they were for.
	BytesByKind = stats.BytesByKind
)

// Stats returns the statistics of the connection and its streams.
func (c *Connection) Stats() Stats { return c.conn.Stats() }

// Stats returns the stream's statistics. They are zero until it is negotiated, and after it is removed.
func (s *Stream) Stats() StreamStats { return s.connection.conn.StreamStats(s.ssrc) }
