package lti

import "gonum.org/v1/gonum/mat"

// FromStateSpace returns C·(sI − A)⁻¹·B + D. A nil d is zero. Like mat, it
// panics if the shapes do not agree. Poles and zeros are not cancelled.
func FromStateSpace(a, b, c, d *mat.Dense) Matrix {
	outputs, _ := c.Dims()
	_, inputs := b.Dims()
	den, adjugate := resolvent(a)
	g := NewMatrix(outputs, inputs)
	for i := range outputs {
		for j := range inputs {
			num := make([]float64, len(den))
			for k, term := range adjugate {
				num[k+1] = mat.Inner(c.RowView(i), term, b.ColView(j))
			}
			if d != nil {
				for k := range num {
					num[k] += d.At(i, j) * den[k]
				}
			}
			if num = trim(num); len(num) > 0 {
				g[i][j] = Transfer{Num: num, Den: den}
			}
		}
	}
	return g
}
