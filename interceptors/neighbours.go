package interceptors

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/pion/interceptor"
)

// neighbours are the types of the factories in a registry.
type neighbours []reflect.Type

// neighboursIn reads by reflection, since a registry can be added to but not listed.
func neighboursIn(registry *interceptor.Registry) neighbours {
	var types neighbours
	if factories := reflect.ValueOf(registry).Elem().FieldByName("factories"); factories.Kind() == reflect.Slice {
		for _, factory := range factories.Seq2() {
			if factory.Kind() == reflect.Interface && !factory.IsNil() {
				types = append(types, factory.Elem().Type())
			}
		}
	}
	return types
}

func (n neighbours) has(factory interceptor.Factory) bool {
	return slices.Contains(n, reflect.TypeOf(factory))
}

// rivals are Pion's interceptors that do part of the engine's work. Each would resend, number, hold
// or report packets behind its back. They are named rather than imported, to keep them out of the build.
var rivals = map[string]string{
	"nack.ResponderInterceptorFactory":       "webrtc.RegisterDefaultInterceptors or webrtc.ConfigureNack",
	"report.SenderInterceptorFactory":        "webrtc.RegisterDefaultInterceptors or webrtc.ConfigureRTCPReports",
	"twcc.HeaderExtensionInterceptorFactory": "webrtc.ConfigureTWCCHeaderExtensionSender",
	"flexfec.FecInterceptorFactory":          "webrtc.ConfigureFlexFEC03",
	"cc.InterceptorFactory":                  "cc.NewInterceptor",
	"pacing.InterceptorFactory":              "pacing.NewInterceptor",
}

// conflict names the first rival, and the call that adds it.
func (n neighbours) conflict() error {
	for _, kind := range n {
		if kind.Kind() == reflect.Pointer {
			kind = kind.Elem()
		}
		if call, ok := rivals[kind.String()]; ok && strings.HasPrefix(kind.PkgPath(), "github.com/pion/interceptor/") {
			return fmt.Errorf("the registry has Pion's %s, whose work Brisk does itself: remove the call to %s", kind,
				call)
		}
	}
	return nil
}
