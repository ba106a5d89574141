//go:build mutants

// Hunt runs random scenarios in order of seed, and prints the first seed whose
// violation matches a pattern, and that violation. It fails if there is none.
package main

import (
	"flag"
	"fmt"
	"log"
	"regexp"

	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

func main() {
	seeds := flag.Uint64("seeds", 0, "how many seeds to try, from 1")
	pattern := flag.String("want", "", "what the violation must match")
	flag.Parse()
	want := regexp.MustCompile(*pattern)

	var other error
	for seed := uint64(1); seed <= *seeds; seed++ {
		_, err := sim.Run(sim.Random(seed))
		if err != nil && want.MatchString(err.Error()) {
			fmt.Println(seed, err)
			return
		} else if err != nil {
			other = fmt.Errorf("seed %d %w", seed, err)
		}
	}
	log.Fatalf("no %q in %d seeds; the last other violation: %v", want, *seeds, other)
}
