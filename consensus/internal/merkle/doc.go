// Package merkle builds binary SHA-256 trees over 32-byte leaves, and proves
// that a leaf is in one.
//
// A tree has the shape of RFC 6962: the left subtree holds the largest power
// of two below the number of leaves. Leaves are digests already, and are not
// hashed again. An inner node hashes the byte 0xFF and its two children, so a
// leaf cannot pass for a node as long as no leaf's preimage starts with 0xFF.
// Whoever verifies a proof must compute the leaf from its preimage.
package merkle
