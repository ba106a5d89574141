package light

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A saved state that is taken is saved again as one that means the same.
func FuzzSavedState(f *testing.F) {
	members := []block.Member{{ID: block.NewSigner([32]byte{}).ID(), Stake: 1}}
	seed, err := json.Marshal(State{Network: block.Digest{1}, Epoch: 2, Committee: members, Opening: 3, Next: 5, Previous: block.Digest{4}})
	if err != nil {
		f.Fatal(err)
	}
	f.Add(seed)
	f.Add([]byte(`{"committee":[null]}`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var saved State
		if json.Unmarshal(raw, &saved) != nil {
			return
		}
		c, err := saved.cursor()
		if err != nil {
			return
		}
		if again, err := c.state().cursor(); err != nil || !reflect.DeepEqual(again.state(), c.state()) {
			t.Fatalf("%+v came back as %+v, %v", saved, again, err)
		}
	})
}
