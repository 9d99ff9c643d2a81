package record

import (
	"encoding/binary"
	"time"

	"github.com/brisk-rtc/brisk/internal/app/receive"
)

const ivfHeaderSize = 32

// ivfFile writes IVF. Pion's writer is not used: it takes RTP packets, does its own reassembly,
// and fills the length in only when it is closed.
type ivfFile struct{}

func (ivfFile) header(tracks []receive.Frame, length time.Duration) ([]byte, error) {
	header, first := make([]byte, ivfHeaderSize), tracks[0]
	copy(header, "DKIF")
	binary.LittleEndian.PutUint16(header[6:], ivfHeaderSize)
	fourCC := [...]string{receive.VP8: "VP80", receive.VP9: "VP90", receive.H264: "H264", receive.AV1: "AV01"}
	copy(header[8:], fourCC[first.Codec])
	binary.LittleEndian.PutUint16(header[12:], uint16(first.Width))
	binary.LittleEndian.PutUint16(header[14:], uint16(first.Height))
	binary.LittleEndian.PutUint32(header[16:], 1000) // The time base is 1/1000 s.
	binary.LittleEndian.PutUint32(header[20:], 1)
	// libvpx calls this field the frame count. FFmpeg takes it for the length in units of the time base.
	binary.LittleEndian.PutUint32(header[24:], uint32(length.Milliseconds()))
	return header, nil
}

func (ivfFile) block(_ int, frame receive.Frame, at time.Duration) ([]byte, error) {
	block := binary.LittleEndian.AppendUint32(nil, uint32(len(frame.Data)))
	block = binary.LittleEndian.AppendUint64(block, uint64(at.Milliseconds()))
	return append(block, frame.Data...), nil
}
