package fpc

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

const objectDomain = "mysticeti/object\x00"

// NewObjectID returns the ID that a transaction gives to a new object at a
// position of its outputs. A client can work it out before it submits.
func NewObjectID(tx block.Digest, position int) block.Digest {
	return block.Sum(objectDomain, tx[:], binary.BigEndian.AppendUint32(nil, uint32(position)))
}

// execute runs a call. Whatever the machine does, every owned input is spent,
// so a transaction cannot run twice, and a failure cannot leave a lock for ever.
func execute(m Machine, call Call) *block.Result {
	call.OwnedObjects = slices.Clone(call.OwnedObjects) // a machine may return it
	call.Payload = slices.Clip(call.Payload)
	outputs, err := m.Execute(call)
	if err == nil {
		err = stamp(call, outputs)
	}
	if err != nil {
		return failed(call, err)
	}
	return &block.Result{Tx: call.ID, Spent: call.Owned, Outputs: outputs}
}

func failed(call Call, err error) *block.Result {
	reason := err.Error()
	r := &block.Result{
		Tx: call.ID, Spent: call.Owned, Outputs: slices.Clone(call.OwnedObjects),
		Failure: strings.ToValidUTF8(reason[:min(len(reason), block.MaxFailureBytes)], ""),
	}
	if r.Failure == "" {
		r.Failure = "failed"
	}
	for i := range r.Outputs {
		r.Outputs[i].Version = nextVersion(call.Owned)
	}
	return r
}

// nextVersion is the version of a transaction's owned outputs: one above its
// highest owned input, so that a client knows it in advance.
func nextVersion(owned []block.Input) uint64 {
	var highest uint64
	for _, in := range owned {
		highest = max(highest, in.Version)
	}
	return highest + 1
}

// stamp checks a machine's outputs, and gives them their IDs and versions.
func stamp(call Call, outputs []block.Object) error {
	if len(outputs) > block.MaxOutputs {
		return errors.New("too many outputs")
	}
	version := nextVersion(call.Owned)
	for i := range outputs {
		o := &outputs[i]
		o.Data = asStored(o.Data)
		same := func(other block.Object) bool { return other.ID == o.ID }
		shared := slices.IndexFunc(call.SharedObjects, same)
		switch {
		case len(o.Data) > block.MaxObjectBytes:
			return errors.New("an output is too large")
		case o.Shared && o.Owner != block.Address{}:
			return errors.New("a shared output has an owner")
		case o.ID == block.Digest{}:
			o.Input = block.Input{ID: NewObjectID(call.ID, i), Version: version}
		case slices.ContainsFunc(outputs[:i], same):
			return errors.New("an object is output twice")
		case shared >= 0 && o.Shared:
			o.Version = call.SharedObjects[shared].Version + 1
		case slices.ContainsFunc(call.OwnedObjects, same):
			o.Version = version
		default:
			return errors.New("an output is neither new nor an input of its kind")
		}
	}
	return nil
}

// asStored gives data the shape that it has when it is read back: never nil, and
// with no room to grow. A machine must not be able to tell an input that is in
// memory from one on disk, nor to write past it by appending.
func asStored(data []byte) []byte {
	if data == nil {
		return []byte{}
	}
	return slices.Clip(data)
}

// apply writes a result to the replicated state. Spent is its owned inputs.
func (s *State) apply(spent []block.Object, outputs []block.Object) {
	for _, in := range spent {
		i := slices.IndexFunc(outputs, func(o block.Object) bool { return o.ID == in.ID })
		if i < 0 {
			s.Put(kv.ObjectKey(in.ID), nil)
		}
		if i < 0 || outputs[i].Shared || outputs[i].Owner != in.Owner {
			s.Put(kv.OwnerKey(in), nil)
		}
	}
	for _, o := range outputs {
		value := o.AppendTo(make([]byte, 0, kv.ObjectBytes+len(o.Data)))
		s.Put(kv.ObjectKey(o.ID), value)
		o.Data = asStored(value[len(value)-len(o.Data):]) // the machine's may point into a block
		s.objects.put(o)
		indexed := slices.ContainsFunc(spent, func(in block.Object) bool { return in.ID == o.ID && in.Owner == o.Owner })
		if !o.Shared && !indexed {
			s.Put(kv.OwnerKey(o), kv.Present)
		}
	}
}
