package remote

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/testnet/internal/child"
)

//go:embed host.sh
var script string

const (
	// greeting is the script's first line. What a login prints before it is skipped.
	greeting = "mysticeti-remote\n"
	// sshFailed is ssh's exit status for its own failures.
	sshFailed = 255

	maxAnswerBytes = 1 << 20
	maxErrorBytes  = 4 << 10
	maxWordBytes   = 1 << 10
	punctuation    = "_./:,=@+-"
)

var plain = regexp.MustCompile(`^[A-Za-z0-9` + punctuation + `]+$`)

// isPlain reports whether every shell takes a word for itself.
func isPlain(word string) bool { return len(word) <= maxWordBytes && plain.MatchString(word) }

// ssh prepares the user's ssh. No option here bears on how hosts or users are
// authenticated, except that batch mode fails where ssh would have asked.
func (f *Fleet) ssh(ctx context.Context, args ...string) *exec.Cmd {
	options := []string{
		"-T", "-a", "-x", "-o", "BatchMode=yes", "-o", "ClearAllForwardings=yes", "-o", "RemoteCommand=none",
		"-o", "ConnectTimeout=15", "-o", "ServerAliveInterval=10", "-o", "ServerAliveCountMax=3",
	}
	if f.options.SSHConfig != "" {
		options = append(options, "-F", f.options.SSHConfig)
	}
	return child.Command(ctx, "ssh", append(options, args...)...)
}

// commandLine is what the login shell runs. The script comes first on standard
// input, and dd takes no byte beyond it, so the rest is left for the step.
func (f *Fleet) commandLine(h host, step string, args []string) (string, error) {
	dir := path.Join(f.options.Dir, fmt.Sprintf("mysticeti-remote-%d", h.port))
	line := fmt.Sprintf(`sh -c 'eval "$(dd bs=1 count=%d 2>/dev/null)"' sh`, len(script))
	for _, word := range append([]string{step, dir, h.api()}, args...) {
		if !isPlain(word) {
			return "", fmt.Errorf("%.80q cannot be sent to a host: use only letters, digits and %s", word, punctuation)
		}
		line += " '" + word + "'"
	}
	return line, nil
}

// dialogue writes a step's input, and reads its output.
type dialogue func(in io.WriteCloser, out *bufio.Reader) error

// talk runs a step of host.sh, and returns once ssh has ended.
func (f *Fleet) talk(ctx context.Context, h host, limit time.Duration, d dialogue, step string, args ...string) error {
	line, err := f.commandLine(h, step, args)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	cmd := f.ssh(ctx, "--", h.destination, line)
	var stderr tail
	cmd.Stderr = &stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	// A child of ssh may outlive it, and hold the pipes.
	defer context.AfterFunc(ctx, func() { _, _ = in.Close(), out.Close() })()
	talkErr := converse(in, bufio.NewReader(out), d)
	_, _ = in.Close(), out.Close()
	err = cmd.Wait()
	switch exit, failed := errors.AsType[*exec.ExitError](err); {
	case !failed && talkErr == nil:
		return nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fmt.Errorf("%s did not finish in %s: check the host, or raise --timeout", step, limit)
	case ctx.Err() != nil:
		return ctx.Err()
	case !failed || errors.Is(talkErr, errTooLong) || isFileError(talkErr):
		return talkErr
	case exit.ExitCode() == sshFailed:
		return fmt.Errorf("%s (check that \"ssh %s true\" works without asking anything)", stderr.lastLine(err), h.destination)
	}
	return errors.New(stderr.lastLine(err))
}

// isFileError tells the failure of a local file from that of a pipe to ssh.
func isFileError(err error) bool {
	failure, ok := errors.AsType[*os.PathError](err)
	return ok && !strings.HasPrefix(failure.Path, "|")
}

func converse(in io.WriteCloser, out *bufio.Reader, d dialogue) error {
	if _, err := io.WriteString(in, script); err != nil {
		return err
	}
	for skipped := 0; skipped < maxAnswerBytes; {
		line, err := out.ReadSlice('\n')
		if bytes.HasSuffix(line, []byte(greeting)) {
			return d(in, out)
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return errors.New("the login did not run our command: use an account with a shell")
		}
		skipped += len(line)
	}
	return errTooLong
}

var errTooLong = errors.New("the host printed more than any answer holds: check its login scripts")

// exchange sends all of an input, which may be nil, and then copies the output.
func exchange(input io.Reader, output io.Writer, limit int64) dialogue {
	return func(in io.WriteCloser, out *bufio.Reader) error {
		if input != nil {
			if _, err := io.Copy(in, input); err != nil {
				return err
			}
		}
		if err := in.Close(); err != nil {
			return err
		}
		n, err := io.Copy(output, io.LimitReader(out, limit+1))
		if n > limit {
			return errTooLong
		}
		return err
	}
}

// ask runs a step that has a short answer.
func (f *Fleet) ask(ctx context.Context, h host, input io.Reader, step string, args ...string) (string, error) {
	var answer strings.Builder
	err := f.talk(ctx, h, f.options.Timeout, exchange(input, &answer, maxAnswerBytes), step, args...)
	return strings.TrimSpace(answer.String()), err
}

// hostName returns the name that ssh itself would dial: peers know no aliases.
func (f *Fleet) hostName(ctx context.Context, h host) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, f.options.Timeout)
	defer cancel()
	cmd := f.ssh(ctx, "-G", "--", h.destination)
	var stderr tail
	cmd.Stderr = &stderr
	config, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("ssh -G: %s", stderr.lastLine(err))
	}
	for line := range strings.Lines(string(config)) {
		if name, ok := strings.CutPrefix(strings.TrimSpace(line), "hostname "); ok && isMachine(name) {
			return name, nil
		}
	}
	return "", errors.New("ssh gives no host name that peers could dial: put an address into the hosts file")
}

// tail keeps the end of what is written to it.
type tail struct{ text []byte }

func (t *tail) Write(p []byte) (int, error) {
	t.text = append(t.text, p...)
	t.text = t.text[max(len(t.text)-maxErrorBytes, 0):]
	return len(p), nil
}

func (t *tail) lastLine(fallback error) string {
	text := strings.TrimSpace(string(t.text))
	return cmp.Or(strings.TrimPrefix(text[strings.LastIndexByte(text, '\n')+1:], "mysticeti: "), fallback.Error())
}
