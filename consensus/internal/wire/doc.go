// Package wire holds what the encoders and decoders of protobuf messages share.
package wire
