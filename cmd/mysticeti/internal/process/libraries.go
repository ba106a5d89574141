package process

import (
	"context"
	"log/slog"
	"maps"
	"slices"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"go.uber.org/zap/zapcore"
)

// CaptureLibraries sends to a logger what libp2p, its DHT and QUIC would write
// straight to standard error. Call it before the first host is made. The level
// of the first two is still that of GOLOG_LOG_LEVEL, by default errors only.
func CaptureLibraries(log *slog.Logger) {
	slog.SetDefault(log) // and with it package log
	golog.SetPrimaryCore(bridge{log.Handler()})
	gologshim.SetDefaultHandler(golog.SlogHandler())
}

// bridge is a zap core that writes to a handler. It takes every level, since
// go-log has filtered by subsystem already.
type bridge struct{ to slog.Handler }

func (bridge) Enabled(zapcore.Level) bool { return true }

func (bridge) Sync() error { return nil }

func (b bridge) With(fields []zapcore.Field) zapcore.Core {
	return bridge{b.to.WithAttrs(attributes(fields))}
}

func (b bridge) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(e, b)
}

func (b bridge) Write(e zapcore.Entry, fields []zapcore.Field) error {
	// Both count from info at 0: zap in steps of one, and slog in steps of four.
	level := slog.Level(min(e.Level, zapcore.ErrorLevel)) * slog.LevelWarn
	record := slog.NewRecord(e.Time, level, e.Message, 0)
	record.AddAttrs(slog.String("library", e.LoggerName))
	record.AddAttrs(attributes(fields)...)
	return b.to.Handle(context.Background(), record)
}

func attributes(fields []zapcore.Field) (attrs []slog.Attr) {
	values := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(values)
	}
	for _, key := range slices.Sorted(maps.Keys(values.Fields)) {
		attrs = append(attrs, slog.Any(key, values.Fields[key]))
	}
	return attrs
}
