package peer

import (
	"slices"
	"sync/atomic"

	"github.com/pion/logging"
	"github.com/pion/stun/v4"
	"github.com/pion/webrtc/v4"
)

// WatchTURN returns a flag that is set when a TURN server refuses a connection's credentials.
// Pion tells that only to its log.
func WatchTURN(settings *webrtc.SettingEngine) *atomic.Bool {
	log := turnLog{LoggerFactory: settings.LoggerFactory, refused: &atomic.Bool{}}
	settings.LoggerFactory = log
	return log.refused
}

// RFC 8489 asks for 401. Pion's server answers 400.
var refusals = []stun.ErrorCode{stun.CodeUnauthorized, stun.CodeBadRequest}

type turnLog struct {
	logging.LoggerFactory
	logging.LeveledLogger
	refused *atomic.Bool
}

func (l turnLog) NewLogger(scope string) logging.LeveledLogger {
	l.LeveledLogger = l.LoggerFactory.NewLogger(scope)
	return l
}

func (l turnLog) Warnf(format string, args ...any) {
	for _, arg := range args {
		failure, ok := arg.(*stun.TurnError)
		if ok && slices.Contains(refusals, failure.ErrorCodeAttr.Code) {
			l.refused.Store(true)
		}
	}
	l.LeveledLogger.Warnf(format, args...)
}
