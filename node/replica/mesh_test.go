package replica

import (
	"container/heap"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

const hop = time.Millisecond

type event struct {
	at     time.Time
	serial int
	run    func()
}

type events []event

func (e events) Len() int { return len(e) }
func (e events) Less(i, j int) bool {
	return e[i].at.Before(e[j].at) || e[i].at.Equal(e[j].at) && e[i].serial < e[j].serial
}
func (e events) Swap(i, j int) { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)   { *e = append(*e, x.(event)) }
func (e *events) Pop() any {
	x := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return x
}

// mesh runs replicas with the default protocol over links of one hop and no
// bandwidth limit. A faulty member is a replica whose blocks the test routes, and
// which sends no status and answers no request.
type mesh struct {
	*testing.T
	start, now time.Time
	queue      events
	serial     int
	nodes      []*meshNode
	faulty     block.AuthorSet
	route      func(b block.Verified, to block.Author) (delay time.Duration, send bool)
	latencies  []time.Duration // of the transactions that node 0 delivers
	penalised  map[string]bool
	delivered  [16]int // blocks, by author, at node 0
}

type meshNode struct {
	*Replica
	disk *memoryDisk
	wake time.Time
}

// steadyPool has a number of bytes a second, in transactions of 2 KiB.
type steadyPool struct {
	m     *mesh
	rate  int
	taken int
}

func (p *steadyPool) Empty() bool { return false }
func (p *steadyPool) Take(_, bytes int) (txs []block.Tx) {
	const size = 2048
	for p.rate > 0 && bytes > size+16 {
		born := time.Duration(p.taken) * size * time.Second / time.Duration(p.rate)
		if p.m.start.Add(born).After(p.m.now) {
			break
		}
		raw := make([]byte, size)
		for i := range 8 {
			raw[i] = byte(born >> (8 * i))
		}
		tx, _ := block.NewTx(block.KindData, raw)
		txs, bytes = append(txs, tx), bytes-tx.Size()
		p.taken++
	}
	return txs
}

func newMesh(t *testing.T, n, rate int, faulty ...block.Author) *mesh {
	m := &mesh{T: t, start: time.Unix(1e9, 0), now: time.Unix(1e9, 0), penalised: map[string]bool{}}
	for _, a := range faulty {
		m.faulty.Add(a)
	}
	var members []block.Member
	for a := range n {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{byte(a)}).ID(), Stake: 1})
	}
	g := genesis.New("mesh", m.now, members)
	for a := range block.Author(n) {
		node, pool := &meshNode{disk: newMemoryDisk()}, &steadyPool{m: m, rate: rate}
		if m.faulty.Has(a) {
			pool.rate = 0
		}
		var err error
		node.Replica, err = Open(Config{
			Genesis: g, Signer: block.NewSigner([32]byte{byte(a)}), Machine: ledger.New(g), Disk: node.disk, Pool: pool,
			Pacing: consensus.Pacing{LeaderTimeout: 250 * time.Millisecond, IdleInterval: 250 * time.Millisecond, MinInterval: 3 * time.Millisecond},
		}, m.now)
		if err != nil {
			t.Fatal(err)
		}
		m.nodes = append(m.nodes, node)
	}
	for a, node := range m.nodes {
		for b, member := range members {
			if a != b {
				node.OnPeer(member.ID, true)
				v, _ := VerifyStatus(node.Committee(), member.ID, message.Status{})
				node.OnStatus(m.now, v)
			}
		}
		m.at(0, block.Author(a), func(*meshNode) {})
	}
	return m
}

func (m *mesh) at(d time.Duration, a block.Author, f func(*meshNode)) {
	m.serial++
	heap.Push(&m.queue, event{m.now.Add(d), m.serial, func() { f(m.nodes[a]); m.step(a) }})
}

