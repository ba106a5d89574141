package goapi

import (
	"flag"
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mysticeti-go/mysticeti/cmd/internal/releases"
)

const (
	module      = "github.com/mysticeti-go/mysticeti/"
	root        = "../../.."
	listingFile = root + "/docs/go-api.txt"
)

var update = flag.Bool("update", false, "write the listing")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// without returns the lines of a that b lacks.
func without(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(line string) bool { return slices.Contains(b, line) })
}

// broken returns what a release offered and the present source does not.
func broken(released, present []types.Object) []string {
	offered := list(present, released, true)
	// A comparable struct is still a struct, and a pointer has its value's methods.
	weaker := strings.NewReplacer(" type comparable struct", " type struct", " method ", " pointer method ")
	for _, line := range offered {
		offered = append(offered, weaker.Replace(line))
	}
	offered = slices.DeleteFunc(offered, func(line string) bool { return strings.Contains(line, "invalid type") })
	return without(list(released, nil, true), offered)
}

func TestTheAPI(t *testing.T) {
	sources := []source{parse(t, os.DirFS(root))}
	for _, commit := range releases.Commits {
		sources = append(sources, parse(t, releases.Source(t, root, commit)))
	}
	others := dependencies(t, sources...)
	present := sources[0].exports(t, others)
	var released []types.Object
	for i, commit := range releases.Commits {
		exported := sources[i+1].exports(t, others)
		if len(exported) == 0 {
			t.Fatalf("found no API in the release %s", commit)
		}
		if gone := broken(exported, present); len(gone) > 0 {
			t.Fatalf("Programs rely on these from the release %.7s, and they are gone or changed. Bring them back:\n%s", commit, strings.Join(gone, "\n"))
		}
		released = append(released, exported...)
	}

	actual := list(present, released, false)
	if *update {
		check(t, os.WriteFile(listingFile, []byte(strings.Join(actual, "\n")+"\n"), 0o644))
	}
	text, err := os.ReadFile(listingFile)
	check(t, err)
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if gone := without(listed, actual); len(gone) > 0 {
		t.Errorf("These are listed, but no longer so. No release relies on them, so run \"make api\":\n%s", strings.Join(gone, "\n"))
	}
	if added := without(actual, listed); len(added) > 0 {
		t.Errorf("These are not listed. Hide them, or promise them with \"make api\":\n%s", strings.Join(added, "\n"))
	}
}

// tiny returns the exports of a module with up to three packages, whose sources
// are parted by "|": p, then internal/p, which p imports as in, and then q.
func tiny(t *testing.T, text string) []types.Object {
	parts := strings.Split(text+"||", "|")
	return parse(t, fstest.MapFS{
		"p/p.go":          {Data: []byte(`package p; import (in "` + module + `internal/p"; "` + module + `q"); ` + parts[0])},
		"internal/p/p.go": {Data: []byte("package p; " + parts[1])},
		"q/q.go":          {Data: []byte("package q; " + parts[2])},
	}).exports(t, nil)
}

func TestCompatibleChangesPass(t *testing.T) {
	for _, c := range [][2]string{
		{"func F(a, b int, c func(d int))", "func F(x, y int, _ func(int)); func g()"},
		{"type T struct{ a int }", "type T struct{ b string }"},
		{"type T struct{}", "type T struct{ A int }"},
		{"type T struct{ a []int }", "type T struct{ a *int }"},
		{"type T int", "type T int; func (*T) M()"},
		{"type T int; func (*T) M()", "type T int; func (T) M()"},
		{"type T int; func (T) M(T); const C T = 1; func F() []T", "type T = in.U; const C = in.C; func F() []in.U | type U int; func (U) M(U); const C U = 1"},
		{"type T struct{ A int }; var V T", "type T = q.T; var V q.T || type T struct{ A int }"},
		{"type T[E any] struct{ A E }; var V T[int]", "type T[E any] = in.T[E]; var V T[int] | type T[E any] struct{ A E }"},
		{"type A = q.T; var V A || type T int", "type A = q.T; var V q.T || type T int"},
	} {
		if gone := broken(tiny(t, c[0]), tiny(t, c[1])); len(gone) > 0 {
			t.Errorf("from %q to %q: lost %q", c[0], c[1], gone)
		}
	}
}

func TestBreakingChangesFail(t *testing.T) {
	for _, c := range [][2]string{
		{"var V int", ""},
		{"|| func F()", "func F()"},
		{"const C = 1", "const C = 2"},
		{"func F(...int)", "func F([]int)"},
		{"func F(a, b int)", "func F(a int)"},
		{"func F[T any]() {}", "func F[T comparable]() {}"},
		{"type T int; func (T) M()", "type T int; func (*T) M()"},
		{"type T struct{ a int }", "type T struct{ a []int }"},
		{"type T struct{ A int `json:\"a\"` }", "type T struct{ A int `json:\"b\"` }"},
		{"type I interface{ A() }", "type I interface{ A(); B() }"},
		{"type I interface{ A() }", "type I interface{ A(); b() }"},
		{"type I interface{ A() }", "type I interface{ A() int }"},
		{"type T = t; type t struct{ A int }", "type T = t; type t struct{}"},
		{"func F() []*t; type t int; func (t) M()", "func F() []*t; type t int"},
		{"var V q.S[int] || type S[E any] []E", "var V q.S[bool] || type S[E any] []E"},
		{"type T int; func (T) M()", "type T = in.T | type T int"},
		{"type I interface{ A() }", "type I = in.I | type I interface{ A(); B() }"},
		{"type T int; func F(T)", "type T int; func F(in.T) | type T int"},
		{"type A int; type B int", "type A = in.T; type B = in.T | type T int"},
		{"type A int; type B int", "type A int; type B = A"},
		{"type T[E any] []E", "type T[E comparable] = in.T[E] | type T[E any] []E"},
	} {
		if len(broken(tiny(t, c[0]), tiny(t, c[1]))) == 0 {
			t.Errorf("from %q to %q: nothing was lost", c[0], c[1])
		}
	}
}
