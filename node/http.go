package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/faults"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

// APIAddress returns the HOST:PORT on which the HTTP API listens.
func (n *Node) APIAddress() string { return n.api.Addr().String() }

func (n *Node) serveHTTP() (err error) {
	cfg := n.home.Config
	var hook api.FaultHook
	if cfg.Debug.Faults {
		hook, err = faults.Open(n.home.FaultsPath(), n.network.SetFaults, n.log)
		if err != nil {
			return err
		}
	}
	proxies, err := parseAll(cfg.API.TrustedProxies, access.ParseProxy)
	if err != nil {
		return err
	}
	origins, err := parseAll(cfg.API.CORSOrigins, access.ParseOrigin)
	if err != nil {
		return err
	}
	n.api, err = n.listen("api.listen", cfg.API.Listen)
	if err != nil {
		return err
	}
	board := web.NewBoard(n.home.Genesis, n.entrance.recorder, func() web.Reading { return reading(n.core, n.health, n.pool, n.network.Peers) })
	finder := locate.NewFinder(n.index, n.pool, n.core)
	n.serve(n.api, api.New(api.Config{
		Backend: backend{Reporter: n.health, Finder: finder, entrance: n.entrance, feed: n.feed, earliest: n.store.Earliest, board: board},
		Tracker: n.tracker, Hosts: n.hosts(cfg.API.Listen), Proxies: proxies, Origins: origins,
		Faults: hook, Metrics: n.metrics.Registry, Log: n.log,
	}))
	if cfg.Debug.Profiling == "" {
		return nil
	}
	listener, err := n.listen("debug.profiling", cfg.Debug.Profiling)
	if err != nil {
		return err
	}
	n.serve(listener, api.NewProfiler(n.hosts(cfg.Debug.Profiling), proxies, n.log))
	return nil
}

func parseAll[T any](texts []string, parse func(string) (T, error)) ([]T, error) {
	values := make([]T, len(texts))
	for i, text := range texts {
		value, err := parse(textfile.Bare(text))
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	return values, nil
}

// hosts returns the names that a listener on an address answers to.
func (n *Node) hosts(address string) []string {
	own, _, _ := net.SplitHostPort(address) // it has been listened on
	if access.Address(own).IsValid() {
		return n.home.Config.API.AllowedHosts
	}
	return append([]string{own}, n.home.Config.API.AllowedHosts...)
}

func (n *Node) listen(key, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(n.ctx, "tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: stop what listens there, or change %s", address, key)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return listener, nil
}

func (n *Node) serve(listener net.Listener, s *api.Server) {
	n.workers.Go(func() error {
		if err := s.Serve(listener); err != nil {
			return fmt.Errorf("serving %s: %w", listener.Addr(), err)
		}
		return nil
	})
	n.workers.Go(func() error {
		<-n.ctx.Done()
		if err := s.Shutdown(context.Background()); err != nil {
			n.log.Warn("some requests were cut off", "error", err)
		}
		return nil
	})
}
