//go:build mutants

// Hunt runs scenarios in order of seed, and prints the first seed whose
// violation matches a pattern, and that violation. It fails if there is none.
package main

import (
	"flag"
	"fmt"
	"log"
	"regexp"
	"strings"

	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

// maxPassedOver, for each run, ends a hunt whose pattern fits next to no scenario.
const maxPassedOver = 200

func main() {
	family := flag.String("family", string(sim.RandomFamily), "which scenarios to run")
	seeds := flag.Uint64("seeds", 0, "how many scenarios to run, from seed 1")
	with := flag.String("with", "", "what a scenario's description must match for it to run")
	pattern := flag.String("want", "", "what the violation must match")
	flag.Parse()
	want, fit := regexp.MustCompile(*pattern), regexp.MustCompile(*with)

	var other error
	for seed, runs := uint64(1), uint64(0); runs < *seeds && seed <= *seeds*maxPassedOver; seed++ {
		s := sim.Family(*family).Scenario(seed)
		if !fit.MatchString(strings.Join(s.Describe(), "; ")) {
			continue
		}
		runs++
		_, err := sim.Run(s)
		if err != nil && want.MatchString(err.Error()) {
			fmt.Println(seed, err)
			return
		} else if err != nil {
			other = fmt.Errorf("seed %d %w", seed, err)
		}
	}
	log.Fatalf("no %q in %d seeds; the last other violation: %v", want, *seeds, other)
}
