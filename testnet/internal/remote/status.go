package remote

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// State is how far a host has come.
type State string

// The states of a host.
const (
	Unknown   State = "unknown"   // it could not be asked
	Absent    State = "absent"    // it has no directory of ours
	Installed State = "installed" // it has no genesis
	Stopped   State = "stopped"   // the node was never started, or we stopped or crashed it
	Died      State = "died"      // the node ended by itself
	Running   State = "running"
)

// Status is what is known of a host.
type Status struct {
	Host  string `json:"host"`
	State State  `json:"state"`
	// Node is nil unless our node runs, and answers.
	Node *client.Status `json:"node,omitempty"`
	// Problem says why a host is unknown, or its node died or does not answer.
	Problem string `json:"problem,omitempty"`
}

// Status asks every host. It has an entry for each, even if there is an error.
func (f *Fleet) Status(ctx context.Context) ([]Status, error) {
	all := make([]Status, len(f.hosts))
	return all, f.each(ctx, f.hosts, func(i int, h host) (err error) {
		all[i], err = f.status(ctx, h)
		return err
	})
}

func (f *Fleet) status(ctx context.Context, h host) (Status, error) {
	answer, err := f.ask(ctx, h, nil, "status")
	if err != nil {
		return Status{Host: h.String(), State: Unknown, Problem: err.Error()}, err
	}
	state, rest, _ := strings.Cut(answer, "\n")
	s := Status{Host: h.String(), State: State(state), Problem: rest}
	if s.State != Running {
		return s, nil
	}
	identity, report, _ := strings.Cut(rest, "\n")
	var node client.Status
	switch {
	case json.Unmarshal([]byte(report), &node) != nil:
		s.Problem = fmt.Sprintf("its API does not answer at %s", h.api())
	case !strings.HasSuffix(identity, "/p2p/"+node.PeerID.String()):
		s.Problem = fmt.Sprintf("another node has %s: give this one another port", h.api())
	default:
		s.Node, s.Problem = &node, ""
	}
	return s, nil
}
