package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

const (
	repository = "../.."
	readme     = repository + "/README.md"
)

var (
	fencedCode = regexp.MustCompile("(?s)```.*?```")
	pageLink   = regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.+)$`)
	notInSlug  = regexp.MustCompile(`[^a-z0-9 _-]`)
	// A command ends with its line or its quotes, or where the shell or a comment takes over.
	typedCommand = regexp.MustCompile("(?m)(?:^ *|[`(]|[|&$] )(?:bin/)?mysticeti ([^`#|&>)\n]+)")
	longFlag     = regexp.MustCompile(`--([a-z][a-z0-9-]*)`)
	flagInUsage  = regexp.MustCompile(`(?m)^ +(?:-\w, )?--([a-z0-9-]+)`)
	// A path is recognised by its first directory, and stands alone in quotes or is an argument of a command.
	sourcePath      = regexp.MustCompile("(?m)(?:`| \\./| )((?:cmd|consensus|docs|fpc|internal|node|p2p|testnet)/[\\w./-]*\\w)")
	pageInSource    = regexp.MustCompile(`\b(docs/[a-z-]+\.md)(?:#([a-z0-9_-]+))?`)
	quotedDecisions = regexp.MustCompile("(?s)```\n\\$ mysticeti dag decide (\\S+)\n(.*?)```")
)

// readManual returns the text of the README, the contributing guide and each page, by path.
func readManual(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob(repository + "/docs/*.md")
	check(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, readme, repository+"/CONTRIBUTING.md") {
		text, err := os.ReadFile(path)
		check(t, err)
		pages[path] = string(text)
	}
	return pages
}

// anchors returns those that GitHub makes of a page's headings.
func anchors(page string) (slugs []string) {
	for _, h := range heading.FindAllStringSubmatch(fencedCode.ReplaceAllString(page, ""), -1) {
		slugs = append(slugs, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-"))
	}
	return slugs
}

func TestManualHasNoDeadLinkOrUnlistedPage(t *testing.T) {
	pages := readManual(t)
	for path, text := range pages {
		if row := "](" + strings.TrimPrefix(path, repository+"/") + ") |"; path != readme && !strings.Contains(pages[readme], row) {
			t.Errorf("the README's tables lack %s", path)
		}
		for _, l := range pageLink.FindAllStringSubmatch(fencedCode.ReplaceAllString(text, ""), -1) {
			file, anchor, target := l[1], l[2], path
			if strings.Contains(file, "://") {
				continue
			} else if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", path, err)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: %s has no heading #%s", path, target, anchor)
			}
		}
	}
}

// A heading that occurs twice gets a numbered anchor, so a link meant for the
// second would silently lead to the first.
func TestManualRepeatsNoHeadingInAPage(t *testing.T) {
	for path, text := range readManual(t) {
		slugs := anchors(text)
		for i, slug := range slugs {
			if slices.Contains(slugs[:i], slug) {
				t.Errorf("%s has two headings #%s", path, slug)
			}
		}
	}
}

func TestManualNamesOnlyRealSourcePaths(t *testing.T) {
	found := 0
	for path, text := range readManual(t) {
		for _, named := range sourcePath.FindAllStringSubmatch(text, -1) {
			found++
			if _, err := os.Stat(filepath.Join(repository, named[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
	if found == 0 {
		t.Error("found no source path in the manual")
	}
}

// Comments, messages and the files that we ship send their readers to pages.
func TestManualHasEveryPageThatTheSourceNames(t *testing.T) {
	pages, found := readManual(t), 0
	kinds := []string{".go", ".proto", ".service", ".yaml", ".yml", ".js", ".html", ".tmpl"}
	check(t, filepath.WalkDir(repository, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != repository && (entry.Name()[0] == '.' || entry.Name() == "dist") {
			return fs.SkipDir
		}
		if !slices.Contains(kinds, filepath.Ext(path)) {
			return nil
		}
		text, err := os.ReadFile(path)
		for _, named := range pageInSource.FindAllStringSubmatch(string(text), -1) {
			found++
			page, exists := pages[filepath.Join(repository, named[1])]
			if !exists || named[2] != "" && !slices.Contains(anchors(page), named[2]) {
				t.Errorf("%s: the manual has no %s", path, named[0])
			}
		}
		return err
	}))
	if found == 0 {
		t.Error("found no page named in the source")
	}
}

func TestManualShowsWhatDagDraws(t *testing.T) {
	images, err := filepath.Abs(repository + "/docs/images")
	check(t, err)
	pictures, err := filepath.Glob(images + "/tour-*.svg")
	check(t, err)
	for _, picture := range pictures {
		source := strings.TrimSuffix(picture, ".svg") + ".dag"
		shown, err := os.ReadFile(picture)
		check(t, err)
		if string(shown) != succeed(t, "", "dag", "draw", source) {
			t.Errorf("stale picture: run mysticeti dag draw %s -o %s", source, picture)
		}
	}
	if len(pictures) == 0 {
		t.Error("found no picture")
	}
}

// A quotation is the whole output, in which a line "…" stands for any lines.
func TestManualQuotesWhatDagDecides(t *testing.T) {
	found := 0
	for path, text := range readManual(t) {
		for _, quoted := range quotedDecisions.FindAllStringSubmatch(text, -1) {
			found++
			source, err := filepath.Abs(filepath.Join(repository, quoted[1]))
			check(t, err)
			pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(quoted[2]), "…\n", `(?:.*\n)*`) + "$"
			if got := succeed(t, "", "dag", "decide", source); !regexp.MustCompile(pattern).MatchString(got) {
				t.Errorf("%s quotes\n%s\nbut %s gives\n%s", path, quoted[2], quoted[1], got)
			}
		}
	}
	if found == 0 {
		t.Error("found no quoted decisions")
	}
}

func TestManualTypesOnlyRealCommandsAndFlags(t *testing.T) {
	root, found := newRoot(), 0
	for path, text := range readManual(t) {
		for _, typed := range typedCommand.FindAllStringSubmatch(text, -1) {
			found++
			cmd, rest, err := root.Find(strings.Fields(typed[1]))
			if err != nil || cmd.HasSubCommands() && len(rest) > 0 && rest[0][0] >= 'a' && rest[0][0] <= 'z' {
				t.Errorf("%s: %q is no command", path, typed[1])
				continue
			}
			for _, flag := range longFlag.FindAllStringSubmatch(typed[1], -1) {
				if cmd.Flag(flag[1]) == nil {
					t.Errorf("%s: %s has no flag %s", path, cmd.CommandPath(), flag[0])
				}
			}
		}
	}
	if found == 0 {
		t.Error("found no command in the manual")
	}
}

func TestManualNamesEveryCommandAndFlag(t *testing.T) {
	var manual strings.Builder
	for _, text := range readManual(t) {
		manual.WriteString(text)
	}
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		names := []string{cmd.Name()}
		for _, flag := range flagInUsage.FindAllStringSubmatch(cmd.LocalFlags().FlagUsages(), -1) {
			names = append(names, "--"+flag[1])
		}
		for _, name := range names {
			if !regexp.MustCompile("[` []" + name + "[` \\]]").MatchString(manual.String()) {
				t.Errorf("the manual lacks %s, of %s", name, cmd.CommandPath())
			}
		}
		for _, sub := range cmd.Commands() {
			if sub.Name() != "completion" { // cobra's own
				visit(sub)
			}
		}
	}
	visit(newRoot())
}
