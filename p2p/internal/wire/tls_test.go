package wire

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/sec"
	p2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
)

const year = 365 * 24 * time.Hour

func made[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func newKey(t *testing.T) (crypto.PrivKey, peer.ID) {
	key, _, err := crypto.GenerateEd25519Key(nil)
	return made(key, err)(t), made(peer.IDFromPrivateKey(key))(t)
}

// datedBy gives a certificate the dates that libp2p would, on a clock that is off.
func datedBy(off time.Duration) p2ptls.IdentityOption {
	now := time.Now().Add(off)
	return p2ptls.WithCertTemplate(&x509.Certificate{NotBefore: now.Add(-time.Hour), NotAfter: now.Add(time.Hour)})
}

// shake runs a handshake between us and libp2p's own configuration. It returns
// our side, and the certificate that we showed.
func shake(t *testing.T, theirs *p2ptls.Identity, want peer.ID, weDial bool) (sec.SecureConn, *x509.Certificate, error) {
	key, self := newKey(t)
	ours := made(newTLS(p2ptls.ID, key))(t)
	listener := made(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	near := made(net.Dial("tcp", listener.Addr().String()))(t)
	defer near.Close()
	far := made(listener.Accept())(t)
	defer far.Close()

	config, _ := theirs.ConfigForPeer(self)
	secure, other := ours.SecureInbound, tls.Client(far, config)
	if weDial {
		secure, other = ours.SecureOutbound, tls.Server(far, config)
	}
	done := make(chan error, 1)
	go func() { done <- other.HandshakeContext(t.Context()) }()
	c, err := secure(t.Context(), near, want)
	if err := errors.Join(err, <-done); err != nil {
		return nil, nil, err
	}
	return c, other.ConnectionState().PeerCertificates[0], nil
}

func TestTLSKnowsAPeerWhateverTheClocks(t *testing.T) {
	key, id := newKey(t)
	_, another := newKey(t)
	for _, off := range []time.Duration{0, 2 * time.Hour, -2 * time.Hour, 30 * year, -30 * year} {
		for _, weDial := range []bool{true, false} {
			theirs := made(p2ptls.NewIdentity(key, datedBy(off)))(t)
			c, shown, err := shake(t, theirs, id, weDial)
			if err != nil || c.RemotePeer() != id || !c.RemotePublicKey().Equals(key.GetPublic()) {
				t.Fatalf("with a peer that is %s off: %v", off, err)
			}
			if now := time.Now().Add(off); now.Before(shown.NotBefore) || now.After(shown.NotAfter) {
				t.Errorf("a peer that is %s off would refuse our certificate", off)
			}
			_, _, err = shake(t, theirs, another, weDial)
			if !errors.As(err, new(sec.ErrPeerIDMismatch)) {
				t.Errorf("another peer than the one that we wanted gave %v", err)
			}
		}
	}
}

func TestTLSRefusesACertificateThatTheIdentityHasNotSigned(t *testing.T) {
	key, _ := newKey(t)
	config, _ := made(p2ptls.NewIdentity(key))(t).ConfigForPeer("")
	other, _ := made(p2ptls.NewIdentity(key))(t).ConfigForPeer("")
	good := config.Certificates[0].Certificate[0]
	// The identity's signature is moved to a certificate for another TLS key.
	template := &x509.Certificate{ExtraExtensions: made(x509.ParseCertificate(good))(t).Extensions}
	public := made(x509.ParseCertificate(other.Certificates[0].Certificate[0]))(t).PublicKey
	moved := made(x509.CreateCertificate(rand.Reader, template, template, public, other.Certificates[0].PrivateKey))(t)
	if _, _, err := identify([][]byte{good}, ""); err != nil {
		t.Fatal(err)
	}
	for name, chain := range map[string][][]byte{"none": nil, "two": {good, good}, "cut": {good[:100]}, "moved": {moved}} {
		if id, _, err := identify(chain, ""); err == nil {
			t.Errorf("%s: taken for %s", name, id)
		}
	}
}

func TestHostsMeetStockPeers(t *testing.T) {
	const overTCP, overQUIC = "/ip4/127.0.0.1/tcp/0", "/ip4/127.0.0.1/udp/0/quic-v1"
	open := func(h host.Host, err error) host.Host {
		made(h, err)(t)
		t.Cleanup(func() { _ = h.Close() })
		return h
	}
	connect := func(from, to host.Host) error {
		return Client{Host: from}.Connect(t.Context(), peer.AddrInfo{ID: to.ID(), Addrs: to.Addrs()})
	}
	stock := func(address string, options ...any) host.Host {
		return open(libp2p.New(libp2p.ListenAddrStrings(address), libp2p.Security(p2ptls.ID, p2ptls.New), libp2p.DisableMetrics(),
			libp2p.Transport(tcp.NewTCPTransport), libp2p.Transport(quic.NewTransport, options...)))
	}
	for _, address := range []string{overTCP, overQUIC} {
		ours := open(NewHostOver(NewMuxer(StreamWindow), libp2p.ListenAddrStrings(address)))
		if err := errors.Join(connect(stock(address), ours), connect(ours, stock(address))); err != nil {
			t.Errorf("over %s: %v", address, err)
		}
		for _, c := range ours.Network().Conns() {
			if address == overTCP && !c.ConnState().UsedEarlyMuxerNegotiation {
				t.Errorf("the muxer took a round trip of its own: %+v", c.ConnState())
			}
		}
	}
	err := connect(open(NewClientHost()), stock(overQUIC, quic.WithTLSIdentityOption(datedBy(year))))
	if err == nil || !strings.Contains(err.Error(), "this clock is over an hour behind") {
		t.Errorf("a stock peer that is a year ahead gave %v over QUIC", err)
	}
}
