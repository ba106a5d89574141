package compose

import (
	"bytes"
	_ "embed" // for the template
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"
)

const (
	composeFile  = "compose.yaml"
	addedFile    = "compose.added.yaml"
	overrideFile = "compose.override.yaml"
	envFile      = ".env"
	targetsFile  = "monitoring/targets.json"
)

var (
	//go:embed templates/compose.yaml.tmpl
	servicesText     string
	servicesTemplate = template.Must(template.New(composeFile).Parse(servicesText))
)

// services renders a Compose file: the main one, or that of added followers.
// It depends on no key and no user, so that it can be committed.
func services(nodes []Node, main bool) ([]byte, error) {
	var text bytes.Buffer
	err := servicesTemplate.Execute(&text, struct {
		Nodes []Node
		Main  bool
	}{nodes, main})
	return text.Bytes(), err
}

// writeFixed writes the files that are the user's to edit from then on. It
// writes none if one is there with other content.
func (w *Network) writeFixed(monitoring fs.FS) error {
	main, err := services(w.Nodes, true)
	if err != nil {
		return err
	}
	files := map[string][]byte{composeFile: main}
	names, err := fs.Glob(monitoring, "compose/monitoring/*")
	if err != nil {
		return err
	}
	for _, name := range names {
		if files[strings.TrimPrefix(name, "compose/")], err = fs.ReadFile(monitoring, name); err != nil {
			return err
		}
	}
	for name, content := range files {
		if old, err := os.ReadFile(w.path(name)); err == nil && !bytes.Equal(old, content) {
			return occupied(w.path(name))
		}
	}
	for name, content := range files {
		if err := writeFile(w.path(name), content, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// writeChanging writes the files that change when a follower is added.
func (w *Network) writeChanging() error {
	env := fmt.Sprintf("# Generated, and written again when a follower is added.\nCOMPOSE_PROJECT_NAME=%s\nTESTNET=%[1]s\nKEY_GROUP=%d\n", w.Project, w.KeyGroup)
	if added := w.Nodes[w.generated():]; len(added) > 0 {
		text, err := services(added, false)
		if err != nil {
			return err
		}
		if err := writeFile(w.path(addedFile), text, 0o644); err != nil {
			return err
		}
		env += "COMPOSE_FILE=" + composeFile + ":" + addedFile
		if exists(w.path(overrideFile)) {
			env += ":" + overrideFile
		}
		env += "\n"
	}
	if err := writeFile(w.path(envFile), []byte(env), 0o644); err != nil {
		return err
	}
	return w.writeTargets()
}

// writeTargets lists the nodes for Prometheus.
func (w *Network) writeTargets() error {
	type group struct {
		Targets []string          `json:"targets"`
		Labels  map[string]string `json:"labels"`
	}
	var groups []group
	for _, n := range w.Nodes {
		groups = append(groups, group{[]string{fmt.Sprintf("%s:%d", n.Name, n.APIPort())}, map[string]string{"instance": n.Name}})
	}
	text, err := json.MarshalIndent(groups, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(w.path(targetsFile), append(text, '\n'), 0o644)
}

// writeFile writes in place, since a container's mount stays with the old
// file after a rename. It ignores the umask, since the readers are other users.
func writeFile(path string, content []byte, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(path, content, mode); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}
