package media

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

// A JPEG begins and ends with these markers.
var startOfImage, endOfImage = []byte{0xFF, 0xD8, 0xFF}, []byte{0xFF, 0xD9}

// jpegParts gives each JPEG of a stream a multipart header with its length. Without that, ffmpeg takes a picture to end
// only when the next begins, and a source that is still would never show its last.
type jpegParts struct {
	pictures *bufio.Scanner
	unread   bytes.Buffer
}

func mjpegPipe(in io.Reader) Input {
	const maxJPEG = 64 << 20
	parts := &jpegParts{pictures: bufio.NewScanner(in)}
	parts.pictures.Buffer(make([]byte, 1<<20), maxJPEG)
	parts.pictures.Split(splitJPEGs)
	input := Device("-f", "mpjpeg", "-i", "pipe:0")
	input.stream = &replay{in: parts}
	return input
}

// splitJPEGs skips the segments before the scan by their lengths, since one may hold a thumbnail with its own end.
func splitJPEGs(data []byte, _ bool) (advance int, picture []byte, err error) {
	const startOfScan, markerAndLength = 0xDA, 4
	start := bytes.Index(data, startOfImage) // Some cameras pad between pictures.
	scan := start + 2
	for start >= 0 && scan+markerAndLength <= len(data) && data[scan] == 0xFF && data[scan+1] != startOfScan {
		scan += 2 + int(binary.BigEndian.Uint16(data[scan+2:]))
	}
	if length := bytes.Index(data[min(scan, len(data)):], endOfImage); start >= 0 && length >= 0 {
		end := scan + length + len(endOfImage)
		return end, data[start:end], nil
	}
	return 0, nil, nil
}

func (p *jpegParts) Read(into []byte) (int, error) {
	if p.unread.Len() == 0 && p.pictures.Scan() {
		picture := p.pictures.Bytes()
		fmt.Fprintf(&p.unread, "--next\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s",
			len(picture), picture)
	}
	return p.unread.Read(into)
}
