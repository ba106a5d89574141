package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

// watchedNode serves the commits of a committee of one. Each has one result,
// whose digest starts with the commit's index.
type watchedNode struct {
	p2p.Services
	genesis *genesis.Genesis
	ranges  []message.RecordRange
}

func (n *watchedNode) ServeGenesis() []byte                                { return n.genesis.Encode() }
func (*watchedNode) ServeEpochs(block.Epoch) ([]*block.Certificate, error) { return nil, nil }

func (n *watchedNode) ServeRecords(from block.Index) (message.RecordRange, error) {
	if from == 0 {
		return n.ranges[len(n.ranges)-1], nil
	}
	return n.ranges[from-1], nil
}

func (*watchedNode) ServeProof(_ block.Index, tx block.Digest) (message.Proof, error) {
	if tx[0] == 0 {
		return message.Proof{}, p2p.ErrUnavailable
	}
	return message.Proof{Index: block.Index(tx[0]), Result: &block.Result{Tx: tx}}, nil
}

func startWatchedNode(t *testing.T) (address, network string) {
	signer := block.NewSigner([32]byte{1})
	n := &watchedNode{genesis: genesis.New("test", time.Now(), []block.Member{{ID: signer.ID(), Stake: 1}})}
	committee, err := n.genesis.Committee()
	check(t, err)
	r := &block.Record{Digest: n.genesis.ID()}
	for i := range byte(9) {
		r = block.Record{Index: r.Index + 1, Previous: r.Digest, EffectsRoot: (&block.Result{Tx: block.Digest{i + 1}}).Leaf()}.Seal()
		b, err := signer.Sign(committee, block.Draft{Round: 1, Parents: []block.Ref{{}}, Commit: r.Vote()})
		check(t, err)
		cert := &block.Certificate{Records: []*block.Record{r}, Headers: []*block.Header{b.Header}}
		n.ranges = append(n.ranges, message.RecordRange{Records: cert.Records, Certificate: cert})
	}
	peer, err := p2p.New(p2p.Config{
		Network: n.genesis.ID(), Handler: struct{ p2p.Handler }{}, Services: n,
		Listen: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")},
	})
	check(t, err)
	t.Cleanup(func() { check(t, peer.Close()) })
	peer.Start()
	return peer.Addresses()[0], n.genesis.ID().String()
}

func TestWatchCommand(t *testing.T) {
	address, network := startWatchedNode(t)
	watch := func(args ...string) (stdout, stderr string, err error) {
		var out, errOut bytes.Buffer
		cmd := newWatch()
		cmd.SilenceUsage, cmd.SilenceErrors = true, true
		cmd.SetOut(&out)
		cmd.SetErr(&errOut)
		cmd.SetArgs(append([]string{address}, args...))
		err = cmd.ExecuteContext(bounded(t))
		return out.String(), errOut.String(), err
	}
	expect := func(want []block.Index, args ...string) {
		t.Helper()
		stdout, _, err := watch(append(args, "--json")...)
		check(t, err)
		var got []block.Index
		for line := range strings.Lines(stdout) {
			var commit watchedCommit
			check(t, json.Unmarshal([]byte(line), &commit))
			got = append(got, commit.Index)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q printed %v, want %v", args, got, want)
		}
	}
	state, notes := filepath.Join(t.TempDir(), "state.json"), filepath.Join(t.TempDir(), "notes")
	expect([]block.Index{9}, "--count=1", "--network", network)
	expect([]block.Index{2, 3, 4}, "--count=3", "--from=2", "--state", state)
	expect([]block.Index{5, 6, 7}, "--count=3", "--from=2", "--state", state)

	stdout, stderr, err := watch("--prove", block.Digest{3}.String()+"@3")
	if err != nil || !strings.Contains(stdout, "success") || !strings.Contains(stderr, network) {
		t.Errorf("a proof gave %q, %q, %v", stdout, stderr, err)
	}

	check(t, os.WriteFile(notes, []byte("not a state"), 0o600))
	for want, args := range map[string][]string{
		network:              {"--network", block.Digest{1}.String()},
		"64 hex digits":      {"--network", "abc"},
		"not a commit's":     {"--prove", network + "@x"},
		"does not have it":   {"--prove", block.Digest{}.String()},
		"does not hold":      {"--prove", block.Digest{3, 1}.String()},
		"not a saved state":  {"--state", notes},
		"writable directory": {"--state", filepath.Join(t.TempDir(), "missing", "state.json")},
		"not a multiaddr":    {"localhost:1"},
	} {
		if stdout, _, err := watch(args...); err == nil || stdout != "" || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %q, %v; want %q", args, stdout, err, want)
		}
	}
}

// stateAtFirstLine reads a state file as a crash during the first write would leave it.
type stateAtFirstLine struct {
	file  watchState
	found *light.State
}

func (s *stateAtFirstLine) Write(p []byte) (_ int, err error) {
	if s.found == nil {
		s.found, err = s.file.load()
	}
	return len(p), err
}

func TestWatchFixesItsStartBeforeItPrints(t *testing.T) {
	address, network := startWatchedNode(t)
	out := &stateAtFirstLine{file: watchState{path: filepath.Join(t.TempDir(), "state.json")}}
	cmd := newWatch()
	cmd.SetOut(out)
	cmd.SetArgs([]string{address, "--network", network, "--count=1", "--state", out.file.path})
	check(t, cmd.ExecuteContext(bounded(t)))
	if out.found == nil || out.found.Next != 9 {
		t.Errorf("while commit 9 is printed, the state is %+v", out.found)
	}
}
