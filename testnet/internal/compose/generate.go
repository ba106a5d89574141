package compose

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// Options describe a network. As in a layout, a field that is zero is left
// open: a new network gets the default, and an existing one keeps what it has.
type Options struct {
	cluster.Layout
	// Followers are numbered after the validators. The default is none.
	Followers int
	// Binary is the Linux build of mysticeti to put into the image. It is required.
	Binary string
	// Monitoring holds the files of Prometheus and Grafana, in compose/monitoring. It is required.
	Monitoring fs.FS
}

// Generate founds a network in dir. If dir has one, it only replaces the
// image's content, and refuses options that contradict that network.
func Generate(dir string, o Options) (*Network, error) {
	content, err := imageContent(o.Binary)
	if err != nil {
		return nil, err
	}
	w, err := Load(dir)
	switch {
	case errors.Is(err, errNoNetwork):
		w, err = found(dir, o)
	case err == nil:
		err = w.fits(o)
	}
	if err != nil {
		return nil, err
	}
	return w, w.writeImage(content)
}

func found(dir string, o Options) (_ *Network, err error) {
	if o.Followers < 0 || o.Followers > maxFollowers {
		return nil, fmt.Errorf("a network has 0 to %d followers, not %d", maxFollowers, o.Followers)
	}
	validators, base := cmp.Or(o.Validators, cluster.DefaultValidators), cmp.Or(o.BasePort, cluster.DefaultBasePort)
	if nodes := validators + o.Followers; validators <= block.MaxValidators && base > maxPort+1-portsPerNode*nodes {
		return nil, fmt.Errorf("the base port is %d, and must be 1 to %d for %d nodes", base, maxPort+1-portsPerNode*nodes, nodes)
	}
	w := &Network{Dir: dir}
	for _, name := range []string{envFile, addedFile, imageDir} {
		if exists(w.path(name)) {
			return nil, occupied(w.path(name))
		}
	}
	homes, err := cluster.Init(dir, o.Layout)
	if err != nil {
		return nil, err
	}
	// Part of a network is of no use, and would block the next attempt.
	defer func() {
		if err != nil {
			for i := range max(len(homes), len(w.Nodes)) {
				_ = os.RemoveAll(w.path(nodeName(i)))
			}
			_ = os.Remove(w.path(envFile))
		}
	}()
	// The network's ID covers fresh keys, so no two directories share a name.
	w.Genesis = homes[0].Genesis
	w.manifest = manifest{Project: fmt.Sprintf("mysticeti-%.12s", w.Genesis.ID().String()), Followers: o.Followers, KeyGroup: os.Getgid()}
	if err := w.adopt(homes); err != nil {
		return nil, err
	}
	for range o.Followers {
		if err := w.addFollower(base + portsPerNode*len(w.Nodes)); err != nil {
			return nil, err
		}
	}
	if err := w.writeFixed(o.Monitoring); err != nil {
		return nil, err
	}
	if err := w.writeChanging(); err != nil {
		return nil, err
	}
	text, err := json.Marshal(w.manifest)
	if err != nil {
		return nil, err
	}
	return w, writeFile(w.path(manifestFile), append(text, '\n'), 0o644)
}

func occupied(path string) error {
	return fmt.Errorf("%s exists, and is never replaced: choose another directory", path)
}

func (w *Network) fits(o Options) error {
	var has string
	switch epoch := time.Duration(w.Genesis.Protocol.EpochMillis) * time.Millisecond; {
	case o.Validators != 0 && o.Validators != w.validators():
		has = fmt.Sprintf("%d validators, not %d", w.validators(), o.Validators)
	case o.Followers != 0 && o.Followers != w.Followers:
		has = fmt.Sprintf("%d followers, not %d", w.Followers, o.Followers)
	case o.BasePort != 0 && o.BasePort != w.Nodes[0].Port:
		has = fmt.Sprintf("base port %d, not %d", w.Nodes[0].Port, o.BasePort)
	case o.Epoch != 0 && o.Epoch.Truncate(time.Millisecond) != epoch:
		has = fmt.Sprintf("epochs of %s, not %s", epoch, o.Epoch)
	default:
		return nil
	}
	return fmt.Errorf("%s holds a network with %s: drop the flag to keep it, or choose another directory", w.Dir, has)
}
