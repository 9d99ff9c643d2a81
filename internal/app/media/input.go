package media

import (
	"errors"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Input is something that ffmpeg can read.
type Input struct {
	// options end with "-i" and what it names.
	options []string
	// ffmpeg's standard input is the stream, which can be read only once, or else the script.
	stream *replay
	script string
	// secrets are the parts of a URL that no message may repeat.
	secrets []string
	isFile  bool
	// listens is set if the source calls us, and would notice that ffmpeg is started again.
	listens bool
}

// probing keeps ffmpeg from looking at 5 s of a live stream before it starts.
var probing = []string{"-analyzeduration", "500000", "-fpsprobesize", "0"}

// File is a regular file.
func File(path string) Input {
	// With the protocol in front, no name is taken for an option or a URL.
	return Input{options: []string{"-protocol_whitelist", "file,pipe", "-i", "file:" + path}, isFile: true}
}

// Pipe is a stream of bytes in any format. It can be read only once.
func Pipe(in io.Reader) Input {
	options := slices.Concat(probing, []string{"-protocol_whitelist", "pipe", "-i", "pipe:0"})
	return Input{options: options, stream: &replay{in: in}}
}

// Device is a live input that ffmpeg's options name, such as a screen or a microphone.
func Device(options ...string) Input {
	return Input{options: slices.Concat([]string{"-probesize", "32", "-fpsprobesize", "0"}, options)}
}

// Matroska is a live stream of one track, whose timestamps are kept as they are.
func Matroska(in io.Reader) Input {
	input := Device("-copyts", "-f", "matroska", "-i", "pipe:0")
	input.stream = &replay{in: in}
	return input
}

// ErrBadURL stands for a parser's error, whose text would quote the password.
var ErrBadURL = errors.New("the URL is not valid: write %2F, %3F, %23 and %25 for /, ?, # and % in a password")

// URL is a stream on the network, such as by SRT, RTMP, UDP or HTTP. A server's certificate must be one that the
// system trusts or, if caFile is set, one from that file.
func URL(address, caFile string) (Input, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return Input{}, ErrBadURL
	}
	settings := slices.Clone(probing)
	switch parsed.Scheme {
	case "udp":
		settings = append(settings, "-overrun_nonfatal", "1")
	case "https", "rtmps", "tls":
		settings = append(settings, "-tls_verify", "1")
		if caFile != "" {
			settings = append(settings, "-ca_file", caFile)
		}
	}
	input := Input{secrets: secretsOf(parsed), listens: strings.Contains(parsed.RawQuery, "listen")}
	protocols := []string{"-protocol_whitelist", "pipe,crypto,data,tcp,tls,udp,rtp,http,https,httpproxy,ffrtmphttp," +
		parsed.Scheme}
	// Through a script, ffmpeg would download every variant of a playlist.
	if strings.HasSuffix(address, ".m3u8") && parsed.User == nil && parsed.RawQuery == "" {
		input.options = slices.Concat(settings, protocols, []string{"-i", address})
		return input, nil
	}
	// Any user can see a program's arguments, so the URL goes in a script for the concat demuxer.
	quote := func(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
	input.script = "file " + quote(address) + "\n"
	for pair := range slices.Chunk(settings, 2) {
		input.script += "option " + pair[0][1:] + " " + quote(pair[1]) + "\n"
	}
	input.options = slices.Concat(protocols, []string{
		"-analyzeduration", "1", "-fpsprobesize", "0",
		"-f", "concat", "-safe", "0", "-auto_convert", "0", "-i", "pipe:0",
	})
	return input, nil
}

// secretsOf returns the password, and the longer words of the path and the query, any of which may be a key.
func secretsOf(address *url.URL) []string {
	secrets := regexp.MustCompile(`[^/&=]{6,}`).FindAllString(address.Path+"/"+address.RawQuery, -1)
	if password, _ := address.User.Password(); password != "" {
		secrets = append(secrets, password)
	}
	return secrets
}

var anyURL = regexp.MustCompile(`\w+://[^\s']+`)

// redact takes the input's URL and its secrets out of what ffmpeg printed.
func (i Input) redact(line string) string {
	line = anyURL.ReplaceAllString(strings.TrimPrefix(line, i.options[len(i.options)-1]+": "), "the URL")
	for _, secret := range i.secrets {
		line = strings.ReplaceAll(line, secret, "...")
	}
	return line
}
