package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestDAGDecidesAndDraws(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		check(t, err)
		return string(text)
	}
	const sample = "../../consensus/testdata/paper-example"
	dir := t.TempDir()
	file, picture := filepath.Join(dir, "example.dag"), filepath.Join(dir, "example.svg")
	// Saved as a Windows editor would.
	check(t, os.WriteFile(file, []byte("\uFEFF"+strings.ReplaceAll(read(sample+".dag"), "\n", "\r\n")), 0o600))

	fail(t, "would replace the DAG", "dag", "draw", file, "-o", file)
	var want any
	check(t, json.Unmarshal([]byte(read(sample+".json")), &want))
	if got := succeedJSON[any](t, "", "dag", "decide", file); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v\nwant %v", got, want)
	}
	if got := succeed(t, "", "dag", "decide", file); !strings.Contains(got, "anchor 4.1 (C4)") {
		t.Errorf("no anchor in\n%s", got)
	}
	succeed(t, "", "dag", "draw", file, "-o", picture)
	if svg := read("../../docs/images/dag-paper-example.svg"); read(picture) != svg || succeed(t, "", "dag", "draw", file) != svg {
		t.Error("the picture is not the one in the docs")
	}

	check(t, os.WriteFile(file, []byte("validators A B C D\nA1: A0 B0\n"), 0o600))
	fail(t, "example.dag: line 2: A1: its parents", "dag", "decide", file, "--json")
	fail(t, "give one FILE", "dag", "decide")
	fail(t, "absent.dag", "dag", "draw", "absent.dag")
}
