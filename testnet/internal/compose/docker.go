package compose

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/testnet/internal/child"
)

// Command returns the way to run Compose here: "docker compose", or else the
// older "docker-compose".
func Command(ctx context.Context) ([]string, error) {
	if _, err := docker(ctx, "compose", "version"); err == nil {
		return []string{"docker", "compose"}, nil
	}
	if _, err := exec.LookPath("docker-compose"); err == nil {
		return []string{"docker-compose"}, nil
	}
	return nil, errors.New("neither \"docker compose\" nor \"docker-compose\" is here: install Docker with Compose")
}

func docker(ctx context.Context, args ...string) (string, error) {
	return output(ctx, child.Command(ctx, "docker", args...))
}

// compose runs Compose in the network's directory.
func (w *Network) compose(ctx context.Context, args ...string) (string, error) {
	command, err := Command(ctx)
	if err != nil {
		return "", err
	}
	cmd := child.Command(ctx, command[0], append(command[1:], args...)...)
	cmd.Dir = w.Dir
	// These would override .env, and turn the command on another project.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return slices.Contains([]string{"COMPOSE_FILE", "COMPOSE_PROJECT_NAME", "TESTNET"}, name)
	})
	return output(ctx, cmd)
}

// output returns what a command prints, or an error with its complaint.
func output(ctx context.Context, cmd *exec.Cmd) (string, error) {
	const maxComplaint = 600
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	switch {
	case err == nil:
		return strings.TrimSpace(string(stdout)), nil
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%w: install Docker with Compose", err)
	case ctx.Err() != nil:
		err = ctx.Err()
	}
	complaint := strings.Join(strings.Fields(stderr.String()), " ")
	return "", fmt.Errorf("%s: %w: %s", strings.Join(cmd.Args, " "), err, complaint[max(0, len(complaint)-maxComplaint):])
}
