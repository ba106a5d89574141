package block

import (
	"reflect"
	"strings"
	"testing"
)

func sampleResults() []*Result {
	owned := Object{Input: Input{Digest{1}, 2}, Owner: Address{3}, Data: []byte("coin")}
	shared := Object{Input: Input{Digest{4}, 5}, Shared: true, Data: []byte("pot")}
	return []*Result{
		{Tx: Digest{6}, Spent: []Input{{Digest{1}, 1}}, Outputs: []Object{owned, shared}},
		{Tx: Digest{7}, Failure: "no", Spent: []Input{}, Outputs: []Object{}},
	}
}

func encodeResults(results []*Result) (raw []byte) {
	for _, r := range results {
		raw = r.AppendTo(raw)
	}
	return raw
}

func TestResultsComeBack(t *testing.T) {
	got, err := DecodeResults(encodeResults(sampleResults()))
	if err != nil || !reflect.DeepEqual(got, sampleResults()) {
		t.Fatalf("got %v, %v", got, err)
	}
}

func TestResultsBeyondTheLimitsAreRefused(t *testing.T) {
	for what, r := range map[string]Result{
		"failure": {Failure: strings.Repeat("x", MaxFailureBytes+1)},
		"inputs":  {Spent: make([]Input, MaxInputs+1)},
		"outputs": {Outputs: make([]Object, MaxOutputs+1)},
		"data":    {Outputs: []Object{{Data: make([]byte, MaxObjectBytes+1)}}},
	} {
		_, err := DecodeResults(r.AppendTo(nil))
		checkErr(t, what, err, ErrMalformed)
	}
}

func FuzzDecodeResults(f *testing.F) {
	fuzzDecoder(f, DecodeResults, encodeResults, encodeResults(sampleResults()))
}

func FuzzDecodeObject(f *testing.F) {
	encode := func(o Object) []byte { return o.AppendTo(nil) }
	fuzzDecoder(f, DecodeObject, encode, encode(sampleResults()[0].Outputs[0]))
}
