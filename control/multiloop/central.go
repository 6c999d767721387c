package multiloop

import (
	"fmt"
	"slices"
)

// Centralised returns the full PI controller u = (kp + ki/s)·(r − y), where
// element [j][k] acts from the output of loops[k] on the input of loops[j]. Of
// the loops' settings it keeps only the treatment of the set point.
//
// Column k is loop k's own PI, kp[k][k] + ki[k][k]/s, times links
// (kp[j][k]·s + ki[j][k])/(kp[k][k]·s + ki[k][k]). These are stable only if the
// two gains on the diagonal share a sign.
func Centralised(loops []Loop, kp, ki [][]float64) (Design, error) {
	d := Design{Loops: slices.Clone(loops)}
	for k := range loops {
		own := &d.Loops[k]
		if !(kp[k][k]*ki[k][k] > 0) {
			return Design{}, fmt.Errorf("the proportional and integral gains from %q to %q do not share a sign", own.Output, own.Input)
		}
		own.Kc, own.Ti, own.Td, own.Tf = kp[k][k], kp[k][k]/ki[k][k], 0, 0
		for j, other := range loops {
			if j != k && (kp[j][k] != 0 || ki[j][k] != 0) {
				d.Links = append(d.Links, Link{
					From: own.Input, To: other.Input, Gain: ki[j][k] / ki[k][k], Initial: kp[j][k] / kp[k][k], Lag: own.Ti,
				})
			}
		}
	}
	return d, nil
}
