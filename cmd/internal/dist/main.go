// Dist packs binaries into the archives of a release. "make dist" runs it, at
// the root of the repository. The same inputs give the same bytes on any system,
// which tar and gzip do not promise.
package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"time"
)

// completions names each shell's script as that shell looks for it.
var completions = map[string]string{"bash": "mysticeti.bash", "zsh": "_mysticeti", "fish": "mysticeti.fish"}

func main() {
	log.SetFlags(0)
	log.SetPrefix("dist: ")
	out := flag.String("out", "dist", "the directory to write")
	version := flag.String("version", "", "the version that the binaries were built with")
	seconds := flag.Int64("time", 0, "the time of every file, in seconds since 1970")
	native := flag.String("native", "", "a build that runs here, for the completion scripts")
	flag.Parse()
	if *version == "" || flag.NArg() == 0 {
		log.Fatal("give a version and binaries: outside a git checkout, run \"make dist VERSION=v1.2.3\"")
	}
	files, err := commonFiles(*native)
	if err == nil {
		err = release(*out, *version, time.Unix(*seconds, 0), files, flag.Args())
	}
	if err != nil {
		log.Fatal(err)
	}
}

// commonFiles returns what every archive holds, in the places of a checkout,
// so that the manual's links and commands work in both.
func commonFiles(native string) (files map[string][]byte, err error) {
	files = map[string][]byte{}
	for shell, name := range completions {
		if files["completions/"+name], err = exec.Command(native, "completion", shell).Output(); err != nil {
			return nil, fmt.Errorf("%s completion %s: %w", native, shell, err)
		}
	}
	for _, pattern := range []string{"README.md", "CONTRIBUTING.md", "LICEN[CS]E*", "docs/*.md", "docs/*.service", "docs/*.txt", "docs/images/*.dag", "docs/images/*.png", "docs/images/*.svg"} {
		names, err := fs.Glob(os.DirFS("."), pattern)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if files[name], err = os.ReadFile(name); err != nil {
				return nil, err
			}
		}
	}
	return files, nil
}

// release writes an archive for each binary, and their checksums.
func release(out, version string, modified time.Time, files map[string][]byte, binaries []string) error {
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, binary := range binaries {
		platform, err := platformOf(binary)
		if err != nil {
			return err
		}
		if files[path.Join(binDir, "mysticeti")], err = os.ReadFile(binary); err != nil {
			return err
		}
		name := "mysticeti-" + version + "-" + platform
		packed, err := archive(name, modified, files)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(out, name+".tar.gz"), packed, 0o644); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s.tar.gz\n", sha256.Sum256(packed), name)
	}
	fmt.Printf("%s", sums)
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o644)
}

// platformOf asks the binary itself, so that no archive can have the wrong name.
func platformOf(binary string) (string, error) {
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		return "", err
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	if settings["CGO_ENABLED"] != "0" {
		return "", fmt.Errorf("%s may need C libraries: build it with CGO_ENABLED=0", binary)
	}
	return settings["GOOS"] + "-" + settings["GOARCH"], nil
}
