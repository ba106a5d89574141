package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/files"
)

const (
	segmentsDir   = "segments"
	segmentBytes  = 64 << 20
	segmentSuffix = ".seg"
	// cachedBytes of the newest bodies stay in the page cache, for peers that
	// fetch them. The rest is seldom read, and would crowd everything else out.
	cachedBytes  = 4 << 20
	pointerBytes = 8 + 4 + 4 + 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// segmentFiles is the files that hold large block bodies back to back. It never
// changes, so any goroutine may use it.
type segmentFiles struct {
	fs  vfs.FS
	dir string
	// readers has a token for each read in progress. Each opens a file, and peers
	// decide how many they ask for at once.
	readers chan struct{}
}

func newSegmentFiles(disk vfs.FS, dir string) segmentFiles {
	const maxReaders, parts = 64, 32
	return segmentFiles{disk, disk.PathJoin(dir, segmentsDir), make(chan struct{}, files.Share(maxReaders, parts))}
}

// segments appends to the files, and belongs to the [Writer]. Each run of the
// node starts a new file, so a torn end is never appended to.
type segments struct {
	segmentFiles
	// settled is the last file that will not grow, and whose pointers are all in
	// Pebble. The pruner reads it, or it would take a newer file for an orphan.
	settled atomic.Uint64

	limit   int      // of a file's size
	number  uint64   // of the newest file
	file    vfs.File // nil until the first append
	size    int
	dirty   bool
	evicted int
}

// pointer locates a body.
type pointer struct {
	segment                  uint64
	offset, length, checksum uint32
}

func (p pointer) appendTo(buf []byte) []byte {
	buf = binary.BigEndian.AppendUint64(buf, p.segment)
	for _, n := range []uint32{p.offset, p.length, p.checksum} {
		buf = binary.BigEndian.AppendUint32(buf, n)
	}
	return buf
}

func decodePointer(raw []byte) (pointer, error) {
	if len(raw) != pointerBytes || binary.BigEndian.Uint32(raw[12:]) > block.MaxBytes {
		return pointer{}, errors.New("damaged pointer to a segment")
	}
	be := binary.BigEndian
	return pointer{be.Uint64(raw), be.Uint32(raw[8:]), be.Uint32(raw[12:]), be.Uint32(raw[16:])}, nil
}

// open prepares for writing.
func (s *segments) open() error {
	if err := s.fs.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	numbers, err := s.list()
	for _, n := range numbers {
		s.number = max(s.number, n)
	}
	s.settle()
	return err
}

func (s segmentFiles) list() ([]uint64, error) {
	names, err := s.fs.List(s.dir)
	var numbers []uint64
	for _, name := range names {
		if digits, ok := strings.CutSuffix(name, segmentSuffix); ok {
			if n, err := strconv.ParseUint(digits, 10, 64); err == nil {
				numbers = append(numbers, n)
			}
		}
	}
	return numbers, err
}

func (s segmentFiles) path(number uint64) string {
	return s.fs.PathJoin(s.dir, fmt.Sprintf("%010d%s", number, segmentSuffix))
}

// check fails unless each segment that Pebble knows is there. A lost one's
// number could otherwise be given out again.
func (s segmentFiles) check(db pebble.Reader) error {
	numbers, err := s.list()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	slices.Sort(numbers)
	return scan(db, []byte(prefixSegment), after([]byte(prefixSegment)), func(at, _ []byte) error {
		number := binary.BigEndian.Uint64(at[len(prefixSegment):])
		if _, found := slices.BinarySearch(numbers, number); !found {
			return fmt.Errorf("%s is missing", s.path(number))
		}
		return nil
	})
}

// append writes a body. It is durable after the next sync.
func (s *segments) append(body []byte) (pointer, error) {
	if s.file == nil || s.size+len(body) > s.limit {
		if err := s.rotate(); err != nil {
			return pointer{}, err
		}
	}
	p := pointer{s.number, uint32(s.size), uint32(len(body)), crc32.Checksum(body, castagnoli)}
	// A vfs.File may scribble on what it is given to Write, but not to WriteAt.
	if _, err := s.file.WriteAt(body, int64(s.size)); err != nil {
		return pointer{}, err
	}
	s.size, s.dirty = s.size+len(body), true
	return p, nil
}

// finish makes the next append start a new file.
func (s *segments) finish() error { return errors.Join(s.sync(), s.close()) }

// settle notes that Pebble has the pointers to all that was appended.
func (s *segments) settle() {
	last := s.number
	if s.file != nil {
		last--
	}
	s.settled.Store(last)
}

func (s *segments) rotate() error {
	if err := s.finish(); err != nil {
		return err
	}
	file, err := s.fs.Create(s.path(s.number+1), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	s.number, s.file, s.size, s.evicted = s.number+1, file, 0, 0
	return syncDir(s.fs, s.dir)
}

func (s *segments) sync() error {
	if !s.dirty {
		return nil
	}
	s.dirty = false
	if err := s.file.SyncData(); err != nil {
		return err
	}
	if s.size-s.evicted >= 2*cachedBytes {
		s.evicted = s.size - cachedBytes
		evict(s.file, s.evicted)
	}
	return nil
}

func (s *segments) close() error {
	if s.file == nil {
		return nil
	}
	file := s.file
	s.file = nil
	evict(file, s.size)
	return file.Close()
}

func (s segmentFiles) read(p pointer) ([]byte, error) {
	s.readers <- struct{}{}
	defer func() { <-s.readers }()
	path := s.path(p.segment)
	file, err := s.fs.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	body := make([]byte, p.length)
	if n, err := file.ReadAt(body, int64(p.offset)); n < len(body) {
		return nil, fmt.Errorf("%s ends before byte %d: %w", path, int(p.offset)+len(body), err)
	}
	if crc32.Checksum(body, castagnoli) != p.checksum {
		return nil, fmt.Errorf("%s: the block at byte %d fails its checksum", path, p.offset)
	}
	return body, nil
}
