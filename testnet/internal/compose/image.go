package compose

import (
	"bytes"
	"debug/buildinfo"
	"debug/elf"
	_ "embed" // for the Dockerfile
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
)

const (
	imageDir = "image"

	staticRemedy = "build one with \"CGO_ENABLED=0 GOOS=linux GOARCH=" + runtime.GOARCH + " go build ./cmd/mysticeti\", and give it as --binary"
)

//go:embed templates/Dockerfile
var dockerfile []byte

// imageFiles maps paths in the image to files of this machine.
type imageFiles map[string]string

// imageContent returns the binary and all that it needs to start on an empty
// file system. A plain "go build" or "go install" links the C library
// dynamically, and then that includes the loader and the libraries.
func imageContent(binary string) (imageFiles, error) {
	binary, err := filepath.Abs(binary)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(binary); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file, and the image needs a Linux binary: %s", binary, staticRemedy)
	}
	program, err := elf.Open(binary)
	if err != nil {
		return nil, fmt.Errorf("%s is not a Linux binary, which the image needs: %s", binary, staticRemedy)
	}
	defer program.Close()
	if !isOurs(binary) {
		return nil, fmt.Errorf("%s is not a build of mysticeti: %s", binary, staticRemedy)
	}
	files := imageFiles{"/mysticeti": binary}
	for _, segment := range program.Progs {
		if segment.Type != elf.PT_INTERP {
			continue
		}
		loader, err := io.ReadAll(segment.Open())
		if err == nil {
			err = files.addLibraries(string(bytes.TrimRight(loader, "\x00")), binary)
		}
		if err != nil {
			return nil, fmt.Errorf("%s is linked dynamically, and its libraries cannot be copied (%w): %s", binary, err, staticRemedy)
		}
	}
	return files, nil
}

func isOurs(binary string) bool {
	theirs, err := buildinfo.ReadFile(binary)
	ours, known := debug.ReadBuildInfo()
	return err == nil && (!known || theirs.Main.Path == ours.Main.Path)
}

// addLibraries asks the loader what it would load, as ldd does.
func (f imageFiles) addLibraries(loader, binary string) error {
	list, err := exec.Command(loader, "--list", binary).Output()
	if err != nil {
		return err
	}
	f[filepath.Join("/", loader)] = loader
	for line := range strings.Lines(string(list)) {
		// libc.so.6 => /lib/x86_64-linux-gnu/libc.so.6 (0x00007f0e4c000000)
		name, rest, isLibrary := strings.Cut(strings.TrimSpace(line), " => ")
		if !isLibrary {
			continue
		}
		path, _, _ := strings.Cut(rest, " (0x")
		if !filepath.IsAbs(path) {
			return fmt.Errorf("%s: %s", name, rest)
		}
		f[filepath.Join("/lib", filepath.Base(name))] = path
	}
	return nil
}

// writeImage writes the build context. The old one goes only once the new one
// is whole, since the binary may be the very one in it.
func (w *Network) writeImage(files imageFiles) error {
	next, err := os.MkdirTemp(w.Dir, "."+imageDir+"-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(next)
	root := filepath.Join(next, "root")
	// The new volumes take their owner from this directory and its parent.
	if err := os.MkdirAll(filepath.Join(root, "node", "data"), 0o755); err != nil {
		return err
	}
	for path, source := range files {
		content, err := os.ReadFile(source)
		if err != nil {
			return err
		}
		if err := writeFile(filepath.Join(root, path), content, 0o755); err != nil {
			return err
		}
	}
	if err := writeFile(filepath.Join(next, "Dockerfile"), dockerfile, 0o644); err != nil {
		return err
	}
	if err := os.RemoveAll(w.path(imageDir)); err != nil {
		return err
	}
	return os.Rename(next, w.path(imageDir))
}
