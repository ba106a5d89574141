package wire

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// tape is a stream in memory.
type tape struct {
	network.Stream
	held bytes.Buffer
}

func (s *tape) Read(p []byte) (int, error)     { return s.held.Read(p) }
func (s *tape) Write(p []byte) (int, error)    { return s.held.Write(p) }
func (*tape) Conn() network.Conn               { return plainConn{} }
func (*tape) SetReadDeadline(time.Time) error  { return nil }
func (*tape) SetWriteDeadline(time.Time) error { return nil }

// plainConn shows no progress, like one of QUIC.
type plainConn struct{ network.Conn }

func (plainConn) As(any) bool { return false }

// The frames read are exactly the bytes taken, and only a whole one ends a stream cleanly.
func FuzzReadFrame(f *testing.F) {
	var kinds []Kind
	for k := KindBlock; int(k) < len(maxFrameBytes); k++ {
		kinds = append(kinds, k)
		f.Add([]byte{byte(k), 0, 0, 0, 2, codeRefused, '\n', byte(k), 0xff, 0, 0, 0})
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var in, out tape
		in.held.Write(raw)
		for {
			frame, err := ReadFrame(&in, Idle, kinds...)
			if err != nil {
				if again := out.held.Bytes(); !bytes.HasPrefix(raw, again) || errors.Is(err, io.EOF) != (len(again) == len(raw)) {
					t.Fatalf("%x came back as %x, then %v", raw, again, err)
				}
				return
			}
			if err := WriteFrame(&out, frame); err != nil {
				t.Fatal(err)
			}
			if frame.Kind == kindRefusal && strings.ContainsAny(readRefusal(frame.Body).Error(), "\n\r\x1b") {
				t.Fatalf("the refusal %q reaches the log as it is", frame.Body)
			}
		}
	})
}

func FuzzDecodeAnnouncement(f *testing.F) {
	records := []*block.Record{block.Record{Index: 1}.Seal()}
	f.Add(message.RecordRange{Records: records, Certificate: &block.Certificate{Records: records}}.Encode())
	f.Add(message.RecordRange{Earliest: 1}.Encode())
	f.Fuzz(func(t *testing.T, raw []byte) {
		if r, err := DecodeAnnouncement(raw); err == nil && (len(r.Records) == 0 || len(r.Records) > MaxAnnouncedRecords) {
			t.Fatalf("an announcement of %d records", len(r.Records))
		}
	})
}

// An address that is taken can be printed and pasted again. One that is not gets one line.
func FuzzParseAddress(f *testing.F) {
	id := "/p2p/" + block.NewSigner([32]byte{}).ID().String()
	for _, seed := range []string{"/ip4/127.0.0.1/tcp/1" + id, " /ip6/::1/udp/1/quic-v1" + id, "/dns4/a.test/tcp/1" + id, "/ip4/a.test/tcp/1", "[::1]:1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		info, err := ParseAddress(text)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\n\r") {
				t.Fatalf("%q: %q", text, err)
			}
			return
		}
		printed, err := peer.AddrInfoToP2pAddrs(&info)
		if err != nil || len(printed) != 1 {
			t.Fatalf("%q gave %v, %v", text, printed, err)
		}
		if again, err := ParseAddress(printed[0].String()); len(printed[0].String()) <= MaxAddressBytes && (err != nil || again.String() != info.String()) {
			t.Fatalf("%q came back as %v, %v", text, again, err)
		}
	})
}
