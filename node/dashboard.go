package node

import (
	"context"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/web"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// surveyPatience is how long the dashboard waits for the core.
const surveyPatience = time.Second

// reading describes the node for the dashboard.
func (n *Node) reading() web.Reading {
	survey := n.survey() // first, as it may take a while
	pool, _ := n.pool.Size()
	return web.Reading{
		Survey: survey, Status: n.Status(), Problem: n.Ready(), Closing: n.view.Load().Closing, Pool: pool, Peers: n.network.Peers(),
	}
}

// survey asks the replica. It returns nil if the core is held up, as by a slow disk.
func (n *Node) survey() *replica.Survey {
	ctx, cancel := context.WithTimeout(n.ctx, surveyPatience)
	defer cancel()
	answer := make(chan replica.Survey, 1)
	select {
	case n.events <- func(r *replica.Replica, _ time.Time) { answer <- r.Survey() }:
	case <-ctx.Done():
	}
	select {
	case s := <-answer:
		return &s
	case <-ctx.Done():
		return nil
	}
}
