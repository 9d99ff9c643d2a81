package whip

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

// minKeyLength separates a part of a URL that may be a stream key from a word such as "whip" or "live".
const minKeyLength = 8

// display leaves out the user, the password, the path and the query, since a key may be in any of them.
func display(u *url.URL) string { return u.Scheme + "://" + u.Host }

// secrets are what a request carried that a server's reply may echo, and an error must not.
type secrets []string

// with adds the parts of a URL, as they were sent and as a server decodes them.
func (s secrets) with(u *url.URL) secrets {
	password, _ := u.User.Password()
	s = append(s, password)
	query, _ := url.QueryUnescape(u.RawQuery) // A malformed one can be echoed only as it is.
	parts := strings.Join([]string{u.User.Username(), u.Path, u.EscapedPath(), u.RawQuery, query}, "/")
	for part := range strings.FieldsFuncSeq(parts, func(r rune) bool { return strings.ContainsRune("/&=", r) }) {
		if len(part) >= minKeyLength {
			s = append(s, part)
		}
	}
	// Query values are hidden even when shorter, except for those like "1" or "on".
	for _, values := range u.Query() {
		s = append(s, slices.DeleteFunc(values, func(value string) bool { return len(value) < minKeyLength/2 })...)
	}
	return s
}

func (s secrets) hide(text string) string {
	var pairs []string
	// The longest go first, in case one starts with another.
	longestFirst := func(a, b string) int { return cmp.Compare(len(b), len(a)) }
	for _, secret := range slices.SortedFunc(slices.Values(s), longestFirst) {
		if secret != "" {
			pairs = append(pairs, secret, "[hidden]")
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}
