package api

import (
	"errors"
	"net/http"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

func (s *Server) object(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r)
	id := q.digest("the object's ID", r.PathValue("id"))
	if q.err != nil {
		return q.err
	}
	object, err := s.tracker.Object(r.Context(), id)
	if errors.Is(err, tracker.ErrNoObject) {
		return notFound("there is no object %s: it is deleted, or the transaction that makes it is not final here yet", id)
	} else if err != nil {
		return err
	}
	return s.writeJSON(w, http.StatusOK, object)
}

func (s *Server) objects(w http.ResponseWriter, r *http.Request) error {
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
	page, err := s.tracker.Objects(r.Context(), owner, after, limit)
	if err != nil {
		return err
	}
	return s.writeJSON(w, http.StatusOK, page)
}
