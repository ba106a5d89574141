package releases

import (
	"bytes"
	"io/fs"
	"os"
	"testing"
)

// These show that we still read and write what a release did. Their tests have
// flags that write them again, after which those tests pass whatever has changed.
var fixtures = []string{"cmd/mysticeti/testdata/format1", "p2p/light/testdata/vectors.json"}

func TestReleasedFixturesAreUnchanged(t *testing.T) {
	const root = "../../.."
	for _, commit := range Commits {
		released := Source(t, root, commit)
		compare := func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			want, err := fs.ReadFile(released, name)
			if err != nil {
				return err
			}
			got, err := fs.ReadFile(os.DirFS(root), name)
			if err == nil && !bytes.Equal(got, want) {
				t.Errorf("%s differs from the release %.7s: restore it, and put new cases in a new file", name, commit)
			}
			return err
		}
		for _, fixture := range fixtures {
			if err := fs.WalkDir(released, fixture, compare); err != nil {
				t.Error(err)
			}
		}
	}
}
