package whip

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"mime"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// maxReason keeps a server's explanation to what fits on a line.
const maxReason = 160

// StatusError is a refusal. A [Client] returns one, and [Server.Accept] may return one to choose the status.
type StatusError struct {
	// Code is the HTTP status.
	Code int
	// Reason is one line for the user.
	Reason string
}

// Error returns the reason.
func (e *StatusError) Error() string { return e.Reason }

func refuse(code int, format string, args ...any) error {
	return &StatusError{Code: code, Reason: fmt.Sprintf(format, args...)}
}

// Temporary says whether a later try may succeed: the server was out of reach, silent, busy or failing.
func Temporary(err error) bool {
	if status, ok := errors.AsType[*StatusError](err); ok {
		switch status.Code {
		case http.StatusRequestTimeout, http.StatusConflict, http.StatusTooManyRequests:
			return true
		}
		return status.Code >= 500 && status.Code != http.StatusNotImplemented
	}
	_, unreached := errors.AsType[*exchangeError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return unreached && !untrusted && !errors.Is(err, http.ErrSchemeMismatch) && !errors.Is(err, context.Canceled)
}

// RetryAfter returns how long the server asked the client to wait before another try, or zero.
func RetryAfter(err error) time.Duration {
	if busy, ok := errors.AsType[*exchangeError](err); ok {
		return busy.wait
	}
	return 0
}

// withRetryAfter reads seconds or a date (RFC 9110, section 10.2.3). A date counts from the server's own clock.
func withRetryAfter(refusal *StatusError, header http.Header) error {
	const maxWait = 24 * time.Hour
	var wait time.Duration
	value := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(value); err == nil {
		now, err := http.ParseTime(header.Get("Date"))
		if err != nil {
			now = time.Now()
		}
		wait = date.Sub(now)
	}
	if wait <= 0 {
		return refusal
	}
	return &exchangeError{text: refusal.Reason, cause: refusal, wait: min(wait, maxWait)}
}

func hasStatus(err error, codes ...int) bool {
	status, ok := errors.AsType[*StatusError](err)
	return ok && slices.Contains(codes, status.Code)
}

// exchangeError is a failure of the network, or a refusal whose Retry-After header asked for a wait.
type exchangeError struct {
	text  string
	cause error
	wait  time.Duration
}

func (e *exchangeError) Error() string { return e.text }

func (e *exchangeError) Unwrap() error { return e.cause }

// newNetworkError drops the wrappers that repeat the address, and with them the URL's query.
func newNetworkError(target *url.URL, err error, hidden secrets) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	if wrapper, ok := errors.AsType[*net.OpError](err); ok {
		err = wrapper.Err
	}
	return &exchangeError{text: "cannot reach " + display(target) + ": " + hidden.hide(err.Error()), cause: err}
}

func newStatusError(r reply) *StatusError {
	reason := strings.TrimSpace(fmt.Sprintf("%s replied %d %s", display(r.from), r.status, http.StatusText(r.status)))
	switch {
	case r.client.tokenWithheld && (r.status == http.StatusUnauthorized || r.status == http.StatusForbidden):
		reason += ": the token was not sent on after a redirect. If this host may have it, name it with --token-host " +
			"(Client.TokenHosts in the library)"
	case r.status == http.StatusUnauthorized && r.client.Token == "":
		reason += ": it needs a token, and none was sent to it"
	case r.status == http.StatusUnauthorized:
		reason += ": it refused the token"
	case r.status == http.StatusNotFound, r.status == http.StatusMethodNotAllowed:
		reason += ": check the URL's path"
	case r.explanation() != "":
		reason += ": " + r.explanation()
	}
	return &StatusError{Code: r.status, Reason: reason}
}

// explanation returns the body as one printable line, unless it is a web page.
func (r reply) explanation() string {
	text := strings.TrimSpace(r.body)
	if strings.HasPrefix(text, "<") {
		return ""
	}
	words := strings.FieldsFunc(r.secrets.hide(text), func(c rune) bool {
		return unicode.IsSpace(c) || !unicode.IsPrint(c)
	})
	line := []rune(strings.Join(words, " "))
	if len(line) > maxReason {
		return string(line[:maxReason]) + "…"
	}
	return string(line)
}

// kind says what a body that is not SDP is.
func (r reply) kind() string {
	mediaType, _, _ := mime.ParseMediaType(r.header.Get("Content-Type"))
	switch text := strings.TrimSpace(r.body); {
	case text == "":
		return "an empty body"
	case mediaType == "text/html" || text[0] == '<':
		return "an HTML page"
	default:
		return fmt.Sprintf("%q", r.explanation())
	}
}
