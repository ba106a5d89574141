package home_test

import (
	"fmt"
	"os"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// A founder makes a key, gets a genesis that names it, and loads the home as
// "mysticeti run" does.
func Example() {
	dir, err := os.MkdirTemp("", "home")
	check(err)
	defer os.RemoveAll(dir)

	h, err := home.Init(dir, home.DefaultConfig(), home.NewSeed())
	check(err)
	check(h.Install(genesis.New("example", time.Now(), []block.Member{{ID: h.ID(), Stake: 1}}), nil))

	h, err = home.Load(dir)
	check(err)
	check(h.Config.SetFromEnv([]string{"MYSTICETI_LOG_LEVEL=debug"}))
	fmt.Println(h.Genesis.Name, h.Config.API.Listen, h.Config.Log.Level)
	// Output: example 127.0.0.1:26701 debug
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
