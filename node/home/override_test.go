package home

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestEveryKeyCanBeOverridden(t *testing.T) {
	var c Config
	for _, key := range valueKeys() {
		// One of these suits each type of value.
		_ = c.SetFromEnv([]string{EnvName(key) + "=1"})
		_ = c.SetFromEnv([]string{EnvName(key) + "=1s"})
		if c.fields()[key].IsZero() {
			t.Errorf("%s has no effect", EnvName(key))
		}
	}
}

func TestTheEnvironmentChangesOnlyWhatItNames(t *testing.T) {
	got, want := DefaultConfig(), DefaultConfig()
	want.P2P.Announce, want.Consensus.LeaderTimeout = []string{"/dns4/a/tcp/1", "/dns4/b/tcp/1"}, Duration(time.Second)
	err := got.SetFromEnv([]string{
		"MYSTICETI_P2P_ANNOUNCE= /dns4/a/tcp/1, '/dns4/b/tcp/1',", "MYSTICETI_CONSENSUS_LEADER_TIMEOUT=1s",
		"MYSTICETI_API_LISTEN=", "MYSTICETI_API_PORT=tcp://10.0.0.1:80", "MYSTICETI_HOME=/data", "LOG_LEVEL=debug",
	})
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for entry, want := range map[string]string{
		"MYSTICETI_API_LISEN=:1":        "the nearest valid one is MYSTICETI_API_LISTEN",
		"MYSTICETI_LOG_LEVEL=loud":      `MYSTICETI_LOG_LEVEL: log.level is "loud"`,
		"MYSTICETI_POOL_MAX_BYTES=many": `MYSTICETI_POOL_MAX_BYTES: pool.max_bytes: "many" is not a whole number`,
	} {
		if err := got.SetFromEnv([]string{entry}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", entry, err)
		}
	}
}
