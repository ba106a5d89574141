package gossip

import (
	"context"
	"runtime"
	"weak"
)

// routerContext ends with parent, but does not keep alive the contexts that are
// derived from it. Pubsub derives one for each stream that it opens and never
// cancels it, so every peer that came and went would leave memory behind.
//
// Whoever waits on a derived context must keep it, or its cancel function, in reach.
func routerContext(parent context.Context) context.Context {
	return weakContext{parent, context.WithoutCancel(parent)}
}

type weakContext struct {
	context.Context
	values context.Context
}

// Value hides the parent, with which package context would register a child directly.
func (c weakContext) Value(key any) any { return c.values.Value(key) }

// AfterFunc is how package context then registers one. The child keeps the result,
// and only that keeps cancel.
func (c weakContext) AfterFunc(cancel func()) (stop func() bool) {
	held := &cancel
	watched := weak.Make(held)
	forget := context.AfterFunc(c.Context, func() {
		if cancel := watched.Value(); cancel != nil {
			(*cancel)()
		}
	})
	cleanup := runtime.AddCleanup(held, func(forget func() bool) { forget() }, forget)
	return func() bool {
		cleanup.Stop()
		runtime.KeepAlive(held)
		return forget()
	}
}
