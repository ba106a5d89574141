package goapi

import (
	"flag"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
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

// importable returns the packages that another module can import, as the compiler saw them.
func importable(t *testing.T) (packages []*types.Package) {
	// Go reuses a test's result until a file that the test itself looked at changes.
	check(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case filepath.Ext(path) == ".go":
			_, err = os.Stat(path)
		}
		return err
	}))
	cmd := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}} {{.Export}}{{end}}`, "./...")
	cmd.Dir, cmd.Stderr = root, t.Output()
	out, err := cmd.Output()
	check(t, err)
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path := range exports {
		p, err := compiled.Import(path)
		if check(t, err); !strings.Contains(path+"/", "/internal/") {
			packages = append(packages, p)
		}
	}
	return packages
}

// without returns the lines of a that b lacks.
func without(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(line string) bool { return slices.Contains(b, line) })
}

func TestTheAPIIsTheListedOne(t *testing.T) {
	actual := list(module, importable(t)...)
	if *update {
		check(t, os.WriteFile(listingFile, []byte(strings.Join(actual, "\n")+"\n"), 0o644))
	}
	text, err := os.ReadFile(listingFile)
	check(t, err)
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if gone := without(listed, actual); len(gone) > 0 {
		t.Errorf("Programs may rely on these, which are gone or changed. Bring them back:\n%s", strings.Join(gone, "\n"))
	}
	if added := without(actual, listed); len(added) > 0 {
		t.Errorf("These are not listed. Hide them, or promise them with \"make api\":\n%s", strings.Join(added, "\n"))
	}
}

func TestABreakingChangeLosesALine(t *testing.T) {
	lines := func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "", "package p; "+source, 0)
		check(t, err)
		p, err := new(types.Config).Check(module+"p", files, []*ast.File{file}, nil)
		check(t, err)
		return list(module, p)
	}
	for _, c := range []struct {
		before, after string
		breaks, adds  bool
	}{
		{"func F(a, b int, c func(d int))", "func F(x, y int, _ func(int)); func g()", false, false},
		{"type T struct{ a int }", "type T struct{ b string }", false, false},
		{"type T struct{}", "type T struct{ A int }", false, true},
		{"type T int", "type T int; func (*T) M()", false, true},
		{"var V int", "", true, false},
		{"const C = 1", "const C = 2", true, true},
		{"func F(...int)", "func F([]int)", true, true},
		{"func F[T any]() {}", "func F[T comparable]() {}", true, true},
		{"type T int; func (T) M()", "type T int; func (*T) M()", true, true},
		{"type T struct{ a int }", "type T struct{ a []int }", true, true},
		{"type T struct{ A int `json:\"a\"` }", "type T struct{ A int `json:\"b\"` }", true, true},
		{"type I interface{ A() }", "type I interface{ A(); B() }", true, true},
		{"type I interface{ A() }", "type I interface{ A() int }", true, true},
		{"type T = t; type t struct{ A int }", "type T = t; type t struct{}", true, false},
		{"func F() []*t; type t int; func (t) M()", "func F() []*t; type t int", true, false},
	} {
		before, after := lines(c.before), lines(c.after)
		if gone, added := without(before, after), without(after, before); len(gone) > 0 != c.breaks || len(added) > 0 != c.adds {
			t.Errorf("from %q to %q: lost %q, gained %q", c.before, c.after, gone, added)
		}
	}
}
