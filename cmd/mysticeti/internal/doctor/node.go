package doctor

import (
	"context"
	"net"
	"strings"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// LocalAPI returns the URL at which this machine reaches the node with these
// settings. A request to 0.0.0.0 would go to the HTTP proxy, if there is one.
func LocalAPI(c home.Config) string {
	if host, port, err := net.SplitHostPort(c.API.Listen); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return "http://" + net.JoinHostPort("127.0.0.1", port)
	}
	return "http://" + c.API.Listen
}

func (e *exam) checkNode(ctx context.Context) {
	if !e.running {
		e.report("node", OK, "not running")
		return
	}
	const otherAPI = "give the --api that it runs with"
	url := LocalAPI(e.home.Config)
	if strings.HasSuffix(url, ":0") {
		e.report("node", Skip, "running, but api.listen names no fixed port: %s", otherAPI)
		return
	}
	c, err := client.New(url)
	if !e.passes("node", err) {
		return
	}
	defer c.Close()
	ctx, cancel := context.WithTimeout(ctx, e.Timeout)
	defer cancel()
	s, err := c.Status(ctx)
	switch {
	case err != nil:
		e.report("node", Fail, "running, but its API does not answer at %s: see its log, or %s", url, otherAPI)
		return
	case s.PeerID != e.home.ID():
		e.report("node", Fail, "running, but %s is the API of %s: restore the %s that it started with, or %s", url, s.PeerID, home.KeyFile, otherAPI)
		return
	case s.Network != e.home.Genesis.ID():
		e.report("node", Fail, "running on network %s, and %s is now of network %s: restore that file", s.Network, home.GenesisFile, e.home.Genesis.ID())
		return
	}
	e.status = &s
	if committee, err := c.Committee(ctx); err == nil {
		e.members, e.epoch = committee.Members, committee.Epoch
	}
	switch err := c.Ready(ctx); {
	case err == nil:
		e.report("node", OK, "running and ready at %s, at commit %d", url, s.CommitIndex)
		if commits, err := c.Commits(ctx, s.CommitIndex, 1); err == nil && len(commits) == 1 {
			e.fresh = &sighting{commits[0].Timestamp.Time(), e.Now()}
		}
	case s.Syncing != "" && s.Peers > 0:
		e.report("node", Warn, "running, and not ready yet (%v): wait, and check that it advances", err)
	default:
		e.report("node", Fail, "running, but not ready (%v): check its peers, and that more than two thirds of the stake is up", err)
	}
}
