package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/mysticeti-go/mysticeti/internal/secret"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const maxKeyFileBytes = 4 << 10

// secrets returns a filter for whatever this process was given that could be
// secret: its arguments, its variables, and the keys in the files that they name.
func secrets() *secret.Filter {
	var filter secret.Filter
	learn := func(name, value string) {
		// These flags take a digest, and an error about it must show which.
		if name != "--network" && name != "--prove" || strings.Contains(value, ":") {
			filter.Typed(value)
		}
		for _, path := range []string{value, filepath.Join(value, home.KeyFile)} {
			// Reading a pipe or a terminal could wait for ever.
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				content, _ := textfile.Read(path, maxKeyFileBytes) // What cannot be read was not quoted either.
				filter.File(content)
			}
		}
	}
	for i, arg := range os.Args[1:] {
		name, value, joined := strings.Cut(arg, "=")
		if !joined || !strings.HasPrefix(name, "--") || strings.Contains(name, ":") {
			name, value = os.Args[i], arg
		}
		learn(name, value)
	}
	for _, variable := range os.Environ() {
		if name, value, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "MYSTICETI_") {
			learn(name, value)
		}
	}
	return &filter
}
