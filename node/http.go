package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/node/internal/api"
)

// drainTime is how long requests get to finish when the node stops.
const drainTime = 3 * time.Second

// APIAddress returns the HOST:PORT on which the HTTP API listens.
func (n *Node) APIAddress() string { return n.api.Addr().String() }

func (n *Node) serveHTTP(registry *prometheus.Registry) (err error) {
	faults, err := n.openFaults()
	if err != nil {
		return err
	}
	if n.api, err = n.listen("api.listen", n.home.Config.API.Listen); err != nil {
		return err
	}
	n.serve(n.api, api.New(backend{n}, n.tracker, registry, n.log).WithFaults(faults))
	if n.home.Config.Debug.Profiling == "" {
		return nil
	}
	listener, err := n.listen("debug.profiling", n.home.Config.Debug.Profiling)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	n.serve(listener, &http.Server{
		Handler: mux, ReadHeaderTimeout: drainTime, BaseContext: func(net.Listener) context.Context { return n.ctx },
	})
	return nil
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

type server interface {
	Serve(net.Listener) error
	Shutdown(context.Context) error
}

func (n *Node) serve(listener net.Listener, s server) {
	n.spawn(func() error {
		if err := s.Serve(listener); err != nil && !errors.Is(err, http.ErrServerClosed) {
			return fmt.Errorf("serving %s: %w", listener.Addr(), err)
		}
		return nil
	})
	n.spawn(func() error {
		<-n.ctx.Done()
		ctx, cancel := context.WithTimeout(context.Background(), drainTime)
		defer cancel()
		if err := s.Shutdown(ctx); err != nil {
			n.log.Warn("some requests were cut off", "error", err)
		}
		return nil
	})
}
