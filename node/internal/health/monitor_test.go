package health

import (
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func TestHavingTheLatestCommitIsNotEnough(t *testing.T) {
	const tip = 10_000
	for _, c := range []struct {
		view    replica.View
		applied block.Index
		busy    time.Duration
		want    string
	}{
		{view: replica.View{Validator: true, Delivering: true, Proven: true}},
		{view: replica.View{Validator: true, Proven: true}, want: "without this validator's blocks"},
		{view: replica.View{Validator: true, Delivering: true}, want: "since it started"},
		{view: replica.View{Stranded: true}, want: "that this node forwards"},
		{applied: tip - 5, busy: time.Second},
		{applied: tip - 1, busy: time.Minute, want: "has not answered"},
		{applied: 1, busy: time.Millisecond, want: "catching up"},
	} {
		m := New(Config{
			View:        func() *replica.View { return &c.view },
			Application: func() (block.Index, time.Duration) { return c.applied, c.busy },
		})
		if err := m.serving(tip); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
