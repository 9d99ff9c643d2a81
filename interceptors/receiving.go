package interceptors

import (
	"errors"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/ccfb"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/interceptor/pkg/report"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/sdp/v3"
)

// newReceiving makes Pion's own interceptors for incoming streams, less those that the application has added.
// Feedback is negotiated for both directions at once, so a connection that also receives has promised to send some.
func newReceiving(id string, others neighbours) ([]interceptor.Interceptor, error) {
	always := func(*interceptor.StreamInfo) bool { return true }
	onlyCCFB := func(info *interceptor.StreamInfo) bool {
		return hasCCFB(info) && extensionID(info, sdp.TransportCCURI) == 0
	}
	var chain []interceptor.Interceptor
	var errs []error
	add := func(wanted func(*interceptor.StreamInfo) bool) func(interceptor.Factory, error) {
		return func(factory interceptor.Factory, err error) {
			if err == nil && !others.has(factory) {
				var inner interceptor.Interceptor
				inner, err = factory.NewInterceptor(id)
				chain = append(chain, &onDemand{Interceptor: inner, wanted: wanted})
			}
			errs = append(errs, err)
		}
	}
	add(always)(nack.NewGeneratorInterceptor())
	add(always)(report.NewReceiverInterceptor())
	add(always)(twcc.NewSenderInterceptor())
	add(onlyCCFB)(ccfb.NewSenderInterceptor())
	return chain, errors.Join(errs...)
}

// onDemand holds back an interceptor's goroutine and ticker until there is a stream for it.
type onDemand struct {
	interceptor.Interceptor
	wanted func(*interceptor.StreamInfo) bool
	writer interceptor.RTCPWriter
	start  sync.Once
}

func (d *onDemand) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	d.writer = writer
	return writer
}

func (d *onDemand) BindRemoteStream(info *interceptor.StreamInfo, reader interceptor.RTPReader) interceptor.RTPReader {
	if !d.wanted(info) {
		return reader
	}
	d.start.Do(func() { d.Interceptor.BindRTCPWriter(d.writer) })
	return d.Interceptor.BindRemoteStream(info, reader)
}
