package interceptors

import (
	"slices"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/ccfb"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/interceptor/pkg/report"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/sdp/v3"
)

// receivingFactory makes Pion's own interceptors for incoming streams. Feedback is negotiated
// for both directions at once, so a connection that also receives has promised to send some.
type receivingFactory struct{}

func (receivingFactory) NewInterceptor(id string) (interceptor.Interceptor, error) {
	always := func(*interceptor.StreamInfo) bool { return true }
	onlyCCFB := func(info *interceptor.StreamInfo) bool {
		return hasCCFB(info) && extensionID(info, sdp.TransportCCURI) == 0
	}
	var chain []interceptor.Interceptor
	var failure error
	add := func(wanted func(*interceptor.StreamInfo) bool) func(interceptor.Factory, error) {
		return func(factory interceptor.Factory, err error) {
			var inner interceptor.Interceptor
			if err == nil {
				inner, err = factory.NewInterceptor(id)
			}
			if err != nil {
				failure = err
			}
			chain = append(chain, &onDemand{Interceptor: inner, wanted: wanted})
		}
	}
	add(always)(nack.NewGeneratorInterceptor())
	add(always)(report.NewReceiverInterceptor())
	add(always)(twcc.NewSenderInterceptor())
	add(onlyCCFB)(ccfb.NewSenderInterceptor())
	return interceptor.NewChain(chain), failure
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

func hasCCFB(info *interceptor.StreamInfo) bool {
	return slices.Contains(info.RTCPFeedback, interceptor.RTCPFeedback(ccfbFeedback))
}

// extensionID returns the id that was negotiated for a header extension, or zero.
func extensionID(info *interceptor.StreamInfo, uri string) uint8 {
	for _, extension := range info.RTPHeaderExtensions {
		if extension.URI == uri {
			return uint8(extension.ID)
		}
	}
	return 0
}
