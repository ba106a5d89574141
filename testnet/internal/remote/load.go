package remote

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
)

// percentiles says how [merge] treats latencies, wherever they are shown.
const percentiles = "each percentile is the highest of any host's, so that of all transactions together is no higher"

// Load is what the generators of all hosts measured.
type Load struct {
	// Result has the sums of their rates and counts, and the worst of their latencies.
	bench.Result
	Percentiles string     `json:"percentiles"`
	Hosts       []HostLoad `json:"hosts"`
}

// HostLoad is what one generator measured, of the transactions that it sent.
type HostLoad struct {
	Host string `json:"host"`
	bench.Result
}

// Load runs a generator beside each running node. They share the rate, and
// begin together. If any fails there is no result: a part would mislead.
func (f *Fleet) Load(ctx context.Context, load bench.Config) (Load, error) {
	if err := load.Validate(); err != nil {
		return Load{}, err
	}
	hosts, err := f.running(ctx)
	if err != nil {
		return Load{}, err
	}
	if err := checkRate(load.Rate, len(hosts)); err != nil {
		return Load{}, err
	}
	f.say("Loading %d of %d validators with %d transactions a second for %s.", len(hosts), len(f.hosts), load.Rate, load.Warmup+load.Duration)
	results, err := f.generate(ctx, hosts, load)
	if err != nil {
		return Load{}, err
	}
	return merge(results), nil
}

func checkRate(rate, hosts int) error {
	if rate < hosts {
		return fmt.Errorf("the rate is %d: give at least 1 for each of the %d running validators", rate, hosts)
	}
	return nil
}

func (f *Fleet) running(ctx context.Context) (hosts []host, err error) {
	all, err := f.Status(ctx)
	if err != nil {
		return nil, err
	}
	for i, s := range all {
		switch {
		case s.Node != nil:
			hosts = append(hosts, f.hosts[i])
		case s.State == Running:
			return nil, fmt.Errorf("%s: %s", s.Host, s.Problem)
		}
	}
	if len(hosts) == 0 {
		return nil, errors.New("no validator is running: run \"mysticeti remote start\"")
	}
	return hosts, nil
}

// generate bounds only how many generators connect and prepare at once. All
// then wait for one cue, since rates add up only if their windows coincide.
func (f *Fleet) generate(ctx context.Context, hosts []host, load bench.Config) ([]HostLoad, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	results := make([]HostLoad, len(hosts))
	slots, cue := make(chan struct{}, f.options.Parallel), make(chan struct{})
	var prepared, finished sync.WaitGroup
	for i, h := range hosts {
		share := load
		share.Rate = (load.Rate + i) / len(hosts) // these add up to the rate
		slots <- struct{}{}
		prepared.Add(1)
		release := sync.OnceFunc(func() {
			<-slots
			prepared.Done()
		})
		finished.Go(func() {
			defer release()
			result, err := f.generateOn(ctx, h, share, func() error {
				release()
				select {
				case <-cue:
				case <-ctx.Done():
				}
				return ctx.Err()
			})
			if err != nil {
				abort(fmt.Errorf("%s: %w", h, err))
			}
			results[i] = HostLoad{h.String(), result}
		})
	}
	prepared.Wait()
	close(cue)
	finished.Wait()
	return results, context.Cause(ctx)
}

// generateOn runs "bench --cue", which prints a line when it is prepared, and
// begins when it gets one.
func (f *Fleet) generateOn(ctx context.Context, h host, load bench.Config, awaitCue func() error) (result bench.Result, err error) {
	var answer bytes.Buffer
	// One timeout is for the preparations, and one for the drain.
	limit := load.Warmup + load.Duration + 2*f.options.Timeout
	err = f.talk(ctx, h, limit, func(in io.WriteCloser, out *bufio.Reader) error {
		if _, err := out.ReadSlice('\n'); err != nil {
			return fmt.Errorf("the generator did not start: %w", err)
		}
		if err := awaitCue(); err != nil {
			return err
		}
		return exchange(strings.NewReader("\n"), &answer, maxAnswerBytes)(in, out)
	}, "load", "--workload", string(cmp.Or(load.Workload, bench.Data)), "--rate", strconv.Itoa(load.Rate), "--size", strconv.Itoa(load.Size),
		"--duration", fmt.Sprintf("%dns", load.Duration), "--warmup", fmt.Sprintf("%dns", load.Warmup))
	if err != nil {
		return result, err
	}
	if err := json.Unmarshal(answer.Bytes(), &result); err != nil {
		return result, fmt.Errorf("the generator's result: %w", err)
	}
	return result, nil
}

// merge adds up what is additive: each generator counts only its own
// transactions. Percentiles are not, and their mean could flatter. But if a
// share of each host's latencies is within a bound, so is that share of all.
func merge(hosts []HostLoad) Load {
	sum := Load{Percentiles: percentiles, Hosts: hosts}
	for _, h := range hosts {
		sum.OfferedTPS += h.OfferedTPS
		sum.CommittedTPS += h.CommittedTPS
		sum.P50, sum.P95, sum.P99 = max(sum.P50, h.P50), max(sum.P95, h.P95), max(sum.P99, h.P99)
		sum.Accepted += h.Accepted
		sum.Committed += h.Committed
		sum.Rejected += h.Rejected
		sum.Lost += h.Lost
		sum.Failed += h.Failed
		sum.Unsent += h.Unsent
		sum.Duplicates += h.Duplicates
	}
	return sum
}
