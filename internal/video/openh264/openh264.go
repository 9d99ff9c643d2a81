// Package openh264 is a thin binding to the encoder and decoder of the system's OpenH264.
// Without cgo it still builds, and its constructors return an error.
package openh264

// MaxQP is the coarsest quantizer. The finest is 0.
const MaxQP = 51

// Config is what stays fixed for the life of an [Encoder].
type Config struct {
	// Width and Height must be even, and at least 16.
	Width, Height int
	// Level is the level_idc that the stream states: ten times the level's number.
	Level int
	// Screen turns on the tools for screen content.
	Screen bool
}
