package api

import (
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// usher is what every request passes before its handler: the checks on web
// pages, and its client's share of the node.
type usher struct {
	guard    access.Guard
	proxies  access.Proxies
	origins  access.Origins
	requests *quota
	pacer    *share.Pacer
	patience time.Duration // of a request whose client is beyond its share
}

// identify returns the request with its client in its context.
func (u *usher) identify(r *http.Request) (*http.Request, access.Sender) {
	sender := u.proxies.Sender(r)
	from := share.ClientAt(sender.Address)
	r = r.WithContext(share.WithClient(r.Context(), from))
	if r.ContentLength < 0 {
		r.Body = meteredBody{r.Body, u.pacer, from}
	}
	return r, sender
}

func clientOf(r *http.Request) share.Client { return share.ClientOf(r.Context()) }

// check refuses the requests of strangers' pages. It reports whether the
// request is from a page that api.cors_origins invites.
func (u *usher) check(answer http.Header, r *http.Request, sender access.Sender) (invited bool, err error) {
	shield(answer)
	// No page is invited to the hooks, which can cut a node off.
	invited = !strings.HasPrefix(r.URL.Path, "/debug/") && u.origins.Invite(answer, r)
	err = u.guard.CheckHost(r, sender)
	if err == nil && !invited {
		err = u.guard.CheckPage(r, sender, strings.HasPrefix(r.URL.Path, "/assets/"))
	}
	if err != nil {
		return false, refuse(http.StatusForbidden, "%v", err)
	}
	return invited, nil
}

// serve runs a handler if the request may pass, once it is its client's turn.
// A request that is to be refused waits too, or refusals would be free.
func (u *usher) serve(w http.ResponseWriter, r *http.Request, sender access.Sender, handle handler) error {
	invited, forbidden := u.check(w.Header(), r, sender)
	from := clientOf(r)
	if isSurplus(r.Context()) || !u.requests.take(from, 1) {
		w.Header().Set("Connection", "close")
		return refuse(http.StatusTooManyRequests, "the node is at its limit of %d connections: close some of yours, or try again shortly", u.requests.Limit)
	}
	defer u.requests.release(from, 1)
	// Probes, scrapes and the dashboard do not take a lone client's capacity away.
	if forbidden == nil && strings.HasPrefix(r.URL.Path, "/v1/") {
		u.pacer.Notice(from)
	}
	cost := requestCost + receivedByteCost*time.Duration(min(max(r.ContentLength, 0), drainBytes))
	admitted := u.pacer.Admit(r.Context(), from, cost, u.patience)
	switch {
	case forbidden != nil:
		return forbidden
	case !admitted && r.Context().Err() != nil:
		return r.Context().Err()
	case !admitted:
		return refuse(http.StatusTooManyRequests, "your address is beyond its share of a node that others use too: send less, and try again shortly")
	case invited && access.Preflight(w, r):
		return nil
	}
	return handle(w, r)
}

// shield has the browser itself withhold an answer from other origins. Over
// plain HTTP to any address but loopback, it does not mark their GET requests.
func shield(h http.Header) {
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
}

// meteredBody charges for a body of unknown length as it is read.
type meteredBody struct {
	io.ReadCloser
	pacer *share.Pacer
	from  share.Client
}

func (b meteredBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.pacer.Charge(b.from, receivedByteCost*time.Duration(n))
	return n, err
}
