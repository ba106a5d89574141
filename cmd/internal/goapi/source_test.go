package goapi

import (
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

// source is one version of the module, parsed. Its declarations are checked
// without the bodies of functions, which is far cheaper than compiling it.
type source struct {
	positions *token.FileSet
	files     map[string][]*ast.File // by import path
}

func parse(t *testing.T, tree fs.FS) source {
	s := source{token.NewFileSet(), map[string][]*ast.File{}}
	platform := build.Default
	platform.JoinPath = path.Join
	platform.OpenFile = func(name string) (io.ReadCloser, error) { return tree.Open(name) }
	check(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if entry.IsDir() {
			_, err := fs.Stat(tree, name+"/go.mod")
			if err == nil || entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".") {
				return fs.SkipDir
			}
			return nil
		}
		if path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		built, err := platform.MatchFile(path.Split(name))
		if !built {
			return err
		}
		text, err := fs.ReadFile(tree, name)
		check(t, err)
		file, err := parser.ParseFile(s.positions, name, text, parser.SkipObjectResolution)
		check(t, err)
		if file.Name.Name != "main" {
			importPath := path.Join(module, path.Dir(name))
			s.files[importPath] = append(s.files[importPath], file)
		}
		return nil
	}))
	return s
}

// dependencies imports what the sources need of other modules, at today's versions.
func dependencies(t *testing.T, sources ...source) types.Importer {
	needed := map[string]bool{}
	for _, s := range sources {
		for _, file := range slices.Concat(slices.Collect(maps.Values(s.files))...) {
			for _, spec := range file.Imports {
				if imported := strings.Trim(spec.Path.Value, `"`); s.files[imported] == nil {
					needed[imported] = true
				}
			}
		}
	}
	args := slices.AppendSeq([]string{"list", "-e", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, maps.Keys(needed))
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr = root, t.Output()
	out, err := cmd.Output()
	check(t, err)
	compiled := map[string]string{}
	for line := range strings.Lines(string(out)) {
		imported, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[imported] = file
	}
	return importer.ForCompiler(token.NewFileSet(), "gc", func(imported string) (io.ReadCloser, error) { return os.Open(compiled[imported]) })
}

type importerFunc func(string) (*types.Package, error)

func (f importerFunc) Import(path string) (*types.Package, error) { return f(path) }

// exports returns the names that another module can write, in order.
func (s source) exports(t *testing.T, others types.Importer) (exported []types.Object) {
	checked := map[string]*types.Package{}
	config := types.Config{IgnoreFuncBodies: true, Error: func(err error) {
		// A release may import what we have since dropped. If its API shows a
		// type from there, the listing says "invalid type", and that fails.
		if !strings.Contains(err.Error(), "could not import") {
			t.Error(err)
		}
	}}
	config.Importer = importerFunc(func(path string) (*types.Package, error) {
		if s.files[path] == nil {
			return others.Import(path)
		}
		if checked[path] == nil {
			checked[path], _ = config.Check(path, s.positions, s.files[path], nil) // Error sees each error
		}
		return checked[path], nil
	})
	for _, path := range slices.Sorted(maps.Keys(s.files)) {
		if strings.Contains(path+"/", "/internal/") {
			continue
		}
		p, err := config.Importer.Import(path)
		check(t, err)
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				exported = append(exported, p.Scope().Lookup(name))
			}
		}
	}
	return exported
}
