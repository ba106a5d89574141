package fpc_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mysticeti-go/mysticeti/fpc"
)

func TestStateMatchesAModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stored, model := disk{}, disk{}
		s, keys := fpc.NewState(stored), rapid.StringMatching("[ab]{0,3}")
		var drained [][]fpc.Entry
		written := 0 // batches on disk that the state has not been told of
		list := func(r fpc.Reader, prefix string) (all []string) {
			if err := r.Scan(prefix, func(k string, v []byte) error {
				all = append(all, k+"="+string(v))
				return nil
			}); err != nil {
				t.Fatal(err)
			}
			return all
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				e := fpc.Entry{Key: keys.Draw(t, "key"), Value: rapid.SampledFrom([][]byte{nil, {}, {1}, {2}}).Draw(t, "value")}
				s.Put(e.Key, e.Value)
				model.write([]fpc.Entry{e})
			},
			"drain": func(*rapid.T) {
				if batch := s.Drain(); len(batch) > 0 {
					drained = append(drained, batch)
				}
			},
			"write": func(*rapid.T) {
				if len(drained) > 0 {
					stored.write(drained[0])
					drained, written = drained[1:], written+1
				}
			},
			"stored": func(*rapid.T) {
				if written > 0 {
					s.Stored()
					written--
				}
			},
			"read": func(t *rapid.T) { // not after every step, since a read changes the state
				key := keys.Draw(t, "key")
				got, err := s.Get(key)
				if want, wantErr := model.Get(key); !bytes.Equal(got, want) || !errors.Is(err, wantErr) {
					t.Fatalf("got %v, %v, want %v, %v", got, err, want, wantErr)
				}
				if got, want := list(s, key), list(model, key); !slices.Equal(got, want) {
					t.Fatalf("scanned %q, want %q", got, want)
				}
			},
		})
	})
}

var errBroken = errors.New("broken")

type brokenDisk struct{}

func (brokenDisk) Get(string) ([]byte, error)                    { return nil, errBroken }
func (brokenDisk) Scan(string, func(string, []byte) error) error { return errBroken }

func TestStateRemembersAFailedRead(t *testing.T) {
	get, scan := fpc.NewState(brokenDisk{}), fpc.NewState(brokenDisk{})
	_, _ = get.Get("a")
	_ = scan.Scan("a", nil)
	if !errors.Is(get.Err(), errBroken) || !errors.Is(scan.Err(), errBroken) {
		t.Fatal(get.Err(), scan.Err())
	}
}
