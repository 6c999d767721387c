package scheme

import (
	"reflect"
	"strings"
)

// Spec is one block of a plant file's scheme. It has exactly one kind.
type Spec struct {
	Name  string `json:"name"`
	About string `json:"about,omitempty"`
	// To names the plant input that a block with one output writes.
	To string `json:"to,omitempty"`
	// Unit and Range are those of the output. They default to those of what it feeds.
	Unit  string `json:"unit,omitempty"`
	Range Range  `json:"range,omitzero"`
	// Ease is the time over which a calculation takes over from the value that
	// it finds. It defaults to 20 scans.
	Ease Seconds `json:"ease,omitempty"`

	// The blocks that any control system has.
	PID         *PID         `json:"pid,omitempty"`
	Station     *Station     `json:"station,omitempty"`
	Ratio       *Ratio       `json:"ratio,omitempty"`
	Sum         *Sum         `json:"sum,omitempty"`
	Feedforward *Feedforward `json:"feedforward,omitempty"`
	Filter      *Filter      `json:"filter,omitempty"`
	HighSelect  *HighSelect  `json:"high_select,omitempty"`
	LowSelect   *LowSelect   `json:"low_select,omitempty"`
	Clamp       *Clamp       `json:"clamp,omitempty"`
	Split       *Split       `json:"split,omitempty"`

	// The blocks that work from a model of the plant.
	DMC    *DMC    `json:"dmc,omitempty"`
	IMC    *IMC    `json:"imc,omitempty"`
	Smith  *Smith  `json:"smith,omitempty"`
	Kalman *Kalman `json:"kalman,omitempty"`

	// The blocks that steer other loops towards a better place.
	AveragingLevel *AveragingLevel `json:"averaging_level,omitempty"`
	ValvePosition  *ValvePosition  `json:"valve_position,omitempty"`
	Pusher         *Pusher         `json:"pusher,omitempty"`
	Cycle          *Cycle          `json:"cycle,omitempty"`
}

// kind is the settings of one kind of block.
type kind interface {
	// build checks the settings, declares the block's wires to b and returns the
	// block. After any fault that b was told of, the result is not used.
	build(b *builder) block
}

// kinds returns the keys of all kinds, and the keys and settings of those that s gives.
func (s Spec) kinds() (all, keys []string, given []kind) {
	v := reflect.ValueOf(s)
	for _, field := range reflect.VisibleFields(v.Type()) {
		if kind, ok := v.FieldByIndex(field.Index).Interface().(kind); ok && field.Type.Kind() == reflect.Pointer {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if all = append(all, key); !v.FieldByIndex(field.Index).IsNil() {
				keys, given = append(keys, key), append(given, kind)
			}
		}
	}
	return all, keys, given
}
