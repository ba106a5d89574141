package api

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// loopbackKey marks the requests of a listener on a loopback address.
type loopbackKey struct{}

func withListener(ctx context.Context, ln net.Listener) context.Context {
	if addr, ok := ln.Addr().(*net.TCPAddr); ok && addr.IP.IsLoopback() {
		return context.WithValue(ctx, loopbackKey{}, true)
	}
	return ctx
}

var crossOrigin = http.NewCrossOriginProtection()

// guard keeps web pages of other origins from using the API through their
// visitors' browsers.
func guard(r *http.Request) error {
	// A page whose own name is made to resolve to 127.0.0.1 looks same-origin
	// to the browser. Only the Host header gives it away.
	if r.Context().Value(loopbackKey{}) != nil && !immuneToRebinding(r.Host) {
		return refuse(http.StatusForbidden, "this API listens on loopback and does not answer to %.100q: use localhost or its IP address", r.Host)
	}
	// The standard check lets every GET pass. A page cannot read the answer,
	// but could use up the streams, so we let pass only a link that is followed.
	probe := *r
	if r.Header.Get("Sec-Fetch-Dest") != "document" {
		probe.Method = http.MethodPost
	}
	if crossOrigin.Check(&probe) != nil {
		return refuse(http.StatusForbidden, "a web page of another origin may not use this API: call it from a server")
	}
	return nil
}

func immuneToRebinding(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || host == "" || strings.EqualFold(strings.TrimSuffix(host, "."), "localhost")
}
