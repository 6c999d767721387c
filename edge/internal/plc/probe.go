package plc

import (
	"fmt"

	"doublestep/edge/internal/store"
)

// ToProbe plans to move the set point of a block in auto, by step or a half, a quarter or an eighth of it.
func (b *Block) ToProbe(step float64) (store.Change, error) {
	c, err := b.unchanged()
	if err == nil && !b.Auto() {
		err = fmt.Errorf("the block of %q is in manual", b.in.Name)
	}
	c.Other.Setpoint, c.Probing = c.New.Setpoint+step, true
	return c, err
}

// probing reports whether the set point is one that ToProbe allows.
func (b *Block) probing() bool {
	for j, share := b.job, 0.5; j.Probing && share > 0.1; share /= 2 {
		if b.at(setpoint, j.New.Setpoint+share*(j.Other.Setpoint-j.New.Setpoint)) {
			return true
		}
	}
	return false
}
