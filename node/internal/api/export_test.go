package api

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Lowered replaces the limits whose fields are set.
type Lowered struct {
	Connections, Waiters, Streams, BodyBytes int64
	Header, Read, Write, Wait                time.Duration
}

func NewLowered(backend Backend, low Lowered) *Server {
	l := defaultLimits
	l.connections, l.waiters = cmp.Or(low.Connections, l.connections), cmp.Or(low.Waiters, l.waiters)
	l.streams, l.bodyBytes = cmp.Or(low.Streams, l.streams), cmp.Or(low.BodyBytes, l.bodyBytes)
	l.header, l.read = cmp.Or(low.Header, l.header), cmp.Or(low.Read, l.read)
	l.write, l.wait = cmp.Or(low.Write, l.write), cmp.Or(low.Wait, l.wait)
	return newServer(backend, nil, prometheus.NewRegistry(), slog.New(slog.DiscardHandler), l)
}

func (s *Server) Connections() int64 { return s.connections.used.Load() }
func (s *Server) Streams() int64     { return s.streams.used.Load() }
func (s *Server) BodyBytes() int64   { return s.bodyBytes.used.Load() }

// Routes lists the table, as "METHOD path".
func (s *Server) Routes() (all []string) {
	for _, r := range s.routes() {
		all = append(all, r.method+" "+r.path)
	}
	return all
}

func (s *Server) Handler() http.Handler { return s.http.Handler }

type ProbeAnswer = probeAnswer
