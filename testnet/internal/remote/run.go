package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
)

// Plan is a whole experiment.
type Plan struct {
	Binary   string
	Epoch    time.Duration
	Settings []string
	// Crashed is how many validators are killed before the load starts.
	Crashed int
	Load    bench.Config
	// Out is the local directory for logs and metrics.
	Out string
}

// Report is the outcome of a [Plan].
type Report struct {
	Network    block.Digest `json:"network"`
	Checksum   string       `json:"sha256"`
	Validators int          `json:"validators"`
	Crashed    []string     `json:"crashed"`
	Out        string       `json:"out"`
	Load
}

// Run carries out a plan on hosts that have nothing of ours. Once it has
// changed any, it collects and tears down whatever happens, even if ctx ends.
// A report is returned if the load was measured, even if the clean-up failed.
func (f *Fleet) Run(ctx context.Context, p Plan) (*Report, error) {
	if err := p.validate(len(f.hosts)); err != nil {
		return nil, err
	}
	e, err := openExecutable(p.Binary)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	if err := f.checkVacant(ctx, e); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(p.Out, 0o755); err != nil {
		return nil, err
	}
	report, err := f.experiment(ctx, e, p)
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted") // and not ctx's error, which would hide what follows
	}
	ctx = context.WithoutCancel(ctx)
	err = also(err, "not all was collected", f.Collect(ctx, p.Out))
	return report, also(err, "run \"mysticeti remote teardown\", since this one failed", f.Teardown(ctx))
}

func (p Plan) validate(hosts int) error {
	if p.Crashed < 0 || 3*p.Crashed >= hosts {
		return fmt.Errorf("%d of %d validators cannot be crashed: it must be under a third", p.Crashed, hosts)
	}
	_, err := settingFlags(p.Settings)
	return cmp.Or(err, checkEpoch(p.Epoch), p.Load.Validate(), checkRate(p.Load.Rate, hosts-p.Crashed))
}

// checkVacant keeps a run from tearing down a network that it did not make.
func (f *Fleet) checkVacant(ctx context.Context, e *executable) error {
	return f.each(ctx, f.hosts, func(_ int, h host) error {
		has, err := f.probe(ctx, h, e)
		if err == nil && State(has) != Absent {
			return errors.New("it has an installation already: run \"mysticeti remote teardown\" if that can go")
		}
		return err
	})
}

func (f *Fleet) experiment(ctx context.Context, e *executable, p Plan) (r *Report, err error) {
	r = &Report{Checksum: e.checksum, Validators: len(f.hosts), Crashed: []string{}, Out: p.Out}
	if err := f.install(ctx, e); err != nil {
		return nil, err
	}
	if r.Network, err = f.Found(ctx, p.Epoch); err != nil {
		return nil, err
	}
	if err := f.Start(ctx, p.Settings); err != nil {
		return nil, err
	}
	if p.Crashed > 0 {
		if r.Crashed, err = f.Crash(ctx, []string{strconv.Itoa(p.Crashed)}); err != nil {
			return nil, err
		}
	}
	if r.Load, err = f.Load(ctx, p.Load); err != nil {
		return nil, err
	}
	return r, f.checkSurvivors(ctx, f.hosts[:len(f.hosts)-p.Crashed])
}

// checkSurvivors fails if a node died by itself, which spoils any result.
func (f *Fleet) checkSurvivors(ctx context.Context, hosts []host) error {
	return f.each(ctx, hosts, func(_ int, h host) error {
		s, err := f.status(ctx, h)
		if err == nil && s.State != Running {
			return fmt.Errorf("the node ended during the run: %s", cmp.Or(s.Problem, "see its log"))
		}
		return err
	})
}

// also adds a later failure, if there is one, to an earlier one, if there is one.
func also(first error, what string, second error) error {
	switch {
	case second == nil:
		return first
	case first == nil:
		return fmt.Errorf("%s: %w", what, second)
	}
	return fmt.Errorf("%w; also, %s: %w", first, what, second)
}
