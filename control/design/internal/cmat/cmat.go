// Package cmat is arithmetic on small square complex matrices, stored by rows.
// It does not allocate, as tuning calls it millions of times.
//
// A slope of a real function f of a matrix A is the matrix B for which
// df = Re Σ B[i][j]·dA[i][j].
package cmat

// Abs2 returns |v|².
func Abs2(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// Reciprocal returns 1/v, without the guards that make the built-in division slow.
func Reciprocal(v complex128) complex128 {
	r := 1 / Abs2(v)
	return complex(real(v)*r, -imag(v)*r)
}

// Mul sets dst, which must be neither a nor b, to a·b.
func Mul(dst, a, b []complex128, n int) {
	clear(dst)
	AddMul(dst, a, b, n)
}

// AddMul adds a·b to dst. It is quicker for each zero in a.
func AddMul(dst, a, b []complex128, n int) {
	for i := range n {
		to := dst[i*n:][:n]
		for k, factor := range a[i*n:][:n] {
			if factor != 0 {
				addScaled(to, factor, b[k*n:][:n])
			}
		}
	}
}

func addScaled(to []complex128, factor complex128, row []complex128) {
	to = to[:len(row)]
	for j, v := range row {
		to[j] += factor * v
	}
}

// Transpose sets dst, which must not be a, to aᵀ.
func Transpose(dst, a []complex128, n int) {
	for i := range n {
		for j, v := range a[i*n:][:n] {
			dst[j*n+i] = v
		}
	}
}

// Sweep does step k of the Gauss-Jordan inversion of a in place, and returns
// its pivot. After steps 0 to k the leading block of k+1 rows holds its own
// inverse, and the pivots multiply to its determinant. Rows are not exchanged:
// on a return difference, step k closes loop k.
func Sweep(a []complex128, n, k int) complex128 {
	row := a[k*n:][:n]
	pivot := row[k]
	inverse := Reciprocal(pivot)
	row[k] = 1
	for j := range row {
		row[j] *= inverse
	}
	for i := range n {
		if factor := a[i*n+k]; i != k && factor != 0 {
			a[i*n+k] = 0
			addScaled(a[i*n:][:n], -factor, row)
		}
	}
	return pivot
}

// Invert inverts a in place by Sweep. The result is not finite if a leading block is singular.
func Invert(a []complex128, n int) {
	for k := range n {
		Sweep(a, n, k)
	}
}
