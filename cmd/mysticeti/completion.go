package main

import (
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mysticeti-go/mysticeti/node/home"
)

var (
	completeFiles       = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	completeDirectories = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
)

// completers are found by the word that stands for a value in the help text.
var completers = map[string]cobra.CompletionFunc{
	"file": completeFiles, "FILE": completeFiles, "IDENTITY": completeFiles,
	"directory": completeDirectories, "DIR": completeDirectories,
	"KEY=VALUE": completeSettings,
	"on":        cobra.FixedCompletions([]string{"on", "off"}, cobra.ShellCompDirectiveNoFileComp),
}

// completeValues tells the shell what each flag and argument of a tree takes,
// unless the command has done so. For any other value it offers nothing.
func completeValues(cmd *cobra.Command) {
	cmd.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if word, _ := pflag.UnquoteUsage(f); completers[word] != nil {
			_ = cmd.RegisterFlagCompletionFunc(f.Name, completers[word]) // fails only if it has one
		}
	})
	if usage := strings.Fields(cmd.Use); len(usage) > 1 && cmd.ValidArgsFunction == nil {
		word, _, _ := strings.Cut(strings.Trim(usage[1], "[]."), "[")
		cmd.ValidArgsFunction = completers[word]
	}
	for _, sub := range cmd.Commands() {
		completeValues(sub)
	}
}

func completeSettings(_ *cobra.Command, _ []string, typed string) (keys []string, _ cobra.ShellCompDirective) {
	var sections map[string]map[string]any
	if text, err := toml.Marshal(home.DefaultConfig()); err != nil || toml.Unmarshal(text, &sections) != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	for section, settings := range sections {
		for name := range settings {
			if key := section + "." + name + "="; strings.HasPrefix(key, typed) {
				keys = append(keys, key)
			}
		}
	}
	slices.Sort(keys)
	return keys, cobra.ShellCompDirectiveNoSpace | cobra.ShellCompDirectiveNoFileComp
}
