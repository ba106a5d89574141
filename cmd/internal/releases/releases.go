// Package releases lists the released commits, for the tests that hold this
// source to them: the guard of the Go API, and the rolling upgrade.
package releases

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"testing"
)

// Commits has the commit of each release, oldest first. None is ever removed.
var Commits = []string{
	"e0e4795aae212d0d7e18ab8e9c6de881d752ca33",
}

// Source returns the files of a commit, from the repository whose top is root.
// A shallow clone or an unpacked copy lacks them. The test is then skipped,
// unless CI is true: there a skip would pass for a check that was made.
func Source(t *testing.T, root, commit string) fs.FS {
	t.Helper()
	var stderr bytes.Buffer
	git := exec.CommandContext(t.Context(), "git", "archive", "--format=zip", "-0", commit)
	git.Dir, git.Stderr = root, &stderr
	archive, err := git.Output()
	if err != nil {
		unable := t.Skipf
		if os.Getenv("CI") == "true" {
			unable = t.Fatalf
		}
		unable("this test needs git, and a clone with the history back to the release %s: %v\n%s", commit, err, &stderr)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	return files
}
