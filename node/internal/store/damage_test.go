package store

import (
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// stopped returns the disk of a store that was killed, with a table, a log
// and a segment. All of it was synced.
func stopped(t *testing.T) (*vfs.MemFS, []replica.Batch) {
	fs := vfs.NewCrashableMem()
	s := open(t, fs)
	var batches []replica.Batch
	for round := range block.Round(8) {
		b := batchOf(t, 0, round+1, []int{large, small}[round%2])
		b.Sync = true
		must(t, s.Write(b))
		if batches = append(batches, b); round == 3 {
			must(t, s.db.ds.DB.Flush())
		}
	}
	must(t, s.counter.synced.Sync()) // as the system does in time
	must(t, syncDir(fs, dir+"/pebble"))
	return fs.CrashClone(vfs.CrashCloneCfg{}), batches
}

// tree returns the content of every file.
func tree(t *testing.T, fs vfs.FS, path string) map[string]string {
	files := map[string]string{}
	names, err := fs.List(path)
	must(t, err)
	for _, name := range names {
		name = fs.PathJoin(path, name)
		info, err := fs.Stat(name)
		if must(t, err); info.IsDir() {
			maps.Copy(files, tree(t, fs, name))
			continue
		}
		f, err := fs.Open(name)
		must(t, err)
		content, err := io.ReadAll(f)
		must(t, errors.Join(err, f.Close()))
		files[name] = string(content)
	}
	return files
}

// newest returns the last file whose name has a part.
func newest(t *testing.T, fs vfs.FS, part string) (path string, content []byte) {
	files := tree(t, fs, dir)
	for name := range files {
		if strings.Contains(name, part) {
			path = max(path, name)
		}
	}
	if path == "" {
		t.Fatalf("no file like %s", part)
	}
	return path, []byte(files[path])
}

// harm changes a file's content. Nil deletes it.
type harm func(content []byte) []byte

func flip(share float64) harm {
	return func(content []byte) []byte { content[int(share*float64(len(content)))] ^= 1; return content }
}

func halve(content []byte) []byte { return content[:len(content)/2] }

func remove([]byte) []byte { return nil }

func (h harm) apply(t *testing.T, fs vfs.FS, part string) {
	path, content := newest(t, fs, part)
	must(t, fs.Remove(path))
	if content = h(content); content != nil {
		writeFile(t, fs, path, content)
	}
}

func checkRefused(t *testing.T, fs vfs.FS, want string) {
	t.Helper()
	before := tree(t, fs, dir)
	_, err := Open(fs, dir, network, discard)
	checkError(t, err, want)
	after := tree(t, fs, dir)
	delete(before, dir+"/pebble/LOCK")
	if delete(after, dir+"/pebble/LOCK"); !maps.Equal(before, after) {
		t.Errorf("the refused directory was changed: from %q to %q", slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after)))
	}
}

// Pebble by itself opens without complaint in most of these cases.
func TestLostWritesAreRefusedAtTheStart(t *testing.T) {
	for name, c := range map[string]struct {
		file string
		harm harm
		want string
	}{
		"a bit in the log":               {".log", flip(0.5), "were synced"},
		"a log cut short":                {".log", halve, "were synced"},
		"no log":                         {".log", remove, "were synced"},
		"a bit in the manifest":          {"/MANIFEST", flip(0.9), "of its 8 writes"},
		"no manifest":                    {"/MANIFEST", remove, "MANIFEST"},
		"no pointer to the manifest":     {"marker.manifest", remove, "were synced"},
		"a table cut short":              {".sst", halve, "size mismatch"},
		"no table":                       {".sst", remove, "L0: 0000"},
		"a bit in the table":             {".sst", flip(0.1), ".sst"},
		"no segment":                     {".seg", remove, "0000000001.seg is missing"},
		"a bit in the count of the sync": {"/synced", flip(0.9), "one number twice"},
	} {
		t.Run(name, func(t *testing.T) {
			fs, _ := stopped(t)
			if c.file == "/MANIFEST" { // the log that the table replaced would make up for it
				for path := range tree(t, fs, dir) {
					if last, _ := newest(t, fs, ".log"); strings.HasSuffix(path, ".log") && path != last {
						must(t, fs.Remove(path))
					}
				}
			}
			c.harm.apply(t, fs, c.file)
			checkRefused(t, fs, "/data is damaged, so the node signs nothing")
			checkRefused(t, fs, c.want)
		})
	}
}

func TestDamagedSegmentFailsTheStore(t *testing.T) {
	for want, harm := range map[string]harm{"fails its checksum": flip(0.9), "ends before byte": halve} {
		fs, batches := stopped(t)
		harm.apply(t, fs, ".seg")
		s := openToFail(t, fs)
		_, recovered := rounds(s, committee(t, 0), 0)
		_, served := s.Block(0, batches[6].Blocks[0].Ref)
		<-s.Failed()
		for _, err := range []error{recovered, served, s.Write(batchOf(t, 0, 9, small))} {
			checkError(t, err, want)
			if errors.Is(err, replica.ErrNotFound) {
				t.Errorf("damage passes for a block that was never stored: %v", err)
			}
		}
	}
}

func TestOpenRefusesWhatIsNotOurs(t *testing.T) {
	other := block.Digest{8}.String()
	for identity, want := range map[string]string{
		`{"format":1,"network":"` + other + `"}`: "belongs to network " + other + ", but genesis is of network " + network.String(),
		`{"format":2,"network":{"id":7}}`:        "has format 2, and this version reads format 1: upgrade",
		`{"form`:                                 "identity.json is damaged",
		`{}`:                                     "identity.json is damaged",
		"":                                       "holds data but no identity.json",
	} {
		fs, _ := stopped(t)
		must(t, fs.Remove(dir+"/"+identityFile))
		if identity != "" {
			writeFile(t, fs, dir+"/"+identityFile, []byte(identity))
		}
		checkRefused(t, fs, want)
	}
}
