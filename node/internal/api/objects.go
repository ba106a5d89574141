package api

import (
	"errors"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// objectRoutes reads the final state.
type objectRoutes struct {
	tracker *tracker.Tracker
	pacer   *share.Pacer
	reply   replier
}

func (o *objectRoutes) object(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	id := q.digest("the object's ID", r.PathValue("id"))
	if q.err != nil {
		return q.err
	}
	object, err := o.tracker.Object(r.Context(), id)
	if errors.Is(err, tracker.ErrNoObject) {
		return notFound("there is no object %s: it is deleted, or the transaction that makes it is not final here yet", id)
	} else if err != nil {
		return err
	}
	return o.reply.json(w, http.StatusOK, object)
}

func (o *objectRoutes) objects(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "owner", "after", "limit")
	owner := block.Address(q.digest("owner", q.values.Get("owner")))
	limit := int(min(q.number("limit", 1, defaultPageObjects), maxPageObjects))
	var after block.Digest
	if q.values.Has("after") {
		after = q.digest("after", q.values.Get("after"))
	}
	if q.err != nil {
		return q.err
	}
	page, err := o.tracker.Objects(r.Context(), owner, after, limit)
	if err != nil {
		return err
	}
	o.pacer.Charge(clientOf(r), objectCost*time.Duration(len(page.Objects)))
	return o.reply.json(w, http.StatusOK, page)
}
