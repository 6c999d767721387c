// Package schemas holds what programs outside doublestep rely on: the plant
// file, NATS subjects and messages, and the workflow's input, signals and result.
// Fields may be added to them, but none is ever changed or taken away.
package schemas
