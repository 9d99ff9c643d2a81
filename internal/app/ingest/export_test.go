package ingest

// ParameterSets returns those that the first track of an offer has in its SDP.
func ParameterSets(offer string) ([][]byte, error) {
	terms, err := negotiate(offer, Config{})
	if err != nil {
		return nil, err
	}
	return terms.tracks[0].ParameterSets, nil
}

// Negotiate returns how many tracks of an offer are accepted. Unlike a server, it opens no socket.
func Negotiate(offer string, config Config) (tracks int, err error) {
	terms, err := negotiate(offer, config)
	if err != nil {
		return 0, err
	}
	return len(terms.tracks), nil
}
