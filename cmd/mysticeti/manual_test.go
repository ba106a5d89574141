package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

const readme = "../../README.md"

var (
	fencedCode = regexp.MustCompile("(?s)```.*?```")
	pageLink   = regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.+)$`)
	notInSlug  = regexp.MustCompile(`[^a-z0-9 _-]`)
	// A command ends with its line or its quotes, or where the shell or a comment takes over.
	typedCommand = regexp.MustCompile("(?m)(?:^ *|[`(]|[|&$] )(?:bin/)?mysticeti ([^`#|&>)\n]+)")
	longFlag     = regexp.MustCompile(`--([a-z][a-z0-9-]*)`)
	flagInUsage  = regexp.MustCompile(`(?m)^ +(?:-\w, )?--([a-z0-9-]+)`)
)

// readManual returns the text of the README and of each page, by path.
func readManual(t *testing.T) map[string]string {
	t.Helper()
	paths, err := filepath.Glob("../../docs/*.md")
	check(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, readme) {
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
		if row := "](docs/" + filepath.Base(path) + ") |"; path != readme && !strings.Contains(pages[readme], row) {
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
