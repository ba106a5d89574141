package api

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// Lowered replaces the limits whose fields are set, and adds to the config.
type Lowered struct {
	Connections, Waiters, Streams, BodyBytes, CommitBytes     int64
	Header, Read, Write, Wait, Drain, Quiet, Beat, Turn, Idle time.Duration

	Hosts   []string
	Proxies access.Proxies
	Origins access.Origins
	Faults  FaultHook
	Tracker *tracker.Tracker
}

func NewLowered(backend Backend, low Lowered) *Server {
	l := defaultLimits
	l.connections, l.waiters = cmp.Or(low.Connections, l.connections), cmp.Or(low.Waiters, l.waiters)
	l.streams, l.bodyBytes = cmp.Or(low.Streams, l.streams), cmp.Or(low.BodyBytes, l.bodyBytes)
	l.commitBytes = cmp.Or(low.CommitBytes, l.commitBytes)
	l.header, l.read = cmp.Or(low.Header, l.header), cmp.Or(low.Read, l.read)
	l.write, l.wait = cmp.Or(low.Write, l.write), cmp.Or(low.Wait, l.wait)
	l.drain, l.quiet = cmp.Or(low.Drain, l.drain), cmp.Or(low.Quiet, l.quiet)
	l.beat, l.turn, l.idle = cmp.Or(low.Beat, l.beat), cmp.Or(low.Turn, l.turn), cmp.Or(low.Idle, l.idle)
	l.processors = 2
	return newServer(Config{
		Backend: backend, Tracker: low.Tracker, Hosts: low.Hosts, Proxies: low.Proxies, Origins: low.Origins, Faults: low.Faults,
		Metrics: prometheus.NewRegistry(), Log: slog.New(slog.DiscardHandler),
	}, l, routes)
}

func (s *Server) named() map[string]*quota {
	return map[string]*quota{
		"requests": s.quotas.requests, "waiters": s.quotas.waiters, "streams": s.quotas.streams, "pages": s.quotas.pages, "scrapes": s.quotas.scrapes, "body": s.quotas.bodyBytes,
		"signed": s.quotas.signed, "reads": s.quotas.reads, "viewers": s.quotas.viewers, "lookups": s.quotas.lookups, "commits": s.quotas.commitBytes,
	}
}

// Fill uses up a quota, as other clients would.
func (s *Server) Fill(name string) {
	q := s.named()[name]
	q.mu.Lock()
	defer q.mu.Unlock()
	q.used = q.Limit + q.Reserve
}

// Held sums what requests hold of all quotas.
func (s *Server) Held() (sum int64) {
	for _, q := range s.named() {
		sum += q.inUse()
	}
	return sum
}

func (s *Server) InUse(name string) int64 { return s.named()[name].inUse() }

func (s *Server) CommitBytes() int64 { return s.quotas.commitBytes.inUse() }
func (s *Server) Connections() int64 { return s.quotas.connections.inUse() }
func (s *Server) Streams() int64     { return s.quotas.streams.inUse() }
func (s *Server) BodyBytes() int64   { return s.quotas.bodyBytes.inUse() }

// Routes lists the table, as "METHOD path".
func (s *Server) Routes() (all []string) {
	for _, r := range s.routes {
		all = append(all, r.method+" "+r.path)
	}
	return all
}

func (s *Server) Handler() http.Handler { return s.http.Handler }

type ProbeAnswer = probeAnswer
