package fork

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestOnlyCommitsOfTwoHistoriesContradict(t *testing.T) {
	ours := Mark{Index: 10, Epoch: 2, Digest: block.Digest{1}, Timestamp: 500}
	for name, c := range map[string]struct {
		other block.Record
		want  bool
	}{
		"itself":                     {block.Record{Index: 10, Epoch: 2, Digest: ours.Digest, Timestamp: 500}, false},
		"its child":                  {block.Record{Index: 11, Epoch: 3, Previous: ours.Digest, Timestamp: 500}, false},
		"earlier, at the same time":  {block.Record{Index: 3, Epoch: 2, Timestamp: 500}, false},
		"later":                      {block.Record{Index: 30, Epoch: 2, Timestamp: 900}, false},
		"another at its index":       {block.Record{Index: 10, Epoch: 2, Timestamp: 500}, true},
		"another's child":            {block.Record{Index: 11, Epoch: 2, Timestamp: 600}, true},
		"earlier, but made after it": {block.Record{Index: 3, Timestamp: 501}, true},
		"earlier, in a later epoch":  {block.Record{Index: 3, Epoch: 3, Timestamp: 400}, true},
		"later, but made before it":  {block.Record{Index: 30, Epoch: 2, Timestamp: 499}, true},
		"later, in an earlier epoch": {block.Record{Index: 30, Epoch: 1, Timestamp: 900}, true},
	} {
		if got := ours.Contradicts(&c.other); got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
	ours.Timestamp = 0
	if ours.Contradicts(&block.Record{Index: 3, Timestamp: 501}) || (Mark{}).Contradicts(&block.Record{Index: 1, Previous: block.Digest{2}}) {
		t.Error("what is not known contradicts something")
	}
}
