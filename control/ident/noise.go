package ident

import "math"

// whitener turns readings with white noise and random-walk drift into
// independent ones of equal variance: the innovations of the Kalman filter for
// that noise. The filter knows nothing of each test's level beforehand, so
// offsets drop out too. Rows without a reading are skipped.
type whitener struct {
	rows  []whiteRow
	level float64 // the log-determinant, which lets fits with different drift be compared
}

type whiteRow struct {
	at          int     // the row in the tests laid end to end
	gain, scale float64 // scale is 0 at a test's first reading
}

// newWhitener is for the readings y of each test. drift is the walk's variance
// per sample over that of the white noise.
func newWhitener(y [][]float64, drift float64) whitener {
	var w whitener
	at := 0
	for _, readings := range y {
		p := math.Inf(1)
		for _, v := range readings {
			switch p += drift; {
			case math.IsNaN(v) || math.IsInf(v, 0):
			case math.IsInf(p, 1):
				w.rows, p = append(w.rows, whiteRow{at, 1, 0}), 1
			default:
				w.rows = append(w.rows, whiteRow{at, p / (p + 1), 1 / math.Sqrt(p+1)})
				w.level += math.Log(p + 1)
				p /= p + 1
			}
			at++
		}
	}
	return w
}

// apply puts the whitened x in dst, which has room for every row.
func (w whitener) apply(dst, x []float64) []float64 {
	dst = dst[:len(w.rows)]
	level := 0.0
	for k, row := range w.rows {
		surprise := x[row.at] - level
		dst[k] = surprise * row.scale
		level += row.gain * surprise
	}
	return dst
}
