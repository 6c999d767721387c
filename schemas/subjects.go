package schemas

import (
	"fmt"
	"strings"
)

// Version is the version of every message and stored document in this package.
const Version = 1

// Topic is the last token of a NATS subject.
type Topic string

// An agent answers requests on these topics.
const (
	TopicStatus  Topic = "status"  // nothing → AgentStatus
	TopicPlant   Topic = "plant"   // nothing → Plant
	TopicCommand Topic = "command" // Command → Outcome
	TopicOutcome Topic = "outcome" // a command's id → Outcome, once it ends or after a second
	TopicRecord  Topic = "record"  // Span → Batch, the first page of it
)

// Batches are published on these topics, and kept in streams.
const (
	TopicScans     Topic = "scans"     // every scan, from the agent
	TopicAudit     Topic = "audit"     // what was done to the plant, from the agent
	TopicDecisions Topic = "decisions" // what people decided, from the workflow
)

// The JetStream streams, and the object store for records, models and proposals.
const (
	StreamScans = "DOUBLESTEP_SCANS"
	StreamAudit = "DOUBLESTEP_AUDIT"
	BucketWork  = "doublestep-work"
)

// Subject returns the subject of a topic for the plant with the given name.
func (t Topic) Subject(plant string) string { return "doublestep.v1." + Token(plant) + "." + string(t) }

// Every returns the wildcard subject of a topic for all plants.
func (t Topic) Every() string { return "doublestep.v1.*." + string(t) }

// Stream returns the name of the stream that keeps a topic's batches.
func (t Topic) Stream() string {
	if t == TopicScans {
		return StreamScans
	}
	return StreamAudit
}

// Token turns any name into a different one that is safe in a subject, an id or
// a path: each byte but a letter, a digit or "-" becomes "_" and two hex digits.
func Token(name string) string {
	var b strings.Builder
	for _, c := range []byte(name) {
		if c == '-' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "_%02x", c)
		}
	}
	return b.String()
}
