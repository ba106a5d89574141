package wire

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	p2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
)

// libp2p dates a certificate from an hour before the process started, and checks
// a peer's against the local clock. So two nodes whose clocks differ by over an
// hour cannot connect. The dates protect nothing: a peer signs its own certificate,
// and it is the signature of its identity key, inside, that says who it is.
// Our certificates are therefore valid at any time, and over TCP we disregard the
// dates of others. The QUIC transport has no way to do the latter.
var (
	validFrom  = time.Unix(0, 0)
	validUntil = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC) // "no expiry" in RFC 5280
)

// timeless makes an identity whose certificate any clock accepts.
func timeless() p2ptls.IdentityOption {
	return p2ptls.WithCertTemplate(&x509.Certificate{
		NotBefore: validFrom, NotAfter: validUntil, Subject: pkix.Name{SerialNumber: rand.Text()},
	})
}

// BlameClock adds the cause and the remedy to a dial's error, if the peer's
// certificate was refused for its dates. libp2p passes on only the text of that.
func BlameClock(err error) error {
	if err == nil || !strings.Contains(err.Error(), "certificate has expired or is not yet valid") {
		return err
	}
	return fmt.Errorf("this clock is over an hour behind the peer's (set the wrong one, or use the peer's TCP address): %w", err)
}

// timelessTLS is libp2p's TLS handshake, without regard for the clock.
type timelessTLS struct {
	self     peer.ID
	identity *p2ptls.Identity
}

// newTLS takes the protocol ID first, as libp2p demands of such a constructor.
func newTLS(_ protocol.ID, key crypto.PrivKey) (*timelessTLS, error) {
	self, err := peer.IDFromPrivateKey(key)
	if err != nil {
		return nil, err
	}
	identity, err := p2ptls.NewIdentity(key, timeless())
	if err != nil {
		return nil, err
	}
	return &timelessTLS{self, identity}, nil
}

func (*timelessTLS) ID() protocol.ID { return p2ptls.ID }

func (t *timelessTLS) SecureInbound(ctx context.Context, raw net.Conn, want peer.ID) (sec.SecureConn, error) {
	return t.secure(ctx, raw, want, tls.Server)
}

func (t *timelessTLS) SecureOutbound(ctx context.Context, raw net.Conn, want peer.ID) (sec.SecureConn, error) {
	return t.secure(ctx, raw, want, tls.Client)
}

// secure runs one side of the handshake. With want empty, any peer will do.
func (t *timelessTLS) secure(ctx context.Context, raw net.Conn, want peer.ID, side func(net.Conn, *tls.Config) *tls.Conn) (sec.SecureConn, error) {
	c := &tlsConn{local: t.self}
	config, _ := t.identity.ConfigForPeer(want)
	// Naming the muxer in the handshake saves a round trip.
	config.NextProtos = append([]string{yamux.ID}, config.NextProtos...)
	config.VerifyPeerCertificate = func(chain [][]byte, _ [][]*x509.Certificate) (err error) {
		c.remote, c.key, err = identify(chain, want)
		return err
	}
	c.Conn = side(raw, config)
	err := c.HandshakeContext(ctx)
	if err == nil && c.key == nil {
		err = errors.New("the peer showed no certificate")
	}
	if err != nil {
		_ = raw.Close() // The handshake's error says more.
		return nil, err
	}
	return c, nil
}

// identify returns whose certificate this is. It makes all of libp2p's checks
// but that of the dates.
func identify(chain [][]byte, want peer.ID) (_ peer.ID, _ crypto.PubKey, err error) {
	// As in libp2p, a stranger's bytes must not end the process through a parser's bug.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("reading the peer's certificate: %v", cause)
		}
	}()
	if len(chain) != 1 {
		return "", nil, fmt.Errorf("the peer showed %d certificates, and must show one", len(chain))
	}
	cert, err := x509.ParseCertificate(chain[0])
	if err != nil {
		return "", nil, err
	}
	cert.NotBefore, cert.NotAfter = validFrom, validUntil
	key, err := p2ptls.PubKeyFromCertChain([]*x509.Certificate{cert})
	if err != nil {
		return "", nil, err
	}
	id, err := peer.IDFromPublicKey(key)
	if err != nil {
		return "", nil, err
	}
	if want != "" && id != want {
		return "", nil, sec.ErrPeerIDMismatch{Expected: want, Actual: id}
	}
	return id, key, nil
}

// tlsConn is a connection with the peer that the handshake has proved.
type tlsConn struct {
	*tls.Conn
	local, remote peer.ID
	key           crypto.PubKey
}

func (c *tlsConn) LocalPeer() peer.ID             { return c.local }
func (c *tlsConn) RemotePeer() peer.ID            { return c.remote }
func (c *tlsConn) RemotePublicKey() crypto.PubKey { return c.key }

func (c *tlsConn) ConnState() network.ConnectionState {
	if c.ConnectionState().NegotiatedProtocol != yamux.ID {
		return network.ConnectionState{}
	}
	return network.ConnectionState{StreamMultiplexer: yamux.ID, UsedEarlyMuxerNegotiation: true}
}
