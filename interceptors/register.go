// Package interceptors joins Brisk to Pion: it negotiates what the engine needs, takes over each
// outgoing stream, and brings back the RTCP.
//
// It has no API for applications, which set it up with brisk.Register.
package interceptors

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/brisk-rtc/brisk/internal/config"
)

// Register is the body of brisk.Register. Its settings are of an internal type, so only this module can call it.
func Register(
	media *webrtc.MediaEngine, registry *interceptor.Registry, settings *webrtc.SettingEngine, own config.Config,
) error {
	if media == nil || registry == nil || settings == nil {
		return errors.New("a MediaEngine, an interceptor.Registry and a SettingEngine are all needed; none may be nil")
	}
	f := &factory{config: own, registry: registry, tap: tapOver(settings.BufferFactory)}
	if err := f.config.Validate(); err != nil {
		return err
	}
	if neighboursIn(registry).has(f) {
		return errors.New("this registry has Brisk already: call Register once")
	}
	if err := neighboursIn(registry).conflict(); err != nil {
		return err
	}
	if err := registerExtensions(media, f.config); err != nil {
		return err
	}
	// Feedback is registered for each codec, so it waits until the application has registered them all.
	f.completeMedia = sync.OnceValue(func() error { return registerFeedback(media, f.config) })

	settings.BufferFactory = f.tap.newBuffer
	registry.Add(f)
	return nil
}

// factory makes the interceptor of each connection of one API.
type factory struct {
	config        config.Config
	registry      *interceptor.Registry
	tap           *tap
	completeMedia func() error
}

// NewInterceptor implements [interceptor.Factory]. Pion calls it before it copies the media engine.
func (f *factory) NewInterceptor(id string) (interceptor.Interceptor, error) {
	others := neighboursIn(f.registry)
	if err := errors.Join(others.conflict(), f.completeMedia()); err != nil {
		return nil, fmt.Errorf("brisk: %w", err)
	}
	own, err := newHooks(f)
	if err != nil {
		return nil, fmt.Errorf("brisk: %w", err)
	}
	chain, err := newReceiving(id, others)
	if err != nil {
		return nil, fmt.Errorf("brisk: %w", errors.Join(err, own.Close()))
	}
	return interceptor.NewChain(append(chain, own)), nil
}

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