func (m *mesh) step(a block.Author) {
	n := m.nodes[a]
	out, err := n.Step(m.now)
	if err != nil {
		m.Fatal(err)
	}
	if n.disk.write(out.Write); len(out.Write.State) > 0 {
		n.OnStored()
	}
	if len(n.disk.blocks) > 3000 {
		maps.DeleteFunc(n.disk.blocks, func(ref block.Ref, _ block.Verified) bool { return ref.Round <= n.epoch.dag.Floor() })
	}
	c := n.Committee()
	self := c.ID(a)
	for _, b := range out.Publish {
		for to := range block.Author(len(m.nodes)) {
			delay, send := time.Duration(0), to != a
			if send && m.route != nil {
				delay, send = m.route(b, to)
			}
			if send {
				m.at(hop+delay, to, func(p *meshNode) { p.OnBlock(m.now, self, b, false) })
			}
		}
	}
	for _, g := range out.Greetings {
		if to, _ := c.Author(g.To); !m.faulty.Has(a) {
			v, _ := VerifyStatus(c, self, g.Status)
			m.at(hop, to, func(p *meshNode) {
				if g.Block != nil {
					b, _ := c.Verify(g.Block)
					p.OnBlock(m.now, self, b, false)
				}
				p.OnStatus(m.now, v)
			})
		}
	}
	for _, f := range out.BlockFetches {
		if to, _ := c.Author(f.To); !m.faulty.Has(to) {
			m.at(2*hop, a, func(*meshNode) {
				for _, ref := range f.Request.Blocks {
					if b, ok := m.nodes[to].disk.blocks[ref]; ok {
						n.OnBlock(m.now, f.To, b, true)
					}
				}
				n.OnFetchEnded(m.now, f.To, f.Request)
			})
		}
	}
	for _, f := range out.CommitFetches {
		to, _ := c.Author(f.To)
		m.at(2*hop, a, func(*meshNode) {
			r, _ := ServeCommits(m.nodes[to].disk, f.From)
			v, _ := VerifyRange(c, r)
			n.OnCommits(f.To, v)
		})
	}
	for _, d := range out.Deliver {
		for _, b := range d.Blocks {
			if a == 0 {
				m.delivered[b.Author]++
			}
			if m.faulty.Has(b.Author) {
				continue
			}
			for _, tx := range b.Txs {
				var born time.Duration
				for i := range 8 {
					born |= time.Duration(tx.Payload()[i]) << (8 * i)
				}
				if a == 0 {
					m.latencies = append(m.latencies, m.now.Sub(m.start)-born)
				}
			}
		}
	}
	if v := n.book.Verdict(m.now); !m.faulty.Has(a) {
		for name, set := range map[string]block.AuthorSet{"unawaited": v.Unawaited, "late": v.Late, "shunned": v.Shunned, "missed": v.Missed} {
			for who := range set.All() {
				m.penalised[name+" "+string(rune('0'+who))] = true
			}
		}
	}
	if !out.Wake.IsZero() && (!n.wake.After(m.now) || out.Wake.Before(n.wake)) {
		n.wake = out.Wake
		m.at(max(out.Wake.Sub(m.now), 0), a, func(*meshNode) {})
	}
}

// run returns the median latency of what node 0 delivers in a further time.
func (m *mesh) run(name string, d time.Duration) time.Duration {
	m.latencies = nil
	round := m.nodes[0].View().Round
	for end := m.now.Add(d); len(m.queue) > 0 && m.queue[0].at.Before(end); {
		e := heap.Pop(&m.queue).(event)
		m.now = e.at
		e.run()
	}
	slices.Sort(m.latencies)
	median := d
	if len(m.latencies) > 0 {
		median = m.latencies[len(m.latencies)/2]
	}
	m.Logf("%s: %d rounds in %s, median %s, penalties ever %v", name, m.nodes[0].View().Round-round, d, median, m.penalised)
	return median
}

func crashed(t *testing.T, n, rate int, faulty ...block.Author) time.Duration {
	m := newMesh(t, n, rate, faulty...)
	m.route = func(b block.Verified, _ block.Author) (time.Duration, bool) { return 0, !m.faulty.Has(b.Author) }
	m.run("crashed, warm-up", 1500*time.Millisecond)
	return m.run("crashed", 500*time.Millisecond)
}
