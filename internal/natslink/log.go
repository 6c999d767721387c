package natslink

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"doublestep/schemas"
)

// LastBatch describes the last batch on a subject, and is zero if there is none.
func LastBatch(ctx context.Context, stream jetstream.Stream, subject string) (schemas.Ack, error) {
	last, err := stream.GetLastMsgForSubject(ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return schemas.Ack{}, nil
	} else if err != nil {
		return schemas.Ack{}, err
	}
	return schemas.AckOf(last.Sequence, last.Data), nil
}

// AddBatch stores a batch only if it comes straight after the one at follows.
func AddBatch(ctx context.Context, js jetstream.JetStream, subject string, batch []byte, follows uint64) (schemas.Ack, error) {
	stored, err := js.Publish(ctx, subject, batch, jetstream.WithExpectLastSequencePerSubject(follows))
	if err != nil {
		return schemas.Ack{}, err
	}
	return schemas.Ack{Sequence: stored.Sequence}, nil
}
