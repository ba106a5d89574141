package ledger

import (
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// maxChanges is how often a minute each member may change the register, and all
// others together. A request is small and free, and its result holds the whole
// register, so without a limit anybody could multiply his bytes on every disk.
const maxChanges = 64

// quota counts the changes to the register in the minute of the latest one.
type quota struct {
	minute uint64
	used   []usage
}

// usage is one member's changes or, under the zero key, everybody else's.
type usage struct {
	key     block.Address
	changes byte
}

func (q *quota) find(key block.Address) int {
	return slices.IndexFunc(q.used, func(u usage) bool { return u.key == key })
}

func (q *quota) spent(key block.Address) bool {
	i := q.find(key)
	return i >= 0 && q.used[i].changes >= maxChanges
}

// charge counts a call's change, unless that is one too many.
func (q *quota) charge(call fpc.Call) error {
	if now := minuteOf(call.Time); now > q.minute {
		*q = quota{minute: now}
	}
	var key block.Address
	if stakeOf(call.Committee, call.Sender) > 0 {
		key = call.Sender
	}
	if q.spent(key) {
		return fmt.Errorf("the register takes %d changes a minute from each member, and from all others together: ask again in the next", maxChanges)
	}
	if i := q.find(key); i >= 0 {
		q.used[i].changes++
		return nil
	}
	// Former members make room, so that the list is bounded by the committee.
	q.used = slices.DeleteFunc(q.used, func(u usage) bool { return u.key != block.Address{} && stakeOf(call.Committee, u.key) == 0 })
	q.used = append(q.used, usage{key, 1})
	return nil
}

func (q *quota) appendTo(buf []byte) []byte {
	buf = appendCount(appendNumber(buf, q.minute), len(q.used))
	for _, u := range q.used {
		buf = append(append(buf, u.key[:]...), u.changes)
	}
	return buf
}

func decodeQuota(r *reader) quota {
	q := quota{minute: r.number()}
	for range r.count(32 + 1) {
		q.used = append(q.used, usage{r.address(), r.byte()})
	}
	return q
}
